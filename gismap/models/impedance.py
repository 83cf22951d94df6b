"""A point source over ground of finite impedance, in still air. The time factor is exp(-i omega t).

Metres, Hz, and flow resistivity in kPa s/m² (the same as cgs rayls); infinite resistivity is rigid ground. Pressures
are complex, relative to the free field at the same place. Turbulence and air absorption are left out.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import hankel1e, roots_legendre, wofz

from gismap.models import asj
from gismap.models._arguments import floats, not_negative, positive

__all__ = ["admittance", "level_pattern", "road_and_field", "spherical_reflection", "uniform_ground", "weighted_gain"]

_SOUND_SPEED = 343.7
_TAIL_NODES = 48
_RECEIVER_HEIGHT = 1.2
# Three tones in each third-octave band from 63 Hz to 5 kHz.
_BANDS = 10 ** (np.arange(18, 38) / 10)
_TONES = np.outer(_BANDS, 10 ** (np.array([-1, 0, 1]) / 30)).ravel()


def admittance(frequency: ArrayLike, resistivity: ArrayLike) -> np.ndarray:
    """Admittance of deep porous ground, relative to that of air, by Delany and Bazley's one-parameter law.

    The law was fitted for frequency / resistivity from 10 to 1000; outdoors it is customarily used far below that.
    """
    ratio = positive("frequency", frequency) / positive("resistivity", resistivity)
    return ratio**0.75 / (ratio**0.75 + 9.08 + 11.9j * ratio**0.02)


def spherical_reflection(wavenumber: ArrayLike, path: ArrayLike, heights: ArrayLike, beta: ArrayLike) -> np.ndarray:
    """Q = Rp + (1 - Rp) F(w), for ground of admittance `beta`; it holds where wavenumber * path is well above 1.

    `path` is the length of the reflected ray, and `heights` the sum of the source's and the receiver's.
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
    """The direct and the reflected wave together, over flat ground of one kind. `distance` is in plan."""
    k = 2 * np.pi * positive("frequency", frequency) / positive("sound_speed", sound_speed)
    hs, hr = not_negative("source_height", source_height), not_negative("receiver_height", receiver_height)
    direct, mirrored = (np.hypot(not_negative("distance", distance), height) for height in (hr - hs, hr + hs))
    positive("the distance from source to receiver", direct)
    q = spherical_reflection(k, mirrored, hs + hr, admittance(frequency, resistivity))
    return 1 + q * direct / mirrored * np.exp(1j * k * (mirrored - direct))


def road_and_field(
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
    """A source on a road, `road_width` from its straight edge, heard `field_width` beyond it and `along` the road.

    A thin barrier may stand on the edge. This is Kirchhoff's integral over the open part of the upright plane on the
    edge, with each side's own ground in its Green's function. It is approximate deep in a barrier's shadow,
    and reads low where `along` is more than 20 times the two widths together.
    """
    k = float(2 * np.pi * positive("frequency", frequency) / positive("sound_speed", sound_speed))
    positive("road_width", road_width)
    positive("field_width", field_width)
    not_negative("a height", [source_height, receiver_height, barrier_height])
    y = floats(along)[..., None]
    direct = np.sqrt((road_width + field_width) ** 2 + (receiver_height - source_height) ** 2 + y**2)
    z, dz = _aperture(k, barrier_height, max(source_height, receiver_height), road_width, field_width, direct)
    road, field = admittance(frequency, [road_resistivity, field_resistivity])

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
            (a0, a1), (b0, b1) = _near_field(k * before / stretch), _near_field(k * after / stretch)
            obliquity = (road_width / before * a1 * b0 + field_width / after * a0 * b1) / 2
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
    """Nodes and weights upward from `bottom`. Above every ray they turn into the complex plane, where waves fade."""
    turn = max(bottom, highest_ray)
    nodes, weights = roots_legendre(12 + int(k * (turn - bottom)))
    straight = bottom + (turn - bottom) * (nodes + 1) / 2, (turn - bottom) * weights / 2
    nodes, weights = roots_legendre(_TAIL_NODES)
    zone = np.sqrt(road_width * field_width * direct / k) / (road_width + field_width) * np.exp(0.25j * np.pi)
    turned = turn + zone * (1 + nodes) / (1 - nodes), 2 * zone * weights / (1 - nodes) ** 2
    z, dz = (
        np.concatenate([np.broadcast_to(low, (*direct.shape[:-1], len(low))), high], axis=-1)
        for low, high in zip(straight, turned, strict=True)
    )
    return z, dz


def weighted_gain(pressure: Callable[[float], ArrayLike]) -> np.ndarray:
    """A-weighted level of road noise relative to the free field, dB, from the relative pressure at any frequency.

    The spectrum is `asj.spectrum`. Rigid ground under the source gives 6 dB.
    """
    weights = np.repeat(10 ** (asj.spectrum(_BANDS) / 10), 3) / 3
    return 10 * np.log10(sum(w * np.abs(pressure(tone)) ** 2 for tone, w in zip(_TONES, weights, strict=True)))


def level_pattern(power: float, along: ArrayLike, road_width: float, field_width: float, **layout: float) -> np.ndarray:
    """The level in dB(A) from a vehicle at each place `along` the road; `layout` is as for `road_and_field`.

    `power` is an ASJ power level, which holds the road's reflection: rigid ground gives LWA - 8 - 20 lg r.
    """
    rise = layout.get("receiver_height", _RECEIVER_HEIGHT) - layout.get("source_height", 0.0)
    distance = np.sqrt(floats(along) ** 2 + (road_width + field_width) ** 2 + rise**2)
    gain = weighted_gain(lambda tone: road_and_field(tone, along, road_width, field_width, **layout))
    return asj.point_level(power, distance) + gain - 20 * np.log10(2)
