import pickle
import tracemalloc
from collections.abc import Sequence
from dataclasses import astuple, fields
from functools import cache

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import tamsa
from tamsa import seismic
from tamsa.seismic import Corrections

X, Z = np.meshgrid(10.0 * np.arange(141), 10.0 * np.arange(71), indexing="ij")
SPREAD = np.column_stack([np.arange(0, 1401, 20), np.full(71, 20)])
MIDDLE = slice(50, 91)


def depth(dip):
    return 450 + np.tan(np.radians(dip)) * (X - 700)


def earth(below, tilt=0, epsilon=0.25, delta=0.1):
    return seismic.ElasticModel(
        2600 + 400 * below,
        1400 + 300 * below,
        2100 + 200 * below,
        spacing=10,
        epsilon=epsilon,
        delta=delta,
        tilt=tilt,
    )


@cache
def survey(dip=0, tilt=0):
    model = earth(np.clip((Z - depth(dip)) / 10 + 0.5, 0, 1), tilt)
    shots = [seismic.Shot((x, 20), SPREAD, seismic.Ricker(16)) for x in (300, 550, 850, 1100)]
    return [seismic.simulate(model, shot, duration=1, sample_interval=0.004) for shot in shots]


@cache
def images(dip=0, tilt=0, **options):
    return seismic.migrate(earth(0 * Z, tilt), survey(dip, tilt), **options)


def depth_errors(image, dip):
    """Of the largest value within 100 m of the reflector, which must be a peak, in each column.

    Deeper down, four shots are too few to stack out the SS reflection's crosstalk into PS.
    """
    near = np.where(np.abs(Z - depth(dip)) <= 100, image, 0)[MIDDLE]
    assert (near.max(axis=1) > -near.min(axis=1)).all()
    return np.abs(10 * near.argmax(axis=1) - depth(dip)[MIDDLE, 0])


def difference(ours, theirs):
    pairs = zip(astuple(ours), astuple(theirs), strict=True)
    return max(np.linalg.norm(a - b) / np.linalg.norm(b) for a, b in pairs)


@pytest.mark.parametrize(("dip", "tilt"), [(0, 0), (12, 0), (0, 30), (-12, 30)])
def test_reflector_images_at_its_depth(dip, tilt):
    assert depth_errors(images(dip, tilt).pp, dip).max() <= 15
    assert depth_errors(images(dip, tilt).ps, dip).max() <= 15


def test_ignoring_the_tilt_misplaces_the_reflector():
    wrong = seismic.migrate(earth(0 * Z, 90), survey(0, 30))
    assert abs(10 * np.abs(wrong.pp[70]).argmax() - 450) > 30


def test_pp_is_of_the_size_of_the_reflection_coefficient():
    coefficient = (3000 * 2300 - 2600 * 2100) / (3000 * 2300 + 2600 * 2100)
    assert 0.1 * coefficient < images().pp[70, 45] < coefficient


def test_shear_source_images_in_sp_and_ss():
    true = earth(np.clip((Z - 450) / 10 + 0.5, 0, 1), epsilon=0, delta=0)
    shots = [seismic.Shot((x, 20), SPREAD, seismic.Ricker(16), "force_x") for x in (550, 700, 850)]
    records = [seismic.simulate(true, shot, duration=1, sample_interval=0.004) for shot in shots]
    result = seismic.migrate(earth(0 * Z, epsilon=0, delta=0), records)
    for image in (result.sp, result.ss):
        assert abs(35 + image[60:81, 35:].mean(axis=0).argmax() - 45) <= 1


def test_ps_cancels_between_opposite_shots_without_the_polarity_correction():
    raw = images(corrections=Corrections(polarity=False))
    assert np.abs(raw.ps[70, 40:50]).max() < 0.05 * images().ps[70, 45]
    assert np.array_equal(raw.pp, images().pp)


def test_mute_clears_the_shallow_image():
    raw = images(corrections=Corrections(mute=False))
    assert np.abs(images().pp[:, :20]).max() < 0.1 * np.abs(raw.pp[:, :20]).max()


def test_taper_calms_the_ends_of_the_spread():
    whole = survey()[1]
    shot = seismic.Shot(whole.shot.source, SPREAD[13:43], whole.shot.wavelet)
    record = seismic.Record(shot, whole.times, vx=whole.vx[13:43], vz=whole.vz[13:43])
    tapered, cut = (
        seismic.migrate(earth(0 * Z), [record], corrections=Corrections(taper=on)).ps
        for on in (True, False)
    )
    assert tapered[:, :15].std() / tapered[65, 45] < 0.6 * cut[:, :15].std() / cut[65, 45]


def test_only_an_illuminated_image_ignores_the_strength_of_the_source():
    record = survey()[1]
    times = 0.002 * np.arange(100)
    results = {}
    for gain in (1, 10):
        wavelet = seismic.Wavelet(gain * record.shot.wavelet(times), 0.002)
        shot = seismic.Shot(record.shot.source, SPREAD, wavelet)
        loud = seismic.Record(shot, record.times, vx=gain * record.vx, vz=gain * record.vz)
        for lit in (True, False):
            corrections = Corrections(illumination=lit)
            results[gain, lit] = seismic.migrate(earth(0 * Z), [loud], corrections=corrections)
    assert results[10, True].pp[55, 45] == pytest.approx(results[1, True].pp[55, 45], rel=1e-3)
    assert results[10, False].pp[55, 45] / results[1, False].pp[55, 45] == pytest.approx(100, 1e-3)


def test_backscatter_from_a_sharp_model_is_removed():
    sharp = earth(np.clip((Z - 450) / 10 + 0.5, 0, 1))
    clean, raw = (
        seismic.migrate(sharp, survey()[1:3], corrections=Corrections(backscatter=on)).pp
        for on in (True, False)
    )
    haze = [np.abs(gaussian_filter(image, 4)[MIDDLE, 10:35]).mean() for image in (clean, raw)]
    assert haze[0] < 0.2 * haze[1]
    assert clean[70, 45] > 0.5 * raw[70, 45]


def test_hydrophones_alone_give_pp():
    records = [seismic.Record(r.shot, r.times, pressure=r.pressure) for r in survey()]
    assert depth_errors(seismic.migrate(earth(0 * Z), records).pp, 0).max() <= 15


def test_filters_give_the_image_of_lowrank_and_helmholtz_does_not():
    model, records = earth(0 * Z, 30), survey(0, 30)[1:2]
    lowrank, filters, helmholtz = (
        seismic.migrate(model, records, separation=method)
        for method in ("lowrank", "filters", "helmholtz")
    )
    assert difference(filters, lowrank) < 0.03
    assert difference(helmholtz, lowrank) > 0.3


def test_little_memory_gives_the_same_images():
    model, records = earth(0 * Z), survey()[:1]
    with pytest.raises(tamsa.InputError, match=r"needs at least \d+ MB") as refusal:
        seismic.migrate(model, records, memory=1e6)
    least = 1e6 * int(str(refusal.value).split("at least ")[1].split()[0])
    peaks, results = [], []
    for memory in (least, None):
        tracemalloc.start()
        results.append(seismic.migrate(model, records, memory=memory))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert difference(*results) < 1e-6
    assert peaks[0] < min(least, 0.8 * peaks[1])


def test_records_are_asked_for_one_at_a_time():
    events = []

    class Lazy(Sequence):
        def __len__(self):
            return 2

        def __getitem__(self, index):
            events.append(f"read {index}")
            return survey()[index]

    seismic.migrate(earth(0 * Z), Lazy(), progress=lambda done, _: events.append(f"done {done}"))
    assert events == ["done 0", "read 0", "done 1", "read 1", "done 2"]


def test_threads_change_nothing():
    assert difference(images(threads=1), images(threads=3)) < 1e-5


def test_two_ranks_give_the_image_of_one(mpiexec, tmp_path):
    (tmp_path / "in").write_bytes(pickle.dumps((earth(0 * Z), survey())))
    code = """
        import pathlib, pickle
        from mpi4py.MPI import COMM_WORLD as comm
        from tamsa import seismic
        images = seismic.migrate(*pickle.loads(pathlib.Path("in").read_bytes()), comm=comm)
        pathlib.Path(f"out{comm.rank}").write_bytes(pickle.dumps(images))
    """
    mpiexec(2, code, cwd=tmp_path)
    for rank in (0, 1):
        assert difference(pickle.loads((tmp_path / f"out{rank}").read_bytes()), images()) < 1e-5


def test_silent_record_gives_empty_images():
    record = survey()[0]
    silent = seismic.Record(record.shot, record.times, vz=0 * record.vz)
    result = seismic.migrate(earth(0 * Z), [silent])
    assert not any(getattr(result, field.name).any() for field in fields(result))


def test_nan_in_a_record_is_located():
    record = survey()[0]
    vz = record.vz.copy()
    vz[3, 10] = np.nan
    with pytest.raises(tamsa.InputError, match=r"Record 1, .*: vz is NaN .* receiver 3, 0.04 s"):
        seismic.migrate(earth(0 * Z), [record, seismic.Record(record.shot, record.times, vz=vz)])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"records": []}, "empty"),
        ({"records": [np.zeros((3, 3))]}, "must be a Record"),
        ({"separation": "curl"}, "separation"),
        ({"time_step": 0.01}, "unstable"),
        ({"model": earth(0 * Z[:50])}, "Record 0, shot at .300, 20. m: Receiver 25 .* outside"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(tamsa.InputError, match=message):
        seismic.migrate(**{"model": earth(0 * Z), "records": survey()} | change)


def test_aperture_confines_a_shot_and_keeps_the_image_beneath_it():
    whole = survey()[1]
    shot = seismic.Shot(whole.shot.source, SPREAD[15:41], whole.shot.wavelet)
    record = seismic.Record(shot, whole.times, vx=whole.vx[15:41], vz=whole.vz[15:41])
    wide, narrow = (seismic.migrate(earth(0 * Z), [record], aperture=a).pp for a in (None, 200))
    assert narrow[45:66, 40:50] == pytest.approx(wide[45:66, 40:50], abs=0.03 * wide.max())
    assert np.abs(narrow[110:]).max() < 1e-3 * np.abs(wide[110:]).max()


def test_bubble_in_the_wavelet_does_not_lengthen_the_mute():
    record, times = survey()[1], 0.004 * np.arange(200)
    peaks = []
    for bubble in (0, 0.1):
        samples = record.shot.wavelet(times) + bubble * seismic.Ricker(16, 0.6)(times)
        shot = seismic.Shot(record.shot.source, SPREAD, seismic.Wavelet(samples, 0.004))
        records = [seismic.Record(shot, record.times, vx=record.vx, vz=record.vz)]
        peaks.append(seismic.migrate(earth(0 * Z), records).pp[55, 45])
    assert peaks[1] == pytest.approx(peaks[0], rel=0.05)


def test_record_that_is_all_muted_gets_a_warning():
    record = survey()[0]
    short = seismic.Record(record.shot, record.times[:40], vz=record.vz[:, :40])
    with pytest.warns(tamsa.TamsaWarning, match="mute leaves nothing"):
        seismic.migrate(earth(0 * Z), [short])
