"""What pictures of traces and of arrays share: a range of traces, a window and a gain."""

from __future__ import annotations

import re
import sys
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from tamsa.arrays import one_of
from tamsa.errors import InputError
from tamsa.preview.options import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from tamsa.seismic.trace_plots import Axis

OPTIONS = ("kind", "traces", "window", "dx", "dz", "clip", "gain", "balance")


def most_traces(ns: int) -> int:
    """How many traces of this length one picture may load: more than it has pixels to show."""
    return min(10_000, max(1, 6_000_000 // max(ns, 1)))


def trace_range(text: str | None) -> range:
    """The indices, from 0, that ``--traces`` asks for. An open end is as good as endless."""
    found = re.fullmatch(
        r"(\d{0,18})(?::(\d{0,18})(?::(\d{0,18}))?)?", "".join((text or ":").split())
    )
    if found is not None:
        first, last, step = found.groups()
        last = first if last is None else last
        asked = range(int(first or 1) - 1, int(last or sys.maxsize), int(step or 1) or -1)
        if asked and asked.start >= 0 and asked.step > 0:
            return asked
    raise InputError(
        f"--traces is {text!r}. Give first:last or first:last:step, ascending and counted from 1."
    )


def within(asked: range, count: int, name: str) -> range:
    """The part of `asked` that a file of `count` traces has, which must not be empty."""
    if count <= asked.start:
        raise InputError(f"{name} has {count} traces, and no trace {asked.start + 1} to draw.")
    return range(asked.start, min(asked.stop, count), asked.step)


@dataclass(frozen=True)
class Section:
    """Samples [trace, sample] and their axes."""

    samples: NDArray[np.float32]
    across: Axis
    down: Axis
    spacing: Axis
    """The step from trace to trace, as the spectrum needs it."""
    grid: bool
    """Whether it is a model or an image, for which wiggles and a spectrum are of little use."""
    thinned: bool
    """Whether traces were left out to save memory, which would alias the spectrum."""

    def figure(self, view: View, title: str) -> Figure:
        """The panels that `view` asks for, or else those that suit the data."""
        from tamsa.seismic.trace_plots import KINDS, traces_figure

        kinds: tuple[str, ...] = KINDS
        if view.kind is not None:
            one_of("--kind", view.kind, KINDS)
            kinds = (view.kind,)
        elif len(self.samples) < 4:
            kinds = ("wiggle",)
        elif self.grid or self.thinned:
            kinds = ("image",)
        if view.kind == "fk" and self.thinned:
            raise InputError(
                f"A spectrum takes at most {most_traces(self.samples.shape[1])} of these traces. "
                "Choose fewer with --traces."
            )
        samples, down = self._windowed(view.window)
        if view.kind is None and samples.shape[1] < 4:
            kinds = tuple(kind for kind in kinds if kind != "fk")
        with np.errstate(all="ignore"):
            if view.gain:
                places = np.abs(down.start + down.step * np.arange(samples.shape[1]))
                samples = samples * (places**view.gain).astype(np.float32)
                title += f", × {down.name.lower()}" + f"^{view.gain:g}" * (view.gain != 1)
            if view.balance:
                finite = np.isfinite(samples)
                power = np.square(samples, dtype=np.float64).sum(axis=1, where=finite)
                rms = np.sqrt(power / finite.sum(axis=1))
                samples = (samples / np.where(rms > 0, rms, 1)[:, np.newaxis]).astype(np.float32)
                title += ", balanced"
        return traces_figure(
            samples,
            self.across,
            down,
            kinds=kinds,
            spacing=self.spacing,
            clip=view.clip,
            title=title,
        )

    def _windowed(self, window: tuple[float, float] | None) -> tuple[NDArray[np.float32], Axis]:
        down, count = self.down, self.samples.shape[1]
        if window is None:
            return self.samples, down
        low, high = ((end - down.start) / down.step for end in window)
        kept = np.flatnonzero((low - 1e-6 <= np.arange(count)) & (np.arange(count) <= high + 1e-6))
        if len(kept) < 2:
            start, end = down.edges(count, 0)
            raise InputError(
                f"--window {window[0]:g} {window[1]:g} holds fewer than 2 samples. "
                f"{down.label} runs from {start:.7g} to {end:.7g}."
            )
        first, stop = int(kept[0]), int(kept[-1]) + 1
        return self.samples[:, first:stop], replace(down, start=down.start + first * down.step)


def numbers(indices: NDArray[np.int64] | range, count: int | None) -> str:
    """Which traces these are, in words."""
    first, last = indices[0] + 1, indices[-1] + 1
    among = "" if count is None else f" of {count}"
    if len(indices) == 1:
        return f"trace {first}{among}"
    if len(indices) == last - first + 1:
        return f"traces {first} to {last}{among}"
    return f"{len(indices)} traces from {first} to {last}{among}"
