"""A record, turned into sources that send its waves back where they came from."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from tamsa.errors import InputError, warn
from tamsa.seismic import placement
from tamsa.seismic.corrections import Corrections
from tamsa.seismic.model import ElasticModel
from tamsa.seismic.mutes import direct_wave_mute, spread_taper
from tamsa.seismic.propagation import Drive, injection_times
from tamsa.seismic.resampling import Axis, fade, record_to_steps
from tamsa.seismic.scheme import Scheme
from tamsa.seismic.survey import Component, Record


def reversed_drive(
    scheme: Scheme, record: Record, corrections: Corrections, time_step: float, steps: int
) -> Drive:
    """Sources whose wave holds, at step m, the instant that the shot's holds at `steps` - m."""
    shot, model = record.shot, scheme.model
    traces = _components(record)
    window = fade(record.times, record.times[-1] - 1 / shot.frequency, record.times[-1])
    weights = np.tile(window.astype(np.float32), (len(shot.receivers), 1))
    if corrections.mute:
        weights *= direct_wave_mute(model, record)
        if weights.max() < 0.5:
            warn(
                "The mute leaves nothing of a record that ends soon after its direct wave. Check "
                "the wavelet's delay and the model's velocities, or turn the mute off."
            )
    if corrections.taper:
        weights *= spread_taper(model, shot)[:, None]

    dominant, highest = 2 * np.pi * shot.frequency, 2 * np.pi * shot.highest_frequency

    def gain(omega: NDArray[np.float64]) -> NDArray[np.float64]:
        # Dividing by ω² makes the correlation of velocities that of displacements.
        return fade(omega, highest, 1.2 * highest) / ((omega / dominant) ** 2 + 0.1)

    times = Axis(record.times[0] - shot.start, record.sample_interval, record.times.size)
    largest = max(float(np.abs(values).max()) for values in traces.values()) or 1.0
    count = len(shot.receivers)
    series = np.empty((steps, len(traces) * count), np.float32)
    for part, component in zip(np.hsplit(series, len(traces)), traces, strict=True):
        axis = Axis(-injection_times(component, time_step, steps).start, time_step, steps)
        scaled = (traces[component] / np.float32(largest) * weights).T
        part[::-1] = record_to_steps(scaled, times, axis, gain, 1.2 * highest)
    peak = max(float(series.max()), -float(series.min())) or 1.0
    series /= peak

    components = [component for component in traces for _ in range(count)]
    taps = placement.sources(scheme, np.tile(shot.receivers, (len(traces), 1)), components)
    strengths = np.concatenate([_strength(model, shot.receivers, name) for name in traces])
    taps.weights[:] *= strengths[taps.points[:, 0]]
    return Drive(taps, series, largest * peak)


def _strength(
    model: ElasticModel, receivers: NDArray[np.float64], component: Component
) -> NDArray[np.float64]:
    """The source, per unit recorded, with which a line of receivers radiates what it received."""
    places = np.unique(receivers, axis=0)
    gaps = KDTree(places).query(places, k=[2])[0]
    length = float(np.median(gaps)) if len(places) > 1 else model.dx
    at = placement.geophone_nodes(model, receivers)
    vp, vs, rho = (grid[at].astype(np.float64) for grid in (model.vp, model.vs, model.rho))
    if component == "pressure":
        return np.asarray(-2 * length * vp)
    along = "vx" if np.ptp(receivers[:, 0]) >= np.ptp(receivers[:, 1]) else "vz"
    return np.asarray(2 * length * rho * np.where((component == along) & (vs > 0), vs, vp))


def _components(record: Record) -> dict[Component, NDArray[np.float32]]:
    """The traces to migrate: the velocities, or the pressure if there are none."""
    traces: dict[Component, NDArray[np.float32]] = {}
    if record.vx is not None:
        traces["vx"] = record.vx
    if record.vz is not None:
        traces["vz"] = record.vz
    if not traces and record.pressure is not None:
        traces["pressure"] = record.pressure
    for name, values in traces.items():
        if (bad := np.argwhere(~np.isfinite(values))).size:
            raise InputError(
                f"{name} is NaN or infinite at receiver {bad[0, 0]}, "
                f"{record.times[bad[0, 1]]:g} s. Set dead traces to 0."
            )
    return traces
