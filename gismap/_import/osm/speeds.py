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
_LIMITS = {
    "urban": dict.fromkeys(
        "at be bg ch cz de dk ee es fi fr gr hr hu it lt lu lv nl no pl pt ro rs se si sk".split(), 50
    )
    | {"ua": 50, "ru": 60, "by": 60},
    "rural": dict.fromkeys("bg cz ee es gr hr hu it lt lu lv pl pt ro ru si sk ua by".split(), 90)
    | dict.fromkeys("ch dk fi fr nl no rs".split(), 80)
    | {"at": 100, "de": 100, "se": 70},
    "trunk": {"at": 100, "ch": 100, "cz": 110, "hu": 110, "it": 110, "nl": 100, "ro": 100},
    "motorway": dict.fromkeys("at cz dk fr gr hr hu it lu ro rs si sk ua".split(), 130)
    | dict.fromkeys("be ch es fi pt".split(), 120)
    | {"pl": 140, "ru": 110, "gb": 70 * _MPH, "uk": 70 * _MPH},
    "living_street": dict.fromkeys("be ch cz es fi fr hu pl ru ua".split(), 20) | {"at": _WALK, "de": _WALK, "nl": 15},
    "bicycle_road": {"at": 30, "de": 30},
    "nsl_restricted": dict.fromkeys(("gb", "uk"), 30 * _MPH),
    "nsl_single": dict.fromkeys(("gb", "uk"), 60 * _MPH),
    "nsl_dual": dict.fromkeys(("gb", "uk"), 70 * _MPH),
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
    speed = float(number) * (_MPH if country in _IN_MILES else 1) if number else _LIMITS.get(zone, {}).get(country, 0)
    return speed if _SLOWEST <= speed <= _FASTEST else math.nan
