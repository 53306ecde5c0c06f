"""Writing a file so that a failure leaves the earlier one whole."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def replacing(path: str | os.PathLike[str], *, durable: bool = False) -> Iterator[str]:
    """Give a temporary name to write to, and rename it to `path` if the block succeeds.

    The name ends as `path` does, for writers that go by the suffix. A link is followed, an existing
    file's permissions are kept, and a device or a pipe is written directly. A `durable` file is on
    the disk when the block ends, and so survives the loss of the machine.
    """
    if os.path.exists(path) and not os.path.isfile(path):
        yield os.fspath(path)
        return
    target = os.path.realpath(path)
    ending = os.path.basename(path)[-60:]
    temporary = os.path.join(os.path.dirname(target), f".{os.urandom(6).hex()}.{ending}")
    try:
        yield temporary
        with suppress(FileNotFoundError):
            os.chmod(temporary, os.stat(target).st_mode)
        if durable:
            _flush(temporary, os.O_RDWR)
        os.replace(temporary, target)
        if durable:
            with suppress(OSError):  # not every system can flush a folder
                _flush(os.path.dirname(target), os.O_RDONLY)
    except OSError as error:
        if error.filename == temporary:
            error.filename = os.fspath(path)
        raise
    finally:
        with suppress(FileNotFoundError):
            os.unlink(temporary)


def _flush(path: str, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
