"""Which roads that meet in plan meet in level too, and which pass over each other."""

from typing import NamedTuple

import numpy as np

from gismap._scene.alignment.ramps import Links
from gismap._scene.alignment.stated import Basis
from gismap._scene.alignment.stations import Stations
from gismap._scene.dimensions import LOWEST_PASSAGE, STOREY
from gismap._scene.lines import first_of_each
from gismap._scene.network.meetings import Branches, Crossings
from gismap._scene.network.roads import SPANNING

_AT_JOINT = 3.0  # m, ours: a road whose `layer` changes this near a junction has both there


class Passages(NamedTuple):
    """Places at which one road passes over another."""

    upper: np.ndarray  # along the routes
    lower: np.ndarray
    sine: np.ndarray  # of the angle between them


class Levels(NamedTuple):
    """At the stations, with each road taken by itself."""

    level: np.ndarray
    layer: np.ndarray  # as given, or as the structure implies
    basis: np.ndarray


def layers_of(stations: Stations, height: np.ndarray) -> np.ndarray:
    """A viaduct without a `layer` takes its place by its `height` above the ground, between the whole numbers."""
    structure = stations.structure
    implied = np.select(
        [structure == "viaduct", structure == "tunnel"], [np.maximum(height / STOREY, 1).round() - 0.5, -0.5]
    )
    return np.where(np.isnan(stations["layer"]), implied, stations["layer"])


def settle_meetings(
    stations: Stations, levels: Levels, branches: Branches, crossings: Crossings
) -> tuple[Links, Passages]:
    joins = _branches_that_join(stations, levels, branches)
    branch, place, host = branches.shared
    # A branch keeps its host's level for as long as they share the ground, unless the two are one road's halves.
    kept = joins[branch] & ((place == branches.end[branch]) | ~branches.runs_along[branch])
    follower, leader = stations.nearest(place[kept]), stations.nearest(host[kept])

    one, other = stations.nearest(crossings.one), stations.nearest(crossings.other)
    above = _order(stations, levels, crossings.one, crossings.other)
    firmer = levels.basis[one] <= levels.basis[other]
    at_level = above == 0
    links = Links(
        leader=np.r_[leader, np.where(firmer, one, other)[at_level]],
        follower=np.r_[follower, np.where(firmer, other, one)[at_level]],
        equal=np.r_[np.zeros(len(leader), bool), (levels.basis[one] == levels.basis[other])[at_level]],
    )
    upper, lower = np.where(above > 0, crossings[:2], crossings[1::-1])[:, ~at_level]
    return links, Passages(upper, lower, crossings.sine[~at_level])


def _order(stations: Stations, levels: Levels, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """At these places: 1 where the one is above the other, -1 where it is below, and 0 where they are on one level."""
    moved = stations.roads.routes.moved
    own, others = (
        np.array([levels.layer[stations.nearest(moved(at, way * _AT_JOINT))] for way in (-1, 1)]) for at in (one, other)
    )
    by_layer = (own.min(axis=0) > others.max(axis=0)).astype(int) - (own.max(axis=0) < others.min(axis=0))
    a, b = stations.nearest(one), stations.nearest(other)
    difference = levels.level[a] - levels.level[b]
    by_level = np.sign(difference) * (np.abs(difference) >= LOWEST_PASSAGE)

    given = ~np.isnan(stations["layer"])
    unstated = levels.basis == Basis.NOTHING
    in_tunnel = stations.structure == "tunnel"
    layer_counts = (given[a] & unstated[a]) | (given[b] & unstated[b]) | in_tunnel[a] | in_tunnel[b]
    same_layer = given[a] & given[b] & (by_layer == 0) & unstated[a] & unstated[b]
    by_level = np.where(same_layer, 0, by_level)
    return np.where((by_layer != 0) & (layer_counts | (by_level == 0) & (given[a] | given[b])), by_layer, by_level)


def _branches_that_join(stations: Stations, levels: Levels, branches: Branches) -> np.ndarray:
    """An end that lies on several roads joins the one that is nearest in level."""
    end, host = stations.nearest(branches.end), stations.nearest(branches.host)
    apart = _order(stations, levels, branches.end, branches.host) != 0
    spanning = np.isin(stations.structure, SPANNING)
    gives_way = (levels.basis[end] > Basis.Z) | (levels.basis[host] > Basis.Z)
    # A street climbs to the bank that it ends on, and a ramp to the viaduct that it merges with.
    lands = ~spanning[host] & (~spanning[end] | (levels.basis[end] == Basis.NOTHING))
    joins = ~apart | (gives_way & ~branches.runs_along & (lands | branches.merges))
    difference = np.abs(levels.level[end] - levels.level[host]).round(1)
    best = first_of_each(end, ~joins, apart, np.floor(difference / LOWEST_PASSAGE), branches.offset.round(2))
    return joins & np.isin(np.arange(len(end)), best)
