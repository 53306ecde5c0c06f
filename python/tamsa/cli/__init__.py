"""The ``tamsa`` command.

This module imports nothing heavy, so that a command pays only for what it uses.
"""

import sys
from collections.abc import Sequence

from tamsa import __version__


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default that of this process, and return its exit code."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words == ["--version"]:
        print(f"tamsa {__version__}")
        return 0

    from tamsa.cli.outcome import guarded

    return guarded(words)
