"""Which lengths of the embankments and cuttings the user's terrain already has, so that none is built twice."""

from typing import NamedTuple

import numpy as np

from gismap._scene.alignment.ground_line import GroundLine
from gismap._scene.alignment.stations import Stations
from gismap._scene.dimensions import FILL_RUN, RAMP_GRADE, SHOULDER
from gismap._scene.guesses import GuessLog
from gismap._scene.lines import SAME_POINT, runs_of
from gismap._scene.terrain_surface import Terrain

# All ours, and lengths are in m.
# The terrain shows a bank or a cutting where the road differs from the ground beyond its toes by a share of its rise.
# Each pair is the margin and that share. The far one sees a formation that is wider than ours, or shared.
_PROBES = ((3.0, 0.5), (20.0, 0.75))
_SHORTEST_SHOWN = 20.0  # less is a bump in the ground, unless it is half of the earthwork
_SHORTEST_MISSING = 50.0  # less is an opening in the old one, or its tail
_LONGEST_TAPER = 150.0  # each way from where the old one has half its height
_NEARLY = 0.02  # of the rise: a taper has ended when it is this near to its top or its foot


class InTerrain(NamedTuple):
    shown: np.ndarray  # by station: the road lies on the terrain as it is
    link: np.ndarray  # the level that leads from there to the part that is built, over the old one's end; else NaN


def find_in_terrain(
    stations: Stations, line: GroundLine, rise: np.ndarray, ground: Terrain, log: GuessLog
) -> InTerrain:
    """`rise` is that of the earthworks that count from the ground, and 0 for all else."""
    shown, link = np.zeros(len(stations), bool), np.full(len(stations), np.nan)
    if ground.surveyed is None:
        return InTerrain(shown, link)
    changes, unbuilt = [], []
    for run in runs_of(rise != 0, stations.route * 2 + (stations.structure == "embankment")):
        along, height, sign = stations.along[run], np.abs(rise[run]), np.sign(rise[run.start])
        found, stands = _standing_out(stations, run, rise[run], ground)
        if not (own := _without_bumps(found, along)).any():
            continue
        stands += sign * (line.level[run] - line.natural[run])
        at_grade = [end is not None and stations.structure[end] == "ground" for end in stations.next_to(run)]
        missing, left = _missing_parts(own, along, height, stands, at_grade)
        unbuilt += [run.start + middle for middle in left]
        shown[run] = True
        for part in missing:
            shown[run][part] = False
        for old, new in _ends_of(missing, shown[run]):
            taper, above = _link(along, height, stands, old, new)
            link[run][taper] = line.level[run][taper] + sign * above
            changes.append(run.start + old[0])
        features = stations["feature"][run][shown[run]]
        log.notes.repair("scene.earthworks_in_terrain", features=features, structure=stations.structure[run.start])
    places, structure = stations.roads.places, stations.structure
    log.doubt("scene.earthworks_partly_in_terrain", at=places(stations.along[changes]), structure=structure[changes])
    log.doubt("scene.earthworks_end_early", at=places(stations.along[unbuilt]), structure=structure[unbuilt])
    return InTerrain(shown & np.isnan(link), link)


def _standing_out(stations: Stations, run: slice, rise: np.ndarray, ground: Terrain) -> tuple[np.ndarray, np.ndarray]:
    """Where the terrain has something like the earthwork, and how high or deep that is."""
    apart, normals = stations.other_half[1][run], stations.normals[run]
    half_width = stations["half_width"][run] + np.abs(apart) / 2 + SHOULDER
    centre = stations.xy[run] + apart[:, None] / 2 * normals
    found, stands = np.zeros(len(rise), bool), np.full(len(rise), -np.inf)
    for margin, share in _PROBES:
        reach = (half_width + FILL_RUN * np.abs(rise) + margin)[:, None] * normals
        beside = (ground.elevation_at(*(centre + reach).T) + ground.elevation_at(*(centre - reach).T)) / 2
        own = (ground.elevation_at(*centre.T) - beside) * np.sign(rise)
        found |= own > share * np.abs(rise)
        stands = np.maximum(stands, own)
    return found, stands


def _runs(mask: np.ndarray) -> list[slice]:
    return runs_of(mask, np.zeros(len(mask)))


def _without_bumps(found: np.ndarray, along: np.ndarray) -> np.ndarray:
    """Short breaks are closed first, since a rough survey flickers about the threshold."""
    found = found.copy()
    for gap in _runs(~found):
        found[gap] = gap.start > 0 and gap.stop < len(found) and np.ptp(along[gap]) < _SHORTEST_SHOWN / 2
    for part in _runs(found):
        found[part] = np.ptp(along[part]) >= min(_SHORTEST_SHOWN, np.ptp(along) / 2)
    return found


def _missing_parts(
    found: np.ndarray, along: np.ndarray, height: np.ndarray, stands: np.ndarray, at_grade: list[bool]
) -> tuple[list[slice], list[int]]:
    """The parts to build, and the middles of those that have no room for their ramp to a road `at_grade`."""
    missing, left = [], []
    for part in _runs(~found):
        bare = np.trapezoid((stands[part] < height[part] / 4).astype(float), along[part])
        comes_down = (at_grade[0] and part.start == 0) or (at_grade[1] and part.stop == len(found))
        if bare >= max(_SHORTEST_MISSING, comes_down * height[part].max() / RAMP_GRADE):
            missing.append(part)
        elif bare >= _SHORTEST_MISSING:
            left.append((part.start + part.stop) // 2)
    return missing, left


def _ends_of(missing: list[slice], shown: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each place where an old part meets a new one: the stations of the nearer half of each, from there on."""

    def half(part: slice, way: int) -> np.ndarray:
        own = np.arange(part.start, part.stop)[::way]
        return own[: (len(own) + 1) // 2]

    olds = _runs(shown)
    return [(half(old, -1), half(new, 1)) for old in olds for new in missing if old.stop == new.start] + [
        (half(old, 1), half(new, -1)) for old in olds for new in missing if new.stop == old.start
    ]


def _link(
    along: np.ndarray, height: np.ndarray, stands: np.ndarray, old: np.ndarray, new: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The stations from the old one's full height to beyond its foot, and how far the road is off the ground there."""
    old, new = (side[np.abs(along[side] - along[side[0]]) <= _LONGEST_TAPER] for side in (old, new))
    share = np.clip(stands / height, 0, 1)
    top = old[np.argmax(share[old] >= share[old].max() - _NEARLY)]
    # Both heights count from the land beside the road.
    has_room = np.abs(stands[new] + height[new] - stands[top]) <= RAMP_GRADE * np.abs(along[new] - along[top])
    fits = has_room & (share[new] <= share[new].min() + _NEARLY)
    foot = new[fits.argmax() if fits.any() else -1]
    taper = np.arange(min(top, foot), max(top, foot) + 1)
    on = np.abs(along[taper] - along[top]) / max(abs(along[foot] - along[top]), SAME_POINT)
    return taper, np.maximum(stands[top] + on * (stands[foot] + height[foot] - stands[top]) - stands[taper], 0)
