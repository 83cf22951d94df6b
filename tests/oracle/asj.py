"""The ASJ method along one profile, with the rules that docs/methods/noise.md adds to it."""

import numpy as np
from numba import njit

from tests.oracle.profile import (
    BUILDING,
    FOLD,
    GROUND,
    TERRAIN,
    WHAT,
    U,
    at,
    difference,
    either_side,
    hull,
    largest,
    ray,
)


@njit
def curve(x, wedge):
    if x >= 1:
        return -20 + wedge - 10 * np.log10(x)
    return min(0.0, -5 + wedge - np.sign(x) * 17 * np.arcsinh(abs(x) ** 0.415))


@njit
def clip(value):
    return min(max(value, 0.0), 1.0)


@njit
def edge_term(tops, n, ends, delta, c_spec, sharpness, absorption):
    a, b, b_ground = ends
    wedge = curve(c_spec * delta, 2.5)
    if tops[n, WHAT] == TERRAIN:
        return wedge * clip(max(tops[n, FOLD] / 0.3, delta / 0.05))
    if tops[n, WHAT] == BUILDING:
        return wedge
    term = 10 * np.log10(sharpness * 10 ** (curve(c_spec * delta, 0.0) / 10) + (1 - sharpness) * 10 ** (wedge / 10))
    term -= clip((absorption[int(tops[n, -1])] - 0.2) / 0.5) * 0.5 * np.log10(1 + 20 * max(delta, 0.0))
    low = clip((1.5 - at(tops, n)[1] + tops[n, GROUND]) / 0.5) * clip((1 - abs(b_ground - tops[n, GROUND])) / 0.5)
    return min(term - low * curve(c_spec * min(difference(a, (tops[n, U], tops[n, GROUND]), b, np.inf), 0.0), 0.0), 0.0)


@njit
def diffraction(tops, chosen, receiver, source, source_ground, c_spec, absorption):
    rows = tops[np.array(chosen)] if chosen else tops
    main, delta = largest(rows, receiver, source, np.inf)
    if main < 0:
        return 0.0
    top = at(rows, main)
    pivot = (top[0], max(top[1], receiver[1] + (source[1] - receiver[1]) * top[0] / source[0]))
    others = rows if len(chosen) > 1 else tops
    near, far = largest(others, receiver, pivot, np.inf), largest(others, pivot, source, np.inf)
    (second, second_delta), term, sharpness = near if near[1] >= far[1] else far, 0.0, 1.0
    if second >= 0:
        apart = clip(ray(top, at(others, second), np.inf) / 5)
        ends = (receiver, top, rows[main, GROUND]) if near[1] >= far[1] else (top, source, source_ground)
        term = edge_term(others, second, ends, second_delta, c_spec, apart, absorption)
        sharpness = 1 - (1 - apart) * clip((1 - 10 ** (term / 10)) / (1 - 10**-0.25))
    return term + edge_term(rows, main, (receiver, source, source_ground), delta, c_spec, sharpness, absorption)


@njit
def ground_piece(cover, h1, h2, r):
    """Covers 1 to 3 are hard, grass and soft."""
    h = max(0.6, (h1 + h2) / 2)
    z = abs(h1 - h2) / (2 * h)
    if cover == 1:
        k = 4.97 * h - 0.472 * h * h + 5 if h < 3 else 1.53 * np.sqrt(h - 2.94) + 15.3
        u, g = max(z - 0.2, 0.0), 18.6 + 0.946 * z - 32.5 * z**2 + 32.2 * z**3
        rc = g * max(h, 1.1) ** (2.3 + 0.17 * u - 1.38 * u**2 - 0.648 * u**3)
        rc *= 10 ** (min(h - 1.1, 0.0) * (0.517 - 0.0592 * z - 1.3 * z**2 + 1.19 * z**3))
    elif cover == 2:
        k = 6.98 * np.sqrt(h - 0.537) + 9.85 if h < 1.5 else 2.48 * np.sqrt(h - 1.42) + 16 if h < 4 else 20.0
        u, g = max(z - 0.4, 0.0), 23.8 + 1.69 * z - 38.2 * z**2 + 23.3 * z**3
        rc = g * h ** (2.3 - 0.387 * u + 0.92 * u**2 - 5.47 * u**3)
    else:
        k, u = 3.93 * np.sqrt(h + 0.081) + 15.1 if h < 1.5 else 20.0, max(z - 0.4, 0.0) if z < 0.8 else z - 0.8
        f = 2.09 - 0.124 * u + 0.711 * u**2 - 2.47 * u**3 if z < 0.8 else 2 - 1.72 * u + 21.6 * u**2 - 189 * u**3
        rc = (35.1 + 3.26 * z - 61.2 * z**2 + 30.3 * z**3) * h**f
    return -k * np.log10(max(r / rc, 1.0))


@njit
def ground_effect(floor, tops, chosen, receiver, source):
    corners, total = [receiver] + [at(tops, n) for n in chosen] + [source], 0.0
    for leg in range(len(corners) - 1):
        a, b = corners[leg], corners[leg + 1]
        rows = [
            n
            for n in range(len(floor))
            if floor[n, 0] >= a[0] and floor[n, 2] <= b[0] + 1e-9 and floor[n, 2] - floor[n, 0] > 1e-3
        ]
        first = 0
        for last in range(len(rows)):
            if last + 1 == len(rows) or floor[rows[last + 1], 4] != floor[rows[last], 4]:
                start, end, first, slope = rows[first], rows[last], last + 1, (b[1] - a[1]) / (b[0] - a[0])
                h1 = max(a[1] + slope * (floor[start, 0] - a[0]) - floor[start, 1], 0.0)
                h2 = max(a[1] + slope * (floor[end, 2] - a[0]) - floor[end, 3], 0.0)
                if floor[end, 4] > 0:
                    total += ground_piece(floor[end, 4], h1, h2, (floor[end, 2] - floor[start, 0]) * np.hypot(1, slope))
    return max(total, -30.0)


@njit
def path_factor(floor, tops, receiver, source, source_ground, c_spec, absorption, mirror):
    chosen, share = hull(tops, receiver, source, np.inf), 1.0
    if mirror[0] >= 0:
        before, after = either_side(tops, chosen, receiver, source, mirror[0])
        share = max(10 ** (curve(-c_spec * difference(before, mirror, after, np.inf), 0.0) / 10) - 0.003, 0.0) / 0.997
    k = ray(receiver, source, np.inf) / 1000
    level = (
        diffraction(tops, chosen, receiver, source, source_ground, c_spec, absorption)
        - 6.84 * k
        + 2.01 * k**2
        - 0.345 * k**3
    )
    return share * 10 ** ((level + ground_effect(floor, tops, chosen, receiver, source)) / 10)
