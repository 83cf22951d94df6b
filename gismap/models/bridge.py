"""Low-frequency sound from a bridge deck as one heavy vehicle passes, after Goromaru, Shiraishi, Hara and Komori.

Levels are Slow-weighted peaks, unweighted in frequency, in dB; lengths are in metres. A spectrum has the 21 bands of
`gismap.models.weighting` along its last axis. Joint sound comes from an expansion joint, span sound from mid-span.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gismap._errors import InputError
from gismap._message import Message
from gismap.models._arguments import positive_length
from gismap.models._band_meter import peak_band_levels
from gismap.models._coefficients import Coefficients
from gismap.models.weighting import BAND_CENTRES, _spectrum

__all__ = [
    "EfficiencyFit",
    "assumed_edge_level",
    "edge_distance",
    "fit_radiation_efficiency",
    "joint_decay",
    "level_at_distance",
    "measured_radiation_efficiency",
    "peak_band_levels",
    "radiated_spectrum",
    "radiation_efficiency",
    "span_decay",
]


class EfficiencyFit(NamedTuple):
    """A deck's radiation efficiency as a straight line: 10 lg sigma = a lg f + b, with f in Hz.

    Parameters
    ----------
    a : float
        The rise for each tenfold frequency, dB.
    b : float
        The value at 1 Hz, dB.
    scatter : float
        The standard deviation of the measurements about the line, dB.

    Notes
    -----
    Valid range: 1 to 100 Hz.

    References
    ----------
    .. [1] Goromaru, H., Shiraishi, K., Hara, H. and Komori, T. (received 1988). Estimate of sound pressure level and
       spectra of low frequency sound radiated from short and mid-span highway bridges (in Japanese). Fig. 5 and Table
       4.

    Examples
    --------
    The line at 1, 10 and 100 Hz:

    >>> from gismap.models import bridge
    >>> bridge.EfficiencyFit(a=10, b=-30, scatter=0).spectrum()[[0, 10, 20]].round(1).tolist()
    [-30.0, -20.0, -10.0]
    """

    a: float
    b: float
    scatter: float

    def spectrum(self) -> np.ndarray:
        """10 lg sigma in the 21 bands."""
        return self.a * np.log10(BAND_CENTRES) + self.b


def radiation_efficiency(
    bridge_type: str, position: Literal["joint", "span"], *, coefficients: Coefficients | None = None
) -> np.ndarray:
    """The radiation efficiency of a type of bridge: 10 lg sigma = a lg f + b, with the paper's a and b.

    Parameters
    ----------
    bridge_type : str
        "SC" for a steel composite girder, "SP" a steel plate girder, "ST" a steel truss, or "PC" a T-girder of
        prestressed concrete.
    position : {"joint", "span"}
        At an expansion joint, or at mid-span.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/bridge.toml`.

    Returns
    -------
    numpy.ndarray
        10 lg sigma in the 21 bands, dB.

    Notes
    -----
    Valid range: the bridges that the paper measured have spans of 25.7 to 98.5 m and widths of 6.3 to 14 m.

    References
    ----------
    .. [1] Goromaru, H., Shiraishi, K., Hara, H. and Komori, T. (received 1988). Estimate of sound pressure level and
       spectra of low frequency sound radiated from short and mid-span highway bridges (in Japanese). Table 4.

    Examples
    --------
    The table has a = 21.0 and b = -45.4. At 1, 10 and 100 Hz:

    >>> from gismap.models import bridge
    >>> bridge.radiation_efficiency("SC", "span")[[0, 10, 20]].round(1).tolist()
    [-45.4, -24.4, -3.4]
    """
    table = (coefficients or Coefficients("bridge"))["radiation_efficiency"]
    if bridge_type not in table:
        raise InputError(Message("arguments.unknown_bridge_type", given=repr(bridge_type), choices=list(table)))
    if position not in table[bridge_type]:
        raise InputError(Message("arguments.unknown_position", given=repr(position)))
    a, b = table[bridge_type][position]
    return EfficiencyFit(a, b, np.nan).spectrum()


def radiated_spectrum(
    acceleration: ArrayLike, efficiency: ArrayLike, area_term: float = 0.0, *, coefficients: Coefficients | None = None
) -> np.ndarray:
    """The band levels 1 m under the slab, from the deck's vibration.

        SPL = 10 lg sigma - 20 lg f + VAL + 10 lg(S / S0) + 30.2

    Their `weighting.energy_sum` is the overall level.

    Parameters
    ----------
    acceleration : array_like
        VAL, the deck's 21 band levels along the last axis, dB re 1e-5 m/s².
    efficiency : array_like
        10 lg sigma, dB: from `radiation_efficiency`, or from a fit's `spectrum`.
    area_term : float, default 0.0
        10 lg(S / S0), dB: the vibrating area over the area that the sound passes through. The paper gives no number for
        it.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/bridge.toml`.

    Returns
    -------
    numpy.ndarray
        SPL in the 21 bands, dB.

    Notes
    -----
    Valid range: the bridges that the paper measured have spans of 25.7 to 98.5 m and widths of 6.3 to 14 m. The paper's
    overall levels are off by about 5 dB.

    References
    ----------
    .. [1] Goromaru, H., Shiraishi, K., Hara, H. and Komori, T. (received 1988). Estimate of sound pressure level and
       spectra of low frequency sound radiated from short and mid-span highway bridges (in Japanese). Eqs. 10 and 11.

    Examples
    --------
    At 10 Hz this is -24.4 - 20 + 74 + 30.2:

    >>> from gismap.models import bridge
    >>> levels = bridge.radiated_spectrum([74] * 21, bridge.radiation_efficiency("SC", "span"))
    >>> print(f"{levels[10]:.1f}")
    59.8
    """
    constant = (coefficients or Coefficients("bridge"))["radiation"]["constant"]
    velocity = _spectrum(acceleration, "acceleration") - 20 * np.log10(BAND_CENTRES)
    return np.asarray(efficiency, float) + velocity + area_term + constant


def measured_radiation_efficiency(
    acceleration: ArrayLike, sound: ArrayLike, area_term: float = 0.0, *, coefficients: Coefficients | None = None
) -> np.ndarray:
    """The radiation efficiency of a deck whose vibration and sound were measured together.

        10 lg sigma = SPL + 20 lg f - VAL - 10 lg(S / S0) - 30.2

    Parameters
    ----------
    acceleration : array_like
        VAL, the deck's 21 band levels along the last axis, dB re 1e-5 m/s².
    sound : array_like
        SPL, the band levels measured with them 1 m under the slab, dB.
    area_term : float, default 0.0
        10 lg(S / S0), dB: the vibrating area over the area that the sound passes through. The paper gives no number for
        it.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/bridge.toml`.

    Returns
    -------
    numpy.ndarray
        10 lg sigma in the 21 bands, dB.

    Notes
    -----
    Valid range: 1 to 100 Hz, with the microphone 1 m under the slab.

    References
    ----------
    .. [1] Goromaru, H., Shiraishi, K., Hara, H. and Komori, T. (received 1988). Estimate of sound pressure level and
       spectra of low frequency sound radiated from short and mid-span highway bridges (in Japanese). Eq. 9.

    Examples
    --------
    This is 60 + 20 lg f - 70 - 30.2, at 1, 10 and 100 Hz:

    >>> from gismap.models import bridge
    >>> bridge.measured_radiation_efficiency([70] * 21, [60] * 21)[[0, 10, 20]].round(1).tolist()
    [-40.2, -20.2, -0.2]
    """
    return _spectrum(sound, "sound") - radiated_spectrum(acceleration, 0.0, area_term, coefficients=coefficients)


def fit_radiation_efficiency(
    acceleration: ArrayLike, sound: ArrayLike, area_term: float = 0.0, *, coefficients: Coefficients | None = None
) -> EfficiencyFit:
    """The least-squares line 10 lg sigma = a lg f + b through `measured_radiation_efficiency`.

    Parameters
    ----------
    acceleration : array_like
        VAL, the deck's 21 band levels, dB re 1e-5 m/s²: one spectrum, or an array of shape (passes, 21).
    sound : array_like
        SPL, the band levels measured with them 1 m under the slab, dB, in the same shape.
    area_term : float, default 0.0
        10 lg(S / S0), dB: the vibrating area over the area that the sound passes through. The paper gives no number for
        it.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/bridge.toml`.

    Returns
    -------
    EfficiencyFit
        a, b and the scatter about the line, dB.

    Notes
    -----
    Valid range: 1 to 100 Hz. The paper took the mean of 50 heavy vehicles on each bridge.

    References
    ----------
    .. [1] Goromaru, H., Shiraishi, K., Hara, H. and Komori, T. (received 1988). Estimate of sound pressure level and
       spectra of low frequency sound radiated from short and mid-span highway bridges (in Japanese). Eq. 9 and Fig. 5.

    Examples
    --------
    Flat spectra give exactly 20 lg f + 60 - 70 - 30.2:

    >>> from gismap.models import bridge
    >>> fit = bridge.fit_radiation_efficiency([70] * 21, [60] * 21)
    >>> print(f"{fit.a:.1f} {fit.b:.1f} {fit.scatter:.1f}")
    20.0 -40.2 0.0
    """
    measured = measured_radiation_efficiency(acceleration, sound, area_term, coefficients=coefficients)
    lg_f = np.broadcast_to(np.log10(BAND_CENTRES), measured.shape).ravel()
    a, b = np.polyfit(lg_f, measured.ravel(), 1)
    return EfficiencyFit(float(a), float(b), float(np.std(measured.ravel() - a * lg_f - b, ddof=2)))


def span_decay(joint_distance: ArrayLike, width: ArrayLike, *, coefficients: Coefficients | None = None) -> np.ndarray:
    """The change of span sound for each doubling of distance: DA = 1.65 lg(l / W) - 5.37.

    Parameters
    ----------
    joint_distance : array_like
        l, from the joint to the point of the span, m; half the span at its middle.
    width : array_like
        W, the deck's width, m.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/bridge.toml`.

    Returns
    -------
    numpy.ndarray
        DA, dB; negative.

    Notes
    -----
    Valid range: the bridges that the paper measured have spans of 25.7 to 98.5 m and widths of 6.3 to 14 m. The
    measurements reach 40 m from the deck's edge, and scatter about the line by 0.7 dB.

    References
    ----------
    .. [1] Goromaru, H., Shiraishi, K., Hara, H. and Komori, T. (received 1988). Estimate of sound pressure level and
       spectra of low frequency sound radiated from short and mid-span highway bridges (in Japanese). Eq. 12, in Table
       2.

    Examples
    --------
    This is 1.65 lg 2.3 - 5.37:

    >>> from gismap.models import bridge
    >>> print(f"{bridge.span_decay(17.25, 7.5):.3f}")
    -4.773
    """
    a, b = (coefficients or Coefficients("bridge"))["decay"]["span"]
    return a * np.log10(positive_length("joint_distance", joint_distance) / positive_length("width", width)) + b


def joint_decay(span: ArrayLike, clearance: ArrayLike, *, coefficients: Coefficients | None = None) -> np.ndarray:
    """The change of joint sound for each doubling of distance: DA = -0.04 L / H - 4.88.

    Parameters
    ----------
    span : array_like
        L, the span's length, m.
    clearance : array_like
        H, from the ground to the slab's underside, m.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/bridge.toml`.

    Returns
    -------
    numpy.ndarray
        DA, dB; negative.

    Notes
    -----
    Valid range: the bridges that the paper measured have spans of 25.7 to 98.5 m and widths of 6.3 to 14 m. The
    measurements reach 40 m from the deck's edge, and scatter about the line by 0.9 dB.

    References
    ----------
    .. [1] Goromaru, H., Shiraishi, K., Hara, H. and Komori, T. (received 1988). Estimate of sound pressure level and
       spectra of low frequency sound radiated from short and mid-span highway bridges (in Japanese). Eq. 16, in Table
       2.

    Examples
    --------
    This is -0.04 × 5.75 - 4.88:

    >>> from gismap.models import bridge
    >>> print(f"{bridge.joint_decay(34.5, 6):.2f}")
    -5.11
    """
    a, b = (coefficients or Coefficients("bridge"))["decay"]["joint"]
    return a * positive_length("span", span) / positive_length("clearance", clearance) + b


def edge_distance(width: ArrayLike, clearance: ArrayLike, *, coefficients: Coefficients | None = None) -> np.ndarray:
    """The distance from the centre of the slab's underside to the paper's point S2: sqrt((W / 2)² + (H - 1.2)²).

    S2 lies 1.2 m above the ground, straight below the deck's edge.

    Parameters
    ----------
    width : array_like
        W, the deck's width, m.
    clearance : array_like
        H, from the ground to the slab's underside, m.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/bridge.toml`.

    Returns
    -------
    numpy.ndarray
        The distance, m.

    Notes
    -----
    Valid range: level ground under the deck.

    References
    ----------
    .. [1] Goromaru, H., Shiraishi, K., Hara, H. and Komori, T. (received 1988). Estimate of sound pressure level and
       spectra of low frequency sound radiated from short and mid-span highway bridges (in Japanese). The appendix.

    Examples
    --------
    A triangle with sides of 4, 3 and 5 m:

    >>> from gismap.models import bridge
    >>> print(f"{bridge.edge_distance(8, 4.2):.1f}")
    5.0
    """
    microphone = (coefficients or Coefficients("bridge"))["measured"]["microphone_height"]
    return np.hypot(positive_length("width", width) / 2, positive_length("clearance", clearance) - microphone)


def assumed_edge_level(
    under_slab: ArrayLike, width: ArrayLike, clearance: ArrayLike, *, coefficients: Coefficients | None = None
) -> np.ndarray:
    """The level at S2 if the underside's power spreads over a half cylinder.

        SPL_edge = SPL1 + min(0, 10 lg(W / (pi d_edge)))

    d_edge is the `edge_distance`.

    Parameters
    ----------
    under_slab : array_like
        SPL1, the level 1 m under the slab, dB.
    width : array_like
        W, the deck's width, m.
    clearance : array_like
        H, from the ground to the slab's underside, m.
    coefficients : Coefficients, optional
        Tables with a study's own values, in place of those of `data/bridge.toml`.

    Returns
    -------
    numpy.ndarray
        SPL_edge, dB.

    Notes
    -----
    Valid range: unknown. This is gismap's own assumption, for a bridge with no measurement at S2.

    References
    ----------
    .. [1] Goromaru, H., Shiraishi, K., Hara, H. and Komori, T. (received 1988). Estimate of sound pressure level and
       spectra of low frequency sound radiated from short and mid-span highway bridges (in Japanese). It needs a
       measured level at S2, and has no such rule.

    Examples
    --------
    This is 90 + 10 lg(8 / (5 pi)):

    >>> from gismap.models import bridge
    >>> print(f"{bridge.assumed_edge_level(90, 8, 4.2):.2f}")
    87.07
    """
    angle = np.radians((coefficients or Coefficients("bridge"))["edge_level"]["angle"])
    arc = angle * edge_distance(width, clearance, coefficients=coefficients)
    return np.asarray(under_slab, float) + np.minimum(0.0, 10 * np.log10(np.asarray(width, float) / arc))


def level_at_distance(distance: ArrayLike, edge_level: ArrayLike, edge: ArrayLike, decay: ArrayLike) -> np.ndarray:
    """The level beside a bridge: SPL = SPL_edge + DA log2(d / d_edge).

    The paper's eq. 23 reduces to this with the A and B of its appendix. The spectrum keeps its shape.

    Parameters
    ----------
    distance : array_like
        d, the slant distance from the centre of the slab's underside, m. It is held at 1 m or more.
    edge_level : array_like
        SPL_edge, the level at S2, dB.
    edge : array_like
        d_edge, the `edge_distance`, m.
    decay : array_like
        DA of `span_decay` or `joint_decay`, dB.

    Returns
    -------
    numpy.ndarray
        SPL, dB.

    Notes
    -----
    Valid range: at right angles to the deck, to 40 m from its edge. There the paper's levels are off by about 3.4 dB.

    References
    ----------
    .. [1] Goromaru, H., Shiraishi, K., Hara, H. and Komori, T. (received 1988). Estimate of sound pressure level and
       spectra of low frequency sound radiated from short and mid-span highway bridges (in Japanese). Eq. 23 and the
       appendix.

    Examples
    --------
    No doubling, one, and three:

    >>> from gismap.models import bridge
    >>> bridge.level_at_distance([5, 10, 40], 80, 5, -5).tolist()
    [80.0, 75.0, 65.0]
    """
    doublings = np.log2(np.maximum(np.asarray(distance, float), 1.0) / positive_length("edge", edge))
    return np.asarray(edge_level, float) + np.asarray(decay, float) * doublings
