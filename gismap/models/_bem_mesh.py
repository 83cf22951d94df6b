"""The mesh: straight elements, each with a polynomial through its Gauss nodes, smaller toward corners and sources.

The paper's constant elements leak: their error, a few per cent of the incident wave, is as large as the whole field
in the shadow of a tall wall.
"""

from typing import NamedTuple

import numpy as np

from gismap.models._bem_outline import nearest_on_sides, side_lengths

MOST_NODES = 4000  # a matrix of 256 MB
HIGHEST_ORDER = 8
LONGEST_ELEMENT = 1.25  # wavelengths
_SHARP = np.radians(20)


def _gauss_tables() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    size = HIGHEST_ORDER
    places, weights, basis = np.zeros((size + 1, size)), np.zeros((size + 1, size)), np.zeros((size + 1, size, size))
    for order in range(1, size + 1):
        places[order, :order], weights[order, :order] = np.polynomial.legendre.leggauss(order)
        basis[order, :order, :order] = np.linalg.inv(np.vander(places[order, :order], increasing=True))
    return places, weights, basis


# By order. BASIS[order, power, node] is a coefficient of the polynomial that is 1 at that node and 0 at the others.
GAUSS_PLACES, GAUSS_WEIGHTS, BASIS = _gauss_tables()


class Mesh(NamedTuple):
    starts: np.ndarray  # (elements, 2)
    ends: np.ndarray
    sides: np.ndarray  # the side of the outline that each element lies on
    orders: np.ndarray  # each element's number of nodes

    @property
    def size(self) -> int:
        return int(self.orders.sum())

    def nodes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each node's position, the length that it stands for, and its side."""
        element, rank = _members(self.orders)
        order, halves = self.orders[element], (self.ends - self.starts)[element] / 2
        positions = self.starts[element] + halves * (1 + GAUSS_PLACES[order, rank])[:, None]
        return positions, np.hypot(*halves.T) * GAUSS_WEIGHTS[order, rank], self.sides[element]


def node_count(outline: np.ndarray, wavelength: float, sources: np.ndarray, refinement: float = 1.0) -> int:
    """The size of a mesh; only an estimate where that is far past the limit, so that the answer is always quick."""
    estimate = side_lengths(outline).sum() * refinement * HIGHEST_ORDER / (LONGEST_ELEMENT * wavelength)
    return int(estimate) if estimate > MOST_NODES else build_mesh(outline, wavelength, sources, refinement).size


def build_mesh(outline: np.ndarray, wavelength: float, sources: np.ndarray, refinement: float = 1.0) -> Mesh:
    lengths = side_lengths(outline)
    longest = LONGEST_ELEMENT * wavelength / refinement
    counts = np.ceil(lengths / longest).astype(np.int64)
    sides, rank = _members(counts)
    steps = (np.diff(outline, axis=0) / counts[:, None])[sides]
    starts = outline[sides] + steps * rank[:, None]
    ends = starts + steps

    sharp = _turns(outline) > _SHARP
    shorter_side = np.minimum(np.r_[lengths[0], lengths], np.r_[lengths, lengths[-1]])
    at_corners = np.where(sharp, np.minimum(shorter_side / 8, longest / 32) / refinement, 3 * shorter_side)
    source_gaps = nearest_on_sides(sources, outline[:-1], outline[1:])[0].min(axis=1)
    foci, finest = np.vstack([outline, sources]), np.r_[at_corners, source_gaps / refinement]
    growth = np.r_[np.full(len(outline), 3.5), np.full(len(sources), 1 / refinement)]
    matters = finest < min(longest, lengths.max())
    foci, finest, growth = foci[matters], finest[matters, None], growth[matters, None]

    while len(foci):
        gaps, shares = nearest_on_sides(foci, starts, ends)
        allowed = np.maximum(finest, growth * gaps)
        split = np.flatnonzero(np.hypot(*(ends - starts).T) > 1.001 * allowed.min(axis=0))
        if not len(split):
            break
        share = np.clip(shares[allowed[:, split].argmin(axis=0), split], 0.25, 0.75)
        cuts = starts[split] + (ends - starts)[split] * share[:, None]
        starts, ends = np.insert(starts, split + 1, cuts, axis=0), np.insert(ends, split, cuts, axis=0)
        sides = np.insert(sides, split, sides[split])

    size = np.hypot(*(ends - starts).T) / longest
    orders = np.clip(np.ceil(3 + (HIGHEST_ORDER - 2.5) * size**0.9 - 0.2), 3, HIGHEST_ORDER).astype(np.int64)
    facet = ~(sharp[:-1] | sharp[1:]) & (lengths < min(longest / 16, lengths.sum() / 50))  # of a drawn curve
    return Mesh(starts, ends, sides, np.where(facet[sides], 2, orders))


def _turns(outline: np.ndarray) -> np.ndarray:
    """The change of direction at each point. At the feet the outline goes on into its image."""
    mirrored = outline[[1, -2]] * [1, -1]
    dx, dy = np.diff(np.vstack([mirrored[0], outline, mirrored[1]]), axis=0).T
    directions = dx + 1j * dy
    return np.abs(np.angle(directions[1:] / directions[:-1]))


def _members(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For groups of these sizes: each member's group, and its rank there."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]
