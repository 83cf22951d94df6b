"""Numbers as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable

_BLANKS = {"", "-", "--", "—", "ー", "na", "n/a", "n.a.", "#n/a", "null", "<null>", "none", "nan", "不明"}
PLAIN = re.compile(r"-?[0-9]{1,20}(\.[0-9]+)?")
_NUMBER = re.compile(r"([+-]?)\s?([.,]?[0-9][0-9.,' ]{0,40}?)(e[+-]?[0-9]{1,3})?\s*([^0-9.,' ].{0,20})?")
_GROUPED = {mark: re.compile(rf"[1-9][0-9]{{0,2}}(?:[{mark}' ][0-9]{{3}})+") for mark in ".,"}
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_PER_HOUR = ("vehicles/h", "veh/h", "vph", "/h", "vehicles/hour", "台/時", "台/h", "台/時間", "台")
_METRES = ("m", "metre", "metres", "meter", "meters", "メートル")
# For each of our units, what may be written after a number, and the factor to our unit.
UNITS: dict[str, dict[str, float]] = {
    "m": {**dict.fromkeys(_METRES, 1.0), "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "feet": 0.3048},
    "mm": {"cm": 10.0},
    "km/h": {**dict.fromkeys(("kmh", "kph", "km/hr", "km/時"), 1.0), "mph": 1.609344, "m/s": 3.6},
    "vehicles/h": dict.fromkeys(_PER_HOUR, 1.0),
    "vehicles/day": dict.fromkeys(("veh/day", "veh/d", "/day", "台/日", "台"), 1.0),
    "dB": dict.fromkeys(("db(a)", "dba", "デシベル"), 1.0),
    "years": dict.fromkeys(("year", "y", "年"), 1.0),
    "": dict.fromkeys(("車線", "階", "階建", "階建て", "戸", "人", "lanes", "storeys", "floors"), 1.0),
}


def tidy(text: str) -> str:
    """Full-width letters and digits as plain ones, without invisible characters or outer spaces."""
    if not text.isascii():
        text = re.sub("[\u200b-\u200f\u2060\ufeff]", "", unicodedata.normalize("NFKC", text))
        text = re.sub("[\u2010-\u2013\u2212]", "-", text).replace("’", "'")
    return text.strip()


def is_blank(text: str) -> bool:
    return tidy(text).lower() in _BLANKS


def unit_factor(written: str, unit: str) -> float | None:
    """The factor from a written unit to ours; None if it is not a unit of that quantity."""
    written = tidy(written).lower().replace(" ", "")
    return 1.0 if written in ("", unit.lower()) else UNITS.get(unit, {}).get(written)


def _split(text: str) -> re.Match[str] | None:
    text = tidy(text).lower()
    # A spreadsheet keeps a number as text behind an apostrophe, or as ="12".
    return _NUMBER.fullmatch(text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'"))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these values prove to be in use. "1,200" proves nothing."""
    marks: set[str] = set()
    for text in texts:
        if "." in marks and PLAIN.fullmatch(text):
            continue
        if ("," in text or "." in text or not text.isascii()) and (match := _split(text)):
            digits = match[2].strip()
            if not _EITHER_WAY.fullmatch(digits):
                readable = [mark for mark in ".," if _digits_value(digits, mark) is not None]
                marks.update(readable if len(readable) == 1 else ())
    return marks


def readings(text: str, unit: str) -> dict[str, float]:
    """The value in our unit for each decimal mark under which the text is a number. Empty if it is none."""
    if not (match := _split(text)) or (factor := unit_factor(match[4] or "", unit)) is None:
        return {}
    found = {}
    for mark in ".,":
        if (digits := _digits_value(match[2].strip(), mark)) is not None:
            value = float(match[1] + digits + (match[3] or "")) * factor
            if math.isfinite(value):
                found[mark] = value
    return found


def _digits_value(digits: str, mark: str) -> str | None:
    whole, _, fraction = digits.partition(mark)
    if fraction and not fraction.isdigit():
        return None
    if _GROUPED["," if mark == "." else "."].fullmatch(whole):
        whole = re.sub("[^0-9]", "", whole)
    return f"{whole or 0}.{fraction or 0}" if whole.isdigit() or (fraction and not whole) else None
