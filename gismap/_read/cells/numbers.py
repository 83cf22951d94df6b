"""Numbers as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from gismap._read.cells import unit_names
from gismap._read.cells.unit_names import hours_counted, unit_key, weighting_of

_BLANKS = {"", "-", "--", "—", "ー", "na", "n/a", "n.a.", "#n/a", "null", "<null>", "none", "nan", "不明"}
PLAIN = re.compile(r"-?[0-9]{1,20}(\.[0-9]+)?")  # as a program writes it
_NUMBER = re.compile(
    r"(?P<sign>[+-]?)\s?(?P<digits>[.,]?[0-9][0-9.,' ]{0,40}?)(?P<exponent>e[+-]?[0-9]{1,3})?"
    r"\s*(?P<unit>[^0-9.,' ].{0,20})?"
)
# A whole number in groups of three, for each mark that may stand between them.
_GROUPED = {mark: re.compile(rf"[1-9][0-9]{{0,2}}(?:[{mark}' ][0-9]{{3}})+") for mark in ".,"}
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,200 or 1.200

SHARE = "0 to 1"  # the unit of a field such as `absorption`
_LONGEST_UNIT = 30  # letters
DAY = 24  # hours
# For each of our units, what may be written after a number, and the factor to our unit. `unit_factor` knows more.
UNITS: dict[str, dict[str, float]] = {
    "m": unit_names.LENGTHS,
    "mm": {key: metres * 1000 for key, metres in unit_names.LENGTHS.items()},
    "km/h": unit_names.SPEEDS,
    "vehicles/h": unit_names.VEHICLES,
    "vehicles/day": unit_names.VEHICLES,
    "%": unit_names.PER_CENTS,
    SHARE: {key: per_cent / 100 for key, per_cent in unit_names.PER_CENTS.items()},
    "dB": {},
    "years": unit_names.YEARS,
    "months": {key: years * 12 for key, years in unit_names.YEARS.items()},
    "Hz": unit_names.HERTZ,
    "°": unit_names.DEGREES,
    "": unit_names.THINGS,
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
    if tidy(written) in ("", unit):
        return 1.0
    key = key_of(written)
    if unit == "dB":
        return None if weighting_of(key) is None else 1.0
    if unit.startswith("vehicles") and (hours := hours_counted(key)):
        # Traffic is not even over a day, so no factor leads from a day's to an hour's, or back.
        if unit == "vehicles/day":
            return 1.0 if hours == DAY else None
        return 1 / hours if hours < DAY else None
    return UNITS.get(unit, {}).get(key)


def key_of(written: str) -> str:
    """A unit as `unit_names` spells it."""
    return unit_key(tidy(written))


def is_unit(written: str) -> bool:
    """Whether it is a unit of any quantity, and so no mere remark."""
    key = key_of(written)
    if not key:
        return False
    over, slash, under = key.partition("/")
    if slash and over and under and (is_unit(over) or under in unit_names.FOREIGN):
        return True
    return key in unit_names.FOREIGN or bool(hours_counted(key)) or any(unit_factor(written, ours) for ours in UNITS)


def says_nothing(written: str) -> bool:
    """Whether a unit leaves open what matters: "vehicles" names no time, and "dB" no weighting."""
    key = key_of(written)
    return not key or key in unit_names.VEHICLES or weighting_of(key) == ""


def unit_after(text: str) -> str:
    """The unit that follows a number, or the last of several numbers."""
    if PLAIN.fullmatch(text):
        return ""
    if (written := _split(text)) and is_unit(written.unit):
        return written.unit
    last = re.search(r"[0-9]\s*([^\W0-9_]{1,20})\.?$", tidy(text)[-_LONGEST_UNIT:].lower())
    return last[1] if last else ""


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
    if written is None or written.unit.startswith("-"):  # a range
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
