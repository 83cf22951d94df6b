"""A square lattice that lists the edges in each cell, and the walk of a ray through it."""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from gismap._jit import bare_kernel, inner
from gismap._paths.bands import COUNT, bits_below, load
from gismap._paths.records import BUILDING, GRID, WALL

_MOST_CELLS_A_SIDE = 1024
_PAD = 1e-3  # of a cell: an edge on a border is listed on both sides
_ROUNDING = 1e-5  # of a cell's area: more than single precision can lose in the first test


class Index(NamedTuple):
    """A cell's edges are in blocks of eight, which a ray tests at once in single precision."""

    grid: np.ndarray  # one GRID
    starts: np.ndarray  # each cell's first block
    blocks: np.ndarray  # (n, 4, 8): x0, y0, x1, y1 from the cell's corner, cut to about the cell; NaN for no edge
    numbers: np.ndarray  # (n, 8)
    edges: np.ndarray


def build_index(edges: np.ndarray, bounds: tuple[float, float, float, float], cell: float) -> Index:
    while max(bounds[2] - bounds[0], bounds[3] - bounds[1]) > cell * _MOST_CELLS_A_SIDE:
        cell *= 2
    x, y = math.floor(bounds[0] / cell) * cell, math.floor(bounds[1] / cell) * cell
    columns, rows = int((bounds[2] - x) / cell) + 1, int((bounds[3] - y) / cell) + 1
    grid, counts = np.array([(columns, rows, x, y, cell)], GRID), np.zeros(columns * rows, np.int64)
    _list_edges(edges, grid, counts, np.empty((0, 4, COUNT), np.float32), np.empty((0, COUNT), np.int32))
    starts = np.r_[0, np.cumsum(-(-counts // COUNT))]
    blocks, numbers = np.full((starts[-1], 4, COUNT), np.nan, np.float32), np.zeros((starts[-1], COUNT), np.int32)
    _list_edges(edges, grid, starts * COUNT, blocks, numbers)
    return Index(grid, starts.astype(np.int32), blocks, numbers, edges)


@bare_kernel
def _list_edges(
    edges: np.ndarray, grids: np.ndarray, places: np.ndarray, blocks: np.ndarray, numbers: np.ndarray
) -> None:
    """Advance `places` for each cell that an edge touches, and fill the blocks if there are any."""
    grid = grids[0]
    for number in range(len(edges)):
        edge = edges[number]
        x, y = (edge.x0 - grid.x) / grid.cell, (edge.y0 - grid.y) / grid.cell
        dx, dy = (edge.x1 - edge.x0) / grid.cell, (edge.y1 - edge.y0) / grid.cell
        for row in _cells(y, y + dy, grid.rows):
            start, end = _within(y - row, dy, 0.0, 1.0)
            for column in _cells(x + start * dx, x + end * dx, grid.columns):
                block, slot = divmod(places[row * grid.columns + column], COUNT)
                places[row * grid.columns + column] += 1
                if len(blocks):
                    numbers[block, slot] = number
                    for at, share in enumerate(_within(x - column, dx, start, end)):
                        blocks[block, 2 * at, slot] = x - column + share * dx
                        blocks[block, 2 * at + 1, slot] = y - row + share * dy


@inner
def _cells(a: float, b: float, count: int) -> range:
    return range(max(math.floor(min(a, b) - _PAD), 0), min(math.floor(max(a, b) + _PAD) + 1, count))


@inner
def _within(place: float, step: float, start: float, end: float) -> tuple[float, float]:
    """The part of start to end for which place + share * step is about 0 to 1."""
    if abs(step) < _PAD:
        return start, end
    a, b = (-2 * _PAD - place) / step, (1 + 2 * _PAD - place) / step
    return max(min(a, b), start), min(max(a, b), end)


@inner
def cast(index: Index, hits: np.ndarray, x: float, y: float, dx: float, dy: float, length: float, stop: bool) -> int:
    """Fill `hits` in order along a ray, and return their number, or -1 if they do not fit.

    With `stop`, the first building or wall is the last hit.
    """
    grid, starts, blocks, edges = index.grid[0], index.starts, index.blocks, index.edges
    cell_x, cell_y = (x - grid.x) / grid.cell, (y - grid.y) / grid.cell
    column, row = math.floor(cell_x), math.floor(cell_y)
    per_column, per_row = grid.cell / max(abs(dx), 1e-12), grid.cell / max(abs(dy), 1e-12)
    next_x, next_y = abs(column + (dx >= 0) - cell_x) * per_column, abs(row + (dy >= 0) - cell_y) * per_row
    eastward, northward = 1 if dx >= 0 else -1, 1 if dy >= 0 else -1
    count, entered = 0, 0.0
    while entered < length and 0 <= column < grid.columns and 0 <= row < grid.rows:
        left, cell, earlier = min(next_x, next_y, length), row * grid.columns + column, count
        offset = dx * (cell_y - row) - dy * (cell_x - column)
        for block in range(starts[cell], starts[cell + 1]):
            if count + COUNT > len(hits):
                return -1
            ends = blocks[block]
            sides = (dx * load(ends[1]) - dy * load(ends[0]) - offset) * (
                dx * load(ends[3]) - dy * load(ends[2]) - offset
            )
            waiting = bits_below(sides, _ROUNDING)
            while waiting:
                number, waiting = index.numbers[block, trailing_zeros(waiting)], waiting & (waiting - 1)
                edge, hit = edges[number], hits[count]
                ax, ay, bx, by = edge.x0 - x, edge.y0 - y, edge.x1 - x, edge.y1 - y
                side_a, side_b = dx * ay - dy * ax, dx * by - dy * bx
                share = side_a / (side_a - side_b)
                u = dx * (ax + share * (bx - ax)) + dy * (ay + share * (by - ay))
                hit.u, hit.share, hit.edge, hit.sign = u, share, number, 2 * (side_a > 0) - 1
                count += ((side_a > 0) != (side_b > 0)) & (entered <= u) & (u < left)
        for at in range(earlier + 1, count):
            u, share, number, sign = hits[at].u, hits[at].share, hits[at].edge, hits[at].sign
            while at > earlier and hits[at - 1].u > u:
                hits[at] = hits[at - 1]
                at -= 1
            hits[at].u, hits[at].share, hits[at].edge, hits[at].sign = u, share, number, sign
        if stop:
            for at in range(earlier, count):
                if BUILDING <= edges[hits[at].edge].kind <= WALL:
                    return at + 1
        across, entered = next_x < next_y, left
        column, row = column + across * eastward, row + (not across) * northward
        next_x, next_y = next_x + across * per_column, next_y + (not across) * per_row
    return count
