"""suswapbytes, suoldtonew and sunewtoold."""

import sys

from tamsa.cli.filters.command import Filter
from tamsa.cli.filters.parameters import Parameter, Values, integer, switch
from tamsa.cli.filters.pipe import READING, Pipe

_OTHER = {"big": "little", "little": "big"}


def _swap(values: Values, pipe: Pipe) -> None:
    order = _OTHER[pipe.open(ns=values.ns).byteorder]
    if values.format is not None:
        order = _OTHER[sys.byteorder] if values.format else sys.byteorder
    _copy(pipe, order)


def _copy(pipe: Pipe, order: str) -> None:
    pipe.create(order)
    for block in pipe.blocks():
        block.set("ns", block.ns)
        pipe.write(block)


def _converter(order: str) -> Filter:
    def work(_: Values, pipe: Pipe) -> None:
        pipe.open()
        _copy(pipe, order)

    return Filter(
        work, "< in.su > out.su", READING, "Traces that are in that order pass unchanged."
    )


suswapbytes = Filter(
    _swap,
    "< in.su > out.su",
    (
        Parameter(
            "format",
            switch,
            None,
            "0 gives this machine's order and 1 the other, whichever the input has.",
        ),
        Parameter("ns", integer(1, 65535), None, "Samples in a trace, if the headers are wrong."),
        *READING,
    ),
)
suoldtonew = _converter("big")
sunewtoold = _converter(sys.byteorder)
