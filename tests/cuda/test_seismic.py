"""Modelling, separation and migration on a GPU give what they give on the CPU."""

import gc
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple
from functools import cache

import numpy as np
import pytest

from tamsa import InputError, TamsaError, seismic, traces
from tamsa.cli import main
from tamsa.seismic.devices import choose_backend
from tamsa.seismic.imaging import Imager, Settings

from .cases import assert_close, noise

X, Z = np.meshgrid(10.0 * np.arange(37), 10.0 * np.arange(25), indexing="ij")
SHOT = seismic.Shot((143, 22), [(x, 64) for x in range(5, 360, 35)], seismic.Ricker(14))
UNMUTED = seismic.Corrections(mute=False)
METHODS = ["lowrank", "filters", "helmholtz"]


def earth(tilt=0, sea=True):
    water, deep = sea & (Z < 65 + X / 20), Z > 165
    return seismic.ElasticModel(
        np.where(water, 1500, 2400 + 400 * deep),
        np.where(water, 0, 1400 + 200 * deep),
        np.where(water, 1000, 2100),
        spacing=10,
        epsilon=~water * (0.1 + 0.1 * deep),
        delta=~water * 0.05,
        tilt=tilt,
    )


@cache
def record(duration):
    return seismic.simulate(earth(), SHOT, duration=duration, sample_interval=0.004, threads=1)


def migrated(device, duration=0.24, **options):
    options |= {"absorbing": 6, "corrections": UNMUTED, "device": device}
    return astuple(seismic.migrate(earth(), [record(duration)], **options))


def planned(duration=0.24):
    settings = Settings("lowrank", None, 8, 6, None, UNMUTED)
    return Imager(earth(), settings, choose_backend("cuda", None), None).plan(record(duration))


def fields(margin=0):
    return noise(np.random.default_rng(0), 2, *np.add(X.shape, 2 * margin))


@pytest.mark.parametrize(
    ("tilt", "sea", "surface"), [(0, True, True), (30, False, True), (30, True, False)]
)
def test_records_match_the_cpu(cupy, tilt, sea, surface):
    options = {"duration": 0.2, "sample_interval": 0.004, "absorbing": 6, "free_surface": surface}
    ours, theirs = (
        seismic.simulate(earth(tilt, sea), SHOT, device=device, **options)
        for device in ("cuda", "cpu")
    )
    for component in ("vx", "vz", "pressure"):
        assert_close(getattr(ours, component), getattr(theirs, component), 3e-5)


def test_a_snapshot_matches_the_cpu(cupy):
    ours, theirs = (
        np.array(seismic.snapshot(earth(), SHOT, 0.15, absorbing=6, device=device))
        for device in ("auto", "cpu")
    )
    assert_close(ours, theirs, 3e-5)


@pytest.mark.parametrize("separation", ["lowrank", "filters"])
def test_images_match_the_cpu(cupy, separation):
    images = (migrated(device, separation=separation) for device in ("cuda", "cpu"))
    for ours, theirs in zip(*images, strict=True):
        assert_close(ours, theirs, 1e-4)


def test_replays_from_checkpoints_give_the_very_same_images(cupy):
    plan = planned(0.64)
    assert plan.least_memory < plan.memory
    assert np.array_equal(migrated("cuda", 0.64, memory=plan.least_memory), migrated("cuda", 0.64))


def test_migration_keeps_to_its_plan_and_brings_back_only_the_sums(machine):
    plan = planned()
    migrated("cuda")
    assert machine.peak <= plan.memory
    assert machine.downloads == [8 * X.size]
    # Tables and traces go up once, however many steps and instants there are.
    assert len(machine.uploads) <= 15 < len(plan.instants)
    steps = machine.launches["step_velocities"]
    assert steps <= 2 * plan.instants.stop
    assert machine.launches.total() == 2 * steps + 9 * len(plan.instants)


def test_work_too_large_for_the_gpu_is_refused_before_it_takes_any(machine):
    machine.memory = 100_000
    for work in (
        lambda: migrated("cuda"),
        lambda: seismic.simulate(earth(), SHOT, duration=1, sample_interval=0.004, device="cuda"),
        lambda: seismic.Separator(earth(), device="cuda"),
    ):
        with pytest.raises(InputError, match=r"needs.* \d+ MB.*, but 0 MB is free on GPU 0"):
            work()
    assert not machine.launches
    assert not machine.uploads


def test_a_gpu_that_fills_up_later_gives_one_line(machine):
    separator = seismic.Separator(earth(), device="cuda")
    machine.memory = 1000
    with pytest.raises(TamsaError, match=r"^GPU 0 \(Emulator\) is full: Out of memory.*less.$"):
        separator(*fields())


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("device", ["cpu", "cuda"])
def test_results_are_where_the_fields_were_whatever_the_device(cupy, method, device):
    options = {"method": method, "margin": 2, "filter_size": 15}
    expected = np.array(seismic.Separator(earth(20), **options)(*fields(2)))
    separator = seismic.Separator(earth(20), device=device, **options)
    there = separator(*map(cupy.asarray, fields(2)))
    assert all(isinstance(mode, cupy.ndarray) and mode.dtype == np.float32 for mode in there)
    assert_close(np.array([cupy.asnumpy(mode) for mode in there]), expected)
    assert_close(np.array(separator(*fields(2))), expected)

    separator.apply(cupy.asarray(fields(2)), out := cupy.empty(expected.shape, np.float32))
    assert_close(cupy.asnumpy(out), expected)
    separator.apply(fields(2), out := np.empty_like(expected))
    assert_close(out, expected)


@pytest.mark.parametrize("method", METHODS)
def test_cupy_arrays_do_not_visit_the_host_and_the_size_is_known_beforehand(machine, method):
    cupy = choose_backend("cuda", None).gpu.cupy
    separator = seismic.Separator(earth(), method=method, filter_size=15, device="cuda")
    assert machine.used[0] == 0
    separator(*map(cupy.asarray, fields()))
    gc.collect()
    assert machine.used[0] == separator.nbytes
    wx, wz = map(cupy.asarray, fields())
    machine.uploads.clear()
    separator(wx, wz)
    assert not machine.uploads
    assert set(machine.downloads) == {1}


@pytest.mark.parametrize(
    ("dtype", "size"), [(np.float64, 1e-33), (np.float32, 1e37), (np.int16, 1000), (np.float32, 0)]
)
def test_any_type_order_and_unit_of_cupy_array_is_taken(cupy, dtype, size):
    separator = seismic.Separator(earth(), method="helmholtz")
    wx, wz = (fields().astype(np.float64) * size).astype(dtype)
    given = cupy.asarray(np.asfortranarray(wx)), cupy.asarray(wz.repeat(2, axis=1))[:, ::2]
    found = np.array([cupy.asnumpy(mode) for mode in separator(*given)])
    if size:
        assert_close(found, np.array(separator(wx, wz)))
    else:
        assert not found.any()
    assert np.array_equal(cupy.asnumpy(given[0]), wx)


def test_bad_cupy_arrays_get_the_errors_of_numpy_ones(cupy):
    separator = seismic.Separator(earth(), method="helmholtz", device="cuda")
    good, hole = fields()
    hole[3, 4] = np.nan
    for bad in (hole, good.T, good.astype(np.complex64), good.astype(np.float64) * 1e300):
        with pytest.raises(InputError) as expected:
            separator(good, bad)
        with pytest.raises(InputError, match=re.escape(str(expected.value))):
            separator(cupy.asarray(good), cupy.asarray(bad))
    with pytest.raises(InputError, match=r"wx is on GPU \d but wz is on the host"):
        separator(cupy.asarray(good), good)
    w = cupy.asarray(fields())
    with pytest.raises(InputError, match="must not overlap"):
        separator.apply(w, w)
    with pytest.raises(InputError, match="out must be a C-contiguous float32"):
        separator.apply(w, cupy.asarray(np.asfortranarray(fields())))


def test_arrays_are_separated_on_the_gpu_that_holds_them(machine):
    machine.count = 2
    cupy = choose_backend("cuda", None).gpu.cupy
    separator = seismic.Separator(earth(), device="cuda")
    with cupy.cuda.Device(1):
        wx, wz = map(cupy.asarray, fields())
    qp, _ = separator(wx, wz)
    assert (qp.device.id, machine.current, machine.used[0]) == (1, 0, 0)
    assert np.array_equal(cupy.asnumpy(qp), separator(*fields())[0])


def test_threads_may_share_a_separator(cupy):
    separator = seismic.Separator(earth(), device="cuda")
    inputs = noise(np.random.default_rng(0), 12, 2, *X.shape)
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(lambda w: separator(*w), inputs))
    assert np.array_equal(together, [separator(*w) for w in inputs])


def test_the_commands_and_their_dry_runs_take_a_gpu(cupy, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tamsa.jobs.Run.draw", lambda *_: None)
    common = (
        "--vp 2400 --vs 1300 --rho 2000 --shape 20 15 --spacing 10 --frequency 14 --absorbing 5"
    )
    simulate = (
        f"seismic simulate {common} --source-x 50 --source-z 20 --receiver-x 0:190:10 "
        "--receiver-z 100 --duration 0.2"
    )
    for device in ("cpu", "cuda"):
        assert main(f"{simulate} --device {device} --output {device}".split()) == 0
    assert_close(*(traces.read(f"{one}/records.su").samples for one in ("cuda", "cpu")), 3e-5)
    for line in (simulate, f"seismic migrate {common} --records cpu/records.su"):
        capsys.readouterr()
        assert main(f"{line} --device cuda --output dry --dry-run".split()) == 0
        assert re.search(r"Device +GPU \d", capsys.readouterr().out)


def test_a_finished_shot_leaves_nothing_on_the_device(machine):
    held, records = [], [record(0.1)] * 3
    gc.collect()
    gc.disable()  # a collection is rare, and comes too late for the ranks that share a device
    try:
        seismic.migrate(
            earth(),
            records,
            absorbing=5,
            corrections=UNMUTED,
            device="cuda",
            progress=lambda *_: held.append(machine.used[0]),
        )
    finally:
        gc.enable()
    assert held[1] == held[2] == held[3] > 0


def test_the_nodes_own_memory_is_checked_too(machine, monkeypatch):
    records = [record(0.1)]
    monkeypatch.setattr("tamsa.parallel.available_memory", lambda *_: 10**5)
    message = r"needs \d+ MB of the node's own memory, but 0 MB is free"
    with pytest.raises(InputError, match=message):
        seismic.migrate(earth(), records, device="cuda")
    with pytest.raises(InputError, match=message):
        seismic.simulate(earth(), SHOT, duration=0.1, sample_interval=0.004, device="cuda")
    assert not machine.launches
