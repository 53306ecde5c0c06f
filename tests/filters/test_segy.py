import io
from pathlib import Path

import numpy as np
import pytest
import segyio

from tamsa import traces


def segy(gather=None, **options):
    stream = io.BytesIO()
    gather = gather or traces.Gather(np.arange(60).reshape(6, 10), dt=0.002)
    traces.write(stream, gather, format="segy", **options)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("segyhdrs lino=7 mfeet=1 | segywrite endian=0", 1),
        ("segyhdrs lino=7 mfeet=1 format=5 | segywrite", 5),
        ("segyhdrs lino=7 mfeet=1 | segywrite conv=0", 5),
        ("segyhdrs lino=7 mfeet=1 | segywrite format=3", 3),
    ],
)
def test_segyio_reads_what_segywrite_wrote(run, su, line, code):
    data = su.make(offset=np.arange(12) - 3)
    assert run(f"{line} tape=out.segy trmin=2 trmax=5", data) == b""
    with segyio.open("out.segy", ignore_geometry=True) as f:
        assert np.array_equal(f.trace.raw[:], su.parse(data)["data"][1:5])
        assert f.attributes(37)[:].tolist() == [-2, -1, 0, 1]
        assert [f.bin[byte] for byte in (3201, 3205, 3217, 3221, 3225, 3255)] == [
            *(1, 7, 4000, 10, code, 1)
        ]
        assert f.text[0].decode() == Path("header").read_text().replace("\n", " ")


def test_segyhdrs_needs_no_traces_if_it_is_told_their_size(attempt, refused, xdr):
    assert attempt("segyhdrs ns=10 dt=500", terminal=["stdin", "stdout"]) == (0, b"", "")
    assert np.fromfile("binary", ">i2")[[8, 10, 12]].tolist() == [500, 10, 1]
    assert Path("header").stat().st_size == 3200
    assert attempt("segyhdrs", xdr.make(), terminal=["stdout"]) == (0, b"", "")
    assert "ns= and dt=" in refused("segyhdrs ns=10")


@pytest.mark.parametrize("sample_format", ["ibm32", "float32", "int16", "float64"])
def test_segyread_and_segywrite_restore_every_byte(run, sample_format):
    data = segy(sample_format=sample_format, text="C 1 FIRST\nC 2 [é]", binary={"reno": 3})
    assert run("segyread tape=- endian=0 | segywrite tape=-", data) == data
    assert Path("header").read_text("utf-8") == "C 1 FIRST\nC 2 [é]\n" + "\n" * 38
    assert Path("binary").read_bytes() == data[3200:3600]
    assert not Path("xhdrs").exists()
    assert run("segyread tape=- ebcdic=0 | segywrite tape=- ebcdic=0", data) == data


def test_segyread_writes_xdr_from_either_order(run, su, xdr):
    out = run("segyread tape=- trmin=2 trmax=3", segy(byteorder=su.order))
    assert xdr.parse(out)["data"].ravel().tolist() == list(range(10, 30))


def test_remap_moves_values_of_each_type(run, su, xdr):
    gather = traces.Gather(np.ones((2, 5)), dt=0.002, sx=1, gx=2, iline=[70000, 70001])
    for byte, kind, value in [(221, "ibm32", 2.5), (225, "float32", 7.5), (229, "int16", -3)]:
        gather.set(traces.Field(byte, kind), value)
    gather.set(traces.Field(231, "int8"), -4)
    data = segy(gather, sample_format="ibm32", byteorder=su.order)
    keys = ["ep", "d1", "cdp", "igc", "igi", "sx", "gx"]
    out = run(f"segyread tape=- remap={','.join(keys)} byte=189l,221f,225e,229s,231b,81l,73l", data)
    assert xdr.parse(out)[keys][1].tolist() == (70001, 2.5, 7, -3, -4, 2, 1)


def test_integers_are_weighted_and_not_rounded_on_the_way_back(run, refused, xdr):
    data = segy(traces.Gather([[3, 8]] * 2, dt=0.002, trwf=[0, 2]), sample_format="int16")
    assert xdr.parse(run("segyread tape=- trcwt=0", data))["data"].tolist() == [[3, 8], [3, 8]]
    out = run("segyread tape=-", data)
    assert xdr.parse(out)["data"].tolist() == [[3, 8], [0.75, 2]]
    assert "trace 2 has fractions" in refused("segywrite tape=out.segy", out)
    assert not Path("out.segy").exists()


def test_a_wrong_format_code_is_overridden(run, refused):
    data = bytearray(segy(sample_format="float32"))
    right = run("segyread tape=-", data)
    data[3225] = 1
    assert run("segyread tape=- conv=0", data) == right
    data[3225] = 0
    assert "over=1 and format=" in refused("segyread tape=-", data)
    assert run("segyread tape=- over=1 format=5", data) == right


def test_traces_of_different_lengths_go_to_segy_and_back(run, xdr):
    data = xdr.make(5, 10) + xdr.make(5, 20)
    assert run("segyhdrs | segywrite tape=out.segy | segyread tape=out.segy", data) == data
    assert run("segyhdrs | segywrite tape=- | segyread tape=-", data) == data


def test_a_stale_binary_header_gives_way_to_the_traces(run, attempt):
    done = attempt("segywrite tape=out.segy", run("segyread tape=- | suwind nt=4", segy()))
    assert (done.code, "ns is 10" in done.err) == (0, True)
    assert traces.read("out.segy").samples[1].tolist() == [10, 11, 12, 13]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_an_edited_text_header_is_read_as_it_was_saved(run, xdr, encoding):
    run("segyhdrs", xdr.make())
    Path("header").write_bytes("C 1 Côte\r\n\r\nC 3\r\n".encode(encoding))
    text = run("segywrite tape=-", xdr.make())[:3200].decode("cp037")
    assert text == f"{'C 1 Côte':160}{'C 3':3040}"


def test_a_failure_leaves_an_earlier_file_whole(run, refused, xdr):
    Path("out.segy").write_text("earlier")
    assert "segyhdrs makes" in refused("segywrite tape=out.segy", xdr.make())
    run("segyhdrs", xdr.make())
    assert "No traces" in refused("segywrite tape=out.segy")
    assert "trace 12" in refused("segywrite tape=out.segy", xdr.make()[:-1])
    assert Path("out.segy").read_text() == "earlier"


def test_each_format_is_sent_to_its_own_filters(run, refused, xdr):
    assert "segyread" in refused("suwind", segy())
    assert "not SEG-Y" in refused("segyread tape=-", xdr.make())
    assert "not supported" in refused("segyread tape=- swapdata=0", segy())
    assert "189l" in refused("segyread tape=- remap=sx byte=189", segy())
    assert run("surange key=tracl", segy()) == b"6 traces:\ntracl    1 6 (1 - 6)\n"
