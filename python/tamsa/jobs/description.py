"""The description of an operation, from which its flags, its job file and its schema derive."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field

if TYPE_CHECKING:
    from tamsa.jobs.runner import Run


class Parameters(BaseModel):
    """Base of an operation's parameters, and of the sections that operations share.

    Keys are flat, so that each has one name in a job file, as a flag and in a form. Every `Path`
    among the values is an input file.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    section: ClassVar[str] = ""
    """The heading of the keys that this class itself declares."""

    def input_files(self) -> list[Path]:
        """The files that the parameters name, each once."""
        values = (item for _, value in self for item in _as_list(value))
        return list(dict.fromkeys(item for item in values if isinstance(item, Path)))


def key(description: str, default: Any = ..., *, unit: str | None = None, **bounds: Any) -> Any:
    """Declare a field of `Parameters`. Without a default it is required."""
    extra: dict[str, Any] | None = {"unit": unit} if unit else None
    return Field(default, description=description, json_schema_extra=extra, **bounds)


@dataclass(frozen=True)
class Key:
    """One parameter, as flags, templates and forms need to know it."""

    name: str
    section: str
    required: bool
    schema: Mapping[str, Any]
    """Its JSON Schema, with a ``unit`` if it has one. A file has the format ``file-path``."""

    @property
    def default(self) -> Any:
        """The default as plain data, or None."""
        return self.schema.get("default")

    @property
    def choices(self) -> list[Any]:
        """The allowed values, if there is a list of them."""
        return [choice for part in _parts(self.schema) for choice in part.get("enum", ())]

    @property
    def types(self) -> set[str]:
        """The JSON types that the value, or an item of it, may have."""
        return {part["type"] for part in _parts(self.schema) if "type" in part} - {"null"}

    @property
    def takes_files(self) -> bool:
        """Whether the value may name input files."""
        return any(part.get("format") == "file-path" for part in _parts(self.schema))

    @property
    def help(self) -> str:
        """The description, with the unit and the choices."""
        text = str(self.schema["description"])
        if unit := self.schema.get("unit"):
            text += f" [{unit}]"
        if self.choices:
            text += f" [{' | '.join(map(str, self.choices))}]"
        return text


_P = TypeVar("_P", bound=Parameters)


@dataclass(frozen=True)
class Operation(Generic[_P]):
    """A long operation: its name, its parameters, and the function that does it.

    The function is called on every rank, and its docstring is the help that users see.
    """

    name: str
    parameters: type[_P]
    function: Callable[[_P, Run], None]
    forecast: Callable[[_P, Run], dict[str, str]] | None = None
    """Reads and checks the inputs, writes nothing, and gives the lines of a dry run."""

    @property
    def help(self) -> str:
        """A line that says what it does, then a paragraph on what it writes."""
        return inspect.getdoc(self.function) or ""

    @cached_property
    def keys(self) -> dict[str, Key]:
        """The parameters: those of the class itself, then those of each of its bases."""
        schema = self.parameters.model_json_schema()
        required = schema.get("required", ())
        return {
            name: Key(name, base.section, name in required, schema["properties"][name])
            for base in self.parameters.__mro__
            if issubclass(base, Parameters)
            for name in inspect.get_annotations(base)
            if name in schema["properties"]
        }


def _parts(schema: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    """`schema`, and those of its alternatives and its items."""
    yield schema
    items = [schema["items"]] if "items" in schema else []
    for part in (*schema.get("anyOf", ()), *schema.get("prefixItems", ()), *items):
        yield from _parts(part)


def _as_list(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]
