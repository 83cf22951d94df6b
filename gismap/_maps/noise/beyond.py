"""What lies beyond a job's near reach: the whole site, held once for all jobs."""

import hashlib
import threading
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gismap._maps.model import Bounds, Shared
from gismap._maps.noise.sampling.distant import Tree, distant_workspace, sweep_distant
from gismap._maps.noise.sampling.source_tree import build_tree
from gismap._maps.noise.selection import widened
from gismap._maps.noise.sweeper import NearSite, doubled, until_done
from gismap._maps.noise.tally import TALLY, Powers
from gismap._maps.noise.workspace import Scene, Surroundings, workspace
from gismap._paths.index import Index, build_index
from gismap._study.noise import FARTHEST_REACH

_CELL = 48.0  # m, of the index
_BLOCK = 1000.0  # m: the squares whose contents are hashed together
_NUMBERING = ("owner", "group", "table", "emitter", "deck")  # fields that a change far away may renumber


class WholeSite(Shared):
    """Everything is numbered as in the site. The index and the tree are built where they are first needed."""

    def __init__(self, edges: np.ndarray, tables: np.ndarray, pieces: np.ndarray, emitters: np.ndarray, powers: Powers):
        super().__init__()
        self.edges, self.tables, self.pieces, self.emitters, self.powers = edges, tables, pieces, emitters, powers
        self.bounds: Bounds = (pieces["x"].min(), pieces["y"].min(), pieces["x"].max(), pieces["y"].max())
        self._lock = threading.Lock()
        self._built: tuple[Index, Tree] | None = None
        self._blocks: tuple[np.ndarray, list[bytes]] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return WholeSite, (self.edges, self.tables, self.pieces, self.emitters, self.powers)

    def index_and_tree(self) -> tuple[Index, Tree]:
        with self._lock:
            if self._built is None:
                index = build_index(self.edges, widened(self.bounds, FARTHEST_REACH + _BLOCK), _CELL)
                self._built = index, Tree(build_tree(self.pieces), self.pieces)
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
        edges, pieces = self.edges, self.pieces
        emitter = pieces["emitter"]
        tables = np.r_[np.abs(self.tables).sum(axis=tuple(range(1, self.tables.ndim))), 0][edges["table"]]
        ends = np.column_stack([edges["x0"], edges["y0"], edges["x1"], edges["y1"]])
        places = np.column_stack([pieces["x"], pieces["y"]] * 2)
        boxes, hashes = [], []
        for lines, columns in (
            (ends, [edges, tables]),
            (places, [pieces, self.emitters[emitter], self.powers.bands[emitter]]),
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
    """The Python side of `sweep_distant`, for one thread."""

    def __init__(self, beyond: Beyond, near: NearSite) -> None:
        self._beyond = beyond
        rules = near.rules.copy()
        rules["max_distance"] = FARTHEST_REACH
        rules["reflections"] *= beyond.counts
        index, self._tree = beyond.site.index_and_tree()
        self.scene = Scene(rules, beyond.site.tables, index, index, beyond.site.emitters, index)
        self._surroundings = Surroundings(beyond.around, near.cover)
        self._size = 1
        self.work, self._room = workspace(1), distant_workspace(1, beyond.plan)

    def _grow(self) -> None:
        self._size = doubled(self._size)
        self.work, self._room = workspace(self._size), distant_workspace(self._size, self._beyond.plan)

    def tallies(self, receivers: np.ndarray, near: np.ndarray) -> np.ndarray:
        """A TALLY for each receiver and period, whose energy from the near sources is `near`."""
        tallies = np.zeros(near.shape, TALLY)
        powers = self._beyond.site.powers

        def sweep_from(first: int) -> int:
            buffers, sums = (self.work, self._room), (near[first:], tallies[first:])
            return sweep_distant(self.scene, powers, self._surroundings, receivers[first:], *buffers, self._tree, sums)

        until_done(sweep_from, len(receivers), self._grow)
        return tallies
