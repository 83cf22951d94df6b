"""The terrain's triangles. A real file has millions, which become a grid as they are read."""

import math

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS
from rasterio import Affine

from gismap._errors import InputError
from gismap._import.gml import coordinates_text, is_in_japan, points_in
from gismap._import.harvest import Bounds, Harvest, HeightGrid
from gismap._import.triangles import MOST_TRIANGLES, heights_at_cells, plan_areas
from gismap._import.xml_stream import Element
from gismap._message import Message
from gismap._read.placing.crs import WGS84

# All our own choice.
_BATCH = 20_000  # triangles that are parsed at once
_BLOCK = 256  # cells along a piece of the grid, which so takes memory only where there are triangles
_FINEST_CELL = 0.05 / 3600  # degrees, about 1.5 m. The others are its doubles, so that the files of a city fit together
_MOST_CELLS = 120_000_000  # half a gigabyte
_LOWEST = -500.0  # m: a corner below this stands for no data
_TRIANGLE_SIZES = (9, 12)  # numbers, with or without the first corner again


class Relief:
    def __init__(self, bounds: Bounds | None, harvest: Harvest) -> None:
        self._bounds, self._harvest = bounds, harvest
        self._texts: list[str] = []
        self._kept = np.empty((0, 3, 3))
        self._beyond = np.empty((0, 3, 3))  # one, to show that there were any
        self._cell_size = 0.0  # degrees, once the triangles have become too many
        self._blocks: dict[tuple[int, int], np.ndarray] = {}

    def add(self, piece: Element) -> int:
        """Returns how many triangles it holds."""
        texts = [coordinates_text(triangle) for triangle in piece.iter("{*}Triangle", "{*}Polygon")]
        self._texts += texts
        if len(self._texts) >= _BATCH:
            self._take_texts()
        return len(texts)

    def finish(self) -> None:
        self._take_texts()
        crs = CRS.from_epsg(6668)
        for (row, column), z in self._blocks.items():
            transform = self._transform * Affine.translation(column * _BLOCK, row * _BLOCK)
            self._harvest.grids.append(HeightGrid(z, transform, crs))
        corners = self._kept if len(self._kept) else self._beyond
        if len(corners) and not self._blocks:
            self._harvest.layers["terrain"] = GeoDataFrame(geometry=shapely.polygons(corners), crs=WGS84)

    @property
    def _transform(self) -> Affine:
        return Affine.scale(self._cell_size, -self._cell_size)

    def _take_texts(self) -> None:
        if not self._texts:
            return
        corners = _corners(self._texts)
        corners = corners[(corners[..., 2] > _LOWEST).all(axis=1)]
        self._harvest.tally.repair("plateau.triangles_unusable", count=len(self._texts) - len(corners))
        self._texts = []
        corners = corners[plan_areas(corners) > 0]
        if self._bounds:
            self._beyond = corners[:1].copy() if len(corners) else self._beyond
            low, high = corners[..., :2].min(axis=1), corners[..., :2].max(axis=1)
            corners = corners[((low <= self._bounds[2:]) & (high >= self._bounds[:2])).all(axis=1)]
        self._kept = np.concatenate([self._kept, corners])
        if not self._cell_size and len(self._kept) > MOST_TRIANGLES:
            half_side = math.sqrt(2 * plan_areas(self._kept).mean()) / 2
            self._cell_size = _FINEST_CELL * 2 ** max(round(math.log2(half_side / _FINEST_CELL)), 0)
        if self._cell_size:
            self._grid(self._kept)
            self._kept = np.empty((0, 3, 3))

    def _grid(self, corners: np.ndarray) -> None:
        self._harvest.tally.repair("plateau.triangles_gridded", count=len(corners))
        for rows, columns, z in heights_at_cells(corners, self._transform):
            block_rows, block_columns = rows // _BLOCK, columns // _BLOCK
            order = np.lexsort((block_columns, block_rows))
            changes = np.flatnonzero(np.diff(block_rows[order]) | np.diff(block_columns[order])) + 1
            for own in np.split(order, changes):
                block = self._block(int(block_rows[own[0]]), int(block_columns[own[0]]))
                block[rows[own] % _BLOCK, columns[own] % _BLOCK] = z[own]

    def _block(self, row: int, column: int) -> np.ndarray:
        if (row, column) not in self._blocks:
            if len(self._blocks) * _BLOCK**2 > _MOST_CELLS:
                raise InputError(Message("plateau.terrain_too_large"))
            self._blocks[row, column] = np.full((_BLOCK, _BLOCK), np.nan, np.float32)
        return self._blocks[row, column]


def _corners(texts: list[str]) -> np.ndarray:
    """(triangles, 3, xyz), of those that are triangles with heights."""
    numbers = [own[:9] for own in map(str.split, texts) if len(own) in _TRIANGLE_SIZES]
    corners = points_in(" ".join(map(" ".join, numbers)))
    if len(corners) != 3 * len(numbers) or not is_in_japan(corners[:, 0], corners[:, 1]).all():
        raise InputError(Message("gml.coordinates_damaged"))
    return corners.reshape(-1, 3, 3)
