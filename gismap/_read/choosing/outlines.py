"""Closed lines as polygons, since that is how CAD draws a footprint."""

import numpy as np
import pandas as pd
import shapely

from gismap._notes import LayerNotes
from gismap._read.cells.values import as_text
from gismap._read.raw import RawLayer
from gismap._read.shapes.parts import DIMENSIONS, LINE, POLYGON

# Our own choices.
_WIDEST_GAP = 0.01  # of a line's length: a missed snap. A missing side is far more
_MOST_COURTYARDS = 3  # an outline round more than these is rather a plot or a block
_LARGEST_COURTYARD = 0.8  # of the outline's area; a larger inner ring is the inside face of the outer wall
_WING_DEPTHS = (8.0, 20.0)  # m: of a building that has daylight from both sides
_UNEVEN_WINGS = 1.3  # their mean depth over the least
_LEAST_VERTICES = 4  # of a triangle
_ENTITYS_OWN = ("fid", "id", "entityhand", "entityhandle", "subclasses", "linetype")


def fitting_rows(geometry: np.ndarray, kind: str) -> np.ndarray:
    """Those that a layer of this kind of geometry can use."""
    if kind not in DIMENSIONS:
        return np.ones(len(geometry), bool)
    fits = shapely.get_dimensions(geometry) == DIMENSIONS[kind]
    if kind == "polygon":
        lines = shapely.get_dimensions(geometry) == LINE
        fits[lines] = [_enclosed(line) is not None for line in geometry[lines]]
    return fits


def _enclosed(line: shapely.Geometry) -> shapely.Geometry | None:
    """What the closed parts of a line enclose, with their Z."""
    if not np.isfinite(shapely.get_coordinates(line)).all():
        return None
    polygons = []
    for part in [line] if line.geom_type == "LineString" else shapely.get_parts(shapely.line_merge(line)):
        xyz = shapely.get_coordinates(part, include_z=part.has_z)
        if len(xyz) >= _LEAST_VERTICES and np.hypot(*(xyz[0, :2] - xyz[-1, :2])) <= _WIDEST_GAP * part.length:
            polygons.append(shapely.Polygon(np.vstack([xyz[:-1], xyz[:1]]) if _ends_near(xyz) else xyz))
    if len(polygons) > 1:
        return shapely.build_area(shapely.multilinestrings([polygon.exterior for polygon in polygons]))
    return polygons[0] if polygons else None


def _ends_near(xyz: np.ndarray) -> bool:
    """Whether the last vertex is a try at the first, and not a corner of its own as on a finely drawn curve."""
    return bool(np.hypot(*(xyz[0, :2] - xyz[-1, :2])) < np.hypot(*(xyz[-2, :2] - xyz[-1, :2])) / 2)


def close_outlines(raw: RawLayer, cad_layers: np.ndarray | None) -> set[object]:
    """Makes polygons of closed lines, and returns their numbers. In a drawing, each side may be a line of its own."""
    assert raw.geometry is not None
    geometry = raw.geometry = raw.geometry.copy()
    was_line = shapely.get_dimensions(geometry) == LINE
    for row in np.flatnonzero(was_line):
        geometry[row] = _enclosed(geometry[row]) or geometry[row]
    if cad_layers is not None:
        is_open = (shapely.get_dimensions(geometry) == LINE) & np.isfinite(shapely.length(geometry))
        for name in set(cad_layers[is_open]):
            _join_sides(geometry, np.flatnonzero(is_open & (cad_layers == name)))
    return set(raw.numbers[was_line & (shapely.get_dimensions(geometry) == POLYGON)])


def _join_sides(geometry: np.ndarray, rows: np.ndarray) -> None:
    """Each polygon takes the row of one of its sides. The other sides stay, and lie on it."""
    sides = shapely.STRtree(geometry[rows].copy())
    for face in shapely.get_parts(shapely.polygonize(geometry[rows])):
        own = np.sort(rows[sides.query(face.exterior, "covers")])
        free = own[shapely.get_dimensions(geometry[own]) == LINE]
        if len(free):
            geometry[free[0]] = shapely.Polygon(face.exterior)


def finish_outlines(raw: RawLayer, closed: set[object], is_drawing: bool, notes: LayerNotes) -> None:
    """Tells what became of the lines, and cuts out the courtyards of buildings."""
    assert raw.geometry is not None
    dimensions = shapely.get_dimensions(raw.geometry)
    was_closed = np.array([number in closed for number in raw.numbers], bool)
    if not was_closed.any() and not is_drawing:
        return  # a layer of plain lines is the wrong layer, which is said later
    notes.repair("drawing.outlines_closed", features=raw.numbers[was_closed])
    polygons = raw.geometry[dimensions == POLYGON]
    is_open = dimensions == LINE
    lines = np.flatnonzero(is_open)
    # A line on or within a footprint is one of its sides, a ridge or a partition.
    details = lines[shapely.STRtree(shapely.make_valid(polygons)).query(raw.geometry[lines], "covered_by")[0]]
    lost = raw.numbers[np.setdiff1d(lines, details)]
    if len(polygons) and is_drawing:
        notes.doubt("drawing.open_left_out", features=lost)
    else:
        notes.problem("drawing.open_outlines", features=lost)
    raw.keep(~is_open)
    if notes.where.layer == "buildings":
        _cut_courtyards(raw, np.flatnonzero(was_closed[~is_open]), is_drawing, notes)


def _cut_courtyards(raw: RawLayer, rows: np.ndarray, is_drawing: bool, notes: LayerNotes) -> None:
    """A ring within a ring is a courtyard if nothing tells them apart. With another height or Z it is a tower."""
    assert raw.geometry is not None
    geometry = raw.geometry
    rows = rows[
        shapely.is_valid(geometry[rows]) & (shapely.get_type_id(geometry[rows]) == shapely.GeometryType.POLYGON)
    ]
    outer, inner = rows[shapely.STRtree(geometry[rows]).query(geometry[rows], "contains_properly")]
    courtyards: list[int] = []
    enclosing = []
    unsure: list[int] = []
    for row, within in pd.Series(inner).groupby(outer):
        alike = [other for other in within if _description(raw, other) == _description(raw, row)]
        holes = shapely.union_all(geometry[alike])
        if not alike or holes.area > _LARGEST_COURTYARD * geometry[row].area:
            continue
        is_nested = row in inner or np.isin(alike, outer).any()
        if len(alike) > _MOST_COURTYARDS or is_nested:
            enclosing.append(row)
        else:
            rings = [*geometry[row].interiors, *shapely.get_exterior_ring(shapely.get_parts(holes))]
            geometry[row] = shapely.Polygon(geometry[row].exterior, rings)
            courtyards += alike
            if is_drawing and not _has_wings(geometry[row]):
                unsure.append(row)
    notes.doubt("drawing.outline_round_others", features=raw.numbers[enclosing])
    notes.doubt("drawing.courtyard_or_plot", features=raw.numbers[unsure])
    notes.repair("drawing.courtyards", features=raw.numbers[courtyards])
    raw.keep(~np.isin(np.arange(len(geometry)), courtyards))


def _has_wings(ring: shapely.Polygon) -> bool:
    """Whether it is as deep as a house all round its courtyards. The garden round a house seldom is, or so evenly."""
    least = min(ring.exterior.distance(hole) for hole in ring.interiors)
    mean = 2 * ring.area / ring.length
    return bool(least >= _WING_DEPTHS[0] and mean <= min(_WING_DEPTHS[1], _UNEVEN_WINGS * least))


def _description(raw: RawLayer, row: int) -> list[object]:
    assert raw.geometry is not None
    z = np.nan_to_num(shapely.get_coordinates(raw.geometry[row], include_z=True)[:, 2])
    columns = [column for name, column in zip(raw.names, raw.columns, strict=True) if name.lower() not in _ENTITYS_OWN]
    return [z.max(), *(as_text(column[row]) for column in columns)]
