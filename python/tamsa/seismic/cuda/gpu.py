"""One GPU, through CuPy: finding it, its memory, and its kernels."""

import importlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tamsa.errors import TamsaError
from tamsa.seismic.backend import Array
from tamsa.seismic.cuda.programs import IMAGING, Program

Kernel: TypeAlias = Callable[[tuple[int, ...], tuple[int, ...], tuple[Any, ...]], None]
"""Takes the blocks, the threads of each, and the arguments. CuPy checks none of these: a scalar
must be a NumPy one of the very type that the kernel declares, and an array must be contiguous."""

_INSTALL = "pip install 'tamsa[cuda13]', or 'tamsa[cuda12]' for a driver before 580"
_OLD_DRIVER, _NO_DEVICE = 35, 100  # cudaErrorInsufficientDriver and cudaErrorNoDevice


class NoGpuError(TamsaError):
    """No GPU can be used. The message is one clause that says why."""


class Gpu:
    """A device that has been shown to work.

    Parameters
    ----------
    turn
        Take this device, modulo those that are visible. By default CuPy's current one.
    settle
        Make it CuPy's current device from now on. Otherwise each return to the current one would
        start a context there, and a node's ranks would fill its first GPU with them.

    Attributes
    ----------
    address
        Its place on the bus, which tells devices apart when ranks see different ones as number 0.
    """

    def __init__(self, turn: int | None = None, settle: bool = False) -> None:
        self.cupy, count = _load()
        runtime = self.cupy.cuda.runtime
        self._kernels: dict[tuple[Program, str], Kernel] = {}
        self.index = (turn or 0) % count
        try:
            if turn is None:
                self.index = runtime.getDevice()
            if settle:
                self.cupy.cuda.Device(self.index).use()
            self.name = _name(runtime.getDeviceProperties(self.index))
            self.address: str = runtime.deviceGetPCIBusId(self.index)
            self.fft = importlib.import_module("cupyx.scipy.fft")
            self._fftpack = importlib.import_module("cupyx.scipy.fftpack")
            # CuPy loads NVRTC and cuFFT when they are first used, which must not be mid-run.
            with self.current():
                self.kernel(IMAGING, "correlate")
                self.fft_plan(self.cupy.zeros((32, 32), np.complex64))
        except Exception as error:
            raise NoGpuError(f"GPU {self.index} cannot be used ({_brief(error)})") from error

    @contextmanager
    def current(self) -> Iterator[None]:
        """Make this the thread's device for a while. All work on it must be done within."""
        try:
            with self.cupy.cuda.Device(self.index):
                yield
        except self.cupy.cuda.memory.OutOfMemoryError as error:
            raise TamsaError(
                f"GPU {self.index} ({self.name}) is full: {_brief(error)}. Stop other programs "
                "that use it, or ask for less."
            ) from None

    def free_memory(self) -> tuple[int, int]:
        """The bytes that are free on the device, and those that this process may still take."""
        with self.current():
            pool = self.cupy.get_default_memory_pool()
            pool.free_all_blocks()
            free, limit = self.cupy.cuda.runtime.memGetInfo()[0], pool.get_limit()
            return free, max(limit - pool.total_bytes(), 0) if limit else free

    def kernel(self, program: Program, name: str) -> Kernel:
        """A kernel, compiled now unless CuPy has it in its cache."""
        if (program, name) not in self._kernels:
            module = self.cupy.RawModule(code=program.source(), options=program.options)
            self._kernels[program, name] = module.get_function(name)
        return self._kernels[program, name]

    def fft_plan(self, array: Array) -> Any:
        """A plan for the last two axes. Its workspace goes with it, and not into CuPy's cache."""
        return self._fftpack.get_fft_plan(array, axes=(-2, -1))

    def upload(self, values: NDArray[Any], dtype: DTypeLike) -> Array:
        """A C-contiguous copy of `values`."""
        return self.cupy.asarray(np.ascontiguousarray(values, dtype), blocking=True)


def visible_gpus() -> list[str]:
    """The name and the memory of each GPU."""
    cupy, count = _load()
    found = (cupy.cuda.runtime.getDeviceProperties(index) for index in range(count))
    return [f"{_name(one)}, {one['totalGlobalMem'] / 1e9:.1f} GB" for one in found]


def gpu_index(value: object) -> int | None:
    """The device that holds `value`, if that is a CuPy array."""
    cupy = sys.modules.get("cupy")
    return int(value.device.id) if cupy and isinstance(value, cupy.ndarray) else None


def _load() -> tuple[Any, int]:
    """CuPy, and the number of devices: at least one."""
    try:
        cupy = importlib.import_module("cupy")
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise NoGpuError(f"CuPy is not installed ({_INSTALL})") from None
        raise NoGpuError(f"CuPy does not load ({_brief(error)})") from error
    runtime = cupy.cuda.runtime
    try:
        count = runtime.getDeviceCount()
    except runtime.CUDARuntimeError as error:
        if error.status == _OLD_DRIVER:
            if not (version := runtime.driverGetVersion()):
                raise NoGpuError("there is no NVIDIA driver") from None
            raise NoGpuError(
                f"the NVIDIA driver is for CUDA {version // 1000}.{version % 1000 // 10}, which is "
                f"too old for this CuPy ({_INSTALL})"
            ) from None
        if error.status != _NO_DEVICE:
            raise NoGpuError(f"CUDA does not start ({_brief(error)})") from error
        count = 0
    if not count:
        raise NoGpuError("no GPU is visible (see nvidia-smi and CUDA_VISIBLE_DEVICES)")
    return cupy, count


def _name(properties: dict[str, Any]) -> str:
    return str(properties["name"].decode(errors="replace"))


def _brief(error: BaseException) -> str:
    """The first line of the first cause. CuPy wraps a failed import in a page of advice."""
    while error.__cause__ is not None:
        error = error.__cause__
    return (str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".")
