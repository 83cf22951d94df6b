"""The ways and relations of a PBF file, in any order. With bounds, only those near them are held in memory."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import osmium
from osmium.filter import KeyFilter, TagFilter

from gismap._errors import InputError
from gismap._import.harvest import Bounds, Harvest
from gismap._import.osm.cut_short import check_blocks, check_ending
from gismap._import.osm.layers import KEYS, harvest_of, is_area, is_building, is_line
from gismap._import.osm.shapes import Point, Points, Relation, Way, features_of
from gismap._import.sources import SourceFile
from gismap._message import Message
from gismap._notes import Notes
from gismap._read.reporting import excerpt

_FIRST_BLOCK = b"\n\tOSMHeader"  # after the four bytes of its length
_MOST_FEATURES = 8  # optional ones in a header: the format knows fewer
_DAMAGE = (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError)  # as pyosmium raises it


def is_pbf(file: SourceFile) -> bool:
    return file.head[4:].startswith(_FIRST_BLOCK)


def read_pbf(file: SourceFile, bounds: Bounds | None, notes: Notes) -> Harvest:
    with file.on_disk() as path:
        check_blocks(path)
        with _telling_damage():
            check_ending(osmium.io.File(str(path), "pbf"), notes)
        return read_whole_pbf(path, file.scratch, bounds, notes)


def read_whole_pbf(path: Path, scratch: Path, bounds: Bounds | None, notes: Notes) -> Harvest:
    """Of a file that is known not to be cut short."""
    with tempfile.TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True) as folder, _telling_damage():
        extract = _Extract(path, Path(folder), bounds)
        ways, relations = extract.ways_and_relations()
    if ways and not any(any(way.points) for way in ways.values()):
        raise InputError(Message("osm.no_nodes"))
    return harvest_of(features_of(ways, relations, notes), extract.extent, notes)


@contextmanager
def _telling_damage() -> Iterator[None]:
    try:
        yield
    except InputError:  # which is a ValueError too
        raise
    except _DAMAGE as error:
        raise InputError(Message("osm.damaged", reason=excerpt(error))) from None


class _Extract:
    def __init__(self, path: Path, scratch: Path, bounds: Bounds | None) -> None:
        self._file = osmium.io.File(str(path), "pbf")
        self._bounds = bounds
        with osmium.io.Reader(self._file, osmium.osm.NOTHING) as reader:
            header = reader.header()
        if header.has_multiple_object_versions:
            raise InputError(Message("osm.history"))
        box = header.box()
        self.extent: Bounds | None = None
        if box.valid() and box.size() > 0:
            self.extent = (box.bottom_left.lon, box.bottom_left.lat, box.top_right.lon, box.top_right.lat)
        features = (header.get(f"pbf_optional_feature_{number}") for number in range(_MOST_FEATURES))
        self._locators = [] if "LocationsOnWays" in features else [self._locator(scratch)]

    def _locator(self, scratch: Path) -> Any:
        """All the nodes are read first, since they may follow their ways. A country's do not fit in memory."""
        store = scratch / "nodes"
        on_disk = self._bounds is not None and "," not in str(store)  # osmium would split the path there
        self._index = osmium.index.create_map(f"sparse_file_array,{store}" if on_disk else "sparse_mem_array")
        locator = osmium.NodeLocationsForWays(self._index)
        locator.ignore_errors()
        with osmium.io.Reader(self._file, osmium.osm.NODE) as reader:
            osmium.apply(reader, locator)
        return locator

    def ways_and_relations(self) -> tuple[dict[int, Way], dict[int, Relation]]:
        ways: dict[int, Way] = {}
        for way in self._objects(osmium.osm.WAY, KeyFilter(*KEYS), *self._locators):
            if not self._is_far_building(way):
                tags = dict(way.tags)
                if is_line(tags) or is_building(tags) or (is_area(tags) and len(way.nodes) and way.is_closed()):
                    points = self._points(way)
                    if self._is_near(points) or not (ways or any(points)):  # one is kept, to tell that all lack nodes
                        ways[way.id] = Way(tags, points)
        relations = self._near_relations(dict(self._relations()))
        for number, points in self._members(relations):
            ways.setdefault(number, Way({}, points))
        return ways, relations

    def _objects(self, kind: Any, *handlers: Any) -> Iterator[Any]:
        with osmium.io.Reader(self._file, kind) as reader:
            yield from osmium.OsmFileIterator(reader, *handlers)

    def _relations(self) -> Iterator[tuple[int, Relation]]:
        for relation in self._objects(osmium.osm.RELATION, TagFilter(("type", "multipolygon")), KeyFilter(*KEYS)):
            tags = dict(relation.tags)
            if is_area(tags):
                roles = {member.ref: member.role for member in relation.members if member.type == "w"}
                outer = [way for way, role in roles.items() if role in ("outer", "")]
                yield relation.id, Relation(tags, outer, [way for way, role in roles.items() if role == "inner"])

    def _near_relations(self, relations: dict[int, Relation]) -> dict[int, Relation]:
        """By the box round all its ways, since a forest may surround the site."""
        if self._bounds is None:
            return relations
        corners = {number: _corners(points) for number, points in self._members(relations)}
        return {
            number: relation
            for number, relation in relations.items()
            if self._is_near([corner for way in relation.outer for corner in corners.get(way, ())])
        }

    def _members(self, relations: dict[int, Relation]) -> Iterator[tuple[int, Points]]:
        wanted = {way for relation in relations.values() for way in (*relation.outer, *relation.inner)}
        # Not by osmium's filter of ids, which takes no negative one, and hundreds of MB for a few that are far apart.
        for way in self._objects(osmium.osm.WAY, *self._locators) if wanted else ():
            if way.id in wanted:
                yield way.id, self._points(way)

    def _points(self, way: Any) -> Points:
        points: Points = []
        for node in way.nodes:
            at = node.location
            if at.valid():
                points.append((at.lon, at.lat))
            else:
                points.append(self._new_nodes.get(node.ref) if node.ref < 0 else None)
        return points

    @cached_property
    def _new_nodes(self) -> dict[int, Point]:
        """An editor gives them negative ids, which osmium's index does not hold."""
        nodes = self._objects(osmium.osm.NODE)
        return {node.id: (node.lon, node.lat) for node in nodes if node.id < 0 and node.location.valid()}

    def _is_far_building(self, way: Any) -> bool:
        """Most ways are buildings, and one corner tells where they are. The bounds have a wide margin."""
        if self._bounds is None or "building" not in way.tags or not len(way.nodes):
            return False
        at = way.nodes[0].location
        west, south, east, north = self._bounds
        return at.valid() and not (west <= at.lon <= east and south <= at.lat <= north)

    def _is_near(self, points: Points) -> bool:
        if self._bounds is None:
            return True
        if not (corners := _corners(points)):
            return False
        west, south, east, north = self._bounds
        (left, bottom), (right, top) = corners
        return left <= east and right >= west and bottom <= north and top >= south


def _corners(points: Points) -> list[Point]:
    """Of the box round them, or none."""
    known = [point for point in points if point]
    if not known:
        return []
    lon, lat = zip(*known, strict=True)
    return [(min(lon), min(lat)), (max(lon), max(lat))]
