"""Reading text as people and their editors save it."""

import codecs
import os
import re

from tamsa.errors import FormatError

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# The rows of CP949 that hold its symbols and its everyday Hangul.
_KOREAN = re.compile(rb"[\xa1-\xc8][\xa1-\xfe]")


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32, CP949 or CP1252, with ``\\n`` line ends."""
    with open(path, "rb") as file:
        data = file.read(4096)
        encoding = _declared_encoding(data)
        if encoding is None and b"\0" in data:  # found early: it may be gigabytes of traces
            raise FormatError(f"{path}: byte {data.index(0)} is 0. This is not a text file.")
        data += file.read()
    encoding = encoding or _likely_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise FormatError(
            f"{path}: byte {error.start} is not valid {encoding.upper()} text. "
            "Save the file as UTF-8."
        ) from None
    # Files that were joined keep a mark at each joint, and DOS ends a file with Ctrl-Z.
    return re.sub("\r+\n|\r", "\n", text.replace("\ufeff", "").rstrip("\x1a"))


def _declared_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that goes with each ASCII character.
    for zeros, others, encoding in (
        (start[1::2], start[::2], "utf-16-le"),
        (start[::2], start[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > len(zeros) / 3 and others.count(0) < len(others) / 20:
            return encoding
    return None


def _likely_encoding(data: bytes) -> str:
    # UTF-8 with a stray byte is still UTF-8, and as a code page all its accents would be garbled.
    text = data.decode("utf-8", "ignore")
    if len(text) - len(text.encode("ascii", "ignore")) >= len(data) - len(text.encode()):
        return "utf-8"
    # An accented letter and its neighbour often make a valid CP949 pair, but seldom a usual one.
    pairs = re.findall(rb"[\x80-\xff].", data, re.DOTALL)
    usual = sum(_KOREAN.match(pair) is not None for pair in pairs)
    return "cp949" if 2 * usual > len(pairs) and _decodes(data, "cp949") else "cp1252"


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
