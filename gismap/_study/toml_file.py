"""TOML files as people save them: in any encoding, and with Windows paths."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from gismap._encodings import decode_file
from gismap._errors import InputError
from gismap._message import Message, Where
from gismap._notes import Notes

MOST_BYTES = 1_000_000
# In order: a comment, the two kinds of long string, a literal string, a basic string, an odd space.
_TOKEN = re.compile(
    r"""\#.*|\"{3}[\s\S]*?\"{3}|'{3}[\s\S]*?'{3}|'[^'\n]*'|"(?P<text>(?:\\.|[^"\\\n])*)"|(?P<space>[\u3000\xa0])"""
)
_ESCAPE = re.compile(r'\\(?:["\\]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})')
_CONTROL = re.compile(r"\\[btnfr]")
_HINTS = {
    "^```": Message("study.hint_code_fence"),
    "[“”„‘’＂]": Message("study.hint_straight_quotes"),
    "[！-～]": Message("study.hint_half_width"),
    r"=\s*-?\d+,\d+\s*(#|$)": Message("study.hint_decimal_point"),
    r"=\s*(True|False|TRUE|FALSE|yes|no)\s*(#|$)": Message("study.hint_true_or_false"),
    r"=\s*-?[\d.]+\s*[^\s\d.#,}\]]": Message("study.hint_no_unit"),
    r"=\s*[^\W\d]": Message("study.hint_quote_text"),
    r"^\s*[^\s\"'=]*[^\x00-\x7f][^=]*=": Message("study.hint_quote_key"),
}


def read_toml(path: Path, notes: Notes) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(Message("study.unreadable", path=path, reason=error.strerror)) from None
    if len(content) > MOST_BYTES:
        raise InputError(Message("study.too_large", path=path))
    return parse_toml(_decode(content, path, notes), str(path))


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    text = re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    try:
        return tomllib.loads(_TOKEN.sub(_mend, text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_problem(origin, str(error), text)) from None
    except (RecursionError, ValueError):
        raise InputError(Message("study.too_deep", origin=origin)) from None


def _mend(token: re.Match[str]) -> str:
    """TOML would read "data\\new.shp" as holding a line break, and refuse "C:\\GIS". Both are Windows paths."""
    if token["space"]:
        return " "
    rest = _ESCAPE.sub("", token["text"] or "")
    if "\\" in _CONTROL.sub("", rest) or ("\\" in rest and re.search(r"^[A-Za-z]:|\.\w{2,8}$", rest)):
        return token[0].replace("\\", "\\\\")
    return token[0]


def _syntax_problem(origin: str, fault: str, text: str) -> Message:
    """`fault` is tomllib's text, which before Python 3.14 is the only place that has the line's number."""
    lines = text.rstrip().split("\n")
    place = re.search(r"at line (\d+)", fault)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()[:200]
    bare = re.sub(r'"[^"]*"', '""', line).partition("#")[0]
    hint = next((hint for pattern, hint in _HINTS.items() if re.search(pattern, bare)), None)
    if "twice" in fault or "overwrite" in fault:
        hint = Message("study.hint_once")
    problem = Message("study.not_toml", origin=origin, number=number, fault=fault.partition(" (at ")[0], line=line)
    return Message("study.with_hint", problem=problem, hint=hint) if hint else problem


def _decode(content: bytes, path: Path, notes: Notes) -> str:
    guesses = Notes()  # their remedy is a layer's `encoding`, which this file does not have
    with suppress(InputError):
        if "\0" not in (text := decode_file(content, None, guesses.about(Where("", path.name)))):
            for guess in guesses.found:
                notes.default("study.encoding_guessed", file=path.name, encoding=guess.message.values["encoding"])
            return text
    raise InputError(Message("study.not_text", path=path))
