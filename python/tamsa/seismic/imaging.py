"""The migration of one shot."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from tamsa import _native
from tamsa.errors import InputError, TamsaError
from tamsa.seismic import checkpoints, corrections
from tamsa.seismic.corrections import Corrections
from tamsa.seismic.mutes import receiver_shadow
from tamsa.seismic.propagation import Wave, shot_drive
from tamsa.seismic.reversal import reversed_drive
from tamsa.seismic.scheme import Scheme
from tamsa.seismic.separation import Separator
from tamsa.seismic.survey import Record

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
        self._receiver.start(
            reversed_drive(self._scheme, record, self._corrections, time_step, total)
        )

        sums = self._correlate(range(stride, total, stride), total)
        if not np.isfinite(sums).all():
            raise TamsaError(
                "A wavefield grew without bound. Try a shorter time_step or a thicker absorbing "
                "layer, and please report this."
            )
        weight = self._source.scale * stride * time_step
        if self._corrections.taper:
            sums[:, :4] *= receiver_shadow(model, shot)[:, None]
        for which in range(STACKS):
            image = sums[:, which].astype(np.float64)
            if which in (1, 2) and self._corrections.polarity:
                cross = sums[:, which + 5].astype(np.float64)
                side = corrections.polarity(model, image, cross, shot.frequency)
                image *= side if which == 1 else -side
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
        # Per node: the scheme, the stacks, the sums and snapshots, and temporaries.
        grids = nodes * (40 + 8 * STACKS + 48 + 64)
        series = 4 * traces * (2 * steps + 3 * record.times.size + 3000) + 4000 * steps
        held = self._medium_bytes + 2 * self._source.nbytes + self._separator.nbytes
        # With fewer checkpoints than this the replays take longer than anyone would wait.
        least = 4 * min(snapshots * size, 3 * (self._source.state_size + size))
        values = min(self._memory(held + grids + series, least) // 4, snapshots * size)
        if values != self._store.size:
            self._store = np.empty(values, np.float32)
