import numpy as np
import pytest

from tamsa import traces


@pytest.fixture(autouse=True)
def shots(tmp_path, monkeypatch):
    """Work in a folder with shots.su: shots 5, 6 and 7, of 20 receivers 25 m apart."""
    monkeypatch.chdir(tmp_path)
    offset = np.tile(100 + 25 * np.arange(20), 3)
    gather = traces.Gather(
        np.random.default_rng(0).normal(size=(60, 50)),
        dt=0.004,
        delrt=100,
        fldr=np.repeat([5, 6, 7], 20),
        offset=offset,
    )
    traces.write("shots.su", gather)
    return gather
