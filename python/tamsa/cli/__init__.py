"""The ``tamsa`` command.

This module imports nothing heavy, so that a command pays only for what it uses.
"""

import sys
from collections.abc import Sequence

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
            from tamsa.cli.filters.command import run

            run(name, words[1:])

    return guarded(command, world, f"{name}: " if name else "")
