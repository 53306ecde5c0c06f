"""A bank of pseudo-derivative filters, one pair for each cluster of media."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamsa.errors import InputError
from tamsa.parallel import require_memory
from tamsa.seismic.model import ElasticModel
from tamsa.seismic.separation import polarisation
from tamsa.seismic.separation.symbol import symbols

_BATCH = 256


class Bank(NamedTuple):
    """(qP + i·qS)[x] = Σ h[t] · (wx + i·wz)[x - t], where h = Lx - i·Lz is the node's filter."""

    taps: NDArray[np.complex64]
    """[filter, tx + size // 2, tz] for tz ≥ 0. The other half follows from h[-t] = -h[t]."""
    labels: NDArray[np.uint32]
    """[x, z]: the filter of each node."""


def filter_bank(model: ElasticModel, size: int, tolerance: float) -> Bank:
    """Filters of `size` x `size` taps whose polarisation is right to `tolerance` radians."""
    media, least = polarisation.media_of(model)
    labels = polarisation.cluster(media, least, tolerance)
    members = np.bincount(labels)
    centres = (np.array([np.bincount(labels, row) for row in media]) / members).astype(np.float32)
    sharpness = (np.bincount(labels, least) / members).astype(np.float32)
    count = polarisation.directions_needed(centres, sharpness, tolerance)

    half = size // 2
    # A transform this long keeps the tails that wrap around far below those that are cut off.
    length = max(4 * half, 128)
    # The kernel keeps a copy of the bank, with its rows padded to whole vectors.
    need = 8 * size * (2 * members.size + count) * (half + 16) + 64 * length**2
    try:
        require_memory(need, f"A bank of {members.size} filters of {size} x {size} taps")
    except InputError as error:
        raise InputError(
            f"{error} Raise the tolerance, lower filter_size, or use the method 'lowrank'."
        ) from None
    # A filter is linear in its turn, so one filter for each direction gives all the others.
    units = np.empty((count, size, half + 1), np.complex64)
    for unit, turn in zip(units, np.eye(count, dtype=np.complex128), strict=True):
        symbol = symbols(turn[None], (length, length), (model.dx, model.dz))[0]
        symbol[0] /= 2
        response = np.fft.ifft2(symbol, (length, length))
        response = np.roll(response, (half, half), (0, 1))[:size, :size]
        unit[:] = (response - response[::-1, ::-1])[:, half:]
    taps = np.empty((members.size, size, half + 1), np.complex64)
    for start in range(0, members.size, _BATCH):
        turns = polarisation.turns(centres[:, start : start + _BATCH], count)
        taps[start : start + _BATCH] = np.tensordot(turns.astype(np.complex64), units, 1)
    return Bank(taps, labels.astype(np.uint32).reshape(model.shape))
