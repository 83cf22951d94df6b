"""Sound in air: absorption by ISO 9613-1, band centres, and the A-weighting of IEC 61672-1."""

import numpy as np
from numpy.typing import ArrayLike

from gismap._message import Message
from gismap.models._arguments import not_negative, positive

__all__ = ["a_weighting", "absorption", "exact_frequency"]

_REFERENCE_PRESSURE = 101325.0  # Pa
_REFERENCE_KELVIN = 293.15
_TRIPLE_POINT = 273.16  # K, of water
_A_POLES = (20.598997, 107.65265, 737.86223, 12194.217)  # Hz


def exact_frequency(nominal: ArrayLike) -> np.ndarray:
    """The exact centre of the octave or third-octave band with this nominal frequency.

    The centres are those of base ten: f = 10^(n / 10) Hz, with the whole number n that is nearest to 10 lg(nominal).

    Parameters
    ----------
    nominal : array_like
        The band's nominal frequency, Hz.

    Returns
    -------
    numpy.ndarray
        The exact centre, Hz.

    Notes
    -----
    Valid range: any frequency above 0 Hz.

    References
    ----------
    .. [1] IEC 61260-1:2014. Electroacoustics - Octave-band and fractional-octave-band filters - Part 1: Specifications.
       Known second-hand.

    Examples
    --------
    These are 10^1.8, 10^3 and 10^3.9:

    >>> from gismap.models import air
    >>> air.exact_frequency([63, 1000, 8000]).round(1).tolist()
    [63.1, 1000.0, 7943.3]
    """
    return 10 ** (np.round(10 * np.log10(positive("nominal", nominal))) / 10)


def absorption(
    frequency: ArrayLike, temperature: ArrayLike = 20.0, humidity: ArrayLike = 60.0, pressure: ArrayLike = 101325.0
) -> np.ndarray:
    """The absorption of a pure tone in air.

        alpha = 8686 f² (1.84e-11 sqrt(t) / p + t^-2.5 (O + N))
        O = 0.01275 exp(-2239.1 / T) / (fO + f² / fO)        N = 0.1068 exp(-3352 / T) / (fN + f² / fN)

    T is the temperature in kelvin, t = T / 293.15, and p the pressure over 101325 Pa. The relaxation frequencies fO of
    oxygen and fN of nitrogen rise with the share of water vapour.

    Parameters
    ----------
    frequency : array_like
        f, Hz. For a band, give its `exact_frequency`.
    temperature : array_like, default 20.0
        Of the air, °C.
    humidity : array_like, default 60.0
        Relative humidity, %.
    pressure : array_like, default 101325.0
        Of the air, Pa.

    Returns
    -------
    numpy.ndarray
        alpha, dB per km.

    Notes
    -----
    Valid range: the standard states ±10 % from -20 to 50 °C.

    References
    ----------
    .. [1] ISO 9613-1:1993. Acoustics - Attenuation of sound during propagation outdoors - Part 1: Calculation of the
       absorption of sound by the atmosphere. Known second-hand.

    Examples
    --------
    At 10 °C and 70 %, the weather of the test cases of ISO/TR 17534-4:

    >>> from gismap.models import air
    >>> air.absorption(air.exact_frequency([125, 1000, 8000]), 10, 70).round(2).tolist()
    [0.41, 3.66, 116.88]
    """
    f = not_negative("frequency", frequency)
    kelvin = positive(Message("arguments.kelvin"), np.add(temperature, 273.15))
    t = kelvin / _REFERENCE_KELVIN
    p = positive("pressure", pressure) / _REFERENCE_PRESSURE
    vapour = not_negative("humidity", humidity) * 10 ** (4.6151 - 6.8346 * (_TRIPLE_POINT / kelvin) ** 1.261) / p
    f_oxygen = p * (24 + 40400 * vapour * (0.02 + vapour) / (0.391 + vapour))
    f_nitrogen = p / np.sqrt(t) * (9 + 280 * vapour * np.exp(-4.17 * (t ** (-1 / 3) - 1)))
    oxygen = 0.01275 * np.exp(-2239.1 / kelvin) / (f_oxygen + f**2 / f_oxygen)
    nitrogen = 0.1068 * np.exp(-3352 / kelvin) / (f_nitrogen + f**2 / f_nitrogen)
    return 8686 * f**2 * (1.84e-11 * np.sqrt(t) / p + t**-2.5 * (oxygen + nitrogen))


def a_weighting(nominal: ArrayLike) -> np.ndarray:
    """The A-weighting of an octave or third-octave band, to 0.1 dB as it is tabulated.

        A(f) = 20 lg(f⁴ / ((f² + f1²) sqrt((f² + f2²) (f² + f3²)) (f² + f4²))), less its value at 1 kHz

    f is the band's `exact_frequency`, and f1 to f4 are 20.6, 107.7, 737.9 and 12194 Hz.

    Parameters
    ----------
    nominal : array_like
        The band's nominal frequency, Hz.

    Returns
    -------
    numpy.ndarray
        What to add to the band's unweighted level, dB.

    Notes
    -----
    Valid range: the bands of audible sound. The formula is extended to any frequency above 0 Hz.

    References
    ----------
    .. [1] IEC 61672-1:2013. Electroacoustics - Sound level meters - Part 1: Specifications. Known second-hand.

    Examples
    --------
    The standard's values:

    >>> from gismap.models import air
    >>> air.a_weighting([63, 125, 1000, 4000]).tolist()
    [-26.2, -16.1, 0.0, 1.0]
    """
    return np.round(_a_response(exact_frequency(nominal)) - _a_response(np.array(1000.0)), 1)


def _a_response(f: np.ndarray) -> np.ndarray:
    """The A filter's gain in dB at f Hz, before it is set to 0 dB at 1 kHz."""
    first, second, third, fourth = (f**2 + pole**2 for pole in _A_POLES)
    return 20 * np.log10(f**4 / (first * np.sqrt(second * third) * fourth))
