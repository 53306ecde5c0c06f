"""The tapered pseudo-derivative on a grid of wavenumbers."""

import numpy as np
from numpy.typing import NDArray

# The part of Nyquist up to which the taper is 1.
_FLAT = 0.6
_TABLE_SIZE = 8192


def symbols(
    turns: NDArray[np.complex128], shape: tuple[int, int], spacing: tuple[float, float]
) -> NDArray[np.complex64]:
    """i (kx - i kz) T(k) f(θ) in rad/m, for each function f of direction that `turns` samples.

    The result is [function, kx, kz] for a transform of even `shape`, in the order of `numpy.fft`.
    It holds only 0 ≤ kx < Nyquist: a symbol is odd in k, and 0 at Nyquist.
    """
    # In parts of Nyquist, so that each axis keeps its own bandwidth if the spacings differ.
    u = 2 * np.fft.fftfreq(shape[0])[: shape[0] // 2, None]
    v = 2 * np.fft.fftfreq(shape[1])
    ramp = np.clip((np.sqrt(u * u + v * v) - _FLAT) / (1 - _FLAT), 0, 1).astype(np.float32)
    kx, kz = np.pi * u / spacing[0], np.pi * v / spacing[1]
    derivative = kz.astype(np.complex64) + (1j * kx).astype(np.complex64)
    derivative *= (1 + np.cos(np.pi * ramp)) / 2

    place = np.arctan2(kz, kx) * (_TABLE_SIZE / np.pi) + _TABLE_SIZE
    below = place.astype(np.intp)
    beyond = (place - below).astype(np.float32)
    below %= _TABLE_SIZE
    out = np.empty((len(turns), *derivative.shape), np.complex64)
    for symbol, samples in zip(out, turns, strict=True):
        table = _refined(samples)
        slope = np.roll(table, -1) - table
        np.multiply(table[below] + slope[below] * beyond, derivative, out=symbol)
    return out


def _refined(samples: NDArray[np.complex128]) -> NDArray[np.complex64]:
    """The Fourier interpolant of n samples at (j + ½) π / n, in fine steps from 0 to π."""
    count = len(samples)
    order = np.arange(1 - count // 2, count // 2)
    spectrum = np.zeros(_TABLE_SIZE, np.complex128)
    spectrum[order] = np.fft.fft(samples)[order] * np.exp(-1j * np.pi * order / count) / count
    return np.fft.ifft(spectrum, norm="forward").astype(np.complex64)
