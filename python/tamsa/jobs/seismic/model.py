"""``seismic.model``: prepare an earth model once, for other jobs to use."""

from tamsa import seismic
from tamsa.jobs.description import Operation
from tamsa.jobs.runner import Run
from tamsa.jobs.seismic.costs import model_line
from tamsa.jobs.seismic.sections import FormatSection, ModelSection, describe


class ModelParameters(ModelSection, FormatSection):
    """The parameters of ``seismic.model``."""


def build(parameters: ModelParameters, run: Run) -> None:
    """Scale, crop, decimate and smooth an elastic model, and derive its anisotropy.

    Writes vp, vs, rho, epsilon, delta and tilt in SI units, as SU or SEG-Y and as .npy, and draws
    them in model.png.
    """
    from tamsa.seismic import plots

    with run.local_step("Building the model"):
        if run.leader:
            model = parameters.read_model()
            run.summary |= describe(model)
            for format in (parameters.format, "npy"):
                seismic.write_model(run.folder, model, format=format)
            run.draw("model.png", lambda: plots.model_figure(model))


def _forecast(parameters: ModelParameters, run: Run) -> dict[str, str]:
    with run.local_step("Building the model"):
        return model_line(parameters.read_model())


OPERATION = Operation("seismic.model", ModelParameters, build, _forecast)
