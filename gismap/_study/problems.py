"""pydantic's findings, in the words of the study file."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

_WANTED = {
    "float": "a number",
    "finite": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text in quotes",
    "path": "a file name in quotes",
    "dict": "a table",
    "model": "a table",
    "list": "a list in [ ]",
    "tuple": "a list in [ ]",
}
_LIMITS = {"gt": "above {:g}", "ge": "of {:g} or more", "lt": "below {:g}", "le": "of {:g} or less"}


def describe(error: ValidationError, section: type[BaseModel], given: Mapping[str, Any]) -> list[str]:
    """One message for each key. A key that takes several kinds of value lists them together."""
    messages: list[str] = []
    wanted: dict[tuple[str, str], list[str]] = {}
    for found in error.errors():
        kind, place = found["type"], found["loc"]
        key = _key(place, given)
        if kind in ("extra_forbidden", "no_such_attribute"):
            messages.append(f"{key}: {_unknown_key(place, section)}")
        elif kind == "value_error":
            lines = str(found["ctx"]["error"]).splitlines()
            messages += [line if not key or line.startswith(f"{key}.") else f"{key}: {line}" for line in lines]
        elif kind == "missing" and isinstance(place[-1], int):
            messages.append(f"{key}: {_shown(found['input'])} has too few values")
        elif kind == "missing":
            messages.append(f"{'.'.join(map(str, place))}: missing. {_example(str(place[-1]))}")
        else:
            wanted.setdefault((key, _shown(found["input"])), []).append(_wanted(found))
    for (key, value), kinds in wanted.items():
        if not any(other.startswith(f"{key}.") for other, _ in wanted):
            messages.append(f"{key}: {value} cannot be used. Give {', or '.join(dict.fromkeys(kinds))}")
    return list(dict.fromkeys(messages))


def nearest(word: str, known: Iterable[str]) -> str:
    return difflib.get_close_matches(word.lower(), list(known), n=1, cutoff=0)[0]


def _key(place: tuple[int | str, ...], given: Any) -> str:
    """The dotted key, without the names that pydantic gives to the members of a union."""
    parts = []
    for part in place:
        if isinstance(given, BaseModel):
            given = dict(given)
        if isinstance(given, Mapping) and part in given:
            parts.append(str(part))
            given = given[part]
    return ".".join(parts)


def _unknown_key(place: tuple[int | str, ...], top: type[BaseModel]) -> str:
    section, word = top, str(place[-1])
    for part in place[:-1]:
        if part in section.model_fields:
            section = next(_sections(section.model_fields[str(part)].annotation), section)
    known = _keys(section)
    # A key under the wrong heading is as common as a misspelt one.
    homes = ["above the first heading"] if word in _keys(top) and section is not top else []
    for name, field in top.model_fields.items():
        if get_origin(field.annotation) is not dict and any(word in _keys(s) for s in _sections(field.annotation)):
            homes.append(f"under [{name}]")
    advice = f"It belongs {' or '.join(homes)}." if homes else f"Did you mean '{nearest(word, known)}'?"
    return f"unknown key. {advice} Known here: {', '.join(known)}"


def _keys(section: type[BaseModel]) -> list[str]:
    return [name for name, field in section.model_fields.items() if not field.exclude]


def _sections(kind: Any) -> Iterator[type[BaseModel]]:
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        yield kind
    for member in get_args(kind):
        yield from _sections(member)


def _wanted(found: Any) -> str:
    kind, context = found["type"], found.get("ctx", {})
    if kind == "literal_error":
        return str(context["expected"]).replace("'", '"')
    if kind == "too_long":
        return f"a list of {context['max_length']} values"
    for name, words in _LIMITS.items():
        if name in context:
            return f"a number {words.format(context[name])}"
    return _WANTED.get(kind.split("_")[0], f"another value ({found['msg']})")


def _shown(value: Any) -> str:
    if isinstance(value, Mapping):
        return "a table"
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 60 and "\n" not in text else f"{text.splitlines()[0][:57]}..."


def _example(key: str) -> str:
    return 'Add a [layers] table with a line such as roads = "roads.gpkg"' if key == "layers" else "Give a value"
