"""The 1301 x 450 VTI Marmousi-II of Choi, Seol & Byun (2015), for the benchmarks that use it."""

import os
import sys
from pathlib import Path

import numpy as np

from tamsa import seismic

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("TAMSA_TEST_DATA", ROOT.parent / "shared" / "data"))
MARMOUSI = DATA / "elastic" / "marmousi2"


def marmousi(length=0, tiles=(1, 1)):
    """The model, repeated `tiles` times and smoothed over `length` m."""
    if not MARMOUSI.is_dir():
        sys.exit(f"No Marmousi-II model at {MARMOUSI}: set TAMSA_TEST_DATA.")
    vp, vs, rho = (
        np.tile(np.load(MARMOUSI / f"{name}_6.25m.npy")[900:2201, 16:466], tiles)
        for name in ("vp", "vs", "rho")
    )
    epsilon, delta = (vs > 0) * (0.25e-3 * rho - 0.3), (vs > 0) * (0.125e-3 * rho - 0.1)
    model = seismic.ElasticModel(vp, vs, rho, spacing=6.25, epsilon=epsilon, delta=delta)
    return seismic.smooth(model, length) if length else model
