"""The C library and the Fortran module: their results, their errors and their installation."""

import os
import re
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

import tamsa
from tamsa import traces

HERE = Path(__file__).parent

# Programs are linked against these. The list may grow, and must never lose a name.
SYMBOLS = """
    tamsa_version tamsa_message tamsa_header_get tamsa_header_set
    tamsa_traces_open tamsa_traces_create tamsa_traces_close tamsa_traces_discard
    tamsa_traces_byteorder tamsa_traces_count tamsa_traces_length tamsa_traces_warning
    tamsa_traces_read tamsa_traces_write
"""


@pytest.fixture
def library(program):
    return program("tests/fortran/library.c")


@pytest.fixture
def reversed_shots(shots):
    """The bytes that library.c should write."""
    gather = shots[::-1].with_samples(-shots.samples[::-1])
    gather.set("cdp", 2 * gather.get("fldr"))
    traces.write("expected.su", gather, byteorder="little")
    return Path("expected.su").read_bytes()


@pytest.mark.parametrize("ending", ["close", "return", "wander", "fork"])
@pytest.mark.parametrize("target", ["new.su", "shots.su"])
def test_a_program_that_ends_well_has_written_its_file(library, reversed_shots, ending, target):
    assert library(ending, target).stderr == ""
    assert Path(target).read_bytes() == reversed_shots
    assert set(os.listdir()) == {"expected.su", "shots.su", target}


@pytest.mark.parametrize(("ending", "status"), [("fail", 3), ("die", -signal.SIGKILL)])
def test_a_failure_loses_neither_old_traces_nor_new(library, reversed_shots, ending, status):
    earlier = Path("shots.su").read_bytes()
    for target in ("new.su", "shots.su", "shots.su"):
        done = library(ending, target, status=status)
    assert Path("shots.su").read_bytes() == earlier
    for name in ("new.su", "shots.su.partial", "shots.su.partial2"):
        assert Path(name).read_bytes() == reversed_shots
    assert ("shots.su.partial2" in done.stderr) == (ending == "fail")


def test_a_full_disk_leaves_whole_traces_and_the_earlier_file(library, reversed_shots):
    earlier = Path("shots.su").read_bytes()
    library("full", "shots.su")
    assert Path("shots.su").read_bytes() == earlier
    assert Path("shots.su.partial").read_bytes() == reversed_shots[: 3 * 3040]


def test_a_link_and_permissions_survive_replacement(library, reversed_shots):
    Path("link.su").symlink_to("shots.su")
    Path("shots.su").chmod(0o640)
    library("close", "link.su")
    assert Path("link.su").is_symlink()
    assert Path("shots.su").read_bytes() == reversed_shots
    assert Path("shots.su").stat().st_mode & 0o777 == 0o640


def test_misuse_from_c_gives_statuses_and_messages(library, shots):
    segy = traces.Gather(shots.samples, dt=0.004, iline=101 + np.arange(30))
    traces.write("shots.segy", segy, sample_format="ibm32")
    traces.write("either.su", traces.Gather(np.zeros((2, 257)), tracl=0))
    assert library("misuse").stdout.decode() == tamsa.__version__


def test_threads_may_share_a_file(library, shots):
    assert library("threads").stderr == ""


def test_the_fortran_module(program, shots):
    whole = Path("shots.su").read_bytes()
    Path("cut.su").write_bytes(whole[:-1])
    # The size and the sampled headers are those of one length, so only reading shows otherwise.
    with traces.create("ragged.su", varying=True) as out:
        for ns in [100] * 6 + [50, 150] + [100] * 32:
            out.write(traces.Gather(np.ones(ns), dt=0.004, cdp=ns))
    done = program("tests/fortran/module.f90")(input=whole, status=2)
    warning, error = done.stderr.splitlines()
    assert warning.startswith("tamsa: warning: cut.su: trace 30")
    assert error.startswith('tamsa: error: There is no header key "nothing"')
    assert Path("shots.su").read_bytes() == whole
    assert Path("unclosed.su").read_bytes() == whole[23 * 3040 : 24 * 3040]


def test_the_library_exports_what_the_header_declares_and_nothing_else(prefix):
    listing = ["nm", "-D", "--defined-only", "--format=just-symbols", prefix / "lib/libtamsa.so"]
    declared = re.findall(r"(tamsa_\w+)\(", (prefix / "include/tamsa.h").read_text())
    assert set(subprocess.check_output(listing, text=True).split()) == set(SYMBOLS.split())
    assert set(declared) == set(SYMBOLS.split())


def test_the_static_library_needs_nothing_at_run_time(prefix, pkg_config, reversed_shots):
    flags = pkg_config("--static", "--cflags", "--libs")
    flags[flags.index("-ltamsa")] = prefix / "lib/libtamsa.a"
    subprocess.run(["cc", HERE / "library.c", *flags, "-o", "static"], check=True)
    subprocess.run(["./static", "return", "shots.su"], check=True)
    assert b"libtamsa.so" not in Path("static").read_bytes()
    assert Path("shots.su").read_bytes() == reversed_shots


def test_a_staged_install_names_its_final_place_and_uninstalls(make, pkg_config, tmp_path):
    places = [f"DESTDIR={tmp_path}", "PREFIX=/usr", "LIBDIR=/usr/lib64"]
    make("install", *places)
    folder = tmp_path / "usr/lib64/pkgconfig"
    assert pkg_config("--cflags", folder=folder) == ["-I/usr/lib64/tamsa"]
    assert pkg_config("--modversion", folder=folder) == [tamsa.__version__]
    assert (tmp_path / "usr/lib64/tamsa/tamsa.mod").is_file()
    make("uninstall", *places)
    assert [path for path in tmp_path.rglob("*") if not path.is_dir()] == []


@pytest.mark.parametrize(("language", "suffix"), [("fortran", ".f90"), ("c", ".c")])
def test_the_programs_in_the_manual_run(program, shots, tmp_path, language, suffix):
    manual = (HERE.parents[1] / "docs" / "fortran.md").read_text()
    source = tmp_path / f"manual{suffix}"
    source.write_text(re.search(f"```{language}\n(.*?)```", manual, re.DOTALL)[1])
    traces.write("shots.segy", shots)
    printed = program(source)().stdout
    if language == "c":
        assert [int(word) for word in printed.split()[::2]] == shots.get("offset").tolist()
    else:
        assert (traces.read("negated.su").samples == -shots.samples).all()
