"""From sources to points: each road counts once, where it shakes the point most, and roads add by energy."""

import math
from dataclasses import dataclass

import numpy as np

from gismap._jit import inner, kernel
from gismap._maps.model import Flag, Levels
from gismap._scene.points import Points
from gismap.models._vibration_laws import REFERENCE

# A road is left out at this multiple of `max_distance`. It fades on the way there: a sudden end would draw a seam.
FADE_END = 2.0
NOTABLE = 0.2  # a flag is set when the sources that earn it bring this share of the energy, about 1 dB
_BLOCK = 32.0  # m; the points of a block share one list of nearby segments
_OUTSIDE_RANGE, _NOT_AT_GRADE = int(Flag.OUTSIDE_METHOD_RANGE), int(Flag.ROAD_NOT_AT_GRADE)
_NO_SOURCE = int(Flag.NO_SOURCE_IN_RANGE)


@dataclass(frozen=True)
class Sources:
    """Segments of road, and piers as segments of no length. Those of one road, or chain, follow one another."""

    ends: np.ndarray  # (n, 4)
    chain: np.ndarray
    offset: np.ndarray  # from the axis to where distances start
    level: np.ndarray  # (n, periods), at the reference point
    loss: np.ndarray  # (n, periods), dB per doubling of distance
    background: np.ndarray  # (n, periods), the share of the energy that is background, which counts once for all roads
    flags: np.ndarray  # (n, periods)

    def select(self, rows: np.ndarray) -> "Sources":
        arrays = {name: np.ascontiguousarray(array[rows]) for name, array in vars(self).items()}
        return Sources(**arrays | {"chain": np.unique(self.chain[rows], return_inverse=True)[1]})


@dataclass(frozen=True)
class VibrationJob:
    names: tuple[str, ...]  # a map for each period
    sources: Sources
    max_distance: float
    fitted_distance: float

    def compute(self, points: Points) -> Levels:
        sources = self.sources
        alike = np.column_stack([array for name, array in vars(sources).items() if name != "ends"])
        stretch = np.cumsum(np.r_[False, (alike[1:] != alike[:-1]).any(axis=1)])
        order = np.lexsort((points.x // _BLOCK, points.y // _BLOCK))
        energy = np.zeros((len(self.names), len(order)))
        flags = np.zeros(len(order), np.uint8)
        _sum_roads(
            points.x, points.y, order, sources.ends, stretch, sources.chain, sources.offset,
            10 ** (sources.level / 10), sources.loss, sources.background, sources.flags,
            self.max_distance, self.fitted_distance, energy, flags,
        )  # fmt: skip
        levels = np.where(flags == _NO_SOURCE, np.nan, 10 * np.log10(np.maximum(energy, 1)))
        return Levels(dict(zip(self.names, levels, strict=True)), flags)


def fade(distance: np.ndarray, max_distance: float) -> np.ndarray:
    """The weight of a source's energy, as in `_sum_roads`."""
    left = np.clip((FADE_END - distance / max_distance) / (FADE_END - 1), 0, 1)
    return left**2 * (3 - 2 * left)


@inner
def _squared_distance(x: float, y: float, ends: np.ndarray, k: int) -> float:
    x, y = x - ends[k, 0], y - ends[k, 1]
    dx, dy = ends[k, 2] - ends[k, 0], ends[k, 3] - ends[k, 1]
    along = min(max((x * dx + y * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
    return (x - along * dx) ** 2 + (y - along * dy) ** 2


@inner
def _list_nearby(x: float, y: float, reach: float, ends: np.ndarray, stretch: np.ndarray, nearby: np.ndarray) -> int:
    """The segments that can be the nearest of their stretch to a point of the block centred on x, y."""
    radius = _BLOCK * 0.71
    count = first = 0
    while first < len(ends):
        last, least = first, np.inf
        while last < len(ends) and stretch[last] == stretch[first]:
            least = min(least, _squared_distance(x, y, ends, last))
            last += 1
        limit = min(math.sqrt(least) + 2 * radius, reach + radius) ** 2
        if least <= limit:
            for k in range(first, last):
                if _squared_distance(x, y, ends, k) <= limit:
                    nearby[count] = k
                    count += 1
        first = last
    return count


@kernel
def _sum_roads(
    x: np.ndarray,
    y: np.ndarray,
    order: np.ndarray,
    ends: np.ndarray,
    stretch: np.ndarray,
    chain: np.ndarray,
    offset: np.ndarray,
    strength: np.ndarray,
    loss: np.ndarray,
    background: np.ndarray,
    source_flags: np.ndarray,
    max_distance: float,
    fitted_distance: float,
    energy: np.ndarray,
    flags: np.ndarray,
) -> None:
    """A stretch is a run of segments that differ in nothing but their ends, so only its nearest point matters."""
    periods, reach = len(energy), FADE_END * max_distance
    nearby = np.empty(len(ends), np.int64)
    source = np.empty(len(ends), np.int64)
    doublings, weight, beyond = np.empty(len(ends)), np.empty(len(ends)), np.empty(len(ends), np.int64)
    block_x = block_y = np.inf
    count = 0
    for i in order:
        if x[i] // _BLOCK != block_x or y[i] // _BLOCK != block_y:
            block_x, block_y = x[i] // _BLOCK, y[i] // _BLOCK
            count = _list_nearby((block_x + 0.5) * _BLOCK, (block_y + 0.5) * _BLOCK, reach, ends, stretch, nearby)

        found, least, nearest = 0, np.inf, np.inf
        for j in range(count):
            k = nearby[j]
            least = min(least, _squared_distance(x[i], y[i], ends, k))
            if j + 1 == count or stretch[nearby[j + 1]] != stretch[k]:
                if least < reach * reach:
                    distance = math.sqrt(least)
                    nearest = min(nearest, distance)
                    left = min((FADE_END - distance / max_distance) / (FADE_END - 1), 1.0)
                    source[found], weight[found] = k, left * left * (3 - 2 * left)
                    doublings[found] = math.log2(max(distance - offset[k], REFERENCE) / REFERENCE)
                    beyond[found] = _OUTSIDE_RANGE if distance - offset[k] > fitted_distance + 1e-6 else 0
                    found += 1
                least = np.inf
        if nearest > max_distance + 1e-6:
            flags[i] = _NO_SOURCE
            continue

        for period in range(periods):
            total = outside = raised = strongest = shared = 0.0
            flag = shared_flag = 0
            for j in range(found):
                k = source[j]
                here = strength[k, period] * weight[j] * math.exp(-math.log(10) / 10 * loss[k, period] * doublings[j])
                if here * background[k, period] > shared:
                    shared, shared_flag = here * background[k, period], source_flags[k, period] | beyond[j]
                if here * (1 - background[k, period]) > strongest:
                    strongest, flag = here * (1 - background[k, period]), source_flags[k, period] | beyond[j]
                if j + 1 == found or chain[source[j + 1]] != chain[k]:
                    total += strongest
                    outside += strongest if flag & _OUTSIDE_RANGE else 0.0
                    raised += strongest if flag & _NOT_AT_GRADE else 0.0
                    strongest = 0.0
            energy[period, i] = total + shared
            if outside + (shared if shared_flag & _OUTSIDE_RANGE else 0.0) > NOTABLE * (total + shared):
                flags[i] |= _OUTSIDE_RANGE
            if raised + (shared if shared_flag & _NOT_AT_GRADE else 0.0) > NOTABLE * (total + shared):
                flags[i] |= _NOT_AT_GRADE
