"""CNOSSOS-EU: path differences and the attenuation by diffraction, which is subtracted from a level.

A point of a profile is (u, z): the distance in plan along the unfolded path, and the elevation.
"""

import numpy as np
from numpy.typing import ArrayLike

from gismap.models._arguments import floats
from gismap.models._cnossos_levels import TINY, WAVELENGTHS

# Both are the method's.
_ONE_EDGE_WITHIN = 0.3  # m: edges that are no farther apart count as one
_GREATEST_DIFFRACTION = 25.0  # dB


def ray_radius(distance: ArrayLike) -> np.ndarray:
    """The radius of the rays in favourable conditions: max(1000, 8 d).

    Parameters
    ----------
    distance : array_like
        d, the straight distance between the path's two ends, m.

    Returns
    -------
    numpy.ndarray
        The radius, m.

    Notes
    -----
    Valid range: as for `divergence`.

    References
    ----------
    .. [1] Commission Directive (EU) 2015/996 establishing common noise assessment methods, Official Journal L 168, 1
       July 2015, as amended by Delegated Directive (EU) 2021/1226, Official Journal L 269, 28 July 2021. Annex, section
       2.5. Known second-hand.
    .. [2] ISO/TR 17534-4:2020. Acoustics - Software for the calculation of sound outdoors - Part 4. Known second-hand.

    Examples
    --------
    Only the longer path has more than the least radius:

    >>> from gismap.models import cnossos
    >>> cnossos.ray_radius([100, 500]).tolist()
    [1000.0, 4000.0]
    """
    return np.maximum(1000.0, 8 * floats(distance))


def ray_length(chord: ArrayLike, radius: float = np.inf) -> np.ndarray:
    """The length of a bent ray between two points: 2 R asin(x / (2 R)).

    Parameters
    ----------
    chord : array_like
        x, the straight distance between the points, m.
    radius : float, default inf
        R of `ray_radius`, m. An infinite radius gives a straight ray.

    Returns
    -------
    numpy.ndarray
        The length, m.

    Notes
    -----
    Valid range: a chord of at most 2 R.

    References
    ----------
    .. [1] Commission Directive (EU) 2015/996 establishing common noise assessment methods, Official Journal L 168, 1
       July 2015, as amended by Delegated Directive (EU) 2021/1226, Official Journal L 269, 28 July 2021. Annex, section
       2.5. Known second-hand.
    .. [2] ISO/TR 17534-4:2020. Acoustics - Software for the calculation of sound outdoors - Part 4. Known second-hand.

    Examples
    --------
    A chord as long as the radius spans a sixth of the circle:

    >>> from gismap.models import cnossos
    >>> print(f"{cnossos.ray_length(1000, 1000):.1f}")
    1047.2
    """
    return floats(chord) if np.isinf(radius) else 2 * radius * np.arcsin(floats(chord) / (2 * radius))


def path_difference(
    source: ArrayLike, edges: ArrayLike, receiver: ArrayLike, favourable: bool = False
) -> tuple[float, float]:
    """The detour of a path over one edge or several, and its length from the first edge to the last.

        delta = S O1 + e + On R - S R        e = O1 O2 + ... + O(n-1) On
        delta = 2 S A + 2 A R - S O - O R - S R        for a single edge O below the line of sight

    A is the point of that line above O. Each length is a `ray_length`.

    Parameters
    ----------
    source : array_like
        S, as (u, z) in m.
    edges : array_like
        O1 to On, as an (n, 2) array or one (u, z), in order from the source, m.
    receiver : array_like
        R, as (u, z) in m.
    favourable : bool, default False
        Whether the rays bend, with the `ray_radius` of S R.

    Returns
    -------
    delta : float
        The path difference, m; negative if a single edge leaves the ray free.
    e : float
        From the first edge to the last, m; 0 for one edge.

    Notes
    -----
    Valid range: one path. Several edges must be the corners of the convex hull over the profile.

    References
    ----------
    .. [1] Commission Directive (EU) 2015/996 establishing common noise assessment methods, Official Journal L 168, 1
       July 2015, as amended by Delegated Directive (EU) 2021/1226, Official Journal L 269, 28 July 2021. Annex, section
       2.5. Known second-hand.
    .. [2] ISO/TR 17534-4:2020. Acoustics - Software for the calculation of sound outdoors - Part 4. Known second-hand.

    Examples
    --------
    Over a building 10 m deep, the path is 5 + 10 + 5 m in place of 16:

    >>> from gismap.models import cnossos
    >>> cnossos.path_difference((0, 0), [(3, 4), (13, 4)], (16, 0))
    (4.0, 10.0)
    """
    points = np.vstack([floats(source), floats(edges), floats(receiver)])
    direct = points[-1] - points[0]
    run, rise = direct
    run_to_edge, rise_to_edge = points[1] - points[0]
    radius = float(ray_radius(np.hypot(*direct))) if favourable else np.inf
    legs = ray_length(np.hypot(*np.diff(points, axis=0).T), radius)
    whole = ray_length(np.hypot(*direct), radius)
    one_edge = len(points) == 3
    if one_edge and run != 0 and rise_to_edge < rise * run_to_edge / run:
        share = run_to_edge / run
        via_sight_line = ray_length(np.abs([share, 1 - share]) * np.hypot(*direct), radius).sum()
        return float(2 * via_sight_line - legs.sum() - whole), 0.0
    return float(legs.sum() - whole), float(legs[1:-1].sum())


def diffracts(delta: ArrayLike, image_delta: ArrayLike) -> np.ndarray:
    """Rayleigh's criterion: in which bands an edge that leaves the ray free still diffracts.

        delta > -lambda / 20   and   delta > lambda / 4 - delta*

    Parameters
    ----------
    delta : array_like
        The `path_difference` over the edge, m; negative.
    image_delta : array_like
        delta*, that from the source's image over the edge to the receiver's image, m.

    Returns
    -------
    numpy.ndarray
        True or False, with a last axis of the eight `BANDS`.

    Notes
    -----
    Valid range: a free ray. An edge that blocks the ray diffracts in every band.

    References
    ----------
    .. [1] Commission Directive (EU) 2015/996 establishing common noise assessment methods, Official Journal L 168, 1
       July 2015, as amended by Delegated Directive (EU) 2021/1226, Official Journal L 269, 28 July 2021. Annex, section
       2.5. Known second-hand.
    .. [2] ISO/TR 17534-4:2020. Acoustics - Software for the calculation of sound outdoors - Part 4. Known second-hand.

    Examples
    --------
    These path differences need a wavelength from 0.30 to 0.94 m:

    >>> from gismap.models import cnossos
    >>> cnossos.BANDS[cnossos.diffracts(-0.015, 0.25)].tolist()
    [500.0, 1000.0]
    """
    free = floats(delta)[..., None]
    mirrored = floats(image_delta)[..., None]
    return (free > -WAVELENGTHS / 20) & (free > WAVELENGTHS / 4 - mirrored)


def pure_diffraction(delta: ArrayLike, e: ArrayLike = 0.0) -> np.ndarray:
    """The attenuation by diffraction alone, without the ground.

        Δdif = 10 lg(3 + 40 C'' delta / lambda), and at least 0
        C'' = (1 + (5 lambda / e)²) / (1/3 + (5 lambda / e)²), but 1 where e is 0.3 m or less

    The retro-diffraction at a reflecting wall's top is this of -delta.

    Parameters
    ----------
    delta : array_like
        The `path_difference`, m.
    e : array_like, default 0.0
        The path's length from its first edge to its last, m.

    Returns
    -------
    numpy.ndarray
        Δdif, dB, with a last axis of the eight `BANDS`. It is not capped at 25 dB.

    Notes
    -----
    Valid range: the bands in which the edge `diffracts`. The wavelength lambda is that at 340 m/s.

    References
    ----------
    .. [1] Commission Directive (EU) 2015/996 establishing common noise assessment methods, Official Journal L 168, 1
       July 2015, as amended by Delegated Directive (EU) 2021/1226, Official Journal L 269, 28 July 2021. Annex, section
       2.5. Known second-hand.
    .. [2] ISO/TR 17534-4:2020. Acoustics - Software for the calculation of sound outdoors - Part 4. Known second-hand.

    Examples
    --------
    A detour of one wavelength at 1 kHz gives 10 lg 43:

    >>> from gismap.models import cnossos
    >>> print(f"{cnossos.pure_diffraction(0.34)[4]:.2f}")
    16.33
    """
    span = floats(e)[..., None]
    ratio = (5 * WAVELENGTHS / np.maximum(span, TINY)) ** 2
    multiple = np.where(span > _ONE_EDGE_WITHIN, (1 + ratio) / (1 / 3 + ratio), 1.0)
    return 10 * np.log10(np.maximum(3 + 40 * multiple * floats(delta)[..., None] / WAVELENGTHS, 1))


def ground_beside_edge(ground: ArrayLike, image_diffraction: ArrayLike, diffraction: ArrayLike) -> np.ndarray:
    """The ground's attenuation on one side of a diffracting edge.

        Δground = -20 lg(1 + (10^(-Aground / 20) - 1) 10^(-(Δdif' - Δdif) / 20))

    Parameters
    ----------
    ground : array_like
        Aground of that side, from `ground_homogeneous` or `ground_favourable`, dB.
    image_diffraction : array_like
        Δdif', the `pure_diffraction` of the path with that side's `image_point`, dB.
    diffraction : array_like
        Δdif, the `pure_diffraction` of the path itself, dB.

    Returns
    -------
    numpy.ndarray
        Δground, dB.

    Notes
    -----
    Valid range: the logarithm's argument must be above 0. On odd geometry it is not, and then we return Aground.

    References
    ----------
    .. [1] Commission Directive (EU) 2015/996 establishing common noise assessment methods, Official Journal L 168, 1
       July 2015, as amended by Delegated Directive (EU) 2021/1226, Official Journal L 269, 28 July 2021. Annex, section
       2.5. Known second-hand.
    .. [2] ISO/TR 17534-4:2020. Acoustics - Software for the calculation of sound outdoors - Part 4. Known second-hand.

    Examples
    --------
    The source's side in test case TC07 of [2]_, at 1 kHz in homogeneous conditions:

    >>> from gismap.models import cnossos
    >>> print(f"{cnossos.ground_beside_edge(1.45, 13.46, 12.72):.2f}")
    1.32
    """
    ground = floats(ground)
    argument = 1 + (10 ** (-ground / 20) - 1) * 10 ** (-(floats(image_diffraction) - floats(diffraction)) / 20)
    return np.where(argument > 0, -20 * np.log10(np.where(argument > 0, argument, 1)), ground)


def diffraction_with_ground(diffraction: ArrayLike, source_side: ArrayLike, receiver_side: ArrayLike) -> np.ndarray:
    """The whole attenuation of a diffracted path: Adif = min(Δdif, 25) + Δground(S, O) + Δground(O, R).

    Parameters
    ----------
    diffraction : array_like
        Δdif, the `pure_diffraction` of the path itself, dB.
    source_side : array_like
        Δground(S, O) of `ground_beside_edge`, dB.
    receiver_side : array_like
        Δground(O, R), likewise.

    Returns
    -------
    numpy.ndarray
        Adif, dB. It takes the place of Aground.

    Notes
    -----
    Valid range: a path over the top of an obstacle. One round its side has neither the cap nor these ground terms.

    References
    ----------
    .. [1] Commission Directive (EU) 2015/996 establishing common noise assessment methods, Official Journal L 168, 1
       July 2015, as amended by Delegated Directive (EU) 2021/1226, Official Journal L 269, 28 July 2021. Annex, section
       2.5. Known second-hand.
    .. [2] ISO/TR 17534-4:2020. Acoustics - Software for the calculation of sound outdoors - Part 4. Known second-hand.

    Examples
    --------
    Test case TC07 of [2]_, at 1 kHz in homogeneous conditions:

    >>> from gismap.models import cnossos
    >>> print(f"{cnossos.diffraction_with_ground(12.72, 1.32, -0.74):.2f}")
    13.30
    """
    return np.minimum(floats(diffraction), _GREATEST_DIFFRACTION) + floats(source_side) + floats(receiver_side)
