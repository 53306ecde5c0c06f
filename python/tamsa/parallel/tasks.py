"""A dynamic queue of numbered tasks, in which every rank works.

Rank 0 keeps the queue, and a second thread there answers the other ranks while the first computes.
A counter in an MPI window would be shorter, but many MPI libraries serve one-sided calls only while
the target is itself inside MPI, which would make every rank wait for the end of rank 0's task.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Set
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from tamsa.arrays import whole
from tamsa.errors import warn
from tamsa.parallel import signals
from tamsa.parallel.collective import collectively, wait_until
from tamsa.progress import Progress

if TYPE_CHECKING:
    from mpi4py import MPI

Work: TypeAlias = Callable[[int, Callable[[], None]], object]

# What a rank says when it asks for a task, and the answer when there is none.
_STARTING, _FINISHED, _FAILED = range(3)
_NO_TASK = -1
# Message tags. Each rank is told to stop exactly once: on a failure, or else when it is sent home.
_TASK, _STOP = range(2)


class _Abandoned(BaseException):
    """Ends a task because another rank has failed."""


def farm(
    work: Work,
    count: int,
    *,
    done: Set[int] = frozenset(),
    comm: MPI.Comm | None = None,
    progress: Progress | None = None,
) -> None:
    """Call ``work(index, check)`` once for each index below `count`, on whichever rank is free.

    If `work` raises on any rank, no further task starts, the running ones end at their next call of
    ``check()``, and the error is raised on every rank. With several ranks, Ctrl-C and SIGTERM also
    wait for ``check()`` or the next task.

    Parameters
    ----------
    work
        Does one task, in the calling thread. Its long calls must release the GIL, and it should
        call `check` between them.
    count
        The number of tasks.
    done
        Tasks to leave out, which count as finished.
    comm
        The ranks that share the tasks. By default this process does them all, in order.
    progress
        Told the number of tasks finished on all ranks together: on rank 0 at the start and after
        each one, possibly from another thread, and on the other ranks before each of their own and
        at the end.
    """
    count = whole("count", count, 0)
    report = progress or (lambda done, total: None)
    if comm is None or comm.size == 1:
        report(len(done), count)
        waiting = (index for index in range(count) if index not in done)
        for finished, index in enumerate(waiting, len(done) + 1):
            work(index, lambda: None)
            report(finished, count)
        return
    # A rank that was interrupted between a question and its answer would strand the others.
    with signals.held() as deliver, collectively(comm):
        channel = comm.Dup()  # so that no message of the caller's is taken for one of these
        try:
            if comm.rank == 0:
                _lead(work, _Queue(count, done, report), channel, deliver)
            else:
                _follow(work, count, report, channel, deliver)
        finally:
            channel.Free()
    if comm.rank != 0:
        report(count, count)


class _Queue:
    """The tasks not yet given out, shared by the two threads of rank 0."""

    def __init__(self, count: int, done: Set[int], report: Progress) -> None:
        self.done, self.failed = len(done), False
        self.error: BaseException | None = None
        self._count, self._report, self._reported = count, report, -1
        self._waiting = (index for index in range(count) if index not in done)
        self._lock = threading.Lock()

    def take(self, news: int) -> int:
        """Note how a rank's last task ended, and give it the next."""
        with self._lock:
            self.done += news == _FINISHED
            try:
                if self.done > self._reported:
                    self._reported = self.done
                    self._report(self.done, self._count)
            except BaseException as error:
                self.error = self.error or error
            self.failed |= news == _FAILED or self.error is not None
            return _NO_TASK if self.failed else next(self._waiting, _NO_TASK)


def _lead(work: Work, queue: _Queue, channel: MPI.Comm, deliver: Callable[[], None]) -> None:
    from mpi4py import MPI

    working, unstopped = channel.size - 1, set(range(1, channel.size))

    def stop(ranks: Set[int]) -> None:
        for rank in unstopped & ranks:
            channel.Send(b"", rank, _STOP)
            unstopped.remove(rank)

    def answer() -> bool:
        """Answer the ranks that have asked, and tell whether all have been sent home."""
        nonlocal working
        status, news = MPI.Status(), np.empty(1, np.int64)
        while working and channel.Iprobe(MPI.ANY_SOURCE, _TASK, status):
            channel.Recv(news, status.source, _TASK)
            index = queue.take(int(news[0]))
            channel.Send(np.array([index, queue.done], np.int64), status.source, _TASK)
            if index == _NO_TASK:
                working -= 1
                stop({status.source})
        if queue.failed:
            stop(unstopped)
        return not working

    def check() -> None:
        deliver()
        if not threaded:
            answer()
        if queue.failed:
            raise _Abandoned

    def all_home() -> bool:
        check()
        return not working

    server = threading.Thread(target=wait_until, args=(answer,), name="tamsa-queue", daemon=True)
    threaded = MPI.Query_thread() >= MPI.THREAD_SERIALIZED
    try:
        index = queue.take(_STARTING)
        if threaded:
            server.start()
        else:
            warn("MPI was started without thread support, so ranks may wait for rank 0.")
        while index != _NO_TASK:
            check()
            work(index, check)
            index = queue.take(_FINISHED)
        wait_until(all_home)
    except _Abandoned:
        pass
    except BaseException:
        queue.take(_FAILED)
        raise
    finally:
        if server.is_alive():
            server.join()
        wait_until(answer)
    if queue.error is not None:
        raise queue.error


def _follow(
    work: Work, count: int, report: Progress, channel: MPI.Comm, deliver: Callable[[], None]
) -> None:
    def ask(news: int) -> tuple[int, int]:
        reply = np.empty(2, np.int64)
        request = channel.Irecv(reply, 0, _TASK)
        channel.Send(np.array([news], np.int64), 0, _TASK)
        wait_until(request.Test)
        return int(reply[0]), int(reply[1])

    def check() -> None:
        deliver()
        if stopped.Test():
            raise _Abandoned

    stopped = channel.Irecv(bytearray(), 0, _STOP)
    index, done = ask(_STARTING)
    while index != _NO_TASK:
        try:
            deliver()
            report(done, count)
            work(index, check)
        except BaseException as error:
            ask(_FAILED)
            wait_until(stopped.Test)
            if isinstance(error, _Abandoned):
                return
            raise
        index, done = ask(_FINISHED)
    wait_until(stopped.Test)
