"""Between true time and the time of the finite differences, with no time dispersion or aliasing.

Stepping by dt makes a wave of angular frequency w behave exactly as the true wave of frequency
(2/dt)·sin(w·dt/2) does, in any medium. Relabelling the frequencies of what goes in and of what
comes out therefore removes the error of the time step altogether (Koene et al. 2018). Both clocks
start at 0. Series are ``[time, trace]``.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse

Series = NDArray[np.float32]
Frequencies = NDArray[np.float64]

# The band that is carried, in w·dt/2: whole up to the first figure, and nothing beyond the second.
_CARRIED = (0.55, 0.75)
# The same for a sampled record, in shares of its Nyquist frequency.
_SAMPLED = (0.8, 1.0)
_BINS = 8
_TRACES_AT_ONCE = 64


class Axis(NamedTuple):
    """Regular times in s."""

    start: float
    step: float
    size: int

    @property
    def end(self) -> float:
        """The last time."""
        return self.start + self.step * (self.size - 1)


def fade(values: NDArray[np.float64], whole: Any, gone: Any) -> NDArray[np.float64]:
    """A raised cosine that is 1 up to `whole` and 0 from `gone` on, in either direction."""
    return np.asarray(0.5 + 0.5 * np.cos(np.pi * np.clip((values - whole) / (gone - whole), 0, 1)))


def longest_step(frequency: float) -> float:
    """The longest time step in s that carries `frequency` in Hz with room to spare."""
    return 0.3 / (np.pi * frequency)


def overrun(duration: float, time_step: float, sample_interval: float) -> float:
    """How long in s to step beyond `duration`, so that the last samples come out right."""
    return 12 * sample_interval + time_step * (20 + 2 * float(np.cbrt(duration / time_step)))


def fourier_transform(axis: Axis, omega: Frequencies) -> Callable[[NDArray[Any]], NDArray[Any]]:
    """A function that takes series on `axis` to their spectra at any `omega` up to Nyquist.

    It interpolates a padded FFT with a Kaiser-Bessel kernel, to about one part in 10⁷.
    """
    length = 2 * fft.next_fast_len(max(axis.size, _BINS), real=True)
    middle, beta, half = axis.size // 2, 2.34 * _BINS, _BINS // 2
    root = np.sqrt(beta**2 - (np.pi * _BINS * (np.arange(axis.size) - middle) / length) ** 2)
    response = _BINS * np.sinh(root) / root

    place = omega[:, None] * axis.step * length / (2 * np.pi)
    bins = np.floor(place).astype(np.intp) + np.arange(1 - half, half + 1)
    kernel = np.i0(beta * np.sqrt(np.maximum(1 - ((place - bins) / half) ** 2, 0)))
    phase = 2 * np.pi * middle * (bins - place) / length - omega[:, None] * axis.start
    weights = kernel * np.exp(1j * phase) * axis.step / response[middle]
    rows = np.arange(0, bins.size + 1, _BINS)
    shape = (omega.size, length // 2 + 1 + _BINS)
    matrix = sparse.csr_array((weights.ravel(), bins.ravel() + half, rows), shape=shape)
    gain = (response[middle] / response)[:, None]

    def transform(series: NDArray[Any]) -> NDArray[Any]:
        spectra = fft.rfft(series * gain.astype(series.dtype), length, axis=0)
        below, above = spectra[half:0:-1].conj(), spectra[-2 : -2 - half : -1].conj()
        return np.asarray(matrix.astype(spectra.dtype) @ np.concatenate([below, spectra, above]))

    return transform


def _frequencies(
    target: Axis, first: float, last: float, highest: float
) -> tuple[int, Frequencies]:
    """An FFT length on `target` in which times from `first` to `last` do not wrap around, and its
    angular frequencies below `highest`."""
    span = max(last, target.end) - min(first, target.start)
    length = 2 * fft.next_fast_len(int(0.625 * span / target.step) + 32, real=True)
    omega = 2 * np.pi * np.arange(length // 2) / (length * target.step)
    return length, omega[omega < highest]


def _synthesise(
    spectra: NDArray[Any], gain: NDArray[Any], omega: Frequencies, length: int, target: Axis
) -> NDArray[Any]:
    factor = (gain * np.exp(1j * omega * target.start) / target.step).astype(spectra.dtype)
    return np.asarray(fft.irfft(spectra * factor[:, None], length, axis=0)[: target.size])


def _convert(series: Series, size: int, convert: Callable[[Series], NDArray[Any]]) -> Series:
    out = np.empty((size, series.shape[1]), np.float32)
    for first in range(0, series.shape[1], _TRACES_AT_ONCE):
        some = slice(first, first + _TRACES_AT_ONCE)
        out[:, some] = convert(series[:, some])
    return out


def spectrum_to_steps(
    spectrum: Callable[[Frequencies], NDArray[np.complex128]], end: float, steps: Axis
) -> NDArray[np.float64]:
    """What to inject at `steps` for a signal of this `spectrum`, which lasts from 0 to `end`."""
    length, omega = _frequencies(steps, 0, end, np.pi / steps.step)
    sine = np.sin(omega * steps.step / 2)
    spectra = spectrum(2 * sine / steps.step)[:, None]
    return _synthesise(spectra, fade(sine, *_CARRIED), omega, length, steps)[:, 0]


def record_to_steps(
    series: Series,
    times: Axis,
    steps: Axis,
    gain: Callable[[Frequencies], NDArray[np.float64]],
    highest: float,
) -> Series:
    """What to inject at `steps` for `series` at `times`, filtered by `gain`.

    The gain must be 0 from the angular frequency `highest` on.
    """
    sine = min(min(highest, np.pi / times.step) * steps.step / 2, _CARRIED[1])
    length, omega = _frequencies(steps, times.start, times.end, 2 * np.arcsin(sine) / steps.step)
    true = 2 * np.sin(omega * steps.step / 2) / steps.step
    transform = fourier_transform(times, true)
    weight = gain(true) * fade(true * steps.step / 2, *_CARRIED)
    weight *= fade(true * times.step / np.pi, 0.95, 1)
    return _convert(
        series, steps.size, lambda some: _synthesise(transform(some), weight, omega, length, steps)
    )


def steps_to_record(series: Series, steps: Axis, times: Axis) -> Series:
    """The true signal at `times`, from `series` recorded at `steps` that `overrun` them."""
    stretch = 1 / np.sqrt(1 - _CARRIED[1] ** 2)
    length, omega = _frequencies(times, 0, stretch * steps.end, 2 * _CARRIED[1] / steps.step)
    sine = omega * steps.step / 2
    transform = fourier_transform(steps, 2 * np.arcsin(sine) / steps.step)
    weight = fade(sine, *_CARRIED) * fade(omega * times.step / np.pi, *_SAMPLED)
    clock = steps.start + steps.step * np.arange(steps.size, dtype=np.float64)
    ending = fade(clock, (2 * times.end + steps.end) / 3, steps.end).astype(np.float32)[:, None]
    return _convert(
        series,
        times.size,
        lambda some: _synthesise(transform(some * ending), weight, omega, length, times),
    )
