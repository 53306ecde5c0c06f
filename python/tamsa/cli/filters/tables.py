"""The header values of sushw's infile: bare floats as in SU, or the text that they are made of."""

import os
import re
import unicodedata
from array import array
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from tamsa.errors import FormatError
from tamsa.text import read_text

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)


@contextmanager
def open_table(path: str, names: list[str]) -> Iterator[Callable[[int], NDArray[Any]]]:
    """A function that gives the next rows of those keys: as many as asked for, or as remain."""
    text, width = _as_text(path), len(names)
    dtype = np.dtype(np.float32 if text is None else np.float64)
    size = width * dtype.itemsize
    file: BinaryIO
    with open(path, "rb") if text is None else BytesIO(_parse(path, text, names)) as file:

        def rows(count: int) -> NDArray[Any]:
            data = file.read(count * size)
            if len(data) % size:
                raise FormatError(f"{path} ends within a trace's {width} values of 4 bytes each.")
            return np.frombuffer(data, dtype).reshape(-1, width).astype(np.float64)

        yield rows


def _as_text(path: str) -> str | None:
    """The file's text, unless it holds floats, whose bytes never make lines of digits."""
    with suppress(FormatError):
        if os.path.isfile(path):  # a pipe could not be read again
            text = read_text(path)
            lines = re.findall(r'^[-+.,;"eE\d\s]*\d[-+.,;"eE\d\s]*$', text[:4096], re.MULTILINE)
            plain = len(text) > 16 and text.isascii() and not re.search(r"[\0-\b\x0e-\x1f]", text)
            if 4 * sum(map(len, lines)) > min(len(text), 4096) or (plain and "\n" in text):
                return text
    return None


def _parse(path: str, text: str, names: list[str]) -> bytes:
    """The columns that a title row names, or else all of them in order."""
    values, width, columns = array("d"), len(names), list(range(len(names)))
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").replace('"', "")
    for place, line in enumerate(text.split("\n"), 1):
        words = re.findall(r"[^\s;,#]+", line.lower())
        if not values and set(names) <= set(words) and not any(map(_NUMBER.fullmatch, words)):
            width, columns = len(words), [words.index(name) for name in names]
        line = line.partition("#")[0]
        cells = [cell.strip(",") for cell in re.findall(r"[^\s;]*[^\s;,][^\s;]*", line)]
        if len(cells) != width or width == 1:  # the commas part columns, or may
            cells = re.findall(r"[^\s;,]+", line)
        if not cells or not (values or re.match(r"[-+.]*\d", cells[0])):
            continue  # an empty row, or a title
        where = f"{path}: line {place}"
        if len(cells) != width:
            raise FormatError(
                f"{where} is {line.strip()[:60]!r}: {len(cells)} values, not {width}."
            )
        for cell in (cells[column] for column in columns):
            if not _NUMBER.fullmatch(cell):
                raise FormatError(f"{where} has {cell[:60]!r}, which is not a plain number.")
            if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell):
                raise FormatError(
                    f"{where} has {cell}, whose comma could mark thousands or decimals. "
                    f"Write {cell.replace(',', '')} or {cell.replace(',', '.')}."
                )
            values.append(float(cell.replace(",", ".")))
    return values.tobytes()
