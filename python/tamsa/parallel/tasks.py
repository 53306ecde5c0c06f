"""A dynamic queue of numbered tasks, in which every rank works.

Rank 0 keeps the queue, and a second thread there answers the other ranks while the first computes.
A counter in an MPI window would be shorter, but many MPI libraries serve one-sided calls only while
the target is itself inside MPI, which would make every rank wait for the end of rank 0's task.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from tamsa.arrays import whole
from tamsa.errors import warn
from tamsa.parallel.collective import collectively, wait_until
from tamsa.progress import Progress

if TYPE_CHECKING:
    from mpi4py import MPI

# What a rank says when it asks for a task, and the answer when there is none.
_STARTING, _FINISHED, _FAILED = range(3)
_NO_TASK = -1


def farm(
    work: Callable[[int], object],
    count: int,
    *,
    comm: MPI.Comm | None = None,
    progress: Progress | None = None,
) -> None:
    """Call ``work(index)`` once for each index below `count`, on whichever rank is free.

    If `work` raises on any rank, no further task starts, and when the running ones have ended the
    error is raised on every rank.

    Parameters
    ----------
    work
        Does one task, in the calling thread. Its long calls must release the GIL.
    count
        The number of tasks.
    comm
        The ranks that share the tasks. By default this process does them all, in order.
    progress
        Told the number of tasks finished on all ranks together: on rank 0 after each one, possibly
        from another thread, and on the other ranks after each of their own and at the end.
    """
    count = whole("count", count, 0)
    report = progress or (lambda done, total: None)
    if comm is None or comm.size == 1:
        report(0, count)
        for index in range(count):
            work(index)
            report(index + 1, count)
        return
    with collectively(comm):
        channel = comm.Dup()  # so that no message of the caller's is taken for one of these
        try:
            if comm.rank == 0:
                _lead(work, _Queue(count, report), channel)
            else:
                _follow(work, count, report, channel)
        finally:
            channel.Free()
    if comm.rank != 0:
        report(count, count)


class _Queue:
    """The tasks not yet given out, shared by the two threads of rank 0."""

    def __init__(self, count: int, report: Progress) -> None:
        self.done = 0
        self.error: BaseException | None = None
        self._count, self._report = count, report
        self._next = 0
        self._lock = threading.Lock()

    def take(self, news: int) -> int:
        """Note how a rank's last task ended, and give it the next."""
        with self._lock:
            self.done += news == _FINISHED
            try:
                if news == _FINISHED or self._next == 0:
                    self._report(self.done, self._count)
            except BaseException as error:
                self.error = self.error or error
            if news == _FAILED or self.error is not None:
                self._next = self._count
            self._next += 1
            return self._next - 1 if self._next <= self._count else _NO_TASK


def _lead(work: Callable[[int], object], queue: _Queue, channel: MPI.Comm) -> None:
    from mpi4py import MPI

    working = channel.size - 1

    def answer() -> bool:
        """Answer the ranks that have asked, and tell whether all have been sent home."""
        nonlocal working
        status, news = MPI.Status(), np.empty(1, np.int64)
        while working and channel.Iprobe(MPI.ANY_SOURCE, 0, status):
            channel.Recv(news, status.source, 0)
            index = queue.take(int(news[0]))
            channel.Send(np.array([index, queue.done], np.int64), status.source, 0)
            working -= index == _NO_TASK
        return not working

    server = threading.Thread(target=wait_until, args=(answer,), name="tamsa-queue", daemon=True)
    threaded = MPI.Query_thread() >= MPI.THREAD_SERIALIZED
    try:
        index = queue.take(_STARTING)
        if threaded:
            server.start()
        else:
            warn("MPI was started without thread support, so ranks will wait for rank 0's tasks.")
        while index != _NO_TASK:
            if not threaded:
                answer()
            work(index)
            index = queue.take(_FINISHED)
    except BaseException:
        queue.take(_FAILED)
        raise
    finally:
        if server.is_alive():
            server.join()
        wait_until(answer)
    if queue.error is not None:
        raise queue.error


def _follow(work: Callable[[int], object], count: int, report: Progress, channel: MPI.Comm) -> None:
    def ask(news: int) -> tuple[int, int]:
        reply = np.empty(2, np.int64)
        request = channel.Irecv(reply, 0, 0)
        channel.Send(np.array([news], np.int64), 0, 0)
        wait_until(request.Test)
        return int(reply[0]), int(reply[1])

    index, done = ask(_STARTING)
    while index != _NO_TASK:
        try:
            report(done, count)
            work(index)
        except BaseException:
            ask(_FAILED)
            raise
        index, done = ask(_FINISHED)
