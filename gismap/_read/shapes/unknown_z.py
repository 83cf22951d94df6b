"""The marks that stand for an unknown Z, and closing the gaps that they leave."""

from collections.abc import Sequence

import numpy as np
import shapely

from gismap._read.shapes.parts import POLYGON, single_parts

# What national data and programs write. None can be an elevation or a height in metres.
_MARKS = (-999, -999.9, -999.99, -999.999, -1000, -9999, -9999.9, -9999.99, -32767, -32768, -99999, -999999)
_HIGH_MARKS = (9999, 9999.9, 9999.99, 32767, 65535, 99999, 999999)
_HUGE = 1e20  # such as -3.4e38, the least number of single precision
_PRECISION = 2e-7  # relative: a mark may have passed through single precision


def is_mark(z: np.ndarray, nodata: Sequence[float]) -> np.ndarray:
    """`z` is in the file's own unit. NaN is no mark: it is what a vertex without Z has."""
    marked = np.abs(z) > _HUGE
    for mark in (*_MARKS, *_HIGH_MARKS, *nodata):
        marked |= np.abs(z - mark) <= _PRECISION * abs(mark)
    return marked


def _runs(geometry: np.ndarray) -> np.ndarray:
    """For each vertex, the number of its point, line or ring."""
    parts, _ = single_parts(geometry)
    rings, polygon = shapely.get_rings(parts, return_index=True)
    others = np.flatnonzero(shapely.get_dimensions(parts) != POLYGON)
    sizes = shapely.get_num_coordinates(np.r_[rings, parts[others]])
    return np.repeat(np.arange(len(sizes)), sizes[np.argsort(np.r_[polygon, others], kind="stable")])


def with_gaps_closed(geometry: np.ndarray, xyz: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """Z of each vertex. A NaN is interpolated along its line or ring, and beyond the last known Z that one holds.

    A feature in which a whole line or ring is unknown has NaN throughout.
    """
    z = xyz[:, 2].copy()
    unknown = np.isnan(z)
    rows = np.intersect1d(owner[unknown], owner[~unknown])
    if not len(rows):
        return z
    own = np.isin(owner, rows)
    run = _runs(geometry[rows])
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(xyz[own, :2], axis=0).T))]
    known = ~unknown[own]
    index = np.arange(len(run))
    before = np.maximum.accumulate(np.where(known, index, 0))
    after = np.minimum.accumulate(np.where(known, index, index[-1])[::-1])[::-1]
    first, last = (np.where(run[end] == run, z[own][end], np.nan) for end in (before, after))
    span = along[after] - along[before]
    share = np.divide(along - along[before], span, out=np.zeros(len(run)), where=span > 0)
    between = first + share * (last - first)
    z[own] = np.where(np.isnan(between), np.fmax(first, last), between)
    z[np.isin(owner, owner[np.isnan(z)])] = np.nan
    return z
