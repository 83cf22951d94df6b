"""Speed limits, which stand in for the mean speed."""

import math
import re

from gismap._import.osm.features import NUMBER, Feature, Values, decimal, first_known

_MPH = 1.609344  # km/h
_UNITS = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": _MPH, "knots": 1.852}
_WITH_UNIT = re.compile(rf"{NUMBER} ?({'|'.join(_UNITS)})")
_ZONE = re.compile(r"([a-z]{2})(?:-[a-z]+)?:([a-z_]+):?(\d{0,3})")  # CH:urban, BE-VLG:rural, DE:zone:30
_SLOWEST, _FASTEST = 1, 250  # km/h, as a study allows
_NO_NUMBER = ("none", "signals", "variable", "unposted", "implicit", "de:motorway")  # proper values, but no speeds
_OF_ZONES = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
_IN_MILES = ("gb", "uk", "us")

_WALK = 7.0  # km/h, ours
# The general limits for cars in km/h, as OpenStreetMap's wiki lists them under "maxspeed". From memory: unverified.
_COUNTRIES: dict[str, dict[float, str]] = {
    "urban": {50: "at be bg ch cz de dk ee es fi fr gr hr hu it lt lu lv nl no pl pt ro rs se si sk ua", 60: "by ru"},
    "rural": {
        70: "se",
        80: "ch dk fi fr nl no rs",
        90: "bg by cz ee es gr hr hu it lt lu lv pl pt ro ru si sk ua",
        100: "at de",
    },
    "trunk": {100: "at ch nl ro", 110: "cz hu it"},
    "motorway": {
        110: "ru",
        70 * _MPH: "gb uk",
        120: "be ch es fi pt",
        130: "at cz dk fr gr hr hu it lu ro rs si sk ua",
        140: "pl",
    },
    "living_street": {_WALK: "at de", 15: "nl", 20: "be ch cz es fi fr hu pl ru ua"},
    "bicycle_road": {30: "at de"},
    "nsl_restricted": {30 * _MPH: "gb uk"},
    "nsl_single": {60 * _MPH: "gb uk"},
    "nsl_dual": {70 * _MPH: "gb uk"},
}
_LIMITS = {
    (country, zone): speed
    for zone, by_speed in _COUNTRIES.items()
    for speed, countries in by_speed.items()
    for country in countries.split()
}


def speed_of(road: Feature, direction: int, values: Values) -> float:
    """In km/h, or NaN. `direction` is 1 with the drawing, -1 against it, and 0 for both, whose mean is taken."""

    def limit(key: str) -> float:
        if road.tags.get(key, "").lower() in _NO_NUMBER:
            return math.nan
        return values.number(road, key, _kilometres_an_hour, _SLOWEST, _FASTEST)

    general = limit("maxspeed")
    if "maxspeed" not in road.tags:
        general = first_known(*(_of_zone(road.tags[key].lower()) for key in _OF_ZONES if key in road.tags))
    sides = {1: ["forward"], -1: ["backward"], 0: ["forward", "backward"]}[direction]
    speeds = [first_known(limit(f"maxspeed:{side}"), general) for side in sides]
    known = [speed for speed in speeds if not math.isnan(speed)]
    return round(sum(known) / len(known), 2) if known else math.nan


def _kilometres_an_hour(text: str) -> float:
    if match := _WITH_UNIT.fullmatch(text):
        return decimal(match[1]) * _UNITS[match[2]]
    return _WALK if text == "walk" else _of_zone(text)


def _of_zone(text: str) -> float:
    match = _ZONE.fullmatch(re.sub(r":(\d+)$", r":zone\1", text) if text.count(":") == 1 else text)  # DE:30 too
    if not match:
        return math.nan
    country, zone, number = match.groups()
    speed = float(number) * (_MPH if country in _IN_MILES else 1) if number else _LIMITS.get((country, zone), 0)
    return speed if _SLOWEST <= speed <= _FASTEST else math.nan
