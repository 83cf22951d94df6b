"""The loss behind walls and buildings: round both ends and over the top."""

from math import log10, sqrt
from typing import NamedTuple

import numpy as np

from gismap._jit import inner
from gismap._maps.lowfreq.wave import (
    Path,
    Wave,
    chart_at,
    chord_at,
    norm,
    over_top,
    past_edge,
    ramp,
    size_weight,
    zone_radius,
)

X, Y, FOOT, HEIGHT, REFLECTION = range(5)  # columns of `Outlines.corners`
# Columns of `Outlines.rings`, after the X and Y of the centre.
RADIUS = 2
WEIGHT = 3  # by its length against the wavelength
BOTTOM = 4  # the height up to which a lower tier's ring reflects in its place
TALLEST, SUMMIT = 5, 6  # the greatest height, and the greatest elevation
REACH, SLACK = 7, 8  # it counts only while a b / (a + b) <= reach, a and b being its distances to the ends less slack
LIT_LIMIT = 0.36  # N on the lit side beyond which an edge takes nothing


class Outlines(NamedTuple):
    """Closed rings with the solid on their left. A thin wall is a ring that runs there and back."""

    corners: np.ndarray
    starts: np.ndarray  # each ring's first corner, and the count of corners at the end
    rings: np.ndarray
    family: np.ndarray  # the same for the rings of one object


class Leg(NamedTuple):
    """A straight part of a path, from `start` to `end` along it. The origin is the source, or its image."""

    x: float
    y: float
    east: float  # the unit direction
    north: float
    start: float
    end: float


class Mirror(NamedTuple):
    """The face that reflects a path. Its own object screens only with the parts that stand out in front of it."""

    family: int  # -1 for direct sound
    x: float
    y: float
    east: float  # the unit normal
    north: float


@inner
def _seen_from(leg: Leg, x: float, y: float) -> tuple[float, float]:
    """The distance along the path, and to its left."""
    return (x - leg.x) * leg.east + (y - leg.y) * leg.north, (y - leg.y) * leg.east - (x - leg.x) * leg.north


@inner
def _crossing(leg: Leg, along: float, left: float, next_along: float, next_left: float) -> float:
    """The share of an edge's length at which it crosses the leg, or -1."""
    if (left > 0) == (next_left > 0):
        return -1.0
    share = left / (left - next_left)
    return share if leg.start < along + share * (next_along - along) < leg.end else -1.0


@inner
def _round_the_ends(wave: Wave, path: Path, leg: Leg, corners: np.ndarray) -> tuple[float, float]:
    """The energy that passes the two ends, and the ring's width across the path.

    Along the ring, each crossing of the leg changes the side by which a detour would pass. So a wall that curls round
    the receiver keeps its right ends, and after an odd count of crossings there is no way round.
    """
    one_way, other_way, leftmost, rightmost, flipped = path.length, path.length, -np.inf, np.inf, False
    last_along, last_left = _seen_from(leg, corners[-1, X], corners[-1, Y])
    for corner in range(len(corners)):
        along, left = _seen_from(leg, corners[corner, X], corners[corner, Y])
        flipped ^= _crossing(leg, last_along, last_left, along, left) >= 0
        way = norm(along, left) + norm(path.length - along, left)
        if flipped:
            other_way = max(other_way, way)
        else:
            one_way = max(one_way, way)
        leftmost, rightmost, last_along, last_left = max(leftmost, left), min(rightmost, left), along, left
    if flipped:
        return 0.0, leftmost - rightmost
    rise = path.receiver_ground + path.receiver_height - path.source_ground - path.source_height
    straight = norm(path.length, rise)
    one, other = (
        past_edge(wave, straight, norm(one_way, rise), 1.0),
        past_edge(wave, straight, norm(other_way, rise), 1.0),
    )
    return min(one**2 + other**2, 1.0), leftmost - rightmost


@inner
def _lit_weight(wave: Wave, leg: Leg, corners: np.ndarray, corner: int, along: float, left: float) -> float:
    """The share of the loss at grazing that is left when the path clears a corner: the lit side of the chart."""
    if not leg.start < along < leg.end:
        return 0.0
    number = left**2 / wave.length * (1 / (along - leg.start) + 1 / (leg.end - along))
    if number >= LIT_LIMIT:
        return 0.0
    inward = 0.0  # a corner from which the outline comes nearer still to the path is not its silhouette
    for neighbour in (corner - 1, (corner + 1) % len(corners)):
        other_along, other_left = _seen_from(leg, corners[neighbour, X], corners[neighbour, Y])
        nearer = left - other_left if left > 0 else other_left - left
        nearer -= max(corners[corner, HEIGHT] - corners[neighbour, HEIGHT], 0.0)  # unless the top steps down there
        inward = max(inward, nearer / max(norm(other_along - along, other_left - left), 1e-9))
    return log10(chart_at(wave, -sqrt(number + inward))) / log10(chart_at(wave, 0.0))


@inner
def _ring_loss(
    wave: Wave, path: Path, leg: Leg, corners: np.ndarray, by_length: float, mirror: Mirror, own: bool
) -> float:
    """The greatest loss, dB, among the places where the ring crosses the leg and the corners that come close to it."""
    loss, ends, width = 0.0, -1.0, 0.0
    last_along, last_left = _seen_from(leg, corners[-1, X], corners[-1, Y])
    for corner in range(len(corners)):
        along, left = _seen_from(leg, corners[corner, X], corners[corner, Y])
        for crosses in (True, False):
            if crosses:
                share = _crossing(leg, last_along, last_left, along, left)
                weight = 1.0 if share >= 0 else 0.0
            else:
                share, weight = 1.0, _lit_weight(wave, leg, corners, corner, along, left)
            if own and weight > 0:
                x, y = between(corners, corner, X, share), between(corners, corner, Y, share)
                weight *= ramp((x - mirror.x) * mirror.east + (y - mirror.y) * mirror.north, 0.0, wave.length / 2)
            if weight <= 0:
                continue
            if ends < 0:
                ends, width = _round_the_ends(wave, path, leg, corners)
            place, height = last_along + share * (along - last_along), between(corners, corner, HEIGHT, share)
            radius = zone_radius(wave, place, path.length)
            weight *= size_weight(wave, by_length, width, height, radius) * min(width / radius, 1.0)
            if weight > 0:
                rise = between(corners, corner, FOOT, share) + height - chord_at(path, place)
                top = over_top(wave, path, place, max(rise, 0.0)) ** 2
                loss = max(loss, -10 * weight * ramp(rise, 0.0, wave.low) * log10(ends + (1 - ends) * top))
        last_along, last_left = along, left
    return loss


@inner
def between(corners: np.ndarray, corner: int, column: int, share: float) -> float:
    """A value on the edge that ends at `corner`."""
    return corners[corner - 1, column] + share * (corners[corner, column] - corners[corner - 1, column])


@inner
def _most_loss(wave: Wave, path: Path, ring: np.ndarray, along: float, left: float) -> float:
    """A quick upper bound of `_ring_loss`, which in a town spares most calls of it."""
    nearest = min(along, path.length - along) - ring[RADIUS]
    zone = sqrt(wave.length * nearest * (1 - nearest / path.length))
    weight = size_weight(wave, ring[WEIGHT], 2 * ring[RADIUS], ring[TALLEST], zone) * min(2 * ring[RADIUS] / zone, 1.0)
    if weight <= 0:
        return 0.0
    if abs(left) > ring[RADIUS]:  # it cannot cross the path, so at the worst it takes as much as one grazed edge
        return -20 * weight * log10(chart_at(wave, 0.0))
    end = _least_past(wave, path, (abs(left) + ring[RADIUS]) / zone)
    ends = min(2 * end**2, 1.0)
    rise = max(ring[SUMMIT] - min(chord_at(path, along - ring[RADIUS]), chord_at(path, along + ring[RADIUS])), 0.0)
    source, receiver = path.source_height * (1 - along / path.length), path.receiver_height * along / path.length
    rise += (path.source_height + path.receiver_height) * ring[RADIUS] / path.length
    top = _least_past(wave, path, (rise - source - receiver) / zone)
    top += wave.ground * _least_past(wave, path, (rise + source - receiver) / zone)
    top += wave.ground * _least_past(wave, path, (rise - source + receiver) / zone)
    top += wave.ground**2 * _least_past(wave, path, (rise + source + receiver) / zone)
    return -10 * weight * log10(ends + (1 - ends) * min(top / (1 + wave.ground), 1.0) ** 2)


@inner
def _least_past(wave: Wave, path: Path, root: float) -> float:
    root = max(root, 0.0)
    return chart_at(wave, root) / (1 + root**2 * wave.length / 2 / path.length)


@inner
def screen_loss(
    wave: Wave, path: Path, leg: Leg, outlines: Outlines, near: np.ndarray, mirror: Mirror, loss: float
) -> float:
    """The loss, dB, by the most effective of the rings listed in `near`, if that is more than `loss`."""
    span, rings = leg.end - leg.start, outlines.rings
    widest = sqrt(LIT_LIMIT * wave.length * span / 4)
    for ring in near:
        along, left = _seen_from(leg, rings[ring, X], rings[ring, Y])
        radius = rings[ring, RADIUS]
        if abs(left) > radius + widest:
            continue
        room = min(along + radius - leg.start, leg.end - along + radius)
        if room <= 0 or max(abs(left) - radius, 0.0) ** 2 > LIT_LIMIT * wave.length * room:
            continue
        clear_of_the_ends = leg.start < along - radius and along + radius < leg.end
        if clear_of_the_ends and _most_loss(wave, path, rings[ring], along, left) <= loss:
            continue
        corners = outlines.corners[outlines.starts[ring] : outlines.starts[ring + 1]]
        own = outlines.family[ring] == mirror.family
        loss = max(loss, _ring_loss(wave, path, leg, corners, rings[ring, WEIGHT], mirror, own))
    return loss
