"""How a file stores its traces, and the headers that precede them in SEG-Y."""

from typing import Any

import numpy as np

from tamsa.errors import InputError
from tamsa.traces.fields import BINARY_FIELDS

Names = tuple[str, str, str, int]
"""Format, byte order, sample format and number of header extensions."""

TEXT = 3200
BINARY = 400
LABEL = 128


def codec_of(block: bytes) -> str:
    """EBCDIC or Latin-1, whichever makes more letters, digits and spaces of `block`."""

    def legible(codec: str) -> int:
        return sum(c == " " or (c.isascii() and c.isalnum()) for c in block.decode(codec))

    return max(("cp037", "latin-1"), key=legible)


def _decoded(block: bytes) -> str:
    text = block.decode(codec_of(block))
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def encode_text(text: str | bytes, codec: str) -> bytes:
    """A 3200-byte textual header, from its bytes or from up to 40 lines of 80 characters."""
    if isinstance(text, bytes):
        if len(text) != TEXT:
            raise InputError(f"text has {len(text)} bytes. Give 3200, or a string.")
        return text
    lines = text.splitlines()
    if len(lines) > 1 and (len(lines) > 40 or max(map(len, lines)) > 80):
        raise InputError("text must have at most 40 lines of at most 80 characters.")
    joined = "".join(line.ljust(80) for line in lines)
    if len(joined) > TEXT:
        raise InputError(f"text has {len(joined)} characters, and the header holds 3200.")
    try:
        return joined.ljust(TEXT).encode(codec)
    except UnicodeEncodeError as error:
        raise InputError(f"text has {joined[error.start]!r}, which SEG-Y cannot hold.") from None


class Layout:
    """What was found in a file. Gathers keep it, so that they are written as they were read.

    Attributes
    ----------
    format
        "su" or "segy".
    byteorder
        "big" or "little".
    sample_format
        "float32", "ibm32", "int16", ...
    extensions
        The most 240-byte extensions that a trace header has.
    ns
        Samples in the first trace.
    count
        The number of traces. A stream has None until it has been read to its end.
    varying
        Whether the traces seen so far differ in length.
    dt
        The sample interval in s, from the first trace or else the binary header, or None.
    revision
        SEG-Y's major revision: 0, 1 or 2. It is 0 for SU.
    preamble
        Every byte before the first trace.
    label
        The tape label, or no bytes.
    trailer
        Every byte after the last trace. A stream knows them once it has been read to its end.
    """

    def __init__(
        self, names: Names, ns: int, preamble: tuple[bytes, bool, int, float] | None, first: bytes
    ) -> None:
        self.format, self.byteorder, self.sample_format, self.extensions = self._names = names
        self.ns = ns
        self.preamble, labelled, self.revision, interval = preamble or (b"", False, 0, 0.0)
        self.label = self.preamble[: LABEL * labelled]
        self.trailer = b""
        self.varying = False
        self.count: int | None = None
        stated = int.from_bytes(first[116:118], "big" if self.byteorder == "big" else "little")
        self.dt = interval_of(stated, interval / 1e6 or None)

    def __repr__(self) -> str:
        return (
            f"<Layout {self.format}, {self.byteorder}-endian {self.sample_format}, "
            f"ns={self.ns}, dt={self.dt}>"
        )

    @property
    def text(self) -> str:
        """SEG-Y's textual header as 40 lines. Unprintable bytes become spaces."""
        text = _decoded(self.preamble[len(self.label) :][:TEXT]).replace("\n", " ")
        return "\n".join(text[start : start + 80] for start in range(0, len(text), 80))

    @property
    def binary(self) -> dict[str, Any]:
        """SEG-Y's binary header, by Seismic Unix's names (hns, hdt, format, ...), as stored."""
        if not self.preamble:
            return {}
        row = np.frombuffer(self.preamble, np.uint8, BINARY, len(self.label) + TEXT)[np.newaxis]
        return {
            name: field.decode(row[:, field.span], self.byteorder).item()
            for name, field in BINARY_FIELDS.items()
        }

    @property
    def extended_text(self) -> list[str]:
        """SEG-Y's extended textual headers, of 3200 characters each."""
        starts = range(len(self.label) + TEXT + BINARY, len(self.preamble), TEXT)
        return [_decoded(self.preamble[start : start + TEXT]) for start in starts]


def interval_of(stated: int, known: float | None) -> float | None:
    """The interval in s: a header's, in µs, unless that is 0 or just `known` made whole."""
    if known is not None and (stated == 0 or abs(known * 1e6 - stated) < 0.999999):
        return known
    return stated / 1e6 or None
