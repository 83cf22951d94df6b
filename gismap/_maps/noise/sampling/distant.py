"""The sources beyond the near reach, by a few true paths to pieces that are drawn by how loud they could be.

The sources are laid in a row, in the order of their tree, each as wide as the square root of its power, and
narrower with distance: so a faint one is still found, and it may be the loudest if the rest are screened.
The row is cut into strips, and the piece in the middle of each stands for the strip. A strip whose error estimate is a
noticeable share of the receiver's energy is cut in three, which keeps its middle, pass after pass.

A piece is reflected once by the walls and facades that it, or the receiver, sees close by. Those that face each other
are left to the fan of `further.py`. Point sources are not drawn: each that can matter is traced.
"""

import math
from typing import NamedTuple

import numpy as np

from gismap._jit import bare_kernel, inner
from gismap._maps.noise.sampling.further import reflect_further
from gismap._maps.noise.sampling.images import NO_WALL, add_path, point_of_reflection
from gismap._maps.noise.sampling.point_sources import POINT_SOURCE, add_lateral_paths
from gismap._maps.noise.sampling.stretch_error import FREE_TRANSMISSION
from gismap._maps.noise.tally import Powers, add_energies, long_term
from gismap._maps.noise.workspace import (
    FurtherWorkspace,
    LateralWorkspace,
    Scene,
    Surroundings,
    Workspace,
    further_workspace,
)
from gismap._paths.bands import load, total
from gismap._paths.index import cast
from gismap._paths.profile import locate_receiver
from gismap._paths.records import FACING, NO_ROOM, Record, record

# All ours.
_WIDEST = 0.3  # a group of sources is taken whole if its radius is less than this share of its distance
_BY_DISTANCE = 0.75  # a width goes by this power of the free transfer: between even draws and equal shares
_FADING = 0.001  # 1/m: about what the air takes from road noise, 4 dB in a kilometre
_BULGE = 3.0  # times its width: the share by which a strip may be wrong though it equals its neighbours
_NARROWEST = 3e-4
_UNSEEN = 0.02  # of the free sound of a strip: a guess at what a gap there may let through
_LOOKS, _LOOKS_FROM_SOURCE = 24, 12  # directions in which the receiver, and a source, look for reflectors
_MOST_GAIN = 1.0  # of a point source's transmission: 8 dB over free sound, for its directivity or the ground
_STACK = 64  # levels of the tree: more than it has

PLAN = record(
    floats="negligible"  # nothing is traced if even the free sound is less than this share of the near sound
    " enough"  # nothing more is traced once the sum is this share of the near sound
    " tolerance",  # of one strip's estimated error, as a share of all the sound
    integers="most_draws looks",  # whether to look for reflectors
)
_GROUP = record(floats="free end", integers="node")  # the sums of the free sound and of the widths, with this group
_STRIP = record(
    floats="middle width"  # as shares of the row
    " energy",  # in the period at hand, if the whole row were like it
    integers="first last splits",  # its samples, and whether it is to be cut
)


class Tree(NamedTuple):
    nodes: np.ndarray
    pieces: np.ndarray


class DistantWorkspace(NamedTuple):
    plan: np.ndarray  # one PLAN
    groups: np.ndarray
    strips: np.ndarray  # in order
    stack: np.ndarray  # (levels, 2): the next node of each level, and the end of its siblings
    reflectors: np.ndarray
    further: FurtherWorkspace


def distant_workspace(size: int, plan: np.ndarray) -> DistantWorkspace:
    return DistantWorkspace(
        plan=plan,
        groups=np.zeros(2048 * size, _GROUP),
        strips=np.zeros(plan["most_draws"][0], _STRIP),
        stack=np.zeros((_STACK, 2), np.int32),
        reflectors=np.zeros(_LOOKS + _LOOKS_FROM_SOURCE, np.int32),
        further=further_workspace(size, np.zeros(0, POINT_SOURCE)),
    )


@bare_kernel
def sweep_distant(
    scene: Scene,
    powers: Powers,
    surroundings: Surroundings,
    receivers: np.ndarray,
    work: Workspace,
    room: DistantWorkspace,
    tree: Tree,
    sums: tuple[np.ndarray, np.ndarray],
) -> int:
    """`sums` are the near energies and the tallies to fill in, by receiver and period. Returns how many were done."""
    plan, used = room.plan[0], work.used[0]
    near, tallies = sums
    for number in range(len(receivers)):
        receiver = receivers[number]
        used.samples = 0
        groups = _gather(tree.nodes, receiver, scene.rules[0].nearest, scene.rules[0].max_distance, room)
        if groups == NO_ROOM:
            return number
        if groups == 0 or room.groups[groups - 1].free < plan.negligible * _least(near[number]):
            continue
        used.opening = locate_receiver(
            surroundings.outlines, work.opening, receiver.x, receiver.y, receiver.ground, receiver.z, surroundings.cover
        )
        if used.opening < 0 or not _draw(scene, powers, work, room, tree, receiver, groups, near[number]):
            return number
        has_facing = len(scene.facing.edges) > 0 and scene.rules[0].reflections > 0
        if has_facing and not reflect_further(scene, work, room.further, receiver, True, room.further.points):
            return number
        add_energies(work.samples[: used.samples], scene.emitters, powers, tallies[number])
    return len(receivers)


@bare_kernel
def sweep_distant_points(
    scene: Scene,
    powers: Powers,
    surroundings: Surroundings,
    receivers: np.ndarray,
    work: Workspace,
    rooms: tuple[DistantWorkspace, LateralWorkspace],
    points: np.ndarray,
    sums: tuple[np.ndarray, np.ndarray],
) -> int:
    """As `sweep_distant`, for the point sources."""
    (room, lateral_work), (near, tallies) = rooms, sums
    rules, used = scene.rules[0], work.used[0]
    for number in range(len(receivers)):
        receiver = receivers[number]
        used.samples = 0
        used.opening = locate_receiver(
            surroundings.outlines, work.opening, receiver.x, receiver.y, receiver.ground, receiver.z, surroundings.cover
        )
        if used.opening < 0:
            return number
        faintest = room.plan[0].negligible * _least(near[number]) / len(points)
        seen = _look_round(scene, work, receiver.x, receiver.y, _LOOKS, room, 0)
        for point in points:
            distance = math.hypot(point.x - receiver.x, point.y - receiver.y)
            if not rules.nearest < distance <= rules.max_distance or _MOST_GAIN * point.weight < faintest * distance**2:
                continue
            if not _add_paths(scene, work, receiver, point, room, seen):
                return number
            if rules.lateral and not add_lateral_paths(scene, work, lateral_work, receiver, point):
                return number
        add_energies(work.samples[: used.samples], scene.emitters, powers, tallies[number])
    return len(receivers)


@inner
def _least(energies: np.ndarray) -> float:
    least = math.inf
    for energy in energies:
        least = min(least, energy)
    return least


@inner
def _gather(nodes: np.ndarray, receiver: Record, nearest: float, farthest: float, room: DistantWorkspace) -> int:
    """List the groups of sources between the two distances, and return their number, or NO_ROOM."""
    stack = room.stack
    stack[0, 0], stack[0, 1] = len(nodes) - 1, len(nodes)
    level = count = 0
    free = end = 0.0
    while level >= 0:
        number = stack[level, 0]
        if number == stack[level, 1]:
            level -= 1
            continue
        stack[level, 0] += 1
        node = nodes[number]
        distance = math.sqrt((node.x - receiver.x) ** 2 + (node.y - receiver.y) ** 2)
        if distance + node.radius <= nearest or distance - node.radius > farthest:
            continue
        if node.count and (distance - node.radius <= nearest or node.radius > _WIDEST * distance):
            level += 1
            stack[level, 0], stack[level, 1] = node.first, node.first + node.count
        elif count == len(room.groups):
            return NO_ROOM
        elif distance <= farthest:
            free += node.weight * _free_transfer(node, receiver)
            end += _width(node, receiver)
            room.groups[count].end = end
            room.groups[count].node, room.groups[count].free = number, free
            count += 1
    return count


@inner
def _free_transfer(node: Record, receiver: Record) -> float:
    """Roughly what a unit of power in this group would bring with nothing in the way."""
    squared = (node.x - receiver.x) ** 2 + (node.y - receiver.y) ** 2
    fading = _FADING * math.sqrt(squared)
    return FREE_TRANSMISSION / (squared * (1 + fading * (1 + fading)))


@inner
def _width(node: Record, receiver: Record) -> float:
    """In the row."""
    return node.root * _free_transfer(node, receiver) ** _BY_DISTANCE


@inner
def _pick(tree: Tree, groups: np.ndarray, receiver: Record, place: float) -> tuple[int, float]:
    """The piece at this place in the row, from 0 to 1, and its share of the row."""
    whole = groups[len(groups) - 1].end
    at = 0
    while groups[at].end < place * whole:
        at += 1
    start = groups[at - 1].end / whole if at else 0.0
    width = groups[at].end / whole - start
    node = tree.nodes[groups[at].node]
    while node.count:
        children = tree.nodes[node.first : node.first + node.count]
        summed = 0.0
        for child in children:
            summed += _width(child, receiver)
        scale = width / summed
        width = 0.0
        for child in children:
            start += width
            node, width = child, scale * _width(child, receiver)
            if start + width >= place:
                break
    return node.first, width


@inner
def _look_round(
    scene: Scene, work: Workspace, x: float, y: float, looks: int, room: DistantWorkspace, count: int
) -> int:
    """Add the reflectors that are seen close by (x, y) to the `count` that are listed. Returns the new count."""
    rules, found = scene.rules[0], room.reflectors
    most = FACING - (len(scene.facing.edges) > 0)
    for look in range(looks if rules.reflections and room.plan[0].looks else 0):
        angle = (look + 0.37) * 2 * math.pi / looks
        hits = cast(
            scene.obstacles, work.hits, x, y, math.cos(angle), math.sin(angle), rules.max_reflection_distance, True
        )
        is_new = hits > 0 and 0 < scene.obstacles.edges[work.hits[hits - 1].edge].reflects <= most
        for earlier in found[: count * is_new]:
            is_new &= earlier != work.hits[hits - 1].edge
        if is_new:
            found[count] = work.hits[hits - 1].edge
            count += 1
    return count


@inner
def _add_paths(
    scene: Scene, work: Workspace, receiver: Record, piece: Record, room: DistantWorkspace, seen: int
) -> bool:
    """The direct one, and those by the reflectors near either end, of which `seen` are listed. False if out of room."""
    for way in range(-1, _look_round(scene, work, piece.x, piece.y, _LOOKS_FROM_SOURCE, room, seen)):
        wall, fraction = NO_WALL, 0.0
        if way >= 0:
            wall = room.reflectors[way]
            fraction = point_of_reflection(scene.obstacles.edges[wall], receiver, piece, scene.rules[0])
        if fraction >= 0 and not add_path(scene, work, receiver, piece, wall, fraction):
            return False
    return True


@inner
def _draw(
    scene: Scene,
    powers: Powers,
    work: Workspace,
    room: DistantWorkspace,
    tree: Tree,
    receiver: Record,
    groups: int,
    near: np.ndarray,
) -> bool:
    """Take the samples. False if they do not fit."""
    used, strips = work.used[0], room.strips
    seen = _look_round(scene, work, receiver.x, receiver.y, _LOOKS, room, 0)
    unseen = _UNSEEN * room.groups[groups - 1].free
    strips[0].middle, strips[0].width, strips[0].first, strips[0].splits = 0.5, 1.0, -1, 1
    count, more = 1, 2
    while more:
        _split(strips, count, count + more)
        count += more
        for strip in strips[:count]:
            if strip.first < 0:
                number, share = _pick(tree, room.groups[:groups], receiver, strip.middle)
                strip.first = used.samples
                if not _add_paths(scene, work, receiver, tree.pieces[number], room, seen):
                    return False
                strip.last = used.samples
                _scale(work.samples[strip.first : strip.last], tree.pieces[number].length / share)
        more = 0
        for period in range(len(near)):
            energy = _weigh(strips[:count], work.samples, powers, period)
            tolerated = room.plan[0].tolerance * (near[period] + energy)
            more += 2 * _mark(strips[:count], tolerated, unseen, (len(strips) - count - more) // 2)
            if energy > room.plan[0].enough * near[period]:
                more = 0
                break
    for strip in strips[:count]:
        _scale(work.samples[strip.first : strip.last], strip.width)
    return True


@inner
def _scale(samples: np.ndarray, factor: float) -> None:
    for sample in samples:
        sample.spreading *= factor


@inner
def _split(strips: np.ndarray, count: int, new_count: int) -> None:
    """Cut the marked strips in three. The outer two have no samples yet."""
    to = new_count
    for at in range(count - 1, -1, -1):
        middle, width, first, last = strips[at].middle, strips[at].width, strips[at].first, strips[at].last
        splits = strips[at].splits
        for side in range(splits, -splits - 1, -1):
            to -= 1
            strip = strips[to]
            strip.width = width / 3 if splits else width
            strip.middle = middle + side * strip.width
            strip.first, strip.last, strip.splits = -1 if side else first, last, 0


@inner
def _weigh(strips: np.ndarray, samples: np.ndarray, powers: Powers, period: int) -> float:
    """Set each strip's `energy` in this period, and return the row's."""
    summed = 0.0
    for strip in strips:
        strip.energy = 0.0
        for sample in samples[strip.first : strip.last]:
            heard = long_term(sample.homogeneous, sample.favourable, powers.favourable[period])
            strip.energy += sample.spreading * total(heard * load(powers.bands[sample.emitter, period]))
        summed += strip.energy * strip.width
    return summed


@inner
def _mark(strips: np.ndarray, tolerated: float, unseen: float, most: int) -> int:
    """Mark at `most` so many more strips whose error is over what is `tolerated`, and return how many."""
    marked = 0
    for at in range(len(strips)):
        strip, before, after = strips[at], strips[max(at - 1, 0)], strips[min(at + 1, len(strips) - 1)]
        step = max(abs(strip.energy - before.energy), abs(strip.energy - after.energy))
        error = strip.width * (step / 2 + _BULGE * strip.width * strip.energy + unseen)
        if error > tolerated and strip.width > _NARROWEST and not strip.splits and marked < most:
            strip.splits = 1
            marked += 1
    return marked
