"""Third-octave bands from 1 to 100 Hz, the G weighting, and the Japanese reference curves for low-frequency sound.

`coefficients`, where a function takes it, replaces the tables of `data/weighting.toml`.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gismap._errors import InputError
from gismap.models._coefficients import Coefficients

__all__ = ["BAND_CENTRES", "BAND_NAMES", "band_index", "energy_sum", "g_level", "g_weighting", "reference_curve"]

BAND_NAMES = (
    *("1", "1.25", "1.6", "2", "2.5", "3.15", "4", "5", "6.3", "8"),
    *("10", "12.5", "16", "20", "25", "31.5", "40", "50", "63", "80", "100"),
)
BAND_CENTRES = 10 ** (np.arange(len(BAND_NAMES)) / 10)  # exact, Hz
BAND_CENTRES.flags.writeable = False


def band_index(frequency: ArrayLike) -> np.ndarray:
    """The index into `BAND_NAMES` of the band that holds a frequency from 1 to 100 Hz."""
    return np.rint(10 * np.log10(_low_frequency(frequency))).astype(int)


def energy_sum(levels: ArrayLike) -> np.ndarray:
    """The level of the summed energy along the last axis, dB."""
    return 10 * np.log10(np.sum(10 ** (np.asarray(levels, float) / 10), axis=-1))


def g_weighting(frequency: ArrayLike, *, coefficients: Coefficients | None = None) -> np.ndarray:
    """The G weighting (ISO 7196, known second-hand) at any frequency above 0 Hz, dB."""
    frequency = np.asarray(frequency, float)
    if not np.all(frequency > 0):
        raise InputError("frequency: give values above 0 Hz")
    table = (coefficients or Coefficients("weighting"))["g_filter"]
    poles = np.array(table["real"]) + 1j * np.array(table["imaginary"])

    def gain(hertz: np.ndarray) -> np.ndarray:
        s = 1j * hertz[..., None]
        return 20 * np.log10(np.abs(np.prod(s / ((s - poles) * (s - poles.conj())), axis=-1)))

    return gain(frequency) - gain(np.array(table["reference"]))


def g_level(band_levels: ArrayLike, *, coefficients: Coefficients | None = None) -> np.ndarray:
    """The G-weighted level, dB(G), of 21 unweighted bands along the last axis."""
    return energy_sum(_spectrum(band_levels, "band_levels") + g_weighting(BAND_CENTRES, coefficients=coefficients))


def reference_curve(
    complaint: Literal["rattling", "discomfort"], *, coefficients: Coefficients | None = None
) -> np.ndarray:
    """The Ministry of the Environment's 2004 reference values in the 21 bands, dB; NaN where it gives none.

    They serve to judge complaints about fixed sources. They are not limits, and not meant for traffic.
    """
    if complaint not in ("rattling", "discomfort"):
        raise InputError(f"complaint: {complaint!r} is unknown. Use 'rattling' or 'discomfort'")
    table = (coefficients or Coefficients("weighting"))[complaint]
    curve = np.full(len(BAND_NAMES), np.nan)
    curve[band_index(table["frequency"])] = table["level"]
    return curve


def _low_frequency(frequency: ArrayLike) -> np.ndarray:
    frequency = np.asarray(frequency, float)
    if (outside := ~((frequency >= 1) & (frequency <= 100))).any():
        raise InputError(f"frequency: {frequency[outside].flat[0]:g} Hz is outside 1 to 100 Hz")
    return frequency


def _spectrum(levels: ArrayLike, name: str) -> np.ndarray:
    levels = np.asarray(levels, float)
    if levels.shape[-1:] != BAND_CENTRES.shape:
        raise InputError(f"{name}: give 21 third-octave levels, 1 to 100 Hz, along the last axis, not {levels.shape}")
    if (missing := np.isnan(levels).reshape(-1, len(BAND_NAMES)).any(axis=0)).any():
        raise InputError(f"{name}: the {BAND_NAMES[int(missing.argmax())]} Hz band is missing")
    return levels
