"""The symbols of all of a model's media as a few terms, each a weight map times a symbol."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamsa.errors import warn
from tamsa.parallel import require_memory
from tamsa.seismic.model import ElasticModel
from tamsa.seismic.separation import polarisation
from tamsa.seismic.separation.symbol import symbols

_MOST_TERMS = 32
_MOST_SAMPLES = 4000
_REWEIGHTINGS = 20
_ROUNDING = 2e-7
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
    chosen, width = np.arange(least.size), 2e-3
    while True:
        labels = polarisation.cluster(media, least, width)
        members = np.empty(labels.max() + 1, np.intp)
        members[labels] = np.arange(labels.size)
        chosen, media, least = chosen[members], media[:, members], least[members]
        if chosen.size <= _MOST_SAMPLES:
            return chosen
        width *= max(1.3, (chosen.size / _MOST_SAMPLES) ** (1 / 2))


def _basis(
    turns: NDArray[np.complex128], tolerance: float, upright: bool
) -> NDArray[np.complex128]:
    """Orthonormal functions of direction, as rows, that fit each row of `turns`."""
    count = turns.shape[1]
    # Without tilt D is odd in θ. Re + Im then loses nothing, and makes the weights real.
    rows = turns.real + turns.imag if upright else turns
    # The worst error is no smaller than the mean one, which the singular values give.
    left_over = np.cumsum(np.linalg.eigvalsh(rows.conj().T @ rows)) / rows.size
    most = min(count, _MOST_TERMS)
    for rank in range(min(np.count_nonzero(left_over > tolerance**2), most), most + 1):
        # A constant first term makes isotropic nodes exact, and leaves the others no work there.
        vectors, error = _fit(rows - rows.mean(axis=1, keepdims=True), rank - 1, tolerance)
        vectors = np.linalg.qr(np.hstack([np.ones((count, 1)), vectors]))[0]
        if error > tolerance:
            vectors, error = _fit(rows, rank, tolerance)
        if error <= tolerance:
            break
    else:
        warn(
            f"The separation reaches an error of {error:.1e} with {most} terms, not the "
            f"tolerance {tolerance:g}: some media have an almost singular qP polarisation. "
            "Check epsilon and delta, or raise the tolerance."
        )
    basis = vectors.conj().T
    if upright:
        basis = (basis + basis[:, ::-1]) / 2 + 1j * (basis - basis[:, ::-1]) / 2
    return np.asarray(basis * np.sqrt(count), np.complex128)


def _fit(rows: NDArray[Any], rank: int, tolerance: float) -> tuple[NDArray[Any], float]:
    """`rank` orthonormal columns that fit `rows`, within `tolerance` if they can, and the error."""
    # The plain singular vectors serve the average row. Stressing the rows that are fitted worst
    # (Lawson's iteration) often saves a term.
    stress = np.full(len(rows), 1 / len(rows))
    for _ in range(_REWEIGHTINGS):
        vectors = np.linalg.eigh((rows.conj().T * stress) @ rows)[1][:, : -rank - 1 : -1]
        residual = rows - (rows @ vectors) @ vectors.conj().T
        errors = np.sqrt(np.mean(np.abs(residual) ** 2, axis=1))
        # No fit of this rank has a worst error below the weighted mean.
        if errors.max() <= tolerance or stress @ errors**2 > tolerance**2:
            break
        stress *= errors + tolerance / 100
        stress /= stress.sum()
    return vectors, float(errors.max())


def _project(
    media: polarisation.Media, basis: NDArray[np.complex128], upright: bool
) -> NDArray[np.float32]:
    """The weights of every medium in `basis`, as [term and part, medium]."""
    count = basis.shape[1]
    # Without tilt, the second half of the directions mirrors the first.
    used = count // 2 if upright else count
    real, imag = basis.real[:, :used] / used, basis.imag[:, :used] / used
    parts = [np.hstack([real, imag])] + ([] if upright else [np.hstack([-imag, real])])
    matrix = np.stack(parts, axis=1, dtype=np.float32).reshape(-1, 2 * used)
    harmonics = polarisation.harmonics(count)[:, :used]
    weights = np.empty((len(matrix), media.shape[1]), np.float32)
    step = _BATCH // used
    for start in range(0, media.shape[1], step):
        turns = polarisation.turn_parts(harmonics, media[:, start : start + step])
        batch = matrix @ turns.reshape(2 * used, -1)
        weights[:, start : start + step] = batch * (np.abs(batch) > _ROUNDING)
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
