"""Elastic reverse-time migration of many shots."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from tamsa import parallel
from tamsa.arrays import positive
from tamsa.errors import InputError, warn
from tamsa.progress import Progress
from tamsa.seismic.corrections import Corrections, Image, per_illumination, without_backscatter
from tamsa.seismic.devices import Device, choose_backend
from tamsa.seismic.imaging import STACKS, Imager, Settings
from tamsa.seismic.model import ElasticModel
from tamsa.seismic.resume import SavedShots, Stack
from tamsa.seismic.scheme import undersampling
from tamsa.seismic.survey import Record

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


@dataclass(frozen=True, eq=False)
class Images:
    """The four images, each ``[x, z]`` on the model's nodes.

    The first letter is the mode that goes down from the source, and the second the mode that comes
    back. An increase of impedance with depth is a positive, zero-phase peak in all four. In SS it
    turns negative beyond about 25° of incidence, as the reflection coefficient does.
    """

    pp: Image
    ps: Image
    sp: Image
    ss: Image


def migrate(
    model: ElasticModel,
    records: Sequence[Record],
    *,
    separation: Literal["lowrank", "filters", "helmholtz"] = "lowrank",
    time_step: float | None = None,
    order: int = 8,
    absorbing: int = 20,
    aperture: float | None = None,
    corrections: Corrections = Corrections(),  # noqa: B008 (it is immutable)
    memory: float | None = None,
    resume: str | os.PathLike[str] | None = None,
    device: Device = "cpu",
    threads: int | None = None,
    comm: "Intracomm | None" = None,
    progress: Progress | None = None,
) -> Images:
    """Image shot records by anisotropic elastic reverse-time migration (Choi et al. 2015).

    Parameters
    ----------
    model
        The migration model, which should be smooth: see `smooth`.
    records
        The shots. Each is asked for once, by the rank that migrates it, so the sequence may read
        them from a file. vx and vz are used, or the pressure if a record has neither.
    separation
        How qP and qS are told apart: see `Separator`.
    time_step, order, absorbing
        As for `simulate`. All four sides absorb.
    aperture
        Confine each shot to this distance in m on either side of its sources and receivers. Its
        image fades over the outer half. By default each shot covers the whole model.
    corrections
        The steps that make the images ready to read.
    memory
        The most bytes that each rank may allocate. With less than the source wavefield needs, parts
        of it are computed again, and the images are the same. By default, most of what is free.
    resume
        A folder in which to save each shot as it is finished. Shots already there are not migrated
        again, if the model, their records and the settings are the same. It is not emptied.
    device
        "cpu", "cuda", or "auto" for an NVIDIA GPU if there is one and else the CPU.
    threads
        Threads for each rank. By default `TAMSA_THREADS`, or the rank's share of the cores.
    comm
        An MPI communicator whose ranks share the shots. All of them get the images.
    progress
        Called with the shots done and their total.
    """
    settings = Settings(separation, time_step, order, absorbing, aperture, corrections)
    if not isinstance(model, ElasticModel):
        raise InputError(f"model must be an ElasticModel, not {type(model).__name__}.")
    if isinstance(records, Record):
        records = [records]
    if not hasattr(records, "__getitem__") or not hasattr(records, "__len__"):
        raise InputError(
            f"records must be a sequence such as a list, not {type(records).__name__}."
        )
    if not (count := len(records)):
        raise InputError("records is empty: there is nothing to migrate.")
    limit = None if memory is None else int(positive("memory", memory, "bytes"))
    backend = choose_backend(device, threads, comm)

    def read(index: int) -> Record:
        record = records[index]
        if not isinstance(record, Record):
            raise InputError(f"records[{index}] must be a Record, not {type(record).__name__}.")
        return record

    stack = Stack(np.zeros((STACKS, *model.shape)))
    saved = None if resume is None else SavedShots(resume, model, settings)
    done = set() if saved is None else saved.recover(stack, read, count, comm)
    imager, warned = Imager(model, settings, backend, limit), False

    def migrate_one(index: int, check: Callable[[], None]) -> None:
        nonlocal warned
        record = read(index)
        try:
            plan = imager.plan(record)
            if not warned and (coarse := undersampling(model, order, record.shot)):
                warned = True
                warn(coarse)
            imager.add(record, plan, stack.sums, check)
        except InputError as error:
            x, z = record.shot.sources[0]
            raise InputError(f"Record {index}, shot at ({x:.10g}, {z:.10g}) m: {error}") from None
        stack.frequency += record.shot.frequency
        if saved is not None:
            saved.save(stack, index, record)

    parallel.farm(migrate_one, count, done=done, comm=comm, progress=progress)
    imager.release()
    frequency = parallel.sum_over(comm, np.array([stack.frequency / count]))
    return _finish(model, parallel.sum_over(comm, stack.sums), float(frequency[0]), corrections)


def _finish(model: ElasticModel, stacks: Image, frequency: float, steps: Corrections) -> Images:
    # A derivative times the wave's speed is the same for P and S of one amplitude, and leaves no S
    # in a fluid.
    speeds = [model.vp.astype(np.float64), model.vs.astype(np.float64)]
    slowness = [1 / speeds[0], 1 / np.where(model.fluid, speeds[0], speeds[1])]
    images = []
    for which, (down, up) in enumerate([(0, 0), (0, 1), (1, 0), (1, 1)]):
        image = stacks[which] * speeds[down] * speeds[up]
        if steps.illumination:
            energy = stacks[4 + down] * speeds[down] ** 2
            if down:
                # Where the source makes no S, P that leaks into it must not be scaled up.
                energy += 0.1 * stacks[4] * speeds[0] ** 2
            image = per_illumination(image, energy)
        if steps.backscatter:
            wavenumber = 2 * np.pi * frequency * (slowness[down] + slowness[up])
            image = without_backscatter(model, image, wavenumber)
            if which:
                image[model.fluid] = 0
        images.append(image)
    return Images(*images)
