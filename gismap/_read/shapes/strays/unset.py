"""Contours and spot heights that were left at 0, and the frame, labels and leaders of a drawing, which lie there."""

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from gismap._read.shapes.strays.ground import (
    CLEAR,
    CLIFF,
    FEWEST,
    MOST,
    NO_CLIFF,
    ODD,
    STANDS_OUT,
    STEEP,
    Ground,
    Strays,
    ground_of,
    points_along,
    usual_step,
)

_UNSET = (0.0, -1.0, -99.0, -99.9, -99.99, 999.0, 999.9, 999.99)  # what programs and people put for no height
_LOW = 3.0  # m off the ground: the least for a doubt about a spot height, or a line that crosses others
_WIDE_TRIANGLE = 3.0  # times the usual: it spans a bay, and not ground
_NEAREST = 8  # points that tell the ground beside a place


def _is(z: np.ndarray, value: float) -> np.ndarray:
    return np.abs(z - value) <= abs(value) * 1e-6  # float32


def unset_values(shapes: np.ndarray) -> list[float]:
    """The marks for no height that occur among other heights."""
    z = shapely.get_coordinates(shapes, include_z=True)[:, 2]
    return [value for value in _UNSET if _is(z, value).any() and np.abs(z - value).max() > _LOW]


def find_unset(shapes: np.ndarray, value: float) -> Strays:
    """Features with vertices at `value`, far from the ground that the others make."""
    strays = Strays.none(len(shapes))
    corners, corner_of = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    marked = _is(corners[:, 2], value)
    wholly = np.bincount(corner_of, marked) == np.bincount(corner_of)
    if wholly.all():
        return strays
    others = shapes[~wholly]
    partly = np.bincount(corner_of, marked)[~wholly] > 0
    # Of a feature that is marked in part, only the other vertices are ground: its slopes to the marks are not.
    sound = shapely.points(corners[~marked & np.isin(corner_of, np.flatnonzero(~wholly)[partly])])
    ground = ground_of(np.concatenate([others[~partly], sound]))
    xyz, owner = corners[marked & ~wholly[corner_of]], corner_of[marked & ~wholly[corner_of]]
    if wholly.any():
        along, of_marked = points_along(shapes[wholly])
        xyz, owner = np.r_[xyz, along], np.r_[owner, np.flatnonzero(wholly)[of_marked]]

    distance, nearest = KDTree(ground.xyz[:, :2]).query(xyz[:, :2], range(1, min(_NEAREST, len(ground.xyz)) + 1))
    off = np.abs(ground.xyz[nearest, 2] - value).min(axis=1)
    table = pd.DataFrame({"off": off, "steep": off > STEEP * distance[:, 0], "amid": _amid(ground, xyz)})
    found = table.groupby(owner).agg({"off": "median", "steep": "mean", "amid": "mean"})
    rows = found.index.to_numpy()
    off, steep, amid = found["off"].to_numpy(), found["steep"].to_numpy() > 0.5, found["amid"].to_numpy() >= MOST
    is_point = shapely.get_dimensions(shapes[rows]) == 0
    crosses = _crosses(shapes[rows], others) & wholly[rows]

    odd = (crosses | (amid & is_point)) & (off > _LOW)
    odd |= (amid & wholly[rows] & (off > ODD) & steep) | (steep & (off >= CLEAR)) | (off >= CLIFF)
    odd &= off > STANDS_OUT * usual_step(ground.rises)
    odd &= (len(others) >= FEWEST) | (off >= CLIFF)
    clear = (crosses | (amid & is_point) | (_is_frame(shapes[rows], ground) & wholly[rows])) & (off >= CLEAR)
    clear |= (off >= CLIFF) & (amid | (abs(value) > 1))
    # A few break lines may draw a whole mountainside, and then each of them is ground.
    clear = odd & (clear | (off >= NO_CLIFF)) & (len(others) >= FEWEST)
    # Where no ground comes near the mark, one clear stray shows what the mark means in this layer.
    if clear.any() and np.abs(ground.xyz[:, 2] - value).min() >= CLEAR:
        odd = clear = np.ones(len(rows), bool)
    strays.off[rows] = np.where(odd, off, 0)
    strays.clear[rows] = clear
    strays.xyz[owner[::-1]] = xyz[::-1]
    return strays


def _crosses(shapes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Lines only: polygons are not repaired, and may be invalid."""
    lines, across = (np.where(shapely.get_dimensions(some) == 1, some, np.array(None)) for some in (shapes, others))
    return np.isin(np.arange(len(shapes)), shapely.STRtree(across).query(lines, "crosses")[0])


def _amid(ground: Ground, xyz: np.ndarray) -> np.ndarray:
    """Whether each point lies in one of the ground's triangles, and that is of a usual size."""
    if ground.mesh is None or not len(ground.edges):
        return np.zeros(len(xyz), bool)
    corners = ground.xyz[ground.mesh.simplices, :2]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    usual = shapely.polygons(corners[longest <= _WIDE_TRIANGLE * np.quantile(ground.lengths, 0.75)])
    return np.isin(np.arange(len(xyz)), shapely.STRtree(usual).query(shapely.points(xyz[:, :2]), "intersects")[0])


def _is_frame(shapes: np.ndarray, ground: Ground) -> np.ndarray:
    """Four corners round the ground."""
    closed = shapely.is_closed(shapes) | (shapely.get_dimensions(shapes) == 2)
    frames = closed & (shapely.get_num_coordinates(shapes) == 5)
    frames &= shapely.intersects_xy(shapely.envelope(shapes), *np.median(ground.xyz[:, :2], axis=0))
    for row in np.flatnonzero(frames):
        frames[row] = shapely.intersects_xy(shapes[row].convex_hull.buffer(1.0), *ground.xyz[:, :2].T).mean() >= MOST
    return frames


def without_vertices_at(shape: shapely.Geometry, value: float) -> shapely.Geometry | None:
    """What is left of a line. None if that is nothing, and for a point or a polygon."""
    xyz = shapely.get_coordinates(shape, include_z=True)
    xyz = xyz[~_is(xyz[:, 2], value)]
    return shapely.LineString(xyz) if shapely.get_dimensions(shape) == 1 and len(xyz) > 1 else None
