"""The back end of the Rust kernels."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tamsa import _native, parallel

if TYPE_CHECKING:
    from mpi4py import MPI

    from tamsa.seismic.placement import Taps
    from tamsa.seismic.scheme import Tables
    from tamsa.seismic.separation.filters import Bank
    from tamsa.seismic.separation.lowrank import Terms

Floats = NDArray[np.float32]


class CpuBackend:
    """A `Backend` on this rank's share of its node."""

    def __init__(self, threads: int | None, comm: MPI.Comm | None) -> None:
        self.threads = parallel.thread_count(threads, comm)
        self.name = f"the CPU, {self.threads} thread{'s' * (self.threads > 1)}"
        self.memory = self.host_memory = parallel.available_memory(comm)
        self.memory_note = f"{self.memory // 10**6} MB is free for each rank on the node"
        self.skips_cells = True

    def zeros(self, *shape: int) -> Floats:
        return np.zeros(shape, np.float32)

    def upload(self, values: Floats) -> Floats:
        return values

    def download(self, values: Floats) -> Floats:
        return values

    def medium(self, tables: Tables) -> _Medium:
        return _Medium(tables, self.threads)

    def lowrank(self, terms: Terms, margin: int) -> _native.Separation:
        return _native.Separation.lowrank(*terms, margin, self.threads)

    def filters(self, bank: Bank, margin: int) -> _native.Separation:
        return _native.Separation.filters(*bank, margin, self.threads)

    def correlate(self, source: Floats, receiver: Floats, sums: Floats) -> None:
        _native.correlate(source, receiver, sums, self.threads)


class _Medium:
    def __init__(self, tables: Tables, threads: int) -> None:
        self._medium, self._threads = _native.Medium(tables), threads
        untouched = self.wavefield()
        self.nbytes = self._medium.nbytes
        self.wavefield_nbytes, self.state_size = untouched.nbytes, untouched.state_size

    def link(self, taps: Taps) -> _native.Taps:
        return _native.Taps(self._medium, taps.traces, taps.points, taps.weights.astype(np.float32))

    def wavefield(self) -> _native.Wavefield:
        return _native.Wavefield(self._medium, self._threads)
