"""The library as users get it: installed by make, and found through pkg-config."""

import os
import shlex
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from tamsa import traces

ROOT = Path(__file__).resolve().parents[2]
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
COMPILERS = {
    ".f90": ["gfortran", "-std=f2003", "-fcheck=all", *STRICT],
    ".c": ["cc", "-std=c99", "-pthread", *STRICT],
}


@pytest.fixture(scope="session")
def make(require_programs):
    require_programs("make", "cc", "gfortran", "pkg-config")

    def run(*words):
        done = subprocess.run(["make", *words], cwd=ROOT, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    return run


@pytest.fixture(scope="session")
def prefix(make, tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    make("fortran")
    make("install", f"PREFIX={folder}")
    return folder


@pytest.fixture(scope="session")
def pkg_config(prefix):
    def ask(*options, folder=prefix / "lib" / "pkgconfig"):
        environment = os.environ | {"PKG_CONFIG_PATH": str(folder)}
        command = ["pkg-config", *options, "tamsa"]
        return shlex.split(subprocess.check_output(command, env=environment, text=True))

    return ask


@pytest.fixture(scope="session")
def program(pkg_config, tmp_path_factory):
    """``program(source)`` compiles a file, named from the root, and gives a function to run it."""

    @cache
    def build(source):
        path, folder = ROOT / source, tmp_path_factory.mktemp("program")
        flags = pkg_config("--cflags", "--libs")
        subprocess.run([*COMPILERS[path.suffix], path, *flags, "-o", "a"], cwd=folder, check=True)

        def run(*words, status=0, **options):
            options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
            done = subprocess.run([folder / "a", *map(str, words)], timeout=60, **options)
            done.stderr = done.stderr.decode()
            assert done.returncode == status, done.stderr
            return done

        return run

    return build


@pytest.fixture
def shots(tmp_path, monkeypatch):
    """Five shots of six traces, as shots.su in the working folder, with every key in use."""
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(1)
    gather = traces.Gather(random.normal(size=(30, 700)))
    for key in set(traces.HEADER.names) - {"ns"}:
        gather.set(key, random.integers(1, 30_000, 30))
    gather.set("fldr", np.repeat([9, 10, 15, 20, 21], 6))
    gather.set("dt", 40_000)  # beyond a signed 16-bit integer
    traces.write("shots.su", gather)
    return gather
