"""NumPy's .npy files, and grids of raw floats."""

from __future__ import annotations

import gzip
import math
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tamsa import npy
from tamsa.errors import FormatError, InputError
from tamsa.preview import sections
from tamsa.preview.options import View
from tamsa.preview.registry import Fact, Format, Source
from tamsa.preview.statistics import Statistics

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PART = 1 << 20  # values read at a time
_MOST_PARTS = 64
_MOST_RAW_NODES = 100_000_000


@dataclass(frozen=True)
class _Array:
    """An array that is read in parts, from its start towards its end."""

    format: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fortran: bool
    read: Callable[[int, int], NDArray[Any]]
    """Gives so many values from a place on, in their stored order."""


def _is_npy(source: Source) -> bool:
    return source.start.startswith(npy.MAGIC)


def _recognises(source: Source) -> bool:
    return _is_npy(source) or (source.reading.shape is not None and bool(source.start))


@contextmanager
def _npy(source: Source) -> Iterator[_Array]:
    if source.reading.shape or source.reading.byteorder:
        raise InputError(f"{source.name} states its shape and byte order. Leave them out.")

    def read(first: int, count: int) -> NDArray[Any]:
        file.seek(start + first * dtype.itemsize)
        if len(data := file.read(count * dtype.itemsize)) < count * dtype.itemsize:
            raise truncated
        return np.frombuffer(data, dtype)

    try:
        with source.open() as file:
            shape, fortran, dtype = npy.read_header(source.name, file)
            start, size = file.tell(), math.prod(shape) * dtype.itemsize
            truncated = FormatError(f"{source.name} is truncated: {shape} needs {size} bytes.")
            if not (source.gzipped or dtype.hasobject) and file.seek(0, 2) < start + size:
                raise truncated
            yield _Array("NumPy array", shape, dtype, fortran, read)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise FormatError(f"{source.name}: the gzip stream is damaged ({error}).") from None


@contextmanager
def _opened(source: Source) -> Iterator[_Array]:
    if _is_npy(source):
        with _npy(source) as array:
            yield array
        return
    from tamsa.seismic.grid_files import GridStorage, read_property

    storage = GridStorage(shape=source.reading.shape, byteorder=source.reading.byteorder)
    assert source.path is not None
    assert storage.shape is not None
    if math.prod(storage.shape) > _MOST_RAW_NODES:
        raise InputError(
            f"A raw grid is read whole, and may have {_MOST_RAW_NODES:,} nodes. Convert it to SU."
        )
    values = read_property(source.path, storage).values
    if values.shape != storage.shape:
        raise InputError(f"{source.name} holds traces, not raw floats. Leave --shape out.")
    flat = values.ravel()
    yield _Array("grid of floats", values.shape, values.dtype, False, lambda at, n: flat[at:][:n])


def _facts(source: Source) -> Iterator[Fact]:
    with _opened(source) as array:
        yield "Format", array.format + f" of {array.dtype.name}" * _is_npy(source)
        yield "Shape", " × ".join(map(str, array.shape)) or "one value"
        if array.dtype.kind in "biuf":
            size, statistics = math.prod(array.shape), Statistics()
            starts = range(0, size, _PART)
            every = -(-len(starts) // _MOST_PARTS) or 1
            for first in starts[::every]:
                statistics.add(array.read(first, min(_PART, size - first)))
            yield "Values", f"{statistics}" + f", in 1 part of every {every}" * (every > 1)


def _draw(source: Source, view: View) -> tuple[Figure, str]:
    from tamsa.seismic.trace_plots import Axis

    with _opened(source) as array:
        sizes = [size for size in array.shape if size != 1]
        if array.dtype.kind not in "biuf" or len(sizes) not in (1, 2) or min(sizes) < 1:
            raise InputError(
                f"{source.name} holds {array.dtype.name} of shape {array.shape}. Only real numbers "
                "in one or two dimensions can be drawn."
            )
        count, ns = [1, *sizes][-2:]
        if ns > 20 * _PART:
            raise InputError(f"{source.name} has rows of {ns} values, too long to draw.")
        asked = sections.within(sections.trace_range(view.traces), count, source.name)
        rows = asked[:: -(-len(asked) // sections.most_traces(ns))]
        with np.errstate(over="ignore"):
            samples = np.empty((len(rows), ns), np.float32)
            if array.fortran and count > 1:
                for column in range(ns):
                    for at in range(0, len(rows), most := max(1, _PART // rows.step)):
                        part = rows[at : at + most]
                        values = array.read(column * count + part[0], part[-1] - part[0] + 1)
                        samples[at : at + most, column] = values[:: rows.step]
            else:
                for at, row in enumerate(rows):
                    samples[at] = array.read(row * ns, ns)
    across, down = Axis("Trace", "", rows.start + 1, rows.step), Axis("Sample")
    if view.dx is not None:
        across = Axis("x", "m", rows.start * view.dx, rows.step * view.dx)
    if view.dz is not None:
        down = Axis("Depth", "m", 0, view.dz)
    shown = sections.numbers(rows, count)
    section = sections.Section(samples, across, down, across, True, len(rows) < len(asked))
    return section.figure(view, f"{source.title}: {shown}"), f"Drew {shown}."


FORMAT = Format("an array", _recognises, _facts, _draw, (*sections.OPTIONS, "shape", "byteorder"))
