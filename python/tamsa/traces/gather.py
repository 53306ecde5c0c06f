"""Traces in memory."""

import copy
import operator
from collections.abc import Iterator, Sequence
from typing import Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from tamsa.arrays import positive, real_array
from tamsa.errors import InputError, warn
from tamsa.traces import scalars
from tamsa.traces.fields import SEGY_FIELDS, SU_FIELDS, Field, field_of
from tamsa.traces.headers import Header, Headers, as_bytes, coerced, from_bytes, placement
from tamsa.traces.layout import Layout, interval_of


def sample_type(dtype: DTypeLike) -> np.dtype[Any]:
    """`dtype`, if samples can have it."""
    try:
        found = np.dtype(dtype).newbyteorder("=")
        if found.kind in "iu" or found in (np.float32, np.float64):
            return found
    except TypeError:
        pass
    raise InputError(f"dtype is {dtype!r}. Give float32, float64 or an integer type.")


def _rows(samples: ArrayLike, dtype: np.dtype[Any]) -> NDArray[Any]:
    """`samples` as [trace, sample] of `dtype`. Only a float may be rounded on the way."""
    given = samples if isinstance(samples, np.ndarray) else real_array("samples", samples)
    if dtype.kind == "f":
        rows = real_array("samples", given, dtype.type)
        if given.dtype.kind in "iu" and given.dtype.itemsize >= dtype.itemsize:
            with np.errstate(invalid="ignore"):
                if not np.array_equal(rows.astype(given.dtype), given):
                    warn(f'{dtype} rounds these integer samples. dtype="{given.dtype}" keeps them.')
        lost = (
            given.dtype.itemsize > dtype.itemsize
            and np.isinf(rows).sum() > np.isinf(real_array("samples", given)).sum()
        )
    else:
        real_array("samples", given)
        with np.errstate(invalid="ignore"):
            rows = np.asarray(samples).astype(dtype, copy=False)
        lost = not np.array_equal(rows, samples)
    if lost:
        raise InputError(f"samples has values that {dtype} cannot hold. Give a wider dtype.")
    if rows.ndim not in (1, 2):
        raise InputError(f"samples has shape {rows.shape}. Give an array [trace, sample].")
    return np.atleast_2d(rows)


class Gather:
    """Traces and their headers.

    Parameters
    ----------
    samples
        Array [trace, sample]. It is copied.
    dt
        Sample interval in s.
    headers
        A structured array to start the headers from. Without it, tracl counts from 1.
    dtype
        The type of the samples in memory.
    **keys
        Header values as they are to be stored: one for all traces, or one for each.

    Attributes
    ----------
    layout
        That of the file the traces came from, or None.
    extensions
        SEG-Y's trace header extensions as stored, [trace, byte]. Most files have none.
    """

    __slots__ = (
        "_custom", "_dt", "_headers", "_lengths", "_originals", "_samples", "_width",
        "extensions", "layout",
    )  # fmt: skip

    layout: Layout | None
    extensions: NDArray[np.uint8]
    _samples: NDArray[Any]
    _headers: Headers
    _dt: float | None  # finer than the headers can say, or what the binary header says
    _width: int  # samples in a row when the traces were read
    _lengths: NDArray[np.uint32] | None  # None if every row is full
    _originals: NDArray[np.uint8] | None  # stored samples that were rounded in reading
    _custom: tuple[Field, ...]  # fields that were set, and do not lie on SU's keys

    def __init__(
        self,
        samples: ArrayLike,
        *,
        dt: float | None = None,
        headers: ArrayLike | None = None,
        dtype: DTypeLike = np.float32,
        **keys: ArrayLike,
    ) -> None:
        rows = _rows(samples, sample_type(dtype))
        shared = not isinstance(samples, np.ndarray) or np.may_share_memory(rows, samples)
        rows = np.array(rows, order="C", copy=True if shared else None)
        count, ns = rows.shape
        self._adopt(rows, from_bytes(np.zeros((count, 240), np.uint8)), None, None)
        if headers is None:
            self._headers["tracl"][:] = np.arange(1, count + 1)
        else:
            self.headers = headers
        self._headers["ns"][:] = ns if ns <= 65535 else 0
        if dt is not None:
            self.dt = dt
        taken: dict[int, str] = {}
        for key, values in keys.items():
            span = field_of(key).span
            for byte in range(span.start, span.stop):
                if taken.setdefault(byte, key) != key:
                    raise InputError(f"{taken[byte]} and {key} share their bytes. Give only one.")
            self.set(key, values)
        if "ns" in keys and (self._headers["ns"] != ns).any():
            raise InputError(f"ns differs from the {ns} samples that each trace has. Leave it out.")

    def _adopt(
        self,
        samples: NDArray[Any],
        headers: Headers,
        extensions: NDArray[np.uint8] | None,
        layout: Layout | None,
    ) -> Self:
        self._samples, self._headers, self.layout = samples, headers, layout
        self.extensions = (
            np.empty((len(headers), 0), np.uint8) if extensions is None else extensions
        )
        self._dt = layout.dt if layout else None
        self._width = samples.shape[1]
        self._lengths = self._originals = None
        self._custom = ()
        return self

    @property
    def samples(self) -> NDArray[Any]:
        """Array [trace, sample]. Where traces differ in length, NaN follows the shorter ones."""
        return self._samples

    @samples.setter
    def samples(self, samples: ArrayLike) -> None:
        dtype = self._samples.dtype
        if dtype.kind != "f":
            real_array("samples", samples)
            given = np.asarray(samples).dtype
            dtype = given.newbyteorder("=") if given.kind in "iu" else np.dtype(np.float64)
        rows = _rows(samples, dtype)
        if len(rows) != len(self):
            raise InputError(f"samples has {len(rows)} traces, but there are {len(self)} headers.")
        if (ns := rows.shape[1]) != self._samples.shape[1]:
            # A slice of a gather shares its headers, and the whole keeps its own length.
            self._headers = coerced(self._headers)
            self._headers["ns"][:] = ns if ns <= 65535 else 0
            self._originals, self._width = None, -1
            if self._lengths is not None:
                self._lengths = _lengths_before_padding(rows)
        self._samples = rows

    @property
    def headers(self) -> Headers:
        """Structured array with SU's key names. Values are as stored, with no scalar applied."""
        return self._headers

    @headers.setter
    def headers(self, headers: ArrayLike) -> None:
        given = coerced(headers)
        if len(given) != len(self):
            raise InputError(f"There are {len(given)} headers for {len(self)} traces.")
        self._headers = given

    @property
    def lengths(self) -> NDArray[np.intp]:
        """The number of samples in each trace."""
        if self._lengths is None:
            return np.full(len(self), self._samples.shape[1])
        return self._lengths.astype(np.intp)

    @property
    def dt(self) -> float | None:
        """The sample interval in s, or None if the headers have none."""
        return interval_of(int(self._headers["dt"][0]) if len(self) else 0, self._dt)

    @dt.setter
    def dt(self, dt: float | None) -> None:
        micro = 0.0 if dt is None else positive("dt", dt, "s") * 1e6
        if dt is not None and not 1 <= round(micro) <= 65535:
            raise InputError(
                f"dt is {dt} s, which does not fit its field (1 to 65535 µs). Give it in seconds; "
                "for other axes, leave it out and set d1."
            )
        self._headers["dt"][:] = round(micro)
        # A float32 interval is a whole number of µs only to seven digits.
        exact = abs(micro - round(micro)) <= 2e-7 * micro
        self._dt = (round(micro) if exact else micro) / 1e6 or None

    @property
    def _byteorder(self) -> str:
        return self.layout.byteorder if self.layout else "big"

    def _bytes_of(self, field: Field) -> tuple[NDArray[np.uint8], NDArray[np.intp]]:
        """The array that holds a field, and its columns there in stored order."""
        if field.byte <= 240:
            return as_bytes(self._headers), placement(self._byteorder)[field.span]
        if field.span.stop - 240 > self.extensions.shape[1]:
            raise InputError(f"{field.name} lies in a header extension that the traces lack.")
        return self.extensions, np.arange(field.span.start, field.span.stop) - 240

    def get(self, key: str | Field) -> NDArray[Any]:
        """A copy of one header value of every trace, as stored.

        `key` is a name of SU's, of SEG-Y's (iline, xline, cdpx, ...) or a `Field`.
        """
        if isinstance(key, str) and key in SU_FIELDS:
            return np.array(self._headers[key])
        rows, columns = self._bytes_of(field := field_of(key))
        return field.decode(rows[:, columns], self._byteorder)

    def set(self, key: str | Field, values: ArrayLike) -> None:
        """Store one value for all traces, or one for each. One that does not fit is an error."""
        rows, columns = self._bytes_of(field := field_of(key))
        rows[:, columns] = field.encode(values, len(self), self._byteorder)
        if field.name not in SU_FIELDS:
            self._custom = (*(other for other in self._custom if other != field), field)

    def scaled(self, key: str | Field) -> NDArray[np.float64]:
        """One header value of every trace, with its scalar (scalco, scalel, ...) applied."""
        return scalars.scaled(self.get, key, self.layout.revision if self.layout else 0)

    def set_scaled(self, **keys: ArrayLike) -> None:
        """Store coordinates and elevations given in m, and choose scalco and scalel to suit.

        The other keys under the same scalar keep their meaning. Values are exact to 0.1 mm where
        32 bits allow it.
        """
        for key in keys:
            if scalars.SCALAR_OF.get(field_of(key).name) not in ("scalco", "scalel"):
                raise InputError(f"Neither scalco nor scalel applies to {key}. Use set.")
        segy = self.layout is not None and self.layout.format == "segy"
        changes: dict[str, ArrayLike] = {}
        for scalar in {scalars.SCALAR_OF[key] for key in keys}:
            names = [
                name
                for name in scalars.GOVERNED[scalar]
                if name in SU_FIELDS or segy or name in keys or SEGY_FIELDS[name] in self._custom
            ]
            values = np.array([self.scaled(name) for name in names])
            for row, name in zip(values, names, strict=True):
                if name in keys:
                    wide = Field(1, "float64", name)
                    row[:] = wide.decode(wide.encode(keys[name], len(self), "big"), "big")
            changes[scalar], stored = scalars.choose_scalar(", ".join(keys), values, 2**31 - 1)
            changes.update(zip(names, stored, strict=True))
        for key, value in changes.items():
            self.set(key, value)

    def __len__(self) -> int:
        return len(self._headers)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.samples, dtype, copy=copy)

    def __iter__(self) -> Iterator["Trace"]:
        return (Trace._of(self, row) for row in range(len(self)))

    @overload
    def __getitem__(self, index: int | np.integer[Any]) -> "Trace": ...
    @overload
    def __getitem__(self, index: slice | Sequence[int] | NDArray[Any]) -> "Gather": ...
    def __getitem__(self, index: Any) -> "Trace | Gather":
        """One trace, or a gather of several. As in NumPy, a slice shares its data."""
        if isinstance(index, int | np.integer):
            return Trace._of(self, range(len(self))[operator.index(index)])
        if not isinstance(index, slice) and (isinstance(index, tuple) or np.ndim(index) != 1):
            raise InputError(f"Index a gather by trace, not by {index!r}. See samples and headers.")
        part = copy.copy(self)
        part._samples, part.extensions = self._samples[index], self.extensions[index]
        part._headers = from_bytes(as_bytes(self._headers)[index])
        part._originals = None if self._originals is None else self._originals[index]
        if self._lengths is not None:
            part._fit(self._lengths[index])
        return part

    def _fit(self, lengths: NDArray[np.uint32]) -> None:
        """Take `lengths` as the traces', and drop the columns that none of them reaches."""
        old = self._samples.shape[1]
        ns = int(lengths.max()) if len(lengths) else old
        self._lengths = lengths if (lengths != ns).any() else None
        if ns < old:
            self._samples = self._samples[:, :ns]
            self._width = ns if self._width == old else -1
            if self._originals is not None:
                self._originals = self._originals[:, : self._originals.shape[1] // old * ns]

    def copy(self) -> "Gather":
        """A gather that shares no array with this one."""
        return self[np.arange(len(self))]

    def with_samples(self, samples: ArrayLike) -> "Gather":
        """A gather with these samples, and copies of this one's headers and layout."""
        other = copy.copy(self)
        other._headers, other.extensions = coerced(self._headers), self.extensions.copy()
        other.samples = samples
        other._samples = other._samples.copy()
        return other

    @staticmethod
    def concatenate(parts: Sequence["Gather"]) -> "Gather":
        """The traces of several gathers, with the layout of the first."""
        return join(list(parts))

    def __repr__(self) -> str:
        count, ns = self._samples.shape
        return f"<Gather of {count} traces × {ns} samples, dt={self.dt}>"


def _lengths_before_padding(rows: NDArray[Any]) -> NDArray[np.uint32] | None:
    lengths = rows.shape[1] - np.argmax(~np.isnan(rows[:, ::-1]), axis=1)
    return lengths.astype(np.uint32) if (lengths < rows.shape[1]).any() else None


def join(parts: list[Gather]) -> Gather:
    """One gather of all `parts`. The list is emptied on the way, which frees their memory."""
    if not parts:
        raise InputError("There are no gathers to join.")
    first = parts[0]
    count, ns = sum(map(len, parts)), max(part._samples.shape[1] for part in parts)
    if len({part.extensions.shape[1] for part in parts}) > 1:
        raise InputError("The gathers differ in their number of header extensions.")
    dtype = np.result_type(*{part._samples.dtype for part in parts})
    whole = Gather.__new__(Gather)._adopt(
        np.empty((count, ns), dtype),
        from_bytes(np.concatenate([as_bytes(part._headers) for part in parts])),
        np.concatenate([part.extensions for part in parts]),
        first.layout,
    )
    whole._dt = first._dt
    whole._custom = tuple(dict.fromkeys(field for part in parts for field in part._custom))
    whole._fit(np.concatenate([part.lengths for part in parts]).astype(np.uint32))
    start = 0
    del first
    parts.reverse()
    while parts:
        part = parts.pop()
        rows, width = (
            slice(start, start + len(part)),
            min(part._samples.shape[1], whole._samples.shape[1]),
        )
        whole._samples[rows, :width] = part._samples[:, :width]
        whole._samples[rows, width:] = np.nan if dtype.kind == "f" else 0
        if part.layout is not whole.layout or part._width < 0:
            whole._width = -1
        elif part._originals is not None:
            if whole._originals is None:
                size = part._originals.shape[1] // part._samples.shape[1]
                whole._originals = np.zeros((count, whole._samples.shape[1] * size), np.uint8)
            whole._originals[rows, : part._originals.shape[1]] = part._originals
        start = rows.stop
    return whole


class Trace:
    """One trace and its header. It takes the arguments of `Gather`, for one row of samples."""

    __slots__ = ("_gather", "_row")

    def __init__(self, samples: ArrayLike, *, dt: float | None = None, **keys: Any) -> None:
        self._gather, self._row = Gather(samples, dt=dt, **keys), 0
        if len(self._gather) != 1:
            raise InputError(f"samples has {len(self._gather)} traces. Use a Gather for them.")

    @classmethod
    def _of(cls, gather: Gather, row: int) -> Self:
        trace = cls.__new__(cls)
        trace._gather, trace._row = gather, row
        return trace

    def as_gather(self) -> Gather:
        """A gather of this trace alone, which shares its data."""
        if len(self._gather) > 1:
            self._gather, self._row = self._gather[self._row : self._row + 1], 0
        return self._gather

    @property
    def samples(self) -> NDArray[Any]:
        """The samples."""
        row, lengths = self._gather._samples[self._row], self._gather._lengths
        return np.asarray(row if lengths is None else row[: lengths[self._row]])

    @samples.setter
    def samples(self, samples: ArrayLike) -> None:
        self.as_gather().samples = samples

    @property
    def header(self) -> Header:
        """The header, by SU's key names. Setting a key changes the trace."""
        header: Header = self._gather._headers[self._row]
        return header

    @property
    def dt(self) -> float | None:
        """The sample interval in s, or None if the headers have none."""
        return interval_of(int(self.header["dt"]), self._gather._dt)

    def get(self, key: str | Field) -> Any:
        """One header value, as stored."""
        return self.as_gather().get(key)[0]

    def set(self, key: str | Field, value: float) -> None:
        """Store one header value. One that does not fit is an error."""
        self.as_gather().set(key, value)

    def scaled(self, key: str | Field) -> float:
        """One header value, with its scalar applied."""
        return float(self.as_gather().scaled(key)[0])

    def __len__(self) -> int:
        return len(self.samples)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.samples, dtype, copy=copy)

    def __repr__(self) -> str:
        return f"<Trace of {len(self.samples)} samples, dt={self.dt}>"
