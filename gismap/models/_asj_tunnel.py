"""Sound from a tunnel's portal by the ASJ RTN-Model.

A vehicle x metres inside a tunnel sends through the portal what it would send through the opening without any walls
from the **virtual depth** a x, where a is the tunnel's absorption parameter.
"""

import numpy as np
from numpy.typing import ArrayLike

from gismap.models._arguments import not_negative, positive


def portal_share(radius: ArrayLike, near: ArrayLike, far: ArrayLike) -> np.ndarray:
    """The share of the power of a stretch of road in a half-round tunnel that leaves through one portal.

    It is the mean over the stretch of one vehicle's share, (1 - A / sqrt(h² + A²)) / 2 at the virtual depth A:

        share = (1 - (A0 + A1) / (sqrt(h² + A0²) + sqrt(h² + A1²))) / 2

    Parameters
    ----------
    radius : array_like
        h, of the tunnel, m.
    near : array_like
        A0, the virtual depth at which the stretch begins, m: its depth times the absorption parameter.
    far : array_like
        A1, likewise where it ends, m.

    Returns
    -------
    numpy.ndarray
        The share, from 0 to 0.5.

    Notes
    -----
    Valid range: a straight tunnel. For another section, take the mean over the distances from the middle of the
    floor to the wall, in evenly spaced directions.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. The formula is unverified: it
       was compared with no text.

    Examples
    --------
    A bare tunnel 500 m long sends out half the power of so many metres of its road:

    >>> from gismap.models import asj
    >>> print(f"{2 * 500 * asj.portal_share(6, 0, 0.04 * 500):.1f}")
    128.0
    """
    h, a0, a1 = positive("radius", radius), not_negative("near", near), not_negative("far", far)
    return (1 - (a0 + a1) / (np.hypot(h, a0) + np.hypot(h, a1))) / 2
