"""Elastic models from and to files, one file for each property."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from tamsa import traces
from tamsa.arrays import one_of, real_array, whole
from tamsa.atomic import replacing
from tamsa.errors import InputError, warn
from tamsa.parallel import require_memory
from tamsa.seismic.grid_files import GridStorage, read_property
from tamsa.seismic.model import PROPERTIES, ElasticModel

FileOrNumber: TypeAlias = str | os.PathLike[str] | float
_Pair: TypeAlias = tuple[float, float]

_DEPTH_TRIDS = (25, 130)  # SEG-Y's code for depth data, and SU's


@dataclass(frozen=True, kw_only=True)
class GridWindow:
    """The nodes of a grid to keep. They stay where they are.

    Parameters
    ----------
    x, z
        The first and last position to keep, in m. By default, all.
    decimate
        Keep every nth node from the first, unfiltered: one number, or one for x and one for z.
    """

    x: _Pair | None = None
    z: _Pair | None = None
    decimate: int | tuple[int, int] = 1


def read_model(
    vp: FileOrNumber,
    vs: FileOrNumber,
    rho: FileOrNumber,
    *,
    epsilon: FileOrNumber = 0,
    delta: FileOrNumber = 0,
    tilt: FileOrNumber = 0,
    spacing: float | _Pair | None = None,
    origin: _Pair | None = None,
    storage: GridStorage | None = None,
    window: GridWindow | None = None,
) -> ElasticModel:
    """Read a model from SEG-Y, SU, .npy or raw float files, gzipped or not.

    Parameters
    ----------
    vp, vs, rho, epsilon, delta, tilt
        Each a file with one trace or row for each x, or a number in `ElasticModel`'s units.
    spacing, origin
        Of the files' grid, in m. By default those in the first file's headers, or origin (0, 0).
    storage
        The files' units, and the layout of raw ones.
    window
        The part to keep.
    """
    storage, window = storage or GridStorage(), window or GridWindow()
    given = dict(zip(PROPERTIES, (vp, vs, rho, epsilon, delta, tilt), strict=True))
    scales = dict.fromkeys(("vp", "vs"), storage.velocity_scale) | {"rho": storage.density_scale}
    values: dict[str, ArrayLike] = {}
    frame = None
    for name, source in given.items():
        if not isinstance(source, str | os.PathLike):
            values[name] = source
            continue
        grid = read_property(path := Path(source), storage)
        frame = frame or _Frame.of_file(path, grid, spacing, origin, storage)
        frame.check(path, grid)
        # Cropping at once keeps one whole file in memory, not all of them.
        with np.errstate(over="ignore", invalid="ignore"):
            values[name] = grid.values[frame.slices(window)] * np.float64(scales.get(name, 1))
        del grid
    if frame is None:
        if storage.shape is None or spacing is None:
            raise InputError("No property of the model is a file, so give its shape and spacing.")
        frame = _Frame(storage.shape, _pair("spacing", spacing), _pair("origin", origin), "shape")
    kept = [range(n)[part] for n, part in zip(frame.shape, frame.slices(window), strict=True)]
    require_memory(120 * len(kept[0]) * len(kept[1]), "The model")
    values["vp"] = np.broadcast_to(values["vp"], (len(kept[0]), len(kept[1])))
    (dx, dz), (x0, z0) = frame.spacing, frame.origin
    try:
        return ElasticModel(
            **values,
            spacing=(dx * kept[0].step, dz * kept[1].step),
            origin=(x0 + dx * kept[0].start, z0 + dz * kept[1].start),
        )
    except InputError as error:
        for unit, scale in (("km/s", "velocity_scale"), ("g/cm³", "density_scale")):
            if unit in str(error):
                raise InputError(f"{error} For a file, set {scale} to 1000.") from None
        raise


def write_model(
    folder: str | os.PathLike[str],
    model: ElasticModel,
    *,
    format: Literal["su", "segy", "npy"] = "su",
) -> None:
    """Write vp, vs, rho, epsilon, delta and tilt into `folder`, as ``vp.su`` and so on.

    SU and SEG-Y files keep the spacing and the origin, for `read_model` to find.
    """
    one_of("format", format, ("su", "segy", "npy"))
    os.makedirs(folder, exist_ok=True)
    for name in PROPERTIES:
        path, grid = Path(folder, f"{name}.{format}"), np.ascontiguousarray(getattr(model, name))
        if format == "npy":
            with replacing(path) as temporary:
                np.save(temporary, grid)
        else:
            traces.write_grid(path, grid, spacing=model.spacing, origin=model.origin)


@dataclass(frozen=True)
class _Frame:
    """The whole grid that all the files share, and what gave its shape."""

    shape: tuple[int, ...]
    spacing: _Pair
    origin: _Pair
    witness: str
    from_headers: bool = False

    @staticmethod
    def of_file(
        path: Path,
        grid: traces.Grid,
        spacing: float | _Pair | None,
        origin: _Pair | None,
        storage: GridStorage,
    ) -> "_Frame":
        steps = grid.spacing if spacing is None else _pair("spacing", spacing)
        if steps is None:
            raise InputError(f"{path} does not say how far apart its nodes are. Give spacing.")
        if spacing is None and not _marked_as_depth(path, storage):
            warn(
                f"The headers of {path} suggest a spacing of {steps[0]:g} by {steps[1]:g} m and "
                f"the origin ({grid.origin[0]:.10g}, {grid.origin[1]:.10g}) m, which are used. "
                "Give spacing and origin to be sure."
            )
        # Headers that are wrong about the spacing are not to be believed about the origin.
        believed = grid.spacing is not None and np.allclose(grid.spacing, steps)
        corner = grid.origin if origin is None and believed else _pair("origin", origin)
        shape, witness = storage.shape or grid.values.shape, "shape" if storage.shape else str(path)
        return _Frame(shape, steps, corner, witness, spacing is None)

    def check(self, path: Path, grid: traces.Grid) -> None:
        if grid.values.shape != self.shape:
            found, expected = ("{} x {}".format(*each) for each in (grid.values.shape, self.shape))
            raise InputError(f"{path} has {found} nodes, but {self.witness} has {expected}.")
        if self.from_headers and grid.spacing and not np.allclose(grid.spacing, self.spacing):
            raise InputError(
                f"{path} has the spacing {grid.spacing}, but an earlier file has {self.spacing}. "
                "If its headers are wrong, give spacing."
            )

    def slices(self, window: GridWindow) -> tuple[slice, slice]:
        if np.shape(window.decimate) not in ((), (2,)):
            raise InputError(f"decimate is {window.decimate}. Give one whole number, or two.")
        along_x, along_z = np.broadcast_to(window.decimate, 2).tolist()
        return self._slice(0, window.x, along_x), self._slice(1, window.z, along_z)

    def _slice(self, axis: int, limits: _Pair | None, every: int) -> slice:
        name, start, step = "xz"[axis], self.origin[axis], self.spacing[axis]
        end = start + step * (self.shape[axis] - 1)
        low, high = (start, end) if limits is None else _pair(f"The crop in {name}", limits)
        first = max(math.ceil((low - start) / step - 1e-4), 0)
        last = min(math.floor((high - start) / step + 1e-4), self.shape[axis] - 1)
        if last - first < whole("decimate", every, 1):
            raise InputError(
                f"Keeping {name} from {low:.10g} to {high:.10g} m, every {every * step:g} m, "
                f"leaves fewer than 2 nodes. The grid spans {start:.10g} to {end:.10g} m."
            )
        return slice(first, last + 1, every)


def _marked_as_depth(path: Path, storage: GridStorage) -> bool:
    with traces.open(path, byteorder=storage.byteorder) as file:
        header = file.header(0)
        has_steps = file.layout.format == "su" and min(header["d1"], header["d2"]) > 1e-9
        return bool(has_steps or header["trid"] in _DEPTH_TRIDS)


def _pair(name: str, value: float | _Pair | None) -> _Pair:
    pair = real_array(name, 0 if value is None else value)
    least = 0 if name == "spacing" else -math.inf
    if pair.shape not in ((), (2,)) or not np.all((least < pair) & (pair < math.inf)):
        raise InputError(f"{name} is {value}. Give two {'positive ' * (least == 0)}numbers in m.")
    first, second = np.broadcast_to(pair, 2).tolist()
    return first, second
