import io
import json
from pathlib import Path

import numpy as np
import pytest

from tamsa import traces


@pytest.fixture(scope="module")
def files(data):
    expected = json.loads((data / "seismic" / "expected.json").read_text())
    return {
        data / "seismic" / name: facts for name, facts in expected.items() if "edge" not in name
    }


def test_su_files_survive_being_taken_apart(run, files):
    for path, facts in files.items():
        if facts["kind"] == "su":
            data = path.read_bytes()
            assert run("surange", data).startswith(b"%d traces:" % facts["traces"])
            last = run("sugethw key=cdp,offset output=geom", data).split()[-2:]
            assert list(map(int, last)) == [facts["last_header"][key] for key in ("cdp", "offset")]
            line = "suswapbytes | suswapbytes | sustrip head=headers outpar=n | supaste par=n"
            assert run(line, data) == data, path


def test_segy_files_give_their_values_and_go_back(attempt, files, xdr):
    for path, facts in files.items():
        if facts["kind"] == "segy":
            done = attempt("segyread tape=- trcwt=0", path.read_bytes())
            rows = xdr.parse(done.out)
            assert rows["data"].shape == (facts["traces"], facts["ns"]), path
            assert rows["dt"][0] == facts["dt_us"]
            # Sums of float32 in another order differ by rounding alone.
            assert np.abs(rows["data"]).sum(dtype=float) == pytest.approx(facts["abs_sum"], 1e-6)
            code, again, err = attempt("segywrite tape=-", done.out)
            assert (code, err) == (0, ""), path
            assert np.array_equal(traces.read(io.BytesIO(again)).samples, rows["data"]), path


def test_shots_are_sorted_into_a_cdp_gather(run, data, xdr):
    path = data / "seismic" / "gathers" / "viking_small.segy"
    line = f"segyread tape={path} | segyclean | susort cdp -offset | suwind key=cdp min=50 max=50"
    out = xdr.parse(run(f"{line} tmin=1 tmax=2"))
    shots = traces.read(path)
    gather = shots[shots.headers["cdp"] == 50]
    assert len(gather) == 4
    assert np.array_equal(out["data"], gather.samples[np.argsort(-gather.get("offset")), 250:501])


def test_extended_text_is_saved(attempt, data):
    source = (data / "seismic" / "segy" / "multi-text.sgy").read_bytes()
    assert attempt("segyread tape=- nextended=4", source).code == 0
    assert Path("xhdrs").read_bytes() == source[3600 : 3600 + 4 * 3200]


def test_a_damaged_file_is_refused(refused, data):
    assert "trace 2" in refused("suwind", (data / "seismic" / "edge" / "oz16.su").read_bytes())
