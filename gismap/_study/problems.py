"""pydantic's findings, in the words of the study file."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from gismap._errors import GismapError, InputError, messages_of
from gismap._message import Message, Text

# By the first word of the type of pydantic's error.
_WANTED = {
    "float": Message("study.want_number"),
    "finite": Message("study.want_number"),
    "int": Message("study.want_whole_number"),
    "bool": Message("study.want_true_or_false"),
    "string": Message("study.want_text"),
    "path": Message("study.want_file_name"),
    "dict": Message("study.table"),
    "model": Message("study.table"),
    "list": Message("study.want_list"),
    "tuple": Message("study.want_list"),
}
_LONGEST_VALUE = 60  # letters shown


def describe(error: ValidationError, section: type[BaseModel], given: Mapping[str, Any]) -> list[Message]:
    """One message for each key. A key that takes several kinds of value lists them together."""
    messages: list[Message] = []
    wanted: dict[tuple[str, Text], list[Message]] = {}
    for found in _most_specific(error.errors()):
        kind = found["type"]
        place = found["loc"]
        key = _key(place, given)
        if kind in ("extra_forbidden", "no_such_attribute"):
            messages.append(_unknown_key(key, place, section))
        elif kind == "value_error":
            messages += _from_validator(key, found["ctx"]["error"])
        elif kind == "missing":
            messages.append(_missing(key, place, found["input"]))
        else:
            wanted.setdefault((key, _shown(found["input"])), []).append(_wanted(found))
    for (key, value), kinds in wanted.items():
        if not any(other.startswith(f"{key}.") for other, _ in wanted):
            first, *others = dict.fromkeys(kinds)
            for other in others:
                first = Message("study.either", one=first, other=other)
            messages.append(Message("study.unusable_value", key=key, value=value, wanted=first))
    return list(dict.fromkeys(messages))


def _most_specific(errors: list[Any]) -> list[Any]:
    """Where a list may stand for a single value and one item is wrong, it is no news that it is no single value."""
    items = [found["loc"] for found in errors if found["loc"] and isinstance(found["loc"][-1], int)]
    with_wrong_item = {place[:-2] for place in items if len(place) > 2 and str(place[-2]).startswith("list[")}
    return [found for found in errors if found["loc"][:-1] not in with_wrong_item]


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


def _from_validator(key: str, error: ValueError) -> list[Message]:
    """What one of our own validators has raised, with the key in front unless it names a longer one itself."""
    messages = messages_of(error if isinstance(error, GismapError) else InputError(str(error)))
    return [
        message if not key or "key" in message.values else Message("general.about", subject=key, text=message)
        for message in messages
    ]


def _missing(key: str, place: tuple[int | str, ...], given: Any) -> Message:
    if isinstance(place[-1], int):
        return Message("study.too_few_values", key=key, value=_shown(given))
    absent = ".".join(map(str, place))
    return Message("study.no_layers" if place[-1] == "layers" else "study.missing_key", key=absent)


def _unknown_key(key: str, place: tuple[int | str, ...], top: type[BaseModel]) -> Message:
    section = top
    word = str(place[-1])
    for part in place[:-1]:
        if part in section.model_fields:
            section = next(_sections(section.model_fields[str(part)].annotation), section)
    known = _keys(section)
    # A key under the wrong heading is as common as a misspelt one.
    homes = [Message("study.above_headings")] if word in _keys(top) and section is not top else []
    for name, field in top.model_fields.items():
        if get_origin(field.annotation) is not dict and any(word in _keys(s) for s in _sections(field.annotation)):
            homes.append(Message("study.under_heading", heading=name))
    if homes:
        return Message("study.misplaced_key", key=key, homes=homes, known=known)
    return Message("study.unknown_key", key=key, nearest=nearest(word, known), known=known)


def _keys(section: type[BaseModel]) -> list[str]:
    return [name for name, field in section.model_fields.items() if not field.exclude]


def _sections(kind: Any) -> Iterator[type[BaseModel]]:
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        yield kind
    for member in get_args(kind):
        yield from _sections(member)


def _wanted(found: Any) -> Message:
    """The kind of value that would have passed."""
    kind = found["type"]
    context = found.get("ctx", {})
    if kind == "literal_error":
        return Message("general.verbatim", text=str(context["expected"]).replace("'", '"'))
    if kind == "too_long":
        return Message("study.want_shorter_list", count=context["max_length"])
    if "gt" in context:
        return Message("study.want_above", bound=context["gt"])
    if "ge" in context:
        return Message("study.want_at_least", bound=context["ge"])
    if "lt" in context:
        return Message("study.want_below", bound=context["lt"])
    if "le" in context:
        return Message("study.want_at_most", bound=context["le"])
    return _WANTED.get(kind.split("_")[0], Message("study.want_other", detail=found["msg"]))


def _shown(value: Any) -> Text:
    if isinstance(value, Mapping):
        return Message("study.table")
    text = f'"{value}"' if isinstance(value, str) else str(value)
    if len(text) <= _LONGEST_VALUE and "\n" not in text:
        return text
    return f"{text.splitlines()[0][: _LONGEST_VALUE - 3]}..."
