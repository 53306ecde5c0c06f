"""Opening and reading SU and SEG-Y files."""

import builtins
import os
from contextlib import ExitStack

import numpy as np
from numpy.typing import DTypeLike

from tamsa import _native
from tamsa.arrays import one_of, whole
from tamsa.errors import InputError
from tamsa.traces import streams
from tamsa.traces.fields import EXACT_TYPES
from tamsa.traces.file import TraceFile
from tamsa.traces.gather import Gather
from tamsa.traces.streams import Place


def check_names(format: str | None, byteorder: str | None, sample_format: str | None) -> None:
    """Check the options that reading and writing share."""
    for name, value, choices in (
        ("format", format, ("su", "segy")),
        ("byteorder", byteorder, ("big", "little")),
        ("sample_format", sample_format, EXACT_TYPES),
    ):
        if value is not None:
            one_of(name, value, choices)


def open(
    source: Place,
    mode: str = "r",
    *,
    format: str | None = None,
    byteorder: str | None = None,
    ns: int | None = None,
    sample_format: str | None = None,
    dtype: DTypeLike | None = np.float32,
    salvage: bool = False,
) -> TraceFile:
    """Open an SU or SEG-Y file, to read parts of it or, with `mode` "r+", to edit it in place.

    The other parameters are those of `read`.
    """
    one_of("mode", mode, ("r", "r+"))
    check_names(format, byteorder, sample_format)
    ns = None if ns is None else min(whole("ns", ns, 1), 1 << 32)
    asked, writable = (format, byteorder, ns, sample_format, bool(salvage)), mode == "r+"
    with ExitStack() as cleanup:
        path = streams.path_of(source)
        if path is not None:
            # Opening it here too gives Python's own errors, which name the file.
            source = cleanup.enter_context(builtins.open(path, mode + "b", buffering=0))
        stream = streams.binary_stream(source, "read")
        name = streams.name_of(stream)
        if path is not None and os.path.isfile(path):
            cleanup.close()
            reader = _native.TraceReader.from_path(path, writable, asked)
        else:
            reader = _native.TraceReader.from_stream(
                stream, name, streams.position_of(stream), asked
            )
        cleanup.callback(reader.close)
        if writable and reader.state()[0]:
            raise InputError(f"{name} is a stream or is compressed, and cannot be edited in place.")
        return TraceFile(reader, name, dtype, writable, cleanup)


def read(
    source: Place,
    *,
    format: str | None = None,
    byteorder: str | None = None,
    ns: int | None = None,
    sample_format: str | None = None,
    dtype: DTypeLike | None = np.float32,
    salvage: bool = False,
) -> Gather:
    """Read all the traces of an SU or SEG-Y file, which may be gzipped.

    Parameters
    ----------
    source
        A path, "-" for standard input, or a binary stream.
    format, byteorder
        "su" or "segy", and "big" or "little". They are detected from the content.
    ns, sample_format
        Samples per trace, and how they are stored, for a file whose headers are wrong.
    dtype
        The type of the samples in memory. None gives the smallest that loses nothing.
    salvage
        Whether a damaged file gives the whole traces before the damage, with a warning, and not
        a `FormatError`.
    """
    with open(
        source,
        format=format,
        byteorder=byteorder,
        ns=ns,
        sample_format=sample_format,
        dtype=dtype,
        salvage=salvage,
    ) as file:
        return file._whole()
