"""The bridges' levels at a tile's points: the maximum over joints and spans, as a vehicle is in one place."""

from dataclasses import dataclass
from math import log
from typing import NamedTuple

import numpy as np

from gismap._jit import bare_kernel
from gismap._maps.bridge.sources import Sound
from gismap._maps.model import Flag, Levels
from gismap._scene.points import Points
from gismap.models.bridge import level_at_distance
from gismap.models.weighting import BAND_NAMES, energy_sum

_ROUNDING = 0.01  # m: a point that is meant to lie at the farthest microphone is within the range


@dataclass(frozen=True)
class Bridge:
    axis: np.ndarray  # (n, 2)
    width: float  # m
    sounds: tuple[Sound, ...]


class Heard(NamedTuple):
    """For each point, the loudest piece of a `Sound`."""

    level: np.ndarray
    piece: np.ndarray
    nearest: np.ndarray  # (n, 3) the point of that piece
    distance: np.ndarray


@dataclass(frozen=True)
class BridgeJob:
    bridges: tuple[Bridge, ...]
    positions: tuple[str, ...]  # those that have a map
    g_weighting: np.ndarray  # dB, by band
    max_distance: float  # m from the axis
    measured_distance: float  # m from the deck's edge: the paper's farthest microphone

    def compute(self, points: Points) -> Levels:
        count = len(points.x)
        places = places_of(points)
        names = ("bridge_spl", "bridge_g", *(f"bridge_{position}_spl" for position in self.positions))
        maps = {name: np.full(count, np.nan) for name in names}
        bands = np.full((count, len(BAND_NAMES)), np.nan)
        outside_range = np.zeros(count, bool)  # of the loudest sound so far
        for bridge in self.bridges:
            from_axis = plan_distance(bridge.axis, places)
            rows = np.flatnonzero(from_axis <= self.max_distance)
            too_far = from_axis[rows] - bridge.width / 2 > self.measured_distance + _ROUNDING
            for sound in bridge.sounds:
                heard = hear(sound, places[rows])
                loudest = ~(maps["bridge_spl"][rows] >= heard.level)  # true where there is no level yet
                too_near = heard.distance < sound.edge_distance / 2  # as on the bank beside an abutment
                outside_range[rows[loudest]] = (too_far | too_near | sound.untested[heard.piece])[loudest]
                for name, level in self.levels_of(sound, heard.level).items():
                    maps[name][rows] = np.fmax(maps[name][rows], level)
                bands[rows] = np.fmax(bands[rows], heard.level[:, None] + sound.relative_spectrum)
        flags = Flag.NO_SOURCE_IN_RANGE * np.isnan(list(maps.values())).any(axis=0)
        flags |= Flag.OUTSIDE_METHOD_RANGE * outside_range
        return Levels(maps | {"bridge_bands": bands}, flags.astype(np.uint8))

    def levels_of(self, sound: Sound, level: np.ndarray) -> dict[str, np.ndarray]:
        """By map, from a sound's unweighted level. Its spectrum keeps its shape with distance."""
        weighted = level + energy_sum(sound.relative_spectrum + self.g_weighting)
        return {"bridge_spl": level, "bridge_g": weighted, f"bridge_{sound.position}_spl": level}


def places_of(points: Points) -> np.ndarray:
    return np.column_stack([points.x, points.y, points.ground + points.height])


def hear(sound: Sound, places: np.ndarray) -> Heard:
    piece = np.empty(len(places), np.int64)
    nearest = np.empty((len(places), 3))
    _loudest(sound.starts, sound.ends, sound.decay, sound.edge_distance, places, piece, nearest)
    distance = np.linalg.norm(places - nearest, axis=1)
    level = level_at_distance(distance, sound.edge_level, sound.edge_distance, sound.decay[piece])
    return Heard(level, piece, nearest, distance)


def plan_distance(axis: np.ndarray, places: np.ndarray) -> np.ndarray:
    """From each place to a line. Of pieces that all have the same decay, the loudest is the nearest."""
    line = np.column_stack([axis, np.zeros(len(axis))])
    flat = places * [1, 1, 0]
    piece = np.empty(len(places), np.int64)
    nearest = np.empty((len(places), 3))
    _loudest(line[:-1], line[1:], np.full(len(line) - 1, -1.0), 1.0, flat, piece, nearest)
    return np.linalg.norm(flat - nearest, axis=1)


@bare_kernel
def _loudest(
    starts: np.ndarray,
    ends: np.ndarray,
    decay: np.ndarray,
    edge_distance: float,
    places: np.ndarray,
    piece: np.ndarray,
    nearest: np.ndarray,
) -> None:
    """Fills in, for each place, the piece whose distance law gives the most, and that piece's nearest point.

    At the distance r, held at 1 m or more, a piece gives the edge level plus decay log2(r / edge_distance), in dB. The
    pieces share their edge level, so it is enough to compare decay ln(r^2 / edge_distance^2).
    """
    for point in range(len(places)):
        most = -np.inf
        for number in range(len(starts)):
            along = 0.0
            length_squared = 1e-12  # a joint has no length
            for axis in range(3):
                step = ends[number, axis] - starts[number, axis]
                along += (places[point, axis] - starts[number, axis]) * step
                length_squared += step * step
            share = min(max(along / length_squared, 0.0), 1.0)
            distance_squared = 0.0
            for axis in range(3):
                step = ends[number, axis] - starts[number, axis]
                distance_squared += (places[point, axis] - starts[number, axis] - share * step) ** 2
            change = decay[number] * log(max(distance_squared, 1.0) / edge_distance**2)
            if change > most:
                most = change
                piece[point] = number
                for axis in range(3):
                    nearest[point, axis] = starts[number, axis] + share * (ends[number, axis] - starts[number, axis])
