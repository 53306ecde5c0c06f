"""The choice of where to compute."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, get_args

from tamsa import parallel
from tamsa.arrays import one_of
from tamsa.errors import InputError, warn
from tamsa.seismic.backend import Backend
from tamsa.seismic.cpu import CpuBackend
from tamsa.seismic.cuda import CudaBackend, Gpu, NoGpuError, visible_gpus

if TYPE_CHECKING:
    from mpi4py import MPI

Device = Literal["cpu", "cuda", "auto"]


def choose_backend(device: Device, threads: int | None, comm: MPI.Comm | None = None) -> Backend:
    """This rank's back end. All ranks of `comm` must call this together, and fail together."""
    with parallel.collectively(comm):
        threads = parallel.thread_count(threads, comm)
        one_of("device", device, get_args(Device))
    # Ranks may end up on different kinds of device, so each takes every collective step.
    cpu = CpuBackend(threads, comm)
    if comm is None:
        return _choose(device, cpu.memory, None, None) or cpu
    from mpi4py import MPI

    node = comm.Split_type(MPI.COMM_TYPE_SHARED, key=comm.rank)
    try:
        return _choose(device, cpu.memory, comm, node) or cpu
    finally:
        node.Free()


def backend_on(index: int) -> CudaBackend:
    """The back end of the GPU with this number."""
    gpu = Gpu(index)
    return CudaBackend(gpu, *gpu.free_memory(), parallel.available_memory())


def describe_devices() -> str:
    """The GPUs that this process sees, or why it sees none."""
    try:
        gpus = "; ".join(f"GPU {index}: {name}" for index, name in enumerate(visible_gpus()))
    except NoGpuError as reason:
        return f"the CPU only, as {reason}"
    try:
        Gpu()
    except NoGpuError as reason:
        return f"the CPU; {gpus}; but {reason}"
    return f"the CPU; {gpus}"


def _choose(
    device: Device, host_memory: int, comm: MPI.Comm | None, node: MPI.Comm | None
) -> CudaBackend | None:
    """This rank's share of a GPU, or None for the CPU."""
    gpu, reason = None, None
    with parallel.collectively(comm):
        try:
            if device != "cpu":
                gpu = Gpu() if node is None else Gpu(node.rank, settle=True)
        except NoGpuError as error:
            if device == "cuda":
                raise InputError(f"device is 'cuda', but {error}. Use 'cpu' or 'auto'.") from None
            reason = str(error)

    reasons = [reason] if comm is None else comm.allgather(reason)
    # Each rank's CUDA context has taken its memory by now, and none has gone on to take more.
    with parallel.collectively(comm):
        free, allowed = gpu.free_memory() if gpu else (0, 0)
        if (given := [one for one in reasons if one]) and (comm is None or comm.rank == 0):
            some = f" on {len(given)} of {len(reasons)} ranks" * (len(given) < len(reasons))
            warn(f"device 'auto' chose the CPU{some}, as {given[0]}.")

    claim = (gpu.address if gpu else None, free)
    claims = [claim] if node is None else node.allgather(claim)
    if gpu is None:
        return None
    seen = [amount for address, amount in claims if address == gpu.address]
    return CudaBackend(gpu, min(seen), allowed, host_memory, len(seen))
