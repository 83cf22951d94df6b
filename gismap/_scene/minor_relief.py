"""Kerbs and bumps: ridges of the terrain that are too slight to screen.

ASJ's source lies on the pavement and CNOSSOS-EU's 5 cm above it, so either method would take any bump for a barrier.
The ground is probed across each ridge. Where it is nearly straight, and rough rather than evenly bent, the ridge's top
sinks by the height of the relief and its fold becomes what is left. The ground itself stays as it is.

The rule and all its constants are ours.
"""

import numpy as np

from gismap._scene.terrain_surface import Terrain

_KERB = 0.3  # m: a high kerb of 0.25 m, and the fall of the road to its gutter
_MOST_OVER_ACCURACY = 0.2  # m: errors span twice the accuracy, but a bank of 1 m must outlast an accuracy of 0.3 m
_FADE = 4 / 3  # of the limit, from which relief counts in full: a step of 0.5 m must, as in ISO/TR 17534-4's TC27
_STATIONS = np.array([0.1, 0.25, 0.5, 1.0, 2.0, 3.5, 6.0, 11.0, 18.0])  # m to each side: close for a kerb's face
_REACHES = (0.5, 2.0, 6.0, 18.0)  # m: from a kerb beside a bank to a bump of a coarse mesh
_SMOOTH, _ROUGH = 0.005, 0.015  # m of dip: the facets of an even hill leave less than the first
_BENT, _BUMPY = 0.25, 0.5  # the dip's share of the relief: 0 on a shoulder or a hill, 1 at a kerb
_END_SHARE, _END_MARGIN = 0.4, 4.0  # a long ridge is also probed this share of its length, less m, from its middle
_RIDGES_AT_ONCE = 20_000  # bounds the memory


def discount_minor_ridges(
    terrain: Terrain, start: np.ndarray, end: np.ndarray, fold: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For ridges with (n, 3) ends: how far the top sinks at each end, as (n, 2), and the fold that is left."""
    along = end - start
    length = np.hypot(along[:, 0], along[:, 1])
    across = np.column_stack([-along[:, 1], along[:, 0]]) / length[:, None]
    middle = (start + end) / 2
    sink, left = _discount(terrain, middle, across, fold)
    sinks = np.column_stack([sink, sink])
    # What is a kerb at the middle may grow into a bank.
    share = _END_SHARE - _END_MARGIN / length
    long = np.flatnonzero((share > 0) & (sink > 0))
    for column, sign in enumerate((-1, 1)):
        places = middle[long] + sign * share[long, None] * along[long]
        sink_there, left_there = _discount(terrain, places, across[long], fold[long])
        sinks[long, column] = np.minimum(sink_there, 2 * sink[long])  # a straight top cannot sink by more
        left[long] = np.maximum(left[long], left_there)
    return sinks, left


def _discount(
    terrain: Terrain, places: np.ndarray, across: np.ndarray, fold: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The sinking and the fold that is left at one place on each ridge. The reach that discounts most decides."""
    accuracy = terrain.natural.accuracy
    limit = max(_KERB, accuracy + min(accuracy, _MOST_OVER_ACCURACY))
    sink, left = np.zeros(len(fold)), fold.copy()
    for first in range(0, len(fold), _RIDGES_AT_ONCE):
        part = slice(first, first + _RIDGES_AT_ONCE)
        section = _section(terrain, places[part], across[part])
        surveyed = None if terrain.natural is terrain else _section(terrain.natural, places[part], across[part])
        for reach in _REACHES:
            sides = section[:, : np.searchsorted(_STATIONS, reach) + 1]
            relief, dip = _relief(sides), _dip(sides)
            height = _height(sides, relief, dip)
            if surveyed is not None:  # what earthworks add is designed, and no roughness
                dip = np.minimum(dip, _dip(surveyed[:, : sides.shape[1]]))
            minor = ramp(height, _FADE * limit, limit) * ramp(dip, _SMOOTH, _ROUGH)
            minor *= ramp(dip / np.maximum(relief, _SMOOTH), _BENT, _BUMPY)
            sunken_fold = np.clip(-(sides[0, -1] + sides[1, -1] + 2 * relief) / reach, 0, fold[part])
            sink[part] = np.maximum(sink[part], minor * relief)
            left[part] = np.minimum(left[part], fold[part] + minor * (sunken_fold - fold[part]))
    return sink, left


def _section(terrain: Terrain, places: np.ndarray, across: np.ndarray) -> np.ndarray:
    """(side, station, place): the height of the ground above that at the place."""
    offsets = np.concatenate([[0.0], -_STATIONS, _STATIONS])
    z = terrain.elevation_at(*(places[:, axis, None] + across[:, axis, None] * offsets for axis in (0, 1)))
    return np.ascontiguousarray((z[:, 1:] - z[:, :1]).T).reshape(2, len(_STATIONS), -1)


def _relief(sides: np.ndarray) -> np.ndarray:
    """From the lowest to the highest point of each section, once the slope between its ends is taken out."""
    stations = _STATIONS[: sides.shape[1], None]
    rise = (sides[1, -1] - sides[0, -1]) / (2 * stations[-1]) * stations
    level = np.concatenate([sides[0] + rise, sides[1] - rise])
    return level.max(axis=0, initial=0) - level.min(axis=0, initial=0)


def _height(sides: np.ndarray, relief: np.ndarray, dip: np.ndarray) -> np.ndarray:
    """The relief, with the part of a sloping step that went out with the section's slope.

    Within the reach R, a step H high and s wide has the relief H (1 - s / 2 R) and the dip H (1 - s / R).
    """
    span = sides.max(axis=(0, 1), initial=0) - sides.min(axis=(0, 1), initial=0)
    return np.maximum(relief, np.minimum(2 * relief - dip, span))


def _dip(sides: np.ndarray) -> np.ndarray:
    """How far the ground sags below a straight line from the ridge to a farther station. 0 where it is convex."""
    stations = _STATIONS[: sides.shape[1], None]
    slope = sides / stations
    steepest_beyond = np.maximum.accumulate(slope[:, ::-1], axis=1)[:, ::-1]
    return ((steepest_beyond - slope) * stations).max(axis=(0, 1))


def ramp(value: np.ndarray, nil: float, full: float) -> np.ndarray:
    """0 up to the value `nil`, 1 from `full`, and straight between. `full` may be the smaller."""
    return np.clip((value - nil) / (full - nil), 0, 1)
