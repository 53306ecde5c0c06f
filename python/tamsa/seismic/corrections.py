"""What turns raw correlations into images that can be read."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from tamsa.seismic.model import ElasticModel

Image = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True)
class Corrections:
    """The steps that `migrate` takes besides correlating. Each can be turned off.

    Parameters
    ----------
    mute
        Remove the direct wave, and all before it, from the records.
    taper
        Fade out the ends of the receiver spread, and the image right around the receivers.
    illumination
        Divide by the energy of the source wavefields.
    backscatter
        Remove the low wavenumbers that waves leave along their paths.
    polarity
        Undo the change of sign in PS and SP across normal incidence, so that shots add up.
    """

    mute: bool = True
    taper: bool = True
    illumination: bool = True
    backscatter: bool = True
    polarity: bool = True


def polarity(model: ElasticModel, image: Image, cross: Image, frequency: float) -> Image:
    """The side of the reflector's normal that each point of one shot's `image` was lit from.

    `cross` is the same correlation weighted by the sine of the angle between the two waves. Their
    local correlation coefficient is ±1 on a converted reflection, of any dip, and small on noise.
    """
    width = float(np.mean(model.vp, dtype=np.float64)) / frequency / 6
    both = _blur(model, image * cross, width)
    size = np.sqrt(_blur(model, image**2, width) * _blur(model, cross**2, width))
    return np.asarray(np.divide(both, size, out=np.zeros_like(both), where=size > 0))


def per_illumination(image: Image, energy: Image) -> Image:
    """`image` over the source `energy`, which is held above a small share of its mean."""
    level = energy + 0.01 * energy.mean()
    return np.asarray(np.divide(image, level, out=np.zeros_like(image), where=level > 0))


def without_backscatter(model: ElasticModel, image: Image, wavenumber: Image) -> Image:
    """`image` less its blur over the local reflections' own `wavenumber`, in rad/m.

    At low wavenumbers this is the usual Laplacian filter, but it leaves the reflections' band flat.
    """
    octaves = np.log2(2.0 / wavenumber)
    smooth = np.zeros_like(image)
    for octave in range(int(np.floor(octaves.min())), int(np.ceil(octaves.max())) + 1):
        smooth += np.maximum(1 - np.abs(octaves - octave), 0) * _blur(model, image, 2.0**octave)
    return image - smooth


def _blur(model: ElasticModel, image: Image, width: float) -> Image:
    return ndimage.gaussian_filter(image, (width / model.dx, width / model.dz), truncate=3.0)
