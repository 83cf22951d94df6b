"""ASJ RTN-Model: special barriers, and slits. A correction is added: a loss is negative."""

import numpy as np
from numpy.typing import ArrayLike

from gismap.models._arguments import floats
from gismap.models._asj_diffraction import knife_edge
from gismap.models._coefficients import Coefficients


def absorptive_barrier(delta: ArrayLike, coefficients: Coefficients | None = None) -> np.ndarray:
    """What the standard absorptive panel adds to `knife_edge`: -0.5 lg(1 + 20 delta).

    Parameters
    ----------
    delta : array_like
        The `path_difference`, m.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    numpy.ndarray
        The further correction, dB: 0 or less.

    Notes
    -----
    Valid range: the shadow, where delta is above 0. Elsewhere the result is 0.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    The logarithms are those of 10 and of 100:

    >>> from gismap.models import asj
    >>> asj.absorptive_barrier([0.45, 4.95]).round(2).tolist()
    [-0.5, -1.0]
    """
    table = (coefficients or Coefficients("asj"))["absorptive_barrier"]
    return table["factor"] * np.log10(1 + table["scale"] * np.maximum(floats(delta), 0))


def low_barrier(
    top: ArrayLike, foot: ArrayLike, c_spec: ArrayLike = 1.0, coefficients: Coefficients | None = None
) -> np.ndarray:
    """The correction for a low barrier: `knife_edge` over its top, less `knife_edge` over its foot.

    It is an insertion loss, and so goes to 0 with the barrier's height.

    Parameters
    ----------
    top : array_like
        The `path_difference` over the top, m.
    foot : array_like
        The `path_difference` over the foot, m. It is negative, or 0.
    c_spec : array_like, default 1.0
        The source's `spectrum_factor`.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    numpy.ndarray
        The correction, dB.

    Notes
    -----
    Valid range: a barrier about 1 m high beside a flat road.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    This is -11.39 + 2.49:

    >>> from gismap.models import asj
    >>> print(f"{asj.low_barrier(0.1, -0.01):.1f}")
    -8.9
    """
    return knife_edge(top, c_spec, coefficients) - knife_edge(foot, c_spec, coefficients)


def finite_barrier(top: ArrayLike, foot: ArrayLike, left: ArrayLike, right: ArrayLike) -> np.ndarray:
    """The correction for a barrier of finite length, from those of its four edges.

        D = 10 lg(E_top + (E_foot - E_top) (E_left + E_right))        E = 10^(D_edge / 10)

    Parameters
    ----------
    top : array_like
        `knife_edge` for the path over the top, dB.
    foot : array_like
        Likewise over the foot, dB.
    left : array_like
        Likewise round one end, dB.
    right : array_like
        Likewise round the other end, dB.

    Returns
    -------
    numpy.ndarray
        D, dB.

    Notes
    -----
    Valid range: a thin, rectangular barrier. We hold the formula with low confidence.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    This is 10 lg(0.01 + 0.99 (0.1 + 0.01)):

    >>> from gismap.models import asj
    >>> print(f"{asj.finite_barrier(-20, 0, -10, -20):.2f}")
    -9.25
    """
    over, under, round_left, round_right = (10 ** (floats(level) / 10) for level in (top, foot, left, right))
    return 10 * np.log10(over + (under - over) * (round_left + round_right))


def transmitting_barrier(diffraction: ArrayLike, opening: ArrayLike, transmission_loss: ArrayLike) -> np.ndarray:
    """The correction for sound that goes both over a barrier and through it.

        10 lg(10^(D / 10) + 10^((D_slit - R) / 10))

    Parameters
    ----------
    diffraction : array_like
        D, the correction for the path over the top, dB.
    opening : array_like
        D_slit, the `slit` value of the barrier's own area, dB.
    transmission_loss : array_like
        R, the panel's loss for A-weighted road noise, dB.

    Returns
    -------
    numpy.ndarray
        The correction, dB.

    Notes
    -----
    Valid range: the two paths are taken to add by energy.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    Two paths of -20 dB each:

    >>> from gismap.models import asj
    >>> print(f"{asj.transmitting_barrier(-20, 0, 20):.2f}")
    -16.99
    """
    over = 10 ** (floats(diffraction) / 10)
    through = 10 ** ((floats(opening) - floats(transmission_loss)) / 10)
    return 10 * np.log10(over + through)


def slit(
    delta1: ArrayLike, delta2: ArrayLike, c_spec: ArrayLike = 1.0, coefficients: Coefficients | None = None
) -> np.ndarray:
    """The correction for a slit, or for a reflecting strip as seen from the mirror source.

        10 lg |10^(D1 / 10) - 10^(D2 / 10)|

    D1 and D2 belong to half planes that end at the two edges and reach to the same side. So a ray through the slit has
    one path difference of each sign.

    Parameters
    ----------
    delta1 : array_like
        The signed path difference at one edge, m.
    delta2 : array_like
        That at the other edge, m.
    c_spec : array_like, default 1.0
        The source's `spectrum_factor`.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    numpy.ndarray
        The correction, dB; minus infinity if nothing passes.

    Notes
    -----
    Valid range: a long slit. The model's own curve for D1 and D2 is unknown to us: we use `knife_edge`.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    The edges give -20 and -30 dB, so this is 10 lg 0.009:

    >>> from gismap.models import asj
    >>> print(f"{asj.slit(1, 10):.2f}")
    -20.46
    """
    first, second = (10 ** (knife_edge(delta, c_spec, coefficients) / 10) for delta in (delta1, delta2))
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.abs(first - second))
