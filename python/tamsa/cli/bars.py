"""Showing the progress of a job."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

from tamsa.jobs.runner import Watch

_LOG_INTERVAL = 30.0  # s


@contextmanager
def watching(leader: bool) -> Iterator[Watch | None]:
    """A bar on a terminal; elsewhere, as under mpiexec, a line now and then on standard output."""
    if not leader:
        yield None
    elif sys.stderr.isatty():
        with _bar() as watch:
            yield watch
    else:
        yield _log()


@contextmanager
def _bar() -> Iterator[Watch]:
    display = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True, soft_wrap=True),
        transient=True,
        refresh_per_second=4,
        speed_estimate_period=3600,  # one shot may take minutes
    )

    def watch(step: str, done: int, total: int) -> None:
        if not display.tasks or display.tasks[0].description != step:
            for task in display.task_ids:
                display.remove_task(task)
            display.add_task(step, total=None)
        display.update(display.task_ids[0], completed=done, total=total or None)

    with display:
        yield watch


def _log() -> Watch:
    last = time.monotonic()

    def watch(step: str, done: int, total: int) -> None:
        nonlocal last
        if done and time.monotonic() - last > _LOG_INTERVAL:
            last = time.monotonic()
            print(f"{step}: {done / total:.0%}", flush=True)

    return watch
