"""The choice of where to compute."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, get_args

from tamsa.arrays import one_of
from tamsa.seismic.backend import Backend
from tamsa.seismic.cpu import CpuBackend

if TYPE_CHECKING:
    from mpi4py import MPI

Device = Literal["cpu"]


def choose_backend(device: Device, threads: int | None, comm: MPI.Comm | None = None) -> Backend:
    """This rank's back end. All ranks of `comm` must call this together."""
    one_of("device", device, get_args(Device))
    return CpuBackend(threads, comm)


def describe_devices() -> str:
    """The GPUs that this process sees, or why it sees none."""
    return "the CPU"
