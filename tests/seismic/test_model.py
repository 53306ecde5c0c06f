import numpy as np
import pytest

import tamsa
from tamsa import seismic


def model(**change):
    given = {"vp": np.full((5, 4), 3000.0), "vs": 1500, "rho": 2000, "spacing": 10}
    return seismic.ElasticModel(**given | change)


def with_one(value, others):
    grid = np.full((5, 4), float(others))
    grid[3, 2] = value
    return grid


def test_tilted_stiffness_is_the_rotated_tensor():
    upright = np.array(model(epsilon=0.3, delta=0.1).stiffness())[:, 0, 0]
    c11, c13, _, c33, _, c55 = upright
    assert (c11 - c33) / (2 * c33) == pytest.approx(0.3)
    assert ((c13 + c55) ** 2 - (c33 - c55) ** 2) / (2 * c33 * (c33 - c55)) == pytest.approx(0.1)

    voigt = np.array([[0, 2], [2, 1]])
    matrix = np.array([[c11, c13, 0], [c13, c33, 0], [0, 0, c55]])
    sin, cos = np.sin(np.radians(35)), np.cos(np.radians(35))
    turn = np.array([[cos, sin], [-sin, cos]])
    c = np.einsum("ia,jb,kc,ld,abcd", *[turn] * 4, matrix[voigt[:, :, None, None], voigt])
    expected = [c[0, 0, 0, 0], c[0, 0, 1, 1], c[0, 0, 0, 1], c[1, 1, 1, 1], c[1, 1, 0, 1]]
    tilted = np.array(model(epsilon=0.3, delta=0.1, tilt=35).stiffness())[:, 0, 0]
    assert tilted == pytest.approx([*expected, c[0, 1, 0, 1]])


def test_any_array_like_is_copied():
    vp = np.asfortranarray(np.arange(3000, 3040, dtype=">i4").reshape(5, 8))[:, ::2]
    made = model(vp=vp, vs=[1400, 1500, 1600, 1700])
    vp[:] = 0
    assert made.vp[1, 1] == 3010
    assert made.vs[4, 3] == 1700


def test_water_is_isotropic():
    assert model(vs=with_one(0, 1500), epsilon=0.2).epsilon[3, 2] == 0
    with pytest.warns(tamsa.TamsaWarning, match="fluid is isotropic"):
        model(vs=with_one(0, 1500), epsilon=np.full((5, 4), 0.2))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vp": with_one(np.nan, 3000), "origin": (100, 0)}, r"vp is NaN at \(130, 20\) m"),
        ({"rho": with_one(-1, 2000)}, r"rho is -1 .* node \[3, 2\]"),
        ({"vs": with_one(3100, 1500)}, r"vs is 3100 m/s but vp is 3000 m/s at \(30, 20\)"),
        ({"delta": with_one(-0.45, 0)}, r"too low .* \(30, 20\)"),
        ({"delta": with_one(0.9, 0)}, r"not physical at \(30, 20\)"),
        ({"vp": np.full((5, 4), 3.0), "vs": 1.5}, "km/s"),
        ({"rho": 2.2}, "g/cm³"),
        ({"rho": with_one(2.2, 1000)}, r"\(30, 20\).* g/cm³"),
        ({"vs": np.ones((4, 5))}, "differ in shape"),
        ({"vp": 3000}, "2-D array"),
        ({"spacing": 0}, "spacing"),
    ],
)
def test_bad_medium_is_named_with_its_place(change, message):
    with pytest.raises(tamsa.InputError, match=message):
        model(**change)
