"""Direct sound from the lanes. Spreading is integrated exactly; what gets through is sampled where it is in doubt.

Each sample lies on its lane, so its path is a true one, even where the lane points at the receiver.
"""

import math

import numpy as np

from gismap._jit import inner
from gismap._maps.noise.lane_view import choose_place, direction_of, weight_at
from gismap._maps.noise.transmit import DIRECT, transmit
from gismap._maps.noise.workspace import LaneWorkspace, Scene, Workspace, new_sample, opened, walk
from gismap._paths.bands import load, total
from gismap._paths.hull import difference
from gismap._paths.records import FIRST, SOURCE, Record

# The doubt in a stretch, per unit of weight. Tuned on Lorient, the sample town and the generated city.
_CURVED = 0.3  # of the louder end
FREE = 0.16  # the loudness of a free path
_FEW_ROWS = 3  # behind more obstacles than this a gap grows unlikely
_LOSS_PER_METRE = 200.0  # of path difference
_LONGEST, _SLENDER, _SHORTEST = 0.6, 0.1, 0.001  # a stretch, as a share of its distance
_LONGEST_END = 0.12  # for percentiles: the change of distance beyond a lane's last sample
_PERCENTILE_SLACK = 3.0  # times the tolerance
_STEADY = 10.0  # a lane's steady share is this times its vehicles per metre, over its weight
_FARTHER = 20.0  # m: a ray goes on a little, for the road's other lanes


@inner
def weigh_lanes(room: LaneWorkspace, runs: int, strength: np.ndarray, density: np.ndarray) -> None:
    """Set the strengths that steer the sampling: each period's and, if there is room, its part that is always there.

    A rare car close by rules LAeq, but L50 and L95 come from the distant traffic that LAeq could neglect.
    """
    periods = strength.shape[1]
    for run in room.stretches[:runs]:
        for period in range(periods):
            room.strength[run.emitter, period], vehicles = strength[run.emitter, period], 0.0
            if len(room.totals) > periods:
                for kind in range(density.shape[2]):
                    vehicles += density[run.emitter, period, kind]
                steady = min(_STEADY * vehicles / (run.weight1 + 1e-300), 1.0)
                room.strength[run.emitter, periods + period] = strength[run.emitter, period] * steady


@inner
def sample_lanes(scene: Scene, work: Workspace, room: LaneWorkspace, receiver: Record) -> bool:
    """Split the stretches until none is in doubt, and weigh the samples. False if they do not fit."""
    used, stretches, totals, allowed, strength = work.used[0], room.stretches, room.totals, room.allowed, room.strength
    work.path[0].mirror_u, work.path[0].mirror_deck, used.profile, used.turn = -1.0, -1, FIRST, used.turn + 1
    runs, settled = used.stretches, False
    for run in stretches[:runs]:
        run.heard, run.doubt, allowed[run.emitter] = 0.0, math.inf, 0.0
    for period in range(len(totals)):
        totals[period] = 1e-300
    while not settled:
        settled = True
        for stretch in stretches[: used.stretches]:
            if stretch.doubt > allowed[stretch.emitter]:
                settled, before = False, stretch.heard
                if not _split(scene, work, room, receiver, stretch):
                    return False
                change = stretch.heard + stretches[stretch.following].heard - before
                for period in range(len(totals)):
                    totals[period] += change * strength[stretch.emitter, period]
        if not settled:
            _allow(stretches[:runs], room, scene.rules[0])
    for stretch in stretches[: used.stretches]:
        for end in ends(stretch):
            work.samples[end].weight += (stretch.weight1 - stretch.weight0) / 2
    return True


@inner
def _allow(runs: np.ndarray, room: LaneWorkspace, rules: Record) -> None:
    """Set the doubt that each lane's stretches may leave: the least that any level can bear."""
    for level, summed in enumerate(room.totals):
        bearable = rules.tolerance * summed * (1.0 if level < rules.periods else _PERCENTILE_SLACK)
        for run in runs:
            strength = room.strength[run.emitter, level]
            allowed = bearable / strength if strength > 0 else 1e300
            room.allowed[run.emitter] = min(allowed, room.allowed[run.emitter]) if level else allowed


@inner
def ends(stretch: Record) -> tuple[int, int]:
    """The two samples that stand for a stretch. At the end of a lane one serves twice."""
    a, b = stretch.sample0, stretch.sample1
    return (b if a < 0 else a), (a if b < 0 else b)


@inner
def _hidden(profile: np.ndarray, a: Record, b: Record, one_sample: bool, height: float) -> float:
    """A rough loudness for the best spot that may hide between two samples, times the chance of there being one.

    A building, terrace or wall that is in the way of both is in the way of all that lies between them.
    """
    if not (a.last_solid or b.last_solid):
        return math.sqrt(max(a.loudness, b.loudness) * FREE)
    solids = (profile[a.last_solid].solids + profile[b.last_solid].solids) / 2 if a.last_solid and b.last_solid else 1.0
    least = gap = FREE / 2 / max(solids / _FEW_ROWS, 1.0) ** 2
    first = 0 if one_sample else a.last_solid
    while first and least > _CURVED * a.loudness:
        second = b.last_solid
        while second and profile[first].group != profile[second].group:
            second = profile[second - 1].last_solid
        if second:
            delta = difference(0.0, height, profile[first].u, profile[first].top, math.sqrt(a.x**2 + a.y**2), a.z, 0.0)
            least = min(least, gap / (1 + _LOSS_PER_METRE * max(delta, 0.0)))
        first = profile[first - 1].last_solid
    return least


@inner
def _assess(stretch: Record, samples: np.ndarray, profile: np.ndarray, height: float, to_the_end: bool) -> None:
    first, second = ends(stretch)
    a, b, weight = samples[first], samples[second], stretch.weight1 - stretch.weight0
    slenderness = (stretch.along1 - stretch.along0) / min(stretch.distance0, stretch.distance1)
    stretch.heard, stretch.doubt = weight * (a.loudness + b.loudness) / 2, 0.0
    receding = abs(stretch.distance1 - stretch.distance0) / min(stretch.distance0, stretch.distance1)
    if slenderness > _LONGEST or (to_the_end and first == second and receding > _LONGEST_END):
        stretch.doubt = math.inf
    elif slenderness > _SHORTEST:
        unseen = max(_CURVED * max(a.loudness, b.loudness), _hidden(profile, a, b, first == second, height))
        stretch.doubt = weight * (unseen + abs(a.loudness - b.loudness)) * math.sqrt(min(slenderness / _SLENDER, 1.0))


@inner
def _split(scene: Scene, work: Workspace, room: LaneWorkspace, receiver: Record, stretch: Record) -> bool:
    used, rules = work.used[0], scene.rules[0]
    if used.samples == len(work.samples) or used.stretches == len(room.stretches):
        return False
    place, number = choose_place(room.vertices, stretch, 0.15 if max(ends(stretch)) < 0 else 0.3)
    at = min(int(place), math.ceil(stretch.place1) - 1)
    a, b, share = room.vertices[at], room.vertices[at + 1], place - at
    x, y, z = a.x + share * (b.x - a.x), a.y + share * (b.y - a.y), a.z + share * (b.z - a.z)
    u, ray = math.sqrt(x * x + y * y), room.rays[max(number, 0)]
    first, last = ray.first, ray.last
    if number < 0 or ray.turn != used.turn or ray.length < u:
        first, length = used.profile, u
        dx, dy = (x / u, y / u) if u > 0 else (1.0, 0.0)
        if number >= 0:
            dx, dy = direction_of(number)
            length = max(u + _FARTHER, 2 * ray.length if ray.turn == used.turn else 0.0)
            length = min(length, rules.max_distance)
        last = walk(scene.obstacles, work, first, opened(work, first), (receiver.x, receiver.y, 0.0), dx, dy, length)
        if last < 0:
            return False
        used.profile = last + 1
        if number >= 0:
            ray.first, ray.last, ray.length, ray.turn = first, last, length, used.turn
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
    sample.last_solid = work.profile[SOURCE].last_solid
    for part in (stretch, rest):
        _assess(part, work.samples, work.profile, receiver.z, len(room.totals) > rules.periods)
    used.samples, used.stretches = used.samples + 1, used.stretches + 1
    return True
