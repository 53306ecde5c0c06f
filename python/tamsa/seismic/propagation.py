"""A wavefield that is driven by some traces."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tamsa.errors import warn
from tamsa.seismic import placement
from tamsa.seismic.backend import Array, Backend, Medium
from tamsa.seismic.resampling import Axis, Series, spectrum_to_steps
from tamsa.seismic.scheme import Scheme
from tamsa.seismic.survey import Component, Shot, SourceKind

_DRIVES: dict[SourceKind, Component] = {"force_x": "vx", "force_z": "vz", "pressure": "pressure"}
_MIDPOINT = placement.windowed_sinc(np.arange(0.5, 4, dtype=np.float64)).tolist()
_NO_TAPS = placement.Taps(0, np.empty((0, 4), np.uint32), np.empty(0))


class Drive(NamedTuple):
    """Sources, and what each gives at each step."""

    taps: placement.Taps
    series: Series
    """``[step, source]``, with 1 as its largest value."""
    scale: float
    """The true size of that 1."""


def injection_times(component: Component, time_step: float, steps: int) -> Axis:
    """The times to which the values injected into a component refer."""
    return Axis(time_step / 2 if component == "pressure" else 0.0, time_step, steps)


def recording_times(component: Component, time_step: float, steps: int) -> Axis:
    """The times to which a component refers after each step."""
    return Axis(
        injection_times(component, time_step, steps).start + time_step / 2, time_step, steps
    )


def shot_drive(scheme: Scheme, shot: Shot, time_step: float, steps: int) -> Drive:
    """The sources of `shot`, on a clock that starts at ``shot.start``."""
    components = [_DRIVES[kind] for kind in shot.kinds]
    start = shot.start
    pairs = list(zip(shot.wavelets, components, strict=True))
    series = {
        (wavelet, component): spectrum_to_steps(
            lambda omega, of=wavelet: of.spectrum(omega) * np.exp(1j * omega * start),  # type: ignore[misc]
            wavelet.span[1] - start,
            injection_times(component, time_step, steps),
        )
        for wavelet, component in set(pairs)
    }
    scale = max(float(np.abs(one).max()) for one in series.values()) or 1.0
    stacked = np.stack([series[pair] / scale for pair in pairs], axis=1, dtype=np.float32)
    taps = placement.sources(scheme, shot.sources, components)
    if not taps.weights.any():
        warn("A source on the free surface of a fluid sends out nothing. Put it below the surface.")
    return Drive(taps, stacked, scale)


class Wave:
    """One wavefield, in a medium that other waves may share.

    Parameters
    ----------
    check
        Called before each stretch of steps. It may raise to stop the work.

    Attributes
    ----------
    step
        The steps taken so far.
    scale
        What to multiply its snapshots and records by, to get SI units. The fields are kept near 1,
        far from the limits of float32.
    recorded
        ``[step, receiver]``, on the device.
    """

    def __init__(
        self,
        backend: Backend,
        medium: Medium,
        time_step: float,
        check: Callable[[], None] = lambda: None,
    ) -> None:
        self._backend, self._medium, self._time_step = backend, medium, time_step
        self._field, self._check = medium.wavefield(), check
        self.state_size = medium.state_size
        self.step, self.scale = 0, 1.0

    def start(self, drive: Drive, receivers: placement.Taps = _NO_TAPS) -> None:
        """Begin again from rest, with these sources and receivers."""
        self.rewind()
        strongest = float(np.abs(drive.taps.weights).max(initial=0)) or 1.0
        self.scale = drive.scale * strongest * self._time_step
        sources = drive.taps._replace(weights=drive.taps.weights / strongest)
        self._sources, self._receivers = self._medium.link(sources), self._medium.link(receivers)
        self._series = self._backend.upload(drive.series)
        self.recorded = self._backend.zeros(len(drive.series), receivers.traces)

    def advance_to(self, step: int) -> None:
        """Step on, filling `recorded`, until `step` steps have been taken."""
        self._check()
        some = slice(self.step, step)
        self._field.advance(self._sources, self._series[some], self._receivers, self.recorded[some])
        self.step = step

    def velocities(self, out: Array) -> None:
        """Put vx and vz, on the nodes of the grid and its layers, into ``out[2, x, z]``."""
        self._field.velocities(_MIDPOINT, out)

    def save(self, state: Array) -> None:
        """Copy the wavefield into `state_size` values."""
        self._field.save(state)

    def restore(self, state: Array, step: int) -> None:
        """Go back to the `state` that was saved at `step`."""
        self._field.restore(state)
        self.step = step

    def rewind(self) -> None:
        """Go back to rest, before the first step."""
        if self.step:
            self._field.reset()
        self.step = 0
