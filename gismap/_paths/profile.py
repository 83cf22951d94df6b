"""The vertical profile along a ray from the receiver, built once to serve every source on that ray.

A profile is the POINT records `first` to `last` of one array: the receiver, and then each edge that the ray crosses.
Every point carries what has been gathered up to it: the integrals of the floor (ground or roof) and of the ground
cover, and a link into the upper hull. So for a source anywhere on the ray, the mean ground plane, the mean cover and
the diffracting edges follow without another walk. That source is kept apart, at the index SOURCE.
"""

import math

import numpy as np

from gismap._jit import inner
from gismap._paths.deck_crest import crest_height
from gismap._paths.records import (
    BAND_1000,
    BORDER,
    BUILDING,
    COVER_UNIT,
    DECK,
    DECK_WALL,
    DENSE_ROAD,
    NO_ROOM,
    OVERHANGING,
    POROUS_ROAD,
    RIDGE,
    SOURCE,
    UNDERFOOT,
    WALL,
    Record,
)

ON_THE_LINE = 1e-6  # m: an edge that rises less than this above a straight string is no vertex of the hull


@inner
def locate_receiver(
    outlines: np.ndarray, opening: np.ndarray, x: float, y: float, ground: float, z: float, cover: int
) -> int:
    """Fill `opening` with the points that open each of a receiver's profiles. Returns their number, or NO_ROOM.

    They are the receiver, with the roof and the ground cover at its place, and an entry for each deck above or below
    it. `outlines` has the edges of the buildings, ground areas and decks that may enclose it, and then the walls on
    those decks. `cover` is the code outside them all. What encloses it is told by the edges that a line due east
    crosses.
    """
    receiver = opening[0]
    receiver.kind = BORDER
    receiver.top = z
    receiver.ground = ground
    receiver.cover_code = cover
    receiver.u = receiver.roof_sum = receiver.area = receiver.moment = receiver.cover_sum = 0.0
    receiver.buildings = receiver.roofs = receiver.last_deck = receiver.last_table = receiver.last_obstacle = 0
    count = 1
    winding = 0  # of the deck at hand, round the receiver
    nearest = math.inf  # the squared distance to its nearest edge, which gives the entry its levels
    for number in range(len(outlines)):
        edge = outlines[number]
        ax, ay, bx, by = edge.x0 - x, edge.y0 - y, edge.x1 - x, edge.y1 - y
        sign = 0
        if (ay > 0) != (by > 0) and (ax * by > ay * bx) == (by > 0):
            sign = 1 if by > 0 else -1
        if edge.kind == BUILDING:
            receiver.roofs += sign
            receiver.roof_sum += sign * edge.top0
        elif edge.kind == BORDER:
            receiver.cover_code += sign * edge.jump
        elif edge.kind != DECK_WALL:
            if count == len(opening):
                return NO_ROOM
            winding += sign
            fraction = min(max((ax * (ax - bx) + ay * (ay - by)) / ((ax - bx) ** 2 + (ay - by) ** 2), 0.0), 1.0)
            squared_distance = (ax + fraction * (bx - ax)) ** 2 + (ay + fraction * (by - ay)) ** 2
            if squared_distance < nearest:
                nearest = squared_distance
                entry = opening[count]
                entry.surface = edge.top0 + fraction * (edge.top1 - edge.top0) - edge.parapet
                entry.underside = entry.surface - edge.depth
                entry.absorption = edge.underside_absorption
                entry.kind, entry.owner, entry.width = DECK, edge.owner, edge.width
                entry.cosine = 1.0  # as if the ray entered the deck here,
                entry.edge = OVERHANGING if z < entry.underside else UNDERFOOT  # but by no edge
                entry.table = -1
            following = number + 1
            if (
                following == len(outlines)
                or outlines[following].owner != edge.owner
                or outlines[following].kind != DECK
            ):
                if winding != 0:
                    entry = opening[count]
                    entry.inset = math.sqrt(nearest)
                    entry.top = entry.surface + crest_height(outlines, entry.owner, x, y)
                    count += 1
                winding = 0
                nearest = math.inf
    _decode_sums(receiver)
    return count


@inner
def open_profile(profile: np.ndarray, first: int, opening: np.ndarray) -> int:
    """Copy the opening points to the index `first`, and return the index of the last."""
    profile[first] = opening[0]
    profile[first].hull_top = first
    profile[first].hull_before = -1
    for number in range(1, len(opening)):
        point = profile[first + number]
        profile[first + number] = opening[number]
        advance(profile[first + number - 1], point, 0.0, opening[0].ground, opening[0].ground)
        point.last_deck = first + number
    return first + len(opening) - 1


@inner
def _decode_sums(point: Record) -> None:
    """Work out `roof` and `cover`. A roof and a dense road are acoustically hard; a porous road is ASJ's class 1."""
    code = point.cover_code
    point.roof = point.roof_sum / point.roofs if point.roofs > 0 else -math.inf
    if point.roofs > 0 or code >= DENSE_ROAD:
        point.cover = 0.0
    else:
        point.cover = 1.0 if code >= POROUS_ROAD else code / COVER_UNIT


@inner
def advance(before: Record, point: Record, u: float, ground: float, datum: float) -> None:
    """Put `point` at `u`, and carry the state and the integrals on to it from the point `before`.

    The floor z, above the `datum`, is straight between the two: the area gains ∫ z du, and the moment ∫ u z du.
    """
    z0, z1 = max(before.roof, before.ground) - datum, max(before.roof, ground) - datum
    step = u - before.u
    point.area = before.area + step * (z0 + z1) / 2
    point.moment = before.moment + step * (before.u * (2 * z0 + z1) + u * (z0 + 2 * z1)) * (1 / 6)
    point.cover_sum = before.cover_sum + step * before.cover
    point.u, point.ground = u, ground
    point.roof, point.roofs, point.roof_sum = before.roof, before.roofs, before.roof_sum
    point.cover, point.cover_code = before.cover, before.cover_code
    point.buildings = before.buildings
    point.hull_top = before.hull_top
    point.last_deck, point.last_table, point.last_obstacle = before.last_deck, before.last_table, before.last_obstacle


@inner
def screens(point: Record) -> bool:
    """Whether sound from any source must pass above this point. A ridge inside a building does not count."""
    return BUILDING <= point.kind <= WALL or (point.kind == RIDGE and point.roofs == 0)


@inner
def tangent(profile: np.ndarray, vertex: int, u: float, z: float) -> int:
    """The vertex of the hull that ends at `vertex` from which a taut string leaves for (u, z)."""
    while profile[vertex].hull_before >= 0:
        last = profile[vertex]
        before = profile[last.hull_before]
        span = u - before.u
        if (last.top - before.top) * span - (z - before.top) * (last.u - before.u) > ON_THE_LINE * span:
            break
        vertex = last.hull_before
    return vertex


@inner
def extend(
    profile: np.ndarray, first: int, last: int, edges: np.ndarray, hits: np.ndarray, u: float, dx: float, dy: float
) -> int:
    """Append the hits of a leg that starts at `u` in the direction (dx, dy). Returns the new `last`, or NO_ROOM."""
    if last + len(hits) + 2 >= len(profile):
        return NO_ROOM
    datum = profile[first].ground
    for hit in hits:
        edge = edges[hit.edge]
        point = profile[last + 1]
        advance(profile[last], point, u + hit.u, edge.ground0 + hit.fraction * (edge.ground1 - edge.ground0), datum)
        last += 1
        point.top = edge.top0 + hit.fraction * (edge.top1 - edge.top0)
        point.kind, point.edge, point.owner = edge.kind, hit.edge, edge.owner
        point.cosine = hit.sign
        if edge.kind == BUILDING:
            point.roofs += hit.sign
            point.roof_sum += hit.sign * edge.top0
            point.group = edge.group
            point.buildings += hit.sign > 0
            point.last_obstacle = last if hit.sign > 0 else point.last_obstacle
            _decode_sums(point)
        elif edge.kind == BORDER:
            point.cover_code += hit.sign * edge.jump
            _decode_sums(point)
        elif edge.kind >= RIDGE:
            ex, ey = edge.x1 - edge.x0, edge.y1 - edge.y0
            point.cosine = (ex * dy - ey * dx) / math.sqrt(ex * ex + ey * ey)
            point.absorption = edge.underside_absorption if edge.kind == DECK else edge.absorption[BAND_1000]
            point.fold, point.width, point.table = edge.fold, edge.width, edge.table
            point.surface = point.top - edge.parapet
            point.underside = point.surface - edge.depth
            if edge.kind >= DECK:
                point.last_deck = last
            if edge.kind == WALL:
                point.group = edge.group
                point.last_obstacle = last
            if edge.table >= 0:
                point.last_table = last
        if screens(point):
            point.hull_before = tangent(profile, point.hull_top, point.u, point.top)
            point.hull_top = last
    return last


@inner
def mark_turn(profile: np.ndarray, first: int, last: int, u: float, ground: float) -> int:
    """Append a point where the path changes direction, since the ground's slope changes with it. Returns its index."""
    advance(profile[last], profile[last + 1], u, ground, profile[first].ground)
    profile[last + 1].kind = BORDER
    return last + 1


@inner
def place_source(profile: np.ndarray, path: Record, first: int, last: int, u: float, z: float, ground: float) -> None:
    """Put the source at `u` on a profile that may reach beyond it, and set the path's `first` and `last`."""
    low = first
    while low < last:
        middle = (low + last + 1) // 2
        if profile[middle].u <= u:
            low = middle
        else:
            last = middle - 1
    source = profile[SOURCE]
    advance(profile[low], source, u, ground, profile[first].ground)
    source.top = z
    source.kind = BORDER
    path.first, path.last = first, low
