"""A shot, and what its receivers recorded."""

from collections.abc import Sequence
from typing import Literal, TypeVar, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tamsa.arrays import one_of, real_array
from tamsa.errors import InputError
from tamsa.seismic.wavelets import AnyWavelet

SourceKind = Literal["pressure", "force_x", "force_z"]
Component = Literal["vx", "vz", "pressure"]
COMPONENTS: tuple[Component, ...] = get_args(Component)

_Item = TypeVar("_Item")


class Shot:
    """One or more sources that fire together, and their receivers.

    Parameters
    ----------
    source
        (x, z) in m, or an (n, 2) array for several sources. They need not lie on nodes.
    receivers
        (x, z) of each receiver in m, as an (m, 2) array.
    wavelet
        A `Ricker` or a `Wavelet`, or one for each source.
    kind
        ``"force_x"`` or ``"force_z"`` (positive down), for a wavelet in N/m; or ``"pressure"``, for
        a moment rate per metre in N/s, positive for an explosion. Or one for each source.

    Attributes
    ----------
    sources, wavelets, kinds
        The same as `source`, `wavelet` and `kind`, always with one entry for each source.
    """

    def __init__(
        self,
        source: ArrayLike,
        receivers: ArrayLike,
        wavelet: AnyWavelet | Sequence[AnyWavelet],
        kind: SourceKind | Sequence[SourceKind] = "pressure",
    ) -> None:
        self.sources = _positions("source", source)
        self.source = self.sources[0] if np.ndim(source) == 1 else self.sources
        self.receivers = _positions("receivers", receivers)
        self.wavelet, self.kind = wavelet, kind
        self.wavelets: tuple[AnyWavelet, ...] = _for_each("wavelet", wavelet, len(self.sources))
        self.kinds: tuple[SourceKind, ...] = _for_each("kind", kind, len(self.sources))
        for each in self.kinds:
            one_of("kind", each, get_args(SourceKind))

    def __repr__(self) -> str:
        x, z = self.sources[0]
        more = f" and {len(self.sources) - 1} more" if len(self.sources) > 1 else ""
        return f"<Shot at ({x:g}, {z:g}){more}, {len(self.receivers)} receivers>"

    @property
    def frequency(self) -> float:
        """The mean of the wavelets' dominant frequencies in Hz."""
        return float(np.mean([wavelet.frequency for wavelet in self.wavelets]))

    @property
    def highest_frequency(self) -> float:
        """The top of the wavelets' band in Hz."""
        return max(wavelet.highest_frequency for wavelet in self.wavelets)

    @property
    def start(self) -> float:
        """The time in s at which the first source stirs."""
        return min(wavelet.span[0] for wavelet in self.wavelets)


class Record:
    """The traces of one shot, as float32 ``[receiver, sample]`` arrays.

    Parameters
    ----------
    shot
        The sources and receivers.
    times
        The evenly spaced times of the samples in s, on the wavelet's clock.
    vx, vz
        Particle velocity in m/s, vz positive down; None if it was not recorded.
    pressure
        -(σxx + σzz)/2 in Pa; None if it was not recorded.
    """

    def __init__(
        self,
        shot: Shot,
        times: ArrayLike,
        *,
        vx: ArrayLike | None = None,
        vz: ArrayLike | None = None,
        pressure: ArrayLike | None = None,
    ) -> None:
        if not isinstance(shot, Shot):
            raise InputError(f"shot must be a Shot, not {type(shot).__name__}.")
        self.shot = shot
        self.times = real_array("times", times)
        if self.times.ndim != 1 or self.times.size < 2:
            raise InputError("times must be a 1-D array of at least two times in s.")
        even = np.linspace(self.times[0], self.times[-1], self.times.size)
        if not np.abs(self.times - even).max() < 0.01 * self.sample_interval:
            raise InputError("times must ascend in even steps. Resample the traces first.")
        if vx is None and vz is None and pressure is None:
            raise InputError("A record needs at least one of vx, vz and pressure.")
        self.vx = self._traces("vx", vx)
        self.vz = self._traces("vz", vz)
        self.pressure = self._traces("pressure", pressure)

    def __repr__(self) -> str:
        return f"<Record of {self.shot!r}, {self.times.size} samples at {self.sample_interval:g} s>"

    @property
    def sample_interval(self) -> float:
        """The time between samples in s."""
        return float(self.times[-1] - self.times[0]) / (self.times.size - 1)

    def _traces(self, name: str, values: ArrayLike | None) -> NDArray[np.float32] | None:
        if values is None:
            return None
        traces = real_array(name, values, np.float32)
        expected = (len(self.shot.receivers), self.times.size)
        if traces.shape != expected:
            raise InputError(
                f"{name} has shape {traces.shape}, but the receivers and times make {expected}."
            )
        return traces


def _positions(name: str, values: ArrayLike) -> NDArray[np.float64]:
    positions = np.array(real_array(name, values), ndmin=2)
    if positions.ndim != 2 or positions.shape[1] != 2 or not positions.size:
        raise InputError(
            f"{name} has shape {np.shape(values)}. Give (x, z) in m, or one such row for each."
        )
    if (bad := np.flatnonzero(~np.isfinite(positions).all(axis=1))).size:
        raise InputError(f"{name} has NaN or an infinite position in row {bad[0]}.")
    positions.flags.writeable = False
    return positions


def _for_each(name: str, value: _Item | Sequence[_Item], sources: int) -> tuple[_Item, ...]:
    items = tuple(value) if isinstance(value, list | tuple | np.ndarray) else (value,) * sources
    if name == "wavelet" and not all(isinstance(item, AnyWavelet) for item in items):
        raise InputError(
            "wavelet must be a Ricker or a Wavelet. "
            "Wrap your own samples as seismic.Wavelet(samples, sample_interval)."
        )
    if len(items) != sources:
        raise InputError(f"{name} has {len(items)} entries, but there are {sources} sources.")
    return items  # type: ignore[return-value]
