"""The migration of one shot."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from tamsa import _native
from tamsa.errors import InputError, TamsaError
from tamsa.seismic import checkpoints, corrections, placement, resampling
from tamsa.seismic.corrections import Corrections
from tamsa.seismic.propagation import Drive, Wave, injection_times, shot_drive
from tamsa.seismic.scheme import Scheme
from tamsa.seismic.separation import Separator
from tamsa.seismic.survey import Component, Record

STACKS = 6
"""PP, PS, SP and SS, and the energy of the sources' P and S."""


class Imager:
    """Migrates one shot after another into `stacks`, reusing its memory.

    Parameters
    ----------
    memory
        Gives the bytes left for the source wavefield, from those needed for all else and the
        fewest that would do.
    """

    def __init__(
        self,
        scheme: Scheme,
        separator: Separator,
        steps: Corrections,
        memory: Callable[[int, int], int],
        threads: int,
    ) -> None:
        self._scheme, self._separator, self._corrections = scheme, separator, steps
        self._memory, self._threads = memory, threads
        self._tuning: tuple[float, float] | None = None
        self._shape = (2, *scheme.model.shape)
        self._store = np.empty(0, np.float32)
        self.stacks = np.zeros((STACKS, *scheme.model.shape))

    def add(self, record: Record, time_step: float) -> None:
        """Migrate `record`, stepping by `time_step` in s."""
        shot, model = record.shot, self._scheme.model
        duration = record.times[-1] - shot.start
        if duration <= 0:
            raise InputError(
                f"The wavelet starts at {shot.start:g} s, after the record ends at "
                f"{record.times[-1]:g} s."
            )
        # A sum over time needs only that the product of the two bands does not alias to 0 Hz.
        stride = max(int(0.5 / shot.highest_frequency / time_step), 1)
        count = math.ceil(duration / time_step / stride)
        total = (count + 1) * stride
        self._tune(time_step, shot.frequency)
        self._make_room(record, total, count)
        self._source.start(shot_drive(self._scheme, shot, time_step, total))
        self._receiver.start(self._reversed(record, time_step, total))

        sums = self._correlate(range(stride, total, stride), total)
        if not np.isfinite(sums).all():
            raise TamsaError(
                "A wavefield grew without bound. Try a shorter time_step or a thicker absorbing "
                "layer, and please report this."
            )
        weight = self._source.scale * stride * time_step
        for which in range(STACKS):
            image = sums[:, which].astype(np.float64)
            if which in (1, 2) and self._corrections.polarity:
                cross = sums[:, which + 5].astype(np.float64)
                image *= corrections.polarity(model, image, cross, shot.frequency)
            self.stacks[which] += (
                weight * (self._receiver if which < 4 else self._source).scale * image
            )

    def release(self) -> None:
        """Free the wavefields. The next shot would make them anew."""
        if self._tuning:
            del self._source, self._receiver
        self._tuning, self._store = None, np.empty(0, np.float32)

    def _correlate(self, steps: range, total: int) -> NDArray[np.float32]:
        nx, nz = self._scheme.model.shape
        velocities = np.empty((2, *self._scheme.shape), np.float32)
        sums = np.zeros((nx, 8, nz), np.float32)
        modes = np.empty(self._shape, np.float32)

        def separate(wave: Wave, out: NDArray[np.float32]) -> None:
            wave.velocities(velocities)
            self._separator.apply(velocities, out.reshape(self._shape))

        for step, stored in checkpoints.backwards(
            self._source, steps, lambda out: separate(self._source, out), modes.size, self._store
        ):
            self._receiver.advance_to(total - step)
            separate(self._receiver, modes)
            _native.correlate(stored.reshape(self._shape), modes, sums, self._threads)
        return sums

    def _tune(self, time_step: float, frequency: float) -> None:
        if self._tuning == (time_step, frequency):
            return
        self.release()
        medium = _native.Medium(self._scheme.tables(time_step, frequency))
        self._source, self._receiver = (Wave(medium, time_step, self._threads) for _ in range(2))
        self._tuning, self._medium_bytes = (time_step, frequency), medium.nbytes

    def _make_room(self, record: Record, steps: int, snapshots: int) -> None:
        size, nodes = math.prod(self._shape), math.prod(self._scheme.shape)
        traces = len(record.shot.receivers)
        # Per node: the scheme, the stacks, the sums and snapshots, and the corrections' temporaries.
        grids = nodes * (40 + 8 * STACKS + 48 + 64)
        series = 4 * traces * (2 * steps + 3 * record.times.size + 3000) + 4000 * steps
        held = self._medium_bytes + 2 * self._source.nbytes + self._separator.nbytes
        # With fewer checkpoints than this the replays take longer than anyone would wait.
        least = 4 * min(snapshots * size, 3 * (self._source.state_size + size))
        values = min(self._memory(held + grids + series, least) // 4, snapshots * size)
        if values != self._store.size:
            self._store = np.empty(values, np.float32)

    def _reversed(self, record: Record, time_step: float, steps: int) -> Drive:
        """Sources at the receivers that send the recorded waves back where they came from."""
        shot, model = record.shot, self._scheme.model
        traces = _components(record)
        period = 1 / shot.frequency
        window = resampling.fade(record.times, record.times[-1] - period, record.times[-1])
        if self._corrections.mute:
            window = window * corrections.direct_wave_mute(model, record)
        window = window.astype(np.float32)

        dominant, highest = 2 * np.pi * shot.frequency, 2 * np.pi * shot.highest_frequency

        def gain(omega: NDArray[np.float64]) -> NDArray[np.float64]:
            # Dividing by ω² makes the correlation of velocities that of displacements.
            band = resampling.fade(omega, highest, 1.2 * highest)
            return band / ((omega / dominant) ** 2 + 0.1)

        times = resampling.Axis(
            record.times[0] - shot.start, record.sample_interval, record.times.size
        )
        largest = max(float(np.abs(values).max()) for values in traces.values()) or 1.0
        count = len(shot.receivers)
        series = np.empty((steps, len(traces) * count), np.float32)
        for part, (component, values) in zip(
            np.hsplit(series, len(traces)), traces.items(), strict=True
        ):
            # Step m of this wave and step `steps - m` of the source's then hold the same instant.
            axis = resampling.Axis(
                -injection_times(component, time_step, steps).start, time_step, steps
            )
            scaled = (values / np.float32(largest) * window).T
            part[::-1] = resampling.record_to_steps(scaled, times, axis, gain, 1.2 * highest)
        peak = max(float(series.max()), -float(series.min())) or 1.0
        series /= peak

        components = [component for component in traces for _ in range(count)]
        taps = placement.sources(
            self._scheme, np.tile(shot.receivers, (len(traces), 1)), components
        )
        strengths = np.concatenate([self._strength(shot.receivers, name) for name in traces])
        taps.weights[:] *= strengths[taps.points[:, 0]]
        return Drive(taps, series, largest * peak)

    def _strength(
        self, receivers: NDArray[np.float64], component: Component
    ) -> NDArray[np.float64]:
        """The source, per unit recorded, with which a line of receivers radiates what it received."""
        model = self._scheme.model
        places = np.unique(receivers, axis=0)
        gaps = KDTree(places).query(places, k=[2])[0]
        length = float(np.median(gaps)) if len(places) > 1 else model.dx
        # A geophone on the sea floor belongs to the solid below it.
        nodes = np.floor((receivers - model.origin) / (model.dx, model.dz) + (0.5, 0.75))
        at = tuple(np.clip(nodes.astype(np.intp), 0, np.subtract(model.shape, 1)).T)
        vp, vs, rho = (grid[at].astype(np.float64) for grid in (model.vp, model.vs, model.rho))
        if component == "pressure":
            return -2 * length * vp
        along = "vx" if np.ptp(receivers[:, 0]) >= np.ptp(receivers[:, 1]) else "vz"
        return 2 * length * rho * np.where((component == along) & (vs > 0), vs, vp)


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
                f"{name} is NaN or infinite at receiver {bad[0, 0]}, {record.times[bad[0, 1]]:g} s. "
                "Set dead traces to 0."
            )
    return traces
