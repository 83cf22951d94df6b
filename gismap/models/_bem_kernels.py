"""The integrals of the boundary equation. Time factor exp(+j w t), G = H0(kR) / 4j, H of the second kind."""

import math

import numpy as np
from scipy import special

from gismap._jit import bare_kernel, inner
from gismap.models._bem_mesh import BASIS, GAUSS_PLACES, GAUSS_WEIGHTS

_SERIES_BELOW = 3.0
_TERMS = 12
_FIT_TERMS = 8
_RULE = 6  # Gauss points in each piece of a near element
SCRATCH = 32 * _RULE  # the most points that one near element takes


def _envelope(order: int) -> np.ndarray:
    """H(x) sqrt(x) exp(jx), which varies slowly, as a polynomial in 1/x; highest power first."""
    inverse = (1 + np.polynomial.chebyshev.chebpts1(_FIT_TERMS)) / (2 * _SERIES_BELOW)
    return np.linalg.solve(np.vander(inverse), special.hankel2e(order, 1 / inverse) / np.sqrt(inverse))


_ENVELOPES = np.array([part(_envelope(order)) for order in (0, 1) for part in (np.real, np.imag)])
_SINE = np.array([(-1) ** n / math.factorial(2 * n + 1) for n in range(7, -1, -1)])
_COSINE = np.array([(-1) ** n / math.factorial(2 * n) for n in range(7, -1, -1)])
# Beyond this many half lengths from an element's middle its own nodes integrate well enough; by order.
_NEAR = np.maximum(2.5, 0.5 * 10 ** (3 / np.maximum(np.arange(len(BASIS)), 1)))


@bare_kernel
def bessel(x: np.ndarray, count: int, j0: np.ndarray, y0: np.ndarray, j1: np.ndarray, y1: np.ndarray) -> None:
    """The four Bessel functions of x[:count]. The first loop has no branch and no call, so it runs on vectors."""
    for i in range(count):
        inverse = 1 / max(x[i], _SERIES_BELOW)
        half = 0.5 * x[i] - np.pi * np.floor(x[i] / (2 * np.pi) + 0.5)
        sine = cosine = real0 = imag0 = real1 = imag1 = 0.0
        for n in range(_FIT_TERMS):
            sine = sine * half * half + _SINE[n]
            cosine = cosine * half * half + _COSINE[n]
            real0, imag0 = real0 * inverse + _ENVELOPES[0, n], imag0 * inverse + _ENVELOPES[1, n]
            real1, imag1 = real1 * inverse + _ENVELOPES[2, n], imag1 * inverse + _ENVELOPES[3, n]
        scale = math.sqrt(inverse)
        sine, cosine = 2 * half * sine * cosine * scale, (2 * cosine * cosine - 1) * scale
        j0[i], y0[i] = real0 * cosine + imag0 * sine, real0 * sine - imag0 * cosine
        j1[i], y1[i] = real1 * cosine + imag1 * sine, real1 * sine - imag1 * cosine
    for i in range(count):
        if x[i] < _SERIES_BELOW:
            j0[i], y0[i], j1[i], y1[i] = _power_series(x[i])


_FACTORIALS = special.factorial(np.arange(_TERMS + 1))
_HARMONIC = np.r_[0, np.cumsum(1 / np.arange(1, _TERMS + 1))]
_EVEN, _ODD = 1 / _FACTORIALS[:-1] ** 2, 1 / (_FACTORIALS[:-1] * _FACTORIALS[1:])
_SERIES = np.array([_EVEN, _EVEN * _HARMONIC[:-1], _ODD, _ODD * (_HARMONIC[:-1] + _HARMONIC[1:])])[:, ::-1].copy()


@inner
def _power_series(x: float) -> tuple[float, float, float, float]:
    step = -0.25 * x * x
    j0 = rest0 = j1 = rest1 = 0.0
    for n in range(_TERMS):
        j0, rest0 = j0 * step + _SERIES[0, n], rest0 * step + _SERIES[1, n]
        j1, rest1 = j1 * step + _SERIES[2, n], rest1 * step + _SERIES[3, n]
    logarithm = math.log(0.5 * x) + np.euler_gamma
    j1 *= 0.5 * x
    return j0, 2 / np.pi * (logarithm * j0 - rest0), j1, 2 / np.pi * (logarithm * j1 - 1 / x - 0.25 * x * rest1)


@bare_kernel
def add_incident(k: float, targets: np.ndarray, sources: np.ndarray, work: np.ndarray, out: np.ndarray) -> None:
    """Add to out[source, target] the field of each source and of its image in the ground."""
    count, kr, j0, y0 = len(targets), work[0], work[1], work[2]
    for source in range(len(sources)):
        for image in range(2):
            x, y = sources[source, 0], sources[source, 1] * (1 - 2 * image)
            for i in range(count):
                kr[i] = k * math.sqrt((targets[i, 0] - x) ** 2 + (targets[i, 1] - y) ** 2)
            bessel(kr, count, j0, y0, work[3], work[4])
            for i in range(count):
                out[source, i] += complex(-0.25 * y0[i], -0.25 * j0[i])


@bare_kernel
def add_influence(
    k: float,
    targets: np.ndarray,
    nodes: np.ndarray,
    elements: np.ndarray,
    orders: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add to out[target, node] the integral of (k beta / 4) H0 - (k / 4j) H1 dR/dn over the outline and its image.

    The rows of `nodes` are x, y, the normal, beta and the weight. An element is its middle, half its run, its normal
    and beta.
    """
    count, kr, j0, y0, j1, y1, real, imag = (
        nodes.shape[1],
        work[0],
        work[1],
        work[2],
        work[3],
        work[4],
        work[5],
        work[6],
    )
    for target in range(len(targets)):
        for image in range(2):
            x, y = targets[target, 0], targets[target, 1] * (1 - 2 * image)
            for i in range(count):
                kr[i] = k * math.sqrt((nodes[0, i] - x) ** 2 + (nodes[1, i] - y) ** 2) + 1e-30
            bessel(kr, count, j0, y0, j1, y1)
            for i in range(count):
                slope = k * ((nodes[0, i] - x) * nodes[2, i] + (nodes[1, i] - y) * nodes[3, i]) / kr[i]
                real[i] = nodes[5, i] * (nodes[4, i] * j0[i] + slope * y1[i])
                imag[i] = nodes[5, i] * (slope * j1[i] - nodes[4, i] * y0[i])
            first = 0
            for e in range(len(orders)):
                dx, dy, order = x - elements[e, 0], y - elements[e, 1], orders[e]
                if dx * dx + dy * dy < _NEAR[order] ** 2 * (elements[e, 2] ** 2 + elements[e, 3] ** 2):
                    _integrate_near(k, dx, dy, elements[e], order, first, work)
                first += order
            for i in range(count):
                out[target, i] += complex(0.25 * k * real[i], 0.25 * k * imag[i])


@inner
def _integrate_near(
    k: float, dx: float, dy: float, element: np.ndarray, order: int, first: int, work: np.ndarray
) -> None:
    """Replace one element's entries in work[5:7], by pieces that shrink toward the target.

    This serves the logarithm of an element on itself, and the opposite face of a thin wall, alike.
    """
    kr, j0, y0, j1, y1, places, weights = work[0], work[1], work[2], work[3], work[4], work[7], work[8]
    half, beta = math.sqrt(element[2] ** 2 + element[3] ** 2), element[6]
    along = (dx * element[2] + dy * element[3]) / half**2  # in half lengths, as are all lengths below
    depth = -(dx * element[4] + dy * element[5]) / half
    if abs(depth) * half < 1e-10:  # in the element's own line, but for rounding
        depth = 0.0
    for node in range(first, first + order):
        work[5, node] = work[6, node] = 0.0
    if depth == 0 and beta == 0:
        return

    nearest = min(max(along, -1.0), 1.0)
    gap = max(math.sqrt((along - nearest) ** 2 + depth**2), 1e-4 if depth == 0 else 1e-7)
    count = 0
    for direction in range(-1, 2, 2):
        low, room = 0.0, 1 - direction * nearest
        while low < room - 1e-12:
            high = min(max(gap, 4 * low), low + 1, room)
            for n in range(_RULE):
                places[count] = nearest + direction * (low + 0.5 * (high - low) * (1 + GAUSS_PLACES[_RULE, n]))
                weights[count] = 0.5 * (high - low) * half * GAUSS_WEIGHTS[_RULE, n]
                kr[count] = k * half * math.sqrt((places[count] - along) ** 2 + depth**2)
                count += 1
            low = high
    bessel(kr, count, j0, y0, j1, y1)

    for i in range(count):
        slope = k * half * depth / kr[i]
        j0[i], y0[i] = weights[i] * (beta * j0[i] + slope * y1[i]), weights[i] * (slope * j1[i] - beta * y0[i])
    for power in range(order):
        real = imag = 0.0
        for i in range(count):
            real, imag = real + j0[i], imag + y0[i]
            j0[i], y0[i] = j0[i] * places[i], y0[i] * places[i]
        for node in range(order):
            work[5, first + node] += real * BASIS[order, power, node]
            work[6, first + node] += imag * BASIS[order, power, node]
