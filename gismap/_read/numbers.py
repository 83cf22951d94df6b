"""Numbers as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

_BLANKS = {"", "-", "--", "—", "ー", "na", "n/a", "n.a.", "#n/a", "null", "<null>", "none", "nan", "不明"}
PLAIN = re.compile(r"-?[0-9]{1,20}(\.[0-9]+)?")  # as a program writes it
_NUMBER = re.compile(
    r"(?P<sign>[+-]?)\s?(?P<digits>[.,]?[0-9][0-9.,' ]{0,40}?)(?P<exponent>e[+-]?[0-9]{1,3})?"
    r"\s*(?P<unit>[^0-9.,' ].{0,20})?"
)
# A whole number in groups of three, for each mark that may stand between them.
_GROUPED = {mark: re.compile(rf"[1-9][0-9]{{0,2}}(?:[{mark}' ][0-9]{{3}})+") for mark in ".,"}
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,200 or 1.200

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


class _Written(NamedTuple):
    """The parts of "-1,200.5e3 m"."""

    sign: str
    digits: str  # with their marks
    exponent: str
    unit: str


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


def _split(text: str) -> _Written | None:
    text = tidy(text).lower()
    # A spreadsheet keeps a number as text behind an apostrophe, or as ="12".
    is_formula = text.startswith('="') and text.endswith('"')
    match = _NUMBER.fullmatch(text[2:-1] if is_formula else text.removeprefix("'"))
    if not match:
        return None
    return _Written(match["sign"], match["digits"].strip(), match["exponent"] or "", match["unit"] or "")


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these values prove to be in use. "1,200" proves nothing."""
    marks: set[str] = set()
    for text in texts:
        if "." in marks and PLAIN.fullmatch(text):
            continue
        may_have_mark = "," in text or "." in text or not text.isascii()
        written = _split(text) if may_have_mark else None
        if written and not _EITHER_WAY.fullmatch(written.digits):
            readable = [mark for mark in ".," if _plain_digits(written.digits, mark) is not None]
            if len(readable) == 1:
                marks.add(readable[0])
    return marks


def readings(text: str, unit: str) -> dict[str, float]:
    """The value in our unit for each decimal mark under which the text is a number. Empty if it is none."""
    written = _split(text)
    if written is None:
        return {}
    factor = unit_factor(written.unit, unit)
    if factor is None:
        return {}
    found = {}
    for mark in ".,":
        digits = _plain_digits(written.digits, mark)
        if digits is not None:
            value = float(written.sign + digits + written.exponent) * factor
            if math.isfinite(value):
                found[mark] = value
    return found


def _plain_digits(digits: str, decimal_mark: str) -> str | None:
    """With a decimal point and without groups. None if they are no number with this decimal mark."""
    whole, _, fraction = digits.partition(decimal_mark)
    if fraction and not fraction.isdigit():
        return None
    group_mark = "," if decimal_mark == "." else "."
    if _GROUPED[group_mark].fullmatch(whole):
        whole = re.sub("[^0-9]", "", whole)
    if whole.isdigit() or (fraction and not whole):
        return f"{whole or 0}.{fraction or 0}"
    return None
