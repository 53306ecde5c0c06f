"""Checking what a user typed against an operation's description, with errors of one line."""

from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import ValidationError

from tamsa.errors import InputError
from tamsa.jobs.description import Key, Operation, Parameters
from tamsa.jobs.values import Locate

# Plainer words for some of pydantic's kinds of error.
_REASONS = {
    **dict.fromkeys(("missing", "too_long", "tuple_type"), "Give two numbers"),
    **dict.fromkeys(("int_from_float", "int_parsing"), "It should be a whole number"),
    **dict.fromkeys(("byte_size", "byte_size_unit"), "Give a size such as 500MB or 2GiB"),
    "float_parsing": "It should be a number, with no unit",
}


def validate(
    operation: Operation[Any],
    values: Mapping[str, Any],
    locate: Locate | None = None,
    spell: Callable[[str], str] = str,
) -> Parameters:
    """The parameters that `values` give. `spell` names a key in an error as the user knows it."""
    keys = operation.keys
    for name in values:
        if name not in keys:
            near = get_close_matches(name, [*keys, "output"], n=1, cutoff=0.5)
            advice = (
                f"Did you mean {near[0]}?"
                if near
                else f"`tamsa template {operation.name}` lists the keys."
            )
            raise InputError(f"{spell(name)} is not a key of {operation.name}. {advice}")
    if missing := [name for name, key in keys.items() if key.required and name not in values]:
        raise InputError(f"{operation.name} needs {', '.join(map(spell, missing))}.")
    try:
        tidy = {name: _tidied(keys[name], value, spell) for name, value in values.items()}
        parameters: Parameters = operation.parameters.model_validate(tidy, context=locate)
    except ValidationError as error:
        raise InputError(_explained(error, values, spell)) from None
    return parameters


def _tidied(key: Key, value: Any, spell: Callable[[str], str]) -> Any:
    if isinstance(value, list | tuple):
        return [_tidied(key, item, spell) for item in value]
    if isinstance(value, bool) and "boolean" not in key.types:  # or it would pass for 0 or 1
        raise InputError(f"{spell(key.name)} cannot be {str(value).lower()}.")
    spellings = {str(choice): choice for choice in key.choices}
    return spellings.get(str(value).strip().lower().replace("-", "_"), value)


def _explained(
    error: ValidationError, values: Mapping[str, Any], spell: Callable[[str], str]
) -> str:
    faults = error.errors()
    # Of a key's alternatives, such as one number or a pair, explain the one that was meant.
    own = [fault for fault in faults if fault["loc"][:1] == faults[0]["loc"][:1]]
    several = bool(own[0]["loc"]) and isinstance(values[str(own[0]["loc"][0])], list | tuple)
    fault = own[-1 if several else 0]
    reason = _REASONS.get(fault["type"]) or fault["msg"].removeprefix("Value error, ")
    reason = reason.replace("Input should", "It should")
    reason = reason if reason.endswith((".", "?")) else f"{reason}."
    if not fault["loc"]:
        return reason
    name = str(fault["loc"][0])
    return f"{spell(name)} is {values[name]!r}. {reason}"
