"""Seismic Unix and SEG-Y files: reading, editing and writing."""

from tamsa.traces.block import Block
from tamsa.traces.fields import Field
from tamsa.traces.file import TraceFile
from tamsa.traces.gather import Gather, Trace
from tamsa.traces.grid import Grid, read_grid, write_grid
from tamsa.traces.headers import HEADER
from tamsa.traces.layout import Layout
from tamsa.traces.reading import open, read
from tamsa.traces.writer import TraceWriter
from tamsa.traces.writing import create, write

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
