import numpy as np
from numpy.typing import NDArray

__version__: str

def simd_level() -> str: ...
def simd_levels() -> list[str]: ...

class Separation:
    @staticmethod
    def lowrank(
        symbols: NDArray[np.complex64], weights: NDArray[np.float32], margin: int, threads: int
    ) -> Separation: ...
    @staticmethod
    def filters(
        taps: NDArray[np.complex64], index: NDArray[np.uint32], margin: int, threads: int
    ) -> Separation: ...
    @property
    def nbytes(self) -> int: ...
    def apply(self, w: NDArray[np.float32], out: NDArray[np.float32]) -> None: ...
