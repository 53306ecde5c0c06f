"""Spreading work over cores and MPI ranks."""

from tamsa.parallel.resources import thread_count

__all__ = ["thread_count"]
