"""Reflections of the lanes: each ray goes on from every wall that it meets, and samples the lanes that it crosses.

Paths that nothing screens are few, narrow and loud, so they are looked for on more rays than the others. Screened ones
are thinned where they are weak, and those that are kept count for the rest.
"""

import math

import numpy as np

from gismap._jit import inner
from gismap._maps.noise.lane_view import NEAREST
from gismap._maps.noise.transmit import REFLECTED, transmit
from gismap._maps.noise.workspace import LaneWorkspace, Scene, Workspace, new_sample, opened, turn
from gismap._maps.noise.worth import chance_for, effort_for, find_ranges, sector_of
from gismap._paths.bands import load, store
from gismap._paths.index import cast
from gismap._paths.mirrors import STAND_OFF, faces, mirrored, reflected_reach, stands_out
from gismap._paths.profile import extend
from gismap._paths.records import BUILDING, DECK, FIRST, WALL, Record

_SPARSE = 4  # one in so many rays goes on beyond its direction's range


@inner
def set_mirror(path: Record, edge: Record, u: float, top: float) -> None:
    path.mirror_u, path.mirror_top, path.mirror_deck = u, top, edge.owner if edge.kind >= DECK else -1
    store(path.mirror_absorption, load(edge.absorption))


@inner
def reflect_lanes(scene: Scene, work: Workspace, room: LaneWorkspace, receiver: Record) -> bool:
    """Add the reflections' samples to the direct ones. False if they do not fit."""
    rules, index, profile, edges = scene.rules[0], scene.obstacles, work.profile, scene.obstacles.edges
    third, reach = len(work.hits) // 3, rules.max_distance
    outward, onward, crossings = work.hits[:third], work.hits[third : 2 * third], work.hits[2 * third :]
    direct = work.samples[: work.used[0].samples]
    rays, stride, eagerness = effort_for(rules, direct, profile, room.allowed)
    find_ranges(direct, room, rules.max_reflection_distance if rays // stride < rules.open_rays else math.inf)
    step, due, base = 2 * math.pi / rays, 0.5, opened(work, FIRST)
    for ray in range(rays):
        dx, dy, look_on = math.cos((ray + 0.37) * step), math.sin((ray + 0.37) * step), ray % stride != 0
        in_range, count, nearest = room.ranges[sector_of(dx, dy)], 0, 0
        if not look_on:
            length = min(in_range, reach) if ray % (stride * _SPARSE) else reach
            count = cast(index, outward, receiver.x, receiver.y, dx, dy, length, False)
            if count < 0 or extend(profile, FIRST, base, edges, outward[:count], 0.0, dx, dy) < 0:
                return False
            nearest = _first_solid(edges, outward[:count])
            look_on = nearest == count and length < reach
        walked = count  # of the hits beyond these, only the first solid one counts, for its open paths
        if look_on:
            count = cast(index, outward, receiver.x, receiver.y, dx, dy, reach, True)
            if count < 0:
                return False
            nearest = _first_solid(edges, outward[:count])
        # From far to near, since each second leg overwrites the profile beyond its wall.
        for number in range(count - 1, -1 if walked else nearest - 1, -1):
            hit, open_only = outward[number], number >= walked
            if open_only and number != nearest:
                continue
            wall, u = edges[hit.edge], hit.u - STAND_OFF
            if u <= 0 or not faces(wall, hit.sign, receiver.facade_x, receiver.facade_y):
                continue
            (ex, ey), x, y = mirrored(wall, dx, dy), receiver.x + u * dx, receiver.y + u * dy
            length = min(reflected_reach(u, dx * ex + dy * ey, rules.max_reflection_distance), reach - u)
            top, last, found = wall.top0 + hit.share * (wall.top1 - wall.top0), base + number, 0
            if open_only:
                found = cast(index, onward, x, y, ex, ey, length, True)
                if found < 0:
                    return False
                length = onward[found - 1].u if _first_solid(edges, onward[:found]) < found else length
            lanes = cast(scene.lanes, crossings, x, y, ex, ey, length, False)
            if lanes < 0:
                return False
            if lanes == 0:
                continue
            if open_only and extend(profile, FIRST, base, edges, outward[:count], 0.0, dx, dy) < 0:
                return False
            ground = wall.ground0 + hit.share * (wall.ground1 - wall.ground0)
            if not stands_out(profile, FIRST, last, u, top, ground):
                continue
            while last > base and profile[last].u > u:
                last -= 1
            angle = step * stride * (_SPARSE if hit.u >= in_range else 1)
            if number != nearest:
                leg, vertex = (u, top, ex, ey, angle * eagerness), profile[last].hull_top
                chance = chance_for(
                    rules, receiver, profile, vertex, leg, scene.lanes.edges, crossings[:lanes], room.allowed
                )
                due -= chance
                if due > 0:
                    continue
                due, angle = due + 1, angle / chance
            if not open_only:
                found = cast(index, onward, x, y, ex, ey, crossings[lanes - 1].u, False)
                if found < 0:
                    return False
            blocker = _first_solid(edges, onward[:found])
            last = extend(profile, FIRST, turn(profile, FIRST, last, u, ground), edges, onward[:found], u, ex, ey)
            if last < 0 or work.used[0].samples + lanes > len(work.samples):
                return False
            set_mirror(work.path[0], wall, u, top)
            open_to = 0.0 if number != nearest else onward[blocker].u if blocker < found else math.inf
            for crossing in crossings[:lanes]:
                sector = step if crossing.u <= open_to else angle
                _add_sample(scene, work, receiver, crossing, last, (u * dx, u * dy, ex, ey), sector)
    return True


@inner
def _first_solid(edges: np.ndarray, hits: np.ndarray) -> int:
    number = 0
    while number < len(hits) and not BUILDING <= edges[hits[number].edge].kind <= WALL:
        number += 1
    return number


@inner
def _add_sample(
    scene: Scene,
    work: Workspace,
    receiver: Record,
    crossing: Record,
    last: int,
    leg: tuple[float, float, float, float],
    sector: float,
) -> None:
    """For a lane that the second leg (start and direction) crosses, on a ray that stands for the angle `sector`."""
    lane, path, (x, y, dx, dy) = scene.lanes.edges[crossing.edge], work.path[0], leg
    emitter, u = scene.emitters[lane.owner], path.mirror_u + crossing.u
    if path.mirror_deck >= 0 and emitter.deck != path.mirror_deck:
        return
    z = lane.top0 + crossing.share * (lane.top1 - lane.top0)
    ground = lane.ground0 + crossing.share * (lane.ground1 - lane.ground0)
    sample = new_sample(work, lane.owner, REFLECTED, x + crossing.u * dx, y + crossing.u * dy, z)
    if transmit(scene.rules[0], scene.tables, work.profile, work.hull, path, emitter, sample, (FIRST, last), u, ground):
        ex, ey = lane.x1 - lane.x0, lane.y1 - lane.y0
        lane_length = math.sqrt(ex * ex + ey * ey)
        # A lane that points at the image fills no angle; the most that it can give is a half line's worth.
        sample.length = u * min(sector * lane_length / (abs(ex * dy - ey * dx) + 1e-12), 1.0)
        sample.weight = sample.length / max(u * u + (z - receiver.z) ** 2, NEAREST**2)
        sample.along, sample.via_x, sample.via_y = lane.along + crossing.share * lane_length, x, y
        work.used[0].samples += 1
