"""Wave-mode separation beside a plain scalar loop over 65 x 65 filters, on one thread.

The model is the 1301 x 450 VTI version of Marmousi-II of Choi, Seol & Byun (2015), as it is and
smoothed. The loop is separation_scalar.c, built with `cc -O2`; it gets the same clustered filters
as the method "filters", which stay in its cache.
"""

import ctypes
import multiprocessing
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil
from _marmousi import marmousi
from scipy.ndimage import gaussian_filter

from tamsa.seismic import Separator
from tamsa.seismic.separation.filters import filter_bank

HERE = Path(__file__).resolve().parent
SIZE = 65
TARGETS = {"filters": 10, "lowrank": 100}


def snapshot(shape):
    """Band-limited noise. No part of it is silent, so no work can be skipped."""
    noise = np.random.default_rng(0).standard_normal((2, *shape), np.float32)
    return gaussian_filter(noise, (0, 1.5, 1.5))


def best_time(work, repeats, threads=1):
    """On one thread this is CPU time, which a busy machine disturbs less."""
    clock = time.thread_time if threads == 1 else time.perf_counter
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def scalar_loop(model, w):
    """The plain loop's time and result."""
    taps, labels = filter_bank(model, SIZE, Separator(model, method="filters").tolerance)
    flipped = np.concatenate([taps[:, ::-1, :0:-1], -taps], axis=2)
    padded = np.pad(w, ((0, 0), (SIZE // 2,) * 2, (SIZE // 2,) * 2))
    out = np.empty_like(w)
    arrays = [*padded, np.ascontiguousarray(flipped.real), -flipped.imag, labels, *out]
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder) / "scalar.so"
        source = HERE / "separation_scalar.c"
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", source, "-o", library], check=True)
        separate = ctypes.CDLL(library).separate
    pointers = [array.ctypes.data_as(ctypes.c_void_p) for array in arrays]
    return best_time(lambda: separate(*model.shape, SIZE, *pointers), 2), out


def measure(model, w, method, threads):
    """The figures of one separator, and its result."""
    process, out, done = psutil.Process(), w.copy(), threading.Event()
    resident = [process.memory_info().rss]

    def watch():
        while not done.wait(0.002):
            resident.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        start = time.perf_counter()
        separator = Separator(model, method=method, threads=threads)
        set_up = time.perf_counter() - start
        separator.apply(w, out)
    finally:
        done.set()
        watcher.join()
    repeats = 3 if method == "filters" else 30
    return {
        "time": best_time(lambda: separator.apply(w, out), repeats, threads),
        "size": f"rank {separator.rank}" if separator.rank else f"{separator.filter_count} pairs",
        "set-up": set_up,
        "held": separator.nbytes,
        "peak": max(resident) - resident[0],
        "out": out,
    }


def in_new_process(*arguments):
    """`measure`, where memory that was freed earlier cannot hide the peak."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, *arguments).result()


def main():
    for name, length in (("Marmousi-II VTI", 0), ("The same, smoothed over 40 m", 40)):
        model, large = marmousi(length), marmousi(length, (5, 2))
        w = snapshot(model.shape)
        scalar, expected = scalar_loop(model, w)
        print(f"{name}, {model.shape[0]} x {model.shape[1]}: scalar loop {scalar:.2f} s")
        for method, target in TARGETS.items():
            one, two = (in_new_process(model, w, method, threads) for threads in (1, 2))
            ten = in_new_process(large, snapshot(large.shape), method, 1)
            misfit = np.linalg.norm(one["out"] - expected) / np.linalg.norm(expected)
            print(
                f"  {method}, {one['size']}: {one['time'] * 1e3:.1f} ms, "
                f"{scalar / one['time']:.1f} x the loop (target {target} x), "
                f"relative difference {misfit:.1e}\n"
                f"    two threads {two['time'] * 1e3:.1f} ms; set-up {one['set-up']:.2f} s; "
                f"memory {one['held'] / 1e6:.0f} MB held, {one['peak'] / 1e6:.0f} MB at the peak\n"
                f"    ten times the nodes: {ten['time'] / one['time']:.1f} x the time, "
                f"{ten['peak'] / one['peak']:.1f} x the peak memory"
            )
            # "lowrank" has no filters to cut off or to share, and differs by their error.
            if not misfit < (1e-5 if method == "filters" else 1e-2):
                sys.exit(f"{method} disagrees with the scalar loop.")


if __name__ == "__main__":
    main()
