"""The taut string from the receiver over the profile to the source, and path differences.

A hull is an array of places in the profile, from the receiver to the source. `curvature` is one over the radius of a
ray that bends downwards, and 0 for a straight one.
"""

import math

import numpy as np

from gismap._jit import inner
from gismap._paths.profile import screens, tangent
from gismap._paths.records import DECK, SOURCE, Record


@inner
def distance(a: Record, b: Record) -> float:
    return math.sqrt((a.u - b.u) ** 2 + (a.top - b.top) ** 2)


@inner
def arc(chord: float, curvature: float) -> float:
    """2 R asin(chord / 2 R), by its series: a chord is at most an eighth of the radius."""
    y = (chord * curvature) ** 2
    return chord * (1 + y * (1 / 24 + y * (3 / 640)))


@inner
def difference(u0: float, z0: float, u: float, z: float, u1: float, z1: float, curvature: float) -> float:
    """The path difference over one edge at (u, z): negative when the ray passes above it."""
    chord = math.sqrt((u1 - u0) ** 2 + (z1 - z0) ** 2)
    detour = arc(math.sqrt((u - u0) ** 2 + (z - z0) ** 2), curvature)
    detour += arc(math.sqrt((u1 - u) ** 2 + (z1 - z) ** 2), curvature) - arc(chord, curvature)
    if ((z - z0) * (u1 - u0) - (z1 - z0) * (u - u0)) * (u1 - u0) >= 0:
        return detour
    if curvature == 0:
        return -detour
    share = min(max((u - u0) / (u1 - u0), 0.0), 1.0)
    return 2 * (arc(share * chord, curvature) + arc((1 - share) * chord, curvature) - arc(chord, curvature)) - detour


@inner
def difference_over(a: Record, u: float, z: float, b: Record) -> float:
    return difference(a.u, a.top, u, z, b.u, b.top, 0.0)


@inner
def is_edge(point: Record, path: Record, source: Record) -> bool:
    """Whether sound must pass above this point. Of the decks, that goes for the one that carries the source."""
    return screens(point) or (
        point.kind >= DECK and point.u >= path.ridden_from and point.edge >= 0 and point.underside < source.top + 1.0
    )


@inner
def wrap(profile: np.ndarray, path: Record, hull: np.ndarray) -> int:
    """Fill in the hull of straight rays, and return its length: 2 if nothing is in the way."""
    source = profile[SOURCE]
    if path.ridden_from <= source.u:
        hull[0], count = path.first, 1
        for place in range(path.first + 1, path.last + 1):
            if is_edge(profile[place], path, source):
                hull[count], count = place, count + 1
        hull[count] = SOURCE
        return tighten(profile, hull, count + 1, 0.0)
    top = tangent(profile, source.hull_top, source.u, source.top)
    count, vertex = 1, top
    while vertex >= 0:
        count, vertex = count + 1, profile[vertex].hull_before
    hull[count - 1] = SOURCE
    for at in range(count - 2, -1, -1):
        hull[at], top = top, profile[top].hull_before
    return count


@inner
def tighten(profile: np.ndarray, hull: np.ndarray, count: int, curvature: float) -> int:
    """Drop the points that the string does not touch, and return how many stay."""
    kept = 1
    for at in range(1, count):
        point = profile[hull[at]]
        while kept > 1:
            last, before = profile[hull[kept - 1]], profile[hull[kept - 2]]
            near, span = last.u - before.u, point.u - before.u
            if (last.top - before.top - near * (span - near) * curvature / 2 - 1e-6) * span > (
                point.top - before.top
            ) * near:
                break
            kept -= 1
        hull[kept], kept = hull[at], kept + 1
    return kept


@inner
def nearest_edge(
    profile: np.ndarray, path: Record, u0: float, z0: float, u1: float, z1: float, curvature: float
) -> tuple[int, float]:
    """The edge between two points with the largest path difference, and that difference. The place is -1 if none."""
    best, largest = -1, -math.inf
    for place in range(path.first + 1, path.last + 1):
        point = profile[place]
        if u0 + 1e-6 < point.u < u1 - 1e-6 and is_edge(point, path, profile[SOURCE]):
            delta = difference(u0, z0, point.u, point.top, u1, z1, curvature)
            if delta > largest:
                best, largest = place, delta
    return best, largest


@inner
def leg_at(profile: np.ndarray, hull: np.ndarray, count: int, u: float) -> int:
    """Where in the hull the leg over `u` starts."""
    at = 0
    while at < count - 2 and profile[hull[at + 1]].u <= u:
        at += 1
    return at
