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
RADIUS, WEIGHT, BOTTOM, TALLEST, REACH, SLACK = range(2, 8)  # columns of `Outlines.rings`, after the centre's X and Y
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
        inward = max(inward, nearer / max(norm(other_along - along, other_left - left), 1e-9))
    return log10(chart_at(wave, -sqrt(number + inward))) / log10(chart_at(wave, 0.0))


@inner
def _ring_loss(wave: Wave, path: Path, leg: Leg, corners: np.ndarray, mirror: Mirror, own: bool) -> float:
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
            weight *= size_weight(wave, width, height, radius) * min(width / radius, 1.0)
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
def screen_loss(wave: Wave, path: Path, leg: Leg, outlines: Outlines, near: np.ndarray, mirror: Mirror) -> float:
    """The loss, dB, by the most effective of the rings listed in `near`."""
    loss, span = 0.0, leg.end - leg.start
    for ring in near:
        along, left = _seen_from(leg, outlines.rings[ring, X], outlines.rings[ring, Y])
        radius = outlines.rings[ring, RADIUS]
        room = min(along + radius - leg.start, leg.end - along + radius, span / 4)
        if room <= 0 or max(abs(left) - radius, 0.0) ** 2 > LIT_LIMIT * wave.length * room:
            continue
        corners = outlines.corners[outlines.starts[ring] : outlines.starts[ring + 1]]
        own = outlines.family[ring] == mirror.family
        loss = max(loss, outlines.rings[ring, WEIGHT] * _ring_loss(wave, path, leg, corners, mirror, own))
    return loss
