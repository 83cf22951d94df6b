"""The shapefiles of BBBike and Geofabrik. Their rows are turned back into tags."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyogrio
import shapely
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError

from gismap._errors import InputError
from gismap._import.harvest import Bounds, Harvest, Origin
from gismap._import.osm.features import Feature, Features, Tags
from gismap._import.osm.ground import COVERS
from gismap._import.osm.layers import harvest_of, is_area, is_line
from gismap._import.osm.shapes import mended, note_lost
from gismap._import.sources import SourceFile
from gismap._message import Message
from gismap._notes import Notes
from gismap._read.formats.shapefile import check_parts
from gismap._read.placing.crs import WGS84
from gismap._read.reporting import excerpt

_SHAPEFILE = b"\0\0\x27\x0a"
_DBF_ENTRY, _DBF_NAME = 32, 11  # bytes of the header and of each column's entry, and of the name in that
_AS_BYTES = "ISO-8859-1"  # the text is UTF-8, but may be cut within a letter
_SAMPLE = 1000  # rows by which a layer is told
_BBBIKE_TYPE = 16  # letters in its column `type`

# BBBike's columns, seen in its files. A file with others is the user's own work, and may mean something else by them.
_BBBIKE = {
    "osm_id",
    "name",
    "type",
    "ref",
    "oneway",
    "bridge",
    "tunnel",
    "maxspeed",
    "width",
    "population",
    "timestamp",
}
# Geofabrik's, and the first two digits of its `code` for each layer. From memory: no real file was tried.
_GEOFABRIK = {"osm_id", "code", "fclass"}
_BUILDINGS, _NATURAL, _LANDUSE, _WATER = 15, 41, 72, 82
_ONEWAY = {"F": "yes", "T": "-1", "B": "no"}
_WATERS = ("water", "reservoir", "river", "riverbank", "dock")
_PAPERS = re.compile(r"readme(\.txt|\.html)?|checksum\.txt|logfile\.txt", re.IGNORECASE)

Cells = dict[str, str]


def is_shapefile(file: SourceFile) -> bool:
    if file.place.suffix.lower() != ".shp" or not file.head.startswith(_SHAPEFILE):
        return False
    columns = _columns(file)
    return columns >= _GEOFABRIK or {"osm_id", "name", "type"} <= columns <= _BBBIKE


def is_paper(file: SourceFile) -> bool:
    """What comes with the shapefiles in their zip file."""
    return bool(_PAPERS.fullmatch(file.place.name)) and bool(re.search(rb"(?i)geofabrik|bbbike|roads\.shp", file.head))


def read_shapefile(file: SourceFile, bounds: Bounds | None, notes: Notes) -> Harvest:
    with file.on_disk() as path:
        check_parts(path)
        sample = _table(path, max_features=_SAMPLE)
        tags_of = _translator(sample, file.place.stem.lower())
        if tags_of is None:
            return Harvest(Origin.OSM)
        in_degrees = sample.crs is None or sample.crs.is_geographic
        table = _table(path, bbox=bounds if in_degrees else None)
    if not in_degrees:
        table = table.to_crs(WGS84)
    if not (abs(shapely.get_coordinates(table.geometry)) <= (180, 90)).all():
        raise InputError(Message("osm.not_in_degrees"))
    if tags_of is _road and "tunnel" not in table:
        notes.doubt("osm.no_tunnels")
    features = Features()
    for cells, shape in zip(table.drop(columns="geometry").to_dict("records"), table.geometry.force_2d(), strict=True):
        if shape is not None:
            texts = {name: _text(cell) for name, cell in cells.items()}
            _add(features, Feature(texts["osm_id"], tags_of(texts), shape))
    note_lost([area.tags for area in features.areas if not area.shape.area], notes)
    features.areas = [area for area in features.areas if area.shape.area]
    return harvest_of(features, None, notes)


def _add(features: Features, feature: Feature) -> None:
    if is_line(feature.tags):
        lines = [line for line in shapely.get_parts(feature.shape) if line.length]
        for number, line in enumerate(lines, 1):
            features.lines.append(
                Feature(f"{feature.id}-{number}" if len(lines) > 1 else feature.id, feature.tags, line)
            )
    elif is_area(feature.tags):
        features.areas.append(feature._replace(shape=mended(feature.shape)))


def _columns(file: SourceFile) -> set[str]:
    head = file.table_head
    end = min(int.from_bytes(head[8:10], "little"), len(head)) - _DBF_ENTRY
    names = (head[start : start + _DBF_NAME] for start in range(_DBF_ENTRY, end, _DBF_ENTRY))
    return {name.split(b"\0")[0].decode(_AS_BYTES).lower() for name in names}


def _table(path: Path, **options: Any) -> GeoDataFrame:
    try:
        return pyogrio.read_dataframe(path, encoding=_AS_BYTES, on_invalid="fix", **options).rename(columns=str.lower)
    except (DataSourceError, DataLayerError) as error:
        raise InputError(Message("osm.damaged", reason=excerpt(error))) from None


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.encode(_AS_BYTES, "ignore").decode("utf-8", "ignore")
    return "" if cell is None or cell != cell else str(cell).removesuffix(".0")


def _translator(sample: GeoDataFrame, name: str) -> Callable[[Cells], Tags] | None:
    """None for a layer that is not taken."""
    dimension = shapely.get_dimensions(sample.geometry.to_numpy()).max(initial=0)
    if dimension == 1:
        return _road if {"oneway", "ref"} <= set(sample) else None
    if dimension == 0:
        return None
    if "fclass" in sample:
        layers = {_BUILDINGS: _building, _NATURAL: _cover, _LANDUSE: _cover, _WATER: _cover}
        return next((own for code, own in layers.items() if _text(sample["code"].iat[0])[:2] == str(code)), None)
    if "building" in name:
        return _building
    if "landuse" in name or "natural" in name:
        return _cover
    # BBBike's polygons all have the same columns. Renamed, only their types tell: some are of land alone.
    of_land = {*COVERS["natural"], *COVERS["landuse"], "park"} - {"industrial", "commercial", "retail", "garages"}
    of_land -= {"construction", "farm", "railway"}
    return _cover if sample["type"].isin(of_land).any() else _building


def _road(cells: Cells) -> Tags:
    tags = {key: cells.get(key, "") for key in ("name", "ref")}
    tags["highway"] = cells.get("fclass") or cells.get("type", "")
    tags["oneway"] = _ONEWAY.get(cells["oneway"], cells["oneway"])
    tags |= {key: "yes" for key in ("bridge", "tunnel") if cells.get(key) in ("1", "T")}
    return tags | {key: cells[key] for key in ("maxspeed", "layer") if cells.get(key, "") not in ("", "0")}


def _building(cells: Cells) -> Tags:
    return {"building": cells.get("type") or "yes", "name": cells.get("name", "")}


def _cover(cells: Cells) -> Tags:
    value = cells.get("fclass") or cells.get("type", "")
    if value in _WATERS:
        return {"natural": "water"}
    for key in ("landuse", "natural", "leisure"):
        # BBBike cuts a long value short.
        if found := [own for own in COVERS[key] if value in (own, own[:_BBBIKE_TYPE])]:
            return {key: found[0]}
    return {}
