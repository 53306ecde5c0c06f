from pathlib import Path

import numpy as np
import pytest


def test_surange_prints_as_su_does(run, su):
    data = su.make(3, offset=[5, -7, 2], scalco=-10, sx=[15, 25, 5], sy=[1, 0, 2], d1=0.5, unass3=9)
    assert run("surange", data).decode() == (
        "3 traces:\n"
        "tracl    1 3 (1 - 3)\n"
        "offset   -7 5 (5 - 2)\n"
        "scalco   -10\n"
        "sx       5 25 (15 - 5)\n"
        "sy       0 2 (1 - 2)\n"
        "ns       10\n"
        "dt       4000\n"
        "d1       0.500000\n"
        "\nShot coordinate limits:\n"
        "\tNorth(0.5,0.2) South(2.5,0) East(2.5,0) West(0.5,0.2)\n"
        "\nMidpoint coordinate limits:\n"
        "\tNorth(0.25,0.1) South(1.25,0) East(1.25,0) West(0.25,0.1)\n"
    )
    assert run("surange key=dt,cdp,tracl", data) == (
        b"3 traces:\ntracl    1 3 (1 - 3)\ndt       4000\n"
    )


def test_headers_are_followed_through_a_long_file(run, xdr):
    gx = np.random.default_rng(0).permutation(10_000)
    data = xdr.make(10_000, 30, gx=gx)
    text = run("surange", data).decode()
    assert f"gx       0 9999 ({gx[0]} - {gx[-1]})\n" in text
    assert "East(9999,0) West(0,0)" in text
    assert np.array_equal(np.frombuffer(run("sugethw gx output=binary", data), "f4"), gx)


def test_sugethw_prints_as_su_does(run, su):
    data = su.make(2, sx=[-5, 70000], d2=1.5)
    assert run("sugethw key=sx,d2", data) == (
        b"    sx=-5\t    d2=1.500000\t\n\n    sx=70000\t    d2=1.500000\t\n\n"
    )
    assert run("sugethw sx tracl output=geom", data) == b"-5 1 \n70000 2 \n"
    assert run("sugethw key=sx,d2 output=binary", data) == np.float32([-5, 1.5, 7e4, 1.5]).tobytes()


def test_floats_that_lose_digits_are_reported(attempt, xdr):
    assert "output=geom" in attempt("sugethw sx output=binary", xdr.make(sx=2**24 + 1)).err


def test_sushw_and_suchw_lay_out_a_line(run, su):
    line = (
        "sushw key=dt,sx,offset a=2000,6400,200 b=0,0,200 c=0,-100,0 j=0,4,4"
        "| suchw key1=gx,cdp key2=offset,gx key3=sx,sx b=1,1 c=1,1 d=1,2"
    )
    sx, offset = np.repeat([6400, 6300, 6200], 4), np.tile([200, 400, 600, 800], 3)
    assert run(line, su.make()) == su.make(
        dt=2000, sx=sx, offset=offset, gx=sx + offset, cdp=sx + offset // 2
    )


@pytest.mark.parametrize(
    ("line", "cdp"),
    [
        ("sushw", [0, 0, 0, 0]),
        ("sushw a=10 b=1 c=100 j=3 d=2", [12, 110, 111, 112]),
        ("sushw b=1 c=100 j=3 d=-1", [-98, 0, 1, 2]),
        ("sushw a=-1.5 b=1", [-1, 0, 0, 1]),
        ("suchw a=-1", [-8, -2, 2, 8]),
        ("suchw d=2", [-3, 0, 1, 4]),
        ("suchw e=2 key3=tracl c=2 f=3", [51, 17, 63, 209]),
    ],
)
def test_formulas_truncate_towards_zero(run, xdr, line, cdp):
    assert xdr.parse(run(line, xdr.make(4, cdp=[-7, -1, 3, 9])))["cdp"].tolist() == cdp


def test_float_keys_keep_their_fractions(run, su):
    out = run("sushw key=d1 a=0.25 | suchw key1=f1 key2=d1 d=2", su.make())
    assert out == su.make(d1=0.25, f1=0.125)


def test_a_new_ns_changes_the_length(run, su):
    assert run("sushw key=ns a=4", su.make()) == su.make(ns=4)
    assert run("suchw key1=ns key2=ns a=-3", su.make()) == su.make(ns=7)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("sushw key=trid a=32766 b=1", "trid of trace 3 would be 32768"),
        ("sushw key=dt a=-1", "0 to 65535"),
        ("sushw key=ns", "1 to 65535"),
        ("sushw key=sx,gx a=1", "key= lists 2 and a= lists 1"),
        ("suchw e=-1", "would be inf"),
        ("suchw d=0", "d is 0"),
        ("sugethw", "Give key="),
        ("surange dim=1", "not supported"),
    ],
)
def test_values_that_do_not_fit_are_refused(refused, xdr, line, cause):
    assert cause in refused(line, xdr.make())


@pytest.mark.parametrize("output", ["binary", "geom"])
def test_sushw_takes_back_what_sugethw_gave(run, su, output):
    data = su.make(sx=np.arange(12) * 1001, gy=-3, f2=0.5)
    Path("values").write_bytes(run(f"sugethw key=sx,gy,f2 output={output}", data))
    assert run("sushw key=sx,gy,f2 infile=values", su.make()) == data


@pytest.mark.parametrize(
    "saved",
    [
        b"sx,f2\r\n612345678,0.5\r\n\r\n7,1.5\r\n",
        "Line 7\nsx;f2\n612345678;0,5\n;\n7;1,5".encode("utf-16"),
        b"F2,station,SX\n0.5,A1,612345678\n1.5,A2,7\n",
        b"612345678, 0.5  # moved\n7\t1.5\n",
    ],
)
def test_a_table_is_read_as_people_save_it(run, xdr, saved):
    Path("values").write_bytes(saved)
    assert run("sushw key=sx,f2 infile=values", xdr.make(2)) == xdr.make(
        2, sx=[612345678, 7], f2=[0.5, 1.5]
    )


def test_a_short_or_broken_table_is_reported(attempt, run, refused, xdr):
    data = xdr.make(4, cdp=9)
    np.float32([10, 11]).tofile("values")
    done = attempt("sushw infile=values", data)
    assert xdr.parse(done.out)["cdp"].tolist() == [10, 11, 9, 9]
    assert "2 of 4 traces" in done.err
    assert xdr.parse(run("sushw infile=values b=1", data))["cdp"].tolist() == [10, 11, 2, 3]
    assert "ends within" in refused("sushw key=sx,sy,gx infile=values", data)
    Path("values").write_text("10,5\n11,5\n")
    assert "2 values, not 1" in refused("sushw infile=values", data)
    Path("values").write_text("1 2\n3 4\n5\n")
    assert "line 3" in refused("sushw key=sx,sy infile=values", data)


def test_susort_orders_by_several_keys_and_numbers_anew_if_asked(run, su):
    random = np.random.default_rng(1)
    keys = {"cdp": random.integers(-2, 2, 3000), "f2": random.integers(-3, 3, 3000) / 2}
    keys["offset"] = random.choice([-(2**31), 0, 2**31 - 1], 3000)
    data = su.make(3000, 150, **keys)
    rows = su.parse(data)
    for words, rank in [
        ("", lambda row: row["cdp"]),
        ("+cdp -offset", lambda row: (row["cdp"], -int(row["offset"]))),
        ("-f2 -dt offset", lambda row: (-row["f2"], row["offset"])),
    ]:
        expected = rows[sorted(range(3000), key=lambda i, rank=rank: rank(rows[i]))]
        assert run(f"susort {words}", data) == expected.tobytes()
        expected["tracl"] = expected["tracr"] = np.arange(1, 3001)
        assert run(f"susort {words} renumber=1", data) == expected.tobytes()


def test_susort_keeps_each_length(run, su):
    short, long = su.make(4, 10, cdp=2), su.make(4, 20, cdp=1)
    assert run("susort", short + long) == long + short


def test_segyclean_clears_only_the_keys_of_su(run, su):
    dirty = su.make(d1=1, f1=2, d2=3, f2=4, ungpow=5, unscale=6, ntr=7, mark=8, otrav=9, shortpad=1)
    assert run("segyclean", dirty) == su.make(otrav=9, shortpad=1)
