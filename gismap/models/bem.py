"""A noise barrier's insertion loss by boundary elements, in two dimensions over rigid ground.

Positions are [x, height] in metres. An outline runs from the ground over the top to the ground, in either direction.
A source is a coherent line along the barrier. Bad arguments raise `gismap.InputError`.
"""

import numpy as np
from numpy.typing import ArrayLike

from gismap._errors import InputError
from gismap._message import Message
from gismap.models._bem_mesh import MOST_NODES, node_count
from gismap.models._bem_outline import CLEARANCE, outline_problems, position_problems, side_lengths
from gismap.models._bem_solver import open_field, scattered_field

__all__ = ["BANDS", "FREQUENCIES", "admittance", "insertion_loss", "pressure"]

BANDS = (125, 160, 200, 250, 315, 400, 500, 630, 800, 1000, 1250, 1600, 2000, 2500, 3150, 4000)
"""The third-octave bands of the default result, Hz."""

FREQUENCIES = tuple(125 * 2 ** (step / 15) for step in range(-2, 78))
"""The paper's 80 frequencies from 114 to 4387 Hz, five to each band."""

_SOUND_SPEED = 343.0  # m/s, in air at 20 °C


def admittance(absorption: ArrayLike) -> np.ndarray:
    """The real admittance of a surface, relative to that of air, from its absorption coefficient.

        beta = (1 - sqrt(1 - alpha)) / (1 + sqrt(1 - alpha))

    Parameters
    ----------
    absorption : array_like
        alpha, the share of the energy that the surface absorbs.

    Returns
    -------
    numpy.ndarray
        beta, without unit: from 0 for a rigid surface to 1.

    Notes
    -----
    Valid range: alpha from 0 to 1. The surface reacts locally, and reflects with no change of phase.

    References
    ----------
    .. [1] Yamamuro, S. (2002 or later; our copy has no date). Measurement of sound efficiency of low noise barriers No.
       2 (in Japanese). Kurimoto technical report. Section 5.2.

    Examples
    --------
    With alpha = 0.75 the root is 1/2:

    >>> from gismap.models import bem
    >>> bem.admittance([0, 0.75, 1]).round(3).tolist()
    [0.0, 0.333, 1.0]
    """
    alpha = _numbers(absorption, "absorption")
    outside = alpha[~((alpha >= 0) & (alpha <= 1))]
    if outside.size:
        raise InputError(Message("bem.absorption_outside", value=outside[0]))
    reflection = np.sqrt(1 - alpha)
    return (1 - reflection) / (1 + reflection)


def pressure(
    outline: ArrayLike,
    sources: ArrayLike,
    receivers: ArrayLike,
    frequencies: ArrayLike,
    *,
    absorption: ArrayLike = 0.0,
    sound_speed: float = _SOUND_SPEED,
    refinement: float = 1.0,
) -> tuple[np.ndarray, np.ndarray]:
    """The complex sound fields without and with a barrier.

        c p(r) = p0(r) - integral of p(q) ((k beta / 4) H0(kR) - (k / 4j) H1(kR) dR/dn) over the outline and its image

    p0 is H0(kR) / 4j of the source and of its image in the ground, with the Hankel functions of the second kind. c is 1
    in the air and 1/2 on the outline. k is the wavenumber, R the distance from r to the point q of the outline, beta
    its `admittance`, and n its normal into the barrier.

    Parameters
    ----------
    outline : array_like
        The barrier's [x, height] points, from the ground over the top to the ground, m.
    sources : array_like
        One [x, height] or several, m.
    receivers : array_like
        One [x, height] or several, m.
    frequencies : array_like
        One or several, Hz.
    absorption : array_like, default 0.0
        The absorption coefficient, 0 to 1: one number, one for each side, or an array of shape (frequencies, sides).
    sound_speed : float, default 343.0
        In the air, m/s.
    refinement : float, default 1.0
        From 1 to 16. The mesh is automatic, and 2 halves its elements.

    Returns
    -------
    without : numpy.ndarray
        p0, without unit, of shape (frequencies, sources, receivers).
    screened : numpy.ndarray
        p, likewise.

    Notes
    -----
    Valid range: a long barrier on flat, rigid ground in still air. The outline has at most 1000 points and is 5 mm or
    more thick. The mesh has at most 4000 nodes, at 6.4 or more to a wavelength, which bounds the frequency.

    Each frequency takes one factorisation, whatever the number of sources and receivers. The second term of eq. 20 in
    [1]_ has the wrong sign; eq. 18 has the right one, which is used here. Points inside the barrier [2]_ remove the
    false resonances of its interior.

    References
    ----------
    .. [1] Yamamuro, S. (2002 or later; our copy has no date). Measurement of sound efficiency of low noise barriers No.
       2 (in Japanese). Kurimoto technical report. Eqs. 13 to 23.
    .. [2] Schenck, H. A. (1968). Improved integral formulation for acoustic radiation problems. Journal of the
       Acoustical Society of America 44(1), 41-58. Known second-hand.

    Examples
    --------
    A rigid half cylinder, for which the exact series gives 25.88, 15.81 and 22.42 dB:

    >>> import numpy as np
    >>> from gismap.models import bem
    >>> angles = np.linspace(0, np.pi, 129)
    >>> outline = 0.8 * np.column_stack([np.cos(angles), np.sin(angles)])
    >>> without, screened = bem.pressure(outline, [-3, 0.3], [[2, 0.3], [5, 1.2], [10, 1.2]], 1000)
    >>> (20 * np.log10(abs(without / screened))).round(1).tolist()
    [[[25.9, 15.8, 22.4]]]
    """
    tones = np.atleast_1d(_numbers(frequencies, "frequencies"))
    if problems := _problems(outline, sources, receivers, tones, sound_speed, refinement):
        raise InputError(*problems)
    outline, sources, receivers = (_positions(points) for points in (outline, sources, receivers))
    beta = admittance(absorption)
    try:
        beta = np.broadcast_to(beta, (len(tones), len(outline) - 1))
    except ValueError:
        raise InputError(Message("bem.absorption_shape", sides=len(outline) - 1, frequencies=len(tones))) from None
    wavenumbers = 2 * np.pi * tones / sound_speed
    without = np.array([open_field(k, sources, receivers) for k in wavenumbers])
    added = [scattered_field(outline, beta[i], k, sources, receivers, refinement) for i, k in enumerate(wavenumbers)]
    return without, without + np.array(added)


def insertion_loss(
    outline: ArrayLike,
    source: ArrayLike,
    receivers: ArrayLike,
    frequencies: ArrayLike | None = None,
    *,
    absorption: ArrayLike = 0.0,
    sound_speed: float = _SOUND_SPEED,
    refinement: float = 1.0,
) -> np.ndarray:
    """The level without a barrier, less the level with it: 10 lg(|p0|² / |p|²), with the fields of `pressure`.

    Parameters
    ----------
    outline : array_like
        The barrier's [x, height] points, from the ground over the top to the ground, m.
    source : array_like
        One [x, height], m.
    receivers : array_like
        One [x, height] or several, m.
    frequencies : array_like, optional
        Single tones, Hz. Without them the result is for the 16 `BANDS`, each from the mean energies at five of the
        `FREQUENCIES`.
    absorption : array_like, default 0.0
        The absorption coefficient, 0 to 1: one number, one for each side, or an array of shape (frequencies, sides).
    sound_speed : float, default 343.0
        In the air, m/s.
    refinement : float, default 1.0
        From 1 to 16. The mesh is automatic, and 2 halves its elements.

    Returns
    -------
    numpy.ndarray
        The loss, dB, of shape (frequencies, receivers).

    Notes
    -----
    Valid range: as for `pressure`. The source is a coherent line, not a row of vehicles.

    References
    ----------
    .. [1] Yamamuro, S. (2002 or later; our copy has no date). Measurement of sound efficiency of low noise barriers No.
       2 (in Japanese). Kurimoto technical report. Eqs. 13 to 23, and section 5.2.

    Examples
    --------
    The paper's barrier with rigid faces. From 125 to 250 Hz a separate solver gives 3.9, 6.1, 7.6 and 8.9 dB:

    >>> from gismap.models import bem
    >>> outline = [[-0.06, 0], [-0.06, 0.8], [0.06, 0.8], [0.06, 0]]
    >>> bem.insertion_loss(outline, [-2, 0.3], [[3, 0.6]])[:4, 0].round().tolist()
    [4.0, 6.0, 8.0, 9.0]
    """
    if _numbers(source, "source").size != 2:
        raise InputError(Message("bem.several_sources"))
    tones = FREQUENCIES if frequencies is None else frequencies
    fields = pressure(
        outline, source, receivers, tones, absorption=absorption, sound_speed=sound_speed, refinement=refinement
    )
    without, screened = (np.abs(field[:, 0]) ** 2 for field in fields)
    if frequencies is None:
        without, screened = _band_means(without), _band_means(screened)
    return 10 * np.log10(without / screened)


def _band_means(energy: np.ndarray) -> np.ndarray:
    """From (`FREQUENCIES`, receivers) to (`BANDS`, receivers)."""
    return energy.reshape(len(BANDS), -1, energy.shape[-1]).mean(axis=1)


def _problems(
    outline: ArrayLike,
    sources: ArrayLike,
    receivers: ArrayLike,
    tones: np.ndarray,
    sound_speed: float,
    refinement: float,
) -> list[Message]:
    """All that can be told at once: positions need a sound outline, and the mesh needs everything else."""
    in_settings = _setting_problems(tones, sound_speed, refinement)
    if problems := outline_problems(outline):
        return problems + in_settings
    outline = _positions(outline)
    problems = position_problems(outline, sources, "source") + position_problems(outline, receivers, "receivers")
    if problems or in_settings:
        return problems + in_settings
    sources, receivers = _positions(sources), _positions(receivers)
    for x, height in sources:
        if (np.hypot(*(receivers - [x, height]).T) < CLEARANCE).any():
            return [Message("bem.receiver_at_source", x=x, height=height)]
    nodes = node_count(outline, sound_speed / tones.max(), sources, refinement)
    if nodes > MOST_NODES:
        length = side_lengths(outline).sum()
        return [Message("bem.mesh_too_large", length=length, nodes=nodes, frequency=tones.max(), limit=MOST_NODES)]
    return []


def _setting_problems(tones: np.ndarray, sound_speed: float, refinement: float) -> list[Message]:
    """The ranges are wide: they only catch a wrong unit or a slip."""
    problems = []
    if tones.ndim != 1 or not tones.size or not ((tones >= 1) & (tones <= 1e6)).all():
        problems.append(Message("bem.frequencies_outside"))
    if not 100 <= sound_speed <= 2000:
        problems.append(Message("bem.sound_speed_outside", value=sound_speed, low=100, high=2000))
    if not 1 <= refinement <= 16:
        problems.append(Message("bem.refinement_outside", value=refinement, low=1, high=16))
    return problems


def _positions(points: ArrayLike) -> np.ndarray:
    return np.atleast_2d(np.array(points, dtype=float, order="C"))


def _numbers(values: ArrayLike, name: str) -> np.ndarray:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(Message("bem.not_numbers", name=name, given=repr(values))) from None
