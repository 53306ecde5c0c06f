"""SU and SEG-Y files: recordings, and depth grids."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from tamsa import traces
from tamsa.errors import FormatError, InputError, warn
from tamsa.preview import sections
from tamsa.preview.options import View
from tamsa.preview.registry import Fact, Format, Source
from tamsa.preview.statistics import Statistics
from tamsa.preview.trace_axes import across_traces, along_trace, su_axis
from tamsa.preview.trace_choice import choose
from tamsa.traces.fields import SEGY_FIELDS, SU_FIELDS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WHOLE = 256 << 20  # bytes of a file that are all read to describe it
_PLACES = 256  # where a larger one is read
_PART = 1 << 18  # bytes at each place

# The library's advice names its own arguments, for which there are flags here.
_FLAGS = {
    "salvage=True": "--salvage",
    'byteorder="big" or byteorder="little"': "--byteorder big or little",
    "give ns=": "give --ns",
    "give sample_format=": "give --sample-format",
    "code at byte 3224.": "code at byte 3224. Nor is it another format that tamsa knows.",
}


@contextmanager
def _opened(source: Source, dtype: Any) -> Iterator[traces.TraceFile]:
    reading = source.reading
    try:
        with traces.open(
            source.path or "-",
            byteorder=reading.byteorder,
            ns=reading.ns,
            sample_format=reading.sample_format,
            salvage=bool(reading.salvage),
            dtype=dtype,
        ) as file:
            yield file
    except FormatError as error:
        message = re.sub("|".join(map(re.escape, _FLAGS)), lambda old: _FLAGS[old[0]], str(error))
        if "neither SU" in message and source.suffix not in (".su", ".segy", ".sgy"):
            message += " For a grid of raw floats, give --shape."
        raise FormatError(message) from None


def _parts(file: traces.TraceFile) -> Iterator[traces.Gather]:
    """All the traces, or those at even places in a large file, its two ends among them."""
    count, size = file.layout.count, 240 + 4 * file.layout.ns
    if count is None or count * size <= _WHOLE:
        yield from (block.decode(np.float64) for block in file.blocks(4 << 20))
        return
    length = max(1, _PART // size)
    for first in np.unique(np.linspace(0, count - length, _PLACES).astype(np.int64)):
        yield file[first : first + length]


def _facts(source: Source) -> Iterator[Fact]:
    statistics, seen, dead, first = Statistics(), 0, 0, None
    spans: dict[str, list[Any]] = {}
    with _opened(source, np.float64) as file:
        layout = file.layout
        keys = list(SU_FIELDS)
        if layout.format == "segy":
            keys = [key for key in keys if SU_FIELDS[key].byte <= 180] + list(SEGY_FIELDS)
        for part in _parts(file):
            first = part[:1].copy() if first is None else first
            lengths = part.lengths
            stored = np.arange(part.samples.shape[1]) < lengths[:, np.newaxis]
            statistics.add(part.samples if stored.all() else part.samples[stored])
            seen += len(part)
            dead += int((~part.samples.any(axis=1, where=stored)).sum())
            for key, values in [("", lengths), *((key, part.get(key)) for key in keys)]:
                span = [*spans.get(key, []), values.min(), values.max()]
                spans[key] = [min(span), max(span)]

    name = f"SEG-Y revision {layout.revision}" if layout.format == "segy" else "Seismic Unix"
    order = f"{layout.byteorder}-endian" + " (XDR)" * (
        (layout.format, layout.byteorder) == ("su", "big")
    )
    yield "Format", f"{name}, {order}, {layout.sample_format}"
    yield "Traces", str(layout.count)
    if first is not None:
        shortest, longest = spans.pop("")
        yield "Samples", f"{_span(shortest, longest)} in each trace"
        yield from _axes(first, longest, layout.count or 0)
        if seen != layout.count:
            yield "Sampled", f"values and headers are those of {seen} traces, spread over the file"
        yield "Values", f"{statistics}" + f"\ntraces that are all 0: {dead}" * (dead > 0)
        used = [f"{key:8}{_span(*span)}" for key, span in spans.items() if any(span)]
        yield "Headers", "\n".join(used) or "all 0"
    if layout.format == "segy":
        yield from _segy_facts(layout)


def _span(least: Any, most: Any) -> str:
    return str(least) if least == most else f"{least!s} to {most!s}"


def _axes(first: traces.Gather, ns: int, count: int) -> Iterator[Fact]:
    name, unit, start, step, _ = along_trace(first)
    if name == "Sample":
        yield "Interval", "not given"
        return

    def extent(start: float, step: float, count: int) -> str:
        return f"{start:.7g} to {start + step * (count - 1):.7g} {unit}, every {step:.7g} {unit}"

    yield name, extent(start, step, ns)
    if name == "Depth" and (across := su_axis(first, 2)):
        yield "x", extent(*across, count)


def _segy_facts(layout: traces.Layout) -> Iterator[Fact]:
    used = [f"{key}={value}" for key, value in layout.binary.items() if value]
    yield "Binary", "\n".join(" ".join(used[at : at + 6]) for at in range(0, len(used), 6))
    extras = {
        "tape label": int(bool(layout.label)),
        "extended text headers": len(layout.extended_text),
        "extensions of each trace header": layout.extensions,
        "bytes of trailer": len(layout.trailer),
    }
    if any(extras.values()):
        yield "Also", "\n".join(f"{what}: {count}" for what, count in extras.items() if count)
    lines = [line for line in layout.text.splitlines() if not re.fullmatch(r"C?[\s\d]*", line)]
    yield "Text", "\n".join(lines) or "blank"


def _draw(source: Source, view: View) -> tuple[Figure, str]:
    from tamsa.seismic.trace_plots import Axis

    with _opened(source, np.float32) as file:
        if not file:
            raise InputError(f"{source.name} has no traces to draw.")
        choice = choose(file, view)
    gather = choice.gather
    sampling = along_trace(gather, view.dz)
    down, grid = Axis(*sampling[:4]), sampling.grid or choice.model
    if not grid and (np.ptp(gather.scaled("delrt")) or np.ptp(gather.get("dt"))):
        warn("The traces differ in delrt or dt. All are drawn with those of the first.")
    across, spacing = across_traces(gather, choice.indices, sampling, view.axis, view.dx)
    section = sections.Section(gather.samples, across, down, spacing, grid, choice.thinned)
    advice = " Choose others with --gather KEY=VALUE or --traces FIRST:LAST." * choice.by_default
    if choice.model and not sampling.grid:
        advice += " If this is a depth model, give its steps with --dx and --dz."
    figure = section.figure(view, f"{source.title}: {choice.description}")
    return figure, f"Drew {choice.description}.{advice}"


_OPTIONS = (*sections.OPTIONS, "gather", "axis", "byteorder", "ns", "sample_format", "salvage")

FORMAT = Format("taken for SU or SEG-Y", lambda _: True, _facts, _draw, _OPTIONS)
