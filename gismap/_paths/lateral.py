"""The lateral path: round one side of the buildings and walls that block a ray.

It lies in the plane through both ends that is level across the path, and follows the convex hull of that plane's cuts
through the obstacles. As in the ISO cases, it takes no heed of other obstacles, unless they adjoin one of those: so
a wall in pieces and a terrace of houses are passed as a whole.
"""

import math
from typing import NamedTuple

import numpy as np

from gismap._jit import inner
from gismap._paths.index import Index, cast
from gismap._paths.records import BUILDING, NO_ROOM, RIDGE, WALL, Record, record

# The plane's coordinates: u from the receiver towards the source, and s at right angles to the chosen side.
FRAME = record(
    floats="x y z"  # the receiver
    " dx dy length"  # the unit vector to the source, and the distance, both in plan
    " slope"  # of the plane, along u
    " side"  # 1 for the left as the receiver sees it, and -1 for the right
    " curvature",  # of the rays, which lifts the plane between the ends
    integers="whole_group",  # the path goes round all the walls of this group, even where they are below the plane
)
# A corner of an obstacle's cut, or of the path. `edge` is the one that it was cut from.
CORNER = record(floats="u s ground", integers="edge")

NO_GROUP = -1
NO_PATH = 0  # in place of a number of corners
_BLOCKED = -2  # in place of a number of cuts
_CLEAR = 1e-3  # m: the path passes this far outside a corner, so that its legs do not hit that corner's edges
_GRAZING = 0.05  # m, our choice: a leg that cuts an obstacle no deeper than this below its top only grazes it
_IN_LINE = 1e-7  # m: of corners this near to one line, the farthest is taken
_MOST_ROUNDS = 64  # a guard; each round adds at least one obstacle


class _Leg(NamedTuple):
    u0: float
    u1: float
    length: float
    is_direct: bool  # the whole ray from the receiver to the source
    at_an_end: bool


@inner
def in_plan(frame: Record, corner: Record) -> tuple[float, float]:
    s = corner.s * frame.side
    return frame.x + corner.u * frame.dx - s * frame.dy, frame.y + corner.u * frame.dy + s * frame.dx


@inner
def _above_plane(frame: Record, edge: Record, u: float, z: float) -> float:
    if edge.kind == WALL and edge.group == frame.whole_group:
        return 2 * _GRAZING  # any height will do that is more than grazing
    return z - frame.z - frame.slope * u - max(u * (frame.length - u), 0.0) * frame.curvature / 2


@inner
def lateral_path(
    index: Index, hits: np.ndarray, frame: Record, cuts: np.ndarray, corners: np.ndarray, reach: float
) -> int:
    """Fill `corners` from the receiver to the source, and return their number, NO_PATH or NO_ROOM.

    It starts with the direct ray. Each round adds to `cuts` the obstacles that the path runs into, and wraps the path
    round them all, until it meets no more. There is no path if nothing blocks the ray, if terrain blocks the path, if
    an end is enclosed, or if a corner lies beyond `reach`.
    """
    corners[0].u, corners[0].s = 0.0, 0.0
    corners[1].u, corners[1].s = frame.length, 0.0
    corner_count = 2
    cut_count = 0
    for _ in range(_MOST_ROUNDS):
        wrapped = cut_count
        for at in range(corner_count - 1):
            x, y = in_plan(frame, corners[at])
            x1, y1 = in_plan(frame, corners[at + 1])
            length = math.sqrt((x1 - x) ** 2 + (y1 - y) ** 2)
            found = cast(index, hits, x, y, (x1 - x) / length, (y1 - y) / length, length, False)
            if found == NO_ROOM:
                return NO_ROOM
            leg = _Leg(corners[at].u, corners[at + 1].u, length, corner_count == 2, at in (0, corner_count - 2))
            cut_count = _cut_obstacles(index.edges, hits[:found], frame, leg, cuts, cut_count, wrapped)
            if cut_count < 0:
                return NO_PATH if cut_count == _BLOCKED else NO_ROOM
        if cut_count == wrapped:
            return corner_count if corner_count > 2 else NO_PATH
        corner_count = _wrap(frame, cuts[:cut_count], corners)
        for corner in corners[:corner_count]:
            if corner.u**2 + corner.s**2 > reach**2:
                return NO_PATH
    return NO_PATH


@inner
def _cut_obstacles(
    edges: np.ndarray, hits: np.ndarray, frame: Record, leg: _Leg, cuts: np.ndarray, count: int, wrapped: int
) -> int:
    """Append the cuts of the obstacles that a leg runs into. Returns their new count, NO_ROOM or _BLOCKED.

    The path already goes round the first `wrapped` cuts.
    """
    for hit in hits:
        edge = edges[hit.edge]
        u = leg.u0 + (leg.u1 - leg.u0) * hit.u / leg.length
        above = _above_plane(frame, edge, u, edge.top0 + hit.fraction * (edge.top1 - edge.top0))
        if above <= 0 or not RIDGE <= edge.kind <= WALL:
            continue
        if edge.kind == RIDGE:
            return _BLOCKED
        known = -1  # the last cut of this same obstacle
        counts = leg.is_direct
        for number in range(count):
            other = edges[cuts[number].edge]
            known = number if other.owner == edge.owner else known
            counts = counts or other.group == edge.group
        if known < 0 and counts:
            count = _cut(edges, hit.edge, frame, cuts, count)
            if count == NO_ROOM:
                return NO_ROOM
        elif 0 <= known < wrapped and leg.at_an_end and above > _GRAZING:
            return _BLOCKED  # an end is enclosed
    return count


@inner
def _cut(edges: np.ndarray, member: int, frame: Record, cuts: np.ndarray, count: int) -> int:
    """Append the ends of each edge's part above the plane, for the obstacle that the edge `member` belongs to.

    An obstacle's edges follow each other. Returns the new count, or NO_ROOM.
    """
    owner = edges[member].owner
    number = member
    while number > 0 and edges[number - 1].owner == owner:
        number -= 1
    while number < len(edges) and edges[number].owner == owner:
        edge = edges[number]
        x0, y0, x1, y1 = edge.x0 - frame.x, edge.y0 - frame.y, edge.x1 - frame.x, edge.y1 - frame.y
        u0, u1 = x0 * frame.dx + y0 * frame.dy, x1 * frame.dx + y1 * frame.dy
        s0, s1 = (y0 * frame.dx - x0 * frame.dy) * frame.side, (y1 * frame.dx - x1 * frame.dy) * frame.side
        above0, above1 = _above_plane(frame, edge, u0, edge.top0), _above_plane(frame, edge, u1, edge.top1)
        if above0 > 0 or above1 > 0 or number == member:
            if count + 2 > len(cuts):
                return NO_ROOM
            in_the_plane = min(max(above0 / (above0 - above1 + 1e-300), 0.0), 1.0)
            for fraction in (0.0 if above0 > 0 else in_the_plane, 1.0 if above1 > 0 else in_the_plane):
                cut = cuts[count]
                cut.u, cut.s = u0 + fraction * (u1 - u0), s0 + fraction * (s1 - s0)
                cut.ground = edge.ground0 + fraction * (edge.ground1 - edge.ground0)
                cut.edge = number
                count += 1
        number += 1
    return count


@inner
def _wrap(frame: Record, cuts: np.ndarray, corners: np.ndarray) -> int:
    """The convex hull of the cuts on the chosen side, by gift wrapping. `corners` has room for all of them."""
    count = 1
    u, s = 0.0, 0.0
    while count < len(cuts) + 1:
        best = -1
        du, ds = frame.length - u, -s  # to the best corner so far, which at first is the source
        for number in range(len(cuts)):
            cu, cs = cuts[number].u - u, cuts[number].s - s
            if cuts[number].s > 0 and cu * cu + cs * cs > 1e-12:
                outside = (du * cs - ds * cu) / math.sqrt(du * du + ds * ds)
                if outside > _IN_LINE or (outside > -_IN_LINE and cu * du + cs * ds > du * du + ds * ds):
                    best = number
                    du, ds = cu, cs
        if best < 0:
            break
        corners[count] = cuts[best]
        count += 1
        u, s = cuts[best].u, cuts[best].s
    corners[count].u, corners[count].s = frame.length, 0.0

    # Move each corner outwards, at right angles to the mean direction of its two legs.
    for at in range(1, count):
        before, corner, after = corners[at - 1], corners[at], corners[at + 1]
        leg_before = math.hypot(corner.u - before.u, corner.s - before.s)
        leg_after = math.hypot(after.u - corner.u, after.s - corner.s)
        du = (corner.u - before.u) / leg_before + (after.u - corner.u) / leg_after
        ds = (corner.s - before.s) / leg_before + (after.s - corner.s) / leg_after
        scale = _CLEAR / max(math.hypot(du, ds), 1e-9)
        corner.u, corner.s = corner.u - ds * scale, corner.s + du * scale
    return count + 1


@inner
def is_thin(edges: np.ndarray, corner: Record) -> bool:
    """Whether a corner is a wall's end, and not a building's."""
    return edges[corner.edge].kind != BUILDING
