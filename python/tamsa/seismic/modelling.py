"""Synthetic shot records."""

import math

import numpy as np

from tamsa import _native
from tamsa.arrays import positive
from tamsa.errors import InputError, TamsaError, warn
from tamsa.parallel import require_memory, thread_count
from tamsa.progress import Progress
from tamsa.seismic import placement, resampling
from tamsa.seismic.model import ElasticModel
from tamsa.seismic.propagation import Wave, recording_times, shot_drive
from tamsa.seismic.scheme import Scheme
from tamsa.seismic.survey import COMPONENTS, Record, Shot

# Cell updates between returns to Python, for Ctrl-C and progress: about a fifth of a second.
_UPDATES_AT_ONCE = 10**8


def simulate(
    model: ElasticModel,
    shot: Shot,
    *,
    duration: float,
    sample_interval: float,
    time_step: float | None = None,
    order: int = 8,
    absorbing: int = 20,
    free_surface: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Record:
    """Model one shot by velocity-stress finite differences on a staggered grid.

    Parameters
    ----------
    model
        The medium.
    shot
        The sources and receivers, all within the model.
    duration
        Time of the last sample in s. The first is at 0.
    sample_interval
        Time between samples in s. Frequencies up to 0.8 of Nyquist pass whole, and none aliases.
    time_step
        The step in s; by default near the stable limit. The records have no time dispersion,
        whatever it is.
    order
        Order of the spatial derivatives: 2, 4 or 8.
    absorbing
        Cells of absorbing layer, outside the model on each side.
    free_surface
        Make the model's top row a free surface, instead of absorbing there.
    threads
        By default `TAMSA_THREADS`, or every core.
    progress
        Called with the steps done and their total.

    Returns
    -------
    vx and vz in m/s and the pressure in Pa, at the receivers' positions.
    """
    duration = positive("duration", duration, "s")
    interval = positive("sample_interval", sample_interval, "s")
    samples = math.floor(duration / interval + 1e-6) + 1
    if samples < 2:
        raise InputError(
            f"sample_interval {interval:g} is longer than duration {duration:g}. Both are in s."
        )
    if not isinstance(shot, Shot):
        raise InputError(f"shot must be a Shot, not {type(shot).__name__}.")
    threads = thread_count(threads)
    scheme = Scheme(model, order, absorbing, free_surface)
    placement.check_inside(model, shot)
    dt = scheme.time_step(shot, time_step)

    times = resampling.Axis(-shot.start, interval, samples)
    if times.end <= 0:
        raise InputError(
            f"The wavelet starts at {shot.start:g} s, after the record ends at {duration:g} s."
        )
    steps = math.ceil((times.end + resampling.overrun(times.end, dt, interval)) / dt)
    count = len(shot.receivers)
    require_memory(
        4 * (steps + samples) * (3 * count + 3 * len(shot.sources) + 100),
        f"Recording {count} receivers for {steps} steps of {dt:.3g} s",
    )
    if coarse := scheme.undersampling(shot):
        warn(coarse)
    if shot.highest_frequency > 0.5 / interval * (1 + 1e-9):
        warn(
            f"sample_interval {interval:g} s holds frequencies up to {0.5 / interval:.3g} Hz, but "
            f"the wavelet reaches {shot.highest_frequency:.3g} Hz. The rest is filtered out."
        )

    wave = Wave(_native.Medium(scheme.tables(dt, shot.frequency)), dt, threads)
    components = [component for component in COMPONENTS for _ in range(count)]
    receivers = placement.receivers(scheme, np.tile(shot.receivers, (3, 1)), components)
    wave.start(shot_drive(scheme, shot, dt, steps), receivers)
    stride = 24 * math.ceil(_UPDATES_AT_ONCE / 24 / math.prod(scheme.shape))
    while wave.step < steps:
        wave.advance_to(min(wave.step + stride, steps))
        if not np.isfinite(wave.recorded[wave.step - 1]).all():
            raise TamsaError(
                f"The wavefield grew without bound by {shot.start + wave.step * dt:.3g} s. "
                "Try a shorter time_step or a thicker absorbing layer, and please report this."
            )
        if progress:
            progress(wave.step, steps)

    traces = {}
    for component, series in zip(COMPONENTS, np.hsplit(wave.recorded, 3), strict=True):
        true = resampling.steps_to_record(series, recording_times(component, dt, steps), times)
        traces[component] = np.multiply(true.T, wave.scale, order="C")
    return Record(shot, interval * np.arange(samples), **traces)
