"""Changing traces in place. Everything is checked before the first byte is written."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tamsa import _native
from tamsa.errors import InputError, warn
from tamsa.traces.encoding import header_bytes, send_gather
from tamsa.traces.fields import EXTENSION_FIELDS, SU_FIELDS, Field
from tamsa.traces.gather import Gather, Trace
from tamsa.traces.headers import from_bytes
from tamsa.traces.layout import Layout

# The values by which a reader finds the next trace.
_STRUCTURAL = (SU_FIELDS["ns"], EXTENSION_FIELDS["ext_ns"], EXTENSION_FIELDS["ext_count"])


def _heads(reader: _native.TraceReader, indices: NDArray[np.uint64]) -> list[tuple[int, int]]:
    """The samples of each trace, and the bytes before them."""
    shapes = (reader.shape(index) or (0, 0) for index in indices.tolist())
    return [(ns, 240 * (1 + extensions)) for ns, extensions in shapes]


def set_field(
    reader: _native.TraceReader,
    layout: Layout,
    indices: NDArray[np.uint64],
    field: Field,
    values: ArrayLike,
) -> None:
    """Store `values` in one field of the traces at `indices`."""
    stored = np.ascontiguousarray(field.encode(values, len(indices), layout.byteorder))
    span = field.span
    if span.stop > 240 and any(span.stop > head for _, head in _heads(reader, indices)):
        raise InputError(f"{field.name} lies in a header extension that the traces lack.")
    for other in _STRUCTURAL:
        if span.start < other.span.stop and other.span.start < span.stop:
            lengths = [ns for ns, _ in _heads(reader, indices)]
            if (
                field not in _STRUCTURAL[:2]
                or field.decode(stored, layout.byteorder).tolist() != lengths
            ):
                raise InputError(
                    f"{other.name} can only be set to each trace's true length in place. To change "
                    "that, write a new file."
                )
    reader.overwrite(indices, span.start, stored)


def replace(
    reader: _native.TraceReader,
    layout: Layout,
    indices: NDArray[np.uint64],
    old: Gather,
    value: Trace | Gather | ArrayLike,
) -> None:
    """Put `value` in place of `old`, the traces at `indices`."""
    if isinstance(value, Trace):
        value = value.as_gather()
    samples = value.samples if isinstance(value, Gather) else value
    if np.isscalar(samples):
        samples = np.full(old.samples.shape, samples)
    new = old.with_samples(samples)
    lengths = value.lengths if isinstance(value, Gather) else new.lengths
    if new.samples.shape != old.samples.shape or (lengths != old.lengths).any():
        raise InputError(
            f"The new traces have {lengths.max()} samples, and the old {old.lengths.max()}. A "
            "trace cannot change its length in place: write a new file."
        )
    if isinstance(value, Gather):
        headers, extensions = header_bytes(value, layout._names)
        new.headers = from_bytes(np.ascontiguousarray(headers))
        if value.extensions.size:
            new.extensions = extensions.copy()
        for field in _STRUCTURAL[: 3 if layout.extensions else 1]:
            new.set(field, old.get(field))
        if value.layout and value.layout._names == layout._names:
            new._originals = value._originals

    encoded = bytearray()
    if send_gather(encoded.extend, new, layout._names, 0, keep_ns=True):
        warn(f"Samples were rounded to whole numbers, as the file holds {layout.sample_format}.")
    records = np.frombuffer(encoded, np.uint8)
    if len(indices) and not reader.state()[3]:
        reader.overwrite(indices, 0, records.reshape(len(indices), -1))
        return
    width = Field(1, layout.sample_format).span.stop
    ends = np.cumsum([head + ns * width for ns, head in _heads(reader, indices)])
    for row, record in enumerate(np.split(records, ends)[:-1]):
        reader.overwrite(indices[row : row + 1], 0, record[np.newaxis])
