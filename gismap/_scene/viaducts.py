"""Decks that follow each other end to end. Sound meets them as one body, with no edge at the joints."""

from collections.abc import Sequence

import numpy as np

from gismap._scene.decks import Deck
from gismap._scene.lines import left_normals, strokes

_STEP = 1.5  # m, ours: decks whose ends differ more in level pass over each other

Viaduct = list[tuple[int, np.ndarray]]  # each deck's number, and its axis turned the way that the viaduct runs


def viaducts(decks: Sequence[Deck]) -> list[Viaduct]:
    result: list[Viaduct] = []
    for chain in strokes([deck.axis for deck in decks]):
        level = np.inf
        for number, backwards in chain:
            axis, depth = decks[number].axis[:: -1 if backwards else 1], decks[number].depth
            if abs(axis[0, 2] + depth - level) > _STEP:
                result.append([])
            result[-1].append((number, axis))
            level = axis[-1, 2] + depth
    return result


def viaduct_numbers(decks: Sequence[Deck]) -> np.ndarray:
    """Each deck's viaduct. A last place of -1 serves what is on no deck."""
    numbers = np.full(len(decks) + 1, -1)
    for number, viaduct in enumerate(viaducts(decks)):
        numbers[[deck for deck, _ in viaduct]] = number
    return numbers


def outline(viaduct: Viaduct, decks: Sequence[Deck]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The underside's corners (n, 3) anticlockwise, the deck of each, and whether a deck's side starts there."""
    axis = np.vstack([axis for _, axis in viaduct])
    deck = np.concatenate([np.full(len(axis), number) for number, axis in viaduct])
    joint = np.r_[False, deck[1:] != deck[:-1]]
    normals = left_normals(axis[~joint])[np.cumsum(~joint) - 1]
    axis[joint, :2] = axis[np.flatnonzero(joint) - 1, :2]
    shift = np.c_[normals, np.zeros(len(axis))] * np.array([decks[number].width / 2 for number in deck])[:, None]
    is_side = np.r_[~joint[1:], False, ~joint[:0:-1], False]
    return np.vstack([axis - shift, (axis + shift)[::-1]]), np.r_[deck, deck[::-1]], is_side
