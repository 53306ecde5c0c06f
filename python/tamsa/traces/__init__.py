"""Seismic Unix and SEG-Y files: reading, editing and writing."""

from tamsa.traces.block import Block
from tamsa.traces.fields import Field
from tamsa.traces.gather import Gather, Trace
from tamsa.traces.grid import Grid, read_grid, write_grid
from tamsa.traces.headers import HEADER
from tamsa.traces.layout import Layout
from tamsa.traces.reading import TraceFile, open, read
from tamsa.traces.writing import TraceWriter, create, write

__all__ = [
    "HEADER",
    "Block",
    "Field",
    "Gather",
    "Grid",
    "Layout",
    "Trace",
    "TraceFile",
    "TraceWriter",
    "create",
    "open",
    "read",
    "read_grid",
    "write",
    "write_grid",
]
