"""A tone from a point source, after Oguro and Fujii, "Simulation for the propagation of low frequency noise".

Levels are unweighted, in dB (power re 1e-12 W); lengths are in metres; frequencies run from 1 to 100 Hz. As in the
paper, `absorption` is one less the *pressure* reflection factor, and the air absorbs nothing.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gismap._errors import InputError
from gismap._message import Message
from gismap.models._arguments import positive_length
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
# The least that the computed levels must move, in dB for each dB of any mix of the power levels. Our choice: below it,
# an error of 1 dB in the measurements could move a power level by more than 20 dB.
_LEAST_SENSITIVITY = 0.05


class PowerEstimate(NamedTuple):
    """The result of `estimate_power`: the power levels that make the sum of the squared residuals least.

    Parameters
    ----------
    power : numpy.ndarray
        Each source's power level, dB re 1 pW.
    standard_error : numpy.ndarray
        Of each power level, dB; NaN if there are no more receivers than sources.
    residuals : numpy.ndarray
        The computed less the measured level at each receiver, dB.

    Notes
    -----
    Valid range: the standard errors suppose that the receivers' errors are independent and alike.

    References
    ----------
    .. [1] Oguro, H. and Fujii, S. (received 1987). Simulation for the propagation of low frequency noise (in Japanese).
       Section 9.

    Examples
    --------
    The receivers point to 136, 133 and 136 dB. The residuals' variance is 6 / 2, and that of their mean a third of it:

    >>> from gismap.models import infrasound
    >>> estimate = infrasound.estimate_power([81, 73, 71], [-55, -60, -65])
    >>> estimate.residuals.round(2).tolist(), estimate.standard_error.round(2).tolist()
    ([-1.0, 2.0, -1.0], [1.0])
    """

    power: np.ndarray
    standard_error: np.ndarray
    residuals: np.ndarray


def direct_level(power: ArrayLike, distance: ArrayLike) -> np.ndarray:
    """The level of a point source in free field: SPL = PWL - 20 lg r - 11.

    Parameters
    ----------
    power : array_like
        PWL, the source's power level, dB re 1 pW.
    distance : array_like
        r, the straight distance from the source, m.

    Returns
    -------
    numpy.ndarray
        SPL, dB.

    Notes
    -----
    Valid range: the paper finds that a large source acts as a point from some tens of times its size.

    References
    ----------
    .. [1] Oguro, H. and Fujii, S. (received 1987). Simulation for the propagation of low frequency noise (in Japanese).
       Eq. 1.

    Examples
    --------
    This is 150 - 40 - 11:

    >>> from gismap.models import infrasound
    >>> print(f"{infrasound.direct_level(150, 100):.1f}")
    99.0
    """
    positive_length("distance", distance)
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
    """What one reflection adds to the direct sound.

        gain = 10 lg(1 + m² + 2 m cos(k (r1 - r0) + phi))        m = (1 - alpha) r0 / r1

    k is the wavenumber.

    Parameters
    ----------
    direct : array_like
        r0, the length of the direct path, m.
    reflected : array_like
        r1, the length of the reflected path, m.
    frequency : array_like
        Of the tone, Hz.
    absorption : array_like, default 0.2
        alpha, one less the reflection factor for *pressure*, 0 to 1.
    summation : {"coherent", "energy"}, default "coherent"
        "energy" drops the cosine term of the reflection, as the paper's figures do.
    phase : array_like, default 0.0
        phi, the phase of the reflection factor, radians.
    sound_speed : float, default 340.0
        In the air, m/s.

    Returns
    -------
    numpy.ndarray
        The gain, dB.

    Notes
    -----
    Valid range: 1 to 100 Hz, and a flat reflector that is large against the wavelength.

    References
    ----------
    .. [1] Oguro, H. and Fujii, S. (received 1987). Simulation for the propagation of low frequency noise (in Japanese).
       Eq. 6.

    Examples
    --------
    Paths of one length give 20 lg 1.8 with their phase, and 10 lg 1.64 by energy:

    >>> from gismap.models import infrasound
    >>> print(f"{infrasound.reflection_gain(100, 100, 7.5):.2f}")
    5.11
    >>> print(f"{infrasound.reflection_gain(100, 100, 7.5, summation='energy'):.2f}")
    2.15
    """
    if summation not in ("coherent", "energy"):
        raise InputError(Message("arguments.unknown_summation", given=repr(summation)))
    direct, reflected, absorption = (np.asarray(value, float) for value in (direct, reflected, absorption))
    if not np.all((absorption >= 0) & (absorption <= 1)):
        raise InputError(Message("arguments.absorption_outside"))
    ratio = (1 - absorption) * direct / reflected
    lag = 2 * np.pi * _low_frequency(frequency) / sound_speed * (reflected - direct) + np.asarray(phase, float)
    coherence = 1.0 if summation == "coherent" else 0.0
    return 10 * np.log10(1 + ratio**2 + 2 * ratio * np.cos(lag) * coherence)


def level_over_ground(  # noqa: PLR0913 (a public signature, which must stay)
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
    """The direct sound and its reflection from flat ground: `direct_level` plus `reflection_gain`.

    The two paths are sqrt(d² + (H - h)²) and sqrt(d² + (H + h)²) long.

    Parameters
    ----------
    power : array_like
        PWL, the source's power level, dB re 1 pW.
    frequency : array_like
        Of the tone, Hz.
    distance : array_like
        d, from the source to the receiver in plan, m.
    source_height : array_like
        H, above the ground, m.
    receiver_height : array_like
        h, above the ground, m.
    absorption : array_like, default 0.2
        alpha, one less the reflection factor for *pressure*, 0 to 1.
    summation : {"coherent", "energy"}, default "coherent"
        "energy" drops the cosine term of the reflection, as the paper's figures do.
    phase : array_like, default 0.0
        phi, the phase of the reflection factor, radians.
    sound_speed : float, default 340.0
        In the air, m/s.

    Returns
    -------
    numpy.ndarray
        The level, dB.

    Notes
    -----
    Valid range: 1 to 100 Hz, in still air. The paper computes an area 2 km across.

    References
    ----------
    .. [1] Oguro, H. and Fujii, S. (received 1987). Simulation for the propagation of low frequency noise (in Japanese).
       Eqs. 1, 2 and 6.

    Examples
    --------
    The paper reports 111 dB here, which is the sum by energy. Its eq. 6 as printed gives 3 dB more:

    >>> from gismap.models import infrasound
    >>> print(f"{infrasound.level_over_ground(150, 7.5, 25.02, 20, 1.2, summation='energy'):.0f}")
    111
    >>> print(f"{infrasound.level_over_ground(150, 7.5, 25.02, 20, 1.2):.0f}")
    114
    """
    direct = np.hypot(distance, np.subtract(source_height, receiver_height))
    reflected = np.hypot(distance, np.add(source_height, receiver_height))
    return direct_level(power, direct) + reflection_gain(
        direct, reflected, frequency, absorption, summation=summation, phase=phase, sound_speed=sound_speed
    )


def edge_loss(fresnel_number: ArrayLike, *, coefficients: Coefficients | None = None) -> np.ndarray:
    """The loss by diffraction at an edge.

        A = 10 lg N + 13                          N >= 1
        A = 5 + 9.08 asinh(N^0.485)               0 <= N < 1
        A = max(0, 5 - 9.08 asinh(|N|^0.485))     N < 0

    Parameters
    ----------
    fresnel_number : array_like
        N = 2 delta / lambda, for the detour delta and the wavelength lambda; negative on the lit side.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/infrasound.toml`.

    Returns
    -------
    numpy.ndarray
        A, dB: 0 or more.

    Notes
    -----
    Valid range: a thin, long edge. The paper has only the first line, which turns into a gain below N = 0.05. The other
    two are the usual fit to the chart of [2]_; its constants were compared with no text.

    References
    ----------
    .. [1] Oguro, H. and Fujii, S. (received 1987). Simulation for the propagation of low frequency noise (in Japanese).
       Eqs. 32 and 33.
    .. [2] Maekawa, Z. (1968). Noise reduction by screens. Applied Acoustics 1(3), 157-173. Known second-hand.

    Examples
    --------
    In the light, at grazing, and twice in the shadow:

    >>> from gismap.models import infrasound
    >>> infrasound.edge_loss([-5, 0, 1, 10]).tolist()
    [0.0, 5.0, 13.0, 23.0]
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
    """The level behind an endlessly high wall, without the ground.

        SPL = PWL - 20 lg D - 11 - A(N)        N = 2 (D - d) / lambda

    This holds for each path round an end, with A from `edge_loss`. The paths add by energy.

    Parameters
    ----------
    power : array_like
        PWL, the source's power level, dB re 1 pW.
    frequency : float
        Of the tone, Hz.
    direct : array_like
        d, the length of the blocked straight line, m.
    detours : array_like
        D, the lengths of the paths round the ends, along the last axis, m.
    sound_speed : float, default 340.0
        In the air, m/s.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/infrasound.toml`.

    Returns
    -------
    numpy.ndarray
        The level, dB, without the last axis.

    Notes
    -----
    Valid range: 1 to 100 Hz, and a wall so high that nothing comes over it.

    References
    ----------
    .. [1] Oguro, H. and Fujii, S. (received 1987). Simulation for the propagation of low frequency noise (in Japanese).
       Eqs. 31 to 33.

    Examples
    --------
    At a wavelength of 10 m each end has N = 1, and gives 150 - 40 - 11 - 13:

    >>> from gismap.models import infrasound
    >>> print(f"{infrasound.shadow_level(150, 34, 95, [100, 100]):.2f}")
    89.01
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
    """The loss of level upwind of a source.

        change = -A max(0, cos theta) min(1, r / 100) min(1, U / 1.4)

    r is the receiver's distance in m, and theta its angle from straight upwind.

    Parameters
    ----------
    east : array_like
        How far the receiver lies east of the source, m.
    north : array_like
        How far it lies north, m.
    wind_from : float
        The bearing that the wind comes from, degrees clockwise from north.
    wind_speed : float
        U, m/s.
    straight_upwind : float, default 4.0
        A, the full loss, dB.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/infrasound.toml`.

    Returns
    -------
    numpy.ndarray
        The change, dB: 0 or less.

    Notes
    -----
    Valid range: unknown. The paper measured 4 to 8 dB less upwind, and advises taking off "a few dB". The formula is
    gismap's own assumption.

    References
    ----------
    .. [1] Oguro, H. and Fujii, S. (received 1987). Simulation for the propagation of low frequency noise (in Japanese).
       Sections 9 and 10.

    Examples
    --------
    In an east wind, 500 m and 50 m east of the source:

    >>> from gismap.models import infrasound
    >>> infrasound.upwind_correction([500, 50], 0, 90, 3).tolist()
    [-4.0, -2.0]
    """
    table = (coefficients or Coefficients("infrasound"))["wind"]
    bearing = np.radians(wind_from)
    upwind = np.maximum(np.multiply(east, np.sin(bearing)) + np.multiply(north, np.cos(bearing)), 0)
    share = upwind / np.maximum(np.hypot(east, north), table["full_distance"])
    return -straight_upwind * min(1.0, wind_speed / table["full_speed"]) * share


def estimate_power(measured: ArrayLike, transfer: ArrayLike, background: ArrayLike = -np.inf) -> PowerEstimate:
    """The power levels that fit measured levels best, by least squares in dB.

        computed level = 10 lg(10^(B / 10) + sum over the sources of 10^((PWL + T) / 10))

    Parameters
    ----------
    measured : array_like
        The level at each receiver, dB.
    transfer : array_like
        T, the computed level less the power level, dB: (receivers,) for one source, or (receivers, sources). It is
        minus infinity where a source is not heard.
    background : array_like, default -inf
        B, the level that other, known sources give at each receiver, dB.

    Returns
    -------
    PowerEstimate
        Each source's PWL with its standard error, and the residuals.

    Notes
    -----
    Valid range: at least as many receivers as sources, so placed that they tell the sources apart. Anything else is
    refused.

    The paper too sets its source's power from measured levels, but does not say how. The least squares are our choice.

    References
    ----------
    .. [1] Oguro, H. and Fujii, S. (received 1987). Simulation for the propagation of low frequency noise (in Japanese).
       Section 9 and Fig. 28.

    Examples
    --------
    One source takes the mean of 136, 133 and 136 dB:

    >>> from gismap.models import infrasound
    >>> infrasound.estimate_power([81, 73, 71], [-55, -60, -65]).power.round(2).tolist()
    [135.0]
    """
    from scipy.optimize import least_squares  # slow to import

    measured = np.atleast_1d(np.asarray(measured, float))
    transfer = np.atleast_1d(np.asarray(transfer, float))
    transfer = transfer.reshape(len(transfer), -1)
    receivers, sources = transfer.shape
    if measured.shape != (receivers,) or not np.isfinite(measured).all():
        raise InputError(Message("arguments.measured_malformed", receivers=receivers))
    if receivers < sources:
        raise InputError(Message("arguments.too_few_measured", sources=sources, receivers=receivers))
    known = 10 ** (np.broadcast_to(np.asarray(background, float), (receivers,)) / 10)
    heard = np.isfinite(transfer)
    every_source_is_heard = heard.any(axis=0).all()
    every_receiver_hears = (heard.any(axis=1) | (known > 0)).all()
    if np.isnan(transfer).any() or not every_source_is_heard or not every_receiver_hears:
        raise InputError(Message("arguments.source_unheard"))

    def residuals(power: np.ndarray) -> np.ndarray:
        return 10 * np.log10(known + np.sum(10 ** ((power + transfer) / 10), axis=1)) - measured

    if_alone = np.min(measured[:, None] - transfer, axis=0)
    fit = least_squares(residuals, if_alone, xtol=1e-12, ftol=1e-12)
    # The Jacobian holds each source's share of the energy at each receiver.
    if np.linalg.svd(fit.jac, compute_uv=False)[-1] < _LEAST_SENSITIVITY:
        raise InputError(Message("arguments.power_undetermined"))
    variance = np.sum(fit.fun**2) / (receivers - sources) if receivers > sources else np.nan
    standard_error = np.sqrt(variance * np.diag(np.linalg.inv(fit.jac.T @ fit.jac)))
    return PowerEstimate(fit.x, standard_error, fit.fun)
