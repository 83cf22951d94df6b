"""Where routes meet in plan. Whether they meet in level too is for the alignment to say."""

from typing import NamedTuple

import numpy as np

from gismap._scene.dimensions import CUT_RUN, FILL_RUN, SHOULDER
from gismap._scene.network.joining import WIDEST_GAP
from gismap._scene.network.riding import PARALLEL
from gismap._scene.network.roads import Roads
from gismap._scene.network.routes import Abreast, piece_at
from gismap._scene.terrain_surface import cross

# All ours, in m.
_OWN_END = 30.0  # along a route: what is nearer to an end is no other road
_OVERSHOOT = 2.5  # a line that runs on so little beyond another ends on it
_LONGEST_MERGE = 150.0  # a road that shares another's ground for longer runs along it
_MERGE_STEP = 2.5
_SAME_HOST = 10.0  # along the host, by which it may lag or lead


class Branches(NamedTuple):
    """Ends of routes that lie on another road, their host."""

    end: np.ndarray
    host: np.ndarray
    offset: np.ndarray  # m between the two
    merges: np.ndarray  # it comes in at a flat angle
    runs_along: np.ndarray  # it never parts from the host
    # The places for which each branch shares the host's ground: the branch's number, its place, and the host's.
    shared: tuple[np.ndarray, np.ndarray, np.ndarray]


class Crossings(NamedTuple):
    one: np.ndarray
    other: np.ndarray
    sine: np.ndarray  # of the angle between them


def find_branches(roads: Roads) -> Branches:
    routes = roads.routes
    ends = np.r_[routes.starts[~routes.closed], routes.ends[~routes.closed]]
    inwards = np.repeat([1, -1], len(ends) // 2)
    found = sharing_ground(roads, ends, with_slopes=True)
    found = found.take(np.abs(found.along - ends[found.point]) > _OWN_END)
    end, host, inwards = ends[found.point], found.along, inwards[found.point]

    steps = np.arange(0, _LONGEST_MERGE, _MERGE_STEP)
    shared = [(np.arange(len(end)), end, host)]
    for step in steps[1:]:
        branch, before, host_before = shared[-1]
        place = routes.moved(before, inwards[branch] * _MERGE_STEP)
        on = sharing_ground(roads, place)
        on = on.take((np.abs(on.along - host_before[on.point]) < _SAME_HOST) & (place != before)[on.point])
        on = on.take(np.unique(on.point, return_index=True)[1])
        shared.append((branch[on.point], place[on.point], on.along))
        if not len(on.point) or step == steps[-1]:
            break
    merges = np.abs((routes.heading(end) * routes.heading(host)).sum(axis=1)) > PARALLEL
    runs_along = np.isin(np.arange(len(end)), shared[-1][0])
    branch, place, beside = (np.concatenate(column) for column in zip(*shared, strict=True))
    route = routes.route_of(place)
    to_far_end = np.where(inwards[branch] > 0, routes.ends[route] - place, place - routes.starts[route])
    runs_along[branch[to_far_end < _MERGE_STEP]] = True
    return Branches(end, host, np.abs(found.offset), merges, runs_along, (branch, place, beside))


def sharing_ground(roads: Roads, along: np.ndarray, with_slopes: bool = False) -> Abreast:
    """The roads, these among them, on whose lanes or shoulder the lanes at each place lie.

    `with_slopes`, also those whose side slope a road heads into, as far as its nearer half.
    """
    routes = roads.routes
    half = roads.field("half_width", along)
    pieces = roads.pieces
    run = pieces["structure"].map({"embankment": FILL_RUN, "cutting": CUT_RUN}).to_numpy(float)
    slope = np.where(np.isnan(run), 0, np.fmax(run * pieces["height"] / 2, WIDEST_GAP)) * with_slopes
    found = routes.abreast(routes.xy(along), half + (pieces["half_width"] + slope).max() + SHOULDER)
    alignment = np.abs((routes.heading(along)[found.point] * routes.heading(found.along)).sum(axis=1))
    reach = roads.field("half_width", found.along) + SHOULDER + half[found.point] * alignment
    reach += slope[piece_at(pieces, found.along)] * (alignment < PARALLEL)
    return found.take((np.abs(found.offset) < reach) & (found.beyond < _OVERSHOOT))


def find_crossings(roads: Roads) -> Crossings:
    routes = roads.routes
    one, other = routes.crossings()
    _, once = np.unique(np.column_stack([one, other]).round(), axis=0, return_index=True)
    one, other = one[once], other[once]
    inner = routes.apart(one, other) > _OWN_END
    for along in (one, other):
        route = routes.route_of(along)
        to_end = np.minimum(along - routes.starts[route], routes.ends[route] - along)
        inner &= (to_end > _OVERSHOOT) | routes.closed[route]
    sine = np.abs(cross(routes.heading(one), routes.heading(other)))
    return Crossings(one[inner], other[inner], sine[inner])
