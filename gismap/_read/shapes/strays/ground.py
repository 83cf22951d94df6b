"""The ground that a terrain's features make, against which each of them is held."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import Delaunay, QhullError

# m between a feature and the ground around it
ODD = 10.0  # the least for a doubt; quays and retaining walls are lower
CLEAR = 20.0  # the least for leaving it out
CLIFF = 50.0  # more than the face of a quarry
NO_CLIFF = 300.0  # more than a sea cliff

STEEP = 0.5  # slope: a hill that is drawn with one point is flatter
STANDS_OUT = 3.0  # times the usual step between features, such as the contour interval
MOST = 0.8  # of a feature's neighbours, or of its points
FEWEST = 3  # other features, to tell what the ground is like

_SAMPLES = 60_000  # points that are triangulated: more add only time
_PIECES = 100  # across the layer, into which long lines are cut


@dataclass
class Strays:
    """For each feature: by how many metres it is off, or 0; whether that is clear; and where."""

    off: np.ndarray
    clear: np.ndarray
    xyz: np.ndarray

    @classmethod
    def none(cls, count: int) -> "Strays":
        return cls(np.zeros(count), np.zeros(count, bool), np.zeros((count, 3)))


class Ground(NamedTuple):
    """Points along the features, triangulated."""

    xyz: np.ndarray
    unit: np.ndarray  # the same for all points of a level feature; its own for each point of a sloping one
    owner: np.ndarray
    mesh: Delaunay | None
    edges: np.ndarray  # (n, 2): both ways between the points of two units, sorted by the first unit

    @property
    def rises(self) -> np.ndarray:
        return self.xyz[self.edges[:, 0], 2] - self.xyz[self.edges[:, 1], 2]

    @property
    def lengths(self) -> np.ndarray:
        return np.hypot(*(self.xyz[self.edges[:, 0], :2] - self.xyz[self.edges[:, 1], :2]).T)


def points_along(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    west, south, east, north = shapely.total_bounds(shapes)
    piece = max(np.hypot(east - west, north - south) / _PIECES, shapely.length(shapes).sum() / _SAMPLES, 1.0)
    cut = (shapely.get_dimensions(shapes) == 1) & (shapely.length(shapes) > piece)
    shapes = shapes.copy()
    shapes[cut] = shapely.segmentize(shapes[cut], piece)
    return shapely.get_coordinates(shapes, include_z=True, return_index=True)


def ground_of(shapes: np.ndarray) -> Ground:
    xyz, owner = points_along(shapes)
    heights = pd.Series(xyz[:, 2]).groupby(owner)
    is_level = (heights.transform("min") == heights.transform("max")).to_numpy()
    unit = np.where(is_level, owner, len(shapes) + np.arange(len(owner)))
    kept = np.arange(len(xyz))
    if len(kept) > _SAMPLES:  # a stray is the highest or the lowest of its neighbourhood
        side = np.sqrt(_SAMPLES / 3) / np.maximum(np.ptp(xyz[kept, :2], axis=0), 1.0)
        squares = pd.Series(xyz[kept, 2], kept).groupby(list(np.floor(xyz[kept, :2] * side).T))
        kept = np.unique(np.r_[squares.idxmin(), squares.idxmax(), squares.head(1).index])
    kept = kept[np.unique(xyz[kept], axis=0, return_index=True)[1]]
    xyz, unit, owner = xyz[kept], unit[kept], owner[kept]
    try:
        mesh = Delaunay(xyz[:, :2] - xyz[0, :2])
    except (QhullError, ValueError, IndexError):  # too few, or all on one line
        return Ground(xyz, unit, owner, None, np.empty((0, 2), int))
    starts, neighbours = mesh.vertex_neighbor_vertices
    edges = np.column_stack([np.repeat(np.arange(len(xyz)), np.diff(starts)), neighbours])
    edges = edges[unit[edges[:, 0]] != unit[edges[:, 1]]]
    return Ground(xyz, unit, owner, mesh, edges[np.argsort(unit[edges[:, 0]], kind="stable")])


def usual_step(rises: np.ndarray) -> float:
    return float(np.quantile(np.abs(rises), 0.75)) if len(rises) else 0.0
