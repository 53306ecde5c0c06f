import gzip
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tamsa import preview, traces
from tamsa.cli import main
from tamsa.preview import trace_files


def facts(file, **reading):
    """Each heading's text, with single spaces."""
    parts = re.findall(
        r"^(\w+)(.*(?:\n .*)*)", preview.describe(file, preview.Reading(**reading)), re.M
    )
    return {heading: " ".join(text.split()) for heading, text in parts}


def test_traces_are_described(shots):
    found = facts("shots.su")
    assert found["Format"] == "Seismic Unix, big-endian (XDR), float32"
    assert (found["Traces"], found["Samples"]) == ("60", "50 in each trace")
    assert found["Time"] == "0.1 to 0.296 s, every 0.004 s"
    assert found["Headers"] == (
        "tracl 1 to 60 fldr 5 to 7 offset 100 to 575 delrt 100 ns 50 dt 4000"
    )
    assert f"rms {np.sqrt(np.mean(shots.samples**2)):.4g}" in found["Values"]


def test_gzip_on_standard_input_gives_the_same_without_loading_matplotlib():
    code = (
        "import sys; from tamsa.cli import main; main(['info']);"
        "assert not {'matplotlib', 'scipy'} & set(sys.modules)"
    )
    packed = gzip.compress(Path("shots.su").read_bytes())
    printed = subprocess.check_output([sys.executable, "-c", code], input=packed).decode()
    assert printed.splitlines()[1:] == preview.describe("shots.su").splitlines()[1:]


def test_real_files_give_their_known_sizes_and_values(data):
    expected = json.loads((data / "seismic" / "expected.json").read_text())
    for name, known in expected.items():
        if known.get("expect") != "error" and known["traces"]:
            found = facts(str(data / "seismic" / name))
            assert found["Traces"] == str(known["traces"]), name
            assert found["Samples"].startswith(f"{known['ns']} "), name
            ends = re.findall(r"-?\d[\d.e+-]*", found["Values"].splitlines()[0])[:2]
            assert max(abs(float(end)) for end in ends) == pytest.approx(known["abs_max"], 1e-6, 0)


@pytest.mark.parametrize("name", ["vp.su", "vp.segy.gz"])
def test_a_grid_is_described_in_depth(name):
    traces.write_grid(name, np.full((30, 11), 1500), spacing=(25, 10), origin=(1000, 50))
    found = facts(name)
    assert (found["Depth"], found["Values"]) == ("50 to 150 m, every 10 m", "all 1500")


def test_padding_of_short_traces_is_not_counted_as_missing():
    with traces.create("ragged.su", varying=True) as out:
        for samples in ([1, 2, 3, np.nan], [0, 0], [4, 5, 6]):
            out.write(traces.Gather(samples, dt=0.004))
    found = facts("ragged.su")
    assert found["Samples"] == "2 to 4 in each trace"
    assert found["Values"].endswith("besides 1 NaN or infinite traces that are all 0: 1")


def test_a_large_file_is_sampled_to_its_ends_and_says_so(monkeypatch):
    for name, value in (("_WHOLE", 1000), ("_PLACES", 3), ("_PART", 1000)):
        monkeypatch.setattr(trace_files, name, value)
    found = facts("shots.su")
    assert "those of 6 traces" in found["Sampled"]
    assert found["Headers"].startswith("tracl 1 to 60 ")


def test_damage_is_an_error_that_names_the_flag(capsys):
    Path("cut.su").write_bytes(Path("shots.su").read_bytes()[:-9])
    assert main(["info", "cut.su"]) == 2
    assert "--salvage reads the 59 before it" in capsys.readouterr().err
    assert main(["info", "cut.su", "--salvage"]) == 0
    assert re.search(r"Traces +59\n", capsys.readouterr().out)


def test_arrays_are_described_and_never_unpickled():
    np.save("cube.npy", np.arange(24, dtype=">i2").reshape(2, 3, 4))
    Path("cube.gz").write_bytes(gzip.compress(Path("cube.npy").read_bytes()))
    np.save("objects.npy", np.array([{}, []], object))
    np.linspace(1500, 4500, 600, dtype=">f4").tofile("vp.bin")
    for name in ("cube.npy", "cube.gz"):
        assert facts(name)["Shape"] == "2 × 3 × 4"
        assert facts(name)["Values"].startswith("0 to 23, mean 11.5")
    assert "Values" not in facts("objects.npy")
    assert facts("vp.bin", shape=(20, 30))["Values"].startswith("1500 to 4500")


def test_a_job_file_and_its_record_are_described():
    Path("job.toml").write_text(
        'operation = "seismic.model"\noutput = "out"\nvp = "vp.npy"\nvs = 0\nrho = 1e3\nspacing = 5'
    )
    assert "vp.npy" in facts("job.toml")["Problem"]
    np.save("vp.npy", np.full((20, 20), 1500.0))
    assert facts("job.toml")["Inputs"].endswith("vp.npy, 3,328 bytes")
    assert main(["run", "job.toml"]) == 0
    found = facts("out/run.json")
    assert found["Operation"] == "seismic.model"
    assert "model.png" in found["Outputs"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"station,gravity\n" * 400, "Nor is it another format"),
        (b"\x93NUMPY\x01\x00\x10\x00{'descr': '<f4',", "header is damaged"),
        (b'{"tamsa_version": "0.1.0"}', "lacks 'operation'"),
        (b'{"tamsa_version": ', "damaged run.json"),
    ],
)
def test_other_files_get_a_clear_error(content, words, capsys):
    Path("file").write_bytes(content)
    assert main(["info", "file"]) == 2
    assert words in capsys.readouterr().err
