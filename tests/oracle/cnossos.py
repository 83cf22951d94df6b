"""CNOSSOS-EU along one profile, band by band."""

import numpy as np
from numba import njit

from tests.oracle.profile import at, difference, either_side, hull, largest, ray

HZ = (63.0, 125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0, 8000.0)


@njit
def stretch(floor, near, far):
    """dp, zs, zr, Gpath, and the images of the far and the near end."""
    length, i0, i1, g = far[0] - near[0], 0.0, 0.0, 0.0
    if length < 0.01:
        piece = floor[np.searchsorted(floor[:, 2], (near[0] + far[0]) / 2)]
        i0, i1, g, length = piece[1] * 0.01, piece[1] * 0.01**2 / 2, piece[4] * 0.01, 0.01
    else:
        for n in range(len(floor)):
            u0, z0, u1, z1 = floor[n, 0] - near[0], floor[n, 1], floor[n, 2] - near[0], floor[n, 3]
            if u0 >= -1e-9 and u1 <= length + 1e-9:
                i0, g = i0 + (u1 - u0) * (z0 + z1) / 2, g + (u1 - u0) * floor[n, 4]
                i1 += (u1 - u0) * (u0 * (2 * z0 + z1) + u1 * (z0 + 2 * z1)) / 6
    a = 12 * (i1 - length * i0 / 2) / length**3
    b, norm = i0 / length - a * length / 2, np.sqrt(1 + a * a)
    zr, zs = max(0.0, (near[1] - b) / norm), max(0.0, (far[1] - a * length - b) / norm)
    images = (
        (far[0] + 2 * zs * a / norm, far[1] - 2 * zs / norm),
        (near[0] + 2 * zr * a / norm, near[1] - 2 * zr / norm),
    )
    return abs(length + a * (far[1] - near[1])) / norm + 1e-9, zs, zr, g / length if g > 1e-7 * length else 0.0, images


@njit
def ground(f, plane, g_source, favourable):
    dp, zs, zr, g_path, _ = plane
    heights = max(zs + zr, 1e-3)
    q = dp / (30 * heights)
    g_mean = q * g_path + (1 - q) * g_source if q <= 1 and g_source >= 0 else g_path
    least = -3 * (1 - g_mean) * (1 + 2 * (1 - 1 / q) if favourable and q > 1 else 1)
    if g_path == 0:
        return least if favourable else -3.0
    g, k = g_path if favourable else g_mean, 2 * np.pi * f / 340
    if favourable:
        zs, zr = (
            zs + 1e-4 * (zs * dp / heights) ** 2 + 0.006 * dp / heights,
            zr + 1e-4 * (zr * dp / heights) ** 2 + 0.006 * dp / heights,
        )
    w = 0.0185 * f**2.5 * g**2.6 / (f**1.5 * g**2.6 + 1300 * f**0.75 * g**1.3 + 1.16e6)
    c = dp * (1 + 3 * w * dp * np.exp(-np.sqrt(w * dp))) / (1 + w * dp) / k
    x = (zs * zs - zs * np.sqrt(2 * c) + c) * (zr * zr - zr * np.sqrt(2 * c) + c)
    return max(-10 * np.log10(4 * k * k / dp**2 * x), least)


@njit
def pure(f, delta, e):
    ratio = (5 * 340 / f / max(e, 1e-9)) ** 2
    x = 40 * ((1 + ratio) / (1 / 3 + ratio) if e > 0.3 else 1) * delta * f / 340
    return 10 * np.log10(3 + x) if x >= -2 else 0.0


@njit
def radius_for(a, b, favourable):
    return max(1000.0, 8 * ray(a, b, np.inf)) if favourable else np.inf


@njit
def over(tops, chosen, a, b, favourable):
    radius = radius_for(a, b, favourable)
    if len(chosen) == 1:
        return difference(a, at(tops, chosen[0]), b, radius), 0.0
    e = 0.0
    for n in range(1, len(chosen)):
        e += ray(at(tops, chosen[n - 1]), at(tops, chosen[n]), radius)
    return ray(a, at(tops, chosen[0]), radius) + e + ray(at(tops, chosen[-1]), b, radius) - ray(a, b, radius), e


@njit
def beside(a_ground, image, direct):
    inner = 1 + (10 ** (-a_ground / 20) - 1) * 10 ** (-(image - direct) / 20)
    return -20 * np.log10(inner) if inner > 0 else a_ground


@njit
def add_path(energy, weight, floor, tops, ends, g_source, mirror, favourable):
    """Add weight * 10^(-(Aboundary + Dretrodif) / 10) to `energy`. `mirror` is (u, top), with u < 0 for none."""
    receiver, source = ends
    radius = radius_for(receiver, source, favourable)
    chosen, retro = hull(tops, receiver, source, radius), -np.inf
    if mirror[0] >= 0:
        before, after = either_side(tops, chosen, receiver, source, mirror[0])
        retro = -difference(before, mirror, after, radius)
        if retro >= 0:
            return
    blocked, whole = len(chosen) > 0, stretch(floor, receiver, source)
    if not blocked and largest(tops, receiver, source, radius)[0] >= 0:
        chosen.append(largest(tops, receiver, source, radius)[0])
    far, near, delta, e, from_image, to_image, both = whole, whole, -np.inf, 0.0, 0.0, 0.0, 0.0
    if chosen:
        far, near = stretch(floor, at(tops, chosen[-1]), source), stretch(floor, receiver, at(tops, chosen[0]))
        delta, e = over(tops, chosen, receiver, source, favourable)
        from_image, to_image = (
            over(tops, chosen, receiver, far[4][0], favourable)[0],
            over(tops, chosen, near[4][1], source, favourable)[0],
        )
        both = over(tops, chosen, near[4][1], far[4][0], favourable)[0]
    for band, f in enumerate(HZ):
        if blocked or (delta > -340 / f / 20 and delta > 340 / f / 4 - both):
            direct = pure(f, delta, e)
            loss = min(direct, 25.0) + beside(ground(f, far, g_source, favourable), pure(f, from_image, e), direct)
            loss += beside(ground(f, near, -1.0, favourable), pure(f, to_image, e), direct)
        else:
            loss = ground(f, whole, g_source, favourable)
        energy[band] += weight[band] * 10 ** (-(loss + pure(f, retro, 0.0)) / 10)
