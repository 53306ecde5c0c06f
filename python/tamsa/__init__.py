"""Exploration geophysics, from the field file to the picture of the subsurface."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from tamsa._native import __version__
from tamsa.errors import FormatError, InputError, TamsaError, TamsaWarning

if TYPE_CHECKING:
    from tamsa import seismic, traces

__all__ = [
    "FormatError",
    "InputError",
    "TamsaError",
    "TamsaWarning",
    "__version__",
    "seismic",
    "traces",
]

_SUBPACKAGES = ("jobs", "parallel", "seismic", "traces")


def __getattr__(name: str) -> ModuleType:
    # Subpackages load on first use, so that reading a file does not import SciPy or Matplotlib.
    if name in _SUBPACKAGES:
        return import_module(f"tamsa.{name}")
    raise AttributeError(f"module 'tamsa' has no attribute {name!r}")
