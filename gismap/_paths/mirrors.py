"""Which walls and facades reflect a ray, and how far the reflected ray counts."""

import math

import numpy as np

from gismap._jit import inner
from gismap._paths.records import BUILDING, DECK, WALL, Record

STAND_OFF = 1e-3  # m: a ray turns this far before the wall, so it never meets the wall or a neighbour's twin of it
LOWEST_MIRROR = 0.5  # m, and so is the narrowest
_IN_LINE = 0.05  # m
_ADJOINING = 0.5  # m: an obstacle this near in front of a facade hides it up to its own top


@inner
def faces(edge: Record, sign: int, facade_x: float, facade_y: float) -> bool:
    """Whether an edge that is crossed with this sign reflects, for a receiver that stands before that facade."""
    if not edge.reflects or (edge.kind == BUILDING and sign < 0) or (edge.kind == DECK and sign > 0):
        return False
    if edge.kind != BUILDING or math.isnan(facade_x):
        return True
    # Any piece in line with the receiver's own facade is a part of it.
    ex, ey = edge.x1 - edge.x0, edge.y1 - edge.y0
    return (ex * (facade_y - edge.y0) - ey * (facade_x - edge.x0)) ** 2 > _IN_LINE**2 * (ex * ex + ey * ey)


@inner
def stands_out(profile: np.ndarray, first: int, last: int, u: float, top: float, ground: float) -> bool:
    """Whether enough of a wall at `u`, just beyond the point `last`, is clear of what lies before it."""
    foot = max(profile[last].roof, ground)
    while last > first and profile[last].u > u - _ADJOINING:
        if BUILDING <= profile[last].kind <= WALL:
            foot = max(foot, profile[last].top)
        last -= 1
    return top - foot >= LOWEST_MIRROR


@inner
def mirrored(edge: Record, dx: float, dy: float) -> tuple[float, float]:
    ex, ey = edge.x1 - edge.x0, edge.y1 - edge.y0
    twice = 2 * (dx * ex + dy * ey) / (ex * ex + ey * ey)
    return twice * ex - dx, twice * ey - dy


@inner
def reflected_reach(u: float, cosine: float, limit: float) -> float:
    """How far a ray may go on, after it turns at `u`, while the line to its end stays within `limit` of the turn."""
    if u <= limit:
        return math.inf
    sine, edge_sine = math.sqrt(max(1 - cosine * cosine, 0.0)), limit / u
    edge_cosine = math.sqrt(1 - edge_sine * edge_sine)
    if cosine * edge_cosine + sine * edge_sine <= 0:
        return limit
    outwards = sine * edge_cosine - cosine * edge_sine
    return limit / outwards if outwards > 0 else math.inf
