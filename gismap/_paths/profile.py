"""The vertical profile along a ray from the receiver, with the running sums that let it serve every source on it."""

import math

import numpy as np

from gismap._jit import inner
from gismap._paths.records import (
    BAND_1000,
    BORDER,
    BUILDING,
    COVER_UNIT,
    DECK,
    DENSE_ROAD,
    POROUS_ROAD,
    RIDGE,
    SOURCE,
    WALL,
    Record,
)


@inner
def begin(around: np.ndarray, start: np.ndarray, x: float, y: float, ground: float, z: float, cover: int) -> int:
    """Fill `start` with the points that open each profile, and return their number, or -1 if they do not fit.

    They are the receiver, and an entry for each deck above or below it. `around` holds the whole outlines of the
    buildings, ground areas and decks that may enclose it.
    """
    receiver = start[0]
    receiver.u = receiver.roof_sum = receiver.area = receiver.moment = receiver.cover_sum = 0.0
    receiver.top, receiver.ground, receiver.cover_code, receiver.kind = z, ground, cover, BORDER
    receiver.solids = receiver.roofs = receiver.last_deck = receiver.last_table = receiver.last_solid = 0
    count, winding, nearest = 1, 0, math.inf
    for number in range(len(around)):
        edge = around[number]
        ax, ay, bx, by = edge.x0 - x, edge.y0 - y, edge.x1 - x, edge.y1 - y
        sign = 0
        if (ay > 0) != (by > 0) and (ax * by > ay * bx) == (by > 0):
            sign = 1 if by > 0 else -1
        if edge.kind == BUILDING:
            receiver.roofs += sign
            receiver.roof_sum += sign * edge.top0
        elif edge.kind == BORDER:
            receiver.cover_code += sign * edge.jump
        else:
            if count == len(start):
                return -1
            winding += sign
            share = min(max((ax * (ax - bx) + ay * (ay - by)) / ((ax - bx) ** 2 + (ay - by) ** 2), 0.0), 1.0)
            distance = (ax + share * (bx - ax)) ** 2 + (ay + share * (by - ay)) ** 2
            if distance < nearest:
                nearest, entry = distance, start[count]
                entry.top = entry.surface = edge.top0 + share * (edge.top1 - edge.top0) - edge.parapet
                entry.underside, entry.absorption = entry.surface - edge.depth, edge.underside_absorption
                entry.kind, entry.owner, entry.cosine, entry.edge, entry.width = DECK, edge.owner, 1.0, -1, edge.width
            if number + 1 == len(around) or around[number + 1].owner != edge.owner or around[number + 1].kind != DECK:
                count, winding, nearest = count + (winding != 0), 0, math.inf
    _settle(receiver)
    return count


@inner
def open_profile(profile: np.ndarray, first: int, start: np.ndarray) -> int:
    """Copy the opening points to `first`, and return the place of the last."""
    profile[first] = start[0]
    profile[first].hull_top, profile[first].hull_before = first, -1
    for number in range(1, len(start)):
        point = profile[first + number]
        profile[first + number] = start[number]
        advance(profile[first + number - 1], point, 0.0, start[0].ground, start[0].ground)
        point.last_deck = first + number
    return first + len(start) - 1


@inner
def _settle(point: Record) -> None:
    """Work out `roof` and `cover` from the sums."""
    code = point.cover_code
    point.roof = point.roof_sum / point.roofs if point.roofs > 0 else -math.inf
    point.cover = 0.0 if point.roofs > 0 or code >= DENSE_ROAD else 1.0 if code >= POROUS_ROAD else code / COVER_UNIT


@inner
def advance(before: Record, point: Record, u: float, ground: float, datum: float) -> None:
    """Carry the state and the integrals on from one point to the next."""
    z0, z1, step = max(before.roof, before.ground) - datum, max(before.roof, ground) - datum, u - before.u
    point.area = before.area + step * (z0 + z1) / 2
    point.moment = before.moment + step * (before.u * (2 * z0 + z1) + u * (z0 + 2 * z1)) * (1 / 6)
    point.u, point.ground, point.cover_sum = u, ground, before.cover_sum + step * before.cover
    point.roof, point.roofs, point.roof_sum, point.solids = before.roof, before.roofs, before.roof_sum, before.solids
    point.cover, point.cover_code, point.hull_top = before.cover, before.cover_code, before.hull_top
    point.last_deck, point.last_table, point.last_solid = before.last_deck, before.last_table, before.last_solid


@inner
def screens(point: Record) -> bool:
    return BUILDING <= point.kind <= WALL or (point.kind == RIDGE and point.roofs == 0)


@inner
def tangent(profile: np.ndarray, vertex: int, u: float, z: float) -> int:
    """The vertex of the hull that ends at `vertex` from which a taut string leaves for (u, z)."""
    while profile[vertex].hull_before >= 0:
        last, before = profile[vertex], profile[profile[vertex].hull_before]
        if (last.top - before.top) * (u - before.u) - (z - before.top) * (last.u - before.u) > 1e-6 * (u - before.u):
            break
        vertex = last.hull_before
    return vertex


@inner
def extend(
    profile: np.ndarray, first: int, last: int, edges: np.ndarray, hits: np.ndarray, u: float, dx: float, dy: float
) -> int:
    """Append the hits of a leg that starts at `u`. Returns the new last point, or -1 if they do not fit."""
    if last + len(hits) + 2 >= len(profile):
        return -1
    datum = profile[first].ground
    for hit in hits:
        edge, point = edges[hit.edge], profile[last + 1]
        advance(profile[last], point, u + hit.u, edge.ground0 + hit.share * (edge.ground1 - edge.ground0), datum)
        last += 1
        point.top = edge.top0 + hit.share * (edge.top1 - edge.top0)
        point.kind, point.edge, point.owner, point.cosine = edge.kind, hit.edge, edge.owner, hit.sign
        if edge.kind == BUILDING:
            point.roofs, point.roof_sum = point.roofs + hit.sign, point.roof_sum + hit.sign * edge.top0
            point.solids += hit.sign > 0
            point.group, point.last_solid = edge.group, last if hit.sign > 0 else point.last_solid
            _settle(point)
        elif edge.kind == BORDER:
            point.cover_code += hit.sign * edge.jump
            _settle(point)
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
                point.group, point.last_solid = edge.group, last
            if edge.table >= 0:
                point.last_table = last
        if screens(point):
            point.hull_before = tangent(profile, point.hull_top, point.u, point.top)
            point.hull_top = last
    return last


@inner
def place_source(profile: np.ndarray, path: Record, first: int, last: int, u: float, z: float, ground: float) -> None:
    """Put the source at `u` on a profile that may reach beyond it."""
    low = first
    while low < last:
        middle = (low + last + 1) // 2
        if profile[middle].u <= u:
            low = middle
        else:
            last = middle - 1
    source = profile[SOURCE]
    advance(profile[low], source, u, ground, profile[first].ground)
    source.top, source.kind, path.first, path.last = z, BORDER, first, low
