"""sugethw."""

import sys

import numpy as np

from tamsa.cli.filters.command import Filter
from tamsa.cli.filters.parameters import Parameter, Values, choice, header_key, several
from tamsa.cli.filters.pipe import READING, Pipe, bare_output
from tamsa.errors import InputError, warn
from tamsa.traces import Field
from tamsa.traces.streams import send_all


def conversion(key: Field) -> str:
    """How SU prints a key's values."""
    return "%f" if key.format == "float32" else "%d"


def _list(values: Values, pipe: Pipe) -> None:
    keys = [*(values.key or ()), *map(header_key, values.words)]
    if not keys:
        raise InputError("Give key=, the header keys to print.")
    pipe.open(segy=True)
    if values.output == "binary":
        _write_floats(keys, pipe)
        return
    if values.output == "geom":
        line = "".join(f"{conversion(key)} " for key in keys) + "\n"
    else:
        line = "".join(f"{key.name:>6}={conversion(key)}\t" for key in keys) + "\n\n"
    for block in pipe.headers():
        rows = zip(*(block.get(key).tolist() for key in keys), strict=True)
        sys.stdout.write("".join(line % row for row in rows))


def _write_floats(keys: list[Field], pipe: Pipe) -> None:
    output, exact = bare_output(), True
    for block in pipe.headers():
        table = np.column_stack([block.get(key) for key in keys])
        floats = table.astype(np.float32)
        if exact and not (exact := np.array_equal(floats, table, equal_nan=True)):
            warn("32-bit floats round some values above 16777216. output=geom keeps every digit.")
        send_all(output, floats.tobytes())


sugethw = Filter(
    _list,
    "key=sx,gx < in.su",
    (
        Parameter("key", several(header_key), None, "The header keys. Bare words are keys too."),
        Parameter(
            "output",
            choice("ascii", "geom", "binary"),
            "ascii",
            "ascii gives names and values, geom a line of values for each trace, and binary "
            "32-bit floats in this machine's byte order.",
        ),
        *READING,
    ),
    "The input may be SEG-Y. sushw infile= takes geom and binary back.",
    takes_words=True,
)
