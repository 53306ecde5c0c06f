"""sustrip, supaste and suaddhead: between SU and bare floats.

Bare floats are in the machine's byte order, as in SU, for they come from and go to other programs.
"""

import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from tamsa.cli.filters.command import Filter
from tamsa.cli.filters.parameters import Parameter, Values, integer, switch
from tamsa.cli.filters.pipe import (
    BLOCK,
    READING,
    WRITING,
    Pipe,
    bare_input,
    bare_output,
    byte_order,
    su_block,
)
from tamsa.errors import FormatError, InputError, warn
from tamsa.traces import Block
from tamsa.traces.fields import SU_FIELDS
from tamsa.traces.streams import send_all

_WORD = {"big": ">u4", "little": "<u4"}
_FTN = Parameter("ftn", switch, "0", "1 if each trace is a record of a Fortran unformatted file.")
_length = integer(1, 65535)


def _strip(values: Values, pipe: Pipe) -> None:
    layout, output = pipe.open(), bare_output()
    # The headers are a second stream, kept ahead of the first for a supaste further down the pipe.
    head = pipe.enter_context(open(values.head, "wb")) if values.head else None  # noqa: SIM115
    margin = values.ftn
    for block in pipe.blocks():
        if head is not None:
            head.write(block.records[:, :240].tobytes())
            head.flush()
        words = np.empty((len(block), block.ns + 2 * margin), np.uint32)
        words[:, [0, -1]] = 4 * block.ns
        words[:, margin : margin + block.ns] = block.records[:, 240:].view(_WORD[layout.byteorder])
        send_all(output, words.view(np.uint8).reshape(-1).data)
    output.flush()
    if layout.varying:
        warn("The traces differ in length, which the bare floats do not show.")
    ns, count, dt = layout.ns, pipe.read, layout.dt or 0
    sizes = f"n1={ns} n2={count} d1={dt:f}\nnt={ns} ntr={count} dt={dt:f}\nns={ns}\n"
    if values.outpar == "/dev/stderr":  # opening it again would overwrite a log
        sys.stderr.write(sizes)
        return
    absent = [OSError] if values.outpar == "/dev/tty" else []  # a batch job has no terminal
    with suppress(*absent), open(values.outpar, "w") as file:
        file.write(sizes)


def _floats(ns: int, fortran: int, pipe: Pipe) -> Iterator[NDArray[np.uint32]]:
    """The bare traces on standard input, as [trace, sample] of undecoded words."""
    stream, width = bare_input(), ns + 2 * fortran
    while data := stream.read(max(1, BLOCK // (240 + 4 * width)) * 4 * width):
        count, rest = divmod(len(data), 4 * width)
        words = np.frombuffer(data, np.uint32, count * width).reshape(count, width)
        if fortran and (wrong := (words[:, [0, -1]] != 4 * ns).any(axis=1)).any():
            trace = pipe.read + int(wrong.argmax())
            raise FormatError(
                f"<stdin>: trace {trace + 1}, at byte {trace * 4 * width}, is not a Fortran record "
                f"of {ns} floats. Check ns= and ftn=."
            )
        pipe.read += count
        if count:
            yield words[:, fortran : fortran + ns]
        if rest:
            raise FormatError(
                f"<stdin>: the data end at byte {pipe.read * 4 * width + rest}, within trace "
                f"{pipe.read + 1}. Check ns= and ftn=."
            )


def _joined(
    headers: NDArray[np.uint8] | int, words: NDArray[np.uint32], order: str, stop: int
) -> Block:
    records = np.empty((len(words), 240 + 4 * words.shape[1]), np.uint8)
    records[:, :240] = headers
    records[:, 240:].view(_WORD[order])[:] = words
    return su_block(records, order, np.arange(stop - len(words), stop))


def _order_of(headers: NDArray[np.uint8], ns: int) -> str:
    """The byte order in which headers have this ns, or else the smaller values."""

    def oddness(order: str) -> tuple[bool, float]:
        keys = [key for key in SU_FIELDS.values() if key.byte <= 180]
        columns = {key.name: key.decode(headers[:64, key.span], order) for key in keys}
        bits = np.log2(1 + np.abs(np.array(list(columns.values()), np.float64))).sum()
        return bool(columns["ns"][0] != ns), bits

    return min(_WORD, key=oddness)


def _paste(values: Values, pipe: Pipe) -> None:
    ns, order = values.required("ns", "the number of samples in a trace"), values.input_byteorder
    head: BinaryIO | None = None
    for words in _floats(ns, values.ftn, pipe):
        first = head is None
        # Only when floats arrive is the file sure to be there, if sustrip is in the same pipe.
        head = head or pipe.enter_context(open(values.head, "rb"))  # noqa: SIM115
        data = head.read(240 * len(words))
        headers = np.frombuffer(data, np.uint8, len(data) // 240 * 240).reshape(-1, 240)
        if len(headers):
            order = order or _order_of(headers, ns)
            if first:
                pipe.create(values.byteorder or order)
            pipe.write(_joined(headers, words[: len(headers)], order, pipe.written + len(headers)))
        if len(headers) < len(words):
            raise FormatError(
                f"{values.head} ends after {pipe.written} headers, but the data go on. Check ns=."
            )
    head = head or pipe.enter_context(open(values.head, "rb"))  # noqa: SIM115
    if head.read(1):
        raise FormatError(
            f"{values.head} has a header for trace {pipe.read + 1}, but the data end before it. "
            "Check ns=."
        )


def _add_headers(values: Values, pipe: Pipe) -> None:
    ns, order = values.n1 or values.nt or values.ns, values.byteorder or "big"
    if ns is None:
        raise InputError("Give ns=, the number of samples in a trace.")
    pipe.create(order)
    for words in _floats(ns, values.ftn, pipe):
        block = _joined(0, words, order, pipe.read)
        block.set("tracl", block.indices + 1)
        block.set("trid", 1)
        pipe.write(block)


sustrip = Filter(
    _strip,
    "head=headers < in.su > floats.bin",
    (
        Parameter("head", str, None, "A file to save the headers in, for supaste."),
        Parameter("outpar", str, "/dev/tty", "A file for n1=, n2=, d1=, nt=, ntr=, dt= and ns=."),
        _FTN,
        *READING,
    ),
    "The floats are in this machine's byte order. The headers keep that of the input.",
)

supaste = Filter(
    _paste,
    "ns=1000 head=headers < floats.bin > out.su",
    (
        Parameter("ns", _length, None, "Samples in a trace. Required."),
        Parameter("head", str, "headers", "The file that sustrip saved the headers in."),
        _FTN,
        Parameter("input_byteorder", byte_order, None, "That of the headers. By default detected."),
        *WRITING,
    ),
    "The floats are in this machine's byte order. The output keeps that of the headers.",
)

suaddhead = Filter(
    _add_headers,
    "ns=1000 < floats.bin > out.su",
    (
        Parameter("ns", _length, None, "Samples in a trace. Required."),
        Parameter("n1", _length, None, "Another name for ns."),
        Parameter("nt", _length, None, "Another name for ns."),
        _FTN,
        Parameter("tsort", integer(), "3", "No effect, as SU files have no line header."),
        Parameter("ntrpr", integer(), "1", "Likewise."),
        *WRITING,
    ),
    "The floats are in this machine's byte order. tracl, trid and ns are set: sushw sets dt.",
    unsupported={"head": "supaste puts saved headers back."},
)
