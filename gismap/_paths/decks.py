"""Bridge decks in a profile. Neither ASJ nor CNOSSOS-EU says how a deck screens, so these rules are ours.

The source's own deck is an obstacle like a roof: its edge is part of the hull. Any other deck may be passed above or
below. A ray enters a deck's outline at a point with a positive `cosine`, and leaves it at one with a negative.
`deck_sides.py` has the ways to a receiver that is within an outline.

Under ASJ an underside has two more roles. It is the source of the deck's structure-borne sound, which has a power of
its own. And it mirrors the traffic below, which is added to that traffic's transmission (`asj_path.off_undersides`).
"""

import math

import numpy as np

from gismap._jit import inner
from gismap._paths.deck_sides import inset_behind, overhangs, round_other_deck, side_detour
from gismap._paths.hull import difference_over, is_of_own_deck, leg_at
from gismap._paths.records import DECK, DECK_WALL, SOURCE, Record

_JOINT = 1.5  # m, our choice: decks this close together, in plan and in height, are one
_WALL_OVERHANG = 1.0  # m, our choice: a deck's wall may be drawn this far outside its outline


@inner
def find_own_deck(profile: np.ndarray, path: Record) -> None:
    """Set `own_deck_from` and `own_deck_floor`, and make the deck the ground from there to the source."""
    source = profile[SOURCE]
    path.own_deck_from, path.own_deck_floor = math.inf, -math.inf
    if path.deck < 0 or path.from_underside:
        return
    # Go back from the source, over the joints between decks, to the rim where the ray enters the last of them.
    inside = 1
    owner = path.deck
    level = source.top
    rim = -1
    for at in range(source.last_deck, path.first, -1):
        point = profile[at]
        if inside == 0 and point.u < profile[rim].u - _JOINT:
            break
        if point.kind == DECK and (point.owner == owner or abs(point.surface - level) < _JOINT):
            level = point.surface
            if point.cosine > 0:
                inside -= 1
                rim = at
            else:
                inside += 1
                owner = point.owner
    if rim < 0:
        return
    entry = profile[rim]
    path.own_deck_from = entry.u - _JOINT
    path.own_deck_floor = min(entry.surface, source.top) - _JOINT
    z0, z1 = entry.surface - profile[path.first].ground, source.surface - profile[path.first].ground
    step = source.u - entry.u
    source.area = entry.area + step * (z0 + z1) / 2
    source.cover_sum = entry.cover_sum
    source.moment = entry.moment + step * (entry.u * (2 * z0 + z1) + source.u * (z0 + 2 * z1)) / 6


@inner
def far_side(profile: np.ndarray, path: Record, entry: int) -> int:
    """The index at which the ray leaves the deck that it enters at `entry`: SOURCE if it does not."""
    for at in range(entry + 1, path.last + 1):
        if profile[at].kind == DECK and profile[at].owner == profile[entry].owner:
            return at
    return SOURCE


@inner
def pass_decks(profile: np.ndarray, path: Record, hull: np.ndarray, count: int) -> None:
    """Set `side_detour`, and the path differences `over_deck` and `under_deck` of the deck most in the hull's way.

    That is the deck whose easier way has the largest difference. A way that is shut has an infinite one.

    A deck lower than the source's only lengthens the way over that one's edge. As a second screen it would make a hole
    in the map beneath a crossing, where every profile climbs through it although sound comes from further along.
    """
    path.over_deck = path.under_deck = -math.inf
    receiver, source = profile[path.first], profile[SOURCE]
    round_lower_deck = 0.0
    for entry in range(path.first + 1, source.last_deck + 1):
        near = profile[entry]
        if near.kind != DECK or near.cosine <= 0 or is_of_own_deck(near, path, source):
            continue  # the source's own deck is in the hull
        leaving = far_side(profile, path, entry)
        over, under = _past_edges(profile, path, hull, count, entry, leaving)
        if near.edge < 0:
            round_the_side = round_other_deck(receiver, near, profile[leaving], profile[hull[1]], leaving == SOURCE)
            if overhangs(near):
                over = max(over, round_the_side)
            else:
                under = max(under, round_the_side)
        if leaving == SOURCE:  # a source within the outline shuts the way on the deck's other face
            if path.from_underside != 0 if near.owner == path.deck else source.top < near.underside:
                over = math.inf
            else:
                under = math.inf
        if count > 2 and near.surface <= path.own_deck_floor:
            round_lower_deck = max(round_lower_deck, min(over, under))
        elif min(over, under) > min(path.over_deck, path.under_deck):
            path.over_deck, path.under_deck = over, under
    path.side_detour = side_detour(receiver, profile[hull[1]], source) + round_lower_deck


@inner
def _past_edges(
    profile: np.ndarray, path: Record, hull: np.ndarray, count: int, entry: int, leaving: int
) -> tuple[float, float]:
    """The largest path differences over the tops, and under the undersides, of one deck's two edges and its walls."""
    near, far = profile[entry], profile[leaving]
    over = under = -math.inf
    for at in range(path.first + 1, profile[SOURCE].last_deck + 1):
        point = profile[at]
        is_wall = point.kind == DECK_WALL and point.owner == near.owner
        is_side = at in (entry, leaving) and point.edge >= 0
        if is_side or (is_wall and near.u - _WALL_OVERHANG < point.u < far.u + _WALL_OVERHANG):
            leg = leg_at(profile, hull, count, point.u)
            a, b = profile[hull[leg]], profile[hull[leg + 1]]
            over = max(over, difference_over(a, point.u, point.top, b))
            under = max(under, -difference_over(a, point.u, point.underside, b))
    return over, under


@inner
def reflector_share(profile: np.ndarray, path: Record, hull: np.ndarray, count: int) -> float:
    """How much of a reflection counts. From a wall on a deck, none if the ray passes beneath that deck.

    To a receiver beneath the deck the reflection comes round the opposite side. The two sides share that receiver by
    their nearness, so each wall's reflection fades out towards that wall, beyond which it does not exist.
    """
    if path.reflector_deck < 0:
        return 1.0
    leg = leg_at(profile, hull, count, path.reflector_u)
    if difference_over(profile[hull[leg]], path.reflector_u, path.reflector_underside, profile[hull[leg + 1]]) > 0:
        return 0.0
    edge = profile[hull[1]]
    return max(1 - inset_behind(edge, path.reflector_distance) / edge.width, 0.0) if overhangs(edge) else 1.0
