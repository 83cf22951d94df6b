"""Vector files, through GDAL, and data frames."""

import re
import struct
import warnings
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import pyogrio.errors
import pyogrio.raw
import shapely

from gismap._errors import InputError
from gismap._read import limits
from gismap._read.crs import stated_crs
from gismap._read.encodings import choose_encoding, decode_cut, decode_file
from gismap._read.files import parts_of, sidecar
from gismap._read.layer_notes import LayerNotes, quote, quote_all
from gismap._read.names import normal
from gismap._read.offline import offline, refuse_pointer
from gismap._read.raw import RawLayer

GDAL_ERRORS = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, ValueError, IndexError, OverflowError)
READ_ONLY = {"WRITE_GFS": "NO", "DOWNLOAD_SCHEMA": "NO"}  # for GML; other drivers ignore them
_JSON = (".geojson", ".json", ".geojsonl", ".geojsons", ".topojson")
_EIGHT_BIT = (".shp", ".dbf")
_HARMLESS = re.compile("Measured|Several features with id|Non closed ring|open option|winding order|application_id")


def from_frame(frame: Any) -> RawLayer:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"data must be a GeoDataFrame, not {type(frame).__name__}")
    limits.refuse_beyond(len(frame), limits.FEATURES, "features")
    active = getattr(frame, "active_geometry_name", None)
    kept = [index for index, name in enumerate(frame.columns) if active is None or name != active]
    raw = RawLayer(
        [str(frame.columns[index]) for index in kept],
        [frame.iloc[:, index].to_numpy() for index in kept],
        np.arange(1, len(frame) + 1),
        from_table=active is None,
    )
    if active is not None:
        raw.geometry, raw.crs = np.array(frame.geometry.to_numpy()), stated_crs(frame.crs)
    return raw


def list_layers(path: Path) -> list[str]:
    refuse_pointer(path)
    with offline(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return [name for name, _ in pyogrio.list_layers(path) if name not in ("layer_styles", "qgis_projects")]
        except GDAL_ERRORS as error:
            raise _unreadable(error) from None


def choose_layer(names: list[str], wanted: str | None, ours: str, kind: str = "layer") -> str:
    """The one that the user names, the only one, or the one that is called like our layer."""
    if wanted is None and len(names) == 1:
        return names[0]
    if wanted in names:
        return str(wanted)
    if len(alike := [name for name in names if normal(name) == normal(wanted or ours)]) == 1:
        return alike[0]
    start = f"has no {kind} {quote(wanted)}" if wanted else f"has {len(names)} {kind}s"
    raise InputError(f'{start}. Choose one with layer = "...": {quote_all(names)}')


def read_vector(path: Path, layer: str | None, encoding: str | None, scratch: Path, notes: LayerNotes) -> RawLayer:
    suffix = path.suffix.lower()
    limits.refuse_beyond(max((part.stat().st_size for part in parts_of(path)), default=0), limits.FILE_BYTES, "bytes")
    options: dict[str, Any] = {"encoding": encoding}
    if suffix in _JSON:
        path, options = _as_utf8(path, encoding, scratch, notes), {}
    elif suffix in _EIGHT_BIT:
        if missing := [part for part in (".shx", ".dbf") if suffix == ".shp" and not sidecar(path, part)]:
            raise InputError(f"its {missing[0]} file is missing. A shapefile is several files: copy them all")
        options = {"encoding": "ISO-8859-1"}  # keeps the bytes, to be decoded below
    elif suffix in (".gml", ".xml"):
        options |= READ_ONLY
    if suffix in _JSON and layer is None:
        name = None  # listing the layers would parse the whole file once more
        refuse_pointer(path)
    else:
        name = choose_layer(list_layers(path), layer, notes.name)
    with offline(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            if suffix in (".gpkg", ".shp", ".fgb"):  # these state their count, so nothing need be read to refuse them
                limits.refuse_beyond(pyogrio.read_info(path, name, **options)["features"], limits.FEATURES, "features")
            meta, fids, wkb, columns = pyogrio.raw.read(
                path, name, return_fids=True, datetime_as_string=True, **options
            )
        except InputError:
            raise
        except GDAL_ERRORS as error:
            raise _unreadable(error) from None
    limits.refuse_beyond(len(fids), limits.FEATURES, "features")
    said = [str(warning.message) for warning in caught if warning.category is RuntimeWarning]
    for message in [message for message in dict.fromkeys(said) if not _HARMLESS.search(message)][:3]:
        notes.doubt(f"GDAL says {quote(message, 200)}")
    raw = RawLayer(
        [str(field) for field in meta["fields"]],
        list(columns),
        fids if suffix == ".gpkg" else np.arange(1, len(fids) + 1),
        None if wkb is None else _from_wkb(wkb),
        stated_crs(meta["crs"]),
        name if suffix not in (*_JSON, *_EIGHT_BIT) else None,
        from_table=wkb is None,
    )
    if suffix == ".gpkg" and "id" not in map(normal, raw.names):
        _add_key_column(raw, path, name)
    if suffix in _EIGHT_BIT:
        _decode_dbf(raw, path, encoding, notes)
    return raw


def _add_key_column(raw: RawLayer, path: Path, layer: str | None) -> None:
    """GDAL hides a GeoPackage's primary key, which QGIS shows as a column and users join on."""
    with offline(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if key := pyogrio.read_info(path, layer).get("fid_column"):
            raw.names.append(key)
            raw.columns.append(raw.numbers)


def _unreadable(error: Exception) -> InputError:
    reason = str(error).split("; It might help")[0]
    reason = "its format is not recognised" if "not recognized as" in reason else quote(reason, 200)
    return InputError(f"cannot be read: {reason}. Check that it opens in QGIS, and export it as a GeoPackage")


def _as_utf8(path: Path, encoding: str | None, scratch: Path, notes: LayerNotes) -> Path:
    data = path.read_bytes()
    if data.isascii() and b"\0" not in data[:4] and data[:1] == b"{":
        plain = data
    else:
        plain = decode_file(data, encoding, notes).strip().rstrip("\x1a").encode()
    if re.search(rb'"crs"\s*:\s*\{[^{}]{0,200}(\{[^{}]{0,2000}\}[^{}]{0,200})?"type"\s*:\s*"(link|url)', plain, re.I):
        raise InputError("its CRS is a link to the web, which gismap does not follow. Export it again from QGIS")
    if plain is data or plain == data.strip():
        return path
    copy = scratch / f"utf8{path.suffix}"
    copy.write_bytes(plain)
    return copy


def _decode_dbf(raw: RawLayer, path: Path, option: str | None, notes: LayerNotes) -> None:
    texts = [column for column in raw.columns if column.dtype == object]
    foreign = {cell for cell in chain(raw.names, *texts) if isinstance(cell, str) and not cell.isascii()}
    page = sidecar(path, ".cpg")
    label = page.read_bytes()[:40].decode("utf-8", "ignore") if page else None
    encoding = choose_encoding([text.encode("latin-1") for text in sorted(foreign)], option, label, notes)
    decoded = {text: decode_cut(text.encode("latin-1"), encoding) for text in foreign}
    if decoded:
        raw.names = [decoded.get(name, name) for name in raw.names]
        for column in texts:
            column[:] = [decoded.get(cell, cell) for cell in column]


def _from_wkb(wkb: np.ndarray) -> np.ndarray:
    # At 16 bytes or more for each, this refuses before the geometries are built.
    limits.refuse_beyond(sum(len(item) for item in wkb if item) / 40, limits.VERTICES, "vertices or more")
    with np.errstate(invalid="ignore"):
        geometry = shapely.from_wkb(wkb, on_invalid="fix")
        for index in np.flatnonzero(shapely.is_missing(geometry)):
            if wkb[index]:
                geometry[index] = shapely.from_wkb(_surfaces_as_polygons(wkb[index]), on_invalid="fix")
    return geometry


def _surfaces_as_polygons(wkb: bytes) -> bytes:
    """GEOS knows no TIN, polyhedral surface or triangle. They are laid out as multipolygons and polygons are."""
    data, at = bytearray(wkb), 0
    try:
        while at < len(data):
            order = "<I" if data[at] else ">I"
            (code,) = struct.unpack_from(order, data, at + 1)
            kind, flavour = (code & 0xFFFF) % 1000, (code & 0xFFFF) // 1000
            if kind not in (3, 6, 7, 15, 16, 17):
                return wkb
            struct.pack_into(order, data, at + 1, code - kind + {15: 6, 16: 6, 17: 3}.get(kind, kind))
            (count,) = struct.unpack_from(order, data, at + 5)
            at += 9
            width = 8 * ((2, 3, 3, 4)[flavour] + (code >> 31))
            for _ in range(count if kind in (3, 17) else 0):
                at += 4 + width * struct.unpack_from(order, data, at)[0]
    except (struct.error, IndexError):
        return wkb
    return bytes(data)
