"""The parameters that the seismic operations share."""

from typing import ClassVar, Literal, Self

from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from tamsa import seismic
from tamsa.jobs.description import Parameters, key
from tamsa.jobs.values import FileOrNumber, InputFile
from tamsa.seismic.devices import Device


class ModelSection(Parameters):
    """The earth model. It is scaled, cropped, decimated, given its anisotropy, then smoothed."""

    section: ClassVar[str] = "Model"

    vp: FileOrNumber = key(
        "P velocity along the symmetry axis: a number, or a SEG-Y, SU, .npy or raw float file with "
        "one trace for each x, gzipped or not.",
        unit="m/s",
    )
    vs: FileOrNumber = key("S velocity along the symmetry axis; 0 in water.", unit="m/s")
    rho: FileOrNumber = key("Density.", unit="kg/m³")
    epsilon: FileOrNumber = key("Thomsen's epsilon.", 0.0)
    delta: FileOrNumber = key("Thomsen's delta.", 0.0)
    tilt: FileOrNumber = key("Turn of the symmetry axis from +z towards +x.", 0.0, unit="degrees")
    spacing: PositiveFloat | tuple[PositiveFloat, PositiveFloat] | None = key(
        "Distance between the files' nodes: one number, or dx and dz. By default from the "
        "first file's headers.",
        None,
        unit="m",
    )
    origin: tuple[float, float] | None = key(
        "x and z of the files' first node, before cropping. By default from the first file's "
        "headers, or else 0 and 0.",
        None,
        unit="m",
    )
    shape: tuple[PositiveInt, PositiveInt] | None = key(
        "Nodes along x and along z. Needed for raw files, or if there is no file.", None
    )
    transpose: bool = key("The files have one row for each z, instead of each x.", False)
    byteorder: Literal["little", "big"] | None = key(
        "Byte order of the model files. By default it is detected.", None
    )
    velocity_scale: float = key("Multiplies the vp and vs files: 1000 for km/s.", 1.0, gt=0)
    density_scale: float = key("Multiplies the rho file: 1000 for g/cm³.", 1.0, gt=0)
    crop_x: tuple[float, float] | None = key("The first and last x to keep.", None, unit="m")
    crop_z: tuple[float, float] | None = key("The first and last z to keep.", None, unit="m")
    decimate: PositiveInt | tuple[PositiveInt, PositiveInt] = key(
        "Keep every nth node, from the first that the crop keeps: one number, or for x and z.", 1
    )
    epsilon_from_density: tuple[float, float] | None = key(
        "a and b, to set epsilon = a·rho + b in the solid, with rho in kg/m³.", None
    )
    delta_from_density: tuple[float, float] | None = key("The same for delta.", None)
    smooth: NonNegativeFloat | tuple[NonNegativeFloat, NonNegativeFloat] = key(
        "Standard deviation of a Gaussian that smooths the model last of all, but not across the "
        "sea floor: one number, or for x and z.",
        0.0,
        unit="m",
    )

    @model_validator(mode="after")
    def _one_origin_of_anisotropy(self) -> Self:
        for name in ("epsilon", "delta"):
            if getattr(self, name) and getattr(self, f"{name}_from_density"):
                raise ValueError(f"Give {name} or {name}_from_density, not both.")
        return self

    def read_model(self) -> seismic.ElasticModel:
        """The model that these parameters describe."""
        model = seismic.read_model(
            self.vp,
            self.vs,
            self.rho,
            epsilon=self.epsilon,
            delta=self.delta,
            tilt=self.tilt,
            spacing=self.spacing,
            origin=self.origin,
            storage=seismic.GridStorage(
                shape=self.shape,
                transpose=self.transpose,
                byteorder=self.byteorder,
                velocity_scale=self.velocity_scale,
                density_scale=self.density_scale,
            ),
            window=seismic.GridWindow(x=self.crop_x, z=self.crop_z, decimate=self.decimate),
        )
        if self.epsilon_from_density or self.delta_from_density:
            model = seismic.anisotropy_from_density(
                model, epsilon=self.epsilon_from_density, delta=self.delta_from_density
            )
        return seismic.smooth(model, self.smooth) if self.smooth else model


class SourceSection(Parameters):
    """What each source emits."""

    section: ClassVar[str] = "Source"

    frequency: PositiveFloat | None = key(
        "Peak frequency of a Ricker wavelet. Give this or wavelet.", None, unit="Hz"
    )
    delay: float | None = key(
        "Time of the Ricker wavelet's peak. By default 1.5 / frequency.", None, unit="s"
    )
    wavelet: InputFile | None = key(
        "An SU or SEG-Y file of one trace: the wavelet, timed by its dt and delrt.", None
    )
    source_kind: Literal["pressure", "force_x", "force_z"] = key(
        "An explosion, or a force along x or downward.", "pressure"
    )

    @model_validator(mode="after")
    def _one_wavelet(self) -> Self:
        if (self.frequency is None) == (self.wavelet is None):
            raise ValueError("Give either frequency, for a Ricker wavelet, or a wavelet file.")
        if self.wavelet is not None and self.delay is not None:
            raise ValueError("delay is for a Ricker wavelet. A wavelet file is timed by its delrt.")
        return self

    def read_wavelet(self) -> seismic.Ricker | seismic.Wavelet:
        """The wavelet that these parameters describe."""
        if self.wavelet is not None:
            return seismic.read_wavelet(self.wavelet)
        assert self.frequency is not None
        return seismic.Ricker(self.frequency, self.delay)


class PropagationSection(Parameters):
    """The finite differences."""

    section: ClassVar[str] = "Propagation"

    order: Literal[2, 4, 8] = key("Order of the spatial derivatives.", 8)
    time_step: PositiveFloat | None = key(
        "The finite differences' step. By default it is chosen for you.", None, unit="s"
    )
    absorbing: int = key("Cells of absorbing layer outside each side of the model.", 20, ge=0)
    aperture: NonNegativeFloat | None = key(
        "Confine each shot to this distance on either side of its source and receivers. By default "
        "it covers the whole model.",
        None,
        unit="m",
    )
    device: Device = key("Where to compute. auto takes an NVIDIA GPU if there is one.", "cpu")
    threads: PositiveInt | None = key(
        "Threads for each process. By default TAMSA_THREADS, or its share of the cores.", None
    )


class FormatSection(Parameters):
    """How the results are stored."""

    section: ClassVar[str] = "Output"

    format: Literal["su", "segy"] = key("Format of the trace files that are written.", "su")


def describe(model: seismic.ElasticModel) -> dict[str, list[float]]:
    """The grid, for ``run.json``: a .npy file cannot tell it."""
    return {"shape": [*model.shape], "spacing": [model.dx, model.dz], "origin": [*model.origin]}
