"""Which segments make one road.

The formulas are for one endless road, so a road must count once however it is drawn. Segments are joined end to end
by their geometry and traffic alone: where the features begin and end, their order and their direction play no part.
"""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from gismap._maps.vibration.segments import directions, ends

TOUCHING = 0.01  # m
WIDEST_GAP = 2.0  # m between two ends that were meant to meet
SHARPEST_TURN = 150.0  # degrees; beyond it, two lines are a pair of carriageways and not a bend


def chain_numbers(segments: pd.DataFrame, traffic: np.ndarray) -> np.ndarray:
    """At a junction, arms with the same `traffic` (n, k) are paired first, then the straightest."""
    xy = ends(segments).reshape(-1, 2)
    xy = xy - xy.min(axis=0)
    inward = (directions(segments)[:, None] * np.array([[1], [-1]])).reshape(-1, 2)
    one, other = KDTree(xy).query_pairs(WIDEST_GAP, output_type="ndarray").T
    turn = np.degrees(np.arccos(np.clip(-np.sum(inward[one] * inward[other], axis=1), -1, 1)))
    possible = (one // 2 != other // 2) & (turn < SHARPEST_TURN + 0.05)
    one, other, turn = one[possible], other[possible], turn[possible]

    gap = np.hypot(*(xy[one] - xy[other]).T)
    flows, other_flows = traffic[one // 2], traffic[other // 2]
    differs = ~np.isclose(flows, other_flows, rtol=1e-6).all(axis=1)
    # Ties, as at a symmetrical fork, go by the traffic and then by the compass.
    bearing = np.round(inward @ [np.cos(1), np.sin(1)], 4)
    order = np.lexsort(
        (
            np.minimum(bearing[one], bearing[other]),
            np.maximum(bearing[one], bearing[other]),
            -np.round((flows + other_flows).sum(axis=1), 3),
            np.round(turn, 1),
            differs,
            np.where(gap < TOUCHING, 0, np.round(gap, 2)),
        )
    )
    free = [True] * len(xy)
    joins = []
    for a, b in zip(one[order].tolist(), other[order].tolist(), strict=True):
        if free[a] and free[b]:
            free[a] = free[b] = False
            joins.append((a // 2, b // 2))
    pairs = np.array(joins, int).reshape(-1, 2).T
    graph = coo_array((np.ones(len(joins)), tuple(pairs)), shape=(len(segments), len(segments)))
    return connected_components(graph, directed=False)[1]
