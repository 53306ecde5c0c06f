"""Depth grids keep their geometry."""

import numpy as np
import pytest
import segyio

from tamsa import InputError, traces

VALUES = np.random.default_rng(0).uniform(1500, 4500, (30, 20)).astype(np.float32)


@pytest.mark.parametrize("name", ["v.su", "v.segy", "v.sgy.gz"])
@pytest.mark.parametrize(
    ("spacing", "origin"),
    [((6.25, 6.25), (5625, 356.25)), ((100, 0.3125), (-5, 0)), ((250, 250), (4_500_000.25, -1000))],
)
def test_spacing_and_origin_come_back(name, spacing, origin, tmp_path):
    traces.write_grid(tmp_path / name, VALUES, spacing=spacing, origin=origin)
    grid = traces.read_grid(tmp_path / name)
    assert np.array_equal(grid.values, VALUES)
    assert (grid.spacing, grid.origin) == (spacing, origin)


def test_su_gets_the_keys_that_its_plotting_programs_use(tmp_path):
    traces.write_grid(tmp_path / "v.su", VALUES, spacing=(12.5, 5), origin=(100, 20))
    g = traces.read(tmp_path / "v.su")
    assert g.headers[["d1", "f1", "d2", "f2", "trid"]].tolist()[0] == (5, 20, 12.5, 100, 130)
    assert np.array_equal(g.scaled("gx"), 100 + 12.5 * np.arange(30))


def test_segyio_sees_depths_in_metres(tmp_path):
    traces.write_grid(tmp_path / "v.sgy", VALUES, spacing=6.25, origin=(0, 50))
    with segyio.open(tmp_path / "v.sgy") as f:
        assert np.allclose(f.samples, 50 + 6.25 * np.arange(20))


def test_headers_without_geometry_give_no_spacing(tmp_path):
    traces.write(tmp_path / "v.su", traces.Gather(VALUES, dt=0.004, cdpx=5000, iline=7))
    assert traces.read_grid(tmp_path / "v.su").spacing is None


@pytest.mark.parametrize(
    "arguments", [{"spacing": 0}, {"spacing": (1, 2, 3)}, {"origin": (np.nan, 0)}, {"grid": [1, 2]}]
)
def test_bad_geometry_is_refused(arguments, tmp_path):
    with pytest.raises(InputError, match=next(iter(arguments))):
        traces.write_grid(tmp_path / "v.su", **{"grid": VALUES, "spacing": 5, **arguments})
