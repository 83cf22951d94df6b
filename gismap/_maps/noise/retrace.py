"""The course of one sample's path, for a picture."""

import numpy as np

from gismap._jit import bare_kernel
from gismap._maps.noise.job import Sweeper
from gismap._maps.noise.point_sources import set_frame
from gismap._maps.noise.transmit import LEFT, REFLECTED
from gismap._maps.noise.workspace import Scene, Workspace, opened, walk
from gismap._paths.decks import find_ridden
from gismap._paths.hull import wrap
from gismap._paths.lateral import in_plan, way_round
from gismap._paths.profile import place_source
from gismap._paths.records import DECK, FIRST, SOURCE, WALL
from gismap._scene.lines import chainage
from gismap._scene.terrain import Terrain


def retrace(
    sweeper: Sweeper, receivers: np.ndarray, sample: np.void, terrain: Terrain
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Plan, ray and section, from the source on. The sweeper has just computed this receiver."""
    work, origin = sweeper.work, np.array([receivers["x"][0], receivers["y"][0]])
    via = [(sample["via_x"], sample["via_y"])] if sample["kind"] == REFLECTED else []
    plan = origin + np.array([(0, 0), *via, (sample["x"], sample["y"])])
    if sample["kind"] >= LEFT:
        corners = np.zeros((len(sweeper.corners), 2))
        plan = corners[
            : _way_round(sweeper.scene, work, receivers, np.array([sample]), sweeper.frames, sweeper.corners, corners)
        ]
    ground = float(terrain.elevation_at(*plan[-1]))
    work.path["deck"], work.path["beneath"] = sweeper.job.emitters["deck"][sample["emitter"]], 0
    count = _profile_along(sweeper.scene, work, plan, sample["z"], ground)
    hull = work.profile[work.hull[[0, count - 1]] if sample["kind"] >= LEFT else work.hull[:count]]
    section, floor_of = [], work.profile[FIRST]
    for point in work.profile[[*range(FIRST, work.path["last"][0] + 1), SOURCE]]:
        before, after = max(floor_of["roof"], point["ground"]), max(point["roof"], point["ground"])
        section += [(point["u"], before)]
        if point["kind"] >= DECK:  # NaN lifts the pen: a deck is open underneath
            section += [
                (np.nan, np.nan),
                (point["u"], point["underside"]),
                (point["u"], point["top"]),
                (np.nan, np.nan),
            ]
        elif point["kind"] == WALL:
            section += [(point["u"], point["top"])]
        section, floor_of = [*section, (point["u"], after)], point
    length = chainage(plan)[-1]
    ray, cut = np.column_stack([length - hull["u"], hull["top"]]), np.array(section) * (-1, 1) + (length, 0)
    return plan[::-1], ray[::-1], cut[::-1]


@bare_kernel
def _way_round(
    scene: Scene,
    work: Workspace,
    receivers: np.ndarray,
    samples: np.ndarray,
    frames: np.ndarray,
    corners: np.ndarray,
    plan: np.ndarray,
) -> int:
    sample, frame, half = samples[0], frames[0], len(corners) // 2
    set_frame(frame, receivers[0], sample.x, sample.y, sample.z, sample.kind)
    count = way_round(
        scene.obstacles, work.hits, frame, corners[: half - 2], corners[half:], scene.rules[0].max_distance
    )
    for at in range(count):
        plan[at, 0], plan[at, 1] = in_plan(frame, corners[half + at])
    return count


@bare_kernel
def _profile_along(scene: Scene, work: Workspace, plan: np.ndarray, z: float, ground: float) -> int:
    last, u = opened(work, FIRST), 0.0
    for at in range(1, len(plan)):
        x, y, dx, dy = plan[at - 1, 0], plan[at - 1, 1], plan[at, 0] - plan[at - 1, 0], plan[at, 1] - plan[at - 1, 1]
        length = max(np.hypot(dx, dy), 1e-9)
        last, u = walk(scene.obstacles, work, FIRST, last, (x, y, u), dx / length, dy / length, length), u + length
    place_source(work.profile, work.path[0], FIRST, last, u, z, ground)
    find_ridden(work.profile, work.path[0])
    return wrap(work.profile, work.path[0], work.hull)
