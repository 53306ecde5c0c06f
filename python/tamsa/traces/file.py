"""An open file, as a sequence of traces."""

import operator
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import pairwise
from typing import Any, Self, cast, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from tamsa import _native
from tamsa.arrays import whole
from tamsa.errors import InputError, warn
from tamsa.traces import editing
from tamsa.traces.block import Block
from tamsa.traces.decoding import Rows, check_memory, type_to_read
from tamsa.traces.fields import Field, field_of
from tamsa.traces.gather import Gather, Trace, join
from tamsa.traces.headers import Header, Headers, as_bytes, from_bytes, placement
from tamsa.traces.layout import Layout

Selection = slice | Sequence[int] | NDArray[Any]

_CALL = 32 << 20  # bytes read between two chances for Ctrl-C


class _Unsized(InputError, TypeError):
    """A pipe has no length. `list` asks for one, and goes on only after a TypeError."""


class TraceFile:
    """An open SU or SEG-Y file, from `traces.open`: a sequence of traces.

    A pipe or a gzip file is read in order, in constant memory, by iteration, `gathers` and
    `blocks`. Asking for its length or for a trace by index first copies it to a temporary file.

    Attributes
    ----------
    layout
        Format, byte order, sample format and file headers.
    name
        What messages call the file.
    """

    def __init__(
        self,
        reader: _native.TraceReader,
        name: str,
        dtype: DTypeLike | None,
        writable: bool,
        cleanup: ExitStack,
    ) -> None:
        self._reader, self.name, self._writable = reader, name, writable
        self._first = reader.first_header()
        self.layout = Layout(*reader.layout(), self._first)
        self._dtype = type_to_read(dtype, self.layout)
        self._report()
        self._cleanup = cleanup.pop_all()

    def close(self) -> None:
        """Close the file. A stream that was passed in stays open."""
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<TraceFile {self.name}: {repr(self.layout)[8:]}"

    @property
    def dt(self) -> float | None:
        """The sample interval in s, or None if the headers have none."""
        return self.layout.dt

    def _report(self) -> None:
        _, self.layout.count, _, self.layout.varying = self._reader.state()
        if self.layout.revision == 2 and not self.layout.trailer:
            self.layout.trailer = self._reader.trailer()
        for message in self._reader.take_warnings():
            warn(message)

    def __bool__(self) -> bool:
        return len(self._first) == 240

    def __len__(self) -> int:
        count = self._reader.state()[1]
        if count is None:
            try:
                count = self._reader.spool()
            except InputError as error:
                raise _Unsized(*error.args) from None
            self._report()
        return count

    def _indices(self, index: int | Selection) -> NDArray[np.uint64]:
        """The traces that an index, a slice, a list or a mask selects."""
        self._reader.spool()
        self._report()
        count = len(self)
        if isinstance(index, slice):
            return np.arange(*index.indices(count)).astype(np.uint64)
        given = np.atleast_1d(index)
        if given.dtype == bool and given.shape == (count,):
            return np.flatnonzero(given).astype(np.uint64)
        if given.ndim != 1 or (given.size and given.dtype.kind not in "iu"):
            raise InputError("Index a file by number, slice, list, or a mask of its length.")
        if (outside := (given < -count) | (given >= count)).any():
            raise IndexError(f"{self.name} has {count} traces, and none at {given[outside][0]}.")
        given = given.astype(np.int64)
        return np.where(given < 0, given + count, given).astype(np.uint64)

    def _read(self, indices: NDArray[np.uint64], width: int) -> Gather:
        """The listed traces, up to the first that is missing or longer than `width`.

        A width of 0 reads headers alone.
        """
        size = 240 * (1 + self.layout.extensions) + width * self._dtype.itemsize
        check_memory(self.name, len(indices) * size)
        rows = Rows(self.layout, len(indices), width, self._dtype, self.name)
        done, step = 0, max(1, _CALL // (size + 4 * self.layout.ns * (width == 0)))
        while done < len(indices):
            stop = min(done + step, len(indices))
            count, lost = self._reader.read(indices[done:stop], rows.arrays(done, stop), width)
            rows.note(done, stop, lost)
            done += count
            if done < stop:
                break
        self._report()
        return rows.gather(indices[:done])

    def _select(self, index: int | Selection, samples: bool = True) -> Gather:
        while True:
            indices, state = self._indices(index), self._reader.state()
            gather = self._read(indices, state[2] if samples else 0)
            # Reading may show that lengths vary, or that the file ends early: then start again.
            if self._reader.state() == state:
                if len(gather) == len(indices):
                    return gather
                self._read(indices[len(gather) :][:1], state[2])

    def _parts(self, size: int, samples: bool = True, most: int = 0) -> Iterator[Gather]:
        """All traces in order, `size` bytes at a time, doubling up to `most`."""
        start = 0
        while (shape := self._reader.shape(start)) is not None:
            width = shape[0] if samples else 0
            count = max(1, size // (240 * (1 + self.layout.extensions) + 4 * width))
            part = self._read(np.arange(start, start + count, dtype=np.uint64), width)
            if len(part) < count // 2:
                part, size = part.copy(), max(size // 2, 1 << 16)
            elif size < most:
                size *= 2
            start += len(part)
            if len(part):
                yield part
        self._report()

    def _whole(self) -> Gather:
        if not self._reader.state()[0]:
            return self[:]
        parts, count, width, held = [], 0, 0, 0
        for part in self._parts(1 << 20, most=64 << 20):
            parts.append(part)
            count, width = count + len(part), max(width, part.samples.shape[1])
            held += part.samples.nbytes
            # Room for the next parts, and for padding all traces to the longest.
            padding = count * width * self._dtype.itemsize - held
            check_memory(self.name, 4 * part.samples.nbytes + padding, held)
        return join(parts) if parts else self._read(np.empty(0, np.uint64), self.layout.ns)

    @overload
    def __getitem__(self, index: int | np.integer[Any]) -> Trace: ...
    @overload
    def __getitem__(self, index: Selection) -> Gather: ...
    def __getitem__(self, index: Any) -> Trace | Gather:
        """One trace, or a gather of those in a slice, a list or a mask."""
        gather = self._select(index)
        return gather[0] if not isinstance(index, slice) and np.ndim(index) == 0 else gather

    def __iter__(self) -> Iterator[Trace]:
        for part in self._parts(1 << 17):
            yield from part

    def header(self, index: int) -> Header:
        """The header of one trace. That of the first can be had without moving a stream on."""
        if operator.index(index) == 0 and self and self._reader.state()[0]:
            stored = np.frombuffer(self._first, np.uint8)[placement(self.layout.byteorder)]
            headers = from_bytes(stored[np.newaxis])
        else:
            headers = self._select(index, samples=False).headers
        return cast(Header, headers[0])

    def _headers(self) -> Iterator[Gather]:
        """Every trace without its samples. A pipe is kept, so that they can still be read."""
        len(self)
        yield self._read(np.empty(0, np.uint64), 0)
        yield from self._parts(4 << 20, samples=False)

    @overload
    def headers(self, key: None = None) -> Headers: ...
    @overload
    def headers(self, key: str | Field) -> NDArray[Any]: ...
    def headers(self, key: str | Field | None = None) -> NDArray[Any]:
        """One header value of every trace, as stored. Without `key`, all the headers."""
        if key is None:
            return from_bytes(np.concatenate([as_bytes(part.headers) for part in self._headers()]))
        field_of(key)
        return np.concatenate([part.get(key) for part in self._headers()])

    def scaled(self, key: str | Field) -> NDArray[np.float64]:
        """One header value of every trace, with its scalar (scalco, scalel, ...) applied."""
        field_of(key)
        return np.concatenate([part.scaled(key) for part in self._headers()])

    def gathers(
        self, key: str | Field, *others: str | Field, sort: bool = False
    ) -> Iterator[Gather]:
        """Each run of traces that share their value of one key, or of several.

        With `sort`, traces are collected from the whole file, and gathers come in ascending order.
        """
        keys = [key, *others]
        for each in keys:
            field_of(each)
        return self._sorted_gathers(keys) if sort else self._runs(keys)

    def _sorted_gathers(self, keys: list[str | Field]) -> Iterator[Gather]:
        values = [self.headers(key) for key in keys]
        order = np.lexsort(values[::-1])
        for start, stop in _runs_of([column[order] for column in values]):
            yield self[order[start:stop]]

    def _runs(self, keys: list[str | Field]) -> Iterator[Gather]:
        pending: list[Gather] = []
        last = None
        for part in self._parts(1 << 20):
            values = [part.get(key) for key in keys]
            for start, stop in _runs_of(values):
                value = [column[start] for column in values]
                if pending and value != last:
                    yield join(pending)
                pending.append(part[start:stop])
                last = value
        if pending:
            yield join(pending)

    def blocks(self, size: int = 1 << 19, start: int = 0) -> Iterator[Block]:
        """The traces from index `start` on, undecoded, about `size` bytes at a time."""
        size, start = whole("size", size, 1), whole("start", start, 0)
        width = Field(1, self.layout.sample_format).span.stop
        while (shape := self._reader.shape(start)) is not None:
            stride = 240 * (1 + shape[1]) + shape[0] * width
            records = np.empty((max(1, size // stride), stride), np.uint8)
            if count := self._reader.read_stored(start, records):
                indices = np.arange(start, start + count)
                yield Block(records[:count], self.layout, shape, indices, self.name)
                start += count
        self._report()

    def _editable(self, index: int | Selection) -> NDArray[np.uint64]:
        if not self._writable:
            raise InputError(f"{self.name} is open for reading. Open it with mode='r+'.")
        return self._indices(index)

    def __setitem__(self, index: int | Selection, value: Trace | Gather | ArrayLike) -> None:
        """Replace whole traces in place, or only their samples if `value` is an array."""
        indices = self._editable(index)
        editing.replace(self._reader, self.layout, indices, self._select(index), value)

    def set(
        self, key: str | Field, values: ArrayLike, where: int | Selection = slice(None)
    ) -> None:
        """Change one header value in place, in every trace or in those that `where` selects."""
        indices = self._editable(where)
        editing.set_field(self._reader, self.layout, indices, field_of(key), values)


def _runs_of(columns: list[NDArray[Any]]) -> Iterator[tuple[int, int]]:
    """The start and the stop of each run of rows that are equal in every column."""
    changes = np.logical_or.reduce([column[1:] != column[:-1] for column in columns])
    count = len(columns[0])
    return pairwise([0, *(np.flatnonzero(changes) + 1).tolist(), count] if count else [])
