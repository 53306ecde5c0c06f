"""Gathers, traces and their headers in memory."""

import io
import pickle

import numpy as np
import pytest
import segyio

from tamsa import InputError, traces
from tamsa.traces import Field, Gather, Trace


def through(gather, **options):
    out = io.BytesIO()
    traces.write(out, gather, **options)
    return traces.read(io.BytesIO(out.getvalue()))


@pytest.fixture
def g():
    return Gather(np.arange(12).reshape(3, 4), dt=0.002, fldr=7, offset=[-50, 0, 50])


def test_keys_lie_where_segyio_has_them():
    shared = [key for key in traces.HEADER.names[:71] if hasattr(segyio.su, key)]
    assert len(shared) > 65
    for key in shared:
        assert traces.HEADER.fields[key][1] + 1 == getattr(segyio.su, key), key
    assert [traces.HEADER.fields[key][1] for key in ("d1", "ntr", "unass13")] == [180, 204, 238]


def test_a_new_gather(g):
    assert g.samples.dtype == np.float32
    assert g.headers[["tracl", "fldr", "ns", "dt"]].tolist()[2] == (3, 7, 4, 2000)
    assert (len(g), g.dt, g[-1].header["offset"], g[1].samples[0]) == (3, 0.002, 50, 4)
    assert through(Gather(np.ones(65535), dt=0.065535)).headers[["ns", "dt"]].tolist() == [
        (65535,) * 2
    ]


def test_the_input_is_copied_whatever_its_order():
    given = np.asfortranarray(np.arange(6, dtype=np.float32).reshape(2, 3))
    g = Gather(given)
    assert np.array_equal(through(g).samples, given)
    g.samples[:] = 0
    assert given.any()


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("trid", 32768),
        ("dt", -1),
        ("sx", 2**31),
        ("sx", 2**70),
        ("sx", 12.5),
        ("cdp", np.nan),
        ("d1", 1e40),
        ("iline", -(2**31) - 1),
        ("cdp", "seven"),
    ],
)
def test_a_value_that_does_not_fit_is_never_wrapped(g, key, value):
    before = g.headers.tobytes()
    for attempt in (
        lambda: g.set(key, value),
        lambda: g.headers.__setitem__(key, np.array([value] * 3)),
        lambda: g[0].header.__setitem__(key, value),
        lambda: Gather(g.samples, **{key: value}),
    ):
        with pytest.raises(InputError, match=key):
            attempt()
    assert g.headers.tobytes() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"afile": 1}, "Did you mean 'afilf'"),
        ({"cdp": [1, 2]}, "one for each of the 3"),
        ({"dt": 4}, "in seconds"),
        ({"d2": 1, "iline": 1}, "share their bytes"),
        ({"ns": 9}, "ns differs"),
        ({"samples": np.ones((2, 2, 2))}, "shape"),
        ({"samples": [[1e60]]}, "cannot hold"),
        ({"samples": [[1j]]}, "real"),
        ({"samples": [[0.5]], "dtype": "int16"}, "cannot hold"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Gather(**{"samples": np.ones((3, 4)), **arguments})


def test_edits_through_a_trace_or_a_slice_reach_the_gather(g):
    g[0].header["cdp"], g[0].header["iline"] = 5, 2**31 - 5
    g[1].samples *= 2
    g[2:].headers["cdp"] += 9
    g.copy().samples[:] = 0
    back = through(g)
    assert back.headers["cdp"].tolist() == [5, 0, 9]
    assert back[0].header["iline"] == 2**31 - 5
    assert back.samples[:, 1].tolist() == [1, 10, 9]


@pytest.mark.parametrize("format", ["su", "segy"])
@pytest.mark.parametrize("byteorder", ["big", "little"])
@pytest.mark.parametrize(
    ("field", "code", "value"),
    [
        (Field(189), "i4", -70000),
        (Field(30, "int32"), "i4", 99999),
        (Field(233, "f8"), "f8", 0.1),
        (Field(222, np.uint16), "u2", 65000),
        (Field(201, "int8"), "i1", -3),
        ("smm", "i4", 123456),
    ],
)
def test_any_value_at_any_byte(g, field, code, value, byteorder, format):
    g.set(field, value)
    out = io.BytesIO()
    traces.write(out, g, format=format, byteorder=byteorder)
    offset = (3600 if format == "segy" else 0) + getattr(field, "byte", 225) - 1
    assert np.frombuffer(out.getvalue(), "<>"[byteorder == "big"] + code, 1, offset) == value
    with traces.open(io.BytesIO(out.getvalue())) as f:
        assert f.headers(field).tolist() == [value] * 3


def test_an_ibm_float_in_a_header(g):
    g.set(Field(181, "ibm32"), -118.625)
    assert g.get(Field(181, "uint32")).tolist() == [0xC276A000] * 3


def test_scalars_multiply_or_divide():
    g = Gather(np.ones((3, 1)), scalco=[-100, 0, 10], sx=1234, scalel=-10, gelev=-35, offset=8)
    assert g.scaled("sx").tolist() == [12.34, 1234, 12340]
    assert (g[0].scaled("gelev"), g[0].scaled("offset")) == (-3.5, 8)


def test_setting_scaled_values_keeps_their_neighbours(g):
    g.set("gy", 300)
    g.set_scaled(sx=[5737.5, 0.25, -1], gelev=-356.25)
    assert g.headers["scalco"].tolist() == [-100] * 3
    assert (g.scaled("sx").tolist(), g[0].scaled("gy")) == ([5737.5, 0.25, -1], 300)
    g.set_scaled(sy=4_123_456.789)
    assert g[0].scaled("sy") == 4_123_456.79  # a third decimal would overflow


def test_with_samples_joining_and_pickling(g):
    shorter = g.with_samples(g.samples[:, :2])
    joined = pickle.loads(pickle.dumps(Gather.concatenate([g, shorter])))
    assert through(joined, format="segy").lengths.tolist() == [4, 4, 4, 2, 2, 2]
    assert g.headers["ns"].tolist() == [4] * 3


def test_a_trace_stands_alone():
    back = through(Trace([1, 2, 3], dt=0.001, cdp=4))[0]
    assert (back.samples.tolist(), back.dt, back.get("cdp")) == ([1, 2, 3], 0.001, 4)


def test_numpy_sees_the_samples(g):
    assert np.asarray(g) is g.samples
    assert not np.shares_memory(np.array(g), g.samples)
    assert np.array_equal(g[1], g.samples[1])
    assert len(g[1]) == g.samples.shape[1]


def test_integers_that_float32_rounds_are_announced():
    counts = np.array([5, 2**24 + 1], np.int32)
    with pytest.warns(UserWarning, match='dtype="int32" keeps them'):
        traces.Gather(counts)
    assert traces.Gather(counts, dtype="int32").samples.tolist() == [counts.tolist()]
