"""The frequency-wavenumber spectrum of evenly spaced traces."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from tamsa.arrays import positive, real_array
from tamsa.errors import InputError


class Spectrum(NamedTuple):
    """Amplitudes ``[wavenumber, frequency]``, with both axes ascending, in cycles/m and Hz."""

    wavenumbers: NDArray[np.float64]
    frequencies: NDArray[np.float64]
    amplitude: NDArray[np.float32]


def fk_spectrum(samples: ArrayLike, *, dt: float, dx: float) -> Spectrum:
    """The f-k amplitude spectrum of a gather, scaled so that a plane sine wave gives its amplitude.

    An event that arrives later on later traces, t = px, lies at positive wavenumbers, k = pf. The
    outer tenth of each axis is tapered at each end, and values that are not finite count as 0.

    Parameters
    ----------
    samples
        Array [trace, sample].
    dt
        Sample interval in s.
    dx
        Trace spacing in m.
    """
    dt, dx = positive("dt", dt, "s"), positive("dx", dx, "m")
    values = real_array("samples", samples, np.float32)
    if values.ndim != 2 or min(values.shape) < 2:
        raise InputError(
            f"An f-k spectrum needs 2 or more traces of 2 or more samples, not {values.shape}."
        )
    across, along = map(_taper, values.shape)
    weighted = np.nan_to_num(values, posinf=0, neginf=0)
    weighted *= (2 * across / across.sum())[:, np.newaxis]
    weighted *= along / along.sum()
    # A few traces are padded, or the spectrum would be a few broad stripes.
    nk, nf = (fft.next_fast_len(max(n, 256), real=True) for n in values.shape)
    # The inverse transform in x has the opposite sign, as x has in exp(2πi(ft - kx)).
    spectrum = fft.ifft(fft.rfft(weighted, nf), nk, axis=0, norm="forward")
    return Spectrum(
        fft.fftshift(fft.fftfreq(nk, dx)),
        fft.rfftfreq(nf, dt),
        fft.fftshift(np.abs(spectrum), axes=0).astype(np.float32),
    )


def _taper(count: int) -> NDArray[np.float32]:
    inward = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
    return np.array(np.sin(np.pi / 2 * np.minimum(10 * inward / count, 1)) ** 2, np.float32)
