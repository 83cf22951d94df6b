"""Filled contours, a block at a time.

The polygons cover exactly the cells that have a level, and each cell's centre lies in the band of its level. A band
holds the levels above `low`, up to and including `high`, as QGIS classes do.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from contourpy import contour_generator

from gismap._maps.grid import Window
from gismap._maps.store import MapStore

BLOCK = 512  # cells along a side. It bounds the memory, and polygons are cut at the blocks' borders
_LOWEST, _HIGHEST = -100, 200  # dB: what lies beyond makes one band at each end
_ABOVE_BREAK = 1e-6  # dB: contours are drawn this much higher, or a level on a break would give its band no area


class Band(NamedTuple):
    low: float  # dB
    high: float
    polygons: np.ndarray  # in the working CRS


def filled_contours(maps: MapStore, name: str, step: float) -> Iterator[Band]:
    """Each band of each block. `step` is the bands' width in dB."""
    west, _, _, north = maps.grid.bounds
    half = maps.grid.cell_size / 2  # the nodes' spacing
    for window in maps.grid.blocks(BLOCK):
        nodes = _nodes(_with_rim(maps, name, window))
        if np.isnan(nodes).all():
            continue
        generator = contour_generator(z=nodes, corner_mask=False, fill_type="ChunkCombinedOffsetOffset")
        for low, high in pairwise(_breaks(np.nanmin(nodes), np.nanmax(nodes), step)):
            filled = generator.filled(low + _ABOVE_BREAK, high + _ABOVE_BREAK)
            (points,), (rings,), (outlines,) = filled  # type: ignore[misc]
            if points is not None:
                xy = np.add(points, (2 * window.column, 2 * window.row)) * (half, -half) + (west, north)
                offsets = (np.asarray(rings, np.int64), np.asarray(outlines, np.int64))
                yield Band(low, high, shapely.from_ragged_array(shapely.GeometryType.POLYGON, xy, offsets))


def _breaks(lowest: float, highest: float, step: float) -> list[float]:
    """The multiples of `step` that enclose these levels."""
    first = math.ceil((lowest - _ABOVE_BREAK) / step) - 1
    last = math.ceil((highest - _ABOVE_BREAK) / step)
    inner = range(max(first + 1, round(_LOWEST / step)), min(last, round(_HIGHEST / step) + 1))
    return [number * step for number in (first, *inner, last)]


def _with_rim(maps: MapStore, name: str, window: Window) -> np.ndarray:
    """The window and one cell all round, so that neighbouring blocks agree along their border."""
    top, left = max(window.row - 1, 0), max(window.column - 1, 0)
    bottom = min(window.row + window.rows + 1, maps.grid.rows)
    right = min(window.column + window.columns + 1, maps.grid.columns)
    cells = np.full((window.rows + 2, window.columns + 2), np.nan)
    rows = slice(top - window.row + 1, bottom - window.row + 1)
    columns = slice(left - window.column + 1, right - window.column + 1)
    cells[rows, columns] = maps.read(name, Window(top, left, bottom - top, right - left))
    return cells


def _nodes(cells: np.ndarray) -> np.ndarray:
    """Levels at the centres, edges and corners of the inner cells: the mean of the cells with data that touch each.

    An empty cell's centre stays NaN, which takes out its four quarters and nothing more.
    """
    known = ~np.isnan(cells)
    with np.errstate(invalid="ignore"):
        return _touching_sum(np.where(known, cells, 0.0)) / _touching_sum(known.astype(float))


def _touching_sum(cells: np.ndarray) -> np.ndarray:
    """At each centre, edge and corner: the sum of the four quarter cells that meet there."""
    quarters = cells.repeat(2, axis=0).repeat(2, axis=1)[1:-1, 1:-1]
    pairs = quarters[:-1] + quarters[1:]
    return pairs[:, :-1] + pairs[:, 1:]
