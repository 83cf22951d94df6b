"""CNOSSOS-EU: the bands, the spreading, and the sums over conditions, bands and periods."""

import numpy as np
from numpy.typing import ArrayLike

from gismap.models._arguments import floats, not_negative, positive

BANDS = np.array([63.0, 125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0, 8000.0])
"""The nominal centres of the eight octaves, Hz."""

A_WEIGHTS = np.array([-26.2, -16.1, -8.6, -3.2, 0.0, 1.2, 1.0, -1.1])
"""Their A-weighting, dB."""

BANDS.flags.writeable = A_WEIGHTS.flags.writeable = False

WAVELENGTHS = 340.0 / BANDS  # m: the method fixes the speed of sound
TINY = 1e-9  # m: stands for a length or a sum of heights of zero


def divergence(distance: ArrayLike) -> np.ndarray:
    """The attenuation by spreading from a point source: Adiv = 20 lg d + 11.

    Parameters
    ----------
    distance : array_like
        d, the straight distance from the source or its image, m.

    Returns
    -------
    numpy.ndarray
        Adiv, dB.

    Notes
    -----
    Valid range: the method is meant for paths of up to 800 m, and for receivers 2 m or more above the ground.

    References
    ----------
    .. [1] Commission Directive (EU) 2015/996 establishing common noise assessment methods, Official Journal L 168, 1
       July 2015, as amended by Delegated Directive (EU) 2021/1226, Official Journal L 269, 28 July 2021. Annex, section
       2.5. Known second-hand.

    Examples
    --------
    This is 40 + 11:

    >>> from gismap.models import cnossos
    >>> print(f"{cnossos.divergence(100):.1f}")
    51.0
    """
    return 20 * np.log10(positive("distance", distance)) + 11


def long_term_level(homogeneous: ArrayLike, favourable: ArrayLike, share: ArrayLike = 0.5) -> np.ndarray:
    """The energy mean of a path's levels in both conditions: L = 10 lg(p 10^(LF / 10) + (1 - p) 10^(LH / 10)).

    Parameters
    ----------
    homogeneous : array_like
        LH, dB; minus infinity where the path does not exist in that condition.
    favourable : array_like
        LF, likewise.
    share : array_like, default 0.5
        p, the share of the time with favourable conditions, for this direction and period.

    Returns
    -------
    numpy.ndarray
        L, dB.

    Notes
    -----
    Valid range: p from 0 to 1.

    References
    ----------
    .. [1] Commission Directive (EU) 2015/996 establishing common noise assessment methods, Official Journal L 168, 1
       July 2015, as amended by Delegated Directive (EU) 2021/1226, Official Journal L 269, 28 July 2021. Annex, section
       2.5. Known second-hand.
    .. [2] ISO/TR 17534-4:2020. Acoustics - Software for the calculation of sound outdoors - Part 4. Known second-hand.

    Examples
    --------
    Test case TC01 of [2]_, at 63 Hz:

    >>> from gismap.models import cnossos
    >>> print(f"{cnossos.long_term_level(39.21, 40.58, 0.5):.2f}")
    39.95
    """
    p = not_negative("share", share)
    energy = p * 10 ** (floats(favourable) / 10) + not_negative("1 - share", 1 - p) * 10 ** (floats(homogeneous) / 10)
    with np.errstate(divide="ignore"):
        return 10 * np.log10(energy)


def a_weighted_level(bands: ArrayLike) -> np.ndarray:
    """The A-weighted sum of a spectrum: 10 lg of the sum of 10^((L + A) / 10), with A from `A_WEIGHTS`.

    Parameters
    ----------
    bands : array_like
        L, the unweighted levels of the eight `BANDS` along the last axis, dB.

    Returns
    -------
    numpy.ndarray
        The level in dB(A), without the last axis.

    Notes
    -----
    Valid range: sound whose A-weighted energy lies in the octaves from 63 Hz to 8 kHz.

    References
    ----------
    .. [1] Commission Directive (EU) 2015/996 establishing common noise assessment methods, Official Journal L 168, 1
       July 2015, as amended by Delegated Directive (EU) 2021/1226, Official Journal L 269, 28 July 2021. Annex, section
       2.5. Known second-hand.
    .. [2] ISO/TR 17534-4:2020. Acoustics - Software for the calculation of sound outdoors - Part 4. Known second-hand.

    Examples
    --------
    Test case TC01 of [2]_:

    >>> from gismap.models import cnossos
    >>> print(f"{cnossos.a_weighted_level([39.95, 39.89, 39.77, 39.6, 39.26, 38.09, 33.61, 17.27]):.1f}")
    44.1
    """
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.sum(10 ** ((floats(bands) + A_WEIGHTS) / 10), axis=-1))


def lden(
    day: ArrayLike, evening: ArrayLike, night: ArrayLike, hours: tuple[float, float, float] = (12, 4, 8)
) -> np.ndarray:
    """The day-evening-night level.

        Lden = 10 lg((12 × 10^(Lday / 10) + 4 × 10^((Levening + 5) / 10) + 8 × 10^((Lnight + 10) / 10)) / 24)

    Parameters
    ----------
    day : array_like
        Lday, the day's LAeq, dB(A). Give minus infinity for a silent period.
    evening : array_like
        Levening, likewise.
    night : array_like
        Lnight, likewise.
    hours : tuple of float, default (12, 4, 8)
        The lengths of the three periods, h. Their sum takes the place of the 24.

    Returns
    -------
    numpy.ndarray
        Lden, dB(A).

    Notes
    -----
    Valid range: levels that are long-term means, over a year.

    References
    ----------
    .. [1] Directive 2002/49/EC relating to the assessment and management of environmental noise, Official Journal L
       189, 18 July 2002, p. 12. Known second-hand.

    Examples
    --------
    With their penalties, all three periods have 60 dB:

    >>> from gismap.models import cnossos
    >>> print(f"{cnossos.lden(60, 55, 50):.1f}")
    60.0
    """
    levels = (floats(day), floats(evening) + 5, floats(night) + 10)
    energy = sum(length * 10 ** (level / 10) for length, level in zip(hours, levels, strict=True))
    with np.errstate(divide="ignore"):
        return 10 * np.log10(energy / sum(hours))
