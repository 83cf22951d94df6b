"""The sweep over the roads: the kernel that Python calls. docs/architecture.md tells the whole of it on one page."""

from typing import NamedTuple

import numpy as np

from gismap._jit import bare_kernel
from gismap._maps.noise.percentiles.vehicles import PercentileTables, count_vehicles
from gismap._maps.noise.sampling.direct import sample_lanes, set_strengths
from gismap._maps.noise.sampling.further import reflect_further
from gismap._maps.noise.sampling.lane_view import view_lanes
from gismap._maps.noise.sampling.reflected import reflect_lanes
from gismap._maps.noise.sampling.wall_ends import round_wall_ends
from gismap._maps.noise.tally import Powers, add_energies
from gismap._maps.noise.transfer import Ledger, Parts, book_samples, close_account
from gismap._maps.noise.workspace import FanWorkspace, FurtherWorkspace, LaneWorkspace, Scene, Surroundings, Workspace
from gismap._paths.profile import locate_receiver


class RoadResults(NamedTuple):
    """The arrays are by receiver and period, and start as zeros. A table that is not wanted has no periods."""

    tallies: np.ndarray
    histograms: np.ndarray  # for the exact percentiles
    gaps: np.ndarray  # for L50 by the gap method
    parts: Parts
    ledger: Ledger


@bare_kernel
def sweep_roads(
    scene: Scene,
    powers: Powers,
    surroundings: Surroundings,
    receivers: np.ndarray,
    work: Workspace,
    lane_work: LaneWorkspace,
    reflection_work: tuple[FanWorkspace, FurtherWorkspace],
    results: RoadResults,
) -> int:
    """Fill in the results, one receiver at a time. Returns how many were done before a buffer ran out.

    For each: view the lanes, sample their direct sound, add the reflections, and apply the traffic's power. Nothing
    passes from one receiver to the next. The last one's samples and stretches stay in the buffers, for `explain`.
    """
    rules, used = scene.rules[0], work.used[0]
    outlines, cover = surroundings
    fan_work, further_work = reflection_work
    no_points = further_work.points[:0]
    for number in range(len(receivers)):
        receiver = receivers[number]
        used.samples = 0
        used.opening = locate_receiver(
            outlines, work.opening, receiver.x, receiver.y, receiver.ground, receiver.z, cover
        )
        if used.opening < 0 or not view_lanes(scene.lanes.edges, receiver, rules.max_distance, lane_work, used):
            return number
        set_strengths(lane_work, used.stretches, powers.strength, powers.density)
        if not sample_lanes(scene, work, lane_work, receiver):
            return number
        if not round_wall_ends(scene, work, lane_work, lane_work.wall_ends, receiver):
            return number
        needs_reflections = rules.reflections and used.stretches
        if needs_reflections and not reflect_lanes(scene, work, fan_work, receiver, lane_work.error_budget):
            return number
        if rules.reflections > 1 and not reflect_further(scene, work, further_work, receiver, True, no_points):
            return number
        samples = work.samples[: used.samples]
        add_energies(samples, scene.emitters, powers, results.tallies[number])
        if len(results.ledger.part):
            book_samples(samples, lane_work.stretches[: used.stretches], powers, results.parts, results.ledger)
            close_account(results.ledger, number, results.tallies[number])
        if results.histograms.shape[1] or results.gaps.shape[1]:
            tables = PercentileTables(results.histograms[number], results.gaps[number])
            count_vehicles(samples, lane_work, used.stretches, scene.emitters, powers, tables)
    return len(receivers)
