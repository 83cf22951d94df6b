"""Noise at the points of one tile."""

from dataclasses import dataclass, field, replace

import numpy as np

from gismap._maps.model import Flag, Levels
from gismap._maps.noise.beyond import Beyond, DistantSweeper
from gismap._maps.noise.outputs import Outputs
from gismap._maps.noise.reuse import RoadTallies
from gismap._maps.noise.rules import QUALITIES, Sampling
from gismap._maps.noise.sampling.refine import Cells, cells_touched, refine
from gismap._maps.noise.sweeper import NearSite, Sweeper, receivers_of
from gismap._maps.noise.tally import added
from gismap._paths.records import POROUS_ROAD, RIDGE
from gismap._scene.edges import plan_ends
from gismap._scene.points import Lattice, Points

_BATCH = 256  # receivers whose histograms are held at once
_SHARP_FOLD = 0.3  # our choice: a ridge with this change of slope casts a shadow close behind it
_CUT_COSTS = 10 ** (0.5 / 10) - 1  # ours: what is left out is flagged from 0.5 dB on


@dataclass(frozen=True)
class NoiseJob:
    """All of the site that is within reach of one tile."""

    near: NearSite
    quality: str
    outputs: Outputs
    part_stamps: np.ndarray  # a hash of each part's geometry
    beyond: Beyond | None  # None if the site has nothing beyond
    traced: dict[str, np.ndarray] | None = field(default=None, compare=False)  # None if no transfers are wanted

    def geometry(self) -> object:
        """Which lanes are joined follows their traffic, and so do the outlines of their pavements. The parts do not."""
        near = self.near
        edges, around = (own.compress(np.abs(own["jump"]) < POROUS_ROAD) for own in (near.edges, near.around))
        obstacles = edges, around, near.cover, near.tables
        return near.rules, self.quality, self.outputs.percentiles, near.powers.favourable, obstacles, self.part_stamps

    def with_traced(self, traced: dict[str, np.ndarray]) -> "NoiseJob":
        """Percentiles need each vehicle's path, which is not kept."""
        return self if self.outputs.percentiles else replace(self, traced=traced)

    def compute(self, points: Points) -> Levels:
        """Listed receivers are each computed. A map's cells are sampled more lightly, and some are interpolated."""
        lattice = points.grid
        quality = QUALITIES[self.quality]
        if lattice is None or not quality.interpolation:
            tile = _Tile(self, quality.listed)
            return replace(tile.levels(points), traced=tile.roads.worth_keeping())
        # A point in the open is cheap for LAeq, but its percentiles rest on the quiet moments, which are screened.
        tile = _Tile(self, quality.cells._replace(least_effort=1.0) if self.outputs.percentiles else quality.cells)

        def at_cells(cells: Cells) -> Levels:
            height = np.full(len(cells.rows), points.height[0])
            return tile.levels(Points(lattice.x[cells.columns], lattice.y[cells.rows], lattice.ground[cells], height))

        levels = refine(lattice, self._occupied_cells(lattice), quality.interpolation, at_cells)
        return replace(levels, traced=tile.roads.worth_keeping())

    def _occupied_cells(self, lattice: Lattice) -> np.ndarray:
        """The cells that hold a source, or something that casts a shadow."""
        edges, lanes, sources = self.near.edges, self.near.lanes, self.near.sources
        screens = edges.compress((edges["kind"] > RIDGE) | (edges["fold"] > _SHARP_FOLD))
        sources_as_lines = np.column_stack([sources["x"], sources["y"]])[:, None].repeat(2, axis=1)
        return cells_touched(lattice, np.concatenate([plan_ends(screens), plan_ends(lanes), sources_as_lines]))


class _Tile:
    """A job under way: from the sweeps' energies to levels and flags."""

    def __init__(self, job: NoiseJob, sampling: Sampling) -> None:
        self._job = job
        self._sweeper = Sweeper(job.near, sampling, job.outputs)
        self._distant = DistantSweeper(job.beyond, job.near, sampling) if job.beyond else None
        self.roads = RoadTallies(self._sweeper, job.traced)

    def levels(self, points: Points) -> Levels:
        receivers = receivers_of(points)
        parts = [self._levels(receivers[first : first + _BATCH]) for first in range(0, len(receivers), _BATCH)]
        values = {name: np.concatenate([part.values[name] for part in parts]) for name in parts[0].values}
        return Levels(values, np.concatenate([part.flags for part in parts]))

    def _levels(self, receivers: np.ndarray) -> Levels:
        outputs, beyond = self._job.outputs, self._job.beyond
        if outputs.percentiles:
            roads, histograms, gaps, *_ = self._sweeper.roads(receivers)
        else:
            roads = self.roads.at(receivers)
        others = self._sweeper.point_sources(receivers, roads["bands"].sum(axis=2, dtype=float))
        if self._sweeper.reflects_points_further:
            others = added(others, self._sweeper.points_further(receivers))
        cut_off = np.zeros(len(receivers), bool)
        if beyond and self._distant:
            near = (roads["bands"] + others["bands"]).sum(axis=2, dtype=float)
            distant = added(self._distant.lanes(receivers, near), self._distant.point_sources(receivers, near))
            if beyond.counts:
                others = added(others, distant)  # so far away, traffic is a steady hum
            else:
                cut_off = (distant["bands"].sum(axis=2) > _CUT_COSTS * near).any(axis=1)

        values = outputs.energy_levels(roads["bands"] + others["bands"])
        silent = np.isnan(list(values.values())).any(axis=0)
        if outputs.percentiles:
            in_range = (roads["nearness"][:, 0] > 0) | (others["nearness"][:, 0] > 0)
            steady = others["bands"].sum(axis=2, dtype=float) + roads["steady"]
            tables = histograms if outputs.gap_factor is None else gaps
            for name, level in outputs.percentile_levels(tables, steady).items():
                values[name] = np.where(in_range, level, np.nan)
                silent |= level == 0
        flags = outputs.flags(roads, others, receivers["z"] - receivers["ground"])
        flags[silent] |= np.uint8(Flag.NO_SOURCE_IN_RANGE)
        flags[cut_off] |= np.uint8(Flag.CUT_OFF)
        return Levels(values, flags)
