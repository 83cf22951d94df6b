"""Direct sound from the lanes: the integral of power * transmission / r² along each, by adaptive sampling.

The spreading 1 / r² is integrated in `lane_view.py`, so only the transmission needs samples. Each run starts as one
stretch with no sample and an infinite error, so it is always split. A stretch whose error estimate
(`stretch_error.py`) exceeds its lane's error budget is split at a new sample, pass after pass, until none does. The
budget follows the receiver's energy as it is known so far, so a lane that is quiet or far gets few samples, but never
none.

Each sample lies on its lane, so its path is a true one, even where the lane points at the receiver.
"""

import math

import numpy as np

from gismap._jit import inlined, inner
from gismap._maps.noise.methods.transmit import DIRECT, SourcePosition, transmit
from gismap._maps.noise.sampling.importance import effort_for
from gismap._maps.noise.sampling.lane_view import NO_RAY, choose_position, direction_of, spreading_at
from gismap._maps.noise.sampling.stretch_error import FREE_TRANSMISSION, assess, end_samples
from gismap._maps.noise.workspace import LaneWorkspace, Scene, Workspace, begin_profile, new_sample, walk
from gismap._paths.bands import load, total
from gismap._paths.records import FIRST, SOURCE, Record

# All were tuned on Lorient, the sample town and the generated city.
# The part of a stretch's spreading that a new sample leaves on either side. A wider choice finds a shared ray more
# often, and a narrower one splits more evenly.
_FIRST_MARGIN = 0.15  # for a run's first sample
_MARGIN = 0.3
_OVERSHOOT = 20.0  # m: a shared ray goes on beyond its sample, for the road's other lanes
_HUM_SCALE = 10.0  # see `set_strengths`
_HUM_SLACK = 3.0  # times the tolerance: percentiles have wider bounds than LAeq, and must not cost twice its time


@inner
def set_strengths(lane_work: LaneWorkspace, runs: int, strength: np.ndarray, density: np.ndarray) -> None:
    """Set each lane's power per metre for each target: the levels that the sampling must get right.

    The targets are each period's LAeq and, if percentiles are asked for, each period's hum: the sound of traffic so
    dense or distant that it never pauses. A rare car close by rules LAeq, but L50 and L95 come from the hum, which LAeq
    could neglect. One over a run's spreading is about the length of lane that is heard at once, so the density over
    the spreading is about the number of vehicles that are. A lane's strength towards the hum is

        its power per metre * min(_HUM_SCALE * density / spreading, 1)
    """
    periods = strength.shape[1]
    for run in lane_work.stretches[:runs]:
        for period in range(periods):
            lane_work.strength[run.emitter, period] = strength[run.emitter, period]
            if len(lane_work.energy) > periods:
                per_metre = 0.0
                for vehicle_class in range(density.shape[2]):
                    per_metre += density[run.emitter, period, vehicle_class]
                hum = min(_HUM_SCALE * per_metre / (run.spreading1 + 1e-300), 1.0) if per_metre else 1.0  # or steady
                lane_work.strength[run.emitter, periods + period] = strength[run.emitter, period] * hum


@inner
def sample_lanes(scene: Scene, work: Workspace, lane_work: LaneWorkspace, receiver: Record) -> bool:
    """Split the stretches until all are within budget, and give the samples their spreading. False if out of room."""
    used = work.used[0]
    stretches, energy, error_budget = lane_work.stretches, lane_work.energy, lane_work.error_budget
    work.path[0].reflector_u = -1.0
    work.path[0].reflector_deck = -1
    used.profile = FIRST
    used.stamp += 1
    runs = used.stretches
    free = 1e-300  # the energy in the first period, with nothing in the way
    for run in stretches[:runs]:  # so the first pass gives each its first sample
        free += FREE_TRANSMISSION * run.spreading1 * lane_work.strength[run.emitter, 0]
        run.transfer = 0.0
        run.error = math.inf
        error_budget[run.emitter] = 0.0
    for target in range(len(energy)):
        energy[target] = 1e-300
    while True:
        samples_before = used.samples
        for stretch in stretches[: used.stretches]:
            if stretch.error > error_budget[stretch.emitter]:
                transfer_before = stretch.transfer
                if not _split(scene, work, lane_work, receiver, stretch):
                    return False
                change = stretch.transfer + stretches[stretch.following].transfer - transfer_before
                for target in range(len(energy)):
                    energy[target] += change * lane_work.strength[stretch.emitter, target]
        if used.samples == samples_before:
            _share_out_spreading(stretches[: used.stretches], work.samples)
            return True
        used.effort = effort_for(energy[0] / free, scene.rules[0].least_effort)
        _set_error_budgets(stretches[:runs], lane_work, scene.rules[0], used.effort)


@inner
def _set_error_budgets(runs: np.ndarray, lane_work: LaneWorkspace, rules: Record, effort: float) -> None:
    """Set each lane's error budget: the tolerance times the receiver's energy, per unit of the lane's power.

    The strictest target counts. The budget is for each stretch, not for their sum: their errors partly cancel.
    """
    for target, energy in enumerate(lane_work.energy):
        tolerated = rules.tolerance / math.sqrt(effort) * energy * (1.0 if target < rules.periods else _HUM_SLACK)
        for run in runs:
            strength = lane_work.strength[run.emitter, target]
            budget = tolerated / strength if strength > 0 else 1e300
            lane_work.error_budget[run.emitter] = min(budget, lane_work.error_budget[run.emitter]) if target else budget


@inner
def _share_out_spreading(stretches: np.ndarray, samples: np.ndarray) -> None:
    """The trapezoid rule: half of each stretch goes to the sample at either end."""
    for stretch in stretches:
        for end in end_samples(stretch):
            samples[end].spreading += (stretch.spreading1 - stretch.spreading0) / 2


@inlined
def _split(scene: Scene, work: Workspace, lane_work: LaneWorkspace, receiver: Record, stretch: Record) -> bool:
    """Take a new sample within a stretch, which then ends there; the rest becomes a new one. False if out of room."""
    used, rules = work.used[0], scene.rules[0]
    if used.samples == len(work.samples) or used.stretches == len(lane_work.stretches):
        return False
    margin = _FIRST_MARGIN if max(end_samples(stretch)) < 0 else _MARGIN
    position, ray_number = choose_position(lane_work.vertices, stretch, margin)
    at = min(int(position), math.ceil(stretch.position1) - 1)
    a, b = lane_work.vertices[at], lane_work.vertices[at + 1]
    fraction = position - at
    x, y, z = a.x + fraction * (b.x - a.x), a.y + fraction * (b.y - a.y), a.z + fraction * (b.z - a.z)
    u = math.sqrt(x * x + y * y)

    # The profile: the shared ray's if that has been walked far enough for this receiver, or else a new one.
    is_shared = ray_number != NO_RAY
    ray = lane_work.rays[max(ray_number, 0)]
    first, last = ray.first, ray.last
    if not is_shared or ray.stamp != used.stamp or ray.length < u:
        first = used.profile
        length = u
        dx, dy = (x / u, y / u) if u > 0 else (1.0, 0.0)
        if is_shared:
            dx, dy = direction_of(ray_number)
            # One that was too short is at least doubled, so that it is walked only a few times.
            length = max(u + _OVERSHOOT, 2 * ray.length if ray.stamp == used.stamp else 0.0)
            length = min(length, rules.max_distance)
        opened = begin_profile(work, first)
        last = walk(scene.obstacles, work, first, opened, (receiver.x, receiver.y, 0.0), dx, dy, length)
        if last < 0:
            return False
        used.profile = last + 1
        if is_shared:
            ray.first, ray.last, ray.length, ray.stamp = first, last, length, used.stamp

    emitter = scene.emitters[stretch.emitter]
    sample = new_sample(work, stretch.emitter, DIRECT, x, y, z)
    source = SourcePosition(first, last, u, a.ground + fraction * (b.ground - a.ground))
    transmit(rules, scene.tables, work.profile, work.hull, work.path[0], emitter, sample, source)
    sample.transmission = total(load(emitter.shape) * (load(sample.homogeneous) + load(sample.favourable))) / 2
    sample.along = a.along + fraction * (b.along - a.along)
    sample.last_obstacle = work.profile[SOURCE].last_obstacle

    rest = lane_work.stretches[used.stretches]
    rest.emitter = stretch.emitter
    rest.position1, rest.spreading1 = stretch.position1, stretch.spreading1
    rest.along1, rest.distance1 = stretch.along1, stretch.distance1
    rest.sample1, rest.following = stretch.sample1, stretch.following
    stretch.position1 = rest.position0 = position
    stretch.spreading1 = rest.spreading0 = spreading_at(a, b, fraction)
    stretch.along1 = rest.along0 = sample.along
    stretch.distance1 = rest.distance0 = a.distance + fraction * (b.distance - a.distance)
    stretch.sample1 = rest.sample0 = used.samples
    stretch.following = used.stretches
    for part in (stretch, rest):
        assess(part, work.samples, work.profile, receiver.z, len(lane_work.energy) > rules.periods)
    used.samples += 1
    used.stretches += 1
    return True
