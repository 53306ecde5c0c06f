"""A migration's finished shots, kept on disk so that it can go on after an interruption.

Each rank keeps one part: the sum of its shots, with a list of them. A part is never changed. After
each shot the rank writes a new one, and only then deletes the one before. Whenever the run dies,
every finished shot is therefore in a whole part. Of two parts that share a shot, only the larger
is used. docs/cluster.md gives the format.
"""

from __future__ import annotations

import hashlib
import json
import os
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tamsa import parallel
from tamsa.atomic import replacing
from tamsa.errors import FormatError, TamsaError, warn
from tamsa.seismic.corrections import Image
from tamsa.seismic.imaging import Settings
from tamsa.seismic.model import PROPERTIES, ElasticModel
from tamsa.seismic.survey import COMPONENTS, Record
from tamsa.seismic.wavelets import Ricker

if TYPE_CHECKING:
    from mpi4py import MPI

_FORMAT_VERSION = 1


@dataclass
class Stack:
    """The sum of some shots."""

    sums: Image
    frequency: float = 0.0
    """The sum of their dominant frequencies in Hz."""
    shots: dict[int, str] = field(default_factory=dict)
    """The checksum of each one's record, by its index, if they are being saved."""


class SavedShots:
    """The parts in one folder that belong to this model and these settings."""

    def __init__(
        self, folder: str | os.PathLike[str], model: ElasticModel, settings: Settings
    ) -> None:
        self._folder = Path(folder)
        self._mine: list[Path] = []
        grids = [getattr(model, name) for name in PROPERTIES]
        values = asdict(settings)
        values |= values.pop("corrections")
        values["model"] = _checksum([model.shape, (model.dx, model.dz), model.origin, *grids])
        self._settings: dict[str, Any] = json.loads(json.dumps(values, default=float))

    def recover(
        self, stack: Stack, record: Callable[[int], Record], count: int, comm: MPI.Comm | None
    ) -> set[int]:
        """Add this rank's share of the usable parts to `stack`. Returns all ranks' shots."""
        rank, size = (0, 1) if comm is None else (comm.rank, comm.size)
        paths = parallel.from_leader(comm, self._survey)
        with parallel.collectively(comm):
            mine = {path: self._shots_in(path, record, count) for path in paths[rank::size]}
        parts = [mine] if comm is None else comm.allgather(mine)
        found = [(shots, path) for some in parts for path, shots in some.items() if shots]

        done: set[int] = set()
        with parallel.collectively(comm):
            for shots, path in sorted(found, key=lambda part: (-len(part[0]), part[1])):
                if done.isdisjoint(shots):
                    done.update(shots)
                    if path in mine:
                        header, sums = _read(path)
                        stack.sums += sums
                        stack.frequency += header["frequency"]
                        stack.shots |= shots
                        self._mine.append(path)
                elif path in mine:
                    path.unlink(missing_ok=True)
        return done

    def save(self, stack: Stack, index: int, record: Record) -> None:
        """Keep `stack`, to which `record` has just been added."""
        stack.shots[index] = _record_checksum(record)
        header = {
            "format_version": _FORMAT_VERSION,
            "settings": self._settings,
            "shots": stack.shots,
            "frequency": stack.frequency,
        }
        path = self._folder / f"part-{os.urandom(8).hex()}.npz"
        with saving_shot(path) as temporary:
            np.savez(temporary, header=json.dumps(header), sums=stack.sums)
        for earlier in self._mine:
            earlier.unlink(missing_ok=True)
        self._mine = [path]

    def _survey(self) -> list[Path]:
        self._folder.mkdir(parents=True, exist_ok=True)
        for half_written in self._folder.glob(".*.part-*.npz"):
            half_written.unlink(missing_ok=True)
        return sorted(self._folder.glob("part-*.npz"))

    def _shots_in(self, path: Path, record: Callable[[int], Record], count: int) -> dict[int, str]:
        """The shots of a part, or none if it cannot be used."""
        try:
            header = _read(path)[0]
        except FormatError:
            raise
        except (zipfile.BadZipFile, EOFError, KeyError, ValueError):
            warn(f"{path} is damaged. Its shots will be migrated again.")
            return {}
        shots = {int(index): checksum for index, checksum in header["shots"].items()}
        changed = [key for key, now in self._settings.items() if header["settings"].get(key) != now]
        if not changed and any(
            index >= count or _record_checksum(record(index)) != checksum
            for index, checksum in shots.items()
        ):
            changed = ["records or wavelet"]
        if changed:
            warn(
                f"Shots saved in {self._folder} will not be used, as these have changed since: "
                f"{', '.join(changed)}."
            )
            return {}
        return shots


@contextmanager
def saving_shot(path: Path) -> Iterator[str]:
    """A temporary name to write to, which becomes `path` once it is safely on the disk."""
    try:
        with replacing(path, durable=True) as temporary:
            yield temporary
    except OSError as error:
        raise TamsaError(
            f"A finished shot could not be saved in {path.parent}: {error.strerror or error}. "
            "Those saved before it are whole. Put that right, and run again to go on."
        ) from None


def _read(path: Path) -> tuple[dict[str, Any], Image]:
    with path.open("rb") as file, np.load(file) as part:
        header = json.loads(part["header"].item())
        if header["format_version"] > _FORMAT_VERSION:
            raise FormatError(f"{path} was saved by a later tamsa. Upgrade, or delete it.")
        return header, part["sums"]


def _record_checksum(record: Record) -> str:
    shot = record.shot
    values: list[Any] = [shot.sources, shot.receivers, record.times, *shot.kinds]
    for wavelet in shot.wavelets:
        if isinstance(wavelet, Ricker):
            values.append((wavelet.frequency, wavelet.delay))
        else:
            values += [wavelet.samples, (wavelet.sample_interval, wavelet.start)]
    for name in COMPONENTS:
        if (traces := getattr(record, name)) is not None:
            values += [name, traces]
    return _checksum(values)


def _checksum(values: list[Any]) -> str:
    digest = hashlib.sha256()
    for value in values:
        data = value.encode() if isinstance(value, str) else np.asarray(value, "<f8").tobytes()
        digest.update(len(data).to_bytes(8, "little") + data)
    return digest.hexdigest()
