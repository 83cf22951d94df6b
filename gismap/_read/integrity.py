"""Checks for the damage that GDAL passes over in silence, giving fewer features than the file was meant to hold."""

import json
import re
import shutil
import struct
from pathlib import Path
from xml.parsers import expat

import numpy as np
import shapely

from gismap._encodings import codec_name, decode_file, marked_encoding
from gismap._errors import InputError
from gismap._read import limits
from gismap._read.files import sidecar
from gismap._read.layer_notes import LayerNotes

JSON_LINES = (".geojsonl", ".geojsons", ".jsonl", ".ndjson")
JSON = (".geojson", ".json", ".topojson", *JSON_LINES)
XML = (".gml", ".xml", ".kml", ".gpx")
_AGAIN = "Export it again from QGIS"
_CRS_LINK = re.compile(rb'"crs"\s*:\s*\{[^{}]{0,200}(\{[^{}]{0,2000}\}[^{}]{0,200})?"type"\s*:\s*"(?i:link|url)')


def plain_json(path: Path, encoding: str | None, scratch: Path, notes: LayerNotes) -> Path:
    """The file, or a copy of it, as one UTF-8 document."""
    data = plain = path.read_bytes()
    limits.refuse_beyond(data.count(b'"Feature"'), limits.FEATURES, "features")
    limits.refuse_beyond(data.count(b"]") - 2 * data.count(b"}"), limits.VERTICES, "vertices or more")
    if not (data.isascii() and data.startswith(b"{") and b"\0" not in data[:4]):
        plain = decode_file(data, encoding, notes).strip().rstrip("\x1a").encode()
    if _CRS_LINK.search(plain):
        raise InputError(f"its CRS is a link to the web, which gismap does not follow. {_AGAIN}")
    if path.suffix.lower() in JSON_LINES and b'"FeatureCollection"' not in plain[:1000]:
        # GDAL reads only the first line if the keys are in another order, or if lines end in CR.
        records = re.sub(rb"\}[\s\x1e]+(?=\{)", b"},\n", plain.strip(b"\x1e \r\n\t\x1a")).removeprefix(b"[")
        plain = b'{"type": "FeatureCollection", "features": [%s]}' % records.removesuffix(b"]")
    if plain is data or plain == data.strip():
        return path
    copy = scratch / "plain.json"
    copy.write_bytes(plain)
    return copy


def json_fault(path: Path) -> str | None:
    """Where the syntax breaks, which GDAL does not say."""
    try:
        if path.stat().st_size < 50_000_000:
            json.loads(path.read_bytes())
    except json.JSONDecodeError as error:
        return f"is not valid JSON at line {error.lineno}, column {error.colno} ({error.msg}). {_AGAIN}"
    except (ValueError, RecursionError):
        return f"is not valid JSON. {_AGAIN}"
    return None


def check_json_complete(path: Path, geometry: np.ndarray | None) -> None:
    data = path.read_bytes()
    if geometry is None or b'"Topology"' in data[:1000] or b"esriGeometry" in data[:10_000]:
        return

    def count(key: bytes, value: bytes = b"") -> int:
        return sum(1 for _ in re.finditer(rb'"%s"\s*:\s*%s' % (key, value), data))

    written = min(count(b"geometry"), count(b"properties") - count(b"crs"))
    if len(geometry) < written:
        raise InputError(f'only {len(geometry)} of its {written} features can be read. Each needs "type": "Feature"')
    collapsed = shapely.get_type_id(geometry) == shapely.GeometryType.GEOMETRYCOLLECTION
    missing = np.flatnonzero(shapely.is_missing(geometry) | (shapely.is_empty(geometry) & ~collapsed))
    if len(missing):
        drawn = count(b"coordinates", rb'[\[\s]*["0-9-]')
        if drawn > len(geometry) - len(missing) and b'"geometries"' not in data:
            raise InputError(f"the geometry of feature {missing[0] + 1} or a later one is not valid GeoJSON. {_AGAIN}")


def plain_xml(path: Path, encoding: str | None, scratch: Path, notes: LayerNotes) -> Path:
    """The file, or a copy of it, as well-formed UTF-8."""
    data = path.read_bytes()
    declared = re.match(rb"<\?xml[^>]*?encoding\s*=\s*[\"']([\w-]+)", data)
    label = codec_name(declared[1].decode()) if declared else None
    text = decode_file(data, encoding, notes, label).strip().rstrip("\x1a")
    plain = re.sub(r"^<\?xml[^>]*>", "", text).encode()
    if b"<!ENTITY" in plain:
        raise InputError(f"defines XML entities, which gismap does not expand. {_AGAIN}")
    try:
        expat.ParserCreate().Parse(plain, True)
    except expat.ExpatError as error:
        raise InputError(f"is not valid XML ({error}). {_AGAIN}") from None
    copy = scratch / f"plain{path.suffix}"
    copy.write_bytes(b'<?xml version="1.0" encoding="UTF-8"?>' + plain)
    if schema := sidecar(path, ".xsd"):
        shutil.copyfile(schema, copy.with_suffix(".xsd"))
    return copy


def plain_grid(path: Path, scratch: Path, notes: LayerNotes) -> Path:
    """An ASCII grid without the byte-order mark that an editor may have added."""
    with path.open("rb") as file:
        if path.suffix.lower() != ".asc" or not marked_encoding(file.read(2000)):
            return path
    copy = scratch / "plain.asc"
    copy.write_text(decode_file(path.read_bytes(), None, notes), encoding="utf-8", newline="")
    if projection := sidecar(path, ".prj"):
        shutil.copyfile(projection, copy.with_suffix(".prj"))
    return copy


def check_shapefile(path: Path) -> None:
    """Each of the three files states its own length, and two of them the number of features."""
    counts = {}
    for suffix in (".shp", ".shx", ".dbf"):
        if not (part := sidecar(path, suffix) or (path if suffix == ".shp" else None)):
            raise InputError(f"its {suffix} file is missing. A shapefile is several files: copy them all")
        with part.open("rb") as file:
            head = file.read(32).ljust(32, b"\xff")
        if suffix == ".dbf":
            counts[suffix], header, record = struct.unpack_from("<IHH", head, 4)
            stated = header + counts[suffix] * record
        else:
            stated = 2 * struct.unpack_from(">I", head, 24)[0]
            counts[suffix] = (stated - 100) // 8
        if part.stat().st_size < stated:
            raise InputError(f"its {suffix} file is damaged or cut short. Copy the shapefile again")
    if counts[".shx"] != counts[".dbf"]:
        raise InputError(
            f"has {counts['.shx']} shapes but {counts['.dbf']} rows in its .dbf file, so they may not belong "
            f"together. {_AGAIN}"
        )
