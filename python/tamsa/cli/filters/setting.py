"""sushw and suchw."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamsa.cli.filters.command import Filter
from tamsa.cli.filters.parameters import Parameter, Values, header_key, number, several
from tamsa.cli.filters.pipe import READING, WRITING, Pipe, cut
from tamsa.errors import InputError, warn
from tamsa.traces import Block, Field

_numbers, _keys = several(number), several(header_key)


def store(block: Block, key: Field, values: NDArray[Any]) -> None:
    """Set a key, without the fraction if it holds whole numbers. A misfit names its trace."""
    integral = "int" in key.format
    limits = (np.iinfo if integral else np.finfo)(np.dtype(key.format))
    least, most = 1 if key.name == "ns" else float(limits.min), float(limits.max)
    kept = np.trunc(values, dtype=np.float64) if integral else values
    if not (fits := (kept >= least) & (kept <= most)).all():
        row = fits.argmin()
        raise InputError(
            f"{key.name} of trace {block.indices[row] + 1} would be {values[row]:.15g}, which does "
            f"not fit its field ({least:.10g} to {most:.10g})."
        )
    block.set(key, kept)


def _write(block: Block, keys: list[Field], pipe: Pipe) -> None:
    """Pass traces on. As in SU, a change of ns changes their length."""
    if all(key.name != "ns" for key in keys):
        pipe.write(block)
        return
    lengths = block.get("ns")
    for rows in np.split(np.arange(len(block)), np.flatnonzero(np.diff(lengths)) + 1):
        pipe.write(cut(block[rows], 0, int(lengths[rows[0]])))


def _set(values: Values, pipe: Pipe) -> None:
    keys, table = values.key, None
    formulas = list(zip(keys, *(values.for_each(name, "key") for name in "abcdj"), strict=True))
    pipe.open()
    if values.infile:
        from tamsa.cli.filters.tables import open_table

        table = pipe.enter_context(open_table(values.infile, [key.name for key in keys]))
    computed, listed = table is None or not values.given.isdisjoint("abcdj"), 0
    pipe.create()
    for block in pipe.blocks():
        rest = block
        if table is not None:
            rows = table(len(block))
            for key, column in zip(keys, rows.T, strict=True):
                store(block[: len(rows)], key, column)
            rest, listed = block[len(rows) :], listed + len(rows)
        for key, a, b, c, d, j in formulas if computed else ():
            i = rest.indices + d
            with np.errstate(all="ignore"):
                group = np.floor(i / j) if j else 0
                store(rest, key, a + b * (i - j * group) + c * group)
        _write(block, keys, pipe)
    if not computed and listed < pipe.read:
        warn(
            f"{values.infile} has values for {listed} of {pipe.read} traces. The rest keep theirs."
        )


def _change(values: Values, pipe: Pipe) -> None:
    columns = [values.for_each(name, "key1") for name in ("key1", "key2", "key3", *"abcdef")]
    if 0 in values.d:
        raise InputError("d is 0, and the sum is divided by it.")
    pipe.open()
    pipe.create()
    for block in pipe.blocks():
        for key1, key2, key3, a, b, c, d, e, f in zip(*columns, strict=True):
            total = np.full(len(block), a)
            with np.errstate(all="ignore"):
                for factor, key, power in ((b, key2, e), (c, key3, f)):
                    if factor:
                        total += factor * block.get(key).astype(np.float64) ** power
                store(block, key1, total / d)
        _write(block, values.key1, pipe)


sushw = Filter(
    _set,
    "key=sx,offset a=6400,200 b=0,200 c=-100,0 j=32,32 < in.su > out.su",
    (
        Parameter("key", _keys, "cdp", "The header keys. a, b, c, d and j list a value for each."),
        Parameter("a", _numbers, "0", "The first value."),
        Parameter("b", _numbers, "0", "The step from trace to trace in a group."),
        Parameter("c", _numbers, "0", "The step from group to group."),
        Parameter("d", _numbers, "0", "The count i of the first trace."),
        Parameter("j", _numbers, "0", "Traces in a group. 0 makes one group of all."),
        Parameter(
            "infile",
            str,
            None,
            "A file with the keys' values for each trace in turn: 32-bit floats in this machine's "
            "byte order, or text with a line for each trace. A title row may name its columns.",
        ),
        *READING,
        *WRITING,
    ),
    """
    key = a + b * (i mod j) + c * floor(i / j). A key that holds whole numbers drops the fraction.
    Traces beyond the end of infile get the formula if any of a, b, c, d and j is given.
    """,
)

suchw = Filter(
    _change,
    "key1=cdp key2=sx key3=gx b=1 c=1 d=2 < in.su > out.su",
    (
        Parameter("key1", _keys, "cdp", "The keys to set. The others list a value for each."),
        Parameter("key2", _keys, "cdp", "The first key to read."),
        Parameter("key3", _keys, "cdp", "The second."),
        Parameter("a", _numbers, "0", "A constant."),
        Parameter("b", _numbers, "1", "The factor of key2."),
        Parameter("c", _numbers, "0", "The factor of key3."),
        Parameter("d", _numbers, "1", "The divisor."),
        Parameter("e", _numbers, "1", "The power of key2."),
        Parameter("f", _numbers, "1", "The power of key3."),
        *READING,
        *WRITING,
    ),
    """
    key1 = (a + b * key2^e + c * key3^f) / d. A key that holds whole numbers drops the fraction.
    Several keys are set in turn, so that a later one can use an earlier one's new value.
    """,
)
