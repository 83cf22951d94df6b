"""Where facade receivers stand. The figures here are our own choices."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from gismap._assess.homes import spread, storey_height
from gismap._scene.lines import segments_of
from gismap._scene.points import Points
from gismap._scene.site import Site

EAR_HEIGHT = 1.2  # m above each floor
_CORNER = np.cos(np.radians(30))  # an outline that turns by less is one curved wall
_SHORTEST_WALL = 2.5 - 1e-6  # m: a shorter one gets no receiver. A wall drawn as 2.5 m does, however it is rounded
_JAGGED_SPACING = 3.0  # m: short walls in a row face every way, so they need more receivers
_JUST_UNDER_HALF = 0.499  # a wall of 1.5 spacings gets one receiver, however its length is rounded
_CLEARANCE = 0.1  # m that a receiver keeps from a vertex, from the roof's height and from the ground
_TOUCHING = 0.05  # m: a neighbour this near shares the wall


@dataclass(frozen=True)
class Walls:
    """Places on the walls of some buildings."""

    building: np.ndarray  # the row in the layer
    xy: np.ndarray
    outward: np.ndarray  # unit vectors


@dataclass(frozen=True)
class Facades:
    points: Points
    building: np.ndarray
    storey: np.ndarray  # from 1


class _Sides(NamedTuple):
    """The straight pieces of some outlines, in order, each with its building on the left."""

    building: np.ndarray
    ring: np.ndarray
    start: np.ndarray  # (n, 2)
    heading: np.ndarray  # (n, 2) unit vectors
    length: np.ndarray


def wall_places(site: Site, rows: np.ndarray) -> Walls:
    """Evenly along each wall, from corner to corner. A curve is one wall, and so is a row of very short ones."""
    sides = _sides(site, rows)
    first_side, is_jagged = _join_into_walls(sides)
    wall_length = np.add.reduceat(sides.length, first_side)
    usual_spacing = site.study.assessment.facade_spacing
    spacing = np.where(is_jagged, min(usual_spacing, _JAGGED_SPACING), usual_spacing)
    counts = np.maximum(np.floor(wall_length / spacing + _JUST_UNDER_HALF), 1).astype(int)
    counts[wall_length < _SHORTEST_WALL] = 0

    # Places are found by their distance along all the sides, laid end to end.
    wall, number = spread(counts)
    side_begins = np.cumsum(sides.length) - sides.length
    along = side_begins[first_side[wall]] + (number + 0.5) * wall_length[wall] / counts[wall]
    side = np.searchsorted(side_begins, along, "right") - 1
    # On a vertex a receiver would belong to two faces.
    margin = np.minimum(_CLEARANCE, sides.length[side] / 2)
    offset = np.clip(along - side_begins[side], margin, sides.length[side] - margin)
    heading = sides.heading[side]
    # Rounded, so that the sum over other buildings leaves no trace in the tile cache's keys.
    xy = sides.start[side] + offset.round(5)[:, None] * heading
    to_the_right = heading[:, ::-1] * [1, -1]
    return Walls(sides.building[side], xy, to_the_right)


def _sides(site: Site, rows: np.ndarray) -> _Sides:
    assert site.assessed_buildings is not None
    footprints = shapely.orient_polygons(site.assessed_buildings.geometry.to_numpy()[rows])
    rings, owner = shapely.get_rings(footprints, return_index=True)
    starts, ends, ring = segments_of(rings)
    steps = (ends - starts)[:, :2]
    length = np.hypot(*steps.T)
    return _Sides(rows[owner[ring]], ring, starts[:, :2], steps / length[:, None], length)


def _join_into_walls(sides: _Sides) -> tuple[np.ndarray, np.ndarray]:
    """Each wall's first side, and whether it is jagged: made of faces that are each too short for a receiver."""
    begins_ring = np.diff(sides.ring, prepend=-1) != 0
    cosine_of_turn = (sides.heading * np.roll(sides.heading, 1, axis=0)).sum(axis=1)
    begins_face = begins_ring | (cosine_of_turn < _CORNER)
    face = np.cumsum(begins_face) - 1
    in_short_face = (np.bincount(face, sides.length) < _SHORTEST_WALL)[face]
    goes_on_jagged = in_short_face & np.roll(in_short_face, 1)
    first_side = np.flatnonzero(begins_ring | (begins_face & ~goes_on_jagged))
    return first_side, in_short_face[first_side]


def facade_receivers(site: Site, walls: Walls, storeys: np.ndarray) -> Facades:
    """One before each place on each storey, unless a neighbour stands there. `storeys` is for the whole layer."""
    assert site.assessed_buildings is not None
    roof = site.assessed_buildings["roof"].to_numpy()[walls.building]
    base = site.assessed_buildings["base"].to_numpy()[walls.building]
    outside = walls.xy + site.study.assessment.facade_distance * walls.outward
    ground = site.terrain.elevation_at(*outside.T.copy())
    floor_to_floor = np.minimum((roof - base) / storeys[walls.building], storey_height())
    highest = np.maximum(roof - ground - _CLEARANCE, _CLEARANCE)

    place, floor = spread(storeys[walls.building])
    lowest_floor = np.where(site.assessed_buildings["is_canopy"].to_numpy()[walls.building], base - ground, 0).clip(0)
    height = np.minimum(lowest_floor[place] + EAR_HEIGHT + floor * floor_to_floor[place], highest[place])
    points = Points(outside[place, 0], outside[place, 1], ground[place], height, walls.xy[place])
    touching = (walls.xy + _TOUCHING * walls.outward)[place]
    at_wall = Points(touching[:, 0], touching[:, 1], points.ground, height)
    free = ~(site.inside_building(points) | site.inside_building(at_wall))
    return Facades(points.take(free), walls.building[place][free], floor[free] + 1)
