"""Splitting an elastic wavefield into its qP and qS parts."""

from tamsa.seismic.separation.separator import Separator

__all__ = ["Separator"]
