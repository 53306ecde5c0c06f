"""Depth grids, such as velocity models and images, stored as one trace for each x."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tamsa.arrays import real_array
from tamsa.errors import FormatError, InputError
from tamsa.traces import streams
from tamsa.traces.gather import Gather
from tamsa.traces.preamble import cards
from tamsa.traces.reading import read
from tamsa.traces.scalars import choose_scalar
from tamsa.traces.streams import Place
from tamsa.traces.writing import format_by_suffix, write

# The trace identification codes for depth data.
_SU_DEPTH = 130
_SEGY_DEPTH = 25

_FOOT = 0.3048


class Grid(NamedTuple):
    """Values [x, z], with their spacing (dx, dz) and the place (x, z) of the first, in m.

    `spacing` is None, and `origin` (0, 0), if the headers do not give both dx and dz.
    """

    values: NDArray[np.float32]
    spacing: tuple[float, float] | None
    origin: tuple[float, float]


def _pair(name: str, value: ArrayLike) -> tuple[float, float]:
    numbers = real_array(name, value)
    if numbers.shape not in ((), (2,)) or not np.isfinite(numbers).all():
        raise InputError(f"{name} is {value!r}. Give (x, z) in m.")
    x, z = np.broadcast_to(numbers, 2).tolist()
    return x, z


def write_grid(
    target: Place,
    grid: ArrayLike,
    *,
    spacing: ArrayLike,
    origin: ArrayLike = (0, 0),
    format: str | None = None,
    byteorder: str | None = None,
) -> None:
    """Write a depth grid as SU or SEG-Y, one trace for each x.

    SU gets d1, f1 (depth), d2, f2 and gx. SEG-Y gets the depth step in mm as its sample interval,
    the first depth as delrt and as -gelev, and x as sx, gx and cdpx.

    Parameters
    ----------
    target, format, byteorder
        As for `write`.
    grid
        Array [x, z], z down.
    spacing
        Distance between nodes in m: one number, or (dx, dz).
    origin
        Place (x, z) of the first node in m.
    """
    (dx, dz), (x0, z0) = _pair("spacing", spacing), _pair("origin", origin)
    if min(dx, dz) <= 0:
        raise InputError(f"spacing is {spacing!r}. Give a positive number in m, or (dx, dz).")
    gather = Gather(grid)
    if np.ndim(grid) != 2 or not gather.samples.size:
        raise InputError(f"grid has shape {np.shape(grid)}. Give an array [x, z].")
    x = x0 + dx * np.arange(len(gather))
    for key in ("tracr", "cdp"):
        gather.set(key, gather.get("tracl"))
    gather.set("counit", 1)
    gather.set_scaled(sx=x, gx=x, gelev=-z0)

    format = format or format_by_suffix(target)
    if format != "segy":
        keys = {"trid": _SU_DEPTH, "d1": dz, "f1": z0, "d2": dx, "f2": x0, "ntr": len(gather)}
        for key, value in keys.items():
            gather.set(key, value)
        write(target, gather, format=format, byteorder=byteorder)
        return

    gather.set_scaled(cdpx=x)
    scalar, delay = choose_scalar("origin", np.array([z0]), 32767)
    keys = {"trid": _SEGY_DEPTH, "iline": 1, "scalt": scalar, "delrt": delay[0]}
    for key, value in keys.items():
        gather.set(key, value)
    gather.set("xline", gather.get("tracl"))
    # Depth takes the place of time with m for ms. A step that the 16-bit fields cannot hold
    # exactly goes into the binary header's wider one.
    gather.set("dt", round(dz * 1e3) if dz <= 65.535 else 0)
    gather._dt = dz / 1e3
    lines = [
        "DEPTH GRID WRITTEN BY TAMSA. ONE TRACE FOR EACH X, DEPTH DOWNWARD, IN METRES",
        f"X: {len(gather)} TRACES FROM {x0:.10g} EVERY {dx:.10g}",
        f"Z: {gather.samples.shape[1]} SAMPLES FROM {z0:.10g} EVERY {dz:.10g}",
        "THE SAMPLE INTERVAL IS IN MM. THE FIRST DEPTH IS AT BYTE 109, SCALAR AT 215",
        "X IS AT BYTES 73, 81 AND 181, SCALAR AT 71",
    ]
    plain = byteorder != "little" and dz <= 65.535 and round(dz * 1e3, 9) % 1 == 0
    text = cards(lines, 1 if plain and gather.samples.shape[1] <= 65535 else 2)
    binary = {"mfeet": 1, "tsort": 4, "ntrpr": 1, "fold": 1}
    write(target, gather, format=format, byteorder=byteorder, text=text, binary=binary)


def _decimal(value: np.float32) -> float:
    """The shortest decimal number that a float32 stands for."""
    return float(str(value))


def _x_axis(gather: Gather, keys: tuple[str, ...]) -> tuple[float, float] | None:
    """The start and the step of the first coordinate that ascends evenly."""
    scalar = float(gather.headers["scalco"][0])
    unit = max(scalar, 1) / max(-scalar, 1)
    for x in (gather.scaled(key) for key in keys if len(gather) > 1):
        step = (x[-1] - x[0]) / (len(x) - 1)
        if step > 0 and np.abs(x - x[0] - step * np.arange(len(x))).max() <= min(
            1.01 * unit, step / 2
        ):
            return float(x[0]), float(f"{step:.10g}")
    return None


def read_grid(source: Place, *, format: str | None = None, byteorder: str | None = None) -> Grid:
    """Read a depth grid, with the spacing and the origin that its headers give.

    These are the headers that `write_grid` sets. The parameters are those of `read`.
    """
    gather = read(source, format=format, byteorder=byteorder)
    if gather.layout is None or gather._lengths is not None or not len(gather):
        name = streams.path_of(source) or streams.name_of(source)
        raise FormatError(f"{name} is no grid: it has no traces, or they differ in length.")
    layout, first = gather.layout, gather[:1]
    unit = _FOOT if layout.binary.get("mfeet") == 2 else 1.0
    dz, z0 = float(f"{(gather.dt or 0) * 1e3:.12g}"), float(first.scaled("delrt")[0])
    x_axis = _x_axis(gather, ("gx", "sx") if layout.format == "su" else ("cdpx", "gx", "sx"))
    top = 0.0 - float(first.scaled("gelev")[0])
    if layout.format == "su":
        d1, f1, d2, f2 = (_decimal(first.get(key)[0]) for key in ("d1", "f1", "d2", "f2"))
        # Integers that a SEG-Y file left in these bytes read as tiny floats.
        if 1e-9 < d1 < 1e9:
            dz, z0 = d1, f1
        if 1e-9 < d2 < 1e9:
            # The coordinate has more digits than f2, if it tells the same story.
            x0 = float(first.scaled("gx")[0])
            x_axis = x0 if np.float32(x0) == np.float32(f2) else f2, d2
    elif first.get("trid")[0] == _SEGY_DEPTH and abs(top - z0) <= 2e-4 * abs(top):
        z0 = top
    if x_axis is None or dz <= 0:
        return Grid(gather.samples, None, (0.0, 0.0))
    return Grid(gather.samples, (x_axis[1] * unit, dz * unit), (x_axis[0] * unit, z0 * unit))
