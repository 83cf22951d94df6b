"""Comparisons with SQL's three answers: true, false, and None for unknown."""

import operator
import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

Answer = bool | None
ORDERINGS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_MOST_DIGITS = 15  # that a float keeps; a longer id is compared as text


class Value(NamedTuple):
    """A cell or a literal. Most formats cannot tell an empty text from NULL, so a blank cell is both."""

    text: str | None  # None for the literal NULL
    number: float | None = None
    is_quoted: bool = False  # a literal in quotes

    @property
    def is_null(self) -> bool:
        return not self.text and not self.is_quoted

    @property
    def is_code(self) -> bool:
        """The zeros of '007' mean something."""
        return bool(re.match(r"0[0-9]", self.text or ""))


def plain_number(text: str) -> float | None:
    if not re.fullmatch(r"[+-]?([0-9]{1,40}(\.[0-9]{0,40})?|\.[0-9]{1,40})([eE][+-]?[0-9]{1,3})?", text):
        return None
    return None if is_long_id(text) else float(text)


def is_long_id(text: str) -> bool:
    return text.isdigit() and len(text) > _MOST_DIGITS


def negated(answer: Answer) -> Answer:
    return None if answer is None else not answer


def any_of(answers: Iterable[Answer]) -> Answer:
    seen = set(answers)
    return True if True in seen else None if None in seen else False


def all_of(answers: Iterable[Answer]) -> Answer:
    return negated(any_of(map(negated, answers)))


def equal(one: Value, other: Value) -> Answer:
    has_quotes = one.is_quoted or other.is_quoted
    if one.is_null or other.is_null:
        return True if has_quotes and one.text == other.text else None
    if one.number is None or other.number is None or (has_quotes and (one.is_code or other.is_code)):
        return one.text == other.text
    return one.number == other.number


def ordered(sign: str, one: Value, other: Value) -> Answer:
    """A number and a word have no order."""
    if one.is_null or other.is_null:
        return None
    if one.number is not None and other.number is not None:
        return ORDERINGS[sign](one.number, other.number)
    if one.is_quoted or other.is_quoted or (one.number is None and other.number is None):
        return ORDERINGS[sign](one.text, other.text)
    return None


def among(listed: list[Value]) -> Callable[[Value], Answer]:
    """By look-up, since a pasted list of ids may be long."""
    by_text = {value.text: value for value in listed}
    by_number: dict[float | None, list[Value]] = {}
    for value in listed:
        by_number.setdefault(value.number, []).append(value)

    def test(value: Value) -> Answer:
        candidates = [by_text[text] for text in (value.text, None) if text in by_text]
        if value.number is not None:
            candidates += by_number.get(value.number, [])
        return any_of([None if value.is_null else False, *(equal(value, other) for other in candidates)])

    return test


def like(pattern: str, any_case: bool) -> Callable[[Value], Answer]:
    """The pieces between the % have fixed lengths and are sought from left to right, so nothing is tried twice."""
    pieces: list[list[str]] = [[]]
    for sign in re.findall(r"\\[%_]|.", pattern, re.DOTALL):
        if sign == "%":
            pieces.append([])
        else:
            pieces[-1].append("." if sign == "_" else re.escape(sign[-1]))
    pieces[0].insert(0, r"\A")
    pieces[-1].append(r"\Z")
    sought = [re.compile("".join(piece), re.DOTALL | (re.IGNORECASE if any_case else 0)) for piece in pieces]

    def test(value: Value) -> Answer:
        if not value.text:
            return None
        at = 0
        for piece in sought:
            found = piece.search(value.text, at)
            if found is None:
                return False
            at = found.end()
        return True

    return test
