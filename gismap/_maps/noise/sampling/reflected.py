"""First-order reflections of the lanes, by a fan of evenly spaced rays from the receiver.

A ray branches at each wall or facade that it meets: the ray itself is the path's first leg, and the branch, in the
mirrored direction, is its second. That turns no more, and takes a sample from every lane that it crosses. The sample
stands for as much of the lane as the ray's angle covers there. Nothing is refined here; the effort is shared out
beforehand, by `importance.py`:

- Unscreened paths, with no building or wall on either leg, are few, narrow and loud. Every ray looks for them, so it
  goes as far as its first obstacle, and from there as far as the next.
- Screened paths are many and weak. Only the full rays, one in `stride`, go on over the obstacles to find them, and so
  stand for a wider angle. Beyond their sector's range, only one full ray in four goes on, and counts fourfold.
- Of the reflections from walls other than a ray's first obstacle, only some are computed, each with a probability that
  follows its importance (0.03 at least), and each counts for one over that. No dice are thrown, so a result can be
  repeated exactly: the probabilities are added up in turn, and one path is computed each time the sum gains a whole 1.
"""

import math
from typing import NamedTuple

import numpy as np

from gismap._jit import inlined, inner
from gismap._maps.noise.methods.transmit import REFLECTED, SourcePosition, transmit
from gismap._maps.noise.sampling.importance import Reflection, find_ranges, keep_probability, plan_fan, sector_of
from gismap._maps.noise.sampling.lane_view import NEAREST
from gismap._maps.noise.workspace import FanWorkspace, Scene, Workspace, begin_profile, new_sample
from gismap._paths.bands import load, store
from gismap._paths.index import Index, cast
from gismap._paths.profile import extend, mark_turn
from gismap._paths.records import DECK, FIRST, NO_ROOM, Record
from gismap._paths.reflectors import (
    STAND_OFF,
    faces,
    first_obstacle,
    reflected_direction,
    reflected_reach,
    stands_out,
)

_FAR_STRIDE = 4  # one full ray in so many goes on beyond its sector's range; tuned on Lorient
_PHASE = 0.004  # radians, and arbitrary: no ray should run along the axes, as a tidy drawing's walls do


class _Ray(NamedTuple):
    """One ray of the fan. Its hits are in `outward`."""

    dx: float
    dy: float
    sector_range: float
    hits: int  # their number, or NO_ROOM
    profiled: int  # how many of them a full ray has put in the profile; of the others only the first obstacle counts
    first_obstacle: int  # its number among the hits


class _Leg(NamedTuple):
    """The second leg, from one hit of a ray on. Its hits are in `onward`, and those on lanes in `crossings`."""

    hit: int  # the number of that hit
    u: float
    x: float
    y: float
    dx: float
    dy: float
    hits: int  # as yet 0 on a full ray, which casts the leg only if its reflection is kept
    crossings: int  # or NO_ROOM


@inner
def set_reflector(path: Record, edge: Record, receiver: Record, u: float, top: float) -> None:
    path.reflector_u, path.reflector_top, path.further = u, top, 0
    path.reflector_underside = top - edge.parapet - edge.depth
    ex, ey = edge.x1 - edge.x0, edge.y1 - edge.y0
    path.reflector_distance = abs(ex * (receiver.y - edge.y0) - ey * (receiver.x - edge.x0)) / math.hypot(ex, ey)
    path.reflector_deck = edge.owner if edge.kind >= DECK else -1
    store(path.reflector_absorption, load(edge.absorption))


@inner
def reflect_lanes(
    scene: Scene, work: Workspace, fan_work: FanWorkspace, receiver: Record, error_budget: np.ndarray
) -> bool:
    """Add the reflections' samples to the direct ones. False if they do not fit."""
    rules, fan = scene.rules[0], fan_work.fan[0]
    direct = work.samples[: work.used[0].samples]
    plan_fan(fan, rules, direct, work.profile, error_budget, work.used[0].effort)
    find_ranges(direct, error_budget, fan_work, math.inf if fan.is_open else rules.max_reflection_distance)
    fan.step = 2 * math.pi / fan.rays
    fan.due = 0.5
    fan.opened = begin_profile(work, FIRST)
    for number in range(fan.rays):
        ray = _cast_ray(scene.obstacles, work.profile, fan_work, receiver, number, rules.max_distance)
        if ray.hits == NO_ROOM:
            return False
        # From far to near, since each second leg overwrites the profile beyond its wall.
        for at in range(ray.hits - 1, -1 if ray.profiled else ray.first_obstacle - 1, -1):
            hit = fan_work.outward[at]
            if (at >= ray.profiled and at != ray.first_obstacle) or hit.u <= STAND_OFF:
                continue
            if not faces(scene.obstacles.edges[hit.edge], hit.sign, receiver.facade_x, receiver.facade_y):
                continue
            leg = _cast_leg(scene, fan_work, receiver, ray, at)
            if leg.crossings == NO_ROOM:
                return False
            if leg.crossings and not _sample_leg(scene, work, fan_work, receiver, error_budget, ray, leg):
                return False
    return True


@inlined
def _cast_ray(
    obstacles: Index, profile: np.ndarray, fan_work: FanWorkspace, receiver: Record, number: int, reach: float
) -> _Ray:
    """Cast the fan's ray of this number: to its first obstacle, or if it is a full ray to its range, with a profile."""
    fan, outward = fan_work.fan[0], fan_work.outward
    dx, dy = math.cos(_PHASE + number * fan.step), math.sin(_PHASE + number * fan.step)
    sector_range = fan_work.ranges[sector_of(dx, dy)]
    profiled = 0
    if number % fan.stride == 0:
        length = min(sector_range, reach) if number % (fan.stride * _FAR_STRIDE) else reach
        profiled = cast(obstacles, outward, receiver.x, receiver.y, dx, dy, length, False)
        if profiled < 0 or extend(profile, FIRST, fan.opened, obstacles.edges, outward[:profiled], 0.0, dx, dy) < 0:
            return _Ray(dx, dy, sector_range, NO_ROOM, 0, 0)
        obstacle = first_obstacle(obstacles.edges, outward[:profiled])
        if obstacle < profiled or length >= reach:
            return _Ray(dx, dy, sector_range, profiled, profiled, obstacle)
        # It has met nothing within its range, so like any other ray it goes on to its first obstacle.
    hits = cast(obstacles, outward, receiver.x, receiver.y, dx, dy, reach, True)
    return _Ray(dx, dy, sector_range, hits, profiled, first_obstacle(obstacles.edges, outward[: max(hits, 0)]))


@inlined
def _cast_leg(scene: Scene, fan_work: FanWorkspace, receiver: Record, ray: _Ray, at: int) -> _Leg:
    """Reflect a ray at its hit number `at`, and find the lanes that it then crosses."""
    rules, edges, onward = scene.rules[0], scene.obstacles.edges, fan_work.onward
    hit = fan_work.outward[at]
    u = hit.u - STAND_OFF
    dx, dy = reflected_direction(edges[hit.edge], ray.dx, ray.dy)
    x, y = receiver.x + u * ray.dx, receiver.y + u * ray.dy
    length = min(reflected_reach(u, ray.dx * dx + ray.dy * dy, rules.max_reflection_distance), rules.max_distance - u)
    hits = 0
    if at >= ray.profiled:  # only unscreened paths count, so the leg ends at its first obstacle
        hits = cast(scene.obstacles, onward, x, y, dx, dy, length, True)
        if hits == NO_ROOM:
            return _Leg(at, u, x, y, dx, dy, 0, NO_ROOM)
        if first_obstacle(edges, onward[:hits]) < hits:
            length = onward[hits - 1].u
    return _Leg(at, u, x, y, dx, dy, hits, cast(scene.lanes, fan_work.crossings, x, y, dx, dy, length, False))


@inlined
def _sample_leg(
    scene: Scene,
    work: Workspace,
    fan_work: FanWorkspace,
    receiver: Record,
    error_budget: np.ndarray,
    ray: _Ray,
    leg: _Leg,
) -> bool:
    """Add a sample for each lane that a second leg crosses, unless it is skipped. False if they do not fit."""
    rules, fan, profile, edges = scene.rules[0], fan_work.fan[0], work.profile, scene.obstacles.edges
    crossings = fan_work.crossings[: leg.crossings]
    hit = fan_work.outward[leg.hit]
    wall = edges[hit.edge]
    top = wall.top0 + hit.fraction * (wall.top1 - wall.top0)
    ground = wall.ground0 + hit.fraction * (wall.ground1 - wall.ground0)
    is_profiled = leg.hit < ray.profiled

    # The first leg's profile, up to the last point before the wall.
    outward = fan_work.outward[: ray.hits]
    if not is_profiled and extend(profile, FIRST, fan.opened, edges, outward, 0.0, ray.dx, ray.dy) == NO_ROOM:
        return False
    last = fan.opened + leg.hit
    if not stands_out(profile, FIRST, last, leg.u, top, ground):
        return True
    while last > fan.opened and profile[last].u > leg.u:
        last -= 1

    screened_angle = fan.step * fan.stride * (_FAR_STRIDE if hit.u >= ray.sector_range else 1)
    if leg.hit != ray.first_obstacle:
        reflection = Reflection(leg.u, top, leg.dx, leg.dy)
        scale = screened_angle * fan.keep_rate
        lane_hits = scene.lanes.edges, crossings
        vertex = profile[last].hull_top
        probability = keep_probability(rules, receiver, profile, vertex, reflection, scale, lane_hits, error_budget)
        fan.due -= probability
        if fan.due > 0:
            return True
        fan.due += 1
        screened_angle /= probability

    # The second leg's profile, as far as the last lane.
    hits = leg.hits
    if is_profiled:
        length = crossings[leg.crossings - 1].u
        hits = cast(scene.obstacles, fan_work.onward, leg.x, leg.y, leg.dx, leg.dy, length, False)
    onward = fan_work.onward[: max(hits, 0)]
    last = extend(profile, FIRST, mark_turn(profile, FIRST, last, leg.u, ground), edges, onward, leg.u, leg.dx, leg.dy)
    if hits == NO_ROOM or last == NO_ROOM or work.used[0].samples + leg.crossings > len(work.samples):
        return False
    path = work.path[0]
    set_reflector(path, wall, receiver, leg.u, top)

    unscreened_to = _free_length(edges, onward) if leg.hit == ray.first_obstacle else 0.0
    via_x, via_y = leg.u * ray.dx, leg.u * ray.dy
    for crossing in crossings:
        lane = scene.lanes.edges[crossing.edge]
        emitter = scene.emitters[lane.owner]
        u = leg.u + crossing.u
        z = lane.top0 + crossing.fraction * (lane.top1 - lane.top0)
        source = SourcePosition(FIRST, last, u, lane.ground0 + crossing.fraction * (lane.ground1 - lane.ground0))
        sample = new_sample(work, lane.owner, REFLECTED, via_x + crossing.u * leg.dx, via_y + crossing.u * leg.dy, z)
        # A wall on a deck reflects only that deck's traffic.
        reaches_wall = path.reflector_deck < 0 or path.reflector_deck == emitter.deck
        if reaches_wall and transmit(rules, scene.tables, profile, work.hull, path, emitter, sample, source):
            sample.via_x, sample.via_y = via_x, via_y
            angle = fan.step if crossing.u <= unscreened_to else screened_angle
            _set_spreading(sample, lane, crossing, leg, u, angle, receiver.z)
            work.used[0].samples += 1
    return True


@inner
def _free_length(edges: np.ndarray, hits: np.ndarray) -> float:
    """How far a leg goes before its first building or wall."""
    obstacle = first_obstacle(edges, hits)
    return hits[obstacle].u if obstacle < len(hits) else math.inf


@inner
def _set_spreading(
    sample: Record, lane: Record, crossing: Record, leg: _Leg, u: float, angle: float, receiver_z: float
) -> None:
    sample.length = covered_length(lane, leg.dx, leg.dy, u, angle)
    sample.spreading = sample.length / max(u * u + (sample.z - receiver_z) ** 2, NEAREST**2)
    sample.along = lane.along + crossing.fraction * math.sqrt((lane.x1 - lane.x0) ** 2 + (lane.y1 - lane.y0) ** 2)


@inner
def covered_length(lane: Record, dx: float, dy: float, u: float, angle: float) -> float:
    """A ray that stands for this `angle`, and meets a lane at the angle a after `u`, covers u angle / sin a of it."""
    ex, ey = lane.x1 - lane.x0, lane.y1 - lane.y0
    # A lane that points at the image fills no angle; the most that it can give is a half line's worth.
    return u * min(angle * math.sqrt(ex * ex + ey * ey) / (abs(ex * dy - ey * dx) + 1e-12), 1.0)
