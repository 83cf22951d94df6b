"""Point sources: the direct path, the two round the sides, and one from each image."""

import math

import numpy as np

from gismap._jit import bare_kernel, inner
from gismap._maps.noise import asj_path, cnossos_path
from gismap._maps.noise.lane_view import NEAREST
from gismap._maps.noise.reflected import set_mirror
from gismap._maps.noise.tally import Powers, add_energies
from gismap._maps.noise.transmit import DIRECT, LEFT, REFLECTED, RIGHT, transmit
from gismap._maps.noise.workspace import Scene, Workspace, new_sample, opened, turn, walk
from gismap._paths.bands import decay, load, of, store
from gismap._paths.lateral import NO_ROOM, NO_WAY, in_plan, is_thin, way_round
from gismap._paths.mirrors import STAND_OFF, faces, reflected_reach, stands_out
from gismap._paths.profile import begin, place_source
from gismap._paths.records import DECK, FIRST, SOURCE, Record, record

POINT_SOURCE = record(floats="x y z ground", integers="emitter")


@bare_kernel
def sweep_sources(
    scene: Scene,
    powers: Powers,
    around: np.ndarray,
    cover: int,
    receivers: np.ndarray,
    work: Workspace,
    sources: np.ndarray,
    frames: np.ndarray,
    corners: np.ndarray,
    energies: np.ndarray,
) -> int:
    """Returns how many receivers were done before the workspace ran out."""
    rules, used = scene.rules[0], work.used[0]
    for number in range(len(receivers)):
        receiver, used.samples = receivers[number], 0
        used.start = begin(around, work.start, receiver.x, receiver.y, receiver.ground, receiver.z, cover)
        if used.start < 0:
            return number
        for source in sources:
            if math.hypot(source.x - receiver.x, source.y - receiver.y) > rules.max_distance:
                continue
            for mirror in range(-1, len(scene.obstacles.edges) if rules.reflections else 0):
                share = _mirror_share(scene.obstacles.edges[mirror], receiver, source, rules) if mirror >= 0 else 0.0
                if share >= 0 and not _trace(scene, work, receiver, source, mirror, share):
                    return number
            if rules.lateral and not _round_the_sides(scene, work, receiver, source, frames[0], corners):
                return number
        add_energies(work.samples[: used.samples], scene.emitters, powers, energies[number])
    return len(receivers)


@inner
def _mirror_share(wall: Record, receiver: Record, source: Record, rules: Record) -> float:
    """How far along a wall the source is mirrored, or -1."""
    if not wall.reflects or wall.kind >= DECK:
        return -1.0
    ex, ey = wall.x1 - wall.x0, wall.y1 - wall.y0
    rx, ry, sx, sy = receiver.x - wall.x0, receiver.y - wall.y0, source.x - wall.x0, source.y - wall.y0
    near, far = ey * rx - ex * ry, ey * sx - ex * sy
    if near * far <= 0:
        return -1.0
    share = ((rx * ex + ry * ey) * far + (sx * ex + sy * ey) * near) / ((near + far) * (ex * ex + ey * ey))
    if not 0 <= share < 1 or not faces(wall, 1 if near > 0 else -1, receiver.facade_x, receiver.facade_y):
        return -1.0
    ax, ay, bx, by = share * ex - rx, share * ey - ry, sx - share * ex, sy - share * ey
    u, onward = math.hypot(ax, ay), math.hypot(bx, by)
    reach = reflected_reach(u, (ax * bx + ay * by) / (u * onward), rules.max_reflection_distance)
    return share if u > STAND_OFF and onward <= min(reach, rules.max_distance - u) else -1.0


@inner
def _leg(
    scene: Scene, work: Workspace, last: int, x: float, y: float, u: float, x1: float, y1: float
) -> tuple[int, float]:
    """Walk from (x, y) to (x1, y1). Returns the profile's last place, or -1, and u at the end."""
    length = max(math.hypot(x1 - x, y1 - y), 1e-9)
    return walk(scene.obstacles, work, FIRST, last, (x, y, u), (x1 - x) / length, (y1 - y) / length, length), u + length


@inner
def _trace(scene: Scene, work: Workspace, receiver: Record, source: Record, mirror: int, share: float) -> bool:
    """Add the path by way of the edge `mirror`, or the direct one for -1. False if there is no room."""
    path, used = work.path[0], work.used[0]
    x, y, u, last = receiver.x, receiver.y, 0.0, opened(work, FIRST)
    path.mirror_u, path.mirror_deck = -1.0, -1
    if mirror >= 0:
        wall = scene.obstacles.edges[mirror]
        dx, dy = wall.x0 + share * (wall.x1 - wall.x0) - x, wall.y0 + share * (wall.y1 - wall.y0) - y
        short = 1 - STAND_OFF / math.hypot(dx, dy)
        last, u = _leg(scene, work, last, x, y, 0.0, x + short * dx, y + short * dy)
        if last < 0:
            return False
        top, ground = wall.top0 + share * (wall.top1 - wall.top0), wall.ground0 + share * (wall.ground1 - wall.ground0)
        if not stands_out(work.profile, FIRST, last, u, top, ground):
            return True
        x, y, last = x + short * dx, y + short * dy, turn(work.profile, FIRST, last, u, ground)
        set_mirror(path, wall, u, top)
    last, u = _leg(scene, work, last, x, y, u, source.x, source.y)
    if last < 0 or used.samples == len(work.samples):
        return False
    kind, emitter = REFLECTED if mirror >= 0 else DIRECT, scene.emitters[source.emitter]
    sample = new_sample(work, source.emitter, kind, source.x - receiver.x, source.y - receiver.y, source.z)
    if transmit(
        scene.rules[0], scene.tables, work.profile, work.hull, path, emitter, sample, (FIRST, last), u, source.ground
    ):
        sample.weight = 1 / max(u * u + (source.z - receiver.z) ** 2, NEAREST**2)
        sample.via_x, sample.via_y = x - receiver.x, y - receiver.y
        used.samples += 1
    return True


@inner
def set_frame(frame: Record, receiver: Record, x: float, y: float, z: float, kind: int) -> None:
    """For a source at (x, y) from the receiver. Left and right are as the source sees them."""
    frame.x, frame.y, frame.z, frame.length = receiver.x, receiver.y, receiver.z, max(math.hypot(x, y), 1e-9)
    frame.dx, frame.dy, frame.slope = x / frame.length, y / frame.length, (z - receiver.z) / frame.length
    frame.side, frame.curvature = 1.0 if kind == RIGHT else -1.0, 0.0


@inner
def _round_the_sides(
    scene: Scene, work: Workspace, receiver: Record, source: Record, frame: Record, corners: np.ndarray
) -> bool:
    rules, used, path, profile = scene.rules[0], work.used[0], work.path[0], work.profile
    cuts, way = corners[: len(corners) // 2 - 2], corners[len(corners) // 2 :]
    sx, sy = source.x - receiver.x, source.y - receiver.y
    chord = math.sqrt(sx * sx + sy * sy + (source.z - receiver.z) ** 2)
    for kind in (LEFT, RIGHT):
        if used.samples == len(work.samples):
            return False
        set_frame(frame, receiver, sx, sy, source.z, kind)
        sample = new_sample(work, source.emitter, kind, sx, sy, source.z)
        store(sample.favourable, of(0.0))
        for favourable in range(1 + rules.cnossos):
            frame.curvature = cnossos_path.curvature_for(chord, favourable == 1)
            points = way_round(scene.obstacles, work.hits, frame, cuts, way, rules.max_distance)
            if points == NO_ROOM:
                return False
            if points == NO_WAY:
                break
            last, u, length, between = opened(work, FIRST), 0.0, 0.0, 0.0
            for at in range(1, points):
                (x, y), (x1, y1), start = in_plan(frame, way[at - 1]), in_plan(frame, way[at]), u
                last, u = _leg(scene, work, last, x, y, u, x1, y1)
                if last < 0:
                    return False
                leg = math.hypot(u - start, frame.slope * (way[at].u - way[at - 1].u))
                length += leg
                if at < points - 1:
                    last, between = turn(profile, FIRST, last, u, way[at].ground), between + (leg if at > 1 else 0.0)
            place_source(profile, path, FIRST, last, u, source.z, source.ground)
            if rules.cnossos:
                plane = cnossos_path.mean_plane(profile[FIRST], profile[SOURCE], receiver.ground)
                factor = cnossos_path.ground(plane, scene.emitters[source.emitter].cover, favourable == 1)
                factor = factor * cnossos_path.SPHERE * decay(load(rules.air_bands) * length)
                factor = factor / cnossos_path.edge_loss(length - chord, between)
            else:
                work.hull[0], work.hull[1], path.ridden_from = FIRST, SOURCE, math.inf
                sample.ground, sample.air = (
                    asj_path.ground_effect(rules, profile, path, work.hull, 2),
                    asj_path.air(rules, length),
                )
                if points > 3 or is_thin(scene.obstacles.edges, way[1]):
                    sample.diffraction = asj_path.curve(rules.knife, length - chord)
                else:
                    sample.diffraction = asj_path.curve(rules.wedge, length - chord)
                factor = of(asj_path.HALF_SPACE * sample.diffraction * sample.ground * sample.air)
            if favourable or not rules.cnossos:
                store(sample.favourable, factor)
            if not favourable:
                store(sample.calm, factor)
                sample.weight, sample.path_difference, sample.off_table = 1 / chord**2, length - chord, 0
                used.samples += 1
    return True
