"""A map from fewer points: coarse cells first, then each finer cell from its four neighbours where those agree.

The spacing is halved round by round, as in the diamond-square scheme: first the centres of the squares, from their
corners, and then the middles of their sides. A cell that cannot be interpolated is computed.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gismap._maps.model import Flag, Levels
from gismap._scene.points import LATTICE_STEP, Lattice

# Tuned on Lorient, for the errors in docs/methods/performance.md.
_WIDEST = 40.0  # m between the cells that are always computed
_SPREAD = 8  # in tolerances: how far apart four neighbours may be
_SPREAD_OF_PAIR = 3  # and two, on the border of one of the lattice's squares, where no second pair checks them

_SPREADING = np.uint8(Flag.CUT_OFF)  # a flag that tells of no change in the level: a cell has it if a neighbour does

_RIM = LATTICE_STEP // 2  # cells round the lattice that `occupied` also covers

# The steps to four neighbours, as a column for each axis. The first two are opposite each other, and so are the others.
_BOTH_PAIRS = np.c_[[-1, 1, -1, 1]]
_BOTH_PAIRS_CROSSED = np.c_[[-1, 1, 1, -1]]
_FIRST_PAIR = np.c_[[-1, 1, 0, 0]]
_SECOND_PAIR = np.c_[[0, 0, -1, 1]]


class Cells(NamedTuple):
    """An index into a map."""

    rows: np.ndarray
    columns: np.ndarray


class _Round(NamedTuple):
    cells: Cells  # (n,): those that are new
    neighbours: Cells  # (4, n): two opposite pairs, or the same pair twice
    spacing: int  # in rows or columns, from a cell to its neighbours


def refine(lattice: Lattice, occupied: np.ndarray, tolerance: float, compute: Callable[[Cells], Levels]) -> Levels:
    """The levels at the lattice's points. None is interpolated near an `occupied` cell, where narrow beams start.

    A cell is computed unless the means of its two opposite pairs of neighbours agree within `tolerance` dB, in every
    map, and all four are within a few times that and have the same flags. No neighbour lies outside the cell's own
    square of the lattice, so tiles of any size agree.
    """
    shape = lattice.empty.shape
    step = LATTICE_STEP
    while step > 1 and step * lattice.cell_size > _WIDEST:
        step //= 2
    rounds = list(_rounds(shape, step))
    needed = _needed_cells(lattice, rounds)
    occupied_sums = np.pad(occupied.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    levels: dict[str, np.ndarray] = {}
    flags = np.zeros(shape, np.uint8)

    def fill(cells: Cells) -> None:
        if len(cells.rows):
            computed = compute(cells)
            flags[cells] = computed.flags
            for name, values in computed.values.items():
                levels.setdefault(name, np.full(shape, np.nan))[cells] = values

    rows, columns = np.nonzero(needed[::step, ::step])
    fill(Cells(rows * step, columns * step))
    for cells, neighbours, spacing in rounds:
        smooth = needed[cells] & ~lattice.empty[neighbours].any(axis=0)
        smooth &= np.ptp(flags[neighbours] & ~_SPREADING, axis=0) == 0
        smooth &= _count_near(occupied_sums, cells, spacing) == 0
        one_pair = (neighbours.rows[0] == neighbours.rows[2]) & (neighbours.columns[0] == neighbours.columns[2])
        widest_spread = tolerance * np.where(one_pair, _SPREAD_OF_PAIR, _SPREAD)
        for values in levels.values():
            a, b, c, d = four = values[neighbours]
            agree = (np.abs(a + b - c - d) < 2 * tolerance) & (np.ptp(four, axis=0) < widest_spread)
            amid_silence = np.isnan(four).all(axis=0) & (spacing == 1)
            smooth &= agree | amid_silence
            values[cells] = np.where(needed[cells], (a + b + c + d) / 4, np.nan)
        flags[cells] = np.bitwise_or.reduce(flags[neighbours])
        rough = needed[cells] & ~smooth
        fill(Cells(cells.rows[rough], cells.columns[rough]))
    own = Cells(lattice.row, lattice.column)
    return Levels({name: values[own] for name, values in levels.items()}, flags[own])


def cells_touched(lattice: Lattice, ends: np.ndarray) -> np.ndarray:
    """A mask of the cells that lines (n, 2 ends, x and y) pass through, with a rim round the lattice."""
    ends = (ends - (lattice.x[0], lattice.y[0])) / (lattice.cell_size, -lattice.cell_size) + _RIM  # as column and row
    size = np.array(lattice.empty.shape[::-1]) + 2 * _RIM
    ends = ends[((ends.max(axis=1) > -1) & (ends.min(axis=1) < size)).all(axis=1)]
    start, step = ends[:, 0], ends[:, 1] - ends[:, 0]
    # Points along each line, at most half a cell apart.
    counts = (2 * np.abs(step).max(axis=1)).astype(int) + 2
    line = np.repeat(np.arange(len(ends)), counts)
    fraction = (np.arange(len(line)) - (counts.cumsum() - counts)[line]) / (counts[line] - 1)
    # A little over a half, so that a line on the border between two cells falls alike in every tile.
    cells = np.floor(start[line] + fraction[:, None] * step[line] + 0.5001).astype(int)
    columns, rows = cells[((cells >= 0) & (cells < size)).all(axis=1)].T
    touched = np.zeros(size[::-1], bool)
    touched[rows, columns] = True
    return touched


def _rounds(shape: tuple[int, ...], step: int) -> Iterator[_Round]:
    """From cells that are `step` apart down to all of them."""
    rows, columns = np.indices(shape)
    while step > 1:
        half = step // 2
        mid_row, mid_column = rows % step == half, columns % step == half
        row, column = np.nonzero(mid_row & mid_column)
        yield _Round(Cells(row, column), Cells(row + half * _BOTH_PAIRS, column + half * _BOTH_PAIRS_CROSSED), half)

        # A cell on the border of one of the lattice's squares has only its two neighbours along that border.
        row, column = np.nonzero((mid_row & (columns % step == 0)) | (mid_column & (rows % step == 0)))
        on_border_row, on_border_column = row % LATTICE_STEP == 0, column % LATTICE_STEP == 0
        down = np.select([on_border_row, on_border_column], [0, _BOTH_PAIRS], _FIRST_PAIR)
        across = np.select([on_border_column, on_border_row], [0, _BOTH_PAIRS], _SECOND_PAIR)
        yield _Round(Cells(row, column), Cells(row + half * down, column + half * across), half)
        step = half


def _needed_cells(lattice: Lattice, rounds: list[_Round]) -> np.ndarray:
    """A mask of the lattice's own points, and of the neighbours that they lean on, directly or not."""
    needed = np.zeros(lattice.empty.shape, bool)
    needed[lattice.row, lattice.column] = True
    for cells, neighbours, _ in reversed(rounds):
        these = needed[cells]
        needed[neighbours.rows[:, these], neighbours.columns[:, these]] = True
    return needed & ~lattice.empty


def _count_near(sums: np.ndarray, cells: Cells, reach: int) -> np.ndarray:
    """From a summed-area table of marked cells: how many lie in the square round each cell."""
    top, left = np.add(cells, _RIM - reach)
    bottom, right = np.add(cells, _RIM + reach + 1)
    return sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left]
