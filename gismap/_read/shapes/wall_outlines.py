"""Walls that were drawn as polygons: the outline of one thin wall, or of a yard that a wall surrounds."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._read.shapes.parts import POLYGON, SHORTEST, parts_in, rebuilt, shapes_of
from gismap._read.shapes.repairs import RepairLog

# All of these are our own choice. Those without a unit are multiples of the strip's thickness.
_THICKEST = 2.0  # m; a polygon that is thinner on average may be the outline of one wall
_SHORTEST_OUTLINE = 12  # a stubbier polygon has no clear axis
_PROBES = (1.5, 3)  # how far along the outline, each way, an end is felt for: beyond its cap, and once more
_CAP = 0.75  # this near to an end, the outline runs across the strip and not along it
_SMOOTHING = 0.5  # the centre line stays within the strip
_FARTHEST = 1.5  # from the centre line to the outline; if it is farther anywhere, the polygon has a branch or a bulge
_OFF_OPPOSITE = 0.2  # of the outline's length: how far from halfway round the second end may be


def outlines_as_lines(layer: GeoDataFrame, log: RepairLog) -> GeoDataFrame:
    geometry = shapes_of(layer)
    thin = np.zeros(len(layer), bool)
    wide = np.zeros(len(layer), bool)
    for row in np.flatnonzero(shapely.get_dimensions(geometry) == POLYGON):
        lines = []
        for part in parts_in(geometry[row]):
            axis = _centre_line(part) if part.geom_type == "Polygon" else part
            if axis is None:
                lines += list(shapely.get_rings(part))
                wide[row] = True
            else:
                lines.append(axis)
                thin[row] = True
        geometry[row] = shapely.GeometryCollection(
            [shapely.LineString(line) if line.length else line for line in lines]
        )
    log.repair("geometry.wall_as_strip", layer, thin)
    log.repair("geometry.wall_as_polygon", layer, wide)
    return rebuilt(layer, geometry)


class _Outline:
    """A ring, on which a point is known by its distance from the first corner."""

    def __init__(self, ring: shapely.LinearRing) -> None:
        self.length = ring.length
        self._corners = shapely.get_coordinates(ring)
        sides = np.hypot(*np.diff(self._corners, axis=0).T)
        self._to_corners = np.r_[0, np.cumsum(sides)]
        # The corners and the middles of the sides. A strip's end is at one of them, be it pointed, round or square.
        self.marks = np.r_[self._to_corners[:-1], self._to_corners[:-1] + sides / 2]

    def at(self, distance: np.ndarray) -> np.ndarray:
        return np.column_stack([np.interp(distance % self.length, self._to_corners, axis) for axis in self._corners.T])

    def openness(self, thickness: float) -> np.ndarray:
        """At each mark, the gap between points equally far before and after it: least where the ring doubles back."""
        chords = [self.at(self.marks + far * thickness) - self.at(self.marks - far * thickness) for far in _PROBES]
        return np.sum([np.hypot(*chord.T) for chord in chords], axis=0)


def _centre_line(polygon: shapely.Polygon) -> shapely.LineString | None:
    """None if the polygon is no strip."""
    thickness = 2 * polygon.area / max(polygon.length, SHORTEST)
    if polygon.interiors or not 0 < thickness < _THICKEST or polygon.length < _SHORTEST_OUTLINE * thickness:
        return None
    ring = shapely.force_2d(polygon.exterior)
    middle = _between_sides(_Outline(ring), thickness)
    if middle is None:
        return None
    axis = shapely.LineString(middle).simplify(_SMOOTHING * thickness)
    if not axis.buffer(_FARTHEST * thickness).covers(ring):
        return None
    if polygon.has_z:
        top = shapely.get_coordinates(polygon, include_z=True)[:, 2].max()
        return shapely.force_3d(axis, top)
    return axis


def _between_sides(outline: _Outline, thickness: float) -> np.ndarray | None:
    """Cuts the outline at the strip's two ends, and gives points halfway between the two sides that this leaves."""
    openness = outline.openness(thickness)
    start = outline.marks[np.argmin(openness)]
    from_start = (outline.marks - start) % outline.length
    opposite = np.flatnonzero(np.abs(from_start / outline.length - 0.5) < _OFF_OPPOSITE)
    if not len(opposite):
        return None
    end = from_start[opposite[np.argmin(openness[opposite])]]
    going = np.unique(np.r_[0, end, from_start[from_start < end]])
    returning = np.unique(np.r_[end, outline.length, from_start[from_start > end]])
    side = outline.at(start + going)
    other_side = shapely.LineString(outline.at(start + returning))
    facing = shapely.get_coordinates(shapely.shortest_line(shapely.points(side), other_side))[1::2]
    on_cap = np.minimum(going, end - going) < _CAP * thickness
    return np.vstack([side[0], ((side + facing) / 2)[~on_cap], side[-1]])
