"""Traffic by route, for a road that names no section. The tables have no geometry, so all its sections stand for it."""

import re
import unicodedata
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gismap._import.census.keys import (
    CITY,
    CITY_MAJOR,
    EXPRESSWAY,
    MAJOR,
    NATIONAL,
    PREFECTURAL,
    URBAN_EXPRESSWAY,
    is_basic,
    route_of,
)
from gismap._message import Message

# The road types among which a class's `ref` is looked for. A prefecture numbers all its roads in one series.
# Lesser classes have the numbers of cities and wards, and an expressway's `ref` is not its number in the census.
_NUMBERED = {"trunk": [NATIONAL], "primary": [MAJOR, PREFECTURAL], "secondary": [MAJOR, PREFECTURAL]}
MOTORWAY = "motorway"
JOINED_CLASSES = (*_NUMBERED, MOTORWAY)  # so no link or service road is joined, whatever its `ref`

_HEAVY_AS_LIGHT = 4.5  # light vehicles as loud as a heavy one: 6.5 dB, as in ASJ RTN-Model for stop-and-go traffic
_OPERATOR = re.compile(r"^(首都|阪神|名古屋|福岡|北九州|広島)?(都市)?高速(道路)?")  # as in 首都高速3号渋谷線


class Wanted(NamedTuple):
    """What tells a road's route."""

    road_class: str
    ref: str
    name: str
    section: str  # its key, which no table has
    prefecture: int
    area: int


def route_traffic(road: Wanted, units: pd.DataFrame, flows: list[str]) -> dict[str, Any] | None:
    """The median of the route's units, with their flags. `spread` is how far they lie from it, in dB."""
    route = _units_of_route(road, units[units["prefecture"] == road.prefecture])
    if route.empty:
        return None
    used = _preferred(route, route["area"] == road.area)
    used = _preferred(used, ~used["one_direction"])
    median = used[flows].median()
    weights = np.array([_HEAVY_AS_LIGHT if field.startswith("heavy") else 1 for field in flows])
    levels = 10 * np.log10(used[flows].to_numpy() @ weights / (median.to_numpy() @ weights or 1))
    first = used.iloc[0]
    return {
        **median,
        **used[["one_direction", "estimated", "night_estimated", "night_of_tokyo"]].any(),
        "route": _title(first),
        "sections": len(used),
        "only_section": used.index[0] if len(route) == 1 else "",
        "spread": (levels.min(), levels.max()),
    }


def _preferred(units: pd.DataFrame, better: pd.Series) -> pd.DataFrame:
    return units[better] if better.any() else units


def _units_of_route(road: Wanted, units: pd.DataFrame) -> pd.DataFrame:
    if is_basic(road.section):
        road_type, number = route_of(road.section)
        of_city = units["area"] == road.area if road_type in (CITY_MAJOR, CITY) else True  # each numbers its own
        return units[(units["road_type"] == road_type) & (units["route"] == number) & of_city]
    is_expressway = units["road_type"].isin([EXPRESSWAY, URBAN_EXPRESSWAY]) | units["cars_only"]
    if road.road_class == MOTORWAY:
        names = {_bare_name(name) for name in road.name.split(";")} - {""}
        return units[is_expressway & units["name"].map(_bare_name).isin(names)]
    of_class = units[units["road_type"].isin(_NUMBERED.get(road.road_class, [])) & ~is_expressway]
    # Where routes share a road, the census counts it once, under one of them.
    for number in numbers_in(road.ref):
        if (of_class["route"] == number).any():
            return of_class[of_class["route"] == number]
    return units.iloc[:0]


def numbers_in(ref: str) -> list[int]:
    """Plain numbers only: C1 and E1 are of expressways."""
    parts = re.split("[;,]", unicodedata.normalize("NFKC", ref))
    return [int(part) for part in parts if re.fullmatch(r"\s*[0-9]{1,4}\s*", part)]


def _bare_name(name: str) -> str:
    return _OPERATOR.sub("", re.sub(r"\s", "", unicodedata.normalize("NFKC", name)))


def _title(unit: pd.Series) -> Message:
    if unit["road_type"] in (EXPRESSWAY, URBAN_EXPRESSWAY):
        return Message("census.expressway", name=unit["name"] or str(unit["route"]))
    if unit["road_type"] == NATIONAL:
        return Message("census.national_route", number=int(unit["route"]))
    return Message("census.local_route", number=int(unit["route"]))
