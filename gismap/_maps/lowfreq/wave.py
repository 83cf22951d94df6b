"""One tone's constants, and the Fresnel-zone arithmetic that the ground, the screens and the reflectors share."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from gismap._jit import inner

# The chart holds an edge's pressure factor at even steps of sign(N) sqrt|N|, from -1 to 1.
CHART_ROOTS = np.linspace(-1, 1, 2001)
# With this radius, in first Fresnel zones, a small reflector has the strength that Kirchhoff's integral gives it.
_ACTIVE_ZONE = 0.75


class Wave(NamedTuple):
    """`low` to `high` is the height, in metres, over which an object comes to count; `few` to `many` its zone share."""

    length: float
    ground: float  # the pressure reflection factor
    ground_phase: float  # radians
    low: float
    high: float
    few: float
    many: float
    chart: np.ndarray


class Path(NamedTuple):
    """A path unfolded into one vertical plane."""

    length: float  # in plan
    source_ground: float
    source_height: float
    receiver_ground: float
    receiver_height: float


@inner
def norm(x: float, y: float) -> float:
    return sqrt(x * x + y * y)  # hypot is several times slower


@inner
def ramp(value: float, start: float, end: float) -> float:
    """From 0 at `start` to 1 at `end`, without a kink."""
    share = min(max((value - start) / (end - start), 0.0), 1.0)
    return share * share * (3 - 2 * share)


@inner
def fresnel_root(wave: Wave, detour: float, side: float) -> float:
    """sqrt(N) with the sign of `side`: the distance from the ray in first Fresnel zones."""
    root = sqrt(2 * max(detour, 0.0) / wave.length)
    return root if side >= 0 else -root


@inner
def zone_share(root: float) -> float:
    """The share of the Fresnel zone that lies before a border at `root`."""
    return ramp(root, -_ACTIVE_ZONE, _ACTIVE_ZONE)


@inner
def zone_radius(wave: Wave, along: float, length: float) -> float:
    """Of the ellipsoid where the detour is half a wavelength. Unlike the usual formula, it is not 0 at the ends."""
    major = length / 2 + wave.length / 4
    return sqrt((major**2 - length**2 / 4) * (1 - ((along - length / 2) / major) ** 2))


@inner
def size_weight(wave: Wave, by_length: float, width: float, height: float, radius: float) -> float:
    """How far an object counts: by its length and its height against the wavelength, and by its share of the zone."""
    weight = by_length * ramp(height, wave.low, wave.high)
    return weight * ramp(weight * min(width / radius, 1.0) * min(height / radius, 1.0), wave.few, wave.many)


@inner
def chart_at(wave: Wave, root: float) -> float:
    last = len(wave.chart) - 1
    if root >= 1:
        return wave.chart[last] / root
    place = max(root + 1, 0.0) * last / 2
    index = min(int(place), last - 1)
    return wave.chart[index] + (place - index) * (wave.chart[index + 1] - wave.chart[index])


@inner
def past_edge(wave: Wave, straight: float, bent: float, side: float) -> float:
    """The pressure factor of the path past an edge (eq. 31 to 33). `side` is positive in the shadow."""
    factor = chart_at(wave, fresnel_root(wave, bent - straight, side))
    return factor * straight / bent if side > 0 else factor


@inner
def chord_at(path: Path, along: float) -> float:
    """The elevation of the line that joins the ground at the source to the ground at the receiver."""
    return path.source_ground + (path.receiver_ground - path.source_ground) * along / path.length


@inner
def over_top(wave: Wave, path: Path, along: float, height: float) -> float:
    """The pressure factor, at most 1, of a long edge at `height` above the chord.

    The ground reflects before and behind the edge. The four paths are added in phase, which is the cautious case.
    """
    source, receiver, behind = path.source_height, path.receiver_height, path.length - along
    total = 0.0
    for start, start_factor in ((source, 1.0), (-source, wave.ground)):
        for end, end_factor in ((receiver, 1.0), (-receiver, wave.ground)):
            bent = norm(along, height - start) + norm(behind, height - end)
            side = height * path.length - start * behind - end * along
            total += start_factor * end_factor * past_edge(wave, norm(path.length, end - start), bent, side)
    return min(total / (1 + wave.ground), 1.0)
