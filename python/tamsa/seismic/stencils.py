"""Finite-difference weights on a staggered grid, in the interior and under a free surface."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

ORDERS = (2, 4, 8)

Weights = NDArray[np.float64]


def interpolation(order: int) -> Weights:
    """Lagrange's weights for the pairs of points around a midpoint, innermost first."""
    squares = (np.arange(order // 2) + 0.5) ** 2
    others = [np.delete(squares, k) for k in range(order // 2)]
    return np.array([np.prod(o / (o - s)) / 2 for o, s in zip(others, squares, strict=True)])


def derivative(order: int) -> Weights:
    """The weights of the differences across those pairs, at unit spacing."""
    return np.asarray(interpolation(order) / (np.arange(order // 2) + 0.5))


def to_half(order: int, size: int) -> sparse.csr_array:
    """The derivative from nodes to the points half a cell on, with zeros beyond the ends."""
    half = derivative(order)
    diagonals = np.repeat(np.concatenate([-half[::-1], half])[:, None], size, axis=1)
    offsets = np.arange(1 - half.size, half.size + 1)
    return sparse.dia_array((diagonals, offsets), shape=(size, size)).tocsr()


class Surface(NamedTuple):
    """How the top rows differ from the interior when row 0 is a free surface.

    Each row stands for its own thickness of medium, and holds the fields times the root of that.
    The derivative at the nodes is then the negative transpose of the one between them, as in the
    interior, so the scheme keeps its energy and its reciprocity in any medium.
    """

    to_half: Weights
    """What to add to the derivative half a cell below the nodes."""
    roots: Weights
    """``[2, row]``: the root of the thickness in cells, at the nodes and half a cell below."""
    mirrored: bool
    """Whether the fields continue above the surface as their mirror images."""


@cache
def surface(order: int, fluid: bool) -> Surface:
    """The free surface of a fluid, or of any medium."""
    rows = order // 2 + 4 if order > 2 else 1
    size = rows + order // 2
    plain = to_half(order, size + order).toarray()
    weighted, thickness = plain.copy(), np.ones((2, size + order))
    thickness[0, 0] = 0.5
    if fluid:
        # The pressure is odd about the surface, so its image is exact.
        above = to_half(order, 3 * size).toarray()[size : 2 * size, size - 1 : 0 : -1]
        weighted[:size, 1:size] -= above
    elif order > 2:
        block, extra = _fit_closure(weighted, thickness, rows)
        weighted[:rows, :rows] += block
        thickness[:, :rows] += extra
    roots = np.sqrt(thickness)
    change = weighted / np.outer(roots[1], roots[0]) - plain
    return Surface(change[:size, :size], roots[:, :size], fluid)


def _fit_closure(weighted: Weights, thickness: Weights, rows: int) -> tuple[Weights, Weights]:
    """Changes to the top of a derivative and to its rows' thicknesses that sum by parts.

    Mirroring a solid is only first-order accurate at the surface, and Rayleigh waves then need
    several times the points that body waves do. These rows are exact for quadratics, and as near
    as they can be for the waves that the interior resolves.
    """
    nodes = np.arange(len(weighted), dtype=np.float64)
    halves = nodes + 0.5
    eye = np.eye(rows)

    def conditions(f: NDArray[np.float64], slope: NDArray[np.float64]) -> NDArray[np.float64]:
        """Rows of [coefficients, value] that hold if both derivatives of f are exact."""
        zero = np.zeros((rows, rows))
        down = (thickness[1] * slope[1] - weighted @ f[0])[:rows]
        up = (thickness[0] * slope[0] + weighted.T @ f[1])[:rows] + eye[0] * f[0, 0]
        return np.block(
            [
                [np.kron(eye, f[0, :rows]), zero, -eye * slope[1, :rows], down[:, None]],
                [-np.kron(f[1, :rows], eye), -eye * slope[0, :rows], zero, up[:, None]],
            ]
        )

    z = np.array([nodes, halves])
    system = [1e5 * conditions(z**n, n * z ** max(n - 1, 0)) for n in range(3)]
    for k in np.linspace(0, 1, 13)[1:]:
        system.append(conditions(np.sin(k * z), k * np.cos(k * z)) / k**4)
        system.append(conditions(np.cos(k * z), -k * np.sin(k * z)) / k**4)
    # Small changes keep the stable time step that of the interior.
    unknowns = rows * (rows + 2)
    system.append(0.01 * np.eye(unknowns, unknowns + 1))
    stacked = np.concatenate(system)
    change = np.linalg.lstsq(stacked[:, :-1], stacked[:, -1])[0].astype(np.float64)
    return change[: rows * rows].reshape(rows, rows), change[rows * rows :].reshape(2, rows)
