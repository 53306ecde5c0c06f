"""Spreading work over cores and MPI ranks.

Wherever `comm` is None, the function concerns this process alone and mpi4py is not imported.
Given a communicator, it must be called by all of its ranks.
"""

from tamsa.parallel.collective import collectively, from_leader, sum_over
from tamsa.parallel.resources import available_memory, require_memory, thread_count
from tamsa.parallel.tasks import farm

__all__ = [
    "available_memory",
    "collectively",
    "farm",
    "from_leader",
    "require_memory",
    "sum_over",
    "thread_count",
]
