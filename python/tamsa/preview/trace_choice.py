"""Choosing the traces to draw, from a file or a pipe of any size, in bounded memory."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from tamsa.errors import InputError
from tamsa.preview.options import View
from tamsa.preview.sections import most_traces, numbers, trace_range, within
from tamsa.preview.trace_axes import along_trace
from tamsa.traces import Block, Gather, TraceFile
from tamsa.traces.fields import field_of

_GATHER_KEYS = ("fldr", "ep", "cdp", "iline", "xline", "sx")
_FEWEST = 8  # traces in an average run of one value, for the runs to count as gathers
_COMPONENTS = range(11, 18)  # the values of trid for the sensors of one receiver
_PATIENCE = 256 << 20  # bytes to search after a gather's latest trace

_Part = tuple[NDArray[np.int64], Gather]


@dataclass(frozen=True)
class Choice:
    """Traces, their indices in the file, and how to tell the user which they are."""

    gather: Gather
    indices: NDArray[np.int64]
    description: str
    thinned: bool = False
    by_default: bool = False
    """Whether some traces were passed over without being asked."""
    model: bool = False
    """Whether the values look like a model's, whatever the headers say."""


def choose(file: TraceFile, view: View) -> Choice:
    """The traces that `view` asks for. By default, all of a grid, and one gather of a survey."""
    asked, wanted = trace_range(view.traces), _conditions(view.gather)
    most, count = most_traces(file.layout.ns), file.layout.count
    if count is not None:
        asked = within(asked, count, file.name)
    blocks, model = file.blocks(), False
    if view.traces is None and not wanted:
        head = _leading(blocks, most + 1)
        blocks = chain(head, blocks)
        if head and not along_trace(head[0][:1].decode(), view.dz).grid:
            typical, keyed = _typical(file, head, most)
            # Recordings swing both ways. SEG-Y models seldom have any other mark.
            samples = typical.gather.samples
            model = not keyed and not (samples < 0).any() and bool(samples.any(axis=1).all())
            if not model:
                return typical
    if count is not None and not wanted:
        rows = asked[:: -(-len(asked) // most)]
        indices = np.array(rows)
        gather, thinned = file[indices], len(rows) < len(asked)
    else:
        indices, gather, thinned = _collect(_matching(file, blocks, asked, wanted), most)
    description = _described(wanted, indices, file.layout.count)
    return Choice(gather, indices, description, thinned, model=model)


def _conditions(text: str | None) -> dict[str, int]:
    wanted = {}
    for item in [] if text is None else text.split(","):
        if not (found := re.fullmatch(r"\s*(\w+)\s*=\s*([-+]?\d{1,18})\s*", item)):
            raise InputError(f"--gather is {text!r}. Give a key and a whole number, as in fldr=3.")
        wanted[field_of(found[1].lower()).name] = int(found[2])
    return wanted


def _described(wanted: dict[str, int], indices: NDArray[np.int64], count: int | None) -> str:
    return ", ".join([*(f"{key}={n}" for key, n in wanted.items()), numbers(indices, count)])


def _leading(blocks: Iterator[Block], count: int) -> list[Block]:
    """The first blocks, until they have `count` traces or, if lengths vary, as many bytes."""
    head, size = [], 0
    for block in blocks:
        head.append(block)
        size += block.records.nbytes
        if block.indices[-1] + 1 >= count or size > count * head[0].records.shape[1]:
            break
    return head


def _typical(file: TraceFile, head: list[Block], most: int) -> tuple[Choice, bool]:
    """The fullest gather among the first traces, or else all of them. Also whether it is one."""
    most = min(most, most_traces(max(block.ns for block in head)))

    def column(key: str) -> NDArray[np.int64]:
        return np.concatenate([block.get(key) for block in head])[:most].astype(np.int64)

    indices, wanted = np.arange(len(column("tracl"))), {}
    for key in _GATHER_KEYS:
        values = column(key)
        edges = np.r_[0, np.flatnonzero(np.diff(values)) + 1, len(values)]
        known = file.layout.format == "segy" or not key.endswith("line")
        if known and 2 <= len(edges) - 1 <= len(values) / _FEWEST:
            run = np.argmax(np.diff(edges))
            indices, wanted = indices[edges[run] : edges[run + 1]], {key: int(values[edges[run]])}
            break
    kinds = column("trid")[indices]
    if len(sensors := [kind for kind in dict.fromkeys(kinds) if kind in _COMPONENTS]) > 1:
        indices, wanted["trid"] = indices[kinds == sensors[0]], int(sensors[0])
    parts = (block[np.isin(block.indices, indices)] for block in head)
    gather = Gather.concatenate([part.decode() for part in parts if len(part)])
    count = file.layout.count
    description = _described(wanted, indices, count)
    return Choice(gather, indices, description, by_default=len(indices) != count), bool(wanted)


def _matching(
    file: TraceFile, blocks: Iterable[Block], asked: range, wanted: dict[str, int]
) -> Iterator[_Part]:
    """The traces in `asked` that have the `wanted` values. There must be some."""
    passed: int | None = None
    spans = dict.fromkeys(wanted, (np.inf, -np.inf))
    for block in blocks:
        at = block.indices.astype(np.int64)
        keep = (at >= asked.start) & (at < asked.stop) & ((at - asked.start) % asked.step == 0)
        for key, value in wanted.items():
            keep &= (values := block.get(key)) == np.int64(value)
            spans[key] = min(spans[key][0], values.min()), max(spans[key][1], values.max())
        if keep.any():
            passed = 0
            yield at[keep], block[keep].decode()
        elif passed is not None and wanted:
            passed += block.records.nbytes
        if at[-1] + 1 >= asked.stop or (passed or 0) > _PATIENCE:
            break
    if passed is None:
        if file.layout.count is not None:
            within(asked, file.layout.count, file.name)
        sought = ", ".join(f"{key}={value}" for key, value in wanted.items())
        found = ", and ".join(f"{key} runs from {a} to {b}" for key, (a, b) in spans.items())
        raise InputError(f"{file.name} has no such trace with {sought}. Its {found}.")


def _collect(parts: Iterable[_Part], most: int) -> tuple[NDArray[np.int64], Gather, bool]:
    """All the traces or, if they prove too many, every 2nd, 4th, ... Also whether they did."""
    indices: list[NDArray[np.int64]] = []
    gathers: list[Gather] = []
    seen, held, every = 0, 0, 1
    for at, gather in parts:
        rows = np.arange(-seen % every, len(at), every)
        seen, held = seen + len(at), held + len(rows)
        most = min(most, most_traces(gather.samples.shape[1]))
        if rows.size:
            indices.append(at[rows])
            gathers.append(gather[rows])
        while held > most:
            indices = [np.concatenate(indices)[::2]]
            gathers = [Gather.concatenate(gathers)[::2].copy()]
            held, every = len(indices[0]), 2 * every
    return np.concatenate(indices), Gather.concatenate(gathers), every > 1
