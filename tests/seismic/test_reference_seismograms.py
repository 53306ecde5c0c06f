"""Absolute amplitudes, against seismograms that others computed in other ways."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from tamsa import seismic


@pytest.fixture
def reference(data):
    return lambda name: np.load(data / "elastic" / "reference" / f"{name}.npy").astype(float).T


def uniform(shape, vp, vs, rho, **options):
    return seismic.ElasticModel(np.full(shape, vp), vs, rho, **options)


def displacement(record, velocity, times):
    """At `times` from the wavelet's peak."""
    integral = CubicSpline(record.times - record.shot.wavelet.delay, velocity[0]).antiderivative()
    return integral(np.maximum(times, -record.shot.wavelet.delay))


def misfit(ours, theirs):
    return np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)


@pytest.mark.parametrize(("order", "spacing"), [(8, 10), (4, 5), (2, 2)])
def test_force_in_a_full_space(reference, order, spacing):
    times, ux, uz = reference("fullspace_force")
    nodes = 700 // spacing + 1
    model = uniform((nodes, nodes), 3297.849, 2222.536, 2000, spacing=spacing)
    shot = seismic.Shot((100, 600), [(600, 100)], seismic.Ricker(18), "force_z")
    record = seismic.simulate(model, shot, duration=0.9, sample_interval=0.001, order=order)
    # The reference's force and its z point up.
    tolerance = {8: 0.002, 4: 0.01, 2: 0.015}[order]  # what the grid's dispersion leaves
    assert misfit(-displacement(record, record.vx, times), ux) < tolerance
    assert misfit(displacement(record, record.vz, times), uz) < tolerance


def test_vti_layer(reference):
    times, ux, uz = reference("vti_layer")[:, reference("vti_layer")[0] < 0.4]
    c11, c13, c33, c55, rho = 165e9, 50e9, 62e9, 39.6e9, 7100
    z = 302.5 + 5 * np.arange(170)
    layer = np.tile((z > 800) & (z < 1000), (301, 1))
    model = seismic.ElasticModel(
        np.where(layer, np.sqrt(c33 / rho), 3000),
        np.where(layer, np.sqrt(c55 / rho), 1732.05),
        np.where(layer, rho, 2700),
        spacing=5,
        origin=(450, z[0]),
        epsilon=layer * (c11 - c33) / (2 * c33),
        delta=layer * ((c13 + c55) ** 2 - (c33 - c55) ** 2) / (2 * c33 * (c33 - c55)),
    )
    shot = seismic.Shot((1000, 400), [(1400, 800)], seismic.Ricker(8), "force_z")
    record = seismic.simulate(model, shot, duration=0.6, sample_interval=0.002)
    assert misfit(-1e10 * displacement(record, record.vx, times), ux) < 0.04
    assert misfit(1e10 * displacement(record, record.vz, times), uz) < 0.04


def test_lambs_problem(reference):
    times, along, out = reference("lamb_surface")
    model = uniform((241, 81), 3200, 1847.5, 2200, spacing=5)
    shot = seismic.Shot((100, 0), [(1090, 0)], seismic.Ricker(14.5), "force_z")
    record = seismic.simulate(model, shot, duration=1.55, sample_interval=0.001, free_surface=True)
    # The reference itself is good to 1.5 %.
    assert misfit(displacement(record, record.vx, times), along) < 0.02
    assert misfit(-displacement(record, record.vz, times), out) < 0.02


def test_water_over_a_solid(reference):
    times, *theirs = reference("fluid_solid")
    water = np.tile(-697.5 + 5 * np.arange(220) < 0, (481, 1))
    model = seismic.ElasticModel(
        np.where(water, 1500, 3400),
        np.where(water, 0, 1963),
        np.where(water, 1020, 2500),
        spacing=5,
        origin=(-120, -697.5),
    )
    shot = seismic.Shot((0, -494.30), [(2159.96, -534.27)], seismic.Ricker(10, delay=0.11503))
    record = seismic.simulate(model, shot, duration=2.1, sample_interval=0.002)
    ours = np.array([CubicSpline(record.times, v[0])(times, 1) for v in (record.vx, record.vz)])
    scale = np.vdot(ours, theirs) / np.vdot(ours, ours)
    assert scale > 0
    assert misfit(scale * ours[0], theirs[0]) < 0.05
    assert misfit(scale * ours[1], theirs[1]) < 0.05
