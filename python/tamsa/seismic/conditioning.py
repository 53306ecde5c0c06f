"""New models from old: smoothing for migration, and anisotropy from density."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from tamsa.arrays import real_array
from tamsa.errors import InputError
from tamsa.seismic.model import ElasticModel

_Floats = NDArray[np.float64]


def smooth(model: ElasticModel, length: float | tuple[float, float]) -> ElasticModel:
    """A Gaussian average of the model that keeps travel times, and the sea floor sharp.

    Velocities are averaged as slownesses, and tilt as the direction of an axis. Fluid nodes are
    averaged only with fluid ones, and solid with solid.

    Parameters
    ----------
    length
        The Gaussian's standard deviation in m: one number, or one along x and one along z.
    """
    lengths = real_array("length", length)
    if lengths.shape not in ((), (2,)) or not np.all(np.isfinite(lengths) & (lengths >= 0)):
        raise InputError(f"length is {length}. Give 0 or more in m, or one such for x and for z.")
    sigma = lengths / (model.dx, model.dz)
    radius = np.minimum(np.ceil(4 * sigma), model.shape).astype(int)

    def blur(grid: ArrayLike) -> _Floats:
        return ndimage.gaussian_filter(real_array("grid", grid), sigma, radius=radius.tolist())

    regions = [(inside, blur(inside)) for inside in (model.fluid, ~model.fluid) if inside.any()]

    def mean(grid: ArrayLike) -> _Floats:
        result = np.array(grid, np.float64)
        for inside, weight in regions:
            if np.ptp(result[inside]):
                np.divide(blur(result * inside), weight, out=result, where=inside)
        return result

    def velocity(grid: ArrayLike) -> _Floats:
        return _inverse(mean(_inverse(np.asarray(grid, np.float64))))

    tilt: ArrayLike = model.tilt
    if np.ptp(model.tilt):
        # 89° and -89° are nearly one axis, and the tilt of an isotropic node means nothing.
        weight = np.abs(model.epsilon) + np.abs(model.delta) + 1e-9
        angle = 2 * np.radians(model.tilt, dtype=np.float64)
        tilt = (
            np.degrees(np.arctan2(mean(weight * np.sin(angle)), mean(weight * np.cos(angle)))) / 2
        )
    return ElasticModel(
        velocity(model.vp),
        velocity(model.vs),
        mean(model.rho),
        spacing=model.spacing,
        origin=model.origin,
        epsilon=mean(model.epsilon),
        delta=mean(model.delta),
        tilt=tilt,
    )


def anisotropy_from_density(
    model: ElasticModel,
    *,
    epsilon: tuple[float, float] | None = None,
    delta: tuple[float, float] | None = None,
) -> ElasticModel:
    """The model with Thomsen parameters that are linear in density, and 0 in fluids.

    Parameters
    ----------
    epsilon, delta
        (a, b) in a·rho + b, with rho in kg/m³. None keeps the model's own values.
    """

    def line(name: str, coefficients: tuple[float, float] | None, own: ArrayLike) -> ArrayLike:
        if coefficients is None:
            return own
        if (pair := real_array(name, coefficients)).shape != (2,):
            raise InputError(f"{name} is {coefficients}. Give (a, b), for a·rho + b.")
        grid = np.where(model.fluid, 0, pair[0] * model.rho + pair[1])
        if (largest := np.abs(grid).max()) > 10:
            raise InputError(
                f"{name} from density reaches {largest:.0f}. The slope is per kg/m³: "
                "divide one per g/cm³ by 1000."
            )
        return grid

    return ElasticModel(
        model.vp,
        model.vs,
        model.rho,
        spacing=model.spacing,
        origin=model.origin,
        epsilon=line("epsilon", epsilon, model.epsilon),
        delta=line("delta", delta, model.delta),
        tilt=model.tilt,
    )


def _inverse(grid: _Floats) -> _Floats:
    return np.divide(1, grid, out=np.zeros_like(grid), where=grid > 0)
