"""The kinds of value that parameters take, beyond plain numbers and choices."""

import glob
import math
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, PlainValidator, ValidationInfo, WithJsonSchema

from tamsa.errors import InputError

Locate: TypeAlias = Callable[[str, str], list[Path]]
"""Given a key and a file name in its value, finds the files meant or raises `ValueError`.

It is the context of validation, and the only way from a parameter to the file system.
"""

_FILE = {"type": "string", "format": "file-path"}
_NUMBER = {"type": "number"}
_LONGEST_SERIES = 10_000_000


def files_in(folder: Path, name: str) -> list[Path]:
    """The file `name` as seen from `folder`, its gzipped or unzipped twin, or its matches."""
    name = os.path.expanduser(name)
    twin = name.removesuffix(".gz") if name.endswith(".gz") else f"{name}.gz"
    matches = [spelt for spelt in (name, twin) if (folder / spelt).exists()][:1]
    paths = [folder.absolute() / match for match in matches or glob.glob(name, root_dir=folder)]
    if not paths:
        raise ValueError(f"There is no file {folder / name}.")
    for path in paths:
        if not path.is_file():
            raise ValueError(f"{path} is {'a folder' if path.is_dir() else 'not a regular file'}.")
    return sorted(paths)


def series(value: float | list[float] | str) -> NDArray[np.float64]:
    """The numbers that a `Series` stands for."""
    if not isinstance(value, str):
        return np.array(value, dtype=np.float64, ndmin=1)
    runs = []
    for first, last, step in _ranges(value):
        if first is None or last is None:
            raise ValueError("A range needs both of its ends, as first:last:step.")
        steps = (last - first) / step
        if not 0 <= steps < _LONGEST_SERIES:
            raise ValueError(f"Steps of {step:g} do not lead from {first:g} to {last:g}.")
        runs.append(first + step * np.arange(int(steps + 1e-6) + 1, dtype=np.float64))
    return np.concatenate(runs)


def select(name: str, value: float | list[float] | str | None, numbers: Iterable[int]) -> list[int]:
    """The indices of those `numbers` that the `Selection` called `name` picks. None picks all."""
    have = np.fromiter(numbers, np.int64)
    if value is None:
        return list(range(have.size))
    text = value if isinstance(value, str) else ",".join(map(str, series(value)))
    picked = np.zeros(have.size, bool)
    for first, last, step in _ranges(text):
        low = have.min() if first is None else first
        high = have.max() if last is None else last
        these = (low <= have) & (have <= high) & ((have - low) % step == 0)
        if not these.any():
            asked = f"{low:g}" if low == high else f"{low:g} to {high:g}"
            raise InputError(
                f"{name} asks for {asked}, but there is none: "
                f"they are numbered from {have.min()} to {have.max()}."
            )
        picked |= these
    return [int(index) for index in np.flatnonzero(picked)]


def _ranges(text: str) -> list[tuple[float | None, float | None, float]]:
    """Each comma-separated ``number`` or ``first:last:step``, as first, last and step."""
    ranges: list[tuple[float | None, float | None, float]] = []
    for item in text.split(","):
        parts = [_number(part) if part.strip() else None for part in item.split(":")]
        if parts == [None] or len(parts) > 3 or parts[2:] == [0]:
            raise ValueError("Give numbers or ranges first:last:step, with commas between them.")
        first, last, step = (*parts * 2, 1) if len(parts) == 1 else (*parts, 1)[:3]
        ranges.append((first, last, step or 1))
    return ranges


def _number(value: Any) -> float:
    try:
        if not isinstance(value, bool) and math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{value!r} is not a finite number.")


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _files(value: Any, info: ValidationInfo) -> list[Path]:
    names = _listed(value)
    if not all(isinstance(name, str | Path) and str(name).strip() for name in names):
        raise ValueError("Give the name of a file.")
    locate: Locate = info.context or (lambda _, name: files_in(Path(), name))
    found = (path for name in names for path in locate(info.field_name or "", str(name)))
    return list(dict.fromkeys(found))


def _file(value: Any, info: ValidationInfo) -> Path:
    paths = _files(value, info)
    if len(paths) != 1:
        raise ValueError(f"Give one file, not {len(paths)}.")
    return paths[0]


def _file_or_number(value: Any, info: ValidationInfo) -> Path | float:
    try:
        float(value)
    except (TypeError, ValueError):
        return _file(value, info)
    return _number(value)


def _selection(value: Any) -> float | list[float] | str:
    if isinstance(value, str):
        _ranges(value)
        return value
    if isinstance(value, list | tuple) and value:
        if any(isinstance(item, str) for item in value):
            return _selection(",".join(map(str, value)))
        return [_number(item) for item in value]
    return _number(value)


def _series(value: Any) -> float | list[float] | str:
    checked = _selection(value)
    series(checked)
    return checked


_NUMBERS = WithJsonSchema(
    {"anyOf": [_NUMBER, {"type": "array", "items": _NUMBER}, {"type": "string"}]}
)

InputFile = Annotated[Path, PlainValidator(_file), WithJsonSchema(_FILE)]
InputFiles = Annotated[
    list[Path], PlainValidator(_files), WithJsonSchema({"type": "array", "items": _FILE})
]
FileOrNumber = Annotated[
    Path | float, PlainValidator(_file_or_number), WithJsonSchema({"anyOf": [_FILE, _NUMBER]})
]
Series = Annotated[float | list[float] | str, PlainValidator(_series), _NUMBERS]
"""A number, a list of them, or text such as ``"0:500:12.5, 600"``; a range includes its end."""
Selection = Annotated[float | list[float] | str, PlainValidator(_selection), _NUMBERS]
"""A `Series` that picks from numbered things, so that its ranges may be open: ``"::8"``."""

OneOrMany = BeforeValidator(_listed)
"""Lets a single value stand for a list of one."""
