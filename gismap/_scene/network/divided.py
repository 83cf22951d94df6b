"""Divided roads that are drawn as two one-way lines. Each line keeps its lanes; for all else the two are one road."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gismap._scene.dimensions import LOWEST_PASSAGE
from gismap._scene.guesses import GuessLog
from gismap._scene.lines import distance_to, first_of_each, runs_of
from gismap._scene.network.roads import Roads
from gismap._scene.network.routes import cut, middles, on_ticks

# All ours.
WIDEST_MEDIAN = 15.0  # m between the lanes: one-way roads farther apart are two roads
_OPPOSITE = np.cos(np.radians(25))
_STATION = 5.0  # m
_SHORTEST = 30.0  # m: a pair that is shorter is two sides of an island or a roundabout, and a shorter break is none
_OVERSHOOT = 15.0  # m by which one line may run on beyond the other at the road's end
_SAME_PLACE = 2 * _STATION  # m along a line
_WIDTH_STEP = 2.0  # m: the median is given anew where it has changed by this much
_ODD = 0.37  # so that a round width does not lie on the border between two steps


@dataclass(frozen=True)
class Pairs:
    """Places on one-way lines, in order, and the place on the other half that is abreast of each."""

    along: np.ndarray
    partner: np.ndarray
    apart: np.ndarray  # m to the left
    direction: np.ndarray  # 1 where `along` rises the same way on both, and else -1

    def across(self, roads: Roads, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The partner of these paired places, and how far to the left it lies."""
        if not len(along):
            return along, along
        nearest = np.round(np.interp(along, self.along, np.arange(len(self.along)))).astype(int)
        partner = roads.routes.moved(self.partner[nearest], (along - self.along[nearest]) * self.direction[nearest])
        apart = np.interp(along, self.along, self.apart)
        return partner, np.where(np.abs(apart - self.apart[nearest]) < _WIDTH_STEP, apart, self.apart[nearest])


def abreast_of_pairs(roads: Roads, pairs: Pairs, along: np.ndarray, paired: np.ndarray) -> tuple[np.ndarray, ...]:
    """The partner of each place, and how far to the left it lies. Where it is not `paired`: the place itself, and 0."""
    partner, apart = along.copy(), np.zeros(len(along))
    partner[paired], apart[paired] = pairs.across(roads, along[paired])
    return partner, apart


def pair_carriageways(roads: Roads, buildings: np.ndarray, log: GuessLog) -> tuple[Roads, Pairs]:
    """The pieces get `paired`, and `road`: a number that the routes of one divided road share."""
    routes, pieces = roads.routes, roads.pieces
    along = routes.stations(_STATION, np.unique(pieces["route"][pieces["oneway"]]))
    along = along[roads.field("oneway", along)]
    partner, apart, alike = _nearest_opposite(roads, along, buildings)
    paired = _tidied(alike, np.isfinite(partner), along, roads)
    runs = runs_of(paired, _lines(along, roads))
    known = paired & np.isfinite(partner)
    direction = np.sign((routes.heading(along[known]) * routes.heading(partner[known])).sum(axis=1))
    pairs = Pairs(along[known], partner[known], apart[known], direction)

    bounds = np.array([(along[run][0], along[run][-1]) for run in runs]).reshape(-1, 2)
    width_changes = np.flatnonzero(np.diff(np.floor(np.abs(pairs.apart) / _WIDTH_STEP + _ODD)))
    pieces = cut(pieces, np.r_[bounds.ravel(), pairs.along[width_changes]])
    pieces["paired"] = np.searchsorted(bounds.ravel(), middles(pieces)) % 2 == 1
    # Where the one half changes, so does the whole road.
    changes = roads.pieces["start"].to_numpy()
    changes = changes[np.searchsorted(bounds.ravel(), changes) % 2 == 1]
    pieces = cut(pieces, pairs.across(roads, changes)[0])

    links = routes.route_of(pairs.along), routes.route_of(pairs.partner)
    graph = coo_array((np.ones(len(pairs.along)), links), (len(routes.starts),) * 2)
    pieces["road"] = connected_components(graph, directed=False)[1][pieces["route"]]
    _report(roads, pairs, on_ticks(bounds.mean(axis=1)), log)
    return replace(roads, pieces=pieces), pairs


def _lines(along: np.ndarray, roads: Roads) -> np.ndarray:
    """A number for each unbroken one-way stretch."""
    return np.cumsum(np.diff(along, prepend=-np.inf) > 1.5 * _STATION)


def travel(roads: Roads, along: np.ndarray) -> np.ndarray:
    return roads.routes.heading(along) * np.where(roads.field("backwards", along), -1, 1)[:, None]


def _nearest_opposite(roads: Roads, along: np.ndarray, buildings: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each place: that on the nearest line of the other direction, or NaN; how far left; and if it is its half."""
    partner, apart, alike = np.full(len(along), np.nan), np.full(len(along), np.nan), np.zeros(len(along), bool)
    if not len(along):
        return partner, apart, alike
    routes = roads.routes
    xy = routes.xy(along)
    half = roads.field("half_width", along)
    found = routes.abreast(xy, half + half.max() + WIDEST_MEDIAN)
    own = along[found.point]
    opposite = -(travel(roads, own) * travel(roads, found.along)).sum(axis=1) > _OPPOSITE
    median = np.abs(found.offset) - half[found.point] - roads.field("half_width", found.along)
    found = found.take(roads.field("oneway", found.along) & opposite & (median < WIDEST_MEDIAN) & (found.beyond < 1))
    is_alike = built_alike(roads, along[found.point], found.along)
    best = first_of_each(found.point, ~is_alike, np.abs(found.offset).round(3))
    point = found.point[best]
    partner[point], alike[point] = found.along[best], is_alike[best]
    apart[point] = ((routes.xy(partner[point]) - xy[point]) * routes.heading(along[point])[:, ::-1] * [-1, 1]).sum(
        axis=1
    )

    # A ramp or a frontage road is not the nearest for the line that is nearest to it.
    nearest = np.round(np.interp(partner[point], along, np.arange(len(along)))).astype(int)
    alike[point] &= np.abs(partner[nearest] - along[point]) < _SAME_PLACE
    between = shapely.linestrings(np.stack([xy[point], routes.xy(partner[point])], axis=1))
    on_ground = ~np.isin(roads.field("structure", along[point]), ("viaduct", "tunnel"))
    alike[point[on_ground][shapely.STRtree(buildings).query(between[on_ground], "intersects")[0]]] = False
    return partner, apart, alike


def built_alike(roads: Roads, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    def differ(values: np.ndarray, others: np.ndarray) -> np.ndarray:
        return np.nan_to_num(np.abs(values - others)) > LOWEST_PASSAGE

    z, other_z = (np.where(roads.field("has_z", at), roads.routes.z(at), np.nan) for at in (one, other))
    height, other_height = (roads.field("height", at) for at in (one, other))
    layer, other_layer = (np.nan_to_num(roads.field("layer", at)) for at in (one, other))
    structure = roads.field("structure", one)
    has_levels = ~np.isnan(z - other_z) | (~np.isnan(height - other_height) & (structure != "ground"))
    same = (structure == roads.field("structure", other)) & (has_levels | (layer == other_layer))
    return same & ~differ(z, other_z) & ~differ(height, other_height)


def _tidied(paired: np.ndarray, has_opposite: np.ndarray, along: np.ndarray, roads: Roads) -> np.ndarray:
    """Without short pairs and short breaks, and on to a line's end where that is near."""
    if not paired.any():
        return paired
    paired = paired.copy()
    line = _lines(along, roads)
    is_end = np.r_[True, np.diff(line) != 0] | np.r_[np.diff(line) != 0, True]
    to_paired = distance_to(paired, along)
    for run in runs_of(~paired, line):
        if is_end[run].any():
            paired[run] = to_paired[run].max() <= _OVERSHOOT
        else:
            paired[run] = np.ptp(along[run]) < _SHORTEST and has_opposite[run].any()
    for run in runs_of(paired, line):
        paired[run] = np.ptp(along[run]) >= _SHORTEST and has_opposite[run].any()
    return paired


def _report(roads: Roads, pairs: Pairs, along: np.ndarray, log: GuessLog) -> None:
    """Each pair once."""
    partner, apart = pairs.across(roads, along)
    once = along < partner
    log.default("scene.divided_road", at=roads.places(along[once], partner[once]), apart=np.abs(apart[once]))
