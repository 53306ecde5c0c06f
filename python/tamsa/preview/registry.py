"""The formats that `info` and `plot` know."""

from __future__ import annotations

import gzip
import zlib
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from importlib import import_module
from io import BufferedIOBase
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from tamsa.preview.options import Reading, View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each of these modules has a `FORMAT`. The first that recognises a file gets it, so each should
# import what is slow to load only when it draws. Traces have no signature, and stay last.
_FORMATS = (
    "tamsa.preview.array_files",
    "tamsa.preview.job_files",
    "tamsa.preview.trace_files",
)

Fact: TypeAlias = tuple[str, str]
"""A heading, and one or more lines under it."""


@dataclass(frozen=True)
class Source:
    """A file to look at."""

    path: Path | None
    """None is standard input."""
    reading: Reading
    start: bytes = b""
    """Its first 8 kB after any decompression. A pipe gives none, as it can be read only once."""
    gzipped: bool = False

    @staticmethod
    def of(file: str, reading: Reading) -> Source:
        """The file of this name, or standard input for "-"."""
        path = None if file == "-" else Path(file)
        if path is None or (path.exists() and not (path.is_file() or path.is_dir())):
            return Source(path, reading)
        with path.open("rb") as stream:
            start = stream.read(8192)
        if start.startswith(b"\x1f\x8b\x08"):
            try:
                return Source(path, reading, zlib.decompressobj(31).decompress(start, 8192), True)
            except zlib.error:
                pass  # an SU file can start with these bytes
        return Source(path, reading, start)

    @property
    def name(self) -> str:
        """What messages call it."""
        return "standard input" if self.path is None else str(self.path)

    @property
    def title(self) -> str:
        """What a figure calls it: its name without the folder."""
        return Path(self.name).name.encode(errors="replace").decode()

    @property
    def suffix(self) -> str:
        """In lower case, with its dot, and before any .gz."""
        return Path(self.name.lower().removesuffix(".gz")).suffix

    def open(self) -> BufferedIOBase:
        """The bytes of a file that is no pipe, decompressed."""
        return gzip.open(self.name) if self.gzipped else open(self.name, "rb")


@dataclass(frozen=True)
class Format:
    """How to recognise one kind of file, describe it and draw it."""

    name: str
    """With its article, for messages: "a job file"."""
    recognises: Callable[[Source], bool]
    facts: Callable[[Source], Iterable[Fact]]
    draw: Callable[[Source, View], tuple[Figure, str]] | None = None
    """Gives the figure, and a line that says which part of the file it shows."""
    options: Collection[str] = ()
    """The fields of `Reading` and `View` that apply."""


def format_of(source: Source) -> Format:
    """The first format that recognises the file."""
    formats: Iterable[Format] = (import_module(module).FORMAT for module in _FORMATS)
    return next(format for format in formats if format.recognises(source))
