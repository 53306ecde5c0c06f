import numpy as np
import pytest

from tamsa import InputError, seismic


def two_layers(top, bottom):
    return np.broadcast_to(np.where(np.arange(200) < 100, top, bottom), (5, 200))


def test_smoothing_keeps_vertical_travel_times():
    model = seismic.ElasticModel(two_layers(1800, 4500), two_layers(400, 2500), 2000, spacing=5)
    smooth = seismic.smooth(model, 50)
    for name in ("vp", "vs"):
        before, after = (np.sum(5 / getattr(each, name)[2]) for each in (model, smooth))
        assert after == pytest.approx(before, rel=1e-5)
    assert 2500 < smooth.vp[2, 100] < 2650  # 2571 is the mean by slowness, 3150 by velocity


def test_length_is_a_standard_deviation_in_metres_along_each_axis():
    rho = np.full((101, 101), 2000.0)
    rho[50, 50] = 200_000
    model = seismic.ElasticModel(3000, 1500, rho, spacing=(10, 4))
    bump = seismic.smooth(model, (60, 20)).rho - 2000
    for axis, positions, length in ((1, model.x, 60), (0, model.z, 20)):
        spread = np.average((positions - positions[50]) ** 2, weights=bump.sum(axis))
        assert np.sqrt(spread) == pytest.approx(length, rel=0.01)


def test_nothing_bleeds_across_a_sloping_sea_floor():
    x, z = np.ogrid[:60, :50]
    water = z < 10 + x // 4
    rock = 2000 + 500 * np.random.default_rng(0).random(water.shape)
    model = seismic.ElasticModel(
        np.where(water, 1500, rock),
        np.where(water, 0, 900),
        np.where(water, 1010, 2200),
        epsilon=np.where(water, 0, 0.2),
        spacing=5,
    )
    smooth = seismic.smooth(model, 40)
    for name in ("vs", "rho", "epsilon"):
        np.testing.assert_array_equal(getattr(smooth, name), getattr(model, name))
    assert np.all(smooth.vp[water] == 1500)
    assert np.all(np.abs(smooth.vp[~water] - 2240) < 40)


def test_tilt_is_smoothed_as_an_axis():
    model = seismic.ElasticModel(3000, 1500, 2000, spacing=5, epsilon=0.2, tilt=two_layers(85, -85))
    assert np.abs(seismic.smooth(model, 50).tilt).min() > 84.9


def test_anisotropy_follows_density_in_the_solid_only():
    model = seismic.ElasticModel(3000, two_layers(0, 1500), two_layers(1010, 2400), spacing=5)
    vti = seismic.anisotropy_from_density(model, epsilon=(0.25e-3, -0.3), delta=(0.125e-3, -0.1))
    np.testing.assert_allclose(vti.epsilon, two_layers(0, 0.3), rtol=1e-6)
    np.testing.assert_allclose(vti.delta, two_layers(0, 0.2), rtol=1e-6)
    with pytest.raises(InputError, match="per kg/m³"):
        seismic.anisotropy_from_density(model, epsilon=(0.25, -0.3))
