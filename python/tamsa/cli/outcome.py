"""How a command ends: one line for each warning or error, and an exit code."""

import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from io import StringIO, TextIOWrapper

from tamsa.cli.world import World
from tamsa.errors import FormatError, InputError, TamsaError, TamsaWarning


class _Terminated(KeyboardInterrupt):
    """A scheduler's SIGTERM, which should tidy up as Ctrl-C does."""


def guarded(command: Callable[[], None], world: World, subject: str = "") -> int:
    """Run a command and return its exit code, whatever happens.

    `subject` opens each warning and error, to tell apart the commands of a pipe.
    """
    try:
        with _manners(world, subject):
            world.join()
            with redirect_stdout(sys.stdout if world.leader else StringIO()):
                command()
            sys.stdout.flush()
    except BrokenPipeError:
        # The reader has what it wanted. Python would complain when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (Exception, KeyboardInterrupt) as error:
        message, code = _explained(error)
        together = world.all_failed()
        if world.leader or not together:
            if os.environ.get("TAMSA_TRACEBACK"):
                sys.excepthook(type(error), error, error.__traceback__)
            _say(message.replace("error: ", f"error: {subject}", 1))
        if not together:
            world.abort(code)
        return code
    return 0


@contextmanager
def _manners(world: World, subject: str) -> Iterator[None]:
    def show(message: Warning | str, *_: object) -> None:
        if world.leader:
            _say(f"warning: {subject}{message}")

    def terminate(*_: object) -> None:
        raise _Terminated

    if isinstance(sys.stdout, TextIOWrapper):  # not every locale can print kg/m³, or a file's name
        sys.stdout.reconfigure(errors="backslashreplace")
    earlier = signal.signal(signal.SIGTERM, terminate)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", TamsaWarning)
            warnings.showwarning = show  # type: ignore[assignment]
            yield
    finally:
        signal.signal(signal.SIGTERM, earlier)


def _explained(error: BaseException) -> tuple[str, int]:
    match error:
        case _Terminated():
            return "terminated", 128 + signal.SIGTERM
        case KeyboardInterrupt():
            return "interrupted", 128 + signal.SIGINT
        case InputError() | FormatError():
            return f"error: {error}", 2
        case TamsaError():
            return f"error: {error}", 1
        case MemoryError():
            return f"error: Out of memory. {error}", 1
        case OSError(strerror=str(reason)):
            place = "" if error.filename is None else f"{error.filename}: "
            misnamed = FileNotFoundError | IsADirectoryError | NotADirectoryError | PermissionError
            return f"error: {place}{reason}.", 2 if isinstance(error, misnamed) else 1
    return (
        f"error: {type(error).__name__}: {error}. This is a fault in tamsa: "
        "set TAMSA_TRACEBACK=1 to see where.",
        1,
    )


def _say(message: str) -> None:
    print("tamsa:", " ".join(message.splitlines()), file=sys.stderr, flush=True)
