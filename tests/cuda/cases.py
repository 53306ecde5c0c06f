"""Random problems for each kernel, which any back end can run. No size is a multiple of a block."""

import numpy as np

from tamsa.seismic.devices import choose_backend
from tamsa.seismic.placement import Taps
from tamsa.seismic.scheme import Tables
from tamsa.seismic.separation.filters import Bank
from tamsa.seismic.separation.lowrank import Terms

STEPS, SOURCES, RECEIVERS = 21, 3, 13


def noise(rng, *shape, low=-1.0, high=1.0):
    return rng.uniform(low, high, shape).astype(np.float32)


def tables(shape, order, tilted, surface, layer=5):
    rng, (nx, nz) = np.random.default_rng(1), shape

    def profile(nodes, first):
        depth = np.maximum(first - np.arange(nodes), np.arange(nodes) - (nodes - 2 - layer))
        # Only tilted cases damp along the layer.
        strength = np.array([[0.02], [0.025], [0.003 * tilted], [0.004 * tilted]])
        return (1 - strength * depth.clip(0) * (layer > 0)).astype(np.float32)

    coupling = [noise(rng, *shape) / 10, noise(rng, *shape) / 10, noise(rng, *shape, low=0.9) / 3]
    return Tables(
        derivative=[1.19, -0.08, 0.0096, -0.0007][: order // 2],
        interpolation=[0.6, -0.12, 0.024, -0.0024][: order // 2],
        aspect=0.8,
        grids=[noise(rng, *shape, low=0.3, high=0.4) / weaker for weaker in (1, 1, 1, 3, 1, 3)],
        coupling=coupling if tilted else None,
        profiles=[profile(nx, layer), profile(nz, 0 if surface else layer - 1)],
        keep=0.97,
        # From none, through rows too near the top for the stencil, to the last.
        floor=np.linspace(0, nz - 1, nx).astype(int).tolist(),
        surface=noise(rng, 11, 11) / 50 if surface else None,
    )


def taps(seed, shape, traces, count):
    """Taps all over the grid, of which many share a point."""
    rng = np.random.default_rng(seed)
    points = rng.integers(0, (traces, 5, *shape), (count, 4), np.uint32)
    points[: count // 4, 1:] = points[count // 4 : 2 * (count // 4), 1:]
    return Taps(traces, points, rng.uniform(-1, 1, count))


class Propagation:
    def __init__(self, backend, shape=(21, 43), order=8, tilted=True, surface=True, layer=5):
        self.backend, self.shape = backend, shape
        self.medium = backend.medium(tables(shape, order, tilted, surface, layer))
        self.field = self.medium.wavefield()
        self.sources = self.medium.link(taps(2, shape, SOURCES, 60))
        self.receivers = self.medium.link(taps(3, shape, RECEIVERS, 700))
        self.injected = backend.upload(noise(np.random.default_rng(4), STEPS, SOURCES))

    def advance(self, first, end):
        recorded = self.backend.zeros(end - first, RECEIVERS)
        self.field.advance(self.sources, self.injected[first:end], self.receivers, recorded)
        return self.backend.download(recorded)

    def velocities(self):
        self.field.velocities([0.5, -0.1, 0.05, 0.25], out := self.backend.zeros(2, *self.shape))
        return self.backend.download(out)


def propagation(backend, **options):
    wave = Propagation(backend, **options)
    return wave.advance(0, 8), wave.advance(8, STEPS), wave.velocities()


def correlation(backend, shape=(11, 37)):
    rng = np.random.default_rng(5)
    source, receiver = (backend.upload(noise(rng, 2, *shape)) for _ in range(2))
    backend.correlate(source, receiver, sums := backend.upload(noise(rng, shape[0], 8, shape[1])))
    return [backend.download(sums)]


def lowrank(backend, shape=(21, 43), margin=3, rank=3, parts=2):
    rng = np.random.default_rng(6)
    symbols = noise(rng, rank, 16, 2 * 64).view(np.complex64)
    terms = Terms(symbols, noise(rng, rank, parts, *shape))
    return _separated(backend, backend.lowrank(terms, margin), shape, margin)


def filters(backend, shape=(35, 43), margin=3, size=29):
    rng = np.random.default_rng(7)
    bank = Bank(
        noise(rng, 5, size, 2 * (size // 2 + 1)).view(np.complex64),
        rng.integers(0, 5, shape, np.uint32),
    )
    return _separated(backend, backend.filters(bank, margin), shape, margin)


def _separated(backend, separation, shape, margin):
    """Two fields in turn, so that anything left over from the first would show."""
    rng, out = np.random.default_rng(8), backend.zeros(2, *shape)
    results = []
    for _ in range(2):
        separation.apply(backend.upload(noise(rng, 2, *np.add(shape, 2 * margin))), out)
        results.append(backend.download(out).copy())
    return results


def assert_close(found, expected, tolerance=1e-5):
    """Sums in another order cost a few units of float32's last place in each step."""
    assert (largest := np.abs(expected).max()) > 0
    assert found.shape == expected.shape
    assert np.abs(found - expected).max() < tolerance * largest


def assert_matches_rust(backend, case, **options):
    expected = case(choose_backend("cpu", 1), **options)
    for pair in zip(case(backend, **options), expected, strict=True):
        assert_close(*pair)
