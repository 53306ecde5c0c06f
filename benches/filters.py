"""The Seismic Unix filters: their start beside `import numpy`, and their streaming beside `cat`.

    python benches/filters.py [--megabytes 500] [--repeats 5] [--folder DIR]

The input is in the page cache, and a time is the best of the repeats, taken in turn with the peer.
A filter's rate leaves out its start, which is its time on one trace; "whole" includes it. "Growth"
is the whole time over that for a tenth of the input.
"""

import argparse
import compileall
import filecmp
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import tamsa
from tamsa import traces

NS = 1500
TAMSA = shlex.quote(str(Path(sys.executable).with_name("tamsa")))
ROUTES = {
    "file to file": "{} < in.su > out.su",
    "file to pipe": "{} < in.su | cat > /dev/null",
    "pipe to pipe": "cat in.su | {} | cat > /dev/null",
}
WINDOWS = ["suwind key=fldr min=1", "suwind key=tracl j=2", "suwind tmin=0.5 tmax=2.5"]
OTHERS = ["surange", "sushw key=cdp b=1", "suswapbytes", "sustrip outpar=sizes", "susort cdp"]
PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1], shell=True, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def make(folder: Path, count: int) -> Path:
    """A folder with `count` traces in in.su, as shots of 240 channels."""
    folder.mkdir()
    noise = np.random.default_rng(0).standard_normal((240, NS))
    with traces.create(folder / "in.su") as out:
        for shot, start in enumerate(range(0, count, 240), 1):
            channel = np.arange(min(240, count - start))
            keys = {"tracl": start + channel + 1, "fldr": shot, "cdp": 2 * shot + channel}
            out.write(traces.Gather(noise[channel], dt=0.002, **keys))
    return folder


def best(runs: list[tuple[str, Path]], repeats: int) -> list[float]:
    """The least time in s of each shell command in its folder."""
    times = np.empty((repeats, len(runs)))
    for repeat, index in np.ndindex(times.shape):
        line, folder = runs[index]
        (folder / "out.su").unlink(missing_ok=True)
        start = time.perf_counter()
        subprocess.run(["bash", "-o", "pipefail", "-c", line], cwd=folder, check=True)
        times[repeat, index] = time.perf_counter() - start
    return list(times.min(axis=0))


def peak(words: str, folder: Path) -> float:
    """The most memory in MB that a filter holds."""
    # A child's figure starts from its parent's, so a small process stands in between.
    line = f"{TAMSA} {words} < in.su > /dev/null"
    done = subprocess.run(
        [sys.executable, "-c", PEAK, line], cwd=folder, capture_output=True, check=True
    )
    return int(done.stdout) / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--megabytes", type=int, default=500)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--folder", default=None)
    options = parser.parse_args()
    compileall.compile_dir(tamsa.__path__[0], quiet=1)  # as pip has done for NumPy
    count = options.megabytes * 10**6 // (240 + 4 * NS)
    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        one, tenth, full = (make(Path(name, str(n)), n) for n in (1, count // 10, count))
        subprocess.run(f"{TAMSA} {WINDOWS[0]} < in.su > out.su", shell=True, cwd=full, check=True)
        if not filecmp.cmp(full / "in.su", full / "out.su", shallow=False):
            print("suwind changed the traces that it passed")
            return 1

        numpy = f"{shlex.quote(sys.executable)} -c 'import numpy'"
        ours, theirs = best([(f"{TAMSA} suwind < in.su > out.su", one), (numpy, one)], 20)
        print(f"Start: suwind {ours:.3f} s, NumPy {theirs:.3f} s, {ours / theirs:.2f} × as long\n")

        print(f"{'':40}{'MB/s':>7}{'cat':>7}{'ratio':>7}{'whole':>7}{'growth':>8}{'peak MB':>9}")
        cases = [(words, route) for words in WINDOWS for route in ROUTES]
        for words, route in [*cases, *((words, "file to pipe") for words in OTHERS)]:
            line, peer = ROUTES[route].format(f"{TAMSA} {words}"), ROUTES[route].format("cat")
            runs = [(line, one), (line, tenth), (line, full), (peer, full)]
            start, small, whole, cat = best(runs, options.repeats)
            net, size = whole - start, options.megabytes
            print(
                f"{words:26}{route:14}{size / net:7.0f}{size / cat:7.0f}{cat / net:7.2f}"
                f"{cat / whole:7.2f}{whole / small:8.1f}{peak(words, full):9.0f}"
            )
    return 0


if __name__ == "__main__":
    sys.exit(main())
