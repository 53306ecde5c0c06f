"""Source time functions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tamsa.arrays import finite, positive, real_array
from tamsa.errors import InputError
from tamsa.seismic.resampling import Axis, fourier_transform

# The share of the spectrum's peak at which a wavelet's band ends.
_BAND_EDGE = 0.01


@dataclass(frozen=True, init=False)
class Ricker:
    """The Ricker wavelet (1 - 2a)·exp(-a), with a = (π·frequency·(t - delay))².

    Parameters
    ----------
    frequency
        Peak frequency in Hz.
    delay
        Time of the peak, which is 1, in s. The default, 1.5 periods, makes the wavelet start at
        time 0. With less, propagation begins before time 0, so the wavelet is never cut.
    """

    frequency: float
    delay: float

    def __init__(self, frequency: float, delay: float | None = None) -> None:
        frequency = positive("frequency", frequency, "Hz")
        delay = 1.5 / frequency if delay is None else finite("delay", delay, "s")
        object.__setattr__(self, "frequency", frequency)
        object.__setattr__(self, "delay", delay)

    def __call__(self, times: ArrayLike) -> NDArray[np.float64]:
        """The wavelet at `times` in s."""
        a = (np.pi * self.frequency * (real_array("times", times) - self.delay)) ** 2
        return np.asarray((1 - 2 * a) * np.exp(-a))

    @property
    def span(self) -> tuple[float, float]:
        """The times in s outside which the wavelet is nothing."""
        return self.delay - 1.5 / self.frequency, self.delay + 1.5 / self.frequency

    @property
    def pulse(self) -> tuple[float, float]:
        """The times in s between which the main pulse lies."""
        return self.delay - 1 / self.frequency, self.delay + 1 / self.frequency

    @property
    def highest_frequency(self) -> float:
        """The frequency in Hz at which the spectrum has fallen to 1 % of its peak."""
        return 2.764 * self.frequency

    def spectrum(self, omega: NDArray[np.float64]) -> NDArray[np.complex128]:
        """The Fourier transform at angular frequencies in rad/s."""
        ratio = omega / (2 * np.pi * self.frequency)
        size = 2 / (np.sqrt(np.pi) * self.frequency) * ratio**2
        return np.asarray(size * np.exp(-(ratio**2) - 1j * omega * self.delay))


class Wavelet:
    """A wavelet given by its samples, and taken as band-limited between them.

    Parameters
    ----------
    samples
        The wavelet, in N/m for a force and in N/s for a pressure source.
    sample_interval
        Time between samples in s.
    start
        Time of the first sample in s.
    """

    def __init__(self, samples: ArrayLike, sample_interval: float, start: float = 0) -> None:
        self.samples = np.array(real_array("The wavelet", samples))
        self.samples.flags.writeable = False
        self.sample_interval = positive("sample_interval", sample_interval, "s")
        self.start = finite("start", start, "s")
        if self.samples.ndim != 1:
            raise InputError(f"A wavelet is a 1-D array, but this has shape {self.samples.shape}.")
        if (bad := np.flatnonzero(~np.isfinite(self.samples))).size:
            raise InputError(f"The wavelet is NaN or infinite at sample {bad[0]}.")
        if not self.samples.any():
            raise InputError("The wavelet has no sample other than 0.")

    def __repr__(self) -> str:
        return f"<Wavelet of {self.samples.size} samples at {self.sample_interval:g} s>"

    @property
    def span(self) -> tuple[float, float]:
        """The times in s outside which the wavelet is nothing."""
        # Between the samples it rings for a while beyond the first and the last that are not 0.
        live = np.flatnonzero(self.samples)
        return self._time(live[0] - 8), self._time(live[-1] + 8)

    @property
    def pulse(self) -> tuple[float, float]:
        """The times in s between which the main pulse lies: not a bubble, nor a long tail."""
        size, period = np.abs(self.samples), 1 / (self.frequency * self.sample_interval)
        peak = size.argmax()
        loud = np.flatnonzero(size > 0.01 * size[peak])
        loud = loud[np.abs(loud - peak) <= 2.5 * period]
        runs = np.split(loud, np.flatnonzero(np.diff(loud) > max(period / 2, 2)) + 1)
        main = next(run for run in runs if run[-1] >= peak)
        return self._time(main[0] - 1), self._time(main[-1] + 1)

    @property
    def frequency(self) -> float:
        """The dominant frequency in Hz: the mean of the power spectrum."""
        return self._band[0]

    @property
    def highest_frequency(self) -> float:
        """The frequency in Hz above which the spectrum stays under 1 % of its peak."""
        return self._band[1]

    def spectrum(self, omega: NDArray[np.float64]) -> NDArray[np.complex128]:
        """The Fourier transform at angular frequencies in rad/s."""
        axis = Axis(self.start, self.sample_interval, self.samples.size)
        held = omega < np.pi / self.sample_interval
        values = np.zeros(omega.shape, np.complex128)
        values[held] = fourier_transform(axis, omega[held])(self.samples[:, None])[:, 0]
        return values

    def _time(self, sample: int | np.integer) -> float:
        return self.start + self.sample_interval * float(sample)

    @cached_property
    def _band(self) -> tuple[float, float]:
        size = max(4 * self.samples.size, 1024)
        amplitude = np.abs(np.fft.rfft(self.samples, size))
        amplitude /= amplitude.max()
        frequencies = np.fft.rfftfreq(size, self.sample_interval)
        mean = np.average(frequencies, weights=amplitude**2)
        return float(mean), float(frequencies[amplitude >= _BAND_EDGE][-1])


AnyWavelet = Ricker | Wavelet
