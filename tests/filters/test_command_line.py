import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tamsa.cli.filters import FILTERS

TAMSA = f"{sys.executable} -m tamsa"
READERS = ["suwind", "susort", "sushw", "suchw", "suswapbytes", "suoldtonew", "sunewtoold"]
READERS += ["segyclean", "sugethw cdp", "sustrip outpar=sizes"]


def shell(line, folder, **variables):
    command = ["bash", "-o", "pipefail", "-c", line]
    return subprocess.run(
        command, cwd=folder, env=os.environ | variables, capture_output=True, text=True, timeout=120
    )


@pytest.mark.parametrize("name", FILTERS)
def test_each_filter_explains_itself_and_refuses_what_it_does_not_know(attempt, refused, name):
    done = attempt(f"{name} --help")
    assert done.out.startswith(f"Usage: tamsa {name} ".encode())
    assert b"verbose=0" in done.out
    assert attempt(name, terminal=["stdin"]) == done
    assert "Did you mean 'verbose'?" in refused(f"{name} verbos=1")


def test_the_main_help_lists_the_filters(attempt):
    text = attempt("--help").out.decode()
    assert all(name in text for name in FILTERS)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("key=cpd", "Did you mean 'cdp'?"),
        ("key=afile", "Did you mean 'afilf'?"),
        ("min=ten", "min is 'ten'. Give a number."),
        ("count=1.5", "whole number"),
        ("in.su", "not of the form key=value"),
        ("par=absent", "absent: No such file"),
    ],
)
def test_mistakes_are_named(refused, xdr, words, cause):
    assert cause in refused(f"suwind {words}", xdr.make())


def test_the_last_value_counts_and_the_command_line_overrides_a_file(run, refused, xdr):
    data = xdr.make()
    Path("p").write_text(
        "A window\n# min=9\nkey='tracl' max = 6 tmin= min=1\nreject=3,\n 4, 5 ntr=12\r\n", "utf-16"
    )
    assert xdr.parse(run("suwind min=7 min=2 par=p tmax=", data))["tracl"].tolist() == [2, 6]
    Path("p").write_text("mni=3")
    assert "p: There is no parameter 'mni'" in refused("suwind par=p", data)


def test_verbose_counts_the_traces(attempt, xdr):
    done = attempt("suwind max=2 verbose=1", xdr.make())
    assert done.err == "tamsa: suwind: 12 traces read, 2 written\n"


def test_binary_data_stay_off_the_terminal(refused, xdr):
    assert "not for a terminal" in refused("suwind max=2", xdr.make(), terminal=["stdout"])
    assert "input is a terminal" in refused("suwind max=2", terminal=["stdin"])


def test_no_traces_in_give_none_out(run):
    for line in [*READERS, "suaddhead ns=5"]:
        assert run(line) == b""
    assert run("surange") == b"0 traces:\n"


@pytest.mark.parametrize("line", [*READERS, "surange", "segyhdrs"])
def test_a_truncated_input_is_refused_or_salvaged(attempt, refused, run, xdr, line):
    data = xdr.make()
    assert "salvage=1" in refused(line, data[:-5])
    done = attempt(f"{line} salvage=1", data[:-5])
    assert (done.code, done.out) == (0, run(line, data[:-280]))
    assert "trace 12" in done.err


def test_an_ambiguous_byte_order_names_the_parameter(run, refused, xdr):
    rows = np.zeros(2, xdr.dtype(257))
    rows["ns"] = 257
    assert "input_byteorder=big" in refused("suwind", rows.tobytes())
    assert run("suwind input_byteorder=big", rows.tobytes()) == rows.tobytes()


def test_a_script_runs_through_real_pipes(tmp_path, little):
    data = little.make(3000, 200, cdp=np.arange(3000) % 7)
    (tmp_path / "in.su").write_bytes(data)
    stages = [
        "sustrip head=h outpar=sizes < in.su",
        "supaste head=h ns=200",
        "segyhdrs",
        "segywrite tape=-",
        "segyread tape=- hfile=h2 bfile=b2 byteorder=little > out.su",
    ]
    # Under an MPI launcher, each rank's filters still work alone.
    done = shell(" | ".join(f"{TAMSA} {stage}" for stage in stages), tmp_path, PMI_SIZE="2")
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "out.su").read_bytes() == data


def test_a_closed_pipe_ends_a_filter_quietly(tmp_path, xdr):
    (tmp_path / "in.su").write_bytes(xdr.make(100_000, 2))
    done = shell(f"{TAMSA} suwind < in.su | {TAMSA} sugethw tracl ns | head -n 1", tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (0, " tracl=1\t    ns=2\t\n", "")


def test_filters_import_nothing_heavy():
    code = f"""if True:
        import sys, tamsa.cli
        for name in {list(FILTERS)}:
            tamsa.cli.main([name, "--help"])
        heavy = {{"cyclopts", "matplotlib", "mpi4py", "psutil", "pydantic", "rich", "scipy"}}
        sys.exit(sorted(heavy & set(sys.modules)) or None)
    """
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.skipif(sys.platform != "linux", reason="the limit on memory is Linux's")
def test_susort_sorts_a_pipe_larger_than_its_memory(tmp_path, xdr):
    cdp = np.random.default_rng(0).permutation(8000)
    (tmp_path / "in.su").write_bytes(xdr.make(8000, 5000, cdp=cdp))  # 162 MB
    limited = f"(ulimit -d 100000; {TAMSA} susort)"
    line = f"cat in.su | {limited} | {TAMSA} suwind nt=1 > out.su"
    done = shell(line, tmp_path, CWP_TMPDIR=str(tmp_path), OPENBLAS_NUM_THREADS="1")
    (tmp_path / "in.su").unlink()
    assert (done.returncode, done.stderr) == (0, "")
    out = xdr.parse((tmp_path / "out.su").read_bytes())
    assert np.array_equal(out["data"][:, 0], 100 * np.argsort(cdp) + 1)
