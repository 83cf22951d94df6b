"""Reflections of the second order and higher, by a fan of rays of its own.

A ray branches at the reflectors that it meets, and so does each branch, depth first. From its second turn on, a branch
takes a sample from every lane that it crosses, as in `reflected.py`, and from every point source within its angle.

- With `rules.facing_only`, only walls, parapets and trench sides that face each other reflect, and a leg ends at the
  next of them that is as high as the last. A lower one between, such as a median barrier, can only be a path's last.
- Otherwise every reflector does. The first on each leg always branches. Those behind it are screened and many, so only
  some do, and count for the rest.

In the distant sweep the fan takes only the paths that are longer than the near reach, and those of first order too.
"""

import math
from typing import NamedTuple

import numpy as np

from gismap._jit import bare_kernel, inner
from gismap._maps.noise.methods.transmit import REFLECTED, SourcePosition, transmit
from gismap._maps.noise.sampling.directivity import directivity
from gismap._maps.noise.sampling.lane_view import NEAREST
from gismap._maps.noise.sampling.reflected import covered_length, set_reflector
from gismap._maps.noise.tally import Powers, add_energies
from gismap._maps.noise.workspace import FurtherWorkspace, Scene, Surroundings, Workspace, begin_profile, new_sample
from gismap._paths.bands import load, store
from gismap._paths.index import cast
from gismap._paths.profile import extend, locate_receiver, mark_turn
from gismap._paths.records import BUILDING, DECK, FACING, FIRST, NO_ROOM, WALL, Record
from gismap._paths.reflectors import STAND_OFF, faces, reflected_direction, stands_out

_PHASE = 0.61  # of a step, and arbitrary: no ray should run along the axes, as a tidy drawing's walls do
_RAYS_PER_FULL_RAY = 2
_AS_HIGH = 0.5  # m by which a reflector may be lower than the last, and still end the leg
_LOW = 1.5  # m: a lower obstacle hides no reflector
_OPEN_LEG = 200.0  # m: how far a ray that leaves a pair of facing walls still looks for sources
# Ours. The chance that a reflector behind another branches, the distance from which that falls, and the least chance.
_SCREENED, _SCREENED_NEAR, _LEAST_CHANCE = 0.4, 40.0, 0.02


class _Targets(NamedTuple):
    lanes: bool
    points: np.ndarray


@bare_kernel
def sweep_sources_further(
    scene: Scene,
    powers: Powers,
    surroundings: Surroundings,
    receivers: np.ndarray,
    work: Workspace,
    room: FurtherWorkspace,
    tallies: np.ndarray,
) -> int:
    """Fill in the point sources' `tallies`, by receiver and period. Returns how many receivers were done."""
    used = work.used[0]
    for number in range(len(receivers)):
        receiver = receivers[number]
        used.samples = 0
        used.opening = locate_receiver(
            surroundings.outlines, work.opening, receiver.x, receiver.y, receiver.ground, receiver.z, surroundings.cover
        )
        if used.opening < 0 or not reflect_further(scene, work, room, receiver, False, room.points):
            return number
        add_energies(work.samples[: used.samples], scene.emitters, powers, tallies[number])
    return len(receivers)


@inner
def reflect_further(
    scene: Scene, work: Workspace, room: FurtherWorkspace, receiver: Record, lanes: bool, points: np.ndarray
) -> bool:
    """Add samples of the `lanes`, if that is set, and of these `points`. False if they do not fit."""
    targets = _Targets(lanes, points)
    rules, legs = scene.rules[0], room.legs
    rays = _RAYS_PER_FULL_RAY * rules.full_rays
    step = 2 * math.pi / rays
    opened = begin_profile(work, FIRST)
    for leg in legs:
        leg.due = 0.5
    for number in range(rays):
        leg = legs[0]
        leg.x, leg.y, leg.u, leg.start, leg.weight = receiver.x, receiver.y, 0.0, opened, 1.0
        leg.is_last = False
        leg.dx, leg.dy = math.cos((number + _PHASE) * step), math.sin((number + _PHASE) * step)
        turns = 0
        is_new = True
        while turns >= 0:
            if is_new and not _follow(scene, work, room, receiver, targets, turns, step):
                return False
            # From far to near, since each branch overwrites the profile beyond its reflector.
            legs[turns].hits -= 1
            is_new = legs[turns].hits >= 0 and _turn(scene, work, room, receiver, turns)
            turns += 1 if is_new else -(legs[turns].hits < 0)
    return True


@inner
def _follow(
    scene: Scene, work: Workspace, room: FurtherWorkspace, receiver: Record, targets: _Targets, turns: int, step: float
) -> bool:
    """Cast the leg after this many turns, carry the profile along it, and sample it. False if out of room."""
    rules, leg, hits, edges = scene.rules[0], room.legs[turns], room.hits[turns], scene.obstacles.edges
    leg.length = rules.max_distance - leg.u
    leg.hits = 0
    is_sampled = turns > (rules.nearest == 0)
    if rules.facing_only:
        count = cast(scene.facing, hits, leg.x, leg.y, leg.dx, leg.dy, leg.length, False)
        if count == NO_ROOM or (count == 0 and not is_sampled):
            return count == 0
        leg.length = _length_between(scene.facing.edges, hits[:count], leg, turns)
    crossings = 0
    if is_sampled and targets.lanes:
        crossings = cast(scene.lanes, room.crossings, leg.x, leg.y, leg.dx, leg.dy, leg.length, False)
    if leg.is_last and not len(targets.points) and crossings != NO_ROOM:
        if crossings == 0:
            return True
        leg.length = room.crossings[crossings - 1].u
    count = cast(scene.obstacles, hits, leg.x, leg.y, leg.dx, leg.dy, leg.length, False)
    if min(count, crossings) == NO_ROOM or work.used[0].samples + crossings + len(targets.points) > len(work.samples):
        return False
    leg.last = extend(work.profile, FIRST, leg.start, edges, hits[:count], leg.u, leg.dx, leg.dy)
    if leg.last == NO_ROOM:
        return False
    leg.hits = 0 if leg.is_last else count
    leg.unscreened = _first_screen(edges, hits[:count])
    if is_sampled:
        _set_reflectors(work.path[0], edges, room.legs[1 : turns + 1], receiver)
        _sample_lanes(scene, work, room, receiver, turns, room.crossings[:crossings], step)
        _sample_points(scene, work, room, receiver, turns, targets.points, step)
    return True


@inner
def _length_between(facing: np.ndarray, hits: np.ndarray, leg: Record, turns: int) -> float:
    """How long a leg is that has these hits on facing reflectors."""
    if len(hits) == 0:
        return min(leg.length, _OPEN_LEG)
    for hit in hits[: len(hits) if turns else 0]:
        edge = facing[hit.edge]
        if edge.top0 + hit.fraction * (edge.top1 - edge.top0) > leg.top - _AS_HIGH:
            return hit.u + STAND_OFF
    return hits[len(hits) - 1].u + STAND_OFF


@inner
def _first_screen(edges: np.ndarray, hits: np.ndarray) -> int:
    """The number of the first hit on a building or a wall that is not low; the number of hits if there is none."""
    for number in range(len(hits)):
        edge = edges[hits[number].edge]
        if BUILDING <= edge.kind <= WALL and edge.top0 - edge.ground0 >= _LOW:
            return number
    return len(hits)


@inner
def _turn(scene: Scene, work: Workspace, room: FurtherWorkspace, receiver: Record, turns: int) -> bool:
    """Begin the next leg at this one's hit number `hits`, if the ray branches there."""
    leg, following, profile = room.legs[turns], room.legs[turns + 1], work.profile
    hit = room.hits[turns, leg.hits]
    wall = scene.obstacles.edges[hit.edge]
    facing_only = scene.rules[0].facing_only
    if hit.u <= STAND_OFF or (facing_only and wall.reflects != FACING):
        return False
    if not faces(wall, hit.sign, math.nan if turns else receiver.facade_x, receiver.facade_y):
        return False
    deck = wall.owner if wall.kind >= DECK else -1
    run = hit.u - STAND_OFF
    top = wall.top0 + hit.fraction * (wall.top1 - wall.top0)
    ground = wall.ground0 + hit.fraction * (wall.ground1 - wall.ground0)
    last = leg.start + leg.hits
    if (turns and deck != leg.deck) or not stands_out(profile, leg.start, last, leg.u + run, top, ground):
        return False
    chance = 1.0
    if leg.hits > leg.unscreened and not facing_only:
        chance = max(_SCREENED * min(_SCREENED_NEAR / run, 1.0) / math.sqrt(leg.weight), _LEAST_CHANCE)
        leg.due -= chance
        if leg.due > 0:
            return False
        leg.due += 1
    while last > leg.start and profile[last].u > leg.u + run:
        last -= 1
    following.x, following.y, following.u = leg.x + run * leg.dx, leg.y + run * leg.dy, leg.u + run
    following.dx, following.dy = reflected_direction(wall, leg.dx, leg.dy)
    following.start = mark_turn(profile, FIRST, last, following.u, ground)
    is_between = facing_only and turns > 0 and hit.u < leg.length - 2 * STAND_OFF
    following.is_last = is_between or turns + 1 == scene.rules[0].reflections
    following.edge, following.top, following.deck, following.weight = hit.edge, top, deck, leg.weight / chance
    return True


@inner
def _set_reflectors(path: Record, edges: np.ndarray, legs: np.ndarray, receiver: Record) -> None:
    """Those at which these legs begin."""
    set_reflector(path, edges[legs[0].edge], receiver, legs[0].u, legs[0].top)
    kept = 1.0 - load(path.reflector_absorption)
    for leg in legs[1:]:
        path.further_u[path.further], path.further_top[path.further] = leg.u, leg.top
        path.further += 1
        kept = kept * (1.0 - load(edges[leg.edge].absorption))
    store(path.reflector_absorption, 1.0 - kept)


@inner
def _sample_lanes(
    scene: Scene, work: Workspace, room: FurtherWorkspace, receiver: Record, turns: int, hits: np.ndarray, step: float
) -> None:
    leg = room.legs[turns]
    for hit in hits:
        lane = scene.lanes.edges[hit.edge]
        z = lane.top0 + hit.fraction * (lane.top1 - lane.top0)
        ground = lane.ground0 + hit.fraction * (lane.ground1 - lane.ground0)
        if _add_sample(scene, work, room.legs[1 : turns + 1], receiver, lane.owner, hit.u, z, ground):
            sample = work.samples[work.used[0].samples - 1]
            sample.length = covered_length(lane, leg.dx, leg.dy, leg.u + hit.u, step * leg.weight)
            sample.spreading *= sample.length
            sample.along = lane.along + hit.fraction * math.hypot(lane.x1 - lane.x0, lane.y1 - lane.y0)


@inner
def _sample_points(
    scene: Scene, work: Workspace, room: FurtherWorkspace, receiver: Record, turns: int, points: np.ndarray, step: float
) -> None:
    """Of the rays that take the same turns, just one has an image within half a step of it."""
    leg = room.legs[turns]
    for point in points:
        x, y = point.x - leg.x, point.y - leg.y
        run = x * leg.dx + y * leg.dy
        is_met = 0 < run < leg.length and abs(x * leg.dy - y * leg.dx) < (leg.u + run) * math.tan(step / 2)
        if is_met and _add_sample(
            scene, work, room.legs[1 : turns + 1], receiver, point.emitter, run, point.z, point.ground
        ):
            work.samples[work.used[0].samples - 1].spreading *= leg.weight


@inner
def _add_sample(
    scene: Scene, work: Workspace, legs: np.ndarray, receiver: Record, emitter: int, run: float, z: float, ground: float
) -> bool:
    """For a source this far along the last of the `legs`, with the spreading 1 / r². False if there is no such path."""
    rules, leg, own = scene.rules[0], legs[len(legs) - 1], scene.emitters[emitter]
    x, y = leg.x + run * leg.dx - receiver.x, leg.y + run * leg.dy - receiver.y
    if (leg.deck >= 0 and leg.deck != own.deck) or leg.u + run <= rules.nearest:
        return False
    for turn in legs:
        turn_x, turn_y = turn.x - receiver.x, turn.y - receiver.y
        part = min(max((turn_x * x + turn_y * y) / (x * x + y * y + 1e-12), 0.0), 1.0)
        if (turn_x - part * x) ** 2 + (turn_y - part * y) ** 2 > rules.max_reflection_distance**2:
            return False
    u = leg.u + run
    sample = new_sample(work, emitter, REFLECTED, x, y, z)
    source = SourcePosition(FIRST, leg.last, u, ground)
    if not transmit(rules, scene.tables, work.profile, work.hull, work.path[0], own, sample, source):
        return False
    sample.via_x, sample.via_y = legs[0].x - receiver.x, legs[0].y - receiver.y
    sample.further = len(legs) - 1
    share = directivity(own, -leg.dx * u, -leg.dy * u, receiver.z - z)
    sample.spreading = share / max(u * u + (z - receiver.z) ** 2, NEAREST**2)
    work.used[0].samples += 1
    return True
