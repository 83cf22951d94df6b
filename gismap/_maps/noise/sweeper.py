"""The Python side of the kernels that sweep the near sources: their indexes and their buffers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gismap._errors import ComputeError
from gismap._maps.model import Bounds
from gismap._maps.noise.outputs import Outputs
from gismap._maps.noise.percentiles.distribution import BINS, GAP_RING, GAP_RINGS
from gismap._maps.noise.rules import Sampling
from gismap._maps.noise.sampling.further import sweep_sources_further
from gismap._maps.noise.sampling.point_sources import sweep_sources
from gismap._maps.noise.sweep import RoadResults, sweep_roads
from gismap._maps.noise.tally import TALLY, Powers
from gismap._maps.noise.transfer import Parts, new_ledger
from gismap._maps.noise.workspace import (
    RECEIVER,
    Scene,
    Surroundings,
    fan_workspace,
    further_workspace,
    lane_workspace,
    lateral_workspace,
    workspace,
)
from gismap._message import Message
from gismap._paths.index import build_index
from gismap._paths.records import FACING, RIDGE
from gismap._scene.points import Points

# The sides of the indexes' cells, in m. They change the speed only; lanes are sparser than obstacles.
_OBSTACLE_CELL = 48.0
_LANE_CELL = 96.0
_LARGEST_WORKSPACE = 256  # times the first size: a bound on the memory
# Receivers are moved this far in x and y, in m, so that none lies exactly on a border, a wall or a lane.
_NUDGE_X, _NUDGE_Y = 0.000_113, 0.000_071


@dataclass(frozen=True)
class NearSite:
    """What lies within the near reach of one tile, numbered from 0."""

    rules: np.ndarray
    reach: Bounds  # all that the edges cover
    edges: np.ndarray
    lanes: np.ndarray
    around: np.ndarray  # the outlines that may enclose a point
    cover: int  # where no area says otherwise
    tables: np.ndarray
    sources: np.ndarray  # the point sources
    emitters: np.ndarray
    powers: Powers
    parts: Parts


class Sweeper:
    """For one thread."""

    def __init__(self, near: NearSite, sampling: Sampling, outputs: Outputs) -> None:
        self.near = near
        self._outputs = outputs
        rules = self._rules = near.rules.copy()
        self._facing = near.edges.compress(near.edges["reflects"] == FACING)
        if rules["facing_only"] and not len(self._facing):
            rules["reflections"] = 1
        rules["reflections"] *= ((near.edges["kind"] > RIDGE) | (near.edges["reflects"] > 0)).any()
        for name, value in sampling._asdict().items():
            rules[name] = value
        self.reflects_points_further = len(near.sources) > 0 and rules["reflections"][0] > 1
        self._surroundings = Surroundings(near.around, near.cover)
        self._size = 1
        self._allocate()

    @cached_property
    def scene(self) -> Scene:
        """Built only if something is traced."""
        near = self.near
        lanes, facing = (build_index(edges, near.reach, _LANE_CELL) for edges in (near.lanes, self._facing))
        obstacles = build_index(near.edges, near.reach, _OBSTACLE_CELL)
        return Scene(self._rules, near.tables, obstacles, lanes, near.emitters, facing)

    def _allocate(self) -> None:
        size, targets = self._size, len(self._outputs.periods) * (2 if self._outputs.percentiles else 1)
        self.work = workspace(size)
        self.lane_work = lane_workspace(size, len(self.near.emitters), targets)
        self.fan_work = fan_workspace(size)
        self.further_work = further_workspace(size, self.near.sources)
        self.lateral_work = lateral_workspace(size)
        if self._rules["wall_ends"][0]:
            self.lane_work = self.lane_work._replace(wall_ends=self.lateral_work)

    def _grow(self) -> None:
        self._size = doubled(self._size)
        self._allocate()

    def roads(self, receivers: np.ndarray, by_part: bool = False) -> RoadResults:
        """With `by_part`, the ledger is filled too."""
        near, outputs = self.near, self._outputs
        periods = len(outputs.periods) if outputs.percentiles else 0
        by_gaps = outputs.gap_factor is not None
        tables = (
            self._new_tallies(receivers),
            np.zeros((len(receivers), 0 if by_gaps else periods, BINS)),
            np.zeros((len(receivers), periods if by_gaps else 0, GAP_RINGS), GAP_RING),
        )
        ledger = new_ledger(near.parts, len(receivers), by_part)

        def sweep_from(first: int) -> int:
            buffers = self.work, self.lane_work, (self.fan_work, self.further_work)
            own = ledger._replace(counts=ledger.counts[first:])
            rest = RoadResults(tables[0][first:], tables[1][first:], tables[2][first:], near.parts, own)
            return sweep_roads(self.scene, near.powers, self._surroundings, receivers[first:], *buffers, rest)

        if len(near.lanes):
            until_done(sweep_from, len(receivers), self._grow)
        return RoadResults(*tables, near.parts, ledger)

    def point_sources(self, receivers: np.ndarray, of_roads: np.ndarray | None = None) -> np.ndarray:
        """A TALLY for each receiver and period. Beside the energy `of_roads`, a faint portal is traced more simply."""
        near = self.near
        tallies = self._new_tallies(receivers)
        beside = np.zeros(tallies.shape) if of_roads is None else of_roads

        def sweep_from(first: int) -> int:
            buffers, sums = (self.work, self.lateral_work), (beside[first:], tallies[first:])
            return sweep_sources(
                self.scene, near.powers, self._surroundings, receivers[first:], *buffers, near.sources, sums
            )

        if len(near.sources):
            until_done(sweep_from, len(receivers), self._grow)
        return tallies

    def points_further(self, receivers: np.ndarray) -> np.ndarray:
        """Likewise, for their reflections of higher order."""
        tallies = self._new_tallies(receivers)

        def sweep_from(first: int) -> int:
            buffers = self.work, self.further_work
            return sweep_sources_further(
                self.scene, self.near.powers, self._surroundings, receivers[first:], *buffers, tallies[first:]
            )

        until_done(sweep_from, len(receivers), self._grow)
        return tallies

    def _new_tallies(self, receivers: np.ndarray) -> np.ndarray:
        return np.zeros((len(receivers), len(self._outputs.periods)), TALLY)


def until_done(sweep_from: Callable[[int], int], count: int, grow: Callable[[], None]) -> None:
    """Where a kernel stops for want of room, `grow` the buffers and go on from that receiver."""
    done = sweep_from(0)
    while done < count:
        grow()
        done += sweep_from(done)


def doubled(size: int) -> int:
    if size == _LARGEST_WORKSPACE:
        raise ComputeError(Message("noise_terms.too_many_paths"))
    return 2 * size


def receivers_of(points: Points) -> np.ndarray:
    receivers = np.zeros(len(points.x), RECEIVER)
    receivers["x"], receivers["y"] = points.x + _NUDGE_X, points.y + _NUDGE_Y
    receivers["ground"] = points.ground
    receivers["z"] = points.ground + points.height
    receivers["facade_x"], receivers["facade_y"] = (np.nan, np.nan) if points.facade is None else points.facade.T
    return receivers
