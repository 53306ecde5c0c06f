"""How far the qP polarisation of each medium turns away from the wavenumber, and which are alike.

Let θ be the direction of the wavenumber, from +x towards +z, and θ + D that of the polarisation.
The Christoffel matrix Γ gives 2(θ + D) as the phase of Γxx - Γzz + 2iΓxz, so 2D is the phase of

    g(θ) = p + q exp(-2iθ) + s exp(-4iθ),

with p real. A *medium* here is the five numbers p, Re q, Im q, Re s and Im s. All isotropic media
are (1, 0, 0, 0, 0), and q and s are real without tilt. The *turn* of a medium is exp(-iD).
"""

import numpy as np
from numpy.typing import NDArray

from tamsa.seismic.model import ElasticModel

Media = NDArray[np.float32]
"""Media as columns: [5, medium]."""

_FEWEST_ANGLES, _MOST_ANGLES = 16, 512
_SURVEY_SIZE = 200


def media_of(model: ElasticModel) -> tuple[Media, NDArray[np.float32]]:
    """The medium of every node, and the least |g| of each, which sets how sensitive D is."""
    ratio = (model.vs / model.vp).ravel()
    scale = 2 / ((1 - ratio) * (1 + ratio))
    a = 1 + scale * model.epsilon.ravel()  # (c11 - c55) / (c33 - c55)
    b = np.sqrt(np.maximum(1 + scale * model.delta.ravel(), 0))  # (c13 + c55) / (c33 - c55)
    size = (np.abs(a) + 1) / 2 + b
    media = np.zeros((5, a.size), np.float32)
    media[0] = ((a + 1) / 2 + b) / size
    media[1] = (a - 1) / size
    media[3] = ((a + 1) / 2 - b) / size
    if model.tilt.any():
        tilt = np.radians(model.tilt.ravel() % 180)
        for row, angle in ((1, 2 * tilt), (3, 4 * tilt)):
            media[row + 1] = -media[row] * np.sin(angle)
            media[row] *= np.cos(angle)

    # In the frame of the axis, |g|² is a parabola in cos²θ.
    slope, curve = a + 1 - 2 * b * b, (a + 1) ** 2 - 4 * b * b
    lowest = np.clip(slope / np.maximum(curve, 1e-6), 0, 1)
    least = np.minimum(1 - lowest * (2 * slope - curve * lowest), np.minimum(a * a, 1))
    return media, 2 * np.sqrt(np.maximum(least, 0)) / size


def cluster(media: Media, least: NDArray[np.float32], tolerance: float) -> NDArray[np.intp]:
    """A label for each medium, counted from 0. Within a label, D differs by `tolerance` at most."""
    # A change of g moves D by at most |δg| / 2|g|, so sensitive media get smaller boxes.
    grade = np.floor(2 * np.log2(np.clip(least, 2.0**-6, 1)))
    rows = [row for row in (0, 1, 2, 3, 4) if np.ptp(media[row]) > 0]
    diagonal = sum(np.sqrt(len({*rows} & part)) for part in ({0}, {1, 2}, {3, 4}))
    boxes = diagonal / (2 * tolerance) * np.exp2(-grade / 2)
    key = (grade - grade.min()).astype(np.int64)
    for row in rows:
        box = np.rint(media[row] * boxes).astype(np.int64)
        box -= box.min()
        count = int(box.max()) + 1
        if (int(key.max()) + 1) * count >= 2**63:
            key = np.unique(key, return_inverse=True)[1]
        key = key * count + box
    # Neighbours often share a key, and need not all be sorted.
    starts = np.flatnonzero(np.diff(key, prepend=-1))
    labels = np.unique(key[starts], return_inverse=True)[1]
    return np.repeat(labels, np.diff(starts, append=key.size))


def harmonics(count: int) -> NDArray[np.float32]:
    """What takes a medium to Re g and -Im g at θ = (j + ½) π / `count`, as [2, direction, 5]."""
    angle = (np.arange(count) + 0.5) * (2 * np.pi / count)
    cos2, sin2, cos4, sin4 = np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)
    one = np.ones(count)
    table = np.array([[one, cos2, sin2, cos4, sin4], [0 * one, sin2, -cos2, sin4, -cos4]])
    return np.ascontiguousarray(table.transpose(0, 2, 1), np.float32)


def turn_parts(directions: NDArray[np.float32], media: Media) -> NDArray[np.float32]:
    """cos D and -sin D in the `directions` that `harmonics` gave, as [2, direction, medium].

    D lies within ±90°, so that the polarisation points along the wavenumber.
    """
    parts: NDArray[np.float32] = directions @ media
    real, imag = parts
    # Adding |g| to g halves its phase. The small term settles the singular directions.
    imag += np.float32(1e-15)
    imag2 = imag * imag
    real += np.sqrt(real * real + imag2)
    parts /= np.sqrt(real * real + imag2 + np.float32(1e-36))
    return parts


def turns(media: Media, count: int) -> NDArray[np.complex128]:
    """exp(-iD) at the directions (j + ½) π / `count`, as [medium, direction]."""
    real, imag = turn_parts(harmonics(count), media).astype(np.float64)
    return np.asarray((real + 1j * imag).T)


def directions_needed(media: Media, least: NDArray[np.float32], tolerance: float) -> int:
    """How many directions it takes to interpolate the turns of `media` well within `tolerance`."""
    stride = -(-least.size // _SURVEY_SIZE)
    sharpest = np.argpartition(least, min(least.size - 1, 50))[:50]
    sample = np.hstack([media[:, ::stride], media[:, sharpest]])
    spectrum = np.abs(np.fft.fft(turns(sample, 2 * _MOST_ANGLES), norm="forward"))
    spectrum[spectrum < 1e-7] = 0  # rounding
    order = np.abs(np.fft.fftfreq(2 * _MOST_ANGLES, 0.5 / _MOST_ANGLES))
    count = _FEWEST_ANGLES
    while count < _MOST_ANGLES and (spectrum @ (order >= count // 2)).max() > tolerance / 20:
        count += 8 * max(1, count // 32)
    return min(count, _MOST_ANGLES)
