"""A `Backend` on one GPU."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tamsa.seismic.backend import Array
from tamsa.seismic.cuda.gpu import Gpu
from tamsa.seismic.cuda.programs import BLOCK, IMAGING, tiles
from tamsa.seismic.cuda.propagation import Medium
from tamsa.seismic.cuda.separation import Filters, LowRank

if TYPE_CHECKING:
    from tamsa.seismic.scheme import Tables
    from tamsa.seismic.separation.filters import Bank
    from tamsa.seismic.separation.lowrank import Terms


class CudaBackend:
    """This rank's share of a GPU. Only `download` waits for the device to catch up.

    Parameters
    ----------
    free
        The bytes that are free on it.
    sharers
        The ranks that use it.
    allowed
        The bytes that CuPy's own limit leaves to this process.
    host_memory
        This rank's share of the bytes that are free on its node.
    """

    def __init__(
        self, gpu: Gpu, free: int, allowed: int, host_memory: int, sharers: int = 1
    ) -> None:
        self.gpu, self.host_memory = gpu, host_memory
        self.name = f"GPU {gpu.index} ({gpu.name})"
        self.memory = min(free // sharers, allowed)
        self.memory_note = f"{free // 10**6} MB is free on {self.name}"
        if sharers > 1:
            self.memory_note += (
                f" for the {sharers} ranks that share it, or {free // sharers // 10**6} MB each"
            )
        if allowed < free // sharers:
            self.memory_note += f", of which CuPy's memory limit allows {allowed // 10**6} MB"
        self.skips_cells = False

    def zeros(self, *shape: int) -> Array:
        with self.gpu.current():
            # CuPy's pool would cut this from a larger block that it has kept, such as the last
            # shot's store, and one small array in the remainder would then pin that whole block.
            if 4 * math.prod(shape) > self.memory // 16:
                self.gpu.cupy.get_default_memory_pool().free_all_blocks()
            return self.gpu.cupy.zeros(shape, np.float32)

    def upload(self, values: NDArray[np.float32]) -> Array:
        with self.gpu.current():
            return self.gpu.upload(values, np.float32)

    def download(self, values: Array) -> NDArray[np.float32]:
        with self.gpu.current():
            return np.asarray(self.gpu.cupy.asnumpy(values))

    def medium(self, tables: Tables) -> Medium:
        return Medium(self.gpu, tables)

    def lowrank(self, terms: Terms, margin: int) -> LowRank:
        return LowRank(self.gpu, terms, margin)

    def filters(self, bank: Bank, margin: int) -> Filters:
        return Filters(self.gpu, bank, margin)

    def correlate(self, source: Array, receiver: Array, sums: Array) -> None:
        _, nx, nz = source.shape
        arguments = (np.int32(nx), np.int32(nz), source, receiver, sums)
        with self.gpu.current():
            self.gpu.kernel(IMAGING, "correlate")(tiles(nx, nz), BLOCK, arguments)
