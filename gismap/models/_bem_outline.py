"""A barrier's outline: its checks, and what lies inside it.

An outline is an (n, 2) array of [x, height] in metres, from the ground over the top to the ground. A side runs from
one point to the next; the base, on the ground, is no side.
"""

import numpy as np
from numpy.typing import ArrayLike

from gismap._message import Message

MOST_POINTS = 1000  # each side takes two nodes or more, and the checks compare every side with every other
THINNEST = 0.005  # m, on average; the equations of the two faces become one as the thickness goes to zero
CLEARANCE = 0.001  # m, from a source or receiver to the outline
_TOUCHING = 1e-5  # m: points nearer than this are one
_FARTHEST = 1e5  # m: a greater coordinate is no part of a section
_THICKNESS_SLACK = 0.95  # the top counts as a side, so a sheet of exactly THINNEST averages a little less
_POSITIONS_NAMED = 5  # for each kind of fault, so that a grid of receivers does not fill the screen
# The powers -1 and -2 of the plastic number. Their multiples never fall into step, and so cover a square evenly.
_STRIDE_ALONG, _STRIDE_ACROSS = 0.7548776662466927, 0.5698402909980532
_ROUNDING = 1e-9


def pairs(points: ArrayLike) -> np.ndarray | None:
    """The points as an (n, 2) array, or None if they are not usable [x, height] pairs."""
    try:
        array = np.atleast_2d(np.array(points, dtype=float, order="C"))
    except (TypeError, ValueError, OverflowError):
        return None
    return array if array.ndim == 2 and array.shape[1] == 2 and (np.abs(array) <= _FARTHEST).all() else None


def outline_problems(points: ArrayLike) -> list[Message]:
    """The first thing that is wrong with an outline, if any."""
    outline = pairs(points)
    if outline is None or len(outline) < 3:
        return [Message("bem.outline_malformed")]
    if len(outline) > MOST_POINTS:
        return [Message("bem.too_many_points", count=len(outline), limit=MOST_POINTS)]
    problem = _height_problem(outline) or _shape_problem(outline)
    return [problem] if problem else []


def _height_problem(outline: np.ndarray) -> Message | None:
    """The two ends must lie on the ground, and every other point above it."""
    x, heights = outline.T
    if (heights < 0).any():
        lowest = np.argmin(heights)
        return Message("bem.point_below_ground", point=lowest + 1, x=x[lowest], height=heights[lowest])
    for end in (0, len(outline) - 1):
        if heights[end] > _TOUCHING:
            return Message("bem.end_above_ground", point=end + 1, x=x[end], height=heights[end])
    if (heights[1:-1] <= _TOUCHING).any():
        lowest = 1 + np.argmin(heights[1:-1])
        return Message("bem.point_on_ground", point=lowest + 1, x=x[lowest], height=heights[lowest])
    return None


def _shape_problem(outline: np.ndarray) -> Message | None:
    """The sides must enclose one body that has a thickness."""
    lengths = side_lengths(outline)
    if (lengths <= _TOUCHING).any():
        repeat = 1 + np.argmin(lengths)
        x, height = outline[repeat]
        return Message("bem.point_repeated", point=repeat + 1, x=x, height=height)
    if sides := _meeting_sides(outline):
        return Message("bem.sides_meet", first=sides[0] + 1, second=sides[1] + 1)
    thickness = 2 * abs(clockwise_area(outline)) / lengths.sum()
    if thickness < _THICKNESS_SLACK * THINNEST:
        return Message("bem.too_thin", thickness_mm=1000 * thickness, least_mm=1000 * THINNEST)
    return None


def position_problems(outline: np.ndarray, points: ArrayLike, name: str) -> list[Message]:
    """What is wrong with sources or receivers round a sound outline. `name` is their argument's."""
    positions = pairs(points)
    if positions is None or not len(positions):
        return [Message("bem.positions_malformed", name=name)]
    buried = positions[positions[:, 1] < 0][:_POSITIONS_NAMED]
    inside = positions[blocked(outline, positions)][:_POSITIONS_NAMED]
    return [
        *(Message("bem.position_below_ground", name=name, x=x, height=height) for x, height in buried),
        *(Message("bem.position_inside", name=name, x=x, height=height) for x, height in inside),
    ]


def blocked(outline: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Which points lie inside the barrier or on its outline."""
    result = np.zeros(len(points), dtype=bool)
    boxed = ((points >= outline.min(axis=0) - CLEARANCE) & (points <= outline.max(axis=0) + CLEARANCE)).all(axis=1)
    starts, ends = outline[:-1], outline[1:]
    x, y = points[boxed, :1], points[boxed, 1:]
    # By point and side. A point is inside if an odd number of sides passes over it.
    spans = (starts[:, 0] > x) != (ends[:, 0] > x)
    to_the_left = _cross(ends - starts, np.stack([x - starts[:, 0], y - starts[:, 1]], axis=-1)) > 0
    runs_forwards = ends[:, 0] > starts[:, 0]
    sides_overhead = (spans & (to_the_left != runs_forwards)).sum(axis=1)
    gaps, _ = nearest_on_sides(points[boxed], starts, ends)
    result[boxed] = (sides_overhead % 2 == 1) | (gaps < CLEARANCE).any(axis=1)
    return result


def interior_points(outline: np.ndarray, count: int) -> np.ndarray:
    """Points spread through the barrier on no regular pattern, so that no standing wave has a node at them all.

    Each starts on the outline and goes inward at right angles, 15 to 85 % of the way to the other face.
    """
    steps = np.arange(1, count + 1)
    distances = np.r_[0, np.cumsum(side_lengths(outline))]
    along = (steps * _STRIDE_ALONG) % 1 * distances[-1]
    depth = 0.15 + 0.7 * ((steps * _STRIDE_ACROSS) % 1)
    origins = np.column_stack([np.interp(along, distances, column) for column in outline.T])
    inward = inward_normals(outline)[np.searchsorted(distances, along) - 1]
    across = _distance_across(outline, origins, inward)
    return (origins + inward * (depth * across)[:, None])[np.isfinite(across)]


def _distance_across(outline: np.ndarray, origins: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """How far in m each ray runs to the next side or to the base; infinite if it meets none."""
    runs = np.roll(outline, -1, axis=0) - outline
    offsets = outline - origins[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        slant = _cross(directions[:, None], runs)
        along_ray = _cross(offsets, runs) / slant
        share_of_side = _cross(offsets, directions[:, None]) / slant
    meets = (along_ray > _ROUNDING) & (share_of_side >= -_ROUNDING) & (share_of_side <= 1 + _ROUNDING)
    return np.where(meets, along_ray, np.inf).min(axis=1)


def side_lengths(outline: np.ndarray) -> np.ndarray:
    return np.hypot(*np.diff(outline, axis=0).T)


def inward_normals(outline: np.ndarray) -> np.ndarray:
    """Each side's unit normal, out of the air into the barrier."""
    dx, dy = np.diff(outline, axis=0).T / side_lengths(outline)
    return np.sign(clockwise_area(outline)) * np.column_stack([dy, -dx])


def clockwise_area(outline: np.ndarray) -> float:
    """The area in m², negative if the outline runs anticlockwise."""
    return float(np.trapezoid(outline[:, 1], outline[:, 0]))


def nearest_on_sides(points: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By point and side: the distance, and the share of the side's length at which it is least."""
    dx, dy = (ends - starts).T
    x, y = points[:, :1] - starts[:, 0], points[:, 1:] - starts[:, 1]
    share = np.clip((x * dx + y * dy) / (dx**2 + dy**2), 0, 1)
    return np.sqrt((x - share * dx) ** 2 + (y - share * dy) ** 2), share


def _meeting_sides(outline: np.ndarray) -> tuple[int, int] | None:
    """The indices of the first two sides that cross, or that touch other than at their common point."""
    starts, ends = outline[:-1], outline[1:]
    turn = _cross(ends - starts, outline[:, None] - starts)  # by point and side
    straddles = (turn[:-1] * turn[1:] < 0) & (np.minimum(abs(turn[:-1]), abs(turn[1:])) > 1e-14)
    gaps, _ = nearest_on_sides(outline, starts, ends)
    touches = gaps < _TOUCHING
    own = np.arange(len(starts))
    touches[own, own] = touches[own + 1, own] = False
    meetings = np.argwhere((straddles & straddles.T) | touches[:-1] | touches[1:])
    return (int(meetings[0].min()), int(meetings[0].max())) if len(meetings) else None


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
