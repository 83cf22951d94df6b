"""The integrals of the boundary equation. Time factor exp(+j w t), G = H0(kR) / 4j, H of the second kind.

k is the wavenumber in radians per metre, R a distance in metres, and beta a surface's admittance over that of air.
The normal n points out of the air into the barrier. Equation numbers are Yamamuro's.
"""

import math
from typing import NamedTuple

import numpy as np

from gismap._jit import bare_kernel, inner
from gismap.models._bem_bessel import bessel
from gismap.models._bem_mesh import BASIS, GAUSS_PLACES, GAUSS_WEIGHTS

# How near elements are integrated is our own choice. The tests hold the result against exact solutions.
_RULE = 6  # Gauss points in each piece of a near element
_PIECE_GROWTH = 4  # each piece ends this many times as far from the target's foot as it starts
_SHORTEST_PIECE = 1e-7  # half lengths
_SHORTEST_PIECE_IN_LINE = 1e-4  # half lengths: in an element's own line only the mild logarithm of H0 is left
_MOST_NEAR_POINTS = 32 * _RULE  # enough for the shortest piece, on both sides of the foot
_IN_LINE = 1e-10  # m: a target nearer to an element's line is on it, but for rounding
# Beyond this many half lengths from an element's middle its own nodes integrate well enough; by order.
# The error of n Gauss nodes falls as (2 distance)^(-2n), which is 1e-6 there.
_NEAR = np.maximum(2.5, 0.5 * 10 ** (3 / np.maximum(np.arange(len(BASIS)), 1)))


class Nodes(NamedTuple):
    """The points of the outline at which the field is solved for, element after element."""

    x: np.ndarray  # m
    y: np.ndarray  # m above the ground
    normal_x: np.ndarray
    normal_y: np.ndarray
    admittance: np.ndarray
    weight: np.ndarray  # m of the outline that the node stands for


class Elements(NamedTuple):
    """The straight pieces of the outline. Each has the normal and the admittance of its nodes."""

    middle_x: np.ndarray  # m
    middle_y: np.ndarray
    half_x: np.ndarray  # m, from the middle to the end
    half_y: np.ndarray
    order: np.ndarray  # the number of nodes


class Scratch(NamedTuple):
    """Room for the kernels, which allocate nothing."""

    kr: np.ndarray  # k R to each point, and its Bessel functions
    j0: np.ndarray
    y0: np.ndarray
    j1: np.ndarray
    y1: np.ndarray
    real: np.ndarray  # by node: its integral for one target, over k / 4
    imag: np.ndarray
    places: np.ndarray  # by point of a near element: its place from -1 to 1, and its weight in m
    weights: np.ndarray

    @classmethod
    def of(cls, points: int) -> "Scratch":
        return cls(*np.empty((len(cls._fields), max(points, _MOST_NEAR_POINTS))))


@bare_kernel
def add_incident(k: float, targets: np.ndarray, sources: np.ndarray, scratch: Scratch, out: np.ndarray) -> None:
    """Add to out[source, target] the field H0(kR) / 4j of each source and of its image in the ground (eq. 19)."""
    count = len(targets)
    kr, j0, y0 = scratch.kr, scratch.j0, scratch.y0
    for source in range(len(sources)):
        for image in range(2):
            x, y = sources[source, 0], sources[source, 1] * (1 - 2 * image)
            for i in range(count):
                kr[i] = k * math.sqrt((targets[i, 0] - x) ** 2 + (targets[i, 1] - y) ** 2)
            bessel(kr, count, j0, y0, scratch.j1, scratch.y1)
            for i in range(count):
                out[source, i] += complex(-0.25 * y0[i], -0.25 * j0[i])


@bare_kernel
def add_influence(
    k: float, targets: np.ndarray, nodes: Nodes, elements: Elements, scratch: Scratch, out: np.ndarray
) -> None:
    """Add to out[target, node] the integral of (k beta / 4) H0 - (k / 4j) H1 dR/dn over the outline and its image.

    This is eq. 18's integrand, times the polynomial that is 1 at the node and 0 at the other nodes of its element.
    Far from the target that is the integrand at the node times the node's weight. Near elements are then done again.
    """
    count = len(nodes.x)
    kr, j0, y0, j1, y1 = scratch.kr, scratch.j0, scratch.y0, scratch.j1, scratch.y1
    real, imag = scratch.real, scratch.imag
    for target in range(len(targets)):
        for image in range(2):  # the outline's image acts on a target as the outline does on the target's image
            x, y = targets[target, 0], targets[target, 1] * (1 - 2 * image)
            for i in range(count):
                kr[i] = k * math.sqrt((nodes.x[i] - x) ** 2 + (nodes.y[i] - y) ** 2) + 1e-30  # finite at a node itself
            bessel(kr, count, j0, y0, j1, y1)
            for i in range(count):
                dr_dn = k * ((nodes.x[i] - x) * nodes.normal_x[i] + (nodes.y[i] - y) * nodes.normal_y[i]) / kr[i]
                real[i] = nodes.weight[i] * (nodes.admittance[i] * j0[i] + dr_dn * y1[i])
                imag[i] = nodes.weight[i] * (dr_dn * j1[i] - nodes.admittance[i] * y0[i])
            first_node = 0
            for element in range(len(elements.order)):
                dx, dy = x - elements.middle_x[element], y - elements.middle_y[element]
                order = elements.order[element]
                half_squared = elements.half_x[element] ** 2 + elements.half_y[element] ** 2
                if dx * dx + dy * dy < _NEAR[order] ** 2 * half_squared:
                    _integrate_near(k, dx, dy, nodes, elements, element, first_node, scratch)
                first_node += order
            for i in range(count):
                out[target, i] += complex(0.25 * k * real[i], 0.25 * k * imag[i])


@inner
def _integrate_near(
    k: float, dx: float, dy: float, nodes: Nodes, elements: Elements, element: int, first_node: int, scratch: Scratch
) -> None:
    """Replace one element's `scratch.real` and `scratch.imag`, for a target at (dx, dy) m from its middle.

    The element is cut into pieces that shrink toward the target. This serves the logarithm of an element on itself,
    and the opposite face of a thin wall, alike.
    """
    half_x, half_y = elements.half_x[element], elements.half_y[element]
    half = math.sqrt(half_x**2 + half_y**2)
    order = elements.order[element]
    beta = nodes.admittance[first_node]
    # The target's place in half lengths: along the element, and out from it into the air.
    along = (dx * half_x + dy * half_y) / half**2
    depth = -(dx * nodes.normal_x[first_node] + dy * nodes.normal_y[first_node]) / half
    if abs(depth) * half < _IN_LINE:
        depth = 0.0
    for node in range(first_node, first_node + order):
        scratch.real[node] = scratch.imag[node] = 0.0
    if depth == 0 and beta == 0:
        return

    count = _place_near_points(k, half, along, depth, scratch)
    kr, j0, y0, j1, y1 = scratch.kr, scratch.j0, scratch.y0, scratch.j1, scratch.y1
    bessel(kr, count, j0, y0, j1, y1)
    real, imag = j0, y0  # the weighted integrand takes their room
    for i in range(count):
        dr_dn = k * half * depth / kr[i]
        weight = scratch.weights[i]
        real[i], imag[i] = weight * (beta * j0[i] + dr_dn * y1[i]), weight * (dr_dn * j1[i] - beta * y0[i])

    # A node's polynomial is a sum of powers of the place, so its integral is a sum of the integrand's moments.
    for power in range(order):
        real_moment = imag_moment = 0.0
        for i in range(count):
            real_moment += real[i]
            imag_moment += imag[i]
            real[i], imag[i] = real[i] * scratch.places[i], imag[i] * scratch.places[i]
        for node in range(order):
            scratch.real[first_node + node] += real_moment * BASIS[order, power, node]
            scratch.imag[first_node + node] += imag_moment * BASIS[order, power, node]


@inner
def _place_near_points(k: float, half: float, along: float, depth: float, scratch: Scratch) -> int:
    """Fill the `places`, `weights` and `kr` of an element that is 2 `half` m long, and return their number.

    The pieces grow both ways from the foot, the element's point nearest the target. The first is as long as the foot
    is far from the target. All lengths but `half` are in half lengths.
    """
    kr, places, weights = scratch.kr, scratch.places, scratch.weights
    foot = min(max(along, -1.0), 1.0)
    shortest = _SHORTEST_PIECE_IN_LINE if depth == 0 else _SHORTEST_PIECE
    first_piece = max(math.sqrt((along - foot) ** 2 + depth**2), shortest)
    count = 0
    for direction in range(-1, 2, 2):
        room = 1 - direction * foot
        start = 0.0
        while start < room - 1e-12:
            end = min(max(first_piece, _PIECE_GROWTH * start), start + 1, room)
            for n in range(_RULE):
                places[count] = foot + direction * (start + 0.5 * (end - start) * (1 + GAUSS_PLACES[_RULE, n]))
                weights[count] = 0.5 * (end - start) * half * GAUSS_WEIGHTS[_RULE, n]
                kr[count] = k * half * math.sqrt((places[count] - along) ** 2 + depth**2)
                count += 1
            start = end
    return count
