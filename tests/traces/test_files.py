"""Random access, streams, appending and editing in place."""

import gzip
import io
import os
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tamsa import FormatError, InputError, _native, traces

COUNT = 600


@pytest.fixture(scope="module")
def g():
    samples = np.random.default_rng(0).standard_normal((COUNT, 1100))
    index = np.arange(COUNT)
    return traces.Gather(samples, dt=0.002, fldr=index // 250, cdp=index % 7, sx=index, scalco=-10)


@pytest.fixture(params=["a.su", "a.SGY"])
def plain(request, g, tmp_path):
    traces.write(tmp_path / request.param, g)
    return tmp_path / request.param


@pytest.fixture(params=["path", "gzip", "pipe"])
def opened(request, plain, as_pipe):
    if request.param == "gzip":
        plain.write_bytes(gzip.compress(plain.read_bytes(), 0))
    with traces.open(as_pipe(plain.read_bytes()) if request.param == "pipe" else plain) as f:
        yield f


def same(a, b):
    return np.array_equal(a.samples, b.samples) and a.headers.tobytes() == b.headers.tobytes()


def test_a_file_acts_like_a_sequence(opened, g):
    assert opened.header(0)["tracl"] == 1
    assert len(list(opened)) == len(opened) == COUNT
    for index in (
        slice(5, 400),
        slice(None, None, -97),
        slice(9, 9),
        [7, -1, 7, 8],
        g.headers["cdp"] == 3,
    ):
        assert same(opened[index], g[index])
    assert np.array_equal(opened[-1].samples, g.samples[-1])
    assert opened.header(33) == g.headers[33]
    assert np.array_equal(opened.headers(), g.headers)
    assert np.array_equal(opened.scaled("sx"), np.arange(COUNT) / 10)
    with pytest.raises(IndexError, match="600 traces"):
        opened[COUNT]


def test_gathers_are_runs_of_a_key(opened, g):
    gathers = list(opened.gathers("fldr"))
    assert [len(gather) for gather in gathers] == [250, 250, 100]
    assert same(gathers[1], g[250:500])


def test_gathers_can_be_collected_from_the_whole_file(opened, g):
    gathers = list(opened.gathers("cdp", "fldr", sort=True))
    assert len(gathers) == 21
    assert same(gathers[4], g[(g.headers["cdp"] == 1) & (g.headers["fldr"] == 1)])


def test_gzip_can_be_read_again_but_a_pipe_cannot(g, tmp_path, as_pipe):
    traces.write(tmp_path / "a.su.gz", g)
    with traces.open(tmp_path / "a.su.gz") as f:
        assert sum(1 for _ in f) == sum(map(len, f.blocks())) == COUNT
        assert same(f[3:5], g[3:5])
    with traces.open(as_pipe(gzip.decompress((tmp_path / "a.su.gz").read_bytes()))) as f:
        assert sum(1 for _ in f) == COUNT
        with pytest.raises(InputError, match="have gone by"):
            f[0]


@pytest.mark.parametrize("cut", [4, 5000, 2_000_000])
def test_a_truncated_gzip_file_is_refused(plain, cut, source):
    with pytest.raises(FormatError, match=r"gzip data are damaged.* byte \d+.* trace \d+"):
        traces.read(source(gzip.compress(plain.read_bytes(), 0)[:-cut]))


def test_a_stream_is_read_from_where_it_stands_and_left_open(plain, g):
    stream = io.BytesIO(b"12345" + plain.read_bytes())
    stream.seek(5)
    assert same(traces.read(stream), g)
    assert not stream.closed


def test_a_streams_own_error_comes_through():
    class Failing:
        def read(self, size):
            raise ConnectionResetError("gone")

    with pytest.raises(ConnectionResetError, match="gone"):
        traces.read(Failing())


def test_unusable_sources_are_named(tmp_path, plain):
    with pytest.raises(FileNotFoundError, match=r"absent\.su"):
        traces.read(tmp_path / "absent.su")
    with plain.open() as text, pytest.raises(InputError, match="open as text"):
        traces.read(text)
    with pytest.raises(InputError, match="BytesIO"):
        traces.read(plain.read_bytes())
    f = traces.open(plain)
    os.truncate(plain, 10000)
    with pytest.raises(FormatError, match="shrunk"):
        f[:]
    f.close()
    with pytest.raises(InputError, match="closed"):
        f[0]


def test_threads_may_share_a_file(plain, g):
    with plain.open("rb") as stream, traces.open(stream) as f, ThreadPoolExecutor(4) as pool:
        assert all(pool.map(lambda i: same(f[i : i + 9], g[i : i + 9]), range(200)))


def test_streaming_takes_constant_memory(g, as_pipe):
    out = io.BytesIO()
    traces.write(out, g)
    pipe = as_pipe(out.getvalue() * 10)
    tracemalloc.start()
    with traces.open(pipe) as f:
        count = sum(len(block.decode()) for block in f.blocks())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 10 * COUNT
    assert peak < 3e6  # of 28 MB


FILTER = """
import sys
from tamsa import traces
with traces.open("-") as f, traces.create("-") as out:
    for block in f.blocks():
        block.set("ep", block.headers["tracl"])
        out.write(block[block.get("cdp") == 2])
heavy = {"scipy", "matplotlib", "pandas", "pydantic", "psutil", "rich"} & set(sys.modules)
assert not heavy, heavy
"""


def test_a_filter_between_real_pipes_imports_nothing_heavy(plain, g):
    done = subprocess.run(
        [sys.executable, "-c", FILTER], input=plain.read_bytes(), capture_output=True
    )
    assert done.returncode == 0, done.stderr
    expected = g[g.headers["cdp"] == 2]
    expected.set("ep", expected.get("tracl"))
    assert same(traces.read(io.BytesIO(done.stdout)), expected)


@pytest.mark.parametrize("level", _native.simd_levels())
def test_every_instruction_set_gives_the_same_bytes(level, g):
    script = "from tamsa import traces as t; t.write('-', t.read('-'), byteorder='little')"
    given, expected = io.BytesIO(), io.BytesIO()
    traces.write(given, g[:5], format="segy", sample_format="ibm32")
    given.seek(0)
    traces.write(expected, traces.read(given, dtype=np.float64), byteorder="little")
    done = subprocess.run(
        [sys.executable, "-c", script],
        input=given.getvalue(),
        capture_output=True,
        env={**os.environ, "TAMSA_SIMD": level},
    )
    assert done.stdout == expected.getvalue(), done.stderr


def test_a_failed_write_leaves_the_earlier_file(plain, g):
    before = plain.read_bytes()

    def fail_midway(append):
        with traces.create(plain, append=append) as out:
            out.write(g[:3])
            out.write(traces.Gather([1, 2]))

    for append in (False, True):
        with pytest.raises(InputError, match="varying=True"):
            fail_midway(append)
        assert plain.read_bytes() == before
    assert os.listdir(plain.parent) == [plain.name]


def test_refused_traces_leave_nothing_behind(g, tmp_path):
    bad = g.copy()
    bad.samples[-1, 0] = np.nan
    with traces.create(tmp_path / "a.sgy", sample_format="ibm32") as out:
        for _ in range(2):
            with pytest.raises(InputError, match="NaN"):
                out.write(bad)
            out.write(g[0])
    assert len(traces.read(tmp_path / "a.sgy")) == 2


def test_new_traces_of_varying_length(tmp_path):
    with traces.create(tmp_path / "a.sgy", varying=True) as out:
        for ns in (5, 9, 2):
            out.write(traces.Trace(np.ones(ns), dt=0.001))
    back = traces.read(tmp_path / "a.sgy")
    assert (back.lengths.tolist(), back.layout.binary["fixed"]) == ([5, 9, 2], 0)


def test_a_name_without_a_known_suffix_needs_a_format(g, tmp_path):
    with pytest.raises(InputError, match="format="):
        traces.write(tmp_path / "a.dat", g)
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("name", ["a.su", "a.sgy", "a.sgy.gz"])
def test_appending_keeps_the_files_own_encoding(name, g, tmp_path):
    with traces.create(tmp_path / name, byteorder="little", append=True) as out:
        out.write(g[:3])
    with traces.create(tmp_path / name, append=True) as out:
        out.write(g[3:7])
    back = traces.read(tmp_path / name)
    assert back.layout.byteorder == "little"
    assert same(back, g[:7])


def test_appending_goes_before_a_trailer_and_updates_the_count(segy_bytes, tmp_path):
    def made(count):
        binary = [(3501, "B", 2), (3513, "Q", count), (3529, "i", 1)]
        return segy_bytes(np.ones((count, 5), "f4"), binary=binary) + b"the end".ljust(3200)

    (tmp_path / "a.sgy").write_bytes(made(2))
    with traces.create(tmp_path / "a.sgy", append=True) as out:
        out.write(traces.read(io.BytesIO(made(3)))[2])
    assert (tmp_path / "a.sgy").read_bytes() == made(3)


def test_editing_in_place_changes_only_what_is_asked(plain, g):
    expected = g.copy()
    with traces.open(plain, "r+") as f:
        f.set("iline", np.arange(COUNT))
        f.set("trid", 2, where=[4, 9])
        f[3] = np.ones(1100)
        f[10:12] = g[20:22]
    expected.set("iline", np.arange(COUNT))
    expected.headers["trid"][[4, 9]] = 2
    expected.samples[3] = 1
    expected.samples[10:12], expected.headers[10:12] = g.samples[20:22], g.headers[20:22]
    copy = plain.with_stem("b")
    traces.write(copy, expected)
    assert plain.read_bytes() == copy.read_bytes()


def test_editing_in_place_where_lengths_vary(segy_bytes):
    rows = [np.ones(ns, "f4") for ns in (4, 9, 6)]
    stream = io.BytesIO(segy_bytes(rows))
    with traces.open(stream, "r+") as f:
        part = f[1:]
        part.samples *= 2
        f[1:] = part
    assert stream.getvalue() == segy_bytes([rows[0], 2 * rows[1], 2 * rows[2]])


def test_a_refused_edit_changes_nothing(plain):
    before = plain.read_bytes()
    with traces.open(plain) as f, pytest.raises(InputError, match=r"mode='r\+'"):
        f.set("cdp", 1)
    with traces.open(plain, "r+") as f:
        with pytest.raises(InputError, match="does not fit"):
            f.set("trid", np.arange(COUNT) * 60)
        with pytest.raises(InputError, match="true length"):
            f.set("ns", 5)
        with pytest.raises(InputError, match="cannot change its length"):
            f[0] = np.ones(5)
    assert plain.read_bytes() == before


def test_a_list_or_a_generator_is_written_but_no_bare_array(plain, g):
    with traces.open(plain) as f:
        traces.write(plain, (trace for trace in f if trace.header["cdp"] == 2))
    assert same(traces.read(plain), g[2::7])
    traces.write(plain, [g[:3], g[3]])
    with pytest.raises(InputError, match=r"not ndarray. traces.Gather"):
        traces.write(plain, g.samples)
    assert same(traces.read(plain), g[:4])
