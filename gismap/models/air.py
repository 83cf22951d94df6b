"""Sound in air: absorption by ISO 9613-1, band centres, and the A-weighting of IEC 61672-1."""

import numpy as np
from numpy.typing import ArrayLike

from gismap.models._arguments import not_negative, positive

__all__ = ["a_weighting", "absorption", "exact_frequency"]

_REFERENCE_PRESSURE = 101325.0
_REFERENCE_KELVIN = 293.15
_TRIPLE_POINT = 273.16
_A_POLES = (20.598997, 107.65265, 737.86223, 12194.217)


def exact_frequency(nominal: ArrayLike) -> np.ndarray:
    """The exact centre of the octave or third-octave band with this nominal frequency: 63 gives 63.096 Hz."""
    return 10 ** (np.round(10 * np.log10(positive("nominal", nominal))) / 10)


def absorption(
    frequency: ArrayLike, temperature: ArrayLike = 20.0, humidity: ArrayLike = 60.0, pressure: ArrayLike = 101325.0
) -> np.ndarray:
    """Absorption of a pure tone in dB per km; Hz, °C, % relative humidity, Pa. For a band give its `exact_frequency`.

    The standard states ±10 % from -20 to 50 °C.
    """
    f = not_negative("frequency", frequency)
    kelvin = positive("temperature in kelvin", np.add(temperature, 273.15))
    t, p = kelvin / _REFERENCE_KELVIN, positive("pressure", pressure) / _REFERENCE_PRESSURE
    vapour = not_negative("humidity", humidity) * 10 ** (4.6151 - 6.8346 * (_TRIPLE_POINT / kelvin) ** 1.261) / p
    f_oxygen = p * (24 + 40400 * vapour * (0.02 + vapour) / (0.391 + vapour))
    f_nitrogen = p / np.sqrt(t) * (9 + 280 * vapour * np.exp(-4.17 * (t ** (-1 / 3) - 1)))
    oxygen = 0.01275 * np.exp(-2239.1 / kelvin) / (f_oxygen + f**2 / f_oxygen)
    nitrogen = 0.1068 * np.exp(-3352 / kelvin) / (f_nitrogen + f**2 / f_nitrogen)
    return 8686 * f**2 * (1.84e-11 * np.sqrt(t) / p + t**-2.5 * (oxygen + nitrogen))


def a_weighting(nominal: ArrayLike) -> np.ndarray:
    """The A-weighting of the octave or third-octave band with this nominal frequency, to 0.1 dB as tabulated."""
    return np.round(_a_response(exact_frequency(nominal)) - _a_response(np.array(1000.0)), 1)


def _a_response(f: np.ndarray) -> np.ndarray:
    first, second, third, fourth = (f**2 + pole**2 for pole in _A_POLES)
    return 20 * np.log10(f**4 / (first * np.sqrt(second * third) * fourth))
