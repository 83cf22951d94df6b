"""CNOSSOS-EU: the mean plane and the ground's attenuation, which is subtracted from a level.

A point of a profile is (u, z): the distance in plan along the unfolded path, and the elevation.
"""

import numpy as np
from numpy.typing import ArrayLike

from gismap._errors import InputError
from gismap._message import Message
from gismap.models._arguments import floats, not_negative
from gismap.models._cnossos_levels import BANDS, TINY, WAVELENGTHS

_WAVENUMBERS = 2 * np.pi / WAVELENGTHS
# The method's constants for raising the source and the receiver in favourable conditions.
_CURVATURE = 2e-4  # per metre
_TURBULENCE = 6e-3


def mean_plane(u: ArrayLike, z: ArrayLike) -> tuple[float, float]:
    """The line z = a u + b that fits a stretch of ground best.

        a = 12 (I1 - L I0 / 2) / L³        b = I0 / L - a L / 2

    L is the stretch's length, I0 the integral of z, and I1 that of u z, with u counted from its start. So the least
    squares are over the whole polyline, not over its points.

    Parameters
    ----------
    u : array_like
        The points' distances in plan along the path, m. They never fall; repeat one for a step.
    z : array_like
        Their elevations, m.

    Returns
    -------
    slope : float
        a, without unit.
    intercept : float
        b, the line's elevation where the given u is 0, m.

    Notes
    -----
    Valid range: any profile. A stretch of no length gives a level plane through its lowest point.

    References
    ----------
    .. [1] Commission Directive (EU) 2015/996 establishing common noise assessment methods, Official Journal L 168, 1
       July 2015, as amended by Delegated Directive (EU) 2021/1226, Official Journal L 269, 28 July 2021. Annex, section
       2.5. Known second-hand.
    .. [2] ISO/TR 17534-4:2020. Acoustics - Software for the calculation of sound outdoors - Part 4. Known second-hand.

    Examples
    --------
    Level ground and then a ramp have I0 = 10 and I1 = 166.7:

    >>> from gismap.models import cnossos
    >>> slope, intercept = cnossos.mean_plane([0, 10, 20], [0, 0, 2])
    >>> print(f"{slope:.2f} {intercept:.2f}")
    0.10 -0.50
    """
    u, z = floats(u), floats(z)
    if u.ndim != 1 or u.shape != z.shape or not u.size or (np.diff(u) < 0).any():
        raise InputError(Message("arguments.profile_malformed"))
    start = u[0]
    length = u[-1] - start
    if length < TINY:
        return 0.0, float(z.min())
    u0, u1 = u[:-1] - start, u[1:] - start  # the two ends of each piece
    z0, z1 = z[:-1], z[1:]
    area = np.sum((u1 - u0) * (z0 + z1)) / 2
    moment = np.sum((u1 - u0) * (u0 * (2 * z0 + z1) + u1 * (z0 + 2 * z1))) / 6
    slope = 12 * (moment - length * area / 2) / length**3
    return float(slope), float(area / length - slope * (length / 2 + start))


def plane_geometry(plane: tuple[float, float], start: ArrayLike, end: ArrayLike) -> tuple[float, float, float]:
    """The distance of two points along a mean plane, and their heights at right angles to it.

        dp = |du + a dz| / sqrt(1 + a²)        zs, zr = max(0, (z - a u - b) / sqrt(1 + a²))

    du and dz run from the one point to the other.

    Parameters
    ----------
    plane : tuple of float
        The slope a and the intercept b of `mean_plane`.
    start : array_like
        The source, or the edge where the stretch starts, as (u, z) in m.
    end : array_like
        The receiver, or the edge where it ends, likewise.

    Returns
    -------
    dp : float
        The distance along the plane, m.
    zs : float
        The height of `start`, m.
    zr : float
        The height of `end`, m.

    Notes
    -----
    Valid range: any two points. One below the plane has the height 0.

    References
    ----------
    .. [1] Commission Directive (EU) 2015/996 establishing common noise assessment methods, Official Journal L 168, 1
       July 2015, as amended by Delegated Directive (EU) 2021/1226, Official Journal L 269, 28 July 2021. Annex, section
       2.5. Known second-hand.
    .. [2] ISO/TR 17534-4:2020. Acoustics - Software for the calculation of sound outdoors - Part 4. Known second-hand.

    Examples
    --------
    With a slope of 3 in 4 the root is 1.25. The second point lies below the plane:

    >>> from gismap.models import cnossos
    >>> cnossos.plane_geometry((0.75, 0), (-3, 4), (8, 5))
    (9.4, 5.0, 0.0)
    """
    slope, _ = plane
    run, rise = floats(end) - floats(start)
    along = abs(run + slope * rise) / np.hypot(1, slope)
    return float(along), _height_above(plane, start), _height_above(plane, end)


def image_point(plane: tuple[float, float], point: ArrayLike) -> np.ndarray:
    """The mirror point in a mean plane: (u, z) + 2 h (a, -1) / sqrt(1 + a²), for a point at the height h above it.

    Parameters
    ----------
    plane : tuple of float
        The slope a and the intercept b of `mean_plane`.
    point : array_like
        (u, z), m.

    Returns
    -------
    numpy.ndarray
        The image's (u, z), m.

    Notes
    -----
    Valid range: any point. One below the plane is its own image.

    References
    ----------
    .. [1] Commission Directive (EU) 2015/996 establishing common noise assessment methods, Official Journal L 168, 1
       July 2015, as amended by Delegated Directive (EU) 2021/1226, Official Journal L 269, 28 July 2021. Annex, section
       2.5. Known second-hand.
    .. [2] ISO/TR 17534-4:2020. Acoustics - Software for the calculation of sound outdoors - Part 4. Known second-hand.

    Examples
    --------
    The point stands 5 m above the origin, at right angles to the plane:

    >>> from gismap.models import cnossos
    >>> cnossos.image_point((0.75, 0), (-3, 4)).tolist()
    [3.0, -4.0]
    """
    slope, _ = plane
    return floats(point) + 2 * _height_above(plane, point) * np.array([slope, -1]) / np.hypot(1, slope)


def _height_above(plane: tuple[float, float], point: ArrayLike) -> float:
    """In m, at right angles to the plane; 0 below it."""
    slope, intercept = plane
    u, z = floats(point)
    return max(float((z - slope * u - intercept) / np.hypot(1, slope)), 0.0)


def corrected_ground_factor(
    dp: ArrayLike, zs: ArrayLike, zr: ArrayLike, g_path: ArrayLike, g_source: ArrayLike
) -> np.ndarray:
    """G'path: on a short path, the ground under the source counts for more.

        G'path = q Gpath + (1 - q) Gs        q = min(1, dp / (30 (zs + zr)))

    Parameters
    ----------
    dp : array_like
        The stretch's length along its mean plane, m: see `plane_geometry`.
    zs : array_like
        The height of its start above that plane, m.
    zr : array_like
        The height of its end, m.
    g_path : array_like
        Gpath, the mean ground factor along it: from 0 for hard ground to 1 for porous.
    g_source : array_like
        Gs, the ground factor under the source; 0 for a road.

    Returns
    -------
    numpy.ndarray
        G'path, 0 to 1.

    Notes
    -----
    Valid range: a stretch that starts at the source.

    References
    ----------
    .. [1] Commission Directive (EU) 2015/996 establishing common noise assessment methods, Official Journal L 168, 1
       July 2015, as amended by Delegated Directive (EU) 2021/1226, Official Journal L 269, 28 July 2021. Annex, section
       2.5. Known second-hand.
    .. [2] ISO/TR 17534-4:2020. Acoustics - Software for the calculation of sound outdoors - Part 4. Known second-hand.

    Examples
    --------
    From a road over grass, with q = 75 / 150:

    >>> from gismap.models import cnossos
    >>> print(cnossos.corrected_ground_factor(75, 1, 4, 1, 0))
    0.5
    """
    weight = np.minimum(_length_ratio(dp, zs, zr), 1)
    return weight * floats(g_path) + (1 - weight) * floats(g_source)


def ground_homogeneous(
    dp: ArrayLike, zs: ArrayLike, zr: ArrayLike, g_path: ArrayLike, g_source: ArrayLike | None = None
) -> np.ndarray:
    """The ground's attenuation in homogeneous conditions, where rays are straight.

        Aground,H = max(E, -3 (1 - G'path)), but -3 where Gpath is 0
        E = -10 lg(4 k² / dp² X(zs) X(zr))        X(z) = z² - z sqrt(2 Cf / k) + Cf / k

    k is the wavenumber at 340 m/s. The length Cf depends on dp, the frequency and G'path, which is the
    `corrected_ground_factor`.

    Parameters
    ----------
    dp : array_like
        The stretch's length along its mean plane, m: see `plane_geometry`.
    zs : array_like
        The height of its start above that plane, m.
    zr : array_like
        The height of its end, m.
    g_path : array_like
        Gpath, the mean ground factor along it: from 0 for hard ground to 1 for porous.
    g_source : array_like, optional
        Gs, the ground factor under the source; 0 for a road. Leave it out on the stretch after a diffraction, where
        G'path is Gpath.

    Returns
    -------
    numpy.ndarray
        Aground,H, dB, with a last axis of the eight `BANDS`. A negative value is a gain.

    Notes
    -----
    Valid range: as for `divergence`, on a stretch without diffraction.

    References
    ----------
    .. [1] Commission Directive (EU) 2015/996 establishing common noise assessment methods, Official Journal L 168, 1
       July 2015, as amended by Delegated Directive (EU) 2021/1226, Official Journal L 269, 28 July 2021. Annex, section
       2.5. Known second-hand.
    .. [2] ISO/TR 17534-4:2020. Acoustics - Software for the calculation of sound outdoors - Part 4. Known second-hand.

    Examples
    --------
    Test case TC02 of [2]_:

    >>> from gismap.models import cnossos
    >>> cnossos.ground_homogeneous(194.165, 1, 4, 0.5, 0.5).round(2).tolist()
    [-1.5, -1.5, -1.5, 0.85, 5.71, -1.5, -1.5, -1.5]
    """
    dp, zs, zr, g_path, g_corrected = _ground_arguments(dp, zs, zr, g_path, g_source)
    least = -3 * (1 - g_corrected)
    return np.where(g_path == 0, -3.0, np.maximum(_interference(dp, zs, zr, g_corrected), least))


def ground_favourable(
    dp: ArrayLike, zs: ArrayLike, zr: ArrayLike, g_path: ArrayLike, g_source: ArrayLike | None = None
) -> np.ndarray:
    """The ground's attenuation in favourable conditions, where rays bend downwards.

        Aground,F = max(E, Amin), but Amin where Gpath is 0
        Amin = -3 (1 - G'path) (3 - 2 / q)        q = max(1, dp / (30 (zs + zr)))

    E is that of `ground_homogeneous`, with Gpath in Cf, and with each height z raised for curvature and turbulence by

        0.0002 (z dp / (zs + zr))² / 2 + 0.006 dp / (zs + zr)

    Parameters
    ----------
    dp : array_like
        The stretch's length along its mean plane, m: see `plane_geometry`.
    zs : array_like
        The height of its start above that plane, m.
    zr : array_like
        The height of its end, m.
    g_path : array_like
        Gpath, the mean ground factor along it: from 0 for hard ground to 1 for porous.
    g_source : array_like, optional
        Gs, the ground factor under the source; 0 for a road. Leave it out on the stretch after a diffraction, where
        G'path is Gpath.

    Returns
    -------
    numpy.ndarray
        Aground,F, dB, with a last axis of the eight `BANDS`. A negative value is a gain.

    Notes
    -----
    Valid range: as for `divergence`, on a stretch without diffraction.

    References
    ----------
    .. [1] Commission Directive (EU) 2015/996 establishing common noise assessment methods, Official Journal L 168, 1
       July 2015, as amended by Delegated Directive (EU) 2021/1226, Official Journal L 269, 28 July 2021. Annex, section
       2.5. Known second-hand.
    .. [2] ISO/TR 17534-4:2020. Acoustics - Software for the calculation of sound outdoors - Part 4. Known second-hand.

    Examples
    --------
    Test case TC02 of [2]_:

    >>> from gismap.models import cnossos
    >>> cnossos.ground_favourable(194.165, 1, 4, 0.5, 0.5).round(2).tolist()
    [-2.18, -2.18, -2.18, -2.18, -0.93, -2.18, -2.18, -2.18]
    """
    dp, zs, zr, g_path, g_corrected = _ground_arguments(dp, zs, zr, g_path, g_source)
    heights = np.maximum(zs + zr, TINY)
    raised_s, raised_r = (z + _CURVATURE * (z * dp / heights) ** 2 / 2 + _TURBULENCE * dp / heights for z in (zs, zr))
    least = -3 * (1 - g_corrected) * (3 - 2 / np.maximum(_length_ratio(dp, zs, zr), 1))
    return np.where(g_path == 0, least, np.maximum(_interference(dp, raised_s, raised_r, g_path), least))


def _ground_arguments(
    dp: ArrayLike, zs: ArrayLike, zr: ArrayLike, g_path: ArrayLike, g_source: ArrayLike | None
) -> list[np.ndarray]:
    """dp, zs, zr, Gpath and G'path, checked, each with a last axis for the bands."""
    g_corrected = g_path if g_source is None else corrected_ground_factor(dp, zs, zr, g_path, g_source)
    length = np.maximum(not_negative("dp", dp), TINY)
    checked = (
        length,
        not_negative("zs", zs),
        not_negative("zr", zr),
        not_negative("g_path", g_path),
        floats(g_corrected),
    )
    return [values[..., None] for values in checked]


def _length_ratio(dp: ArrayLike, zs: ArrayLike, zr: ArrayLike) -> np.ndarray:
    """q = dp / (30 (zs + zr)). A path with q up to 1 counts as short."""
    return floats(dp) / (30 * np.maximum(floats(zs) + floats(zr), TINY))


def _interference(dp: np.ndarray, zs: np.ndarray, zr: np.ndarray, g: np.ndarray) -> np.ndarray:
    """E = -10 lg(4 k² / dp² X(zs) X(zr)) in dB by band, with X(z) = z² - z sqrt(2 Cf / k) + Cf / k.

    k is the wavenumber, and Cf = dp (1 + 3 w dp exp(-sqrt(w dp))) / (1 + w dp) a length. w, per metre, grows with the
    frequency and with the ground factor g.
    """
    w = 0.0185 * BANDS**2.5 * g**2.6 / (BANDS**1.5 * g**2.6 + 1300 * BANDS**0.75 * g**1.3 + 1.16e6)
    cf_by_k = dp * (1 + 3 * w * dp * np.exp(-np.sqrt(w * dp))) / (1 + w * dp) / _WAVENUMBERS
    at_source, at_receiver = (z**2 - z * np.sqrt(2 * cf_by_k) + cf_by_k for z in (zs, zr))
    return -10 * np.log10(4 * _WAVENUMBERS**2 / dp**2 * at_source * at_receiver)
