"""The arrays that the codecs fill, and the gather that is made of them."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tamsa.errors import InputError, warn
from tamsa.traces.fields import EXACT_TYPES, native_type
from tamsa.traces.gather import Gather, sample_type
from tamsa.traces.headers import from_bytes
from tamsa.traces.layout import Layout


def type_to_read(dtype: DTypeLike | None, layout: Layout) -> np.dtype[Any]:
    """The type that samples are to have. None gives the smallest that loses nothing."""
    exact = np.dtype(EXACT_TYPES[layout.sample_format])
    wanted = exact if dtype is None else sample_type(dtype)
    if wanted.kind != "f" and not np.can_cast(exact, wanted):
        raise InputError(
            f"dtype {wanted} cannot hold {layout.sample_format} samples. Use {exact}, or a float."
        )
    return wanted


def check_memory(name: str, size: int, held: int = 0) -> None:
    """Refuse `size` more bytes for a file if they do not fit. Small files are not worth a look."""
    if size + held > 1 << 30:
        from tamsa.parallel import require_memory

        require_memory(size, f"Reading so much of {name} at once")


class Rows:
    """Room for `count` traces of up to `width` samples."""

    def __init__(
        self, layout: Layout, count: int, width: int, dtype: np.dtype[Any], name: str
    ) -> None:
        self.layout, self.dtype, self.name = layout, dtype, name
        self.headers = np.empty((count, 240), np.uint8)
        self.extensions = np.empty((count, 240 * layout.extensions), np.uint8)
        self.samples = np.empty((count, width), native_type(dtype))
        self.lengths = np.empty(count, np.uint32)
        self.originals: NDArray[np.uint8] | None = None
        self.out_of_range: int | None = None

    def arrays(self, start: int, stop: int) -> tuple[NDArray[Any], ...]:
        """Some of the rows, as the codecs take them."""
        rows = slice(start, stop)
        return self.headers[rows], self.extensions[rows], self.samples[rows], self.lengths[rows]

    def note(self, start: int, stop: int, lost: tuple[NDArray[np.uint8], int | None]) -> None:
        """Keep what decoding those rows lost, so that writing can restore it."""
        originals, out_of_range = lost
        if originals.size:
            originals = originals.reshape(stop - start, -1)
            if self.originals is None:
                self.originals = np.zeros((len(self.headers), originals.shape[1]), np.uint8)
            self.originals[start:stop] = originals
        if self.out_of_range is None and out_of_range is not None:
            self.out_of_range = start + out_of_range

    def gather(self, indices: NDArray[np.uint64] | range) -> Gather:
        """The first rows, which hold the traces at `indices` in their file."""
        if self.out_of_range is not None:
            warn(
                f"{self.name}: trace {indices[self.out_of_range] + 1} has "
                f"{self.layout.sample_format} values beyond the range of float32, which became "
                'infinite or lost digits. dtype="float64" reads them exactly; if they make no '
                "sense, the samples may have another format: give sample_format=."
            )
        headers, extensions, samples, lengths = self.arrays(0, len(indices))
        gather = Gather.__new__(Gather)._adopt(
            samples.astype(self.dtype, copy=False), from_bytes(headers), extensions, self.layout
        )
        gather._originals = None if self.originals is None else self.originals[: len(indices)]
        if samples.size:
            gather._fit(lengths)
        return gather
