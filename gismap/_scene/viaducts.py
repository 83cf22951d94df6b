"""Decks that follow each other end to end. Sound meets them as one body, with no edge at the joints."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gismap._scene.decks import Deck
from gismap._scene.lines import left_normals, strokes

_STEP = 1.5  # m, ours: decks whose ends differ more in level pass over each other


class Span(NamedTuple):
    deck: int
    axis: np.ndarray  # the deck's, turned the way that the viaduct runs


Viaduct = list[Span]


class Outline(NamedTuple):
    """A viaduct's underside, anticlockwise."""

    corners: np.ndarray  # (n, 3)
    deck: np.ndarray  # of each corner
    starts_side: np.ndarray  # a deck's side starts at the corner, and not an end or a step in width


def viaducts(decks: Sequence[Deck]) -> list[Viaduct]:
    result: list[Viaduct] = []
    for chain in strokes([deck.axis for deck in decks]):
        surface = np.inf  # where the deck before ended
        for number, backwards in chain:
            axis = decks[number].axis[:: -1 if backwards else 1]
            depth = decks[number].depth
            if abs(axis[0, 2] + depth - surface) > _STEP:
                result.append([])
            result[-1].append(Span(number, axis))
            surface = axis[-1, 2] + depth
    return result


def viaduct_numbers(decks: Sequence[Deck]) -> np.ndarray:
    """Each deck's viaduct. A last place of -1 serves what is on no deck."""
    numbers = np.full(len(decks) + 1, -1)
    for number, viaduct in enumerate(viaducts(decks)):
        numbers[[span.deck for span in viaduct]] = number
    return numbers


def outline(viaduct: Viaduct, decks: Sequence[Deck]) -> Outline:
    axis = np.vstack([span.axis for span in viaduct])
    deck = np.concatenate([np.full(len(span.axis), span.deck) for span in viaduct])
    joint = np.r_[False, deck[1:] != deck[:-1]]  # a deck's first vertex, which repeats the last of the deck before
    normals = left_normals(axis[~joint])[np.cumsum(~joint) - 1]
    axis[joint, :2] = axis[np.flatnonzero(joint) - 1, :2]
    half_widths = np.array([decks[number].width / 2 for number in deck])
    to_left = np.c_[normals, np.zeros(len(axis))] * half_widths[:, None]
    return Outline(
        corners=np.vstack([axis - to_left, (axis + to_left)[::-1]]),
        deck=np.r_[deck, deck[::-1]],
        starts_side=np.r_[~joint[1:], False, ~joint[:0:-1], False],
    )
