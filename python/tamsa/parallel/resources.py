"""The cores and the memory that one process may use."""

import os

from tamsa.arrays import whole


def thread_count(threads: int | None = None) -> int:
    """The number of threads to use: `threads`, or else every core."""
    return (os.cpu_count() or 1) if threads is None else whole("threads", threads, 1)
