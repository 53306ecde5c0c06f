"""Compiles CUDA source for the CPU with shim.h, and launches its kernels."""

import ctypes
import hashlib
import math
import os
import re
import subprocess
import threading
from pathlib import Path

SHIM = Path(__file__).with_name("shim.h")
KERNEL = re.compile(r'extern "C" __global__ void (?:__launch_bounds__\(.*?\) )?(\w+)\(')

_one_launch_at_a_time = threading.Lock()


def build(code, options, folder):
    """The library of `code`, which is kept in `folder`."""
    text = f'#include "{SHIM}"\n#line 1\n{code}\n'
    text += "".join(f"EXPORT({name})\n" for name in KERNEL.findall(code))
    path = Path(folder, hashlib.sha256(repr((text, options)).encode()).hexdigest() + ".so")
    if not path.exists():
        mine = path.with_suffix(f".{os.getpid()}")
        flags = ["-O1", "-shared", "-fPIC", "-Wl,-Bsymbolic", "-U_FORTIFY_SOURCE", *options]
        done = subprocess.run(
            ["g++", *flags, "-x", "c++", "-", "-o", mine],
            input=text,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        mine.replace(path)
    return ctypes.CDLL(str(path))


class Kernel:
    """One kernel. `parameters` says of each whether it is a pointer, and its kind and size."""

    def __init__(self, library, name):
        self._launch, self._launches = getattr(library, f"launch_{name}"), 0
        found = (ctypes.c_int * 300)()
        count = getattr(library, f"signature_{name}")(found)
        self.parameters = [
            (bool(found[i]), chr(found[i + 1]), found[i + 2]) for i in range(0, 3 * count, 3)
        ]

    def launch(self, grid, block, values):
        """Run it on `values`, the bytes of each argument."""
        grid, block = ((*sizes, 1, 1)[:3] for sizes in (grid, block))
        if min(*grid, *block) < 1 or max(grid[1:]) > 65535 or math.prod(block) > 1024:
            raise RuntimeError(f"No GPU launches {grid} blocks of {block} threads.")
        pointers = (ctypes.c_char_p * len(values))(*values)
        with _one_launch_at_a_time:
            line = self._launch((ctypes.c_uint * 6)(*grid, *block), pointers, self._launches % 2)
            self._launches += 1
        if line:
            raise RuntimeError(f"Only some threads reached the barrier on line {line}.")
