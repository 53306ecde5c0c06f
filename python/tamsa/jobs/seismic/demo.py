"""``tamsa demo seismic``: an ocean-bottom survey over a made-up gas field."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from tamsa import seismic
from tamsa.atomic import replacing
from tamsa.jobs.jobfile import read_job, template
from tamsa.jobs.registry import find_operation
from tamsa.jobs.runner import Watch, execute
from tamsa.parallel import collectively
from tamsa.seismic import plots

if TYPE_CHECKING:
    from mpi4py import MPI

_SPACING = 10.0
_SHAPE = (221, 111)
_SEA_FLOOR = 145.0  # midway between two nodes
_CREST = 1090.0
_GAS_CONTACT = 660.0

# From the top down: the depth of the base away from the fold, vp, vs, rho, epsilon, delta.
_LAYERS = np.array(
    [
        (330, 1950, 1060, 1900, 0.03, 0.01),
        (450, 2150, 1180, 2020, 0.10, 0.04),
        (570, 2350, 1300, 2110, 0.12, 0.05),
        (700, 2600, 1430, 2230, 0.16, 0.09),  # the seal
        (830, 2850, 1620, 2280, 0.05, 0.02),  # the reservoir
        (950, 2650, 1440, 2220, 0.12, 0.06),
        (np.inf, 3000, 1700, 2400, 0.04, 0.02),
    ]
)
_RESERVOIR = 4
_GAS = (2350, 1660, 2120, 0.05, 0.02)
_WATER = (1500, 0, 1020, 0, 0)
# x at 600 m depth, dx/dz along the fault, and the throw of the block above it.
_FAULTS = ((520, -0.55, 50), (1690, 0.55, 55))

# Shots any further apart leave their wide-angle noise as stripes in the shallow image.
_SURVEY = {"source_x": "240:1960:40", "source_z": 10.0}
_SPREAD = {"receiver_offset": "-1000:1000:20", "receiver_z": 150.0}
_FREQUENCY = 12.5


def demonstrate(folder: Path, comm: MPI.Intracomm | None, watch: Watch | None) -> Path:
    """Write the model and two job files into `folder`, run them, and return the figure's path."""
    leader = comm is None or comm.rank == 0
    model = gas_field()
    shared = {name: f"model/{name}.su" for name in ("vp", "vs", "rho", "epsilon", "delta")} | {
        "frequency": _FREQUENCY,
        "absorbing": 12,
    }
    recording = {"duration": 1.4, "sample_interval": 0.004, "components": ["vx", "vz"]}
    jobs: dict[str, tuple[str, dict[str, Any]]] = {
        "simulate.toml": ("seismic.simulate", {"output": "survey"} | _SURVEY | _SPREAD | recording),
        "job.toml": (
            "seismic.migrate",
            {"output": "images", "records": "survey/records.su", "smooth": 40.0},
        ),
    }
    with collectively(comm):
        if leader:
            seismic.write_model(folder / "model", model)
            for name, (operation, values) in jobs.items():
                with replacing(folder / name) as temporary:
                    text = template(find_operation(operation), shared | values)
                    Path(temporary).write_text(text, encoding="utf-8")
    for name in jobs:
        with collectively(comm):
            job = read_job(folder / name)
        execute(job, comm=comm, watch=watch)
    with collectively(comm):
        if leader:
            with replacing(folder / "demo.png") as temporary:
                _figure(model, folder).savefig(temporary)
    return folder / "demo.png"


def gas_field() -> seismic.ElasticModel:
    """VTI layers under water, folded into an anticline between two faults, with gas on top."""
    # Each cell is the mean of several thin ones, as steps in the layers would scatter.
    fine = 5
    x = _SPACING * np.arange(_SHAPE[0])[:, None]
    z = _SPACING * ((np.arange(fine * _SHAPE[1]) + 0.5) / fine - 0.5)
    growth = np.clip((z - _SEA_FLOOR) / 400, 0, 1)
    level = z + growth * (140 * np.exp(-(((x - _CREST) / 400) ** 2)) - 0.025 * (x - _CREST))
    for position, slope, throw in _FAULTS:
        beyond = np.sign(slope) * (x - position - slope * (z - 600)) / _SPACING
        level -= throw * np.sqrt(growth) * np.clip(beyond + 0.5, 0, 1)
    layer = np.searchsorted(_LAYERS[:, 0], level)
    rock = _LAYERS[layer, 1:]
    rock[(layer == _RESERVOIR) & (z < _GAS_CONTACT)] = _GAS
    cells = rock.reshape(*_SHAPE, fine, -1).mean(axis=2)
    cells[:, _SPACING * np.arange(_SHAPE[1]) < _SEA_FLOOR] = _WATER
    vp, vs, rho, epsilon, delta = np.moveaxis(cells, -1, 0)
    return seismic.ElasticModel(vp, vs, rho, spacing=_SPACING, epsilon=epsilon, delta=delta)


def _figure(model: seismic.ElasticModel, folder: Path) -> Figure:
    wavelet = seismic.Ricker(_FREQUENCY)
    with seismic.RecordFiles(folder / "survey" / "records.su", wavelet=wavelet) as records:
        shots, record = [each.shot for each in records], records[len(records) // 2]
    figure, (earth, gather, pp, ps) = plots.sections(
        model,
        4,
        "Elastic reverse-time migration of an ocean-bottom survey over a VTI gas field: "
        f"{len(shots)} shots at {_FREQUENCY:g} Hz",
    )
    plots.draw_property(earth, model, "vp", title="True model: P velocity")
    plots.draw_survey(earth, shots)
    earth.text(_CREST, _GAS_CONTACT - 40, "gas", color="white", ha="center", va="center")
    plots.draw_record(gather, record, "vz", title="The middle shot: vertical velocity × time")
    for axes, name, title in (
        (pp, "pp", "PP image: the gas is a bright spot with a flat base"),
        (ps, "ps", "PS image: converted waves are shorter, and resolve more"),
    ):
        plots.draw_image(axes, model, np.load(folder / "images" / f"{name}.npy"), title)
    return figure
