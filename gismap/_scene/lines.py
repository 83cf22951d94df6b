"""Polylines as plain arrays."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import shapely

JOIN_TOLERANCE = 0.01  # m: ends this close are one point
_SHARPEST_TURN = 0.4  # cosine of the sharpest turn at which two lines are joined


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
    between = (along > start + 1e-6) & (along < end - 1e-6)
    first, last = points_along(line, np.array([start, end]))
    return np.vstack([first, line[between], last])


def without_repeats(line: np.ndarray) -> np.ndarray:
    return line[np.r_[True, np.diff(chainage(line)) > 1e-6]]


def straightened(line: np.ndarray) -> np.ndarray:
    """Without the vertices that lie on the straight line, in plan and in height, between their neighbours."""
    line = without_repeats(line)
    along = chainage(line)
    share = ((along[1:-1] - along[:-2]) / (along[2:] - along[:-2]))[:, None]
    off_line = np.abs(line[:-2] + share * (line[2:] - line[:-2]) - line[1:-1]) > 1e-6
    return line[np.r_[True, off_line.any(axis=1), True]] if len(line) > 2 else line


def left_normals(line: np.ndarray) -> np.ndarray:
    """(n, 2): the move of each vertex that shifts the line 1 m to its left. Sharp bends are cut short."""
    steps = np.diff(line[:, :2], axis=0)
    normals = steps[:, ::-1] * [-1, 1] / np.hypot(*steps.T)[:, None]
    before, after = np.vstack([normals[:1], normals]), np.vstack([normals, normals[-1:]])
    return (before + after) / np.maximum(1 + (before * after).sum(axis=1), 0.5)[:, None]


def mitred_normals(lines: Sequence[np.ndarray]) -> list[np.ndarray]:
    """`left_normals` of each line, so that lines that go on from each other still meet when they are shifted."""
    partner, result = _pair_ends(lines, False), []
    for number, line in enumerate(lines):
        before, after = (
            [line[end, :2] + _heading(lines, partner[number, end])] if (number, end) in partner else []
            for end in (0, -1)
        )
        result.append(left_normals(np.vstack([*before, line[:, :2], *after]))[len(before) : len(before) + len(line)])
    return result


def strokes(lines: Sequence[np.ndarray], directed: bool = False) -> list[list[tuple[int, bool]]]:
    """Chains of (line number, reversed): lines joined end to end, at a junction with the one straight ahead.

    Unless directed, a chain runs from its lower left end, so the way the lines were drawn does not show in it.
    """
    partner = _pair_ends(lines, directed)
    ends = [(number, end) for number in range(len(lines)) for end in ((0,) if directed else (0, -1))]
    ends.sort(key=lambda e: (e in partner, *_place(lines, e), *_heading(lines, e).round(6)))
    chains, used = [], set()
    for entry in ends:
        chain = []
        following: tuple[int, int] | None = entry
        while following is not None and following[0] not in used:
            number, end = following
            used.add(number)
            chain.append((number, end == -1))
            following = partner.get((number, -1 - end))
        if chain:
            chains.append(chain)
    return chains


def joined(lines: Sequence[np.ndarray], chain: list[tuple[int, bool]]) -> np.ndarray:
    parts = [lines[number][::-1] if backwards else lines[number] for number, backwards in chain]
    return straightened(np.vstack([parts[0], *(part[1:] for part in parts[1:])]))


def _pair_ends(lines: Sequence[np.ndarray], directed: bool) -> dict[tuple[int, int], tuple[int, int]]:
    meetings = defaultdict(list)
    for number in range(len(lines)):
        for end in (0, -1):
            meetings[_place(lines, (number, end))].append((number, end))
    partner: dict[tuple[int, int], tuple[int, int]] = {}
    for ends in meetings.values():
        if len(ends) == 1:
            continue
        heading = {end: _heading(lines, end) for end in ends}
        ends.sort(key=lambda end: tuple(heading[end].round(6)))
        pairs = [(a, b) for i, a in enumerate(ends) for b in ends[:i] if not (directed and a[1] == b[1])]
        for a, b in sorted(pairs, key=lambda pair: round(heading[pair[0]] @ heading[pair[1]], 6)):
            if a not in partner and b not in partner and -heading[a] @ heading[b] > _SHARPEST_TURN:
                partner[a], partner[b] = b, a
    return partner


def _place(lines: Sequence[np.ndarray], end: tuple[int, int]) -> tuple[int, int]:
    x, y = lines[end[0]][end[1], :2] / JOIN_TOLERANCE
    return round(x), round(y)


def _heading(lines: Sequence[np.ndarray], end: tuple[int, int]) -> np.ndarray:
    """The unit vector from an end into its line."""
    line = lines[end[0]]
    step = line[1, :2] - line[0, :2] if end[1] == 0 else line[-2, :2] - line[-1, :2]
    return step / np.hypot(*step)
