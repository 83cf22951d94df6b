"""Which line goes on from which, and closing the gaps and overlaps between them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree

from gismap._scene.dimensions import RAMP_GRADE
from gismap._scene.lines import JOIN_TOLERANCE, SAME_POINT, End, chainage, points_along, without_repeats

# All ours.
WIDEST_GAP = 2.0  # m between two ends that were meant to meet
STRAIGHT_ON = 30.05  # degrees. The odd part keeps a turn that is drawn exactly at the limit within it
_HEADING_BASE = 3.0  # m of a line that give its direction at an end: the last vertex alone may be astray
_TAPER = 10.0  # m over which a line bends to meet the next
_SHORTEST_RING = 10.0  # m: the ends of a shorter chain are near each other only because it is short
_ODD_DIRECTION = np.array([np.cos(1), np.sin(1)])  # 1 radian, about which no drawn fork is symmetrical


class Candidates(NamedTuple):
    """Pairs of ends that are near enough to be joined. Line k has the ends 2 k and 2 k + 1."""

    one: np.ndarray
    other: np.ndarray
    turn: np.ndarray  # degrees
    step: np.ndarray  # m between their Z; 0 if either has none


# From the candidates: which are allowed, what ranks them before the gap and the turn do, and what after. Less wins.
Preference = Callable[[Candidates], tuple[np.ndarray, list[np.ndarray], list[np.ndarray]]]


class Joints(NamedTuple):
    """Where ends were brought together."""

    lines: np.ndarray  # (n, 2)
    xy: np.ndarray
    gap: np.ndarray  # m in plan
    step: np.ndarray  # m in Z


def pair_ends(lines: Sequence[np.ndarray], prefer: Preference) -> dict[End, End]:
    """The end at which each line goes on. The criteria are rounded, so that moving a site does not reorder them."""
    ends = np.array([line[[0, -1]] for line in lines]).reshape(-1, 3)
    lengths, inward = _lengths_and_headings(lines, ends)
    one, other = KDTree(ends[:, :2] - ends[:, :2].min(axis=0)).query_pairs(WIDEST_GAP, output_type="ndarray").T
    turn = np.degrees(np.arccos(np.clip(-np.sum(inward[one] * inward[other], axis=1), -1, 1)))
    allowed, leading, trailing = prefer(Candidates(one, other, turn, np.nan_to_num(abs(ends[one, 2] - ends[other, 2]))))
    gap = np.hypot(*(ends[one, :2] - ends[other, :2]).T)
    bearing = np.round(inward @ _ODD_DIRECTION, 4)
    criteria = [
        *leading,
        np.where(gap < JOIN_TOLERANCE, 0, np.ceil(gap - JOIN_TOLERANCE)),  # in whole metres: less is chance
        np.round(turn, 1),
        *trailing,
        np.round(gap, 2),
        np.maximum(bearing[one], bearing[other]),  # at a symmetrical fork, by the compass
        np.minimum(bearing[one], bearing[other]),
    ]
    order = np.lexsort(criteria[::-1])
    chains = DisjointSet(range(len(lines)))
    partner: dict[End, End] = {}
    for pair in np.column_stack([one, other])[order[allowed[order]]].tolist():
        a, b = (End(end // 2, -(end % 2)) for end in pair)
        if a in partner or b in partner:
            continue
        if chains.merge(a.line, b.line) or lengths[list(chains.subset(a.line))].sum() > _SHORTEST_RING:
            partner[a], partner[b] = b, a
    return partner


def _lengths_and_headings(lines: Sequence[np.ndarray], ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each line's length, and the unit vector from each end into its line."""
    shapes = as_shapes(lines)
    lengths = shapely.length(shapes)
    base = np.minimum(_HEADING_BASE, lengths / 2)
    inner = shapely.line_interpolate_point(shapes[:, None], np.column_stack([base, lengths - base]))
    inward = shapely.get_coordinates(inner) - ends[:, :2]
    return lengths, inward / np.maximum(np.hypot(*inward.T), SAME_POINT)[:, None]


def as_shapes(lines: Sequence[np.ndarray]) -> np.ndarray:
    """The lines in plan."""
    numbers = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    return shapely.linestrings(np.concatenate(lines)[:, :2], indices=numbers)


def close_joints(lines: Sequence[np.ndarray], partner: dict[End, End]) -> tuple[list[np.ndarray], Joints]:
    """The lines, bent so that partners share their end, in plan and in Z. A short line gives way less."""
    closed = list(lines)
    found = []
    for a, b in partner.items():
        here, there = lines[a.line][a.vertex], lines[b.line][b.vertex]
        if a > b or not (np.abs(here - there) > 0).any():
            continue
        own, others = (min(chainage(lines[end.line])[-1], _TAPER) ** 2 for end in (a, b))
        move = np.nan_to_num(there - here)
        share = own / (own + others)
        closed[a.line] = _with_end_moved(closed[a.line], a.vertex, share * move)
        closed[b.line] = _with_end_moved(closed[b.line], b.vertex, (share - 1) * move)
        closed[b.line][b.vertex, :2] = closed[a.line][a.vertex, :2]
        found.append((a.line, b.line, *closed[a.line][a.vertex, :2], np.hypot(*move[:2]), abs(move[2])))
    table = np.array(found).reshape(-1, 6)
    return closed, Joints(table[:, :2].astype(int), table[:, 2:4], table[:, 4], table[:, 5])


def _with_end_moved(line: np.ndarray, vertex: int, move: np.ndarray) -> np.ndarray:
    """The move fades out along the line, so that the rest stays where it was drawn."""
    turned = line[:: -1 if vertex else 1]
    along = chainage(turned)
    reach = np.minimum([_TAPER, _TAPER, max(_TAPER, abs(move[2]) / RAMP_GRADE)], along[-1] / 2)
    if np.abs(move).max() > JOIN_TOLERANCE:
        turned = without_repeats(points_along(turned, np.union1d(along, reach)))
    fade = np.maximum(1 - chainage(turned)[:, None] / reach, 0)
    return (turned + fade * move)[:: -1 if vertex else 1]
