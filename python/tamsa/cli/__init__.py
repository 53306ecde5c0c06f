"""The ``tamsa`` command.

This module imports nothing heavy, so that a command pays only for what it uses.
"""

import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from tamsa import __version__
from tamsa.cli.filters import FILTERS


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default that of this process, and return its exit code."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words == ["--version"]:
        print(f"tamsa {__version__}")
        return 0

    from tamsa.cli.outcome import guarded
    from tamsa.cli.world import World

    name = words[0] if words and words[0] in FILTERS else None
    world = World(alone=name is not None)

    def command() -> None:
        if name is None:
            from tamsa.cli.commands import dispatch

            dispatch(words, world.comm)
        else:
            if arguments is None:
                _load_for_a_short_life()
            from tamsa.cli.filters.command import run

            run(name, words[1:])

    return guarded(command, world, f"{name}: " if name else "")


def _load_for_a_short_life() -> None:
    """Import what filters need, in a process that is only there to run one."""
    # Every filter of a pipe would start a thread for each core, which spins and is never used.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Modules are no garbage, and searching them for it takes a good part of the start and the exit.
    gc.disable()
    import_module("tamsa.cli.filters.command")
    gc.freeze()
    gc.enable()
