"""A model on the staggered grid: its coefficients, its absorbing layers and its stable step.

The normal stresses sit on the nodes, vx half a cell to the right of them, vz half a cell below, and
the shear stress at the corners between them.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from tamsa.arrays import one_of, positive, whole
from tamsa.errors import InputError
from tamsa.parallel import require_memory
from tamsa.seismic import absorbing, resampling, stencils
from tamsa.seismic.model import ElasticModel, Grid, Stiffness
from tamsa.seismic.survey import Shot

# Points per shortest wavelength that keep each order's error in phase velocity near 2 %.
_POINTS_PER_WAVELENGTH = {2: 9.0, 4: 4.2, 8: 3.0}


@dataclass(frozen=True)
class Tables:
    """All that a propagator needs, in units that make velocities and stresses alike in size."""

    derivative: list[float]
    interpolation: list[float]
    aspect: float
    grids: list[Grid]
    coupling: list[Grid] | None
    profiles: list[Grid]
    keep: float
    floor: list[int]
    surface: Grid | None


def undersampling(model: ElasticModel, order: int, shot: Shot) -> str | None:
    """A warning's text, if the grid is too coarse for the shortest waves of `shot`."""
    slowest = np.where(model.fluid, model.vp, model.vs)
    if (sagging := model.delta > model.epsilon).any():
        # qS is then slowest near 45° from the axis.
        c = Stiffness(*(m[sagging] / model.rho[sagging] for m in model.stiffness(tilted=False)))
        for angle in np.radians([35, 40, 45, 50, 55]):
            speed = np.sqrt(
                np.maximum(absorbing.christoffel(c, np.sin(angle), np.cos(angle))[1], 0)
            )
            slowest[sagging] = np.minimum(slowest[sagging], speed)
    i, j = (int(index) for index in np.unravel_index(slowest.argmin(), model.shape))
    frequency, spacing = shot.highest_frequency, max(model.dx, model.dz)
    points, needed = slowest[i, j] / frequency / spacing, _POINTS_PER_WAVELENGTH[order]
    if points >= needed:
        return None
    return (
        f"The grid has {points:.2g} points per wavelength where order {order} needs "
        f"{needed:g}: {'P' if model.fluid[i, j] else 'S'} travels at {slowest[i, j]:.0f} m/s at "
        f"{model.place((i, j))} and the wavelet reaches {frequency:.3g} Hz. Such waves will "
        f"disperse. A spacing of {spacing * points / needed:.2g} m, or a lower frequency, "
        "avoids that."
    )


class Scheme:
    """The finite differences of one model, whatever the shot.

    Attributes
    ----------
    corner
        The model's first node on the grid, which includes the absorbing layers.
    impedance
        The unit, in Pa per m/s, in which the propagator holds stresses.
    stable_step
        The longest stable time step in s.
    """

    def __init__(self, model: ElasticModel, order: int, layer: int, free_surface: bool) -> None:
        one_of("order", order, stencils.ORDERS)
        layer = whole("absorbing", layer, 0)
        self.model, self.order = model, int(order)
        self.corner = (layer, 0 if free_surface else layer)
        self._padding = ((layer, layer), (self.corner[1], layer))
        self.shape = (model.shape[0] + 2 * layer, model.shape[1] + layer + self.corner[1])
        require_memory(200 * math.prod(self.shape), "A grid of {} x {} nodes".format(*self.shape))

        self.surface = None
        if free_surface:
            self.surface = stencils.surface(self.order, bool(model.fluid[:, : order // 2].all()))
            if self.shape[1] < len(self.surface.to_half):
                raise InputError(
                    f"A free surface at order {order} needs {len(self.surface.to_half)} rows of "
                    f"model and absorbing layer, but there are {self.shape[1]}."
                )

        stiffness = model.stiffness()
        self._sides = [
            [
                absorbing.side(model, stiffness, axis, end, cells, free_surface and axis == 0)
                for end, cells in zip((0, -1), self._padding[axis], strict=True)
            ]
            for axis in (0, 1)
        ]
        self.impedance = float(np.mean(model.rho * model.vp, dtype=np.float64))
        self._stagger(stiffness)
        self._find_stable_step(stiffness)

    def time_step(self, shot: Shot, wanted: float | None) -> float:
        """The step in s for `shot`: `wanted` if that is stable, or else one chosen for it."""
        if wanted is None:
            return min(self._safe_step, resampling.longest_step(shot.highest_frequency))
        if positive("time_step", wanted, "s") > self.stable_step:
            unit = 10.0 ** (math.floor(math.log10(self.stable_step)) - 2)
            raise InputError(
                f"time_step {wanted:g} s is unstable: {self._limit}. "
                f"Use {math.floor(self.stable_step / unit) * unit:.3g} s or less, "
                "or leave it unset."
            )
        return float(wanted)

    def tables(self, time_step: float, frequency: float) -> Tables:
        """The coefficients for a step in s, with layers tuned to a dominant frequency in Hz."""
        light = time_step / self.model.dx * self.impedance
        stiff = time_step / self.model.dx / self.impedance
        profiles = [
            absorbing.profile(first, last, nodes, time_step)
            for (first, last), nodes in zip(self._sides, self.shape, strict=True)
        ]
        keep = absorbing.memory_kept(frequency, time_step)
        # The floor's correction is not damped, so it must end where z derivatives come to be.
        floor = self._floor() * (profiles[0][3] >= keep)
        return Tables(
            derivative=stencils.derivative(self.order).tolist(),
            interpolation=stencils.interpolation(self.order).tolist(),
            aspect=self.model.dx / self.model.dz,
            grids=[b * light for b in self.buoyancy] + [c * stiff for c in self._moduli],
            coupling=self._coupling and [k * math.sqrt(stiff) for k in self._coupling],
            profiles=profiles,
            keep=keep,
            floor=floor.tolist(),
            surface=self.surface and self.surface.to_half.astype(np.float32, order="C"),
        )

    def _floor(self) -> NDArray[np.intp]:
        """The first solid row under the top-most fluid in each column of vx, or 0 for none."""
        solid = self._moduli[3] > 0
        rows = (solid[:, 1:] & ~solid[:, :-1]).argmax(axis=1) + 1
        columns = np.arange(len(rows))
        found = solid[columns, rows] & ~solid[columns, rows - 1]
        if self.surface and not self.surface.mirrored:
            found &= rows >= len(self.surface.to_half)
        return np.where(found, rows, 0)

    def _padded(self, grid: NDArray[np.generic], beyond: int = 0) -> NDArray[np.float32]:
        """`grid` continued through the layers, and for `beyond` more nodes right and down."""
        widths = [(before, after + beyond) for before, after in self._padding]
        return np.pad(np.ascontiguousarray(grid), widths, "edge")

    def _stagger(self, c: Stiffness) -> None:
        rho = self._padded(self.model.rho, 1)
        beside = (rho[1:, :-1], rho[:-1, 1:])
        self.buoyancy: list[Grid] = [2 / (rho[:-1, :-1] + other) for other in beside]
        with np.errstate(divide="ignore"):
            soft = 1 / self._padded(c.c55.astype(np.float32), 1)
        c55 = 4 / (soft[:-1, :-1] + soft[1:, :-1] + soft[:-1, 1:] + soft[1:, 1:])
        c11, c13, c33 = (self._padded(m.astype(np.float32)) for m in (c.c11, c.c13, c.c33))
        self._moduli: list[Grid] = [c11, c13, c33, c55.astype(np.float32)]

        self._coupling = None
        root = np.sqrt(np.where(c.c55 > 0, c.c55, np.inf))
        k15, k35 = c.c15 / root, c.c35 / root
        if max(np.abs(k15).max(), np.abs(k35).max()) > 1e-7 * np.sqrt(c.c33.max()):
            self._coupling = [self._padded(k.astype(np.float32)) for k in (k15, k35)]
            self._coupling.append(np.sqrt(c55))

        if self.surface:
            # With no traction on the surface, its stretching alone gives its one stress.
            a, b = k15[:, 0], k35[:, 0]
            across, down = c.c13[:, 0] - a * b, c.c33[:, 0] - b * b
            along = np.maximum(c.c11[:, 0] - a * a - across**2 / down, 0) * (c.c55[:, 0] > 0)
            self.surface_relief = np.pad(across / down, self._padding[0], "edge")
            c11[:, 0] = np.pad(along, self._padding[0], "edge")
            for grid in (c13, c33, *(self._coupling or [])[:2]):
                grid[:, 0] = 0

    def _find_stable_step(self, c: Stiffness) -> None:
        model = self.model
        reach = 2 * np.abs(stencils.derivative(self.order)).sum()
        kx, kz = reach / model.dx, reach / model.dz
        squares = absorbing.christoffel(c, kx, kz)[0]
        if self._coupling:
            squares = np.maximum(squares, absorbing.christoffel(c, kx, -kz)[0])
        squares /= model.rho
        i, j = (int(index) for index in np.unravel_index(squares.argmax(), model.shape))
        highest = float(squares[i, j])
        self._limit = f"vp reaches {model.vp[i, j]:.0f} m/s at {model.place((i, j))}"
        if model.epsilon[i, j] or model.delta[i, j]:
            speed = math.sqrt(highest) / math.hypot(kx, kz)
            self._limit += f", or {speed:.0f} m/s along the grid's diagonal"

        bound, node = self._bound_at_contrasts(highest)
        if bound > 1.05 * highest:
            self._limit = f"the contrast near {model.place(node)} needs a shorter one"
        self.stable_step = 2 / math.sqrt(max(highest, bound))
        self._safe_step = self.stable_step * (0.9 if self._coupling else 0.95)

    def _bound_at_contrasts(self, expected: float) -> tuple[float, tuple[int, int]]:
        """A bound on the grid's highest ω², and the model's node that sets it.

        Where a long stencil links light to stiff cells, as from air to rock, the grid rings faster
        than any of its media would. For the operator A with its signs dropped, max(A·u/u) bounds
        ω² for any positive u, and iterating tightens that towards `expected`.
        """
        nx, nz = self.shape
        x_half, z_half = stencils.to_half(self.order, nx), stencils.to_half(self.order, nz)
        if self.surface:
            rows, columns = np.nonzero(change := self.surface.to_half)
            z_half = z_half + sparse.csr_array((change[rows, columns], (rows, columns)), (nz, nz))
        # Typed loosely, as the stubs cannot tell that sparse times dense is dense.
        xh: Any = abs(x_half / self.model.dx).astype(np.float32)
        zn: Any = abs(z_half / self.model.dz).astype(np.float32)
        xn, zh = xh.T, zn.T
        (bx, bz), (c11, c13, c33, c55) = self.buoyancy, self._moduli
        c13 = np.abs(c13)
        ux, uz = np.sqrt(bx), np.sqrt(bz)
        for _ in range(12):
            exx, ezz, sxz = xn @ ux, uz @ zn, c55 * (ux @ zh + xh @ uz)
            ax = bx * (xh @ (c11 * exx + c13 * ezz) + sxz @ zn)
            az = bz * (xn @ sxz + (c13 * exx + c33 * ezz) @ zh)
            ratios = np.maximum(ax / ux, az / uz)
            bound = float(ratios.max())
            if bound < 1.02 * expected:
                break
            ux, uz = ax / bound + 0.01 * ux, az / bound + 0.01 * uz
        place = np.subtract(np.unravel_index(ratios.argmax(), self.shape), self.corner)
        i, j = np.clip(place, 0, np.subtract(self.model.shape, 1))
        return bound, (int(i), int(j))
