"""The layout of a section's table, and the kernels that read it.

A table holds insertion losses in steps of 0.01 dB. A row is a pair of points, one left and one right of the wall; by
reciprocity it does not matter which is the source. A ray at an angle to the wall's normal reads the section at the
frequency f cos(angle), so one spectrum in half-octave steps serves all eight octaves at every angle. The last row
holds, in cm, the outline's left end, right end and top, and then the heights of the points.
"""

import math

import numpy as np

from gismap._jit import inner

GAPS = np.array(
    [0.1, 0.3, 0.6, 1, 1.5, 2.25, 3.3, 5, 7.5, 11, 17, 25, 38, 57, 85, 130, 200, 350, 700]
)  # to the outline
# Both methods' road sources (0 and 0.05 m) and both usual receivers (1.2 and 4 m) need no interpolation in height.
HEIGHTS = np.array([0, 0.05, 0.15, 0.3, 0.5, 0.8, 1.2, 1.8, 2.7, 4, 6, 9, 13.5, 20, 30, 45, 68, 100])
LEVELS = len(HEIGHTS) + 5  # each table adds heights near its wall's top, where the loss changes fastest
COSINES = np.r_[0, 2 ** np.linspace(-4, 0, 9)]  # along the wall the loss is nil, and has no column
ANGLES = len(COSINES) - 1
CENTRES = 62.5 * 2 ** (np.arange(1 - ANGLES, 15) / 2)  # Hz; their columns follow the road spectrum's one for each angle
COLUMNS = ANGLES + len(CENTRES)
POINTS = len(GAPS) * LEVELS
ROWS = POINTS**2 + 1
STEP = 0.01
NO_TABLES = np.zeros((0, ROWS, COLUMNS), dtype=np.int16)

Place = tuple[int, float, float, float, float, float]
Weights = tuple[float, float, float, float]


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
    """The insertion loss for the A-weighted road spectrum, dB; NaN outside the table.

    Offsets are at right angles to the wall's line, negative on its left. `cosine` is that of the angle in plan between
    the ray and the wall's normal.
    """
    place = _locate(tables, which, source_offset, source_height, receiver_offset, receiver_height, cosine)
    if place[0] < 0:
        return np.nan
    column, upper, lower = _columns(place[5])
    total = 0.0
    for left in range(1 + (place[2] > 0)):
        for right in range(1 + (place[4] > 0)):
            row, weights = _square(place, left, right)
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
    place = _locate(tables, which, source_offset, source_height, receiver_offset, receiver_height, cosine)
    if place[0] < 0:
        return False
    slanted, octaves_down = place[5], 0
    while slanted < COSINES[1] and octaves_down < 8:  # half the cosine reads the octave below
        slanted, octaves_down = 2 * slanted, octaves_down + 1
    column, upper, lower = _columns(slanted)
    for band in range(8):
        out[band] = 0.0
    for left in range(1 + (place[2] > 0)):
        for right in range(1 + (place[4] > 0)):
            row, weights = _square(place, left, right)
            for band in range(8):
                at = ANGLES + column + 2 * max(band - octaves_down, 0)  # the loss is nil by the lowest column's 4 Hz
                above, below = _blend(tables, which, row, weights, at), _blend(tables, which, row, weights, at - 1)
                out[band] += STEP * (upper * above + lower * below)
    return True


@inner
def section_height(tables: np.ndarray, which: int) -> float:
    return STEP * tables[which, ROWS - 1, 2]


@inner
def _locate(
    tables: np.ndarray, which: int, left: float, left_height: float, right: float, right_height: float, cosine: float
) -> Place:
    """The first row of the cell (-1 outside the table), the shares along its four axes, and the cosine in space."""
    if left > right:
        left, left_height, right, right_height = right, right_height, left, left_height
    left_gap = STEP * tables[which, ROWS - 1, 0] - left
    right_gap = right - STEP * tables[which, ROWS - 1, 1]
    if not (left_gap >= 0 and right_gap >= 0 and 0 <= left_height <= HEIGHTS[-1] and 0 <= right_height <= HEIGHTS[-1]):
        return -1, 0.0, 0.0, 0.0, 0.0, 0.0
    top = section_height(tables, which)
    over = math.sqrt(left**2 + (top - left_height) ** 2) + math.sqrt(right**2 + (top - right_height) ** 2)
    across = over * abs(cosine)
    slanted = across / math.sqrt(across**2 + (right - left) ** 2 * max(1 - cosine**2, 0.0) + 1e-300)

    # From the last distance outward only the direction matters.
    heights = tables[which, ROWS - 1, 3 : 3 + LEVELS]
    i, a = _interval(GAPS, left_gap)
    j, b = _interval(heights, left_height / STEP * GAPS[-1] / max(left_gap, GAPS[-1]))
    m, c = _interval(GAPS, right_gap)
    n, d = _interval(heights, right_height / STEP * GAPS[-1] / max(right_gap, GAPS[-1]))
    return (i * LEVELS + j) * POINTS + m * LEVELS + n, a, b, c, d, slanted


@inner
def _interval(axis: np.ndarray, value: float) -> tuple[int, float]:
    """The interval that holds the value, and how far along it lies, held to 0 to 1."""
    index = 0
    while index < len(axis) - 2 and axis[index + 1] <= value + 1e-9:  # paths in a row end this alike, so it is quick
        index += 1
    share = (value - axis[index]) / (axis[index + 1] - axis[index])
    return index, min(share, 1.0) if share > 1e-6 else 0.0


@inner
def _columns(cosine: float) -> tuple[int, float, float]:
    """The column of the next greater cosine, its weight, and the weight of the column before."""
    column, share = _interval(COSINES, cosine)
    if column == 0:  # a wall much lower than the wave is long: the loss goes as the square of the frequency
        return 0, share**2, 0.0
    return column, share, 1 - share


@inner
def _square(place: Place, left: int, right: int) -> tuple[int, Weights]:
    """At the lower (0) or upper (1) height on each side: the first row of the four distances, and their weights."""
    row, a, b, c, d, _ = place
    weight = (b if left else 1 - b) * (d if right else 1 - d)
    near, far = weight * (1 - a), weight * a
    return row + left * POINTS + right, (near * (1 - c), near * c, far * (1 - c), far * c)


@inner
def _blend(tables: np.ndarray, which: int, row: int, weights: Weights, column: int) -> float:
    table, at = np.uint64(which), np.uint64(column)  # unsigned, or numba tests each index for being negative
    return (
        weights[0] * tables[table, np.uint64(row), at]
        + weights[1] * tables[table, np.uint64(row + LEVELS), at]
        + weights[2] * tables[table, np.uint64(row + LEVELS * POINTS), at]
        + weights[3] * tables[table, np.uint64(row + LEVELS * POINTS + LEVELS), at]
    )
