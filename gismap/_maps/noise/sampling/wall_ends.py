"""Sound of lanes round the ends of walls, under ASJ: a pass that amends a receiver's finished direct samples.

The formula is `asj.finite_barrier` for a wall on the ground, as factors on energy:

    diffraction = top + (1 - top) (left + right)

`top` is the knife edge's factor over the top, and `left` and `right` are those round the ends. Just outside the shadow
the path difference round the near end is negative, and the same formula takes a little away. So the border has no step.
"""

import math

import numpy as np

from gismap._jit import inner
from gismap._maps.noise.methods import asj_path
from gismap._maps.noise.methods.transmit import LEFT, RIGHT, RUNNING_BAND
from gismap._maps.noise.sampling.detour import asj_terms, set_frame, walk_round
from gismap._maps.noise.workspace import LaneWorkspace, LateralWorkspace, Scene, Workspace
from gismap._paths.hull import path_difference
from gismap._paths.index import Index, cast
from gismap._paths.lateral import NO_PATH, lateral_path
from gismap._paths.profile import place_source
from gismap._paths.records import FIRST, NO_ROOM, WALL, Record

# Ours, in m. A wall goes on beyond its last vertex if its group lies on both sides of the line of sight to that vertex:
_PROBE_ASIDE = 0.1  # this far from the line, which is the widest gap within a group,
_PROBE_REACH = 20.0  # and within this of the vertex, which finds a wall that is seen at 0.3°


@inner
def round_wall_ends(
    scene: Scene, work: Workspace, lane_work: LaneWorkspace, lateral_work: LateralWorkspace | None, receiver: Record
) -> bool:
    """False if out of room. Without a `lateral_work` nothing is done, and numba compiles none of this module."""
    if lateral_work is None:
        return True
    edges = scene.obstacles.edges
    for number in range(len(edges)):
        if edges[number].kind == WALL and not _dim_beside_ends(scene, work, receiver, number):
            return False
    for stretch in lane_work.stretches[: work.used[0].stretches]:
        if stretch.sample1 < 0:  # each sample ends one stretch
            continue
        sample = work.samples[stretch.sample1]
        if sample.last_obstacle and scene.emitters[sample.emitter].deck < 0:
            a, b = lane_work.vertices[int(stretch.position1)], lane_work.vertices[math.ceil(stretch.position1)]
            ground = a.ground + stretch.position1 % 1 * (b.ground - a.ground)
            if not _add_round_ends(scene, work, lateral_work, receiver, sample, ground):
                return False
    return True


@inner
def _set_diffraction(sample: Record, diffraction: float) -> None:
    change = asj_path.HALF_SPACE * (diffraction - sample.diffraction) * sample.ground * sample.air
    sample.homogeneous[RUNNING_BAND] += change
    sample.favourable[RUNNING_BAND] += change
    sample.diffraction = diffraction


@inner
def _add_round_ends(
    scene: Scene, work: Workspace, lateral_work: LateralWorkspace, receiver: Record, sample: Record, ground: float
) -> bool:
    """In the shadow: add both paths round the wall that screens the sample most. False if out of room."""
    rules, frame, corners = scene.rules[0], lateral_work.frame[0], lateral_work.corners
    c_spec = scene.emitters[sample.emitter].spectrum_factor
    plan = math.hypot(sample.x, sample.y)
    found = cast(scene.obstacles, work.hits, receiver.x, receiver.y, sample.x / plan, sample.y / plan, plan, False)
    if found == NO_ROOM:
        return False
    top, group = 1.0, -1
    for hit in work.hits[:found]:
        edge = scene.obstacles.edges[hit.edge]
        if edge.kind == WALL:
            z = edge.top0 + hit.fraction * (edge.top1 - edge.top0)
            over = asj_path.chart(rules.knife, c_spec * path_difference(0.0, receiver.z, hit.u, z, plan, sample.z, 0.0))
            if over < top:
                top, group = over, edge.group
    if group < 0:
        return True
    chord = math.hypot(plan, sample.z - receiver.z)
    sides = 0.0
    for kind in (LEFT, RIGHT):
        set_frame(frame, receiver, sample.x, sample.y, sample.z, kind)
        frame.whole_group = group  # or the path would slip over the top, which is counted already
        count = lateral_path(scene.obstacles, work.hits, frame, lateral_work.cuts, corners, rules.max_distance)
        if count == NO_PATH:
            continue
        detour = walk_round(scene.obstacles, work, frame, corners[: max(count, 0)])
        if count == NO_ROOM or detour.last == NO_ROOM:
            return False
        place_source(work.profile, work.path[0], FIRST, detour.last, detour.u, sample.z, ground)
        diffraction, over_ground, air = asj_terms(rules, work, detour, chord, c_spec)
        sides += diffraction * over_ground * air
    _set_diffraction(sample, sample.diffraction + (1 - top) * sides / (sample.ground * sample.air))
    return True


@inner
def _dim_beside_ends(scene: Scene, work: Workspace, receiver: Record, number: int) -> bool:
    """Outside the shadow: dim the rays that pass close by a vertex of this edge where the wall ends for the receiver.

    That is at its very end, or at a corner where it turns back. False if out of room.
    """
    edges = scene.obstacles.edges
    edge = edges[number]
    for at_start in (True, False):
        neighbour = number - 1 if at_start else number + 1
        x, y = (edge.x0, edge.y0) if at_start else (edge.x1, edge.y1)
        x, y = x - receiver.x, y - receiver.y
        distance = math.hypot(x, y)
        if distance > scene.rules[0].max_distance:
            continue
        if 0 <= neighbour < len(edges) and edges[neighbour].owner == edge.owner:
            ends = not at_start and _turn(edge, x, y) * _turn(edges[neighbour], x, y) < 0
        else:
            sides = _sides_with_group(scene.obstacles, work.hits, receiver, x / distance, y / distance, distance, edge)
            if sides == NO_ROOM:
                return False
            ends = sides < 2
        if ends:
            _dim_beside(
                scene, work.samples[: work.used[0].samples], receiver, x, y, edge.top0 if at_start else edge.top1
            )
    return True


@inner
def _turn(edge: Record, x: float, y: float) -> float:
    """Positive if the edge runs to the left of the direction (x, y)."""
    return x * (edge.y1 - edge.y0) - y * (edge.x1 - edge.x0)


@inner
def _sides_with_group(
    obstacles: Index, hits: np.ndarray, receiver: Record, dx: float, dy: float, distance: float, edge: Record
) -> int:
    """On how many sides of the line of sight to a vertex the edge's group lies, or NO_ROOM."""
    start = max(distance - _PROBE_REACH, 0.0)
    sides = 0
    for aside in (_PROBE_ASIDE, -_PROBE_ASIDE):
        x, y = receiver.x + start * dx - aside * dy, receiver.y + start * dy + aside * dx
        found = cast(obstacles, hits, x, y, dx, dy, distance + _PROBE_REACH - start, False)
        if found == NO_ROOM:
            return NO_ROOM
        for hit in hits[:found]:
            if obstacles.edges[hit.edge].group == edge.group:
                sides += 1
                break
    return sides


@inner
def _dim_beside(scene: Scene, samples: np.ndarray, receiver: Record, x: float, y: float, top: float) -> None:
    """For a wall's end at (x, y) from the receiver. A sample that something screens more keeps its own factor."""
    knife = scene.rules[0].knife
    near = math.hypot(x, y)
    for sample in samples:
        emitter = scene.emitters[sample.emitter]
        rise = sample.z - receiver.z
        plan = near + math.sqrt((sample.x - x) ** 2 + (sample.y - y) ** 2)
        delta = math.sqrt(plan**2 + rise**2) - math.sqrt(sample.x**2 + sample.y**2 + rise**2)
        side = asj_path.chart(knife, -emitter.spectrum_factor * delta)
        if side < 1 and emitter.deck < 0:
            over_top = path_difference(0.0, receiver.z, near, top, plan, sample.z, 0.0)
            over = asj_path.chart(knife, emitter.spectrum_factor * over_top)
            _set_diffraction(sample, min(sample.diffraction, over + (1 - over) * side))
