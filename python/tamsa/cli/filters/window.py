"""suwind."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamsa.cli.filters.command import Filter
from tamsa.cli.filters.parameters import (
    Parameter,
    Values,
    header_key,
    integer,
    number,
    several,
    switch,
)
from tamsa.cli.filters.pipe import READING, WRITING, Pipe, cut
from tamsa.errors import InputError, warn
from tamsa.traces import Block
from tamsa.traces.fields import SU_FIELDS

# The values of trid that SU takes for traces in time: SEG-Y's, and its own autocorrelation.
_IN_TIME = (*range(18), 109)
_NTR = SU_FIELDS["ntr"].span


class _Choice:
    """The tests on a key. Only those that were asked for are run, as each takes time."""

    def __init__(self, values: Values) -> None:
        self._values, self._key = values, values.key
        # A float key must equal what was typed for it, such as 0.1, at its own precision.
        self._type: Any = np.float32 if self._key.format == "float32" else np.float64
        with np.errstate(over="ignore"):
            self._min, self._max, self._reject, self._accept = (
                None if given is None else np.array(given, self._type)
                for given in (values.min, values.max, values.reject, values.accept)
            )

    def rows(self, block: Block) -> tuple[NDArray[np.intp], bool]:
        """The traces that pass, and whether their order shows that no later one can."""
        values, key = self._values, self._key
        keys = (block.headers[key.name] if key.name in SU_FIELDS else block.get(key)).astype(
            self._type
        )
        sizes = np.abs(keys) if values.abs else keys
        none = np.zeros(len(keys), bool)
        below = none if self._min is None else sizes < self._min
        above = none if self._max is None else sizes > self._max
        chosen = ~(below | above)
        if values.j != 1:
            with np.errstate(invalid="ignore"):
                chosen &= (np.trunc(sizes, dtype=np.float64) - values.s) % values.j == 0
        if self._reject is not None:
            chosen &= ~np.isin(keys, self._reject)
        if self._accept is not None:
            chosen |= np.isin(keys, self._accept)
        beyond = above if values.ordered > 0 else below
        if ended := bool(values.ordered and beyond.any()):
            chosen[beyond.argmax() :] = False
        return chosen.nonzero()[0], ended


def _runs(block: Block, rows: NDArray[np.intp]) -> Iterator[Block]:
    """Those rows of a block: as views where they lie in a few runs, which spares a copy."""
    if len(rows) == len(block):
        yield block
    elif np.count_nonzero(breaks := np.diff(rows) > 1) >= 8:
        yield block[rows]
    elif len(rows):
        yield from (block[run[0] : run[-1] + 1] for run in np.split(rows, breaks.nonzero()[0] + 1))


class _Gate:
    """The samples to keep, which the first trace's axis decides."""

    def __init__(self, values: Values, first: Block) -> None:
        header = first.headers[0]
        dt, d1 = float(header["dt"]) / 1e6, float(header["d1"])
        self._in_time = header["trid"] in _IN_TIME and bool(dt or not d1)
        origin = float(header["delrt"]) / 1e3 if self._in_time else float(header["f1"])
        self._origin = origin if values.f1 is None else values.f1
        self._step = values.dt or (dt if self._in_time else d1 or dt)
        self._warned = False

        self._start: int = values.itmin or 0
        if values.itmin is None and values.tmin is not None:
            self._start = self._nearest("tmin", values.tmin)
        self._ns: int | None = values.nt
        if values.itmax is not None or values.tmax is not None:
            last = self._nearest("tmax", values.tmax) if values.itmax is None else values.itmax
            self._ns = last - self._start + 1
        ns = first.ns - self._start if self._ns is None else self._ns
        if ns < 1:
            raise InputError(
                f"The window starts at sample {self._start}, after its end at sample "
                f"{self._start + ns - 1}. The first trace has samples 0 to {first.ns - 1}."
            )
        if ns > 65535:
            raise InputError(
                f"The window has {ns} samples, and SU holds 65535. tmin and tmax are in seconds."
            )

    def _nearest(self, name: str, time: float) -> int:
        if not self._step or not math.isfinite(place := (time - self._origin) / self._step):
            raise InputError(
                f"{name} needs a sample interval, which the first trace lacks. Give dt=."
            )
        if (index := math.floor(place + 0.5 + 1e-9)) < 0:
            raise InputError(f"{name} is {time:g}, before the first sample at {self._origin:g}.")
        return index

    def apply(self, block: Block) -> Block:
        ns = self._ns or max(block.ns - self._start, 1)
        if (self._start, ns) != (0, block.ns):
            block = cut(block, self._start, ns)
        if self._start and self._in_time:
            headers = block.headers
            dt = headers["dt"].astype(np.float64)
            exact = headers["delrt"] + self._start * np.where(dt, dt, self._step * 1e6) / 1e3
            rounded = np.trunc(exact + np.copysign(0.5, exact))
            block.set("delrt", rounded)
            if not self._warned and (errors := np.abs(rounded - exact)).max() > 1e-6:
                self._warned = True
                warn(f"delrt holds whole ms, so {exact[errors.argmax()]:g} ms was rounded.")
        elif self._start:
            d1 = block.get("d1").astype(np.float64)
            block.set("f1", block.get("f1") + self._start * np.where(d1, d1, self._step))
        return block


def _window(values: Values, pipe: Pipe) -> None:
    if values.j == 0:
        raise InputError("j is 0. Give 1 or more.")
    pipe.open()
    pipe.create()
    choice, gate = _Choice(values), None
    for block in pipe.blocks(values.skip):
        gate = gate or _Gate(values, block)
        rows, ended = choice.rows(block)
        if values.count is not None:
            rows = rows[: values.count - pipe.written]
        block.records[:, _NTR] = 0  # SU's plotting programs would trust the old count
        for run in _runs(block, rows):
            pipe.write(gate.apply(run))
        if ended or pipe.written == values.count:
            return


suwind = Filter(
    _window,
    "key=fldr min=10 max=20 tmax=2 < in.su > out.su",
    (
        Parameter("key", header_key, "tracl", "The header key that selects."),
        Parameter("min", number, None, "Its least value that passes."),
        Parameter("max", number, None, "Its greatest value that passes."),
        Parameter("abs", switch, "0", "1 applies min, max, j and s to its absolute value."),
        Parameter("j", integer(), "1", "Pass only values that differ from s by a multiple of j."),
        Parameter("s", integer(), "0", "See j."),
        Parameter("reject", several(number), None, "Values that do not pass."),
        Parameter("accept", several(number), None, "Values that pass, whatever the tests above."),
        Parameter("skip", integer(0), "0", "Leave out this many traces at the start."),
        Parameter("count", integer(0), None, "Stop when this many have passed."),
        Parameter(
            "ordered",
            integer(-1, 1),
            "0",
            "1 stops at the first value above max, and -1 at the first below min.",
        ),
        Parameter("tmin", number, None, "The first time to keep, in s, to the nearest sample."),
        Parameter("tmax", number, None, "The last. Beyond the end of a trace there are zeros."),
        Parameter("itmin", integer(0), None, "The first sample, from 0. It overrides tmin."),
        Parameter("itmax", integer(0), None, "The last sample. It overrides tmax."),
        Parameter("nt", integer(1), None, "The number of samples, unless itmax or tmax is given."),
        Parameter("dt", number, None, "The interval in s. By default the first trace's dt or d1."),
        Parameter("f1", number, None, "The time of sample 0. By default its delrt or f1."),
        *READING,
        *WRITING,
    ),
    """
    To pass only some values, refuse all the others: max=0 accept=4,5,6.
    ns and delrt follow the window, or ns and f1 for traces that are not in time. ntr becomes 0.
    """,
)
