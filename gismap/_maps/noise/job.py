"""Noise at the points of one tile: the Python side of the kernels."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gismap._errors import ComputeError
from gismap._maps.model import Bounds, Flag, Levels
from gismap._maps.noise.outputs import Outputs
from gismap._maps.noise.percentiles.distribution import BINS, GAP_RING, GAP_RINGS
from gismap._maps.noise.rules import QUALITIES, Sampling
from gismap._maps.noise.sampling.point_sources import sweep_sources
from gismap._maps.noise.sampling.refine import Cells, cells_touched, refine
from gismap._maps.noise.sweep import RoadResults, sweep_roads
from gismap._maps.noise.tally import TALLY, Powers
from gismap._maps.noise.workspace import (
    RECEIVER,
    Scene,
    Surroundings,
    fan_workspace,
    lane_workspace,
    lateral_workspace,
    workspace,
)
from gismap._message import Message
from gismap._paths.index import build_index
from gismap._paths.records import RIDGE
from gismap._scene.edges import plan_ends
from gismap._scene.points import Lattice, Points

_BATCH = 256  # receivers whose histograms are held at once
# The sides of the indexes' cells, in m. They change the speed only; lanes are sparser than obstacles.
_OBSTACLE_CELL = 48.0
_LANE_CELL = 96.0
_SHARP_FOLD = 0.3  # our choice: a ridge with this change of slope casts a shadow close behind it
_LARGEST_WORKSPACE = 256  # times the first size: a bound on the memory
# Receivers are moved this far in x and y, in m, so that none lies exactly on a border, a wall or a lane.
_NUDGE_X, _NUDGE_Y = 0.000_113, 0.000_071


@dataclass(frozen=True)
class NoiseJob:
    """All of the site that is within reach of one tile."""

    rules: np.ndarray
    quality: str
    outputs: Outputs
    reach: Bounds  # all that the edges cover
    edges: np.ndarray
    lanes: np.ndarray
    around: np.ndarray  # the outlines that may enclose a point
    cover: int  # where no area says otherwise
    tables: np.ndarray
    sources: np.ndarray  # the point sources
    emitters: np.ndarray
    powers: Powers

    def compute(self, points: Points) -> Levels:
        """Listed receivers are each computed. A map's cells are sampled more lightly, and some are interpolated."""
        lattice = points.grid
        quality = QUALITIES[self.quality]
        if lattice is None or not quality.interpolation:
            return Sweeper(self, quality.listed).levels(points)
        sweeper = Sweeper(self, quality.cells)

        def at_cells(cells: Cells) -> Levels:
            height = np.full(len(cells.rows), points.height[0])
            return sweeper.levels(
                Points(lattice.x[cells.columns], lattice.y[cells.rows], lattice.ground[cells], height)
            )

        return refine(lattice, self._occupied_cells(lattice), quality.interpolation, at_cells)

    def _occupied_cells(self, lattice: Lattice) -> np.ndarray:
        """The cells that hold a source, or something that casts a shadow."""
        screens = self.edges.compress((self.edges["kind"] > RIDGE) | (self.edges["fold"] > _SHARP_FOLD))
        sources_as_lines = np.column_stack([self.sources["x"], self.sources["y"]])[:, None].repeat(2, axis=1)
        return cells_touched(lattice, np.concatenate([plan_ends(screens), plan_ends(self.lanes), sources_as_lines]))


class Sweeper:
    """A job with its indexes and its buffers, for one thread."""

    def __init__(self, job: NoiseJob, sampling: Sampling) -> None:
        self.job = job
        rules = job.rules.copy()
        rules["reflections"] &= (job.edges["kind"] > RIDGE).any()
        for name, value in sampling._asdict().items():
            rules[name] = value
        obstacles = build_index(job.edges, job.reach, _OBSTACLE_CELL)
        lanes = build_index(job.lanes, job.reach, _LANE_CELL)
        self.scene = Scene(rules, job.tables, obstacles, lanes, job.emitters)
        self._surroundings = Surroundings(job.around, job.cover)
        self._allocate(1)

    def _allocate(self, size: int) -> None:
        outputs = self.job.outputs
        targets = len(outputs.periods) * (2 if outputs.percentiles else 1)
        self._size = size
        self.work = workspace(size)
        self.lane_work = lane_workspace(size, len(self.job.emitters), targets)
        self.fan_work = fan_workspace(size)
        self.lateral_work = lateral_workspace(size)
        if self.job.rules["wall_ends"][0]:
            self.lane_work = self.lane_work._replace(wall_ends=self.lateral_work)

    def levels(self, points: Points) -> Levels:
        receivers = receivers_of(points)
        parts = [self._levels(receivers[first : first + _BATCH]) for first in range(0, len(receivers), _BATCH)]
        values = {name: np.concatenate([part.values[name] for part in parts]) for name in parts[0].values}
        return Levels(values, np.concatenate([part.flags for part in parts]))

    def _levels(self, receivers: np.ndarray) -> Levels:
        outputs = self.job.outputs
        roads, histograms, gaps = self.roads(receivers)
        sources = self.point_sources(receivers)
        values = outputs.energy_levels(roads["bands"] + sources["bands"])
        silent = np.isnan(list(values.values())).any(axis=0)
        if outputs.percentiles:
            in_range = (roads["nearness"][:, 0] > 0) | (sources["nearness"][:, 0] > 0)
            steady = sources["bands"].sum(axis=2, dtype=float) + roads["steady"]
            tables = histograms if outputs.gap_factor is None else gaps
            for name, level in outputs.percentile_levels(tables, steady).items():
                values[name] = np.where(in_range, level, np.nan)
                silent |= level == 0
        flags = outputs.flags(roads, sources, receivers["z"] - receivers["ground"])
        flags[silent] |= np.uint8(Flag.NO_SOURCE_IN_RANGE)
        return Levels(values, flags)

    def roads(self, receivers: np.ndarray) -> RoadResults:
        job, outputs = self.job, self.job.outputs
        periods = len(outputs.periods) if outputs.percentiles else 0
        by_gaps = outputs.gap_factor is not None
        results = RoadResults(
            tallies=self._new_tallies(receivers),
            histograms=np.zeros((len(receivers), 0 if by_gaps else periods, BINS)),
            gaps=np.zeros((len(receivers), periods if by_gaps else 0, GAP_RINGS), GAP_RING),
        )

        def sweep_from(first: int) -> int:
            buffers = self.work, self.lane_work, self.fan_work
            rest = RoadResults(*(array[first:] for array in results))
            return sweep_roads(self.scene, job.powers, self._surroundings, receivers[first:], *buffers, rest)

        if len(job.lanes):
            self._until_done(sweep_from, len(receivers))
        return results

    def point_sources(self, receivers: np.ndarray) -> np.ndarray:
        """A TALLY for each receiver and period."""
        job = self.job
        tallies = self._new_tallies(receivers)

        def sweep_from(first: int) -> int:
            buffers = self.work, self.lateral_work
            return sweep_sources(
                self.scene, job.powers, self._surroundings, receivers[first:], *buffers, job.sources, tallies[first:]
            )

        if len(job.sources):
            self._until_done(sweep_from, len(receivers))
        return tallies

    def _new_tallies(self, receivers: np.ndarray) -> np.ndarray:
        return np.zeros((len(receivers), len(self.job.outputs.periods)), TALLY)

    def _until_done(self, sweep_from: Callable[[int], int], count: int) -> None:
        """Where a kernel stops for want of room, double the buffers and go on from that receiver."""
        done = sweep_from(0)
        while done < count:
            if self._size == _LARGEST_WORKSPACE:
                raise ComputeError(Message("noise_terms.too_many_paths"))
            self._allocate(2 * self._size)
            done += sweep_from(done)


def receivers_of(points: Points) -> np.ndarray:
    receivers = np.zeros(len(points.x), RECEIVER)
    receivers["x"], receivers["y"] = points.x + _NUDGE_X, points.y + _NUDGE_Y
    receivers["ground"] = points.ground
    receivers["z"] = points.ground + points.height
    receivers["facade_x"], receivers["facade_y"] = (np.nan, np.nan) if points.facade is None else points.facade.T
    return receivers
