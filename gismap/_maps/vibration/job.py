"""From sources to points: each road counts once, where it shakes the point most, and roads add by energy.

At the distance r from where its distances start, a source with the level L at the reference point gives

    L - loss log2(max(r, 5 m) / 5 m)   dB
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gismap._jit import inner, kernel
from gismap._maps.model import Flag, Levels
from gismap._scene.points import Points
from gismap.models._vibration_laws import REFERENCE

# A road is left out at this multiple of `max_distance`. It fades on the way there: a sudden end would draw a seam.
FADE_END = 2.0
NOTABLE = 0.2  # a flag is set when the sources that earn it bring this share of the energy, about 1 dB
ROUNDING = 1e-6  # m: a point that is meant to lie exactly at a limit is within it
_BLOCK = 32.0  # m; the points of a square block share one list of nearby segments. It changes the speed only
_BLOCK_RADIUS = _BLOCK * 0.71  # half its diagonal, rounded up
_OUTSIDE_RANGE = int(Flag.OUTSIDE_METHOD_RANGE)
_NOT_AT_GRADE = int(Flag.ROAD_NOT_AT_GRADE)
_NO_SOURCE = int(Flag.NO_SOURCE_IN_RANGE)

# `Sources`, as the kernel takes them. A stretch is a run of segments that differ in nothing but their ends, so only its
# nearest point matters.
_SEGMENT = np.dtype(
    [(name, "f8") for name in ("x0", "y0", "x1", "y1", "offset")] + [("stretch", "i8"), ("chain", "i8")]
)
_EMISSION = np.dtype([("energy", "f8"), ("loss", "f8"), ("background", "f8"), ("flags", "i8")])
# A stretch, as one point feels it.
_FELT = np.dtype([("segment", "i8"), ("fade", "f8"), ("doublings", "f8"), ("flags", "i8")])


@dataclass(frozen=True)
class Sources:
    """Segments of road, and piers as segments of no length. Those of one road, or chain, follow one another."""

    ends: np.ndarray  # (n, 4): x0, y0, x1, y1
    chain: np.ndarray
    offset: np.ndarray  # from the axis to where distances start
    level: np.ndarray  # (n, periods), at the reference point
    loss: np.ndarray  # (n, periods), dB per doubling of distance
    background: np.ndarray  # (n, periods), the share of the energy that is background, which counts once for all roads
    flags: np.ndarray  # (n, periods)

    def select(self, rows: np.ndarray) -> "Sources":
        """The chains are numbered anew, so that a tile's hash depends on nothing that it leaves out."""
        arrays = {name: np.ascontiguousarray(array[rows]) for name, array in vars(self).items()}
        arrays["chain"] = np.unique(arrays["chain"], return_inverse=True)[1]
        return Sources(**arrays)


class Distances(NamedTuple):
    """In metres."""

    mapped: float  # `max_distance`: a point without a source so near is empty
    fitted: float  # the loss was measured up to here


@dataclass(frozen=True)
class VibrationJob:
    names: tuple[str, ...]  # a map for each period
    sources: Sources
    distances: Distances

    def compute(self, points: Points) -> Levels:
        by_block = np.lexsort((points.x // _BLOCK, points.y // _BLOCK))
        energy = np.zeros((len(self.names), len(by_block)))
        flags = np.zeros(len(by_block), np.uint8)
        segments, emission = _records(self.sources)
        _sum_roads(points.x, points.y, by_block, segments, emission, self.distances, energy, flags)
        levels = np.where(flags == _NO_SOURCE, np.nan, 10 * np.log10(np.maximum(energy, 1)))  # never below 0 dB
        return Levels(dict(zip(self.names, levels, strict=True)), flags)


def fade(distance: np.ndarray, max_distance: float) -> np.ndarray:
    """The weight of a source's energy, as in `_list_felt`: smoothly from 1 at `max_distance` to 0 at its FADE_END."""
    left = np.clip((FADE_END - distance / max_distance) / (FADE_END - 1), 0, 1)
    return left**2 * (3 - 2 * left)


def _records(sources: Sources) -> tuple[np.ndarray, np.ndarray]:
    """A _SEGMENT for each source, and an _EMISSION for each source and period."""
    all_but_ends = np.column_stack([array for name, array in vars(sources).items() if name != "ends"])
    segments = np.empty(len(sources.ends), _SEGMENT)
    segments["x0"], segments["y0"], segments["x1"], segments["y1"] = sources.ends.T
    segments["offset"] = sources.offset
    segments["stretch"] = np.cumsum(np.r_[False, (all_but_ends[1:] != all_but_ends[:-1]).any(axis=1)])
    segments["chain"] = sources.chain
    emission = np.empty(sources.level.shape, _EMISSION)
    emission["energy"] = 10 ** (sources.level / 10)
    emission["loss"] = sources.loss
    emission["background"] = sources.background
    emission["flags"] = sources.flags
    return segments, emission


@kernel
def _sum_roads(
    x: np.ndarray,
    y: np.ndarray,
    by_block: np.ndarray,
    segments: np.ndarray,
    emission: np.ndarray,
    distances: Distances,
    energy: np.ndarray,
    flags: np.ndarray,
) -> None:
    """Fills in `energy` (periods, points) and `flags`. `by_block` lists the points, block after block."""
    nearby = np.empty(len(segments), np.int64)
    felt = np.empty(len(segments), _FELT)
    nearby_count = 0
    block_x = block_y = np.inf
    for point in by_block:
        if x[point] // _BLOCK != block_x or y[point] // _BLOCK != block_y:
            block_x, block_y = x[point] // _BLOCK, y[point] // _BLOCK
            centre_x, centre_y = (block_x + 0.5) * _BLOCK, (block_y + 0.5) * _BLOCK
            nearby_count = _list_nearby(centre_x, centre_y, FADE_END * distances.mapped, segments, nearby)
        felt_count, nearest = _list_felt(x[point], y[point], segments, nearby[:nearby_count], distances, felt)
        if nearest > distances.mapped + ROUNDING:
            flags[point] = _NO_SOURCE
            continue
        for period in range(len(energy)):
            energy[period, point], earned = _sum_period(felt[:felt_count], segments, emission, period)
            flags[point] |= earned


@inner
def _squared_distance(x: float, y: float, segment: Any) -> float:
    x, y = x - segment.x0, y - segment.y0
    dx, dy = segment.x1 - segment.x0, segment.y1 - segment.y0
    along = min(max((x * dx + y * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
    return (x - along * dx) ** 2 + (y - along * dy) ** 2


@inner
def _list_nearby(x: float, y: float, reach: float, segments: np.ndarray, nearby: np.ndarray) -> int:
    """Lists the segments that can be the nearest of their stretch to a point of the block centred on x, y."""
    count = first = 0
    while first < len(segments):
        stop = first
        least = np.inf
        while stop < len(segments) and segments[stop].stretch == segments[first].stretch:
            least = min(least, _squared_distance(x, y, segments[stop]))
            stop += 1
        limit = min(math.sqrt(least) + 2 * _BLOCK_RADIUS, reach + _BLOCK_RADIUS) ** 2
        if least <= limit:
            for number in range(first, stop):
                if _squared_distance(x, y, segments[number]) <= limit:
                    nearby[count] = number
                    count += 1
        first = stop
    return count


@inner
def _list_felt(
    x: float, y: float, segments: np.ndarray, nearby: np.ndarray, distances: Distances, felt: np.ndarray
) -> tuple[int, float]:
    """Lists the stretches within reach of a point. Returns their count, and the distance of the nearest."""
    reach = FADE_END * distances.mapped
    count = 0
    nearest = np.inf
    least = np.inf  # the squared distance of the stretch at hand
    for entry in range(len(nearby)):
        segment = segments[nearby[entry]]
        least = min(least, _squared_distance(x, y, segment))
        if entry + 1 < len(nearby) and segments[nearby[entry + 1]].stretch == segment.stretch:
            continue
        if least < reach * reach:
            distance = math.sqrt(least)
            nearest = min(nearest, distance)
            left = min((FADE_END - distance / distances.mapped) / (FADE_END - 1), 1.0)
            stretch = felt[count]
            stretch.segment = nearby[entry]
            stretch.fade = left * left * (3 - 2 * left)
            stretch.doublings = math.log2(max(distance - segment.offset, REFERENCE) / REFERENCE)
            stretch.flags = _OUTSIDE_RANGE if distance - segment.offset > distances.fitted + ROUNDING else 0
            count += 1
        least = np.inf
    return count, nearest


@inner
def _sum_period(felt: np.ndarray, segments: np.ndarray, emission: np.ndarray, period: int) -> tuple[float, int]:
    """The energy and the flags at a point: the strongest stretch of each road, and the strongest background of all."""
    roads = outside_range = not_at_grade = 0.0
    strongest = background = 0.0
    strongest_flags = background_flags = 0
    for entry in range(len(felt)):
        stretch = felt[entry]
        source = emission[stretch.segment, period]
        energy = source.energy * stretch.fade * math.exp(-math.log(10) / 10 * source.loss * stretch.doublings)
        if energy * source.background > background:
            background = energy * source.background
            background_flags = source.flags | stretch.flags
        if energy * (1 - source.background) > strongest:
            strongest = energy * (1 - source.background)
            strongest_flags = source.flags | stretch.flags
        road_ends = entry + 1 == len(felt) or segments[felt[entry + 1].segment].chain != segments[stretch.segment].chain
        if road_ends:
            roads += strongest
            outside_range += strongest if strongest_flags & _OUTSIDE_RANGE else 0.0
            not_at_grade += strongest if strongest_flags & _NOT_AT_GRADE else 0.0
            strongest = 0.0

    total = roads + background
    outside_range += background if background_flags & _OUTSIDE_RANGE else 0.0
    not_at_grade += background if background_flags & _NOT_AT_GRADE else 0.0
    flags = _OUTSIDE_RANGE if outside_range > NOTABLE * total else 0
    flags |= _NOT_AT_GRADE if not_at_grade > NOTABLE * total else 0
    return total, flags
