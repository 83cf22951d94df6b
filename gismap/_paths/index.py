"""A square lattice that lists the edges in each cell, and the walk of a ray through it."""

import math
from typing import NamedTuple

import numpy as np

from gismap._jit import bare_kernel, inner
from gismap._paths.records import BUILDING, ENTRY, GRID, LANE, WALL

_CELL = 16.0
_MOST_CELLS_A_SIDE = 1024
_PAD = 1e-3  # an edge on a cell's border is listed on both sides


class Index(NamedTuple):
    grid: np.ndarray  # one GRID
    starts: np.ndarray  # cell c lists its obstacles from starts[2c], its lanes from starts[2c + 1]
    entries: np.ndarray
    edges: np.ndarray


def build_index(edges: np.ndarray, bounds: tuple[float, float, float, float]) -> Index:
    cell = _CELL
    while max(bounds[2] - bounds[0], bounds[3] - bounds[1]) > cell * _MOST_CELLS_A_SIDE:
        cell *= 2
    x, y = math.floor(bounds[0] / cell) * cell, math.floor(bounds[1] / cell) * cell
    columns, rows = int((bounds[2] - x) / cell) + 1, int((bounds[3] - y) / cell) + 1
    grid = np.array([(x, y, cell, columns, rows)], GRID)
    starts = np.zeros(2 * columns * rows + 2, np.int32)
    _list_edges(edges, grid, starts[2:], np.empty(0, ENTRY))
    np.cumsum(starts, out=starts)
    entries = np.empty(starts[-1], ENTRY)
    _list_edges(edges, grid, starts[1:], entries)  # moves each start to its list's end, which is the next one's start
    return Index(grid, starts, entries, edges)


@bare_kernel
def _list_edges(edges: np.ndarray, grids: np.ndarray, places: np.ndarray, entries: np.ndarray) -> None:
    """Advance `places` for each cell that an edge touches, and write the entries if there is room for them."""
    grid = grids[0]
    for number in range(len(edges)):
        edge = edges[number]
        x0, y0 = (edge.x0 - grid.x) / grid.cell, (edge.y0 - grid.y) / grid.cell
        x1, y1 = (edge.x1 - grid.x) / grid.cell, (edge.y1 - grid.y) / grid.cell
        if y0 > y1:
            x0, y0, x1, y1 = x1, y1, x0, y0
        for row in range(max(math.floor(y0 - _PAD), 0), min(math.floor(y1 + _PAD) + 1, grid.rows)):
            a, b = x0, x1
            if y1 - y0 > _PAD:
                a = x0 + (x1 - x0) * max((row - _PAD - y0) / (y1 - y0), 0.0)
                b = x0 + (x1 - x0) * min((row + 1 + _PAD - y0) / (y1 - y0), 1.0)
            first, last = math.floor(min(a, b) - _PAD), math.floor(max(a, b) + _PAD)
            for column in range(max(first, 0), min(last + 1, grid.columns)):
                slot = 2 * (row * grid.columns + column) + (edge.kind == LANE)
                if slot < len(places):
                    if len(entries):
                        entry = entries[places[slot]]
                        entry.x0, entry.y0, entry.x1, entry.y1, entry.edge = edge.x0, edge.y0, edge.x1, edge.y1, number
                    places[slot] += 1


@inner
def cast(
    index: Index, hits: np.ndarray, x: float, y: float, dx: float, dy: float, length: float, lanes: bool, stop: bool
) -> int:
    """Fill `hits` in order along a ray, and return their number, or -1 if they do not fit.

    With `stop`, the first building or wall is the last hit.
    """
    grid, starts, entries = index.grid[0], index.starts, index.entries
    column, row = math.floor((x - grid.x) / grid.cell), math.floor((y - grid.y) / grid.cell)
    per_x, per_y = 1 / max(abs(dx), 1e-12), 1 / max(abs(dy), 1e-12)
    next_x = abs(grid.x + (column + (dx >= 0)) * grid.cell - x) * per_x
    next_y = abs(grid.y + (row + (dy >= 0)) * grid.cell - y) * per_y
    count, entered = 0, 0.0
    while entered < length and 0 <= column < grid.columns and 0 <= row < grid.rows:
        left, slot, earlier = min(next_x, next_y, length), 2 * (row * grid.columns + column), count
        for place in range(starts[slot], starts[slot + 1 + lanes]):
            entry = entries[place]
            ax, ay, bx, by = entry.x0 - x, entry.y0 - y, entry.x1 - x, entry.y1 - y
            side_a, side_b = dx * ay - dy * ax, dx * by - dy * bx
            if (side_a > 0) != (side_b > 0):
                share = side_a / (side_a - side_b)
                u = dx * (ax + share * (bx - ax)) + dy * (ay + share * (by - ay))
                if entered <= u < left:
                    if count == len(hits):
                        return -1
                    at = count
                    while at > earlier and hits[at - 1].u > u:
                        hits[at] = hits[at - 1]
                        at -= 1
                    hit = hits[at]
                    hit.u, hit.share, hit.edge, hit.sign = u, share, entry.edge, 1 if side_a > 0 else -1
                    count += 1
        if stop:
            for at in range(earlier, count):
                if BUILDING <= index.edges[hits[at].edge].kind <= WALL:
                    return at + 1
        entered = left
        if next_x < next_y:
            next_x, column = next_x + grid.cell * per_x, column + (1 if dx >= 0 else -1)
        else:
            next_y, row = next_y + grid.cell * per_y, row + (1 if dy >= 0 else -1)
    return count
