"""One tone's constants, and the Fresnel-zone arithmetic that the ground, the screens and the reflectors share.

Lengths are in metres. A *pressure factor* is a ratio of sound pressures: 20 lg of it is in dB. A path that is longer
than the straight line by the detour delta has the Fresnel number N = 2 delta / lambda. Its *root*, sqrt(N) with a sign,
is the distance from the straight line in radii of the first Fresnel zone.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from gismap._jit import inner

CHART_ROOTS = np.linspace(-1, 1, 2001)  # where `Wave.edge_chart` is tabulated
# With this radius, in first Fresnel zones, a small reflector has the strength that Kirchhoff's integral gives it.
_ACTIVE_ZONE = 0.75


class Wave(NamedTuple):
    """What depends on a tone's frequency, with the constants of the method."""

    wavelength: float
    ground_reflection: float  # the pressure factor R = 1 - alpha
    ground_phase: float  # the lag of that reflection, radians
    least_height: float  # a lower object, ridge or hollow does nothing
    full_height: float  # a higher one counts in full
    least_zone_share: float  # the same two bounds for the share of the Fresnel zone that an object covers
    full_zone_share: float
    edge_chart: np.ndarray  # Maekawa's chart: an edge's pressure factor at each of CHART_ROOTS


class Place(NamedTuple):
    """A source or a receiver."""

    x: float
    y: float
    ground: float  # elevation
    height: float  # above the ground


class Path(NamedTuple):
    """A path unfolded into one vertical plane. Its *chord* joins the ground at its two ends."""

    length: float  # in plan
    source_ground: float
    source_height: float
    receiver_ground: float
    receiver_height: float


@inner
def path_between(source: Place, receiver: Place, length: float) -> Path:
    return Path(length, source.ground, source.height, receiver.ground, receiver.height)


@inner
def chord_at(path: Path, along: float) -> float:
    """The chord's elevation."""
    return path.source_ground + (path.receiver_ground - path.source_ground) * along / path.length


@inner
def straight_length(path: Path) -> float:
    """From the source to the receiver, in three dimensions."""
    return norm(path.length, path.receiver_ground + path.receiver_height - path.source_ground - path.source_height)


@inner
def norm(x: float, y: float) -> float:
    return sqrt(x * x + y * y)  # hypot is several times slower


@inner
def between(start: float, end: float, share: float) -> float:
    return start + share * (end - start)


@inner
def ramp(value: float, start: float, end: float) -> float:
    """From 0 at `start` to 1 at `end`, without a kink. It stands wherever a threshold would draw a step on the map."""
    share = min(max((value - start) / (end - start), 0.0), 1.0)
    return share * share * (3 - 2 * share)


@inner
def fresnel_root(wave: Wave, detour: float, side: float) -> float:
    """sqrt(N) = sqrt(2 detour / lambda), with the sign of `side`."""
    root = sqrt(2 * max(detour, 0.0) / wave.wavelength)
    return root if side >= 0 else -root


@inner
def zone_share(root: float) -> float:
    """The share of the Fresnel zone that lies before a border at `root`: a half if the border is on the ray."""
    return ramp(root, -_ACTIVE_ZONE, _ACTIVE_ZONE)


@inner
def zone_radius(wave: Wave, along: float, length: float) -> float:
    """The first Fresnel zone's radius at `along` on a path of the length L: the ellipsoid with a detour of lambda / 2.

        r^2 = (a^2 - L^2 / 4) (1 - ((along - L / 2) / a)^2),   a = L / 2 + lambda / 4

    Unlike the usual sqrt(lambda d1 d2 / L), it is not 0 at the ends.
    """
    semi_major = length / 2 + wave.wavelength / 4
    return sqrt((semi_major**2 - length**2 / 4) * (1 - ((along - length / 2) / semi_major) ** 2))


@inner
def size_weight(wave: Wave, length_weight: float, width: float, height: float, zone: float) -> float:
    """How far an object counts, from 0 to 1, in a Fresnel zone of the radius `zone`. The rule is gismap's own.

    It is the product of three ramps: of the object's length against the wavelength (`length_weight`), of its height
    against the wavelength, and of the share of the zone that it covers.
    """
    weight = length_weight * ramp(height, wave.least_height, wave.full_height)
    covered = weight * min(width / zone, 1.0) * min(height / zone, 1.0)
    return weight * ramp(covered, wave.least_zone_share, wave.full_zone_share)


@inner
def edge_factor(wave: Wave, root: float) -> float:
    """10^(-A(N) / 20), from Maekawa's chart. `root` is positive in the shadow.

    From N = 1 on, the loss is A = 10 lg N + 13 dB (eq. 32), so the pressure falls as 1 / root.
    """
    chart = wave.edge_chart
    last = len(chart) - 1
    if root >= 1:
        return chart[last] / root
    place = max(root + 1, 0.0) * last / 2
    index = min(int(place), last - 1)
    return chart[index] + (place - index) * (chart[index + 1] - chart[index])


@inner
def past_edge(wave: Wave, straight: float, bent: float, side: float) -> float:
    """The pressure factor of the path past an edge, against the straight path (eq. 31 to 33).

    In the shadow, where `side` is positive, the sound also spreads over the longer, bent path:

        10^(-A(N) / 20) straight / bent,   N = 2 (bent - straight) / lambda
    """
    factor = edge_factor(wave, fresnel_root(wave, bent - straight, side))
    return factor * straight / bent if side > 0 else factor


@inner
def over_top(wave: Wave, path: Path, along: float, height: float) -> float:
    """The pressure factor, at most 1, of a long edge at `height` above the chord.

    The ground reflects before and behind the edge, which makes four paths: from the source S or its image S', to the
    receiver P or its image P'. With F from `past_edge`, and against the two paths without the edge:

        (F(S, P) + R F(S, P') + R F(S', P) + R^2 F(S', P')) / (1 + R)

    They are added in phase, which is the cautious case. So the dips of a shadow's own pattern are left out.
    """
    behind = path.length - along
    total = 0.0
    for source, source_factor in ((path.source_height, 1.0), (-path.source_height, wave.ground_reflection)):
        for receiver, receiver_factor in ((path.receiver_height, 1.0), (-path.receiver_height, wave.ground_reflection)):
            straight = norm(path.length, receiver - source)
            bent = norm(along, height - source) + norm(behind, height - receiver)
            side = height * path.length - source * behind - receiver * along
            total += source_factor * receiver_factor * past_edge(wave, straight, bent, side)
    return min(total / (1 + wave.ground_reflection), 1.0)
