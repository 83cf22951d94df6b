"""The heights of triangles at the middles of a grid's cells."""

from collections.abc import Iterator

import numpy as np
from rasterio import Affine

MOST_TRIANGLES = 100_000  # our own choice, of how many stay a layer: each fold that a ray crosses costs time
_BATCH = 500_000  # rows or cells at once, which bounds the memory
_ON_EDGE = 1e-6  # cells: a middle on an edge belongs to both triangles, rather than by rounding to neither


def plan_areas(corners: np.ndarray) -> np.ndarray:
    one, other = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    return np.abs(one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]) / 2


def heights_at_cells(corners: np.ndarray, transform: Affine) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Rows, columns and heights, in batches. `corners` is (triangles, 3, xyz). The grid has no ends."""
    columns, rows = ~transform * (corners[..., 0], corners[..., 1])
    points = np.stack([columns - 0.5, rows - 0.5, corners[..., 2]], axis=-1)  # the middles are whole numbers
    points = points[plan_areas(points) > _ON_EDGE**2]
    points = np.take_along_axis(points, np.argsort(points[..., 1], axis=1)[..., None], axis=1)
    for triangle, row in _whole_numbers(points[:, 0, 1], points[:, 2, 1]):
        top, middle, bottom = points[triangle].transpose(1, 0, 2)
        is_upper = ((row < middle[:, 1]) | (middle[:, 1] == bottom[:, 1]))[:, None]
        one = _crossing(top, bottom, row)
        other = _crossing(np.where(is_upper, top, middle), np.where(is_upper, middle, bottom), row)
        is_left = one[:, :1] < other[:, :1]
        left, right = np.where(is_left, one, other), np.where(is_left, other, one)
        for span, column in _whole_numbers(left[:, 0], right[:, 0]):
            share = _share(column, left[span, 0], right[span, 0])
            yield row[span], column, left[span, 2] + share * (right[span, 2] - left[span, 2])


def _crossing(start: np.ndarray, end: np.ndarray, row: np.ndarray) -> np.ndarray:
    """The point of each edge in that row."""
    return start + _share(row, start[:, 1], end[:, 1])[:, None] * (end - start)


def _share(at: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    return np.divide(at - start, end - start, out=np.zeros(len(at)), where=end > start).clip(0, 1)


def _whole_numbers(low: np.ndarray, high: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Those in each range, with the index of their range, in batches."""
    first = np.ceil(low - _ON_EDGE).astype(np.int64)
    counts = np.floor(high + _ON_EDGE).astype(np.int64) - first + 1
    ends = np.cumsum(counts)
    for start in range(0, counts.sum(), _BATCH):
        places = np.arange(start, min(start + _BATCH, ends[-1]))
        owner = np.searchsorted(ends, places, side="right")
        yield owner, first[owner] + places - (ends[owner] - counts[owner])
