"""Synthetic shot records."""

import math

import numpy as np

from tamsa.arrays import positive
from tamsa.errors import InputError, TamsaError, warn
from tamsa.progress import Progress
from tamsa.seismic import placement, resampling
from tamsa.seismic.aperture import columns, crop
from tamsa.seismic.backend import Backend, require_host_memory
from tamsa.seismic.devices import Device, choose_backend
from tamsa.seismic.model import ElasticModel
from tamsa.seismic.propagation import Wave, recording_times, shot_drive
from tamsa.seismic.scheme import Scheme, undersampling
from tamsa.seismic.survey import COMPONENTS, Record, Shot

_UPDATES_AT_ONCE = 10**8  # of cells: under half a second on one core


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
    aperture: float | None = None,
    device: Device = "cpu",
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
    aperture
        Model only this distance in m on either side of the sources and receivers.
    device
        "cpu", "cuda", or "auto" for an NVIDIA GPU if there is one and else the CPU.
    threads
        By default `TAMSA_THREADS`, or every core.
    progress
        Called with the steps done and their total.

    Returns
    -------
    vx and vz in m/s and the pressure in Pa, at the receivers' positions.
    """
    backend = choose_backend(device, threads)
    scheme = shot_scheme(model, shot, order, absorbing, free_surface, aperture)
    return Simulation(backend, scheme, shot, duration, sample_interval, time_step).run(progress)


def shot_scheme(
    model: ElasticModel,
    shot: Shot,
    order: int,
    absorbing: int,
    free_surface: bool,
    reach: float | None,
) -> Scheme:
    """The scheme of the part of `model` within `reach` in m of `shot`, which is checked."""
    if not isinstance(model, ElasticModel):
        raise InputError(f"model must be an ElasticModel, not {type(model).__name__}.")
    if not isinstance(shot, Shot):
        raise InputError(f"shot must be a Shot, not {type(shot).__name__}.")
    placement.check_inside(model, shot)
    scheme = Scheme(crop(model, columns(model, shot, reach)), order, absorbing, free_surface)
    if coarse := undersampling(model, order, shot):
        warn(coarse)
    return scheme


class Simulation:
    """One shot, checked and ready to be modelled.

    Attributes
    ----------
    memory
        The bytes that it will take.
    """

    def __init__(
        self,
        backend: Backend,
        scheme: Scheme,
        shot: Shot,
        duration: float,
        sample_interval: float,
        time_step: float | None,
    ) -> None:
        self.backend, self.scheme, self.shot = backend, scheme, shot
        duration = positive("duration", duration, "s")
        interval = positive("sample_interval", sample_interval, "s")
        samples = sample_count(duration, interval)
        if samples < 2:
            raise InputError(
                f"sample_interval {interval:g} is longer than duration {duration:g}. Both are in s."
            )
        self._times = times = resampling.Axis(-shot.start, interval, samples)
        if times.end <= 0:
            raise InputError(
                f"The wavelet starts at {shot.start:g} s, after the record ends at {duration:g} s."
            )
        self.time_step = dt = scheme.time_step(shot, time_step)
        self.steps = math.ceil((times.end + resampling.overrun(times.end, dt, interval)) / dt)
        self.medium = backend.medium(scheme.tables(dt, shot.frequency))

        count = len(shot.receivers)
        series = 4 * (self.steps + samples) * (3 * count + 3 * len(shot.sources) + 100)
        self.memory = series + self.medium.nbytes + self.medium.wavefield_nbytes
        if self.memory > backend.memory:
            raise InputError(
                f"Recording {count} receivers for {self.steps} steps of {dt:.3g} s needs "
                f"{self.memory // 10**6} MB of memory, but {backend.memory_note}."
            )
        require_host_memory(backend, series + self.medium.nbytes)
        if shot.highest_frequency > 0.5 / interval * (1 + 1e-9):
            warn(
                f"sample_interval {interval:g} s holds frequencies up to {0.5 / interval:.3g} Hz, "
                f"but the wavelet reaches {shot.highest_frequency:.3g} Hz. The rest is "
                "filtered out."
            )

    def run(self, progress: Progress | None) -> Record:
        """Model the shot."""
        scheme, shot, dt, steps = self.scheme, self.shot, self.time_step, self.steps
        wave = Wave(self.backend, self.medium, dt)
        components = [component for component in COMPONENTS for _ in shot.receivers]
        receivers = placement.receivers(scheme, np.tile(shot.receivers, (3, 1)), components)
        wave.start(shot_drive(scheme, shot, dt, steps), receivers)
        for step in stretches(scheme, steps):
            wave.advance_to(step)
            if not np.isfinite(self.backend.download(wave.recorded[step - 1])).all():
                raise TamsaError(
                    f"The wavefield grew without bound by {shot.start + step * dt:.3g} s. "
                    "Try a shorter time_step or a thicker absorbing layer, and please report this."
                )
            if progress:
                progress(step, steps)

        traces, recorded, times = {}, self.backend.download(wave.recorded), self._times
        for component, series in zip(COMPONENTS, np.hsplit(recorded, 3), strict=True):
            true = resampling.steps_to_record(series, recording_times(component, dt, steps), times)
            traces[component] = np.multiply(true.T, wave.scale, order="C")
        return Record(shot, times.step * np.arange(times.size), **traces)


def sample_count(duration: float, sample_interval: float) -> int:
    """The samples of a record, from 0 to `duration`."""
    return math.floor(duration / sample_interval + 1e-6) + 1


def stretches(scheme: Scheme, steps: int) -> list[int]:
    """The steps at which to return to Python, for Ctrl-C and progress. The last is `steps`."""
    stride = 24 * math.ceil(_UPDATES_AT_ONCE / 24 / math.prod(scheme.shape))
    return [*range(stride, steps, stride), steps]
