"""GeoJSON and its kin. GDAL passes over their damage in silence, giving fewer features than the file was to hold."""

import json
import re
from pathlib import Path

import numpy as np
import shapely

from gismap._encodings import decode_file
from gismap._errors import InputError
from gismap._message import Message
from gismap._read import limits
from gismap._read.cells.names import normal
from gismap._read.formats import gdal
from gismap._read.raw import DataFile, RawLayer

JSON_LINES = (".geojsonl", ".geojsons", ".jsonl", ".ndjson")
_CRS_LINK = re.compile(rb'"crs"\s*:\s*\{[^{}]{0,200}(\{[^{}]{0,2000}\}[^{}]{0,200})?"type"\s*:\s*"(?i:link|url)')
_NAMES_CRS = re.compile(rb'"(?:crs|spatialReference)"\s*:\s*\{')
_LARGEST_DIAGNOSED = 50_000_000  # bytes; Python's parser holds the whole document as objects


def read_json(file: DataFile) -> RawLayer:
    path = _plain_json(gdal.openable_whole(file), file)
    # Listing the one layer of a GeoJSON file would parse it once more.
    has_choice = file.suffix == ".topojson" or file.layer is not None
    try:
        raw, keys, _ = gdal.read_layer(path, gdal.chosen_layer(path, file) if has_choice else None, {}, file.notes)
    except InputError:
        _check_syntax(path)
        raise
    # GDAL hides a feature's own id if it is a number, and users join on it.
    if "id" not in map(normal, raw.names) and (keys != np.arange(len(keys))).any():
        raw.names.append("id")
        raw.columns.append(keys)
    if raw.geometry is not None:
        data = path.read_bytes()
        _check_complete(data, raw.geometry)
        raw.degrees_by_default = raw.crs is not None and raw.crs.is_geographic and not _NAMES_CRS.search(data)
    return raw


def _plain_json(path: Path, file: DataFile) -> Path:
    """The file, or a copy of it, as one UTF-8 document."""
    data = path.read_bytes()
    limits.refuse_beyond(data.count(b'"Feature"'), limits.FEATURES, limits.Counted.FEATURES)
    # Each vertex closes one bracket. Of the other brackets, there are as a rule at most two to a brace.
    limits.refuse_beyond(data.count(b"]") - 2 * data.count(b"}"), limits.VERTICES, limits.Counted.VERTICES_SO_FAR)
    plain = data
    if not (data.isascii() and data.startswith(b"{") and b"\0" not in data[:4]):
        plain = decode_file(data, file.encoding, file.notes).strip().rstrip("\x1a").encode()
    if _CRS_LINK.search(plain):
        raise InputError(Message("files.json_crs_link"))
    if file.suffix in JSON_LINES and b'"FeatureCollection"' not in plain[:1000]:
        plain = _lines_as_collection(plain)
    if plain is data or plain == data.strip():
        return path
    copy = file.scratch / "plain.json"
    copy.write_bytes(plain)
    return copy


def _lines_as_collection(lines: bytes) -> bytes:
    """GDAL reads only the first line if the keys are in another order, or if lines end in CR."""
    records = re.sub(rb"\}[\s\x1e]+(?=\{)", b"},\n", lines.strip(b"\x1e \r\n\t\x1a"))
    return b'{"type": "FeatureCollection", "features": [%s]}' % records.removeprefix(b"[").removesuffix(b"]")


def _check_syntax(path: Path) -> None:
    """Says where the syntax breaks, which GDAL does not."""
    try:
        if path.stat().st_size < _LARGEST_DIAGNOSED:
            json.loads(path.read_bytes())
    except json.JSONDecodeError as error:
        fault = Message("files.json_invalid_at", line=error.lineno, column=error.colno, reason=error.msg)
        raise InputError(fault) from None
    except (ValueError, RecursionError):
        raise InputError(Message("files.json_invalid")) from None


def _check_complete(data: bytes, geometry: np.ndarray) -> None:
    """Holds what GDAL has read against the keys in the text."""
    if b'"Topology"' in data[:1000] or b"esriGeometry" in data[:10_000]:  # these dialects have other keys
        return

    def count(key: bytes, value: bytes = b"") -> int:
        return sum(1 for _ in re.finditer(rb'"%s"\s*:\s*%s' % (key, value), data))

    written = min(count(b"geometry"), count(b"properties") - count(b"crs"))  # a CRS has properties too
    if len(geometry) < written:
        raise InputError(Message("files.json_features_lost", read=len(geometry), written=written))
    collapsed = shapely.get_type_id(geometry) == shapely.GeometryType.GEOMETRYCOLLECTION
    missing = np.flatnonzero(shapely.is_missing(geometry) | (shapely.is_empty(geometry) & ~collapsed))
    if len(missing):
        drawn = count(b"coordinates", rb'[\[\s]*["0-9-]')
        if drawn > len(geometry) - len(missing) and b'"geometries"' not in data:
            raise InputError(Message("files.json_geometry_invalid", number=missing[0] + 1))
