"""Where written bytes go, such that a failure leaves an earlier file as it was."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, BinaryIO

from tamsa.atomic import replacing
from tamsa.traces import streams
from tamsa.traces.streams import Place


@contextmanager
def _extending(path: str, tail: bytes) -> Iterator[BinaryIO]:
    """The file, placed before its last bytes `tail`. A failure puts its end back as it was."""
    end = os.path.getsize(path) - len(tail)
    file = open(path, "r+b")  # noqa: SIM115 - closing can fail too, and is inside the guard
    try:
        with file:
            file.seek(end)
            yield file
    except BaseException:
        with open(path, "r+b") as file:
            file.truncate(end)
            file.seek(end)
            file.write(tail)
        raise


class Output:
    """A new file, the end of an old one (if `tail` is given), or a stream.

    Attributes
    ----------
    cleanup
        Commits the bytes when it is left normally, and discards them after an exception.
    patchable
        Whether bytes that were sent can still be changed.
    """

    def __init__(self, target: Place, gzipped: bool, tail: bytes | None = None) -> None:
        path = streams.path_of(target)
        self._stream: Any
        with ExitStack() as cleanup:
            if path is None:
                self._stream = streams.binary_stream(target, "write")
            elif tail is None:
                self._stream = cleanup.enter_context(
                    open(cleanup.enter_context(replacing(path)), "wb")
                )
            else:
                self._stream = cleanup.enter_context(_extending(path, tail))
            position = None if gzipped else streams.position_of(self._stream)
            # Standard output may be a file that the shell opened for appending.
            self.patchable = position is not None and (
                path is not None or not _appends(self._stream)
            )
            self._base = (position or 0) if path is None else 0
            if gzipped:
                import gzip

                self._stream = cleanup.enter_context(gzip.GzipFile("", "wb", 6, self._stream, 0))
            self.cleanup = cleanup.pop_all()

    def send(self, data: bytes | memoryview) -> None:
        """Write all of `data`."""
        streams.send_all(self._stream, data)

    def flush(self) -> None:
        """Pass on what the stream has buffered."""
        if hasattr(self._stream, "flush"):
            self._stream.flush()

    def mark(self) -> int | None:
        """A place that `undo` can go back to, if there is any."""
        return int(self._stream.tell()) if self.patchable else None

    def undo(self, mark: int) -> None:
        """Drop what was sent since `mark`."""
        self._stream.truncate(mark)
        self._stream.seek(mark)

    def patch(self, offset: int, data: bytes) -> None:
        """Replace bytes that were sent before."""
        end = self._stream.tell()
        self._stream.seek(self._base + offset)
        self.send(data)
        self._stream.seek(end)


def _appends(stream: Any) -> bool:
    try:
        import fcntl

        return bool(fcntl.fcntl(stream.fileno(), fcntl.F_GETFL) & os.O_APPEND)
    except ImportError:
        return "a" in getattr(stream, "mode", "")
    except OSError:
        return False
