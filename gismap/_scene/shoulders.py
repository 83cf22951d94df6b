"""The shoulders of banks in a mesh that was made from a raster or a cloud.

Such a mesh spreads a shoulder over several ridges, and crosses a level top with slight ones. ASJ takes only the two
edges with the largest path differences, and counts a slight ridge only in part. So a slight one would take the
shoulder's place, and the bank would lose up to 2.5 dB of its screening. The rule and all its constants are ours.
"""

import numpy as np
import shapely

from gismap._scene.minor_relief import ramp
from gismap._scene.terrain_surface import Terrain

_REACH = 3.5  # m to each side: takes in a shoulder that cells of 1 or 2 m have rounded
_SHORT_REACH = 2.0  # m: stays on the slope of a bank of 1 m
_GENTLE, _SHOULDER = 0.1, 0.2  # change of slope, from a hill's to a bank's
_SHARPEST = 0.5  # change of slope from which a ridge counts in full, however it is crossed
_SLIGHT, _ALIKE = 0.2, 0.5  # a ridge's fold, as a share of that of the sharpest that it meets or lies beside
_SINK = 0.25  # m: the mesh's tolerance, within which a slight ridge's place is chance
_ON_THE_GROUND = 0.005  # m: earthworks cut the natural triangles anew, to the millimetre
_SHOULDER_TOLERANCE = 0.1  # m: a bank of 1 m loses about 1 dB with each 0.1 m that is cut off it


def cut_shoulders(mesh: Terrain, x: np.ndarray, y: np.ndarray, above: np.ndarray) -> np.ndarray:
    """The numbers of the points that stand too far `above` the mesh, where that has a bank's shoulder."""
    high = np.flatnonzero(above > _SHOULDER_TOLERANCE)
    steps = _REACH * np.array([[0, -1, 1, 0, 0], [0, 0, 0, -1, 1]])[:, :, None]
    here, west, east, south, north = mesh.elevation_at(x[high] + steps[0], y[high] + steps[1])
    fold = (2 * here - np.minimum(west + east, south + north)) / _REACH
    return high[fold.round(6) > _SHOULDER]


def restore_shoulders(
    terrain: Terrain, ends: np.ndarray, sinks: np.ndarray, fold: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Amend, for ridges between (n, 2) vertex numbers, how far the top sinks at each end and the fold.

    A slight ridge sinks where it meets a sharp one or lies beside it. Any other on a shoulder gets the fold of the
    whole shoulder: if the slight ones did too, a sharp shoulder would screen twice.
    """
    start, end = terrain.vertices[ends.T]
    along, middle = end - start, (start + end) / 2
    across = np.column_stack([-along[:, 1], along[:, 0]]) / np.hypot(along[:, 0], along[:, 1])[:, None]
    reach = np.array([_SHORT_REACH, _REACH])[:, None]
    x, y = (middle[:, axis] + np.stack([-reach, reach]) * across[:, axis] for axis in (0, 1))
    beside = terrain.elevation_at(x, y)  # (side, reach, ridge)
    whole = ((2 * middle[:, 2] - sinks.sum(axis=1) - beside.sum(axis=0)) / reach).max(axis=0)
    nearby = _sharpest_nearby(start, end, fold)
    gain = np.maximum(whole - fold, 0) * ramp(whole, _GENTLE, _SHOULDER) * ramp(fold / nearby, _SLIGHT, _ALIKE)

    sharpest = np.full(len(terrain.vertices), _GENTLE)
    np.maximum.at(sharpest, ends, np.minimum(fold, _SHARPEST)[:, None])
    met = np.maximum(sharpest[ends], nearby[:, None])
    deeper = _SINK * ramp(met, _GENTLE, _SHOULDER) * ramp(fold[:, None] / met, _ALIKE, _SLIGHT)
    if terrain.natural is not terrain:  # earthworks are exact
        built = (np.abs(terrain.natural.elevation_at(x, y) - beside) > _ON_THE_GROUND).any(axis=(0, 1))
        built |= np.abs(terrain.natural.elevation_at(middle[:, 0], middle[:, 1]) - middle[:, 2]) > _ON_THE_GROUND
        gain[built] = deeper[built] = 0
    return np.maximum(sinks, deeper), fold + gain


def _sharpest_nearby(start: np.ndarray, end: np.ndarray, fold: np.ndarray) -> np.ndarray:
    """The largest fold within `_REACH` of each ridge's middle, held between `_GENTLE` and `_SHARPEST`."""
    sharp = np.flatnonzero(fold > _GENTLE)
    lines = shapely.linestrings(np.stack([start[sharp, :2], end[sharp, :2]], axis=1))
    ridge, other = shapely.STRtree(lines).query(shapely.points((start + end)[:, :2] / 2), "dwithin", _REACH)
    sharpest = np.full(len(fold), _GENTLE)
    np.maximum.at(sharpest, ridge, np.minimum(fold[sharp[other]], _SHARPEST))
    return sharpest
