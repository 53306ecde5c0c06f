"""Traces as they are stored, for programs that pass most of their bytes on."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from tamsa import _native
from tamsa.errors import InputError
from tamsa.traces import scalars
from tamsa.traces.decoding import Rows, type_to_read
from tamsa.traces.fields import SU_FIELDS, Field, field_of
from tamsa.traces.gather import Gather
from tamsa.traces.layout import Layout


@cache
def _stored_header(byteorder: str) -> np.dtype[Any]:
    dtype = np.dtype([(name, field.format) for name, field in SU_FIELDS.items()])
    return dtype.newbyteorder(">" if byteorder == "big" else "<")


class Block:
    """Undecoded traces of one length, from `TraceFile.blocks`.

    A writer with the same format, byte order and sample format copies their bytes.

    Attributes
    ----------
    records
        The bytes, [trace, byte].
    layout
        That of their file.
    ns
        Samples in each trace.
    indices
        The place of each trace in its file, from 0.
    """

    __slots__ = ("_head", "_name", "indices", "layout", "ns", "records")

    def __init__(
        self,
        records: NDArray[np.uint8],
        layout: Layout,
        shape: tuple[int, int],
        indices: NDArray[Any],
        name: str,
    ) -> None:
        self.records, self.layout, self.indices, self._name = records, layout, indices, name
        self.ns, self._head = shape[0], 240 * (1 + shape[1])

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, index: slice | Sequence[int] | NDArray[Any]) -> "Block":
        """Some of the traces, by slice, mask or list."""
        if not isinstance(index, slice) and np.ndim(index) != 1:
            raise InputError(f"Index a block by slice, mask or list, not by {index!r}.")
        shape = self.ns, self._head // 240 - 1
        return Block(self.records[index], self.layout, shape, self.indices[index], self._name)

    @property
    def headers(self) -> NDArray[Any]:
        """A read-only view of the headers, in the file's byte order. `set` changes them."""
        view = self.records[:, :240].view(_stored_header(self.layout.byteorder))[:, 0]
        view.flags.writeable = False
        return view

    def _field(self, key: str | Field) -> Field:
        if (field := field_of(key)).span.stop > self._head:
            raise InputError(f"{field.name} lies in a header extension that the traces lack.")
        return field

    def get(self, key: str | Field) -> NDArray[Any]:
        """A copy of one header value of every trace, as stored."""
        field = self._field(key)
        return field.decode(self.records[:, field.span], self.layout.byteorder)

    def set(self, key: str | Field, values: ArrayLike) -> None:
        """Store one value for all traces, or one for each. One that does not fit is an error."""
        field = self._field(key)
        self.records[:, field.span] = field.encode(values, len(self), self.layout.byteorder)

    def scaled(self, key: str | Field) -> NDArray[np.float64]:
        """One header value of every trace, with its scalar applied."""
        return scalars.scaled(self.get, key, self.layout.revision)

    def decode(self, dtype: DTypeLike | None = np.float32) -> Gather:
        """The traces as a gather. `dtype` is as for `read`."""
        count, layout = len(self), self.layout
        rows = Rows(layout, count, self.ns, type_to_read(dtype, layout), self._name)
        records, extensions = np.ascontiguousarray(self.records), self._head // 240 - 1
        lost = _native.decode_traces(
            layout._names, records, self.ns, extensions, rows.arrays(0, count)
        )
        rows.note(0, count, lost)
        return rows.gather(self.indices)
