"""The level that each road would have at grade. Heights, depths and ramps count from it.

It is the natural ground under the road's axis, except that it is never steeper than a road can be, runs from bank to
bank under a deck and from portal to portal in a tunnel, and is the same for both halves of a divided road.
"""

from typing import NamedTuple

import numpy as np

from gismap._scene.alignment.stations import Stations
from gismap._scene.dimensions import SURVEY_SLACK
from gismap._scene.guesses import GuessLog
from gismap._scene.lines import runs_of
from gismap._scene.network.roads import SPANNING
from gismap._scene.terrain_surface import Terrain

# All ours.
STEEPEST_ROAD = 0.3
_BANK_SLOPE = 0.2  # ground that is steeper, just beyond a deck or a portal, is its bank or its face and not the road
_BANK_PROBES = np.arange(0, 8.1, 0.5)  # m beyond the end
_BANKED, _NOT_BANKED = 0.05, 0.10  # a road may slope across by the first. Ground as steep as the second is benched
_LEAST_PROBE = 2.5  # m to each side: over less, a surveyed slope is chance
_CHANGED = 0.02  # m


class GroundLine(NamedTuple):
    natural: np.ndarray  # the ground under the road, or under both halves of a divided one
    level: np.ndarray
    reshaped: np.ndarray  # where a road at grade leaves the terrain


class CrossFall(NamedTuple):
    slope: np.ndarray  # of the ground, rising to the left
    kept: np.ndarray  # the share of it that a road at grade has: 1 on gentle ground, and 0 on a hillside


def cross_fall(stations: Stations, ground: Terrain) -> CrossFall:
    """The share fades out, so that a road that is moved a little changes a little."""
    reach = np.maximum(stations["half_width"], _LEAST_PROBE)
    left, right = (
        ground.elevation_at(*(stations.xy + (side * reach)[:, None] * stations.normals).T) for side in (1, -1)
    )
    slope = (left - right) / (2 * reach * np.hypot(*stations.normals.T))
    steepness = np.maximum(np.abs(slope), 1e-9)
    allowed = _BANKED * (_NOT_BANKED - steepness) / (_NOT_BANKED - _BANKED)
    return CrossFall(slope, np.clip(allowed / steepness, 0, 1))


def ground_line(stations: Stations, ground: Terrain, log: GuessLog) -> GroundLine:
    natural = ground.elevation_at(*stations.xy.T)
    if not len(ground.triangles):
        return GroundLine(natural, natural.copy(), np.zeros(len(stations), bool))
    structure = stations.structure
    spanning = np.isin(structure, SPANNING)
    # Halves that the terrain shows on terraces of their own stay there.
    shared = np.where(structure == "ground", 1 - cross_fall(stations, ground).kept, 1.0)
    natural += shared * (ground.elevation_at(*stations.roads.routes.xy(stations.other_half[0]).T) - natural) / 2

    level = natural.copy()
    spans = [
        (run, sign)
        for name, sign in zip(SPANNING, (1, -1), strict=True)
        for run in runs_of(structure == name, stations.route)
    ]
    for run, sign in spans:
        for end, approach in zip((run.start, run.stop - 1), stations.next_to(run), strict=True):
            if approach is not None and not spanning[approach]:
                _set_bank(level, stations, (end, approach), sign, ground)
    level = _without_steps(level, stations, spanning, log)
    for run, sign in spans:
        along = stations.along[run]
        ends = zip((run.start, run.stop - 1), stations.next_to(run), strict=True)
        banks = [level[end if approach is None else approach] for end, approach in ends]
        level[run] = taut_string(along, natural[run], banks) if sign > 0 else np.interp(along, along[[0, -1]], banks)
    return GroundLine(natural, level, np.abs(level - natural) > _CHANGED)


def _set_bank(level: np.ndarray, stations: Stations, at: tuple[int, int], sign: int, ground: Terrain) -> None:
    """A deck that is drawn a little short ends on its bank's face: its approach keeps the level of the bank's top.

    `at` are the span's last station and the approach's first. With `sign` -1, the same for the face above a portal.
    """
    end, approach = at
    outwards = approach - end
    routes = stations.roads.routes
    probes = routes.moved(np.full(len(_BANK_PROBES), stations.along[end]), outwards * _BANK_PROBES)
    rise = ground.elevation_at(*routes.xy(probes).T)
    rise -= rise[0]
    top = np.argmax(sign * rise - _BANK_SLOPE * _BANK_PROBES)
    first, last = sorted([stations.along[end], probes[top]])
    if top:
        on_face = slice(np.searchsorted(stations.along, first), np.searchsorted(stations.along, last, "right"))
        level[on_face] = level[approach] + rise[top]


def _without_steps(level: np.ndarray, stations: Stations, spanning: np.ndarray, log: GuessLog) -> np.ndarray:
    """Fill leads a road over a ditch or down a step. It is never dug in for that, since a cut would screen it."""
    fall = STEEPEST_ROAD * stations.along
    known = np.where(spanning, -np.inf, level)
    filled = np.maximum(
        np.maximum.accumulate(known + fall) - fall, np.maximum.accumulate((known - fall)[::-1])[::-1] + fall
    )
    depth = np.where(spanning | stations["has_z"], 0, (filled - level).round(3))
    worst = [run.start + depth[run].argmax() for run in runs_of(depth > SURVEY_SLACK, stations.route)]
    log.doubt("scene.ground_steps", at=stations.roads.places(stations.along[worst]), depth=depth[worst])
    return level + np.where(depth > _CHANGED, depth, 0)


def taut_string(along: np.ndarray, ground: np.ndarray, ends: list[float] | None = None) -> np.ndarray:
    """The levels of a string that is stretched over the ground, between its `ends` or the ground's."""
    places, levels = (along - along[0]).tolist(), ground.tolist()
    if ends is not None:
        levels[0], levels[-1] = ends
    rests: list[tuple[float, float]] = []
    for place, level in zip(places, levels, strict=True):
        if rests and (place == rests[-1][0] == 0):
            continue
        while len(rests) > 1:
            (first, first_level), (last, last_level) = rests[-2:]
            if (last_level - first_level) * (place - first) > (level - first_level) * (last - first) and place > last:
                break
            rests.pop()
        rests.append((place, level))
    return np.interp(places, *np.transpose(rests))
