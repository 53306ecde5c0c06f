"""susort."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from tamsa.cli.filters.command import Filter
from tamsa.cli.filters.parameters import Parameter, Values, header_key, switch
from tamsa.cli.filters.pipe import BLOCK, READING, WRITING, Pipe
from tamsa.errors import InputError
from tamsa.traces.decoding import check_memory


@contextmanager
def _su_temporary_folder() -> Iterator[None]:
    """Let SU's CWP_TMPDIR stand in for TMPDIR."""
    earlier = os.environ.get("TMPDIR")
    if folder := os.environ.get("CWP_TMPDIR"):
        if not os.path.isdir(folder):
            raise InputError(f"CWP_TMPDIR is {folder}, which is not a folder.")
        os.environ["TMPDIR"] = folder
    try:
        yield
    finally:
        if earlier is None:
            os.environ.pop("TMPDIR", None)
        else:
            os.environ["TMPDIR"] = earlier


def _sort(values: Values, pipe: Pipe) -> None:
    words = values.words or ["cdp"]
    keys = [header_key(word[1:] if word[0] in "+-" else word) for word in words]
    pipe.open()
    pipe.create()
    with _su_temporary_folder():
        count = len(pipe.source)
    check_memory(pipe.source.name, count * (4 * len(keys) + 24))
    parts, longest = [], 0
    for block in pipe.headers():
        parts.append([block.get(key) for key in keys])
        longest = max(longest, int(block.get("ns").max()))
    if not parts:
        return
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    del parts
    for word, column in zip(words, columns, strict=True):
        if word[0] == "-":  # the complement reverses integers, and cannot overflow as minus can
            (np.negative if column.dtype.kind == "f" else np.invert)(column, out=column)
    order = np.lexsort(columns[::-1])
    step = max(1, BLOCK // (240 + 4 * longest))
    for start in range(0, len(order), step):
        gather = pipe.source[order[start : start + step]]
        for key in ("tracl", "tracr") if values.renumber else ():
            gather.headers[key] = np.arange(start, start + len(gather)) + 1
        pipe.write(gather)


susort = Filter(
    _sort,
    "cdp -offset < in.su > out.su",
    (
        Parameter("renumber", switch, "0", "1 numbers tracl and tracr anew from 1, as SU does."),
        *READING,
        *WRITING,
    ),
    """
    Each word is a key, by default cdp. A minus before it sorts downwards, and a plus or nothing
    upwards. Equal traces keep their order.
    Only the keys are held in memory. A pipe is first copied to a file in CWP_TMPDIR or TMPDIR.
    """,
    takes_words=True,
)
