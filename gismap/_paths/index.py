"""A square lattice that lists the edges in each cell, and the walk of a ray through it."""

import math
from typing import NamedTuple

import numpy as np

from gismap._jit import bare_kernel, inner
from gismap._paths.bands import COUNT, bits_below, if_greater, load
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
    grid, starts, blocks, numbers, edges = index.grid[0], index.starts, index.blocks, index.numbers, index.edges
    cell_x, cell_y = (x - grid.x) / grid.cell, (y - grid.y) / grid.cell
    column, row = math.floor(cell_x), math.floor(cell_y)
    per_column, per_row = grid.cell / max(abs(dx), 1e-12), grid.cell / max(abs(dy), 1e-12)
    next_x, next_y = abs(column + (dx >= 0) - cell_x) * per_column, abs(row + (dy >= 0) - cell_y) * per_row
    eastward, northward = 1 if dx >= 0 else -1, 1 if dy >= 0 else -1
    count, listed, settled, reach, left = 0, 0, 0.0, length / grid.cell, 0.0
    while left < length and 0 <= column < grid.columns and 0 <= row < grid.rows:
        left, cell = min(next_x, next_y, length), row * grid.columns + column
        offset, start = dx * (cell_y - row) - dy * (cell_x - column), dx * (cell_x - column) + dy * (cell_y - row)
        if listed + COUNT * (starts[cell + 1] - starts[cell]) >= len(hits):
            return -1
        for block in range(starts[cell], starts[cell + 1]):
            x0, y0, x1, y1 = (
                load(blocks[block, 0]),
                load(blocks[block, 1]),
                load(blocks[block, 2]),
                load(blocks[block, 3]),
            )
            u0, u1 = dx * x0 + dy * y0 - start, dx * x1 + dy * y1 - start
            near = bits_below((dx * y0 - dy * x0 - offset) * (dx * y1 - dy * x1 - offset), _ROUNDING)
            near &= bits_below(if_greater(u0, u1, u1, u0), reach + _PAD) & bits_below(
                -1 * if_greater(u0, u1, u0, u1), _PAD
            )
            for slot in range(COUNT):  # without a branch, which the processor could not foresee
                hits[np.uint64(listed)].edge = numbers[np.uint64(block), slot]
                listed += (near >> slot) & 1
        if stop:
            earlier, count = count, _settle(edges, hits, count, listed, (x, y, dx, dy), settled, left)
            listed, settled = count, left
            for at in range(earlier, count):
                if BUILDING <= edges[hits[at].edge].kind <= WALL:
                    return at + 1
        across = next_x < next_y
        column, row = column + across * eastward, row + (not across) * northward
        next_x, next_y = next_x + across * per_column, next_y + (not across) * per_row
    return count if stop else _settle(edges, hits, 0, listed, (x, y, dx, dy), 0.0, length)


@inner
def _settle(
    edges: np.ndarray,
    hits: np.ndarray,
    first: int,
    listed: int,
    ray: tuple[float, float, float, float],
    start: float,
    end: float,
) -> int:
    """Of the edges listed from `first` on, keep those that the ray truly crosses in this range: in order, and once."""
    (x, y, dx, dy), count = ray, first
    for at in range(first, listed):
        number = hits[at].edge
        edge, hit = edges[np.uint64(number)], hits[np.uint64(count)]
        ax, ay, bx, by = edge.x0 - x, edge.y0 - y, edge.x1 - x, edge.y1 - y
        side_a, side_b = dx * ay - dy * ax, dx * by - dy * bx
        share = side_a / (side_a - side_b)
        u = dx * (ax + share * (bx - ax)) + dy * (ay + share * (by - ay))
        hit.u, hit.share, hit.edge, hit.sign = u, share, number, 2 * (side_a > 0) - 1
        count += ((side_a > 0) != (side_b > 0)) & (start <= u) & (u < end)
    kept = first
    for hit in hits[first:count]:
        u, share, number, sign, at = hit.u, hit.share, hit.edge, hit.sign, kept
        while at > first and hits[at - 1].u >= u and hits[at - 1].edge != number:
            hits[at] = hits[at - 1]
            at -= 1
        if at > first and hits[at - 1].edge == number:  # listed in two cells: close the gap again
            for later in range(at, kept):
                hits[later] = hits[later + 1]
        else:
            hits[at].u, hits[at].share, hits[at].edge, hits[at].sign, kept = u, share, number, sign, kept + 1
    return kept
