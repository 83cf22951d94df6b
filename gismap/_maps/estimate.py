"""How long a plan will take, from a few small samples of its points."""

import numpy as np

from gismap._maps.grid import Window
from gismap._maps.model import Model
from gismap._maps.plan import Plan
from gismap._maps.tiling import tiles
from gismap._maps.tiling.workers import Workers
from gismap._scene.points import LATTICE_STEP

_PATCHES = 4  # along each side of the grid
_GROUPS = 4
_POINTS = 32  # of each group of receivers


def expected_seconds(plan: Plan, model: Model, workers: Workers) -> float:
    """Of computing, with all the workers' threads and no cached tile."""
    seconds = 0.0
    if grid := plan.grid:
        windows = [
            Window(row, column, min(LATTICE_STEP, grid.rows - row), min(LATTICE_STEP, grid.columns - column))
            for row in _spread(grid.first_row, grid.rows)
            for column in _spread(grid.first_column, grid.columns)
        ]
        samples = [tiles.grid_tile(plan.site, model, grid, window) for window in windows]
        count = len(tiles.map_windows(model, grid))
        seconds += _scaled(model, samples, count, grid.cells, workers)
    if receivers := plan.receivers:
        groups = tiles.nearby_groups(receivers)
        chosen = groups[:: -(-len(groups) // _GROUPS)]
        samples = [tiles.listed_tile(plan.site, model, receivers.take(group[:_POINTS])) for group in chosen]
        seconds += _scaled(model, samples, len(groups), len(receivers.x), workers)
    return seconds


def _spread(first: int, count: int) -> list[int]:
    """Where the patches start along one side: evenly spaced, and on the lattice as a tile's squares are."""
    starts = ((np.arange(_PATCHES) + 0.5) * count / _PATCHES).astype(int)
    return sorted(set(np.maximum(starts - (first + starts) % LATTICE_STEP, 0).tolist()))


def _scaled(model: Model, samples: list[tiles.Tile], tile_count: int, point_count: int, workers: Workers) -> float:
    """The samples' time for each tile and for each point, scaled to the whole."""
    model.job(samples[0].bounds)  # the first job may do work that the others share
    preparing = computing = 0.0
    for tile in samples:
        started = workers.clock()
        job = model.job(tile.bounds)
        prepared = workers.clock()
        if tile.wanted.any():
            job.compute(tile.points.take(tile.wanted))
        preparing += prepared - started
        computing += workers.clock() - prepared
    per_tile = preparing / len(samples)
    per_point = computing / sum(len(tile.flags) for tile in samples)
    return (per_tile * tile_count + per_point * point_count) / min(workers.threads, tile_count)
