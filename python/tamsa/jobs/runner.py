"""Running a job: its steps, its warnings and its ``run.json``."""

from __future__ import annotations

import hashlib
import json
import os
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from tamsa import __version__
from tamsa.errors import warn
from tamsa.jobs.jobfile import Job
from tamsa.jobs.output import publish, saved_work, staging_in
from tamsa.parallel import collectively
from tamsa.progress import Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from mpi4py import MPI

Watch: TypeAlias = Callable[[str, int, int], None]
"""Called as ``watch(step, done, total)``. A total of 0 means that the step's length is unknown."""

# Raised when a key of run.json is removed or changes its meaning, not when one is added.
_FORMAT_VERSION = 1


@dataclass
class Run:
    """What an operation's function is given besides its parameters."""

    folder: Path
    """Where to write. Its files move to the output folder if the whole run succeeds."""
    saved: Path
    """A folder to make for work that a later run can take up. It goes if this one succeeds."""
    comm: MPI.Intracomm | None = None
    watch: Watch | None = None
    inputs: list[dict[str, Any]] = field(default_factory=list)
    """On the leader, the path, bytes and sha256 of each input file."""
    summary: dict[str, Any] = field(default_factory=dict)
    """Facts about the results, as plain data, for ``run.json``."""
    seconds: dict[str, float] = field(default_factory=dict)

    @property
    def leader(self) -> bool:
        """Whether this is the rank that writes the results which all ranks hold."""
        return self.comm is None or self.comm.rank == 0

    @contextmanager
    def step(self, title: str) -> Iterator[Progress]:
        """Show and time a step, and give it a callback for its progress."""
        progress = partial(self.watch or (lambda *_: None), title)
        progress(0, 0)
        start = time.perf_counter()
        yield progress
        self.seconds[title] = round(time.perf_counter() - start, 3)

    @contextmanager
    def local_step(self, title: str) -> Iterator[Progress]:
        """A step without MPI calls, at whose end an error on any rank is raised on all."""
        with self.step(title) as progress, collectively(self.comm):
            yield progress

    def draw(self, name: str, figure: Callable[[], Figure]) -> None:
        """Save a figure. A failure is only a warning, as it must not cost hours of results."""
        try:
            figure().savefig(self.folder / name)
        except Exception as error:
            (self.folder / name).unlink(missing_ok=True)
            warn(f"{name} could not be drawn: {error}")


def execute(
    job: Job, *, comm: MPI.Intracomm | None = None, watch: Watch | None = None
) -> dict[str, Any]:
    """Run a job, on all ranks of `comm` if it is given, and return what ``run.json`` records.

    The output folder changes only once all the results exist. Each distinct warning is shown once,
    by rank 0.
    """
    started, clock = datetime.now(UTC), time.perf_counter()
    with staging_in(job.output, comm) as folder:
        run = Run(folder, saved_work(job), comm, watch)
        with _noting_warnings(comm) as noted:
            with run.local_step("Checking the inputs"):
                run.inputs = list(map(_fingerprint, job.parameters.input_files() * run.leader))
            job.operation.function(job.parameters, run)
        values = dict(job.parameters)
        record = {
            "format_version": _FORMAT_VERSION,
            "tamsa_version": __version__,
            "operation": job.operation.name,
            "parameters": {name: values[name] for name in job.operation.keys},
            "inputs": run.inputs,
            "outputs": sorted(os.listdir(folder)),
            "summary": run.summary,
            "warnings": noted,
            "ranks": 1 if comm is None else comm.size,
            "started": started.isoformat(timespec="seconds"),
            "seconds": round(time.perf_counter() - clock, 3),
            "steps": run.seconds,
        }
        text = json.dumps(record, indent=2, default=os.fspath) + "\n"
        if comm is not None:
            text = comm.bcast(text)
        with collectively(comm):
            if run.leader:
                (folder / "run.json").write_text(text, encoding="utf-8")
                publish(folder, job)
    return dict(json.loads(text))


def dry_run(job: Job, *, comm: MPI.Intracomm | None = None) -> dict[str, str]:
    """Check a job's inputs, and say what running it would take. Nothing is written."""
    if job.operation.forecast is None:
        return {"Inputs": f"{len(job.parameters.input_files())} files, all found"}
    with _noting_warnings(comm):
        return job.operation.forecast(job.parameters, Run(job.output, saved_work(job), comm))


@contextmanager
def _noting_warnings(comm: MPI.Intracomm | None) -> Iterator[list[str]]:
    """Collect the warnings of all ranks on rank 0, which shows its own at once."""
    noted: list[str] = []
    show = warnings.showwarning
    leader = comm is None or comm.rank == 0

    def note(message: Warning | str, *place: Any) -> None:
        if str(message) not in noted:
            noted.append(str(message))
            if leader:
                show(message, *place)

    with warnings.catch_warnings():
        warnings.showwarning = note  # type: ignore[assignment]
        yield noted
        if comm is not None:
            for messages in comm.gather(noted) or ():
                for message in [message for message in messages if message not in noted]:
                    warn(message)


def _fingerprint(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return {"path": str(path), "bytes": path.stat().st_size, "sha256": digest}
