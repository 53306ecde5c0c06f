"""The whole wavefield of a shot at one instant."""

import math

import numpy as np
from numpy.typing import NDArray

from tamsa.arrays import finite
from tamsa.errors import InputError
from tamsa.seismic.devices import Device, choose_backend
from tamsa.seismic.model import ElasticModel
from tamsa.seismic.modelling import shot_scheme, stretches
from tamsa.seismic.propagation import Wave, shot_drive
from tamsa.seismic.survey import Shot

# In radians, at the dominant frequency.
_PHASE_ERROR = 0.003


def snapshot(
    model: ElasticModel,
    shot: Shot,
    time: float,
    *,
    order: int = 8,
    absorbing: int = 20,
    free_surface: bool = False,
    device: Device = "cpu",
    threads: int | None = None,
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """vx and vz in m/s on the model's nodes, ``[x, z]``, at `time` in s.

    The other arguments are as for `simulate`, and the receivers are not used. Values within four
    nodes of a free surface or the sea floor are interpolated across it, and only indicative.
    """
    backend = choose_backend(device, threads)
    scheme = shot_scheme(model, shot, order, absorbing, free_surface, None)
    if (duration := finite("time", time, "s") - shot.start) <= 0:
        raise InputError(f"time is {time:g} s, but the wavelet starts at {shot.start:g} s.")
    # One instant cannot be freed of time dispersion as a record can, so the step must bound it.
    accurate = math.sqrt(24 * _PHASE_ERROR / duration / (2 * math.pi * shot.frequency) ** 3)
    steps = math.ceil(duration / min(scheme.time_step(shot, None), accurate) + 0.5)
    dt = duration / (steps - 0.5)  # the velocities are half a step behind

    wave = Wave(backend, backend.medium(scheme.tables(dt, shot.frequency)), dt)
    wave.start(shot_drive(scheme, shot, dt, steps))
    for step in stretches(scheme, steps):
        wave.advance_to(step)
    wave.velocities(velocities := backend.zeros(2, *scheme.shape))
    (left, top), (nx, nz) = scheme.corner, model.shape
    vx, vz = backend.download(velocities)[:, left : left + nx, top : top + nz] * wave.scale
    return vx, vz
