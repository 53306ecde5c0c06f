"""The elastic earth model: velocities, density and anisotropy on a regular grid."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tamsa.arrays import real_array
from tamsa.errors import InputError, warn

Grid = NDArray[np.float32]
PROPERTIES = ("vp", "vs", "rho", "epsilon", "delta", "tilt")

# No earth material is this slow or this light in SI units, and none this fast or dense in km/s
# and g/cm³.
_SLOWEST = 20.0
_LIGHTEST = 25.0


class Stiffness(NamedTuple):
    """The plane-strain stiffness in Voigt notation, in Pa, in the x-z frame."""

    c11: NDArray[np.float64]
    c13: NDArray[np.float64]
    c15: NDArray[np.float64]
    c33: NDArray[np.float64]
    c35: NDArray[np.float64]
    c55: NDArray[np.float64]


class ElasticModel:
    """An isotropic, VTI or TTI medium on a regular grid, indexed ``[x, z]`` with z down.

    Node ``[i, j]`` lies at ``origin + spacing * (i, j)``, and interfaces lie midway between nodes.
    Each property is a 2-D array or anything that broadcasts to one, and is kept as a read-only
    float32 copy under its own name.

    Parameters
    ----------
    vp, vs
        Velocities along the symmetry axis in m/s. Where vs is 0 the medium is a fluid.
    rho
        Density in kg/m³.
    spacing
        Distance between nodes in m: one number, or (dx, dz).
    origin
        (x, z) of node ``[0, 0]`` in m.
    epsilon, delta
        Thomsen's (1986) parameters, by their exact definitions. Fluids are always isotropic.
    tilt
        Angle in degrees by which the symmetry axis turns from +z towards +x.
    """

    def __init__(
        self,
        vp: ArrayLike,
        vs: ArrayLike,
        rho: ArrayLike,
        *,
        spacing: float | tuple[float, float],
        origin: tuple[float, float] = (0, 0),
        epsilon: ArrayLike = 0,
        delta: ArrayLike = 0,
        tilt: ArrayLike = 0,
    ) -> None:
        steps = real_array("spacing", spacing)
        if steps.shape not in ((), (2,)) or not np.all(np.isfinite(steps) & (steps > 0)):
            raise InputError(f"spacing is {spacing}. Give a positive number in m, or (dx, dz).")
        self.dx, self.dz = (float(step) for step in np.broadcast_to(steps, 2))
        corner = real_array("origin", origin)
        if corner.shape != (2,) or not np.isfinite(corner).all():
            raise InputError(f"origin is {origin}. Give (x, z) in m.")
        self.origin = (float(corner[0]), float(corner[1]))

        grids = _on_one_grid(vp=vp, vs=vs, rho=rho, epsilon=epsilon, delta=delta, tilt=tilt)
        self.vp, self.vs, self.rho = grids["vp"], grids["vs"], grids["rho"]
        self.tilt = grids["tilt"]
        for name, grid in grids.items():
            self._refuse(~np.isfinite(grid), f"{name} is {{}}", "Fill the gaps first.", grid)
        self._check_isotropic_part()
        self.epsilon = self._in_solid_only("epsilon", grids["epsilon"], np.ndim(epsilon) > 0)
        self.delta = self._in_solid_only("delta", grids["delta"], np.ndim(delta) > 0)
        self._check_anisotropy()

    @property
    def shape(self) -> tuple[int, int]:
        """The number of nodes along x and along z."""
        nx, nz = self.vp.shape
        return nx, nz

    @property
    def spacing(self) -> float | tuple[float, float]:
        """The distance between nodes in m: one number if `dx` equals `dz`, or else both."""
        return self.dx if self.dx == self.dz else (self.dx, self.dz)

    @property
    def x(self) -> NDArray[np.float64]:
        """The nodes' horizontal positions in m."""
        return self.origin[0] + self.dx * np.arange(self.shape[0], dtype=np.float64)

    @property
    def z(self) -> NDArray[np.float64]:
        """The nodes' depths in m."""
        return self.origin[1] + self.dz * np.arange(self.shape[1], dtype=np.float64)

    @property
    def fluid(self) -> NDArray[np.bool_]:
        """Where vs is 0."""
        return np.equal(self.vs, 0)

    def __repr__(self) -> str:
        nx, nz = self.shape
        return f"<ElasticModel {nx} x {nz}, spacing={self.spacing}, origin={self.origin}>"

    def place(self, node: tuple[int, int]) -> str:
        """The position of a node as text, for messages."""
        return f"({self.x[node[0]]:.10g}, {self.z[node[1]]:.10g}) m"

    def nearest_nodes(self, positions: NDArray[np.float64]) -> tuple[NDArray[np.intp], ...]:
        """An index into the grids for positions in m, whose last axis holds x and z."""
        nodes = np.floor((positions - self.origin) / (self.dx, self.dz) + 0.5).astype(np.intp)
        return tuple(np.moveaxis(np.clip(nodes, 0, np.subtract(self.shape, 1)), -1, 0))

    def stiffness(self, *, tilted: bool = True) -> Stiffness:
        """The stiffness at the nodes; with ``tilted=False``, in the frame of the symmetry axis."""
        rho = self.rho.astype(np.float64)
        c33, c55 = rho * self.vp * self.vp, rho * self.vs * self.vs
        c11 = c33 + 2 * c33 * self.epsilon
        c13 = np.sqrt(np.maximum((c33 - c55) * (c33 - c55 + 2 * c33 * self.delta), 0)) - c55
        if not (tilted and self.tilt.any()):
            zero = np.broadcast_to(0.0, self.shape)
            return Stiffness(c11, c13, zero, c33, zero, c55)
        # A rotation leaves two combinations alone, and turns two others by twice and four times
        # its angle.
        angle = np.radians(self.tilt, dtype=np.float64)
        twofold = (c11 - c33) / 2
        fourfold = (c11 + c33 - 2 * c13 - 4 * c55) / 8
        isotropic = (self.epsilon == 0) & (self.delta == 0)
        fourfold[isotropic] = 0
        cos2, sin2 = twofold * np.cos(2 * angle), twofold * np.sin(2 * angle)
        cos4, sin4 = fourfold * (np.cos(4 * angle) - 1), fourfold * np.sin(4 * angle)
        mean = (c11 + c33) / 2 + cos4
        return Stiffness(
            mean + cos2, c13 - cos4, -sin2 / 2 - sin4, mean - cos2, -sin2 / 2 + sin4, c55 - cos4
        )

    def _refuse(self, bad: NDArray[np.bool_], what: str, advice: str, *grids: Grid) -> None:
        """Raise if any node is `bad`, with the first one's values of `grids` put into `what`."""
        if not bad.any():
            return
        i, j = (int(index) for index in np.unravel_index(bad.argmax(), bad.shape))
        others = int(bad.sum()) - 1
        raise InputError(
            what.format(*(f"{grid[i, j]:g}".replace("nan", "NaN") for grid in grids))
            + f" at {self.place((i, j))}, node [{i}, {j}]"
            + (f", and {others} more nodes are wrong too. " if others else ". ")
            + advice
        )

    def _check_isotropic_part(self) -> None:
        vp, vs, rho = self.vp, self.vs, self.rho
        self._refuse(vp <= 0, "vp is {} m/s", "It must be positive.", vp)
        self._refuse(vs < 0, "vs is {} m/s", "It must be positive, or 0 in a fluid.", vs)
        self._refuse(rho <= 0, "rho is {} kg/m³", "It must be positive.", rho)
        for name, grid, least, wrong, right in (
            ("vp", vp, _SLOWEST, "km/s", "m/s"),
            ("vs", vs, _SLOWEST / 2, "km/s", "m/s"),
            ("rho", rho, _LIGHTEST, "g/cm³", "kg/m³"),
        ):
            if 0 < grid.max() < least:
                raise InputError(
                    f"{name} is at most {grid.max():g}, which looks like {wrong}. "
                    f"Multiply it by 1000 to give {right}."
                )
        light = (rho < _LIGHTEST) & (vp > 1000)  # air is light, but slow
        self._refuse(light, "rho is {}", "That looks like g/cm³: give kg/m³.", rho)
        self._refuse(vs >= vp, "vs is {} m/s but vp is {} m/s", "vs must be the smaller.", vs, vp)

    def _in_solid_only(self, name: str, grid: Grid, given_by_node: bool) -> Grid:
        fluid = self.fluid
        if not grid[fluid].any():
            return grid
        if given_by_node or fluid.all():
            warn(f"{name} is not 0 where vs is 0. A fluid is isotropic, so 0 is used there.")
        grid = np.where(fluid, np.float32(0), grid)
        grid.flags.writeable = False
        return grid

    def _check_anisotropy(self) -> None:
        if self.epsilon.max() > 3:
            warn(f"epsilon reaches {self.epsilon.max():g}. It is a fraction, not a percentage.")
        self._refuse(
            1 + 2 * self.delta < (self.vs / self.vp) ** 2 - 1e-6,
            "delta is {}, too low for vp {} m/s and vs {} m/s,",
            "No real stiffness has it: delta must be at least (vs²/vp² - 1)/2.",
            *(self.delta, self.vp, self.vs),
        )
        c = self.stiffness(tilted=False)
        self._refuse(
            c.c13 * c.c13 > c.c11 * c.c33 * (1 + 1e-12),
            "epsilon {} and delta {}, with vp {} m/s and vs {} m/s, are not physical",
            "The stiffness is not positive definite (c13² > c11·c33): "
            "raise epsilon or lower delta.",
            *(self.epsilon, self.delta, self.vp, self.vs),
        )


def _on_one_grid(**properties: ArrayLike) -> dict[str, Grid]:
    """Read-only copies of `properties`, broadcast to one 2-D shape."""
    arrays = {
        name: np.array(real_array(name, value, np.float32), order="C")
        for name, value in properties.items()
    }
    shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items() if array.ndim)
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        raise InputError(f"The model's arrays differ in shape: {shapes}.") from None
    if len(shape) != 2 or min(shape) < 2:
        raise InputError(
            "A model needs a 2-D array, indexed [x, z], of at least 2 x 2 nodes, but it was given "
            f"{shapes or 'only single numbers'}."
        )
    return {name: np.broadcast_to(array, shape) for name, array in arrays.items()}
