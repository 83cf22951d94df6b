"""The sweep over the roads: the kernel that Python calls."""

import numpy as np

from gismap._jit import bare_kernel
from gismap._maps.noise.direct import sample_lanes, weigh_lanes
from gismap._maps.noise.lane_view import view_lanes
from gismap._maps.noise.reflected import reflect_lanes
from gismap._maps.noise.tally import Powers, add_energies
from gismap._maps.noise.vehicles import count_vehicles
from gismap._maps.noise.workspace import LaneWorkspace, Scene, Workspace
from gismap._paths.profile import begin


@bare_kernel
def sweep_roads(
    scene: Scene,
    powers: Powers,
    around: np.ndarray,
    cover: int,
    receivers: np.ndarray,
    work: Workspace,
    room: LaneWorkspace,
    energies: np.ndarray,
    histograms: np.ndarray,
    gaps: np.ndarray,
) -> int:
    """Returns how many receivers were done before the workspace ran out."""
    rules, used = scene.rules[0], work.used[0]
    for number in range(len(receivers)):
        receiver, used.samples = receivers[number], 0
        used.start = begin(around, work.start, receiver.x, receiver.y, receiver.ground, receiver.z, cover)
        if used.start < 0 or not view_lanes(scene.lanes.edges, receiver, rules.max_distance, room, used):
            return number
        weigh_lanes(room, used.stretches, powers.strength, powers.density)
        if not sample_lanes(scene, work, room, receiver):
            return number
        if rules.reflections and used.stretches and not reflect_lanes(scene, work, room, receiver):
            return number
        samples = work.samples[: used.samples]
        add_energies(samples, scene.emitters, powers, energies[number])
        if histograms.shape[1] or gaps.shape[1]:
            count_vehicles(samples, room, used.stretches, scene.emitters, powers, (histograms[number], gaps[number]))
    return len(receivers)
