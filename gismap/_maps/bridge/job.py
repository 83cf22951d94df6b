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


@dataclass(frozen=True)
class Bridge:
    axis: np.ndarray  # (n, 2)
    width: float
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
    g_weighting: np.ndarray
    max_distance: float
    measured_distance: float  # from the deck's edge

    def compute(self, points: Points) -> Levels:
        count, places = len(points.x), places_of(points)
        names = ("bridge_spl", "bridge_g", *(f"bridge_{position}_spl" for position in self.positions))
        maps = {name: np.full(count, np.nan) for name in names}
        bands, beyond = np.full((count, len(BAND_NAMES)), np.nan), np.zeros(count, bool)
        for bridge in self.bridges:
            from_axis = plan_distance(bridge.axis, places)
            rows = np.flatnonzero(from_axis <= self.max_distance)
            too_far = from_axis[rows] - bridge.width / 2 > self.measured_distance + 0.01
            for sound in bridge.sounds:
                heard = hear(sound, places[rows])
                loudest = ~(maps["bridge_spl"][rows] >= heard.level)
                too_near = heard.distance < sound.edge_distance / 2  # as on the bank beside an abutment
                beyond[rows[loudest]] = (too_far | too_near | sound.untested[heard.piece])[loudest]
                for name, level in self.levels_of(sound, heard.level).items():
                    maps[name][rows] = np.fmax(maps[name][rows], level)
                bands[rows] = np.fmax(bands[rows], heard.level[:, None] + sound.shape)
        flags = Flag.NO_SOURCE_IN_RANGE * np.isnan(list(maps.values())).any(axis=0) | Flag.OUTSIDE_METHOD_RANGE * beyond
        return Levels(maps | {"bridge_bands": bands}, flags.astype(np.uint8))

    def levels_of(self, sound: Sound, level: np.ndarray) -> dict[str, np.ndarray]:
        weighted = level + energy_sum(sound.shape + self.g_weighting)
        return {"bridge_spl": level, "bridge_g": weighted, f"bridge_{sound.position}_spl": level}


def places_of(points: Points) -> np.ndarray:
    return np.column_stack([points.x, points.y, points.ground + points.height])


def hear(sound: Sound, places: np.ndarray) -> Heard:
    piece, nearest = np.empty(len(places), np.int64), np.empty((len(places), 3))
    _loudest(sound.starts, sound.ends, sound.decay, sound.edge_distance, places, piece, nearest)
    distance = np.linalg.norm(places - nearest, axis=1)
    level = level_at_distance(distance, sound.edge_level, sound.edge_distance, sound.decay[piece])
    return Heard(level, piece, nearest, distance)


def plan_distance(axis: np.ndarray, places: np.ndarray) -> np.ndarray:
    line, flat = np.column_stack([axis, np.zeros(len(axis))]), places * [1, 1, 0]
    piece, nearest = np.empty(len(places), np.int64), np.empty((len(places), 3))
    _loudest(line[:-1], line[1:], np.full(len(line) - 1, -1.0), 1.0, flat, piece, nearest)
    return np.linalg.norm(flat - nearest, axis=1)


@bare_kernel
def _loudest(
    starts: np.ndarray,
    ends: np.ndarray,
    decay: np.ndarray,
    edge: float,
    places: np.ndarray,
    piece: np.ndarray,
    nearest: np.ndarray,
) -> None:
    """Fills in, for each place, the piece whose distance law gives the most, and that piece's nearest point."""
    for point in range(len(places)):
        most = -np.inf
        for number in range(len(starts)):
            along, length = 0.0, 1e-12
            for axis in range(3):
                step = ends[number, axis] - starts[number, axis]
                along += (places[point, axis] - starts[number, axis]) * step
                length += step * step
            share, squared = min(max(along / length, 0.0), 1.0), 0.0
            for axis in range(3):
                step = ends[number, axis] - starts[number, axis]
                squared += (places[point, axis] - starts[number, axis] - share * step) ** 2
            change = decay[number] * log(max(squared, 1.0) / edge**2)
            if change > most:
                most = change
                piece[point] = number
                for axis in range(3):
                    nearest[point, axis] = starts[number, axis] + share * (ends[number, axis] - starts[number, axis])
