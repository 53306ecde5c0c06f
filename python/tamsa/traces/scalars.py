"""Header values that a second key scales: coordinates, elevations and times."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamsa.errors import InputError

GOVERNED = {
    "scalco": ("sx", "sy", "gx", "gy", "cdpx", "cdpy"),
    "scalel": ("gelev", "selev", "sdepth", "gdel", "sdel", "swdep", "gwdep"),
    "scalt": ("sut", "gut", "sstat", "gstat", "tstat", "laga", "lagb", "delrt", "muts", "mute"),
    "scalsp": ("sp",),
}
SCALAR_OF = {key: scalar for scalar, keys in GOVERNED.items() for key in keys}


def scalar_key(key: object, revision: int) -> str | None:
    """The key that scales `key`. Times have one only in SEG-Y of revision 1 or later."""
    scalar = SCALAR_OF.get(key) if isinstance(key, str) else None
    return None if scalar == "scalt" and revision < 1 else scalar


def scaled(get: Callable[[Any], NDArray[Any]], key: object, revision: int) -> NDArray[np.float64]:
    """The values of `key`, multiplied by a positive scalar and divided by a negative one."""
    values = get(key).astype(np.float64)
    if (scalar := scalar_key(key, revision)) is not None:
        scalars = get(scalar).astype(np.float64)
        values = values * np.maximum(scalars, 1) / np.maximum(-scalars, 1)
    return values


def choose_scalar(name: str, values: NDArray[np.float64], most: int) -> tuple[int, NDArray[Any]]:
    """A scalar and the integers, at most `most` in size, that stand for `values`.

    It is the coarsest of 1, -10, ... -10000 that is exact, or else the finest that fits.
    """
    if not np.isfinite(values).all():
        raise InputError(f"{name} must be finite.")
    best = None
    for scalar in (10000, 1000, 100, 10, 1, -10, -100, -1000, -10000):
        exact = values / scalar if scalar > 0 else values * -scalar
        stored = np.rint(exact)
        if np.abs(stored).max(initial=0) > most:
            break
        best = scalar, stored
        if scalar <= 1 and np.allclose(exact, stored, rtol=1e-14, atol=1e-7):
            break
    if best is None:
        raise InputError(f"{name} reaches {np.abs(values).max():g}, which no scalar can fit.")
    return best
