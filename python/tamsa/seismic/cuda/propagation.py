"""Media and wavefields on a GPU. propagation.cu describes their layout."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tamsa.seismic.backend import Array
from tamsa.seismic.cuda.gpu import Gpu, Kernel
from tamsa.seismic.cuda.programs import BLOCK, HALO, PROPAGATION, TILE_X, TILE_Z, tiles

if TYPE_CHECKING:
    from tamsa.seismic.placement import Taps
    from tamsa.seismic.scheme import Tables

_FIELDS, _MEMORIES = 5, 8

GRID = np.dtype(
    [(name, np.int64) for name in ("plane", "layer_cells")]
    + [(name, np.int32) for name in ("nx", "nz", "pitch", "left", "right", "top", "bottom")]
    + [("surface_rows", np.int32), ("aspect", np.float32), ("keep", np.float32)]
    + [(name, (np.float32, HALO)) for name in ("derivative", "interpolation")]
)
_WEIGHTS = np.dtype([("at", np.float32, HALO)])


class Medium:
    """The tables of a scheme, which go to the device when the first step is taken."""

    def __init__(self, gpu: Gpu, tables: Tables) -> None:
        self.gpu, self._tables = gpu, tables
        self.shape = nx, nz = tables.grids[0].shape
        self.blocks = tiles(nx, nz)
        self.pitch = -(-(nz + HALO) // TILE_Z) * TILE_Z
        self.plane = (nx + 2 * HALO) * self.pitch
        self.tilted = tables.coupling is not None

        (left, right), (top, bottom) = (_unabsorbed(profile) for profile in tables.profiles)
        layer_cells = nx * nz - (right - left) * (bottom - top)
        rows = 0 if tables.surface is None else len(tables.surface)
        sizes = (self.plane, layer_cells, nx, nz, self.pitch, left, right, top, bottom, rows)
        weights = (np.resize(row, HALO) for row in (tables.derivative, tables.interpolation))
        self.grid = np.array([(*sizes, tables.aspect, tables.keep, *weights)], GRID)

        self.nbytes = 4 * ((6 + 3 * self.tilted) * self.plane + 5 * nx + 4 * nz + rows**2)
        self.state_size = _FIELDS * self.plane + _MEMORIES * layer_cells
        self.wavefield_nbytes = 4 * (self.state_size + 2 * self.tilted * self.plane)

    def link(self, taps: Taps) -> Links:
        return Links(self, taps)

    def wavefield(self) -> Wavefield:
        return Wavefield(self)

    def kernel(self, name: str) -> Kernel:
        return self.gpu.kernel(PROPAGATION[len(self._tables.derivative)], name)

    @cached_property
    def arguments(self) -> tuple[Any, ...]:
        """What both halves of a step start with: grid, moduli, profiles, surface and floors."""
        tables, upload = self._tables, self.gpu.upload
        reach, floors = len(tables.derivative) - 1, np.array(tables.floor)
        # A floor that lies far above the grid changes nothing.
        floors[(floors < max(reach, 1)) | (floors + reach > self.shape[1])] = -HALO
        return (
            self.grid,
            self._planes(tables.grids),
            upload(np.concatenate(tables.profiles, axis=None), np.float32),
            None if tables.surface is None else upload(tables.surface, np.float32),
            upload(floors, np.int32),
        )

    @cached_property
    def coupling(self) -> Array | None:
        return None if self._tables.coupling is None else self._planes(self._tables.coupling)

    def _planes(self, grids: list[NDArray[np.float32]]) -> Array:
        nx, nz = self.shape
        planes = np.zeros((len(grids), nx + 2 * HALO, self.pitch), np.float32)
        for plane, grid in zip(planes, grids, strict=True):
            plane[HALO:-HALO, :nz] = grid
        return self.gpu.upload(planes, np.float32)


class Links:
    """Taps, sorted for the part that they turn out to play."""

    def __init__(self, medium: Medium, taps: Taps) -> None:
        self._medium, self._taps, self.traces = medium, taps, taps.traces

    @cached_property
    def as_sources(self) -> tuple[Array, ...]:
        """The slots, starts, traces and weights of `Sources` in propagation.cu."""
        medium, upload = self._medium, self._medium.gpu.upload
        trace, field, x, z = self._taps.points.T.astype(np.int64)
        used, slot = np.unique(x // TILE_X * medium.blocks[0] + z // TILE_Z, return_inverse=True)
        slots = np.full(math.prod(medium.blocks), -1)
        slots[used] = np.arange(used.size)
        cells = ((slot * _FIELDS + field) * TILE_X + x % TILE_X) * TILE_Z + z % TILE_Z
        order, starts = _grouped(cells, used.size * _FIELDS * TILE_X * TILE_Z)
        indices = (upload(values, np.int32) for values in (slots, starts, trace[order]))
        return (*indices, upload(self._taps.weights[order], np.float32))

    @cached_property
    def as_receivers(self) -> tuple[Any, ...]:
        """The count, starts, places and weights of `record` in propagation.cu."""
        medium, upload = self._medium, self._medium.gpu.upload
        trace, field, x, z = self._taps.points.T.astype(np.int64)
        order, starts = _grouped(trace, self.traces)
        places = field * medium.plane + (x + HALO) * medium.pitch + z
        return (
            np.int32(self.traces),
            upload(starts, np.int32),
            upload(places[order], np.int64),
            upload(self._taps.weights[order], np.float32),
        )


class Wavefield:
    """The five fields and then the layers' memory variables, in one array."""

    def __init__(self, medium: Medium) -> None:
        self._medium, self._gpu = medium, medium.gpu
        zeros, plane = medium.gpu.cupy.zeros, medium.plane
        with self._gpu.current():
            self._state = zeros(medium.state_size, np.float32)
            self._strains = zeros(2 * plane, np.float32) if medium.tilted else None
        self._velocities = self._state[: 2 * plane]
        self._stresses = self._state[2 * plane : _FIELDS * plane]
        self._memory = self._state[_FIELDS * plane :]

    def advance(self, sources: Links, injected: Array, receivers: Links, recorded: Array) -> None:
        medium, velocities, stresses = self._medium, self._velocities, self._stresses
        with self._gpu.current():
            step_velocities, step_stresses, couple, record = map(
                medium.kernel, ("step_velocities", "step_stresses", "couple", "record")
            )
            drive, tilt = (*sources.as_sources, injected), (medium.coupling, self._strains)
            first = (*medium.arguments, stresses, velocities, self._memory, *drive)
            second = (*medium.arguments, velocities, stresses, self._memory, *tilt, *drive)
            third = (medium.grid, *tilt, stresses)
            blocks, warps = medium.blocks, (-(-receivers.traces // TILE_X),)
            for step in range(injected.shape[0]):
                row = np.int64(step * sources.traces)
                step_velocities(blocks, BLOCK, (*first, row))
                step_stresses(blocks, BLOCK, (*second, row))
                if medium.tilted:
                    couple(blocks, BLOCK, third)
                if receivers.traces:
                    row = np.int64(step * receivers.traces)
                    record(warps, BLOCK, (self._state, *receivers.as_receivers, recorded, row))

    def velocities(self, weights: list[float], out: Array) -> None:
        medium = self._medium
        arguments = (medium.grid, np.array([(weights,)], _WEIGHTS), self._velocities, out)
        with self._gpu.current():
            medium.kernel("snapshot")(medium.blocks, BLOCK, arguments)

    def save(self, state: Array) -> None:
        with self._gpu.current():
            self._gpu.cupy.copyto(state, self._state)

    def restore(self, state: Array) -> None:
        with self._gpu.current():
            self._gpu.cupy.copyto(self._state, state)

    def reset(self) -> None:
        with self._gpu.current():
            self._state.fill(0)


def _unabsorbed(profile: NDArray[np.float32]) -> tuple[int, int]:
    """The start and the end of the first run of nodes that `profile` leaves alone."""
    clear = np.append((profile == 1).all(axis=0), False)
    start = int(clear.argmax())
    return start, start + int(clear[start:].argmin())


def _grouped(keys: NDArray[np.int64], count: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The order that sorts `keys`, and where each key from 0 to `count` starts in it."""
    order = np.argsort(keys, kind="stable")
    return order, np.searchsorted(keys[order], np.arange(count + 1))
