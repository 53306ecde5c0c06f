"""Weights that take out of a record, or of its image, what is not a reflection."""

import numpy as np
from numpy.typing import NDArray

from tamsa.seismic.absorbing import christoffel
from tamsa.seismic.model import ElasticModel, Stiffness
from tamsa.seismic.placement import geophone_nodes
from tamsa.seismic.resampling import fade
from tamsa.seismic.survey import Record, Shot

_ALONG_RAY = (np.arange(32)[:, None, None] + 0.5) / 32
# How far a wavefront's normal may turn from its ray, in radians.
_TURNS = np.linspace(-0.6, 0.6, 13)
_SHADOW = 5  # cells


def direct_wave_mute(model: ElasticModel, record: Record) -> NDArray[np.float32]:
    """``[receiver, sample]`` weights that remove the waves which come straight from the sources."""
    shot, times = record.shot, record.times
    weights = np.ones((len(shot.receivers), times.size), np.float32)
    stiffness = model.stiffness()
    for source, wavelet, kind in zip(shot.sources, shot.wavelets, shot.kinds, strict=True):
        rays = shot.receivers - source
        path = model.nearest_nodes(source + _ALONG_RAY * rays)
        media = Stiffness(*(c[path] / model.rho[path] for c in stiffness))
        (_, p_last), (s_first, s_last) = _travel_times(media, rays)
        (begins, ends), period = wavelet.pulse, 1 / wavelet.frequency
        weights *= fade(times, p_last + ends + 1.5 * period, p_last + ends)

        # A force sends out an S wave too, and so does an explosion in anisotropic rock.
        # Reflections come before it, so only the wave itself goes.
        sheared = ~model.fluid[path].any(axis=0)
        if kind == "pressure":
            sheared &= (model.epsilon[path] != 0).any(axis=0) | model.delta[path].any(axis=0)
        away = np.maximum(s_first[sheared] + begins - times, times - s_last[sheared] - ends)
        weights[sheared] *= fade(away, period, 0.0)
    return weights


def _travel_times(media: Stiffness, rays: NDArray[np.float64]) -> NDArray[np.float64]:
    """``[qP or qS, earliest or latest, ray, 1]`` in s, through ``[point, ray]`` `media`.

    No wave outruns the plane wave along its ray, and none comes after all the plane waves near it.
    """
    angles = np.arctan2(rays[:, 1], rays[:, 0]) + _TURNS[:, None, None]
    squares = np.stack(christoffel(media, np.cos(angles), np.sin(angles)))
    slowness = np.cos(_TURNS)[:, None, None] / np.sqrt(np.maximum(squares, 1e-6))
    bounds = np.stack([slowness[:, _TURNS.size // 2], slowness.max(axis=1)], axis=1)
    return np.asarray(bounds.mean(axis=2) * np.hypot(*rays.T))[..., None]


def spread_taper(model: ElasticModel, shot: Shot) -> NDArray[np.float64]:
    """A weight for each receiver that fades out the ends of the spread, which would diffract."""
    along = shot.receivers[:, np.ptp(shot.receivers, axis=0).argmax()]
    places = np.unique(along)
    if places.size < 10:
        return np.ones(along.size)
    wavelength = float(np.median(model.vp[model.nearest_nodes(shot.receivers)])) / shot.frequency
    inside = np.minimum(along - places[0], places[-1] - along) + np.median(np.diff(places))
    return fade(inside, min(2 * wavelength, 0.15 * np.ptp(places)), 0.0)


def receiver_shadow(model: ElasticModel, shot: Shot) -> NDArray[np.float32]:
    """``[x, z]`` weights that remove the receivers' own imprint from an image.

    Each is a point source of the reversed wave. Geophones on or in rock see nothing of the water.
    """
    weights = np.ones(model.shape, np.float32)
    cells = (model.dx, model.dz)
    around = np.mgrid[-_SHADOW : _SHADOW + 1, -_SHADOW : _SHADOW + 1].reshape(2, -1).T
    near = model.nearest_nodes(shot.receivers[:, None] + around * cells)
    np.minimum.at(weights, near, fade(np.hypot(*around.T), _SHADOW, 2))
    if not model.fluid[geophone_nodes(model, shot.receivers)].any():
        weights[np.logical_and.accumulate(model.fluid, axis=1)] = 0
    return weights
