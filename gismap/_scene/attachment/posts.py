"""Walls as rows of posts, each of which can be moved onto what it is meant to stand on."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gismap._scene.guesses import Places
from gismap._scene.lines import first_of_each
from gismap._scene.network.routes import PARALLEL, Abreast, Routes

# All ours, in m.
CLEARLY_MEANT = 1.5  # a wall drawn this near to an edge is meant to stand on it
TOLD_MOVE = 0.05
_BREAK = 10.0  # of wall, between two lengths that follow the same thing


@dataclass
class Posts:
    """In order. Every other post is the middle of a panel, and says what the panel stands on."""

    walls: Routes  # a route for each row of the layer
    features: np.ndarray  # by row
    along: np.ndarray
    is_middle: np.ndarray
    xy: np.ndarray  # changes as they are moved
    deck: np.ndarray  # or -1

    def following(self, routes: Routes, reach: float) -> Abreast:
        """Each time that one of these routes runs alongside a post."""
        found = routes.abreast(self.xy, reach)
        alignment = (routes.heading(found.along) * self.walls.heading(self.along[found.point])).sum(axis=1)
        return found.take(np.abs(alignment) > PARALLEL)

    def lengths(self, post: np.ndarray, kind: np.ndarray) -> np.ndarray:
        """A number for each unbroken length of these posts that is of one kind. It is judged as a whole."""
        order = np.lexsort((post, kind))
        breaks = (np.diff(kind[order], prepend=-1) != 0) | (np.diff(self.along[post[order]], prepend=0) > _BREAK)
        numbers = np.empty(len(post), int)
        numbers[order] = np.cumsum(breaks)
        return numbers

    def worst(self, post: np.ndarray, size: np.ndarray) -> tuple[Places, np.ndarray]:
        """For each wall among these posts: the place where `size` is largest, and that size."""
        row = self.walls.route_of(self.along[post])
        first = first_of_each(row, -size.round(2), ~self.is_middle[post])
        return Places(self.features[row[first]], self.walls.xy(self.along[post[first]])), size[first]

    def middle_of(self, post: np.ndarray) -> Places:
        """For each wall among these posts: the place of the middle one."""
        along = self.along[post]
        return self.worst(post, -np.abs(along - typical(along, self.walls.route_of(along))))[0]

    def pieces(self) -> Iterator[tuple[int, int, slice]]:
        """The row, the deck and the posts of each length of wall that stands on one thing."""
        middles = np.flatnonzero(self.is_middle)
        row, deck = self.walls.route_of(self.along[middles]), self.deck[middles]
        first = np.flatnonzero((np.diff(row, prepend=-1) != 0) | (np.diff(deck, prepend=-2) != 0))
        for start, stop in zip(first, np.r_[first[1:], len(middles)], strict=True):
            yield row[start], deck[start], slice(middles[start] - 1, middles[stop - 1] + 2)


def set_posts(walls: Routes, features: np.ndarray, places: np.ndarray) -> Posts:
    """At these places, and midway between them."""
    middles = ((places[1:] + places[:-1]) / 2)[np.diff(walls.route_of(places)) == 0]
    along = np.union1d(places, middles)
    return Posts(walls, features, along, np.isin(along, middles), walls.xy(along), np.full(len(along), -1))


def typical(values: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """For each entry, the median of its length."""
    return pd.Series(values, dtype=float).groupby(lengths).transform("median").to_numpy()
