"""The direct sound in a shadow, with its phase, and how far off it may be.

One long wall or building on even ground, and one plain crest, have the solutions of `diffraction`. Every other shadow
keeps the loss from Maekawa's chart. A *trust* from 0 to 1 leads from the chart to the solution without a step.

Pressures are against the straight path in free field. A *doubt* is the pressure by which a result may be off. The
bounds of the trust and the sizes of the doubts are ours, set by comparison with boundary elements.
"""

from math import cos, sin, sqrt
from typing import NamedTuple

import numpy as np

from gismap._jit import inner
from gismap._maps.lowfreq.diffraction import (
    Spot,
    face_factor,
    past_crest,
    past_flat_roof,
    past_thin_wall,
    spherical_wave,
)
from gismap._maps.lowfreq.ground import Landform
from gismap._maps.lowfreq.screens import NOTED_WEIGHT, RIVAL_WEIGHT
from gismap._maps.lowfreq.wave import Path, Wave, between, norm, ramp, straight_length

_LONG, _SHORT = 0.1, 0.3  # the energy that passes the ends of a long screen, and of a short one
_THIN, _THICK = 0.02, 0.8  # wavelengths: the width of a thin wall, and of a flat roof
_OUT_OF_PHASE = 0.25  # wavelengths
_FULL_WEIGHT = 0.1  # the solutions hold for a lower wall than the chart does
# Doubts, as shares of each path's pressure.
_THIN_DOUBT, _THICK_DOUBT, _CREST_DOUBT = 0.1, 0.15, 0.1
_MIXED_DOUBT = 0.1  # halfway between a wall and a roof, where neither solution holds
_LOW_DOUBT = 0.12  # times sqrt(wavelength / height): a building's solution lacks the waves down its faces and back
_ABSORPTION_DOUBT = 0.5  # of what a thin wall's absorption takes away. A building is taken as rigid, so all is in doubt
_ENDS_DOUBT = 2.0  # two ends in phase, each with up to 3 dB more than the chart gives
_NEAR_DOUBT = 0.5  # right beside a low object; it falls to 0 a wavelength away
_DIP_DOUBT = 0.4  # of the ground's reflection: a screen that the chart passes over can still fill the ground's dip


class Shadow(NamedTuple):
    pressure: complex
    doubt: float


@inner
def in_shadow(
    wave: Wave, path: Path, land: Landform, off_crest: float, edges: np.ndarray, unscreened: complex, chart: float
) -> Shadow:
    """`edges` is as `screen_loss` leaves it, `unscreened` the ground's gain, and `chart` the chart's pressure factor.

    The chart is doubted by as much as it takes away or leaves, whichever is less, and by a share of the ground's
    reflection.
    """
    weight = max(edges[0].weight, ramp(land.highest, wave.least_height, wave.full_height))
    of_reflection = sqrt(weight) * between(_DIP_DOUBT, 1.0, _roof_mirror(wave, path, edges))
    doubt = (1 + wave.ground_reflection) * min(chart, 1 - chart) + of_reflection * wave.ground_reflection * chart
    shadow = Shadow(chart * unscreened, doubt)
    trust = _trust_in_screen(wave, path, land, edges)
    if trust > 0:
        shadow = _blended(shadow, _behind_screen(wave, path, edges, unscreened), trust)
    trust = _trust_in_crest(wave, land, off_crest, edges)
    if trust > 0:
        shadow = _blended(shadow, _behind_crest(wave, path, land), trust)
    return Shadow(
        shadow.pressure, norm(shadow.doubt, _doubt_beside_low_object(wave, path, edges) * abs(shadow.pressure))
    )


@inner
def _doubt_beside_low_object(wave: Wave, path: Path, edges: np.ndarray) -> float:
    """As a share of the pressure. A low object that is thick or absorbs has a near field, which nothing here gives."""
    one, other = edges[0], edges[1]
    if other.weight <= 0 or max(one.rise, other.rise) >= wave.full_height:
        return 0.0
    nearest = min(min(one.along, other.along) * one.sine, (path.length - max(one.along, other.along)) * one.sine)
    bulk = min(_width(edges) / wave.least_height + 2 * (1 - one.reflection), 1.0)
    return _NEAR_DOUBT * one.length_weight * bulk * max(1 - nearest / wave.wavelength, 0.0)


@inner
def _width(edges: np.ndarray) -> float:
    """Between the first two edges, at right angles to them, m."""
    one, other = edges[0], edges[1]
    return abs(one.along - other.along) * (one.sine + other.sine) / 2


@inner
def _trust_in_screen(wave: Wave, path: Path, land: Landform, edges: np.ndarray) -> float:
    """1 if the path crosses the two faces of one long object on even ground, and comes near nothing else."""
    one, other, rival = edges[0], edges[1], edges[2]
    if other.weight <= NOTED_WEIGHT or one.obstacle != other.obstacle or rival.weight >= RIVAL_WEIGHT:
        return 0.0
    trust = ramp(other.weight - rival.weight, 0.0, _FULL_WEIGHT) * (1 - ramp(rival.weight, 0.0, RIVAL_WEIGHT))
    trust *= min(one.length_weight, other.length_weight) * (
        1 - ramp(max(one.past_ends, other.past_ends), _LONG, _SHORT)
    )
    trust *= 1 - ramp(land.uneven, wave.least_height, wave.full_height)
    return trust * (1 - _roof_mirror(wave, path, edges))


@inner
def _roof_mirror(wave: Wave, path: Path, edges: np.ndarray) -> float:
    """1 for a wide roof that both ends look down on. It reflects in the ground's place, which is not modelled."""
    one, other = edges[0], edges[1]
    if other.weight <= 0:
        return 0.0
    below_roof = min(one.rise, other.rise) - min(path.source_height, path.receiver_height)
    return (1 - ramp(below_roof, 0.0, wave.least_height)) * ramp(_width(edges) / wave.wavelength, _THIN, _THICK)


@inner
def _trust_in_crest(wave: Wave, land: Landform, off_crest: float, edges: np.ndarray) -> float:
    """1 if the ground is two planes that meet in a crest, with nothing on them."""
    trust = ramp(land.crest.z, wave.least_height, wave.full_height) * (1 - ramp(edges[0].weight, 0.0, RIVAL_WEIGHT))
    return trust * (1 - ramp(off_crest, wave.least_height, wave.full_height))


@inner
def _thickness(wave: Wave, source: Spot, front: Spot, back: Spot, receiver: Spot) -> float:
    """From 0 for a thin wall to 1 for a flat roof: by the width, or sooner if that lengthens the path.

    The two solutions must still be in phase where they are mixed.
    """
    top = Spot((front.x + back.x) / 2, (front.z + back.z) / 2)
    width = norm(back.x - front.x, back.z - front.z)
    over_roof = norm(front.x - source.x, front.z - source.z) + width + norm(receiver.x - back.x, receiver.z - back.z)
    over_wall = norm(top.x - source.x, top.z - source.z) + norm(receiver.x - top.x, receiver.z - top.z)
    return max(
        ramp(width / wave.wavelength, _THIN, _THICK),
        ramp((over_roof - over_wall) / wave.wavelength, _THIN, _OUT_OF_PHASE),
    )


@inner
def _behind_screen(wave: Wave, path: Path, edges: np.ndarray, unscreened: complex) -> Shadow:
    """Four paths over the top, from the source S or its image S' to the receiver P or its image P'.

        T = p(S, P) + R p(S', P) + R p(S, P') + R^2 p(S', P'),   |pressure|^2 = E |G|^2 + (1 - E) |T|^2

    p is the solution for the edge, R the ground's complex reflection factor and G its gain without the screen. E is
    the energy that passes the ends, whose phase is not known.
    """
    one, other = (edges[0], edges[1]) if edges[0].along < edges[1].along else (edges[1], edges[0])
    sine = (one.sine + other.sine) / 2
    front, back = _on_chord(path, one.along, one.rise, sine), _on_chord(path, other.along, other.rise, sine)
    top = Spot((front.x + back.x) / 2, (front.z + back.z) / 2)
    start, end = _on_chord(path, 0.0, path.source_height, 1.0), _on_chord(path, path.length, path.receiver_height, 1.0)
    aside = (end.x - start.x) * sqrt(max(1 - sine**2, 0.0))
    ground = _ground_factor(wave)
    free = spherical_wave(wave.wavelength, straight_length(path))
    low = wave.wavelength / max(top.z, wave.least_height)

    over = 0j
    squared_doubt = 0.0
    for source_z, source_factor in ((start.z, 1 + 0j), (-start.z, ground)):
        for receiver_z, receiver_factor in ((end.z, 1 + 0j), (-end.z, ground)):
            source, receiver = Spot(start.x * sine, source_z), Spot(end.x * sine, receiver_z)
            faces = face_factor(wave.wavelength, one.reflection, front, source)
            faces *= face_factor(wave.wavelength, other.reflection, back, receiver)
            thickness = _thickness(wave, source, front, back, receiver)
            pressure = 0j
            if thickness < 1:
                pressure += (1 - thickness) * past_thin_wall(
                    wave.wavelength, source, top, receiver, aside, ground, faces
                )
            if thickness > 0:
                pressure += thickness * past_flat_roof(wave.wavelength, source, front, back, receiver, aside)
            pressure *= source_factor * receiver_factor / free
            over += pressure
            share = between(_THIN_DOUBT, _THICK_DOUBT + _LOW_DOUBT * sqrt(low), sqrt(thickness))
            share += _MIXED_DOUBT * 4 * thickness * (1 - thickness)
            share += (1 - faces) * between(_ABSORPTION_DOUBT, 1.0, thickness)
            squared_doubt += share**2 * (pressure.real**2 + pressure.imag**2)

    past_ends = max(one.past_ends, other.past_ends)
    doubt = sqrt(squared_doubt + _ENDS_DOUBT**2 * past_ends * abs(over - unscreened) ** 2)
    return _blended(Shadow(over, doubt), Shadow(unscreened, doubt), past_ends)


@inner
def _behind_crest(wave: Wave, path: Path, land: Landform) -> Shadow:
    source = _on_chord(path, 0.0, path.source_height, 1.0)
    receiver = _on_chord(path, path.length, path.receiver_height, 1.0)
    crest = _on_chord(path, land.crest.x, land.crest.z, 1.0)
    length = norm(path.length, path.receiver_ground - path.source_ground)
    free = spherical_wave(wave.wavelength, straight_length(path))
    pressure = past_crest(wave.wavelength, source, crest, receiver, length, _ground_factor(wave)) / free
    one_path = abs(past_crest(wave.wavelength, source, crest, receiver, length, 0j) / free)
    return Shadow(pressure, _CREST_DOUBT * (1 + wave.ground_reflection**2) * one_path)


@inner
def _on_chord(path: Path, along: float, height: float, sine: float) -> Spot:
    """A point `height` above the chord, in the frame in which the chord is level. `sine` foreshortens it."""
    rise = path.receiver_ground - path.source_ground
    chord = norm(path.length, rise)
    return Spot((along * chord / path.length + height * rise / chord) * sine, height * path.length / chord)


@inner
def _ground_factor(wave: Wave) -> complex:
    return wave.ground_reflection * complex(cos(wave.ground_phase), sin(wave.ground_phase))


@inner
def _blended(start: Shadow, end: Shadow, share: float) -> Shadow:
    """The energy goes from one to the other, since a mean of two pressures would have dips that neither has."""
    mean = start.pressure + share * (end.pressure - start.pressure)
    size = sqrt(between(abs(start.pressure) ** 2, abs(end.pressure) ** 2, share))
    return Shadow(mean * (size / max(abs(mean), 1e-30)), between(start.doubt, end.doubt, share))
