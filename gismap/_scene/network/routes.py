"""Joined lines, laid out one after another on a single axis of distance.

A **route** is a chain of lines. One number, `along`, tells both the route and the place on it, so a question about
many places on many routes is one search in a sorted array.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gismap._scene.lines import SAME_POINT, Chain, chainage, left_of, mitre
from gismap._scene.terrain_surface import cross

# Distances are whole multiples of a power of two, and routes start at multiples of a large one. Sums are then exact, so
# a change to one road alters no bit of another, nor of the tiles that are cached for it.
TICK = 2.0**-20  # m
_SPACING = 2.0**12  # m, at least, from one route to the next: more than anything reaches along one
PARALLEL = np.cos(np.radians(25))  # ours: at a wider angle a line crosses
_HEADING_BASE = 2.0  # m either way
_SHORTEST_PIECE = 0.05  # m: a shorter one is an accident of drawing, and is not cut off


class Abreast(NamedTuple):
    """Each time that a route passes a point."""

    point: np.ndarray
    along: np.ndarray
    offset: np.ndarray  # m of the point to the route's left
    beyond: np.ndarray  # m of the point past the route's end; mostly 0

    def take(self, which: np.ndarray) -> "Abreast":
        return Abreast(*(column[which] for column in self))


def on_ticks(distances: np.ndarray) -> np.ndarray:
    return np.round(np.asarray(distances) / TICK) * TICK


class Routes:
    def __init__(self, lines: Sequence[np.ndarray], closed: Sequence[bool]) -> None:
        """`lines` are (n, 3), with NaN for a Z that is not known."""
        distances = [on_ticks(chainage(line)) for line in lines]
        lengths = np.array([along[-1] for along in distances])
        self.starts = np.r_[0, np.cumsum(np.ceil(lengths / _SPACING) + 1)[:-1]] * _SPACING
        self.ends = self.starts + lengths
        self.closed = np.array(closed, bool)
        self.along = np.concatenate([start + along for start, along in zip(self.starts, distances, strict=True)])
        self.vertices = np.concatenate(lines)
        self._route = self.route_of(self.along)
        self._segments = np.flatnonzero((np.diff(self._route) == 0) & (np.diff(self.along) > 0))

    def route_of(self, along: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.starts, along + _SPACING / 2, "right").clip(1) - 1

    def moved(self, along: np.ndarray, distance: np.ndarray | float) -> np.ndarray:
        """The places that much farther on, but not beyond their route's ends."""
        route = self.route_of(along)
        return np.clip(along + on_ticks(np.asarray(distance)), self.starts[route], self.ends[route])

    def apart(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """The distance along a route, the shorter way round a ring. Places on two routes are very far apart."""
        distance, route = np.abs(one - other), self.route_of(one)
        on_ring = self.closed[route] & (route == self.route_of(other))
        return np.where(on_ring, np.minimum(distance, self.ends[route] - self.starts[route] - distance), distance)

    def xy(self, along: np.ndarray) -> np.ndarray:
        return np.column_stack([np.interp(along, self.along, self.vertices[:, axis]) for axis in (0, 1)])

    def z(self, along: np.ndarray) -> np.ndarray:
        """As drawn. It means something only on lines that have Z."""
        known = ~np.isnan(self.vertices[:, 2])
        return np.interp(along, self.along[known], self.vertices[known, 2]) if known.any() else along * np.nan

    def heading(self, along: np.ndarray) -> np.ndarray:
        """The unit vector of the route's direction, over a few metres."""
        step = self.xy(self.moved(along, _HEADING_BASE)) - self.xy(self.moved(along, -_HEADING_BASE))
        return step / np.maximum(np.hypot(*step.T), SAME_POINT)[:, None]

    def normals(self, along: np.ndarray) -> np.ndarray:
        """The move that shifts the route 1 m to its left, with a mitre at each vertex."""
        starts, steps = self._starts_and_directions
        before, after = np.searchsorted(starts, along, "left") - 1, np.searchsorted(starts, along, "right") - 1
        before = np.where(along == self.starts[self.route_of(along)], after, before)
        mitred = mitre(left_of(steps[before]), left_of(steps[after]))
        # Where a line doubles back, its mitre shrinks to nothing.
        return np.where(np.hypot(*mitred.T)[:, None] < 0.99, left_of(steps[before]), mitred)

    def stations(self, step: float, routes: np.ndarray | None = None) -> np.ndarray:
        """Places every `step` along these routes, or along all, and their ends."""
        starts, ends = (bounds if routes is None else bounds[routes] for bounds in (self.starts, self.ends))
        counts = np.ceil((ends - starts) / step).astype(int)
        within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        return np.union1d(np.repeat(starts, counts) + on_ticks(step * within), ends)

    def vertices_between(self, start: float, end: float) -> np.ndarray:
        """The two places, and those of the vertices between them."""
        return between(self.along, start, end)

    def abreast(self, xy: np.ndarray, reach: np.ndarray | float) -> Abreast:
        """Where routes come nearest to each point, if that is within its `reach`. A loop may do so twice."""
        point, number = self._tree.query(shapely.points(xy), "dwithin", reach)
        segment = self._segments[number]
        step = self._steps[number]
        length = np.hypot(*step.T)
        offset = xy[point] - self.vertices[segment, :2]
        ahead = (offset * step).sum(axis=1) / length
        route = self._route[segment]
        is_first = self.along[segment] == self.starts[route]
        is_last = self.along[segment + 1] == self.ends[route]
        following = self._steps[np.minimum(number + 1, len(self._segments) - 1)]
        before_following = ((offset - step) * following).sum(axis=1) < SAME_POINT
        nearest = np.where(ahead >= length, is_last | before_following, (ahead >= 0) | is_first)
        within = np.clip(ahead, 0, length)
        aside = cross(step, offset) / length
        at_end = np.where(ahead < 0, is_first, is_last)
        aside = np.where(at_end, aside, np.copysign(np.hypot(aside, ahead - within), aside))
        along = np.minimum(self.along[segment] + on_ticks(within), self.along[segment + 1])
        return Abreast(point, along, aside, np.abs(ahead - within) * at_end).take(nearest)

    def crossings(self) -> tuple[np.ndarray, np.ndarray]:
        """The places, on the one route and on the other, at which two cross. A route may cross itself."""
        one, other = self._tree.query(self._tree.geometries, "intersects")
        apart = self._segments[other] - self._segments[one] > 1
        one, other = one[apart], other[apart]
        turn = cross(self._steps[one], self._steps[other])
        one, other, turn = (column[np.abs(turn) > SAME_POINT] for column in (one, other, turn))
        offset = self.vertices[self._segments[other], :2] - self.vertices[self._segments[one], :2]
        places = []
        for own, crossed in ((one, other), (other, one)):
            start, end = self.along[self._segments[own]], self.along[self._segments[own] + 1]
            places.append(start + on_ticks(np.clip(cross(offset, self._steps[crossed]) / turn, 0, 1) * (end - start)))
        return places[0], places[1]

    @cached_property
    def _steps(self) -> np.ndarray:
        return self.vertices[self._segments + 1, :2] - self.vertices[self._segments, :2]

    @cached_property
    def _starts_and_directions(self) -> tuple[np.ndarray, np.ndarray]:
        return self.along[self._segments], self._steps / np.hypot(*self._steps.T)[:, None]

    @cached_property
    def _tree(self) -> shapely.STRtree:
        ends = self.vertices[np.column_stack([self._segments, self._segments + 1]), :2]
        return shapely.STRtree(shapely.linestrings(ends))


def between(places: np.ndarray, start: float, end: float) -> np.ndarray:
    """`start`, the sorted `places` that lie between the two, and `end`."""
    first, last = np.searchsorted(places, [start + 2 * TICK, end - 2 * TICK])
    return np.concatenate([[start], places[first:last], [end]])


def lay_out(
    lines: Sequence[np.ndarray], chains: Sequence[Chain], closed: Sequence[bool]
) -> tuple[Routes, pd.DataFrame]:
    """The routes of lines whose joints are closed, and their **pieces**.

    A piece has its `line`, its `start` and `end` along the routes, and whether the line runs `backwards` on it.
    """
    whole, rows = [], []
    for route, chain in enumerate(chains):
        parts = [lines[number][::-1] if backwards else lines[number] for number, backwards in chain]
        line = np.vstack([parts[0], *(part[1:] for part in parts[1:])])
        joints = np.cumsum([0, *(len(part) - 1 for part in parts)])
        line[joints[:-1], 2] = np.fmax(line[joints[:-1], 2], [part[0, 2] for part in parts])
        bounds = on_ticks(chainage(line))[joints].tolist()
        rows += [(route, *member, *bounds[place : place + 2]) for place, member in enumerate(chain)]
        whole.append(_without_cuts(line))
    routes = Routes(whole, closed)
    pieces = pd.DataFrame(rows, columns=["route", "line", "backwards", "start", "end"])
    for bound in ("start", "end"):
        pieces[bound] = np.minimum(pieces[bound] + routes.starts[pieces["route"]], routes.ends[pieces["route"]])
    pieces.loc[pieces["route"].diff(-1) != 0, "end"] = routes.ends
    return routes, pieces[pieces["end"] > pieces["start"]].reset_index(drop=True)


def _without_cuts(line: np.ndarray) -> np.ndarray:
    """Without the vertices that lie on a straight line, as cutting leaves them. One where Z begins or ends stays."""
    if len(line) < 3:
        return line
    along = chainage(line)
    share = ((along[1:-1] - along[:-2]) / np.maximum(along[2:] - along[:-2], SAME_POINT))[:, None]
    off_line = np.abs(line[:-2] + share * (line[2:] - line[:-2]) - line[1:-1])
    bends = (off_line > SAME_POINT).any(axis=1) | (np.isnan(off_line[:, 2]) & ~np.isnan(line[1:-1, 2]))
    return line[np.r_[True, bends, True]]


def piece_at(pieces: pd.DataFrame, along: np.ndarray) -> np.ndarray:
    """The number of the piece at each place. At a joint it is the later one."""
    return np.searchsorted(pieces["start"].to_numpy(), along, "right").clip(1) - 1


def middles(pieces: pd.DataFrame) -> np.ndarray:
    return on_ticks((pieces["start"].to_numpy() + pieces["end"].to_numpy()) / 2)


def cut(pieces: pd.DataFrame, places: np.ndarray) -> pd.DataFrame:
    """The pieces, cut at these places."""
    places = np.unique(on_ticks(places))
    piece = piece_at(pieces, places)
    starts, ends = pieces["start"].to_numpy(), pieces["end"].to_numpy()
    room = np.minimum(np.minimum(places - starts[piece], ends[piece] - places), np.diff(places, prepend=-np.inf))
    new_starts = np.union1d(starts, places[room > _SHORTEST_PIECE])
    parts = pieces.iloc[piece_at(pieces, new_starts)].reset_index(drop=True)
    return parts.assign(start=new_starts, end=np.minimum(parts["end"], np.r_[new_starts[1:], np.inf]))
