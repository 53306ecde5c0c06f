"""Describing and drawing a file, whatever its format."""

import os
import sys
import warnings
from pathlib import Path

from tamsa.atomic import replacing
from tamsa.errors import InputError
from tamsa.preview.options import Reading, View
from tamsa.preview.registry import Format, Source, format_of

_PICTURES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")


def describe(file: str, reading: Reading | None = None) -> str:
    """What a file holds, as a table. "-" is standard input."""
    source, format = _identify(file, reading or Reading(), View())
    facts = [("File", _heading(source)), *format.facts(source)]
    width = max(len(heading) for heading, _ in facts) + 2
    lines = [
        f"{heading if number == 0 else '':{width}}{line}".rstrip()
        for heading, text in facts
        for number, line in enumerate(text.splitlines())
    ]
    # A file's own text must not reach a terminal as control codes.
    return "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in lines)


def plot(
    file: str, output: Path | None = None, view: View | None = None, reading: Reading | None = None
) -> str:
    """Draw a file into a picture, and say what that shows and where it is."""
    view = view or View()
    source, format = _identify(file, reading or Reading(), view)
    if format.draw is None:
        raise InputError(f"{source.name} is {format.name}, with nothing to draw. Try tamsa info.")
    if output is None or output.is_dir():
        # The suffix stays, or model.su would overwrite a job's model.png.
        stem = "stdin" if source.path is None else source.path.name.removesuffix(".gz")
        output = (output or Path()) / ".".join(filter(None, [stem, view.kind, "png"]))
    if output.suffix.lower() not in _PICTURES:
        raise InputError(f"--output is {output}. End its name with one of {', '.join(_PICTURES)}.")
    if source.path is not None and output.exists() and output.samefile(source.path):
        raise InputError(f"--output would replace {source.name}. Choose another name.")
    figure, shown = format.draw(source, view)
    with replacing(output) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the font may lack letters of the file's name
        figure.savefig(temporary)
    return f"{shown}\nLook at {output}"


def _identify(file: str, reading: Reading, view: View) -> tuple[Source, Format]:
    if file == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("Name a file, or give traces on standard input with < or |.")
    if file.startswith("-") and file != "-" and not os.path.exists(file):
        raise InputError(f"There is no flag {file}. See --help.")
    source = Source.of(file, reading)
    format = format_of(source)
    for name, value in (vars(reading) | vars(view)).items():
        if value is not None and name not in format.options:
            raise InputError(
                f"{source.name} is {format.name}, to which --{name.replace('_', '-')} does not "
                "apply."
            )
    return source, format


def _heading(source: Source) -> str:
    if source.path is None or not source.path.is_file():
        return source.name
    return f"{source.name}, {os.path.getsize(source.path):,} bytes" + ", gzipped" * source.gzipped
