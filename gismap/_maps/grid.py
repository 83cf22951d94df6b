"""The cells of a map."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from affine import Affine
from pyproj import CRS

from gismap._errors import InputError
from gismap._maps.model import Bounds
from gismap._message import Message
from gismap._notes import Notes
from gismap._study.noise import FARTHEST_REACH
from gismap._study.study import GridSettings

MOST_CELLS = 100_000_000
_SLACK = 1e-6  # of a cell, so that rounding in the bounds adds no row


class Window(NamedTuple):
    """A block of cells, counted from the north-west corner of the grid."""

    row: int
    column: int
    rows: int
    columns: int


@dataclass(frozen=True)
class Grid:
    crs: CRS
    cell_size: float
    rows: int
    columns: int
    # Cells are numbered eastward and southward from `origin`, and the grid starts at the numbers below. So a cell
    # keeps its exact coordinates and its tile when the grid grows.
    origin: tuple[float, float] = (0.0, 0.0)
    first_row: int = 0
    first_column: int = 0

    @property
    def cells(self) -> int:
        return self.rows * self.columns

    @property
    def bounds(self) -> Bounds:
        west = self.origin[0] + self.first_column * self.cell_size
        north = self.origin[1] - self.first_row * self.cell_size
        return west, north - self.rows * self.cell_size, west + self.columns * self.cell_size, north

    @property
    def transform(self) -> Affine:
        west, _, _, north = self.bounds
        return Affine(self.cell_size, 0, west, 0, -self.cell_size, north)

    @property
    def whole(self) -> Window:
        return Window(0, 0, self.rows, self.columns)

    def shared_with(self, other: "Grid") -> "Grid | None":
        """The cells that both have. None if there are none, or if their cells differ in size or place."""
        west, south = np.maximum(self.bounds, other.bounds)[:2].tolist()
        east, north = np.minimum(self.bounds, other.bounds)[2:].tolist()
        shift = np.subtract(self.bounds, other.bounds) / self.cell_size
        rows, columns = round((north - south) / self.cell_size), round((east - west) / self.cell_size)
        if self.cell_size != other.cell_size or np.abs(shift - shift.round()).max() > _SLACK or min(rows, columns) < 1:
            return None
        return Grid(self.crs, self.cell_size, rows, columns, (west, north))

    def window_of(self, part: "Grid", window: Window) -> Window:
        """A window of a grid that lies within this one, counted from this one's corner."""
        west, _, _, north = (np.subtract(part.bounds, self.bounds) / self.cell_size).round().astype(int).tolist()
        return window._replace(row=window.row - north, column=window.column + west)

    def centres(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """x of each column and y of each row. The window may reach beyond the grid."""
        columns = self.first_column + window.column + np.arange(window.columns)
        rows = self.first_row + window.row + np.arange(window.rows)
        return self.origin[0] + (columns + 0.5) * self.cell_size, self.origin[1] - (rows + 0.5) * self.cell_size

    def blocks(self, side: int = 512) -> list[Window]:
        """Windows that cover the grid, from its corner."""
        return self._windows(side, 0, 0)

    def tiles(self, side: int) -> list[Window]:
        """Windows that cover the grid, with their borders at fixed places on the ground."""
        return self._windows(side, self.first_row, self.first_column)

    def _windows(self, side: int, first_row: int, first_column: int) -> list[Window]:
        columns = _spans(first_column, self.columns, side)
        return [
            Window(row, column, height, width)
            for row, height in _spans(first_row, self.rows, side)
            for column, width in columns
        ]


def _spans(first: int, count: int, side: int) -> list[tuple[int, int]]:
    starts = range(-(first % side), count, side)
    return [(max(start, 0), min(start + side, count) - max(start, 0)) for start in starts]


def make_grid(
    settings: GridSettings, reaches: Iterable[Bounds], crs: CRS, notes: Notes, for_limits: Iterable[Bounds] = ()
) -> Grid:
    """The grid of `settings.bounds`, or else one that holds all `reaches`, each model's sources and margin, and all
    boxes `for_limits`, in which a limit can be exceeded.
    """
    size, reach = settings.cell_size, _round_all(reaches)
    west, south, east, north = settings.bounds or reach
    _refuse_too_many(east - west, north - south, size)
    if settings.bounds is None:
        return _default_grid(reach, _round_all([reach, *for_limits]), size, crs, notes)

    grid = Grid(crs, size, _count((north - south) / size), _count((east - west) / size), (west, north))
    if not np.allclose(grid.bounds, settings.bounds, rtol=0, atol=size * 1e-3):
        notes.repair("maps.bounds_widened", bounds=_shown(grid.bounds))
    gap = math.hypot(max(reach[0] - east, west - reach[2], 0), max(reach[1] - north, south - reach[3], 0))
    given = _shown(settings.bounds)
    if gap > FARTHEST_REACH:
        raise InputError(
            Message("maps.bounds_far_away", bounds=given, kilometres=gap / 1000, sources=_shown(reach), crs=crs.name)
        )
    if gap > 0:
        notes.doubt("maps.bounds_without_source", bounds=given, sources=_shown(reach))
    return grid


def _default_grid(narrow: Bounds, wide: Bounds, size: float, crs: CRS, notes: Notes) -> Grid:
    """`narrow` is round the sources, and `wide` also holds the land where a limit can be exceeded."""
    west, south, east, north = wide
    column, row = math.floor(west / size + _SLACK), math.floor(-north / size + _SLACK)
    grid = Grid(crs, size, _count(-south / size - row), _count(east / size - column), (0.0, 0.0), row, column)
    if wide != narrow and grid.cells > MOST_CELLS:
        raise InputError(
            Message(
                "maps.too_many_cells_for_limits",
                width=east - west,
                height=north - south,
                cell_size=size,
                cells=grid.cells,
                most=MOST_CELLS,
                sources=_shown(narrow),
            )
        )
    widened = Message("maps.as_far_as_limits", sources=_shown(narrow)) if wide != narrow else None
    notes.default("maps.default_bounds", bounds=_shown(grid.bounds), widened=widened)
    return grid


def _round_all(boxes: Iterable[Bounds]) -> Bounds:
    corners = np.array(list(boxes), float)
    west, south = corners[:, :2].min(axis=0).tolist()
    east, north = corners[:, 2:].max(axis=0).tolist()
    return west, south, east, north


def _count(cells: float) -> int:
    return max(1, math.ceil(cells - _SLACK))


def _refuse_too_many(width: float, height: float, size: float) -> None:
    cells = max(width / size, 1) * max(height / size, 1)
    if cells > MOST_CELLS:
        raise InputError(
            Message("maps.too_many_cells", width=width, height=height, cell_size=size, cells=cells, most=MOST_CELLS)
        )


def _shown(bounds: Iterable[float]) -> list[float]:
    return [round(edge, 2) for edge in bounds]
