"""Writing a file so that a failure leaves the earlier one whole."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[str]:
    """Give a temporary name to write to, and rename it to `path` if the block succeeds.

    The name ends as `path` does, for writers that go by the suffix. A link is followed, an existing
    file's permissions are kept, and a device or a pipe is written directly.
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
        os.replace(temporary, target)
    except OSError as error:
        if error.filename == temporary:
            error.filename = os.fspath(path)
        raise
    finally:
        with suppress(FileNotFoundError):
            os.unlink(temporary)
