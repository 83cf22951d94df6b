"""One entry of `[layers]`, from its file to geometry and given values."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from gismap._encodings import decode_file
from gismap._errors import InputError
from gismap._notes import name_features
from gismap._read import files
from gismap._read.crs import WGS84, describe, horizontal, parse_crs, stated_crs
from gismap._read.dem import is_raster
from gismap._read.geometry import check_kind
from gismap._read.given import Given, cell_reader, measured_slots, read_given
from gismap._read.integrity import plain_grid
from gismap._read.layer_notes import LayerNotes, quote, quote_all
from gismap._read.names import (
    COORDINATES,
    Match,
    doubt_lookalikes,
    doubt_unused,
    layer_slots,
    match_columns,
    normal,
    plain_slots,
)
from gismap._read.placing import Placement, vertices_of
from gismap._read.raw import RawLayer
from gismap._read.schema import LayerSpec
from gismap._read.tables import read_table
from gismap._read.values import CellReader, as_text
from gismap._read.vector import from_frame, read_vector
from gismap._study.layer import LayerSource
from gismap._study.study import Study

_GEOMETRY_SLOTS = plain_slots(COORDINATES)


@dataclass
class OpenLayer:
    notes: LayerNotes
    source: LayerSource
    record: dict[str, Any]  # for `Inputs.files`
    raster: Path | None = None
    given: Given | None = None  # None for a raster, and for a layer without features
    geometry: np.ndarray | None = None
    placement: Placement | None = None
    unused_z: bool = False


def open_layer(study: Study, spec: LayerSpec, scratch: Path, notes: LayerNotes) -> OpenLayer:
    source = study.layers[notes.name]
    layer = OpenLayer(notes, source, {"path": None, "layer": source.layer, "sha256": None, "features": 0, "crs": None})
    slots = layer_slots(spec, study.periods)
    folders: tuple[Path, ...] = (study.folder,)
    if (source.data is None) == (source.path is None):
        raise InputError("needs a path" if source.data is None else "has both a path and data. Give one")
    if source.path is None:
        raw = from_frame(source.data)
    else:
        found = files.locate(study.folder, source.path)
        folders += (found.parent,)
        path, inner = files.unpack(found, source.layer, scratch)
        layer.record["path"], hashed = str(source.path), found if found.is_file() else path
        suffix = path.suffix.lower()
        if suffix in files.RASTERS and notes.name != "terrain":
            raise InputError("is a raster, and only terrain can be one. Give a vector layer")
        may_be_raster = notes.name == "terrain" and (suffix == ".gpkg" or suffix not in (*files.VECTORS, *files.TABLES))
        if suffix in files.RASTERS or (may_be_raster and is_raster(path, inner)):
            layer.raster, layer.record["sha256"] = plain_grid(path, scratch, notes), files.sha256_of(hashed)
            return layer
        if suffix in (*files.TABLES, ".xls"):
            known = {name for slot in (slots | _GEOMETRY_SLOTS).values() for name in slot.spellings}
            raw = read_table(path, inner, source.encoding, known | set(map(normal, source.fields.values())), notes)
            if suffix == ".csv" and (projection := files.sidecar(path, ".prj")):
                raw.crs = stated_crs(decode_file(projection.read_bytes(), None, notes))
        else:
            raw = read_vector(path, inner, source.encoding, scratch, notes)
        layer.record |= {"layer": source.layer or raw.layer, "sha256": files.sha256_of(hashed)}
    if not len(raw.numbers):
        return layer

    if notes.name == "receivers":
        slots |= measured_slots([*raw.names, *source.fields])
    needs_geometry = spec.geometry != "none" and raw.geometry is None
    all_slots = _GEOMETRY_SLOTS | slots if needs_geometry else slots
    matches = match_columns(raw.names, all_slots, source.fields, notes)
    doubt_unused(raw.names, spec, slots, matches, notes)
    if raw.name_encoding:
        unnamed = {name: match for name, match in matches.items() if name in slots and name not in source.fields}
        doubt_lookalikes(raw.names, slots, unnamed, raw.name_encoding, notes)
    reader = cell_reader(raw, matches, all_slots, source, folders, notes)
    if needs_geometry:
        _geometry_from_columns(raw, matches, reader)
    if spec.geometry != "none":
        _prepare_geometry(layer, raw, spec, reader)
    if len(raw.numbers):
        fields = {name: match for name, match in matches.items() if name in slots}
        layer.given = read_given(raw, spec, slots, fields, source, reader)
    layer.record["features"] = len(raw.numbers)
    return layer


def _geometry_from_columns(raw: RawLayer, matches: dict[str, Match], reader: CellReader) -> None:
    notes = reader.notes
    assert reader.features is not None

    def numbers(name: str) -> np.ndarray:
        return reader.read(raw.columns[matches[name].column], COORDINATES[name], name, matches[name].factor)

    pair = next((pair for pair in (("x", "y"), ("longitude", "latitude")) if set(pair) <= set(matches)), None)
    if pair:
        before = len(notes.notes.problems)
        x, y = numbers(pair[0]), numbers(pair[1])
        blank = np.isnan(x) | np.isnan(y)
        if (half := blank & (np.isnan(x) != np.isnan(y))).any() and len(notes.notes.problems) == before:
            notes.problem(f"{name_features(reader.features[half])} has only one of {' and '.join(pair)}. Fill it in")
        z = numbers("z") if "z" in matches else np.full(len(x), np.nan)
        points = np.where(np.isnan(z), shapely.points(x, y), shapely.points(x, y, z))
        points[blank] = None
        raw.geometry = points
        if pair[0] == "longitude" and not (raw.crs and raw.crs.is_geographic):
            raw.crs = WGS84
    elif "wkt" in matches:
        texts = np.array([as_text(cell) or None for cell in raw.columns[matches["wkt"].column]], object)
        # Deep nesting would overflow the parser's stack.
        plain = [text if text and text.upper().count("COLLECTION") < 20 else None for text in texts]
        try:
            raw.geometry = shapely.from_wkt(np.array(plain, object), on_invalid="fix")
        except NotImplementedError:
            raise InputError("has curves in its WKT. Export the layer as a GeoPackage") from None
        if (bad := shapely.is_missing(raw.geometry) & texts.astype(bool)).any():
            notes.problem(f"the geometry {quote(texts[bad][0])} of {name_features(reader.features[bad])} is not WKT")
    else:
        raise InputError(
            "has no geometry. A table needs the columns x and y, longitude and latitude, or wkt; name others with "
            f'fields = {{ x = "...", y = "..." }}. The columns are {quote_all(raw.names)}'
        )


def _prepare_geometry(layer: OpenLayer, raw: RawLayer, spec: LayerSpec, reader: CellReader) -> None:
    """Drops the rows without geometry, and Z that has no meaning, and hands the vertices over for placing."""
    notes, source = layer.notes, layer.source
    assert raw.geometry is not None and reader.features is not None
    xyz, owner = vertices_of(raw.geometry)
    empty = np.bincount(owner, minlength=len(raw.geometry)) == 0
    broken = np.isin(np.arange(len(empty)), owner[~(np.abs(xyz[:, :2]) < 1e12).all(axis=1)])
    if broken.any():
        notes.problem(f"{name_features(reader.features[broken])} has coordinates that are no numbers. Draw it again")
    if empty.all() and not notes.failed:
        raise InputError("none of its features has a geometry")
    if not notes.failed:
        notes.repaired(reader.features[empty], raw.geometry[empty], "left out, having no geometry")
    kept = ~(empty | broken)
    raw.keep(kept)
    reader.features = reader.features[kept]
    if not kept.any():
        return
    check_kind(raw.geometry, reader.features, spec.geometry, notes)
    flat = shapely.force_2d(raw.geometry)
    solid = np.zeros(len(flat), bool)
    if source.z or notes.name == "terrain":
        solid = kept[kept] & ~np.isin(np.flatnonzero(kept), owner[~np.isfinite(xyz[:, 2])])
    else:
        layer.unused_z = bool(np.nan_to_num(xyz[:, 2]).any())
    if source.z and not solid.any() and notes.name != "terrain":
        notes.problem(f'z = "{source.z}" is set, but the geometry has no Z. Remove z')
    # Going through two dimensions drops M.
    layer.geometry = np.where(solid, shapely.force_3d(flat), flat)
    crs = parse_crs(source.crs) if source.crs else raw.crs
    if source.crs and crs and raw.crs and not raw.crs.is_geographic and horizontal(raw.crs) != horizontal(crs):
        notes.repair(f"its coordinates are read as {describe(crs)}, not as the file's {describe(horizontal(raw.crs))}")
    layer.record["crs"] = describe(horizontal(crs)) if crs else None
    layer.placement = Placement(
        notes,
        reader.features,
        xyz[kept[owner]],
        (np.cumsum(kept) - 1)[owner[kept[owner]]],
        crs,
        raw.from_table,
        source.swap_xy,
        points=not shapely.get_dimensions(flat).any(),
    )
