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

# All three are our choice.
TOUCHING = 0.01  # m
WIDEST_GAP = 2.0  # m between two ends that were meant to meet
SHARPEST_TURN = 150.0  # degrees; beyond it, two lines are a pair of carriageways and not a bend
_TURN_ROUNDING = 0.05  # degrees: a turn that is drawn exactly at the limit is within it
_ODD_DIRECTION = [np.cos(1), np.sin(1)]  # 1 radian, about which no drawn fork is symmetrical


def chain_numbers(segments: pd.DataFrame, traffic: np.ndarray) -> np.ndarray:
    """Each segment's road. `traffic` (n, k) has its flows."""
    free = [True] * (2 * len(segments))
    joins = []
    for one, other in _possible_joins(segments, traffic).tolist():
        if free[one] and free[other]:
            free[one] = free[other] = False
            joins.append((one // 2, other // 2))
    pairs = np.array(joins, int).reshape(-1, 2).T
    graph = coo_array((np.ones(len(joins)), tuple(pairs)), shape=(len(segments), len(segments)))
    return connected_components(graph, directed=False)[1]


def _possible_joins(segments: pd.DataFrame, traffic: np.ndarray) -> np.ndarray:
    """(n, 2) pairs of ends, the best first. Segment k has the ends 2 k and 2 k + 1.

    The criteria are rounded, so that moving or cutting a road does not change their order.
    """
    xy = ends(segments).reshape(-1, 2)
    xy = xy - xy.min(axis=0)
    inward = (directions(segments)[:, None] * np.array([[1], [-1]])).reshape(-1, 2)
    one, other = KDTree(xy).query_pairs(WIDEST_GAP, output_type="ndarray").T
    turn = np.degrees(np.arccos(np.clip(-np.sum(inward[one] * inward[other], axis=1), -1, 1)))
    possible = (one // 2 != other // 2) & (turn < SHARPEST_TURN + _TURN_ROUNDING)
    one, other, turn = one[possible], other[possible], turn[possible]

    gap = np.hypot(*(xy[one] - xy[other]).T)
    flows, other_flows = traffic[one // 2], traffic[other // 2]
    bearing = np.round(inward @ _ODD_DIRECTION, 4)
    criteria = [
        np.where(gap < TOUCHING, 0, np.round(gap, 2)),  # the narrowest gap
        ~np.isclose(flows, other_flows, rtol=1e-6).all(axis=1),  # then arms with the same traffic
        np.round(turn, 1),  # then the straightest
        -np.round((flows + other_flows).sum(axis=1), 3),  # then the busiest
        np.maximum(bearing[one], bearing[other]),  # and at a symmetrical fork, by the compass
        np.minimum(bearing[one], bearing[other]),
    ]
    return np.column_stack([one, other])[np.lexsort(criteria[::-1])]
