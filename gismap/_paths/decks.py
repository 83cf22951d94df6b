"""Bridge decks in a profile. Neither ASJ nor CNOSSOS-EU says how a deck screens, so these rules are ours.

The source's own deck is an obstacle like a roof: its edge is part of the hull. Any other deck may be passed above or
below. A ray enters a deck's outline at a point with a positive `cosine`, and leaves it at one with a negative.

Under ASJ an underside has two more roles. It is the source of the deck's structure-borne sound, which has a power of
its own. And it mirrors the traffic below, which is added to that traffic's transmission (`asj_path.off_undersides`).
"""

import math

import numpy as np

from gismap._jit import inner
from gismap._paths.hull import OVERHEAD, difference_over, leg_at
from gismap._paths.records import DECK, DECK_WALL, SOURCE, Record

_JOINT = 1.5  # m, our choice: decks this close together, in plan and in height, are one
_WALL_OVERHANG = 1.0  # m, our choice: a deck's wall may be drawn this far outside its outline


@inner
def find_own_deck(profile: np.ndarray, path: Record) -> None:
    """Set `own_deck_from`, and make the deck the ground from there to the source."""
    source = profile[SOURCE]
    path.own_deck_from = math.inf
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
    if entry.edge >= 0 or profile[path.first].top >= entry.underside:  # unless the receiver is beneath the deck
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
    """Set the path differences `over_deck` and `under_deck`, for the deck that is most in the hull's way.

    That is the deck whose easier way has the largest difference. A way that is shut has an infinite one.
    """
    path.over_deck = path.under_deck = -math.inf
    receiver, source = profile[path.first], profile[SOURCE]
    for entry in range(path.first + 1, source.last_deck + 1):
        near = profile[entry]
        if near.kind != DECK or near.cosine <= 0:
            continue
        leaving = far_side(profile, path, entry)
        own = near.u >= path.own_deck_from and near.underside < source.top + OVERHEAD
        if own and near.edge >= 0:
            continue  # its edge is in the hull

        # An end that is within the outline in plan shuts the way on the deck's other face.
        receiver_within = near.edge < 0
        source_within = leaving == SOURCE or own
        receiver_below = receiver.top < near.underside
        source_below = path.from_underside != 0 if near.owner == path.deck else source.top < near.underside
        source_below = source_below and not own
        shut_above = (receiver_within and receiver_below) or (source_within and source_below)
        shut_below = (receiver_within and not receiver_below) or (source_within and not source_below)
        over = math.inf if shut_above else -math.inf
        under = math.inf if shut_below else -math.inf
        if shut_above and shut_below:
            over = _round_the_side(receiver, source, near.width)
        elif not own:
            over_edges, under_edges = _past_edges(profile, path, hull, count, entry, leaving)
            over, under = max(over, over_edges), max(under, under_edges)
        if min(over, under) > min(path.over_deck, path.under_deck):
            path.over_deck, path.under_deck = over, under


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
def _round_the_side(receiver: Record, source: Record, width: float) -> float:
    """The path difference when one end is above a deck and the other below, so that no edge lies between them in plan.

    Both count as being on the deck's axis. The detour is no shorter than for one who stands beside the deck's edge, so
    a map has no step at the outline.
    """
    rise = abs(source.top - receiver.top)
    section = width / 2 + math.sqrt(width**2 / 4 + rise**2)
    return max(math.sqrt(section**2 + source.u**2), source.u + rise) - math.sqrt(rise**2 + source.u**2)
