"""Handing a gather to the codecs, in a byte order or format that may not be its source's."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from tamsa import _native
from tamsa.traces.fields import EXTENSION_FIELDS, SEGY_FIELDS, SU_FIELDS, Field, native_type
from tamsa.traces.gather import Gather
from tamsa.traces.headers import as_bytes, placement, swapping
from tamsa.traces.layout import Names

_NO_BYTES = np.empty(0, np.uint8)
_NO_LENGTHS = np.empty(0, np.uint32)


def header_bytes(gather: Gather, names: Names) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
    """The headers and the extensions, such that every value survives being stored as `names`."""
    format, byteorder, _, count = names
    headers, extensions = as_bytes(gather.headers), gather.extensions[:, : 240 * count]
    if missing := 240 * count - extensions.shape[1]:
        extensions = np.pad(extensions, ((0, 0), (0, missing)))
    segy = format == "segy" and gather.layout is not None and gather.layout.format == "segy"
    if byteorder == gather._byteorder or not (segy or gather._custom or count):
        return headers, extensions

    # The codec swaps by SU's keys, which is wrong for any value that lies across them.
    fields = [*SU_FIELDS.values(), *EXTENSION_FIELDS.values()]
    stored = np.hstack([headers[:, placement(gather._byteorder)], extensions])
    if segy:
        named = bytes(stored[:1, 232:235]) in (b"SEG", "SEG".encode("cp037"))
        tail = [
            Field(byte, "uint8" if named else "int32")
            for byte in range(233, 241, 1 if named else 4)
        ]
        fields += [*SEGY_FIELDS.values(), *tail]
    stored = stored[:, swapping([*fields, *gather._custom], stored.shape[1])]
    return stored[:, placement(byteorder)], stored[:, 240:]


def _originals(gather: Gather, names: Names) -> NDArray[np.uint8]:
    originals, layout = gather._originals, gather.layout
    if originals is None or layout is None or layout.sample_format != names[2]:
        return _NO_BYTES
    if layout.byteorder != names[1]:
        return originals.reshape(*gather.samples.shape, -1)[..., ::-1]
    return originals


def send_gather(
    send: Callable[[bytes], object], gather: Gather, names: Names, before: int, keep_ns: bool
) -> bool:
    """Encode traces that follow `before` others. Returns whether samples were made whole."""
    samples = gather.samples
    arrays = (
        *header_bytes(gather, names),
        np.require(samples, native_type(samples.dtype), ["C", "A"]),
        _NO_LENGTHS if gather._lengths is None else gather._lengths,
        _originals(gather, names),
    )
    given = tuple(np.ascontiguousarray(array) for array in arrays)
    return _native.write_traces(send, names, before, given, samples.shape[1], keep_ns)
