"""What a separator accepts, what it refuses, and how it behaves among threads."""

import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tamsa import InputError
from tamsa.seismic import ElasticModel, Separator

SHAPE = (70, 45)
MODEL = ElasticModel(
    3000, 1500, np.full(SHAPE, 2000), spacing=10, epsilon=np.linspace(0, 0.3, 45), tilt=20
)
W = np.random.default_rng(0).integers(-99, 99, (2, *SHAPE)).astype(np.float32)


@pytest.fixture(scope="module", params=["lowrank", "filters", "helmholtz"])
def separator(request):
    return Separator(MODEL, method=request.param, threads=1)


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda a: a.astype(np.int16),
        lambda a: a.astype(">f4"),
        lambda a: np.repeat(a, 2, axis=1)[:, ::2],
    ],
)
def test_any_array_like_gives_the_same_result(separator, convert):
    wx, wz = convert(W[0].copy()), convert(W[1].copy())
    np.testing.assert_array_equal(separator(wx, wz), separator(*W))
    np.testing.assert_array_equal([wx, wz], W)


@pytest.mark.parametrize("scale", [2.0**-110, 2.0**115])
def test_the_unit_of_the_field_does_not_matter(separator, scale):
    np.testing.assert_allclose(
        np.array(separator(*W * scale), float) / scale, separator(*W), atol=1e-6
    )


def test_silence_gives_silence(separator):
    separator(*W)
    assert not np.any(separator(*0 * W))


def test_apply_gives_the_same_result_without_allocating(separator):
    out = np.full_like(W, np.nan)
    tracemalloc.start()
    separator.apply(W, out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < W.nbytes / 8
    np.testing.assert_array_equal(out, separator(*W))


@pytest.mark.parametrize("threads", [2, 3, 16])
def test_the_thread_count_changes_nothing(separator, threads):
    threaded = Separator(MODEL, method=separator.method, threads=threads)
    np.testing.assert_array_equal(threaded(*W), separator(*W))


def test_threads_can_share_a_separator(separator):
    fields = [np.roll(W, shift, axis=1) for shift in range(32)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda w: separator(*w), fields))
    np.testing.assert_array_equal(found, [separator(*w) for w in fields])


def test_the_smallest_model_works(separator):
    model = ElasticModel(3000, 1500, np.full((2, 2), 2000), spacing=1)
    qp, qs = Separator(model, method=separator.method)([[0, 0], [1, 1]], np.zeros((2, 2)))
    assert (qp[0] > 0).all()
    np.testing.assert_allclose(qs[:, 0], -qs[:, 1], atol=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "fft"}, "method is 'fft'. Choose from 'lowrank', 'filters', 'helmholtz'"),
        ({"tolerance": 0}, "tolerance is 0"),
        ({"tolerance": 5}, "between 0 and 1"),
        ({"tolerance": float("nan")}, "tolerance is nan"),
        ({"filter_size": 64}, "odd"),
        ({"filter_size": 1}, "filter_size is 1"),
        ({"margin": -1}, "margin is -1"),
        ({"threads": 0}, "threads is 0"),
        ({"margin": 10**6}, "Separation with .* needs about .* TB"),
        ({"method": "filters", "filter_size": 200_001}, "bank of .* needs about .* 'lowrank'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        Separator(MODEL, **options)


def test_bad_fields_are_named(separator):
    gap = W[1].copy()
    gap[3, 4] = np.nan
    for wz, message in [
        (W[1].T, r"wz has shape \(45, 70\).*transpose"),
        (gap, r"wz is NaN at node \[3, 4\]"),
        (W[1] * 1j, "wz must be real"),
        (W[1].astype(float) * 1e300, "does not fit in float32"),
    ]:
        with pytest.raises(InputError, match=message):
            separator(W[0], wz)


def test_apply_refuses_arrays_that_it_cannot_use_as_they_are(separator):
    frozen, both = np.empty_like(W), W.copy()
    frozen.flags.writeable = False
    for w, out, message in [
        (W.astype(float), np.empty_like(W), "w must be"),
        (np.asfortranarray(W), np.empty_like(W), "w must be"),
        (W, np.empty((2, 45, 70), np.float32), "out must be"),
        (W, frozen, "writeable"),
        (both, both, "overlap"),
    ]:
        with pytest.raises(InputError, match=message):
            separator.apply(w, out)
