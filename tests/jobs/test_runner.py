import hashlib
import json

import pytest

import tamsa
from tamsa import InputError, TamsaWarning, jobs
from tamsa.errors import warn
from tamsa.jobs.description import key
from tamsa.jobs.values import InputFile


class Copy(jobs.Parameters):
    source: InputFile = key("What to copy.")
    fail: bool = key("Fail half way.", False)
    doubt: bool = key("Warn twice.", False)


def copy(parameters, run):
    with run.local_step("Copying"):
        (run.folder / "copy.txt").write_text(parameters.source.read_text())
    for _ in range(2 * parameters.doubt):
        warn("Hmm.")
    if parameters.fail:
        raise InputError("No.")


def execute(source, output, **values):
    operation = jobs.Operation("test.copy", Copy, copy)
    return jobs.execute(jobs.Job(operation, Copy(source=source, **values), output))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def source(tmp_path):
    (tmp_path / "in.txt").write_text("first")
    return tmp_path / "in.txt"


def test_run_json_records_what_was_done(source, tmp_path):
    with pytest.warns(TamsaWarning) as shown:
        record = execute(source, tmp_path / "out", doubt=True)
    assert len(shown) == 1
    assert record == json.loads((tmp_path / "out" / "run.json").read_text())
    assert (record["format_version"], record["tamsa_version"]) == (1, tamsa.__version__)
    assert record["parameters"] == {"source": str(source), "fail": False, "doubt": True}
    digest = hashlib.sha256(b"first").hexdigest()
    assert record["inputs"] == [{"path": str(source), "bytes": 5, "sha256": digest}]
    assert (record["outputs"], record["warnings"]) == (["copy.txt"], ["Hmm."])
    assert "Copying" in record["steps"]


def test_a_failed_run_leaves_earlier_results_whole_and_nothing_else(source, tmp_path):
    execute(source, tmp_path / "out")
    before = contents(tmp_path / "out")
    source.write_text("second")
    for folder in ("out", "new/out"):
        with pytest.raises(InputError):
            execute(source, tmp_path / folder, fail=True)
    assert contents(tmp_path / "out") == before
    assert not (tmp_path / "new").exists()


def test_a_result_never_replaces_an_input(source, tmp_path):
    with pytest.raises(InputError, match=r"copy\.txt is an input"):
        execute(source.rename(tmp_path / "copy.txt"), tmp_path)
    assert contents(tmp_path) == {"copy.txt": b"first"}
