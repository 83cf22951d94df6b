"""CNOSSOS-EU: the terms of one path. An attenuation is subtracted; a spectrum is a last axis of eight octaves.

A point of a profile is (u, z): the distance in plan along the unfolded path, and the elevation.
"""

import numpy as np
from numpy.typing import ArrayLike

from gismap._errors import InputError
from gismap.models._arguments import floats, not_negative, positive

BANDS = np.array([63.0, 125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0, 8000.0])
A_WEIGHTS = np.array([-26.2, -16.1, -8.6, -3.2, 0.0, 1.2, 1.0, -1.1])
BANDS.flags.writeable = A_WEIGHTS.flags.writeable = False

_WAVELENGTHS = 340.0 / BANDS  # the method fixes the speed of sound
_WAVENUMBERS = 2 * np.pi / _WAVELENGTHS
_CURVATURE = 2e-4  # per metre
_TURBULENCE = 6e-3
_GREATEST_DIFFRACTION = 25.0
_TINY = 1e-9  # metres; stands for a length or a sum of heights of zero


def divergence(distance: ArrayLike) -> np.ndarray:
    """Adiv = 20 lg d + 11."""
    return 20 * np.log10(positive("distance", distance)) + 11


def mean_plane(u: ArrayLike, z: ArrayLike) -> tuple[float, float]:
    """Slope a and intercept b of the line z = a u + b that fits a ground polyline best. `u` never falls."""
    u, z = floats(u), floats(z)
    if u.ndim != 1 or u.shape != z.shape or not u.size or (np.diff(u) < 0).any():
        raise InputError("mean_plane: give u and z as lists of one length, with u in rising order")
    start, length = u[0], u[-1] - u[0]
    if length < _TINY:
        return 0.0, float(z.min())
    u0, u1, z0, z1 = u[:-1] - start, u[1:] - start, z[:-1], z[1:]
    area = np.sum((u1 - u0) * (z0 + z1)) / 2
    moment = np.sum((u1 - u0) * (u0 * (2 * z0 + z1) + u1 * (z0 + 2 * z1))) / 6
    slope = 12 * (moment - length * area / 2) / length**3
    return float(slope), float(area / length - slope * (length / 2 + start))


def plane_geometry(plane: tuple[float, float], start: ArrayLike, end: ArrayLike) -> tuple[float, float, float]:
    """dp, zs, zr: the distance of two points along a `mean_plane`, and their heights at right angles to it."""
    run, rise = floats(end) - floats(start)
    along = abs(run + plane[0] * rise) / np.hypot(1, plane[0])
    return float(along), _height_above(plane, start), _height_above(plane, end)


def image_point(plane: tuple[float, float], point: ArrayLike) -> np.ndarray:
    """The mirror point in a `mean_plane`. A point below the plane is its own image."""
    return floats(point) + 2 * _height_above(plane, point) * np.array([plane[0], -1]) / np.hypot(1, plane[0])


def _height_above(plane: tuple[float, float], point: ArrayLike) -> float:
    u, z = floats(point)
    return max(float((z - plane[0] * u - plane[1]) / np.hypot(1, plane[0])), 0.0)


def corrected_ground_factor(
    dp: ArrayLike, zs: ArrayLike, zr: ArrayLike, g_path: ArrayLike, g_source: ArrayLike
) -> np.ndarray:
    """G'path: on a short path the ground under the source counts for more."""
    weight = np.minimum(_length_ratio(dp, zs, zr), 1)
    return weight * floats(g_path) + (1 - weight) * floats(g_source)


def ground_homogeneous(
    dp: ArrayLike, zs: ArrayLike, zr: ArrayLike, g_path: ArrayLike, g_source: ArrayLike | None = None
) -> np.ndarray:
    """Aground with straight rays. Leave out `g_source` on the stretch after a diffraction."""
    dp, zs, zr, g_path, g_mixed = _ground_arguments(dp, zs, zr, g_path, g_source)
    return np.where(g_path == 0, -3.0, np.maximum(_interference(dp, zs, zr, g_mixed), -3 * (1 - g_mixed)))


def ground_favourable(
    dp: ArrayLike, zs: ArrayLike, zr: ArrayLike, g_path: ArrayLike, g_source: ArrayLike | None = None
) -> np.ndarray:
    """Aground with rays bent downwards. Leave out `g_source` on the stretch after a diffraction."""
    dp, zs, zr, g_path, g_mixed = _ground_arguments(dp, zs, zr, g_path, g_source)
    heights = np.maximum(zs + zr, _TINY)
    raised_s, raised_r = (z + _CURVATURE * (z * dp / heights) ** 2 / 2 + _TURBULENCE * dp / heights for z in (zs, zr))
    least = -3 * (1 - g_mixed) * (3 - 2 / np.maximum(_length_ratio(dp, zs, zr), 1))
    return np.where(g_path == 0, least, np.maximum(_interference(dp, raised_s, raised_r, g_path), least))


def _ground_arguments(
    dp: ArrayLike, zs: ArrayLike, zr: ArrayLike, g_path: ArrayLike, g_source: ArrayLike | None
) -> list[np.ndarray]:
    g_mixed = g_path if g_source is None else corrected_ground_factor(dp, zs, zr, g_path, g_source)
    length = np.maximum(not_negative("dp", dp), _TINY)
    checked = (length, not_negative("zs", zs), not_negative("zr", zr), not_negative("g_path", g_path), floats(g_mixed))
    return [values[..., None] for values in checked]


def _length_ratio(dp: ArrayLike, zs: ArrayLike, zr: ArrayLike) -> np.ndarray:
    return floats(dp) / (30 * np.maximum(floats(zs) + floats(zr), _TINY))


def _interference(dp: np.ndarray, zs: np.ndarray, zr: np.ndarray, g: np.ndarray) -> np.ndarray:
    w = 0.0185 * BANDS**2.5 * g**2.6 / (BANDS**1.5 * g**2.6 + 1300 * BANDS**0.75 * g**1.3 + 1.16e6)
    cf_by_k = dp * (1 + 3 * w * dp * np.exp(-np.sqrt(w * dp))) / (1 + w * dp) / _WAVENUMBERS
    at_source, at_receiver = (z**2 - z * np.sqrt(2 * cf_by_k) + cf_by_k for z in (zs, zr))
    return -10 * np.log10(4 * _WAVENUMBERS**2 / dp**2 * at_source * at_receiver)


def ray_radius(distance: ArrayLike) -> np.ndarray:
    """The radius of rays in favourable conditions, for end points at this straight distance."""
    return np.maximum(1000.0, 8 * floats(distance))


def ray_length(chord: ArrayLike, radius: float = np.inf) -> np.ndarray:
    """The length of a ray between two points; straight if the radius is infinite."""
    return floats(chord) if np.isinf(radius) else 2 * radius * np.arcsin(floats(chord) / (2 * radius))


def path_difference(
    source: ArrayLike, edges: ArrayLike, receiver: ArrayLike, favourable: bool = False
) -> tuple[float, float]:
    """delta over the edges (n, 2), negative if a single edge leaves the ray free; and e, from first edge to last."""
    points = np.vstack([floats(source), floats(edges), floats(receiver)])
    direct, to_edge = points[-1] - points[0], points[1] - points[0]
    radius = float(ray_radius(np.hypot(*direct))) if favourable else np.inf
    legs = ray_length(np.hypot(*np.diff(points, axis=0).T), radius)
    whole = ray_length(np.hypot(*direct), radius)
    if len(points) == 3 and direct[0] != 0 and to_edge[1] < direct[1] * to_edge[0] / direct[0]:
        share = to_edge[0] / direct[0]
        via_sight_line = ray_length(np.abs([share, 1 - share]) * np.hypot(*direct), radius).sum()
        return float(2 * via_sight_line - legs.sum() - whole), 0.0
    return float(legs.sum() - whole), float(legs[1:-1].sum())


def diffracts(delta: ArrayLike, image_delta: ArrayLike) -> np.ndarray:
    """The Rayleigh criterion by band for an edge that leaves the ray free; `image_delta` is between both images."""
    free, mirrored = floats(delta)[..., None], floats(image_delta)[..., None]
    return (free > -_WAVELENGTHS / 20) & (free > _WAVELENGTHS / 4 - mirrored)


def pure_diffraction(delta: ArrayLike, e: ArrayLike = 0.0) -> np.ndarray:
    """Δdif = 10 lg(3 + 40 C'' delta / lambda), at least 0 and not capped. Retro-diffraction is this of -delta."""
    span = floats(e)[..., None]
    ratio = (5 * _WAVELENGTHS / np.maximum(span, _TINY)) ** 2
    multiple = np.where(span > 0.3, (1 + ratio) / (1 / 3 + ratio), 1.0)
    return 10 * np.log10(np.maximum(3 + 40 * multiple * floats(delta)[..., None] / _WAVELENGTHS, 1))


def ground_beside_edge(ground: ArrayLike, image_diffraction: ArrayLike, diffraction: ArrayLike) -> np.ndarray:
    """Δground of one side, from its Aground, Δdif with that side's image, and Δdif of the path itself.

    On odd geometry the logarithm has no value; then it is Aground.
    """
    ground = floats(ground)
    argument = 1 + (10 ** (-ground / 20) - 1) * 10 ** (-(floats(image_diffraction) - floats(diffraction)) / 20)
    return np.where(argument > 0, -20 * np.log10(np.where(argument > 0, argument, 1)), ground)


def diffraction_with_ground(diffraction: ArrayLike, source_side: ArrayLike, receiver_side: ArrayLike) -> np.ndarray:
    """Adif: `pure_diffraction`, capped at 25 dB, plus `ground_beside_edge` of each side."""
    return np.minimum(floats(diffraction), _GREATEST_DIFFRACTION) + floats(source_side) + floats(receiver_side)


def long_term_level(homogeneous: ArrayLike, favourable: ArrayLike, share: ArrayLike = 0.5) -> np.ndarray:
    """The energy mean of both conditions, with favourable ones for a `share` of the time."""
    p = not_negative("share", share)
    energy = p * 10 ** (floats(favourable) / 10) + not_negative("1 - share", 1 - p) * 10 ** (floats(homogeneous) / 10)
    with np.errstate(divide="ignore"):
        return 10 * np.log10(energy)


def a_weighted_level(bands: ArrayLike) -> np.ndarray:
    """The A-weighted sum of eight unweighted octave levels."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.sum(10 ** ((floats(bands) + A_WEIGHTS) / 10), axis=-1))


def lden(
    day: ArrayLike, evening: ArrayLike, night: ArrayLike, hours: tuple[float, float, float] = (12, 4, 8)
) -> np.ndarray:
    """The day-evening-night level: 5 dB on the evening, 10 dB on the night. Give minus infinity for a silent period."""
    levels = (floats(day), floats(evening) + 5, floats(night) + 10)
    energy = sum(length * 10 ** (level / 10) for length, level in zip(hours, levels, strict=True))
    with np.errstate(divide="ignore"):
        return 10 * np.log10(energy / sum(hours))
