"""Shot records in SU or SEG-Y files, read one shot at a time."""

import copy
import os
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Self, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from tamsa import traces
from tamsa.errors import FormatError, InputError, warn
from tamsa.seismic.model import ElasticModel
from tamsa.seismic.placement import check_inside
from tamsa.seismic.record_headers import RADIAL, geometry
from tamsa.seismic.record_index import Part, index_shots
from tamsa.seismic.survey import COMPONENTS, Component, Record, Shot, SourceKind
from tamsa.seismic.wavelets import AnyWavelet

Paths: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | None


class RecordFiles(Sequence[Record]):
    """The shots in SU or SEG-Y files, as a sequence that reads each `Record` when it is asked for.

    Traces with the same fldr and source position are one shot, in whatever order and files. x is
    sx or gx, and z is sdepth - selev or -gelev, with their scalars; the first sample is at delrt.
    Dead, auxiliary and cross-line traces are left out.

    Parameters
    ----------
    paths
        Files whose trid tells the components apart: 14 or 17 for vx, 12 or 15 for vz, and 11 for
        pressure.
    vx, vz, pressure
        Files of one component each. vz is positive down.
    wavelet, kind
        The source, as for `Shot`: headers do not describe it.
    source_z, receiver_z
        Depths in m that replace those in the headers.

    Attributes
    ----------
    numbers
        Each shot's fldr; or 1, 2, ... if fldr is 0 or does not tell the shots apart.
    """

    def __init__(
        self,
        paths: Paths = None,
        *,
        vx: Paths = None,
        vz: Paths = None,
        pressure: Paths = None,
        wavelet: AnyWavelet,
        kind: SourceKind = "pressure",
        source_z: float | None = None,
        receiver_z: float | None = None,
    ) -> None:
        self._open: dict[Path, traces.TraceFile] = {}
        self._wavelet, self._kind, self._depths = wavelet, kind, (source_z, receiver_z)
        named = zip((None, *COMPONENTS), (paths, vx, vz, pressure), strict=True)
        files = [(path, component) for component, given in named for path in _listed(given)]
        if not files:
            raise InputError("Name the files of the records: paths, or vx, vz or pressure.")
        self._shots = list(index_shots(files, source_z, receiver_z).items())
        self.numbers = [key.fldr for key, _ in self._shots]
        if 0 in self.numbers or len(set(self.numbers)) < len(self):
            self.numbers = list(range(1, len(self) + 1))
        held = Counter(frozenset(part.component for part in parts) for _, parts in self._shots)
        if len(held) > 1:
            counts = (f"{n} with {' and '.join(sorted(names))}" for names, n in held.items())
            warn(
                f"The shots differ in their components: {', '.join(counts)}. "
                "Those of one shot must agree in fldr and in the source's position."
            )

    def __len__(self) -> int:
        return len(self._shots)

    @overload
    def __getitem__(self, index: int) -> Record: ...
    @overload
    def __getitem__(self, index: slice) -> Self: ...
    def __getitem__(self, index: int | slice) -> Record | Self:
        if isinstance(index, slice):
            return self.subset(range(len(self))[index])
        key, parts = self._shots[index]
        gathers = self._read(parts)
        name = f"{parts[0].path}, shot {self.numbers[index]}"
        times, firsts = _time_axis(name, gathers)
        positions = [geometry(gather, *self._depths).receivers for gather in gathers]
        receivers, rows = _pair_up(name, [part.component for part in parts], positions)
        shape = (len(receivers), times.size)
        components = {part.component: np.zeros(shape, np.float32) for part in parts}
        for part, gather, own, starts in zip(parts, gathers, rows, firsts, strict=True):
            if part.trid == RADIAL:
                gather.samples[receivers[own, 0] < key.x] *= -1
            for row, first, trace in zip(own, starts, gather, strict=True):
                components[part.component][row, first : first + trace.samples.size] = trace.samples
        shot = Shot((key.x, key.z), receivers, self._wavelet, self._kind)
        return Record(shot, times, **components)

    def subset(self, indices: Iterable[int]) -> Self:
        """The shots at these indices, with their numbers, and still unread."""
        chosen, other = list(indices), copy.copy(self)
        other._shots = [self._shots[index] for index in chosen]
        other.numbers = [self.numbers[index] for index in chosen]
        return other

    def check_within(self, model: ElasticModel) -> None:
        """Raise `InputError` if any source or receiver lies outside `model`. No trace is read."""
        for number, (key, parts) in zip(self.numbers, self._shots, strict=True):
            corners = np.concatenate([part.box for part in parts])
            try:
                check_inside(model, Shot((key.x, key.z), corners, self._wavelet))
            except InputError:
                raise InputError(
                    f"{parts[0].path}: shot {number} is not within the model, which spans "
                    f"{_span(model.x, model.z)}. Its source is at ({key.x:.10g}, {key.z:.10g}) m, "
                    f"and its receivers span {_span(*corners.T)}. Check the model's origin, and "
                    "the headers' scalco and scalel. z is sdepth - selev or -gelev, unless "
                    "source_z or receiver_z gives it."
                ) from None

    def close(self) -> None:
        """Close the files. Asking for a record opens them again."""
        while self._open:
            self._open.popitem()[1].close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __getstate__(self) -> dict[str, Any]:
        # A copy, perhaps on another rank, opens the files for itself.
        return self.__dict__ | {"_open": {}}

    def _read(self, parts: list[Part]) -> list[traces.Gather]:
        # A gzipped file is slow to open, but there may be thousands: keep only this shot's open.
        paths = {part.path for part in parts}
        for path in set(self._open) - paths:
            self._open.pop(path).close()
        for path in paths - set(self._open):
            self._open[path] = traces.open(path)
        return [self._open[part.path][np.concatenate(part.pieces)] for part in parts]


def _listed(paths: Paths) -> list[Path]:
    if isinstance(paths, str | os.PathLike):
        return [Path(paths)]
    return [] if paths is None else [Path(path) for path in paths]


def _span(x: NDArray[np.float64], z: NDArray[np.float64]) -> str:
    return f"x = {x.min():.10g} to {x.max():.10g} m and z = {z.min():.10g} to {z.max():.10g} m"


def _time_axis(
    name: str, gathers: list[traces.Gather]
) -> tuple[NDArray[np.float64], list[NDArray[np.intp]]]:
    """Times that cover all the traces, and the sample at which each trace starts."""
    intervals = {gather.dt or 0.0 for gather in gathers}
    stated = {int(dt) for gather in gathers for dt in np.unique(gather.get("dt"))} - {0}
    if len(intervals) > 1 or len(stated) > 1:
        raise FormatError(f"{name}: its traces differ in dt. Resample them to one interval.")
    interval, delays = intervals.pop(), [gather.scaled("delrt") / 1e3 for gather in gathers]
    start = min(delay.min() for delay in delays)
    shifts = [(delay - start) / interval for delay in delays]
    if any(np.abs(shift - np.rint(shift)).max() > 0.01 for shift in shifts):
        raise FormatError(f"{name}: its traces differ in delrt by a fraction of a sample.")
    firsts = [np.rint(shift).astype(np.intp) for shift in shifts]
    count = max((first + each.lengths).max() for first, each in zip(firsts, gathers, strict=True))
    return start + interval * np.arange(count), firsts


def _pair_up(
    name: str, components: list[Component], positions: list[NDArray[np.float64]]
) -> tuple[NDArray[np.float64], list[list[int]]]:
    """All the receivers, and the row among them of each trace. Components meet by position."""
    receivers: dict[tuple[float, float, int], int] = {}
    seen: Counter[tuple[Component, float, float]] = Counter()
    rows: list[list[int]] = [[] for _ in components]
    for component, places, own in zip(components, positions, rows, strict=True):
        for x, z in places.tolist():
            own.append(receivers.setdefault((x, z, seen[component, x, z]), len(receivers)))
            seen[component, x, z] += 1
    (component, x, z), count = seen.most_common(1)[0]
    if count > 1:
        warn(f"{name} has more than one {component} trace at ({x:.10g}, {z:.10g}) m. All are used.")
    return np.array(list(receivers))[:, :2], rows
