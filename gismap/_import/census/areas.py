"""Which of the census's areas a place lies in. Route numbers mean other roads, or other traffic, elsewhere."""

import tomllib
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
import shapely

from gismap._folders import shipped
from gismap._import.harvest import Bounds

_SLACK = 0.03  # degrees, about 3 km: how far the outlines may be off
_CODES_IN_PREFECTURE = 1000  # 13100 is in prefecture 13, whose own code is 13000
NOWHERE = 0


def _table(name: str) -> dict[int, Any]:
    text = (shipped("layers") / "import" / name).read_text(encoding="utf-8")
    return {int(code): row for code, row in tomllib.loads(text).items()}


@cache
def outlines() -> dict[int, shapely.Geometry]:
    rounded = {code: shapely.from_wkt(row["outline"]) for code, row in _table("prefectures.toml").items()}
    return {code: shapely.make_valid(area, method="structure", keep_collapsed=False) for code, area in rounded.items()}


def extent_of(prefecture: int) -> Bounds:
    """Without its islands."""
    return max(shapely.get_parts(outlines()[prefecture]), key=shapely.area).bounds


def prefectures_at(points: np.ndarray, among: Iterable[int]) -> np.ndarray:
    """For points in degrees: the nearest of these prefectures that may hold each, or `NOWHERE`."""
    codes = np.array(sorted(among), int)
    tree = shapely.STRtree([outlines()[code] for code in codes])
    point, outline = tree.query_nearest(points, max_distance=_SLACK, all_matches=False)
    found = np.full(len(points), NOWHERE)
    found[point] = codes[outline]
    return found


def areas_at(points: np.ndarray, prefectures: np.ndarray) -> np.ndarray:
    """The area code: that of a designated city, or else the prefecture's own."""
    areas = prefectures * _CODES_IN_PREFECTURE
    cities = {code: shapely.box(*bounds) for code, bounds in _table("census_cities.toml").items()}
    for code in sorted(cities, key=lambda code: -cities[code].area):
        areas[(prefectures == code // _CODES_IN_PREFECTURE) & shapely.intersects(cities[code], points)] = code
    return areas
