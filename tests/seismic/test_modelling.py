import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.special import hankel2

import tamsa
from tamsa import _native, seismic

RICKER = seismic.Ricker(15)


def uniform(shape=(81, 81), vp=3000, vs=1700, rho=2200, spacing=10, **options):
    return seismic.ElasticModel(np.full(shape, vp), vs, rho, spacing=spacing, **options)


def patchy(water=0):
    """Tilted rock that changes from node to node, under some rows of water."""
    random = np.random.default_rng(1)
    vp, vs, rho, epsilon, tilt = (
        random.uniform(low, high, (61, 53))
        for low, high in [(2800, 3400), (1500, 1800), (2000, 2600), (0.1, 0.2), (10, 50)]
    )
    vp[:, :water], vs[:, :water], rho[:, :water], epsilon[:, :water] = 1500, 0, 1000, 0
    return seismic.ElasticModel(vp, vs, rho, spacing=10, epsilon=epsilon, delta=0.05, tilt=tilt)


def run(model, source, receivers, kind="pressure", wavelet=RICKER, **options):
    options = {"duration": 0.4, "sample_interval": 0.002} | options
    return seismic.simulate(model, seismic.Shot(source, receivers, wavelet, kind), **options)


def misfit(ours, theirs):
    return np.linalg.norm(np.subtract(ours, theirs)) / np.linalg.norm(theirs)


def in_water(distance, times, vp=1500, rho=1000):
    """The exact pressure and radial velocity from a moment rate of RICKER."""
    omega = 2 * np.pi * np.fft.rfftfreq(4096, times[1])[1:]
    rate = np.fft.rfft(RICKER(times), 4096)[1:] * omega / (4 * vp**2)
    k = omega * distance / vp
    spectra = [rate * hankel2(0, k), rate * -1j * hankel2(1, k) / (rho * vp)]
    return [np.fft.irfft(np.append(0, spectrum))[: times.size] for spectrum in spectra]


@pytest.mark.parametrize("spacing", [8, (8, 5)])
def test_explosion_in_water_off_the_nodes_matches_the_greens_function(spacing):
    model = uniform(vp=1500, vs=0, rho=1000, spacing=spacing, origin=(1000, -50))
    record = run(model, (1103.3, 41.7), [(1343.3, 221.7)])
    pressure, radial = in_water(300, record.times)
    assert misfit(record.pressure[0], pressure) < 0.005
    assert misfit(record.vx[0], 0.8 * radial) < 0.005
    assert misfit(record.vz[0], 0.6 * radial) < 0.005


def test_sea_surface_adds_a_ghost_of_opposite_sign():
    model = uniform(vp=1500, vs=0, rho=1000, spacing=8)
    record = run(model, (100, 13), [(400, 27)], free_surface=True)
    direct, ghost = (in_water(np.hypot(300, down), record.times)[0] for down in (14, 40))
    assert misfit(record.pressure[0], direct - ghost) < 0.01


@pytest.mark.parametrize("free_surface", [False, True])
@pytest.mark.parametrize("water", [0, 12])
def test_forces_are_reciprocal(water, free_surface):
    a, b, options = (152.5, 133), (431, 318.2), {"free_surface": free_surface}
    wavelet = seismic.Ricker(12)
    there = run(patchy(water), a, [b], "force_x", wavelet, **options)
    back = run(patchy(water), b, [a], "force_z", wavelet, **options)
    assert misfit(there.vz, back.vx) < 0.005  # only the absorbing layer is not reciprocal


def test_explosion_is_reciprocal_to_a_force():
    model, wavelet = patchy(12), seismic.Ricker(12)
    there = run(model, (150, 43), [(430, 320)], "pressure", wavelet)
    back = run(model, (430, 320), [(150, 43)], "force_z", wavelet)
    assert misfit(-1000 * 1500**2 * there.vz, back.pressure) < 0.005


@pytest.mark.parametrize("tilt", [30, -55, 90])
def test_tti_is_vti_rotated(tilt):
    sin, cos = np.sin(np.radians(tilt)), np.cos(np.radians(tilt))
    turn = np.array([[cos, sin], [-sin, cos]])  # takes +z towards +x
    ring = 250 * np.array([[np.cos(a), np.sin(a)] for a in np.linspace(0, 3, 7)])
    medium = {"epsilon": 0.25, "delta": 0.08, "origin": (-500, -500), "shape": (101, 101)}
    upright = run(uniform(**medium), (0, 0), ring, duration=0.3)
    tilted = run(uniform(**medium, tilt=tilt), (0, 0), ring @ turn.T, duration=0.3)
    turned = np.tensordot(turn, [upright.vx, upright.vz], 1)
    assert misfit([tilted.vx, tilted.vz], turned) < 0.005
    assert misfit(tilted.pressure, upright.pressure) < 0.005


@pytest.mark.parametrize(
    "model",
    [
        uniform((41, 41)),
        uniform((41, 41), epsilon=0.3, delta=0.05, tilt=45),
        uniform((41, 41), epsilon=0.05, delta=0.3),
        uniform((41, 41), epsilon=0.0, delta=0.25, tilt=-20),
        patchy(12),
    ],
    ids=["isotropic", "tilted", "delta over epsilon", "both", "patchy"],
)
@pytest.mark.parametrize("free_surface", [False, True])
def test_waves_die_away_over_a_long_run(model, free_surface):
    options = {"duration": 15, "sample_interval": 0.008, "free_surface": free_surface}
    record = run(
        model, (200, 200), [(20, 30), (380, 390)], "force_z", seismic.Ricker(12), **options
    )
    assert np.abs(record.vz[:, -200:]).max() < 1e-3 * np.abs(record.vz).max()


def test_absorbing_layer_reflects_little():
    receivers = [(20, 20), (380, 20), (200, 390)]
    small = run(uniform((41, 41)), (60, 40), receivers, "force_z", duration=0.5)
    large = uniform((201, 201), origin=(-800, -800))
    assert misfit(small.vz, run(large, (60, 40), receivers, "force_z", duration=0.5).vz) < 0.005


def test_geophone_on_the_sea_floor_moves_with_the_solid():
    def vx(spacing, depths):
        z = spacing * (0.5 + np.arange(200 // spacing))
        water = np.tile(z < 120, (240 // spacing, 1))
        vp, vs, rho = (np.where(water, *pair) for pair in [(1500, 3000), (0, 1700), (1000, 2000)])
        model = seismic.ElasticModel(vp, vs, rho, spacing=spacing, origin=(0, z[0]))
        return run(model, (40, 40), [(200, depth) for depth in depths], duration=0.3).vx

    in_the_water, in_the_solid = vx(1, [119.5, 120.5])
    on_the_floor = vx(4, [120])[0]
    assert misfit(on_the_floor, in_the_solid) < 0.1
    assert misfit(on_the_floor, in_the_water) > 0.8


def test_time_step_leaves_no_mark():
    long, short = (run(uniform(), (50, 50), [(750, 750)], time_step=dt) for dt in (None, 2e-4))
    assert misfit(long.vx, short.vx) < 1e-3


def test_several_sources_add_up():
    sources, kinds = [(200, 300), (455, 123)], ["force_x", "pressure"]
    wavelets = [RICKER, seismic.Ricker(10, delay=0.2)]
    both = run(uniform(), sources, [(600, 500)], kinds, wavelets)
    each = map(
        lambda *one: run(uniform(), one[0], [(600, 500)], *one[1:]), sources, kinds, wavelets
    )
    first, second = (record.vz for record in each)
    assert misfit(both.vz - first, second) < 0.02  # the explosion is 2000 times the weaker


def test_sampled_wavelet_acts_as_the_formula_does():
    sampled = seismic.Wavelet(RICKER(0.004 * np.arange(60)), 0.004)
    ours, exact = (run(uniform(), (200, 300), [(600, 500)], wavelet=w) for w in (sampled, RICKER))
    assert misfit(ours.vx, exact.vx) < 1e-3


def test_wavelet_with_a_short_delay_is_not_cut():
    early = run(uniform(), (200, 300), [(600, 500)], wavelet=seismic.Ricker(15, delay=0))
    late = run(uniform(), (200, 300), [(600, 500)], duration=0.5)
    assert misfit(early.vx, late.vx[:, 50:]) < 1e-3


def test_coarse_sampling_filters_rather_than_aliases():
    fine = run(uniform(), (200, 300), [(600, 500)], duration=1.0)
    with pytest.warns(tamsa.TamsaWarning, match="filtered out"):
        coarse = run(uniform(), (200, 300), [(600, 500)], duration=1.0, sample_interval=0.02)
    ours, whole = np.fft.rfft(coarse.vx[0, :50]), np.fft.rfft(fine.vx[0, :500])[:26] / 10
    aliased = np.fft.rfft(fine.vx[0, :500:10])
    assert misfit(ours[:20], whole[:20]) < 0.01
    assert misfit(aliased[:20], whole[:20]) > 0.05


def test_threads_change_nothing():
    model = uniform((400, 60), epsilon=0.2, tilt=30)
    one, three = (run(model, (2000, 100), [(900, 50)], duration=0.7, threads=n) for n in (1, 3))
    assert one.vz.any()
    assert np.array_equal(one.vz, three.vz)


def test_every_vector_level_gives_the_same_record(tmp_path):
    code = (
        "import runpy, sys, numpy; t = runpy.run_path(sys.argv[1]);"
        "r = t['run'](t['patchy'](20), (150, 40), [(430, 200)], wavelet=t['seismic'].Ricker(12),"
        "free_surface=True); numpy.save(sys.argv[2], r.vx)"
    )
    records = []
    for level in _native.simd_levels():
        command = [sys.executable, "-c", code, __file__, tmp_path / "vx.npy"]
        subprocess.run(command, env=os.environ | {"TAMSA_SIMD": level}, check=True)
        records.append(np.load(tmp_path / "vx.npy"))
    assert max(misfit(record, records[0]) for record in records) < 1e-4


def test_progress_reaches_its_total():
    calls = []
    run(uniform(), (200, 300), [(600, 500)], progress=lambda *call: calls.append(call))
    assert calls[-1][0] == calls[-1][1] > 100


def test_step_that_the_error_suggests_is_stable():
    vp = np.full((41, 41), 3000.0)
    vp[20:, 30:] = 4700
    model = seismic.ElasticModel(vp, 1700, 2200, spacing=10, origin=(1000, 0))
    with pytest.raises(
        tamsa.InputError, match=r"unstable: vp reaches 4700 m/s at \(1200, 300"
    ) as e:
        run(model, (1100, 100), [(1300, 350)], time_step=0.002)
    step = float(str(e.value).split("Use ")[1].split()[0])
    record = run(model, (1100, 100), [(1300, 350)], time_step=step, duration=6)
    assert np.abs(record.vz[:, -100:]).max() < 1e-3 * np.abs(record.vz).max()


def test_coarse_grid_gets_a_warning():
    with pytest.warns(tamsa.TamsaWarning, match="points per wavelength"):
        run(uniform(vs=500), (200, 300), [(600, 500)])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"source": (900, 10)}, r"Source 0 at \(900, 10\) m is outside"),
        ({"receivers": [(10, 10), (10, -5)]}, "Receiver 1 at"),
        ({"receivers": [(np.nan, 10)]}, "NaN"),
        ({"kind": "shear"}, "kind"),
        ({"order": 6}, "order"),
        ({"duration": -1}, "duration"),
        ({"sample_interval": 4}, "longer than duration"),
        ({"duration": 4e9}, "memory"),
        ({"wavelet": np.ones(5)}, "seismic.Wavelet"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(tamsa.InputError, match=message):
        run(uniform(), **{"source": (200, 300), "receivers": [(600, 500)]} | change)


def test_aperture_keeps_the_record_and_drops_what_lies_beyond():
    vp = np.full((201, 41), 3000.0)
    vp[130:] = 4000
    model = seismic.ElasticModel(vp, 1700, 2200, spacing=10, origin=(500, 0))
    options = {"source": (1400, 200), "receivers": [(1500, 200)], "duration": 0.5}
    unbounded = run(uniform((201, 41), origin=(500, 0)), **options, time_step=0.001)
    assert misfit(run(model, **options, aperture=150).vx, unbounded.vx) < 0.002
    assert misfit(run(model, **options, aperture=400).vx, unbounded.vx) > 0.02


def test_snapshot_holds_what_receivers_record():
    model = uniform(epsilon=0.2, tilt=20, origin=(100, -50))
    nodes = [(x, 200) for x in model.x]
    record = run(model, (400, 300), nodes, "force_z")
    vx, vz = seismic.snapshot(model, record.shot, 0.2)
    assert misfit(vx[:, 25], record.vx[:, 100]) < 0.02
    assert misfit(vz[:, 25], record.vz[:, 100]) < 0.02


def test_slow_oblique_shear_waves_get_the_warning_too():
    with pytest.warns(tamsa.TamsaWarning, match="S travels at 428 m/s"):
        run(uniform(vs=1000, delta=0.2), (200, 300), [(600, 500)], wavelet=seismic.Ricker(11))


def test_explosion_on_the_sea_surface_gets_a_warning():
    with pytest.warns(tamsa.TamsaWarning, match="sends out nothing"):
        run(uniform(vp=1500, vs=0, rho=1000), (200, 0), [(600, 500)], free_surface=True)
