"""The migration of one shot."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamsa.arrays import one_of, whole
from tamsa.errors import InputError, TamsaError
from tamsa.seismic import aperture, checkpoints, corrections, placement
from tamsa.seismic.backend import Backend, require_host_memory
from tamsa.seismic.corrections import Corrections, Image
from tamsa.seismic.model import ElasticModel
from tamsa.seismic.mutes import receiver_shadow
from tamsa.seismic.propagation import Wave, shot_drive
from tamsa.seismic.reversal import reversed_drive
from tamsa.seismic.scheme import Scheme
from tamsa.seismic.separation import Separator
from tamsa.seismic.survey import Record

STACKS = 6
"""PP, PS, SP and SS, and the energy of the sources' P and S."""


@dataclass(frozen=True)
class Settings:
    """The arguments of `migrate`, besides the model and the records, that change the images."""

    separation: Literal["lowrank", "filters", "helmholtz"]
    time_step: float | None
    order: int
    absorbing: int
    aperture: float | None
    corrections: Corrections

    def __post_init__(self) -> None:
        one_of("separation", self.separation, ["lowrank", "filters", "helmholtz"])
        whole("absorbing", self.absorbing, 1)
        if not isinstance(self.corrections, Corrections):
            raise InputError(
                "corrections must be a seismic.Corrections, such as Corrections(mute=False)."
            )


class Plan(NamedTuple):
    """How one shot is to be migrated."""

    time_step: float
    instants: range
    """The steps at which the source's field is imaged. It stops at the total."""
    store: int
    """The values that are set aside for the source's field."""
    memory: int
    """The bytes that the shot will take in all."""
    least_memory: int


class Imager:
    """Migrates one shot after another, reusing what it can.

    Parameters
    ----------
    limit
        The most bytes to take.

    Attributes
    ----------
    scheme, separator, medium
        Those of the shot that was last planned.
    """

    def __init__(
        self, model: ElasticModel, settings: Settings, backend: Backend, limit: int | None
    ) -> None:
        self._model, self._settings, self._backend, self._limit = model, settings, backend, limit
        self._columns = slice(0)
        self._tuning: tuple[float, float] | None = None
        self._store = backend.zeros(0)

    def plan(self, record: Record) -> Plan:
        """Check `record`, and get ready for it."""
        shot, settings = record.shot, self._settings
        placement.check_inside(self._model, shot)
        duration = record.times[-1] - shot.start
        if duration <= 0:
            raise InputError(
                f"The wavelet starts at {shot.start:g} s, after the record ends at "
                f"{record.times[-1]:g} s."
            )
        self._cover(aperture.columns(self._model, shot, settings.aperture))
        dt = self.scheme.time_step(shot, settings.time_step)
        if self._tuning != (dt, shot.frequency):
            self.medium = self._backend.medium(self.scheme.tables(dt, shot.frequency))
            self._tuning = (dt, shot.frequency)
        # A sum over time needs only that the product of the two bands does not alias to 0 Hz.
        stride = max(int(0.5 / shot.highest_frequency / dt), 1)
        instants = range(stride, (math.ceil(duration / dt / stride) + 1) * stride, stride)
        return Plan(dt, instants, *self._budget(record, instants))

    def add(self, record: Record, plan: Plan, stacks: Image, check: Callable[[], None]) -> None:
        """Migrate the `record` that was last planned into `stacks`. `check` may raise to stop."""
        shot, model, steps = record.shot, self.scheme.model, self._settings.corrections
        dt, total = plan.time_step, plan.instants.stop
        if plan.store != self._store.size:
            del self._store
            self._store = self._backend.zeros(plan.store)
        source, receiver = (Wave(self._backend, self.medium, dt, check) for _ in range(2))
        source.start(shot_drive(self.scheme, shot, dt, total))
        receiver.start(reversed_drive(self.scheme, record, steps, dt, total))

        sums = self._correlate(source, receiver, plan.instants)
        if not np.isfinite(sums).all():
            raise TamsaError(
                "A wavefield grew without bound. Try a shorter time_step or a thicker absorbing "
                "layer, and please report this."
            )
        if steps.taper:
            sums[:, :4] *= receiver_shadow(model, shot)[:, None]
        weight = source.scale * plan.instants.step * dt
        weights = weight * aperture.taper(self._model, self._columns, shot)[:, None]
        for which, stack in enumerate(stacks[:, self._columns]):
            image = sums[:, which].astype(np.float64)
            if which in (1, 2) and steps.polarity:
                cross = sums[:, which + 5].astype(np.float64)
                side = corrections.polarity(model, image, cross, shot.frequency)
                image *= side if which == 1 else -side
            stack += weights * (receiver if which < 4 else source).scale * image

    def release(self) -> None:
        """Free the store of the source's field."""
        self._store = self._backend.zeros(0)

    def _correlate(self, source: Wave, receiver: Wave, instants: range) -> NDArray[np.float32]:
        backend, (nx, nz) = self._backend, self.scheme.model.shape
        velocities = backend.zeros(2, *self.scheme.shape)
        modes, sums = backend.zeros(2, nx, nz), backend.zeros(nx, 8, nz)

        def separate(wave: Wave, out: NDArray[np.float32]) -> None:
            wave.velocities(velocities)
            self.separator.apply(velocities, out.reshape(modes.shape))

        for step, stored in checkpoints.backwards(
            source, instants, lambda out: separate(source, out), modes.size, self._store
        ):
            receiver.advance_to(instants.stop - step)
            separate(receiver, modes)
            backend.correlate(stored.reshape(modes.shape), modes, sums)
        return backend.download(sums)

    def _cover(self, columns: slice) -> None:
        if columns == self._columns:
            return
        model, settings = aperture.crop(self._model, columns), self._settings
        self.scheme = Scheme(model, settings.order, settings.absorbing, free_surface=False)
        self.separator = Separator(
            model, method=settings.separation, margin=settings.absorbing, device=self._backend
        )
        self._columns, self._tuning = columns, None

    def _budget(self, record: Record, instants: range) -> tuple[int, int, int]:
        """The values to store, the bytes that this makes in all, and the fewest that would do."""
        size, steps = 2 * math.prod(self.scheme.model.shape), instants.stop
        # The stacks; then the scheme, the sums and snapshots, and temporaries.
        grids = 8 * STACKS * math.prod(self._model.shape) + 152 * math.prod(self.scheme.shape)
        traces = len(record.shot.receivers)
        series = 4 * traces * (2 * steps + 3 * record.times.size + 3000) + 4000 * steps
        held = self.medium.nbytes + 2 * self.medium.wavefield_nbytes + self.separator.nbytes
        fixed, whole_field = grids + series + held, len(instants) * size
        # With fewer checkpoints than this the replays take longer than anyone would wait.
        least = fixed + 4 * min(whole_field, 3 * (self.medium.state_size + size))

        figure, free = f"{-(-least // 10**6)} MB", self._backend.memory
        if self._limit is not None and self._limit < least:
            raise InputError(
                f"memory is {self._limit:,} bytes, but this shot needs at least {figure}. Allow "
                "more, or limit the aperture."
            )
        if free < least:
            raise InputError(
                f"Each rank needs at least {figure}, but {self._backend.memory_note}. Use fewer "
                "ranks there, or limit the aperture."
            )
        require_host_memory(self._backend, grids + series)
        allowed = max(min(int(0.8 * free), self._limit or free), least)
        store = min((allowed - fixed) // 4, whole_field)
        return store, fixed + 4 * store, least
