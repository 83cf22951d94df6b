"""An area source as parallel lines, each of which stands for a strip of it."""

from typing import NamedTuple

import numpy as np
import shapely

from gismap._scene.lines import SAME_POINT, left_of

# Ours: a small area still has a width, and a large one a bounded cost.
_FEWEST_STRIPS = 4
_MOST_STRIPS = 128
_MOST_HALVINGS = 2  # of a strip whose outline is ragged


class Strips(NamedTuple):
    lines: np.ndarray  # (n, 2 ends, 3); Z lies on the plane that fits the outline's, and is NaN without one
    widths: np.ndarray  # m² of the area for each metre of a line
    spacing: float  # m
    off_plane: float  # m: the most that a vertex's Z differs from that plane


def strips_of(polygon: shapely.Polygon, spacing: float) -> Strips:
    """Along the area's longer side, at most `spacing` apart unless it is very wide. They hold all its area exactly."""
    corners = shapely.get_coordinates(shapely.oriented_envelope(polygon))
    sides = np.diff(corners[:3], axis=0)
    along = sides[np.argmax(np.hypot(*sides.T))]
    along /= np.hypot(*along)
    axes = np.vstack([along, left_of(along[None])])
    turned = shapely.make_valid(shapely.transform(polygon, lambda xy: (xy - corners[0]) @ axes.T))
    west, south, east, north = turned.bounds
    count = int(np.clip(np.ceil((north - south) / spacing - 1e-6), _FEWEST_STRIPS, _MOST_STRIPS))
    borders = np.linspace(south, north, count + 1)
    spacing = (north - south) / count
    parts = _polygons(shapely.intersection(turned, shapely.box(west - 1, borders[:-1], east + 1, borders[1:])))
    for _ in range(_MOST_HALVINGS):
        parts = _with_ragged_halved(parts, spacing)

    pieces, part = shapely.get_parts(_middle_lines(parts), return_index=True)
    lengths = shapely.length(pieces)
    pieces, part, lengths = (column[lengths > 0] for column in (pieces, part, lengths))
    widths = shapely.area(parts)[part] / np.bincount(part, lengths)[part]
    xy = shapely.bounds(pieces).reshape(-1, 2, 2) @ axes + corners[0]
    z, off_plane = _on_plane(polygon, xy)
    return Strips(np.dstack([xy, z]), widths, spacing, off_plane)


def _polygons(shapes: np.ndarray) -> np.ndarray:
    parts = shapely.get_parts(shapes)
    return parts[shapely.area(parts) > SAME_POINT**2]


def _middle_lines(parts: np.ndarray) -> np.ndarray:
    """What lies within each part of the line along x through its centre of gravity."""
    x, y = shapely.bounds(parts)[:, ::2] + [-1, 1], shapely.get_y(shapely.centroid(parts))
    return shapely.intersection(parts, shapely.linestrings(x, np.column_stack([y, y])))


def _with_ragged_halved(parts: np.ndarray, spacing: float) -> np.ndarray:
    """Where an outline runs along within a strip, one line would misplace more than a square of `spacing`."""
    west, south, east, north = shapely.bounds(parts).T
    ragged = np.abs(shapely.length(_middle_lines(parts)) * (north - south) - shapely.area(parts)) > spacing**2
    middle = (south + north) / 2
    halves = shapely.box(west - 1, [south - 1, middle], east + 1, [middle, north + 1])[:, ragged]
    return np.r_[parts[~ragged], _polygons(shapely.intersection(parts[ragged], halves).ravel())]


def _on_plane(polygon: shapely.Polygon, xy: np.ndarray) -> tuple[np.ndarray, float]:
    if not polygon.has_z:
        return np.full(xy.shape[:-1], np.nan), 0.0
    vertices = shapely.get_coordinates(polygon, include_z=True)
    centre = vertices.mean(axis=0)
    offsets = vertices - centre
    slope = np.linalg.lstsq(offsets[:, :2], offsets[:, 2], rcond=None)[0]
    return centre[2] + (xy - centre[:2]) @ slope, float(np.abs(offsets[:, :2] @ slope - offsets[:, 2]).max())
