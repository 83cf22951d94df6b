"""The sources beyond the near reach, by a few true paths to pieces that are drawn by how loud they could be.

A piece that is drawn with the chance p, in one of n draws, stands for 1 / (n p) like it. No dice are thrown: the draws
are evenly spaced through the sources in the order of their tree, so that they spread over the directions. Their number
is trebled, which keeps those so far, until the sum is known well enough beside the receiver's near sound.

A distant source is reflected only by the walls and facades that it, or the receiver, sees close by.
"""

import math
from typing import NamedTuple

import numpy as np

from gismap._jit import bare_kernel, inner
from gismap._maps.noise.sampling.images import NO_WALL, add_path, point_of_reflection
from gismap._maps.noise.sampling.stretch_error import FREE_TRANSMISSION
from gismap._maps.noise.tally import Powers, add_energies, long_term
from gismap._maps.noise.workspace import Scene, Surroundings, Workspace
from gismap._paths.bands import load, total
from gismap._paths.index import cast
from gismap._paths.profile import locate_receiver
from gismap._paths.records import NO_ROOM, Record, record

# All ours.
_WIDEST = 0.3  # a group of sources is taken whole if its radius is less than this share of its distance
_FADING = 0.001  # 1/m: about what the air takes from road noise, 4 dB in a kilometre
_FIRST_DRAWS = 3
_UNSEEN = 0.01  # of the free sound of what lies between two draws: a guess at what a gap there may let through
_LOOKS, _LOOKS_FROM_SOURCE = 24, 12  # directions in which the receiver, and a source, look for reflectors
_STACK = 64  # levels of the tree: more than it has

PLAN = record(
    floats="nearest"  # m: nearer sources are left to the other sweeps
    " negligible"  # nothing is traced if even the free sound is less than this share of the near sound
    " tolerance",  # of the estimated error, as a share of all the sound
    integers="most_draws",
)
_GROUP = record(floats="free", integers="node")  # `free` is the sum of the free sound up to and with this group
_DRAW = record(floats="place", integers="first last")  # its place from 0 to 1, and its samples


class Tree(NamedTuple):
    nodes: np.ndarray
    pieces: np.ndarray


class DistantWorkspace(NamedTuple):
    plan: np.ndarray  # one PLAN
    groups: np.ndarray
    draws: np.ndarray  # in the order of their places
    stack: np.ndarray  # (levels, 2): the next node of each level, and the end of its siblings
    reflectors: np.ndarray


def distant_workspace(size: int, plan: np.ndarray) -> DistantWorkspace:
    return DistantWorkspace(
        plan=plan,
        groups=np.zeros(2048 * size, _GROUP),
        draws=np.zeros(plan["most_draws"][0], _DRAW),
        stack=np.zeros((_STACK, 2), np.int32),
        reflectors=np.zeros(_LOOKS + _LOOKS_FROM_SOURCE, np.int32),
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
        groups = _gather(tree.nodes, receiver, plan.nearest, scene.rules[0].max_distance, room)
        if groups == NO_ROOM:
            return number
        quietest = math.inf
        for energy in near[number]:
            quietest = min(quietest, energy)
        if groups == 0 or room.groups[groups - 1].free < plan.negligible * quietest:
            continue
        used.opening = locate_receiver(
            surroundings.outlines, work.opening, receiver.x, receiver.y, receiver.ground, receiver.z, surroundings.cover
        )
        if used.opening < 0 or not _draw(scene, powers, work, room, tree, receiver, groups, near[number]):
            return number
        add_energies(work.samples[: used.samples], scene.emitters, powers, tallies[number])
    return len(receivers)


@inner
def _gather(nodes: np.ndarray, receiver: Record, nearest: float, farthest: float, room: DistantWorkspace) -> int:
    """List the groups of sources between the two distances, and return their number, or NO_ROOM."""
    stack = room.stack
    stack[0, 0], stack[0, 1] = len(nodes) - 1, len(nodes)
    level = count = 0
    free = 0.0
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
            free += (
                FREE_TRANSMISSION * node.weight / (distance**2 * (1 + _FADING * distance * (1 + _FADING * distance)))
            )
            room.groups[count].node, room.groups[count].free = number, free
            count += 1
    return count


@inner
def _pick(tree: Tree, groups: np.ndarray, place: float) -> tuple[int, float]:
    """The piece at this place in the sum of the free sound, and its share of that sum."""
    free = groups[len(groups) - 1].free
    at = 0
    while groups[at].free < place * free:
        at += 1
    before = groups[at - 1].free if at else 0.0
    node = tree.nodes[groups[at].node]
    per_weight = (groups[at].free - before) / node.weight
    rest = (place * free - before) / per_weight
    while node.count:
        child, last = node.first, node.first + node.count - 1
        while child < last and rest > tree.nodes[child].weight:
            rest -= tree.nodes[child].weight
            child += 1
        node = tree.nodes[child]
    return node.first, node.weight * per_weight / free


@inner
def _look_round(scene: Scene, work: Workspace, x: float, y: float, looks: int, found: np.ndarray, count: int) -> int:
    """Add the reflectors that are seen close by (x, y) to the `count` that are `found`. Returns the new count."""
    rules = scene.rules[0]
    for look in range(looks if rules.reflections else 0):
        angle = (look + 0.37) * 2 * math.pi / looks
        hits = cast(
            scene.obstacles, work.hits, x, y, math.cos(angle), math.sin(angle), rules.max_reflection_distance, True
        )
        is_new = hits > 0 and scene.obstacles.edges[work.hits[hits - 1].edge].reflects > 0
        for earlier in found[: count * is_new]:
            is_new &= earlier != work.hits[hits - 1].edge
        if is_new:
            found[count] = work.hits[hits - 1].edge
            count += 1
    return count


@inner
def _add_paths(
    scene: Scene, work: Workspace, receiver: Record, piece: Record, reflectors: np.ndarray, seen: int
) -> bool:
    """The direct one, and those by the reflectors near either end, of which `seen` are listed. False if out of room."""
    for way in range(-1, _look_round(scene, work, piece.x, piece.y, _LOOKS_FROM_SOURCE, reflectors, seen)):
        wall, fraction = NO_WALL, 0.0
        if way >= 0:
            wall = reflectors[way]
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
    plan, used, draws = room.plan[0], work.used[0], room.draws
    seen = _look_round(scene, work, receiver.x, receiver.y, _LOOKS, room.reflectors, 0)
    count = _FIRST_DRAWS
    while True:
        for at in range(count - 1, -1, -1):
            if count > _FIRST_DRAWS and at % 3 == 1:  # the middle of each three is a draw of the round before
                draws[at] = draws[at // 3]
                continue
            number, chance = _pick(tree, room.groups[:groups], (at + 0.5) / count)
            piece = tree.pieces[number]
            first = used.samples
            if not _add_paths(scene, work, receiver, piece, room.reflectors, seen):
                return False
            draws[at].first, draws[at].last = first, used.samples
            for sample in work.samples[first : used.samples]:
                sample.spreading *= piece.length / chance
        unseen = _UNSEEN * room.groups[groups - 1].free
        if 3 * count > len(draws) or _is_known(draws[:count], work.samples, powers, near, unseen, plan.tolerance):
            for sample in work.samples[: used.samples]:
                sample.spreading /= count
            return True
        count *= 3


@inner
def _is_known(
    draws: np.ndarray, samples: np.ndarray, powers: Powers, near: np.ndarray, unseen: float, tolerance: float
) -> bool:
    """Whether the mean of the draws is within the tolerance in every period, judged by the steps between them."""
    for period in range(len(near)):
        summed = squares = before = 0.0
        for at in range(len(draws)):
            energy = 0.0
            for sample in samples[draws[at].first : draws[at].last]:
                heard = long_term(sample.homogeneous, sample.favourable, powers.favourable[period])
                energy += sample.spreading * total(heard * load(powers.bands[sample.emitter, period]))
            summed += energy
            squares += (energy - before) ** 2 if at else 0.0
            before = energy
        # So few draws may all agree by chance, or by symmetry.
        error = math.sqrt(squares / 4) + summed / len(draws) ** 2 * _FIRST_DRAWS + unseen
        if summed > 0 and error > tolerance * (summed + len(draws) * near[period]):
            return False
    return True
