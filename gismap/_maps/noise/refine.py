"""A map from fewer points: coarse cells first, then each finer cell from its four neighbours where those agree."""

from collections.abc import Callable, Iterator

import numpy as np

from gismap._maps.model import Levels
from gismap._scene.points import LATTICE_STEP, Lattice

_WIDEST = 40.0  # m between the cells that are always computed
_RIM = LATTICE_STEP // 2  # cells round the lattice that `busy` also covers
_SPREAD, _SPREAD_OF_PAIR = 8, 3  # in tolerances: how far apart four neighbours may be, and two on a square's border
Cells = tuple[np.ndarray, np.ndarray]  # rows and columns


def refine(lattice: Lattice, busy: np.ndarray, tolerance: float, compute: Callable[[Cells], Levels]) -> Levels:
    """The levels at the lattice's points. None is interpolated near a `busy` cell, where narrow beams start.

    A cell is computed unless the means of its two opposite pairs of neighbours agree within `tolerance`, in every map,
    and all four are within a few times that. No neighbour lies outside the cell's own square of the lattice, so tiles
    of any size agree.
    """
    shape, step = lattice.empty.shape, LATTICE_STEP
    while step > 1 and step * lattice.cell_size > _WIDEST:
        step //= 2
    rounds = list(_rounds(shape, step))
    wanted = np.zeros(shape, bool)
    wanted[lattice.row, lattice.column] = True
    for cells, neighbours, _ in reversed(rounds):
        wanted[tuple(axis[:, wanted[cells]] for axis in neighbours)] = True
    wanted &= ~lattice.empty
    busy_before = np.pad(busy.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
    levels: dict[str, np.ndarray] = {}
    flags = np.zeros(shape, np.uint8)

    def fill(cells: Cells) -> None:
        if len(cells[0]):
            computed = compute(cells)
            flags[cells] = computed.flags
            for name, values in computed.values.items():
                levels.setdefault(name, np.full(shape, np.nan))[cells] = values

    rows, columns = np.nonzero(wanted[::step, ::step])
    fill((rows * step, columns * step))
    for cells, neighbours, half in rounds:
        smooth = wanted[cells] & ~lattice.empty[neighbours].any(axis=0) & (np.ptp(flags[neighbours], axis=0) == 0)
        smooth &= _count_near(busy_before, cells, half) == 0
        one_pair = (neighbours[0][0] == neighbours[0][2]) & (neighbours[1][0] == neighbours[1][2])
        widest = tolerance * np.where(one_pair, _SPREAD_OF_PAIR, _SPREAD)
        for values in levels.values():
            a, b, c, d = four = values[neighbours]
            agree = (np.abs(a + b - c - d) < 2 * tolerance) & (np.ptp(four, axis=0) < widest)
            smooth &= agree | (np.isnan(four).all(axis=0) & (half == 1))
            values[cells] = np.where(wanted[cells], (a + b + c + d) / 4, np.nan)
        flags[cells] = flags[neighbours][0]
        direct = wanted[cells] & ~smooth
        fill((cells[0][direct], cells[1][direct]))
    own = lattice.row, lattice.column
    return Levels({name: values[own] for name, values in levels.items()}, flags[own])


def cells_touched(lattice: Lattice, ends: np.ndarray) -> np.ndarray:
    """A mask of the cells that lines (n, 2 ends, x and y) pass through, with a rim round the lattice."""
    ends = (ends - (lattice.x[0], lattice.y[0])) / (lattice.cell_size, -lattice.cell_size) + _RIM
    size = np.array(lattice.empty.shape[::-1]) + 2 * _RIM
    ends = ends[((ends.max(axis=1) > -1) & (ends.min(axis=1) < size)).all(axis=1)]
    counts = (2 * np.abs(ends[:, 1] - ends[:, 0]).max(axis=1)).astype(int) + 2
    line = np.repeat(np.arange(len(ends)), counts)
    share = (np.arange(len(line)) - (counts.cumsum() - counts)[line]) / (counts[line] - 1)
    cells = np.floor(ends[line, 0] + share[:, None] * (ends[line, 1] - ends[line, 0]) + 0.5001).astype(int)
    columns, rows = cells[((cells >= 0) & (cells < size)).all(axis=1)].T
    touched = np.zeros(size[::-1], bool)
    touched[rows, columns] = True
    return touched


def _rounds(shape: tuple[int, ...], step: int) -> Iterator[tuple[Cells, Cells, int]]:
    """Coarse to fine: the new cells, their neighbours (4, n) as two opposite pairs, and how far those are."""
    rows, columns = np.indices(shape)
    while step > 1:
        half = step // 2
        on_row, on_column = rows % step == half, columns % step == half
        row, column = np.nonzero(on_row & on_column)
        yield (row, column), (row + half * np.c_[[-1, 1, -1, 1]], column + half * np.c_[[-1, 1, 1, -1]]), half
        row, column = np.nonzero((on_row & (columns % step == 0)) | (on_column & (rows % step == 0)))
        down = np.where(column % LATTICE_STEP == 0, np.c_[[-1, 1, -1, 1]], np.c_[[-1, 1, 0, 0]]) * (
            row % LATTICE_STEP != 0
        )
        across = np.where(row % LATTICE_STEP == 0, np.c_[[-1, 1, -1, 1]], np.c_[[0, 0, -1, 1]]) * (
            column % LATTICE_STEP != 0
        )
        yield (row, column), (row + half * down, column + half * across), half
        step = half


def _count_near(before: np.ndarray, cells: Cells, reach: int) -> np.ndarray:
    """From a table of sums: how many marked cells lie in the square round each cell."""
    (top, left), (bottom, right) = np.add(cells, _RIM - reach), np.add(cells, _RIM + reach + 1)
    return before[bottom, right] - before[top, right] - before[bottom, left] + before[top, left]
