"""Files from other programs give the values that independent readers found in them."""

import gzip
import io
import json
import os
import warnings

import numpy as np
import pytest
import segyio

from tamsa import FormatError, traces


@pytest.fixture(scope="module")
def files(data):
    expected = json.loads((data / "seismic" / "expected.json").read_text())
    found = {data / "seismic" / name: facts for name, facts in expected.items()}
    assert len(found) > 30
    return {path: facts for path, facts in found.items() if facts.get("expect") != "error"}


@pytest.mark.parametrize("way", ["path", "memory", "pipe", "gzip"])
def test_every_file_gives_its_values(files, way, as_pipe):
    for path, facts in files.items():
        raw = path.read_bytes()
        sources = {"path": path, "memory": io.BytesIO(raw), "pipe": as_pipe(raw)}
        g = traces.read(sources.get(way) or as_pipe(gzip.compress(raw, 1)))
        layout = g.layout
        assert (layout.format, layout.byteorder) == (facts["kind"], facts["byte_order"]), path
        assert layout.sample_format == facts.get("sample_format", "ibm32"), path
        assert g.samples.shape == (facts["traces"], facts["ns"]), path
        assert g.samples.dtype == np.float32
        if not len(g):
            continue
        assert g.dt == (facts["dt_us"] / 1e6 or None), path
        values = g.samples.astype(np.float64)
        assert np.abs(values).max() == facts["abs_max"], path
        assert np.abs(values).sum() == pytest.approx(facts["abs_sum"], rel=1e-12, abs=0), path
        assert abs(values.sum() - facts["sum"]) <= 1e-12 * facts["abs_sum"], path
        for row, name in ((0, "first_header"), (-1, "last_header")):
            assert {key: g.headers[key][row] for key in facts[name]} == facts[name], path


@pytest.mark.parametrize("unit", ["gather", "trace", "block"])
def test_rewriting_changes_no_byte(files, unit):
    for path in files:
        copy = io.BytesIO()
        with traces.open(path) as f, traces.create(copy, like=f.layout) as out:
            for piece in {"gather": [f[:]], "trace": f, "block": f.blocks(5000)}[unit]:
                out.write(piece)
        if path.name.startswith("00001034") and unit != "block":  # has unnormalised IBM words
            assert copy.getvalue()[:3840] == path.read_bytes()[:3840]
            again = traces.read(io.BytesIO(copy.getvalue()))
            assert np.array_equal(again.samples, traces.read(path).samples)
        else:
            assert copy.getvalue() == path.read_bytes(), path


@pytest.mark.parametrize("byteorder", ["big", "little"])
def test_segyio_reads_every_file_once_converted(files, byteorder, tmp_path):
    for path in files:
        g = traces.read(path)
        if not len(g) or g.layout.extensions or "stanzas" in path.name:  # beyond segyio
            continue
        traces.write(tmp_path / "a.sgy", g, byteorder=byteorder, sample_format="float32")
        with segyio.open(tmp_path / "a.sgy", ignore_geometry=True, endian=byteorder) as f:
            assert np.array_equal(f.trace.raw[:], g.samples), path
            assert np.array_equal(f.attributes(segyio.su.offset)[:], g.headers["offset"])
            assert np.array_equal(f.attributes(189)[:], g.headers["iline"]), path


def test_every_file_survives_conversion_to_su(files, tmp_path):
    for path in files:
        g = traces.read(path)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*header extensions")
            traces.write(tmp_path / "a.su", g)
        back = traces.read(tmp_path / "a.su")
        if len(g):
            assert np.array_equal(back.samples, g.samples), path
            assert back.dt == g.dt, path


def test_a_truncated_file_is_refused_or_salvaged(files, as_pipe):
    for path, facts in files.items():
        if facts["traces"] < 2:
            continue
        whole = traces.read(path)
        for source in (io.BytesIO, as_pipe):
            raw = path.read_bytes()[:-3]
            with pytest.raises(FormatError, match=rf"trace {len(whole)} .*byte {len(raw)}"):
                traces.read(source(raw))
            with pytest.warns(UserWarning, match="truncated"):
                saved = traces.read(source(raw), salvage=True)
            assert np.array_equal(saved.samples, whole.samples[:-1]), path


def test_a_file_damaged_by_a_text_mode_copy_is_refused(data, as_pipe):
    path = data / "seismic" / "edge" / "oz16.su"
    message = "trace 2 has 4 samples but trace 1 has 625. The file is damaged after byte 2740"
    for source in (lambda: path, lambda: as_pipe(path.read_bytes())):
        with pytest.raises(FormatError, match=message):
            traces.read(source())
        with pytest.warns(UserWarning, match=message):
            assert traces.read(source(), salvage=True).samples.shape == (1, 625)


def test_text_times_and_coordinates_of_real_files(data):
    folder = data / "seismic"
    assert traces.read(folder / "segy/delay-scalar.sgy").scaled("delrt") == [1000.0]
    gom = traces.read(folder / "gathers/gom_cdp_nmo.su")
    assert gom.scaled("sx")[[0, -1]].tolist() == [437.5, 8400.0]
    layout = traces.read(folder / "segy/multi-text.sgy").layout
    assert [text[:8] for text in layout.extended_text] == ["C 1 DATE"] * 4
    with segyio.open(folder / "segy/f3.sgy") as f:
        assert traces.read(folder / "segy/f3.sgy").layout.text[:40] == f.text[0][:40].decode()


def test_gzipped_marmousi_matches_its_decimated_copy(data):
    folder = data / "elastic" / "marmousi2"
    grid = traces.read_grid(os.fspath(folder / "original" / "vp_marmousi-ii.segy.gz"))
    assert grid.values.shape == (13601, 2801)
    assert grid.spacing is None  # the headers hold none
    assert np.allclose(grid.values[::5, ::5] * 1000, np.load(folder / "vp_6.25m.npy"), rtol=1e-6)
