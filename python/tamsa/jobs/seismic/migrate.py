"""``seismic.migrate``: from shot records to PP, PS, SP and SS images."""

from dataclasses import fields
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import ByteSize, model_validator

from tamsa import parallel, seismic, traces
from tamsa.errors import warn
from tamsa.jobs.description import Operation, Parameters, key
from tamsa.jobs.runner import Run
from tamsa.jobs.seismic.costs import cost_lines, model_line
from tamsa.jobs.seismic.sections import (
    FormatSection,
    ModelSection,
    PropagationSection,
    SourceSection,
    describe,
)
from tamsa.jobs.values import InputFiles, Selection, select
from tamsa.seismic import forecast
from tamsa.seismic.devices import choose_backend
from tamsa.seismic.imaging import Imager, Settings
from tamsa.seismic.scheme import undersampling


class ImagingSection(Parameters):
    """How the wavefields become images."""

    section: ClassVar[str] = "Imaging"

    separation: Literal["lowrank", "filters", "helmholtz"] = key(
        "How qP and qS are told apart. helmholtz ignores the anisotropy.", "lowrank"
    )
    mute: bool = key("Remove the direct wave from the records.", True)
    taper: bool = key(
        "Fade the ends of the spread, and the images around receivers and in water above them.",
        True,
    )
    illumination: bool = key("Divide the images by the source illumination.", True)
    backscatter: bool = key("Remove low-wavenumber backscatter from the images.", True)
    polarity: bool = key("Correct the polarity of converted waves, so that shots add up.", True)
    memory: ByteSize | None = key(
        'The most that each process may use, such as "500MB". Less costs time, not accuracy. By '
        "default most of what is free.",
        None,
    )


class MigrateParameters(
    ModelSection, SourceSection, ImagingSection, PropagationSection, FormatSection
):
    """The parameters of ``seismic.migrate``."""

    section: ClassVar[str] = "Records"

    records: InputFiles | None = key(
        "SU or SEG-Y shot records whose trid tells the components apart: 14 for vx, 12 for vz, 11 "
        "for pressure. Names may have wildcards.",
        None,
    )
    vx: InputFiles | None = key("Records of horizontal velocity, whatever their trid.", None)
    vz: InputFiles | None = key("Records of vertical velocity, positive down.", None)
    pressure: InputFiles | None = key("Records of pressure, used if there is no velocity.", None)
    shots: Selection | None = key(
        'Which shots to migrate, by fldr: "::8" is every 8th number. By default all.', None
    )
    source_z: float | None = key("z of all sources, instead of sdepth - selev.", None, unit="m")
    receiver_z: float | None = key("z of all receivers, instead of -gelev.", None, unit="m")

    @model_validator(mode="after")
    def _some_records(self) -> Self:
        if not (self.records or self.vx or self.vz or self.pressure):
            raise ValueError("Name the shot records: records, or else vx and vz, or pressure.")
        return self

    def settings(self) -> Settings:
        """The keys that change the images."""
        steps = {step.name: getattr(self, step.name) for step in fields(seismic.Corrections)}
        return Settings(
            self.separation,
            self.time_step,
            self.order,
            self.absorbing,
            self.aperture,
            seismic.Corrections(**steps),
        )

    def find_records(self, model: seismic.ElasticModel) -> seismic.RecordFiles:
        """The chosen shots: not yet read, but known to lie within `model`."""
        records = seismic.RecordFiles(
            self.records,
            vx=self.vx,
            vz=self.vz,
            pressure=self.pressure,
            wavelet=self.read_wavelet(),
            kind=self.source_kind,
            source_z=self.source_z,
            receiver_z=self.receiver_z,
        )
        records = records.subset(select("shots", self.shots, records.numbers))
        records.check_within(model)
        return records


def migrate(parameters: MigrateParameters, run: Run) -> None:
    """Image shot records by anisotropic elastic reverse-time migration.

    Writes the images pp, ps, sp and ss as SU or SEG-Y and as .npy, and draws them beside the model
    in images.png.
    """
    model, records = _read(parameters, run)
    threads = parallel.thread_count(parameters.threads, run.comm)
    run.summary |= describe(model) | {"shots": len(records), "threads": threads}

    with records, run.step("Migrating shots") as progress:
        images = seismic.migrate(
            model,
            records,
            **vars(parameters.settings()),
            memory=parameters.memory,
            resume=run.saved,
            device=parameters.device,
            threads=threads,
            comm=run.comm,
            progress=progress,
        )

    with run.local_step("Writing the images"):
        if run.leader:
            from tamsa.seismic import plots

            for name in ("pp", "ps", "sp", "ss"):
                image = np.asarray(getattr(images, name), np.float32)
                np.save(run.folder / f"{name}.npy", image)
                path = run.folder / f"{name}.{parameters.format}"
                traces.write_grid(path, image, spacing=model.spacing, origin=model.origin)
            run.draw("images.png", lambda: plots.images_figure(model, images))


def _forecast(parameters: MigrateParameters, run: Run) -> dict[str, str]:
    model, records = _read(parameters, run)
    backend = choose_backend(parameters.device, parameters.threads, run.comm)
    with records, run.local_step("Timing a few steps"):
        record = records[len(records) // 2]
        imager = Imager(model, parameters.settings(), backend, parameters.memory)
        shot = forecast.of_migration(imager, backend, record)
        if coarse := undersampling(model, parameters.order, record.shot):
            warn(coarse)
    return model_line(model) | cost_lines(shot, len(records), backend, run)


def _read(
    parameters: MigrateParameters, run: Run
) -> tuple[seismic.ElasticModel, seismic.RecordFiles]:
    with run.local_step("Reading the model"):
        model = parameters.read_model()
    with run.step("Reading the headers"):
        records = parallel.from_leader(run.comm, lambda: parameters.find_records(model))
    return model, records


OPERATION = Operation("seismic.migrate", MigrateParameters, migrate, _forecast)
