"""Vector files, through GDAL, and data frames."""

import re
import shutil
import struct
import warnings
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import pyogrio.raw
import pyogrio.util
import shapely

from gismap._encodings import choose_encoding, codec_name, decode_cut, decode_file
from gismap._errors import InputError
from gismap._read import integrity, limits
from gismap._read.crs import stated_crs
from gismap._read.files import parts_of, sidecar
from gismap._read.layer_notes import LayerNotes, quote, quote_all
from gismap._read.names import normal
from gismap._read.offline import offline, refuse_pointer
from gismap._read.raw import RawLayer

# RuntimeError is the base of pyogrio's own; the rest escape from it on damaged files.
GDAL_ERRORS = (RuntimeError, ValueError, IndexError, OverflowError, UnboundLocalError)
READ_ONLY = {"WRITE_GFS": "NO", "DOWNLOAD_SCHEMA": "NO"}  # for GML; other drivers ignore them
_INDEXED = (".gpkg", ".shp", ".fgb", ".gdb")  # these state their count, and can be read in pieces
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
    if pyogrio.util.vsi_path(str(path)) != str(path):
        raise InputError('cannot be opened under this name. Remove "!" from the names of its folders')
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
    if suffix not in _INDEXED:
        limits.refuse_beyond(_size(path), limits.FILE_BYTES, "bytes")
    refuse_pointer(path)
    path = _plainly_named(path, scratch)
    options: dict[str, Any] = {}
    if suffix in integrity.JSON:
        path = integrity.plain_json(path, encoding, scratch, notes)
    elif suffix in integrity.XML:
        path, options = integrity.plain_xml(path, encoding, scratch, notes), READ_ONLY
    elif suffix in _EIGHT_BIT:
        if suffix == ".shp":
            integrity.check_shapefile(path)
            path = _with_plain_prj(path, scratch, notes)
        options = {"encoding": "ISO-8859-1"}  # keeps the bytes, to be decoded below
    elif encoding and suffix != ".gpkg":
        options = {"encoding": codec_name(encoding) or encoding}
    # Listing the one layer of a GeoJSON file would parse it once more.
    single = suffix in (*integrity.JSON, *_EIGHT_BIT) and suffix != ".topojson" and layer is None
    try:
        raw = _read(path, None if single else choose_layer(list_layers(path), layer, notes.name), options, notes)
    except InputError as error:
        raise InputError((suffix in integrity.JSON and integrity.json_fault(path)) or str(error)) from None
    if suffix in integrity.JSON:
        integrity.check_json_complete(path, raw.geometry)
    elif suffix in _EIGHT_BIT:
        _decode_dbf(raw, path, encoding, notes)
    return raw


def _read(path: Path, layer: str | None, options: dict[str, Any], notes: LayerNotes) -> RawLayer:
    suffix, info = path.suffix.lower(), {}
    with offline(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            if suffix in _INDEXED:
                info = pyogrio.read_info(path, layer, **options)
                limits.refuse_beyond(info["features"], limits.FEATURES, "features")
                if _size(path) > 16 * limits.VERTICES:
                    _count_vertices(path, layer, info["features"])
            meta, fids, wkb, columns = pyogrio.raw.read(
                path, layer, return_fids=True, datetime_as_string=True, **options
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
        layer,
        from_table=wkb is None,
    )
    # GDAL hides a GeoPackage's primary key, which QGIS shows as a column and users join on.
    if suffix == ".gpkg" and info["fid_column"]:
        raw.names.append(info["fid_column"])
        raw.columns.append(fids)
    elif suffix in integrity.JSON and "id" not in map(normal, raw.names) and (fids != np.arange(len(fids))).any():
        raw.names.append("id")  # and likewise a GeoJSON feature's own id, if it is a number
        raw.columns.append(fids)
    return raw


def _plainly_named(path: Path, scratch: Path) -> Path:
    """pyogrio takes a path with "!" or the like for an address, and opens something else. It is given a copy."""
    return path if pyogrio.util.vsi_path(str(path)) == str(path) else _copy(path, scratch)


def _with_plain_prj(path: Path, scratch: Path, notes: LayerNotes) -> Path:
    """The shapefile, or a copy of it whose .prj file is UTF-8."""
    if not (projection := sidecar(path, ".prj")):
        return path
    with projection.open("rb") as file:
        data = file.read(20_000)
    if data.isascii() and b"\0" not in data:
        return path
    copy = path if path.parent == scratch else _copy(path, scratch)
    copy.with_suffix(projection.suffix).write_bytes(decode_file(data, None, notes).encode())
    return copy


def _copy(path: Path, scratch: Path) -> Path:
    copy = scratch / f"copy{path.suffix}"
    for part in path.parent.iterdir():
        if part.stem == path.stem:
            (shutil.copytree if part.is_dir() else shutil.copyfile)(part, copy.with_suffix(part.suffix))
    return copy


def _size(path: Path) -> int:
    return max((part.stat().st_size for part in parts_of(path)), default=0)


def _count_vertices(path: Path, layer: str | None, features: int) -> None:
    """Piece by piece, so that a huge layer is refused before it fills the memory."""
    vertices, step = 0, max(features // 100, 1)
    for start in range(0, features, step):
        wkb = pyogrio.raw.read(path, layer, columns=[], skip_features=start, max_features=step)[2]
        vertices += 0 if wkb is None else int(shapely.get_num_coordinates(_from_wkb(wkb)).sum())
        limits.refuse_beyond(vertices, limits.VERTICES, "vertices or more")


def _unreadable(error: Exception) -> InputError:
    reason = str(error).split("; It might help")[0]
    reason = "its format is not recognised" if "not recognized as" in reason else quote(reason, 200)
    return InputError(f"cannot be read: {reason}. Check that it opens in QGIS, and export it as a GeoPackage")


def _decode_dbf(raw: RawLayer, path: Path, option: str | None, notes: LayerNotes) -> None:
    texts = [column for column in raw.columns if column.dtype == object]
    foreign = {cell for cell in chain(raw.names, *texts) if isinstance(cell, str) and not cell.isascii()}
    page = sidecar(path, ".cpg")
    label = page.read_bytes()[:40].decode("utf-8", "ignore") if page else None
    encoding = choose_encoding([text.encode("latin-1") for text in sorted(foreign)], option, label, notes)
    raw.name_encoding = encoding
    decoded = {text: decode_cut(text.encode("latin-1"), encoding) for text in foreign}
    if decoded:
        raw.names = [decoded.get(name, name) for name in raw.names]
        for column in texts:
            column[:] = [decoded.get(cell, cell) for cell in column]


def _from_wkb(wkb: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        geometry = shapely.from_wkb(wkb, on_invalid="fix")
        for index in np.flatnonzero(shapely.is_missing(geometry)):
            if wkb[index]:
                mended = shapely.from_wkb(_surfaces_as_polygons(wkb[index]), on_invalid="fix")
                geometry[index] = shapely.GeometryCollection() if mended is None else mended  # a line of one point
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
