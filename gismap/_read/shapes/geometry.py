"""Geometry made fit for the models. Every change is reported."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gismap._read.shapes.footprints import flatten_solids, separate_footprints
from gismap._read.shapes.parts import DIMENSIONS, SHORTEST, parts_in, rebuilt, shapes_of, single_parts, without
from gismap._read.shapes.repairs import RepairLog
from gismap._read.shapes.solids import solids_as_footprints
from gismap._read.shapes.terrain_features import with_elevations
from gismap._read.shapes.wall_outlines import outlines_as_lines

_MULTIPART = {"point": shapely.multipoints, "line": shapely.multilinestrings, "polygon": shapely.multipolygons}


def repair_geometry(layer: GeoDataFrame, kind: str, log: RepairLog) -> GeoDataFrame:
    """`kind` is the geometry that the layer is declared to have. `Inputs` says what holds afterwards."""
    name = log.notes.where.layer
    if name == "terrain":
        return with_elevations(layer, log)
    if name == "walls":
        layer = outlines_as_lines(layer, log)
    layer = _each_by_its_kind(layer, log) if kind == "any" else _of_one_kind(layer, kind, log)
    if name != "receivers":
        layer = _without_copies(layer, log)
    return separate_footprints(layer, log) if name == "buildings" else layer


def _of_one_kind(layer: GeoDataFrame, kind: str, log: RepairLog) -> GeoDataFrame:
    layer = _without_other_kinds(layer, kind, log)
    if log.notes.where.layer == "buildings":
        layer = solids_as_footprints(layer, log)
    if kind == "polygon":
        return _valid_polygons(layer, log)
    return _single_lines(layer, log) if kind == "line" else _single_points(layer, log)


def _each_by_its_kind(layer: GeoDataFrame, log: RepairLog) -> GeoDataFrame:
    """A collection is of its highest kind, since a field may mean something else for each."""
    parts, owner = single_parts(shapes_of(layer))
    highest = np.zeros(len(layer), int)
    np.maximum.at(highest, owner, shapely.get_dimensions(parts))
    numbered = layer.assign(_order=np.arange(len(layer)))
    kinds = [
        _of_one_kind(without(numbered, highest != dimension), kind, log)
        for kind, dimension in DIMENSIONS.items()
        if dimension in highest
    ]
    return pd.concat(kinds).sort_values("_order", kind="stable").drop(columns="_order").reset_index(drop=True)


def _without_other_kinds(layer: GeoDataFrame, kind: str, log: RepairLog) -> GeoDataFrame:
    """Collections, which clipping leaves behind, become multipart geometries of the layer's kind."""
    geometry = shapes_of(layer)
    mixed = np.zeros(len(layer), bool)
    for row in np.flatnonzero(shapely.get_type_id(geometry) == shapely.GeometryType.GEOMETRYCOLLECTION):
        parts = parts_in(geometry[row])
        fits = shapely.get_dimensions(parts) == DIMENSIONS[kind]
        geometry[row] = _MULTIPART[kind](parts[fits])
        mixed[row] = not fits.all()
    log.repair("geometry.other_kinds", layer, mixed)
    return rebuilt(layer, geometry)


def _single_points(layer: GeoDataFrame, log: RepairLog) -> GeoDataFrame:
    parts, owner = single_parts(shapes_of(layer))
    log.repair("geometry.multipoint", layer, np.bincount(owner, minlength=len(layer)) > 1)
    return rebuilt(layer, parts, owner)


def _single_lines(layer: GeoDataFrame, log: RepairLog) -> GeoDataFrame:
    layer = _with_parts_joined(layer, log)
    parts, owner = single_parts(shapes_of(layer))
    log.repair("geometry.multipart_line", layer, np.bincount(owner, minlength=len(layer)) > 1)
    layer = rebuilt(layer, parts, owner)
    collapsed = shapely.length(parts) < SHORTEST
    log.repair("geometry.no_length", layer, collapsed)
    layer = without(layer, collapsed)
    return rebuilt(layer, _without_repeated_vertices(shapes_of(layer))) if len(layer) else layer


def _with_parts_joined(layer: GeoDataFrame, log: RepairLog) -> GeoDataFrame:
    """Parts that follow on from one another are one line."""
    is_deck = log.notes.where.layer == "bridges"
    geometry = shapes_of(layer)
    several = (shapely.get_num_geometries(geometry) > 1) & (shapely.length(geometry) > 0)
    if not is_deck:
        several &= ~shapely.has_z(geometry)  # a step in Z between two parts would be lost
    geometry[several] = shapely.line_merge(geometry[several], directed=True)
    if is_deck:
        broken = (shapely.get_num_geometries(geometry) > 1) & (layer["spans"].map(len) > 0).to_numpy()
        log.notes.problem("geometry.deck_in_pieces", features=layer["feature"].to_numpy()[broken])
    return rebuilt(layer, geometry)


def _without_repeated_vertices(lines: np.ndarray) -> np.ndarray:
    """Only a vertex that repeats in Z too says nothing: a wall's top may step up."""
    xyz, owner = shapely.get_coordinates(lines, include_z=True, return_index=True)
    xyz = np.nan_to_num(xyz)
    fresh = np.r_[True, (np.diff(xyz, axis=0) != 0).any(axis=1) | (np.diff(owner) != 0)]
    with_z = shapely.linestrings(xyz[fresh], indices=owner[fresh])
    return np.where(shapely.has_z(lines), with_z, shapely.force_2d(with_z))


def _valid_polygons(layer: GeoDataFrame, log: RepairLog) -> GeoDataFrame:
    geometry = shapes_of(layer)
    invalid = ~shapely.is_valid(geometry)
    geometry[invalid] = flatten_solids(geometry[invalid])
    vanished = shapely.area(geometry) < SHORTEST**2
    log.repair("geometry.invalid_polygon", layer, invalid & ~vanished)
    log.repair("geometry.no_area", layer, vanished)
    return rebuilt(layer, geometry[~vanished], np.flatnonzero(~vanished))


def _without_copies(layer: GeoDataFrame, log: RepairLog) -> GeoDataFrame:
    """A copy has the shape and the values of an earlier feature."""
    if len(layer) < 2:
        return layer
    name = log.notes.where.layer
    # Equal shapes have equal boxes, and boxes are far cheaper to compare.
    suspects = np.flatnonzero(pd.DataFrame(shapely.bounds(shapes_of(layer))).duplicated(keep=False))
    if not len(suspects):
        return layer
    table = _comparable(layer.iloc[suspects])
    copies = np.zeros(len(layer), bool)
    stacked = np.zeros(len(layer), bool)  # on top of another, and yet counted
    if name == "roads":  # two on one line may be two flows, which their ids or their values then tell apart
        copies[suspects] = table.duplicated()
        stacked[suspects] = table.duplicated(["shape", "structure", "height"]) & ~copies[suspects]
    else:
        repeated = table.drop(columns=["id", "name", "_solid"], errors="ignore").duplicated()
        if name.endswith("_sources"):  # two like machines may stand on one spot
            stacked[suspects] = repeated
        else:  # a wall or a house is there only once, whatever it is called
            copies[suspects] = repeated
    log.notes.doubt("geometry.stacked", features=layer["feature"].to_numpy()[stacked])
    log.repair("geometry.exact_copy", layer, copies)
    return without(layer, copies)


def _comparable(layer: GeoDataFrame) -> pd.DataFrame:
    """The values, and in `shape` the geometry however it was drawn. Only a one-way road keeps its direction."""
    geometry = shapes_of(layer)
    table = pd.DataFrame(layer).drop(columns=["feature", layer.geometry.name])
    directed = table["oneway"].to_numpy() if "oneway" in table else False
    table["shape"] = shapely.to_wkb(np.where(directed, geometry, shapely.normalize(geometry)))
    return table
