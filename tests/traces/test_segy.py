"""Every kind of SEG-Y file, built byte by byte, is read and written back."""

import io
import struct
import sys
from fractions import Fraction

import numpy as np
import psutil
import pytest
import segyio

from tamsa import FormatError, InputError, TamsaWarning, traces

ROWS = np.random.default_rng(1).standard_normal((6, 100)).astype(np.float32)
REVISION_2 = (3501, "B", 2)
CODES = {
    2: "i4",
    3: "i2",
    5: "f4",
    6: "f8",
    8: "i1",
    9: "i8",
    10: "u4",
    11: "u2",
    12: "u8",
    16: "u1",
}


def rewritten(gather, **options):
    out = io.BytesIO()
    traces.write(out, gather, **options)
    return out.getvalue()


def text(words, codec="cp037"):
    return words.ljust(3200).encode(codec)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", CODES)
def test_every_sample_format_is_read_without_loss(code, order, segy_bytes, source):
    dtype = np.dtype(CODES[code])
    limits = np.iinfo(dtype) if dtype.kind != "f" else np.finfo(np.float32)
    rows = np.array([[limits.min, limits.max, 1, 0, limits.max / 3], [1, 2, 3, 4, 5]], dtype)
    raw = segy_bytes(rows, code=code, order=order)
    exact = traces.read(source(raw), dtype=None)
    assert exact.samples.dtype == dtype
    assert np.array_equal(exact.samples, rows)
    rounded = traces.read(source(raw))
    assert np.array_equal(rounded.samples, rows.astype(np.float32))
    assert rewritten(exact) == rewritten(rounded) == raw


@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize(
    ("code", "values"), [(7, [-(2**23), 2**23 - 1, -2]), (15, [0, 2**24 - 1, 9])]
)
def test_three_byte_integers(code, values, order, segy_bytes):
    stored = b"".join(value.to_bytes(3, order, signed=code == 7) for value in values)
    raw = segy_bytes([np.zeros(3, "u1")], code=code, order="<>"[order == "big"])[:-3] + stored
    g = traces.read(io.BytesIO(raw))
    assert g.samples.tolist() == [values]
    assert rewritten(g) == raw


def test_editing_one_sample_leaves_the_digits_that_float32_lacks(segy_bytes):
    rows = np.full((3, 4), 2**31 - 1, np.int32)
    g = traces.read(io.BytesIO(segy_bytes(rows, code=2)))
    g.samples[1, 2] = rows[1, 2] = -5
    back = traces.read(io.BytesIO(rewritten(g[1:], byteorder="little")), dtype=np.int32)
    assert np.array_equal(back.samples, rows[1:])


def test_ibm_floats_are_exact_whether_normalised_or_not(segy_bytes):
    random = np.random.default_rng(2)
    words = random.integers(0, 2**32, (4, 500), dtype=np.uint32)
    words[:, ::2] &= 0xFF000FFF
    exact = [
        float(
            (-1) ** (w >> 31)
            * Fraction(w & 0xFFFFFF, 2**24)
            * Fraction(16) ** ((w >> 24 & 127) - 64)
        )
        for w in words.ravel().tolist()
    ]
    raw = segy_bytes(words, code=1)
    assert traces.read(io.BytesIO(raw), dtype=np.float64).samples.ravel().tolist() == exact
    with pytest.warns(TamsaWarning, match="trace 1 has ibm32 values beyond the range of float32"):
        g = traces.read(io.BytesIO(raw))
    with np.errstate(over="ignore"):
        assert np.array_equal(g.samples.ravel(), np.array(exact).astype(np.float32))
    assert rewritten(g) == raw


@pytest.mark.parametrize(
    ("sample_format", "value"),
    [("int16", 32768), ("uint8", -1), ("int32", np.nan), ("ibm32", np.inf), ("int24", 2**23)],
)
def test_a_sample_that_does_not_fit_is_an_error(sample_format, value):
    g = traces.Gather([[0, 0, 0], [0, 0, value]])
    with pytest.raises(InputError, match=f"sample 3 of trace 2 .* {sample_format} cannot hold"):
        rewritten(g, format="segy", sample_format=sample_format)


def test_rounding_to_integers_is_announced():
    with pytest.warns(TamsaWarning, match="rounded"):
        raw = rewritten(traces.Gather([0.4, 1.6, -2.7]), format="segy", sample_format="int16")
    assert traces.read(io.BytesIO(raw)).samples.tolist() == [[0, 2, -3]]


@pytest.mark.parametrize("label", [b"   1SY1.0RECORD", b"A TAPE"])
def test_tape_label(label, segy_bytes, source):
    raw = label.ljust(128) + segy_bytes(ROWS)
    g = traces.read(source(raw))
    assert (g.layout.label[:6], g.layout.text[:8]) == (label[:6], "C 1 MADE")
    assert np.array_equal(g.samples, ROWS)
    assert rewritten(g) == raw


@pytest.mark.parametrize("codec", ["cp037", "ascii"])
@pytest.mark.parametrize("count", [2, -1])
def test_extended_text_is_counted_or_ended_by_a_stanza(count, codec, segy_bytes, source):
    blocks = text("((Survey: Notes)) windy", codec) + text("((SEG: EndText))", codec)
    raw = segy_bytes(ROWS, binary=[(3501, "B", 1), (3505, "h", count)], between=blocks)
    g = traces.read(source(raw))
    assert [t.strip() for t in g.layout.extended_text] == [
        "((Survey: Notes)) windy",
        "((SEG: EndText))",
    ]
    assert np.array_equal(g.samples, ROWS)
    assert rewritten(g) == raw


@pytest.mark.parametrize("count", [(3507, "I", 2), (3507, "H", 2)], ids=["2.0", "2.1"])
@pytest.mark.parametrize("order", "<>")
def test_trace_header_extensions(count, order, segy_bytes, source):
    def extension(number, _):
        return struct.pack(order + "96xd136xi236x", number + 0.5, -number)

    raw = segy_bytes(ROWS, order=order, binary=[REVISION_2, count], extension=extension)
    g = traces.read(source(raw))
    assert np.array_equal(g.samples, ROWS)
    assert g.get(traces.Field(481)).tolist() == [-1, -2, -3, -4, -5, -6]
    assert rewritten(g) == raw
    swapped = traces.read(io.BytesIO(rewritten(g, byteorder="big" if order == "<" else "little")))
    assert swapped.get("ext_sx").tolist() == [1.5, 2.5, 3.5, 4.5, 5.5, 6.5]


def test_traces_may_differ_in_their_number_of_extensions(segy_bytes, source):
    def extension(number, _):
        count = 1 + number % 2
        return struct.pack(">156xH", count).ljust(240 * count, b"\0")

    raw = segy_bytes(ROWS, binary=[REVISION_2, (3507, "I", 2)], extension=extension)
    g = traces.read(source(raw))
    assert np.array_equal(g.samples, ROWS)
    assert rewritten(g) == raw


@pytest.mark.parametrize("count", [2, -1])
def test_a_trailer_is_kept_and_the_trace_count_kept_true(count, segy_bytes, source):
    trailer = text("((SEG: Notes))") + text("the end")
    raw = segy_bytes(ROWS, binary=[REVISION_2, (3513, "Q", 6), (3529, "i", count)]) + trailer
    g = traces.read(source(raw))
    assert np.array_equal(g.samples, ROWS)
    assert rewritten(g) == raw
    part = traces.read(io.BytesIO(rewritten(g[:2]))).layout
    assert (part.binary["ntraces"], part.trailer) == (2, trailer)


@pytest.mark.parametrize(
    "lengths",
    [
        [100, 40, 70],
        [20, 10, 30],
        [50] * 20 + [40, 60] + [50] * 41,  # the size and the sampled headers suggest one length
        [50] * 9 + [51],
    ],
)
@pytest.mark.parametrize("declared", [None, 100])
def test_traces_of_varying_length(lengths, declared, segy_bytes, source):
    rows = [np.arange(ns, dtype=np.float32) + number for number, ns in enumerate(lengths)]
    raw = segy_bytes(rows, binary=[(3501, "B", 1), (3221, "H", declared or lengths[0])])
    g = traces.read(source(raw))
    assert g.lengths.tolist() == lengths
    assert np.isnan(g.samples).sum() == max(lengths) * len(lengths) - sum(lengths)
    assert rewritten(g) == raw
    copy = io.BytesIO()
    with traces.open(source(raw)) as f, traces.create(copy) as out:
        for trace, row in zip(f, rows, strict=True):
            assert np.array_equal(trace.samples, row)
            out.write(trace)
    assert copy.getvalue() == raw
    with traces.open(source(raw)) as f:
        assert np.array_equal(f[-2].samples, rows[-2])
        assert f.headers("ns").tolist() == lengths
    assert traces.read(io.BytesIO(rewritten(g[:1]))).lengths == lengths[0]


def test_one_stale_length_in_a_trace_header_is_ignored(segy_bytes, source):
    raw = bytearray(segy_bytes(ROWS))
    struct.pack_into(">H", raw, 3600 + 2 * 640 + 114, 1500)
    assert np.array_equal(traces.read(source(raw)).samples, ROWS)


def test_more_than_65535_samples(tmp_path, segy_bytes, source):
    rows = np.random.default_rng(3).standard_normal((2, 70000)).astype(np.float32)
    raw = segy_bytes(rows, binary=[REVISION_2, (3269, "I", 70000)])
    assert np.array_equal(traces.read(source(raw)).samples, rows)
    traces.write(tmp_path / "long.sgy", traces.Gather(rows, dt=0.001))
    with segyio.open(tmp_path / "long.sgy", ignore_geometry=True) as f:
        assert np.array_equal(f.trace.raw[:], rows)
    with pytest.raises(InputError, match="ns is 70000"):
        traces.write(tmp_path / "long.su", traces.Gather(rows))


def test_more_than_65535_traces(tmp_path):
    traces.write(tmp_path / "many.sgy", traces.Gather(np.ones((70000, 2)), dt=0.001))
    with segyio.open(tmp_path / "many.sgy", ignore_geometry=True) as f:
        assert f.attributes(segyio.su.tracl)[:].tolist() == list(range(1, 70001))


CONTRADICTIONS = {
    "ns too large": {"binary": [(3221, "H", 150)]},
    "ns that also divides the size": {"binary": [(3221, "H", 260)]},
    "ns that makes it one trace": {"binary": [(3221, "H", 900)]},
    "ns missing": {"binary": [(3221, "H", 0)]},
    "ns wrong, and in no trace": {"binary": [(3221, "H", 77)], "state_ns": False},
    "text counted but absent": {"binary": [(3505, "h", 3)]},
    "text counted that equals five traces": {"binary": [(3505, "h", 1)]},
    "text present but not counted": {"between": text("notes")},
    "junk taken for revision 2": {"binary": [REVISION_2, (3269, "I", 12345), (3507, "I", 3)]},
    "extensions in revision 0": {"binary": [(3507, "I", 1)], "extension": lambda *_: bytes(240)},
}


@pytest.mark.parametrize("case", CONTRADICTIONS)
def test_the_size_decides_with_a_warning(case, segy_bytes, source):
    raw = segy_bytes(ROWS, **CONTRADICTIONS[case])
    with pytest.warns(TamsaWarning, match="Going by the size"):
        g = traces.read(source(raw))
    assert np.array_equal(g.samples, ROWS)
    assert rewritten(g) == raw


def test_ns_and_sample_format_override_the_headers(segy_bytes, source):
    raw = segy_bytes(ROWS[:1], code=0, binary=[(3221, "H", 7)], state_ns=False)
    with pytest.raises(FormatError, match=r"byte 3224 is 0.*sample_format="):
        traces.read(source(raw))
    g = traces.read(source(raw), ns=100, sample_format="float32")
    assert np.array_equal(g.samples, ROWS[:1])
    assert np.array_equal(traces.read(io.BytesIO(rewritten(g))).samples, ROWS[:1])


@pytest.mark.parametrize("byteorder", ["big", "little"])
@pytest.mark.parametrize(
    "sample_format", ["ibm32", "float32", "int32", "int16", "int8", "float64", "uint16"]
)
def test_segyio_reads_new_files(sample_format, byteorder, tmp_path):
    samples = np.abs(np.round(ROWS * 30))
    g = traces.Gather(samples, dt=0.004, iline=[1, 1, 1, 2, 2, 2], xline=[5, 6, 7] * 2, sx=-9)
    options = {"byteorder": byteorder, "text": "C 1 Line 7", "binary": {"lino": 7}}
    traces.write(tmp_path / "a.sgy", g, sample_format=sample_format, **options)
    with segyio.open(tmp_path / "a.sgy", endian=byteorder) as f:
        assert np.array_equal(f.trace.raw[:], samples)
        assert (f.ilines.tolist(), f.xlines.tolist(), segyio.dt(f)) == ([1, 2], [5, 6, 7], 4000)
        assert (f.header[5][segyio.su.sx], f.bin[segyio.su.lino]) == (-9, 7)
        assert f.text[0].startswith(b"C 1 Line 7  ")


def test_changes_to_the_traces_reach_the_binary_header(segy_bytes):
    g = traces.read(io.BytesIO(segy_bytes(ROWS, binary=[(3201, "i", 42)])))
    g.samples, g.dt = g.samples[:, ::2], 0.004
    back = traces.read(io.BytesIO(rewritten(g)))
    assert [back.layout.binary[key] for key in ("jobid", "hns", "hdt")] == [42, 50, 4000]
    assert np.array_equal(back.samples, ROWS[:, ::2])
    assert (back.headers["ns"] == 50).all()


def test_a_fraction_of_a_microsecond_is_kept_in_segy_and_announced_in_su():
    g = traces.Gather(ROWS, dt=62.5e-6)
    assert traces.read(io.BytesIO(rewritten(g, format="segy"))).dt == 62.5e-6
    with pytest.warns(TamsaWarning, match="cannot keep 62.5"):
        rewritten(g, format="su")


def test_a_wrong_trace_count_stays_in_a_whole_copy(segy_bytes, source):
    raw = segy_bytes(ROWS, binary=[REVISION_2, (3513, "Q", 99)])
    with pytest.warns(TamsaWarning, match="counts 99 traces, but the file holds 6"):
        g = traces.read(source(raw))
    assert rewritten(g) == rewritten(iter(g)) == raw
    for part in (g[:4], list(g[:4])):
        assert traces.read(io.BytesIO(rewritten(part))).layout.binary["ntraces"] == 4


@pytest.mark.parametrize("byteorder", ["big", "little"])
def test_su_keeps_its_byte_order_as_segy(byteorder, tmp_path):
    g = traces.read(io.BytesIO(rewritten(traces.Gather(ROWS, dt=0.002), byteorder=byteorder)))
    traces.write(tmp_path / "a.sgy", g)
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True, endian=byteorder) as f:
        assert np.array_equal(f.trace.raw[:], ROWS)


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 257), (2, 60), (20, 740)])
@pytest.mark.parametrize("scale", [0, 100])
def test_files_from_segyio_with_blank_trace_headers(scale, shape, endian, tmp_path, source):
    samples = np.abs(np.round(np.random.default_rng(4).normal(0, scale, shape))).astype("f4")
    spec = segyio.spec()
    spec.format, spec.endian, spec.tracecount = 1, endian, shape[0]
    spec.samples = 4.0 * np.arange(shape[1])
    with segyio.create(tmp_path / "a.sgy", spec) as f:
        f.trace = samples.copy()
    raw = (tmp_path / "a.sgy").read_bytes()
    g = traces.read(source(raw))
    assert np.array_equal(g.samples, samples)
    assert rewritten(g) == raw


def without_lengths(raw, ns, indices):
    """A file whose first traces have `ns` floats, with ns = 0 in the headers of `indices`."""
    raw = bytearray(raw)
    for index in indices:
        struct.pack_into("H", raw, 3600 + index * (240 + 4 * ns) + 114, 0)
    return bytes(raw)


@pytest.mark.skipif(sys.platform != "linux", reason="counts system calls")
def test_headers_that_stop_stating_ns_are_not_all_read_on_opening(segy_bytes, tmp_path):
    path, process = tmp_path / "a.sgy", psutil.Process()
    path.write_bytes(without_lengths(segy_bytes(np.ones((3000, 500), "f4")), 500, range(5, 3000)))
    traces.open(path).close()  # imports read files too
    before = process.io_counters().read_count
    with traces.open(path) as f:
        assert len(f) == 3000
    assert 0 < process.io_counters().read_count - before < 100


@pytest.mark.parametrize("last", [[100, 100], [40, 160]])
def test_traces_without_ns_have_the_length_in_the_binary_header(last, segy_bytes, source):
    lengths = [100] * 60 + last + [100] * 3
    rows = [np.arange(ns, dtype=np.float32) + number for number, ns in enumerate(lengths)]
    raw = without_lengths(segy_bytes(rows), 100, range(5, 60))
    g = traces.read(source(raw))
    assert g.samples[:, 0].tolist() == list(range(65))
    assert np.isfinite(g.samples).sum(axis=1).tolist() == lengths
    assert rewritten(g) == raw


def test_muted_samples_are_not_taken_for_a_header_without_ns(segy_bytes):
    lengths = [200] * 10 + [80] + [200] * 80 + [320] + [200] * 9
    raw = segy_bytes([np.zeros(ns, np.float32) for ns in lengths])
    with traces.open(io.BytesIO(raw)) as f:
        assert f.header(50)["tracl"] == 51


@pytest.mark.parametrize("state_ns", [True, False])
@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_trace_of_3200_bytes_is_not_skipped_as_text(count, state_ns, segy_bytes, source):
    rows = np.random.default_rng(2).standard_normal((count, 740)).astype(np.float32)
    raw = segy_bytes(rows, binary=[(3501, "B", 1), (3505, "h", 1)], state_ns=state_ns)
    with pytest.warns(TamsaWarning, match="offset .* is 6800, but .* show 3600"):
        assert np.array_equal(traces.read(source(raw)).samples, rows)


@pytest.mark.parametrize("block", [b"", b"A note", b"\x40" * 3200], ids=["nul", "note", "blank"])
@pytest.mark.parametrize("count", [0, 3])
def test_extended_text_is_not_taken_for_a_trace_of_3200_bytes(count, block, segy_bytes, source):
    head = segy_bytes(np.ones((1, 740), "f4"), binary=[(3501, "B", 1), (3505, "h", 1)])[:3600]
    g = traces.read(source(head + block.ljust(3200, b"\0") + bytes(3200 * count)))
    assert (len(g), len(g.layout.extended_text)) == (count, 1)
