import numpy as np
import pytest

OFFSETS = [-300, -200, -100, 0, 100, 200, 300, 400, 500, 600, 700, 800]


@pytest.mark.parametrize(
    ("words", "kept"),
    [
        ("", range(1, 13)),
        ("min=3 max=5", [3, 4, 5]),
        ("key=offset min=100 max=200 abs=1", [2, 3, 5, 6]),
        ("key=offset j=300 s=100", [2, 5, 8, 11]),
        ("key=offset abs=1 reject=-100,200 max=200", [2, 4, 5]),
        ("max=0 accept=4,6", [4, 6]),
        ("max=3 reject=2 accept=2,9", [1, 2, 3, 9]),
        ("accept=12 count=2", [1, 2]),
        ("skip=3 j=2 count=3", [4, 6, 8]),
        ("skip=40", []),
        ("count=0", []),
        ("min=2 max=4 ordered=1 accept=9", [2, 3, 4]),
        ("key=cdp min=10 ordered=-1", [1, 2, 3]),
        ("key=f2 min=0.1 max=0.3", [2, 3, 4]),
    ],
)
def test_traces_are_selected_and_otherwise_unchanged(run, su, words, kept):
    data = su.make(offset=OFFSETS, cdp=np.arange(12, 0, -1), f2=np.arange(12) / 10)
    assert run(f"suwind {words}", data) == su.parse(data)[np.array(kept, int) - 1].tobytes()


@pytest.mark.parametrize(
    ("words", "first", "count"),
    [
        ("tmin=0.108 tmax=0.120", 2, 4),
        ("tmin=0.1099 tmax=0.1181", 2, 4),
        ("tmin=0.5 itmin=3 tmax=9 itmax=4 nt=7", 3, 2),
        ("tmax=0.104 nt=7", 0, 2),
        ("itmin=8 nt=5", 8, 5),
        ("itmin=12 nt=2", 12, 2),
        ("itmin=6", 6, 4),
        ("f1=0 tmin=0.004", 1, 9),
        ("dt=0.002 tmax=0.106", 0, 4),
    ],
)
def test_a_time_window_moves_delrt_and_pads_with_zeros(run, su, words, first, count):
    data = su.make(delrt=100, ntr=12)
    out = su.parse(run(f"suwind {words}", data))
    padded = np.pad(su.parse(data)["data"], ((0, 0), (0, 10)))
    assert np.array_equal(out["data"], padded[:, first : first + count])
    assert set(out[["delrt", "ns", "dt", "ntr"]].tolist()) == {(100 + 4 * first, count, 4000, 0)}


def test_a_depth_window_moves_f1(run, su):
    out = su.parse(run("suwind tmin=1025 tmax=1050", su.make(trid=130, d1=12.5, f1=1000, dt=0)))
    assert out["data"][0].tolist() == [3, 4, 5]
    assert (out["f1"][0], out["delrt"][0]) == (1025, 0)


def test_only_times_need_an_interval(run, refused, xdr):
    data = xdr.make(dt=0)
    assert xdr.parse(run("suwind itmin=2 max=1", data))["ns"].tolist() == [8]
    assert xdr.parse(run("suwind tmin=0.006 dt=0.002", data))["delrt"][0] == 6
    assert "Give dt=" in refused("suwind tmax=1", data)


def test_a_delay_between_milliseconds_is_rounded_with_a_warning(attempt, xdr):
    done = attempt("suwind itmin=3", xdr.make(dt=250))
    assert xdr.parse(done.out)["delrt"][0] == 1
    assert "0.75 ms was rounded" in done.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("tmin=-1", "before the first sample"),
        ("itmin=5 itmax=4", "after its end"),
        ("tmin=3", "samples 0 to 9"),
        ("tmax=2000", "in seconds"),
        ("itmin=9000 nt=1", "delrt"),
        ("j=0", "j is 0"),
    ],
)
def test_impossible_windows_are_refused(refused, xdr, words, cause):
    assert cause in refused(f"suwind {words}", xdr.make())


def test_selection_goes_on_across_blocks(run, xdr):
    data = xdr.make(3000, 400, fldr=np.arange(3000) // 300)
    rows = xdr.parse(data)
    assert run("suwind skip=1100 j=3 count=500", data) == rows[1100::3][:500].tobytes()
    assert run("suwind key=fldr j=2", data) == rows[rows["fldr"] % 2 == 0].tobytes()


def test_traces_of_different_lengths_keep_them(run, su):
    data = su.make(4, 10) + su.make(4, 20)
    assert run("suwind", data) == data
    assert run("suwind nt=10", data) == su.make(4, 10) * 2
