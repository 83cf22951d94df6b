"""A layer's geometry before it is repaired: taken from the file or its columns, and later set in its place."""

from dataclasses import dataclass

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read import limits
from gismap._read.cells.names import COORDINATES
from gismap._read.cells.values import CellReader, as_text
from gismap._read.columns.matching import Matches, listed
from gismap._read.given import Columns
from gismap._read.placing.crs import WGS84, describe, horizontal, parse_crs
from gismap._read.placing.placement import Placement
from gismap._read.raw import RawLayer
from gismap._read.shapes.parts import DIMENSIONS, POLYGON, single_parts
from gismap._read.shapes.repairs import RepairLog
from gismap._read.shapes.solid_faces import has_several_roofs
from gismap._read.shapes.unknown_z import is_mark, with_gaps_closed
from gismap._study.layer import LayerSource

_DEEPEST_WKT = 20  # collections within one another; far more would overflow the parser's stack
# m: what Z may be as a height. The first and the last are the limits of the field `height`.
_DEEPEST_ROAD = -200
_DEEPEST_OTHER = -0.01  # rounding
_HIGHEST = 1000
_SUNK = ("cutting", "trench")  # their `height` is a depth


@dataclass
class Shapes:
    geometry: np.ndarray  # in the file's CRS. It has Z where Z counts, but the values are those of `placement`
    placement: Placement
    unused_z: bool  # the file has a Z that does not count
    z_lost: np.ndarray  # by row: it has a Z that should count, but is unknown


@dataclass
class Vertices:
    xyz: np.ndarray
    owner: np.ndarray  # the row of each

    def of_rows(self, kept: np.ndarray) -> "Vertices":
        new_row = np.cumsum(kept) - 1
        return Vertices(self.xyz[kept[self.owner]], new_row[self.owner[kept[self.owner]]])


def geometry_from_columns(raw: RawLayer, matches: Matches, reader: CellReader) -> None:
    """Gives a table its geometry."""
    if "x" in matches and "y" in matches:
        raw.geometry = _points(raw, matches, reader, "x", "y")
    elif "longitude" in matches and "latitude" in matches:
        raw.geometry = _points(raw, matches, reader, "longitude", "latitude")
        if not (raw.crs and raw.crs.is_geographic):
            raw.crs = WGS84
    elif "wkt" in matches:
        raw.geometry = _from_wkt(raw.columns[matches["wkt"].column], reader.notes)
    else:
        raise InputError(Message("geometry.no_coordinate_columns", columns=listed(raw.names)))


def _points(raw: RawLayer, matches: Matches, reader: CellReader, x_name: str, y_name: str) -> np.ndarray:
    def numbers(name: str) -> np.ndarray:
        return reader.read(raw.columns[matches[name].column], COORDINATES[name], name, matches[name].factor)

    faults_before = reader.faults
    x, y = numbers(x_name), numbers(y_name)
    if reader.faults == faults_before:
        reader.notes.problem("geometry.one_coordinate", np.isnan(x) != np.isnan(y), x=x_name, y=y_name)
    z = numbers("z") if "z" in matches else np.full(len(x), np.nan)
    points = np.where(np.isnan(z), shapely.points(x, y), shapely.points(x, y, z))
    points[np.isnan(x) | np.isnan(y)] = None
    return points


def _from_wkt(cells: np.ndarray, notes: LayerNotes) -> np.ndarray:
    texts = np.array([as_text(cell) or None for cell in cells], object)
    shallow = [text if text and text.upper().count("COLLECTION") < _DEEPEST_WKT else None for text in texts]
    try:
        geometry = shapely.from_wkt(np.array(shallow, object), on_invalid="fix")
    except NotImplementedError:
        raise InputError(Message("geometry.wkt_curves")) from None
    bad = shapely.is_missing(geometry) & texts.astype(bool)
    if bad.any():
        notes.problem("geometry.wkt_invalid", bad, value=texts[bad][0])
    return geometry


def vertices_of(geometry: np.ndarray) -> Vertices:
    limits.refuse_beyond(int(shapely.get_num_coordinates(geometry).sum()), limits.VERTICES, limits.Counted.VERTICES)
    return Vertices(*shapely.get_coordinates(geometry, include_z=True, return_index=True))


def usable_rows(geometry: np.ndarray, vertices: Vertices, features: np.ndarray, log: RepairLog) -> np.ndarray:
    """Those that have coordinates. The others are reported."""
    empty = np.bincount(vertices.owner, minlength=len(geometry)) == 0
    is_number = (np.abs(vertices.xyz[:, :2]) < limits.COORDINATE).all(axis=1)
    broken = np.isin(np.arange(len(geometry)), vertices.owner[~is_number])
    log.notes.problem("geometry.coordinates_not_numbers", broken)
    if empty.any() and not log.notes.failed:
        if empty.all():
            raise InputError(Message("geometry.none_at_all"))
        log.repair("geometry.no_geometry", GeoDataFrame({"feature": features}, geometry=geometry), empty)
    return ~(empty | broken)


def check_kind(geometry: np.ndarray, kind: str, notes: LayerNotes) -> None:
    """Each feature must have a part of the kind that the layer is declared to have."""
    if kind == "any":
        return
    parts, owner = single_parts(geometry)
    dimensions = shapely.get_dimensions(parts)
    fits = dimensions == DIMENSIONS[kind]
    if notes.where.layer == "walls":
        fits |= dimensions == POLYGON
    wrong = ~np.isin(np.arange(len(geometry)), owner[fits])
    if wrong.any():
        several = (Message("geometry.points"), Message("geometry.lines"), Message("geometry.polygons"))
        one = (Message("geometry.a_point"), Message("geometry.a_line"), Message("geometry.a_polygon"))
        found = shapely.get_dimensions(geometry[wrong][0])
        notes.problem("geometry.wrong_kind", wrong, needed=several[DIMENSIONS[kind]], found=one[found])


def shapes_for_placing(
    raw: RawLayer, vertices: Vertices, features: np.ndarray, source: LayerSource, notes: LayerNotes
) -> Shapes:
    """Drops M, and Z that has no meaning. A mark for an unknown Z becomes NaN."""
    assert raw.geometry is not None
    flat = shapely.force_2d(raw.geometry)
    z = vertices.xyz[:, 2]
    is_terrain = notes.where.layer == "terrain"
    z_counts = bool(source.z) or is_terrain
    drawn_with_z = np.bincount(vertices.owner, ~np.isnan(z), len(flat)) > 0
    if source.z and not is_terrain and not drawn_with_z.any():
        notes.problem("geometry.z_missing", meaning=source.z)
    z[is_mark(z, source._nodata_values)] = np.nan
    has_z = z_counts & drawn_with_z
    if source.z and not is_terrain:
        has_z &= np.bincount(vertices.owner, np.isnan(with_gaps_closed(flat, vertices.xyz, vertices.owner))) == 0
    elif notes.where.layer == "buildings":
        notes.doubt("geometry.solid_z_unused", has_several_roofs(raw.geometry))
    placement = Placement(
        notes=notes,
        features=features,
        xyz=vertices.xyz,
        owner=vertices.owner,
        crs=_crs_of(raw, source, notes),
        from_table=raw.from_table,
        swap_xy=source.swap_xy,
        points=not shapely.get_dimensions(flat).any(),
    )
    geometry = np.where(has_z, shapely.force_3d(flat), flat)
    unused_z = not z_counts and bool(np.nan_to_num(z).any())
    return Shapes(geometry, placement, unused_z, z_lost=z_counts & drawn_with_z & ~has_z)


def _crs_of(raw: RawLayer, source: LayerSource, notes: LayerNotes) -> CRS | None:
    if not source.crs:
        return raw.crs
    crs = parse_crs(source.crs)
    # A GeoJSON file that names no CRS is said to be in degrees, so that is no statement to overrule.
    if raw.crs and not raw.crs.is_geographic and horizontal(raw.crs) != horizontal(crs):
        notes.repair("crs.overruled", crs=describe(crs), stated=describe(horizontal(raw.crs)))
    return crs


def placed_geometry(shapes: Shapes, z_meaning: str | None, columns: Columns, log: RepairLog) -> np.ndarray:
    """The geometry in the working CRS. A feature has Z at every vertex, or at none; only the terrain may have NaN."""
    placement = shapes.placement
    geometry = shapes.geometry.copy()
    has_z = shapely.has_z(geometry)
    vertex_has_z = has_z[placement.owner]
    is_settled = z_meaning is None or placement.notes.where.layer == "terrain"
    xyz = placement.xyz
    if not is_settled:
        xyz = np.column_stack([placement.xy, with_gaps_closed(geometry, xyz, placement.owner)])
    geometry[has_z] = shapely.set_coordinates(geometry[has_z], xyz[vertex_has_z])
    geometry[~has_z] = shapely.set_coordinates(geometry[~has_z], placement.xy[~vertex_has_z])
    if z_meaning is None or is_settled:
        return geometry
    _check_z_range(np.where(vertex_has_z, xyz[:, 2], 0), z_meaning, placement)
    gaps = vertex_has_z & np.isnan(placement.xyz[:, 2])
    places = GeoDataFrame({"feature": placement.features[placement.owner[gaps]]}, geometry=shapely.points(xyz[gaps]))
    log.repair("geometry.z_interpolated", places, np.arange(len(places)))
    log.repair("geometry.z_unknown", GeoDataFrame({"feature": placement.features}, geometry=geometry), shapes.z_lost)
    flat = ~has_z & ~shapes.z_lost
    if placement.points or not flat.any():
        return geometry
    if z_meaning == "elevation" or "height" not in columns:
        placement.notes.default("geometry.z_only_on_some", flat)
        return geometry
    height = np.nan_to_num(columns["height"])
    if "structure" in columns:
        height = np.where(np.isin(columns["structure"], _SUNK), -height, height)
    geometry[flat] = shapely.force_3d(geometry[flat], height[flat])
    placement.notes.default("geometry.z_from_height", flat)
    return geometry


def _check_z_range(z: np.ndarray, meaning: str, placement: Placement) -> None:
    lowest: float
    if meaning == "elevation":
        lowest = limits.LOWEST_ELEVATION
        highest = limits.HIGHEST_ELEVATION
    else:
        lowest = _DEEPEST_ROAD if placement.notes.where.layer == "roads" else _DEEPEST_OTHER
        highest = _HIGHEST
    beyond = (z < lowest) | (z > highest)
    if beyond.any():
        features = placement.features[placement.owner[beyond]]
        raise InputError(
            Message(
                "geometry.z_impossible",
                features=features,
                value=z[beyond][0],
                meaning=meaning,
                low=round(lowest),
                high=highest,
            )
        )
