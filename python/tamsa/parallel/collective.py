"""Steps that all ranks take together: waiting, failing and summing."""

from __future__ import annotations

import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from tamsa.errors import TamsaError

if TYPE_CHECKING:
    from mpi4py import MPI

_Array = TypeVar("_Array", bound=NDArray[Any])
_Result = TypeVar("_Result")

_LONGEST_NAP = 0.004  # s; waking this often costs under 1 % of a core
_PIECE = 1 << 24  # elements in one message: it bounds MPI's buffers, and fits its 32-bit counts


def wait_until(ready: Callable[[], object]) -> None:
    """Sleep until `ready()` is true. MPI's own waits spin, on a core that has work to do."""
    nap = 2e-5
    while not ready():
        time.sleep(nap)
        nap = min(1.5 * nap, _LONGEST_NAP)


@contextmanager
def collectively(comm: MPI.Comm | None) -> Iterator[None]:
    """Wait for all ranks at the end of a block, and if it failed on any, raise on all.

    A rank that failed raises its own error, and the others that of the lowest such rank. A rank
    must not be able to fail before a collective call within the block: the others would wait there.
    """
    if comm is None or comm.size == 1:
        yield
        return
    try:
        yield
    except BaseException as error:
        _first_failure(comm, error)
        raise
    if failure := _first_failure(comm, None):
        raise failure


def from_leader(comm: MPI.Comm | None, make: Callable[[], _Result]) -> _Result:
    """Call `make` on rank 0 alone, and give its result, or its error, to all ranks."""
    if comm is None:
        return make()
    with collectively(comm):
        made = make() if comm.rank == 0 else None
    result: _Result = comm.bcast(made)
    return result


def sum_over(comm: MPI.Comm | None, array: _Array) -> _Array:
    """Replace `array` by its sum over all ranks, the same on each to the last bit; return it."""
    if comm is None or comm.size == 1:
        return array
    from mpi4py import MPI

    wait_until(comm.Ibarrier().Test)
    flat = np.ascontiguousarray(array).reshape(-1)
    for start in range(0, flat.size, _PIECE):
        piece = flat[start : start + _PIECE]
        # Allreduce does not promise to round alike on every rank.
        if comm.rank == 0:
            comm.Reduce(MPI.IN_PLACE, piece)
        else:
            comm.Reduce(piece, None)
        comm.Bcast(piece)
    if not array.flags.c_contiguous:
        array[...] = flat.reshape(array.shape)
    return array


def _first_failure(comm: MPI.Comm, error: BaseException | None) -> BaseException | None:
    from mpi4py import MPI

    wait_until(comm.Ibarrier().Test)
    rank = comm.allreduce(comm.size if error is None else comm.rank, MPI.MIN)
    if rank == comm.size:
        return None
    failure: BaseException = comm.bcast(_portable(error) if rank == comm.rank else None, rank)
    failure.add_note(f"Raised on rank {rank} of {comm.size}.")
    return failure


def _portable(error: BaseException | None) -> BaseException | None:
    """A copy of `error` that is sure to survive the journey to another rank."""
    try:
        copy: BaseException | None = pickle.loads(pickle.dumps(error))
    except Exception:
        return TamsaError(f"{type(error).__name__}: {error}")
    return copy
