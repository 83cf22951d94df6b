"""What a column's name says besides the field: a unit, a frequency band, a weighting."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from gismap._read.cells import unit_names
from gismap._read.cells.names import LONGEST_NAME, PERIOD_ALIASES, Heading, Slots, normal, split_unit
from gismap._read.cells.numbers import DAY, is_unit, key_of, says_nothing, tidy, unit_factor
from gismap._read.cells.unit_names import hours_counted, weighting_of
from gismap._read.schema import THIRD_OCTAVES, FieldSpec

_WORD = re.compile(
    r"[A-Z]{2,}s(?![a-zß-ÿ])"  # LGVs
    r"|[A-ZÀ-Þ]+(?![a-zß-ÿ])|[A-ZÀ-Þ]?[a-zß-ÿ]+|[0-9]+|[ァ-ー]+|[%‰/]|[^\W\d_]"
)
_MOST_WORDS = 5  # of a unit, as in veh/15 min
_IN_NAMES = ("m", "km/h", "%", "dB", "years", "vehicles/h")  # the quantities whose units stand in names
_MOSTLY_WORDS = {"mi", "kn", "kt", "y", "01", "ratio", "mod", "pied", "ift", "fti", "年", "year", "month"}
_SHORT_BUT_CLEAR = {"ft", "db", "%", "‰"}  # other units of two letters count only at the end of a name
_USUAL_COUNTS = (1, 8, 12, 16, 18, 24)  # hours; any other number before an h is more likely a time of day
_PERIOD_WORDS = {word for period, aliases in PERIOD_ALIASES.items() for word in (period, *aliases)}
# Without a break before the unit. LEFT and SHAFT hold none.
_RUN_TOGETHER = re.compile(
    r"(.+?)(mph|kmh|kph|feet|dba)|(.*(?:height|hgt|elev|elevation|width|depth)|(?:.*_)?(?:h|ht|w|x|y|z|alt))(ft|cm|mm|m)"
)
_CUT_SHORT = re.compile(r"(?=.{10}$)(.+)_(?:(?P<feet>fee)|(?P<inch>inc))")  # by a shapefile

_BAND = re.compile(
    r"(?P<stem>lw|pwl|swl|hz|f|oct|absorption|alpha|吸音率|パワーレベル)?_?(?:\(?(?P<before>[acz])\)?)?_?"
    r"(?:(?P<early_period>[^\W\d_]+)_)?"
    r"(?P<number>[0-9]{1,5}(?:[.,_][0-9]{1,2})?)_?(?P<kilo>k(?P<decimals>[0-9]{1,2})?)?_?(?P<hz>hz)?"
    r"(?:_?\(?(?P<after>[acz])\)?)?(?:_(?P<period>.+))?"
)
_OF_ABSORPTION = ("absorption", "alpha", "吸音率")
_NOMINAL = {round(hz * scale, 2) for hz in THIRD_OCTAVES for scale in (0.01, 1)} | {12500, 16000, 20000, 31, 32}
_NAMED_LEVEL = re.compile(r"(?:^|_)(?:lw|pwl|swl)_?\(?(?P<curve>[acg])\)?(?![a-z])")  # LWA


class Band(NamedTuple):
    names: list[str]  # that a layer may have for it
    unit: str


def words_of(column: str) -> list[str]:
    """Those of BldgHeight_2 are bldg, height and 2."""
    return [word.casefold() for word in _WORD.findall(tidy(column)[:LONGEST_NAME])]


def says(text: str, pattern: re.Pattern[str]) -> bool:
    """Whether the words of a name or a title hold one of the patterns in `telling_words`."""
    words = " ".join(_WORD.findall(tidy(text[: 3 * LONGEST_NAME]))).casefold()
    return bool(pattern.search(re.sub(r"(?<=[^\x00-\u024f]) (?=[^\x00-\u024f])", "", words)))


class HeadingReader:
    """Tells the field and the unit that a column's name stands for."""

    def __init__(self, slots: Slots) -> None:
        self._slots = slots
        self.field_of = {spelling: name for name, slot in slots.items() for spelling in slot.spellings}

    def field_in(self, column: str) -> Heading | None:
        if name := self.field_of.get(normal(column)):
            return Heading(name, "")
        for spelling, unit in (split_unit(column), *bare_units(column)):
            if spelling in ("lw", "pwl", "swl") and "lwa" in self._slots and key_of(unit) in ("a", "dba"):
                return Heading("lwa", "dBA")
            if name := self.field_of.get(spelling):
                name = meant_field(name, unit, self._slots)
                if _concerns(unit, self._slots[name].field, at_end=True):
                    return Heading(name, unit)
        if band := band_in(column):
            for spelling in band.names:
                if name := self.field_of.get(spelling):
                    return Heading(name, band.unit)
        return None


def meant_field(name: str, unit: str, slots: Slots) -> str:
    """Heavy vehicles in per cent are `heavy_pct`, and a day's total is `aadt`."""
    if unit and slots[name].family == "heavy" and unit_factor(unit, "%"):
        return name.replace("heavy", "heavy_pct", 1)
    return "aadt" if name == "total" and hours_counted(key_of(unit)) == DAY else name


def unit_of_mapped(column: str, field: FieldSpec) -> str:
    """The unit in a name that we need not know otherwise, such as AVG_SPD_MPH. Or what else is in its brackets."""
    if field.unit == "dB":
        if (band := band_in(column)) and band.unit:
            return band.unit
        if level := _NAMED_LEVEL.search(normal(column)):
            return f"dB{level['curve'].upper()}"
    bracketed = split_unit(column).unit
    if is_unit(bracketed) and not says_nothing(bracketed):
        return bracketed
    last_word = "".join(words_of(column)[-1:])
    bare = [unit for _, unit in bare_units(column) if _concerns(unit, field, key_of(unit).endswith(last_word))]
    fitting = [unit for unit in bare if unit_factor(unit, field.measure) and not says_nothing(unit)]
    return next(iter(fitting or [unit for unit in bare if not says_nothing(unit)]), bracketed)


def _concerns(unit: str, field: FieldSpec, at_end: bool) -> bool:
    """Whether a unit within a name is that of the numbers. The 24h of speed_24h is not, nor the FT of SPEED_FT."""
    if not field.takes_unit:
        return False
    if unit_factor(unit, field.measure):
        return True
    key = key_of(unit)
    if field.unit.startswith("vehicles"):
        is_rate = bool(hours_counted(key)) and (at_end or not key.isalpha())
        return is_rate or (at_end and key in unit_names.PER_CENTS)
    return at_end and key in ("mph", "kmh", "kph", "km/h")


def bare_units(column: str) -> Iterator[Heading]:
    """Each way to take a unit that needs no brackets out of a name, the longest unit first."""
    text = tidy(column)[:LONGEST_NAME]
    words = list(_WORD.finditer(text))
    for length in range(_MOST_WORDS, 0, -1):
        for first in reversed(range(len(words) - length + 1)):
            start, end = words[first].start(), words[first + length - 1].end()
            if "(" in text[start:end] and text[end : end + 1] == ")":
                end += 1
            before, unit, after = text[:start], text[start:end], text[end:]
            if _stands_as_unit(before, key_of(unit), after):
                name = re.sub(r"(?i)[\s_](?:in|en)[\s_]$|/\s*$", "", before) + "_" + after
                yield Heading(normal(re.sub(r"[(\[]_[)\]]", "", name)), unit)
    if glued := _RUN_TOGETHER.fullmatch(normal(text)):
        yield Heading(normal(glued[1] or glued[3]), glued[2] or glued[4])
    if cut := _CUT_SHORT.fullmatch(normal(text)):
        yield Heading(cut[1], cut.lastgroup or "")


def _stands_as_unit(before: str, key: str, after: str) -> bool:
    if hours := hours_counted(key):
        is_time_of_day = hours >= 1 and key[0].isdigit() and not key.endswith("時間")
        in_range_of_hours = re.search(r"[0-9]h?[\W_]*$", before.lower()) or re.match(r"[\W_]*[0-9]", after)
        return not is_time_of_day or (hours in _USUAL_COUNTS and not in_range_of_hours)
    if not key or key in _MOSTLY_WORDS or not any(unit_factor(key, ours) for ours in _IN_NAMES):
        return False
    return len(key) > 2 or key in _SHORT_BUT_CLEAR or normal(after) in ("", *_PERIOD_WORDS)


def band_in(column: str) -> Band | None:
    """The band that a name such as "LWA_1k" or "63 Hz dB(A)" stands for, whether a layer reads it or not."""
    levels = [heading for heading in (split_unit(column), *bare_units(column)) if unit_factor(heading.unit, "dB")]
    for name, unit in (*(level for level in levels if level.unit), Heading(normal(column), "")):
        found = _BAND.fullmatch(name)
        if not found or (found["early_period"] and not (found["stem"] or found["hz"])):
            continue
        hz = float(re.sub("[,_]", ".", found["number"]))
        if found["kilo"]:
            hz = 1000 * (hz + float(f"0.{found['decimals'] or 0}"))
        if round(hz, 2) not in _NOMINAL:
            continue
        period = found["period"] or found["early_period"]
        if found["stem"] in _OF_ABSORPTION:
            return Band([] if period else [f"absorption_{hz:g}"], "")
        names = [f"lw_{hz:g}_{period}"] if period else [f"lw_{hz:g}", f"{hz:g}"]
        return Band(names, _with_curve(unit, found["before"] or found["after"]))
    return None


def _with_curve(unit: str, letter: str | None) -> str:
    """Both, where the name and its unit disagree. That is then refused as no unit."""
    if not letter or weighting_of(key_of(unit)) == letter.upper():
        return unit
    return f"dB{letter.upper()}" if says_nothing(unit) else f"dB{letter.upper()}, {unit}"
