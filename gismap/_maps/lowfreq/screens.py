"""The loss behind walls and buildings: round both ends and over the top. Only the most effective object counts.

With E the energy that passes an object's two ends, and T the energy that would pass over its top if it had no ends,
both as shares of the unscreened sound:

    loss = -10 w lg(E + (1 - E) T)   dB

E is the paper's (eq. 31 to 33). The top, and the weight w from 0 to 1 by the object's size, are gismap's own. The loss
is never negative. It ranks the objects and serves the energy sum; `shadow` refines it for the coherent sum.
"""

from math import log10, sqrt
from typing import NamedTuple

import numpy as np

from gismap._jit import inner
from gismap._maps.lowfreq.reflections import Mirror
from gismap._maps.lowfreq.rings import LIT_LIMIT, Outlines, Ring
from gismap._maps.lowfreq.wave import (
    Path,
    Wave,
    between,
    chord_at,
    edge_factor,
    norm,
    over_top,
    past_edge,
    ramp,
    size_weight,
    zone_radius,
)

_MISSES = -1.0  # in place of the share of a face at which it crosses a leg
_NO_WEIGHT = -1.0  # in place of the loss by a ring that is too small to count
NOTED_WEIGHT = 1e-12  # at most, for an edge that takes nothing: it can still put a result in doubt
RIVAL_WEIGHT = 0.3  # from this weight of a third edge on, a path is not behind one screen alone. Our choice

# A place where a top crosses a path, or a corner comes close to it.
EDGE = np.dtype(
    [
        ("weight", "f8"),  # w; 0 for no edge
        ("length_weight", "f8"),  # its ring's
        ("along", "f8"),  # m from the source
        ("rise", "f8"),  # m above the chord
        ("sine", "f8"),  # of the angle between the face and the path
        ("past_ends", "f8"),  # E
        ("reflection", "f8"),  # the face's pressure factor
        ("obstacle", "i8"),
    ]
)


class Nearby(NamedTuple):
    """What may screen a path."""

    rings: np.ndarray  # their numbers
    edges: np.ndarray  # empty, or room for the three EDGE of most weight, in falling order


class Leg(NamedTuple):
    """A straight part of a path, from `start` to `end` along it. The origin x, y is the source, or its image."""

    x: float
    y: float
    east: float  # the unit direction
    north: float
    start: float
    end: float


@inner
def screen_loss(
    wave: Wave, path: Path, leg: Leg, outlines: Outlines, near: Nearby, mirror: Mirror, loss: float
) -> float:
    """The loss, dB, by the most effective of the rings listed in `near`, if that is more than `loss`.

    It also fills in `near.edges`, until the third has RIVAL_WEIGHT.

    A ring is passed over if its circle keeps so far to the side that N > LIT_LIMIT. At the distances a and b from the
    leg's ends and d to its side, N = d^2 / lambda (1 / a + 1 / b).
    """
    widest = sqrt(LIT_LIMIT * wave.wavelength * (leg.end - leg.start) / 4)  # d in the middle of the leg
    edges = near.edges
    for number in near.rings:
        ring = outlines.rings[number]
        along, left = _seen_from(leg, ring.x, ring.y)
        if abs(left) > ring.radius + widest:
            continue
        to_nearer_end = min(along + ring.radius - leg.start, leg.end - along + ring.radius)  # at the most
        if to_nearer_end <= 0 or max(abs(left) - ring.radius, 0.0) ** 2 > LIT_LIMIT * wave.wavelength * to_nearer_end:
            continue
        clear_of_the_ends = leg.start < along - ring.radius and along + ring.radius < leg.end
        if clear_of_the_ends:
            most = _most_loss(wave, path, ring, along, left)
            wants_edges = len(edges) > 0 and edges[-1].weight < RIVAL_WEIGHT
            if most == _NO_WEIGHT or (most <= loss and not wants_edges):
                continue
        corners = outlines.corners[ring.first_corner : ring.first_corner + ring.corner_count]
        loss = max(loss, _ring_loss(wave, path, leg, ring, corners, mirror, edges))
    return loss


@inner
def _ring_loss(
    wave: Wave, path: Path, leg: Leg, ring: Ring, corners: np.ndarray, mirror: Mirror, edges: np.ndarray
) -> float:
    """The greatest loss, dB, among the places where the ring crosses the leg and the corners that come close to it."""
    loss = 0.0
    past_ends = -1.0  # worked out with `width`, when first needed
    width = 0.0
    last_along, last_left = _seen_from(leg, corners[-1].x, corners[-1].y)
    for number in range(len(corners)):
        last, corner = corners[number - 1], corners[number]
        along, left = _seen_from(leg, corner.x, corner.y)
        for crosses in (True, False):  # the face that ends here, then the corner itself
            if crosses:
                share = _crossing(leg, last_along, last_left, along, left)
                weight = 1.0 if share >= 0 else 0.0
            else:
                share = 1.0
                weight = _lit_weight(wave, leg, corners, number, along, left)
            if ring.obstacle == mirror.obstacle and weight > 0:
                # The reflector screens its own reflection only with the parts that stand out in front of the face.
                x, y = between(last.x, corner.x, share), between(last.y, corner.y, share)
                weight *= ramp((x - mirror.x) * mirror.east + (y - mirror.y) * mirror.north, 0.0, wave.wavelength / 2)
            if weight <= 0:
                continue
            if past_ends < 0:
                past_ends, width = _round_the_ends(wave, path, leg, corners)
            place = between(last_along, along, share)
            height = between(last.height, corner.height, share)
            zone = zone_radius(wave, place, path.length)
            weight *= size_weight(wave, ring.length_weight, width, height, zone) * min(width / zone, 1.0)
            rise = between(last.ground, corner.ground, share) + height - chord_at(path, place)
            if weight > 0:
                past_top = over_top(wave, path, place, max(rise, 0.0)) ** 2
                passing = past_ends + (1 - past_ends) * past_top
                # An object that stands in a hollow fades out as its top sinks to the chord.
                weight *= ramp(rise, 0.0, wave.least_height)
                loss = max(loss, -10 * weight * log10(passing))
            if crosses:
                weight = max(weight, NOTED_WEIGHT * ramp(height, wave.least_height, wave.full_height))
            if len(edges) > 0 and weight > edges[-1].weight:
                edge = edges[_make_room(edges, weight)]
                edge.weight, edge.along, edge.rise = weight, place, rise
                edge.sine = abs(left - last_left) / norm(along - last_along, left - last_left)
                edge.past_ends, edge.length_weight, edge.obstacle = past_ends, ring.length_weight, ring.obstacle
                edge.reflection = between(last.reflection, corner.reflection, share)
        last_along, last_left = along, left
    return loss


@inner
def _make_room(edges: np.ndarray, weight: float) -> int:
    """Moves the edges of less weight down, dropping the last, and returns the row that is freed."""
    row = len(edges) - 1
    while row > 0 and edges[row - 1].weight < weight:
        edges[row] = edges[row - 1]
        row -= 1
    return row


@inner
def _seen_from(leg: Leg, x: float, y: float) -> tuple[float, float]:
    """The distance along the path, and to its left."""
    return (x - leg.x) * leg.east + (y - leg.y) * leg.north, (y - leg.y) * leg.east - (x - leg.x) * leg.north


@inner
def _crossing(leg: Leg, along: float, left: float, next_along: float, next_left: float) -> float:
    """The share of a face's length at which it crosses the leg, or _MISSES."""
    if (left > 0) == (next_left > 0):
        return _MISSES
    share = left / (left - next_left)
    return share if leg.start < between(along, next_along, share) < leg.end else _MISSES


@inner
def _round_the_ends(wave: Wave, path: Path, leg: Leg, corners: np.ndarray) -> tuple[float, float]:
    """The energy E that passes the two ends, and the ring's width across the path.

    On each side, the end is the corner with the longest detour. Along the ring, each crossing of the leg changes the
    side by which a detour would pass. So a wall that curls round the receiver keeps its right ends, and after an odd
    count of crossings there is no way round.
    """
    one_way = other_way = path.length
    leftmost, rightmost = -np.inf, np.inf
    on_other_side = False
    last_along, last_left = _seen_from(leg, corners[-1].x, corners[-1].y)
    for number in range(len(corners)):
        along, left = _seen_from(leg, corners[number].x, corners[number].y)
        on_other_side ^= _crossing(leg, last_along, last_left, along, left) >= 0
        way = norm(along, left) + norm(path.length - along, left)
        if on_other_side:
            other_way = max(other_way, way)
        else:
            one_way = max(one_way, way)
        leftmost = max(leftmost, left)
        rightmost = min(rightmost, left)
        last_along, last_left = along, left
    width = leftmost - rightmost
    if on_other_side:
        return 0.0, width
    rise = path.receiver_ground + path.receiver_height - path.source_ground - path.source_height
    straight = norm(path.length, rise)
    one_end = past_edge(wave, straight, norm(one_way, rise), 1.0)
    other_end = past_edge(wave, straight, norm(other_way, rise), 1.0)
    return min(one_end**2 + other_end**2, 1.0), width


@inner
def _lit_weight(wave: Wave, leg: Leg, corners: np.ndarray, number: int, along: float, left: float) -> float:
    """A(N) / A(0) on the lit side of the chart: the share of the loss at grazing that is left beside a corner.

    It takes the loss to 0 without a step as the path clears the object. A corner from which the outline comes nearer
    still to the path is not the silhouette. The sine of that approach is added to its N, which fades it out.
    """
    if not leg.start < along < leg.end:
        return 0.0
    fresnel_number = left**2 / wave.wavelength * (1 / (along - leg.start) + 1 / (leg.end - along))
    if fresnel_number >= LIT_LIMIT:
        return 0.0
    approach = 0.0
    for beside in (number - 1, (number + 1) % len(corners)):
        neighbour = corners[beside]
        its_along, its_left = _seen_from(leg, neighbour.x, neighbour.y)
        nearer = left - its_left if left > 0 else its_left - left
        nearer -= max(corners[number].height - neighbour.height, 0.0)  # a step down in the top is a silhouette too
        approach = max(approach, nearer / max(norm(its_along - along, its_left - left), 1e-9))
    return log10(edge_factor(wave, -sqrt(fresnel_number + approach))) / log10(edge_factor(wave, 0.0))


@inner
def _most_loss(wave: Wave, path: Path, ring: Ring, along: float, left: float) -> float:
    """A quick upper bound of `_ring_loss`, which in a town spares most calls of it.

    It takes the ring as its whole circle, at its greatest height, in the narrowest Fresnel zone that the circle meets.
    """
    to_nearer_end = min(along, path.length - along) - ring.radius
    zone = sqrt(wave.wavelength * to_nearer_end * (1 - to_nearer_end / path.length))
    width = 2 * ring.radius
    weight = size_weight(wave, ring.length_weight, width, ring.tallest, zone) * min(width / zone, 1.0)
    if weight <= 0:
        return _NO_WEIGHT
    if abs(left) > ring.radius:  # it cannot cross the path, so at the worst it takes as much as one grazed edge
        return -20 * weight * log10(edge_factor(wave, 0.0))
    end = _least_past_edge(wave, path, (abs(left) + ring.radius) / zone)
    past_ends = min(2 * end**2, 1.0)

    # The four paths of `over_top`. Each passes at +- `of_source` +- `of_receiver` above the chord.
    rise = max(ring.summit - min(chord_at(path, along - ring.radius), chord_at(path, along + ring.radius)), 0.0)
    of_source = path.source_height * (1 - along / path.length)
    of_receiver = path.receiver_height * along / path.length
    rise += (path.source_height + path.receiver_height) * ring.radius / path.length  # their fall within the circle
    reflection = wave.ground_reflection
    top = _least_past_edge(wave, path, (rise - of_source - of_receiver) / zone)
    top += reflection * _least_past_edge(wave, path, (rise + of_source - of_receiver) / zone)
    top += reflection * _least_past_edge(wave, path, (rise - of_source + of_receiver) / zone)
    top += reflection**2 * _least_past_edge(wave, path, (rise + of_source + of_receiver) / zone)
    return -10 * weight * log10(past_ends + (1 - past_ends) * min(top / (1 + reflection), 1.0) ** 2)


@inner
def _least_past_edge(wave: Wave, path: Path, root: float) -> float:
    """A lower bound of `past_edge`, from the root alone: the bent path is longer by root^2 lambda / 2."""
    root = max(root, 0.0)
    return edge_factor(wave, root) / (1 + root**2 * wave.wavelength / 2 / path.length)
