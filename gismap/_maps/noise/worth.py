"""Rough estimates that steer where reflections are sampled. They change the effort and the scatter, not the mean."""

import math

import numpy as np

from gismap._jit import inner
from gismap._maps.noise.direct import FREE
from gismap._maps.noise.lane_view import angle_of
from gismap._maps.noise.workspace import RAYS, SECTORS, LaneWorkspace
from gismap._paths.hull import difference
from gismap._paths.profile import tangent
from gismap._paths.records import Record

# Tuned on Lorient, the sample town and the generated city.
_RING = 25.0  # m
_TAIL = 6.0  # in tolerances: the direct sound that may come from beyond a direction's range
_LOSS_PER_METRE = (150.0, 20.0)  # of path difference, by method: CNOSSOS-EU's low bands and bent rays get further
_SHADOW = 0.2  # of the free level
_CROWDED = 2.5  # buildings in the way of the mean direct path
_EAGERNESS, _LEAST_CHANCE = (0.18, 0.5), 0.03


@inner
def sector_of(x: float, y: float) -> int:
    return math.floor(angle_of(x, y, 0.0) * (SECTORS / RAYS)) & (SECTORS - 1)


@inner
def find_ranges(samples: np.ndarray, room: LaneWorkspace, margin: float) -> None:
    """By direction, the distance beyond which the direct sound is too weak for its reflections to need every ray."""
    heard, rings = room.heard, room.heard.shape[1]
    for sector in range(SECTORS):
        for ring in range(rings):
            heard[sector, ring] = 0.0
    for sample in samples:
        ring = min(int(math.sqrt(sample.x**2 + sample.y**2) / _RING), rings - 1)
        heard[sector_of(sample.x, sample.y), ring] += sample.weight * sample.loudness / room.allowed[sample.emitter]
    for sector in range(SECTORS):
        beyond, ring = 0.0, rings
        while ring > 0 and beyond < _TAIL:
            ring -= 1
            beyond += heard[sector - 1, ring] / 2 + heard[sector, ring] + heard[(sector + 1) % SECTORS, ring] / 2
        room.ranges[sector] = math.inf if ring == rings - 1 else (ring + 1) * _RING + margin


@inner
def effort_for(rules: Record, samples: np.ndarray, profile: np.ndarray, allowed: np.ndarray) -> tuple[int, int, float]:
    """How many rays to cast, one in how many looks for screened reflections, and how eagerly weak ones are kept.

    Among few buildings there are few reflections: each counts for much, most of all in a shadow, and they cost little.
    """
    crowd, heard, free = 1e-3, 0.0, 0.0
    for sample in samples:
        crowd += profile[sample.last_solid].solids / len(samples) if sample.last_solid else 0.0
        weight = sample.weight / allowed[sample.emitter]
        heard, free = heard + weight * sample.loudness, free + weight * FREE
    stride, more = rules.open_rays // rules.rays, 1
    if crowd < _CROWDED:
        stride = min(1 + int(3 * crowd / _CROWDED), stride)
        more = max(4 - stride, 1) if heard < _SHADOW * free else 1
    return more * rules.open_rays, more * stride, _EAGERNESS[rules.cnossos] * max(_CROWDED / crowd, 1.0) ** 2


@inner
def chance_for(
    rules: Record,
    receiver: Record,
    profile: np.ndarray,
    vertex: int,
    leg: tuple[float, float, float, float, float],
    lanes: np.ndarray,
    crossings: np.ndarray,
    allowed: np.ndarray,
) -> float:
    """How often to compute a reflection from a hidden wall, judged by its first leg's hull, which ends at `vertex`.

    `leg` has u and the top of the wall, the direction onward, and the ray's angle times the eagerness.
    """
    (u, top, dx, dy, angle), worth = leg, 0.0
    for crossing in crossings:
        lane, end = lanes[crossing.edge], u + crossing.u
        edge = profile[tangent(profile, vertex, end, lane.top0)]
        delta = max(difference(0.0, receiver.z, edge.u, edge.top, end, lane.top0, 0.0), 0.0)
        factor = max(1 / (1 + _LOSS_PER_METRE[rules.cnossos] * delta), 0.003)
        if edge.top + (lane.top0 - edge.top) * (u - edge.u) / (end - edge.u) > top:
            factor *= 0.1
        ex, ey = lane.x1 - lane.x0, lane.y1 - lane.y0
        sine = max(abs(ex * dy - ey * dx) / math.sqrt(ex * ex + ey * ey), 0.05)
        worth += FREE * factor * angle / (end * sine * allowed[lane.owner])
    return min(max(worth, _LEAST_CHANCE), 1.0)
