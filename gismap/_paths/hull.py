"""The upper convex hull of a profile, and path differences.

The hull is the taut string from the receiver over the obstacles to the source, and its vertices between the two are the
diffracting edges. It is kept as the first `count` values of an array of indexes into the profile. `curvature` is one
over the radius of a ray that bends downwards, in 1/m, and 0 for a straight one.

Here and in the methods, "edge" has its acoustic sense: a point of the profile over which sound bends. It is where the
ray crosses the top of an EDGE record, which is a line in plan.
"""

import math

import numpy as np

from gismap._jit import inner
from gismap._paths.profile import ON_THE_LINE, screens, tangent
from gismap._paths.records import DECK, OVERHANGING, SOURCE, UNDERFOOT, Record

OVERHEAD = 1.0  # m, our choice: a deck whose underside is this far above a source passes over it, and does not carry it
_AT_THE_END = 1e-6  # m: an edge this near to the end of a leg is that end


@inner
def distance(a: Record, b: Record) -> float:
    """The straight distance between the tops of two points of a profile."""
    return math.sqrt((a.u - b.u) ** 2 + (a.top - b.top) ** 2)


@inner
def arc(chord: float, curvature: float) -> float:
    """A curved ray's length, 2 R asin(chord / 2 R), by its series: a chord is at most an eighth of the radius R."""
    y = (chord * curvature) ** 2
    return chord * (1 + y * (1 / 24 + y * (3 / 640)))


@inner
def path_difference(u0: float, z0: float, u: float, z: float, u1: float, z1: float, curvature: float) -> float:
    """δ in m, from S = (u0, z0) over one edge O = (u, z) to R = (u1, z1): negative when the ray passes above the edge.

    For an edge on or above the line of sight, δ = SO + OR - SR. For one below, δ = 2 SA + 2 AR - SO - OR - SR, where A
    is the point of that line above O; with straight rays that is -(SO + OR - SR). Each length is that of an `arc`.
    """
    chord = math.sqrt((u1 - u0) ** 2 + (z1 - z0) ** 2)
    detour = arc(math.sqrt((u - u0) ** 2 + (z - z0) ** 2), curvature)
    detour += arc(math.sqrt((u1 - u) ** 2 + (z1 - z) ** 2), curvature) - arc(chord, curvature)
    if ((z - z0) * (u1 - u0) - (z1 - z0) * (u - u0)) * (u1 - u0) >= 0:
        return detour
    if curvature == 0:
        return -detour
    part = min(max((u - u0) / (u1 - u0), 0.0), 1.0)
    return 2 * (arc(part * chord, curvature) + arc((1 - part) * chord, curvature) - arc(chord, curvature)) - detour


@inner
def difference_over(a: Record, u: float, z: float, b: Record) -> float:
    """The `path_difference` of straight rays between two points of a profile, over an edge at (u, z)."""
    return path_difference(a.u, a.top, u, z, b.u, b.top, 0.0)


@inner
def is_of_own_deck(point: Record, path: Record, source: Record) -> bool:
    """Whether a deck's point belongs to the deck that carries the source, and not to one above or below that."""
    return (
        point.u >= path.own_deck_from
        and point.underside < source.top + OVERHEAD
        and (point.owner == path.deck or point.surface > path.own_deck_floor)
    )


@inner
def is_edge(point: Record, path: Record, source: Record) -> bool:
    """Whether sound must pass above this point. Of the decks, that goes for the one that carries the source."""
    return screens(point) or (point.kind >= DECK and point.edge != UNDERFOOT and is_of_own_deck(point, path, source))


@inner
def build_hull(profile: np.ndarray, path: Record, hull: np.ndarray) -> int:
    """Fill in the hull of straight rays, and return its `count`: 2 if nothing is in the way."""
    source = profile[SOURCE]
    if path.own_deck_from <= source.u:
        # The hull that the profile carries leaves out all decks, so this one is made afresh.
        hull[0] = path.first
        count = 1
        for at in range(path.first + 1, path.last + 1):
            if is_edge(profile[at], path, source):
                hull[count] = at
                count += 1
        hull[count] = SOURCE
        return tighten(profile, hull, count + 1, 0.0)

    # Follow the links from the source's tangent back to the receiver: once to count, and once to fill in.
    last_vertex = tangent(profile, source.hull_top, source.u, source.top)
    count = 1
    vertex = last_vertex
    while vertex >= 0:
        count += 1
        vertex = profile[vertex].hull_before
    hull[count - 1] = SOURCE
    vertex = last_vertex
    for at in range(count - 2, -1, -1):
        hull[at] = vertex
        vertex = profile[vertex].hull_before
    return count


@inner
def tighten(profile: np.ndarray, hull: np.ndarray, count: int, curvature: float) -> int:
    """Drop the points that a string of this curvature does not touch, and return how many stay."""
    kept = 1
    for at in range(1, count):
        point = profile[hull[at]]
        while kept > 1:
            last, before = profile[hull[kept - 1]], profile[hull[kept - 2]]
            to_last, span = last.u - before.u, point.u - before.u
            # The arc from `before` to `point` stands this far above its chord: to_last (span - to_last) / 2 R.
            rise = last.top - before.top - to_last * (span - to_last) * curvature / 2 - ON_THE_LINE
            if rise * span > (point.top - before.top) * to_last:
                break
            kept -= 1
        hull[kept] = hull[at]
        kept += 1
    return kept


@inner
def dominant_edge(
    profile: np.ndarray, path: Record, u0: float, z0: float, u1: float, z1: float, curvature: float
) -> tuple[int, float]:
    """The index of the edge between two points that has the largest path difference, or -1; and that difference."""
    best = -1
    largest = -math.inf
    for at in range(path.first + 1, path.last + 1):
        point = profile[at]
        # A deck that overhangs the receiver has its edge at u = 0, straight above it.
        after_start = point.u > u0 + _AT_THE_END or (u0 == 0 and point.edge == OVERHANGING and z0 < point.underside)
        if after_start and point.u < u1 - _AT_THE_END and is_edge(point, path, profile[SOURCE]):
            delta = path_difference(u0, z0, point.u, point.top, u1, z1, curvature)
            if delta > largest:
                best, largest = at, delta
    return best, largest


@inner
def reflector_at(path: Record, number: int) -> tuple[float, float]:
    """The u and the top of one of a path's reflectors, which count from 0 to `path.further`."""
    if number == 0:
        return path.reflector_u, path.reflector_top
    return path.further_u[number - 1], path.further_top[number - 1]


@inner
def leg_at(profile: np.ndarray, hull: np.ndarray, count: int, u: float) -> int:
    """Where in the hull the leg over `u` starts."""
    at = 0
    while at < count - 2 and profile[hull[at + 1]].u <= u:
        at += 1
    return at
