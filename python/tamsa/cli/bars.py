"""Showing the progress of a job."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

from tamsa.jobs.runner import Watch
from tamsa.progress import duration

_LOG_INTERVAL = 30.0  # s


@contextmanager
def watching(leader: bool, ranks: int) -> Iterator[Watch | None]:
    """A bar on a terminal; elsewhere, as under mpiexec, a line now and then on standard output."""
    if not leader:
        yield None
    elif sys.stderr.isatty():
        with _bar() as watch:
            yield watch
    else:
        yield _log(ranks)


@contextmanager
def _bar() -> Iterator[Watch]:
    display = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn("{task.completed} of {task.total}"),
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
        if total and display.tasks[0].total is None:
            # What an earlier run saved must not count towards this one's speed.
            display.reset(display.task_ids[0], completed=done, total=total)
        display.update(display.task_ids[0], completed=done)

    with display:
        yield watch


def _log(ranks: int) -> Watch:
    step_seen, first, start, last = "", 0, 0.0, 0.0

    def watch(step: str, done: int, total: int) -> None:
        nonlocal step_seen, first, start, last
        now = time.monotonic()
        if total and step != step_seen:
            step_seen, first, start, last = step, done, now, now
            if done:
                print(f"{step}: {done} of {total} were saved by an earlier run", flush=True)
        elif first < done < total and now - last > _LOG_INTERVAL:
            # When the first task ends, those of the other ranks are about to.
            last, left = now, (now - start) / max(done - first, ranks) * (total - done)
            print(f"{step}: {done} of {total} done, about {duration(left)} left", flush=True)

    return watch
