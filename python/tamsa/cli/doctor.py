"""What tamsa finds on this machine, and whether its MPI works."""

from __future__ import annotations

import os
import platform
import shutil
import subprocess
import sys
from collections import Counter
from typing import TYPE_CHECKING

from tamsa import __version__, _native, parallel
from tamsa.seismic.devices import describe_devices

if TYPE_CHECKING:
    from mpi4py import MPI

_PATIENCE = 30  # s
# MPI is tried in other processes, as a broken one can take its process down with it.
_LIBRARY = (
    "import mpi4py; mpi4py.rc.initialize = False; from mpi4py import MPI;"
    "print(MPI.Get_library_version())"
)
_SIZE = "import os; from mpi4py import MPI; os.write(1, b'size=%d\\n' % MPI.COMM_WORLD.size)"


def examine(comm: MPI.Intracomm | None) -> tuple[dict[str, str], str | None]:
    """The lines of the report, and any fault that would spoil a run."""
    threads = parallel.thread_count(None, comm)
    lines = {
        "tamsa": f"{__version__}, on Python {platform.python_version()} ({sys.executable})",
        "Vector level": f"{_native.simd_level()}, of {', '.join(_native.simd_levels())}",
        "Threads": str(threads),
        "Free memory": f"{parallel.available_memory(comm) / 1e9:.1f} GB",
        "Devices": describe_devices(),
    }
    if comm is None:
        mpi, fault = _try_mpi()
        return lines | mpi, fault
    from mpi4py import MPI

    lines["MPI library"] = _first_line(MPI.Get_library_version())
    ranks = Counter(comm.allgather((platform.node(), threads, _native.simd_level())))
    lines["Ranks"] = "; ".join(
        f"{count} on {node}, each with {level} and {share} thread{'s' * (share > 1)}"
        for (node, share, level), count in ranks.items()
    )
    return lines, None


def _try_mpi() -> tuple[dict[str, str], str | None]:
    ok, library = _run(sys.executable, "-c", _LIBRARY)
    if not ok:
        return {"MPI library": "none. For MPI, install tamsa[mpi], and mpich if need be"}, None
    lines = {"MPI library": _first_line(library)}
    own = shutil.which("mpiexec", path=os.path.dirname(sys.executable))
    if (launcher := shutil.which("mpiexec") or own) is None:
        return lines | {"mpiexec": "not on the PATH"}, None

    ok, output = _run(launcher, "-n", "2", sys.executable, "-c", _SIZE)
    if ok and output.count("size=2") == 2:
        return lines | {"mpiexec": f"{launcher}, which starts ranks properly"}, None
    fault = f"{launcher} could not start two ranks: {_first_line(output)}"
    if "size=1" in output:
        fault = (
            f"Under {launcher} every process is rank 0, so each would do the whole job. It belongs "
            f"to another MPI than the one that mpi4py loads. Use "
            f"{own if own and own != launcher else 'the mpiexec of ' + lines['MPI library']}."
        )
    return lines | {"mpiexec": f"{launcher}, which does not work"}, fault


def _run(*command: str) -> tuple[bool, str]:
    """Whether `command` succeeded, and all that it printed."""
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    ) as process:
        try:
            output = process.communicate(timeout=_PATIENCE)[0]
        except subprocess.TimeoutExpired:
            process.terminate()  # unlike a kill, this reaches the ranks
            return False, f"no answer in {_PATIENCE} s."
    return process.returncode == 0, output


def _first_line(text: str) -> str:
    lines = (" ".join(line.split()) for line in text.replace("\0", "").splitlines())
    return next((line for line in lines if line.strip("-")), "it printed nothing.")
