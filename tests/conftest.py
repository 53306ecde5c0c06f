"""Fixtures that all the tests share."""

import importlib.util
import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def lacking(reason):
    """Skip a test whose needs are not met, unless TAMSA_TEST_ALL says that they should be."""
    if os.environ.get("TAMSA_TEST_ALL"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def data():
    """The folder of outside data: real files, and reference answers."""
    folder = Path(os.environ.get("TAMSA_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        lacking(f"no test data at {folder}: set TAMSA_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def require_programs():
    """``require_programs(*names)`` goes on only if they are all installed."""

    def require(*names):
        if missing := [name for name in names if shutil.which(name) is None]:
            lacking(f"not installed: {', '.join(missing)}")

    return require


@pytest.fixture(scope="session")
def mpiexec():
    """``mpiexec(ranks, code, *args)`` runs Python source on that many ranks.

    `code` may be indented, or be None to give `args` to Python itself. The finished process is
    returned, with text `stdout` and `stderr`; unless ``check=False`` it must have succeeded.
    """
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    launcher = shutil.which("mpiexec", path=path)
    if launcher is None or importlib.util.find_spec("mpi4py") is None:
        lacking("no MPI: pip install mpi4py mpich")

    def run(ranks, code, *args, check=True, timeout=120, cwd=None, env=None):
        # Under `-m mpi4py` an exception on one rank ends the others.
        script = [] if code is None else ["-m", "mpi4py", "-c", textwrap.dedent(code)]
        command = [launcher, "-n", str(ranks), sys.executable, *script, *map(str, args)]
        with subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            cwd=cwd,
            env=os.environ | (env or {}),
        ) as process:
            try:
                out, err = process.communicate(timeout=timeout)
            except subprocess.TimeoutExpired:
                process.terminate()  # unlike a kill, this reaches the ranks
                pytest.fail(f"mpiexec hung for {timeout} s:\n{process.communicate()[1]}")
        assert not check or process.returncode == 0, err
        return subprocess.CompletedProcess(command, process.returncode, out, err)

    return run
