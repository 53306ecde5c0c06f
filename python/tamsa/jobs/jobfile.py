"""Job files: an operation's name, its parameters and an output folder, in TOML."""

import json
import os
import re
import textwrap
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from tamsa.errors import FormatError, InputError
from tamsa.jobs.description import Operation, Parameters
from tamsa.jobs.registry import find_operation
from tamsa.jobs.validation import validate
from tamsa.jobs.values import files_in
from tamsa.text import read_text


@dataclass(frozen=True)
class Job:
    """An operation with checked parameters, and the folder for its results."""

    operation: Operation[Any]
    parameters: Parameters
    output: Path


def read_job(
    path: str | os.PathLike[str],
    *,
    output: str | os.PathLike[str] | None = None,
    inputs: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Job:
    """Read and check a job file. The paths in it start from its own folder.

    Parameters
    ----------
    output
        The folder for the results, in place of the file's ``output``.
    inputs
        The folder from which the file's input paths start, in place of its own.
    overrides
        Values that replace the file's. Their paths start from the working folder.
    """
    operation, values = read_values(path)
    folder, changes = Path(path).parent, overrides or {}
    named = values.pop("output", None)
    if output is None:
        if not isinstance(named, str) or not named.strip():
            raise InputError(f'{path}: name the folder for the results, as output = "results".')
        output = folder / os.path.expanduser(named)
    start = folder if inputs is None else Path(inputs)
    try:
        parameters = validate(
            operation,
            {**values, **changes},
            lambda key, name: files_in(Path() if key in changes else start, name),
            lambda key: f"the override of {key}" if key in changes else key,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Job(operation, parameters, Path(output))


def read_values(path: str | os.PathLike[str]) -> tuple[Operation[Any], dict[str, Any]]:
    """The operation that a job file names, and its other keys as they stand."""
    try:
        text = read_text(path)
    except (FileNotFoundError, IsADirectoryError):
        raise InputError(f"There is no job file {path}.") from None
    values: dict[str, Any] = {}
    for spelt, value in _parsed(path, text).items():
        name = spelt.lower().replace("-", "_")
        if isinstance(value, dict):
            raise FormatError(f"{path}: a job file has no tables. Remove [{spelt}].")
        if name in values:
            raise FormatError(f"{path}: {name} is given twice.")
        values[name] = value
    if not isinstance(name := values.pop("operation", None), str):
        raise FormatError(f'{path}: a job file needs a line like operation = "seismic.migrate".')
    try:
        return find_operation(name), values
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def template(operation: Operation[Any], values: Mapping[str, Any] | None = None) -> str:
    """The text of a job file that explains every key, and sets those in `values`."""
    values = values or {}
    lines = [
        *_comment(operation.help),
        "",
        f"operation = {_literal(operation.name)}",
        "",
        "# The folder for the results. Paths start from the folder of this file.",
        f"output = {_literal(values.get('output', 'results'))}",
    ]
    for section, keys in groupby(operation.keys.values(), lambda key: key.section):
        lines += ["", f"# ---- {section} ----"]
        for key in keys:
            lines += ["", *_comment(key.help + " Required." * key.required)]
            if key.name in values:
                lines.append(f"{key.name} = {_literal(values[key.name])}")
            elif key.default is None:
                lines.append(f"# {key.name} =")
            else:
                lines.append(f"# {key.name} = {_literal(key.default)}")
    return "\n".join(lines) + "\n"


def _parsed(path: str | os.PathLike[str], text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        message = f"{path}: not valid TOML: {error}."
    if "\xa0" in text:  # the spaces of text that was copied from a web page
        return _parsed(path, text.replace("\xa0", " "))
    if place := re.search(r"at line (\d+)", message):
        line = text.split("\n")[int(place[1]) - 1].strip()
        message += f" The line is {line[:80]!r}."
        if "\\" in line:
            message += " Write a path with / or in single quotes."
        elif re.search(r"=\s*-?\d+,\d", line):
            message += " Write decimals with a point, and lists in [ ]."
        elif re.search(r"=\s*[^\s\"'\[]", line):
            message += ' Put text in straight quotes, "like this".'
    raise FormatError(message)


def _literal(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)  # for these values, JSON is TOML too


def _comment(text: str) -> list[str]:
    return [f"# {line}" for part in text.split("\n\n") for line in textwrap.wrap(part, 98)]
