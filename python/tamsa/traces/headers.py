"""Trace headers in memory: a structured array with SU's keys, in the machine's byte order.

A header is brought into that order key by key. So the stored bytes can always be recovered, and
with them any value that does not lie on SU's keys.
"""

import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tamsa.errors import InputError
from tamsa.traces.fields import SEGY_FIELDS, SU_FIELDS, Field, field_of

_SU_NAMES = {(field.span.start, field.span.stop): name for name, field in SU_FIELDS.items()}

# SEG-Y's keys that take the very bytes of an SU key, whose name each is mapped to.
_ALIASES = {
    name: _SU_NAMES[field.span.start, field.span.stop]
    for name, field in SEGY_FIELDS.items()
    if (field.span.start, field.span.stop) in _SU_NAMES
}


def _column(headers: NDArray[Any], key: str) -> NDArray[Any]:
    """A view of one key."""
    plain = headers.view(np.ndarray)
    if key in SU_FIELDS:
        return plain[key]
    if key in _ALIASES:
        return plain[_ALIASES[key]].view(SEGY_FIELDS[key].format)
    raise InputError(f"{field_of(key).name} lies across SU's keys. Use get and set for it.")


def _checked(key: str, values: ArrayLike, shape: tuple[int, ...]) -> NDArray[Any]:
    field = field_of(key)
    stored = field.encode(values, int(np.prod(shape)), sys.byteorder)
    return field.decode(stored, sys.byteorder).reshape(shape)


class Header(np.void):  # type: ignore[misc]  # as np.record does
    """The header of one trace. Setting a key checks that the value fits."""

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str) and key not in SU_FIELDS:
            return _column(np.asarray(self), key)[()]
        return super().__getitem__(key)

    def __setitem__(self, key: Any, value: Any) -> None:
        if isinstance(key, str):
            value = _checked(key, value, ())
            key = _ALIASES.get(key, key)
            value = value.view(_column(np.asarray(self), key).dtype)
        super().__setitem__(key, value)


HEADER = np.dtype((Header, [(name, field.format) for name, field in SU_FIELDS.items()]))
"""The type of a trace header in memory."""


class Headers(np.ndarray[Any, np.dtype[Any]]):
    """An array of headers. Setting a key checks that the values fit, where NumPy would wrap."""

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str) and self.dtype == HEADER:
            return _column(self, key)
        return super().__getitem__(key)

    def __setitem__(self, key: Any, values: Any) -> None:
        if isinstance(key, str) and self.dtype == HEADER:
            _column(self, key)[...] = _checked(key, values, self.shape)
        else:
            super().__setitem__(key, values)


def from_bytes(rows: NDArray[np.uint8]) -> Headers:
    """Rows of 240 bytes in the machine's order, as headers."""
    return rows.view(HEADER)[:, 0].view(Headers)


def as_bytes(headers: NDArray[Any]) -> NDArray[np.uint8]:
    """A view of headers as rows of 240 bytes."""
    return headers.view(np.ndarray)[:, np.newaxis].view(np.uint8)


def coerced(headers: ArrayLike) -> Headers:
    """A copy of any structured array whose names are header keys."""
    given = np.atleast_1d(np.asarray(headers))
    if given.dtype.names is None or given.ndim != 1:
        raise InputError("headers must be a structured array with one element for each trace.")
    if given.dtype == HEADER:
        return from_bytes(as_bytes(given).copy())
    result = from_bytes(np.zeros((len(given), 240), np.uint8))
    for name in given.dtype.names:
        result[name] = given[name]
    return result


def swapping(fields: Iterable[Field], length: int = 240) -> NDArray[np.intp]:
    """The permutation of bytes that reverses each field. A field displaces those it overlaps."""
    order = np.arange(length)
    for span in (field.span for field in fields if field.span.stop <= length):
        displaced = order[span].copy()
        order[displaced] = displaced
        order[span] = np.arange(span.start, span.stop)[::-1]
    return order


_SWAPPED = swapping(SU_FIELDS.values())


def placement(byteorder: str) -> NDArray[np.intp]:
    """Where in memory each byte of a header stored in `byteorder` is, and the other way round."""
    return np.arange(240) if byteorder == sys.byteorder else _SWAPPED
