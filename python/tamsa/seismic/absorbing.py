"""The absorbing layer: a convolutional PML, multiaxial where a plain one would grow."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamsa.seismic.model import ElasticModel, Stiffness

_POWER = 4  # of the depth into the layer, in its damping


class Side(NamedTuple):
    """One side's layer."""

    cells: int
    rate: float
    """The damping of derivatives across the layer, at its outer edge, in 1/s."""
    ratio: float
    """The damping of derivatives along the layer, as a share of that."""


def side(
    model: ElasticModel, stiffness: Stiffness, axis: int, end: int, cells: int, guided: bool
) -> Side:
    """The layer of `cells` at `end` (0 or -1) of `axis`. `guided` says that it meets a surface."""
    if not cells:
        return Side(0, 0.0, 0.0)
    edge = (end, slice(None)) if axis == 0 else (slice(None), end)
    media = np.unique(np.stack([c[edge] / model.rho[edge] for c in stiffness], axis=1), axis=0)
    angles = np.linspace(0, np.pi, 360, endpoint=False)
    speeds = _phase_speeds(media, angles)

    # A wave grows in a plain layer if its energy and its phase cross it in opposite directions
    # (Bécache et al. 2003). Damping along the layer as well outweighs that (Meza-Fajardo and
    # Papageorgiou 2008). `share` is slowness times group velocity across the layer; with the same
    # along it, that sums to 1.
    logs = np.log(speeds[speeds.min(axis=1) > 1e-4 * speeds.max()])
    turning = (np.roll(logs, -1, axis=1) - np.roll(logs, 1, axis=1)) / (2 * angles[1])
    share = np.cos(angles) ** 2 - np.cos(angles) * np.sin(angles) * turning
    least = min((share if axis == 0 else 1 - share).min(), 0.0)
    ratio = 1.5 * -least / (1 - least)
    # Layers and surfaces guide waves that can run backwards too.
    if media[:, 5].any() and (guided or len(media) > 1):
        ratio += 0.02
    ratio = min(float(ratio), 1.0) if ratio > 1e-4 else 0.0

    # Strong damping is what catches grazing waves, but the part along the layer reflects them.
    decades = min(2 + 0.6 * cells, 18) / min(1 + 8 * ratio, 2.5)
    thickness = cells * (model.dx, model.dz)[axis]
    rate = (_POWER + 1) / 2 * speeds.max() * decades * np.log(10) / thickness
    return Side(cells, float(rate), ratio)


def _phase_speeds(media: NDArray[np.float64], angles: NDArray[np.float64]) -> NDArray[np.float64]:
    """``[medium and mode, angle from +x]``, for rows of stiffness over density."""
    fast, slow = christoffel(Stiffness(*media.T[:, :, None]), np.cos(angles), np.sin(angles))
    return np.asarray(np.sqrt(np.maximum(np.concatenate([fast, slow]), 0)))


def christoffel(
    c: Stiffness, kx: float | NDArray[np.float64], kz: float | NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """ρω² of the qP and the qS wave of wavenumber (kx, kz)."""
    xx = c.c11 * kx**2 + 2 * c.c15 * kx * kz + c.c55 * kz**2
    zz = c.c55 * kx**2 + 2 * c.c35 * kx * kz + c.c33 * kz**2
    xz = c.c15 * kx**2 + (c.c13 + c.c55) * kx * kz + c.c35 * kz**2
    mean, split = (xx + zz) / 2, np.hypot((xx - zz) / 2, xz)
    return mean + split, mean - split


def profile(first: Side, last: Side, nodes: int, time_step: float) -> NDArray[np.float32]:
    """What a step leaves of the derivatives at each of `nodes` along one axis, layers included.

    The rows are for derivatives along this axis, at the nodes and half a cell on, and then the same
    for derivatives along the other axis.
    """
    places = np.arange(nodes) + np.array([[0], [0.5]])
    damping = np.zeros((2, 2, nodes))
    for layer, depth in ((first, first.cells - places), (last, places - (nodes - 1 - last.cells))):
        if layer.cells:
            share = np.clip((depth - 0.5) / layer.cells, 0, 1)
            damping[0] += layer.rate * share**_POWER
            damping[1] += layer.rate * layer.ratio * share**_POWER
    return np.exp(-time_step * damping).reshape(4, nodes).astype(np.float32)


def memory_kept(frequency: float, time_step: float) -> float:
    """What a step leaves of the layer's memory, for a wavelet of this dominant frequency in Hz."""
    return float(np.exp(-2 * frequency * time_step))
