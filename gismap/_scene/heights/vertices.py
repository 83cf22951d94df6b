"""A layer's vertices over the ground."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gismap._scene.guesses import Places
from gismap._scene.terrain_surface import Terrain

# Ours, in m.
AT_GROUND = 1.0  # a surveyed foot and a terrain model differ by up to this
_DISAGREES = 1.5  # between Z and `height`; or
_DISAGREES_SHARE = 1 / 3  # of the height, if that is more


@dataclass(frozen=True)
class Vertices:
    layer: GeoDataFrame
    xy: np.ndarray
    z: np.ndarray  # as an elevation; NaN without Z
    row: np.ndarray
    ground: np.ndarray
    covered: np.ndarray  # by row: the user's terrain, if there is one, lies under all of it

    @property
    def rise(self) -> np.ndarray:
        return self.z - self.ground

    def median(self, values: np.ndarray) -> np.ndarray:
        """By row, as are the next two."""
        return pd.Series(values).groupby(self.row).median().to_numpy()

    def least(self, values: np.ndarray) -> np.ndarray:
        return np.fmin.reduceat(values, self._starts)

    def most(self, values: np.ndarray) -> np.ndarray:
        return np.fmax.reduceat(values, self._starts)

    def places(self, rows: np.ndarray) -> Places:
        """The first vertex of each."""
        return Places(self.layer["feature"].to_numpy()[rows], self.xy[self._starts[rows]])

    @property
    def _starts(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.row, prepend=-1))


def vertices_over(layer: GeoDataFrame, meaning: str | None, terrain: Terrain, spacing: float | None = None) -> Vertices:
    """With `spacing`, there are further vertices between those that were drawn."""
    geometry = layer.geometry.to_numpy()
    if spacing:
        geometry = shapely.segmentize(geometry, spacing)
    xyz, row = shapely.get_coordinates(geometry, include_z=True, return_index=True)
    x, y, z = xyz.T
    ground = terrain.elevation_at(x, y)
    covered = np.bincount(row, ~terrain.covers(x, y), len(layer)) == 0
    return Vertices(layer, xyz[:, :2], z + ground if meaning == "height" else z, row, ground, covered)


def disagrees(miss: np.ndarray, height: np.ndarray) -> np.ndarray:
    return np.abs(miss) > np.maximum(_DISAGREES, _DISAGREES_SHARE * height)


def with_z(layer: GeoDataFrame, z: np.ndarray) -> GeoDataFrame:
    """`z` has a value for each vertex. A feature with NaN has no Z afterwards."""
    geometry = np.array(layer.geometry.to_numpy())
    xyz, row = shapely.get_coordinates(geometry, include_z=True, return_index=True)
    lost = np.isin(np.arange(len(layer)), row[np.isnan(z)])
    changed = np.isin(np.arange(len(layer)), row[z != xyz[:, 2]]) & ~lost
    xyz[:, 2] = z
    geometry[changed] = shapely.set_coordinates(geometry[changed], xyz[changed[row]])
    geometry[lost] = shapely.force_2d(geometry[lost])
    return layer.set_geometry(geometry, crs=layer.crs)


def without_z(layer: GeoDataFrame, rows: np.ndarray) -> GeoDataFrame:
    geometry = np.array(layer.geometry.to_numpy())
    geometry[rows] = shapely.force_2d(geometry[rows])
    return layer.set_geometry(geometry, crs=layer.crs)


def drawn_z(layer: GeoDataFrame) -> np.ndarray:
    return shapely.get_coordinates(layer.geometry.to_numpy(), include_z=True)[:, 2]
