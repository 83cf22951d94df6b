"""A point source over ground of finite impedance, in still air. The time factor is exp(-i omega t).

Metres, Hz, and flow resistivity in kPa s/m² (the same as cgs rayls); infinite resistivity is rigid ground. Pressures
are complex, relative to the free field at the same place. Turbulence and air absorption are left out.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import hankel1e, roots_legendre, wofz

from gismap._message import Message
from gismap.models import asj
from gismap.models._arguments import floats, not_negative, positive

__all__ = ["admittance", "level_pattern", "road_and_field", "spherical_reflection", "uniform_ground", "weighted_gain"]

_SOUND_SPEED = 343.7  # m/s
_RECEIVER_HEIGHT = 1.2  # m
# Gauss nodes of the integral over the aperture. Our choice: the tests hold the result against exact solutions.
_FEWEST_NODES = 12  # below the highest ray, with one more for each radian of phase across that stretch
_TAIL_NODES = 48  # above it
# Three tones in each third-octave band from 63 Hz to 5 kHz.
_BANDS = 10 ** (np.arange(18, 38) / 10)
_TONES = np.outer(_BANDS, 10 ** (np.array([-1, 0, 1]) / 30)).ravel()


def admittance(frequency: ArrayLike, resistivity: ArrayLike) -> np.ndarray:
    """The admittance of deep porous ground, relative to that of air, by Delany and Bazley's law.

        1 / beta = 1 + 9.08 (f / sigma)^-0.75 + 11.9 i (f / sigma)^-0.73

    Parameters
    ----------
    frequency : array_like
        f, Hz.
    resistivity : array_like
        sigma, the ground's flow resistivity, kPa s/m². It is infinite for rigid ground.

    Returns
    -------
    numpy.ndarray
        beta, complex and without unit; 0 for rigid ground.

    Notes
    -----
    Valid range: the law was fitted for f / sigma from 10 to 1000. Outdoors it is customarily used far below that.

    References
    ----------
    .. [1] Delany, M. E. and Bazley, E. N. (1970). Acoustical properties of fibrous absorbent materials. Applied
       Acoustics 3(2), 105-116. Known second-hand.

    Examples
    --------
    Where f / sigma is 1, the impedance is 1 + 9.08 + 11.9 i:

    >>> from gismap.models import impedance
    >>> print(f"{1 / impedance.admittance(300, 300):.2f}")
    10.08+11.90j
    """
    ratio = positive("frequency", frequency) / positive("resistivity", resistivity)
    return ratio**0.75 / (ratio**0.75 + 9.08 + 11.9j * ratio**0.02)


def spherical_reflection(wavenumber: ArrayLike, path: ArrayLike, heights: ArrayLike, beta: ArrayLike) -> np.ndarray:
    """The reflection factor of a spherical wave at the ground.

        Q = Rp + (1 - Rp) F(w)        Rp = (sin psi - beta) / (sin psi + beta)
        F(w) = 1 + i sqrt(pi) w exp(-w²) erfc(-i w)        w = sqrt(i k r / 2) (sin psi + beta)

    Rp is the factor of a plane wave, and psi the grazing angle: sin psi = (hs + hr) / r.

    Parameters
    ----------
    wavenumber : array_like
        k, radians per metre.
    path : array_like
        r, the length of the reflected ray, m.
    heights : array_like
        hs + hr, the sum of the source's and the receiver's heights, m.
    beta : array_like
        The ground's `admittance`.

    Returns
    -------
    numpy.ndarray
        Q, complex and without unit.

    Notes
    -----
    Valid range: k r well above 1, over flat ground that reacts locally.

    References
    ----------
    .. [1] Chien, C. F. and Soroka, W. W. (1975). Sound propagation along an impedance plane. Journal of Sound and
       Vibration 43(1), 9-20. Known second-hand.

    Examples
    --------
    Far away the wave is plane, and Q is (0.5 - 0.25) / (0.5 + 0.25):

    >>> from gismap.models import impedance
    >>> print(f"{abs(impedance.spherical_reflection(18, 1e6, 0.5e6, 0.25)):.3f}")
    0.333
    """
    root = np.sqrt(0.5j * np.multiply(wavenumber, path))
    # The same as the usual form, but finite for rigid ground at grazing incidence.
    return 1 + 2j * np.sqrt(np.pi) * root * np.asarray(beta) * wofz(root * (np.divide(heights, path) + beta))


def uniform_ground(
    frequency: ArrayLike,
    distance: ArrayLike,
    source_height: ArrayLike,
    receiver_height: ArrayLike,
    resistivity: ArrayLike,
    sound_speed: float = _SOUND_SPEED,
) -> np.ndarray:
    """The direct and the reflected wave together, over flat ground of one kind.

        p = 1 + Q (r1 / r2) exp(i k (r2 - r1))

    r1 and r2 are the lengths of the direct and the reflected ray, k is the wavenumber, and Q the
    `spherical_reflection`.

    Parameters
    ----------
    frequency : array_like
        f, Hz.
    distance : array_like
        From the source to the receiver in plan, m.
    source_height : array_like
        Above the ground, m.
    receiver_height : array_like
        Above the ground, m.
    resistivity : array_like
        sigma, the ground's flow resistivity, kPa s/m². It is infinite for rigid ground.
    sound_speed : float, default 343.7
        In the air, m/s.

    Returns
    -------
    numpy.ndarray
        p, the complex pressure over that in free field.

    Notes
    -----
    Valid range: as for `spherical_reflection` and `admittance`, in still air.

    References
    ----------
    .. [1] Chien, C. F. and Soroka, W. W. (1975). Sound propagation along an impedance plane. Journal of Sound and
       Vibration 43(1), 9-20. Known second-hand.
    .. [2] Delany, M. E. and Bazley, E. N. (1970). Acoustical properties of fibrous absorbent materials. Applied
       Acoustics 3(2), 105-116. Known second-hand.

    Examples
    --------
    Rays of 3 and 5 m over rigid ground give 1 - 3/5 at a wavelength of 4 m, and 1 + 3/5 at 2 m:

    >>> import numpy as np
    >>> from gismap.models import impedance
    >>> abs(impedance.uniform_ground([85, 170], 3, 2, 2, np.inf, sound_speed=340)).round(2).tolist()
    [0.4, 1.6]
    """
    k = 2 * np.pi * positive("frequency", frequency) / positive("sound_speed", sound_speed)
    hs = not_negative("source_height", source_height)
    hr = not_negative("receiver_height", receiver_height)
    direct, mirrored = (np.hypot(not_negative("distance", distance), height) for height in (hr - hs, hr + hs))
    positive(Message("arguments.direct_distance"), direct)
    q = spherical_reflection(k, mirrored, hs + hr, admittance(frequency, resistivity))
    return 1 + q * direct / mirrored * np.exp(1j * k * (mirrored - direct))


def road_and_field(  # noqa: PLR0913 (a public signature, which must stay)
    frequency: float,
    along: ArrayLike,
    road_width: float,
    field_width: float,
    *,
    source_height: float = 0.0,
    receiver_height: float = _RECEIVER_HEIGHT,
    road_resistivity: float = 20_000.0,
    field_resistivity: float = 300.0,
    barrier_height: float = 0.0,
    sound_speed: float = _SOUND_SPEED,
) -> np.ndarray:
    """The sound of a source on a road, heard over a field beyond the road's straight edge.

    A thin barrier may stand on that edge. The result is Kirchhoff's integral over the open part of the upright plane on
    the edge:

        p = integral of (G1 dG2/dn - G2 dG1/dn) dS

    G1 is the source's field over the road's ground, and G2 the receiver's over the field's, each with its
    `spherical_reflection`. Along the edge the integral is taken by stationary phase, and upwards by quadrature.

    Parameters
    ----------
    frequency : float
        f, Hz.
    along : array_like
        The source's places along the road, from the point nearest the receiver, m.
    road_width : float
        From the source to the road's edge, m.
    field_width : float
        From that edge to the receiver, m.
    source_height : float, default 0.0
        Above the ground, m.
    receiver_height : float, default 1.2
        Above the ground, m.
    road_resistivity : float, default 20000.0
        The road's flow resistivity, kPa s/m².
    field_resistivity : float, default 300.0
        The field's, kPa s/m².
    barrier_height : float, default 0.0
        Of the barrier on the edge, m; 0 for none.
    sound_speed : float, default 343.7
        In the air, m/s.

    Returns
    -------
    numpy.ndarray
        p, the complex pressure over that in free field, for each place `along` the road.

    Notes
    -----
    Valid range: it is approximate deep in a barrier's shadow, and reads low where `along` is more than 20 times the two
    widths together.

    The integral is gismap's own. The layout and the defaults are those of the test pattern in [1]_, which gives no
    formula for it.

    References
    ----------
    .. [1] Matsui, Takagi and Yamamoto (1985 or later; our copy has no date). On predicting road noise with excess
       attenuation, estimated from the level pattern of one vehicle (in Japanese). Kyoto University, paper II-384. Fig.
       4.
    .. [2] Chien, C. F. and Soroka, W. W. (1975). Sound propagation along an impedance plane. Journal of Sound and
       Vibration 43(1), 9-20. Known second-hand.

    Examples
    --------
    Rigid ground under the source doubles the pressure:

    >>> import numpy as np
    >>> from gismap.models import impedance
    >>> pressure = impedance.road_and_field(500, 0, 5, 20, road_resistivity=np.inf, field_resistivity=np.inf)
    >>> print(f"{abs(pressure):.1f}")
    2.0
    """
    k = float(2 * np.pi * positive("frequency", frequency) / positive("sound_speed", sound_speed))
    positive("road_width", road_width)
    positive("field_width", field_width)
    not_negative(Message("arguments.any_height"), [source_height, receiver_height, barrier_height])
    y = floats(along)[..., None]
    direct = np.sqrt((road_width + field_width) ** 2 + (receiver_height - source_height) ** 2 + y**2)
    z, dz = _aperture(k, barrier_height, max(source_height, receiver_height), road_width, field_width, direct)
    road, field = admittance(frequency, [road_resistivity, field_resistivity])

    # Four waves cross each point z of the aperture: from the source or its image, to the receiver or its image.
    total = np.zeros(z.shape, dtype=complex)
    for from_image in (False, True):
        rise = z + source_height if from_image else z - source_height
        before = np.sqrt(road_width**2 + rise**2)
        for to_image in (False, True):
            fall = z + receiver_height if to_image else z - receiver_height
            after = np.sqrt(field_width**2 + fall**2)
            # Along the edge the integral is taken by stationary phase.
            path = np.sqrt((before + after) ** 2 + y**2)
            stretch = path / (before + after)
            before_h0, before_h1 = _near_field(k * before / stretch)
            after_h0, after_h1 = _near_field(k * after / stretch)
            obliquity = (road_width / before * before_h1 * after_h0 + field_width / after * before_h0 * after_h1) / 2
            wave = obliquity * np.exp(1j * k * (path - direct)) / (stretch * np.sqrt(path) * np.sqrt(before * after))
            if from_image:
                wave *= spherical_reflection(k, before * stretch, rise, road)
            if to_image:
                wave *= spherical_reflection(k, after * stretch, fall, field)
            total += wave
    return np.sqrt(k / (2j * np.pi)) * np.sum(direct * total * dz, axis=-1)


def _near_field(x: np.ndarray) -> list[np.ndarray]:
    """The Hankel functions of order 0 and 1 over their far-field forms. They matter on very oblique paths."""
    return [hankel1e(order, x) * np.sqrt(0.5j * np.pi * x) * 1j**order for order in (0, 1)]


def _aperture(
    k: float, bottom: float, highest_ray: float, road_width: float, field_width: float, direct: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Heights z and weights dz in m for an integral upward from `bottom`, for each length `direct` of the direct ray.

    Above every ray the heights turn into the complex plane, where the waves fade in place of oscillating. They spread
    out there on the scale of the Fresnel zone.
    """
    turn = max(bottom, highest_ray)
    nodes, weights = roots_legendre(_FEWEST_NODES + int(k * (turn - bottom)))
    z_below = bottom + (turn - bottom) * (nodes + 1) / 2
    dz_below = (turn - bottom) * weights / 2

    nodes, weights = roots_legendre(_TAIL_NODES)
    zone = np.sqrt(road_width * field_width * direct / k) / (road_width + field_width) * np.exp(0.25j * np.pi)
    z_above = turn + zone * (1 + nodes) / (1 - nodes)
    dz_above = 2 * zone * weights / (1 - nodes) ** 2

    shape_below = (*direct.shape[:-1], len(z_below))
    z = np.concatenate([np.broadcast_to(z_below, shape_below), z_above], axis=-1)
    dz = np.concatenate([np.broadcast_to(dz_below, shape_below), dz_above], axis=-1)
    return z, dz


def weighted_gain(pressure: Callable[[float], ArrayLike]) -> np.ndarray:
    """The A-weighted level of road noise relative to the free field: 10 lg of the sum of w(f) |p(f)|².

    w is each tone's share of the energy of `asj.spectrum`. There are three tones in each third octave.

    Parameters
    ----------
    pressure : callable
        A function that takes one frequency in Hz and returns p, the pressure over that in free field.

    Returns
    -------
    numpy.ndarray
        The gain, dB, in the shape of p.

    Notes
    -----
    Valid range: the third octaves from 63 Hz to 5 kHz. p must change slowly enough for three tones to stand for a band.

    References
    ----------
    .. [1] Sakamoto, S. (2020). Road traffic noise prediction model "ASJ RTN-Model 2018": Report of the Research
       Committee on Road Traffic Noise. Acoustical Science and Technology 41(3), 529-589. For the spectrum only: see
       `asj.spectrum`. Known second-hand.

    Examples
    --------
    Twice the pressure at every frequency gives 20 lg 2:

    >>> from gismap.models import impedance
    >>> print(f"{impedance.weighted_gain(lambda frequency: 2):.2f}")
    6.02
    """
    weights = np.repeat(10 ** (asj.spectrum(_BANDS) / 10), 3) / 3
    return 10 * np.log10(sum(w * np.abs(pressure(tone)) ** 2 for tone, w in zip(_TONES, weights, strict=True)))


def level_pattern(power: float, along: ArrayLike, road_width: float, field_width: float, **layout: float) -> np.ndarray:
    """The level from one vehicle at each place along a road beside a field.

        L = LWA - 8 - 20 lg r + `weighted_gain` of `road_and_field` - 20 lg 2

    r is the straight distance. An ASJ power level with its -8 dB already holds the road's reflection, so the last term
    takes that out.

    Parameters
    ----------
    power : float
        LWA, the vehicle's A-weighted power level, dB re 1 pW.
    along : array_like
        The source's places along the road, from the point nearest the receiver, m.
    road_width : float
        From the source to the road's edge, m.
    field_width : float
        From that edge to the receiver, m.
    **layout : float
        The heights, resistivities and speed of sound, as for `road_and_field`.

    Returns
    -------
    numpy.ndarray
        L in dB(A), for each place `along` the road. It can serve as the `levels` of a `percentiles.Lane`.

    Notes
    -----
    Valid range: as for `road_and_field`.

    References
    ----------
    .. [1] Matsui, Takagi and Yamamoto (1985 or later; our copy has no date). On predicting road noise with excess
       attenuation, estimated from the level pattern of one vehicle (in Japanese). Kyoto University, paper II-384. Fig.
       4 is such a pattern.

    Examples
    --------
    Over rigid ground, 50 m away, this is 100 - 8 - 20 lg 50:

    >>> import numpy as np
    >>> from gismap.models import impedance
    >>> level = impedance.level_pattern(100, 40, 5, 25, road_resistivity=np.inf, field_resistivity=np.inf)
    >>> print(f"{level:.1f}")
    58.0
    """
    rise = layout.get("receiver_height", _RECEIVER_HEIGHT) - layout.get("source_height", 0.0)
    distance = np.sqrt(floats(along) ** 2 + (road_width + field_width) ** 2 + rise**2)
    gain = weighted_gain(lambda tone: road_and_field(tone, along, road_width, field_width, **layout))
    return asj.point_level(power, distance) + gain - 20 * np.log10(2)
