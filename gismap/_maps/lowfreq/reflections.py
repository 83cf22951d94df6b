"""The reflection from one face of a wall or building: an image source, weighted by the face's size.

The weight is the share of the Fresnel zone that the face covers, across times upwards. Shares add up, so a wall drawn
in pieces reflects as the whole does, and a reflection fades out beyond a wall's end instead of stopping.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from gismap._jit import inner
from gismap._maps.lowfreq.rings import Corner, Ring
from gismap._maps.lowfreq.wave import (
    Path,
    Place,
    Wave,
    between,
    chord_at,
    fresnel_root,
    norm,
    path_between,
    ramp,
    size_weight,
    zone_radius,
    zone_share,
)

NO_OBSTACLE = -1
_SAME_FACE = 0.6  # m: closing the gaps and simplifying can move an outline by about this much
_STAND_OFF = 0.01  # m: a path turns this far in front of a face, so that it never crosses it


class Reflection(NamedTuple):
    share: float  # of a full reflection
    turn: float  # where the path turns, from 0 to 1 along the face
    length: float  # in plan, from the image source to the receiver


class Mirror(NamedTuple):
    """Where a path turns. Direct sound has one at the receiver, with NO_OBSTACLE."""

    obstacle: int
    x: float
    y: float
    east: float  # the face's unit normal
    north: float


@inner
def reflection_at(wave: Wave, ring: Ring, corners: np.ndarray, face: int, source: Place, receiver: Place) -> Reflection:
    """Across, the face covers the zone between the Fresnel roots of the paths by way of its two ends.

    If the specular point lies beyond an end, the path turns at that end. Its length stays that from the image source.
    """
    nothing = Reflection(0.0, 0.0, 0.0)
    start, end = corners[face - 1], corners[face]
    east, north = end.x - start.x, end.y - start.y
    # In the face's frame: `_off` is the distance in front of it, and `_at` the distance along it.
    source_off = (source.x - start.x) * north - (source.y - start.y) * east
    receiver_off = (receiver.x - start.x) * north - (receiver.y - start.y) * east
    if source_off <= 0 or receiver_off <= 0:
        return nothing
    width = norm(east, north)
    source_off /= width
    receiver_off /= width
    source_at = ((source.x - start.x) * east + (source.y - start.y) * north) / width
    receiver_at = ((receiver.x - start.x) * east + (receiver.y - start.y) * north) / width
    specular_at = source_at + (receiver_at - source_at) * source_off / (source_off + receiver_off)
    from_image = norm(receiver_at - source_at, source_off + receiver_off)

    share = 0.0
    for end_at, sign in ((0.0, -1.0), (width, 1.0)):
        bent = norm(end_at - source_at, source_off) + norm(end_at - receiver_at, receiver_off)
        share += sign * zone_share(fresnel_root(wave, bent - from_image, end_at - specular_at))
    if share <= 0:
        return nothing

    turn_at = min(max(specular_at, 0.0), width)
    first_leg = norm(turn_at - source_at, source_off)
    second_leg = norm(turn_at - receiver_at, receiver_off)
    path = path_between(source, receiver, first_leg + second_leg)
    turn = turn_at / width
    ground = between(start.ground, end.ground, turn)
    upwards = _height_share(wave, path, first_leg, ground, between(start.height, end.height, turn), ring)
    if ring.bottom > 0:
        upwards = max(upwards - _height_share(wave, path, first_leg, ground, ring.bottom, ring), 0.0)
    share *= upwards
    if share > 0:
        share *= _in_front(wave, corners, source, source_off) * _in_front(wave, corners, receiver, receiver_off)
    return Reflection(share, turn, from_image)


@inner
def _height_share(wave: Wave, path: Path, along: float, ground: float, height: float, ring: Ring) -> float:
    """The share of the zone that a face covers upwards, times its `size_weight`.

    With its image in the ground, the face reaches from -`height` to `height`. The share is the mean for the straight
    ray and the ray that the ground reflects, weighted by their pressures 1 and R.
    """
    zone = zone_radius(wave, along, path.length)
    chord = chord_at(path, along) - ground
    of_source = path.source_height * (1 - along / path.length)
    of_receiver = path.receiver_height * along / path.length
    straight_ray = chord + of_source + of_receiver
    ground_ray = chord + abs(of_source - of_receiver)
    total = 0.0
    for ray, pressure in ((straight_ray, 1.0), (ground_ray, wave.ground_reflection)):
        total += pressure * (zone_share((height - ray) / zone) - zone_share((-height - ray) / zone))
    return total / (1 + wave.ground_reflection) * size_weight(wave, ring.length_weight, 2 * ring.radius, height, zone)


@inner
def _in_front(wave: Wave, corners: np.ndarray, place: Place, offset: float) -> float:
    """Beyond an object's end, its reflection dies away as a place nears the plane of the face, `offset` from it.

    At the distance d from the object, this begins at an offset of min(d, sqrt(lambda d)) / 2: our choice. Before the
    face itself the offset is d, and the weight 1.
    """
    distance = np.inf
    for face in range(len(corners)):
        start, end = corners[face - 1], corners[face]
        east, north = end.x - start.x, end.y - start.y
        x, y = place.x - start.x, place.y - start.y
        share = min(max((x * east + y * north) / (east**2 + north**2), 0.0), 1.0)
        distance = min(distance, norm(x - share * east, y - share * north))
    return ramp(offset, 0.0, max(min(distance, sqrt(wave.wavelength * distance)) / 2, 1e-9))


@inner
def is_own_facade(ring: Ring, start: Corner, end: Corner, x: float, y: float) -> bool:
    """Whether a facade receiver's point of the facade, NaN for other receivers, is in the plane of this face."""
    east, north = end.x - start.x, end.y - start.y
    offset = abs((x - end.x) * north - (y - end.y) * east) / norm(east, north)
    return offset < _SAME_FACE and norm(x - ring.x, y - ring.y) < ring.radius + _SAME_FACE


@inner
def mirror_at(ring: Ring, start: Corner, end: Corner, turn: float) -> Mirror:
    east, north = end.y - start.y, start.x - end.x
    east, north = east / norm(east, north), north / norm(east, north)
    x, y = between(start.x, end.x, turn), between(start.y, end.y, turn)
    return Mirror(ring.obstacle, x + _STAND_OFF * east, y + _STAND_OFF * north, east, north)
