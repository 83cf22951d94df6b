"""Tagged shapes, and the numbers in their tags."""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import shapely
from geopandas import GeoDataFrame

from gismap._read.placing.crs import WGS84

Tags = dict[str, str]
Row = dict[str, Any]  # of a layer. Its `assumed` is a list of fields

NUMBER = r"(\d{1,6}(?:[.,]\d+)?)"
_METRES = re.compile(rf"{NUMBER} ?(?:m|meters?|metres?)?")
_FEET = re.compile(rf"""{NUMBER} ?(?:'|ft|feet)(?: ?{NUMBER} ?(?:"|''|in))?""")
_FOOT, _INCH = 0.3048, 0.0254  # m
_TALLEST = 1000.0  # m, as a study allows


class Feature(NamedTuple):
    id: str  # a relation's begins with "r", since a way may have the same number
    tags: Tags
    shape: shapely.Geometry  # in degrees


@dataclass
class Features:
    lines: list[Feature] = field(default_factory=list)
    areas: list[Feature] = field(default_factory=list)


class Values:
    """Reads numbers from tags, and remembers those that it cannot read."""

    def __init__(self) -> None:
        self.odd: dict[tuple[str, str], str] = {}  # "key=value", by feature and key

    def number(self, feature: Feature, key: str, parse: Callable[[str], float], low: float, high: float) -> float:
        """NaN if it is absent, odd or out of range."""
        text = feature.tags.get(key, "")
        if not text:
            return math.nan
        number = parse(unicodedata.normalize("NFKC", text).strip().lower())
        if low <= number <= high:
            return number
        self.note_odd(feature, key)
        return math.nan

    def height(self, feature: Feature, key: str, low: float = 0.1) -> float:
        return self.number(feature, key, greatest_of(metres), low, _TALLEST)

    def note_odd(self, feature: Feature, key: str) -> None:
        self.odd[feature.id, key] = f"{key}={feature.tags[key]}"


def decimal(text: str) -> float:
    return float(text.replace(",", ".")) if re.fullmatch(rf"[+-]?{NUMBER}", text) else math.nan


def whole(text: str) -> float:
    return number if (number := decimal(text)).is_integer() else math.nan


def metres(text: str) -> float:
    if match := _METRES.fullmatch(text):
        return decimal(match[1])
    if match := _FEET.fullmatch(text):
        return decimal(match[1]) * _FOOT + decimal(match[2] or "0") * _INCH
    return math.nan


def greatest_of(parse: Callable[[str], float]) -> Callable[[str], float]:
    """For a list, such as 1;3."""

    def parse_list(text: str) -> float:
        numbers = [parse(item.strip()) for item in text.split(";")]
        return math.nan if any(map(math.isnan, numbers)) else max(numbers)

    return parse_list


def first_known(*numbers: float) -> float:
    return next((number for number in numbers if not math.isnan(number)), math.nan)


def has(tags: Tags, key: str) -> bool:
    return tags.get(key, "no") not in ("no", "false", "0", "")


def layer_of(rows: list[Row]) -> GeoDataFrame:
    return GeoDataFrame([row | {"assumed": ", ".join(row["assumed"])} for row in rows], crs=WGS84)
