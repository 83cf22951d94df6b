"""ASJ RTN-Model: the ground effect. A correction is added: a loss is negative."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from gismap.models._arguments import floats, not_negative, one_of
from gismap.models._coefficients import Coefficients

_POROUS_COVERS = ("hard", "grass", "soft")
COVERS = ("paved", *_POROUS_COVERS)


def path_heights(
    height1: ArrayLike, height2: ArrayLike, coefficients: Coefficients | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The mean height and the tilt of a path over one piece of ground.

        Ha = max(0.6, (H1 + H2) / 2)        Z = |H1 - H2| / (2 Ha)

    Parameters
    ----------
    height1 : array_like
        H1, the path's height above the ground at one end of the piece, m.
    height2 : array_like
        H2, that at the other end, m.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    mean_height : numpy.ndarray
        Ha, m.
    tilt : numpy.ndarray
        Z, from 0 for a level path to 1 for one that starts on the ground.

    Notes
    -----
    Valid range: heights of 0 m or more.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    These are 4.2 / 2 and 1.8 / 4.2:

    >>> from gismap.models import asj
    >>> mean_height, tilt = asj.path_heights(3, 1.2)
    >>> print(f"{mean_height:.1f} {tilt:.3f}")
    2.1 0.429
    """
    first = not_negative("height1", height1)
    second = not_negative("height2", height2)
    mean = np.maximum((first + second) / 2, (coefficients or Coefficients("asj"))["ground"]["lowest_height"])
    return mean, np.abs(first - second) / (2 * mean)


def ground_slope(cover: str, mean_height: ArrayLike, coefficients: Coefficients | None = None) -> np.ndarray:
    """K, the ground's loss for each tenfold distance beyond `ground_onset`.

    K rises with the mean height Ha, piece by piece as `data/asj.toml` lists. Over grass it starts as 9.85 + 6.98
    sqrt(Ha - 0.537), and is 20 from 4 m up.

    Parameters
    ----------
    cover : str
        "soft" field, "grass", or "hard" ground or porous asphalt.
    mean_height : array_like
        Ha of `path_heights`, m.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    numpy.ndarray
        K, dB.

    Notes
    -----
    Valid range: Ha of 0.6 m or more.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    This is 9.85 + 6.98 sqrt(0.063):

    >>> from gismap.models import asj
    >>> print(f"{asj.ground_slope('grass', 0.6):.2f}")
    11.60
    """
    one_of("cover", cover, _POROUS_COVERS)
    height = floats(mean_height)
    _, p0, p1, p2, root, shift = _rows_from((coefficients or Coefficients("asj"))[f"ground_{cover}"]["k"], height)
    return p0 + p1 * height + p2 * height**2 + root * np.sqrt(np.maximum(height + shift, 0))


def ground_onset(
    cover: str, mean_height: ArrayLike, tilt: ArrayLike, coefficients: Coefficients | None = None
) -> np.ndarray:
    """rc, the distance at which the ground effect begins.

        rc = g(Z) Ha^f(Z)
        rc = g(Z) 1.1^f(Z) 10^((Ha - 1.1) h(Z))        over hard ground, where Ha is under 1.1 m

    f, g and h are the polynomials of `data/asj.toml`.

    Parameters
    ----------
    cover : str
        "soft" field, "grass", or "hard" ground or porous asphalt.
    mean_height : array_like
        Ha of `path_heights`, m.
    tilt : array_like
        Z of `path_heights`.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    numpy.ndarray
        rc, m.

    Notes
    -----
    Valid range: Ha of 0.6 m or more, and Z from 0 to 1.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    Over grass g(1) is 10.59 and f(1) is 1.217:

    >>> from gismap.models import asj
    >>> print(f"{asj.ground_onset('grass', 0.6, 1):.2f}")
    5.69
    """
    one_of("cover", cover, _POROUS_COVERS)
    table = (coefficients or Coefficients("asj"))[f"ground_{cover}"]
    height = floats(mean_height)
    z = floats(tilt)
    start, *polynomial = _rows_from(table["f"], z)
    exponent = polyval(z - start, np.array(polynomial), tensor=False)
    low = table.get("low_height", 0.0)  # only hard ground has a law of its own for low paths
    below = 10 ** (np.minimum(height - low, 0) * polyval(z, table.get("h", [0.0])))
    return polyval(z, table["g"]) * np.maximum(height, low) ** exponent * below


def _rows_from(rows: list[list[float]], value: np.ndarray) -> np.ndarray:
    """For each value the row of a piecewise table that holds there, columns first. A row starts at its first number."""
    table = np.array(rows, dtype=float)
    return np.moveaxis(table[np.maximum(np.searchsorted(table[:, 0], value, side="right") - 1, 0)], -1, 0)


def ground_effect(
    cover: str, height1: ArrayLike, height2: ArrayLike, distance: ArrayLike, coefficients: Coefficients | None = None
) -> np.ndarray:
    """The correction for one piece of uniform ground: -K lg(r / rc) beyond rc, and 0 before it.

    K is `ground_slope` and rc is `ground_onset`, both for the `path_heights`.

    Parameters
    ----------
    cover : str
        "soft" field, "grass", "hard" ground or porous asphalt, or "paved", which gives 0.
    height1 : array_like
        H1, the path's height above the ground at one end of the piece, m.
    height2 : array_like
        H2, that at the other end, m.
    distance : array_like
        r, the path's length over this piece, m.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    numpy.ndarray
        The correction, dB: 0 or less.

    Notes
    -----
    Valid range: as for `point_level`. From 50 to 200 m the tables are within about 4 dB of the spherical wave of
    `gismap.models.impedance`; nearer, they can be 7 dB off.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    This is -11.60 lg(50 / 5.69):

    >>> from gismap.models import asj
    >>> print(f"{asj.ground_effect('grass', 0, 1.2, 50):.2f}")
    -10.95
    """
    one_of("cover", cover, COVERS)
    distance = not_negative("distance", distance)
    if cover == "paved":
        return np.zeros(np.broadcast(floats(height1), floats(height2), distance).shape)
    mean, tilt = path_heights(height1, height2, coefficients)
    beyond = np.maximum(distance / ground_onset(cover, mean, tilt, coefficients), 1)
    return -ground_slope(cover, mean, coefficients) * np.log10(beyond)


def total_ground_effect(pieces: ArrayLike, coefficients: Coefficients | None = None) -> np.ndarray:
    """The ground's correction for a whole path: the sum over its pieces, but not below -30 dB.

    Parameters
    ----------
    pieces : array_like
        The `ground_effect` of each piece along the last axis, dB.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    numpy.ndarray
        The correction, dB, without the last axis.

    Notes
    -----
    Valid range: as for `ground_effect`. Over a barrier, each leg of the bent path has its own pieces.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    Two paths of two pieces each:

    >>> from gismap.models import asj
    >>> asj.total_ground_effect([[-10, -5], [-20, -20]]).tolist()
    [-15.0, -30.0]
    """
    return np.maximum(floats(pieces).sum(axis=-1), (coefficients or Coefficients("asj"))["ground"]["floor"])
