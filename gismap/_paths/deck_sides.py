"""The way round a deck's side, to a receiver that stands above or below the deck. All these rules are ours.

Such a receiver has an edge of that deck straight above or below it, at u = 0, just as one on the outline has. So both
take the same formulas, and a map has no step at the outline. The path then grows by the way out to the real side,
which is a = `inset` away in plan, on a deck of width w.
"""

import math

from gismap._jit import inner
from gismap._paths.hull import distance
from gismap._paths.records import DECK, OVERHANGING, Record

_TINY = 1e-9  # m: guards a division


@inner
def _length(run: float, rise: float) -> float:
    return math.sqrt(run * run + rise * rise)


@inner
def overhangs(point: Record) -> bool:
    return point.kind == DECK and point.edge == OVERHANGING


@inner
def _to_the_side(receiver: Record, deck: Record, inset: float) -> float:
    """The string from the receiver round the side's nearer corner to its farther one: the crest, or the underside."""
    return _length(inset, (deck.underside if overhangs(deck) else deck.top) - receiver.top) + deck.top - deck.underside


@inner
def _from_the_side(deck: Record, u: float) -> float:
    """The distance in plan from the side to a source within the outline, √(u² + a (w - a)).

    That is exact for a source on the axis of a straight deck, and the same for both sides, so the axis has no step.
    """
    inset = min(deck.inset, deck.width / 2)
    return math.sqrt(u * u + inset * (deck.width - inset))


@inner
def side_detour(receiver: Record, edge: Record, source: Record) -> float:
    """What the way out to the side adds to a path whose first edge is a deck above the receiver. 0 for any other."""
    if not overhangs(edge):
        return 0.0
    string = _to_the_side(receiver, edge, edge.inset) + _length(_from_the_side(edge, source.u), edge.top - source.top)
    return string - distance(receiver, edge) - distance(edge, source)


@inner
def both_sides(edge: Record) -> float:
    """The factor for the way round the other side too: 2 on the axis, and 1 on the outline, as it is beyond that."""
    return 1 + min(2 * edge.inset / edge.width, 1.0) if overhangs(edge) else 1.0


@inner
def inset_behind(deck: Record, ahead: float) -> float:
    """The distance to the side that lies behind the receiver, when it faces one that is `ahead` away.

    On a straight deck that is w - `ahead`. On any deck it falls to 0 as the receiver backs out to the outline.
    """
    return max(deck.inset, (deck.width - ahead) * min(deck.inset / max(ahead, _TINY), 1.0))


@inner
def round_other_deck(receiver: Record, deck: Record, far: Record, target: Record, holds_source: bool) -> float:
    """The path difference round the side of a deck that is not the source's, to its face that the receiver cannot see.

    `far` is where the ray leaves the deck, unless that `holds_source`. `target` is the hull's next point.
    """
    corner = deck.top if overhangs(deck) else deck.underside
    inset = deck.inset if holds_source else inset_behind(deck, far.u * abs(far.cosine))
    string = _to_the_side(receiver, deck, inset)
    if not overhangs(target):
        run = _from_the_side(deck, target.u) if holds_source and target.kind < DECK else inset + target.u
        return string + _length(run, corner - target.top) - distance(receiver, target)

    # The source's deck overhangs too, and the way out to its side may clear this one.
    rise, target_rise = corner - receiver.top, target.top - receiver.top
    onward = _length(inset - target.inset, corner - target.top) - _length(target.inset, target_rise)
    if rise < target_rise and inset * target_rise < target.inset * rise:
        return string - 2 * _length(inset, rise) - onward
    return string + onward
