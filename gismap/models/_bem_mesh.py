"""The mesh: straight elements, each with a polynomial through its Gauss nodes, smaller toward corners and sources.

The paper's constant elements leak: their error, a few per cent of the incident wave, is as large as the whole field
in the shadow of a tall wall.
"""

from typing import NamedTuple

import numpy as np

from gismap.models._bem_outline import nearest_on_sides, side_lengths

MOST_NODES = 4000  # a matrix of 256 MB

# The sizes and orders below are our own choice. The tests hold the result against the exact solution for a half
# cylinder, and against finer meshes.
HIGHEST_ORDER = 8  # nodes on an element
_LOWEST_ORDER = 3
_FACET_ORDER = 2  # on one of the many short sides of a drawn curve
LONGEST_ELEMENT = 1.25  # wavelengths: with the highest order, 6.4 nodes to a wavelength
_SHARP = np.radians(20)  # a greater turn is a corner, where the field changes fast
_GROWTH_FROM_CORNER = 3.5  # an element may be this many times as long as its distance from a corner
_SLACK = 1.001  # an element that is just as long as allowed is not cut for a rounding error


def _gauss_tables() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Gauss-Legendre places on -1 to 1, their weights, and the polynomials through them."""
    size = HIGHEST_ORDER
    places = np.zeros((size + 1, size))
    weights = np.zeros((size + 1, size))
    basis = np.zeros((size + 1, size, size))
    for order in range(1, size + 1):
        places[order, :order], weights[order, :order] = np.polynomial.legendre.leggauss(order)
        basis[order, :order, :order] = np.linalg.inv(np.vander(places[order, :order], increasing=True))
    return places, weights, basis


# By order. BASIS[order, power, node] is a coefficient of the polynomial that is 1 at that node and 0 at the others.
GAUSS_PLACES, GAUSS_WEIGHTS, BASIS = _gauss_tables()


class _Foci(NamedTuple):
    """Points toward which the elements shrink. An element is at most max(finest, growth × its distance) long."""

    places: np.ndarray  # (foci, 2), m
    finest: np.ndarray  # (foci, 1), m
    growth: np.ndarray  # (foci, 1)


class Mesh(NamedTuple):
    """The elements, in order round the outline."""

    starts: np.ndarray  # (elements, 2), m
    ends: np.ndarray
    sides: np.ndarray  # the side of the outline that each element lies on
    orders: np.ndarray  # each element's number of nodes

    @property
    def size(self) -> int:
        return int(self.orders.sum())

    def nodes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each node's position, the length that it stands for, and its side."""
        element, rank = _members(self.orders)
        order = self.orders[element]
        halves = (self.ends - self.starts)[element] / 2
        positions = self.starts[element] + halves * (1 + GAUSS_PLACES[order, rank])[:, None]
        return positions, np.hypot(*halves.T) * GAUSS_WEIGHTS[order, rank], self.sides[element]


def node_count(outline: np.ndarray, wavelength: float, sources: np.ndarray, refinement: float = 1.0) -> int:
    """The size of a mesh; only an estimate where that is far past the limit, so that the answer is always quick."""
    estimate = side_lengths(outline).sum() * refinement * HIGHEST_ORDER / (LONGEST_ELEMENT * wavelength)
    return int(estimate) if estimate > MOST_NODES else build_mesh(outline, wavelength, sources, refinement).size


def build_mesh(outline: np.ndarray, wavelength: float, sources: np.ndarray, refinement: float = 1.0) -> Mesh:
    """Divide each side evenly, cut the elements near corners and sources, and give each its number of nodes."""
    lengths = side_lengths(outline)
    longest = LONGEST_ELEMENT * wavelength / refinement
    counts = np.ceil(lengths / longest).astype(np.int64)
    sides, rank = _members(counts)
    steps = (np.diff(outline, axis=0) / counts[:, None])[sides]
    starts = outline[sides] + steps * rank[:, None]
    ends = starts + steps

    sharp = _turns(outline) > _SHARP
    starts, ends, sides = _graded(starts, ends, sides, _foci(outline, sharp, sources, longest, refinement))

    # The order rises with the element's size, a little faster at first than in proportion.
    size = np.hypot(*(ends - starts).T) / longest
    wanted = np.ceil(_LOWEST_ORDER + (HIGHEST_ORDER - 2.5) * size**0.9 - 0.2)
    orders = np.clip(wanted, _LOWEST_ORDER, HIGHEST_ORDER).astype(np.int64)
    # A facet has no corner at either end, and is short against both the wavelength and the outline.
    facet = ~(sharp[:-1] | sharp[1:]) & (lengths < min(longest / 16, lengths.sum() / 50))
    return Mesh(starts, ends, sides, np.where(facet[sides], _FACET_ORDER, orders))


def _foci(outline: np.ndarray, sharp: np.ndarray, sources: np.ndarray, longest: float, refinement: float) -> _Foci:
    """The outline's points and the sources, as far as they ask for shorter elements than the `longest`, in m.

    At a `sharp` point the elements are a small part of both the shorter side and the wavelength. At a gentle one they
    only must not dwarf the shorter side. Near a source they are as long as their distance from it.
    """
    lengths = side_lengths(outline)
    shorter_side = np.minimum(np.r_[lengths[0], lengths], np.r_[lengths, lengths[-1]])
    at_points = np.where(sharp, np.minimum(shorter_side / 8, longest / 32) / refinement, 3 * shorter_side)
    source_gaps, _ = nearest_on_sides(sources, outline[:-1], outline[1:])
    places = np.vstack([outline, sources])
    finest = np.r_[at_points, source_gaps.min(axis=1) / refinement]
    growth = np.r_[np.full(len(outline), _GROWTH_FROM_CORNER), np.full(len(sources), 1 / refinement)]
    matters = finest < min(longest, lengths.max())
    return _Foci(places[matters], finest[matters, None], growth[matters, None])


def _graded(
    starts: np.ndarray, ends: np.ndarray, sides: np.ndarray, foci: _Foci
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The elements, cut in two again and again until none is longer than a focus allows."""
    while len(foci.places):
        gaps, shares = nearest_on_sides(foci.places, starts, ends)
        allowed = np.maximum(foci.finest, foci.growth * gaps)  # by focus and element
        too_long = np.flatnonzero(np.hypot(*(ends - starts).T) > _SLACK * allowed.min(axis=0))
        if not len(too_long):
            break
        # Cut nearest the strictest focus, but leave no sliver.
        strictest = allowed[:, too_long].argmin(axis=0)
        share = np.clip(shares[strictest, too_long], 0.25, 0.75)
        cuts = starts[too_long] + (ends - starts)[too_long] * share[:, None]
        starts = np.insert(starts, too_long + 1, cuts, axis=0)
        ends = np.insert(ends, too_long, cuts, axis=0)
        sides = np.insert(sides, too_long, sides[too_long])
    return starts, ends, sides


def _turns(outline: np.ndarray) -> np.ndarray:
    """The change of direction at each point, in radians. At the feet the outline goes on into its image."""
    mirrored = outline[[1, -2]] * [1, -1]
    dx, dy = np.diff(np.vstack([mirrored[0], outline, mirrored[1]]), axis=0).T
    directions = dx + 1j * dy
    return np.abs(np.angle(directions[1:] / directions[:-1]))


def _members(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For groups of these sizes: each member's group, and its rank there."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]
