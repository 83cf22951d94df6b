"""TOML files as people save them: in any encoding, and with Windows paths."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from gismap._errors import InputError
from gismap._notes import Notes

MOST_BYTES = 1_000_000
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# In order: a comment, the two kinds of long string, a literal string, a basic string, an odd space.
_TOKEN = re.compile(
    r"""\#.*|\"{3}[\s\S]*?\"{3}|'{3}[\s\S]*?'{3}|'[^'\n]*'|"(?P<text>(?:\\.|[^"\\\n])*)"|(?P<space>[\u3000\xa0])"""
)
_ESCAPE = re.compile(r'\\(?:["\\]|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})')
_CONTROL = re.compile(r"\\[btnfr]")
_HINTS = {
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
    encodings = [encoding for mark, encoding in _BOMS.items() if content.startswith(mark)][:1]
    if not encodings and b"\0" in content:
        encodings = ["utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp932", "cp1252"]:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" in text or (encoding == "cp932" and not _looks_japanese(text)):
            continue
        if encoding.startswith("cp"):
            notes.default(f"{path.name} is not UTF-8, and is read as {encoding}. If names look wrong, save it as UTF-8")
        return text
    raise InputError(f"{path}: not a text file in a known encoding. Give a TOML file, saved as UTF-8")


def _looks_japanese(text: str) -> bool:
    """Western text often decodes as CP932 too, but then as lone characters among Latin letters."""
    runs = re.findall(r"[^\x00-\x7f]+", text)
    lone = re.findall(r"(?<=[A-Za-z])[^\x00-\x7f](?![^\x00-\x7f])|(?<![^\x00-\x7f])[^\x00-\x7f](?=[A-Za-z])", text)
    lone += [run for run in runs if re.fullmatch("[\uff61-\uff9f]", run)]
    return 2 * len(lone) <= len(runs) and not re.search("[\ue000-\uf8ff]", text)
