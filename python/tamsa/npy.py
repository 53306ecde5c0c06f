"""The header of NumPy's .npy files, for readers that check it before they take the values."""

from io import BufferedIOBase
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from tamsa.errors import FormatError

MAGIC = npy.MAGIC_PREFIX


def read_header(
    name: str, file: IO[bytes] | BufferedIOBase
) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether the order is Fortran's, and the type. `file` is left at the values."""
    try:
        first_version = npy.read_magic(file) == (1, 0)
        header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        return header(file)
    except (ValueError, SyntaxError, TokenError) as error:
        raise FormatError(f"{name}: the .npy header is damaged ({error}).") from None
