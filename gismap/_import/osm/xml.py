"""OpenStreetMap's XML, as the site, Overpass and JOSM write it.

It is rewritten as a passing PBF file, and read as that. osmium's own parser would keep what JOSM marks as deleted, and
miss that Overpass gave up half way.
"""

import re
import tempfile
from pathlib import Path
from typing import Any
from xml.parsers import expat

import osmium
from osmium.osm import mutable

from gismap._errors import InputError
from gismap._import.harvest import Bounds, Harvest
from gismap._import.osm.pbf import read_whole_pbf
from gismap._import.sources import SourceFile
from gismap._message import Message
from gismap._notes import Notes
from gismap._read.reporting import excerpt

_COMMENT = re.compile(rb"<!--.*?-->", re.DOTALL)
_FIRST_ELEMENT = re.compile(rb"<(?:!DOCTYPE\s+)?([A-Za-z_][\w:.-]*)")
_OBJECTS = ("node", "way", "relation")
_LONGEST_TEXT = 255  # letters of a key or a value, by the format
_LARGEST_ID = 1 << 50  # ours: nodes that have no id of their own get one above it
_STEPS = 10_000_000  # in a degree, by the format

Attributes = dict[str, str]


def is_xml(file: SourceFile) -> bool:
    first = _FIRST_ELEMENT.search(_COMMENT.sub(b"", file.head.replace(b"\0", b"")))  # UTF-16 has the zeros
    return first is not None and first[1] == b"osm" and file.head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] == b"<"


def read_xml(file: SourceFile, bounds: Bounds | None, notes: Notes) -> Harvest:
    with tempfile.TemporaryDirectory(dir=file.scratch, ignore_cleanup_errors=True) as folder:
        path = Path(folder) / "copy.osm.pbf"
        with osmium.SimpleWriter(str(path)) as writer, file.open() as stream:
            copier = _Copier(writer)
            try:
                copier.parser.ParseFile(stream)
            except expat.ExpatError as error:
                raise InputError(Message("osm.damaged", reason=excerpt(error))) from None
            except InputError:  # which is a ValueError too
                raise
            except (LookupError, ValueError, TypeError, OverflowError):
                raise InputError(Message("osm.bad_element", line=copier.parser.CurrentLineNumber)) from None
        if "error" in copier.remark:
            raise InputError(Message("osm.overpass_failed", remark=excerpt(copier.remark.strip())))
        harvest = read_whole_pbf(path, file.scratch, bounds, notes)
    if copier.boxes:  # JOSM has one for each download
        west, south, east, north = zip(*copier.boxes, strict=True)
        harvest.extent = (min(west), min(south), max(east), max(north))
    return harvest


class _Copier:
    def __init__(self, writer: Any) -> None:
        self.boxes: list[Bounds] = []
        self.remark = ""
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.EntityDeclHandler = self._refuse_entity
        self._writer = writer
        self._object: Attributes | None = None
        self._tags: Attributes = {}
        self._nodes: list[int] = []
        self._members: list[tuple[str, int, str]] = []

    def _refuse_entity(self, *_: object) -> None:
        raise InputError(Message("osm.entities"))

    def _start(self, name: str, given: Attributes) -> None:
        if name == "nd":
            self._add_vertex(given)
        elif name == "tag":
            self._tags[given["k"][:_LONGEST_TEXT]] = given.get("v", "")[:_LONGEST_TEXT]
        elif name in _OBJECTS:
            self._object, self._tags, self._nodes, self._members = given, {}, [], []
        elif name == "member":
            self._members.append((given["type"][0], int(given["ref"]), given.get("role", "")[:_LONGEST_TEXT]))
        elif name in ("bounds", "bound") and self._object is None:
            self._add_box(given)
        elif name == "remark":
            self.parser.CharacterDataHandler = self._add_remark

    def _end(self, name: str) -> None:
        if name in _OBJECTS and self._object is not None:
            if self._object.get("action") != "delete" and self._object.get("visible") != "false":
                self._write(name, self._object)
            self._object = None
        elif name == "member" and self._nodes:  # Overpass's `out geom` has a member's line within it
            self._writer.add_way(mutable.Way(id=self._members[-1][1], nodes=self._nodes))
            self._nodes = []
        elif name == "remark":
            self.parser.CharacterDataHandler = None

    def _write(self, name: str, given: Attributes) -> None:
        number = int(given["id"])
        if name == "way":
            self._writer.add_way(mutable.Way(id=number, nodes=self._nodes, tags=self._tags))
        elif name == "relation":
            self._writer.add_relation(mutable.Relation(id=number, members=self._members, tags=self._tags))
        elif "lon" in given:
            self._writer.add_node(mutable.Node(id=number, location=_place(given)))

    def _add_vertex(self, given: Attributes) -> None:
        """With `out geom` it has its place, and may lack its id. Beyond the query's box it may lack both."""
        if "lon" not in given:
            self._nodes.append(int(given.get("ref", _LARGEST_ID)))
            return
        lon, lat = _place(given)
        # The same place gets the same id, so that a ring closes.
        column, row = round((lon + 180) * _STEPS), round((lat + 90) * _STEPS)
        number = int(given["ref"]) if "ref" in given else _LARGEST_ID + 1 + column * (180 * _STEPS + 1) + row
        self._writer.add_node(mutable.Node(id=number, location=(lon, lat)))
        self._nodes.append(number)

    def _add_box(self, given: Attributes) -> None:
        corners = [given.get(key, "nan") for key in ("minlat", "minlon", "maxlat", "maxlon")]
        south, west, north, east = map(float, given["box"].split(",") if "box" in given else corners)
        if west < east and south < north:
            self.boxes.append((west, south, east, north))

    def _add_remark(self, text: str) -> None:
        self.remark = (self.remark + text)[:_LONGEST_TEXT]


def _place(given: Attributes) -> tuple[float, float]:
    lon, lat = float(given["lon"]), float(given["lat"])
    if not (abs(lon) <= 180 and abs(lat) <= 90):
        raise ValueError
    return lon, lat
