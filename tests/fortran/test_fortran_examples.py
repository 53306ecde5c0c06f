"""The four examples give what the Python library gives."""

import gzip
import io
import os
import sys
from pathlib import Path

import numpy as np
import pytest

from tamsa import traces


@pytest.fixture
def example(program):
    return lambda name: program(f"examples/fortran/{name}.f90")


def stored(gather, **options):
    traces.write(buffer := io.BytesIO(), gather, format="su", **options)
    return buffer.getvalue()


@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_window_keeps_a_range_and_the_byte_order(example, shots, order, pack):
    done = example("window")("fldr", 10, 20, input=pack(stored(shots, byteorder=order)))
    assert done.stdout == stored(shots[6:24], byteorder=order)


def test_window_passes_on_an_empty_stream(example):
    assert example("window")("fldr", 1, 2, input=b"").stdout == b""


def test_an_unknown_key_ends_the_program_with_advice(example, shots):
    done = example("window")("afile", 1, 2, input=stored(shots), status=2)
    assert done.stderr == 'tamsa: error: There is no header key "afile". Did you mean afilf?\n'


def test_a_truncated_pipe_gives_its_whole_traces_and_an_error(example, shots):
    done = example("window")("fldr", 0, 99, input=stored(shots)[:-5], status=2)
    assert done.stdout == stored(shots[:29])
    assert "trace 30 starts at byte 88160" in done.stderr
    assert "=True" not in done.stderr


def test_traces_are_not_sent_to_a_terminal(example, shots):
    near, far = os.openpty()
    done = example("xdr_to_native")(input=stored(shots), stdout=far, status=2)
    assert "standard output is a terminal" in done.stderr
    assert "standard input is a terminal" in example("xdr_to_native")(stdin=far, status=2).stderr
    os.close(near)
    os.close(far)


@pytest.mark.parametrize("target", ["out.su", "data.su"])
def test_paste_joins_headers_to_samples_of_another_length(example, shots, target):
    samples = np.arange(30 * 40_000, dtype=np.float32).reshape(30, -1)
    traces.write("data.su", traces.Gather(samples, dt=0.001), byteorder="little")
    example("paste")("shots.su", "data.su", target)
    assert Path(target).read_bytes() == stored(shots.with_samples(samples), byteorder="little")
    assert set(os.listdir()) == {"shots.su", "data.su", target}


def test_paste_has_random_access_to_a_pipe(example, shots):
    example("paste")("-", "shots.su", "out.su", input=stored(shots))
    assert Path("out.su").read_bytes() == stored(shots)


def test_xdr_to_native_swaps_every_key_by_its_own_width(example, shots):
    with open("shots.su", "rb") as file:
        assert example("xdr_to_native")(stdin=file).stdout == stored(shots, byteorder=sys.byteorder)


def test_lengths_that_vary_are_refused_on_writing(example, shots):
    mixed = stored(shots) + stored(shots.with_samples(shots.samples[:, :100]))
    done = example("xdr_to_native")(input=mixed, status=2)
    assert "trace 31 has 100 samples, but the file has 700" in done.stderr


@pytest.mark.filterwarnings("ignore::tamsa.TamsaWarning")
def test_real_files_are_read_as_python_reads_them(example, data):
    folder = data / "seismic"
    paths = [path for kind in ("gathers", "segy", "su") for path in (folder / kind).iterdir()]
    assert len(paths) > 30
    for path in paths:
        with path.open("rb") as file:
            found = example("xdr_to_native")(stdin=file).stdout
        assert found == stored(traces.read(path), byteorder=sys.byteorder), path
    with (folder / "edge" / "oz16.su").open("rb") as file:
        assert "trace 2 has 4 samples" in example("xdr_to_native")(stdin=file, status=2).stderr


def test_velocity_to_su_writes_a_grid_with_its_spacing(example, tmp_path):
    example("velocity_to_su")(tmp_path / "vp.su")
    x, z = np.meshgrid(12.5 * np.arange(241), 10.0 * np.arange(101), indexing="ij")
    expected = np.where(z < 200, 1500, 1700 + 0.75 * z)
    expected[z > 555 + (x - 1500) ** 2 / 2048] = 4500
    traces.write_grid(tmp_path / "python.su", expected, spacing=(12.5, 10))

    values, spacing, origin = traces.read_grid(tmp_path / "vp.su")
    assert (values == expected).all()
    assert (spacing, origin) == ((12.5, 10), (0, 0))
    ours, python = traces.read(tmp_path / "vp.su"), traces.read(tmp_path / "python.su")
    for key in ("tracl", "trid", "ns", "ntr", "d1", "d2", "gx"):
        assert (ours.scaled(key) == python.scaled(key)).all(), key
