"""Figures of models, shot records and images.

Each ``draw_`` function fills one Matplotlib axes, and each ``_figure`` function returns a whole
figure, ready for ``savefig``. None needs a display.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from tamsa.arrays import one_of
from tamsa.errors import InputError
from tamsa.seismic.model import ElasticModel
from tamsa.seismic.survey import COMPONENTS, Record, Shot

if TYPE_CHECKING:
    from tamsa.seismic.migration import Images

_PROPERTIES = {
    "vp": ("P velocity", "m/s", "viridis"),
    "vs": ("S velocity", "m/s", "viridis"),
    "rho": ("Density", "kg/m³", "cividis"),
    "epsilon": ("Thomsen ε", "", "magma"),
    "delta": ("Thomsen δ", "", "magma"),
    "tilt": ("Tilt", "degrees", "coolwarm"),
}
_COMPONENTS = {"vx": "Horizontal velocity", "vz": "Vertical velocity", "pressure": "Pressure"}
_WATER = "#dcecf7"
_DPI = 150


def model_figure(model: ElasticModel, shots: Sequence[Shot] = ()) -> Figure:
    """The model's properties, but for those that are 0 everywhere, with any `shots` on vp."""
    names = [name for name in _PROPERTIES if getattr(model, name).any()]
    figure, panels = sections(model, len(names))
    for axes, name in zip(panels, names, strict=True):
        draw_property(axes, model, name)
    draw_survey(panels[0], shots)
    return figure


def images_figure(model: ElasticModel, images: Images) -> Figure:
    """The four images, beside the velocities of `model`."""
    figure, panels = sections(model, 6)
    for axes, name in zip(panels[:2], ("vp", "vs"), strict=True):
        draw_property(axes, model, name, title=f"Migration model: {_PROPERTIES[name][0]}")
    for axes, name in zip(panels[2:], ("pp", "ps", "sp", "ss"), strict=True):
        draw_image(axes, model, getattr(images, name), f"{name.upper()} image")
    return figure


def record_figure(record: Record) -> Figure:
    """The components of one shot, side by side."""
    names = [name for name in COMPONENTS if getattr(record, name) is not None]
    title = "Shot at ({:.10g}, {:.10g}) m".format(*record.shot.sources[0])
    figure, panels = _panels(len(names), len(names), (4.4, 5.6), right=0.3, title=title)
    for axes, name in zip(panels, names, strict=True):
        draw_record(axes, record, name)
    return figure


def sections(model: ElasticModel, count: int, title: str = "") -> tuple[Figure, list[Axes]]:
    """A figure with `count` axes, in two columns unless they are few, sized for the model."""
    left, right, bottom, top = _extent(model)
    ratio = (bottom - top) / (right - left)
    columns = 1 if count == 1 or (count == 3 and ratio < 0.6) else 2
    width = min(7.0, 4.0 / ratio)
    size = max(width, 1.5), max(width * ratio, 0.5)
    return _panels(count, columns, size, right=1.0, title=title)


def draw_property(axes: Axes, model: ElasticModel, name: str = "vp", *, title: str = "") -> None:
    """One of vp, vs, rho, epsilon, delta and tilt, at true aspect, with a colour bar.

    Uniform water is pale blue, which leaves the whole colour scale to the rock.
    """
    one_of("name", name, _PROPERTIES)
    quantity, unit, colours = _PROPERTIES[name]
    grid, fluid = getattr(model, name), model.fluid
    if fluid.any() and not fluid.all() and not np.ptp(grid[fluid]):
        grid = np.where(fluid, np.nan, grid)
    scale = colormaps[colours].with_extremes(bad=_WATER)
    picture = axes.imshow(grid.T, scale, extent=_extent(model), interpolation_stage="rgba")
    bar = axes.figure.colorbar(picture, axes.inset_axes((1.015, 0, 0.022, 1)), label=unit)
    bar.ax.tick_params(labelsize="small")
    label_axes(axes, title or quantity, "x (m)", "Depth (m)")


def draw_image(
    axes: Axes, model: ElasticModel, image: ArrayLike, title: str = "", *, clip: float = 99
) -> None:
    """An ``[x, z]`` image at true aspect, positive black, saturated at the percentile `clip`.

    The percentile is that of the rock alone, where the model has any.
    """
    values = np.asarray(image)
    limit = saturation(values if model.fluid.all() else values[~model.fluid], clip)
    axes.imshow(
        values.T, "gray_r", vmin=-limit, vmax=limit, extent=_extent(model), interpolation="lanczos"
    )
    label_axes(axes, title, "x (m)", "Depth (m)")


def draw_record(
    axes: Axes, record: Record, component: str = "vz", *, title: str = "", clip: float = 92
) -> None:
    """One component, gained in proportion to time and saturated at the percentile `clip`."""
    one_of("component", component, COMPONENTS)
    if (traces := getattr(record, component)) is None:
        raise InputError(f"The record has no {component}.")
    traces = traces * np.maximum(record.times - record.shot.start, 0)
    label, first, step = _receiver_axis(record.shot.receivers)
    half, limit = record.sample_interval / 2, saturation(traces, clip)
    across = (first - step / 2, first + step * (len(traces) - 0.5))
    axes.imshow(
        traces.T,
        "gray_r",
        vmin=-limit,
        vmax=limit,
        extent=(*across, record.times[-1] + half, record.times[0] - half),
        aspect="auto",
        interpolation="lanczos",
    )
    label_axes(axes, title or f"{_COMPONENTS[component]} × time", label, "Time (s)")


def draw_survey(axes: Axes, shots: Sequence[Shot]) -> None:
    """Mark all the sources and receivers on a section."""
    if not shots:
        return
    axes.set_autoscale_on(False)
    receivers = np.unique(np.concatenate([shot.receivers for shot in shots]), axis=0)
    sources = np.concatenate([shot.sources for shot in shots])
    axes.plot(*receivers.T, ".", color="#f39c12", markersize=2.5, label="receivers")
    axes.plot(*sources.T, "*", color="#d62718", markersize=7, mew=0, clip_on=False, label="sources")
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=2,
        frameon=False,
        fontsize="small",
        borderaxespad=0,
        handletextpad=0.1,
    )


def _panels(
    count: int, columns: int, size: tuple[float, float], *, right: float, title: str
) -> tuple[Figure, list[Axes]]:
    """Axes of `size` in inches, each with room to its `right`, under any `title`."""
    # Matplotlib's layout engines would double the time that a figure takes.
    left, below, above, heading = 0.8, 0.58, 0.37, 0.45 if title else 0.05
    rows, across, down = -(-count // columns), left + size[0] + right, above + size[1] + below
    width, height = columns * across, rows * down + heading
    figure = Figure((width, height), dpi=_DPI)
    if title:
        figure.suptitle(title, y=1 - 0.15 / height, fontsize="x-large")
    panels = []
    for row, column in (divmod(index, columns) for index in range(count)):
        x, y = column * across + left, (rows - 1 - row) * down + below
        panels.append(figure.add_axes((x / width, y / height, size[0] / width, size[1] / height)))
    return figure, panels


def _extent(model: ElasticModel) -> tuple[float, float, float, float]:
    x, z, dx, dz = model.x, model.z, model.dx, model.dz
    return x[0] - dx / 2, x[-1] + dx / 2, z[-1] + dz / 2, z[0] - dz / 2


def saturation(values: NDArray[np.floating], clip: float) -> float:
    """A percentile of the magnitudes, among those that are not as good as nothing."""
    sizes = np.abs(values[np.isfinite(values)])
    live = sizes[sizes > 1e-6 * sizes.max(initial=0)]
    return float(np.percentile(live, clip)) if live.size else 1.0


def _receiver_axis(receivers: NDArray[np.float64]) -> tuple[str, float, float]:
    """The label, first value and step of a coordinate along which the receivers are even."""
    for label, values in zip(("Receiver x (m)", "Receiver depth (m)"), receivers.T, strict=True):
        steps = np.diff(values)
        if steps.size and np.ptp(steps) < 0.1 * abs(steps.mean()):
            return label, float(values[0]), float(steps.mean())
    return "Receiver", 1, 1


def label_axes(axes: Axes, title: str, across: str, down: str) -> None:
    """Give a panel its title and the names of its axes, in the style of all figures."""
    axes.set_title(title, loc="left", fontweight="bold", fontsize="medium")
    axes.set(xlabel=across, ylabel=down)
    axes.tick_params(labelsize="small")
    axes.ticklabel_format(useOffset=False, style="plain")
