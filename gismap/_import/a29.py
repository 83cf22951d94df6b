"""Land-use zones of the national land data (国土数値情報 A29), as GeoJSON, shapefile or GML."""

import json
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from typing import Any

import numpy as np
import pyogrio
import shapely
from geopandas import GeoSeries
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError

from gismap._encodings import decode_file
from gismap._errors import InputError
from gismap._import.gml import FACES, LINK, Rows, coordinates_text, face_of, gml_id, is_in_japan, outline_of
from gismap._import.harvest import Bounds, Harvest, Origin
from gismap._import.sources import SourceFile
from gismap._import.xml_stream import Element, head_text, local_name, pieces, root_name
from gismap._import.zoning import UNKNOWN_USE, Zone, use_of_code, use_of_name
from gismap._message import Message
from gismap._notes import Notes
from gismap._read.formats.shapefile import check_parts
from gismap._read.placing.crs import WGS84
from gismap._read.reporting import excerpt

_Feature = tuple[Mapping[str, Any], shapely.Geometry | None]

# Each field as the shapefile, the GML and the specification name it.
_CITY = ("a29_001", "aac", "行政区域コード")
_CODE = ("a29_004", "dac", "用途地域分類")
_NAME = ("a29_005", "kda", "用途地域名")
_OWN_FIELD = re.compile(r"a29_00[45]|\"用途地域分類\"", re.IGNORECASE)
_SHAPEFILE_START = (9994).to_bytes(4)
_CONDITIONAL = "条件付"
_DECIMALS = 9  # of a degree, as published. A download has each zone in three formats, which must come out equal


def is_geojson(file: SourceFile) -> bool:
    return file.head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{") and bool(_OWN_FIELD.search(head_text(file)))


def is_shapefile(file: SourceFile) -> bool:
    is_shp = file.head.startswith(_SHAPEFILE_START) and file.place.suffix.lower() == ".shp"
    return is_shp and bool(_OWN_FIELD.search(file.table_head.decode("latin-1")))


def is_gml(file: SourceFile) -> bool:
    return root_name(file) == "Dataset" and "ksjappschema-a29" in head_text(file).lower()


def read_geojson(file: SourceFile, bounds: Bounds | None, notes: Notes) -> Harvest:
    with file.open() as stream:
        text = decode_file(stream.read(), None, notes.about(file.where))
    try:
        collection = json.loads(text)
        features = collection.get("features", [collection])
        fields = [dict(feature["properties"]) for feature in features]
        shapes = [feature["geometry"] and shapely.geometry.shape(feature["geometry"]) for feature in features]
        code = re.search(r"EPSG\D+(\d+)", json.dumps(collection.get("crs")))
        shapes = _in_degrees(shapes, code and f"EPSG:{code[1]}")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, shapely.errors.ShapelyError) as error:
        raise InputError(Message("a29.damaged", reason=excerpt(error))) from None
    return _harvest(zip(fields, shapes, strict=True), bounds)


def read_shapefile(file: SourceFile, bounds: Bounds | None, notes: Notes) -> Harvest:
    with file.on_disk() as path, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of rings that wind the wrong way, which are mended below
        check_parts(path)
        try:
            # As bytes, since the files do not state their encoding, or state a wrong one.
            table = pyogrio.read_dataframe(path, encoding="ISO-8859-1", on_invalid="ignore")
        except (DataSourceError, DataLayerError, ValueError) as error:
            raise InputError(Message("a29.damaged", reason=excerpt(error))) from None
    records = table.drop(columns="geometry").to_dict("records")
    fields = [{name: _decoded(value) for name, value in record.items()} for record in records]
    return _harvest(zip(fields, _in_degrees(table.geometry.to_numpy(), table.crs), strict=True), bounds)


def _decoded(value: object) -> object:
    if not isinstance(value, str):
        return value
    try:
        return value.encode("latin-1").decode("utf-8")
    except UnicodeError:
        return value.encode("latin-1", "replace").decode("cp932", "replace")


def _in_degrees(shapes: Any, crs: Any) -> Any:
    try:
        return GeoSeries(shapes, crs=crs or WGS84).to_crs(WGS84).to_numpy()
    except CRSError as error:
        raise InputError(Message("a29.damaged", reason=excerpt(error))) from None


def read_gml(file: SourceFile, bounds: Bounds | None, notes: Notes) -> Harvest:
    return _harvest(_gml_features(file), bounds)


def _gml_features(file: SourceFile) -> Iterator[_Feature]:
    """A zone links to its surface, and that to its curves."""
    curves: dict[str, str] = {}
    surfaces: dict[str, list[Element]] = {}
    zones = []
    for element, piece in pieces(file, ("Curve", "Surface", "DesignatedArea")):
        if piece is not element:
            continue
        if local_name(element) == "Curve":
            curves["#" + gml_id(element)] = coordinates_text(element)
        elif local_name(element) == "Surface":
            surfaces["#" + gml_id(element)] = [deepcopy(patch) for patch in element.iter(*FACES)]
        elif local_name(element) == "DesignatedArea":
            zones.append({local_name(field): field.get(LINK) or field.text for field in element})

    def linked_text(ring: Element) -> str:
        members = ring.iter("{*}curveMember")
        return " ".join(curves.get(member.get(LINK)) or coordinates_text(member) for member in members)

    for fields in zones:
        patches = [patch for value in fields.values() for patch in surfaces.get(value, ())]
        yield fields, outline_of(face for patch in patches if (face := face_of(patch, linked_text)))


def _harvest(features: Iterable[_Feature], bounds: Bounds | None) -> Harvest:
    harvest = Harvest(Origin.A29)
    zones = Rows(bounds)
    numbers: Counter[str] = Counter()
    for written, shape in features:
        fields = {name.lower(): _text(value) for name, value in written.items()}
        city, code, name = (next(filter(None, map(fields.get, names)), "") for names in (_CITY, _CODE, _NAME))
        numbers[city] += 1
        outline = _outline(shape)
        if outline is None:
            harvest.tally.doubt("a29.without_shape", count=1)
            continue
        by_code, by_name = use_of_code(code, "a29"), use_of_name(name)
        if not zones.add(Zone(f"{city or 'A29'}-{numbers[city]}", by_name or by_code or UNKNOWN_USE, code, outline)):
            continue
        if not by_code and not by_name:
            harvest.tally.doubt("a29.code_unknown", count=1, code=code)
        elif by_code and by_name and by_code != by_name:
            harvest.tally.doubt("a29.named_otherwise", count=1, code=code, by_code=by_code, by_name=by_name)
        if any(_CONDITIONAL in text for text in fields.values()):
            harvest.tally.doubt("a29.conditional", count=1)
    harvest.layers = zones.as_layers("zones")
    return harvest


def _text(value: object) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.10g}"
    return "" if value is None else str(value).strip()


def _outline(shape: shapely.Geometry | None) -> shapely.Geometry | None:
    if shape is None or shape.is_empty or shapely.get_dimensions(shape) != 2:
        return None
    west, south, _, _ = shape.bounds
    if not is_in_japan(west, south):
        raise InputError(Message("gml.not_in_japan", first=west, second=south))
    rounded = shapely.transform(shape, lambda points: points.round(_DECIMALS))
    valid = shapely.make_valid(rounded, method="structure", keep_collapsed=False)
    return None if valid.is_empty else shapely.normalize(shapely.union_all(shapely.get_parts(valid)))
