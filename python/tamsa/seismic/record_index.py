"""One pass over the headers of shot records, which finds the traces of each shot."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tamsa import traces
from tamsa.errors import FormatError, warn
from tamsa.seismic.record_headers import (
    COMPONENT_OF,
    CROSSLINE,
    NOT_SEISMIC,
    geometry,
    length_unit,
)
from tamsa.seismic.survey import Component


class ShotKey(NamedTuple):
    """What the traces of one shot have in common."""

    fldr: int
    x: float
    z: float


@dataclass
class Part:
    """The traces of one shot, in one file, that have one trid."""

    path: Path
    trid: int
    component: Component = "vz"
    pieces: list[range | NDArray[np.intp]] = field(default_factory=list)
    """Their indices. In a sorted file these are ranges, which take no room."""
    box: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 2)))
    """The least and the greatest (x, z) of their receivers."""

    def add(self, indices: NDArray[np.intp], receivers: NDArray[np.float64]) -> None:
        """Take more traces."""
        steps = np.unique(np.diff(indices))
        even = range(indices[0], indices[-1] + 1, steps[0] if steps.size else 1)
        self.pieces.append(even if steps.size < 2 else indices)
        corners = np.concatenate([self.box, receivers])
        self.box = np.array([corners.min(axis=0), corners.max(axis=0)])


def index_shots(
    files: Iterable[tuple[Path, Component | None]], source_z: float | None, receiver_z: float | None
) -> dict[ShotKey, list[Part]]:
    """The shots in `files`, in order of appearance. A file of component None goes by its trids."""
    shots: dict[ShotKey, list[Part]] = defaultdict(list)
    for path, component in files:
        parts = _scan(path, source_z, receiver_z)
        meanings = _meanings(path, {trid for _, trid in parts}, component)
        for (key, trid), part in parts.items():
            if trid in meanings:
                part.component = meanings[trid]
                shots[key].append(part)
    return dict(shots)


def _scan(
    path: Path, source_z: float | None, receiver_z: float | None
) -> dict[tuple[ShotKey, int], Part]:
    parts: dict[tuple[ShotKey, int], Part] = {}
    start, across, depth_twice, afloat = 0, 0.0, False, False
    with traces.open(path) as file:
        for block in file.blocks(4 << 20):
            gather = block.decode(np.float32)
            live = np.flatnonzero(~np.isin(gather.get("trid"), NOT_SEISMIC))
            indices, start, gather = start + live, start + len(gather), gather[live]
            if not live.size:
                continue
            if (angular := _in_angles(gather)).any():
                raise FormatError(
                    f"{path}: counit of trace {indices[angular][0] + 1} says that its coordinates "
                    "are angles. Put distances along the line in sx and gx, and set counit to 1."
                )
            if gather.dt is None:
                raise FormatError(f"{path}: dt is 0, so the traces have no sample interval.")
            sources, receivers = geometry(gather, source_z, receiver_z)
            aside = length_unit(gather) * np.abs(gather.scaled("gy") - gather.scaled("sy"))
            across = max(across, aside.max())
            depth = gather.get("sdepth")
            depth_twice |= bool(np.any((depth != 0) & (depth == -gather.get("selev"))))
            afloat |= bool(np.any((gather.get("gelev") == 0) & (gather.get("gwdep") > 0)))

            labels = np.column_stack([gather.get("fldr"), sources, gather.get("trid")])
            _, firsts, groups = np.unique(labels, axis=0, return_index=True, return_inverse=True)
            for group in np.argsort(firsts):
                fldr, x, z, trid = labels[firsts[group]].tolist()
                label, rows = (ShotKey(int(fldr), x, z), int(trid)), groups.ravel() == group
                parts.setdefault(label, Part(path, int(trid))).add(indices[rows], receivers[rows])
    if not parts:
        raise FormatError(f"{path} has no live seismic traces.")

    along = max(np.abs(part.box[:, 0] - key.x).max() for (key, _), part in parts.items())
    if along == 0 and not any(
        part.box[:, 0].any()
        or np.ptp(part.box[:, 1])
        or (sum(map(len, part.pieces)) == 1 and part.box[0, 1] != key.z)
        for (key, _), part in parts.items()
    ):
        raise FormatError(f"{path} has no geometry: sx and gx are 0 in every trace.")
    if any(
        not part.box[:, 0].any() and not np.ptp(part.box[:, 1]) and sum(map(len, part.pieces)) > 1
        for part in parts.values()
    ):
        raise FormatError(
            f"{path} does not place its receivers: gx is 0 in all the traces of a shot. "
            "Set it, for example to sx + offset."
        )
    if across > 0.1 * along:
        warn(
            f"{path}: receivers lie up to {across:.0f} m from their source in y, which is ignored. "
            "The line should run along x: rotate its coordinates first."
        )
    if depth_twice and source_z is None:
        warn(
            f"{path}: sdepth equals -selev. selev is the elevation of the surface, so the two add "
            "up. If each gives the source's whole depth, set source_z."
        )
    if afloat and receiver_z is None:
        warn(
            f"{path}: gelev is 0 where gwdep gives a water depth, so these receivers are taken to "
            "be at the sea surface. If they are deeper, set gelev or receiver_z."
        )
    return parts


def _in_angles(gather: traces.Gather) -> NDArray[np.bool_]:
    """The traces whose counit says arc seconds or degrees, unless the offsets show it wrong."""
    marked = np.isin(gather.get("counit"), (2, 3, 4))
    offsets = np.abs(gather.get("offset"))
    apart = np.hypot(*(gather.scaled(f"g{axis}") - gather.scaled(f"s{axis}") for axis in "xy"))
    return marked & (not offsets.any() or not np.allclose(apart, offsets, rtol=0.05, atol=1))


def _meanings(path: Path, trids: set[int], named: Component | None) -> dict[int, Component]:
    """The component of each trid that is to be used."""
    known = {trid: COMPONENT_OF[trid] for trid in trids if trid in COMPONENT_OF}
    unknown = sorted(trids - set(known) - set(CROSSLINE))
    if named is None:
        if not known:
            raise FormatError(
                f"{path} has trid {min(trids)}, which does not tell vx (14), vz (12) or pressure "
                "(11). Give the file as vx, vz or pressure instead."
            )
        if unknown:
            warn(f"{path}: traces with trid {unknown[0]} are of no known component, and left out.")
        return known
    if matching := [trid for trid, component in known.items() if component == named] or unknown:
        return dict.fromkeys(matching, named)
    if len(trids) > 1:
        raise FormatError(f"{path} is given as {named}, but has only trids {sorted(trids)}.")
    warn(f"{path} is taken as {named}, although its trid {min(trids)} means another component.")
    return dict.fromkeys(trids, named)
