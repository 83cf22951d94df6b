"""How high a deck's sides are for a receiver within its outline, whose sound goes round all of them. Our own rule."""

import math

import numpy as np

from gismap._jit import inner
from gismap._paths.records import DECK, Record

_ON_THE_EDGE = 1e-12  # keeps the weight of an edge finite for a point on it


@inner
def crest_height(edges: np.ndarray, deck: int, x: float, y: float) -> float:
    """The mean height above the road of a deck's parapets, or of its walls if that is more, by their nearness.

    Beneath a parapet or a wall it is that one's own height, and across the deck it changes evenly to the other side's.
    """
    side_weight = wall_weight = parapets = walls = 0.0
    for edge in edges:
        if edge.kind >= DECK and edge.owner == deck:
            weight = _nearness(edge, x, y)
            if edge.kind == DECK:
                side_weight += weight
                parapets += weight * edge.parapet
            else:
                wall_weight += weight
                walls += weight * edge.parapet
    return max(parapets / side_weight, walls / max(side_weight, wall_weight))


@inner
def _nearness(edge: Record, x: float, y: float) -> float:
    """∫ dθ / r over the angle θ that an edge fills, so that its pieces add up: tan(θ / 2) (1/r0 + 1/r1)."""
    ax, ay, bx, by = edge.x0 - x, edge.y0 - y, edge.x1 - x, edge.y1 - y
    r0, r1 = math.sqrt(ax * ax + ay * ay) + _ON_THE_EDGE, math.sqrt(bx * bx + by * by) + _ON_THE_EDGE
    sine, cosine = abs(ax * by - ay * bx) / (r0 * r1), (ax * bx + ay * by) / (r0 * r1)
    tangent = sine / (1 + cosine) if cosine > 0 else (1 - cosine) / (sine + _ON_THE_EDGE)
    return tangent * (1 / r0 + 1 / r1)
