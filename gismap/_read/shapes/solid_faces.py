"""The faces of 3D buildings, sorted into walls, floors and roofs of one level. All figures are our own choice."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gismap._read.shapes.parts import single_parts

SAME_ROOF = 1.5  # m: roofs that differ by less are one, at the higher. It is half a storey
_UPRIGHT = np.cos(np.radians(85))  # a steeper face is a wall
_LEVEL = np.cos(np.radians(5))  # a flatter one is not pitched, though it may drain
_SMALLEST_FACE = 1e-4  # m²
_SAME_VERTEX = 2  # decimals of a metre
_FLAT = 0.1  # in the unit of Z


class Faces(NamedTuple):
    """Those that are no walls."""

    plan: np.ndarray  # valid, without Z
    solid: np.ndarray
    low: np.ndarray
    top: np.ndarray  # of a pitched one: that of the whole roof that it belongs to

    def taking(self, which: np.ndarray) -> "Faces":
        return Faces(*(values[which] for values in self))


def faces_of(solids: np.ndarray) -> tuple[Faces, np.ndarray, np.ndarray]:
    """Also each solid's lowest and highest Z. One without walls is only a roof: its lowest is NaN."""
    polygons, solid = single_parts(solids)
    xyz, face = shapely.get_coordinates(polygons, include_z=True, return_index=True)
    starts = np.flatnonzero(np.diff(face, prepend=-1))
    low, top = np.minimum.reduceat(xyz[:, 2], starts), np.maximum.reduceat(xyz[:, 2], starts)
    # Newell's sum is twice the area along the normal. Holes share the plane, and leave its direction as it is.
    local = xyz - xyz[starts][face]
    normal = np.add.reduceat(np.cross(local, np.roll(local, -1, axis=0)), starts)
    size = np.linalg.norm(normal, axis=1)
    flatness = np.divide(np.abs(normal[:, 2]), size, out=np.ones(len(size)), where=size > _SMALLEST_FACE)
    is_wall = flatness < _UPRIGHT

    lowest, highest = np.full((2, len(solids)), np.nan)
    np.fmin.at(lowest, solid, low)
    np.fmax.at(highest, solid, top)
    lowest[np.bincount(solid, is_wall, len(solids)) == 0] = np.nan
    pitched = (~is_wall & (flatness < _LEVEL))[face]
    top = _ridges(top, face[pitched], np.column_stack([solid[face[pitched]], xyz[pitched].round(_SAME_VERTEX)]))

    plan = shapely.force_2d(polygons[~is_wall])
    invalid = ~shapely.is_valid(plan)
    plan[invalid] = shapely.make_valid(plan[invalid], method="structure", keep_collapsed=False)
    faces = Faces(plan, solid[~is_wall], low[~is_wall], top[~is_wall])
    return faces.taking(shapely.area(plan) > 0), lowest, highest


def _ridges(top: np.ndarray, face: np.ndarray, vertices: np.ndarray) -> np.ndarray:
    """Faces that share one of these vertices are one roof, and get its top."""
    if not len(face):
        return top
    first = pd.Series(face).groupby(list(vertices.T), sort=False).transform("first").to_numpy()
    count, roof = connected_components(coo_array((np.ones(len(face)), (face, first)), (len(top),) * 2), directed=False)
    ridge = np.full(count, -np.inf)
    np.maximum.at(ridge, roof, top)
    return ridge[roof]


def roof_numbers(faces: Faces, solids: int) -> np.ndarray:
    """For each face, the number of its level within its solid: 0 for the highest."""
    number = np.zeros(len(faces.top), int)
    left = np.arange(len(number))
    while len(left):
        highest = np.full(solids, -np.inf)
        np.maximum.at(highest, faces.solid[left], faces.top[left])
        left = left[faces.top[left] < highest[faces.solid[left]] - SAME_ROOF]
        number[left] += 1
    return number


def has_several_roofs(geometry: np.ndarray) -> np.ndarray:
    """A quick look at Z alone, in any CRS: level faces above the floor that are a storey apart."""
    several = np.flatnonzero(shapely.has_z(geometry) & (shapely.get_num_geometries(geometry) > 1))
    if not len(several):
        return np.zeros(len(geometry), bool)
    polygons, solid = single_parts(geometry[several])
    xyz, face = shapely.get_coordinates(polygons, include_z=True, return_index=True)
    z = pd.Series(xyz[:, 2]).groupby(face)
    low, top = z.min(), z.max()
    is_roof = (top - low < _FLAT) & (low > low.groupby(solid).transform("min") + SAME_ROOF)
    roofs = top.where(is_roof).groupby(solid)
    spread = roofs.max() - roofs.min()
    return np.isin(np.arange(len(geometry)), several[spread.index[spread > 2 * SAME_ROOF]])
