"""One language's entries, and how their placeholders are filled.

An entry is a Python format string, such as `"{count:,} cells of {size:g} m"`. After the colon may also stand:

    {count:cell|cells}   the first for exactly one (or a list of one, or true), else the second
    {names:and}          how a list is joined: a key of `grammar.toml` without its `join_`. The default is commas
    {names:first5}       at most so many of a list, and then dots
    {value:quoted}       a user's value, cut short and in quotes
    {labels:features}    "feature 3", or "7 features (1, 2, 3, 5, 8, ...)", as `{features}` itself is shown
    {hint:optional}      with a space before it, unless it is empty

Several go together with spaces between, a number format last: `{hours:or first3 g}`. Values are never read as
formats, so braces in a user's text do no harm.
"""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any

from gismap._message import Message, Text, Where

_FEATURES_NAMED = 5
_LONGEST_QUOTE = 40  # letters: enough to recognise a cell, and a line stays a line
JOINERS = ("commas", "and", "or", "semicolons", "slashes", "sentences")


@dataclass(frozen=True)
class _Style:
    """What stands after a placeholder's colon."""

    joiner: str = "commas"
    most: int | None = None
    quoted: bool = False
    features: bool = False
    optional: bool = False
    number: str = ""


class Catalogue:
    """A topic's file is read when it is first needed."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._topics: dict[str, dict[str, str]] = {}

    def entry(self, code: str) -> str:
        topic, _, key = code.partition(".")
        if topic not in self._topics:
            self._topics[topic] = tomllib.loads((self._folder / f"{topic}.toml").read_text(encoding="utf-8"))
        return self._topics[topic][key]

    def words(self, text: Text) -> str:
        if isinstance(text, str):
            return text
        entry = self.entry(text.code)
        filled = self._fill(entry, where=text.where, features=self._features(text.features), **text.values)
        placed = placeholders(entry)
        subject = [self._where(text.where)] if text.where and "where" not in placed else []
        if text.features and "features" not in placed:
            subject.append(self._features(text.features))
        return self._fill(self.entry("grammar.about"), subject=subject, text=filled) if subject else filled

    def _fill(self, entry: str, /, **values: Any) -> str:
        parts = []
        for literal, name, spec, conversion in Formatter().parse(entry):
            parts.append(literal)
            if name is not None:
                parts.append(repr(values[name]) if conversion == "r" else self._shown(values[name], spec or ""))
        return "".join(parts)

    def _shown(self, value: Any, spec: str) -> str:
        several = isinstance(value, tuple | list)
        if "|" in spec:
            one, other = spec.split("|")
            return one if (len(value) if several else value) in (1, "1") else other
        style = _style(spec)
        if style.features:
            text = self._features(tuple(dict.fromkeys(map(str, value))))
        else:
            text = self._list(value, style) if several else self._item(value, style)
        return self.entry("grammar.space") + text if style.optional and text else text

    def _list(self, values: Sequence[Any], style: _Style) -> str:
        items = [text for value in values[: style.most] if (text := self._item(value, style))]
        if style.most is not None and len(values) > style.most:
            items.append(self.entry("grammar.more"))
        return self.entry(f"grammar.join_{style.joiner}").join(items)

    def _item(self, value: Any, style: _Style) -> str:
        if isinstance(value, Message):
            return self.words(value)
        if isinstance(value, Where):
            return self._where(value)
        if style.quoted:
            return self._fill(self.entry("grammar.quoted"), text=_cut_short(value))
        if isinstance(value, tuple):
            return self._list(value, _Style(number=style.number))
        return "" if value is None else format(value, style.number)

    def _where(self, where: Where) -> str:
        if where.layer and where.file:
            return self._fill(self.entry("grammar.layer_and_file"), layer=where.layer, file=where.file)
        return where.layer or where.file

    def _features(self, labels: tuple[str, ...]) -> str:
        if len(labels) == 1:
            return self._fill(self.entry("grammar.one_feature"), label=labels[0])
        named = self._list(labels, _Style(most=_FEATURES_NAMED))
        return self._fill(self.entry("grammar.several_features"), count=len(labels), labels=named)


@cache
def placeholders(entry: str) -> frozenset[str]:
    return frozenset(name for _, name, _, _ in Formatter().parse(entry) if name is not None)


@cache
def _style(spec: str) -> _Style:
    options: dict[str, Any] = {}
    for word in spec.split():
        if word in JOINERS:
            options["joiner"] = word
        elif word in ("quoted", "features", "optional"):
            options[word] = True
        elif most := re.fullmatch(r"first(\d+)", word):
            options["most"] = int(most[1])
        else:
            options["number"] = word
    return _Style(**options)


def _cut_short(value: Any) -> str:
    """On one line, with no control characters."""
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    text = "".join(letter if letter.isprintable() else " " for letter in text[: _LONGEST_QUOTE + 1])
    return f"{text[:_LONGEST_QUOTE]}..." if len(text) > _LONGEST_QUOTE else text
