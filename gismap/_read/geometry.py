"""Geometry made fit for the models. Every change is reported."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gismap._notes import name_features
from gismap._read.footprints import flatten_solids, separate_footprints
from gismap._read.layer_notes import LayerNotes

_DIMENSIONS = {"point": 0, "line": 1, "polygon": 2}
_SHORTEST = 1e-3  # m
_THICK_WALL = 2.0  # m; a polygon that is thinner on average is the outline of one wall


def single_parts(geometry: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points, lines and polygons within each geometry, and the index of the geometry that each came from."""
    owner = np.arange(len(geometry))
    while (shapely.get_type_id(geometry) > 3).any():
        geometry, index = shapely.get_parts(geometry, return_index=True)
        owner = owner[index]
    filled = ~shapely.is_empty(geometry)
    return geometry[filled], owner[filled]


def check_kind(geometry: np.ndarray, features: np.ndarray, kind: str, notes: LayerNotes) -> None:
    if kind == "any":
        return
    parts, owner = single_parts(geometry)
    dimensions = shapely.get_dimensions(parts)
    fits = (dimensions == _DIMENSIONS[kind]) | ((dimensions == 2) & (notes.name == "walls"))
    wrong = ~np.isin(np.arange(len(geometry)), owner[fits])
    if wrong.any():
        found = list(_DIMENSIONS)[shapely.get_dimensions(geometry[wrong][0])]
        notes.problem(
            f"wrong geometry type: the layer needs {kind}s, but has a {found} in {name_features(features[wrong])}. "
            f"Check that this is the right file, or convert it to {kind}s"
        )


def repair_geometry(layer: GeoDataFrame, kind: str, notes: LayerNotes) -> GeoDataFrame:
    if notes.name == "terrain":
        return _terrain(layer, notes)
    if notes.name == "walls":
        layer = _outlines_as_lines(layer, notes)
    layer = _without_other_kinds(layer, _DIMENSIONS[kind], notes)
    if kind == "polygon":
        layer = _valid_polygons(layer, notes)
    elif kind == "line":
        layer = _clean_lines(layer, notes)
    else:
        layer = _explode(layer, notes, "a multipoint is split, and each point has its values")
    layer = _without_duplicates(layer, notes)
    return separate_footprints(layer, notes) if notes.name == "buildings" else layer


def _shapes(layer: GeoDataFrame) -> np.ndarray:
    return np.array(layer.geometry.to_numpy())


def _rebuilt(layer: GeoDataFrame, geometry: np.ndarray, rows: np.ndarray | None = None) -> GeoDataFrame:
    table = layer if rows is None else layer.iloc[rows].reset_index(drop=True)
    return table.set_geometry(geometry, crs=layer.crs)


def _report(layer: GeoDataFrame, rows: np.ndarray, what: str, notes: LayerNotes) -> None:
    notes.repaired(layer["feature"].to_numpy()[rows], _shapes(layer)[rows], what)


def _drop(layer: GeoDataFrame, rows: np.ndarray, what: str, notes: LayerNotes) -> GeoDataFrame:
    _report(layer, rows, f"left out, {what}", notes)
    return layer[~rows].reset_index(drop=True) if rows.any() else layer


def _explode(layer: GeoDataFrame, notes: LayerNotes, what: str) -> GeoDataFrame:
    parts, owner = single_parts(_shapes(layer))
    _report(layer, np.bincount(owner, minlength=len(layer)) > 1, what, notes)
    return _rebuilt(layer, parts, owner)


def _without_other_kinds(layer: GeoDataFrame, dimension: int, notes: LayerNotes) -> GeoDataFrame:
    """Collections, which clipping leaves behind, become multipart geometries of the layer's kind."""
    geometry = _shapes(layer)
    gather = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)[dimension]
    mixed = np.zeros(len(layer), bool)
    for row in np.flatnonzero(shapely.get_type_id(geometry) == shapely.GeometryType.GEOMETRYCOLLECTION):
        parts = single_parts(geometry[row : row + 1])[0]
        fits = shapely.get_dimensions(parts) == dimension
        geometry[row], mixed[row] = gather(parts[fits]), not fits.all()
    _report(layer, mixed, "parts of another geometry type are left out", notes)
    return _rebuilt(layer, geometry)


def _clean_lines(layer: GeoDataFrame, notes: LayerNotes) -> GeoDataFrame:
    geometry = _shapes(layer)
    # Parts that follow on from one another are one line. A step in Z between two of them would be lost.
    several = (shapely.get_num_geometries(geometry) > 1) & (shapely.length(geometry) > 0)
    several &= ~shapely.has_z(geometry) | (notes.name == "bridges")
    geometry[several] = shapely.line_merge(geometry[several], directed=True)
    if notes.name == "bridges":
        broken = (shapely.get_num_geometries(geometry) > 1) & (layer["spans"].map(len) > 0).to_numpy()
        if broken.any():
            notes.problem(
                f"{name_features(layer['feature'][broken])} has spans, but its line is in pieces. "
                "Draw each deck as one line"
            )
    layer = _explode(_rebuilt(layer, geometry), notes, "a multipart line is split into its parts")
    layer = _drop(layer, shapely.length(_shapes(layer)) < _SHORTEST, "having no length", notes)
    geometry = _shapes(layer)
    if not len(geometry):
        return layer
    # Only a vertex that repeats in Z too says nothing: a wall's top may step up.
    solid = shapely.has_z(geometry)
    xyz, owner = shapely.get_coordinates(geometry, include_z=True, return_index=True)
    xyz = np.nan_to_num(xyz)
    fresh = np.r_[True, (np.diff(xyz, axis=0) != 0).any(axis=1) | (np.diff(owner) != 0)]
    geometry = shapely.linestrings(xyz[fresh], indices=owner[fresh])
    return _rebuilt(layer, np.where(solid, geometry, shapely.force_2d(geometry)))


def _outlines_as_lines(layer: GeoDataFrame, notes: LayerNotes) -> GeoDataFrame:
    geometry = _shapes(layer)
    thin, wide = np.zeros((2, len(layer)), bool)
    for row in np.flatnonzero(shapely.get_dimensions(geometry) == 2):
        lines = []
        for part in single_parts(geometry[row : row + 1])[0]:
            axis = _axis(part) if part.geom_type == "Polygon" else part
            lines += list(shapely.get_rings(part)) if axis is None else [axis]
            (wide if axis is None else thin)[row] = True
        geometry[row] = shapely.GeometryCollection([shapely.LineString(l) if l.length else l for l in lines])  # noqa: E741
    _report(layer, thin, "a wall drawn as a thin polygon is replaced by its centre line", notes)
    _report(layer, wide, "a wall drawn as a polygon is replaced by its outline", notes)
    return _rebuilt(layer, geometry)


def _axis(outline: shapely.Polygon) -> shapely.LineString | None:
    """The centre line of a strip, found by cutting its outline at the two ends. None if it is no strip."""
    thickness = 2 * outline.area / max(outline.length, _SHORTEST)
    if outline.interiors or not 0 < thickness < _THICK_WALL or outline.length < 12 * thickness:
        return None
    ring = shapely.force_2d(outline.exterior)
    corners = shapely.get_coordinates(ring)
    steps = np.hypot(*np.diff(corners, axis=0).T)
    at_corners = np.r_[0, np.cumsum(steps)]

    def at(distance: np.ndarray) -> np.ndarray:
        return np.column_stack([np.interp(distance % ring.length, at_corners, axis) for axis in corners.T])

    # At an end, the outline doubles back: points equally far before and after it are close together.
    tried = np.r_[at_corners[:-1], at_corners[:-1] + steps / 2]
    gaps = np.sum([np.hypot(*(at(tried + n * thickness) - at(tried - n * thickness)).T) for n in (1.5, 3)], axis=0)
    start = tried[np.argmin(gaps)]
    around = (tried - start) % ring.length
    opposite = np.flatnonzero(np.abs(around / ring.length - 0.5) < 0.2)
    if not len(opposite):
        return None
    half = around[opposite[np.argmin(gaps[opposite])]]
    along = np.unique(np.r_[0, half, around[around < half]])
    side = at(start + along)
    back = np.unique(np.r_[half, ring.length, around[around > half]])
    other = shapely.LineString(at(start + back))
    facing = shapely.get_coordinates(shapely.shortest_line(shapely.points(side), other))[1::2]
    on_caps = np.minimum(along, half - along) < 0.75 * thickness
    middle = np.vstack([side[0], ((side + facing) / 2)[~on_caps], side[-1]])
    axis = shapely.LineString(middle).simplify(thickness / 2)
    if not axis.buffer(1.5 * thickness).covers(ring):
        return None
    if outline.has_z:
        return shapely.force_3d(axis, shapely.get_coordinates(outline, include_z=True)[:, 2].max())
    return axis


def _valid_polygons(layer: GeoDataFrame, notes: LayerNotes) -> GeoDataFrame:
    geometry = _shapes(layer)
    invalid = ~shapely.is_valid(geometry)
    geometry[invalid] = flatten_solids(geometry[invalid])
    vanished = shapely.area(geometry) < _SHORTEST**2
    _report(layer, invalid & ~vanished, "an invalid polygon is mended", notes)
    _report(layer, vanished, "left out, having no area", notes)
    return _rebuilt(layer, geometry[~vanished], np.flatnonzero(~vanished))


def _without_duplicates(layer: GeoDataFrame, notes: LayerNotes) -> GeoDataFrame:
    if notes.name == "receivers" or len(layer) < 2:
        return layer
    geometry = _shapes(layer)
    # Equal shapes have equal boxes, and boxes are far cheaper to compare.
    suspects = np.flatnonzero(pd.DataFrame(shapely.bounds(geometry)).duplicated(keep=False))
    if not len(suspects):
        return layer
    table = pd.DataFrame(layer.iloc[suspects]).drop(columns=["feature", layer.geometry.name])
    directed = table["oneway"].to_numpy() if "oneway" in table else False
    table["shape"] = shapely.to_wkb(np.where(directed, geometry[suspects], shapely.normalize(geometry[suspects])))
    if notes.name != "roads":  # two roads on one line may be two flows, but a wall or a house is there only once
        table = table.drop(columns=["id", "name"], errors="ignore")
    copies, stacked = np.zeros((2, len(layer)), bool)
    copies[suspects] = table.duplicated()
    if notes.name.endswith("_sources"):
        stacked, copies = copies, stacked
    elif notes.name == "roads":
        stacked[suspects] = table.duplicated(["shape", "structure", "height"]) & ~copies[suspects]
    if stacked.any():
        notes.doubt(f"{name_features(layer['feature'][stacked])} lies exactly on another; both are counted")
    return _drop(layer, copies, "being an exact copy of another", notes)


def _terrain(layer: GeoDataFrame, notes: LayerNotes) -> GeoDataFrame:
    """Single parts with the elevation as Z. Nothing is moved or merged, so triangles stay exactly as given."""
    parts, owner = single_parts(_shapes(layer))
    layer = _rebuilt(layer, parts, owner)
    xyz, index = shapely.get_coordinates(parts, include_z=True, return_index=True)
    z = pd.Series(np.where((xyz[:, 2] > -500) & (xyz[:, 2] < 9000), xyz[:, 2], np.nan)).groupby(index)
    low, high, whole = z.min().to_numpy(), z.max().to_numpy(), (z.count() == z.size()).to_numpy()
    stated = layer["elevation"].to_numpy()
    # Exports often fill Z with zeros, so the field wins over a level Z. It cannot describe a sloping feature.
    by_field = ~np.isnan(stated) & ~(whole & (high > low))
    if (differs := by_field & (low != 0) & (np.abs(low - stated) > 0.05)).any():
        notes.doubt(f"elevation differs from Z in {name_features(layer['feature'][differs])}; the field is used")
    parts[by_field] = shapely.force_3d(shapely.force_2d(parts[by_field]), stated[by_field])
    unknown = ~by_field & (~whole | ((high == 0) & (low == 0) & by_field.any() & (np.nan_to_num(high) == 0).all()))
    if unknown.all():
        notes.problem("no feature has a usable elevation. It must be in metres, from -500 to 9000")
    elif not by_field.any() and not np.nan_to_num(np.r_[low, high]).any():
        notes.doubt('Z is 0 everywhere. If a column holds the elevation, name it: fields = { elevation = "..." }')
    return _drop(_rebuilt(layer, parts), unknown, "having no elevation", notes)
