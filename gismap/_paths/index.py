"""A square lattice that lists the edges in each cell, and the walk of a ray through it.

A ray visits its cells in order. In each it tests the listed edges eight at a time in single precision, leniently, and
only those that pass are intersected exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from gismap._jit import bare_kernel, inner
from gismap._paths.bands import COUNT, bits_below, if_greater, load
from gismap._paths.records import BUILDING, GRID, NO_ROOM, WALL

_MOST_CELLS_A_SIDE = 1024  # bounds the memory: over a wider area the cells grow
_PAD = 1e-3  # of a cell: an edge on a border is listed on both sides
_ROUNDING = 1e-5  # of a cell's area: more than single precision can lose in the first test
_X0, _Y0, _X1, _Y1 = range(4)  # the rows of a block: its edges' ends


class Index(NamedTuple):
    """A cell's edges are in blocks of eight, which a ray tests at once."""

    grid: np.ndarray  # one GRID
    starts: np.ndarray  # each cell's first block
    blocks: np.ndarray  # (n, 4, 8): in cells from the cell's corner, cut to about it; NaN for no edge
    numbers: np.ndarray  # (n, 8): the edge in each slot of a block
    edges: np.ndarray


def build_index(edges: np.ndarray, bounds: tuple[float, float, float, float], cell: float) -> Index:
    """For rays within the bounds. `cell` is a cell's side in m, if that does not make too many."""
    west, south, east, north = bounds
    while max(east - west, north - south) > cell * _MOST_CELLS_A_SIDE:
        cell *= 2
    x, y = math.floor(west / cell) * cell, math.floor(south / cell) * cell
    columns, rows = int((east - x) / cell) + 1, int((north - y) / cell) + 1
    grid = np.array([(columns, rows, x, y, cell)], GRID)

    counts = np.zeros(columns * rows, np.int64)
    _list_edges(edges, grid, counts, np.empty((0, 4, COUNT), np.float32), np.empty((0, COUNT), np.int32))
    starts = np.r_[0, np.cumsum((counts + COUNT - 1) // COUNT)]
    blocks = np.full((starts[-1], 4, COUNT), np.nan, np.float32)
    numbers = np.zeros((starts[-1], COUNT), np.int32)
    _list_edges(edges, grid, starts * COUNT, blocks, numbers)
    return Index(grid, starts.astype(np.int32), blocks, numbers, edges)


@bare_kernel
def _list_edges(
    edges: np.ndarray, grids: np.ndarray, next_slots: np.ndarray, blocks: np.ndarray, numbers: np.ndarray
) -> None:
    """Advance `next_slots` for each cell that an edge touches, and fill the blocks. With no blocks it only counts."""
    grid = grids[0]
    for number in range(len(edges)):
        edge = edges[number]
        x, y = (edge.x0 - grid.x) / grid.cell, (edge.y0 - grid.y) / grid.cell
        dx, dy = (edge.x1 - edge.x0) / grid.cell, (edge.y1 - edge.y0) / grid.cell
        for row in _cells(y, y + dy, grid.rows):
            start, end = _part_in_cell(y - row, dy, 0.0, 1.0)
            for column in _cells(x + start * dx, x + end * dx, grid.columns):
                block, slot = divmod(next_slots[row * grid.columns + column], COUNT)
                next_slots[row * grid.columns + column] += 1
                if len(blocks):
                    numbers[block, slot] = number
                    enters, leaves = _part_in_cell(x - column, dx, start, end)
                    for x_row, y_row, fraction in ((_X0, _Y0, enters), (_X1, _Y1, leaves)):
                        blocks[block, x_row, slot] = x - column + fraction * dx
                        blocks[block, y_row, slot] = y - row + fraction * dy


@inner
def _cells(a: float, b: float, count: int) -> range:
    """The rows or columns, out of `count`, between two coordinates that count in cells."""
    return range(max(math.floor(min(a, b) - _PAD), 0), min(math.floor(max(a, b) + _PAD) + 1, count))


@inner
def _part_in_cell(origin: float, step: float, start: float, end: float) -> tuple[float, float]:
    """The fractions between `start` and `end` for which origin + fraction * step is about 0 to 1."""
    if abs(step) < _PAD:
        return start, end
    a = (-2 * _PAD - origin) / step
    b = (1 + 2 * _PAD - origin) / step
    return max(min(a, b), start), min(max(a, b), end)


@inner
def cast(index: Index, hits: np.ndarray, x: float, y: float, dx: float, dy: float, length: float, stop: bool) -> int:
    """Fill `hits` in order along the ray from (x, y) in the unit direction (dx, dy). Returns their number, or NO_ROOM.

    With `stop`, the first building or wall is the last hit.
    """
    grid, starts, blocks, numbers, edges = index.grid[0], index.starts, index.blocks, index.numbers, index.edges
    cell_x, cell_y = (x - grid.x) / grid.cell, (y - grid.y) / grid.cell
    column, row = math.floor(cell_x), math.floor(cell_y)
    # In metres along the ray: from one column or row to the next, and from the start to the next of each.
    per_column, per_row = grid.cell / max(abs(dx), 1e-12), grid.cell / max(abs(dy), 1e-12)
    next_x, next_y = abs(column + (dx >= 0) - cell_x) * per_column, abs(row + (dy >= 0) - cell_y) * per_row
    eastward = 1 if dx >= 0 else -1
    northward = 1 if dy >= 0 else -1
    length_in_cells = length / grid.cell
    count = 0  # the hits that are confirmed
    listed = 0  # those, and the candidates after them
    confirmed_to = 0.0
    exit_u = 0.0  # where the ray leaves the cell
    while exit_u < length and 0 <= column < grid.columns and 0 <= row < grid.rows:
        exit_u = min(next_x, next_y, length)
        cell = row * grid.columns + column
        # The ray's start from the cell's corner, across the ray and along it.
        across = dx * (cell_y - row) - dy * (cell_x - column)
        along = dx * (cell_x - column) + dy * (cell_y - row)
        if listed + COUNT * (starts[cell + 1] - starts[cell]) >= len(hits):
            return NO_ROOM
        for block in range(starts[cell], starts[cell + 1]):
            x0, y0 = load(blocks[block, _X0]), load(blocks[block, _Y0])
            x1, y1 = load(blocks[block, _X1]), load(blocks[block, _Y1])
            u0, u1 = dx * x0 + dy * y0 - along, dx * x1 + dy * y1 - along
            # One bit for each edge of the block.
            straddles = bits_below((dx * y0 - dy * x0 - across) * (dx * y1 - dy * x1 - across), _ROUNDING)
            before_end = bits_below(if_greater(u0, u1, u1, u0), length_in_cells + _PAD)
            after_start = bits_below(-1 * if_greater(u0, u1, u0, u1), _PAD)
            candidates = straddles & before_end & after_start
            for slot in range(COUNT):  # without a branch, which the processor could not foresee
                hits[np.uint64(listed)].edge = numbers[np.uint64(block), slot]
                listed += (candidates >> slot) & 1
        if stop:
            earlier = count
            count = listed = _confirm(edges, hits, count, listed, (x, y, dx, dy), confirmed_to, exit_u)
            confirmed_to = exit_u
            for at in range(earlier, count):
                if BUILDING <= edges[hits[at].edge].kind <= WALL:
                    return at + 1
        # On to the next column or the next row, again without a branch.
        sideways = next_x < next_y
        column, row = column + sideways * eastward, row + (not sideways) * northward
        next_x, next_y = next_x + sideways * per_column, next_y + (not sideways) * per_row
    return count if stop else _confirm(edges, hits, 0, listed, (x, y, dx, dy), 0.0, length)


@inner
def _confirm(
    edges: np.ndarray,
    hits: np.ndarray,
    first: int,
    listed: int,
    ray: tuple[float, float, float, float],
    start: float,
    end: float,
) -> int:
    """Of the candidates from `first` on, keep those that the ray crosses from u = `start` to `end`: in order, and once.

    Returns the new number of hits.
    """
    x, y, dx, dy = ray
    count = first
    for at in range(first, listed):
        number = hits[at].edge
        edge = edges[np.uint64(number)]  # unsigned, or numba tests the index for being negative
        hit = hits[np.uint64(count)]
        ax, ay, bx, by = edge.x0 - x, edge.y0 - y, edge.x1 - x, edge.y1 - y
        side_a, side_b = dx * ay - dy * ax, dx * by - dy * bx  # how far each end lies to the left of the ray
        fraction = side_a / (side_a - side_b)
        u = dx * (ax + fraction * (bx - ax)) + dy * (ay + fraction * (by - ay))
        hit.u, hit.fraction, hit.edge, hit.sign = u, fraction, number, 2 * (side_a > 0) - 1
        count += ((side_a > 0) != (side_b > 0)) & (start <= u) & (u < end)

    # An insertion sort: the cells came in order, so the hits nearly are.
    kept = first
    for hit in hits[first:count]:
        u, fraction, number, sign = hit.u, hit.fraction, hit.edge, hit.sign
        at = kept
        while at > first and hits[at - 1].u >= u and hits[at - 1].edge != number:
            hits[at] = hits[at - 1]
            at -= 1
        if at > first and hits[at - 1].edge == number:  # listed in two cells: close the gap again
            for later in range(at, kept):
                hits[later] = hits[later + 1]
        else:
            hits[at].u, hits[at].fraction, hits[at].edge, hits[at].sign = u, fraction, number, sign
            kept += 1
    return kept
