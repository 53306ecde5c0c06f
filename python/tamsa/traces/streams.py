"""Paths, standard input and output, and binary streams."""

import io
import os
import stat
import sys
from contextlib import suppress
from typing import IO, Any

from tamsa.errors import InputError

Place = str | bytes | os.PathLike[str] | IO[bytes] | io.IOBase
"""A path, "-" for standard input or output, or a binary stream."""


def path_of(place: Place) -> str | None:
    """The path that `place` is, or None for a stream."""
    if isinstance(place, bytes) and (b"\0" in place or not place):
        raise InputError("These bytes are no path. To use data in memory, wrap it in io.BytesIO.")
    if isinstance(place, str | bytes | os.PathLike) and place != "-":
        return os.fsdecode(place)
    return None


def binary_stream(place: Any, method: str) -> Any:
    """The binary stream that `place` stands for, which must have "read" or "write"."""
    if isinstance(place, str):
        place = sys.stdin if method == "read" else sys.stdout
    if place is sys.stdin or place is sys.stdout:
        place = getattr(place, "buffer", place)
    if isinstance(place, io.TextIOBase):
        raise InputError(f"{name_of(place)} is open as text. Open it with mode '{method[0]}b'.")
    if not hasattr(place, method):
        raise InputError(f"Give a path or a binary stream, not {type(place).__name__}.")
    widen_pipe(place)
    return place


def name_of(stream: object) -> str:
    """What messages call a stream."""
    name = getattr(stream, "name", None)
    if not isinstance(name, str) or not name:
        return "<stream>"
    return name.encode(errors="replace").decode()


def widen_pipe(stream: Any) -> None:
    """Ask Linux for a larger pipe buffer: at 64 kB the two ends mostly wait for each other."""
    if sys.platform == "linux":
        import fcntl

        with suppress(AttributeError, OSError, ValueError):
            if isinstance(getattr(stream, "raw", stream), io.FileIO) and stat.S_ISFIFO(
                os.fstat(stream.fileno()).st_mode
            ):
                fcntl.fcntl(stream.fileno(), fcntl.F_SETPIPE_SZ, 1 << 20)


def position_of(stream: Any) -> int | None:
    """Where a file or a buffer in memory is. Other streams are read once, in order."""
    raw = getattr(stream, "raw", stream)
    if isinstance(raw, io.BytesIO) or (
        isinstance(raw, io.FileIO) and stat.S_ISREG(os.fstat(raw.fileno()).st_mode)
    ):
        return int(stream.tell())
    return None


def send_all(stream: Any, data: bytes | memoryview) -> None:
    """Write all of `data`, which an unbuffered stream may take only a part of."""
    if not isinstance(stream, io.RawIOBase):
        stream.write(data if isinstance(stream, io.BufferedWriter) else bytes(data))
        return
    rest = memoryview(data)
    while rest:
        count = stream.write(rest)
        if count is None:
            raise BlockingIOError("traces cannot be written to a non-blocking stream")
        rest = rest[count:]
