import gzip
import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from tamsa import traces
from tamsa.cli import main
from tamsa.preview import Reading, View
from tamsa.preview.registry import Source, format_of


def drawn(file, **view):
    """The panels of a file's figure, and what is said of it."""
    source = Source.of(file, Reading())
    figure, said = format_of(source).draw(source, View(**view))
    return [axes for axes in figure.axes if axes.get_label() != "<colorbar>"], said


def image(file, **view):
    """The values [trace, sample] in a file's image, and its axes."""
    (axes,), _ = drawn(file, kind="image", **view)
    return axes.images[0].get_array().T, axes


@pytest.fixture(params=["shots.su", "shots.su.gz"])
def file(request):
    """The shots with random access, and as a stream."""
    Path("shots.su.gz").write_bytes(gzip.compress(Path("shots.su").read_bytes()))
    return request.param


def test_by_default_one_shot_is_drawn_three_ways_in_its_units(file, shots):
    (wiggles, grey, spectrum), said = drawn(file)
    assert said.startswith("Drew fldr=5, traces 1 to 20 of 60. Choose others")
    assert (shots.samples[:20] == grey.images[0].get_array().T).all()
    extent = grey.images[0].get_extent()
    assert extent == pytest.approx([87.5, 587.5, 0.298, 0.098])
    assert (wiggles.get_xlabel(), wiggles.get_ylabel()) == ("Offset (m)", "Time (s)")
    assert spectrum.get_xlabel() == "Wavenumber (cycles/m)"
    assert spectrum.get_xlim() == pytest.approx((-0.02, 0.02), rel=0.01)


@pytest.mark.parametrize(
    ("view", "part"),
    [
        ({"gather": "FLDR=6"}, np.s_[20:40]),
        ({"gather": "offset=125"}, np.s_[1::20]),
        ({"gather": "fldr=7,offset=125"}, np.s_[41:42]),
        ({"gather": "fldr=6", "traces": ":25"}, np.s_[20:25]),
        ({"traces": "11:50:3"}, np.s_[10:50:3]),
        ({"traces": "55:900"}, np.s_[54:]),
        ({"traces": "7"}, np.s_[6:7]),
        ({"window": (0.12, 0.2)}, np.s_[:20, 5:26]),
    ],
)
def test_the_chosen_part_is_drawn(file, shots, view, part):
    assert np.array_equal(image(file, **view)[0], shots.samples[part])


def test_gain_and_balance(shots):
    gained = shots.samples[:20] * (0.1 + 0.004 * np.arange(50)) ** 2
    balanced = gained / np.sqrt(np.mean(gained**2, axis=1, keepdims=True))
    assert np.allclose(image("shots.su", gain=2, balance=True)[0], balanced, rtol=1e-5)


def test_one_component_is_drawn_of_several(shots):
    shots.set("trid", np.tile([14, 12], 30))
    traces.write("both.su", shots)
    assert np.array_equal(image("both.su")[0], shots.samples[:20:2])


def test_wavenumbers_follow_the_distance_along_an_oblique_line_in_feet(shots):
    line = traces.Gather(shots.samples, dt=0.004, gx=30 * np.arange(60), gy=40 * np.arange(60))
    traces.write("line.segy", line, binary={"mfeet": 2})
    (axes,), _ = drawn("line.segy", kind="fk")
    assert axes.get_xlabel() == "Wavenumber (cycles/ft)"
    assert axes.get_xlim() == pytest.approx((-0.01, 0.01), rel=0.01)


def test_uneven_offsets_are_labels_and_give_no_wavenumber_in_metres(shots):
    traces.write("cdp.su", traces.Gather(shots.samples[:5], dt=0.004, offset=[0, 10, 20, 90, 400]))
    (_, grey, spectrum), _ = drawn("cdp.su")
    assert [label.get_text() for label in grey.get_xticklabels()] == ["0", "10", "20", "90", "400"]
    assert spectrum.get_xlabel() == "Wavenumber (cycles/trace)"


@pytest.mark.parametrize("name", ["vp.su", "vp.segy", "vp.su.gz"])
def test_a_grid_is_drawn_in_metres_at_true_aspect(name):
    grid = 1500 + np.arange(330.0).reshape(30, 11)
    traces.write_grid(name, grid, spacing=(25, 10), origin=(1000, 50))
    (axes,), _ = drawn(name)
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_aspect()) == ("x (m)", "Depth (m)", 1)
    assert axes.images[0].get_extent() == pytest.approx([987.5, 1737.5, 155, 45])
    assert axes.images[0].get_clim() == (1500, 1829)


@pytest.mark.parametrize("order", ["C", "F"])
def test_rows_of_an_array_are_drawn(shots, order):
    np.save("grid.npy", np.asarray(shots.samples, ">f8", order=order))
    values, axes = image("grid.npy", traces="3::4", dx=10, dz=5)
    assert np.array_equal(values, shots.samples[2::4])
    assert axes.images[0].get_extent() == pytest.approx([0, 600, 247.5, -2.5])


@pytest.mark.parametrize("name", ["wide.su", "wide.su.gz"])
def test_a_wide_model_is_thinned_evenly_from_end_to_end(name):
    numbers = np.repeat(np.arange(1, 25_001)[:, np.newaxis], 4, axis=1)
    traces.write(name, traces.Gather(numbers, dt=0.004))
    (axes,), said = drawn(name)
    shown = axes.images[0].get_array()[0]
    assert 5000 <= len(shown) <= 10_000
    assert (shown[0], np.ptp(np.diff(shown))) == (1, 0)
    assert shown[-1] > 24_996
    assert "--dx and --dz" in said


def test_a_huge_file_is_drawn_in_little_memory(shots):
    traces.write("huge.segy", shots)
    os.truncate("huge.segy", 3600)
    os.truncate("huge.segy", 3600 + 440 * 5_000_000)  # 2.2 GB that take no room
    drawn("shots.su")  # for its imports
    tracemalloc.start()
    drawn("huge.segy", traces="::")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


@pytest.mark.parametrize("value", [0, np.nan, -3e38])
def test_degenerate_values_are_drawn_without_a_warning(value, capsys):
    traces.write("flat.su", traces.Gather(np.full((5, 20), value), dt=0.004))
    for options in (["--clip", "90"], ["--traces", "1", "--balance"]):
        assert main(["plot", "flat.su", *options]) == 0
    assert capsys.readouterr().err == ""


def test_pictures_are_named_after_the_file_and_the_kind():
    Path("shots.su").rename("$탐사$.su")
    assert main(["plot", "$탐사$.su", "--kind", "fk"]) == 0
    assert Path("$탐사$.su.fk.png").read_bytes().startswith(b"\x89PNG")
    command = [sys.executable, "-m", "tamsa", "plot", "-", "--kind", "image"]
    subprocess.run(command, input=Path("$탐사$.su").read_bytes(), check=True, capture_output=True)
    assert Path("stdin.image.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("missing.su", "missing.su: No such file"),
        ("--wiggle", "There is no flag --wiggle"),
        ("shots.su --wiggle", "--wiggle"),
        ("empty.su", "has no traces to draw"),
        ("shots.su --gather fldr=9", "fldr runs from 5 to 7"),
        ("shots.su --gather fldr", "as in fldr=3"),
        ("shots.su --gather fdlr=5", "Did you mean 'fldr'"),
        ("shots.su --traces 61:", "has 60 traces, and no trace 61"),
        ("shots.su --traces 0:5", "counted from 1"),
        ("shots.su --traces 1:5:0", "counted from 1"),
        ("shots.su --window 100 200", "Time (s) runs from 0.1 to 0.296"),
        ("shots.su --kind wiggles", "Choose from 'wiggle'"),
        ("shots.su --kind fk --traces 3", "2 or more traces"),
        ("shots.su --clip 0", "percentile"),
        ("shots.su --dx -5", "positive"),
        ("shots.su -o shots.su", "End its name with one of .png"),
        ("shots.su --kind image -o no/a.png", "no/a.png: No such file"),
        ("cube.npy", "one or two dimensions"),
        ("cube.npy --gather fldr=1", "--gather does not apply"),
        ("job.toml", "nothing to draw"),
    ],
)
def test_mistakes_get_one_clear_line_and_no_picture(line, words, capsys):
    np.save("cube.npy", np.ones((2, 3, 4)))
    Path("empty.su").touch()
    Path("job.toml").touch()
    assert main(["plot", *line.split()]) == 2
    assert words in capsys.readouterr().err
    assert not list(Path().glob("*.png"))
