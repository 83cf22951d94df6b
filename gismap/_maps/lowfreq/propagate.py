"""One source's sound at a list of points: the direct path, and a path from each face that reflects."""

from math import cos, pi, sin, sqrt
from typing import NamedTuple

import numpy as np

from gismap._jit import bare_kernel, inner
from gismap._maps.lowfreq.ground import Relief, Route, ground_factor, straight_length, survey
from gismap._maps.lowfreq.screens import (
    BOTTOM,
    FOOT,
    HEIGHT,
    RADIUS,
    REACH,
    REFLECTION,
    SLACK,
    WEIGHT,
    Leg,
    Mirror,
    Outlines,
    X,
    Y,
    between,
    screen_loss,
)
from gismap._maps.lowfreq.wave import (
    Path,
    Wave,
    chord_at,
    fresnel_root,
    norm,
    ramp,
    size_weight,
    zone_radius,
    zone_share,
)

NEAREST = 1.0  # m: the distance from a source is held at this or more
# What is kept of each path for `explain`. All but the first three are pressure factors.
TRACE = ("x", "y", "length", "face", "ground", "ground_energy", "terrain", "obstacles")
_FAINT, _HEARD = 0.02, 0.06  # an object's reflection fades out between these shares of a full one
_SAME_FACE = 0.6  # m: outlines are smoothed by about this much
_STAND_OFF = 0.01  # m: a path turns this far in front of a face


class Place(NamedTuple):
    x: float
    y: float
    ground: float
    height: float


@inner
def _follow(
    wave: Wave, relief: Relief, outlines: Outlines, near: np.ndarray, route: Route, path: Path, mirror: Mirror
) -> tuple[complex, float, float, float]:
    """The ground's pressure and energy factors, then the pressure factors of the terrain and of the obstacles."""
    first = norm(route.turn_x - route.x, route.turn_y - route.y)
    second = norm(route.end_x - route.turn_x, route.end_y - route.turn_y)
    walked = Path(max(first + second, 1e-6), path[1], path[2], path[3], path[4])
    knee, depth, terrain = survey(wave, relief, route, walked)
    pressure, energy = ground_factor(wave, path, knee * path.length / walked.length, depth)
    loss = 0.0
    for part in (1, 0):  # the greater loss is mostly on the second leg, and spares work on the first
        length = second if part else first
        if length > 1e-6:
            east = (route.end_x - route.turn_x if part else route.turn_x - route.x) / length
            north = (route.end_y - route.turn_y if part else route.turn_y - route.y) / length
            start = first if part else 0.0
            leg = Leg(route.turn_x - first * east, route.turn_y - first * north, east, north, start, start + length)
            loss = screen_loss(wave, walked, leg, outlines, near, mirror, loss)
    return pressure, energy, terrain, 10 ** (-loss / 20) if loss > 0 else 1.0


@inner
def _in_front(wave: Wave, corners: np.ndarray, place: Place, offset: float) -> float:
    """Beyond an object's end, its reflection dies away as a point nears the plane of the face, `offset` from it."""
    nearest = np.inf
    for corner in range(len(corners)):
        east, north = corners[corner, X] - corners[corner - 1, X], corners[corner, Y] - corners[corner - 1, Y]
        x, y = place.x - corners[corner - 1, X], place.y - corners[corner - 1, Y]
        share = min(max((x * east + y * north) / (east**2 + north**2), 0.0), 1.0)
        nearest = min(nearest, norm(x - share * east, y - share * north))
    return ramp(offset, 0.0, max(min(nearest, sqrt(wave.length * nearest)) / 2, 1e-9))


@inner
def _height_share(wave: Wave, path: Path, along: float, foot: float, height: float, ring: np.ndarray) -> float:
    """How much of the zone a face covers up to `height`, with its image in the ground, for the two rays together."""
    radius, lift = zone_radius(wave, along, path.length), chord_at(path, along) - foot
    source, receiver = path.source_height * (1 - along / path.length), path.receiver_height * along / path.length
    total = 0.0
    for ray, factor in ((lift + source + receiver, 1.0), (lift + abs(source - receiver), wave.ground)):
        total += factor * (zone_share((height - ray) / radius) - zone_share((-height - ray) / radius))
    return total / (1 + wave.ground) * size_weight(wave, ring[WEIGHT], 2 * ring[RADIUS], height, radius)


@inner
def _face(
    wave: Wave, outlines: Outlines, ring: int, corner: int, source: Place, receiver: Place
) -> tuple[float, float, float]:
    """For the edge that ends at `corner`: its share of a full reflection, the share of its length at which the path
    turns, and the distance in plan from the image source. Shares add up, so pieces reflect as the whole does."""
    corners = outlines.corners[outlines.starts[ring] : outlines.starts[ring + 1]]
    x, y = corners[corner - 1, X], corners[corner - 1, Y]
    east, north = corners[corner, X] - x, corners[corner, Y] - y
    source_off = (source.x - x) * north - (source.y - y) * east
    receiver_off = (receiver.x - x) * north - (receiver.y - y) * east
    if source_off <= 0 or receiver_off <= 0:
        return 0.0, 0.0, 0.0
    length = norm(east, north)
    source_off, receiver_off = source_off / length, receiver_off / length
    source_at = ((source.x - x) * east + (source.y - y) * north) / length
    receiver_at = ((receiver.x - x) * east + (receiver.y - y) * north) / length
    specular = source_at + (receiver_at - source_at) * source_off / (source_off + receiver_off)
    image = norm(receiver_at - source_at, source_off + receiver_off)
    share = 0.0
    for end, sign in ((0.0, -1.0), (length, 1.0)):
        bent = norm(end - source_at, source_off) + norm(end - receiver_at, receiver_off)
        share += sign * zone_share(fresnel_root(wave, bent - image, end - specular))
    if share <= 0:
        return 0.0, 0.0, 0.0
    turn = min(max(specular, 0.0), length)
    first, second = norm(turn - source_at, source_off), norm(turn - receiver_at, receiver_off)
    path = Path(first + second, source.ground, source.height, receiver.ground, receiver.height)
    foot, top = between(corners, corner, FOOT, turn / length), between(corners, corner, HEIGHT, turn / length)
    bottom = outlines.rings[ring, BOTTOM]
    upright = _height_share(wave, path, first, foot, top, outlines.rings[ring])
    if bottom > 0:
        upright = max(upright - _height_share(wave, path, first, foot, bottom, outlines.rings[ring]), 0.0)
    share *= upright
    if share > 0:
        share *= _in_front(wave, corners, source, source_off) * _in_front(wave, corners, receiver, receiver_off)
    return share, turn / length, image


@inner
def _holds(ring: np.ndarray, corners: np.ndarray, corner: int, x: float, y: float) -> bool:
    """Whether a facade receiver's point of the facade, NaN for other receivers, is in the plane of this face."""
    east, north = corners[corner, X] - corners[corner - 1, X], corners[corner, Y] - corners[corner - 1, Y]
    offset = abs((x - corners[corner, X]) * north - (y - corners[corner, Y]) * east) / norm(east, north)
    return offset < _SAME_FACE and norm(x - ring[X], y - ring[Y]) < ring[RADIUS] + _SAME_FACE


@inner
def _list_near(outlines: Outlines, receiver: Place, from_source: np.ndarray, near: np.ndarray) -> int:
    """The rings that can cover enough of a Fresnel zone to count. The others would add exactly nothing."""
    count = 0
    for ring in range(len(outlines.rings)):
        distance = norm(outlines.rings[ring, X] - receiver.x, outlines.rings[ring, Y] - receiver.y)
        distance = max(distance - outlines.rings[ring, SLACK], 0.0)
        near[count] = ring
        count += from_source[ring] * distance <= outlines.rings[ring, REACH] * (from_source[ring] + distance)
    return count


@inner
def _keep(trace: np.ndarray, row: int, values: tuple[float, ...]) -> None:
    if row < len(trace):
        for column in range(len(values)):
            trace[row, column] = values[column]


@bare_kernel
def transfer(
    wave: Wave,
    relief: Relief,
    outlines: Outlines,
    source: Place,
    from_source: np.ndarray,
    places: np.ndarray,
    near: np.ndarray,
    faces: np.ndarray,
    sums: np.ndarray,
    trace: np.ndarray,
) -> None:
    """Fills `sums` (n, 2) with the coherent and the energy sum against free field at 1 m.

    `places` (n, 6) holds each receiver's `Place`, then the x and y of the facade that must not reflect, or NaN.
    `from_source` is each ring's distance less its slack. `near` (rings) and `faces` (corners, 3) are scratch.
    `trace` is empty, or has a row for the direct path and for each corner, which the last place's paths fill.
    """
    number = 2 * pi / wave.length
    for point in range(len(places)):
        receiver = Place(places[point, 0], places[point, 1], places[point, 2], places[point, 3])
        listed = near[: _list_near(outlines, receiver, from_source, near)]
        pressure, energy = 0j, 0.0
        for entry in range(-1, len(listed)):  # the direct path first
            ring = listed[entry] if entry >= 0 else -1
            first = outlines.starts[ring] if entry >= 0 else 0
            corners = outlines.corners[first : outlines.starts[ring + 1]]
            covered = 0.0 if entry >= 0 else 1.0
            for corner in range(len(corners)):
                share, turn, image = _face(wave, outlines, ring, corner, source, receiver)
                if share > 0 and _holds(outlines.rings[ring], corners, corner, places[point, 4], places[point, 5]):
                    share = 0.0
                faces[corner, 0], faces[corner, 1], faces[corner, 2] = share, turn, image
                covered += share
            if covered <= _FAINT:
                continue
            fade = ramp(covered, _FAINT, _HEARD)
            for corner in range(max(len(corners), 1)):
                if entry < 0:
                    share, factor, length = 1.0, 1.0, norm(receiver.x - source.x, receiver.y - source.y)
                    mirror = Mirror(-1, receiver.x, receiver.y, 0.0, 0.0)
                else:
                    share, turn, length = faces[corner, 0] * fade, faces[corner, 1], faces[corner, 2]
                    if share <= 0:
                        continue
                    factor = between(corners, corner, REFLECTION, turn)
                    mirror = _mirror(outlines.family[ring], corners, corner, turn)
                route = Route(source.x, source.y, mirror.x, mirror.y, receiver.x, receiver.y)
                path = Path(max(length, 1e-6), source.ground, source.height, receiver.ground, receiver.height)
                ground, ground_energy, terrain, obstacles = _follow(wave, relief, outlines, listed, route, path, mirror)
                length = straight_length(path)
                size = factor * min(terrain, obstacles) / max(length, NEAREST)
                pressure += share * size * ground * complex(cos(number * length), sin(number * length))
                energy += share * min(covered * fade, 1.0) * size**2 * ground_energy
                if len(trace):
                    kept = (
                        mirror.x,
                        mirror.y,
                        length,
                        share * factor,
                        abs(ground),
                        ground_energy**0.5,
                        terrain,
                        obstacles,
                    )
                    _keep(trace, first + corner + (entry >= 0), kept)
        sums[point, 0], sums[point, 1] = pressure.real**2 + pressure.imag**2, energy


@inner
def _mirror(family: int, corners: np.ndarray, corner: int, turn: float) -> Mirror:
    east, north = corners[corner, Y] - corners[corner - 1, Y], corners[corner - 1, X] - corners[corner, X]
    east, north = east / norm(east, north), north / norm(east, north)
    x, y = between(corners, corner, X, turn), between(corners, corner, Y, turn)
    return Mirror(family, x + _STAND_OFF * east, y + _STAND_OFF * north, east, north)
