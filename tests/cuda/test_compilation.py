"""NVIDIA's own compiler takes every kernel, for every GPU. It needs no driver."""

import ctypes
import os
import re
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib import metadata, resources

import pytest

from tamsa.seismic.cuda import programs

from ..conftest import lacking
from .emulator import KERNEL

WHEELS = {12: "nvidia-cuda-nvrtc-cu12", 13: "nvidia-cuda-nvrtc"}
USUAL = [programs.PROPAGATION[4], programs.IMAGING, programs.LOWRANK, programs.FILTERS]
LOW_ORDERS = [programs.PROPAGATION[1], programs.PROPAGATION[2]]


@cache
def nvrtc(major):
    try:
        files = metadata.files(WHEELS[major])
    except metadata.PackageNotFoundError:
        files = []
    # The compiler opens its built-ins by name, and finds them if they are loaded.
    paths = [
        file.locate()
        for start in ("libnvrtc-builtins.so", "libnvrtc.so")
        for file in files
        if file.name.startswith(start)
    ]
    if not paths:
        lacking(f"no NVRTC for Linux: pip install {WHEELS[major]}")
    return [ctypes.CDLL(str(path)) for path in paths][-1]


def architectures(library):
    count = ctypes.c_int()
    assert library.nvrtcGetNumSupportedArchs(ctypes.byref(count)) == 0
    found = (ctypes.c_int * count.value)()
    assert library.nvrtcGetSupportedArchs(found) == 0
    return sorted(one for one in found if one >= 75)


def compiled(library, source, options, architecture):
    """The machine code, empty if there is none, and the compiler's log."""
    handle, size = ctypes.c_void_p(), ctypes.c_size_t()
    assert library.nvrtcCreateProgram(ctypes.byref(handle), source.encode(), None, 0, 0, 0) == 0
    options = (*options, "-ftz=true", "--device-as-default-execution-space")  # as CuPy adds
    # Without --no-cache, a machine with a driver may give no log.
    words = [*options, f"-arch=sm_{architecture}", "--ptxas-options=-v", "--no-cache"]
    array = (ctypes.c_char_p * len(words))(*map(str.encode, words))
    library.nvrtcCompileProgram(handle, len(words), array)
    results = []
    for what in ("CUBIN", "ProgramLog"):
        assert getattr(library, f"nvrtcGet{what}Size")(handle, ctypes.byref(size)) == 0
        buffer = ctypes.create_string_buffer(size.value)
        if size.value:
            assert getattr(library, f"nvrtcGet{what}")(handle, buffer) == 0
        results.append(buffer.raw)
    library.nvrtcDestroyProgram(ctypes.byref(handle))
    return results[0], results[1].decode()


def test_every_file_is_among_the_programs():
    names = {file.name for file in resources.files("tamsa.seismic.cuda").iterdir()}
    assert {name for name in names if name.endswith(".cu")} == {one.file for one in USUAL}


@pytest.mark.parametrize("major", WHEELS)
def test_every_kernel_compiles_cleanly_and_stays_in_registers(major):
    library = nvrtc(major)
    every = architectures(library)
    assert every[0] == 75
    if os.environ.get("TAMSA_TEST_ALL"):
        work = [(one, sm) for one in USUAL + LOW_ORDERS for sm in every]
    else:  # all of them take a minute
        work = [(one, sm) for one in USUAL for sm in (every[0], every[-1])]

    def check(program, architecture):
        code, log = compiled(library, program.source(), program.options, architecture)
        where = f"{program}, sm_{architecture}:\n{log}"
        assert code.startswith(b"\x7fELF"), where
        assert "warning" not in log, where
        kernels = KERNEL.findall(program.source())
        assert set(re.findall(r"Compiling entry function '(\w+)'", log)) == set(kernels), where
        assert set(re.findall(r"(\d+) bytes (?:stack frame|spill)", log)) == {"0"}, where

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(check, *zip(*work, strict=True)))


def test_a_mistake_does_not_compile():
    source = programs.IMAGING.source().replace("cross(down_p,", "cross(*down_p,")
    code, log = compiled(nvrtc(max(WHEELS)), source, programs.IMAGING.options, 75)
    assert not code
    assert "error" in log
