"""Where a side slope meets the natural ground."""

import numpy as np
import shapely

from gismap._scene.dimensions import FILL_RUN, WALL_RUN
from gismap._scene.terrain_surface import Terrain

# All ours. On a hillside about as steep as the slope the two would never meet, so a slope's height is limited.
_HIGHEST_SHARE, _HIGHEST_MARGIN = 4.0, 1.0  # times the step at the shoulder, and m more
_NARROWEST_SLOPE, _NARROWEST_WALL = 0.3, 0.02  # m: keeps toe and shoulder apart where the road is at grade
_STEPS, _HALVINGS = 16, 16  # of the search, which ends finer than a millimetre
_BEFORE_FACADE = 0.05  # m


def reach_of_slopes(
    start: np.ndarray, outwards: np.ndarray, cut_run: np.ndarray, ground: Terrain, fill_run: float = FILL_RUN
) -> np.ndarray:
    """How far each slope runs from its `start` (n, 3), in multiples of its `outwards`."""
    step = start[:, 2] - ground.elevation_at(*start[:, :2].T)
    run = np.where(step > 0, fill_run, cut_run)

    def has_met(height: np.ndarray) -> np.ndarray:
        xy = start[:, :2] + (height * run)[:, None] * outwards
        return np.sign(step) * (start[:, 2] - ground.elevation_at(*xy.T)) <= height

    highest = _HIGHEST_SHARE * np.abs(step) + _HIGHEST_MARGIN
    high = highest.copy()
    for share in np.arange(_STEPS - 1, 0, -1) / _STEPS:
        high = np.where(has_met(share * highest), share * highest, high)
    low = high - highest / _STEPS
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        met = has_met(middle)
        low, high = np.where(met, low, middle), np.where(met, middle, high)
    return np.maximum(high * run, np.where(run > WALL_RUN, _NARROWEST_SLOPE, _NARROWEST_WALL))


def stopped_by(buildings: shapely.STRtree, start: np.ndarray, outwards: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """The `reach` of slopes that end before the first building."""
    wide = np.flatnonzero(reach > _NARROWEST_SLOPE)
    ends = np.stack([start[wide, :2], start[wide, :2] + reach[wide, None] * outwards[wide]], axis=1)
    lines = shapely.linestrings(ends)
    line, building = buildings.query(lines, "intersects")
    within = shapely.intersection(lines[line], buildings.geometries[building])
    free = shapely.distance(shapely.points(ends[line, 0]), within) / np.hypot(*outwards[wide[line]].T)
    reach = reach.copy()
    np.fmin.at(reach, wide[line], np.maximum(free - _BEFORE_FACADE, _NARROWEST_SLOPE))
    return reach
