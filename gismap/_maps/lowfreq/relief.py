"""The terrain as a raster that is fine enough for a wavelength."""

import numpy as np
import shapely

from gismap._maps.lowfreq.ground import Relief
from gismap._scene.terrain_surface import Terrain

FLAT = Relief(0.0, 0.0, 1.0, 0, 0, np.empty((0, 0)))
_FINEST, _COARSEST = 2.5, 10.0  # m. Our choice: each path takes a sample per cell, yet a road's embankment must show
_MOST_NODES = 4e6  # 32 MB. A larger area gets coarser cells
_BUILT = 0.01  # m above or below the natural ground: an earthwork
_MARGIN = 50.0  # m: holds the foot of an embankment


def cell_for(wavelength: float) -> float:
    """About a third of a wavelength, in steps of two so that tones can share a raster."""
    return float(np.clip(_FINEST * 2 ** np.round(np.log2(wavelength / 3 / _FINEST)), _FINEST, _COARSEST))


def sample_relief(terrain: Terrain, cell: float, sources: np.ndarray, reach: float) -> Relief:
    """A raster over the surveyed ground, the earthworks and the (n, 2) sources, within `reach` of the sources."""
    if not len(terrain.vertices) or np.ptp(terrain.vertices[:, 2]) == 0:
        return FLAT
    x, y, z = terrain.vertices.T
    built = terrain.vertices[np.abs(z - terrain.natural.elevation_at(x, y)) > _BUILT, :2]
    shaped = np.vstack([sources, built, shapely.get_coordinates(terrain.surveyed)])
    low = np.maximum(shaped.min(axis=0) - _MARGIN, sources.min(axis=0) - reach)
    high = np.minimum(shaped.max(axis=0) + _MARGIN, sources.max(axis=0) + reach)
    while np.prod((high - low) / cell) > _MOST_NODES:
        cell *= 2
    x, y = (start + cell * np.arange(int((end - start) / cell) + 2) for start, end in zip(low, high, strict=True))
    return Relief(float(low[0]), float(low[1]), cell, 0, 0, terrain.elevation_at(*np.meshgrid(x, y)))


def window(relief: Relief, points: np.ndarray) -> Relief:
    """The part of a whole raster that covers the bounding box of (n, 2) points."""
    if not relief.z.size:
        return relief
    last_node = np.array(relief.z.shape[::-1]) - 1
    cells = np.floor((points - [relief.x, relief.y]) / relief.cell)
    first_column, first_row = np.clip(cells.min(axis=0) - 1, 0, last_node - 1).astype(int).tolist()
    last_column, last_row = np.clip(cells.max(axis=0) + 2, 1, last_node).astype(int).tolist()
    z = np.ascontiguousarray(relief.z[first_row : last_row + 1, first_column : last_column + 1])
    return relief._replace(first_column=first_column, first_row=first_row, z=z)
