"""Where a header value lies, how it is stored, and what fits in it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from tamsa import _native
from tamsa.arrays import whole
from tamsa.errors import InputError

# Each stored format, and the smallest NumPy type that holds it exactly.
EXACT_TYPES = {
    "ibm32": "float64",
    "int24": "int32",
    "uint24": "uint32",
    **{name: name for name in ("float32", "float64")},
    **{f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)},
}


def native_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The narrowest of the types that the codecs take that holds `dtype`."""
    if dtype.kind == "f":
        return np.dtype(np.float32 if dtype.itemsize <= 4 else np.float64)
    return np.dtype(next(t for t in (np.int32, np.int64, np.uint64) if np.can_cast(dtype, t)))


class Field:
    """A value at any place in a trace header.

    Parameters
    ----------
    byte
        Its first byte, counted from 1 as the SEG-Y standard does. Header extensions start at 241.
    format
        A sample format ("int32", "uint16", "ibm32", "float64", ...) or a NumPy type. The byte order
        is the file's.
    name
        What messages call it.
    """

    __slots__ = ("byte", "format", "name", "span")

    def __init__(self, byte: int, format: DTypeLike = "int32", name: str | None = None) -> None:
        self.byte = whole("byte", byte, 1)
        if not (isinstance(format, str) and format in EXACT_TYPES):
            try:
                format = np.dtype(format).name
            except TypeError:
                format = repr(format)
        if format not in EXACT_TYPES:
            raise InputError(f"format is {format}. Choose from {', '.join(EXACT_TYPES)}.")
        self.format: str = format
        self.name = name or f"the value at byte {byte}"
        self.span = slice(self.byte - 1, self.byte - 1 + int(format.lstrip("abfilmnotu")) // 8)
        if self.span.start // 240 != (self.span.stop - 1) // 240:
            raise InputError(f"{format} at byte {byte} runs past the end of its 240-byte header.")

    def __repr__(self) -> str:
        return f"Field({self.byte}, {self.format!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Field) and (self.byte, self.format) == (other.byte, other.format)

    def __hash__(self) -> int:
        return hash((self.byte, self.format))

    def decode(self, stored: NDArray[np.uint8], byteorder: str) -> NDArray[Any]:
        """The values in rows of this field's bytes."""
        dtype = np.dtype(EXACT_TYPES[self.format])
        values = np.empty(len(stored), native_type(dtype))
        _native.decode_values(self.format, byteorder, np.ascontiguousarray(stored), values)
        return values.astype(dtype, copy=False)

    def encode(self, values: ArrayLike, count: int, byteorder: str) -> NDArray[np.uint8]:
        """`count` rows of bytes for one value, or one value each. A misfit is an error."""
        numbers = self._numbers(values)
        if numbers.shape not in ((), (1,), (count,)):
            raise InputError(
                f"{self.name} has shape {numbers.shape}. Give one value, or one for each of the "
                f"{count} traces."
            )
        numbers = np.ascontiguousarray(numbers, native_type(numbers.dtype))
        stored = np.empty((len(numbers), self.span.stop - self.span.start), np.uint8)
        misfit = _native.encode_values(self.format, byteorder, numbers, stored)
        if misfit is not None:
            raise self._misfit(numbers[misfit])
        if "int" in self.format and numbers.dtype.kind == "f":
            # Arithmetic such as 0.1 * 3 * 10 leaves a whole number a few last bits off.
            slack = 4 * np.finfo(np.float64).eps * np.abs(numbers)
            if (broken := np.abs(numbers - np.rint(numbers)) > slack).any():
                raise InputError(
                    f"{self.name} is {numbers[broken][0]}, but holds whole numbers only. Round it, "
                    "or use set_scaled for coordinates and elevations."
                )
        return np.broadcast_to(stored, (count, stored.shape[1]))

    def _numbers(self, values: ArrayLike) -> NDArray[Any]:
        try:
            numbers = np.asarray(values)
            if numbers.dtype == object and values is not None:
                numbers = numbers.astype(np.float64)
            masked = isinstance(values, np.ndarray) and np.any(getattr(values, "mask", False))
            if numbers.dtype.kind in "biuf" and not masked:
                return numbers
        except (TypeError, ValueError, OverflowError):
            pass
        raise InputError(f"{self.name} must be real numbers.")

    def _misfit(self, value: object) -> InputError:
        holds = self.format
        if "int" in holds:
            bits = 8 * (self.span.stop - self.span.start)
            least = 0 if holds.startswith("u") else -(2 ** (bits - 1))
            holds += f", {least} to {least + 2**bits - 1}"
        return InputError(f"{self.name} is {value}, which does not fit its field ({holds}).")


def _table(name: str) -> dict[str, Field]:
    return {key: Field(byte, format, key) for key, byte, format in _native.trace_keys(name)}


SU_FIELDS = _table("su")
SEGY_FIELDS = _table("segy")
EXTENSION_FIELDS = _table("extension")
BINARY_FIELDS = _table("binary")
_TRACE_FIELDS = SU_FIELDS | SEGY_FIELDS | EXTENSION_FIELDS


def field_of(key: str | Field, table: dict[str, Field] = _TRACE_FIELDS) -> Field:
    """The field that `key` names."""
    if isinstance(key, Field):
        return key
    if isinstance(key, str) and key in table:
        return table[key]
    advice = suggestion(str(key), table) or " Give a name, or a Field(byte, format)."
    raise InputError(f"There is no header key {key!r}.{advice}")


def suggestion(word: str, names: Iterable[str]) -> str:
    """A sentence that offers the name most like `word`, the first of equals, or "" if none is."""
    from difflib import SequenceMatcher

    likeness = {name: SequenceMatcher(None, name, word.lower()).ratio() for name in names}
    nearest = max(likeness, key=likeness.__getitem__)
    return f" Did you mean {nearest!r}?" if likeness[nearest] >= 0.6 else ""
