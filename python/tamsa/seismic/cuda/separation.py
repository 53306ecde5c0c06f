"""Wave-mode separation on a GPU. The tables go to the device when they are first applied."""

from __future__ import annotations

import threading
from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tamsa.seismic.backend import Array
from tamsa.seismic.cuda.gpu import Gpu
from tamsa.seismic.cuda.programs import BLOCK, FILTERS, LOWRANK, PATCH_Z, RUN, SIDE, tiles

if TYPE_CHECKING:
    from tamsa.seismic.separation.filters import Bank
    from tamsa.seismic.separation.lowrank import Terms


class _Separation(ABC):
    """Makes threads and streams take turns, as they share the tables and the workspace."""

    def __init__(self, gpu: Gpu, margin: int) -> None:
        self._gpu, self._margin = gpu, margin
        self._lock = threading.Lock()
        self._finished: Any = None

    def apply(self, w: Array, out: Array) -> None:
        with self._lock, self._gpu.current():
            stream = self._gpu.cupy.cuda.get_current_stream()
            if self._finished is not None:
                stream.wait_event(self._finished)
            self._launch(w, out)
            self._finished = stream.record()

    @abstractmethod
    def _launch(self, w: Array, out: Array) -> None: ...


class LowRank(_Separation):
    """One forward transform, and one batch of inverse ones, all in place."""

    def __init__(self, gpu: Gpu, terms: Terms, margin: int) -> None:
        super().__init__(gpu, margin)
        self._terms = terms
        rank, half, lz = terms.symbols.shape
        self._shape = (rank, 2 * half, lz)
        # cuFFT's workspace is taken to be as large as its data: the sizes have small factors.
        transforms = 2 * 8 * (rank + 1) * 2 * half * lz
        self.nbytes = terms.symbols.nbytes + terms.weights.nbytes + transforms

    @cached_property
    def _tables(self) -> tuple[Array, Array]:
        upload = self._gpu.upload
        return upload(self._terms.symbols, np.complex64), upload(self._terms.weights, np.float32)

    @cached_property
    def _workspace(self) -> list[tuple[Array, Any]]:
        """The spectrum and the terms, each with its plan."""
        shapes = (self._shape[1:], self._shape)
        arrays = [self._gpu.cupy.empty(shape, np.complex64) for shape in shapes]
        return [(array, self._gpu.fft_plan(array)) for array in arrays]

    def _launch(self, w: Array, out: Array) -> None:
        gpu, (symbols, weights) = self._gpu, self._tables
        (spectrum, forward), (terms, inverse) = self._workspace
        (rank, lx, lz), (_, parts, nx, nz) = self._shape, weights.shape

        def launch(name: str, blocks: tuple[int, int], sizes: list[int], *arrays: Array) -> None:
            gpu.kernel(LOWRANK, name)(blocks, BLOCK, (*map(np.int32, [lx, lz, *sizes]), *arrays))

        launch("pad", tiles(lx, lz), [*w.shape[1:]], w, spectrum)
        spectrum = gpu.fft.fft2(spectrum, overwrite_x=True, plan=forward)
        launch("multiply", tiles(lx // 2, lz), [rank], symbols, spectrum, terms)
        # With this norm the inverse is not scaled, which would take a pass of its own.
        terms = gpu.fft.ifft2(terms, norm="forward", overwrite_x=True, plan=inverse)
        launch("combine", tiles(nx, nz), [nx, nz, self._margin, rank, parts], weights, terms, out)


class Filters(_Separation):
    """A tiled convolution, in which each node picks its filter from a bank."""

    def __init__(self, gpu: Gpu, bank: Bank, margin: int) -> None:
        super().__init__(gpu, margin)
        self._bank = bank
        count, size, stored = bank.taps.shape
        self._half, self._depth = size // 2, -(-stored // PATCH_Z) * PATCH_Z
        self.nbytes = 8 * count * size * self._depth + bank.labels.nbytes

    @cached_property
    def _tables(self) -> tuple[Array, Array]:
        taps = np.pad(self._bank.taps, [(0, 0), (0, 0), (0, self._depth - self._half - 1)])
        # The row tz = 0 holds both t and -t, and the kernel applies each tap to both.
        taps[:, : self._half + 1, 0] = 0
        return self._gpu.upload(taps, np.complex64), self._gpu.upload(self._bank.labels, np.uint32)

    def _launch(self, w: Array, out: Array) -> None:
        nx, nz = self._bank.labels.shape
        sizes = map(np.int32, (nx, nz, self._margin, self._half, self._depth))
        self._gpu.kernel(FILTERS, "convolve")(
            tiles(nx, nz, SIDE, SIDE), (SIDE, SIDE // RUN), (*sizes, *self._tables, w, out)
        )
