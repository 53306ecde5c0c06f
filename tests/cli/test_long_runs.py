import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from tamsa import _native, jobs, traces
from tamsa.cli import main

EARTH = "--vs 1300 --rho 2000 --spacing 10 --frequency 12 --threads 1"
SURVEY = "--source-x 100:700:60 --source-z 20 --receiver-x 0:790:10 --receiver-z 20 --duration 1"
SIMULATE = f"seismic simulate --vp ../vp.npy {EARTH} {SURVEY}"
MIGRATE = f"seismic migrate --vp 2400 --shape 80 60 {EARTH} --records ../survey/records.su"


@pytest.fixture(scope="module", autouse=True)
def finished(tmp_path_factory):
    """A folder with the results of both operations, run without a break."""
    folder = tmp_path_factory.mktemp("long")
    np.save(folder / "vp.npy", np.broadcast_to(np.where(np.arange(60) < 40, 2400, 3000), (80, 60)))
    with pytest.MonkeyPatch.context() as patch:
        (folder / "here").mkdir()
        patch.chdir(folder / "here")
        patch.setattr(jobs.Run, "draw", lambda *_: None)  # figures would take most of the time
        assert main(f"{SIMULATE} --output ../survey".split()) == 0
        assert main(f"{MIGRATE} --output ../images".split()) == 0
        yield folder


def paused_after_a_shot(line, output):
    """A run that has saved at least one shot, and been stopped in its tracks."""
    command = [sys.executable, "-m", "tamsa", *line.split(), "--output", output]
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    while not any(file.name[0] != "." for file in output.glob(".resume-*/**/*.*")):
        assert process.poll() is None
        time.sleep(0.002)
    process.send_signal(signal.SIGSTOP)
    return process


def stop(process, how=signal.SIGKILL):
    process.send_signal(how)
    process.send_signal(signal.SIGCONT)
    assert process.wait() != 0


@pytest.mark.parametrize(
    ("line", "result", "how"),
    [
        (MIGRATE, "images/ps.su", signal.SIGKILL),
        (MIGRATE, "images/ps.su", signal.SIGINT),
        (SIMULATE, "survey/records.su", signal.SIGKILL),
    ],
    ids=["migrate, killed", "migrate, Ctrl-C", "simulate, killed"],
)
def test_the_same_command_resumes(finished, tmp_path, capsys, line, result, how):
    stop(paused_after_a_shot(line, tmp_path), how)
    assert main([*line.split(), "--output", str(tmp_path)]) == 0
    assert re.search(r"shots: \d+ of 11 were saved by an earlier run", capsys.readouterr().out)
    ours, expected = (
        traces.read(f).samples for f in (tmp_path / Path(result).name, finished / result)
    )
    np.testing.assert_allclose(ours, expected, atol=1e-6 * np.abs(expected).max())
    assert not list(tmp_path.glob(".*"))


def test_shots_simulated_in_another_model_are_not_mixed_in(finished, tmp_path, capsys):
    np.save(tmp_path / "vp.npy", np.full((80, 60), 2600))
    line = SIMULATE.replace("../vp.npy", str(tmp_path / "vp.npy"))
    stop(paused_after_a_shot(line, tmp_path / "out"))
    (tmp_path / "vp.npy").write_bytes((finished / "vp.npy").read_bytes())
    assert main([*line.split(), "--output", str(tmp_path / "out")]) == 0
    assert "other inputs or parameters" in capsys.readouterr().err
    assert (tmp_path / "out/records.su").read_bytes() == (
        finished / "survey/records.su"
    ).read_bytes()


def test_a_saved_shot_that_has_lost_traces_is_modelled_again(finished, tmp_path, capsys):
    stop(paused_after_a_shot(SIMULATE, tmp_path))
    (shot,) = tmp_path.glob(".resume-*/*/shot-1.su")
    os.truncate(shot, shot.stat().st_size // 2)
    assert main([*SIMULATE.split(), "--output", str(tmp_path)]) == 0
    assert "shot-1.su is damaged" in capsys.readouterr().err
    assert (tmp_path / "records.su").read_bytes() == (finished / "survey/records.su").read_bytes()


def test_two_runs_cannot_share_an_output(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("tamsa.jobs.output._PATIENCE", 0)
    first = paused_after_a_shot(MIGRATE, tmp_path)
    code = main([*MIGRATE.split(), "--output", str(tmp_path)])
    stop(first)
    assert code == 2
    assert "Another run is writing" in capsys.readouterr().err


@pytest.mark.parametrize("line", [SIMULATE, MIGRATE], ids=["simulate", "migrate"])
def test_dry_run_gives_the_costs_and_writes_nothing(line, capsys):
    assert main([*line.split(), "--dry-run", "--output", "out"]) == 0
    out = capsys.readouterr().out
    for pattern in (
        "120 x 100 nodes",
        r"Steps +\d+ of [12]\.\d+ ms",
        r"rank +\d+ MB",
        r"time +[\d.]+ s",
    ):
        assert re.search(pattern, out), out
    assert os.listdir() == []


@pytest.mark.usefixtures("mpiexec")
def test_doctor_reports_a_sound_machine(capsys, monkeypatch):
    monkeypatch.setenv("PATH", os.path.dirname(sys.executable), prepend=os.pathsep)
    monkeypatch.setenv("TAMSA_THREADS", "7")
    assert main(["doctor"]) == 0
    out = capsys.readouterr().out
    for pattern in (f"level +{_native.simd_level()}", "Threads +7", "Devices", "ranks properly"):
        assert re.search(pattern, out), out


@pytest.mark.usefixtures("mpiexec")
def test_doctor_spots_the_launcher_of_another_mpi(tmp_path, capsys, monkeypatch):
    # Like a foreign launcher, this starts processes that the library cannot join up.
    (tmp_path / "mpiexec").write_text('#!/bin/sh\nshift 2\n"$@" && "$@"\n')
    (tmp_path / "mpiexec").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    assert main(["doctor"]) == 1
    assert "every process is rank 0" in capsys.readouterr().err


def test_doctor_counts_the_ranks_that_it_runs_on(mpiexec):
    assert re.search(r"Ranks +2 on ", mpiexec(2, None, "-m", "tamsa", "doctor").stdout)
