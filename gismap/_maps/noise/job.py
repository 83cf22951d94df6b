"""Noise at the points of one tile."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gismap._errors import ComputeError
from gismap._maps.model import Bounds, Flag, Levels
from gismap._maps.noise.distribution import BINS, GAP_SHAPE
from gismap._maps.noise.outputs import Outputs
from gismap._maps.noise.point_sources import sweep_sources
from gismap._maps.noise.refine import Cells, cells_touched, refine
from gismap._maps.noise.rules import QUALITIES, Sampling
from gismap._maps.noise.sweep import sweep_roads
from gismap._maps.noise.tally import ENERGIES, NEARNESS, Powers
from gismap._maps.noise.workspace import RECEIVER, LaneWorkspace, Scene, Workspace, lane_workspace, workspace
from gismap._paths.bands import COUNT
from gismap._paths.index import build_index
from gismap._paths.lateral import CORNER, FRAME
from gismap._paths.records import RIDGE
from gismap._scene.edges import plan_ends
from gismap._scene.points import Points

_BATCH = 256  # receivers whose histograms are held at once
_CELL, _LANE_CELL = 48.0, 96.0  # m
_SHARP_FOLD = 0.3  # a ridge with this change of slope casts a shadow close behind it
_LARGEST_WORKSPACE = 256
# Receivers are moved this far, in m, so that none lies exactly on a border, a wall or a lane.
_NUDGE = (0.000_113, 0.000_071)


@dataclass(frozen=True)
class NoiseJob:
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
        lattice, sampling = points.grid, QUALITIES[self.quality]
        if lattice is None or not sampling.interpolation:
            return Sweeper(self, sampling.listed).levels(points)
        sweeper = Sweeper(self, sampling.cells)

        def at_cells(cells: Cells) -> Levels:
            height = np.full(len(cells[0]), points.height[0])
            return sweeper.levels(Points(lattice.x[cells[1]], lattice.y[cells[0]], lattice.ground[cells], height))

        obstacles = self.edges.compress((self.edges["kind"] > RIDGE) | (self.edges["fold"] > _SHARP_FOLD))
        sources = np.column_stack([self.sources["x"], self.sources["y"]])[:, None].repeat(2, axis=1)
        busy = cells_touched(lattice, np.concatenate([plan_ends(obstacles), plan_ends(self.lanes), sources]))
        return refine(lattice, busy, sampling.interpolation, at_cells)


class Sweeper:
    """A job with its index and its buffers, for one thread."""

    def __init__(self, job: NoiseJob, sampling: Sampling) -> None:
        self.job, rules = job, job.rules.copy()
        rules["reflections"] &= (job.edges["kind"] > RIDGE).any()
        rules["tolerance"], rules["rays"], rules["open_rays"] = sampling
        indexes = build_index(job.edges, job.reach, _CELL), build_index(job.lanes, job.reach, _LANE_CELL)
        self.scene = Scene(rules, job.tables, *indexes, job.emitters)
        self._allocate(1)

    def _allocate(self, size: int) -> None:
        self._size = size
        self.work: Workspace = workspace(size)
        levels = len(self.job.outputs.periods) * (2 if self.job.outputs.percentiles else 1)
        self.room: LaneWorkspace = lane_workspace(size, len(self.job.emitters), levels)
        self.frames, self.corners = np.zeros(1, FRAME), np.zeros(2048 * size, CORNER)

    def levels(self, points: Points) -> Levels:
        receivers = receivers_of(points)
        parts = [self._levels(receivers[first : first + _BATCH]) for first in range(0, len(receivers), _BATCH)]
        values = {name: np.concatenate([part.values[name] for part in parts]) for name in parts[0].values}
        return Levels(values, np.concatenate([part.flags for part in parts]))

    def _levels(self, receivers: np.ndarray) -> Levels:
        outputs = self.job.outputs
        (roads, tables), sources = self.roads(receivers), self.point_sources(receivers)
        values = outputs.energy_levels((roads + sources)[..., :COUNT])
        silent = np.isnan(list(values.values())).any(axis=0)
        if outputs.percentiles:
            in_range = (roads + sources)[:, 0, NEARNESS] > 0
            for name, level in outputs.percentile_levels(tables, sources[..., :COUNT].sum(axis=2, dtype=float)).items():
                values[name], silent = np.where(in_range, level, np.nan), silent | (level == 0)
        flags = outputs.flags(roads, sources, receivers["z"] - receivers["ground"])
        flags[silent] |= np.uint8(Flag.NO_SOURCE_IN_RANGE)
        return Levels(values, flags)

    def roads(self, receivers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The tallies, and the tables for percentiles."""
        job, periods = self.job, len(self.job.outputs.periods)
        gap, tabled = job.outputs.gap_factor is not None, periods * bool(job.outputs.percentiles)
        histograms = np.zeros((len(receivers), tabled * (not gap), BINS))
        gaps, energies = np.zeros((len(receivers), tabled * gap, *GAP_SHAPE)), self._energies(receivers)

        def sweep(at: int) -> int:
            shared = self.scene, job.powers, job.around, job.cover, receivers[at:], self.work
            return sweep_roads(*shared, self.room, energies[at:], histograms[at:], gaps[at:])

        if len(job.lanes):
            self._until_done(sweep, len(receivers))
        return energies, gaps if gap else histograms

    def point_sources(self, receivers: np.ndarray) -> np.ndarray:
        job, energies = self.job, self._energies(receivers)

        def sweep(at: int) -> int:
            shared = self.scene, job.powers, job.around, job.cover, receivers[at:], self.work
            return sweep_sources(*shared, job.sources, self.frames, self.corners, energies[at:])

        if len(job.sources):
            self._until_done(sweep, len(receivers))
        return energies

    def _energies(self, receivers: np.ndarray) -> np.ndarray:
        return np.zeros((len(receivers), len(self.job.outputs.periods), ENERGIES), np.float32)

    def _until_done(self, sweep: Callable[[int], int], count: int) -> None:
        done = sweep(0)
        while done < count:
            if self._size == _LARGEST_WORKSPACE:
                raise ComputeError(
                    "noise: one receiver has more paths than fit in memory. Lower noise.max_distance or noise.quality, "
                    "or simplify the terrain and the buildings"
                )
            self._allocate(2 * self._size)
            done += sweep(done)


def receivers_of(points: Points) -> np.ndarray:
    receivers = np.zeros(len(points.x), RECEIVER)
    receivers["x"], receivers["y"] = points.x + _NUDGE[0], points.y + _NUDGE[1]
    receivers["ground"], receivers["z"] = points.ground, points.ground + points.height
    receivers["facade_x"], receivers["facade_y"] = (np.nan, np.nan) if points.facade is None else points.facade.T
    return receivers
