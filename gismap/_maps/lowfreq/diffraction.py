"""The complex pressure of a point source past a rigid edge: a thin wall, a flat roof or a crest.

These are the uniform asymptotic solutions of Pierce (1974). Positions are in the plane at right angles to the edge,
with x from the source to the receiver and z up; `aside` is the distance between the two along the edge. Lengths are in
metres. A wave that has run the length L is exp(i k L) / L, with the wavenumber k = 2 pi / lambda.
"""

from math import atan2, cos, pi, sin, sqrt, tan
from typing import NamedTuple

import numpy as np
from scipy.special import wofz

from gismap._jit import inner
from gismap._maps.lowfreq.wave import norm

_TABLE_END, _TABLE_STEPS = 4.0, 400  # beyond the table, two terms of the series are within 0.2 %
_TABLE = wofz((1 + 1j) * sqrt(pi) / 2 * np.linspace(0, _TABLE_END, _TABLE_STEPS + 1)) / 2
_THIN, _SQUARE = 1 / 2, 2 / 3  # the wedge index nu: pi over the angle that the air fills


class Spot(NamedTuple):
    x: float
    z: float


@inner
def spherical_wave(wavelength: float, length: float) -> complex:
    phase = 2 * pi / wavelength * length
    return complex(cos(phase), sin(phase)) / length


@inner
def _transition(depth: float) -> complex:
    """The diffracted wave against a free one of its length. X = `depth` is positive in the shadow and 0 at its border.

        F(X) = sign(X) (1 + i) / 2 (f(|X|) - i g(|X|))

    f and g are the auxiliary Fresnel functions. F is 1/2 at the border, and falls as 1 / X.
    """
    size = abs(depth)
    if size < _TABLE_END:
        place = size * _TABLE_STEPS / _TABLE_END
        index = min(int(place), _TABLE_STEPS - 1)
        value = _TABLE[index] + (place - index) * (_TABLE[index + 1] - _TABLE[index])
    else:
        value = (1 + 1j) / (2 * pi * size) * complex(1.0, -1 / (pi * size**2))
    return value if depth >= 0 else -value


@inner
def _shadow_depth(index: float, angle: float) -> float:
    """M(t) = (cos(nu pi) - cos(nu t)) / (nu sin(nu pi)), for nu = _THIN or _SQUARE. Near t = pi it is t - pi."""
    if index == _THIN:  # the two indices are written out, which spares two calls in a hot loop
        return -2 * cos(angle / 2)
    return -sqrt(3) * (0.5 + cos(_SQUARE * angle))


@inner
def _past_wedge(
    wavelength: float, index: float, source: Spot, edge: Spot, receiver: Spot, aside: float, faces: float
) -> complex:
    """Past a wedge whose face on the source's side is upright.

        p = (F(G M(t - t0)) + (2 a - 1) F(G M(t + t0))) exp(i k L) / L
        G^2 = 2 r0 r / (lambda L),   L^2 = (r0 + r)^2 + aside^2

    r0 and r are the distances of source and receiver from the edge, and t0 and t their angles from that face.
    a = `faces` is 1 if the faces are rigid, and 0 if they release the pressure. A receiver that sees the source has the
    direct wave too. The faces' own reflections are left out.
    """
    to_source = norm(edge.x - source.x, edge.z - source.z)
    to_receiver = norm(receiver.x - edge.x, edge.z - receiver.z)
    source_angle = atan2(abs(edge.x - source.x), edge.z - source.z)
    receiver_angle = 2 * pi - atan2(abs(receiver.x - edge.x), edge.z - receiver.z)
    bent = norm(to_source + to_receiver, aside)
    scale = sqrt(2 * to_source * to_receiver / (wavelength * bent))
    depth = scale * _shadow_depth(index, receiver_angle - source_angle)
    mirrored_depth = scale * abs(_shadow_depth(index, receiver_angle + source_angle))
    pressure = (_transition(depth) + (2 * faces - 1) * _transition(mirrored_depth)) * spherical_wave(wavelength, bent)
    if depth < 0:
        pressure += spherical_wave(wavelength, norm(norm(receiver.x - source.x, receiver.z - source.z), aside))
    return pressure


@inner
def _past_two_edges(
    wavelength: float, index: float, source: Spot, front: Spot, back: Spot, receiver: Spot, width: float, aside: float
) -> complex:
    """The wave that runs from one edge to another, for the `width` w along a face.

        p = 2 F(Y>) F(B Y<) exp(i k L) / L,   B^2 = w (w + r0 + r) / ((w + r0) (w + r))
        Y = sqrt(2 r0 (w + r) / (lambda L)) M(pi / nu - t0) for the source, and likewise for the receiver

    Y> is the greater of the two. r0 and r are the distances from the nearer edge, t0 is the angle from the upright face
    below it, and L the length over both edges.
    """
    to_source = norm(front.x - source.x, front.z - source.z)
    to_receiver = norm(receiver.x - back.x, back.z - receiver.z)
    bent = norm(to_source + width + to_receiver, aside)
    at_front = _shadow_depth(index, pi / index - atan2(abs(front.x - source.x), front.z - source.z))
    at_front *= sqrt(2 * to_source * (width + to_receiver) / (wavelength * bent))
    at_back = _shadow_depth(index, pi / index - atan2(abs(receiver.x - back.x), back.z - receiver.z))
    at_back *= sqrt(2 * to_receiver * (width + to_source) / (wavelength * bent))
    coupling = sqrt(width * (width + to_source + to_receiver) / ((width + to_source) * (width + to_receiver)))
    both = _transition(max(at_front, at_back)) * _transition(coupling * min(at_front, at_back))
    return 2 * both * spherical_wave(wavelength, bent)


@inner
def face_factor(wavelength: float, reflection: float, edge: Spot, end: Spot) -> float:
    """How rigid the upright face below an edge is to a source or receiver, from 1 to 0. The formula is ours.

        a = s / (s + beta),   beta = (1 - Rw) / (1 + Rw),   s = 2 sin(t / 2) + 1 / sqrt(k r)

    Rw is the face's pressure reflection factor and beta its admittance. r is the distance from the edge, and t the
    angle from the face. At a small t, a is the (1 + R) / 2 of a plane wave; the last term keeps it from 0.
    """
    distance = max(norm(end.x - edge.x, end.z - edge.z), 1e-9)
    steepness = sqrt(max(2 - 2 * (edge.z - end.z) / distance, 0.0)) + sqrt(wavelength / (2 * pi * distance))
    return steepness / (steepness + (1 - reflection) / (1 + reflection))


@inner
def past_thin_wall(
    wavelength: float, source: Spot, top: Spot, receiver: Spot, aside: float, ground: complex, faces: float
) -> complex:
    """Past a wall that stands on z = 0, where the ground reflects by R = `ground`.

        p = p1 - 2 a R p2

    p1 passes a half plane. p2 runs from the top down a face, and back up from the ground: it passes two edges that are
    twice the height apart. There are two faces, and the receiver is on the lit side of the second edge.
    a = `faces` is the product of their two `face_factor`.
    """
    down_and_up = _past_two_edges(wavelength, _THIN, source, top, top, receiver, 2 * top.z, aside)
    return _past_wedge(wavelength, _THIN, source, top, receiver, aside, faces) - 2 * faces * ground * down_and_up


@inner
def past_flat_roof(wavelength: float, source: Spot, front: Spot, back: Spot, receiver: Spot, aside: float) -> complex:
    """Past two square edges. One of the ends may be above the roof: it then reaches the farther edge directly."""
    width = norm(back.x - front.x, back.z - front.z)
    pressure = _past_two_edges(wavelength, _SQUARE, source, front, back, receiver, width, aside)
    if receiver.z > back.z:
        pressure += _past_wedge(wavelength, _SQUARE, source, front, receiver, aside, 1.0)
    elif source.z > front.z:
        pressure += _past_wedge(wavelength, _SQUARE, receiver, back, source, aside, 1.0)
    return pressure


@inner
def past_crest(wavelength: float, source: Spot, crest: Spot, receiver: Spot, length: float, ground: complex) -> complex:
    """Past a crest between two planes, which meet z = 0 at x = 0 and at x = `length`. Both reflect by R = `ground`.

        p = sum of R^n F(G (2 / nu) tan(nu b / 2)) exp(i k L) / L,   G^2 = 2 r0 r / (lambda L),   L = r0 + r

    The sum is over the source or its image and the receiver or its image, with n reflections. b is the angle by which
    that path bends at the crest; where b is negative, its straight wave arrives too. Unlike the two terms of
    `_past_wedge`, these four hold for a nearly flat wedge.
    """
    rise, fall = atan2(crest.z, crest.x), atan2(crest.z, length - crest.x)
    index = pi / (pi + rise + fall)
    to_source = norm(crest.x - source.x, crest.z - source.z)
    to_receiver = norm(receiver.x - crest.x, crest.z - receiver.z)
    source_angle = rise - atan2(crest.z - source.z, crest.x - source.x)
    receiver_angle = fall - atan2(crest.z - receiver.z, receiver.x - crest.x)
    bent = to_source + to_receiver
    scale = sqrt(2 * to_source * to_receiver / (wavelength * bent))
    over_the_crest = spherical_wave(wavelength, bent)
    total = 0j
    for source_side, source_factor in ((1.0, 1 + 0j), (-1.0, ground)):
        for receiver_side, receiver_factor in ((1.0, 1 + 0j), (-1.0, ground)):
            bend = rise + fall - source_side * source_angle - receiver_side * receiver_angle
            pressure = _transition(scale * 2 / index * tan(index * bend / 2)) * over_the_crest
            if bend < 0:
                straight = sqrt(to_source**2 + to_receiver**2 + 2 * to_source * to_receiver * cos(bend))
                pressure += spherical_wave(wavelength, straight)
            total += source_factor * receiver_factor * pressure
    return total
