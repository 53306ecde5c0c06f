import gzip

import numpy as np
import pytest

from tamsa import FormatError, InputError, TamsaWarning, seismic, traces
from tamsa.seismic import GridStorage, GridWindow

VP = (2000 + 1000 * np.random.default_rng(0).random((12, 9))).astype(np.float32)


def read(path, **options):
    return seismic.read_model(path, 1000, 2200, **({"spacing": 5} | options))


def zipped(path):
    twin = path.with_name(path.name + ".gz")
    twin.write_bytes(gzip.compress(path.read_bytes()))
    return twin


@pytest.mark.parametrize("name", ["vp.su", "vp.segy", "vp.npy"])
def test_each_format_gives_the_same_grid_zipped_or_not(tmp_path, name):
    path = tmp_path / name
    np.save(path, VP) if name.endswith("npy") else traces.write(path, traces.Gather(VP))
    for each in (path, zipped(path)):
        np.testing.assert_array_equal(read(each).vp, VP)
        np.testing.assert_array_equal(read(each, storage=GridStorage(shape=(12, 9))).vp, VP)
        np.testing.assert_array_equal(read(each, storage=GridStorage(transpose=True)).vp, VP.T)


@pytest.mark.parametrize("grid", [VP, np.full((12, 9), 1500), VP.round()])
@pytest.mark.parametrize("dtype", ["<f4", ">f4", "<f8", ">f8"])
def test_raw_floats_need_only_their_shape(tmp_path, grid, dtype):
    path = tmp_path / "vp.bin"
    grid.astype(dtype).tofile(path)
    for each in (path, zipped(path)):
        np.testing.assert_array_equal(read(each, storage=GridStorage(shape=(12, 9))).vp, grid)
    grid.T.astype(dtype).tofile(path)
    model = read(path, storage=GridStorage(shape=(12, 9), transpose=True))
    np.testing.assert_array_equal(model.vp, grid)


def test_a_raw_file_with_no_shape_or_the_wrong_one_is_explained(tmp_path):
    VP.tofile(tmp_path / "vp.bin")
    with pytest.raises(FormatError, match=r"raw floats.*shape"):
        read(tmp_path / "vp.bin")
    with pytest.raises(FormatError, match=r"12 x 10.*480.*432"):
        read(tmp_path / "vp.bin", storage=GridStorage(shape=(12, 10)))


def test_damaged_or_unsuitable_npy_files_are_refused(tmp_path):
    path = tmp_path / "vp.npy"
    for array in (np.array([[{}, {}]]), np.ones((2, 3, 4)), VP.astype(complex)):
        np.save(path, array)
        with pytest.raises(FormatError, match=r"vp\.npy"):
            read(path)
    np.save(path, VP)
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(FormatError, match=r"vp\.npy"):
        read(path)


def test_scaling_cropping_and_decimation_move_no_node(tmp_path):
    np.save(tmp_path / "vp.npy", VP / 1024)
    model = read(
        tmp_path / "vp.npy",
        spacing=(10, 5),
        origin=(100, -10),
        storage=GridStorage(velocity_scale=1024),
        window=GridWindow(x=(115, 200), z=(0, 25), decimate=(3, 2)),
    )
    np.testing.assert_array_equal(model.vp, VP[2:11:3, 2:8:2])
    assert (model.x.tolist(), model.z.tolist()) == ([120, 150, 180], [0, 10, 20])
    assert np.all(model.vs == 1000)  # a number is in SI units already


def test_a_crop_that_misses_the_model_says_where_it_is(tmp_path):
    np.save(tmp_path / "vp.npy", VP)
    with pytest.raises(InputError, match="0 to 55 m"):
        read(tmp_path / "vp.npy", window=GridWindow(x=(100, 200)))


def test_files_of_different_shapes_are_refused_even_if_the_crop_would_hide_it(tmp_path):
    np.save(tmp_path / "vp.npy", VP)
    np.save(tmp_path / "vs.npy", VP.T / 2)
    with pytest.raises(InputError, match=r"vs\.npy.*9 x 12.*12 x 9"):
        seismic.read_model(
            *(tmp_path / "vp.npy", tmp_path / "vs.npy", 2000),
            spacing=5,
            window=GridWindow(x=(0, 20), z=(0, 20)),
        )


@pytest.mark.parametrize("format", ["su", "segy"])
def test_trace_files_carry_their_grid(tmp_path, format):
    model = seismic.ElasticModel(VP, 900, 2000, spacing=(12.5, 0.1), origin=(5625, -3), delta=-0.1)
    seismic.write_model(tmp_path, model, format=format)
    names = ("vp", "vs", "rho", "epsilon", "delta", "tilt")
    back = seismic.read_model(**{name: tmp_path / f"{name}.{format}" for name in names})
    assert (back.spacing, back.origin) == (model.spacing, model.origin)
    for name in names:
        np.testing.assert_array_equal(getattr(back, name), getattr(model, name))


def test_headers_that_only_suggest_a_grid_are_used_with_a_warning(tmp_path):
    traces.write(tmp_path / "vp.segy", traces.Gather(VP, dt=0.004, gx=100 + 25 * np.arange(12)))
    with pytest.warns(TamsaWarning, match="25 by 4 m"):
        assert read(tmp_path / "vp.segy", spacing=None).origin == (100, 0)
    assert read(tmp_path / "vp.segy", spacing=5).origin == (0, 0)


def test_what_the_files_cannot_tell_is_asked_for(tmp_path):
    np.save(tmp_path / "vp.npy", VP)
    with pytest.raises(InputError, match="spacing"):
        seismic.read_model(tmp_path / "vp.npy", 0, 1000)
    with pytest.raises(InputError, match="shape"):
        read(3000)
    assert read(3000, storage=GridStorage(shape=(4, 6))).shape == (4, 6)


def test_a_raw_shape_given_the_wrong_way_round_is_noticed(tmp_path):
    x, z = np.ogrid[:60, :37]
    (2000 + 20 * z + 30 * np.sin(x / 9)).astype("<f4").tofile(tmp_path / "vp.bin")

    def read(*shape):
        storage = seismic.GridStorage(shape=shape)
        return seismic.read_model(tmp_path / "vp.bin", 0, 1000, spacing=5, storage=storage)

    assert read(60, 37).vp[0, 1] == 2020
    with pytest.warns(TamsaWarning, match="smooth as 60 x 37"):
        read(37, 60)
