"""A test that takes `cupy` runs twice: on the emulator, and on a real GPU if there is one."""

import shutil
import sys

import pytest

from tamsa.seismic.cuda import Gpu, NoGpuError
from tamsa.seismic.devices import choose_backend

from ..conftest import lacking
from . import standin


@pytest.fixture(scope="session")
def libraries(tmp_path_factory):
    """The folder of the kernels that have been compiled for the CPU."""
    if sys.platform != "linux":
        pytest.skip("the emulator needs Linux")
    if not shutil.which("g++"):
        lacking("no g++ for the CUDA emulator")
    return tmp_path_factory.mktemp("kernels")


@pytest.fixture
def machine(libraries, monkeypatch):
    """Puts the stand-in in CuPy's place, and gives the `Machine` that it pretends to run on."""
    pretended = standin.Machine(libraries)
    for name, module in standin.modules(pretended).items():
        monkeypatch.setitem(sys.modules, name, module)
    return pretended


@pytest.fixture(params=["emulated", "real"])
def cupy(request):
    if request.param == "emulated":
        request.getfixturevalue("machine")
    try:
        return Gpu().cupy
    except NoGpuError as reason:
        # Kernels that do not compile are a failure, and not the lack of a device.
        if request.param == "emulated" or "cannot be used" in str(reason):
            raise
    pytest.skip("no real GPU")


@pytest.fixture
def gpu(cupy):
    return choose_backend("cuda", None)
