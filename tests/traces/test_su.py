"""SU files record no byte order, and nothing but their traces."""

import gzip
import io
import struct

import numpy as np
import pytest
import segyio

from tamsa import FormatError, InputError, TamsaWarning, traces


def su_bytes(rows, order, *, dt=4000, first=1):
    parts = []
    for number, row in enumerate(rows):
        parts.append(struct.pack(order + "i110xHH122x", first and first + number, len(row), dt))
        parts.append(np.asarray(row, order + "f4").tobytes())
    return b"".join(parts)


def noise(*shape):
    return np.random.default_rng(shape).standard_normal(shape).astype(np.float32)


# 257 and 1028 read the same in both orders. A trace of 2048 samples is as long as 31 of 8.
@pytest.mark.parametrize("ns", [1, 8, 256, 257, 1028, 2048, 16448, 40000, 65535])
@pytest.mark.parametrize("count", [1, 2, 31])
@pytest.mark.parametrize("order", "<>")
def test_byte_order_is_found_from_the_content(ns, count, order, source):
    rows = noise(count, ns)
    g = traces.read(source(su_bytes(rows, order, dt=0, first=0)))
    assert g.layout.byteorder == {"<": "little", ">": "big"}[order]
    assert np.array_equal(g.samples, rows)
    assert g.dt is None


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("clue", [{"dt": 10000, "first": 0}, {"dt": 0}])
def test_headers_decide_the_order_of_silent_traces(order, clue, source):
    g = traces.read(source(su_bytes(np.zeros((1, 257)), order, **clue)))
    assert g.layout.byteorder == {"<": "little", ">": "big"}[order]


def test_where_both_orders_fit_the_option_is_named(source):
    raw = su_bytes(np.zeros((3, 257)), "<", dt=0, first=0)
    with pytest.raises(FormatError, match=r"both byte orders.*byteorder="):
        traces.read(source(raw))
    assert traces.read(source(raw), byteorder="little").samples.shape == (3, 257)


def test_a_trace_number_that_looks_like_gzip(source):
    raw = su_bytes(noise(2, 9), "<", first=559903)
    assert raw[:3] == gzip.compress(b"")[:3]
    assert traces.read(source(raw)).headers["tracl"][0] == 559903


@pytest.mark.parametrize("count", [1, 5])
def test_samples_that_look_like_a_format_code(count, source):
    raw = bytearray(su_bytes(noise(count, 1000), ">"))
    raw[3224:3226] = b"\0\5"
    assert traces.read(source(raw)).layout.format == "su"


def test_files_of_different_length_put_end_to_end(source):
    g = traces.read(source(su_bytes(noise(3, 50), ">") + su_bytes(noise(2, 80), ">")))
    assert g.lengths.tolist() == [50, 50, 50, 80, 80]


def test_damage_in_the_middle_is_found_where_it_is(source):
    rows = noise(40, 50)
    raw = bytearray(su_bytes(rows, ">"))
    raw[17 * 440 : 17 * 440 + 240] = noise(60).tobytes()
    with pytest.raises(FormatError, match=r"trace 18 .* byte 7480"):
        traces.read(source(raw))
    with pytest.warns(TamsaWarning, match="Keeping the 17"):
        assert np.array_equal(traces.read(source(raw), salvage=True).samples, rows[:17])


def test_an_empty_file_has_no_traces(source):
    assert len(traces.read(source(b""))) == 0


def test_ns_is_given_for_headers_that_lack_it(source):
    rows = noise(3, 20)
    raw = b"".join(bytes(240) + row.astype("<f4").tobytes() for row in rows)
    with pytest.raises(FormatError, match="give ns="):
        traces.read(source(raw), format="su")
    out = io.BytesIO()
    traces.write(out, traces.read(source(raw), ns=20))
    assert np.array_equal(traces.read(io.BytesIO(out.getvalue())).samples, rows)


@pytest.mark.parametrize(
    "content",
    [
        b"x,y\n1,2\n" * 900,
        noise(5000).tobytes(),
        np.full(50000, 1500.1, "f4").tobytes(),
        bytes(9000),
    ],
    ids=["table", "floats", "constant", "zeros"],
)
def test_other_files_are_refused(content, source):
    with pytest.raises(FormatError, match="neither SU nor SEG-Y"):
        traces.read(source(content))


@pytest.mark.parametrize("byteorder", ["big", "little"])
def test_segyio_reads_what_is_written(byteorder, tmp_path):
    rows = noise(4, 30)
    traces.write(
        tmp_path / "a.su", traces.Gather(rows, dt=0.002, afilf=[1, 2, 3, 4]), byteorder=byteorder
    )
    with segyio.su.open(tmp_path / "a.su", ignore_geometry=True, endian=byteorder) as f:
        assert np.array_equal(f.trace.raw[:], rows)
        assert f.attributes(segyio.su.afilf)[:].tolist() == [1, 2, 3, 4]


def test_su_holds_float32_only():
    with pytest.raises(InputError, match="SU has float32"):
        traces.write(io.BytesIO(), traces.Gather([1]), sample_format="ibm32")
