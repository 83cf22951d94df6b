"""ASJ RTN-Model: spreading, reflection, air and wind. A correction is added: a loss is negative."""

import numpy as np
from numpy.typing import ArrayLike

from gismap.models._arguments import floats, not_negative, positive
from gismap.models._coefficients import Coefficients


def point_level(power: ArrayLike, distance: ArrayLike) -> np.ndarray:
    """The level of a point source on hard ground, before any correction: LA = LWA - 8 - 20 lg r.

    Parameters
    ----------
    power : array_like
        LWA, one vehicle's A-weighted power level, dB re 1 pW.
    distance : array_like
        r, the straight distance from the source, m.

    Returns
    -------
    numpy.ndarray
        LA, dB(A).

    Notes
    -----
    Valid range: the model is stated to hold to 200 m from the road and 12 m above the ground, in calm air. We know that
    from a secondary source on the edition of 1998.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. Known second-hand.

    Examples
    --------
    This is 100 - 8 - 20:

    >>> from gismap.models import asj
    >>> print(f"{asj.point_level(100, 10):.1f}")
    72.0
    """
    return floats(power) - 8 - 20 * np.log10(positive("distance", distance))


def lane_level(power: ArrayLike, flow: ArrayLike, speed: ArrayLike, distance: ArrayLike) -> np.ndarray:
    """The equivalent level of an endless straight lane, before any correction.

        LAeq = LWA - 8 + 10 lg(pi N / (1000 V l))

    This is `point_level` summed along the lane.

    Parameters
    ----------
    power : array_like
        LWA, one vehicle's A-weighted power level, dB re 1 pW.
    flow : array_like
        N, vehicles per hour.
    speed : array_like
        V, km/h.
    distance : array_like
        l, the slant distance from the lane, m.

    Returns
    -------
    numpy.ndarray
        LAeq, dB(A); minus infinity without traffic.

    Notes
    -----
    Valid range: as for `point_level`. A lane that ends 20 l away on both sides is 0.14 dB quieter.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. Known second-hand.

    Examples
    --------
    1000 light vehicles an hour at 60 km/h, heard 10 m away and 1.2 m up, give 99.14 - 8 - 22.84:

    >>> from gismap.models import asj
    >>> print(f"{asj.lane_level(99.14, 1000, 60, 10.07):.1f}")
    68.3
    """
    density = not_negative("flow", flow) / (1000 * positive("speed", speed))
    with np.errstate(divide="ignore"):
        return floats(power) - 8 + 10 * np.log10(np.pi * density / positive("distance", distance))


def reflection(absorption: ArrayLike) -> np.ndarray:
    """The correction for the mirror source in an absorbing surface: 10 lg(1 - alpha).

    Parameters
    ----------
    absorption : array_like
        alpha, the share of the energy that the surface absorbs, 0 to 1.

    Returns
    -------
    numpy.ndarray
        The correction, dB; minus infinity if all is absorbed.

    Notes
    -----
    Valid range: a large, flat surface. For a strip, add `slit`.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    A tenth of the energy comes back:

    >>> from gismap.models import asj
    >>> print(f"{asj.reflection(0.9):.1f}")
    -10.0
    """
    with np.errstate(divide="ignore"):
        return 10 * np.log10(not_negative("1 - absorption", 1 - not_negative("absorption", absorption)))


def air_absorption(distance: ArrayLike, coefficients: Coefficients | None = None) -> np.ndarray:
    """The correction for the absorption of road noise in air: -6.84 k + 2.01 k² - 0.345 k³, with k the distance in km.

    Parameters
    ----------
    distance : array_like
        The path's length, m.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    numpy.ndarray
        The correction, dB: 0 or less.

    Notes
    -----
    Valid range: 20 °C and 60 % humidity, to 2 km. The polynomial plunges beyond that, so from there we follow its
    tangent. To 1 km it is within 0.3 dB of ISO 9613-1, summed over `spectrum`.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    By hand from the polynomial:

    >>> from gismap.models import asj
    >>> asj.air_absorption([100, 500]).round(2).tolist()
    [-0.66, -2.96]
    """
    table = (coefficients or Coefficients("asj"))["air"]
    curve = np.polynomial.Polynomial(table["polynomial"])
    km = not_negative("distance", distance) / 1000
    within = np.minimum(km, table["farthest"] / 1000)
    return curve(within) + curve.deriv()(within) * (km - within)


def wind_correction(distance: ArrayLike, downwind: ArrayLike, coefficients: Coefficients | None = None) -> np.ndarray:
    """How far wind may move a road's LAeq: 0.88 lg(l / 15) U cos psi.

    Parameters
    ----------
    distance : array_like
        l, from the road's centre line, m.
    downwind : array_like
        U cos psi, the part of the mean wind that blows from the road to the receiver, m/s.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    numpy.ndarray
        The change, dB. It is 0 within 15 m.

    Notes
    -----
    Valid range: a whole road, not one path. It is an estimate of the spread: the model's standard case is calm air.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    This is 0.88 lg 10 times 3:

    >>> from gismap.models import asj
    >>> print(f"{asj.wind_correction(150, 3):.2f}")
    2.64
    """
    table = (coefficients or Coefficients("asj"))["wind"]
    return table["factor"] * np.log10(np.maximum(floats(distance) / table["nearest"], 1)) * floats(downwind)
