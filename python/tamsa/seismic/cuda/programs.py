"""The .cu files, and the sizes that they share with the code that launches them."""

from importlib import resources
from typing import NamedTuple

from tamsa.errors import InputError

HALO = 4
"""The reach of the longest stencil."""
TILE_X, TILE_Z = 8, 32
BLOCK = (TILE_Z, TILE_X)
"""The threads of most kernels: one for each cell of a tile, with a warp along z."""

SIDE, RUN = 32, 4
# These divide the 65 x 33 taps of the default filter.
PATCH_X, PATCH_Z = 13, 11

_MOST_BLOCKS = 65535  # along the second axis of a launch


class Program(NamedTuple):
    """A file, and how to compile it."""

    file: str
    options: tuple[str, ...]

    def source(self) -> str:
        return resources.files(__package__).joinpath(self.file).read_text("ascii")


def _program(file: str, **macros: int) -> Program:
    return Program(file, ("--std=c++17", *(f"-D{name}={value}" for name, value in macros.items())))


PROPAGATION = {
    radius: _program("propagation.cu", RADIUS=radius, HALO=HALO, TILE_X=TILE_X, TILE_Z=TILE_Z)
    for radius in (1, 2, 4)
}
IMAGING = _program("imaging.cu", TILE_X=TILE_X, TILE_Z=TILE_Z)
LOWRANK = _program("lowrank.cu", TILE_X=TILE_X, TILE_Z=TILE_Z)
FILTERS = _program("filters.cu", SIDE=SIDE, RUN=RUN, PATCH_X=PATCH_X, PATCH_Z=PATCH_Z)


def tiles(nx: int, nz: int, width: int = TILE_X, height: int = TILE_Z) -> tuple[int, int]:
    """The blocks that cover a grid, along z and along x."""
    if nx > _MOST_BLOCKS * width:
        raise InputError(
            f"The grid is {nx} nodes wide, and a GPU takes at most {_MOST_BLOCKS * width}. "
            "Limit the aperture, or use the CPU."
        )
    return -(-nz // height), -(-nx // width)
