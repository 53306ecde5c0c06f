"""As much of CuPy as tamsa uses, over NumPy and the emulator.

Each call has the signature that it has in CuPy 14, and its rules: arrays do not turn into NumPy's
or mix with them, and belong to one device. Where CuPy would silently compute nonsense this raises:
for a kernel's argument of the wrong type or one that is not contiguous, and for a write just
outside an array. Fresh memory, and that around each array, holds NaN.
"""

import math
import sys
import threading
import weakref
from collections import Counter
from types import SimpleNamespace

import numpy as np
import scipy.fft

from . import emulator

_GUARD = 1024  # bytes on each side of an array
_UNTOUCHED = b"\xff" * _GUARD


class Machine:
    """The GPUs that the stand-in pretends to have, and a tally of what is asked of them."""

    def __init__(self, folder, count=1, memory=8 * 10**9):
        self.folder, self.count, self.memory = folder, count, memory
        self.driver, self.limit = 13000, 0
        self.address = lambda device: f"0000:{device + 1:02x}:00.0"
        self.edit = lambda code: code
        self.used, self.peak, self.contexts = Counter(), 0, set()
        self.uploads, self.downloads, self.launches = [], [], Counter()
        self.thread = threading.local()

    @property
    def current(self):
        return getattr(self.thread, "device", 0)


machine = None


def modules(pretended):
    """What to put into `sys.modules`, for CuPy to be that of the `Machine`."""
    global machine
    machine = pretended
    return MODULES


def install(*args, **kwargs):
    """Stand in for CuPy for the rest of this process."""
    sys.modules.update(modules(Machine(*args, **kwargs)))
    return machine


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        super().__init__(f"CUDA error {status}")
        self.status = status


class OutOfMemoryError(MemoryError):
    pass


class _Allocation:
    def __init__(self, nbytes):
        self.device, used = machine.current, machine.used
        if used[self.device] + nbytes > (machine.limit or machine.memory):
            raise OutOfMemoryError(f"Out of memory allocating {nbytes:,} bytes.")
        used[self.device] += nbytes
        machine.peak = max(machine.peak, used[self.device])
        weakref.finalize(self, used.subtract, {self.device: nbytes})
        whole = np.full(nbytes + 2 * _GUARD, 0xFF, np.uint8)
        self._before, self.bytes, self._after = np.split(whole, [_GUARD, _GUARD + nbytes])

    def intact(self):
        return self._before.tobytes() == self._after.tobytes() == _UNTOUCHED


class ndarray:
    __array_ufunc__ = None

    def __init__(self, values, allocation):
        self._values, self._allocation = values, allocation
        self.shape, self.size, self.dtype = values.shape, values.size, values.dtype
        self.flags = SimpleNamespace(c_contiguous=values.flags.c_contiguous)
        self.device = Device(allocation.device)
        self._pointer = values.ctypes.data.to_bytes(8, sys.byteorder)

    def __array__(self, dtype=None, copy=None):
        raise TypeError("Implicit conversion to a NumPy array is not allowed.")

    def __getitem__(self, key):
        key = key if isinstance(key, tuple) else (key,)
        assert all(isinstance(part, int | slice) for part in key)
        return ndarray(self._values[(*key, ...)], self._allocation)

    def __float__(self):
        machine.downloads.append(self.size)
        return float(self._values)

    def __abs__(self):
        return _new(np.abs(_here(self)))

    def __mul__(self, number):
        assert type(number) is float
        return _new(_here(self) * number)

    def __imul__(self, number):
        copyto(self, self * number)
        return self

    def max(self, axis=None, out=None, keepdims=False):
        return _new(np.asarray(_here(self).max(axis, out, keepdims)))

    def reshape(self, *shape, order="C"):
        assert self.flags.c_contiguous
        return ndarray(self._values.reshape(*shape, order=order), self._allocation)

    def astype(self, dtype, order="K", casting=None, subok=None, copy=True):
        return self if self.dtype == dtype and not copy else _new(_here(self).astype(dtype))

    def copy(self, order="C"):
        return _new(self._values)

    def fill(self, value):
        _here(self).fill(value)


def _here(array):
    """The values of an array on the current device."""
    if not isinstance(array, ndarray):
        raise TypeError(f"Unsupported type {type(array)}")
    if array.device.id != machine.current:
        raise ValueError(f"The array is on device {array.device.id}, not on {machine.current}.")
    return array._values


def _new(values):
    array = empty(values.shape, values.dtype)
    array._values[...] = values
    return array


def empty(shape, dtype=float, order="C"):
    count = math.prod(shape) if isinstance(shape, tuple) else shape
    allocation = _Allocation(count * np.dtype(dtype).itemsize)
    return ndarray(allocation.bytes.view(dtype).reshape(shape, order=order), allocation)


def zeros(shape, dtype=float, order="C"):
    array = empty(shape, dtype, order)
    array.fill(0)
    return array


def asarray(a, dtype=None, order=None, *, copy=None, blocking=False):
    values = np.asarray(a, dtype)
    machine.uploads.append(values.size)
    # As in CuPy, an array in Fortran's order keeps it.
    array = empty(values.shape, values.dtype, "F" if np.isfortran(values) else "C")
    array._values[...] = values
    return array


def asnumpy(a, stream=None, order="C", out=None, *, blocking=True):
    machine.downloads.append(a.size)
    return a._values.copy(order)


def copyto(dst, src, casting="same_kind", where=None):
    np.copyto(_here(dst), _here(src), casting)


def may_share_memory(a, b, max_work=None):
    return np.may_share_memory(a._values, b._values)


class RawModule:
    def __init__(self, code=None, *, path=None, options=()):
        assert type(options) is tuple
        self._library = emulator.build(machine.edit(code), options, machine.folder)

    def get_function(self, name):
        return RawKernel(emulator.Kernel(self._library, name), name)


class RawKernel:
    def __init__(self, kernel, name):
        self._kernel, self.name = kernel, name

    def __call__(self, grid, block, args, *, shared_mem=0):
        if not type(grid) is type(block) is type(args) is tuple:
            raise TypeError("grid, block and args must be tuples.")
        pairs = zip(args, self._kernel.parameters, strict=True)
        self._kernel.launch(grid, block, [self._bytes(*pair) for pair in pairs])
        machine.launches[self.name] += 1
        if not all(arg._allocation.intact() for arg in args if isinstance(arg, ndarray)):
            raise RuntimeError(f"{self.name} wrote outside an array.")

    def _bytes(self, value, parameter):
        if value is None and parameter[0]:
            return bytes(8)
        if pointer := isinstance(value, ndarray):
            if not _here(value).flags.c_contiguous:
                raise ValueError(f"{self.name} would ignore the strides of an array.")
        else:
            # CuPy passes a Python int as 64 bits, and a float as a double.
            value = np.asarray(value)
            if value.size != 1:
                raise TypeError("Only NumPy arrays of size one can be passed by value.")
        if (found := (pointer, value.dtype.kind, value.dtype.itemsize)) != parameter:
            raise TypeError(f"{self.name} takes {parameter}, but was given {found}.")
        return value._pointer if pointer else value.tobytes()


class Device:
    def __init__(self, device=None):
        self.id = machine.current if device is None else device

    def use(self):
        if not 0 <= self.id < machine.count:
            raise CUDARuntimeError(101)
        # Since CUDA 12, choosing a device starts a context on it.
        machine.contexts.add(self.id)
        machine.thread.device = self.id
        return self

    def __enter__(self):
        self._before = Device()
        return self.use()

    def __exit__(self, *args):
        self._before.use()


class Event:
    pass


class Stream:
    """Everything has finished by the time that it returns, so there is nothing to wait for."""

    def record(self, event=None):
        return event or Event()

    def wait_event(self, event):
        assert isinstance(event, Event)


class MemoryPool:
    def free_all_blocks(self, stream=None):
        pass

    def total_bytes(self):
        return machine.used[machine.current]

    def get_limit(self):
        return machine.limit


def getDeviceCount():
    if machine.driver < 13000:
        raise CUDARuntimeError(35)
    if not machine.count:
        raise CUDARuntimeError(100)
    return machine.count


def get_fft_plan(a, shape=None, axes=None, value_type="C2C"):
    assert (shape, axes, value_type) == (None, (-2, -1), "C2C")
    return SimpleNamespace(layout=(a.shape, a.device.id), work_area=_new(_here(a)))


def _transform(function):
    def transform(x, s=None, axes=(-2, -1), norm=None, overwrite_x=False, *, plan=None):
        if plan.layout != (x.shape, x.device.id) or x.dtype != np.complex64:
            raise ValueError("The cuFFT plan and the array do not match.")
        out = x if overwrite_x else x.copy()
        _here(out)[...] = function(_here(x), s, axes, norm)
        return out

    return transform


def _module(*named, **others):
    return SimpleNamespace(__spec__=None, **{one.__name__: one for one in named}, **others)


MODULES = {
    "cupy": _module(
        *(ndarray, empty, zeros, asarray, asnumpy, copyto, may_share_memory, RawModule),
        get_default_memory_pool=lambda: MemoryPool(),
        cuda=_module(
            *(Device, Stream, MemoryPool),
            get_current_stream=lambda device_id=-1: Stream(),
            memory=_module(OutOfMemoryError),
            runtime=_module(
                *(CUDARuntimeError, getDeviceCount),
                getDevice=lambda: machine.current,
                driverGetVersion=lambda: machine.driver,
                deviceGetPCIBusId=lambda device: machine.address(device),
                memGetInfo=lambda: (machine.memory - machine.used[machine.current], machine.memory),
                getDeviceProperties=lambda device: {
                    "name": b"Emulator",
                    "totalGlobalMem": machine.memory,
                },
            ),
        ),
    ),
    "cupyx.scipy.fft": _module(fft2=_transform(scipy.fft.fft2), ifft2=_transform(scipy.fft.ifft2)),
    "cupyx.scipy.fftpack": _module(get_fft_plan),
}
