"""The ground under a path: its reflections, a hillside's among them, and its screening.

What lies below the chord is taken as two planes that meet at a knee, with the hollow's area and centroid. That is exact
for flat ground followed by a slope. What rises above the chord screens.
"""

from math import atan2, ceil, cos, floor, pi, sin, sqrt
from typing import NamedTuple

import numpy as np

from gismap._jit import inner
from gismap._maps.lowfreq.wave import Path, Wave, chord_at, fresnel_root, norm, over_top, ramp, zone_share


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

    x: float
    y: float
    turn_x: float
    turn_y: float
    end_x: float
    end_y: float


@inner
def _elevation(relief: Relief, x: float, y: float) -> float:
    rows, columns = relief.z.shape
    across = min(max((x - relief.x) / relief.cell, relief.first_column), relief.first_column + columns - 1)
    up = min(max((y - relief.y) / relief.cell, relief.first_row), relief.first_row + rows - 1)
    column = min(floor(across) - relief.first_column, columns - 2)
    row = min(floor(up) - relief.first_row, rows - 2)
    across, up = across - (column + relief.first_column), up - (row + relief.first_row)
    below = relief.z[row, column] * (1 - across) + relief.z[row, column + 1] * across
    above = relief.z[row + 1, column] * (1 - across) + relief.z[row + 1, column + 1] * across
    return below + (above - below) * up


@inner
def survey(wave: Wave, relief: Relief, route: Route, path: Path) -> tuple[float, float, float]:
    """The knee's distance along the path and its depth below the chord, and the pressure factor of the worst ridge."""
    if relief.z.size == 0:
        return 0.0, 0.0, 1.0
    first = max(norm(route.turn_x - route.x, route.turn_y - route.y), 1e-9)
    second = max(path.length - first, 1e-9)
    area, moment, passing = 0.0, 0.0, 1.0
    for sample in range(1, ceil(path.length / relief.cell)):
        along = sample * relief.cell
        out, back = min(along / first, 1.0), max(along - first, 0.0) / second
        x = route.x + out * (route.turn_x - route.x) + back * (route.end_x - route.turn_x)
        y = route.y + out * (route.turn_y - route.y) + back * (route.end_y - route.turn_y)
        rise = _elevation(relief, x, y) - chord_at(path, along)
        if rise < 0:
            ahead = min(relief.cell, path.length - along)
            strip = -rise * (relief.cell + ahead) / 2
            area += strip
            moment += strip * (along + (ahead - relief.cell) / 3)
        elif rise > wave.low:
            passing = min(passing, 1 - ramp(rise, wave.low, wave.high) * (1 - over_top(wave, path, along, rise)))
    if area <= 0:
        return 0.0, 0.0, passing
    depth = 2 * area / path.length
    depth *= ramp(depth, wave.low, wave.high)
    # A plane much shorter than the height above it, or than the wave, is no mirror: the knee keeps clear of the ends.
    before, behind = depth + wave.length / 4 + path.source_height, depth + wave.length / 4 + path.receiver_height
    room = min(path.length / (before + behind), 1.0)
    knee = min(max(3 * moment / area - path.length, room * before), path.length - room * behind)
    return knee, depth, passing


@inner
def straight_length(path: Path) -> float:
    return norm(path.length, path.receiver_ground + path.receiver_height - path.source_ground - path.source_height)


@inner
def ground_factor(wave: Wave, path: Path, knee: float, depth: float) -> tuple[complex, float]:
    """The pressure and the energy of the sound with its ground reflections, against the straight path alone."""
    straight, number = straight_length(path), 2 * pi / wave.length
    if depth <= 0:
        level = path.length**2 / (path.length**2 + (path.receiver_ground - path.source_ground) ** 2)
        mirrored = sqrt(straight**2 + 4 * path.source_height * path.receiver_height * level)
        ratio = wave.ground * straight / mirrored if mirrored > 0 else wave.ground
        lag = number * (mirrored - straight) + wave.ground_phase
        return complex(1 + ratio * cos(lag), ratio * sin(lag)), 1 + ratio**2
    bottom, behind = chord_at(path, knee) - depth, path.length - knee
    near_rise, far_rise = path.source_ground - bottom, path.receiver_ground - bottom
    near_slope, far_slope = atan2(near_rise, knee), atan2(far_rise, behind)
    near, far = norm(knee, near_rise + path.source_height), norm(behind, far_rise + path.receiver_height)
    source_angle = atan2(near_rise + path.source_height, knee) - near_slope
    receiver_angle = atan2(far_rise + path.receiver_height, behind) - far_slope
    pressure, energy, direct_share = 1 + 0j, 1.0, 0.0
    for image in range(4):  # none, in the near plane, in the far plane, in both
        in_near, in_far = image & 1, image >> 1
        angle = near_slope + far_slope + (1 - 2 * in_near) * source_angle + (1 - 2 * in_far) * receiver_angle
        mirrored = sqrt(max(near**2 + far**2 + 2 * near * far * cos(angle), 1e-12))
        share = zone_share(fresnel_root(wave, near + far - mirrored, angle))
        if image == 0:
            direct_share = share
            continue
        if image == 3:  # as the ground straightens, this path merges with the direct one
            share = max(share + direct_share - 1, 0.0)
        ratio = wave.ground * (wave.ground if image == 3 else 1.0) * straight / mirrored
        lag = number * (mirrored - straight) + (in_near + in_far) * wave.ground_phase
        pressure += share * ratio * complex(cos(lag), sin(lag))
        energy += share * ratio**2
    return pressure, energy
