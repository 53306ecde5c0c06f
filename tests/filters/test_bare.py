import sys
from pathlib import Path

import numpy as np
import pytest


@pytest.mark.parametrize("ftn", [0, 1])
def test_strip_and_paste_restore_every_byte(run, su, ftn):
    data = su.make(2000, 257, cdp=7, d1=0.5)  # 257 reads the same in both byte orders
    bare = run(f"sustrip head=headers outpar=sizes ftn={ftn}", data)
    rows = np.frombuffer(bare, "f4").reshape(2000, -1)
    assert np.array_equal(rows[:, ftn : ftn + 257], su.parse(data)["data"])
    assert not ftn or (rows[:, [0, -1]].view("i4") == 4 * 257).all()
    assert Path("sizes").read_text() == (
        "n1=257 n2=2000 d1=0.004000\nnt=257 ntr=2000 dt=0.004000\nns=257\n"
    )
    assert run(f"supaste par=sizes ftn={ftn}", bare) == data


def test_headers_are_pasted_on_traces_of_another_length(run, su):
    run("sustrip head=h outpar=sizes", su.make(ns=10))
    bare = run("sustrip outpar=sizes", su.make(ns=7))
    assert run("supaste ns=7 head=h", bare) == su.make(ns=7)


def test_suaddhead_writes_xdr_unless_told_otherwise(run, xdr, little):
    bare = xdr.parse(xdr.make())["data"].astype("f4").tobytes()
    assert run("suaddhead ns=10", bare) == xdr.make(dt=0, trid=1)
    assert run("suaddhead n1=10 byteorder=little", bare) == little.make(dt=0, trid=1)


def test_floats_and_headers_that_do_not_match_are_refused(run, refused, xdr):
    bare = run("sustrip head=headers outpar=sizes", xdr.make())
    assert "byte 480, within trace 18" in refused("suaddhead ns=7", bare)
    assert "not a Fortran record" in refused("suaddhead ns=10 ftn=1", bare)
    assert "ends after 12 headers" in refused("supaste ns=5", bare)
    assert "header for trace 7" in refused("supaste ns=20", bare)
    assert "Give ns=" in refused("supaste", bare)
    assert "not supported" in refused("suaddhead ns=10 head=headers", bare)


def test_byte_orders_are_converted(run, su, xdr, little):
    keys = {"cdp": 70000, "scalco": -10, "d1": 0.5, "unass13": 3}
    made = {"big": xdr.make(**keys), "little": little.make(**keys)}
    other = {"big": made["little"], "little": made["big"]}
    data = made[su.order]
    assert run("suswapbytes", data) == other[su.order]
    assert run("suoldtonew", data) == run("suwind byteorder=big", data) == made["big"]
    assert run("sunewtoold", data) == run("suswapbytes format=0", data) == made[sys.byteorder]
    assert run("suswapbytes format=1", data) == other[sys.byteorder]


def test_suswapbytes_takes_ns_where_headers_lack_it(run, xdr, little):
    rows = xdr.parse(xdr.make()).copy()
    rows["ns"] = 0
    assert run("suswapbytes ns=10", rows.tobytes()) == little.make()
