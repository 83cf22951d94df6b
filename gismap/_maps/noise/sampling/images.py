"""The exact path to one point: straight, or by its image in a wall."""

import math

from gismap._jit import inner
from gismap._maps.noise.methods.transmit import DIRECT, REFLECTED, SourcePosition, transmit
from gismap._maps.noise.sampling.directivity import directivity
from gismap._maps.noise.sampling.lane_view import NEAREST
from gismap._maps.noise.sampling.reflected import set_reflector
from gismap._maps.noise.workspace import (
    Scene,
    Workspace,
    begin_profile,
    new_sample,
    walk,
)
from gismap._paths.index import Index
from gismap._paths.profile import mark_turn
from gismap._paths.records import DECK, FIRST, Record
from gismap._paths.reflectors import STAND_OFF, faces, reflected_reach, stands_out

NO_WALL = -1  # in place of the reflecting edge's number, for the direct path
_NO_IMAGE = -1.0  # in place of a fraction


@inner
def point_of_reflection(wall: Record, receiver: Record, source: Record, rules: Record) -> float:
    """The fraction of the way along a wall at which it reflects the source to the receiver, or _NO_IMAGE."""
    if not wall.reflects or wall.kind >= DECK:
        return _NO_IMAGE
    ex, ey = wall.x1 - wall.x0, wall.y1 - wall.y0
    rx, ry = receiver.x - wall.x0, receiver.y - wall.y0
    sx, sy = source.x - wall.x0, source.y - wall.y0
    # Their distances to the wall's right, times its length. The point divides the way between their feet as these do.
    near, far = ey * rx - ex * ry, ey * sx - ex * sy
    if near * far <= 0:
        return _NO_IMAGE
    fraction = ((rx * ex + ry * ey) * far + (sx * ex + sy * ey) * near) / ((near + far) * (ex * ex + ey * ey))
    if not 0 <= fraction < 1 or not faces(wall, 1 if near > 0 else -1, receiver.facade_x, receiver.facade_y):
        return _NO_IMAGE
    ax, ay = fraction * ex - rx, fraction * ey - ry  # the first leg
    bx, by = sx - fraction * ex, sy - fraction * ey  # and the second
    u, onward = math.hypot(ax, ay), math.hypot(bx, by)
    reach = reflected_reach(u, (ax * bx + ay * by) / (u * onward), rules.max_reflection_distance)
    return fraction if u > STAND_OFF and onward <= min(reach, rules.max_distance - u) else _NO_IMAGE


@inner
def walk_to(
    obstacles: Index, work: Workspace, last: int, x: float, y: float, u: float, x1: float, y1: float
) -> tuple[int, float]:
    """Carry the profile on from (x, y) to (x1, y1). Returns its last index, or NO_ROOM, and u at the end."""
    length = max(math.hypot(x1 - x, y1 - y), 1e-9)
    return walk(obstacles, work, FIRST, last, (x, y, u), (x1 - x) / length, (y1 - y) / length, length), u + length


@inner
def add_path(scene: Scene, work: Workspace, receiver: Record, source: Record, edge: int, fraction: float) -> bool:
    """Add the path that turns this `fraction` of the way along an edge, or the direct one. False if out of room."""
    path, used = work.path[0], work.used[0]
    x, y = receiver.x, receiver.y
    u = 0.0
    last = begin_profile(work, FIRST)
    path.reflector_u = -1.0
    path.reflector_deck = -1
    if edge != NO_WALL:
        wall = scene.obstacles.edges[edge]
        dx, dy = wall.x0 + fraction * (wall.x1 - wall.x0) - x, wall.y0 + fraction * (wall.y1 - wall.y0) - y
        short = 1 - STAND_OFF / math.hypot(dx, dy)
        last, u = walk_to(scene.obstacles, work, last, x, y, 0.0, x + short * dx, y + short * dy)
        if last < 0:
            return False
        top = wall.top0 + fraction * (wall.top1 - wall.top0)
        ground = wall.ground0 + fraction * (wall.ground1 - wall.ground0)
        if not stands_out(work.profile, FIRST, last, u, top, ground):
            return True
        x, y = x + short * dx, y + short * dy
        last = mark_turn(work.profile, FIRST, last, u, ground)
        set_reflector(path, wall, receiver, u, top)
    emitter = scene.emitters[source.emitter]
    leg = math.hypot(x - source.x, y - source.y)
    share = directivity(emitter, x - source.x, y - source.y, (receiver.z - source.z) * leg / max(u + leg, 1e-9))
    if share == 0:
        return True
    last, u = walk_to(scene.obstacles, work, last, x, y, u, source.x, source.y)
    if last < 0 or used.samples == len(work.samples):
        return False
    kind = DIRECT if edge == NO_WALL else REFLECTED
    sample = new_sample(work, source.emitter, kind, source.x - receiver.x, source.y - receiver.y, source.z)
    position = SourcePosition(FIRST, last, u, source.ground)
    if transmit(scene.rules[0], scene.tables, work.profile, work.hull, path, emitter, sample, position):
        sample.spreading = share / max(u * u + (source.z - receiver.z) ** 2, NEAREST**2)
        sample.via_x, sample.via_y = x - receiver.x, y - receiver.y
        used.samples += 1
    return True
