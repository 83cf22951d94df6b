"""Which lines of one road run side by side, as the carriageways of a divided road do."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

# All our own choice. They are generous, since the common id already says that the lines are one road.
_STATION = 10.0  # m between the places at which a line is looked at
_MOST_STATIONS = 40  # on one line
_PARALLEL = np.cos(np.radians(30))
_WIDEST = 60.0  # m between the carriageways of one road
_WIDEST_PAIR = 200.0  # m between two one-way streets that may serve as one road
_SAME_LINE = 0.5  # m; closer than this, a line is a copy
_SQUARE = 0.2  # the sine by which the way to the other line may miss the right angle; beyond its end, it misses more
_STEP = 0.5  # m along a line, to find its heading


class Beside(NamedTuple):
    """For each feature, the share of its length that has another line of the road beside it."""

    opposite: np.ndarray  # both are one-way, and run against each other
    same_way: np.ndarray  # both are one-way, and run the same way
    unclear: np.ndarray  # one of them is not one-way, or they are far apart
    length: np.ndarray  # m
    heading: np.ndarray  # east and north, from its start to its end, over its length


def lines_beside(geometry: np.ndarray, road: np.ndarray, oneway: np.ndarray) -> Beside:
    """`road` is the same for the features of one road, and -1 for those that need no look."""
    parts, owner = shapely.get_parts(geometry, return_index=True)
    wanted = (shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING) & (shapely.length(parts) > 0)
    wanted &= road[owner] >= 0
    parts, owner = parts[wanted], owner[wanted]
    lengths = shapely.length(parts)
    shares = np.zeros((3, len(parts)))
    for own in pd.Series(owner).groupby(road[owner]).indices.values():
        if len(own) > 1:
            shares[:, own] = _shares_beside(parts[own], oneway[owner[own]])
    length = np.bincount(owner, lengths, len(road))
    chords = _at(parts, lengths) - _at(parts, 0 * lengths)
    means = [np.bincount(owner, sums, len(road)) / np.maximum(length, _STEP) for sums in (*shares * lengths, *chords.T)]
    return Beside(means[0], means[1], means[2], length, np.column_stack(means[3:]))


def _shares_beside(lines: np.ndarray, oneway: np.ndarray) -> np.ndarray:
    lengths = shapely.length(lines)
    counts = np.clip(lengths // _STATION, 1, _MOST_STATIONS).astype(int)
    line = np.repeat(np.arange(len(lines)), counts)
    along = (np.arange(len(line)) - (np.cumsum(counts) - counts)[line] + 0.5) * (lengths / counts)[line]
    xy, heading = _at(lines[line], along), _heading(lines[line], along)
    points = shapely.points(xy)
    station, other = shapely.STRtree(lines).query(points, "dwithin", _WIDEST_PAIR if oneway.any() else _WIDEST)
    station, other = station[other != line[station]], other[other != line[station]]
    nearest = shapely.line_locate_point(lines[other], points[station])
    offset = _at(lines[other], nearest) - xy[station]
    apart = np.hypot(*offset.T)
    alignment = (heading[station] * _heading(lines[other], nearest)).sum(axis=1)
    abreast = np.abs((offset * heading[station]).sum(axis=1)) <= _SQUARE * apart + _STEP
    abreast &= np.abs(alignment) > _PARALLEL
    directed = oneway[line[station]] & oneway[other]
    against = abreast & directed & (alignment < 0)
    near = abreast & (apart > _SAME_LINE) & (apart <= _WIDEST)
    kinds = (
        against & (apart <= _WIDEST),
        near & directed & ~against,
        (near & ~directed) | (against & (apart > _WIDEST)),
    )
    return np.array([np.bincount(line[np.unique(station[kind])], minlength=len(lines)) / counts for kind in kinds])


def _at(lines: np.ndarray, along: np.ndarray) -> np.ndarray:
    return shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(along, 0)))


def _heading(lines: np.ndarray, along: np.ndarray) -> np.ndarray:
    step = _at(lines, along + _STEP) - _at(lines, along - _STEP)
    return step / np.maximum(np.hypot(*step.T), np.finfo(float).tiny)[:, None]
