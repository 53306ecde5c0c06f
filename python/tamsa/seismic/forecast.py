"""What a shot will cost, from a brief trial of its own kernels on its own grid."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamsa.seismic import checkpoints, placement
from tamsa.seismic.backend import Backend, Medium
from tamsa.seismic.imaging import Imager
from tamsa.seismic.modelling import Simulation
from tamsa.seismic.propagation import Drive, Wave
from tamsa.seismic.scheme import Scheme
from tamsa.seismic.survey import Record

_TRIAL_STEPS = 24


class Forecast(NamedTuple):
    """The figures of one shot on one rank."""

    grid: tuple[int, int]
    """Nodes, with the absorbing layers."""
    time_step: float
    steps: int
    memory: int
    """Bytes, besides those of Python and the model."""
    least_memory: int
    seconds: float


def of_simulation(simulation: Simulation) -> Forecast:
    """The cost of modelling a shot."""
    backend, scheme = simulation.backend, simulation.scheme
    dt, steps = simulation.time_step, simulation.steps
    wave = _everywhere(backend, simulation.medium, scheme)
    share = _busy_share(backend, scheme, simulation.shot.sources, dt * steps)
    seconds = _step_time(backend, wave) * steps * share
    return Forecast(scheme.shape, dt, steps, simulation.memory, simulation.memory, seconds)


def of_migration(imager: Imager, backend: Backend, record: Record) -> Forecast:
    """The cost of migrating `record`."""
    plan = imager.plan(record)
    scheme, instants, shot = imager.scheme, plan.instants, record.shot
    wave = _everywhere(backend, imager.medium, scheme)
    nx, nz = scheme.model.shape
    velocities = backend.upload(np.ones((2, *scheme.shape), np.float32))
    modes, sums, spare = backend.zeros(2, nx, nz), backend.zeros(nx, 8, nz), velocities.copy()

    def image_once() -> None:
        for _ in ("source", "receiver"):
            wave.velocities(spare)
            imager.separator.apply(velocities, modes)
        backend.correlate(modes, modes, sums)

    source, receiver = (
        _busy_share(backend, scheme, places, plan.time_step * instants.stop)
        for places in (shot.sources, shot.receivers)
    )
    replayed = checkpoints.steps_taken(imager.medium.state_size, instants, modes.size, plan.store)
    seconds = _step_time(backend, wave) * (replayed * source + instants.stop * receiver)
    seconds += _timed(backend, image_once) * len(instants)
    return Forecast(
        scheme.shape, plan.time_step, instants.stop, plan.memory, plan.least_memory, seconds
    )


def _everywhere(backend: Backend, medium: Medium, scheme: Scheme) -> Wave:
    """A wave with silent sources down both sides, so that no cell is skipped."""
    nx, nz = scheme.shape
    points = np.array([(0, placement.VX, x, z) for x in (0, nx - 1) for z in range(nz)], np.uint32)
    wave = Wave(backend, medium, 1.0)
    silence = np.zeros((10 * _TRIAL_STEPS, 1), np.float32)
    wave.start(Drive(placement.Taps(1, points, np.ones(len(points))), silence, 1.0))
    return wave


def _step_time(backend: Backend, wave: Wave) -> float:
    return _timed(backend, lambda: wave.advance_to(wave.step + _TRIAL_STEPS)) / _TRIAL_STEPS


def _timed(backend: Backend, work: Callable[[], None]) -> float:
    """The median time of `work` in s, which leaves out what its first call sets up."""
    times, token = [], backend.zeros(1)
    for _ in range(5):
        start = time.perf_counter()
        work()
        backend.download(token)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def _busy_share(
    backend: Backend, scheme: Scheme, places: NDArray[np.float64], duration: float
) -> float:
    """The mean share of the grid that a wave from around `places` has reached."""
    if not backend.skips_cells:
        return 1.0
    model = scheme.model
    x, z = (
        np.abs(axis - np.clip(axis, low, high))
        for axis, low, high in zip((model.x, model.z), places.min(0), places.max(0), strict=True)
    )
    arrival = np.hypot(x[:, None], z) / math.sqrt(np.mean(model.vp**2, dtype=np.float64))
    return float(np.mean(np.maximum(1 - arrival / duration, 0)))
