"""The ``key=value`` words of a command line or of a parameter file."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from tamsa.errors import InputError
from tamsa.traces.fields import SEGY_FIELDS, SU_FIELDS, Field, suggestion

_T = TypeVar("_T")

# What sustrip's outpar holds. That file is meant for any program, whichever of them it takes.
_SIZES = ("n1", "n2", "d1", "nt", "ntr", "dt", "ns")
_KEYS = SU_FIELDS | SEGY_FIELDS


class Parameter(NamedTuple):
    """One parameter. `parse` raises a ValueError that says what to give instead."""

    name: str
    parse: Callable[[str], Any]
    default: str | None
    help: str


class Values:
    """Each parameter as an attribute, which is None if it has neither a value nor a default.

    Attributes
    ----------
    given
        The names that the user gave a value.
    words
        The arguments without an equals sign.
    """

    def __init__(self, values: Mapping[str, Any], given: Iterable[str], words: list[str]) -> None:
        self._values, self.given, self.words = values, frozenset(given), words
        vars(self).update(values)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def required(self, name: str, meaning: str) -> Any:
        """The value of a parameter that must be given."""
        if self._values[name] is None:
            raise InputError(f"Give {name}=, {meaning}.")
        return self._values[name]

    def for_each(self, name: str, leader: str) -> list[Any]:
        """A list with one value for each of the list `leader`. A default is repeated."""
        values, count = self._values[name], len(self._values[leader])
        if name in self.given and len(values) != count:
            raise InputError(
                f"{leader}= lists {count} and {name}= lists {len(values)}. Give as many of each."
            )
        return list(values if name in self.given else values * count)


def number(text: str) -> float:
    """A finite number."""
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise ValueError("Give a number.")


def integer(least: int = -(2**63), most: int = 2**64) -> Callable[[str], int]:
    """A parser of whole numbers within bounds."""

    def parse(text: str) -> int:
        value = number(text)
        if value % 1 or not least <= value <= most:
            bounds = f" from {least} to {most}" if most < 2**64 else f", {least} or more"
            raise ValueError(f"Give a whole number{bounds if least > -(2**63) else ''}.")
        return int(value)

    return parse


def choice(*choices: str) -> Callable[[str], str]:
    """A parser of one of a few words."""

    def parse(text: str) -> str:
        if text not in choices:
            raise ValueError(f"Choose from {', '.join(choices)}.")
        return text

    return parse


def several(parse: Callable[[str], _T]) -> Callable[[str], list[_T]]:
    """A parser of lists with commas."""
    return lambda text: [parse(item.strip()) for item in text.removesuffix(",").split(",")]


def header_key(text: str) -> Field:
    """The field that one of SU's names stands for, or one of SEG-Y's such as iline."""
    if text not in _KEYS:
        raise InputError(f"There is no header key {text!r}.{suggestion(text, _KEYS)}")
    return _KEYS[text]


switch = integer(0, 1)


def read_values(
    arguments: Sequence[str], parameters: Sequence[Parameter], unsupported: Mapping[str, str]
) -> Values:
    """Check `arguments`. As in SU the last value counts, and an empty one is like none."""
    known = {parameter.name: parameter for parameter in parameters}
    pairs = [word.partition("=")[::2] for word in arguments if "=" in word]
    texts: dict[str, str] = {}
    for path in (text for name, text in pairs if name == "par" and text):
        filed = (pair for pair in _read_file(path) if pair[0] in known or pair[0] not in _SIZES)
        texts.update(_checked(filed, known, unsupported, f"{path}: "))
    texts.update(_checked((pair for pair in pairs if pair[0] != "par"), known, unsupported, ""))
    values = {}
    for name, parameter in known.items():
        text = texts.get(name) or parameter.default
        try:
            values[name] = None if text is None else parameter.parse(text)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{name} is {text!r}. {error}") from None
    words = [word for word in arguments if word and "=" not in word]
    return Values(values, (name for name, text in texts.items() if text), words)


def _checked(
    pairs: Iterable[tuple[str, str]],
    known: Mapping[str, Parameter],
    unsupported: Mapping[str, str],
    place: str,
) -> Iterable[tuple[str, str]]:
    for name, text in pairs:
        if name in unsupported:
            raise InputError(f"{place}Seismic Unix's {name}= is not supported. {unsupported[name]}")
        if name not in known:
            advice = suggestion(name, known) or f" Choose from {', '.join(known)}."
            raise InputError(f"{place}There is no parameter {name!r}.{advice}")
        yield name, text


def _read_file(path: str) -> Iterable[tuple[str, str]]:
    """The pairs in a parameter file. Comments and other words are passed over, as SU does."""
    from tamsa.text import read_text

    blank, bare = r"[^\S\n]*", r"""[^\s=,"']"""
    # A list may have spaces or a line break after a comma, but never takes in the next name.
    item = rf"{bare}++(?!{blank}=)"
    value = rf""""[^"\n]*"|'[^'\n]*'|{item}(?:{blank},[,\s]*{item})*|"""
    pattern = rf"#.*|([^\s=,#]+){blank}={blank}({value})"
    for name, text in re.findall(pattern, read_text(path)):
        if name:
            yield name, text.strip("\"'")
