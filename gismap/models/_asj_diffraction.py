"""ASJ RTN-Model: diffraction at one edge and at two. A correction is added: a loss is negative."""

import numpy as np
from numpy.typing import ArrayLike

from gismap.models._arguments import floats, one_of
from gismap.models._coefficients import Coefficients


def path_difference(source: ArrayLike, edge: ArrayLike, receiver: ArrayLike) -> np.ndarray:
    """The detour of the path over an edge: delta = SO + OP - SP, from the source S over the edge O to the receiver P.

    Parameters
    ----------
    source : array_like
        S, as (distance, height) along the last axis, m.
    edge : array_like
        O, likewise.
    receiver : array_like
        P, likewise.

    Returns
    -------
    numpy.ndarray
        delta, m; negative if the edge lies below the line of sight.

    Notes
    -----
    Valid range: three points in one upright plane, with the edge between the other two.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    Two triangles with sides of 3, 4 and 5 m:

    >>> from gismap.models import asj
    >>> asj.path_difference((0, 0), [(4, 3), (4, -3)], (8, 0)).tolist()
    [2.0, -2.0]
    """
    to_edge = floats(edge) - floats(source)
    direct = floats(receiver) - floats(source)
    over_edge = np.linalg.norm(to_edge, axis=-1) + np.linalg.norm(direct - to_edge, axis=-1)
    detour = over_edge - np.linalg.norm(direct, axis=-1)
    to_the_left = direct[..., 0] * to_edge[..., 1] - direct[..., 1] * to_edge[..., 0]
    above = to_the_left * direct[..., 0] >= 0  # left of the ray is above it if it runs forwards
    return np.where(above, 1, -1) * np.maximum(detour, 0)


def spectrum_factor(source: str, coefficients: Coefficients | None = None) -> float:
    """c_spec, the factor on the path difference that stands for the source's spectrum.

    The diffraction curves depend on x = c_spec delta alone. A source with more low frequencies has a smaller factor.

    Parameters
    ----------
    source : str
        Traffic on "dense", "porous" or "type2" asphalt, or the "structure"-borne sound of a viaduct.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    float
        c_spec, without unit.

    Notes
    -----
    Valid range: the edition of 2018. Earlier editions have other factors.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    The table's value:

    >>> from gismap.models import asj
    >>> asj.spectrum_factor("porous")
    0.75
    """
    table = (coefficients or Coefficients("asj"))["c_spec"]
    one_of("source", source, table)
    return float(table[source])


def knife_edge(delta: ArrayLike, c_spec: ArrayLike = 1.0, coefficients: Coefficients | None = None) -> np.ndarray:
    """The correction for diffraction over a thin barrier.

        D = -20 - 10 lg x                         x >= 1        x = c_spec delta
        D = -5 - 17 asinh(x^0.415)                0 <= x < 1
        D = min(0, -5 + 17 asinh(|x|^0.415))      x < 0

    Parameters
    ----------
    delta : array_like
        The `path_difference`, m.
    c_spec : array_like, default 1.0
        The source's `spectrum_factor`.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    numpy.ndarray
        D, dB: 0 or less.

    Notes
    -----
    Valid range: A-weighted road noise. For path differences of 0.01 to 3 m the curve is within 0.5 dB of Maekawa's
    chart, summed over `spectrum`.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.
    .. [2] Maekawa, Z. (1968). Noise reduction by screens. Applied Acoustics 1(3), 157-173. Known second-hand.

    Examples
    --------
    By hand from the three branches:

    >>> from gismap.models import asj
    >>> asj.knife_edge([-0.01, 0, 0.1, 1, 10]).round(2).tolist()
    [-2.49, -5.0, -11.39, -20.0, -30.0]
    """
    return _diffraction(floats(c_spec) * floats(delta), coefficients, is_wedge=False)


def wedge(delta: ArrayLike, c_spec: ArrayLike = 1.0, coefficients: Coefficients | None = None) -> np.ndarray:
    """The correction for diffraction over a right-angled edge, such as a shoulder or a roof.

        D = min(0, `knife_edge` + 2.5)

    Parameters
    ----------
    delta : array_like
        The `path_difference`, m.
    c_spec : array_like, default 1.0
        The source's `spectrum_factor`.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    numpy.ndarray
        D, dB: 0 or less.

    Notes
    -----
    Valid range: A-weighted road noise. The 2.5 dB come from one secondary source.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    The knife edge gives -5, -20 and -30 dB:

    >>> from gismap.models import asj
    >>> asj.wedge([0, 1, 10]).tolist()
    [-2.5, -17.5, -27.5]
    """
    return _diffraction(floats(c_spec) * floats(delta), coefficients, is_wedge=True)


def _diffraction(x: np.ndarray, coefficients: Coefficients | None, *, is_wedge: bool) -> np.ndarray:
    """The curve of `knife_edge` or of `wedge` in dB, at x = c_spec delta in m."""
    table = (coefficients or Coefficients("asj"))["diffraction"]
    deep = table["deep"] - 10 * np.log10(np.maximum(x, 1))
    shallow = table["grazing"] - np.sign(x) * table["slope"] * np.arcsinh(np.abs(x) ** table["exponent"])
    lesser_loss = table["wedge"] if is_wedge else 0.0
    return np.minimum(np.where(x >= 1, deep, shallow) + lesser_loss, 0)


def double_diffraction(
    source: ArrayLike,
    first: ArrayLike,
    second: ArrayLike,
    receiver: ArrayLike,
    c_spec: ArrayLike = 1.0,
    *,
    thick: bool = False,
    coefficients: Coefficients | None = None,
) -> np.ndarray:
    """The correction for two barriers, or for both edges of a thick obstacle.

        D = D(SXP) + D(XYP)   if SXP has the greater path difference, and else   D(SYP) + D(SXY)

    D(ABC) is `knife_edge` or `wedge` for the path from A over B to C. So the edge with the greater path difference
    counts in full, and the other as seen from it.

    Parameters
    ----------
    source : array_like
        S, as (distance, height) along the last axis, m.
    first : array_like
        X, the edge nearer the source, likewise.
    second : array_like
        Y, the edge nearer the receiver, likewise.
    receiver : array_like
        P, likewise.
    c_spec : array_like, default 1.0
        The source's `spectrum_factor`.
    thick : bool, default False
        Whether the edges are those of one building or bank, and so wedges.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/asj.toml`.

    Returns
    -------
    numpy.ndarray
        D, dB: 0 or less.

    Notes
    -----
    Valid range: two barriers about 5 m or more apart, or one thick obstacle.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    SXP has a path difference of 2.200 m and XYP one of 0.197 m, which give -23.4 and -13.3 dB:

    >>> from gismap.models import asj
    >>> print(f"{asj.double_diffraction((0, 0), (3, 4), (23, 4), (43, 0)):.1f}")
    -36.7
    """
    over_first = path_difference(source, first, receiver)
    over_second = path_difference(source, second, receiver)
    major = np.maximum(over_first, over_second)
    minor = np.where(
        over_first >= over_second, path_difference(first, second, receiver), path_difference(source, first, second)
    )
    curve = wedge if thick else knife_edge
    return curve(major, c_spec, coefficients) + curve(minor, c_spec, coefficients)
