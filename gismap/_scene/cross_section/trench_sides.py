"""The upright sides of the trenches that were built, which reflect sound."""

from typing import NamedTuple

import numpy as np

from gismap._scene.cross_section.sections import SIDES, Sections
from gismap._scene.dimensions import SURVEY_SLACK
from gismap._scene.lines import needed

_BEFORE_FOOT = 0.03  # m: clear of the terrain's own fold there, which is drawn to a centimetre
_TOLERANCE = 0.005  # m


class TrenchSides(NamedTuple):
    """Straight pieces with the earth on their left. Z is the rim's."""

    start: np.ndarray = np.empty((0, 3))
    end: np.ndarray = np.empty((0, 3))
    absorption: np.ndarray = np.empty(0)


def trench_sides(sections: Sections) -> TrenchSides:
    stations = sections.stations
    own = np.flatnonzero((stations.structure == "trench") & sections.needs_earthworks)
    if not len(own):
        return TrenchSides()
    absorption = stations.roads.table["side_absorption"].to_numpy(float)[stations["row"][own]]
    follows = (np.diff(own) == 1) & (np.diff(stations.route[own]) == 0)
    parts = []
    for side, sign in enumerate(SIDES):
        xy = stations.xy[own] + sign * (sections.shoulder[own, side, None] - _BEFORE_FOOT) * stations.normals[own]
        depth = -sections.rise[own, side]
        rim = np.column_stack([xy, sections.shoulder_level[own, side] + depth])
        stands = (depth > SURVEY_SLACK) & ~sections.joined[own, side]
        goes_on = np.r_[follows & stands[:-1] & stands[1:], False]
        fixed = ~goes_on | ~np.roll(goes_on, 1) | (absorption != np.roll(absorption, 1))
        kept = np.flatnonzero(needed(stations.along[own], rim, _TOLERANCE, fixed))
        first, last = kept[:-1], kept[1:]
        whole = goes_on[first] & (xy[first] != xy[last]).any(axis=1)
        parts.append((*(rim[first[whole]], rim[last[whole]])[::sign], absorption[first[whole]]))
    return TrenchSides(*map(np.concatenate, zip(*parts, strict=True)))
