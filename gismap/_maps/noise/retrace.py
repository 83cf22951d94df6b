"""The course of one sample's path, for a picture. The sweep keeps no geometry, so the path is walked once more."""

from typing import NamedTuple

import numpy as np

from gismap._jit import bare_kernel
from gismap._maps.noise.methods.transmit import LEFT, REFLECTED, RIGHT
from gismap._maps.noise.sampling.detour import set_frame
from gismap._maps.noise.workspace import LateralWorkspace, Scene, Workspace, begin_profile, walk
from gismap._paths.decks import find_own_deck
from gismap._paths.hull import build_hull
from gismap._paths.lateral import in_plan, lateral_path
from gismap._paths.profile import place_source
from gismap._paths.records import DECK, FIRST, SOURCE, WALL
from gismap._scene.lines import chainage
from gismap._scene.terrain import Terrain

_PEN_UP = (np.nan, np.nan)


class Course(NamedTuple):
    """As the fields of a `SoundPath`, from the source on."""

    plan: np.ndarray
    ray: np.ndarray
    section: np.ndarray


def retrace(
    scene: Scene, buffers: tuple[Workspace, LateralWorkspace], receivers: np.ndarray, sample: np.void, terrain: Terrain
) -> Course:
    """`receivers` holds the one receiver that was just swept with these buffers."""
    work, lateral_work = buffers
    is_lateral = sample["kind"] in (LEFT, RIGHT)
    if is_lateral:
        plan = np.zeros((len(lateral_work.corners), 2))
        plan = plan[: _lateral_plan(scene, work, lateral_work, receivers, np.array([sample]), plan)]
    else:
        via = [(sample["via_x"], sample["via_y"])] if sample["kind"] == REFLECTED else []
        plan = np.array([receivers["x"][0], receivers["y"][0]]) + np.array([(0, 0), *via, (sample["x"], sample["y"])])
    work.path["deck"] = scene.emitters["deck"][sample["emitter"]]
    work.path["from_underside"] = 0
    count = _profile_along(scene, work, plan, sample["z"], float(terrain.elevation_at(*plan[-1])))
    # A lateral path runs straight in its unfolded profile.
    hull = work.profile[work.hull[[0, count - 1]] if is_lateral else work.hull[:count]]
    u, z = _section(work.profile[[*range(FIRST, work.path["last"][0] + 1), SOURCE]]).T
    length = chainage(plan)[-1]
    return Course(plan[::-1], np.c_[length - hull["u"], hull["top"]][::-1], np.c_[length - u, z][::-1])


def _section(points: np.ndarray) -> np.ndarray:
    """The line (u, z) over the ground, roofs and walls of a profile. A deck stands apart, since it is open beneath."""
    line = []
    roof_before = points[0]["roof"]
    for point in points:
        u = point["u"]
        line.append((u, max(roof_before, point["ground"])))
        if point["kind"] >= DECK:
            line += [_PEN_UP, (u, point["underside"]), (u, point["top"]), _PEN_UP]
        elif point["kind"] == WALL:
            line.append((u, point["top"]))
        line.append((u, max(point["roof"], point["ground"])))
        roof_before = point["roof"]
    return np.array(line)


@bare_kernel
def _lateral_plan(
    scene: Scene,
    work: Workspace,
    lateral_work: LateralWorkspace,
    receivers: np.ndarray,
    samples: np.ndarray,
    plan: np.ndarray,
) -> int:
    """Fill `plan` with the corners of one sample's lateral path, for straight rays, and return their number."""
    sample, frame, corners = samples[0], lateral_work.frame[0], lateral_work.corners
    set_frame(frame, receivers[0], sample.x, sample.y, sample.z, sample.kind)
    count = lateral_path(scene.obstacles, work.hits, frame, lateral_work.cuts, corners, scene.rules[0].max_distance)
    for at in range(count):
        plan[at, 0], plan[at, 1] = in_plan(frame, corners[at])
    return count


@bare_kernel
def _profile_along(scene: Scene, work: Workspace, plan: np.ndarray, z: float, ground: float) -> int:
    """Build the profile along a line in plan, to a source at its end. Fills in the hull, and returns its count."""
    last = begin_profile(work, FIRST)
    u = 0.0
    for at in range(1, len(plan)):
        x, y = plan[at - 1, 0], plan[at - 1, 1]
        dx, dy = plan[at, 0] - x, plan[at, 1] - y
        length = max(np.hypot(dx, dy), 1e-9)
        last = walk(scene.obstacles, work, FIRST, last, (x, y, u), dx / length, dy / length, length)
        u += length
    place_source(work.profile, work.path[0], FIRST, last, u, z, ground)
    find_own_deck(work.profile, work.path[0])
    return build_hull(work.profile, work.path[0], work.hull)
