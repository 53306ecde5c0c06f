"""The stand-in refuses what would go wrong on a GPU, and offers nothing that CuPy does not."""

import importlib
import inspect
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from . import standin

CODE = """
extern "C" __global__ void reverse(const int count, float* values) {
    __shared__ float copy[64];
    if (threadIdx.x >= count) return;
    copy[threadIdx.x] = values[threadIdx.x];
    __syncthreads();
    values[threadIdx.x] = copy[count - 1 - threadIdx.x];
}
"""


@pytest.fixture
def reverse(machine):
    return standin.RawModule(code=CODE, options=("--std=c++17",)).get_function("reverse")


def test_threads_meet_in_shared_memory_in_either_order(reverse):
    values = standin.asarray(np.arange(40, dtype=np.float32))
    for expected in (np.arange(40)[::-1], np.arange(40)):
        reverse((1,), (40,), (np.int32(40), values))
        assert np.array_equal(standin.asnumpy(values), expected)


def test_launches_that_a_gpu_would_get_wrong_are_refused(reverse):
    values, eight = standin.zeros(8, np.float32), np.int32(8)
    for threads, arguments, message in [
        (8, (8, values), "takes"),
        (8, (np.float32(8), values), "takes"),
        (8, (eight, standin.zeros(8)), "takes"),
        (8, (eight, np.zeros(8, np.float32)), "size one"),
        (8, (eight,), "longer"),
        (4, (np.int32(4), values[::2]), "strides"),
        (1025, (eight, values), "No GPU launches"),
        (9, (eight, values), "Only some threads reached the barrier on line 6"),
        (9, (np.int32(9), values), "wrote outside"),
    ]:
        with pytest.raises((TypeError, ValueError, RuntimeError), match=message):
            reverse((1,), (threads,), arguments)


def test_arrays_do_not_mix_with_numpys(cupy):
    there, here = cupy.zeros(3, np.float32), np.zeros(3, np.float32)
    for mix in (lambda: np.asarray(there), lambda: here * there, lambda: cupy.copyto(there, here)):
        with pytest.raises(TypeError):
            mix()


def offered(ours, theirs, path):
    """Each public callable of the stand-in, beside CuPy's."""
    for name, value in vars(ours).items():
        if not name.startswith("_"):
            other = getattr(theirs, name)
            if callable(value):
                yield f"{path}.{name}", value, other
            if isinstance(value, SimpleNamespace | type):
                yield from offered(value, other, f"{path}.{name}")


def parameters(function):
    """From the signature or, for one compiled by Cython, from the first line of its docstring."""
    try:
        names = list(inspect.signature(function).parameters)
    except ValueError:
        words = function.__doc__.partition("(")[2].partition("\n")[0].rpartition(")")[0]
        names = [
            word.partition("=")[0].split()[-1].lstrip("*") for word in words.split(",") if word
        ]
    return [name for name in names if name not in ("self", "")]


@pytest.mark.filterwarnings("ignore")
def test_every_call_of_the_stand_in_has_cupys_parameters():
    """This needs CuPy, but no GPU."""
    if "cupy" not in sys.modules:
        pytest.importorskip("cupy")
    checked = 0
    for name, module in standin.MODULES.items():
        for path, ours, theirs in offered(module, importlib.import_module(name), name):
            # Of these, tamsa uses instances that CuPy has made.
            if not path.endswith(("Error", ".ndarray", ".Stream", ".MemoryPool")):
                mine = parameters(ours)
                assert mine == parameters(theirs)[: len(mine)], path
                checked += 1
    assert checked > 25
