"""Cutting a map or a list of points into tiles, and what gismap itself flags in each."""

from dataclasses import dataclass, replace

import numpy as np

from gismap._errors import ComputeError
from gismap._maps.grid import Grid, Window
from gismap._maps.model import Bounds, Flag, Levels, Model
from gismap._message import Message
from gismap._scene.points import LATTICE_STEP, Lattice, Points
from gismap._scene.site import Site

TILE_CELLS = 64  # a side: enough to outweigh cutting the job, and few enough to keep all threads busy
_FEWEST_TILES = 6
_WIDEST_GROUP = 2048.0  # m


@dataclass(frozen=True)
class Tile:
    points: Points
    bounds: Bounds
    flags: np.ndarray  # what is known before the model runs

    @property
    def wanted(self) -> np.ndarray:
        return self.flags & Flag.INSIDE_BUILDING == 0


def map_windows(model: Model, grid: Grid) -> list[Window]:
    """A small map of a slow model gets smaller tiles, or one thread would be left with most of it."""
    side = getattr(model, "tile_cells", TILE_CELLS)
    while side <= TILE_CELLS and side % (2 * LATTICE_STEP) == 0 and grid.cells < _FEWEST_TILES * side**2:
        side //= 2
    return grid.tiles(side)


def grid_tile(site: Site, model: Model, grid: Grid, window: Window) -> Tile:
    north, rows = _widened(grid.first_row + window.row, window.rows)
    west, columns = _widened(grid.first_column + window.column, window.columns)
    x, y = grid.centres(Window(window.row - north, window.column - west, rows, columns))
    cells = site.points(np.tile(x, rows), np.repeat(y, columns), site.study.grid.height)
    flags = _site_flags(site, model, cells)
    empty = (flags & Flag.INSIDE_BUILDING != 0).reshape(rows, columns)
    row = np.repeat(north + np.arange(window.rows), window.columns)
    column = np.tile(west + np.arange(window.columns), window.rows)
    lattice = Lattice(grid.cell_size, x, y, cells.ground.reshape(rows, columns), empty, row, column)
    own = row * columns + column
    return Tile(replace(cells.take(own), grid=lattice), _bounds(cells), flags[own])


def listed_tile(site: Site, model: Model, points: Points) -> Tile:
    return Tile(points, _bounds(points), _site_flags(site, model, points))


def nearby_groups(points: Points) -> list[np.ndarray]:
    """Indices of points that lie together: squares at fixed places, quartered until each holds few enough."""
    count = len(points.x)
    # A power of two near a sixteenth of the points: many groups for the threads, but none too small to be worth a job.
    most = int(np.clip(2 ** (count // 8).bit_length() // 2, 64, 4096))
    groups: list[np.ndarray] = []
    waiting = [(np.arange(count), _WIDEST_GROUP)] if count else []
    while waiting:
        members, side = waiting.pop()
        column, row = np.floor(points.x[members] / side), np.floor(points.y[members] / side)
        order = np.lexsort((column, row))
        borders = np.flatnonzero((np.diff(column[order]) != 0) | (np.diff(row[order]) != 0)) + 1
        for square in np.split(members[order], borders):
            if len(square) > most and side > 1:
                waiting.append((square, side / 2))
            else:
                groups += np.split(square, range(most, len(square), most))
    return sorted(groups, key=len, reverse=True)  # the small ones fill the gaps at the end


def blank_levels(model: Model, count: int) -> Levels:
    shapes = {spec.name: (count, len(spec.bands)) if spec.bands else (count,) for spec in model.maps}
    return Levels({name: np.full(shape, np.nan) for name, shape in shapes.items()}, np.zeros(count, np.uint8))


def place(part: Levels, whole: Levels, where: np.ndarray) -> None:
    whole.flags[where] |= part.flags.astype(np.uint8)
    for name, values in whole.values.items():
        values[where] = part.values[name]


def finished(model: Model, tile: Tile, computed: Levels | None) -> Levels:
    """Levels at all of a tile's points. A level that is neither a number nor explained by a flag fails the run."""
    levels = blank_levels(model, len(tile.flags))
    if computed is not None:
        place(computed, levels, tile.wanted)
    explained = (levels.flags != 0) | ~tile.wanted
    for name, values in levels.values.items():
        by_point = values.reshape(len(explained), -1)
        if (wrong := np.isinf(by_point).any(axis=1) | (np.isnan(by_point).all(axis=1) & ~explained)).any():
            first = wrong.argmax()
            raise ComputeError(
                Message("maps.unexplained_level", map=name, x=tile.points.x[first], y=tile.points.y[first])
            )
    levels.flags[:] |= tile.flags
    return levels


def _site_flags(site: Site, model: Model, points: Points) -> np.ndarray:
    flags = np.zeros(len(points.x), np.uint8)
    if model.empty_in_buildings:
        flags[site.inside_building(points)] |= np.uint8(Flag.INSIDE_BUILDING)
    if len(site.terrain.triangles):
        flags[~site.terrain.covers(points.x, points.y)] |= np.uint8(Flag.OUTSIDE_TERRAIN)
    return flags


def _widened(first: int, count: int) -> tuple[int, int]:
    """How many cells to add before a span, and its new length, so that both its ends are multiples of the step."""
    before = first % LATTICE_STEP
    return before, -(-(before + count) // LATTICE_STEP) * LATTICE_STEP + 1


def _bounds(points: Points) -> Bounds:
    return float(points.x.min()), float(points.y.min()), float(points.x.max()), float(points.y.max())
