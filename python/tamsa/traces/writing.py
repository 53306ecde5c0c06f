"""Writing SU and SEG-Y files."""

import os
from collections.abc import Iterable, Mapping

from tamsa.traces import reading, streams
from tamsa.traces.block import Block
from tamsa.traces.gather import Gather, Trace
from tamsa.traces.layout import Layout
from tamsa.traces.streams import Place
from tamsa.traces.writer import Choices, TraceWriter

_SUFFIXES = {".su": "su", ".segy": "segy", ".sgy": "segy", ".seg": "segy"}


def format_by_suffix(target: Place) -> str | None:
    """The format that a name asks for, with or without ".gz"."""
    name = streams.path_of(target) or streams.name_of(target)
    return _SUFFIXES.get(os.path.splitext(name.lower().removesuffix(".gz"))[1])


def create(
    target: Place,
    *,
    format: str | None = None,
    byteorder: str | None = None,
    sample_format: str | None = None,
    text: str | bytes | None = None,
    binary: Mapping[str, float] | None = None,
    like: Layout | None = None,
    varying: bool = False,
    append: bool = False,
) -> TraceWriter:
    """Open a file to write traces to, a few at a time.

    Parameters
    ----------
    like
        The layout to keep. By default it is that of the first traces written.
    varying
        Whether new traces may differ in length.
    append
        Whether to add to the file, in its own format, if it exists.

    The other parameters are those of `write`.
    """
    reading.check_names(format, byteorder, sample_format)
    path = streams.path_of(target)
    extends = append and path is not None and os.path.isfile(path) and os.path.getsize(path) > 0
    format = format or (None if extends else format_by_suffix(target))
    choices = Choices(format, byteorder, sample_format, text, binary or {}, varying)
    return TraceWriter(target, choices, like, append)


def write(
    target: Place,
    traces: Gather | Trace | Iterable[Gather | Trace],
    *,
    format: str | None = None,
    byteorder: str | None = None,
    sample_format: str | None = None,
    text: str | bytes | None = None,
    binary: Mapping[str, float] | None = None,
) -> None:
    """Write traces as an SU or SEG-Y file.

    What is not asked for stays as in the file that the traces came from, byte for byte. New data
    are big-endian.

    Parameters
    ----------
    target
        A path, "-" for standard output, or a binary stream. A path that ends in .gz is gzipped.
    traces
        A gather, a trace, or any number of them in a list or from a generator.
    format
        "su" or "segy". By default the suffix decides, then the traces' source. A stream gets SU.
    byteorder
        "big" or "little".
    sample_format
        For SEG-Y: "ibm32", "float32", "int16", ...
    text
        SEG-Y's textual header: up to 40 lines of 80 characters, or 3200 bytes.
    binary
        Values for SEG-Y's binary header, by name (jobid, lino, tsort, ...).
    """
    with create(
        target,
        format=format,
        byteorder=byteorder,
        sample_format=sample_format,
        text=text,
        binary=binary,
    ) as out:
        if isinstance(traces, Gather | Block | Trace) or not isinstance(traces, Iterable):
            out._total = len(traces) if isinstance(traces, Gather | Block) else 1
            out.write(traces)
        else:
            for part in traces:
                out.write(part)
