"""surange."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tamsa.cli.filters.command import Filter
from tamsa.cli.filters.listing import conversion
from tamsa.cli.filters.parameters import Parameter, Values, header_key, integer, several
from tamsa.cli.filters.pipe import READING, Pipe
from tamsa.errors import InputError
from tamsa.traces import Block, Field
from tamsa.traces.fields import SU_FIELDS

_NAMED = [field for name, field in SU_FIELDS.items() if not name.startswith("unass")]


class _Summary:
    """The extremes so far of some keys and, if asked, of the positions."""

    def __init__(self, keys: list[Field], positions: bool) -> None:
        self._keys, self._positions, self._count = keys, positions, 0
        self._ranges: dict[Field, tuple[Any, Any, Any, Any]] = {}
        self._corners: dict[str, NDArray[np.float64]] = {}

    def add(self, block: Block) -> None:
        self._count += len(block)
        for key in self._keys:
            column = block.get(key)
            least, most, first, _ = self._ranges.get(key, (column[0],) * 4)
            least, most = (
                np.fmin.reduce(column, initial=least),
                np.fmax.reduce(column, initial=most),
            )
            self._ranges[key] = least, most, first, column[-1]
        if self._positions:
            shot, receiver = (
                np.column_stack([block.scaled(f"{end}x"), block.scaled(f"{end}y")]) for end in "sg"
            )
            middle = (shot + receiver) / 2
            for name, points in (("Shot", shot), ("Receiver", receiver), ("Midpoint", middle)):
                points = np.vstack([self._corners.get(name, points[:0]), points])
                x, y = points.T
                self._corners[name] = points[[y.argmax(), y.argmin(), x.argmax(), x.argmin()]]

    def lines(self) -> Iterator[str]:
        yield f"{self._count} traces:"
        for key, numbers in self._ranges.items():
            least, most, first, last = (conversion(key) % number for number in numbers)
            if numbers[0] < numbers[1]:
                yield f"{key.name:8} {least} {most} ({first} - {last})"
            elif numbers[0]:
                yield f"{key.name:8} {least}"
        for name, corners in self._corners.items():
            if corners.any():
                sides = zip(("North", "South", "East", "West"), corners, strict=True)
                yield f"\n{name} coordinate limits:"
                yield "\t" + " ".join(f"{side}({x:g},{y:g})" for side, (x, y) in sides)


def _summarise(values: Values, pipe: Pipe) -> None:
    if values.dim:
        raise InputError("Seismic Unix's dim=1 and dim=2 are not supported. Leave dim out.")
    summary = _Summary(sorted(values.key or _NAMED, key=lambda key: key.byte), not values.key)
    pipe.open(segy=True)
    try:
        for block in pipe.headers():
            summary.add(block)
    except KeyboardInterrupt:
        print(*summary.lines(), sep="\n")
        raise
    print(*summary.lines(), sep="\n")


surange = Filter(
    _summarise,
    "< in.su",
    (
        Parameter("key", several(header_key), None, "The header keys. By default all."),
        Parameter("dim", integer(0, 2), "0", "Only 0 is supported."),
        *READING,
    ),
    """
    Each line is: key least greatest (first - last). Keys that are 0 throughout are left out.
    Without key=, the outermost positions follow, with scalco applied.
    The input may be SEG-Y. Ctrl-C prints what has been found so far.
    """,
)
