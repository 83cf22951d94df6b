"""Polylines as plain arrays: a row for each vertex, with x, y and perhaps z. Distances along them are in plan."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

SAME_POINT = 1e-6  # m: above the rounding error of coordinates in millions, and below any drawing
JOIN_TOLERANCE = 0.01  # m: ends this close are one point, as after a file has rounded them to centimetres
_SHARPEST_TURN = 0.4  # ours: the cosine of 66 degrees. At a sharper turn one street ends and another begins
_LEAST_MITRE_DIVISOR = 0.5  # 1 + cos(turn) at 120 degrees. Beyond that a mitre would shoot far out

Chain = list[tuple[int, bool]]  # lines that follow each other: the number of each, and whether it is reversed


class End(NamedTuple):
    line: int
    vertex: int  # 0 or -1

    @property
    def opposite(self) -> "End":
        return End(self.line, -1 - self.vertex)


def segments_of(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The start and end (n, 3) of each straight piece that has a length, and its line's number. Z may be NaN."""
    xyz, line = shapely.get_coordinates(lines, include_z=True, return_index=True)
    kept = (line[1:] == line[:-1]) & (xyz[1:, :2] != xyz[:-1, :2]).any(axis=1)
    return xyz[:-1][kept], xyz[1:][kept], line[1:][kept]


def chainage(line: np.ndarray) -> np.ndarray:
    """The distance in plan from a line's start to each of its vertices."""
    return np.r_[0.0, np.cumsum(np.hypot(*np.diff(line[:, :2], axis=0).T))]


def points_along(line: np.ndarray, distances: np.ndarray) -> np.ndarray:
    along = chainage(line)
    return np.column_stack([np.interp(distances, along, column) for column in line.T])


def stretch(line: np.ndarray, start: float, end: float) -> np.ndarray:
    """The part of a line between two distances from its start."""
    along = chainage(line)
    between = (along > start + SAME_POINT) & (along < end - SAME_POINT)
    first, last = points_along(line, np.array([start, end]))
    return np.vstack([first, line[between], last])


def without_repeats(line: np.ndarray) -> np.ndarray:
    return line[np.r_[True, np.diff(chainage(line)) > SAME_POINT]]


def straightened(line: np.ndarray) -> np.ndarray:
    """Without the vertices that lie on the straight line, in plan and in height, between their neighbours."""
    line = without_repeats(line)
    along = chainage(line)
    share = ((along[1:-1] - along[:-2]) / (along[2:] - along[:-2]))[:, None]
    off_line = np.abs(line[:-2] + share * (line[2:] - line[:-2]) - line[1:-1]) > SAME_POINT
    return line[np.r_[True, off_line.any(axis=1), True]] if len(line) > 2 else line


def needed(along: np.ndarray, values: np.ndarray, tolerance: np.ndarray | float, kept: np.ndarray) -> np.ndarray:
    """The points to keep, so that straight lines between them miss no column of `values` by more than `tolerance`.

    `kept` marks those that stay in any case, among them the first and the last. This is Douglas and Peucker's way, for
    all stretches at once.
    """
    kept = kept.copy()
    values = values.reshape(len(along), -1) / tolerance
    numbers = np.arange(len(along))
    while len(open_ := numbers[~kept]):
        before = np.maximum.accumulate(np.where(kept, numbers, 0))[open_]
        after = np.minimum.accumulate(np.where(kept, numbers, len(along) - 1)[::-1])[::-1][open_]
        share = (along[open_] - along[before]) / np.maximum(along[after] - along[before], SAME_POINT)
        straight = values[before] + share[:, None] * (values[after] - values[before])
        miss = np.abs(values[open_] - straight).max(axis=1).round(3)  # rounded, so that noise breaks no tie
        if not (missed := miss > 1).any():
            break
        kept[open_[missed][first_of_each(before[missed], -miss[missed])]] = True
    return kept


def first_of_each(group: np.ndarray, *keys: np.ndarray) -> np.ndarray:
    """The index of the entry of each group that sorts first by `keys`, of which the first leads."""
    order = np.lexsort((*keys[::-1], group))
    return order[np.diff(group[order], prepend=-np.inf) != 0]


def runs_of(mask: np.ndarray, group: np.ndarray) -> list[slice]:
    """Each unbroken run of True within one value of `group`."""
    breaks = group[1:] != group[:-1]
    first = np.flatnonzero(mask & np.r_[True, ~mask[:-1] | breaks])
    last = np.flatnonzero(mask & np.r_[~mask[1:] | breaks, True])
    return [slice(start, stop + 1) for start, stop in zip(first.tolist(), last.tolist(), strict=True)]


def distance_to(mask: np.ndarray, along: np.ndarray) -> np.ndarray:
    """From each place of a rising `along` to the nearest at which `mask` is set; infinite if there is none."""
    before = np.maximum.accumulate(np.where(mask, along, -np.inf))
    after = np.minimum.accumulate(np.where(mask, along, np.inf)[::-1])[::-1]
    return np.minimum(along - before, after - along)


def left_of(heading: np.ndarray) -> np.ndarray:
    """(n, 2): each direction turned a right angle to the left."""
    return heading[:, ::-1] * [-1, 1]


def left_normals(line: np.ndarray) -> np.ndarray:
    """(n, 2): the move of each vertex that shifts the line 1 m to its left. Sharp bends are cut short."""
    steps = np.diff(line[:, :2], axis=0)
    normals = left_of(steps) / np.hypot(*steps.T)[:, None]
    before = np.vstack([normals[:1], normals])
    return mitre(before, np.vstack([normals, normals[-1:]]))


def mitre(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The move of a vertex that shifts both its segments by 1 m, from their unit normals."""
    return (before + after) / np.maximum(1 + (before * after).sum(axis=1), _LEAST_MITRE_DIVISOR)[:, None]


def mitred_normals(lines: Sequence[np.ndarray]) -> list[np.ndarray]:
    """`left_normals` of each line, so that lines that go on from each other still meet when they are shifted."""
    partner = _pair_ends(lines, directed=False)
    result = []
    for number, line in enumerate(lines):
        before, after = (
            [line[end.vertex, :2] + _heading(lines, partner[end])] if end in partner else []
            for end in (End(number, 0), End(number, -1))
        )
        extended = np.vstack([*before, line[:, :2], *after])
        result.append(left_normals(extended)[len(before) : len(before) + len(line)])
    return result


def strokes(lines: Sequence[np.ndarray], directed: bool = False) -> list[Chain]:
    """Lines joined where their ends coincide; at a junction, with the one straight ahead."""
    return chains_of(lines, _pair_ends(lines, directed), directed)


def chains_of(lines: Sequence[np.ndarray], partner: dict[End, End], directed: bool = False) -> list[Chain]:
    """The lines in the order in which `partner` leads from end to end.

    Unless directed, a chain runs from its lower left end, so the way the lines were drawn does not show in it.
    """
    entries = [End(number, vertex) for number in range(len(lines)) for vertex in ((0,) if directed else (0, -1))]
    # Free ends go first, so that only a ring is entered in its middle.
    entries.sort(key=lambda end: (end in partner, *_place(lines, end), *_heading(lines, end).round(6)))
    chains = []
    used = set()
    for entry in entries:
        chain = []
        following: End | None = entry
        while following is not None and following.line not in used:
            used.add(following.line)
            chain.append((following.line, following.vertex == -1))
            following = partner.get(following.opposite)
        if chain:
            chains.append(chain)
    return chains


def joined(lines: Sequence[np.ndarray], chain: Chain) -> np.ndarray:
    parts = [lines[number][::-1] if backwards else lines[number] for number, backwards in chain]
    return straightened(np.vstack([parts[0], *(part[1:] for part in parts[1:])]))


def _pair_ends(lines: Sequence[np.ndarray], directed: bool) -> dict[End, End]:
    """The end at which each line goes on. Where several meet, the straightest pair is made first."""
    meetings = defaultdict(list)
    for number in range(len(lines)):
        for end in (End(number, 0), End(number, -1)):
            meetings[_place(lines, end)].append(end)
    partner: dict[End, End] = {}
    for ends in meetings.values():
        if len(ends) == 1:
            continue
        heading = {end: _heading(lines, end) for end in ends}
        ends.sort(key=lambda end: tuple(heading[end].round(6)))  # rounded, so that noise breaks no tie
        pairs = [(a, b) for i, a in enumerate(ends) for b in ends[:i] if not (directed and a.vertex == b.vertex)]
        for a, b in sorted(pairs, key=lambda pair: round(heading[pair[0]] @ heading[pair[1]], 6)):
            if a not in partner and b not in partner and -heading[a] @ heading[b] > _SHARPEST_TURN:
                partner[a], partner[b] = b, a
    return partner


def _place(lines: Sequence[np.ndarray], end: End) -> tuple[int, int]:
    x, y = lines[end.line][end.vertex, :2] / JOIN_TOLERANCE
    return round(x), round(y)


def _heading(lines: Sequence[np.ndarray], end: End) -> np.ndarray:
    """The unit vector from an end into its line; 0 if closing a joint has left no length to its last step."""
    line = lines[end.line]
    step = line[1, :2] - line[0, :2] if end.vertex == 0 else line[-2, :2] - line[-1, :2]
    return step / max(np.hypot(*step), SAME_POINT)
