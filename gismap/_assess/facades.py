"""Where facade receivers stand."""

from dataclasses import dataclass

import numpy as np
import shapely

from gismap._assess.homes import spread, storey_height
from gismap._scene.lines import segments_of
from gismap._scene.points import Points
from gismap._scene.site import Site

EAR_HEIGHT = 1.2  # m above each floor
_CORNER = np.cos(np.radians(30))
_SHORTEST_WALL = 2.5  # m
_JAGGED_SPACING = 3.0  # m: short walls in a row face every way, so they need more receivers
_TOUCHING = 0.05  # m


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


def wall_places(site: Site, rows: np.ndarray) -> Walls:
    """Evenly along each wall, from corner to corner. A curve is one wall, and so is a row of very short ones."""
    assert site.buildings is not None
    rings, owner = shapely.get_rings(
        shapely.orient_polygons(site.buildings.geometry.to_numpy()[rows]), return_index=True
    )
    starts, ends, ring = segments_of(rings)
    starts, steps = starts[:, :2], (ends - starts)[:, :2]
    lengths = np.hypot(*steps.T)
    heading = steps / lengths[:, None]
    new_ring = np.diff(ring, prepend=-1) != 0
    begins = new_ring | ((heading * np.roll(heading, 1, axis=0)).sum(axis=1) < _CORNER)
    wall = np.cumsum(begins) - 1
    short = (np.bincount(wall, lengths) < _SHORTEST_WALL - 1e-6)[wall]
    first = np.flatnonzero(new_ring | (begins & ~(short & np.roll(short, 1))))
    wall_lengths, spacing = np.add.reduceat(lengths, first), site.study.assessment.facade_spacing
    counts = np.floor(wall_lengths / np.where(short[first], min(spacing, _JAGGED_SPACING), spacing) + 0.499)
    wall, number = spread(np.where(wall_lengths < _SHORTEST_WALL - 1e-6, 0, np.maximum(counts, 1)).astype(int))
    passed = np.cumsum(lengths) - lengths
    along = passed[first[wall]] + (number + 0.5) * wall_lengths[wall] / np.bincount(wall)[wall]
    piece = np.searchsorted(passed, along, "right") - 1
    # On a vertex a receiver would belong to two faces.
    margin = np.minimum(0.1, lengths[piece] / 2)
    offset = np.clip(along - passed[piece], margin, lengths[piece] - margin)
    # Rounded, so that the sum over other buildings leaves no trace in the tile cache's keys.
    xy = starts[piece] + offset.round(5)[:, None] * heading[piece]
    return Walls(rows[owner[ring[piece]]], xy, heading[piece][:, ::-1] * [1, -1])


def facade_receivers(site: Site, walls: Walls, storeys: np.ndarray) -> Facades:
    """One before each place on each storey, unless a neighbour stands there. `storeys` is for the whole layer."""
    assert site.buildings is not None
    roof, base = (site.buildings[name].to_numpy()[walls.building] for name in ("roof", "base"))
    outside = walls.xy + site.study.assessment.facade_distance * walls.outward
    ground = site.terrain.elevation_at(*outside.T.copy())
    place, floor = spread(storeys[walls.building])
    step = np.minimum((roof - base) / storeys[walls.building], storey_height())
    height = np.minimum(EAR_HEIGHT + floor * step[place], np.maximum(roof - ground - 0.1, 0.1)[place])
    points = Points(outside[place, 0], outside[place, 1], ground[place], height, walls.xy[place])
    touching = (walls.xy + _TOUCHING * walls.outward)[place]
    shared = site.inside_building(points) | site.inside_building(
        Points(touching[:, 0], touching[:, 1], points.ground, height)
    )
    return Facades(points.take(~shared), walls.building[place][~shared], floor[~shared] + 1)
