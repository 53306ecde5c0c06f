"""How a long function tells its caller how far it has come."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[int, int], None]
"""Called as ``progress(done, total)``. An exception that it raises stops the work."""


def duration(seconds: float) -> str:
    """A length of time in a unit that suits it."""
    if seconds < 99:
        return f"{seconds:.2g} s"
    return f"{seconds / 60:.2g} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
