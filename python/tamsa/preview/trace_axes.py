"""What the headers of traces say about their axes."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamsa.traces import Gather
from tamsa.traces.fields import field_of

if TYPE_CHECKING:
    from tamsa.seismic.trace_plots import Axis

_DEPTH_TRIDS = (25, 130)  # SEG-Y's code for depth data, and SU's
_SPECTRUM_TRIDS = (118, 119)  # SU's amplitude and phase
_LENGTHS = {
    "offset": "Offset",
    "gx": "Receiver x",
    "gy": "Receiver y",
    "cdpx": "CDP x",
    "cdpy": "CDP y",
    "sx": "Source x",
    "sy": "Source y",
    "gelev": "Receiver elevation",
}
_UNKNOWN = "file units"
_COUNTERS = {"xline": "Crossline", "iline": "Inline", "cdp": "CDP"}


class Sampling(NamedTuple):
    """The axis along a trace, and whether the traces are a grid rather than a recording."""

    name: str
    unit: str
    start: float
    step: float
    grid: bool = False


def _length_unit(gather: Gather) -> str:
    """Feet if a SEG-Y file says so, and otherwise metres."""
    return "ft" if gather.layout is not None and gather.layout.binary.get("mfeet") == 2 else "m"


def su_axis(gather: Gather, number: int) -> tuple[float, float] | None:
    """SU's f1 and d1, or f2 and d2, if they are set."""
    start, step = (float(str(gather.get(f"{letter}{number}")[0])) for letter in "fd")
    # Integers that a SEG-Y file left in these bytes read as tiny floats.
    usable = not _is_segy(gather) and 1e-9 < step < 1e9 and abs(start) < 1e12
    return (start if abs(start) > 1e-30 else 0.0, step) if usable else None


def _is_segy(gather: Gather) -> bool:
    return gather.layout is not None and gather.layout.format == "segy"


def along_trace(gather: Gather, dz: float | None = None) -> Sampling:
    """The axis of the first trace's samples. A step `dz` in m overrules the headers."""
    dt, trid, own = gather.dt, gather.get("trid")[0], su_axis(gather, 1)
    delay, unit = float(gather[:1].scaled("delrt")[0]), _length_unit(gather)
    if dz is not None:
        return Sampling("Depth", "m", own[0] if own and np.isclose(own[1], dz) else 0.0, dz, True)
    if own and trid in _SPECTRUM_TRIDS:
        return Sampling("Frequency", "Hz", *own, True)
    timed = dt is not None and (own is None or np.isclose(own[1], dt, rtol=1e-3, atol=1e-6))
    if own and (trid in _DEPTH_TRIDS or (su_axis(gather, 2) and not timed and trid < 2)):
        # Seismic Unix's own models are often in km, and do not say so.
        stated = gather.get("counit")[0] == 1 or own[1] >= 0.5
        return Sampling("Depth", unit if stated else _UNKNOWN, *own, True)
    if dt is not None and trid in _DEPTH_TRIDS:  # m take the place of ms
        return Sampling("Depth", unit, delay, dt * 1e3, True)
    if own and not timed:
        return Sampling("Position", _UNKNOWN, *own)
    if dt is not None:
        return Sampling("Time", "s", own[0] if own and own[0] else delay / 1e3, dt)
    return Sampling("Sample", "", 1, 1)


def across_traces(
    gather: Gather, indices: NDArray[np.int64], down: Sampling, key: str | None, dx: float | None
) -> tuple[Axis, Axis]:
    """The horizontal axis, and the traces' spacing. `key` and a step `dx` in m overrule headers."""
    from tamsa.seismic.trace_plots import Axis

    def axis(name: str, unit: str, values: NDArray[np.float64]) -> Axis:
        step = _even_step(values)
        if step is None:
            return Axis(name + ", uneven" * (len(values) > 1), unit, values=values)
        return Axis(name, unit, float(values[0]), step)

    def of_key(key: str) -> Axis:
        name = _LENGTHS.get(key) or _COUNTERS.get(key, key)
        if grid and key[-1] in "xy" and key in _LENGTHS:
            name = key[-1]
        return axis(name, unit if key in lengths else "", gather.scaled(key))

    grid, unit, angular = down.grid, _length_unit(gather), gather.get("counit")[0] in (2, 3, 4)
    lengths = [key for key in _LENGTHS if not (angular and key[-1] in "xy")]
    # In SU, the bytes of SEG-Y's later keys mean something else.
    keys = [key for key in (*lengths, *_COUNTERS) if _is_segy(gather) or field_of(key).byte < 181]
    places = indices.astype(np.float64)
    candidates = [of_key(key) for key in keys]
    if grid and (own := su_axis(gather, 2)):
        candidates.insert(
            0, axis("x", _UNKNOWN if down.unit == _UNKNOWN else unit, own[0] + own[1] * places)
        )
    if dx is not None:
        candidates.insert(0, axis("x", "m", dx * (places if grid else places - places[0])))
    even = [each for each in candidates if each.values is None]
    across = even[0] if even else axis("Trace", "", places + 1)
    if not across.unit and _monotonic(gather.scaled("offset")):
        across = of_key("offset")
    if key is not None:
        across = of_key(field_of(key.lower()).name)

    # Along an oblique line, one coordinate changes by less than the distance between traces.
    distance = None if dx is not None or grid or angular else _distance(gather, keys)
    if across.unit and across.values is None and (distance is None or across.name == "Offset"):
        return across, across
    if distance is not None:
        return across, Axis("", unit, 0, distance * np.sign(across.step))
    return across, next((each for each in even if each.unit), Axis(""))


def _even_step(values: NDArray[np.float64]) -> float | None:
    """The step of values that are each within a third of a step of their place on a line."""
    if len(values) < 2 or not np.isfinite(values).all():
        return None
    step = float(values[-1] - values[0]) / (len(values) - 1)
    misfit = np.abs(values - values[0] - step * np.arange(len(values))).max()
    return step if misfit < abs(step) / 3 else None


def _monotonic(values: NDArray[np.float64]) -> bool:
    steps = np.diff(values)
    return bool(steps.size and ((steps > 0).all() or (steps < 0).all()))


def _distance(gather: Gather, keys: list[str]) -> float | None:
    """The even distance between neighbouring receivers, midpoints or sources, if there is one."""
    for point in ("g", "cdp", "s"):
        if f"{point}x" in keys:
            x, y = gather.scaled(f"{point}x"), gather.scaled(f"{point}y")
            if step := _even_step(np.r_[0, np.cumsum(np.hypot(np.diff(x), np.diff(y)))]):
                return step
    return None
