"""One property of a model, from a SEG-Y, SU, .npy or raw file, gzipped or not."""

import gzip
import math
import zlib
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from tamsa import npy, traces
from tamsa.arrays import one_of, positive, real_array, whole
from tamsa.errors import FormatError, InputError, warn
from tamsa.parallel import require_memory

_TRACE_SUFFIXES = (".su", ".segy", ".sgy", ".seg")


@dataclass(frozen=True, kw_only=True)
class GridStorage:
    """What a model's files may not say about themselves.

    Parameters
    ----------
    shape
        Nodes along x and along z. Raw files need it, and other files are checked against it.
    transpose
        The files have one row, or trace, for each z instead of each x.
    byteorder
        Of raw, SU and SEG-Y files. By default it is detected, as is 4- or 8-byte raw precision.
    velocity_scale, density_scale
        What turns the files' values into m/s and kg/m³: 1000 for km/s and for g/cm³.
    """

    shape: tuple[int, int] | None = None
    transpose: bool = False
    byteorder: Literal["little", "big"] | None = None
    velocity_scale: float = 1.0
    density_scale: float = 1.0

    def __post_init__(self) -> None:
        if self.shape is not None:
            if np.shape(self.shape) != (2,):
                raise InputError(f"shape is {self.shape}. Give the nodes along x and along z.")
            object.__setattr__(self, "shape", tuple(whole("shape", n, 1) for n in self.shape))
        if self.byteorder is not None:
            one_of("byteorder", self.byteorder, ("little", "big"))
        positive("velocity_scale", self.velocity_scale, "m/s per unit")
        positive("density_scale", self.density_scale, "kg/m³ per unit")


def read_property(path: Path, storage: GridStorage) -> traces.Grid:
    """The file's values, ``[x, z]`` and not yet scaled, with any geometry in its headers."""
    try:
        with _unzipped(path) as file:
            values = _read_npy(path, file)
            if values is None:
                values = _read_raw(path, file, storage)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise FormatError(f"{path}: the gzip stream is damaged ({error}).") from None
    if values is None:
        grid = _read_traces(path, storage)
        if not storage.transpose:
            return grid
        values = grid.values
    values = real_array(str(path), values, np.float32)
    return traces.Grid(values.T if storage.transpose else values, None, (0.0, 0.0))


def _unzipped(path: Path) -> BufferedIOBase:
    with path.open("rb") as file:
        zipped = file.read(3) == b"\x1f\x8b\x08"
    return gzip.open(path) if zipped else path.open("rb")


def _read_npy(path: Path, file: BufferedIOBase) -> NDArray[Any] | None:
    if file.read(len(npy.MAGIC)) != npy.MAGIC:
        return None
    file.seek(0)
    shape, fortran, dtype = npy.read_header(str(path), file)
    if dtype.kind not in "fiu" or len([n for n in shape if n > 1]) != 2 or min(shape) < 1:
        raise FormatError(f"{path} holds {dtype} of shape {shape}, not a 2-D grid of real numbers.")
    start, size = file.tell(), math.prod(shape) * dtype.itemsize
    if (found := file.seek(0, 2) - start) < size:
        raise FormatError(f"{path}: shape {shape} needs {size} bytes, but there are {found}.")
    require_memory(2 * size, f"Reading {path}")
    file.seek(start)
    return (
        np.frombuffer(file.read(size), dtype)
        .reshape(shape, order="F" if fortran else "C")
        .squeeze()
    )


def _read_raw(path: Path, file: BufferedIOBase, storage: GridStorage) -> NDArray[Any] | None:
    """The values, if the file has just the size of `storage.shape` floats."""
    if storage.shape is None or _named_as_traces(path):
        return None
    size, count = file.seek(0, 2), math.prod(storage.shape)
    if size not in (4 * count, 8 * count):
        return None
    require_memory(2 * size, "Reading a raw grid of {} x {} nodes".format(*storage.shape))
    file.seek(0)
    data = file.read()
    orders = {"little": "<", "big": ">", None: "<>"}[storage.byteorder]
    readings = [np.frombuffer(data, f"{order}f{size // count}") for order in orders]
    shape = storage.shape[::-1] if storage.transpose else storage.shape
    values = max(readings, key=_plausible)
    if _roughness(values, shape[0]) < 0.3 * _roughness(values, shape[1]):
        nx, nz = storage.shape
        warn(
            f"{path} looks scrambled as {nx} x {nz} nodes, and smooth as {nz} x {nx}. shape gives "
            "the nodes along x, then along z: swap them, or else change transpose."
        )
    return values.reshape(shape)


def _roughness(values: NDArray[Any], length: int) -> float:
    """The mean change from one row to the next, if rows have this `length`."""
    every = 1 + values.size // 100_000
    with np.errstate(all="ignore"):
        steps = np.abs(values[length::every] - values[:-length:every])
        return float(steps.mean(dtype=np.float64)) if steps.size else math.nan


def _plausible(values: NDArray[Any]) -> int:
    """How many values a model might have. In the wrong byte order, exponents are wild."""
    with np.errstate(invalid="ignore"):
        sizes = np.abs(values[:: 1 + values.size // 100_000])
        return int(np.count_nonzero((sizes > 1e-6) & (sizes < 1e6)))


def _named_as_traces(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith(_TRACE_SUFFIXES)


def _read_traces(path: Path, storage: GridStorage) -> traces.Grid:
    try:
        return traces.read_grid(path, byteorder=storage.byteorder)
    except FormatError as error:
        if _named_as_traces(path):
            raise
        if storage.shape is None:
            raise FormatError(f"{error} If it holds raw floats, give its shape.") from None
        (nx, nz), count = storage.shape, math.prod(storage.shape)
        with _unzipped(path) as file:
            raise FormatError(
                f"{path}: {nx} x {nz} raw floats take {4 * count} or {8 * count} bytes, but it has "
                f"{file.seek(0, 2)}. Nor is it SU, SEG-Y or .npy. Check the shape."
            ) from None
