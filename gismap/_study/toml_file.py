"""TOML files as people save them: in any encoding, and with Windows paths."""

import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from gismap._errors import InputError
from gismap._notes import Notes

MOST_BYTES = 1_000_000
# In order: a comment, the two kinds of long string, a literal string, a basic string, an odd space.
_TOKEN = re.compile(
    r"""\#.*|\"{3}[\s\S]*?\"{3}|'{3}[\s\S]*?'{3}|'[^'\n]*'|"(?P<text>(?:\\.|[^"\\\n])*)"|(?P<space>[\u3000\xa0])"""
)
_ESCAPE = re.compile(r'\\(?:["\\]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})')
_CONTROL = re.compile(r"\\[btnfr]")
_HINTS = {
    "^```": "Delete the lines with ```",
    "[“”„‘’＂]": 'Use straight quotes: "like this"',
    "[！-～]": "Outside quotes, use half-width characters",
    r"=\s*-?\d+,\d+\s*(#|$)": "Write decimals with a point: 2.5",
    r"=\s*(True|False|TRUE|FALSE|yes|no)\s*(#|$)": "Write true or false",
    r"=\s*-?[\d.]+\s*[^\s\d.#,}\]]": "Give the number alone, without its unit",
    r"=\s*[^\W\d]": 'Put text in quotes: "like this"',
    r"^\s*[^\s\"'=]*[^\x00-\x7f][^=]*=": 'Put a key that is not plain English letters in quotes: "like this"',
}


def read_toml(path: Path, notes: Notes) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(content) > MOST_BYTES:
        raise InputError(f"{path}: over 1 MB, so this is not a settings file. Give a TOML file such as study.toml")
    return parse_toml(_decode(content, path, notes), str(path))


def parse_toml(text: str, where: str) -> dict[str, Any]:
    text = re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    try:
        return tomllib.loads(_TOKEN.sub(_mend, text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{where}: {_syntax_advice(str(error), text)}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{where}: not valid TOML: a value is too long or nested too deeply") from None


def _mend(token: re.Match[str]) -> str:
    """TOML would read "data\\new.shp" as holding a line break, and refuse "C:\\GIS". Both are Windows paths."""
    if token["space"]:
        return " "
    rest = _ESCAPE.sub("", token["text"] or "")
    if "\\" in _CONTROL.sub("", rest) or ("\\" in rest and re.search(r"^[A-Za-z]:|\.\w{2,8}$", rest)):
        return token[0].replace("\\", "\\\\")
    return token[0]


def _syntax_advice(fault: str, text: str) -> str:
    lines = text.rstrip().split("\n")
    place = re.search(r"at line (\d+)", fault)
    number = min(int(place[1]), len(lines)) if place else len(lines)
    line = lines[number - 1].strip()[:200]
    bare = re.sub(r'"[^"]*"', '""', line).partition("#")[0]
    hint = next((hint for pattern, hint in _HINTS.items() if re.search(pattern, bare)), "")
    if "twice" in fault or "overwrite" in fault:
        hint = "Give each key and each [heading] once"
    return f"line {number} is not valid TOML ({fault.partition(' (at ')[0]}): {line}" + (f"  {hint}" if hint else "")


def _decode(content: bytes, path: Path, notes: Notes) -> str:
    from gismap._encodings import decode_file
    from gismap._read.layer_notes import LayerNotes

    detected = Notes()
    with suppress(InputError):
        if "\0" not in (text := decode_file(content, None, LayerNotes(detected, "", path.name))):
            for warning in detected.warnings:  # its remedy is for layers
                finding = warning.removeprefix("default: ").partition(". If")[0]
                notes.default(f"{finding}. If names look garbled, save the file as UTF-8")
            return text
    raise InputError(f"{path}: not a text file in a known encoding. Give a TOML file, saved as UTF-8")
