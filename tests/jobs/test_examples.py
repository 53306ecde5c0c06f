from pathlib import Path

import numpy as np
import pytest

from tamsa import jobs
from tamsa.jobs.seismic import demo

MARMOUSI = Path(__file__).parents[2] / "examples" / "marmousi2"


def test_the_marmousi_jobs_give_the_papers_model_and_survey(data, tmp_path):
    folder = data / "elastic" / "marmousi2"
    build = jobs.read_job(
        MARMOUSI / "model.toml", inputs=folder / "original", output=tmp_path / "model"
    )
    jobs.execute(build)

    survey = jobs.read_job(MARMOUSI / "simulate.toml", inputs=tmp_path).parameters
    model = survey.read_model()
    assert (model.spacing, model.origin) == (6.25, (5625, 0))
    for name in ("vp", "vs", "rho"):
        expected = np.load(folder / f"{name}_6.25m.npy")[900:2201, 16:466]
        np.testing.assert_array_equal(getattr(model, name), expected)
    assert model.epsilon.max() == pytest.approx(0.36, abs=0.005)  # as the paper prints them
    assert model.delta.max() == pytest.approx(0.23, abs=0.005)
    assert not model.epsilon[model.fluid].any()

    sources = np.array(list(survey.numbered_sources().values()))
    assert sources.tolist() == [[5737.5 + 125 * shot, 25] for shot in range(64)]
    assert survey.spread().tolist() == [[5737.5 + 12.5 * place, 356.25] for place in range(632)]

    (tmp_path / "survey").mkdir()
    (tmp_path / "survey" / "records.su").touch()
    smooth = jobs.read_job(MARMOUSI / "migrate.toml", inputs=tmp_path).parameters.read_model()
    np.testing.assert_array_equal(smooth.fluid, model.fluid)
    assert np.abs(np.diff(smooth.vp[:, 57:])).max() < 0.2 * np.abs(np.diff(model.vp[:, 57:])).max()


def test_the_demo_images_its_model_and_leaves_a_job_that_runs_again(tmp_path):
    figure = demo.demonstrate(tmp_path / "demo", None, None)
    assert figure.read_bytes().startswith(b"\x89PNG")

    model = demo.gas_field()
    reflectivity = np.gradient(np.log(model.vp * model.rho), axis=1)
    inside = np.s_[60:-60, 40:-20]
    pp = np.load(tmp_path / "demo" / "images" / "pp.npy")
    match = {
        shift: np.corrcoef(np.roll(pp, shift, 1)[inside].ravel(), reflectivity[inside].ravel())[
            0, 1
        ]
        for shift in range(-6, 7)
    }
    assert abs(max(match, key=match.get)) <= 1
    assert max(match.values()) > 0.4  # a band-limited image cannot match spikes much better

    moved = (tmp_path / "demo").rename(tmp_path / "moved")
    record = jobs.execute(jobs.read_job(moved / "job.toml", overrides={"shots": 3}))
    assert record["summary"]["shots"] == 1
