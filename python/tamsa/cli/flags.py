"""Command-line flags, derived from an operation's description."""

import inspect
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Annotated, Any

from cyclopts import App, CycloptsError, Group, Parameter, UnusedCliTokensError

from tamsa.errors import InputError
from tamsa.jobs import Key, Operation

OUTPUT = Key(
    "output", "Output", True, {"type": "string", "description": "The folder for the results."}
)
DRY_RUN = Key(
    "dry_run",
    "Output",
    False,
    {"type": "boolean", "description": "Only check the inputs, and estimate memory and time."},
)


def flag(name: str) -> str:
    """A key as it is spelt on the command line."""
    return "--" + name.replace("_", "-")


def command(keys: Iterable[Key], action: Callable[[dict[str, Any]], Any]) -> Callable[..., Any]:
    """A function for Cyclopts with one flag for each key, which passes on those that were given.

    The flags only collect words. The description checks them, as it does a job file's values.
    """
    known = {key.name: key for key in keys}
    sections = dict.fromkeys(key.section for key in known.values())
    groups = {section: Group(section, sort_key=rank) for rank, section in enumerate(sections)}

    def function(**given: Any) -> Any:
        return action({name: _value(known[name], words) for name, words in given.items()})

    parameters = [_parameter(key, groups[key.section]) for key in known.values()]
    function.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    function.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return function


def overrides(operation: Operation[Any], words: Sequence[str]) -> dict[str, Any]:
    """The values that `words` give to flags of `operation`."""
    app = App(default_command=command(operation.keys.values(), dict), version_flags=())
    return dict(call(app, words))


def call(app: App, words: Sequence[str]) -> Any:
    """Run the command that `words` choose, with a mistake in them raised as `InputError`."""
    try:
        function, bound, _ = app.parse_args(
            _attach_negatives(words), print_error=False, exit_on_error=False
        )
    except UnusedCliTokensError as error:
        raise InputError(
            f"{' '.join(error.unused_tokens or ())!r} is not the value of any flag. "
            "A switch takes none: write --NAME or --no-NAME."
        ) from None
    except CycloptsError as error:
        raise InputError(str(error)) from None
    return function(*bound.args, **bound.kwargs)


def _attach_negatives(words: Sequence[str]) -> list[str]:
    """Join a value such as ``-500:500:25`` to its flag, lest it be taken for a flag itself."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d.*[:,]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _parameter(key: Key, group: Group) -> inspect.Parameter:
    switch, several = key.types == {"boolean"}, "array" in key.types
    text = key.help + " [required]" * key.required
    if key.default is not None:
        default = key.default if isinstance(key.default, list) else [key.default]
        text += f" [default: {' '.join(map(str, default)).lower()}]"
    settings = Parameter(
        name=flag(key.name),
        help=text,
        group=group,
        show_default=False,
        consume_multiple=several,
        allow_repeating=several and key.takes_files,  # or two spacings would pass for dx and dz
        negative=None if switch and key is not DRY_RUN else (),
        metavar=_metavar(key),
    )
    kind = (bool if switch else list[str] if several else str) | None
    return inspect.Parameter(
        key.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, settings]
    )


def _metavar(key: Key) -> str:
    numeric = bool(key.types & {"number", "integer"})
    if key.takes_files:
        word = "FILE|N" if numeric else "FILE"
    else:
        word = "DIR" if key is OUTPUT else "N" if numeric else "NAME"
    forms = key.schema.get("anyOf", [key.schema])
    if any("prefixItems" in form for form in forms):
        return "N [N]" if forms[0].get("type") != "array" else "N N"
    return f"{word}..." if "array" in key.types else word


def _value(key: Key, words: bool | str | list[str]) -> Any:
    if isinstance(words, bool):
        return words
    if isinstance(words, str):
        return _number(key, words)
    if _metavar(key) == "N [N]" and len(words) == 1 and re.fullmatch(r"\d+,\d+", words[0]):
        raise InputError(
            f"{flag(key.name)} {words[0]} could be one number or two. "
            f"Write {words[0].replace(',', '.')} or {words[0].replace(',', ' ')}."
        )
    if not key.takes_files:
        words = [part for word in words for part in word.split(",") if part]
    items = [_number(key, word) for word in words]
    return items[0] if len(items) == 1 else items


def _number(key: Key, word: str) -> str | float:
    if key.types & {"number", "integer"}:
        for kind in (int, float):
            with suppress(ValueError):
                return kind(word)
    return word
