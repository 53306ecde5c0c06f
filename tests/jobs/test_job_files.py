import json
import re
import tomllib

import numpy as np
import pytest

from tamsa import FormatError, InputError, jobs
from tamsa.jobs.values import select, series

JOB = """
operation = "seismic.model"
output = "out"
vp = "grids/vp.npy"
vs = 1000
rho = 2000
spacing = 5
"""


@pytest.fixture
def job(tmp_path):
    (tmp_path / "grids").mkdir()
    np.save(tmp_path / "grids" / "vp.npy", np.full((8, 6), 3000.0))

    def write(text=JOB, encoding="utf-8"):
        (tmp_path / "job.toml").write_text(text, encoding)
        return tmp_path / "job.toml"

    return write


def test_paths_start_from_the_job_file_but_overrides_from_the_working_folder(job, monkeypatch):
    folder = job().parent
    monkeypatch.chdir(folder / "grids")
    read = jobs.read_job("../job.toml", overrides={"rho": "vp.npy"})
    assert read.parameters.vp.samefile(folder / "grids" / "vp.npy")
    assert read.parameters.rho.samefile(folder / "grids" / "vp.npy")
    assert read.output.resolve() == folder / "out"


def test_inputs_may_lie_elsewhere_and_be_zipped(job, tmp_path):
    (tmp_path / "grids" / "v[1].segy.gz").touch()
    read = jobs.read_job(job(JOB.replace("grids/vp.npy", "v[1].segy")), inputs=tmp_path / "grids")
    assert read.parameters.input_files() == [tmp_path / "grids" / "v[1].segy.gz"]
    assert read.output == tmp_path / "out"


def test_encoding_and_letter_case_do_not_matter(job):
    clean = jobs.read_job(job(JOB + 'format = "segy"\ncrop_x = [0, 10]'))
    assert jobs.read_job(job(JOB + 'Format = "SEGY"\nCrop-X = [0, 10]', "utf-16")) == clean
    assert jobs.read_job(job(JOB + 'format\xa0=\xa0"segy"\ncrop_x = [0, 10]')) == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("spacing", "spaceing", "spaceing is not a key of seismic.model. Did you mean spacing?"),
        ("seismic.model", "seismic.modle", "Did you mean seismic.model?"),
        ("vs = 1000\nrho = 2000", "", "needs vs, rho."),
        ("= 5", "= -5", "spacing is -5. It should be greater than 0."),
        ("= 5", "= [5, -5]", "spacing is [5, -5]. It should be greater than 0."),
        ("= 5", "= nan", "finite"),
        ("= 5", "= true", "spacing cannot be true"),
        ("= 5", "= 5\norigin = [1, 2, 3]", "Give two numbers"),
        ("= 5", "= 6,25", "decimals with a point"),
        ("grids/vp.npy", "grids\\vp.npy", "single quotes"),
        ("grids/vp.npy", "grids", "is a folder"),
        ("vp.npy", "nope.npy", "There is no file"),
        ("vs =", "[model]\nvs =", "Remove [model]"),
        ('output = "out"', "", "output"),
    ],
)
def test_a_mistake_is_named_in_one_line(job, old, new, message):
    with pytest.raises((InputError, FormatError), match=r"job\.toml: .*" + re.escape(message)):
        jobs.read_job(job(JOB.replace(old, new)))


@pytest.mark.parametrize("name", jobs.operation_names())
def test_a_template_shows_every_key_with_its_true_default(name):
    operation = jobs.find_operation(name)
    text = jobs.template(operation)
    assert tomllib.loads(text) == {"operation": name, "output": "results"}
    for field, description in operation.parameters.model_fields.items():
        (line,) = re.findall(rf"^# ({field} =.*)", text, re.MULTILINE)
        if not line.endswith("="):
            assert tomllib.loads(line) == {field: description.default}


def test_the_schema_marks_input_files_and_units():
    migrate = jobs.find_operation("seismic.migrate")
    files = {name for name, key in migrate.keys.items() if key.takes_files}
    model = {"vp", "vs", "rho", "epsilon", "delta", "tilt"}
    assert files == model | {"wavelet", "records", "vx", "vz", "pressure"}
    schema = json.loads(json.dumps(migrate.parameters.model_json_schema()))
    assert schema["properties"]["frequency"]["unit"] == "Hz"


def test_a_range_includes_its_end():
    assert series("0:0.3:0.1, 7, 3:1:-1") == pytest.approx([0, 0.1, 0.2, 0.3, 7, 3, 2, 1])
    for text in ("0:10:-1", ":5", "1:2:0", "1:2:3:4", "a", "0:1e15"):
        with pytest.raises(ValueError, match=r"range|Steps|number"):
            series(text)


def test_shots_are_picked_by_their_numbers():
    numbers = range(101, 121)
    assert select("shots", "::8", numbers) == [0, 8, 16]
    assert select("shots", "104::8, 101", numbers) == [0, 3, 11, 19]
    assert select("shots", [102.0, 103.0], numbers) == [1, 2]
    with pytest.raises(InputError, match=r"shots asks for 7.*101 to 120"):
        select("shots", "101, 7", numbers)
