"""Reading, writing and piping SU and SEG-Y, beside NumPy, segyio and cat.

    python benches/traces.py [--megabytes 500] [--repeats 5] [--folder DIR]

Every contestant runs on one thread in a process of its own, which gives its peak memory. Files are
in the page cache. A time is the best of the repeats, and "growth" is tamsa's time over its time on
a file a tenth of the size. On a busy machine, go by the ratio of CPU times. A pipe's times include
the start of Python, and the `cat` at either end.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from tamsa import traces

NS = 1500
STRIDE = 240 + 4 * NS
KEYS = traces.HEADER.names[:71]  # all that SU and SEG-Y share

COPY = """
from tamsa import traces
with traces.open("-") as f, traces.create("-") as out:
    for block in f.blocks():
        out.write(block[block.get("tracl") > 0])
"""

Work = Callable[[], Any]


def make_gather(count: int) -> traces.Gather:
    """Noise over six decades that IBM floats hold exactly, with every header key in use."""
    random = np.random.default_rng(0)
    samples = random.standard_normal((count, NS), np.float32)
    samples *= np.logspace(3, -3, NS, dtype=np.float32)
    samples.view(np.uint32)[:] &= 0xFFFFFFF8
    samples[samples == 0] = 0  # segyio drops the sign of -0.0, and checksums would then differ
    keys = {key: random.integers(1, 30000, count) for key in KEYS if key not in ("ns", "dt")}
    return traces.Gather(samples, dt=0.002, **keys)


def digest(samples: Any, offsets: Any) -> int:
    """A checksum of all the samples and of one header key."""
    crc = zlib.crc32(np.asarray(offsets, np.int32).tobytes())
    for row in samples:
        crc = zlib.crc32(row.astype(np.float32), crc)
    return crc


def read_tamsa(path: Path) -> tuple[Work, Callable[[Any], int | None]]:
    return lambda: traces.read(path), lambda g: digest(g.samples, g.headers["offset"])


def read_fromfile(path: Path) -> tuple[Work, Callable[[Any], int | None]]:
    def check(raw: Any) -> int | None:
        if path.suffix != ".su":
            return None  # NumPy cannot decode IBM floats
        rows = raw.reshape(-1, STRIDE)
        return digest(rows[:, 240:].view(">f4"), rows[:, 36:40].view(">i4"))

    return lambda: np.fromfile(path, np.uint8), check


def read_segyio(path: Path) -> tuple[Work, Callable[[Any], int | None]]:
    import segyio

    opener = segyio.su.open if path.suffix == ".su" else segyio.open

    def work() -> Any:
        # One key only: all of them would take segyio many times longer than the samples.
        with opener(path, ignore_geometry=True) as f:
            f.mmap()
            return f.trace.raw[:], f.attributes(segyio.su.offset)[:]

    return work, lambda result: digest(*result)


def written(path: Path) -> Callable[[Any], int | None]:
    """A check that sums the bytes of the traces in a SEG-Y file."""

    def check(_: Any) -> int:
        with path.open("rb") as file:
            file.seek(3600)
            crc = 0
            while chunk := file.read(1 << 20):
                crc = zlib.crc32(chunk, crc)
        return crc

    return check


def write_tamsa(path: Path) -> tuple[Work, Callable[[Any], int | None]]:
    gather, out = traces.read(path.with_suffix(".su")), path.with_name("out.sgy")
    return lambda: traces.write(out, gather, sample_format="ibm32"), written(out)


def write_segyio(path: Path) -> tuple[Work, Callable[[Any], int | None]]:
    import segyio

    gather, out = traces.read(path.with_suffix(".su")), path.with_name("out.sgy")
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount = 1, np.arange(NS) * 2.0, len(gather)
    places = [traces.HEADER.fields[key][1] + 1 for key in KEYS]
    rows = np.column_stack([gather.headers[key] for key in KEYS])

    def work() -> None:
        with segyio.create(out, spec) as f:
            f.header = (dict(zip(places, row.tolist(), strict=True)) for row in rows)
            f.trace = gather.samples

    return work, written(out)


def piped(path: Path, command: list[str]) -> tuple[Work, Callable[[Any], int | None]]:
    def run(last: list[str], output: int) -> Any:
        first = subprocess.Popen(["cat", path], stdout=subprocess.PIPE)
        with first, subprocess.Popen(command, stdin=first.stdout, stdout=subprocess.PIPE) as middle:
            return subprocess.run(last, stdin=middle.stdout, stdout=output, check=True).stdout

    return (
        lambda: run(["cat"], subprocess.DEVNULL),
        lambda _: int(run(["cksum"], subprocess.PIPE).split()[0]),
    )


CONTESTANTS = {
    "read tamsa": read_tamsa,
    "read np.fromfile": read_fromfile,
    "read segyio": read_segyio,
    "write tamsa": write_tamsa,
    "write segyio": write_segyio,
    "pipe tamsa": lambda path: piped(path, [sys.executable, "-c", COPY]),
    "pipe cat": lambda path: piped(path, ["cat"]),
}


def contest(name: str, path: Path, repeats: int) -> None:
    """Time one contestant in this process, and print the outcome."""
    import resource

    who = resource.RUSAGE_CHILDREN if name.startswith("pipe") else resource.RUSAGE_SELF
    work, check = CONTESTANTS[name](path)
    times: list[float] = []
    cpu_times: list[float] = []
    while len(times) < repeats and sum(times) < 10:
        result = None
        path.with_name("out.sgy").unlink(missing_ok=True)
        start, used = time.perf_counter(), sum(resource.getrusage(who)[:2])
        result = work()
        times.append(time.perf_counter() - start)
        cpu_times.append(sum(resource.getrusage(who)[:2]) - used)
    peak = resource.getrusage(who).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps([min(times), min(cpu_times), peak, check(result)]))


def in_a_process(*arguments: object) -> Any:
    command = [sys.executable, __file__, "--child", *map(str, arguments)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def prepare(folder: Path, megabytes: float) -> None:
    for name, share in (("large", 1), ("small", 0.1)):
        gather = make_gather(max(2, round(megabytes * share * 1e6 / STRIDE)))
        traces.write(folder / f"{name}.su", gather)
        traces.write(folder / f"{name}.sgy", gather, sample_format="ibm32")
    os.sync()
    print("null")


def main() -> None:
    if sys.argv[1:2] == ["--child"]:
        name, path, number = sys.argv[2:]
        if name == "prepare":
            return prepare(Path(path), float(number))
        return contest(name, Path(path), int(number))

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--megabytes", type=float, default=500)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--folder", help="where to put the files for the time of the run")
    options = parser.parse_args()
    cases = (
        ("read big-endian SU", "read", "su", {"np.fromfile": "1", "segyio": "-"}),
        ("read IBM SEG-Y", "read", "sgy", {"np.fromfile": "1", "segyio": "2"}),
        ("write IBM SEG-Y", "write", "sgy", {"segyio": "20"}),
        ("pipe SU", "pipe", "su", {"cat": "0.5"}),
    )
    row = "{:20} {:12} {:>8} {:>8} {:>13} {:>7} {:>7} {:>7}  {}".format
    print(f"{options.megabytes:g} MB, {NS} samples per trace")
    titles = "seconds", "peak MB", "peer / tamsa", "in CPU", "target", "growth", "result"
    print(row("case", "program", *titles))
    disagree = False
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        in_a_process("prepare", folder, options.megabytes)
        for title, task, suffix, peers in cases:
            large, small = (Path(folder, f"{name}.{suffix}") for name in ("large", "small"))
            ours, our_cpu, peak, answer = in_a_process(f"{task} tamsa", large, options.repeats)
            growth = ours / in_a_process(f"{task} tamsa", small, options.repeats)[0]
            figures = f"{ours:.3f}", f"{peak / 1e6:.0f}"
            print(row(title, "tamsa", *figures, "", "", "", f"{growth:.1f}", ""))
            for peer, target in peers.items():
                theirs, cpu, peak, other = in_a_process(f"{task} {peer}", large, options.repeats)
                verdict = {None: "not decoded", answer: "agrees"}.get(other, "DIFFERS")
                disagree |= verdict == "DIFFERS"
                figures = f"{theirs:.3f}", f"{peak / 1e6:.0f}"
                ratios = f"{theirs / ours:.2f}", f"{cpu / our_cpu:.2f}"
                print(row("", peer, *figures, *ratios, target, "", verdict), flush=True)
    sys.exit("The results differ." if disagree else 0)


if __name__ == "__main__":
    main()
