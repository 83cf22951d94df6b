"""Tiles whose cells lie on one grid, read as if they were one file."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from gismap._notes import LayerNotes
from gismap._read import limits
from gismap._read.dem.tiles import Grid, Site, Tile, Window, naming
from gismap._read.formats.raster import open_raster

# These are our own choice.
_ALIGNED = 0.02  # cells: a header in text rounds a tile's corner by less
_SAME_VALUE = 2e-7  # relative: a value that was typed, against its float32
_LARGEST_BLOCK = 25  # times `limits.DEM_CELLS`; GDAL unpacks a whole block to give one cell of it
_WIDEST_FRAME = 3  # times `limits.DEM_CELLS`: the cells round a strip are empty, but take memory
_CELLS_AT_ONCE = 4_000_000  # read from a file, before they are thinned


class Placed(NamedTuple):
    tile: Tile
    window: Window  # in the cells of its group's grid


class Group(NamedTuple):
    grid: Grid
    members: list[Placed]
    cell_size: float  # m

    @property
    def extent(self) -> Window:
        return enclosing([member.window for member in self.members])


@dataclass(frozen=True)
class Frame:
    """The cells of a grid that are taken."""

    grid: Grid
    working: CRS
    columns: np.ndarray
    rows: np.ndarray
    step: int
    spacing: float  # m between them
    wanted: np.ndarray  # (rows, columns); false beside a strip

    def part(self, window: Window) -> tuple[slice, slice]:
        rows = np.searchsorted(self.rows, [window.top, window.bottom])
        return slice(*rows), slice(*np.searchsorted(self.columns, [window.left, window.right]))

    def centres(self, crs: CRS, part: tuple[slice, slice] = np.s_[:, :]) -> tuple[np.ndarray, np.ndarray]:
        columns, rows = np.broadcast_arrays(self.columns[part[1]] + 0.5, self.rows[part[0], None] + 0.5)
        return self.grid.places_of(columns, rows, crs)

    def place(self, row: int, column: int) -> tuple[float, float]:
        """In the working CRS."""
        return self.grid.places_of(self.columns[column] + 0.5, self.rows[row] + 0.5, self.working)  # type: ignore[return-value]

    def middle_of(self, cells: np.ndarray) -> tuple[float, float]:
        """The place of one of a mask's cells."""
        found = np.flatnonzero(cells)
        row = found[len(found) // 2] // cells.shape[1]
        columns = np.flatnonzero(cells[row])
        return self.place(row, columns[len(columns) // 2])

    def positions(self, x: np.ndarray, y: np.ndarray, crs: CRS) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Rows and columns of the frame, with their fractions, and whether each point lies within it."""
        columns, rows = self.grid.cells_at(x, y, crs)
        inside = np.ones(np.shape(x), bool)
        found = []
        for cells, taken in ((rows, self.rows), (columns, self.columns)):
            inside &= (cells >= taken[0] + 0.5 - self.step / 2) & (cells <= taken[-1] + 0.5 + self.step / 2)
            found.append(np.interp(np.nan_to_num(cells), taken + 0.5, np.arange(len(taken))))
        return found[0], found[1], inside


@dataclass
class Cells:
    """Of one tile, or of several."""

    z: np.ndarray  # m; NaN for no data
    raw: np.ndarray  # as the file has them; NaN where it declares no data


def enclosing(windows: list[Window]) -> Window:
    left, top, right, bottom = zip(*windows, strict=True)
    return Window(min(left), min(top), max(right), max(bottom))


def grouped(tiles: list[Tile], site: Site) -> list[Group]:
    """The finest first. Neither the order of the groups nor that within one depends on the order of `tiles`."""
    sizes = {tile.grid: _cell_size(tile.grid, site) for tile in tiles}

    def rank(tile: Tile) -> tuple[object, ...]:
        size = float(f"{sizes[tile.grid]:.2g}")  # tiles of one size in two projections count as equally fine
        return size, tile.grid.crs != site.crs, -tile.grid.transform.f, tile.grid.transform.c, tile.name, tile.file.path

    groups: list[Group] = []
    for tile in sorted(tiles, key=rank):
        for group in groups:
            if window := _window_on(group.grid, tile):
                group.members.append(Placed(tile, window))
                break
        else:
            groups.append(Group(tile.grid, [Placed(tile, tile.window)], sizes[tile.grid]))
    return groups


def _cell_size(grid: Grid, site: Site) -> float:
    column, row = grid.cells_at(site.places[0, 0], site.places[0, 1], site.crs)
    x, y = grid.places_of(column + np.array([0, 1, 0]), row + np.array([0, 0, 1]), site.crs)
    return math.sqrt(np.hypot(x[1:] - x[0], y[1:] - y[0]).prod())


def _window_on(grid: Grid, tile: Tile) -> Window | None:
    """None unless the tile's cells are cells of the grid."""
    if tile.grid.crs != grid.crs:
        return None
    width, height = tile.window[2:]
    corners = np.array([[0, width, 0], [0, 0, height]])
    shifts = np.array(~grid.transform * (tile.grid.transform * tuple(corners))) - corners
    whole = np.rint(shifts[:, :1])
    if np.abs(shifts - whole).max() > _ALIGNED:
        return None
    left, top = map(int, whole[:, 0])
    return Window(left, top, left + width, top + height)


def make_frame(group: Group, window: Window, site: Site) -> Frame:
    """All of the window if it is small enough. Otherwise only the site's strip, and that thinned if need be."""
    step = _step(window.cells)
    strip = None
    if step > 1:
        strip = shapely.transform(
            site.strip, lambda xy: np.column_stack(group.grid.cells_at(xy[:, 0], xy[:, 1], site.crs))
        )
        area = strip.convex_hull.intersection(shapely.box(*window)).area
        finer = max(_step(area), _step(window.cells / _WIDEST_FRAME))
        strip, step = (strip.convex_hull, finer) if area and finer < step else (None, step)
    columns = _taken(window.left, window.right, step)
    rows = _taken(window.top, window.bottom, step)
    wanted = np.ones((len(rows), len(columns)), bool) if strip is None else _within(strip, columns, rows)
    return Frame(group.grid, site.crs, columns, rows, step, step * group.cell_size, wanted)


def _step(cells: float) -> int:
    return math.ceil(math.sqrt(cells / limits.DEM_CELLS))


def _taken(first: int, end: int, step: int) -> np.ndarray:
    """Single cells, evenly spread. They are not averaged: an undeclared no-data value would leak into the others."""
    count = math.ceil((end - first) / step)
    return first + ((np.arange(count) + 0.5) * (end - first) / count).astype(int)


def _within(convex: shapely.Polygon, columns: np.ndarray, rows: np.ndarray) -> np.ndarray:
    across = shapely.linestrings([[(columns[0], row + 0.5), (columns[-1] + 1, row + 0.5)] for row in rows])
    left, _, right, _ = shapely.bounds(shapely.intersection(across, convex)).T
    return (columns + 0.5 >= left[:, None]) & (columns + 0.5 <= right[:, None])


def read_cells(member: Placed, frame: Frame, nodata: list[float]) -> Cells:
    """For `frame.part(member.window)`."""
    tile = member.tile
    part = frame.part(member.window)
    rows = frame.rows[part[0]] - member.window.top
    columns = frame.columns[part[1]] - member.window.left
    raw = np.empty((len(rows), len(columns)))
    at_once = max(_CELLS_AT_ONCE // (len(columns) * frame.step**2), 1)
    with naming(tile.file, tile.alone), open_raster(tile.file.path, tile.file.layer) as raster:
        block = math.prod(raster.block_shapes[0])
        limits.refuse_beyond(block, _LARGEST_BLOCK * limits.DEM_CELLS, limits.Counted.CELLS_IN_BLOCK)
        for first in range(0, len(rows), at_once):
            some = rows[first : first + at_once]
            read = raster.read(1, window=((some[0], some[-1] + 1), (columns[0], columns[-1] + 1)), masked=True)
            raw[first : first + at_once] = read[some - some[0]][:, columns - columns[0]].astype(float).filled(np.nan)
        raw[~frame.wanted[part]] = np.nan
        z = (raw * raster.scales[0] + raster.offsets[0]) * tile.to_metres
    z[holds(raw, nodata)] = np.nan
    return Cells(z, raw)


def holds(raw: np.ndarray, values: list[float] | tuple[float, ...]) -> np.ndarray:
    found = np.zeros(raw.shape, bool)
    for value in values:
        slack = abs(value) * _SAME_VALUE
        found |= (raw >= value - slack) & (raw <= value + slack)
    return found


def impossible(z: np.ndarray) -> np.ndarray:
    return (z <= limits.LOWEST_ELEVATION) | (z >= limits.HIGHEST_ELEVATION)


def report_impossible(values: np.ndarray, notes: LayerNotes) -> None:
    if len(values):
        notes.repair("dem.impossible_values", count=len(values), example=values[0])
