"""A tone from a point source, after Oguro and Fujii, "Simulation for the propagation of low frequency noise".

Levels are unweighted, in dB (power re 1e-12 W); lengths are in metres; frequencies run from 1 to 100 Hz. As in the
paper, `absorption` is one less the *pressure* reflection factor, and the air absorbs nothing. `coefficients`, where a
function takes it, replaces the tables of `data/infrasound.toml`.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gismap._errors import InputError
from gismap.models._coefficients import Coefficients
from gismap.models.weighting import _low_frequency, energy_sum

__all__ = [
    "PowerEstimate",
    "direct_level",
    "edge_loss",
    "estimate_power",
    "level_over_ground",
    "reflection_gain",
    "shadow_level",
    "upwind_correction",
]

_Summation = Literal["coherent", "energy"]


class PowerEstimate(NamedTuple):
    """Each source's power level and its standard error (NaN without spare receivers); computed less measured levels."""

    power: np.ndarray
    standard_error: np.ndarray
    residuals: np.ndarray


def direct_level(power: ArrayLike, distance: ArrayLike) -> np.ndarray:
    """The level in free field (eq. 1)."""
    if not np.all(np.asarray(distance) > 0):
        raise InputError("distance: give a length above 0 m")
    return np.asarray(power, float) - 20 * np.log10(distance) - 11


def reflection_gain(
    direct: ArrayLike,
    reflected: ArrayLike,
    frequency: ArrayLike,
    absorption: ArrayLike = 0.2,
    *,
    summation: _Summation = "coherent",
    phase: ArrayLike = 0.0,
    sound_speed: float = 340.0,
) -> np.ndarray:
    """What one reflection adds to the direct sound (eq. 6), from the lengths of the two paths.

    `phase` is that of the reflection factor, in radians. "energy" drops the cosine term, as the paper's figures do.
    """
    if summation not in ("coherent", "energy"):
        raise InputError(f"summation: {summation!r} is unknown. Use 'coherent' or 'energy'")
    direct, reflected, absorption = (np.asarray(value, float) for value in (direct, reflected, absorption))
    if not np.all((absorption >= 0) & (absorption <= 1)):
        raise InputError("absorption: give a value from 0 to 1")
    ratio = (1 - absorption) * direct / reflected
    lag = 2 * np.pi * _low_frequency(frequency) / sound_speed * (reflected - direct) + np.asarray(phase, float)
    return 10 * np.log10(1 + ratio**2 + 2 * ratio * np.cos(lag) * (summation == "coherent"))


def level_over_ground(
    power: ArrayLike,
    frequency: ArrayLike,
    distance: ArrayLike,
    source_height: ArrayLike,
    receiver_height: ArrayLike,
    absorption: ArrayLike = 0.2,
    *,
    summation: _Summation = "coherent",
    phase: ArrayLike = 0.0,
    sound_speed: float = 340.0,
) -> np.ndarray:
    """Direct sound and its reflection from flat ground (eq. 1, 2 and 6). `distance` is in plan."""
    direct = np.hypot(distance, np.subtract(source_height, receiver_height))
    reflected = np.hypot(distance, np.add(source_height, receiver_height))
    return direct_level(power, direct) + reflection_gain(
        direct, reflected, frequency, absorption, summation=summation, phase=phase, sound_speed=sound_speed
    )


def edge_loss(fresnel_number: ArrayLike, *, coefficients: Coefficients | None = None) -> np.ndarray:
    """The loss at an edge for N = 2 delta / lambda, negative on the lit side.

    Eq. 32 holds from N = 1 up. Below that it would turn into a gain, so the usual fit to Maekawa's chart takes over.
    """
    table = (coefficients or Coefficients("infrasound"))["diffraction"]
    number = np.asarray(fresnel_number, float)
    shallow = table["grazing"] + np.sign(number) * table["slope"] * np.arcsinh(np.abs(number) ** table["exponent"])
    return np.where(number >= 1, 10 * np.log10(np.maximum(number, 1)) + table["deep"], np.maximum(shallow, 0))


def shadow_level(
    power: ArrayLike,
    frequency: float,
    direct: ArrayLike,
    detours: ArrayLike,
    *,
    sound_speed: float = 340.0,
    coefficients: Coefficients | None = None,
) -> np.ndarray:
    """The level behind an endlessly high wall, without the ground (eq. 31 to 33).

    `direct` is the length of the blocked straight line; `detours` has the lengths round the ends along its last axis.
    """
    detours = np.asarray(detours, float)
    number = 2 * (detours - np.asarray(direct, float)[..., None]) * _low_frequency(frequency) / sound_speed
    each = direct_level(np.asarray(power, float)[..., None], detours) - edge_loss(number, coefficients=coefficients)
    return energy_sum(each)


def upwind_correction(
    east: ArrayLike,
    north: ArrayLike,
    wind_from: float,
    wind_speed: float,
    straight_upwind: float = 4.0,
    *,
    coefficients: Coefficients | None = None,
) -> np.ndarray:
    """The change in level, 0 or less, at a receiver `east` and `north` of the source. `wind_from` is a bearing.

    The paper measured 4 to 8 dB less upwind and advises taking off "a few dB". The rest is gismap's assumption: the
    loss follows the cosine of the angle to the wind, and fades near the source and in a near calm.
    """
    table = (coefficients or Coefficients("infrasound"))["wind"]
    bearing = np.radians(wind_from)
    upwind = np.maximum(np.multiply(east, np.sin(bearing)) + np.multiply(north, np.cos(bearing)), 0)
    share = upwind / np.maximum(np.hypot(east, north), table["full_distance"])
    return -straight_upwind * min(1.0, wind_speed / table["full_speed"]) * share


def estimate_power(measured: ArrayLike, transfer: ArrayLike, background: ArrayLike = -np.inf) -> PowerEstimate:
    """The power levels that fit measured levels best, by least squares in dB, as the paper does for its Fig. 28.

    `transfer` is the computed level less the power level: (receivers,) for one source, or (receivers, sources).
    `background` is the level that other, known sources give at each receiver.
    """
    from scipy.optimize import least_squares  # slow to import

    measured = np.atleast_1d(np.asarray(measured, float))
    transfer = np.atleast_1d(np.asarray(transfer, float))
    transfer = transfer.reshape(len(transfer), -1)
    count, sources = transfer.shape
    if measured.shape != (count,) or not np.isfinite(measured).all():
        raise InputError(f"measured: give one level for each of the {count} receivers")
    if count < sources:
        raise InputError(f"{sources} unknown power levels need at least {sources} measured receivers, not {count}")
    known = 10 ** (np.broadcast_to(np.asarray(background, float), (count,)) / 10)
    heard = np.isfinite(transfer)
    if np.isnan(transfer).any() or not heard.any(axis=0).all() or not (heard.any(axis=1) | (known > 0)).all():
        raise InputError("every source must reach a measured receiver, and some source must reach each of them")

    def residuals(power: np.ndarray) -> np.ndarray:
        return 10 * np.log10(known + np.sum(10 ** ((power + transfer) / 10), axis=1)) - measured

    fit = least_squares(residuals, np.min(measured[:, None] - transfer, axis=0), xtol=1e-12, ftol=1e-12)
    # The Jacobian holds each source's share of the energy at each receiver.
    if np.linalg.svd(fit.jac, compute_uv=False)[-1] < 0.05:
        raise InputError(
            "the measured levels do not determine each power level: a source is drowned by the others, or two are "
            "heard alike everywhere. Measure near each source"
        )
    variance = np.sum(fit.fun**2) / (count - sources) if count > sources else np.nan
    return PowerEstimate(fit.x, np.sqrt(variance * np.diag(np.linalg.inv(fit.jac.T @ fit.jac))), fit.fun)
