"""Direct sound from the lanes. Spreading is integrated exactly; what gets through is sampled where it is in doubt.

Each sample lies on its lane, so its path is a true one, even where the lane points at the receiver.
"""

import math

import numpy as np

from gismap._jit import inner
from gismap._maps.noise.lane_view import choose_place, direction_of, weight_at
from gismap._maps.noise.transmit import DIRECT, transmit
from gismap._maps.noise.workspace import RAYS, LaneWorkspace, Scene, Workspace, new_sample, opened, walk
from gismap._paths.bands import load, total
from gismap._paths.records import Record

_FREE = 10**-0.8  # the loudness of a free path over hard ground
_LONGEST, _SHORTEST = 0.6, 0.002  # a stretch, as a share of its distance
_COARSE = RAYS // 32  # so many lanes meet these rays that they are walked to the end at once


@inner
def sample_lanes(scene: Scene, work: Workspace, room: LaneWorkspace, receiver: Record, strength: np.ndarray) -> bool:
    """Split the stretches until none is in doubt, and weigh the samples. False if they do not fit."""
    used, stretches, samples, totals = work.used[0], room.stretches, work.samples, room.totals
    tolerance = scene.rules[0].tolerance
    work.path[0].mirror_u, work.path[0].mirror_deck, used.profile = -1.0, -1, 1
    for ray in room.rays:
        ray.first = 0
    settled = False
    while not settled:
        settled = True
        for number in range(used.stretches):
            stretch = stretches[number]
            unsampled = stretch.sample0 < 0 and stretch.sample1 < 0
            if unsampled or _doubt(stretch, samples, strength, totals) > tolerance:
                settled = False
                if not _split(scene, work, room, receiver, stretch, 0.15 if unsampled else 0.3):
                    return False
        for period in range(len(totals)):
            totals[period] = 1e-300
        for stretch in stretches[: used.stretches]:
            a, b = ends(stretch)
            heard = (stretch.weight1 - stretch.weight0) * (samples[a].loudness + samples[b].loudness) / 2
            for period in range(len(totals)):
                totals[period] += heard * strength[stretch.emitter, period]
        for period in range(len(totals)):
            totals[period] = 1 / totals[period]
    for stretch in stretches[: used.stretches]:
        for end in ends(stretch):
            samples[end].weight += (stretch.weight1 - stretch.weight0) / 2
    return True


@inner
def ends(stretch: Record) -> tuple[int, int]:
    """The two samples that stand for a stretch. At the end of a lane one serves twice."""
    a, b = stretch.sample0, stretch.sample1
    return (b if a < 0 else a), (a if b < 0 else b)


@inner
def _doubt(stretch: Record, samples: np.ndarray, strength: np.ndarray, per_total: np.ndarray) -> float:
    """The share of a period's level by which this stretch may be wrong."""
    slenderness = (stretch.along1 - stretch.along0) / min(stretch.distance0, stretch.distance1)
    if not _SHORTEST < slenderness < _LONGEST:
        return math.inf if slenderness >= _LONGEST else 0.0
    importance = 0.0
    for period in range(len(per_total)):
        importance = max(importance, strength[stretch.emitter, period] * per_total[period])
    a, b = ends(stretch)
    loudest, step = max(samples[a].loudness, samples[b].loudness), abs(samples[a].loudness - samples[b].loudness)
    # Between two screened samples there may be a gap that is far louder than either.
    hidden = min(math.sqrt(loudest * _FREE), 10 * loudest)
    return (stretch.weight1 - stretch.weight0) * importance * (0.5 * hidden + step)


@inner
def _split(
    scene: Scene, work: Workspace, room: LaneWorkspace, receiver: Record, stretch: Record, margin: float
) -> bool:
    used, rules = work.used[0], scene.rules[0]
    if used.samples == len(work.samples) or used.stretches == len(room.stretches):
        return False
    place, number = choose_place(room.vertices, stretch, margin)
    at = min(int(place), math.ceil(stretch.place1) - 1)
    a, b, share = room.vertices[at], room.vertices[at + 1], place - at
    x, y, z = a.x + share * (b.x - a.x), a.y + share * (b.y - a.y), a.z + share * (b.z - a.z)
    u, ray = math.sqrt(x * x + y * y), room.rays[max(number, 0)]
    first, last = ray.first, ray.last
    if number < 0 or first == 0 or ray.length < u:
        first, length = used.profile, u
        dx, dy = (x / u, y / u) if u > 0 else (1.0, 0.0)
        if number >= 0:
            dx, dy = direction_of(number)
            length = max(u + 20, 2 * ray.length if ray.first else 0.0) if number % _COARSE else math.inf
            length = min(length, rules.max_distance)
        last = walk(scene.index, work, first, opened(work, first), (receiver.x, receiver.y, 0.0), dx, dy, length)
        if last < 0:
            return False
        if number >= 0:
            ray.first, ray.last, ray.length, used.profile = first, last, length, last + 1
    emitter, sample = scene.emitters[stretch.emitter], new_sample(work, stretch.emitter, DIRECT, x, y, z)
    ground = a.ground + share * (b.ground - a.ground)
    transmit(rules, scene.tables, work.profile, work.hull, work.path[0], emitter, sample, (first, last), u, ground)
    sample.loudness = total(load(emitter.shape) * (load(sample.calm) + load(sample.favourable))) / 2
    sample.along = a.along + share * (b.along - a.along)

    rest = room.stretches[used.stretches]
    rest.place1, rest.weight1, rest.along1, rest.distance1 = (
        stretch.place1,
        stretch.weight1,
        stretch.along1,
        stretch.distance1,
    )
    rest.emitter, rest.sample1, rest.following = stretch.emitter, stretch.sample1, stretch.following
    stretch.place1 = rest.place0 = place
    stretch.weight1 = rest.weight0 = weight_at(a, b, share)
    stretch.along1 = rest.along0 = sample.along
    stretch.distance1 = rest.distance0 = a.distance + share * (b.distance - a.distance)
    stretch.sample1 = rest.sample0 = used.samples
    stretch.following = used.stretches
    used.samples, used.stretches = used.samples + 1, used.stretches + 1
    return True
