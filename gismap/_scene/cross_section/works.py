"""Each unbroken length of earthworks as a solid: a formation, with slopes all round it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from gismap._scene.cross_section.sections import SIDES, Sections
from gismap._scene.cross_section.slopes import reach_of_slopes
from gismap._scene.dimensions import FILL_RUN, WALL_RUN
from gismap._scene.lines import chainage, left_of, needed, runs_of
from gismap._scene.network.roads import SPANNING
from gismap._scene.terrain_surface import Terrain

# All ours, and lengths are in m.
_TOLERANCE = 0.01  # of shoulders and toes, between the stations that are kept
_LONGEST = 20.0  # between those, so that a triangle spans no change of gradient on the other side
_BEND = 0.01  # of gradient: where it changes by more, the formation folds straight across
_PAST_END = 0.02  # a lane ends on the formation, and not on the edge of an abutment or a portal


@dataclass(frozen=True)
class Work:
    """`shoulders` and `toes` (m, 3) are rings: up the right side, over the end, and back. Each pair is a **spoke**."""

    stations: np.ndarray
    axis: np.ndarray  # (n, 3)
    edges: np.ndarray  # (n, 2 sides, 3): the shoulders abreast of the axis
    shoulders: np.ndarray
    toes: np.ndarray
    hidden: np.ndarray  # spokes that lie under the other half of a divided road
    creases: np.ndarray  # the spokes at the ends
    carries_road: bool  # else it only clears the ground for a deck

    def area(self) -> shapely.Geometry:
        if (outline := shapely.Polygon(self.toes[:, :2])).is_valid:
            return outline
        spokes = np.stack([self.shoulders, self.toes], axis=1)[..., :2]
        quads = np.concatenate([spokes, np.roll(spokes, -1, axis=0)], axis=1)
        quads = np.vstack([quads, np.concatenate([self.edges[:-1], self.edges[1:]], axis=1)[..., :2]])
        # A hair's growth closes the cracks that rounding leaves between sectors.
        sectors = shapely.buffer(shapely.convex_hull(shapely.multipoints(quads)), 1e-5, join_style="bevel")
        return shapely.union_all(sectors).simplify(1e-4)

    def lines(self) -> np.ndarray:
        """(k, 2, 2): the segments along which the ground folds."""
        shoulders, toes = (np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in (self.shoulders, self.toes))
        creases = np.stack([self.shoulders, self.toes], axis=1)[self.creases]
        bends = np.abs(np.diff(np.diff(self.axis[:, 2]) / np.diff(chainage(self.axis)))) > _BEND
        across = self.edges[1:-1][bends]
        return np.vstack([shoulders, toes[~(self.hidden & np.roll(self.hidden, -1))], creases, across])[..., :2]

    def formation(self) -> np.ndarray:
        """(k, 3 corners, 4): triangles with x, y, z and the distance from the shoulder."""
        faces = []
        for edge in self.edges.transpose(1, 0, 2):
            inner = np.column_stack([self.axis, np.hypot(*(edge - self.axis)[:, :2].T)])
            faces.append(_strip(inner, np.column_stack([edge, np.zeros(len(edge))])))
        return np.vstack(faces)

    def slopes(self) -> np.ndarray:
        """(k, 3 corners, 3)"""
        return _strip(*(np.vstack([ring, ring[:1]]) for ring in (self.shoulders, self.toes)))


class _Ends(NamedTuple):
    """Both ends of each work, (works, 2, ...). Their five spokes run from the right to the left, seen from within."""

    shift: np.ndarray  # of the last station
    shoulders: np.ndarray
    toes: np.ndarray
    is_wall: np.ndarray


def _strip(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.vstack([np.stack([one[:-1], one[1:], other[:-1]], 1), np.stack([other[1:], other[:-1], one[1:]], 1)])


def shape_works(sections: Sections, built: np.ndarray, toe: np.ndarray, ground: Terrain) -> list[Work]:
    """`toe` (n, 2) is known for the stations that are `built`."""
    stations = sections.stations
    on_deck = stations.structure == "viaduct"
    runs = [run for run in runs_of(built, 2 * stations.route + on_deck) if np.ptp(stations.along[run]) > 0]
    if not runs:
        return []
    number = np.concatenate([np.arange(run.start, run.stop) for run in runs])
    work = np.repeat(np.arange(len(runs)), [run.stop - run.start for run in runs])
    # Of the two stations at a joint one is enough, with the wider slopes.
    first = np.flatnonzero((np.diff(stations.along[number], prepend=-1) != 0) | (np.diff(work, prepend=-1) != 0))
    reach = np.maximum.reduceat(toe[number], first)
    number, work = number[first], work[first]

    edges = np.dstack([sections.edge_xy(number), sections.shoulder_level[number]])
    feet = edges[..., :2] + (reach * SIDES)[..., None] * stations.normals[number, None]
    feet = np.dstack([feet, ground.elevation_at(feet[..., 0], feet[..., 1])])
    along = stations.along[number]
    begins = np.diff(work, prepend=-1) != 0
    fixed = begins | np.roll(begins, -1) | (np.diff(along // _LONGEST, prepend=-1) != 0)
    kept = needed(along, np.hstack([edges, feet]), _TOLERANCE, fixed)
    number, edges, feet, begins = number[kept], edges[kept], feet[kept], begins[kept]

    bounds = np.column_stack([np.flatnonzero(begins), np.flatnonzero(np.roll(begins, -1))])
    ends = _ends(sections, runs, edges[bounds], ground)
    works = []
    for index, (start, last) in enumerate(bounds.tolist()):
        own = slice(start, last + 1)
        works.append(_work(sections, number[own], edges[own], feet[own], _Ends(*(part[index] for part in ends))))
    return works


def _ends(sections: Sections, runs: list[slice], edges: np.ndarray, ground: Terrain) -> _Ends:
    """A wall at an abutment or a portal, and else a slope. `edges` is (works, 2 ends, 2 sides, 3)."""
    stations = sections.stations
    last = np.array([(run.start, run.stop - 1) for run in runs])
    beyond = np.array([[-1 if other is None else other for other in stations.next_to(run)] for run in runs])
    is_wall = (beyond >= 0) & np.isin(stations.structure[beyond], SPANNING) & (stations.structure[last] != "viaduct")
    left = stations.normals[last] * np.array([-1, 1])[:, None]
    ahead = -left_of(left.reshape(-1, 2)).reshape(left.shape) / np.linalg.norm(left, axis=2, keepdims=True)
    # A ring's two ends overlap, so that no notch is left on the outside of its bend.
    closes = (beyond < 0) & stations.roads.routes.closed[stations.route[last]]
    shift = np.where(closes, sections.shoulder[last].max(axis=2), _PAST_END * is_wall)[..., None] * ahead

    from_within = np.stack([edges[:, 0], edges[:, 1, ::-1]], axis=1)  # the right side first
    share = np.array([0, 0, 0.5, 1, 1])[:, None]
    shoulders = from_within[:, :, :1] + share * (from_within[:, :, 1:] - from_within[:, :, :1])
    shoulders[:, :, 3:] = from_within[:, :, 1:]
    shoulders[..., :2] += shift[:, :, None]
    outwards = ahead[:, :, None] + np.array([-1, 0, 0, 0, 1])[:, None] * left[:, :, None]
    feet = np.empty_like(shoulders)
    for these, fill_run in ((is_wall, WALL_RUN), (~is_wall, FILL_RUN)):
        cut_run = np.repeat(np.where(is_wall, WALL_RUN, sections.cut_run[last])[these], len(share))
        start, way = shoulders[these].reshape(-1, 3), outwards[these].reshape(-1, 2)
        xy = start[:, :2] + reach_of_slopes(start, way, cut_run, ground, fill_run)[:, None] * way
        feet[these] = np.column_stack([xy, ground.elevation_at(*xy.T)]).reshape(-1, len(share), 3)
    return _Ends(shift, shoulders, feet, is_wall)


def _work(sections: Sections, number: np.ndarray, edges: np.ndarray, feet: np.ndarray, ends: _Ends) -> Work:
    axis = np.column_stack([sections.stations.xy[number], sections.level[number]])
    carries_road = sections.stations.structure[number[0]] != "viaduct"
    if not carries_road:
        axis[:, 2] = edges[..., 2].mean(axis=1)
    edges, feet = edges.copy(), feet.copy()
    for points in (axis[:, None], edges, feet):
        points[[0, -1], :, :2] += ends.shift[:, None]
    # A wall cuts the side slopes off too, so it has no corners to fill.
    start, end = (slice(1, 4) if is_wall else slice(5) for is_wall in ends.is_wall)

    def ring(sides: np.ndarray, over_ends: np.ndarray) -> np.ndarray:
        return np.concatenate([sides[:, 1], over_ends[1, end], sides[::-1, 0], over_ends[0, start]])

    at_end = np.isin(np.arange(len(number)), [0, len(number) - 1])
    return Work(
        stations=number,
        axis=axis,
        edges=edges,
        shoulders=ring(edges, ends.shoulders),
        toes=ring(feet, ends.toes),
        hidden=ring(sections.joined[number], np.zeros((2, 5), bool)),
        creases=ring(np.column_stack([at_end, at_end]), np.ones((2, 5), bool)),
        carries_road=bool(carries_road),
    )
