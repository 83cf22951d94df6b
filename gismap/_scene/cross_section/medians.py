"""Sunken roads side by side share one floor: nobody leaves a thin wall of earth between them."""

import numpy as np

from gismap._scene.alignment.profile import Profile
from gismap._scene.alignment.stations import Stations
from gismap._scene.dimensions import CUT_RUN, SHOULDER, SURVEY_SLACK, WALL_RUN
from gismap._scene.lines import first_of_each
from gismap._scene.network.divided import WIDEST_MEDIAN
from gismap._scene.network.roads import SPANNING
from gismap._scene.network.routes import PARALLEL
from gismap._scene.terrain_surface import Terrain

_THINNEST_CREST = 5.0  # m, ours: a wider strip of land between two roads may be left standing
_OWN = 30.0  # m along a route, within which it is not its own neighbour


def to_sunken_neighbours(stations: Stations, profile: Profile, ground: Terrain) -> np.ndarray:
    """(n, 2): m from the axis to midway between the lanes of the two, on the left and the right; else NaN."""
    roads, routes = stations.roads, stations.roads.routes

    def depth(along: np.ndarray) -> np.ndarray:
        is_dug = roads.field("lifted", along) & ~np.isin(roads.field("structure", along), SPANNING)
        below = np.zeros(len(along))
        below[is_dug] = ground.elevation_at(*routes.xy(along[is_dug]).T) - profile.at(along[is_dug])
        return below

    def to_rim(along: np.ndarray) -> np.ndarray:
        return SHOULDER + depth(along) * np.where(roads.field("structure", along) == "trench", WALL_RUN, CUT_RUN)

    middle = np.full((len(stations), 2), np.nan)
    sunken = np.flatnonzero((depth(stations.along) > SURVEY_SLACK) & ~np.isin(stations.structure, SPANNING))
    if not len(sunken):
        return middle
    half = stations["half_width"]
    found = routes.abreast(stations.xy[sunken], half[sunken] + half.max() + WIDEST_MEDIAN)
    own, other = sunken[found.point], found.along
    alignment = np.abs((routes.heading(stations.along[own]) * routes.heading(other)).sum(axis=1))
    median = np.abs(found.offset) - half[own] - roads.field("half_width", other)
    is_partner = np.abs(stations.other_half[0][own] - other) < _OWN
    is_thin = median - to_rim(stations.along[own]) - to_rim(other) < _THINNEST_CREST
    near = (routes.apart(stations.along[own], other) > _OWN) & (alignment > PARALLEL) & (found.beyond < SHOULDER)
    near &= (depth(other) > SURVEY_SLACK) & (is_thin | is_partner) & (median > 2 * SHOULDER) & (median < WIDEST_MEDIAN)

    own, other, median, alignment = own[near], other[near], median[near], alignment[near]
    side = (((routes.xy(other) - stations.xy[own]) * stations.normals[own]).sum(axis=1) < 0).astype(int)
    nearest = first_of_each(2 * own + side, median)
    reach = half[own] + (median + half[own] * (1 - alignment)) / (1 + alignment)
    middle[own[nearest], side[nearest]] = reach[nearest]
    return middle
