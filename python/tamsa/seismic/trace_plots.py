"""Figures of any traces or grid: wiggles, an image and the f-k spectrum.

Each ``draw_`` function fills one Matplotlib axes from an array ``[trace, sample]``.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike, NDArray

from tamsa.arrays import one_of, real_array
from tamsa.errors import InputError
from tamsa.seismic.plots import label_axes, saturation
from tamsa.seismic.spectra import fk_spectrum

KINDS = ("wiggle", "image", "fk")

_MOST_WIGGLES = 120  # more would merge on a panel
_MOST_POINTS = 4000  # along one wiggle
_MISSING = "#f6dcc8"
_TICKS = (1, 2, 2.5, 5, 10)


@dataclass(frozen=True)
class Axis:
    """The traces or the samples of a picture: the first at `start`, and the others `step` apart.

    `values`, if given, are the traces' own uneven ones, and are shown as the ticks' labels.
    """

    name: str
    unit: str = ""
    start: float = 1.0
    step: float = 1.0
    values: NDArray[np.float64] | None = None

    @property
    def label(self) -> str:
        """The name with its unit."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def edges(self, count: int, margin: float = 0.5) -> tuple[float, float]:
        """The places `margin` steps outside the first and the last of `count` points."""
        return self.start - margin * self.step, self.start + (count - 1 + margin) * self.step


def traces_figure(
    samples: ArrayLike,
    across: Axis,
    down: Axis,
    *,
    kinds: Sequence[str] = KINDS,
    spacing: Axis | None = None,
    clip: float | None = None,
    title: str = "",
) -> Figure:
    """Panels of `kinds` side by side. `spacing` is the spectrum's axis, if that is not `across`."""
    values = _rows(samples)
    for kind in kinds:
        one_of("kind", kind, KINDS)
    size, ratio = (5.2 * len(kinds), 7.0), None
    if len(kinds) == 1:
        size = (10.0 if len(values) > 3 else 6.0, 7.0)
    if tuple(kinds) == ("image",) and across.unit == down.unit != "" and across.values is None:
        ratio = abs(down.step * values.shape[1] / (across.step * len(values)))
    if true_aspect := ratio is not None and 0.1 <= ratio <= 2:
        size = (min(11.0, 3 + 6.5 / ratio), min(8.0, 1.4 + 9 * ratio))
    figure = Figure(size, dpi=150, layout="compressed" if true_aspect else "constrained")
    figure.suptitle(title.replace("$", r"\$"), wrap=True)
    for axes, kind in zip(figure.subplots(1, len(kinds), squeeze=False)[0], kinds, strict=True):
        if kind == "wiggle":
            draw_wiggles(axes, values, across, down, clip=clip)
        elif kind == "image":
            draw_amplitudes(axes, values, across, down, clip=clip)
            axes.set_aspect("equal" if true_aspect else "auto")
        else:
            draw_spectrum(axes, values, spacing or across, down)
    return figure


def draw_wiggles(
    axes: Axes,
    samples: ArrayLike,
    across: Axis,
    down: Axis,
    *,
    clip: float | None = None,
    title: str = "Wiggles",
) -> None:
    """Traces as curves whose positive lobes, to the right, are filled. Of many, every nth is drawn.

    The percentile `clip` of the magnitudes swings by one trace spacing, and none by more than two.
    A lone trace is drawn against its values.
    """
    values = _rows(samples)
    if len(values) == 1:
        places, trace = _curve(np.where(np.isfinite(values[0]), values[0], np.float64(np.nan)))
        y = down.start + down.step * places
        axes.plot(trace, y, ".-" if len(y) < 20 else "-", color="black", linewidth=0.6)
        if not _one_signed(values):
            axes.fill_betweenx(y, 0, np.maximum(trace, 0), color="black", linewidth=0)
        axes.set_ylim(down.edges(values.shape[1])[::-1])
        label_axes(axes, title, "Value", down.label)
        axes.ticklabel_format(axis="x", style="sci", scilimits=(-3, 5))
        return
    every = -(-len(values) // _MOST_WIGGLES)
    shown = values[::every].astype(np.float64)
    if _one_signed(shown):  # or velocities would be solid bars
        shown -= shown.mean(axis=1, where=np.isfinite(shown), keepdims=True)
    limit = saturation(shown, clip or (98 if len(shown) > 3 else 100))
    lines, lobes = [], []
    for index, trace in enumerate(np.clip(shown / limit, -2, 2)):
        places, swing = _curve(trace)
        x = across.start + across.step * every * (index + swing)
        base, y = across.start + across.step * every * index, down.start + down.step * places
        lines.append(np.column_stack([x, y]))
        outline = np.column_stack([np.where(swing > 0, x, base), y])
        lobes.append(np.vstack([(base, y[0]), outline, (base, y[-1])]))
    axes.add_collection(PolyCollection(lobes, facecolors="black", linewidths=0), autolim=False)
    width = 0.3 if len(shown) > 30 else 0.6
    axes.add_collection(LineCollection(lines, colors="black", linewidths=width), autolim=False)
    axes.set_xlim(across.edges(len(values), 1.5 * every))
    axes.set_ylim(down.edges(values.shape[1])[::-1])
    _frame(axes, title + f", 1 trace in {every}" * (every > 1), across, down, len(values))


def draw_amplitudes(
    axes: Axes,
    samples: ArrayLike,
    across: Axis,
    down: Axis,
    *,
    clip: float | None = None,
    title: str = "",
) -> None:
    """Traces in grey, positive black, saturated at the percentile `clip` of the magnitudes.

    Values of one sign, such as velocities, are in colour, and by default unclipped.
    """
    values = _rows(samples)
    if _one_signed(values):
        colours, name = "viridis", "Values"
        low, high = np.percentile(values[np.isfinite(values)], [100 - (clip or 100), clip or 100])
    else:
        colours, name, high = "gray_r", "Amplitudes", saturation(values, clip or 98)
        low = -high
    picture = axes.imshow(
        values.T,
        colormaps[colours].with_extremes(bad=_MISSING),
        vmin=min(low, high),
        vmax=max(low, high),
        extent=(*across.edges(len(values)), *down.edges(values.shape[1])[::-1]),
        aspect="auto",
        interpolation="hanning" if colours == "gray_r" and len(values) > 20 else "antialiased",
        interpolation_stage="data",
    )
    _colour_bar(axes, picture, "")
    _frame(axes, title or name, across, down, len(values))


def draw_spectrum(
    axes: Axes,
    samples: ArrayLike,
    across: Axis,
    down: Axis,
    *,
    decibels: float = 60,
    peak: float | None = None,
    highest: float | None = None,
    title: str = "f-k spectrum",
) -> tuple[float, float]:
    """The f-k amplitude spectrum, over a range of `decibels` below `peak`, up to `highest` in Hz.

    By default these are the spectrum's own peak, and where it fades from that range. Both are
    returned, so that other spectra can be drawn to the same scale. See `spectra.fk_spectrum`.
    """
    values = _rows(samples)
    # The sign of k refers to the axis, which may run against the order of the traces.
    ordered = values[::-1] if across.step < 0 else values
    k, f, amplitude = fk_spectrum(ordered, dt=down.step, dx=abs(across.step))
    peak = peak or float(amplitude.max()) or 1.0
    level = 20 * np.log10(np.maximum(amplitude / np.float64(peak), 1e-15))
    if highest is None:
        strong = f[level.max(axis=0) > 10 - decibels]
        highest = min(f[-1], max(1.1 * strong.max(initial=0), f[8])) if strong.size else f[-1]
    dk, df = k[1] - k[0], f[1]
    picture = axes.imshow(
        level.T,
        "magma",
        vmin=-decibels,
        vmax=0,
        extent=(k[0] - dk / 2, k[-1] + dk / 2, -df / 2, f[-1] + df / 2),
        origin="lower",
        aspect="auto",
    )
    axes.set_ylim(0, highest)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=_TICKS))
    _colour_bar(axes, picture, "dB")
    along = "Frequency (Hz)" if down.unit == "s" else f"Frequency (cycles/{down.unit or 'sample'})"
    if down.unit in ("m", "ft"):
        along = f"Vertical wavenumber (cycles/{down.unit})"
    label_axes(axes, title, f"Wavenumber (cycles/{across.unit or 'trace'})", along)
    return peak, highest


def _rows(samples: ArrayLike) -> NDArray[np.float32]:
    values = real_array("samples", samples, np.float32)
    if values.ndim != 2 or not values.size:
        raise InputError(f"samples has shape {values.shape}. Give an array [trace, sample].")
    # Misread samples reach the end of float32, where differences and sums would overflow.
    huge = np.isfinite(values) & (np.abs(values) > 1e37)
    return np.where(huge, np.clip(values, -1e37, 1e37), values) if huge.any() else values


def _one_signed(values: NDArray[np.floating]) -> bool:
    finite = np.isfinite(values)
    signs = (values > 0).any(where=finite), (values < 0).any(where=finite)
    return bool(signs[0] != signs[1] and finite.any(axis=1).all())


def _curve(trace: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Places in samples, and values: few enough to draw, and with the crossings of zero."""
    places = np.arange(len(trace), dtype=np.float64)
    if len(trace) > _MOST_POINTS:  # the extremes of each stretch, so that no peak is lost
        starts = np.arange(0, len(trace), -(-2 * len(trace) // _MOST_POINTS))
        extremes = np.fmin.reduceat(trace, starts), np.fmax.reduceat(trace, starts)
        places, trace = np.repeat(places[starts], 2), np.column_stack(extremes).ravel()
    at = np.flatnonzero(trace[:-1] * trace[1:] < 0)
    zeros = places[at] + (places[at + 1] - places[at]) * trace[at] / (trace[at] - trace[at + 1])
    return np.insert(places, at + 1, zeros), np.insert(trace, at + 1, 0)


def _colour_bar(axes: Axes, picture: AxesImage, label: str) -> None:
    bar = axes.figure.colorbar(picture, ax=axes, label=label, pad=0.02, aspect=35)
    bar.ax.tick_params(labelsize="small")


def _frame(axes: Axes, title: str, across: Axis, down: Axis, count: int) -> None:
    label_axes(axes, title, across.label, down.label)
    if across.values is not None or count < 4:
        ticks = np.arange(0, count, -(-count // 7))
        places = across.start + across.step * ticks
        shown = places if across.values is None else across.values[ticks]
        axes.set_xticks(places, [f"{value:.7g}" for value in shown])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=_TICKS, integer=not across.unit))
