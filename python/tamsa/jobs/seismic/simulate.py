"""``seismic.simulate``: model the shot records of a survey."""

from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from tamsa import parallel, seismic, traces
from tamsa.errors import InputError
from tamsa.jobs.description import Operation, key
from tamsa.jobs.runner import Run
from tamsa.jobs.seismic.sections import (
    FormatSection,
    ModelSection,
    PropagationSection,
    SourceSection,
    describe,
)
from tamsa.jobs.values import OneOrMany, Selection, Series, select, series
from tamsa.seismic.placement import check_inside
from tamsa.seismic.record_headers import check_time_axis, record_gather, write_gathers


class SimulateParameters(ModelSection, SourceSection, PropagationSection, FormatSection):
    """The parameters of ``seismic.simulate``."""

    section: ClassVar[str] = "Survey"

    source_x: Series = key(
        'x of each shot: a number, a list, or a range "first:last:step".', unit="m"
    )
    source_z: Series = key("z of the sources: one for all, or one for each.", unit="m")
    receiver_x: Series | None = key(
        "x of each receiver, for a spread that stays in place.", None, unit="m"
    )
    receiver_offset: Series | None = key(
        "Instead of receiver_x, for a spread that moves: each receiver's x less the source's. "
        "Those beyond the model's sides are left out.",
        None,
        unit="m",
    )
    receiver_z: Series = key("z of the receivers: one for all, or one for each.", unit="m")
    shots: Selection | None = key(
        'Which shots to model, counted from 1: "::8" is every 8th. By default all.', None
    )
    duration: float = key("Length of the records.", unit="s", gt=0)
    sample_interval: float = key("Time between samples.", 0.002, unit="s", gt=0)
    components: Annotated[list[Literal["vx", "vz", "pressure"]], OneOrMany] = key(
        "What to record.", ["vx", "vz", "pressure"], min_length=1
    )
    free_surface: bool = key("The model's top is a free surface, instead of absorbing.", False)

    @model_validator(mode="after")
    def _consistent_survey(self) -> Self:
        self.spread()
        self.numbered_sources()
        check_time_axis(0, self.sample_interval, int(self.duration / self.sample_interval) + 1)
        return self

    def numbered_sources(self) -> dict[int, NDArray[np.float64]]:
        """(x, z) of each chosen shot, by its number."""
        sources = _positions("source_x", self.source_x, "source_z", self.source_z)
        chosen = select("shots", self.shots, range(1, len(sources) + 1))
        return {index + 1: sources[index] for index in chosen}

    def spread(self) -> NDArray[np.float64]:
        """(x, z) of each receiver, or (offset, z) if the spread moves."""
        if self.receiver_x is not None and self.receiver_offset is None:
            return _positions("receiver_x", self.receiver_x, "receiver_z", self.receiver_z)
        if self.receiver_offset is not None and self.receiver_x is None:
            return _positions(
                "receiver_offset", self.receiver_offset, "receiver_z", self.receiver_z
            )
        raise ValueError("Give either receiver_x or receiver_offset.")


def simulate(parameters: SimulateParameters, run: Run) -> None:
    """Model shot records in an isotropic, VTI or TTI elastic medium.

    Writes all shots to records.su or records.segy, with their geometry in the headers. Draws the
    survey in model.png and the middle shot in shot.png.
    """
    sources, spread = parameters.numbered_sources(), parameters.spread()
    numbers = list(sources)

    def shot(number: int) -> seismic.Shot:
        receivers = spread
        if parameters.receiver_offset is not None:
            receivers = spread + np.array([sources[number][0], 0])
            receivers = receivers[
                (model.x[0] <= receivers[:, 0]) & (receivers[:, 0] <= model.x[-1])
            ]
            if not receivers.size:
                raise InputError("All its receivers are beyond the model's sides.")
        return seismic.Shot(sources[number], receivers, wavelet, parameters.source_kind)

    def part(number: int) -> Path:
        return run.folder / f"shot-{number}.su"

    def model_one(index: int) -> None:
        record = seismic.simulate(
            model,
            shot(numbers[index]),
            duration=parameters.duration,
            sample_interval=parameters.sample_interval,
            time_step=parameters.time_step,
            order=parameters.order,
            absorbing=parameters.absorbing,
            free_surface=parameters.free_surface,
            threads=threads,
        )
        kept = {name: getattr(record, name) for name in parameters.components}
        record = seismic.Record(record.shot, record.times, **kept)
        traces.write(part(numbers[index]), record_gather(record, numbers[index]))

    with run.local_step("Reading the model"):
        model, wavelet = parameters.read_model(), parameters.read_wavelet()
        for number in numbers:  # now, rather than after hours of work on the others
            try:
                check_inside(model, shot(number))
            except InputError as error:
                raise InputError(f"Shot {number}: {error}") from None
    threads = parallel.thread_count(parameters.threads, run.comm)
    run.summary |= describe(model) | {"shots": len(numbers), "threads": threads}

    with run.step("Modelling shots") as progress:
        parallel.farm(model_one, len(numbers), comm=run.comm, progress=progress)

    with run.local_step("Writing the records"):
        if run.leader:
            from tamsa.seismic import plots

            middle = numbers[len(numbers) // 2]
            with seismic.RecordFiles(part(middle), wavelet=wavelet) as shown:
                run.draw("shot.png", lambda: plots.record_figure(shown[0]))
            run.draw("model.png", lambda: plots.model_figure(model, [*map(shot, numbers)]))
            target = run.folder / f"records.{parameters.format}"
            write_gathers(target, (_take(part(number)) for number in numbers))


def _take(path: Path) -> traces.Gather:
    gather = traces.read(path, format="su", byteorder="big")
    path.unlink()  # so that the disk never holds the survey twice
    return gather


def _positions(x_name: str, x: Series, z_name: str, z: Series) -> NDArray[np.float64]:
    xs, zs = series(x), series(z)
    if xs.size != zs.size and 1 not in (xs.size, zs.size):
        raise ValueError(
            f"{x_name} has {xs.size} values but {z_name} has {zs.size}. Give as many, or one."
        )
    return np.column_stack(np.broadcast_arrays(xs, zs))


OPERATION = Operation("seismic.simulate", SimulateParameters, simulate)
