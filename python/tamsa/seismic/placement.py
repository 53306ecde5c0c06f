"""Sources and receivers at any position, as weights on the staggered grid."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamsa.errors import InputError
from tamsa.seismic.model import ElasticModel
from tamsa.seismic.scheme import Scheme
from tamsa.seismic.survey import Component, Shot

VX, VZ, SXX, SZZ = range(4)

_RADIUS = 4
_AROUND = np.arange(1 - _RADIUS, _RADIUS + 1)
# How far in cells a position may be from the sea floor and count as on it.
_ON_FLOOR = 0.25
# The ratio of shear moduli from which a contact counts as sharp.
_SHARP = 2.0

Floats = NDArray[np.float64]


class Taps(NamedTuple):
    """Links between traces and the grid."""

    traces: int
    points: NDArray[np.uint32]
    """Rows of trace, field, x and z."""
    weights: Floats


def windowed_sinc(distance: Floats) -> Floats:
    """Hicks's (2002) interpolator, right to 0.15 % down to four points per wavelength."""
    window = np.i0(6.31 * np.sqrt(np.maximum(1 - (distance / _RADIUS) ** 2, 0))) / np.i0(6.31)
    return np.sinc(distance) * window


def check_inside(model: ElasticModel, shot: Shot) -> None:
    """Refuse a shot with a source or receiver outside the model."""
    low, high = np.array(model.origin), np.array([model.x[-1], model.z[-1]])
    slack = 1e-3 * np.array([model.dx, model.dz])
    for name, positions in (("Source", shot.sources), ("Receiver", shot.receivers)):
        outside = np.flatnonzero(((positions < low - slack) | (positions > high + slack)).any(1))
        if outside.size:
            x, z = positions[outside[0]]
            raise InputError(
                f"{name} {outside[0]} at ({x:.10g}, {z:.10g}) m is outside the model, which spans "
                f"x from {low[0]:.10g} to {high[0]:.10g} m and z from {low[1]:.10g} to "
                f"{high[1]:.10g} m"
                + (f"; {outside.size} are outside." if outside.size > 1 else ".")
            )


def geophone_nodes(model: ElasticModel, positions: Floats) -> tuple[NDArray[np.intp], ...]:
    """The nodes whose medium geophones move with: on the sea floor, the solid below."""
    return model.nearest_nodes(np.add(positions, (0, _ON_FLOOR * model.dz)))


def receivers(scheme: Scheme, positions: Floats, components: Sequence[Component]) -> Taps:
    """Taps that give each position's component, in m/s or Pa."""
    points, weights = _taps(scheme, positions, components)
    weights[points[:, 1] >= SXX] *= -scheme.impedance / 2
    return Taps(len(positions), points, weights)


def sources(scheme: Scheme, positions: Floats, components: Sequence[Component]) -> Taps:
    """Taps that give the fields' rates of change: for a force in N/m where the component is a
    velocity, and for a moment rate in N/s where it is the pressure."""
    points, weights = _taps(scheme, positions, components)
    _, field, x, z = points.T
    weights /= scheme.model.dx * scheme.model.dz
    weights[field >= SXX] /= -scheme.impedance
    for velocity in (VX, VZ):
        some = field == velocity
        weights[some] *= scheme.buoyancy[velocity][x[some], z[some]]
    if scheme.surface:
        # The surface gives way: it takes no σzz, and loses the σxx that goes with that.
        weights[(z == 0) & (field == SZZ)] = 0
        along = (z == 0) & (field == SXX)
        weights[along] *= 1 - scheme.surface_relief[x[along]]
    return Taps(len(positions), points, weights)


def _taps(
    scheme: Scheme, positions: Floats, components: Sequence[Component]
) -> tuple[NDArray[np.uint32], Floats]:
    model = scheme.model
    cells = (positions - model.origin) / (model.dx, model.dz)
    cells = np.clip(cells, 0, np.subtract(model.shape, 1)) + scheme.corner
    points, weights = [], []
    for component, fields in (("vx", [VX]), ("vz", [VZ]), ("pressure", [SXX, SZZ])):
        traces = np.flatnonzero(np.array(components) == component)
        x, z, weight = _stencils(scheme, cells[traces], fields[0])
        used = (np.abs(weight) > 1e-9) & (x >= 0) & (x < scheme.shape[0]) & (z < scheme.shape[1])
        used &= z >= 0
        if scheme.surface:
            near = used & (z < len(scheme.surface.to_half))
            weight[near] /= scheme.surface.roots[int(component == "vz"), z[near]]
        trace = np.broadcast_to(traces[:, None, None], used.shape)[used]
        for field in fields:
            points.append(np.stack([trace, np.full_like(trace, field), x[used], z[used]], axis=1))
            weights.append(weight[used])
    return np.concatenate(points).astype(np.uint32), np.concatenate(weights)


def _stencils(
    scheme: Scheme, cells: Floats, field: int
) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """Columns, rows and weights, each ``[position, 8, 8]``, that interpolate `field`."""
    at = cells - (0.5 * (field == VX), 0.5 * (field == VZ))
    base = np.floor(at + 1e-9).astype(np.intp)
    x, z = np.broadcast_arrays(
        base[:, 0, None, None] + _AROUND[:, None], base[:, 1, None, None] + _AROUND
    )
    depth = at[:, 1, None, None]
    down = windowed_sinc(z - depth)

    usable = np.ones(z.shape, bool)
    if field != VZ:
        usable = _in_same_phase(scheme, cells, x, z, field) & _in_same_bed(scheme, cells, x, z)
    if scheme.surface and scheme.surface.mirrored:
        # vz is even about a fluid's surface, and the other fields are odd.
        down = np.where(z < 0, down if field == VZ else -down, down)
        down[z == 0] *= field == VZ
        image = np.where(z < 0, -z - (field == VZ), z)
    else:
        image = z
        if scheme.surface:
            usable &= z >= 0
    broken = ~usable.all(axis=2) & usable.any(axis=2)
    if broken.any():
        offsets = np.broadcast_to(z - depth, z.shape)[broken]
        down[broken] = _one_sided(offsets, usable[broken], smooth=field == VZ)
    return x, image, windowed_sinc(x - at[:, 0, None, None]) * down


def _in_same_phase(
    scheme: Scheme, cells: Floats, x: NDArray[np.intp], z: NDArray[np.intp], field: int
) -> NDArray[np.bool_]:
    """Which points are fluid or solid as each position is: vx and the pressure jump between them.

    On the sea floor itself a geophone moves with the solid, and a hydrophone feels the water.
    """

    def fluid(x: NDArray[np.intp], z: NDArray[np.intp]) -> NDArray[np.bool_]:
        return np.equal(_rigidity(scheme, x, z), 0)

    column = np.floor(cells[:, 0] + 0.5).astype(np.intp)
    above, below = (
        fluid(column, np.floor(cells[:, 1] + 0.5 + shift).astype(np.intp))
        for shift in (-_ON_FLOOR, _ON_FLOOR)
    )
    wet = (above & below if field == VX else above | below)[:, None, None]
    same = fluid(x, z) == wet
    # On a step in the floor vx is the normal component, which both sides share.
    return np.asarray(same | (fluid(x + 1, z) == wet) if field == VX else same)


def _in_same_bed(
    scheme: Scheme, cells: Floats, x: NDArray[np.intp], z: NDArray[np.intp]
) -> NDArray[np.bool_]:
    """Which points are on each position's side of a sharp contact of two thick, solid beds.

    There vx has a kink and the pressure jumps. On the contact itself the stiffer side counts.
    """
    rigidity = _rigidity(scheme, x, z)
    upper, lower = rigidity[..., _RADIUS - 3 : _RADIUS], rigidity[..., _RADIUS : _RADIUS + 3]
    soft_above = upper.max(axis=2) * _SHARP < lower.min(axis=2)
    soft_below = lower.max(axis=2) * _SHARP < upper.min(axis=2)
    sharp = (soft_above | soft_below) & (rigidity.min(axis=2) > 0)
    below = cells[:, 1, None] - z[..., _RADIUS - 1] > np.where(soft_above, 0.499, 0.501)
    return np.asarray(~sharp[..., None] | ((_AROUND > 0) == below[..., None]))


def _rigidity(scheme: Scheme, x: NDArray[np.intp], z: NDArray[np.intp]) -> NDArray[np.float32]:
    model = scheme.model
    i = np.clip(x - scheme.corner[0], 0, model.shape[0] - 1)
    j = np.clip(z - scheme.corner[1], 0, model.shape[1] - 1)
    return model.rho[i, j] * model.vs[i, j] ** 2


def _one_sided(offsets: Floats, usable: NDArray[np.bool_], smooth: bool) -> Floats:
    """Lagrange's weights, over the `usable` points nearest to offset 0 in each row.

    Only a `smooth` field is extrapolated by more than a parabola, and none is extrapolated by
    more than a cell.
    """
    distance = np.where(usable, np.abs(offsets), np.inf)
    nearest = np.take_along_axis(offsets, distance.argmin(axis=1)[:, None], axis=1)
    fewer = np.minimum((usable & (offsets <= 0)).sum(axis=1), (usable & (offsets >= 0)).sum(axis=1))
    count = np.where((fewer > 0) | smooth, np.maximum(2 * fewer, 4), 3)[:, None]
    chosen = usable & (distance.argsort(axis=1).argsort(axis=1) < count)
    offsets = offsets - (nearest - np.clip(nearest, -1, 1))
    weights = chosen.astype(np.float64)
    for k in range(offsets.shape[1]):
        gap = np.arange(offsets.shape[1]) - k
        factor = -offsets[:, k, None] / np.where(gap == 0, 1, gap)
        weights *= np.where(chosen[:, k, None] & (gap != 0), factor, 1)
    return weights
