"""The layout of a section's table, and the kernels that read it.

A table holds insertion losses in steps of 0.01 dB. A row is a pair of points, one left and one right of the wall; by
reciprocity it does not matter which is the source. A ray at an angle to the wall's normal reads the section at the
frequency f cos(angle), so one spectrum in half-octave steps serves all eight octaves at every angle. The last row
holds, in cm, the outline's left end, right end and top, and then the heights of the points.
"""

import math
from typing import NamedTuple

import numpy as np

from gismap._jit import inner

# The points' distances from the outline, and their heights, in m: closest where the loss changes fastest.
GAPS = np.array([0.1, 0.3, 0.6, 1, 1.5, 2.25, 3.3, 5, 7.5, 11, 17, 25, 38, 57, 85, 130, 200, 350, 700])
# Both methods' road sources (0 and 0.05 m) and both usual receivers (1.2 and 4 m) need no interpolation in height.
HEIGHTS = np.array([0, 0.05, 0.15, 0.3, 0.5, 0.8, 1.2, 1.8, 2.7, 4, 6, 9, 13.5, 20, 30, 45, 68, 100])
LEVELS = len(HEIGHTS) + 5  # each table adds heights near its wall's top, where the loss changes fastest
COSINES = np.r_[0, 2 ** np.linspace(-4, 0, 9)]  # along the wall the loss is nil, and has no column
ANGLES = len(COSINES) - 1
CENTRES = 62.5 * 2 ** (np.arange(1 - ANGLES, 15) / 2)  # Hz; their columns follow the road spectrum's one for each angle
COLUMNS = ANGLES + len(CENTRES)
POINTS = len(GAPS) * LEVELS  # on each side
ROWS = POINTS**2 + 1
STEP = 0.01  # the unit of a table's whole numbers, in dB or in m
NO_TABLES = np.zeros((0, ROWS, COLUMNS), dtype=np.int16)

_OUTLINE_ROW = ROWS - 1
_LEFT_END, _RIGHT_END, _TOP, _FIRST_HEIGHT = range(4)  # its columns
_OCTAVES = 8


class _Cell(NamedTuple):
    """Where a pair of points lies in a table: a cell with four axes, and the fraction of the way along each."""

    row: int  # of the cell's first corner; -1 outside the table
    left_gap: float
    left_height: float
    right_gap: float
    right_height: float
    cosine: float  # of the angle in space between the path over the top and the section's plane


class _Weights(NamedTuple):
    """Of the four pairs of gaps round a point, left then right."""

    near_near: float
    near_far: float
    far_near: float
    far_far: float


@inner
def road_loss(
    tables: np.ndarray,
    which: int,
    source_offset: float,
    source_height: float,
    receiver_offset: float,
    receiver_height: float,
    cosine: float,
) -> float:
    """The insertion loss of table `which` for the A-weighted road spectrum, dB; NaN outside the table.

    Offsets are at right angles to the wall's line, negative on its left. `cosine` is that of the angle in plan between
    the ray and the wall's normal.
    """
    cell = _locate(tables, which, source_offset, source_height, receiver_offset, receiver_height, cosine)
    if cell.row < 0:
        return np.nan
    column, upper, lower = _columns(cell.cosine)
    total = 0.0
    for left in range(1 + (cell.left_height > 0)):
        for right in range(1 + (cell.right_height > 0)):
            row, weights = _gaps_round(cell, left, right)
            total += upper * _blend(tables, which, row, weights, column)
            total += lower * _blend(tables, which, row, weights, max(column - 1, 0))
    return STEP * total


@inner
def octave_losses(
    tables: np.ndarray,
    which: int,
    source_offset: float,
    source_height: float,
    receiver_offset: float,
    receiver_height: float,
    cosine: float,
    out: np.ndarray,
) -> bool:
    """As `road_loss`, for the octaves 63 to 8000 Hz, into `out`. Outside the table: False, and `out` is untouched."""
    cell = _locate(tables, which, source_offset, source_height, receiver_offset, receiver_height, cosine)
    if cell.row < 0:
        return False
    slanted = cell.cosine
    octaves_down = 0
    while slanted < COSINES[1] and octaves_down < _OCTAVES:  # half the cosine reads the octave below
        slanted = 2 * slanted
        octaves_down += 1
    column, upper, lower = _columns(slanted)
    for band in range(_OCTAVES):
        out[band] = 0.0
    for left in range(1 + (cell.left_height > 0)):
        for right in range(1 + (cell.right_height > 0)):
            row, weights = _gaps_round(cell, left, right)
            for band in range(_OCTAVES):
                at = ANGLES + column + 2 * max(band - octaves_down, 0)  # the loss is nil by the lowest column's 4 Hz
                above, below = _blend(tables, which, row, weights, at), _blend(tables, which, row, weights, at - 1)
                out[band] += STEP * (upper * above + lower * below)
    return True


@inner
def section_height(tables: np.ndarray, which: int) -> float:
    """The height of the wall that table `which` was solved for, m."""
    return STEP * tables[which, _OUTLINE_ROW, _TOP]


@inner
def _locate(
    tables: np.ndarray, which: int, left: float, left_height: float, right: float, right_height: float, cosine: float
) -> _Cell:
    """For two points by offset and height, in either order, and the cosine in plan."""
    if left > right:
        left, right = right, left
        left_height, right_height = right_height, left_height
    left_gap = STEP * tables[which, _OUTLINE_ROW, _LEFT_END] - left
    right_gap = right - STEP * tables[which, _OUTLINE_ROW, _RIGHT_END]
    if not (left_gap >= 0 and right_gap >= 0 and 0 <= left_height <= HEIGHTS[-1] and 0 <= right_height <= HEIGHTS[-1]):
        return _Cell(-1, 0.0, 0.0, 0.0, 0.0, 0.0)
    top = section_height(tables, which)
    over = math.sqrt(left**2 + (top - left_height) ** 2) + math.sqrt(right**2 + (top - right_height) ** 2)
    across = over * abs(cosine)
    slanted = across / math.sqrt(across**2 + (right - left) ** 2 * max(1 - cosine**2, 0.0) + 1e-300)

    # From the last gap outward only the direction matters, so a farther point is drawn in along its line to the foot.
    heights = tables[which, _OUTLINE_ROW, _FIRST_HEIGHT : _FIRST_HEIGHT + LEVELS]
    left_column, left_out = _interval(GAPS, left_gap)
    left_level, left_up = _interval(heights, left_height / STEP * GAPS[-1] / max(left_gap, GAPS[-1]))
    right_column, right_out = _interval(GAPS, right_gap)
    right_level, right_up = _interval(heights, right_height / STEP * GAPS[-1] / max(right_gap, GAPS[-1]))
    row = (left_column * LEVELS + left_level) * POINTS + right_column * LEVELS + right_level
    return _Cell(row, left_out, left_up, right_out, right_up, slanted)


@inner
def _interval(axis: np.ndarray, value: float) -> tuple[int, float]:
    """The interval that holds the value, and how far along it lies, held to 0 to 1."""
    index = 0
    while index < len(axis) - 2 and axis[index + 1] <= value + 1e-9:  # successive paths stop alike, so this is quick
        index += 1
    fraction = (value - axis[index]) / (axis[index + 1] - axis[index])
    return index, min(fraction, 1.0) if fraction > 1e-6 else 0.0


@inner
def _columns(cosine: float) -> tuple[int, float, float]:
    """The column of the next greater cosine, its weight, and the weight of the column before."""
    column, fraction = _interval(COSINES, cosine)
    if column == 0:  # a wall much lower than the wave is long: the loss goes as the square of the frequency
        return 0, fraction**2, 0.0
    return column, fraction, 1 - fraction


@inner
def _gaps_round(cell: _Cell, left: int, right: int) -> tuple[int, _Weights]:
    """At the lower (0) or upper (1) height on each side: the first row of the four pairs of gaps, and their weights."""
    left_weight = cell.left_height if left else 1 - cell.left_height
    right_weight = cell.right_height if right else 1 - cell.right_height
    weight = left_weight * right_weight
    near, far = weight * (1 - cell.left_gap), weight * cell.left_gap
    out = cell.right_gap
    return cell.row + left * POINTS + right, _Weights(near * (1 - out), near * out, far * (1 - out), far * out)


@inner
def _blend(tables: np.ndarray, which: int, row: int, weights: _Weights, column: int) -> float:
    table, at = np.uint64(which), np.uint64(column)  # unsigned, or numba tests each index for being negative
    return (
        weights.near_near * tables[table, np.uint64(row), at]
        + weights.near_far * tables[table, np.uint64(row + LEVELS), at]
        + weights.far_near * tables[table, np.uint64(row + LEVELS * POINTS), at]
        + weights.far_far * tables[table, np.uint64(row + LEVELS * POINTS + LEVELS), at]
    )
