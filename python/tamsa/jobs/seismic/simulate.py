"""``seismic.simulate``: model the shot records of a survey."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from tamsa import parallel, seismic, traces
from tamsa.errors import InputError, warn
from tamsa.jobs.description import Operation, key
from tamsa.jobs.runner import Run
from tamsa.jobs.seismic.costs import cost_lines, model_line
from tamsa.jobs.seismic.sections import (
    FormatSection,
    ModelSection,
    PropagationSection,
    SourceSection,
    describe,
)
from tamsa.jobs.values import OneOrMany, Selection, Series, select, series
from tamsa.seismic import forecast
from tamsa.seismic.devices import choose_backend
from tamsa.seismic.modelling import Simulation, sample_count, shot_scheme
from tamsa.seismic.placement import check_inside
from tamsa.seismic.record_headers import check_time_axis, record_gather, write_gathers
from tamsa.seismic.resume import saving_shot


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
        check_time_axis(0, self.sample_interval, sample_count(self.duration, self.sample_interval))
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
    survey = _Survey(parameters, run)
    numbers = survey.numbers
    threads = parallel.thread_count(parameters.threads, run.comm)
    run.summary |= describe(survey.model) | {"shots": len(numbers), "threads": threads}

    with run.step("Looking for finished shots"):
        folder, sizes = parallel.from_leader(run.comm, lambda: _saved_shots(parameters, run))
    parts = [folder / f"shot-{number}.su" for number in numbers]
    done = set()
    for index, part in enumerate(parts):
        if sizes.get(part.name) == survey.saved_size(numbers[index]):
            done.add(index)
        elif part.name in sizes:
            warn(f"{part} is damaged. That shot will be modelled again.")

    def model_one(index: int, check: Callable[[], None]) -> None:
        record = survey.simulation(numbers[index]).run(lambda *_: check())
        kept = {name: getattr(record, name) for name in parameters.components}
        record = seismic.Record(record.shot, record.times, **kept)
        with saving_shot(parts[index]) as temporary:
            traces.write(temporary, record_gather(record, numbers[index]))

    def middle_record() -> seismic.Record:
        with seismic.RecordFiles(parts[len(parts) // 2], wavelet=survey.wavelet) as records:
            return records[0]

    with run.step("Modelling shots") as progress:
        parallel.farm(model_one, len(numbers), done=done, comm=run.comm, progress=progress)

    with run.local_step("Writing the records"):
        if run.leader:
            from tamsa.seismic import plots

            gathers = (traces.read(part, format="su", byteorder="big") for part in parts)
            write_gathers(run.folder / f"records.{parameters.format}", gathers)
            run.draw("shot.png", lambda: plots.record_figure(middle_record()))
            shots = [*map(survey.shot, numbers)]
            run.draw("model.png", lambda: plots.model_figure(survey.model, shots))


def _forecast(parameters: SimulateParameters, run: Run) -> dict[str, str]:
    survey = _Survey(parameters, run)
    with run.local_step("Timing a few steps"):
        shot = forecast.of_simulation(survey.simulation(survey.numbers[len(survey.numbers) // 2]))
    return model_line(survey.model) | cost_lines(shot, len(survey.numbers), survey.backend, run)


class _Survey:
    """The model and its shots, all checked now rather than after hours of work on the first."""

    def __init__(self, parameters: SimulateParameters, run: Run) -> None:
        self._parameters = parameters
        self._sources, self._spread = parameters.numbered_sources(), parameters.spread()
        self.numbers = list(self._sources)
        with run.local_step("Reading the model"):
            self.model, self.wavelet = parameters.read_model(), parameters.read_wavelet()
            for number in self.numbers:
                try:
                    check_inside(self.model, self.shot(number))
                except InputError as error:
                    raise InputError(f"Shot {number}: {error}") from None
        self.backend = choose_backend(parameters.device, parameters.threads, run.comm)

    def shot(self, number: int) -> seismic.Shot:
        source, receivers, x = self._sources[number], self._spread, self.model.x
        if self._parameters.receiver_offset is not None:
            receivers = receivers + np.array([source[0], 0])
            receivers = receivers[(x[0] <= receivers[:, 0]) & (receivers[:, 0] <= x[-1])]
            if not receivers.size:
                raise InputError("All its receivers are beyond the model's sides.")
        return seismic.Shot(source, receivers, self.wavelet, self._parameters.source_kind)

    def saved_size(self, number: int) -> int:
        """The bytes of a shot as SU, where nothing else would show that traces are missing."""
        p = self._parameters
        count = len(self.shot(number).receivers) * len(set(p.components))
        return count * (240 + 4 * sample_count(p.duration, p.sample_interval))

    def simulation(self, number: int) -> Simulation:
        shot, p = self.shot(number), self._parameters
        scheme = shot_scheme(self.model, shot, p.order, p.absorbing, p.free_surface, p.aperture)
        return Simulation(self.backend, scheme, shot, p.duration, p.sample_interval, p.time_step)


def _saved_shots(parameters: SimulateParameters, run: Run) -> tuple[Path, dict[str, int]]:
    """The folder for the finished shots of just these inputs and keys, and its files' sizes."""
    checksums = {entry["path"]: entry["sha256"] for entry in run.inputs}
    # Leaving out defaults lets a later release add keys and still find these shots.
    values = {
        name: value
        for name, value in parameters
        if name not in ("shots", "format", "device", "threads")
        and value != SimulateParameters.model_fields[name].default
    }
    text = json.dumps(values, sort_keys=True, default=lambda path: checksums[str(path)])
    folder = run.saved / f"v1-{hashlib.sha256(text.encode()).hexdigest()[:32]}"
    if any(part.parent != folder for part in run.saved.glob("*/shot-*.su")):
        warn(f"Shots saved in {run.saved} with other inputs or parameters will not be used.")
    folder.mkdir(parents=True, exist_ok=True)
    return folder, {part.name: part.stat().st_size for part in folder.glob("shot-*.su")}


def _positions(x_name: str, x: Series, z_name: str, z: Series) -> NDArray[np.float64]:
    xs, zs = series(x), series(z)
    if xs.size != zs.size and 1 not in (xs.size, zs.size):
        raise ValueError(
            f"{x_name} has {xs.size} values but {z_name} has {zs.size}. Give as many, or one."
        )
    return np.column_stack(np.broadcast_arrays(xs, zs))


OPERATION = Operation("seismic.simulate", SimulateParameters, simulate, _forecast)
