"""The census's numbers.

A *unit* (交通量調査単位区間) has one count. Its key is its area code and number, as in 13100/22040, since the
number alone repeats. It holds one or more *basic sections* (交通調査基本区間), whose 11 digits are the prefecture (2),
the road type (1), the route (4) and a serial number (4).
"""

import re
import unicodedata

# 道路種別
EXPRESSWAY, URBAN_EXPRESSWAY, NATIONAL, MAJOR, CITY_MAJOR, PREFECTURAL, CITY = range(1, 8)
# As OpenStreetMap's mappers class them in Japan.
ROAD_CLASSES = {
    EXPRESSWAY: "motorway",
    URBAN_EXPRESSWAY: "motorway",
    NATIONAL: "trunk",
    MAJOR: "primary",
    CITY_MAJOR: "primary",
    PREFECTURAL: "secondary",
    CITY: "secondary",
}

_PREFECTURE = r"(?:0?[1-9]|[1-3][0-9]|4[0-7])"
_UNIT = re.compile(rf"({_PREFECTURE}[0-9]{{3}})\s*[-/_: ]\s*([0-9]{{1,6}})")
_BASIC = re.compile(rf"({_PREFECTURE}[1-7][0-9]{{8}})(?:\.0+)?")
_BASIC_DIGITS = 11
_FIRST_ORDINARY_UNIT = 10_000  # lower numbers are of expressways, as seen in Tokyo's table of 2021


def unit_key(area: float, number: float) -> str:
    return f"{int(area):05d}/{int(number)}"


def section_key(written: str) -> str:
    """A unit's key or a basic section's, with any leading zero that a spreadsheet lost. "" if it is neither."""
    text = unicodedata.normalize("NFKC", written).strip()
    if unit := _UNIT.fullmatch(text):
        return unit_key(int(unit[1]), int(unit[2]))
    basic = _BASIC.fullmatch(text)
    return basic[1].zfill(_BASIC_DIGITS) if basic else ""


def is_basic(key: str) -> bool:
    return key.isdigit()


def prefecture_of(key: str) -> int:
    return int(key[:2])


def route_of(basic: str) -> tuple[int, int]:
    """Its road type and number."""
    return int(basic[2]), int(basic[3:7])


def road_class_of(key: str) -> str:
    """As far as the key tells, or else ""."""
    if is_basic(key):
        return ROAD_CLASSES[route_of(key)[0]]
    return "motorway" if key and int(key.partition("/")[2]) < _FIRST_ORDINARY_UNIT else ""
