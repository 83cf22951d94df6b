"""The grammar of a condition.

either  = both {OR both}
both    = single {AND single}
single  = NOT single | "(" either ")" | operand test
test    = sign operand | IS [NOT] operand
        | [NOT] (IN "(" literal {"," literal} ")" | BETWEEN operand AND operand | (LIKE | ILIKE) text)
operand = column | literal
"""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple, NoReturn

from gismap._errors import InputError
from gismap._message import Message
from gismap._read.choosing.where import logic
from gismap._read.choosing.where.logic import Answer, Value

Row = Mapping[str, Value]  # by the columns' names as the condition writes them
Test = Callable[[Row], Answer]
Operand = Callable[[Row], Value]

# Our own choices, far beyond what a person writes.
_LONGEST = 100_000  # letters
_DEEPEST = 40  # brackets and NOTs within one another
_TOKEN = re.compile(
    r"""\s*+(?:'(?P<text>(?:[^']|'')*+)'|"(?P<column>(?:[^"]|"")*+)"|"""
    r"(?P<number>[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?(?!\w))|"
    r"(?P<word>\w[\w:]*+)|(?P<sign><=|>=|<>|!=|==|[=<>(),])|(?P<other>\S))"
)
_KEYWORDS = {"AND", "OR", "NOT", "IN", "IS", "LIKE", "ILIKE", "BETWEEN", "NULL", "TRUE", "FALSE", "SELECT"}
_CONSTANTS = {"NULL": Value(None), "TRUE": Value("true", 1.0), "FALSE": Value("false", 0.0)}


class Condition(NamedTuple):
    test: Test
    columns: list[str]  # as written
    measured: set[str]  # those that are held against a number by <, > or BETWEEN


class _Token(NamedTuple):
    kind: str  # text, column, number, sign (also a keyword), other or end
    text: str
    start: int


def parse(text: str) -> Condition:
    if len(text) > _LONGEST:
        raise InputError(Message("where.too_long"))
    return _Parser(text.strip()).whole()


def _token(match: re.Match[str]) -> _Token:
    kind = str(match.lastgroup)
    text = match[kind]
    start = match.end() - len(match[0].lstrip())
    if kind == "word":
        return _Token("sign", text.upper(), start) if text.upper() in _KEYWORDS else _Token("column", text, start)
    quote = {"text": "'", "column": '"'}.get(kind)
    return _Token(kind, text.replace(quote * 2, quote) if quote else text, start)


def _not(test: Test) -> Test:
    return lambda row: logic.negated(test(row))


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = [*map(_token, _TOKEN.finditer(text)), _Token("end", "", len(text))]
        self._at = 0
        self._columns: dict[str, None] = {}
        self._measured: set[str] = set()

    def whole(self) -> Condition:
        test = self._either(0)
        if self._next.kind != "end":
            self._fail()
        return Condition(test, list(self._columns), self._measured)

    @property
    def _next(self) -> _Token:
        return self._tokens[self._at]

    def _take(self, *signs: str) -> str | None:
        token = self._next
        if token.kind != "sign" or token.text not in signs:
            return None
        self._at += 1
        return token.text

    def _expect(self, sign: str) -> None:
        if not self._take(sign):
            self._fail()

    def _fail(self) -> NoReturn:
        if self._next.kind == "end":
            raise InputError(Message("where.ends_early"))
        raise InputError(Message("where.syntax", rest=self._text[self._next.start :]))

    def _either(self, depth: int) -> Test:
        tests = [self._both(depth)]
        while self._take("OR"):
            tests.append(self._both(depth))
        return lambda row: logic.any_of(test(row) for test in tests)

    def _both(self, depth: int) -> Test:
        tests = [self._single(depth)]
        while self._take("AND"):
            tests.append(self._single(depth))
        return lambda row: logic.all_of(test(row) for test in tests)

    def _single(self, depth: int) -> Test:
        if depth > _DEEPEST:
            raise InputError(Message("where.too_long"))
        if self._take("NOT"):
            return _not(self._single(depth + 1))
        if self._take("("):
            test = self._either(depth + 1)
            self._expect(")")
            return test
        first = self._next
        left = self._operand()
        if sign := self._take(*logic.ORDERINGS):
            return self._ordering(first, left, sign)
        if sign := self._take("=", "==", "!=", "<>"):
            return self._equality(left) if sign in ("=", "==") else _not(self._equality(left))
        if self._take("IS"):
            return _not(self._identity(left)) if self._take("NOT") else self._identity(left)
        return _not(self._worded(first, left)) if self._take("NOT") else self._worded(first, left)

    def _equality(self, left: Operand) -> Test:
        right = self._operand()
        return lambda row: logic.equal(left(row), right(row))

    def _identity(self, left: Operand) -> Test:
        right = self._operand()
        return lambda row: (left(row).is_null and right(row).is_null) or bool(logic.equal(left(row), right(row)))

    def _ordering(self, first: _Token, left: Operand, sign: str) -> Test:
        by_kind = {token.kind: token.text for token in (first, self._next)}
        if set(by_kind) == {"column", "number"}:
            self._measured.add(by_kind["column"])
        right = self._operand()
        return lambda row: logic.ordered(sign, left(row), right(row))

    def _worded(self, first: _Token, left: Operand) -> Test:
        if self._take("BETWEEN"):
            from_low = self._ordering(first, left, ">=")
            self._expect("AND")
            to_high = self._ordering(first, left, "<=")
            return lambda row: logic.all_of((from_low(row), to_high(row)))
        if word := self._take("LIKE", "ILIKE"):
            if self._next.kind != "text":
                self._fail()
            test = logic.like(self._literal().text or "", any_case=word == "ILIKE")
        else:
            self._expect("IN")
            self._expect("(")
            listed = [self._literal()]
            while self._take(","):
                listed.append(self._literal())
            self._expect(")")
            test = logic.among(listed)
        return lambda row: test(left(row))

    def _operand(self) -> Operand:
        token = self._next
        if token.kind != "column":
            value = self._literal()
            return lambda _: value
        if self._tokens[self._at + 1][:2] == ("sign", "("):
            raise InputError(Message("where.function", name=token.text))
        self._at += 1
        self._columns[token.text] = None
        return lambda row: row[token.text]

    def _literal(self) -> Value:
        if constant := self._take(*_CONSTANTS):
            return _CONSTANTS[constant]
        kind, text, _ = self._next
        if kind not in ("text", "number"):
            self._fail()
        self._at += 1
        return Value(text.strip() if kind == "number" else text, logic.plain_number(text), is_quoted=kind == "text")
