"""The cores and the memory that one process may use."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

from tamsa.arrays import whole
from tamsa.errors import InputError
from tamsa.parallel import cgroup

if TYPE_CHECKING:
    from mpi4py import MPI


def thread_count(threads: int | None = None, comm: MPI.Comm | None = None) -> int:
    """The number of threads that this process should use.

    It is `threads`, or else the environment's ``TAMSA_THREADS``, or else the cores that the CPU
    affinity and any control-group quota allow, shared among the ranks of `comm` that use them.
    """
    # Ranks may differ in `threads` and in their environment, so all of them take part in this.
    cores = sum(_shares({str(core): 1.0 for core in _cores()}, comm))
    share = min([cores, *_shares(cgroup.cpu_limits(), comm)])
    if threads is not None:
        return whole("threads", threads, 1)
    if text := os.environ.get("TAMSA_THREADS", "").strip():
        if not text.isdecimal() or int(text) < 1:
            raise InputError(f"TAMSA_THREADS is {text!r}. Give a whole number, 1 or more.")
        return int(text)
    return max(int(share + 1e-6), 1)


def available_memory(comm: MPI.Comm | None = None) -> int:
    """The bytes that this process can still take without swapping or breaking a limit.

    What is free on the node, or in a control group, is shared among the ranks of `comm` in it.
    """
    import psutil  # only here, as it would slow the start of every short command

    free = {"node": float(psutil.virtual_memory().available), **cgroup.memory_limits()}
    return int(min(_shares(free, comm)))


def require_memory(nbytes: float, what: str) -> None:
    """Raise `InputError` unless `nbytes` more fit in memory. `what` starts the message."""
    if nbytes > (free := available_memory()):
        raise InputError(
            f"{what} needs about {_size(nbytes)} of memory, but only {_size(free)} is available."
        )


def _size(nbytes: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB"):
        if nbytes < 999.5:
            return f"{nbytes:.3g} {unit}"
        nbytes /= 1000
    return f"{nbytes:.3g} TB"


def _cores() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def _shares(amounts: Mapping[str, float], comm: MPI.Comm | None) -> list[float]:
    """Each named amount, divided by the number of ranks on this node that name it."""
    if comm is None:
        return list(amounts.values())
    from mpi4py import MPI

    node = comm.Split_type(MPI.COMM_TYPE_SHARED)
    claims = node.allgather(set(amounts))
    node.Free()
    return [amount / sum(name in claim for claim in claims) for name, amount in amounts.items()]
