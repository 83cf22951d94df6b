"""Lines and areas from ways and relations, of which an extract may hold only a part."""

from collections import defaultdict
from itertools import groupby
from typing import NamedTuple

import shapely

from gismap._import.osm.buildings import is_outline
from gismap._import.osm.features import Feature, Features, Tags
from gismap._import.osm.layers import is_area, is_building, is_line
from gismap._notes import Notes

Point = tuple[float, float]
Points = list[Point | None]  # None for a node that the file lacks
_FEWEST_IN_RING = 4  # points, of which the last is the first


class Way(NamedTuple):
    tags: Tags
    points: Points


class Relation(NamedTuple):
    tags: Tags
    outer: list[int]  # the ids of its ways
    inner: list[int]


def features_of(ways: dict[int, Way], relations: dict[int, Relation], notes: Notes) -> Features:
    features = Features()
    clipped = 0
    for number, way in sorted(ways.items()):
        if is_line(way.tags):
            features.lines += _runs(str(number), way)
            clipped += None in way.points or len(way.points) == 1  # some tools drop the nodes beyond their box
    areas = []
    repeated: set[int] = set()
    for number, relation in sorted(relations.items()):
        area = _area_of(relation, ways)
        areas.append(Feature(f"r{number}", relation.tags, area))
        if area and is_outline(relation.tags) and len(relation.outer) == 1 and relation.inner:
            repeated.update(relation.outer)  # if that is tagged as the building too, it would fill the courtyard
    for number, way in sorted(ways.items()):
        if is_area(way.tags) and not (number in repeated and is_outline(way.tags)):
            areas.append(Feature(str(number), way.tags, _area([way.points], [])))
    features.areas = [area for area in areas if area.shape is not None]

    lost = [area.tags for area in areas if area.shape is None]
    if clipped:
        notes.doubt("osm.lines_clipped", count=clipped)
    note_lost(lost, notes)
    return features


def note_lost(areas: list[Tags], notes: Notes) -> None:
    """A building's part is not told of, since its outline stands in."""
    if count := sum(map(is_outline, areas)):
        notes.doubt("osm.buildings_incomplete", count=count)
    if count := sum(not is_building(tags) for tags in areas):
        notes.default("osm.ground_incomplete", count=count)


def _area_of(relation: Relation, ways: dict[int, Way]) -> shapely.Geometry | None:
    def lines(members: list[int]) -> list[Points]:
        return [ways[way].points if way in ways else [None] for way in members]

    outer, inner = lines(relation.outer), lines(relation.inner)
    if not is_building(relation.tags):
        inner = [points for points in inner if any(points)]  # a clearing beyond the extract harms no forest
    return _area(outer, inner)


def _runs(name: str, way: Way) -> list[Feature]:
    """A line across a gap would be a road where there is none."""
    runs = [list(run) for is_known, run in groupby(way.points, lambda point: point is not None) if is_known]
    lines = [shapely.linestrings(run) for run in runs if len(set(run)) > 1]
    if len(lines) == 1:
        return [Feature(name, way.tags, lines[0])]
    return [Feature(f"{name}-{number}", way.tags, line) for number, line in enumerate(lines, 1)]


def _area(outer: list[Points], inner: list[Points]) -> shapely.Geometry | None:
    """None if a ring is not whole, or if nothing is enclosed."""
    shells, holes = _rings(outer), _rings(inner)
    if not shells or holes is None:
        return None
    if holes:
        # An island in a lake is an outer ring within an inner one.
        shells = [shell - shapely.union_all([hole for hole in holes if not hole.covers(shell)]) for shell in shells]
    area = shells[0] if len(shells) == 1 else shapely.union_all(shells)
    return None if area.is_empty else area


def _rings(lines: list[Points]) -> list[shapely.Geometry] | None:
    """Joins lines end to end, in whatever order and direction they come."""
    if any(not line or None in line for line in lines):
        return None
    rings = [line for line in lines if line[0] == line[-1]]
    unused = {number: line for number, line in enumerate(lines) if line[0] != line[-1]}
    ending_at = defaultdict(list)
    for number, line in unused.items():
        ending_at[line[0]].append(number)
        ending_at[line[-1]].append(number)
    while unused:
        ring = list(unused.popitem()[1])
        while ring[0] != ring[-1]:
            following = next((unused.pop(number) for number in ending_at[ring[-1]] if number in unused), None)
            if following is None:
                return None
            ring += following[1:] if following[0] == ring[-1] else following[-2::-1]
        rings.append(ring)
    return [mended(shapely.polygons(ring)) for ring in rings if len(ring) >= _FEWEST_IN_RING]


def mended(area: shapely.Geometry) -> shapely.Geometry:
    return area if area.is_valid else shapely.make_valid(area, method="structure", keep_collapsed=False)
