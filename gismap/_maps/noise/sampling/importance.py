"""Importance sampling of reflections: rough estimates of where the effort is best spent.

They change the cost and the scatter but bring no bias, since a path that is computed also counts for those that are
skipped. All are drawn from the direct sound, which is sampled first, and measure energy in the lanes' error budgets.
There are three, for the fan of `reflected.py`:

- `plan_fan`: how many rays it has; which are full rays, that go on over obstacles; and the keep rate, which is the
  probability of computing a reflection for each error budget of energy that it may bring.
- `find_ranges`: how far the full rays go in each sector, a sixteenth of the compass.
- `keep_probability`: the probability of computing one reflection.

The constants were tuned on Lorient, the sample town and the generated city.
"""

import math
from typing import NamedTuple

import numpy as np

from gismap._jit import inner
from gismap._maps.noise.sampling.lane_view import angle_of
from gismap._maps.noise.sampling.stretch_error import FREE_TRANSMISSION
from gismap._maps.noise.workspace import RAYS, RINGS, SECTORS, FanWorkspace
from gismap._paths.hull import path_difference
from gismap._paths.profile import tangent
from gismap._paths.records import Record

# For `find_ranges`.
_RING = 25.0  # m
_TAIL = 6.0  # in error budgets: the direct sound that may come from beyond a direction's range

# For `effort_for`: the share of the free sound that gets the ordinary effort, how fast that changes, and its most.
_ORDINARY_SHADOW, _EFFORT_EXPONENT, _MOST_EFFORT = 0.075, 0.72, 2.0

# For `plan_fan`.
_BUILT_UP = 2.5  # buildings in the way of the mean direct path; with fewer, reflections get more effort
_IN_SHADOW = 0.2  # of the energy that free paths would bring: 7 dB down
_WIDEST_OPEN_STRIDE = 3  # between full rays, where the place is not built up
_ASJ_KEEP_RATE, _CNOSSOS_KEEP_RATE = 0.18, 0.5  # see FAN

# For `keep_probability`. A rough law for a screen: it lets through 1 / (1 + loss per metre * path difference).
_ASJ_LOSS_PER_METRE, _CNOSSOS_LOSS_PER_METRE = 150.0, 20.0  # CNOSSOS-EU's low bands and bent rays get further
_DEEPEST_SHADOW = 0.003  # 25 dB
_ABOVE_THE_TOP = 0.1  # what is left of a reflection whose ray seems to pass above the wall
_LEAST_SINE = 0.05  # of the angle between a ray and a lane, or a lane along the ray would seem infinitely loud
_LEAST_PROBABILITY = 0.03  # so that no path counts for more than 33, however wrong the estimate


class Reflection(NamedTuple):
    """Where a ray from the receiver turns at a wall, and the direction in which it goes on."""

    u: float
    top: float  # of the wall
    dx: float
    dy: float


@inner
def effort_for(heard: float, least: float) -> float:
    """A factor on the sampling of a point that hears this share of its free sound.

    What is missed between two rays is at most their share of the free sound, so it tells only in a shadow. This is
    a power of 2, and each fan holds the rays of the coarser ones, so that other traffic mostly gets the same paths.
    """
    doublings = round(_EFFORT_EXPONENT * math.log2(_ORDINARY_SHADOW / (heard + 1e-9)))
    return min(max(2.0**doublings, least), _MOST_EFFORT)


@inner
def sector_of(x: float, y: float) -> int:
    return math.floor(angle_of(x, y, 0.0) * (SECTORS / RAYS)) & (SECTORS - 1)


@inner
def plan_fan(
    fan: Record, rules: Record, direct: np.ndarray, profile: np.ndarray, error_budget: np.ndarray, effort: float
) -> None:
    """Set the fan's `rays`, `stride` and `keep_rate`, from the receiver's `direct` samples.

    Among few buildings there are few reflections: each counts for much, most of all in a shadow, and they cost little.
    So there more of the rays are full rays, more of the weak paths are kept, and in a shadow the fan is denser too.
    """
    buildings = 1e-3  # in the way of the mean direct path
    energy = free_energy = 0.0
    for sample in direct:
        buildings += profile[sample.last_obstacle].buildings / len(direct) if sample.last_obstacle else 0.0
        weight = sample.spreading / error_budget[sample.emitter]
        energy += weight * sample.transmission
        free_energy += weight * FREE_TRANSMISSION
    stride = rules.fan_rays // rules.full_rays
    denser = 1
    if buildings < _BUILT_UP:
        effort = max(effort, 1.0)
        stride = min(1 + int(_WIDEST_OPEN_STRIDE * buildings / _BUILT_UP), stride)
        if energy < _IN_SHADOW * free_energy:
            denser = max(_WIDEST_OPEN_STRIDE + 1 - stride, 1)
    fan.stride = denser * stride
    fan.is_open = stride == 1
    fan.rays = int(denser * rules.fan_rays * (effort if denser == 1 else 1.0))
    keep_rate = _CNOSSOS_KEEP_RATE if rules.cnossos else _ASJ_KEEP_RATE
    fan.keep_rate = keep_rate * max(_BUILT_UP / buildings, 1.0) ** 2


@inner
def find_ranges(direct: np.ndarray, error_budget: np.ndarray, fan_work: FanWorkspace, extra: float) -> None:
    """Set each sector's range: beyond it the direct sound is too weak for its reflections to need every full ray.

    A sector counts half of each neighbour's sound too. `extra` is how far beyond a source its reflector may stand.
    """
    sound = fan_work.direct_sound
    for sector in range(SECTORS):
        for ring in range(RINGS):
            sound[sector, ring] = 0.0
    for sample in direct:
        ring = min(int(math.sqrt(sample.x**2 + sample.y**2) / _RING), RINGS - 1)
        in_budgets = sample.spreading * sample.transmission / error_budget[sample.emitter]
        sound[sector_of(sample.x, sample.y), ring] += in_budgets
    for sector in range(SECTORS):
        beyond = 0.0
        ring = RINGS
        while ring > 0 and beyond < _TAIL:
            ring -= 1
            beyond += sound[sector - 1, ring] / 2 + sound[sector, ring] + sound[(sector + 1) % SECTORS, ring] / 2
        fan_work.ranges[sector] = math.inf if ring == RINGS - 1 else (ring + 1) * _RING + extra


@inner
def keep_probability(
    rules: Record,
    receiver: Record,
    profile: np.ndarray,
    vertex: int,
    reflection: Reflection,
    scale: float,
    lane_hits: tuple[np.ndarray, np.ndarray],
    error_budget: np.ndarray,
) -> float:
    """How often to compute a reflection from a wall that is not the first on its ray: in proportion to its importance.

    That is a rough energy, in error budgets, of the lanes that its second leg crosses. A ray that stands for the angle
    t, and meets a lane at the angle a after the distance r, brings transmission * t / (r sin a). The transmission is
    guessed from the first leg's hull alone, which ends at `vertex`. `scale` is t times the fan's `keep_rate`, and
    `lane_hits` has the lanes' edges and the hits on them.
    """
    u, top, dx, dy = reflection
    lanes, crossings = lane_hits
    loss_per_metre = _CNOSSOS_LOSS_PER_METRE if rules.cnossos else _ASJ_LOSS_PER_METRE
    importance = 0.0
    for crossing in crossings:
        lane = lanes[crossing.edge]
        end = u + crossing.u
        edge = profile[tangent(profile, vertex, end, lane.top0)]
        delta = max(path_difference(0.0, receiver.z, edge.u, edge.top, end, lane.top0, 0.0), 0.0)
        factor = max(1 / (1 + loss_per_metre * delta), _DEEPEST_SHADOW)
        if edge.top + (lane.top0 - edge.top) * (u - edge.u) / (end - edge.u) > top:
            factor *= _ABOVE_THE_TOP
        ex, ey = lane.x1 - lane.x0, lane.y1 - lane.y0
        sine = max(abs(ex * dy - ey * dx) / math.sqrt(ex * ex + ey * ey), _LEAST_SINE)
        importance += FREE_TRANSMISSION * factor * scale / (end * sine * error_budget[lane.owner])
    return min(max(importance, _LEAST_PROBABILITY), 1.0)
