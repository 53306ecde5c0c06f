"""The symbols of all of a model's media as a few terms, each a weight map times a symbol."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamsa.errors import warn
from tamsa.parallel import require_memory
from tamsa.seismic.model import ElasticModel
from tamsa.seismic.separation import polarisation
from tamsa.seismic.separation.symbol import symbols

_MOST_TERMS = 32
_MOST_SAMPLES = 4000
_REWEIGHTINGS = 12
# Values in one batch of nodes: few enough to stay in the cache.
_BATCH = 2**15
# Zeros between the opposite edges of a field, in nodes, and the margin that makes them needless.
_GAP, _ENOUGH_MARGIN = 64, 20


class Terms(NamedTuple):
    """qP + i·qS = Σ weights[j] · ifft2(symbols[j] · fft2(wx + i·wz)), over the model's nodes."""

    symbols: NDArray[np.complex64]
    """[term, kx, kz], for 0 ≤ kx < Nyquist."""
    weights: NDArray[np.float32]
    """[term, part, x, z]: the real part and, only if the model is tilted, the imaginary one."""


def isotropic_terms(model: ElasticModel, margin: int) -> Terms:
    """The one term that gives the divergence and the curl."""
    shape = _transform_shape(model, margin, 1)
    symbol = symbols(np.ones((1, 2), np.complex128), shape, (model.dx, model.dz))
    return Terms(symbol, np.ones((1, 1, *model.shape), np.float32))


def lowrank_terms(model: ElasticModel, margin: int, tolerance: float) -> Terms:
    """The fewest terms found that give the symbol of every medium to a relative `tolerance`."""
    media, least = polarisation.media_of(model)
    chosen = _representatives(media, least)
    count = polarisation.directions_needed(media[:, chosen], least[chosen], tolerance)
    upright = not (np.abs(media[2::2]) > 1e-7).any()
    basis = _basis(polarisation.turns(media[:, chosen], count), tolerance, upright)
    shape = _transform_shape(model, margin, len(basis))
    weights = _project(media, basis, upright).reshape(len(basis), -1, *model.shape)
    del media, least
    return Terms(symbols(basis, shape, (model.dx, model.dz)), weights)


def _representatives(media: polarisation.Media, least: NDArray[np.float32]) -> NDArray[np.intp]:
    """The nodes of a few thousand media that cover all the others, however rare."""
    chosen, width = np.arange(least.size), 1e-3
    while True:
        labels = polarisation.cluster(media[:, chosen], least[chosen], width)
        members = np.empty(labels.max() + 1, np.intp)
        members[labels] = chosen
        if members.size <= _MOST_SAMPLES:
            return members
        chosen, width = members, width * max(1.3, (members.size / _MOST_SAMPLES) ** (1 / 3))


def _basis(
    turns: NDArray[np.complex128], tolerance: float, upright: bool
) -> NDArray[np.complex128]:
    """Orthonormal functions of direction, as rows, that fit each row of `turns`."""
    count = turns.shape[1]
    # Without tilt D is odd in θ. Re + Im then loses nothing, and makes the weights real.
    rows = turns.real + turns.imag if upright else turns
    for rank in range(1, min(count, _MOST_TERMS) + 1):
        # The plain singular vectors serve the average medium. Stressing those that are fitted
        # worst (Lawson's iteration) often saves a term.
        stress = np.full(len(rows), 1 / len(rows))
        for _ in range(_REWEIGHTINGS):
            vectors = np.linalg.eigh((rows.conj().T * stress) @ rows)[1][:, : -rank - 1 : -1]
            residual = rows - (rows @ vectors) @ vectors.conj().T
            errors = np.sqrt(np.mean(np.abs(residual) ** 2, axis=1))
            # No basis of this rank has a worst error below the weighted mean.
            if errors.max() <= tolerance or stress @ errors**2 > tolerance**2:
                break
            stress *= errors + tolerance / 100
            stress /= stress.sum()
        if errors.max() <= tolerance:
            break
    else:
        warn(
            f"The separation reaches an error of {errors.max():.1e} with {rank} terms, not the "
            f"tolerance {tolerance:g}: some media have an almost singular qP polarisation. "
            "Check epsilon and delta, or raise the tolerance."
        )
    basis = vectors.conj().T
    if upright:
        basis = (basis + basis[:, ::-1]) / 2 + 1j * (basis - basis[:, ::-1]) / 2
    return np.asarray(basis * np.sqrt(count), np.complex128)


def _project(
    media: polarisation.Media, basis: NDArray[np.complex128], upright: bool
) -> NDArray[np.float32]:
    """The weights of every medium in `basis`, as [term and part, medium]."""
    count = basis.shape[1]
    parts = [np.hstack([basis.real, basis.imag]), np.hstack([-basis.imag, basis.real])]
    matrix = np.stack(parts[: 1 if upright else 2], axis=1).reshape(-1, 2 * count) / count
    matrix = matrix.astype(np.float32)
    weights = np.empty((len(matrix), media.shape[1]), np.float32)
    step = _BATCH // count
    for start in range(0, media.shape[1], step):
        batch = slice(start, start + step)
        turns = polarisation.turn_parts(media[:, batch], count)
        weights[:, batch] = matrix @ turns.reshape(2 * count, -1)
    return weights


def _transform_shape(model: ElasticModel, margin: int, rank: int) -> tuple[int, int]:
    """The padded grid, once it is known that `rank` terms on it fit in memory."""
    sizes = []
    for nodes, step in zip(model.shape, (model.dx, model.dz), strict=True):
        # The operator's tail falls off with distance, so a finer axis needs more nodes.
        gap = round(_GAP * min(max(model.dx, model.dz) / step, 4))
        sizes.append(_fast_size(nodes + (2 * margin if margin >= _ENOUGH_MARGIN else gap)))
    require_memory(
        32 * rank * sizes[0] * sizes[1],
        f"Separation with {rank} terms on {sizes[0]} x {sizes[1]} nodes",
    )
    return sizes[0], sizes[1]


def _fast_size(least: int) -> int:
    """The first multiple of 32 from `least` on that has no prime factor above 7."""
    size = -(-least // 32) * 32
    while 210**32 % size:
        size += 32
    return size
