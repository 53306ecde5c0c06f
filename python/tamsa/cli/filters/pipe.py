"""A filter's standard input and output."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from tamsa import traces
from tamsa.cli.filters.parameters import Parameter, Values, choice, switch
from tamsa.errors import InputError
from tamsa.traces import Block, Gather, Layout, TraceFile, TraceWriter, streams
from tamsa.traces.fields import SU_FIELDS

BLOCK = 1 << 20
"""Bytes at a time: enough to hide Python's share of the work, and few enough to stay in cache."""

byte_order = choice("big", "little")
READING = (
    Parameter("input_byteorder", byte_order, None, "big or little, if both fit the input."),
    Parameter("salvage", switch, "0", "1 keeps the whole traces before any damage."),
)
"""The parameters of a filter that calls `Pipe.open`."""

WRITING = (
    Parameter(
        "byteorder",
        byte_order,
        None,
        "big (XDR) or little, for the output. By default that of the SU input, or else big.",
    ),
)
"""The parameters of a filter that calls `Pipe.create`."""


def bare_input() -> BinaryIO:
    """Standard input, as bytes."""
    if sys.stdin.isatty():
        raise InputError("The input is a terminal. Give a file with <, or a pipe.")
    stream: BinaryIO = streams.binary_stream("-", "read")
    return stream


def bare_output() -> BinaryIO:
    """Standard output, as bytes."""
    if sys.stdout.isatty():
        raise InputError("The output is binary, and not for a terminal. Add > FILE, or a pipe.")
    stream: BinaryIO = streams.binary_stream("-", "write")
    return stream


def su_block(records: NDArray[np.uint8], byteorder: str, indices: NDArray[Any]) -> Block:
    """Rows of bytes as SU traces, with ns set to suit their length."""
    ns = (records.shape[1] - 240) // 4
    layout = Layout(("su", byteorder, "float32", 0), ns, None, b"")
    records[:, SU_FIELDS["ns"].span] = divmod(ns, 256)[:: 1 if byteorder == "big" else -1]
    return Block(records, layout, (ns, 0), indices, "<stdin>")


def cut(block: Block, start: int, ns: int) -> Block:
    """`ns` samples of SU traces from `start` on, with zeros where they have no more."""
    kept = block.records[:, 240 + 4 * start :][:, : 4 * ns]
    records = np.empty((len(block), 240 + 4 * ns), np.uint8)
    records[:, :240] = block.records[:, :240]
    records[:, 240 : 240 + kept.shape[1]] = kept
    records[:, 240 + kept.shape[1] :] = 0
    return su_block(records, block.layout.byteorder, block.indices)


class Pipe(ExitStack):
    """The traces that come in and go out. What is opened here is closed when the filter ends.

    Attributes
    ----------
    source
        The input, once it is open.
    read, written
        The numbers of traces so far.
    """

    source: TraceFile
    _writer: TraceWriter

    def __init__(self, values: Values) -> None:
        super().__init__()
        self._values, self._byteorder = values, "big"
        self.read = self.written = 0

    def open(self, path: str = "-", *, segy: bool = False, **options: Any) -> Layout:
        """Open the input: SU, or with `segy` also SEG-Y. `options` are for `traces.open`."""
        source = traces.open(
            bare_input() if path == "-" else path,
            byteorder=self._values.input_byteorder,
            salvage=bool(self._values.salvage),
            **options,
        )
        self.source = self.enter_context(source)
        if source.layout.format == "su":
            self._byteorder = source.layout.byteorder
        elif not segy:
            raise InputError("The input is SEG-Y. Convert it first: tamsa segyread tape=FILE | ...")
        return source.layout

    def create(self, byteorder: str | None = None) -> None:
        """Start SU on standard output, by default in the order that the parameters imply."""
        byteorder = byteorder or self._values.byteorder or self._byteorder
        self.attach(traces.create(bare_output(), format="su", byteorder=byteorder, varying=True))

    def attach(self, writer: TraceWriter) -> None:
        """Make `writer` the output."""
        self._writer = self.enter_context(writer)

    def blocks(self, start: int = 0, stop: int | None = None) -> Iterator[Block]:
        """The input's traces, or those from index `start` to before `stop`."""
        for block in self.source.blocks(BLOCK, start):
            last = stop is not None and block.indices[-1] + 1 >= stop
            if last:
                block = block[block.indices < stop]
            self.read += len(block)
            yield block
            if last:
                return

    def headers(self) -> Iterator[Block]:
        """The input's headers alone, thousands at a time, for work that goes key by key."""
        rows = np.empty((0, 240), np.uint8)
        held = 0
        for block in self.blocks():
            if held + len(block) > len(rows):
                if held:
                    yield self._headers(rows[:held], self.read - len(block))
                rows, held = np.empty((max(4096, len(block)), 240), np.uint8), 0
            rows[held : held + len(block)] = block.records[:, :240]
            held += len(block)
        if held:
            yield self._headers(rows[:held], self.read)

    def _headers(self, rows: NDArray[np.uint8], stop: int) -> Block:
        indices = np.arange(stop - len(rows), stop)
        return Block(rows, self.source.layout, (0, 0), indices, self.source.name)

    def write(self, some: Block | Gather) -> None:
        """Add traces to the output."""
        self._writer.write(some)
        self.written += len(some)

    def tally(self) -> str:
        """What was done, for verbose=1."""
        return f"{self.read} traces read" + f", {self.written} written" * bool(self.written)
