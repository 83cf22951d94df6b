"""What lies beyond a job's near reach: the whole site, held once for all jobs."""

import hashlib
import threading
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gismap._maps.model import Bounds, Shared
from gismap._maps.noise.rules import Sampling
from gismap._maps.noise.sampling.distant import Tree, distant_workspace, sweep_distant, sweep_distant_points
from gismap._maps.noise.sampling.source_tree import build_tree
from gismap._maps.noise.selection import widened
from gismap._maps.noise.sweeper import NearSite, doubled, until_done
from gismap._maps.noise.tally import TALLY, Powers
from gismap._maps.noise.workspace import Scene, Surroundings, lateral_workspace, workspace
from gismap._paths.index import Index, build_index
from gismap._paths.records import FACING
from gismap._study.noise import FARTHEST_REACH

_CELL, _SPARSE_CELL = 48.0, 256.0  # m, of the indexes: they change only the speed
_BLOCK = 1000.0  # m: the squares whose contents are hashed together
_NUMBERING = ("owner", "group", "table", "emitter", "deck")  # fields that a change far away may renumber


class SiteSources(NamedTuple):
    lanes: np.ndarray
    pieces: np.ndarray  # of the lanes
    points: np.ndarray
    emitters: np.ndarray
    powers: Powers


class _Indexes(NamedTuple):
    obstacles: Index
    lanes: Index
    facing: Index
    tree: Tree


class WholeSite(Shared):
    """Everything is numbered as in the site. The indexes are built where they are first needed."""

    def __init__(self, edges: np.ndarray, tables: np.ndarray, sources: SiteSources) -> None:
        super().__init__()
        self.edges, self.tables, self.sources = edges, tables, sources
        self._lock = threading.Lock()
        self._built: _Indexes | None = None
        self._blocks: tuple[np.ndarray, list[bytes]] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return WholeSite, (self.edges, self.tables, self.sources)

    def indexes(self) -> _Indexes:
        with self._lock:
            if self._built is None:
                pieces, places = self.sources.pieces, np.concatenate([self.sources.pieces, self.sources.points])
                extent = places["x"].min(), places["y"].min(), places["x"].max(), places["y"].max()
                bounds = widened(extent, FARTHEST_REACH + _BLOCK)
                facing = self.edges.compress(self.edges["reflects"] == FACING)
                lanes, of_facing = (build_index(edges, bounds, _SPARSE_CELL) for edges in (self.sources.lanes, facing))
                self._built = _Indexes(
                    build_index(self.edges, bounds, _CELL), lanes, of_facing, Tree(build_tree(pieces), pieces)
                )
            return self._built

    def stamp(self, bounds: Bounds) -> str:
        """A hash of what can be heard within the bounds, and of what may lie in its way."""
        with self._lock:
            self._blocks = self._blocks or self._hash_blocks()
        boxes, hashes = self._blocks
        west, south, east, north = widened(bounds, FARTHEST_REACH)
        near = (boxes[:, 0] <= east) & (boxes[:, 1] <= north) & (boxes[:, 2] >= west) & (boxes[:, 3] >= south)
        return hashlib.sha256(b"".join(hashes[block] for block in np.flatnonzero(near))).hexdigest()

    def _hash_blocks(self) -> tuple[np.ndarray, list[bytes]]:
        edges, pieces = self.edges, np.concatenate([self.sources.pieces, self.sources.points])
        emitter = pieces["emitter"]
        tables = np.r_[np.abs(self.tables).sum(axis=tuple(range(1, self.tables.ndim))), 0][edges["table"]]
        ends = np.column_stack([edges["x0"], edges["y0"], edges["x1"], edges["y1"]])
        places = np.column_stack([pieces["x"], pieces["y"]] * 2)
        boxes, hashes = [], []
        for lines, columns in (
            (ends, [edges, tables]),
            (places, [pieces, self.sources.emitters[emitter], self.sources.powers.bands[emitter]]),
        ):
            block = np.floor(lines[:, :2] / _BLOCK) @ [1, 1j]
            order = np.argsort(block, kind="stable")
            for rows in np.split(order, np.flatnonzero(np.diff(block[order])) + 1) if len(order) else ():
                corners = lines[rows].reshape(-1, 2)
                boxes.append([*corners.min(axis=0), *corners.max(axis=0)])
                hashes.append(hashlib.sha256(b"".join(_unnumbered(own.take(rows, 0)) for own in columns)).digest())
        return np.array(boxes), hashes


def _unnumbered(records: np.ndarray) -> bytes:
    for name in set(_NUMBERING) & set(records.dtype.names or ()):
        records[name] = 0
    return records.tobytes()


@dataclass(frozen=True)
class Beyond:
    """One job's view of the whole site. Only the `stamp` and the `plan` enter its hash."""

    stamp: str
    plan: np.ndarray  # one `distant.PLAN`
    counts: bool  # else the study's `max_distance` leaves this sound out, and it is only weighed, for a flag
    site: WholeSite = field(compare=False)
    around: np.ndarray = field(compare=False)  # as the job's, with the site's numbers


class DistantSweeper:
    """The Python side of `distant.py`, for one thread."""

    def __init__(self, beyond: Beyond, near: NearSite, sampling: Sampling) -> None:
        self._plan = beyond.plan.copy()
        self._plan["tolerance"] *= sampling.tolerance
        self._sources = beyond.site.sources
        rules = near.rules.copy()
        rules["nearest"], rules["max_distance"] = rules["max_distance"], FARTHEST_REACH
        rules["facing_only"], rules["full_rays"] = True, sampling.full_rays
        obstacles, lanes, facing, self._tree = beyond.site.indexes()
        self.scene = Scene(rules, beyond.site.tables, obstacles, lanes, self._sources.emitters, facing)
        self._of_points = self.scene._replace(facing=facing._replace(edges=facing.edges[:0]))  # which have no fan
        self._surroundings = Surroundings(beyond.around, near.cover)
        self._size = 1
        self._allocate()

    def _allocate(self) -> None:
        self.work, self.lateral_work = workspace(self._size), lateral_workspace(self._size)
        self._room = distant_workspace(self._size, self._plan)

    def _grow(self) -> None:
        self._size = doubled(self._size)
        self._allocate()

    def lanes(self, receivers: np.ndarray, near: np.ndarray) -> np.ndarray:
        """A TALLY for each receiver and period, whose energy from the near sources is `near`."""
        tallies = np.zeros(near.shape, TALLY)

        def sweep_from(first: int) -> int:
            given = self._sources.powers, self._surroundings, receivers[first:]
            return sweep_distant(self.scene, *given, self.work, self._room, self._tree, (near[first:], tallies[first:]))

        if len(self._sources.pieces):
            until_done(sweep_from, len(receivers), self._grow)
        return tallies

    def point_sources(self, receivers: np.ndarray, near: np.ndarray) -> np.ndarray:
        """Likewise."""
        tallies = np.zeros(near.shape, TALLY)
        points = self._sources.points

        def sweep_from(first: int) -> int:
            given = self._sources.powers, self._surroundings, receivers[first:]
            rooms = self._room, self.lateral_work
            return sweep_distant_points(
                self._of_points, *given, self.work, rooms, points, (near[first:], tallies[first:])
            )

        if len(points):
            until_done(sweep_from, len(receivers), self._grow)
        return tallies
