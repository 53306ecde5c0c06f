"""What modelling and migration need from a device. Their loops are written once, over this."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from tamsa.errors import InputError

if TYPE_CHECKING:
    from tamsa.seismic.placement import Taps
    from tamsa.seismic.scheme import Tables
    from tamsa.seismic.separation.filters import Bank
    from tamsa.seismic.separation.lowrank import Terms

Array: TypeAlias = Any
"""A C-contiguous float32 array on the device. The loops only slice and reshape it."""


class Wavefield(Protocol):
    """Velocities and stresses, at rest to begin with."""

    def advance(self, sources: Any, injected: Array, receivers: Any, recorded: Array) -> None:
        """Take one step for each row of `injected` and `recorded`, which are ``[step, trace]``."""

    def velocities(self, weights: list[float], out: Array) -> None:
        """Put vx and vz into ``out[2, x, z]``, brought to the nodes by four midpoint `weights`."""

    def save(self, state: Array) -> None:
        """Copy out all that later steps depend on."""

    def restore(self, state: Array) -> None:
        """Go back to a saved state."""

    def reset(self) -> None:
        """Come to rest."""


class Medium(Protocol):
    """The tables of a scheme. Its sizes are known before it takes any of a GPU's memory."""

    nbytes: int
    wavefield_nbytes: int
    state_size: int
    """The values that `Wavefield.save` writes."""

    def link(self, taps: Taps) -> Any:
        """Sources or receivers, as `Wavefield.advance` takes them."""

    def wavefield(self) -> Wavefield:
        """A new wavefield in this medium."""


class Separation(Protocol):
    """The tables of a separation. Its size is known before it takes any of a GPU's memory."""

    @property
    def nbytes(self) -> int:
        """The bytes of its tables and its workspace."""

    def apply(self, w: Array, out: Array) -> None:
        """Turn ``w[2, x, z]``, with its margin, into qP and qS."""


@runtime_checkable
class Backend(Protocol):
    """One rank's device."""

    name: str
    """For people, such as "the CPU, 4 threads"."""
    memory: int
    """This rank's share of the bytes that were free at the start."""
    memory_note: str
    """How that share comes about, as a clause such as "3 GB is free for 2 ranks on the node"."""
    host_memory: int
    """This rank's share of the bytes that were free on its node. On the CPU it is `memory`."""
    skips_cells: bool
    """Whether cells ahead of a wave cost no time."""

    def zeros(self, *shape: int) -> Array:
        """A new array."""

    def upload(self, values: NDArray[np.float32]) -> Array:
        """`values` on the device, perhaps without a copy."""

    def download(self, values: Array) -> NDArray[np.float32]:
        """`values` in NumPy, perhaps without a copy, once all earlier work has finished."""

    def medium(self, tables: Tables) -> Medium:
        """A medium to propagate in."""

    def lowrank(self, terms: Terms, margin: int) -> Separation:
        """Separation by FFTs."""

    def filters(self, bank: Bank, margin: int) -> Separation:
        """Separation by convolution."""

    def correlate(self, source: Array, receiver: Array, sums: Array) -> None:
        """Add one instant of two fields, each qP and qS as ``[2, x, z]``, to ``sums[x, 8, z]``."""


def require_host_memory(backend: Backend, nbytes: int) -> None:
    """Raise `InputError` unless the arrays that stay off the device fit on the node."""
    if nbytes > backend.host_memory:
        raise InputError(
            f"Besides what is on {backend.name}, each rank needs {-(-nbytes // 10**6)} MB of the "
            f"node's own memory, but {backend.host_memory // 10**6} MB is free for each. Use fewer "
            "ranks there, or ask the scheduler for more."
        )
