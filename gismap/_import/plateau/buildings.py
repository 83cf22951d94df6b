"""Buildings and their parts, each with one height."""

import math
from typing import NamedTuple

import shapely

from gismap._assess.homes import storey_height
from gismap._import.gml import Rows, gml_id
from gismap._import.harvest import Bounds, Harvest
from gismap._import.plateau.bodies import Bodies, Body
from gismap._import.xml_stream import Element, child_text

# PLATEAU's codes. The last two are of `lod1HeightType`, from memory of its code list: unverified.
_UNKNOWN_USE = "461"
_WITHOUT_WALLS = ("3003", "3004")
_HEIGHT_NOT_FOUND = "0"  # all such buildings get 3 m
_HEIGHT_FROM_STOREYS = "9"

# Our own choices. `measuredHeight` is the highest point, and the solid usually ends at the roof's median height.
_HIGHEST_RIDGE = 4.0  # m above the solid. What is higher is a tree, a mast or a penthouse, and does not screen
_SURVEY_ERROR = 1.0  # m below the solid. What is lower was measured before the building stood
_LOWEST, _HIGHEST = 0.1, 1000.0  # m. Beyond lie the marks for unknown: 0, 9999 and -9999
_MOST_STOREYS = 250
_COVERED = 0.9  # of an outline, by its parts


class Building(NamedTuple):
    id: str
    name: str
    height: float
    other_height: float  # the one of `measuredHeight` and the solid's that was not taken
    storeys: float
    use: str
    kind: str
    part_of: str
    assumed: str
    geometry: shapely.Geometry


class Buildings:
    def __init__(self, bounds: Bounds | None, harvest: Harvest) -> None:
        self._harvest, self._tally = harvest, harvest.tally
        self._rows = Rows(bounds)
        self._seen: set[int] = set()
        self._count = 0

    def add(self, building: Element) -> None:
        self._count += 1
        label = gml_id(building) or str(self._count)
        bodies = Bodies(building)
        own = bodies.of(building)
        parts = {part: bodies.of(part) for part in building.iterdescendants("{*}BuildingPart")}
        shaped = {part: body for part, body in parts.items() if body.footprint is not None}
        if own.footprint is None:
            lost = [gml_id(part) or label for part in parts if part not in shaped] if shaped else [label]
            self._tally.doubt("plateau.no_footprint", features=lost)
        elif not _is_only_outline(own, list(shaped.values())):
            self._take(label, building, building, own)
        # The tallest first: of equal footprints in several files, the first is kept.
        for number, (part, body) in enumerate(sorted(shaped.items(), key=lambda pair: -pair[1].top), 1):
            bottom = _ground_under(body, [own, *shaped.values()])
            self._take(gml_id(part) or f"{label}_{number}", part, building, body, body.bottom - bottom)

    def finish(self) -> None:
        self._harvest.layers |= self._rows.as_layers("buildings")

    def _take(self, label: str, element: Element, building: Element, body: Body, lift: float = 0.0) -> None:
        def stated(name: str) -> str:
            return child_text(element, name) or child_text(building, name)

        measured = _number(child_text(element, "measuredHeight"), _LOWEST, _HIGHEST)
        solid = _number(body.top - body.bottom, _LOWEST, _HIGHEST) + lift
        storeys = _number(child_text(element, "storeysAboveGround"), 1, _MOST_STOREYS)
        if math.isnan(measured) and math.isnan(solid):
            measured = _number(stated("measuredHeight"), _LOWEST, _HIGHEST)
            storeys = _number(stated("storeysAboveGround"), 1, _MOST_STOREYS)
        disagree = measured > solid + _HIGHEST_RIDGE or measured < solid - _SURVEY_ERROR
        method = next((found.text or "" for found in element.iter("{*}lod1HeightType")), "").strip()
        if method == _HEIGHT_NOT_FOUND and abs(measured - solid) > _SURVEY_ERROR:
            disagree, method = False, ""  # only the solid is a stand-in
        height, other = (solid, measured) if disagree or math.isnan(measured) else (measured, solid)
        if method == _HEIGHT_NOT_FOUND and storeys > 1:
            height, other = storeys * storey_height(), height
        is_unmeasured = method in (_HEIGHT_NOT_FOUND, _HEIGHT_FROM_STOREYS)
        row = Building(
            id=label,
            name=child_text(element, "name"),
            height=round(height, 2),
            other_height=round(other, 2),
            storeys=storeys,
            use="" if stated("usage") == _UNKNOWN_USE else stated("usage"),
            kind="canopy" if stated("class") in _WITHOUT_WALLS else "",
            part_of="" if element is building else gml_id(building),
            assumed="height" if disagree or is_unmeasured else "",
            geometry=body.footprint,
        )
        key = hash((row.geometry.wkb, str(row.height)))
        if key in self._seen:
            self._tally.repair("plateau.repeated", count=1)
        elif self._rows.add(row):
            self._seen.add(key)
            if is_unmeasured:
                self._tally.default("plateau.heights_unmeasured", count=1)
            elif disagree:
                self._tally.repair(
                    "plateau.heights_disagree", features=[label], above=_HIGHEST_RIDGE, below=_SURVEY_ERROR
                )


def _number(written: str | float, least: float, most: float) -> float:
    try:
        number = float(written)
    except ValueError:
        return math.nan
    return number if least <= number <= most else math.nan


def _is_only_outline(own: Body, parts: list[Body]) -> bool:
    """Whether the building is no more than its parts, whose lower ones it would hide."""
    if not parts or own.footprint is None:
        return False
    covered = shapely.union_all([part.footprint for part in parts]) & own.footprint
    is_podium = any(part.bottom > own.top - _SURVEY_ERROR for part in parts)
    return covered.area > _COVERED * own.footprint.area and not is_podium


def _ground_under(part: Body, others: list[Body]) -> float:
    """A tower's solid may start on the roof of a podium."""
    middle = shapely.point_on_surface(part.footprint)
    lower = [other.bottom for other in others if other.bottom < part.bottom and shapely.covers(other.footprint, middle)]
    return min(lower, default=part.bottom)
