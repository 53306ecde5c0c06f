"""The part of a model that one shot is confined to."""

import math

import numpy as np
from numpy.typing import NDArray

from tamsa.arrays import finite
from tamsa.errors import InputError
from tamsa.seismic.model import PROPERTIES, ElasticModel
from tamsa.seismic.resampling import fade
from tamsa.seismic.survey import Shot


def columns(model: ElasticModel, shot: Shot, aperture: float | None) -> slice:
    """The columns within `aperture` in m of the span of the sources and receivers, or all."""
    nx = model.shape[0]
    if aperture is None:
        return slice(0, nx)
    if (aperture := finite("aperture", aperture, "m")) < 0:
        raise InputError(f"aperture is {aperture:g} m. Give 0 or more.")
    first, last = (_span(shot) + np.array([-aperture, aperture]) - model.origin[0]) / model.dx
    return slice(max(math.ceil(first) - 1, 0), min(math.floor(last) + 2, nx))


def crop(model: ElasticModel, columns: slice) -> ElasticModel:
    """Those `columns` of the model, in their places."""
    if columns == slice(0, model.shape[0]):
        return model
    return ElasticModel(
        spacing=model.spacing,
        origin=(model.x[columns.start], model.origin[1]),
        **{name: getattr(model, name)[columns] for name in PROPERTIES},
    )


def taper(model: ElasticModel, columns: slice, shot: Shot) -> NDArray[np.float64]:
    """Weights for `columns` that fade the aperture's outer half, lest its edge show in a stack."""
    x, span = model.x[columns], _span(shot)
    weights = np.ones(x.size)
    if columns.start > 0:
        weights *= fade(x, (x[0] + span[0]) / 2, x[0] - model.dx)
    if columns.stop < model.shape[0]:
        weights *= fade(x, (x[-1] + span[1]) / 2, x[-1] + model.dx)
    return weights


def _span(shot: Shot) -> NDArray[np.float64]:
    x = np.concatenate([shot.sources[:, 0], shot.receivers[:, 0]])
    return np.array([x.min(), x.max()])
