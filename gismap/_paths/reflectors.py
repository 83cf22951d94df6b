"""Which walls, facades and parapets reflect a ray, and how far the reflected ray counts."""

import math

import numpy as np

from gismap._jit import inner
from gismap._paths.records import BUILDING, DECK, WALL, Record

STAND_OFF = 1e-3  # m: a ray turns this far before the wall, so it never meets the wall or a neighbour's twin of it
SMALLEST_REFLECTOR = 0.5  # m: CNOSSOS-EU ignores a surface that is lower or narrower, and under ASJ we do the same
_IN_LINE = 0.05  # m, our choice: how far a piece of a facade may be drawn out of its line
_ADJOINING = 0.5  # m, our choice: an obstacle this near in front of a facade hides it up to its own top


@inner
def faces(edge: Record, sign: int, facade_x: float, facade_y: float) -> bool:
    """Whether an edge that a ray hits with this `sign` reflects it.

    A building and a trench's side do so outwards, a parapet towards its road, and a wall both ways. A receiver that
    stands before the point (facade_x, facade_y) of a facade gets none from that facade; for others the point is NaN.
    """
    if not edge.reflects or (edge.kind <= BUILDING and sign < 0) or (edge.kind == DECK and sign > 0):
        return False
    if edge.kind != BUILDING or math.isnan(facade_x):
        return True
    # Any piece in line with the receiver's own facade is a part of it.
    ex, ey = edge.x1 - edge.x0, edge.y1 - edge.y0
    return (ex * (facade_y - edge.y0) - ey * (facade_x - edge.x0)) ** 2 > _IN_LINE**2 * (ex * ex + ey * ey)


@inner
def stands_out(profile: np.ndarray, first: int, last: int, u: float, top: float, ground: float) -> bool:
    """Whether enough of a wall at `u`, just beyond the point `last`, is clear of what lies before it to reflect."""
    foot = max(profile[last].roof, ground)
    while last > first and profile[last].u > u - _ADJOINING:
        if BUILDING <= profile[last].kind <= WALL:
            foot = max(foot, profile[last].top)
        last -= 1
    return top - foot >= SMALLEST_REFLECTOR


@inner
def reflected_direction(edge: Record, dx: float, dy: float) -> tuple[float, float]:
    """The direction (dx, dy) after a specular reflection in plan."""
    ex, ey = edge.x1 - edge.x0, edge.y1 - edge.y0
    twice_along = 2 * (dx * ex + dy * ey) / (ex * ex + ey * ey)
    return twice_along * ex - dx, twice_along * ey - dy


@inner
def reflected_reach(u: float, cosine: float, limit: float) -> float:
    """How far a ray may go on, after it turns at `u`, while the line to its end stays within `limit` of the turn.

    `cosine` is that of the angle t by which it turns. The last such line is the tangent from the receiver to the circle
    of radius `limit` round the turn, at the angle a = asin(limit / u). The ray meets it after limit / sin(t - a).
    """
    if u <= limit:
        return math.inf
    sine = math.sqrt(max(1 - cosine * cosine, 0.0))
    tangent_sine = limit / u
    tangent_cosine = math.sqrt(1 - tangent_sine * tangent_sine)
    if cosine * tangent_cosine + sine * tangent_sine <= 0:
        return limit  # the ray turns back, so its end is the line's nearest point to the turn
    outwards = sine * tangent_cosine - cosine * tangent_sine
    return limit / outwards if outwards > 0 else math.inf


@inner
def first_obstacle(edges: np.ndarray, hits: np.ndarray) -> int:
    """The number of the first hit on a building or a wall; the number of hits if there is none."""
    number = 0
    while number < len(hits) and not BUILDING <= edges[hits[number].edge].kind <= WALL:
        number += 1
    return number
