"""Turning what users pass into checked numbers and arrays."""

import math
import operator
from collections.abc import Collection
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tamsa.errors import InputError

_Float = TypeVar("_Float", np.float32, np.float64)


@overload
def real_array(name: str, value: ArrayLike) -> NDArray[np.float64]: ...
@overload
def real_array(name: str, value: ArrayLike, dtype: type[_Float]) -> NDArray[_Float]: ...
def real_array(name: str, value: ArrayLike, dtype: Any = np.float64) -> NDArray[Any]:
    """`value` as an array of floats, not copied if it is one. Masked values become NaN."""
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError("None" if value is None else "complex values")
        with np.errstate(over="ignore"):
            if isinstance(value, np.ma.MaskedArray):
                return np.asarray(np.ma.filled(value.astype(dtype), np.nan))
            return np.asarray(value, dtype=dtype)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be real numbers in a regular array ({error}).") from None


def positive(name: str, value: float, unit: str) -> float:
    """`value` as a float, if it is finite and above zero."""
    number = real_array(name, value)
    if number.ndim or not 0 < number < math.inf:
        raise InputError(f"{name} is {value!r}. Give a positive number in {unit}.")
    return float(number)


def whole(name: str, value: int, least: int) -> int:
    """`value` as an int, if it is a whole number of at least `least`."""
    try:
        if (number := operator.index(value)) >= least:
            return number
    except TypeError:
        pass
    raise InputError(f"{name} is {value!r}. Give a whole number, {least} or more.")


def one_of(name: str, value: object, choices: Collection[object]) -> None:
    """Check that `value` is among `choices`."""
    if not np.isscalar(value) or value not in choices:
        raise InputError(f"{name} is {value!r}. Choose from {', '.join(map(repr, choices))}.")


def finite(name: str, value: float, unit: str) -> float:
    """`value` as a float, if it is one finite number."""
    number = real_array(name, value)
    if number.ndim or not np.isfinite(number):
        raise InputError(f"{name} is {value!r}. Give a number in {unit}.")
    return float(number)
