"""Decks in a profile. The one under the source is an obstacle like a roof; any other may be passed above or below."""

import math

import numpy as np

from gismap._jit import inner
from gismap._paths.hull import difference_over, leg_at
from gismap._paths.records import DECK, DECK_WALL, SOURCE, Record

_JOINT = 1.5  # m: decks this close together, in plan and in height, are one


@inner
def find_ridden(profile: np.ndarray, path: Record) -> None:
    """Set `ridden_from`, and make the deck the ground from there to the source."""
    path.ridden_from, source = math.inf, profile[SOURCE]
    if path.deck < 0 or path.beneath:
        return
    inside, owner, level, rim = 1, path.deck, source.top, -1
    for place in range(source.last_deck, path.first, -1):
        point = profile[place]
        if inside == 0 and point.u < profile[rim].u - _JOINT:
            break
        if point.kind == DECK and (point.owner == owner or abs(point.surface - level) < _JOINT):
            level = point.surface
            if point.cosine > 0:
                inside, rim = inside - 1, place
            else:
                inside, owner = inside + 1, point.owner
    if rim < 0:
        return
    entry = profile[rim]
    path.ridden_from = entry.u - _JOINT
    if entry.edge >= 0 or profile[path.first].top >= entry.underside:
        z0, z1 = entry.surface - profile[path.first].ground, source.surface - profile[path.first].ground
        step = source.u - entry.u
        source.area, source.cover_sum = entry.area + step * (z0 + z1) / 2, entry.cover_sum
        source.moment = entry.moment + step * (entry.u * (2 * z0 + z1) + source.u * (z0 + 2 * z1)) / 6


@inner
def far_side(profile: np.ndarray, path: Record, entry: int) -> int:
    """Where the ray leaves the deck that it enters at `entry`: the source's place if it does not."""
    for place in range(entry + 1, path.last + 1):
        if profile[place].kind == DECK and profile[place].owner == profile[entry].owner:
            return place
    return SOURCE


@inner
def pass_decks(profile: np.ndarray, path: Record, hull: np.ndarray, count: int) -> None:
    """Set the path differences `over` and `under` the deck that is most in the hull's way."""
    path.over = path.under = -math.inf
    receiver, source = profile[path.first], profile[SOURCE]
    for entry in range(path.first + 1, source.last_deck + 1):
        near = profile[entry]
        if near.kind != DECK or near.cosine <= 0:
            continue
        leaving = far_side(profile, path, entry)
        ridden = near.u >= path.ridden_from and near.underside < source.top + 1.0
        if ridden and near.edge >= 0:
            continue
        over = under = -math.inf
        if near.edge < 0:
            over, under = (math.inf, under) if receiver.top < near.underside else (over, math.inf)
        if leaving == SOURCE or ridden:
            below = path.beneath != 0 if near.owner == path.deck else source.top < near.underside
            over, under = (math.inf, under) if below and not ridden else (over, math.inf)
        if over == under == math.inf:
            over = _round_the_side(receiver, source, near.width)
        elif not ridden:
            end = profile[leaving].u
            for place in range(path.first + 1, source.last_deck + 1):
                point = profile[place]
                wall = point.kind == DECK_WALL and point.owner == near.owner and near.u - 1 < point.u < end + 1
                if wall or (place in (entry, leaving) and point.edge >= 0):
                    at = leg_at(profile, hull, count, point.u)
                    a, b = profile[hull[at]], profile[hull[at + 1]]
                    over = max(over, difference_over(a, point.u, point.top, b))
                    under = max(under, -difference_over(a, point.u, point.underside, b))
        if min(over, under) > min(path.over, path.under):
            path.over, path.under = over, under


@inner
def _round_the_side(receiver: Record, source: Record, width: float) -> float:
    """Ours: one is above a deck and the other below, so no edge lies between them in plan. Both count as central.

    The detour is no shorter than for one who stands beside the deck's edge, so a map has no step at the outline.
    """
    rise = abs(source.top - receiver.top)
    section = width / 2 + math.sqrt(width**2 / 4 + rise**2)
    return max(math.sqrt(section**2 + source.u**2), source.u + rise) - math.sqrt(rise**2 + source.u**2)
