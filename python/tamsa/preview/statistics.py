"""The range and the size of values that come a part at a time."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Statistics:
    """The least, the greatest, the mean and the rms of the finite values that were added."""

    def __init__(self) -> None:
        self._count = self._missing = 0
        self._least, self._most, self._sum, self._squares = math.inf, -math.inf, 0.0, 0.0

    def add(self, values: NDArray[Any]) -> None:
        """Take in an array of any shape."""
        with np.errstate(all="ignore"):
            numbers = values.astype(np.float64).ravel()
            if not math.isfinite(numbers.sum()):
                numbers = numbers[np.isfinite(numbers)]
            self._sum += float(numbers.sum())
            self._squares += float(np.einsum("i,i", numbers, numbers))
        self._count += numbers.size
        self._missing += values.size - numbers.size
        self._least = numbers.min(initial=self._least)
        self._most = numbers.max(initial=self._most)

    def __str__(self) -> str:
        missing = f"{self._missing:,} NaN or infinite"
        if not self._count:
            return missing if self._missing else "none"
        text = f"all {self._least:.7g}"
        if self._least < self._most:
            mean, rms = self._sum / self._count, math.sqrt(self._squares / self._count)
            text = f"{self._least:.7g} to {self._most:.7g}, mean {mean:.4g}, rms {rms:.4g}"
        return f"{text}, besides {missing}" if self._missing else text
