import dataclasses
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import tamsa
from tamsa import jobs, seismic, traces
from tamsa.cli import main

EARTH = "--vs 1300 --rho 2000 --spacing 10 --frequency 12"
SURVEY = "--source-x 200:600:100 --source-z 20 --receiver-x 0:790:10 --receiver-z 20"
SIMULATE = f"seismic simulate --vp vp.npy {EARTH} {SURVEY} --duration 0.7 --sample-interval 0.004"
MIGRATE = f"seismic migrate --vp 2400 --shape 80 60 {EARTH}"


@pytest.fixture(autouse=True)
def reflector(tmp_path, monkeypatch):
    """Work in a folder with a model whose one interface is at 395 m."""
    monkeypatch.chdir(tmp_path)
    np.save("vp.npy", np.broadcast_to(np.where(np.arange(60) < 40, 2400, 3000), (80, 60)))


def tamsa_(line):
    assert main(line.split()) == 0


def process(line, **options):
    command = [sys.executable, "-m", "tamsa", *line.split()]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def test_the_entry_point_loads_no_heavy_library():
    code = """
import sys
from tamsa.cli import main
main(["--version"])
assert not {"cyclopts", "pydantic", "rich", "scipy", "matplotlib", "mpi4py"} & set(sys.modules)
"""
    out = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert out == f"tamsa {tamsa.__version__}\n"


@pytest.mark.parametrize("name", jobs.operation_names())
def test_help_shows_a_flag_for_every_key(name, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    tamsa_(f"{name.replace('.', ' ')} --help")
    text = capsys.readouterr().out
    for key in jobs.find_operation(name).keys:
        assert f"--{key.replace('_', '-')} " in text


def test_records_from_flags_migrate_to_the_reflector(tmp_path):
    tamsa_(f"{SIMULATE} --format segy --output survey")
    tamsa_(f"{MIGRATE} --records survey/*.segy --shots 2:4 --memory 300MB --output images")
    pp = np.load("images/pp.npy")
    assert 10 * (20 + pp[40, 20:].argmax()) == pytest.approx(395, abs=10)
    np.testing.assert_array_equal(traces.read("images/pp.su").samples, pp)
    record = json.loads((tmp_path / "images" / "run.json").read_text())
    assert record["summary"]["shots"] == 3
    assert record["parameters"]["memory"] == 300_000_000
    assert sorted(os.listdir("images")) == sorted([*record["outputs"], "run.json"])
    assert "images.png" in record["outputs"]
    assert sorted(os.listdir("survey")) == ["model.png", "records.segy", "run.json", "shot.png"]


@pytest.mark.parametrize("step", [field.name for field in dataclasses.fields(seismic.Corrections)])
def test_each_correction_has_a_switch(step, monkeypatch):
    def migrate(*_, corrections, **__):
        asked.append(corrections)
        raise tamsa.InputError("Enough.")

    asked = []
    monkeypatch.setattr(seismic, "migrate", migrate)
    traces.write("a.su", traces.Gather(np.ones((2, 9)), dt=0.004, trid=12, gx=[10, 20]))
    assert main(f"{MIGRATE} --records a.su --no-{step} --output out".split()) == 2
    assert asked == [seismic.Corrections(**{step: False})]


def test_a_moving_spread_gives_the_records_of_the_library():
    line = SIMULATE.replace("--receiver-x 0:790:10", "--receiver-offset -300:300:150")
    tamsa_(f"{line} --shots 1,3 --components vz --source-kind force_z --free-surface --output out")
    model = seismic.ElasticModel(np.load("vp.npy"), 1300, 2000, spacing=10)
    receivers = [[x, 20] for x in (50, 200, 350, 500)]
    shot = seismic.Shot((200, 20), receivers, seismic.Ricker(12), "force_z")
    expected = seismic.simulate(model, shot, duration=0.7, sample_interval=0.004, free_surface=True)
    with seismic.RecordFiles("out/records.su", wavelet=shot.wavelet) as records:
        assert records.numbers == [1, 3]
        assert records[0].vx is None
        np.testing.assert_array_equal(records[0].vz, expected.vz)
    assert traces.read("out/records.su").headers["tracl"].tolist() == list(range(1, 10))


def test_a_template_runs_once_flags_fill_it_in(tmp_path, capsys):
    tamsa_("template seismic model")
    (tmp_path / "job.toml").write_text(capsys.readouterr().out + "origin = [1, 1]\n")
    tamsa_(
        "run job.toml --vp vp.npy --vs 0 --rho 1e3 --spacing 5 2 --origin -10,-20 --output there"
    )
    summary = json.loads((tmp_path / "there" / "run.json").read_text())["summary"]
    assert summary == {"shape": [80, 60], "spacing": [5, 2], "origin": [-10, -20]}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{SIMULATE} --order 3 --output out", "--order is 3. It should be 2, 4 or 8."),
        (f"{SIMULATE} --odrer 4 --output out", "--order"),
        (SIMULATE.replace("--receiver-z 20", "--receiver-z 20 30"), "receiver_z has 2"),
        (f"{SIMULATE.replace('600:100', '600:100,900')} --output out", "Shot 6: "),
        (f"{SIMULATE} --spacing 5 --output out", "--spacing specified multiple times"),
        (f"{SIMULATE} --smooth 12,5 --output out", "Write 12.5 or 12 5."),
        (f"{SIMULATE} --free-surface false --output out", "--no-NAME"),
        (f"{MIGRATE} --memory lots", "such as 500MB"),
        (f"{SIMULATE} --time-step 0.01 --output out", "unstable"),
        (f"{SIMULATE} --velocity-scale 0.001 --output out", "set velocity_scale to 1000"),
        (f"{SIMULATE} --output vp.npy", "it is a file"),
        (SIMULATE, "needs --output"),
        (f"{MIGRATE} --records vp.npy --output out", "vp.npy"),
        (f"{MIGRATE} --output out", "Name the shot records"),
        ("seismic migrate", "needs --vp, --vs, --rho."),
        ("run missing.toml", "There is no job file missing.toml."),
        ("run vp.npy", "not a text file"),
        ("demo gravy", "'seismic'"),
        ("siesmic", "seismic"),
    ],
)
def test_bad_input_gives_one_line_and_exit_code_2(line, message, capsys):
    assert main(line.split()) == 2
    (said,) = capsys.readouterr().err.splitlines()
    assert said.startswith("tamsa: error: ")
    assert message in said
    assert os.listdir() == ["vp.npy"]


def test_a_template_prints_in_an_ascii_locale():
    with process("template seismic.model", env=os.environ | {"PYTHONIOENCODING": "ascii"}) as job:
        assert 'operation = "seismic.model"' in job.communicate()[0]
    assert job.returncode == 0


def test_a_warning_is_one_line_however_many_shots_give_it(capsys):
    tamsa_(f"{SIMULATE} --order 2 --output out")
    (said,) = capsys.readouterr().err.splitlines()
    assert said.startswith("tamsa: warning: ")
    assert "points per wavelength" in said


@pytest.mark.parametrize(("sent", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_an_interrupted_run_leaves_only_its_finished_shots(tmp_path, sent, code):
    with process(f"{SIMULATE.replace('600:100', '600:1')} --output out") as running:
        while running.poll() is None and not list(tmp_path.glob("out/.resume*/*/shot*")):
            time.sleep(0.05)
        running.send_signal(sent)
        assert len(running.communicate(timeout=60)[1].splitlines()) == 1
    assert running.returncode == code
    assert os.listdir("out") == [".resume-seismic.simulate"]


def test_two_ranks_give_the_results_of_one_and_speak_once(mpiexec):
    tamsa_(f"{SIMULATE} --output survey1")
    tamsa_(f"{MIGRATE} --records survey1/records.su --output images1")
    for line in (
        f"{SIMULATE} --output survey2",
        f"{MIGRATE} --records survey2/records.su --output images2",
    ):
        result = mpiexec(2, None, "-m", "tamsa", *line.split())
        assert (len(result.stdout.splitlines()), result.stderr) == (1, "")
    one, two = (traces.read(f"survey{ranks}/records.su") for ranks in (1, 2))
    np.testing.assert_array_equal(two.samples, one.samples)
    np.testing.assert_array_equal(two.headers, one.headers)
    one, two = (np.load(f"images{ranks}/ps.npy") for ranks in (1, 2))
    np.testing.assert_allclose(two, one, atol=1e-5 * np.abs(one).max())


def test_an_error_under_mpi_is_said_once(mpiexec):
    line = f"{SIMULATE} --time-step 0.01 --output out"
    result = mpiexec(2, None, "-m", "tamsa", *line.split(), check=False)
    assert result.returncode == 2
    assert result.stderr.count("tamsa: error:") == 1
    assert os.listdir() == ["vp.npy"]


def test_a_rank_that_fails_alone_ends_the_others(mpiexec):
    code = """
        import sys
        from tamsa import InputError, cli
        from tamsa.cli import commands

        def dispatch(words, comm):
            if comm.rank == 1:
                raise InputError("Only here.")
            comm.Barrier()

        commands.dispatch = dispatch
        sys.exit(cli.main([]))
    """
    result = mpiexec(2, code, check=False, timeout=60)
    assert result.returncode != 0
    assert "tamsa: error: Only here." in result.stderr


def test_a_launcher_without_the_mpi_extra_gets_one_line(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "2")
    for rank in "01":
        monkeypatch.setenv("OMPI_COMM_WORLD_RANK", rank)
        assert main(["template"]) == 1
    (said,) = capsys.readouterr().err.splitlines()
    assert "tamsa[mpi]" in said
    monkeypatch.setenv("TAMSA_MPI", "0")
    tamsa_("template")


def test_one_receiver_under_a_source_at_x_0_is_a_survey():
    survey = "--origin -300 0 --source-x 0 --source-z 50 --receiver-x 0 --receiver-z 300"
    tamsa_(f"seismic simulate --vp vp.npy {EARTH} {survey} --duration 0.4 --output out")
    with seismic.RecordFiles("out/records.su", wavelet=seismic.Ricker(12)) as records:
        assert records[0].shot.receivers.tolist() == [[0, 300]]
