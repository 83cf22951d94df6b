"""The way round one side of the buildings and walls that block a ray.

It lies in the plane through both ends that is level across the path, and follows the convex hull of that plane's cuts
through the obstacles. As in the ISO cases, it takes no heed of other obstacles, unless they adjoin one of those: so
a wall in pieces and a terrace of houses are passed as a whole.
"""

import math

import numpy as np

from gismap._jit import inner
from gismap._paths.index import Index, cast
from gismap._paths.records import BUILDING, RIDGE, WALL, Record, record

# The frame: the receiver, the unit vector to the source, the plan length, the plane's slope, and the side (1 or -1).
FRAME = record(floats="x y z dx dy length slope side curvature")
# u along the path and s to the chosen side; `edge` is the one that the point was cut from.
CORNER = record(floats="u s ground", integers="edge")
NO_WAY, NO_ROOM = 0, -1
_CLEAR = 1e-3  # m: the way passes this far outside a corner
_MOST_ROUNDS = 64


@inner
def in_plan(frame: Record, corner: Record) -> tuple[float, float]:
    s = corner.s * frame.side
    return frame.x + corner.u * frame.dx - s * frame.dy, frame.y + corner.u * frame.dy + s * frame.dx


@inner
def _above_plane(frame: Record, u: float, z: float) -> float:
    return z - frame.z - frame.slope * u - max(u * (frame.length - u), 0.0) * frame.curvature / 2


@inner
def way_round(index: Index, hits: np.ndarray, frame: Record, cuts: np.ndarray, way: np.ndarray, reach: float) -> int:
    """Fill `way` from the receiver to the source, and return the number of its points, NO_WAY or NO_ROOM."""
    edges, count, points = index.edges, 0, 2
    way[0].u, way[0].s, way[1].u, way[1].s = 0.0, 0.0, frame.length, 0.0
    for _ in range(_MOST_ROUNDS):
        earlier = count
        for leg in range(points - 1):
            a, b = way[leg], way[leg + 1]
            (x, y), (x1, y1) = in_plan(frame, a), in_plan(frame, b)
            length = math.sqrt((x1 - x) ** 2 + (y1 - y) ** 2)
            found = cast(index, hits, x, y, (x1 - x) / length, (y1 - y) / length, length, False)
            if found < 0:
                return NO_ROOM
            for hit in hits[:found]:
                edge, u = edges[hit.edge], a.u + (b.u - a.u) * hit.u / length
                above = _above_plane(frame, u, edge.top0 + hit.share * (edge.top1 - edge.top0))
                if above <= 0 or not RIDGE <= edge.kind <= WALL:
                    continue
                if edge.kind == RIDGE:
                    return NO_WAY
                known, adjoins = -1, points == 2
                for number in range(count):
                    other = edges[cuts[number].edge]
                    known, adjoins = (
                        number if other.owner == edge.owner else known,
                        adjoins or other.group == edge.group,
                    )
                if known < 0 and adjoins:
                    count = _cut(edges, hit.edge, frame, cuts, count)
                    if count < 0:
                        return NO_ROOM
                elif 0 <= known < earlier and leg in (0, points - 2) and above > 0.05:
                    return NO_WAY  # an end is enclosed
        if count == earlier:
            return points if points > 2 else NO_WAY
        points = _wrap(frame, cuts[:count], way)
        for corner in way[:points]:
            if corner.u**2 + corner.s**2 > reach**2:
                return NO_WAY
    return NO_WAY


@inner
def _cut(edges: np.ndarray, member: int, frame: Record, cuts: np.ndarray, count: int) -> int:
    """Append the ends of each edge's part above the plane, for the obstacle that this edge belongs to."""
    owner, number = edges[member].owner, member
    while number > 0 and edges[number - 1].owner == owner:
        number -= 1
    while number < len(edges) and edges[number].owner == owner:
        edge = edges[number]
        x0, y0, x1, y1 = edge.x0 - frame.x, edge.y0 - frame.y, edge.x1 - frame.x, edge.y1 - frame.y
        u0, u1 = x0 * frame.dx + y0 * frame.dy, x1 * frame.dx + y1 * frame.dy
        s0, s1 = (y0 * frame.dx - x0 * frame.dy) * frame.side, (y1 * frame.dx - x1 * frame.dy) * frame.side
        above0, above1 = _above_plane(frame, u0, edge.top0), _above_plane(frame, u1, edge.top1)
        if above0 > 0 or above1 > 0 or number == member:
            if count + 2 > len(cuts):
                return -1
            level = min(max(above0 / (above0 - above1 + 1e-300), 0.0), 1.0)
            for share in (0.0 if above0 > 0 else level, 1.0 if above1 > 0 else level):
                cut, count = cuts[count], count + 1
                cut.u, cut.s, cut.edge = u0 + share * (u1 - u0), s0 + share * (s1 - s0), number
                cut.ground = edge.ground0 + share * (edge.ground1 - edge.ground0)
        number += 1
    return count


@inner
def _wrap(frame: Record, cuts: np.ndarray, way: np.ndarray) -> int:
    """Gift wrapping of the cuts on the chosen side. `way` has room for all of them."""
    points, u, s = 1, 0.0, 0.0
    while points < len(cuts) + 1:
        best, du, ds = -1, frame.length - u, -s
        for number in range(len(cuts)):
            cu, cs = cuts[number].u - u, cuts[number].s - s
            if cuts[number].s > 0 and cu * cu + cs * cs > 1e-12:
                left = (du * cs - ds * cu) / math.sqrt(du * du + ds * ds)
                if left > 1e-7 or (left > -1e-7 and cu * du + cs * ds > du * du + ds * ds):
                    best, du, ds = number, cu, cs
        if best < 0:
            break
        way[points] = cuts[best]
        points, u, s = points + 1, cuts[best].u, cuts[best].s
    way[points].u, way[points].s = frame.length, 0.0
    for at in range(1, points):
        before, corner, after = way[at - 1], way[at], way[at + 1]
        back, on = (
            math.hypot(corner.u - before.u, corner.s - before.s),
            math.hypot(after.u - corner.u, after.s - corner.s),
        )
        du, ds = (
            (corner.u - before.u) / back + (after.u - corner.u) / on,
            (corner.s - before.s) / back + (after.s - corner.s) / on,
        )
        scale = _CLEAR / max(math.hypot(du, ds), 1e-9)
        corner.u, corner.s = corner.u - ds * scale, corner.s + du * scale
    return points + 1


@inner
def is_thin(edges: np.ndarray, corner: Record) -> bool:
    return edges[corner.edge].kind != BUILDING
