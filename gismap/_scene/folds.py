"""The folds of the terrain, as edges that a ray can meet."""

import numpy as np

from gismap._paths.records import HOLLOW, RIDGE
from gismap._scene.edges import new_edges
from gismap._scene.minor_relief import discount_minor_ridges
from gismap._scene.shoulders import restore_shoulders
from gismap._scene.terrain_surface import Terrain, cross, key_pairs, pair_keys, triangle_sides

_FLAT = 1e-7  # a smaller change of slope is rounding error, and no fold


def terrain_folds(terrain: Terrain) -> np.ndarray:
    """The triangles' edges across which the slope changes. The top of a kerb or a bump lies below its ground."""
    corners = terrain.vertices[terrain.triangles]
    normal = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    slope = -normal[:, :2] / np.where(normal[:, 2:] == 0, np.inf, normal[:, 2:])
    sides = triangle_sides(terrain.triangles)
    keys, edge = np.unique(pair_keys(np.sort(sides, axis=1)), return_inverse=True)
    along = terrain.vertices[sides[:, 1], :2] - terrain.vertices[sides[:, 0], :2]
    # Each triangle adds how steeply it falls away from the edge, so a ridge comes out positive.
    rise = cross(along, np.repeat(slope, 3, axis=0)) / np.maximum(np.hypot(*along.T), 1e-12)
    fold = np.bincount(edge, -rise * np.repeat(np.sign(normal[:, 2]), 3), len(keys))
    folded = np.abs(fold) > _FLAT
    fold = fold[folded]
    first, last = key_pairs(keys[folded]).T
    edges = new_edges(terrain.vertices[first], terrain.vertices[last], RIDGE, -1)
    edges["ground0"], edges["ground1"] = edges["top0"], edges["top1"]
    edges["kind"][fold < 0] = HOLLOW
    ridge = fold > 0
    ends = np.column_stack([first, last])[ridge]
    start, end = terrain.vertices[ends.T]
    sinks, fold[ridge] = discount_minor_ridges(terrain, start, end, fold[ridge])
    if terrain.natural.sampled:
        sinks, fold[ridge] = restore_shoulders(terrain, ends, sinks, fold[ridge])
    edges["top0"][ridge] -= sinks[:, 0]
    edges["top1"][ridge] -= sinks[:, 1]
    edges["fold"] = fold
    return edges
