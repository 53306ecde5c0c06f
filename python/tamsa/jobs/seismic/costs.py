"""The lines of a seismic dry run."""

import math

from tamsa.jobs.runner import Run
from tamsa.progress import duration
from tamsa.seismic import ElasticModel
from tamsa.seismic.backend import Backend
from tamsa.seismic.forecast import Forecast


def model_line(model: ElasticModel) -> dict[str, str]:
    """The size and place of the model."""
    return {
        "Model": "{} x {} nodes at {:g} x {:g} m, from ({:.10g}, {:.10g}) m".format(
            *model.shape, model.dx, model.dz, *model.origin
        )
    }


def cost_lines(shot: Forecast, shots: int, backend: Backend, run: Run) -> dict[str, str]:
    """What `shots` like the middle one will take."""
    ranks = 1 if run.comm is None else run.comm.size
    memory = f"{shot.memory / 1e6:.0f} MB, besides about 150 MB for Python"
    if shot.least_memory < 0.8 * shot.memory:
        memory += f"; {math.ceil(shot.least_memory / 1e6)} MB would do, more slowly"
    return {
        "Grid": "{} x {} nodes for the middle shot, with the absorbing layers".format(*shot.grid),
        "Steps": f"{shot.steps} of {shot.time_step * 1e3:.3g} ms",
        "Shots": f"{shots}, on {ranks} rank{'s' * (ranks > 1)}",
        "Device": backend.name,
        "Memory per rank": memory,
        "Estimated time": f"{duration(math.ceil(shots / ranks) * shot.seconds)}, "
        f"at {duration(shot.seconds)} a shot",
    }
