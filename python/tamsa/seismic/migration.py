"""Elastic reverse-time migration of many shots."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Literal

import numpy as np

from tamsa import parallel
from tamsa.arrays import one_of, positive, whole
from tamsa.errors import InputError, warn
from tamsa.progress import Progress
from tamsa.seismic import placement
from tamsa.seismic.corrections import Corrections, Image, per_illumination, without_backscatter
from tamsa.seismic.imaging import Imager
from tamsa.seismic.model import ElasticModel
from tamsa.seismic.scheme import Scheme
from tamsa.seismic.separation import Separator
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
    corrections: Corrections = Corrections(),  # noqa: B008 (it is immutable)
    memory: float | None = None,
    device: Literal["cpu"] = "cpu",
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
    corrections
        The steps that make the images ready to read.
    memory
        The most bytes that each rank may allocate. With less than the source wavefield needs, parts
        of it are computed again, and the images are the same. By default, most of what is free.
    device
        Where to compute.
    threads
        Threads for each rank. By default `TAMSA_THREADS`, or the rank's share of the cores.
    comm
        An MPI communicator whose ranks share the shots. All of them get the images.
    progress
        Called with the shots done and their total.
    """
    one_of("device", device, ["cpu"])
    one_of("separation", separation, ["lowrank", "filters", "helmholtz"])
    if isinstance(records, Record):
        records = [records]
    if not hasattr(records, "__getitem__") or not hasattr(records, "__len__"):
        raise InputError(
            f"records must be a sequence such as a list, not {type(records).__name__}."
        )
    if not len(records):
        raise InputError("records is empty: there is nothing to migrate.")
    if not isinstance(corrections, Corrections):
        raise InputError(
            "corrections must be a seismic.Corrections, such as Corrections(mute=False)."
        )
    limit = None if memory is None else int(positive("memory", memory, "bytes"))
    threads = parallel.thread_count(threads, comm)
    budget = partial(_left_over, limit, parallel.available_memory(comm))

    with parallel.collectively(comm):
        scheme = Scheme(model, order, whole("absorbing", absorbing, 1), free_surface=False)
        separator = Separator(model, method=separation, margin=absorbing, threads=threads)
        imager = Imager(scheme, separator, corrections, budget, threads)
    frequencies: list[float] = []
    warned = False

    def migrate_one(index: int) -> None:
        nonlocal warned
        record = records[index]
        if not isinstance(record, Record):
            raise InputError(f"records[{index}] must be a Record, not {type(record).__name__}.")
        dt = scheme.time_step(record.shot, time_step)
        try:
            placement.check_inside(model, record.shot)
            if not warned and (coarse := scheme.undersampling(record.shot)):
                warned = True
                warn(coarse)
            imager.add(record, dt)
        except InputError as error:
            x, z = record.shot.sources[0]
            raise InputError(f"Record {index}, shot at ({x:.10g}, {z:.10g}) m: {error}") from None
        frequencies.append(record.shot.frequency)

    parallel.farm(migrate_one, len(records), comm=comm, progress=progress)
    stacks, frequency = imager.stacks, np.array([sum(frequencies) / len(records)])
    imager.release()
    parallel.sum_over(comm, stacks)
    parallel.sum_over(comm, frequency)
    return _finish(model, stacks, float(frequency[0]), corrections)


def _left_over(limit: int | None, available: int, needed: int, least: int) -> int:
    """The bytes for the source wavefield, when all else takes `needed` and it at `least` that."""
    figure = f"{-(-(needed + least) // 10**6)} MB"
    if limit is not None and limit < needed + least:
        raise InputError(
            f"memory is {limit:,} bytes, but this shot needs at least {figure}. Allow more, or use "
            "a smaller model."
        )
    if available < needed + least:
        raise InputError(
            f"Migrating needs at least {figure} on each rank, but {available // 10**6} MB is free "
            "for each. Use fewer ranks on a node, or a smaller model."
        )
    usable = int(0.8 * available)
    return max(min(usable, limit or usable) - needed, least)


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
