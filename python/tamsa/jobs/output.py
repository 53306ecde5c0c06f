"""A job's output folder, which one run uses at a time, and which changes only on success."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from tamsa.errors import InputError
from tamsa.jobs.jobfile import Job
from tamsa.parallel import collectively, from_leader

if TYPE_CHECKING:
    from mpi4py import MPI

_PATIENCE = 3.0  # s, for the ranks of a run that was just killed to go


@contextmanager
def staging_in(output: Path, comm: MPI.Intracomm | None) -> Iterator[Path]:
    """A hidden folder within `output`, the same for all ranks, that is removed afterwards."""
    with ExitStack() as cleanup:

        def prepare() -> str:
            try:
                return _prepare(output, cleanup)
            except OSError as error:
                reason = "it is a file" if output.is_file() else error.strerror
                raise InputError(f"Results cannot go in the folder {output}: {reason}.") from None

        staging = Path(from_leader(comm, prepare))
        with collectively(comm):
            if not staging.is_dir():
                raise InputError(f"Not every rank can see {output}. Use a shared file system.")
        yield staging


def saved_work(job: Job) -> Path:
    """Where `job` keeps what an interrupted run has finished."""
    return job.output.absolute() / f".resume-{job.operation.name}"


def publish(staging: Path, job: Job) -> None:
    names = sorted(os.listdir(staging), key=lambda name: name == "run.json")
    inputs = job.parameters.input_files()
    for target in (job.output / name for name in names):
        if target.is_dir() or (target.exists() and any(map(target.samefile, inputs))):
            what = "a folder" if target.is_dir() else "an input"
            raise InputError(f"{target} is {what}, and would be replaced. Choose another output.")
    # run.json goes first and comes last, so that it never describes a mixture of two runs.
    (job.output / "run.json").unlink(missing_ok=True)
    for name in names:
        os.replace(staging / name, job.output / name)
    shutil.rmtree(saved_work(job), ignore_errors=True)


def _prepare(output: Path, cleanup: ExitStack) -> str:
    made = [folder for folder in (output, *output.parents) if not folder.exists()]
    output.mkdir(parents=True, exist_ok=True)
    if _lock(output, cleanup):
        for abandoned in output.glob(".partial-*"):
            shutil.rmtree(abandoned, ignore_errors=True)

    def remove_empty_folders() -> None:
        for folder in [*output.glob(".resume-*/*/"), *output.glob(".resume-*"), *made]:
            with suppress(OSError):
                folder.rmdir()

    cleanup.callback(remove_empty_folders)
    name = tempfile.mkdtemp(prefix=".partial-", dir=output.absolute())
    cleanup.callback(shutil.rmtree, name, ignore_errors=True)
    shutil.copymode(output, name)
    return name


def _lock(output: Path, cleanup: ExitStack) -> bool:
    """Keep other runs out of `output`, and tell whether its file system allows that."""
    if sys.platform == "win32":
        return False
    import fcntl

    descriptor = os.open(output, os.O_RDONLY)
    cleanup.callback(os.close, descriptor)
    deadline = time.monotonic() + _PATIENCE
    while True:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        except BlockingIOError:
            if time.monotonic() > deadline:
                raise InputError(
                    f"Another run is writing to {output}. Wait for it, or choose another output."
                ) from None
            time.sleep(0.05)
        except OSError:
            return False
