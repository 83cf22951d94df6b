"""Reflections of the lanes: each ray goes on from every wall that it meets, and samples the lanes that it crosses.

Paths that nothing screens are few, narrow and loud, so they are looked for on more rays than the others.
"""

import math

from gismap._jit import inner
from gismap._maps.noise.lane_view import NEAREST
from gismap._maps.noise.transmit import REFLECTED, transmit
from gismap._maps.noise.workspace import Scene, Workspace, new_sample, opened, turn
from gismap._paths.bands import load, store
from gismap._paths.index import cast
from gismap._paths.mirrors import STAND_OFF, faces, mirrored, reflected_reach, stands_out
from gismap._paths.profile import extend
from gismap._paths.records import BUILDING, DECK, LANE, WALL, Record

_FIRST = 1  # the profile's place


@inner
def set_mirror(path: Record, edge: Record, u: float, top: float) -> None:
    path.mirror_u, path.mirror_top, path.mirror_deck = u, top, edge.owner if edge.kind >= DECK else -1
    store(path.mirror_absorption, load(edge.absorption))


@inner
def reflect_lanes(scene: Scene, work: Workspace, receiver: Record) -> bool:
    """Add the samples of the reflections. False if they do not fit."""
    rules, index, profile, path, used = scene.rules[0], scene.index, work.profile, work.path[0], work.used[0]
    edges, half = index.edges, len(work.hits) // 2
    outward, onward = work.hits[:half], work.hits[half:]
    step, stride, base = 2 * math.pi / rules.open_rays, rules.open_rays // rules.rays, opened(work, _FIRST)
    for ray in range(rules.open_rays):
        dx, dy, open_only = math.cos((ray + 0.37) * step), math.sin((ray + 0.37) * step), ray % stride != 0
        count = cast(index, outward, receiver.x, receiver.y, dx, dy, rules.max_distance, False, open_only)
        if count < 0:
            return False
        nearest, walked = 0, False
        while nearest < count and not BUILDING <= edges[outward[nearest].edge].kind <= WALL:
            nearest += 1
        # From far to near, since each second leg overwrites the profile beyond its wall.
        for number in range(count - 1, -1, -1):
            hit = outward[number]
            wall, u = edges[hit.edge], hit.u - STAND_OFF
            if (
                (open_only and number != nearest)
                or u <= 0
                or not faces(wall, hit.sign, receiver.facade_x, receiver.facade_y)
            ):
                continue
            ex, ey = mirrored(wall, dx, dy)
            length = min(reflected_reach(u, dx * ex + dy * ey, rules.max_reflection_distance), rules.max_distance - u)
            found = cast(index, onward, receiver.x + u * dx, receiver.y + u * dy, ex, ey, length, True, open_only)
            if found < 0:
                return False
            while found > 0 and edges[onward[found - 1].edge].kind != LANE:
                found -= 1
            if found == 0:
                continue
            if not walked and extend(profile, _FIRST, base, edges, outward[: number + 1], 0.0, dx, dy) < 0:
                return False
            walked, last = True, base + number
            top, ground = profile[last + 1].top, profile[last + 1].ground
            if not stands_out(profile, _FIRST, last, u, top, ground):
                continue
            while last > base and profile[last].u > u:
                last -= 1
            corner = turn(profile, _FIRST, last, u, ground)
            if extend(profile, _FIRST, corner, edges, onward[:found], u, ex, ey) < 0:
                return False
            set_mirror(path, wall, u, top)
            is_open = number == nearest
            for place in range(corner + 1, corner + 1 + found):
                point = profile[place]
                is_open = is_open and not BUILDING <= point.kind <= WALL
                if point.kind != LANE:
                    continue
                lane, emitter = edges[point.edge], scene.emitters[point.owner]
                if path.mirror_deck >= 0 and emitter.deck != path.mirror_deck:
                    continue
                if used.samples == len(work.samples):
                    return False
                x, y = u * dx + (point.u - u) * ex, u * dy + (point.u - u) * ey
                sample = new_sample(work, point.owner, REFLECTED, x, y, point.top)
                span = (_FIRST, place - 1)
                if transmit(
                    rules, scene.tables, profile, work.hull, path, emitter, sample, span, point.u, point.ground
                ):
                    lx, ly = lane.x1 - lane.x0, lane.y1 - lane.y0
                    lane_length, sector = math.sqrt(lx * lx + ly * ly), step if is_open else step * stride
                    # A lane that points at the image fills no angle; the most that it can give is a half line's worth.
                    sample.length = point.u * min(sector * lane_length / (abs(lx * ey - ly * ex) + 1e-12), 1.0)
                    sample.weight = sample.length / max(point.u**2 + (point.top - receiver.z) ** 2, NEAREST**2)
                    sample.along = lane.along + onward[place - corner - 1].share * lane_length
                    sample.via_x, sample.via_y = u * dx, u * dy
                    used.samples += 1
    return True
