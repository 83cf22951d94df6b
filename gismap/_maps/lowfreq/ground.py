"""The ground under a path: its reflections, a hillside's among them, and its screening.

What lies below the chord is taken as two planes that meet at a knee, with the hollow's area and centroid. That is exact
for flat ground followed by a slope. What rises above the chord screens.
"""

from math import atan2, ceil, cos, floor, pi, sin, sqrt
from typing import NamedTuple

import numpy as np

from gismap._jit import inlined, inner
from gismap._maps.lowfreq.diffraction import Spot
from gismap._maps.lowfreq.wave import (
    Path,
    Wave,
    chord_at,
    fresnel_root,
    norm,
    over_top,
    ramp,
    straight_length,
    zone_share,
)


class Relief(NamedTuple):
    """A window of a raster of elevations, without cells if the ground is flat. Beyond it, its rim goes on."""

    x: float  # of the whole raster's first node
    y: float
    cell: float
    first_column: int
    first_row: int
    z: np.ndarray


class Route(NamedTuple):
    """A path in plan: from the source by way of a turning point, which for direct sound is the receiver."""

    source_x: float
    source_y: float
    turn_x: float
    turn_y: float
    receiver_x: float
    receiver_y: float


class Landform(NamedTuple):
    """The terrain along a path."""

    knee: float  # where the two planes meet, m from the source
    depth: float  # of the knee below the chord, m; 0 for one plane
    screening: float  # the pressure factor of the worst ridge
    highest: float  # m above the chord
    uneven: float  # m: the farthest from the chord, above or below
    crest: Spot  # of the triangle that stands for what rises above the chord


class GroundGain(NamedTuple):
    """The sound with its ground reflections, against the straight path alone."""

    pressure: complex  # for the coherent sum
    energy: float


@inner
def _elevation(relief: Relief, x: float, y: float) -> float:
    """Bilinear. Positions count from the whole raster's first node, so that the window changes no digit."""
    rows, columns = relief.z.shape
    across = min(max((x - relief.x) / relief.cell, relief.first_column), relief.first_column + columns - 1)
    up = min(max((y - relief.y) / relief.cell, relief.first_row), relief.first_row + rows - 1)
    column = min(floor(across) - relief.first_column, columns - 2)
    row = min(floor(up) - relief.first_row, rows - 2)
    across -= column + relief.first_column
    up -= row + relief.first_row
    south = relief.z[row, column] * (1 - across) + relief.z[row, column + 1] * across
    north = relief.z[row + 1, column] * (1 - across) + relief.z[row + 1, column + 1] * across
    return south + (north - south) * up


@inlined
def _rise_at(relief: Relief, route: Route, first_leg: float, path: Path, along: float) -> float:
    """The ground's height above the chord."""
    of_first = min(along / first_leg, 1.0)
    of_second = max(along - first_leg, 0.0) / max(path.length - first_leg, 1e-9)
    x = route.source_x + of_first * (route.turn_x - route.source_x) + of_second * (route.receiver_x - route.turn_x)
    y = route.source_y + of_first * (route.turn_y - route.source_y) + of_second * (route.receiver_y - route.turn_y)
    return _elevation(relief, x, y) - chord_at(path, along)


@inner
def survey(wave: Wave, relief: Relief, route: Route, path: Path) -> Landform:
    """Walks the route in steps of one cell.

    Under a chord of the length L, the hollow has an area A and a first moment M about the source. The triangle with the
    same two has its lowest corner at

        knee = 3 M / A - L,   depth = 2 A / L

    What rises above the chord has such a triangle too. Each sample there is tried as a long edge, and the one that lets
    least pass is kept.
    """
    if relief.z.size == 0:
        return Landform(0.0, 0.0, 1.0, 0.0, 0.0, Spot(0.0, 0.0))
    first_leg = max(norm(route.turn_x - route.source_x, route.turn_y - route.source_y), 1e-9)
    area = moment = hill_area = hill_moment = highest = lowest = 0.0
    screening = 1.0
    for sample in range(1, ceil(path.length / relief.cell)):
        along = sample * relief.cell
        rise = _rise_at(relief, route, first_leg, path, along)
        ahead = min(relief.cell, path.length - along)
        triangle = abs(rise) * (relief.cell + ahead) / 2  # a sample stands for one that reaches to its two neighbours
        centroid = along + (ahead - relief.cell) / 3
        if rise < 0:
            area += triangle
            moment += triangle * centroid
            lowest = min(lowest, rise)
            continue
        hill_area += triangle
        hill_moment += triangle * centroid
        highest = max(highest, rise)
        if rise > wave.least_height:
            weight = ramp(rise, wave.least_height, wave.full_height)
            screening = min(screening, 1 - weight * (1 - over_top(wave, path, along, rise)))
    uneven = max(highest, -lowest)
    crest = Spot(3 * hill_moment / max(hill_area, 1e-9) - path.length, 2 * hill_area / path.length)
    if area <= 0:
        return Landform(0.0, 0.0, screening, highest, uneven, crest)
    depth = 2 * area / path.length
    depth *= ramp(depth, wave.least_height, wave.full_height)
    # A plane much shorter than the height above it, or than the wave, is no mirror: the knee keeps clear of the ends.
    from_source = depth + wave.wavelength / 4 + path.source_height
    from_receiver = depth + wave.wavelength / 4 + path.receiver_height
    room = min(path.length / (from_source + from_receiver), 1.0)
    knee = min(max(3 * moment / area - path.length, room * from_source), path.length - room * from_receiver)
    return Landform(knee, depth, screening, highest, uneven, crest)


@inner
def off_crest(wave: Wave, relief: Relief, route: Route, path: Path, crest: Spot) -> float:
    """How far the ground under a straight route departs from the crest's two planes, m, up to `wave.full_height`."""
    if crest.z <= wave.least_height:
        return wave.full_height
    # A crest near an end, or beyond it, is no wedge.
    farthest = max(wave.full_height - min(crest.x, path.length - crest.x), 0.0)
    for sample in range(1, ceil(path.length / relief.cell)):
        if farthest >= wave.full_height:
            break
        along = sample * relief.cell
        planes = crest.z * min(along / crest.x, (path.length - along) / (path.length - crest.x))
        farthest = max(farthest, abs(_rise_at(relief, route, path.length, path, along) - planes))
    return min(farthest, wave.full_height)


@inner
def over_one_plane(wave: Wave, path: Path) -> GroundGain:
    """Eq. 6, for the plane of the chord.

        pressure = 1 + m exp(i (k (r1 - r0) + phi)),   energy = 1 + m^2,   m = R r0 / r1

    r0 is the straight path and r1 that from the image source, k the wavenumber, and R and phi the ground's reflection
    factor and phase. On a slope s, r1^2 = r0^2 + 4 hs hr cos^2 s.
    """
    straight = straight_length(path)
    wavenumber = 2 * pi / wave.wavelength
    cos_squared = path.length**2 / (path.length**2 + (path.receiver_ground - path.source_ground) ** 2)
    mirrored = sqrt(straight**2 + 4 * path.source_height * path.receiver_height * cos_squared)
    ratio = wave.ground_reflection * straight / mirrored if mirrored > 0 else wave.ground_reflection
    lag = wavenumber * (mirrored - straight) + wave.ground_phase
    return GroundGain(complex(1 + ratio * cos(lag), ratio * sin(lag)), 1 + ratio**2)


@inner
def over_two_planes(wave: Wave, path: Path, knee: float, depth: float) -> GroundGain:
    """As `over_one_plane`, with three reflected paths: in the source's plane, in the receiver's, and in both.

    With a and b the distances from the knee to the source and the receiver, a path has the length

        r1^2 = a^2 + b^2 + 2 a b cos(bend)

    The bend is the angle by which a ray over the knee would turn. A reflection mirrors its end in the plane, which
    changes the sign of that end's angle above the plane. As the bend passes 0, the point of reflection passes the knee
    and leaves its plane, so each path is weighted by the share of its Fresnel zone that lies on the right side.
    """
    straight = straight_length(path)
    wavenumber = 2 * pi / wave.wavelength
    knee_elevation = chord_at(path, knee) - depth
    behind = path.length - knee
    source_rise = path.source_ground - knee_elevation
    receiver_rise = path.receiver_ground - knee_elevation
    source_slope = atan2(source_rise, knee)
    receiver_slope = atan2(receiver_rise, behind)
    to_source = norm(knee, source_rise + path.source_height)
    to_receiver = norm(behind, receiver_rise + path.receiver_height)
    source_angle = atan2(source_rise + path.source_height, knee) - source_slope
    receiver_angle = atan2(receiver_rise + path.receiver_height, behind) - receiver_slope

    pressure = 1 + 0j
    energy = 1.0
    direct_share = 0.0
    for at_source, at_receiver in ((0, 0), (1, 0), (0, 1), (1, 1)):  # the reflections in each plane
        reflections = at_source + at_receiver
        bend = source_slope + receiver_slope + (1 - 2 * at_source) * source_angle
        bend += (1 - 2 * at_receiver) * receiver_angle
        mirrored = sqrt(max(to_source**2 + to_receiver**2 + 2 * to_source * to_receiver * cos(bend), 1e-12))
        share = zone_share(fresnel_root(wave, to_source + to_receiver - mirrored, bend))
        if reflections == 0:
            direct_share = share
            continue
        if reflections == 2:  # as the ground straightens, this path merges with the direct one
            share = max(share + direct_share - 1, 0.0)
        ratio = wave.ground_reflection * (wave.ground_reflection if reflections == 2 else 1.0) * straight / mirrored
        lag = wavenumber * (mirrored - straight) + reflections * wave.ground_phase
        pressure += share * ratio * complex(cos(lag), sin(lag))
        energy += share * ratio**2
    return GroundGain(pressure, energy)
