"""A first look at any file that tamsa reads: `tamsa info` and `tamsa plot`."""

from tamsa.preview.actions import describe, plot
from tamsa.preview.options import Reading, View

__all__ = ["Reading", "View", "describe", "plot"]
