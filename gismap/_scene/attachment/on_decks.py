"""Which walls stand on a deck. One that is drawn a little beside its edge is moved onto it."""

from collections.abc import Sequence

import numpy as np

from gismap._scene.attachment.posts import CLEARLY_MEANT, TOLD_MOVE, Posts, typical
from gismap._scene.decks import Deck
from gismap._scene.dimensions import DRAWING_SLACK, LOWEST_PASSAGE
from gismap._scene.guesses import GuessLog
from gismap._scene.lines import first_of_each
from gismap._scene.network.routes import Routes
from gismap._scene.viaducts import viaduct_numbers

# Ours, in m.
_AT_END = 0.05
_ON_EDGE = 0.75  # a wall this near to an edge is drawn on it
_TIE = 0.75  # a wall that is about as near to the edges of two stacked decks may be on either


def stand_on_decks(
    posts: Posts, decks: Sequence[Deck], top: np.ndarray, is_elevation: np.ndarray, to_street: np.ndarray, log: GuessLog
) -> None:
    """`top` is each post's, if it stood on the ground. Where that `is_elevation`, it also tells which deck is meant.

    A wall that is near `to_street` is that street's if the deck over it carries no road, or if it is far from the edge.
    """
    axes = Routes([deck.axis for deck in decks], [False] * len(decks))
    reach = np.vstack([deck.reach for deck in decks])
    found = posts.following(axes, reach.max() + DRAWING_SLACK)
    deck = axes.route_of(found.along)
    left, right = (np.interp(found.along, axes.along, side) for side in reach.T)
    gap = np.abs(found.offset) - np.where(found.offset > 0, left, right)
    surface = axes.z(found.along) + np.array([own.depth for own in decks])[deck]
    # At a bend in the joint of two decks, a post outside it is beyond both.
    viaduct = viaduct_numbers(decks)[deck]
    joint = np.unique(found.point * len(decks) + viaduct, return_inverse=True, return_counts=True)
    overrun = np.array([own.overrun for own in decks])[deck, (found.along > axes.starts[deck]).astype(int)]
    abreast = (found.beyond <= overrun + _AT_END) | ((joint[2][joint[1]] > 1) & (found.beyond < CLEARLY_MEANT))
    beneath = is_elevation[found.point] & (top[found.point] < surface)
    near = np.flatnonzero(abreast & ~beneath & (gap < DRAWING_SLACK))
    near = near[first_of_each(joint[1][near], found.beyond[near] > _AT_END, np.abs(gap[near]))]
    found, deck, gap, surface, viaduct = found.take(near), deck[near], gap[near], surface[near], viaduct[near]

    post = found.point
    close = gap < 2 * CLEARLY_MEANT
    usual = typical(gap, posts.lengths(post, 2 * viaduct + close))
    has_road = np.array([own.has_road for own in decks])[deck]
    street = typical(to_street[post], posts.lengths(post, viaduct))
    by_street = ~is_elevation[post] & (street < DRAWING_SLACK)
    fits_below = typical(surface - top[post], posts.lengths(post, viaduct)) > 0  # else the street is its approach
    either = by_street & has_road & fits_below & (street > -_ON_EDGE) & (np.abs(usual) > _ON_EDGE)
    in_median = np.abs(typical(found.offset, posts.lengths(post, viaduct))) < CLEARLY_MEANT
    for_street = (by_street & ~has_road) | (either & (usual < -CLEARLY_MEANT) & ~in_median)
    at_edge = close & (usual <= CLEARLY_MEANT)
    on = np.flatnonzero(at_edge & ~for_street)
    fit = np.where(is_elevation[post], 0, np.floor(np.abs(usual) / _TIE))
    best = on[first_of_each(post[on], fit[on], -surface[on])]
    posts.deck[post[best]] = deck[best]
    move = np.maximum(gap[best], 0)
    posts.xy[post[best]] -= (move * np.sign(found.offset[best]))[:, None] * axes.normals(found.along[best])

    at, moved = posts.worst(post[best][move > TOLD_MOVE], move[move > TOLD_MOVE])
    log.repair("scene.wall_moved_to_deck", at=at, moved=moved)
    chosen = best[np.searchsorted(post[best], post[on])]
    rivals = on[
        (surface[chosen] - surface[on] > LOWEST_PASSAGE) & (fit[on] <= fit[chosen] + 1) & ~is_elevation[post[on]]
    ]
    log.doubt("scene.wall_which_deck", at=posts.middle_of(post[rivals]))
    left_below = (
        has_road
        & ~at_edge
        & (posts.deck[post] < 0)
        & (top[post] < surface)
        & ~is_elevation[post]
        & posts.is_middle[post]
    )
    at, nearest = posts.worst(post[left_below], -gap[left_below])
    log.doubt("scene.wall_beside_deck", at=at, gap=-nearest)
    kept_down = at_edge & for_street & (posts.deck[post] < 0)
    log.default("scene.wall_beneath_deck", at=posts.middle_of(post[kept_down & ~has_road]))
    log.doubt("scene.wall_left_by_street", at=posts.middle_of(post[kept_down & has_road]))
    log.doubt("scene.wall_over_street", at=posts.middle_of(post[best][either[best]]))
