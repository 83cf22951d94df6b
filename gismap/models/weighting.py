"""Third-octave bands from 1 to 100 Hz, the G weighting, and the Japanese reference curves for low-frequency sound."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gismap._errors import InputError
from gismap._message import Message
from gismap.models._coefficients import Coefficients

__all__ = ["BAND_CENTRES", "BAND_NAMES", "band_index", "energy_sum", "g_level", "g_weighting", "reference_curve"]

BAND_NAMES = (
    *("1", "1.25", "1.6", "2", "2.5", "3.15", "4", "5", "6.3", "8"),
    *("10", "12.5", "16", "20", "25", "31.5", "40", "50", "63", "80", "100"),
)
"""The nominal centres of the 21 third-octave bands, Hz, as text."""

BAND_CENTRES = 10 ** (np.arange(len(BAND_NAMES)) / 10)
"""Their exact centres, 10^(n / 10) Hz."""

BAND_CENTRES.flags.writeable = False


def band_index(frequency: ArrayLike) -> np.ndarray:
    """The third-octave band that holds a frequency: the whole number nearest to 10 lg f.

    Parameters
    ----------
    frequency : array_like
        f, Hz.

    Returns
    -------
    numpy.ndarray
        Indices into `BAND_NAMES` and `BAND_CENTRES`, 0 to 20.

    Notes
    -----
    Valid range: 1 to 100 Hz. Any other frequency is refused.

    References
    ----------
    .. [1] IEC 61260-1:2014. Electroacoustics - Octave-band and fractional-octave-band filters - Part 1: Specifications.
       Known second-hand.

    Examples
    --------
    The 8 Hz band runs from 7.08 to 8.91 Hz:

    >>> from gismap.models import weighting
    >>> [weighting.BAND_NAMES[band] for band in weighting.band_index([7.0, 7.5])]
    ['6.3', '8']
    """
    return np.rint(10 * np.log10(_low_frequency(frequency))).astype(int)


def energy_sum(levels: ArrayLike) -> np.ndarray:
    """The level of several sounds or bands together: 10 lg of the sum of 10^(L / 10).

    Parameters
    ----------
    levels : array_like
        L along the last axis, dB. Minus infinity is silence.

    Returns
    -------
    numpy.ndarray
        The summed level, dB, without the last axis.

    Notes
    -----
    Valid range: sounds that do not interfere, such as separate bands or separate sources.

    References
    ----------
    .. [1] Goromaru, H., Shiraishi, K., Hara, H. and Komori, T. (received 1988). Estimate of sound pressure level and
       spectra of low frequency sound radiated from short and mid-span highway bridges (in Japanese). Eq. 11.

    Examples
    --------
    Two equal levels give 10 lg 2 more:

    >>> from gismap.models import weighting
    >>> print(f"{weighting.energy_sum([60, 60]):.2f}")
    63.01
    """
    return 10 * np.log10(np.sum(10 ** (np.asarray(levels, float) / 10), axis=-1))


def g_weighting(frequency: ArrayLike, *, coefficients: Coefficients | None = None) -> np.ndarray:
    """The G weighting for infrasound.

        G(f) = 20 lg |product of s / ((s - p) (s - p*))| over four poles p, less its value at 10 Hz        s = j f

    Parameters
    ----------
    frequency : array_like
        f, Hz.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/weighting.toml`.

    Returns
    -------
    numpy.ndarray
        What to add to the unweighted level, dB.

    Notes
    -----
    Valid range: any frequency above 0 Hz. From 0.25 to 100 Hz it is within 0.1 dB of the band values that we know from
    a secondary source.

    References
    ----------
    .. [1] ISO 7196:1995. Acoustics - Frequency-weighting characteristic for infrasound measurements. Known second-hand.

    Examples
    --------
    The tabulated values:

    >>> from gismap.models import weighting
    >>> weighting.g_weighting([1, 10, 100]).round(1).tolist()
    [-43.0, 0.0, -44.0]
    """
    frequency = np.asarray(frequency, float)
    if not np.all(frequency > 0):
        raise InputError(Message("arguments.frequency_not_positive"))
    table = (coefficients or Coefficients("weighting"))["g_filter"]
    poles = np.array(table["real"]) + 1j * np.array(table["imaginary"])

    def gain(hertz: np.ndarray) -> np.ndarray:
        s = 1j * hertz[..., None]
        return 20 * np.log10(np.abs(np.prod(s / ((s - poles) * (s - poles.conj())), axis=-1)))

    return gain(frequency) - gain(np.array(table["reference"]))


def g_level(band_levels: ArrayLike, *, coefficients: Coefficients | None = None) -> np.ndarray:
    """The G-weighted level of a spectrum: the `energy_sum` of L + G(f) over the bands, with G from `g_weighting`.

    Parameters
    ----------
    band_levels : array_like
        L, the unweighted levels of the 21 bands along the last axis, dB.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/weighting.toml`.

    Returns
    -------
    numpy.ndarray
        The level in dB(G), without the last axis.

    Notes
    -----
    Valid range: sound whose G-weighted energy lies from 1 to 100 Hz. No band may be missing.

    References
    ----------
    .. [1] ISO 7196:1995. Acoustics - Frequency-weighting characteristic for infrasound measurements. Known second-hand.

    Examples
    --------
    80 dB in the 20 Hz band alone, where the weighting is +9.0 dB:

    >>> from gismap.models import weighting
    >>> levels = [80 if name == "20" else 0 for name in weighting.BAND_NAMES]
    >>> print(f"{weighting.g_level(levels):.1f}")
    89.0
    """
    return energy_sum(_spectrum(band_levels, "band_levels") + g_weighting(BAND_CENTRES, coefficients=coefficients))


def reference_curve(
    complaint: Literal["rattling", "discomfort"], *, coefficients: Coefficients | None = None
) -> np.ndarray:
    """Japan's reference values for judging complaints about low-frequency sound.

    They are a table, with no formula behind it.

    Parameters
    ----------
    complaint : {"rattling", "discomfort"}
        Rattling doors and windows, for levels measured outdoors; or discomfort of mind and body, for levels in the
        room.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/weighting.toml`.

    Returns
    -------
    numpy.ndarray
        The unweighted level in each of the 21 bands, dB; NaN where the table has none.

    Notes
    -----
    Valid range: 5 to 50 Hz for rattling, and 10 to 80 Hz for discomfort. The values serve to judge complaints about
    fixed sources. They are not limits, and not meant for traffic.

    References
    ----------
    .. [1] Ministry of the Environment of Japan (2004). Reference values (参照値) for complaints
       about low-frequency sound. Known second-hand.

    Examples
    --------
    The table's values at 5, 10 and 20 Hz:

    >>> from gismap.models import weighting
    >>> weighting.reference_curve("rattling")[weighting.band_index([5, 10, 20])].tolist()
    [70.0, 73.0, 80.0]
    """
    if complaint not in ("rattling", "discomfort"):
        raise InputError(Message("arguments.unknown_complaint", given=repr(complaint)))
    table = (coefficients or Coefficients("weighting"))[complaint]
    curve = np.full(len(BAND_NAMES), np.nan)
    curve[band_index(table["frequency"])] = table["level"]
    return curve


def _low_frequency(frequency: ArrayLike) -> np.ndarray:
    """As floats, checked to lie from 1 to 100 Hz."""
    frequency = np.asarray(frequency, float)
    outside = ~((frequency >= 1) & (frequency <= 100))
    if outside.any():
        raise InputError(Message("arguments.frequency_outside", frequency=frequency[outside].flat[0]))
    return frequency


def _spectrum(levels: ArrayLike, name: str) -> np.ndarray:
    """As floats, checked to have a level in each of the 21 bands along the last axis. `name` is their argument's."""
    levels = np.asarray(levels, float)
    if levels.shape[-1:] != BAND_CENTRES.shape:
        raise InputError(Message("arguments.spectrum_malformed", name=name, shape=str(levels.shape)))
    missing = np.isnan(levels).reshape(-1, len(BAND_NAMES)).any(axis=0)
    if missing.any():
        raise InputError(Message("arguments.band_missing", name=name, band=BAND_NAMES[int(missing.argmax())]))
    return levels
