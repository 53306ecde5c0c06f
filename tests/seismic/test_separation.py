"""The physics of wave-mode separation, against the Christoffel matrix solved by NumPy."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from tamsa import TamsaWarning
from tamsa.seismic import ElasticModel, Separator

ISOTROPIC = {"vp": 2500, "vs": 1400, "epsilon": 0, "delta": 0, "tilt": 0}
VTI = {"vp": 3000, "vs": 1500, "epsilon": 0.25, "delta": -0.29, "tilt": 0}
TTI = {"vp": 3500, "vs": 1900, "epsilon": 0.35, "delta": 0.1, "tilt": 35}
DELTA_ABOVE_EPSILON = {"vp": 2800, "vs": 1500, "epsilon": 0.05, "delta": 0.2, "tilt": -60}
ZINC = {"vp": 2955, "vs": 2362, "epsilon": 0.83, "delta": 2.71, "tilt": 0}
MEDIA = {"vti": VTI, "tti": TTI, "delta above epsilon": DELTA_ABOVE_EPSILON, "zinc": ZINC}
LEAKS = {"lowrank": 0.005, "filters": 0.02}


def uniform(medium, shape, spacing=10):
    return ElasticModel(**medium, rho=np.full(shape, 2000), spacing=spacing)


def wavenumbers(shape, dx, dz):
    kx, kz = (2 * np.pi * np.fft.fftfreq(n, d) for n, d in zip(shape, (dx, dz), strict=True))
    return np.meshgrid(kx, kz, indexing="ij")


def polarisation(stiffness, kx, kz):
    c11, c13, c15, c33, c35, c55 = stiffness
    xx = c11 * kx**2 + 2 * c15 * kx * kz + c55 * kz**2
    zz = c55 * kx**2 + 2 * c35 * kx * kz + c33 * kz**2
    xz = c15 * kx**2 + (c13 + c55) * kx * kz + c35 * kz**2
    matrix = np.moveaxis(np.array([[xx, xz], [xz, zz]]), (0, 1), (-2, -1))
    ux, uz = np.moveaxis(np.linalg.eigh(matrix)[1][..., 1], -1, 0)
    sign = np.sign(ux * kx + uz * kz)
    return sign * ux, sign * uz


def ring(model, mode, centre, wavelength=10):
    """A ring of one mode in the medium at the node `centre`, and the scalar it should give."""
    kx, kz = wavenumbers(model.shape, model.dx, model.dz)
    ux, uz = polarisation([c[centre] for c in model.stiffness()], kx, kz)
    k, peak = np.hypot(kx, kz), 2 * np.pi / (wavelength * max(model.dx, model.dz))
    spectrum = (k / peak) ** 2 * np.exp(-((k / peak) ** 2)) * np.cos(10 * k / peak)
    spectrum = spectrum * np.exp(-1j * (kx * model.x[centre[0]] + kz * model.z[centre[1]]))
    parts = (ux, uz) if mode == "qP" else (-uz, ux)
    wx, wz = (np.fft.ifft2(-1j * part * spectrum).real for part in parts)
    return wx, wz, np.fft.ifft2(k * spectrum).real


def misfit(found, expected):
    return np.linalg.norm(np.subtract(found, expected)) / np.linalg.norm(expected)


def leak(qp, qs):
    return np.linalg.norm(qp) / np.linalg.norm(qs)


def smooth_model(shape, tilt):
    """A different medium at every node, under water."""
    noise = gaussian_filter(np.random.default_rng(1).normal(size=(4, *shape)), (0, 6, 6))
    a, b, c, d = noise / np.abs(noise).max(axis=(1, 2), keepdims=True)
    solid = np.arange(shape[1]) >= 8
    return ElasticModel(
        3000,
        solid * (1500 + 400 * a),
        2000,
        spacing=(10, 8),
        epsilon=solid * (0.2 + 0.15 * b),
        delta=solid * (0.05 + 0.15 * c),
        tilt=tilt * d,
    )


def exact_at(model, nodes, w, size):
    """qP and qS at some nodes, each from its own symbol on a grid of `size`."""
    kx, kz = wavenumbers(size, model.dx, model.dz)
    radius = np.hypot(kx * model.dx, kz * model.dz) / np.pi
    taper = np.cos(np.pi / 2 * np.clip((radius - 0.6) / 0.4, 0, 1)) ** 2
    fx, fz = 1j * np.hypot(kx, kz) * taper * np.fft.fft2(w, size)
    stiffness, values = model.stiffness(), []
    for node in nodes:
        ux, uz = polarisation([c[node] for c in stiffness], kx, kz)
        values.append(np.fft.ifft2([ux * fx + uz * fz, ux * fz - uz * fx]).real[:, *node])
    return np.transpose(values)


@pytest.mark.parametrize("method", ["lowrank", "filters", "helmholtz"])
@pytest.mark.parametrize("vs", [0, 1400])
def test_isotropic_media_give_the_divergence_and_the_curl(method, vs):
    model = uniform({**ISOTROPIC, "vs": vs, "tilt": 20}, (90, 111), spacing=(10, 7))
    x, z = np.meshgrid(model.x - 450, model.z - 380, indexing="ij")
    bell = np.exp(-(x**2 + z**2) / (2 * 30**2))
    along_x, along_z = -x / 30**2 * bell, -z / 30**2 * bell
    qp, qs = Separator(model, method=method)(bell, 2 * bell)
    tolerance = 1e-3 if method == "filters" else 1e-5  # the filters are cut off
    assert misfit(qp, along_x + 2 * along_z) < tolerance
    assert misfit(qs, 2 * along_x - along_z) < tolerance


@pytest.mark.parametrize("method", LEAKS)
@pytest.mark.parametrize("medium", MEDIA)
@pytest.mark.parametrize("spacing", [10, (10, 6)])
def test_a_pure_mode_keeps_its_amplitude_and_stays_out_of_the_other(method, medium, spacing):
    model = uniform(MEDIA[medium], (140, 181), spacing)
    separator = Separator(model, method=method)
    for mode, order in (("qP", 1), ("qS", -1)):
        wx, wz, scalar = ring(model, mode, (70, 90))
        own, other = separator(wx, wz)[::order]
        assert leak(other, own) < LEAKS[method]
        assert misfit(own, scalar) < LEAKS[method]


@pytest.mark.parametrize("medium", [VTI, TTI])
def test_helmholtz_leaks_in_anisotropic_media(medium):
    model = uniform(medium, (128, 128))
    assert leak(*Separator(model, method="helmholtz")(*ring(model, "qS", (64, 64))[:2])) > 0.05


@pytest.mark.parametrize("method", LEAKS)
@pytest.mark.parametrize("wavelength", [8, 16])
def test_qs_stays_out_of_qp_in_each_of_three_media(method, wavelength):
    layers = (VTI, TTI, DELTA_ABOVE_EPSILON)
    properties = {name: np.repeat([layer[name] for layer in layers], 150) for name in VTI}
    model = uniform(properties, (150, 450))
    wx, wz, _ = np.sum([ring(model, "qS", (75, z), wavelength) for z in (75, 225, 375)], axis=0)
    separator = Separator(model, method=method)
    assert (separator.rank or separator.filter_count) == 3
    for qp, qs in zip(*(np.hsplit(field, 3) for field in separator(wx, wz)), strict=True):
        assert leak(qp, qs) < LEAKS[method]


@pytest.mark.parametrize("tilt", [0, 60])
@pytest.mark.parametrize(
    ("method", "tolerance"),
    [("lowrank", 1e-2), ("lowrank", 1e-3), ("lowrank", 1e-4), ("filters", 3e-2), ("filters", 4e-3)],
)
def test_smooth_models_meet_the_tolerance(method, tolerance, tilt):
    model = smooth_model((64, 48), tilt)
    w = np.random.default_rng(2).normal(size=(2, 64, 48))
    nodes = [(i, j) for i in (0, 13, 40, 63) for j in (0, 9, 20, 33, 47)]
    found = np.array(Separator(model, method=method, tolerance=tolerance)(*w))
    assert misfit(found[:, *np.transpose(nodes)], exact_at(model, nodes, w, (128, 128))) < tolerance


def test_a_single_odd_node_gets_its_own_polarisation():
    epsilon = np.zeros((64, 48))
    epsilon[30, 20] = 0.4
    model = ElasticModel(3000, 1500, 2000, spacing=10, epsilon=epsilon, tilt=25)
    w = np.random.default_rng(3).normal(size=(2, 64, 48))
    found = np.array(Separator(model)(*w))[:, 30, 20]
    assert misfit(found, exact_at(model, [(30, 20)], w, (128, 128))[:, 0]) < 1e-3


@pytest.mark.parametrize("method", LEAKS)
def test_a_looser_tolerance_costs_less(method):
    model = smooth_model((64, 48), 30)
    loose, tight = (Separator(model, method=method, tolerance=t) for t in (5e-2, 5e-3))
    assert (loose.rank or loose.filter_count) < (tight.rank or tight.filter_count)
    assert loose.nbytes < tight.nbytes


@pytest.mark.parametrize("method", ["lowrank", "helmholtz"])
@pytest.mark.parametrize("margin", [0, 20])
def test_a_field_at_one_edge_does_not_wrap_to_the_other(method, margin):
    wx = np.zeros((128, 128))
    wx[margin : margin + 2] = wx[:, margin : margin + 2] = 1
    model = uniform(TTI, (128 - 2 * margin,) * 2)
    size = np.hypot(*Separator(model, method=method, margin=margin)(wx, wx))
    assert max(size[-8:, 50].max(), size[50, -8:].max()) < 1e-3 * size.max()


@pytest.mark.parametrize("method", ["lowrank", "filters", "helmholtz"])
@pytest.mark.parametrize("margin", [3, 20, 45])
def test_a_margin_acts_as_a_larger_model_cut_down(method, margin):
    inner, outer = (50, 37), (50 + 2 * margin, 37 + 2 * margin)
    window = np.outer(*(np.hanning(n) for n in outer))
    w = window * np.random.default_rng(4).normal(size=(2, *outer))
    whole = np.array(Separator(uniform(TTI, outer), method=method)(*w))
    found = Separator(uniform(TTI, inner), method=method, margin=margin)(*w)
    assert misfit(found, whole[:, margin:-margin, margin:-margin]) < 1e-3  # the padding differs


def test_singular_media_warn_that_the_tolerance_is_missed():
    # At the least delta, c13 = -c55 and the polarisation jumps where qP and qS touch.
    epsilon = np.linspace(0, 1, 400).reshape(20, 20)
    model = ElasticModel(
        3000, 1500, 2000, spacing=10, epsilon=epsilon, delta=-0.375, tilt=epsilon * 90
    )
    with pytest.warns(TamsaWarning, match="singular"):
        separator = Separator(model)
    assert np.isfinite(separator(epsilon, epsilon)).all()


def test_marmousi_needs_few_terms_and_little_memory(data):
    folder = data / "elastic" / "marmousi2"
    vp, vs, rho = (
        np.load(folder / f"{n}_6.25m.npy")[900:2201, 16:466] for n in ("vp", "vs", "rho")
    )
    epsilon, delta = (vs > 0) * (0.25e-3 * rho - 0.3), (vs > 0) * (0.125e-3 * rho - 0.1)
    model = ElasticModel(vp, vs, rho, spacing=6.25, epsilon=epsilon, delta=delta)
    separator = Separator(model, margin=20)
    assert separator.rank <= 4
    assert separator.nbytes < 50e6


def test_water_above_a_uniform_layer_gives_exactly_the_divergence_and_the_curl():
    solid = np.arange(96) >= 48
    model = uniform({**TTI, "vs": 1900 * solid}, (64, 96))
    w = np.random.default_rng(5).normal(size=(2, 64, 96))
    found, plain = (np.array(Separator(model, method=m)(*w)) for m in ("lowrank", "helmholtz"))
    assert misfit(found[..., ~solid], plain[..., ~solid]) < 1e-6
    assert misfit(found[..., solid], plain[..., solid]) > 0.05
