import numpy as np
import pytest
import segyio

from tamsa import FormatError, InputError, TamsaWarning, seismic, traces

RICKER = seismic.Ricker(15)
SAMPLES = np.random.default_rng(0).normal(size=(6, 20)).astype(np.float32)


def record(x, start=0.0):
    receivers = [[x - 12.5, 356.25], [x + 6.125, 350], [x + 40, -2]]
    vx, vz, pressure = np.random.default_rng(int(x)).normal(size=(3, 3, 20))
    shot = seismic.Shot((x, 25), receivers, RICKER)
    return seismic.Record(shot, start + 0.002 * np.arange(20), vx=vx, vz=vz, pressure=pressure)


def write(path, samples=SAMPLES, **keys):
    keys = {"sx": 50, "gx": 10 * np.arange(len(samples))} | keys
    traces.write(path, traces.Gather(samples, dt=0.004, **keys))
    return path


def only(*paths, **options):
    with seismic.RecordFiles(*paths, wavelet=RICKER, **options) as records:
        (one,) = records
    return one


@pytest.mark.parametrize("name", ["shots.su", "shots.segy", "shots.su.gz"])
def test_records_come_back_as_they_were_written(tmp_path, name):
    written = [record(5737.5), record(4_100_000.25, start=-0.1), record(300)]
    seismic.write_records(tmp_path / name, iter(written))
    with seismic.RecordFiles(tmp_path / name, wavelet=RICKER) as records:
        assert records.numbers == [1, 2, 3]
        for index in (2, 0, 1):
            back, original = records[index], written[index]
            np.testing.assert_array_equal(back.shot.sources, original.shot.sources)
            np.testing.assert_allclose(back.shot.receivers, original.shot.receivers, 0, 0.0051)
            np.testing.assert_allclose(back.times, original.times, atol=1e-12)
            for component in ("vx", "vz", "pressure"):
                np.testing.assert_array_equal(
                    getattr(back, component), getattr(original, component)
                )


def test_segyio_finds_the_geometry_where_the_standard_puts_it(tmp_path):
    seismic.write_records(tmp_path / "shots.segy", [record(5737.5)])
    with segyio.open(tmp_path / "shots.segy", ignore_geometry=True) as file:
        field, first = segyio.TraceField, file.header[0]
        assert file.attributes(field.TraceIdentificationCode)[::3].tolist() == [14, 12, 11]
        assert first[field.SourceX] / -first[field.SourceGroupScalar] == 5737.5
        assert first[field.GroupX] / -first[field.SourceGroupScalar] == 5725
        assert first[field.SourceDepth] / -first[field.ElevationScalar] == 25
        assert first[field.ReceiverGroupElevation] / -first[field.ElevationScalar] == -356.25


def test_scalars_elevations_and_delay_give_positions_and_times(tmp_path):
    path = write(
        tmp_path / "a.su", trid=12, scalco=10, scalel=-10, selev=300, sdepth=80, gelev=250, delrt=40
    )
    shot = only(path)
    assert shot.shot.source.tolist() == [500, -22]
    assert shot.shot.receivers[1].tolist() == [100, -25]
    assert shot.times[:2] == pytest.approx([0.04, 0.044])
    assert shot.vx is None
    moved = only(path, source_z=5, receiver_z=7).shot
    assert (moved.source[1], moved.receivers[0, 1]) == (5, 7)


def test_components_pair_up_by_position_whatever_their_order(tmp_path):
    vx = write(tmp_path / "x.su", trid=1)
    vz = write(tmp_path / "z.segy", 2 * SAMPLES[::-1], gx=10 * np.arange(6)[::-1])
    shot = only(vx=vx, vz=vz)
    np.testing.assert_array_equal(shot.vx, SAMPLES)
    np.testing.assert_allclose(shot.vz, 2 * SAMPLES, rtol=1e-6)


def test_dead_auxiliary_and_crossline_traces_are_left_out(tmp_path):
    path = write(tmp_path / "a.su", trid=[4, 14, 13, 12, 2, 12], gx=[0, 10, 10, 10, 20, 20])
    shot = only(path)
    assert shot.shot.receivers[:, 0].tolist() == [10, 20]
    np.testing.assert_array_equal(shot.vz, SAMPLES[[3, 5]])
    np.testing.assert_array_equal(shot.vx, [SAMPLES[1], np.zeros(20)])
    assert only(vz=path).vx is None


def test_traces_that_start_at_different_times_share_one_axis(tmp_path):
    shot = only(write(tmp_path / "a.su", trid=12, delrt=[8, 0, 0, 0, 0, 0]))
    np.testing.assert_array_equal(shot.vz[:2], [[0, 0, *SAMPLES[0]], [*SAMPLES[1], 0, 0]])


def test_feet_become_metres(tmp_path):
    gather = traces.Gather(SAMPLES, dt=0.004, trid=12, sx=1000, sdepth=10, gx=np.arange(6))
    traces.write(tmp_path / "a.segy", gather, binary={"mfeet": 2})
    assert only(tmp_path / "a.segy").shot.source == pytest.approx([304.8, 3.048])


def test_a_shot_outside_the_model_is_found_from_the_headers(tmp_path):
    model = seismic.ElasticModel(np.full((6, 6), 1500), 0, 1000, spacing=10)
    seismic.RecordFiles(vz=write(tmp_path / "a.su"), wavelet=RICKER).check_within(model)
    records = seismic.RecordFiles(vz=write(tmp_path / "a.su", fldr=7, gelev=5), wavelet=RICKER)
    with pytest.raises(InputError, match=r"shot 7 is not within.*z = -5 to -5 m"):
        records.check_within(model)


def test_a_radial_component_points_away_from_the_source(tmp_path):
    shot = only(write(tmp_path / "a.su", trid=17, sx=15))
    np.testing.assert_array_equal(shot.vx, SAMPLES * np.c_[[-1, -1, 1, 1, 1, 1]])


@pytest.mark.parametrize("keys", [{"sx": [1, 2, 3, 1, 2, 3]}, {"fldr": [1, 2, 3, 1, 2, 3]}])
def test_shots_are_found_in_a_file_sorted_by_receiver(tmp_path, keys):
    path = write(tmp_path / "a.su", trid=12, gx=[10, 10, 10, 20, 20, 20], **keys)
    with seismic.RecordFiles(path, wavelet=RICKER) as records:
        assert records.numbers == [1, 2, 3]
        np.testing.assert_array_equal(records[1].vz, SAMPLES[[1, 4]])
        assert records[::2].numbers == [1, 3]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"trid": 1}, "trid 1.*vx, vz or pressure"),
        ({"trid": 2}, "no live"),
        ({"trid": 12, "sx": 0, "gx": 0}, "no geometry"),
        ({"trid": 12, "gx": 0, "offset": 10 * np.arange(6)}, "gx is 0"),
        ({"trid": 12, "counit": 3}, "counit"),
        ({"trid": 12, "counit": 2, "offset": 309 * np.arange(-5, 1)}, "counit"),
        ({"trid": 12, "delrt": [0, 0, 0, 7, 7, 7]}, "delrt"),
    ],
)
def test_headers_that_cannot_be_used_are_named(tmp_path, keys, message):
    with pytest.raises(FormatError, match=message):
        only(write(tmp_path / "a.su", **keys))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"gy": 10 * np.arange(6)}, "along x"),
        ({"gx": [0, 0, 0, 10, 10, 10]}, "more than one vz trace"),
        ({"sdepth": 10, "selev": -10}, "source_z"),
        ({"gwdep": 80}, "receiver_z"),
        ({"trid": 14}, "trid"),
    ],
)
def test_doubtful_headers_give_a_warning(tmp_path, keys, message):
    with pytest.warns(TamsaWarning, match=message):
        assert len(only(vz=write(tmp_path / "a.su", **keys)).vz) == 6


def test_a_wrong_counit_is_overruled_by_the_offsets(tmp_path):
    path = write(tmp_path / "a.su", trid=12, counit=3, offset=10 * np.arange(-5, 1))
    assert only(path).shot.receivers[:, 0].tolist() == [0, 10, 20, 30, 40, 50]


@pytest.mark.parametrize(("format", "endian"), [(1, "big"), (5, "little"), (3, "big")])
def test_components_that_segyio_wrote_are_read_file_by_file(tmp_path, format, endian):
    values = np.arange(120).reshape(6, 20).astype(np.int16 if format == 3 else np.float32)
    for name, sign in (("vx", 1), ("vz", -1)):
        spec = segyio.spec()
        spec.format, spec.endian = format, endian
        spec.samples, spec.tracecount = 4.0 * np.arange(20), 6
        with segyio.create(tmp_path / f"{name}.sgy", spec) as file:
            for index in range(6):  # with no fldr, trid, ns or dt of their own
                file.header[index] = {
                    segyio.su.sx: 10 + index // 3,
                    segyio.su.gx: 7 + index % 3,
                    segyio.su.scalco: 10,
                    segyio.su.sdepth: 75,
                    segyio.su.gelev: -3125,
                    segyio.su.scalel: -10,
                }
                file.trace[index] = sign * values[index]
    files = {name: tmp_path / f"{name}.sgy" for name in ("vx", "vz")}
    with seismic.RecordFiles(**files, wavelet=RICKER) as records:
        _, second = records
    assert second.shot.source.tolist() == [110, 7.5]
    assert second.shot.receivers.tolist() == [[70, 312.5], [80, 312.5], [90, 312.5]]
    assert second.sample_interval == pytest.approx(0.004)
    np.testing.assert_array_equal([second.vx, -second.vz], [values[3:]] * 2)


def test_an_interval_that_headers_cannot_hold_is_refused(tmp_path):
    odd = seismic.Record(record(0).shot, np.arange(20) / 3000, vz=SAMPLES[:3])
    with pytest.raises(InputError, match="microseconds"):
        seismic.write_records(tmp_path / "a.su", [odd])
    assert not list(tmp_path.iterdir())


def test_a_wavelet_is_timed_by_its_header(tmp_path):
    wavelet = seismic.read_wavelet(write(tmp_path / "w.su", SAMPLES[:1], delrt=-40))
    assert (wavelet.start, wavelet.sample_interval) == (-0.04, 0.004)
    np.testing.assert_array_equal(wavelet.samples, SAMPLES[0])


def test_field_records_open(data):
    path = data / "seismic" / "gathers" / "viking_small.segy"
    with seismic.RecordFiles(pressure=path, wavelet=RICKER) as records:
        assert records.numbers == [3, 4, 5, 6]
        assert records[0].pressure.shape == (120, 600)
        assert set(np.abs(np.diff(records[0].shot.receivers[:, 0]))) == {25}
