"""The two files in which SU keeps SEG-Y's textual and binary headers."""

import unicodedata

import numpy as np

from tamsa.atomic import replacing
from tamsa.cli.filters.parameters import Parameter, integer, switch
from tamsa.errors import FormatError, warn
from tamsa.text import read_text
from tamsa.traces.fields import BINARY_FIELDS
from tamsa.traces.headers import swapping
from tamsa.traces.layout import BINARY, TEXT, codec_of

SAMPLE_FORMATS = {
    1: "ibm32", 2: "int32", 3: "int16", 5: "float32", 6: "float64", 7: "int24", 8: "int8",
    9: "int64", 10: "uint32", 11: "uint16", 12: "uint64", 15: "uint24", 16: "uint8",
}  # fmt: skip

FILES = (
    Parameter("hfile", str, "header", "The file for the textual header."),
    Parameter("bfile", str, "binary", "The file for the binary header."),
)
TAPE = (
    Parameter("trmin", integer(1), "1", "The first trace to convert, counted from 1."),
    Parameter("trmax", integer(1), None, "The last."),
    Parameter("endian", switch, None, "No effect: it tells SU what machine it runs on."),
    Parameter("buff", switch, "1", "No effect: it is for tape drives."),
    Parameter("errmax", integer(0), "0", "Likewise."),
    Parameter("vblock", integer(1), "50", "No effect."),
)


def format_code(text: str) -> int:
    """One of SEG-Y's codes for the samples."""
    if not text.isdecimal() or int(text) not in SAMPLE_FORMATS:
        codes = ", ".join(f"{code} ({name})" for code, name in SAMPLE_FORMATS.items())
        raise ValueError(f"Choose from {codes}.")
    return int(text)


def save(path: str, data: bytes) -> None:
    """Write a small file whole."""
    with replacing(path) as temporary, open(temporary, "wb") as file:
        file.write(data)


class BinaryHeader:
    """The 400 bytes, with their values by name."""

    def __init__(self, data: bytes = bytes(BINARY), byteorder: str = "big") -> None:
        self._row = np.frombuffer(data, np.uint8)[np.newaxis].copy()
        self._byteorder = byteorder

    @classmethod
    def load(cls, path: str) -> "BinaryHeader":
        """Read a file in either byte order: builds of SU differ in which they write."""
        with open(path, "rb") as file:
            data = file.read(BINARY + 1)
        if len(data) != BINARY:
            raise FormatError(f"{path} is not a binary header of 400 bytes. segyhdrs makes one.")
        readings = (cls(data, "big"), cls(data, "little"))
        return min(
            readings,
            key=lambda each: (each["format"] not in SAMPLE_FORMATS, each["hdt"] % 50, each["hns"]),
        )

    def __getitem__(self, key: str) -> float:
        field = BINARY_FIELDS[key]
        value: float = field.decode(self._row[:, field.span], self._byteorder).item()
        return value

    def __setitem__(self, key: str, value: float) -> None:
        field = BINARY_FIELDS[key]
        self._row[:, field.span] = field.encode(value, 1, self._byteorder)

    def stored(self, byteorder: str) -> bytes:
        """The bytes in that order."""
        if byteorder == self._byteorder:
            return self._row.tobytes()
        return bytes(self._row[0, swapping(BINARY_FIELDS.values(), BINARY)])


def load_text(path: str, ebcdic: bool) -> bytes:
    """The 3200 bytes of a textual header, from a file of lines or of those very bytes."""
    with open(path, "rb") as file:
        data = file.read(TEXT + 1)
    codec = "cp037" if ebcdic else "latin-1"
    wide = data.count(0) >= TEXT // 2 and data[1:80:2].count(0) + data[:80:2].count(0) == 40
    if len(data) == TEXT and not wide:
        if codec_of(data) == "cp037" and b"\n" not in data[79::80]:
            return data
        if b"\0" in data or b"\n" not in data:
            return data.decode("latin-1").encode(codec)
    text = unicodedata.normalize("NFC", read_text(path)).replace("\xa0", " ").rstrip()
    if "\n" not in text:  # cards with nothing between them
        text = "\n".join(text[start : start + 80] for start in range(0, len(text), 80))
    lines = [line.expandtabs().rstrip() for line in text.split("\n")]
    if len(lines) > 40 or max(map(len, lines)) > 80:
        warn(f"{path}: only 40 lines of 80 characters fit the textual header. The rest is cut.")
    text = "".join(line[:80].ljust(80) for line in lines[:40]).ljust(TEXT)
    if max(text) > "\xff":
        warn(f"{path}: SEG-Y cannot hold characters such as {max(text)!r}. Each becomes '?'.")
    return text.encode(codec, "replace")
