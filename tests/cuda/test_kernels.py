"""Each CUDA kernel against the Rust one."""

import re
from importlib import resources

import numpy as np
import pytest

from tamsa.seismic.devices import choose_backend

from . import cases
from .cases import assert_matches_rust


@pytest.mark.parametrize("order", [2, 4, 8])
@pytest.mark.parametrize("tilted", [False, True])
@pytest.mark.parametrize("surface", [False, True])
def test_every_order_medium_and_boundary_matches_rust(gpu, order, tilted, surface):
    assert_matches_rust(gpu, cases.propagation, order=order, tilted=tilted, surface=surface)


# All layer; the least room between columns; whole tiles; several tiles deep; and no layer.
@pytest.mark.parametrize(
    ("shape", "layer"), [((3, 11), 5), ((9, 28), 2), ((16, 32), 5), ((13, 97), 3), ((17, 33), 0)]
)
def test_grids_of_any_size_match_rust(gpu, shape, layer):
    assert_matches_rust(gpu, cases.propagation, shape=shape, layer=layer)


def test_a_restored_or_reset_wavefield_repeats_itself_exactly(gpu):
    wave = cases.Propagation(gpu)
    early = wave.advance(0, 5)
    wave.field.save(state := gpu.zeros(wave.medium.state_size))
    # After an odd number of steps the emulator runs the threads in the opposite order.
    late = wave.advance(5, 20)
    wave.field.restore(state)
    assert np.array_equal(wave.advance(5, 20), late)
    wave.field.reset()
    assert np.array_equal(wave.advance(0, 5), early)
    assert early.all()


@pytest.mark.parametrize("shape", [(11, 37), (8, 32), (1, 1), (2, 65)])
def test_correlation_matches_rust(gpu, shape):
    assert_matches_rust(gpu, cases.correlation, shape=shape)


@pytest.mark.parametrize(
    ("shape", "margin", "rank", "parts"),
    [((21, 43), 3, 3, 2), ((32, 64), 0, 1, 1), ((2, 5), 9, 2, 1)],
)
def test_lowrank_separation_matches_rust(gpu, shape, margin, rank, parts):
    assert_matches_rust(gpu, cases.lowrank, shape=shape, margin=margin, rank=rank, parts=parts)


@pytest.mark.parametrize(
    ("shape", "margin", "size"),
    [((35, 43), 3, 29), ((32, 32), 0, 3), ((67, 33), 20, 65), ((2, 5), 50, 91)],
)
def test_convolution_matches_rust(gpu, shape, margin, size):
    assert_matches_rust(gpu, cases.filters, shape=shape, margin=margin, size=size)


BARRIERS = [
    pytest.param(file.name, found.span(), id=f"{file.name}-{number}")
    for file in sorted(resources.files("tamsa.seismic.cuda").iterdir(), key=str)
    if file.name.endswith(".cu")
    for number, found in enumerate(re.finditer(r"__syncthreads\(\);", file.read_text()))
]


@pytest.mark.parametrize(("file", "span"), BARRIERS)
def test_removing_any_barrier_spoils_the_result(machine, file, span):
    case = {"propagation.cu": cases.propagation, "filters.cu": cases.filters}[file]
    whole = resources.files("tamsa.seismic.cuda").joinpath(file).read_text()
    machine.edit = lambda code: code[: span[0]] + code[span[1] :] if code == whole else code
    found, expected = (case(choose_backend(device, 1))[-2] for device in ("cuda", "cpu"))
    with pytest.raises(AssertionError):
        cases.assert_close(found, expected)


@pytest.mark.parametrize("tilted", [False, True])
def test_a_medium_knows_its_size_before_it_takes_any_memory(machine, tilted):
    backend = choose_backend("cuda", None)
    medium = backend.medium(cases.tables((70, 90), 8, tilted, surface=True))
    assert machine.used[0] == 0
    field = medium.wavefield()
    assert machine.used[0] == medium.wavefield_nbytes
    nothing = medium.link(cases.taps(0, (70, 90), 1, 0))
    field.advance(nothing, backend.zeros(1, 1), nothing, backend.zeros(1, 1))
    # The rest is the table of tiles without sources.
    assert 0 <= machine.used[0] - medium.wavefield_nbytes - medium.nbytes < 200
