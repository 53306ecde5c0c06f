"""What describes a filter, and how one is run."""

import re
import sys
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import NamedTuple

from tamsa.cli.filters import FILTERS
from tamsa.cli.filters.parameters import Parameter, Values, integer, read_values
from tamsa.cli.filters.pipe import Pipe
from tamsa.errors import FormatError, InputError

_VERBOSE = Parameter("verbose", integer(0), "0", "1 reports the numbers of traces at the end.")

# The library's messages name its own options.
_SPELLINGS = (
    (r'byteorder="(\w+)"', r"input_byteorder=\1"),
    (r"salvage=True", "salvage=1"),
    (r'Give sample_format=, for instance .*"', "Give over=1 and format=, for instance 1 or 5"),
)


class Filter(NamedTuple):
    """A command.

    Attributes
    ----------
    work
        Does it.
    synopsis
        What follows its name on a typical command line.
    parameters
        All but verbose and par, which every filter takes.
    notes
        The rest of its usage.
    takes_words
        Whether it has arguments without an equals sign.
    unsupported
        Parameters that SU has and it lacks, each with what to do instead.
    """

    work: Callable[[Values, Pipe], None]
    synopsis: str
    parameters: Sequence[Parameter]
    notes: str = ""
    takes_words: bool = False
    unsupported: Mapping[str, str] = {}


def run(name: str, arguments: Sequence[str]) -> None:
    """Run a filter on standard input and output."""
    command: Filter = getattr(import_module(f"{__package__}.{FILTERS[name][0]}"), name)
    parameters = [*command.parameters, _VERBOSE]
    if {"--help", "-h"} & set(arguments) or (not arguments and sys.stdin.isatty()):
        print(_usage(name, command, parameters))
        return
    values = read_values(arguments, parameters, command.unsupported)
    if values.words and not command.takes_words:
        raise InputError(
            f"{values.words[0]!r} is not of the form key=value. "
            f"Usage: tamsa {name} {command.synopsis}"
        )
    try:
        with Pipe(values) as pipe:
            command.work(values, pipe)
    except FormatError as error:
        message = str(error)
        for theirs, ours in _SPELLINGS:
            message = re.sub(theirs, ours, message)
        raise FormatError(message) from error
    if values.verbose:
        print(f"tamsa: {name}: {pipe.tally()}", file=sys.stderr)


def _usage(name: str, command: Filter, parameters: Sequence[Parameter]) -> str:
    import textwrap

    rows = [(f"{each.name}={each.default or ''}", each.help) for each in parameters]
    rows.append(("par=", "A file of further key=value words. The command line overrides them."))
    width = max(len(left) for left, _ in rows) + 2
    table = "\n".join(
        textwrap.fill(
            text, 100, initial_indent=f"  {left:{width}}", subsequent_indent=" " * (width + 2)
        )
        for left, text in rows
    )
    parts = [f"Usage: tamsa {name} {command.synopsis}", FILTERS[name][1], table]
    return "\n\n".join([*parts, textwrap.dedent(command.notes).strip()]).rstrip()
