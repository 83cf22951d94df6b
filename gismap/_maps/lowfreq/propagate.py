"""One source's sound at a list of points: the direct path, and a path from each face that reflects."""

from math import cos, pi, sin
from typing import Any, NamedTuple

import numpy as np

from gismap._jit import bare_kernel, inner
from gismap._maps.lowfreq.ground import GroundGain, Relief, Route, off_crest, over_one_plane, over_two_planes, survey
from gismap._maps.lowfreq.reflections import NO_OBSTACLE, Mirror, is_own_facade, mirror_at, reflection_at
from gismap._maps.lowfreq.rings import Outlines, Ring, list_near
from gismap._maps.lowfreq.screens import Leg, Nearby, screen_loss
from gismap._maps.lowfreq.shadow import Shadow, in_shadow
from gismap._maps.lowfreq.wave import Place, Wave, between, norm, path_between, ramp, straight_length

NEAREST = 1.0  # m: the distance from a source is held at this or more
# An object's reflection fades out between these shares of a full one. Our choice: each path costs a search for screens,
# and one of 0.02 moves the level by under 0.2 dB if it is no stronger than the direct sound.
_FAINT, _HEARD = 0.02, 0.06
_NO_LENGTH = 1e-6  # m
_SHADED = 0.3  # a receiver is fully in a shadow once a screen has this weight, or takes this share of the pressure

# The facade is the point of the wall whose reflection a facade receiver leaves out, and NaN for other receivers.
RECEIVER = np.dtype([(name, "f8") for name in (*Place._fields, "facade_x", "facade_y")])
FACE = np.dtype([("share", "f8"), ("turn", "f8"), ("length", "f8")])  # a `Reflection`
# Squared pressures, against the free field at 1 m. The doubt is that by which a shadow may put the coherent sum off.
SUMS = np.dtype([("coherent", "f8"), ("energy", "f8"), ("doubt", "f8")])
# What is kept of each path for `explain`.
TRACE = np.dtype(
    [
        ("turn_x", "f8"),
        ("turn_y", "f8"),
        ("length", "f8"),  # m. The rest are pressure factors
        ("reflector", "f8"),  # 1 for the direct path, and 0 where there is no path
        ("ground_coherent", "f8"),
        ("ground_energy", "f8"),
        ("chart", "f8"),
        ("screened_coherent", "f8"),  # the ground and the screen together
        ("terrain_screens", "?"),  # rather than a wall or building
    ]
)


class Buffers(NamedTuple):
    """Room for `sum_paths` to work in."""

    near: np.ndarray  # an integer for each ring
    edges: np.ndarray  # three EDGE; or empty, and every shadow is the chart's
    faces: np.ndarray  # a FACE for each corner
    trace: np.ndarray  # empty, or a TRACE for the direct path and then for each corner; the last receiver's stay


class Arrival(NamedTuple):
    """What happened to the sound along one path."""

    length: float  # m, in three dimensions
    ground: GroundGain
    chart: float  # the pressure factor of the worst screen, by Maekawa's chart
    terrain_screens: bool  # rather than a wall or building
    screened: Shadow  # the ground and the screen together, for the coherent sum


@bare_kernel
def sum_paths(
    wave: Wave,
    relief: Relief,
    outlines: Outlines,
    source: Place,
    from_source: np.ndarray,
    receivers: np.ndarray,
    buffers: Buffers,
    sums: np.ndarray,
) -> None:
    """Fills in the SUMS for each RECEIVER. `from_source` is each ring's distance, less its slack.

        coherent = |sum of s a G exp(i k r)|^2,   energy = sum of s c a^2 Ge,   a = Rw B / r

    r      the path's length, m, and k the wavenumber
    G, Ge  the ground's gain in pressure and in energy
    B      the pressure factor of the worst screen, be it a ridge or an obstacle
    Rw, s  the face's pressure reflection factor, and its share of a full reflection; 1 for the direct path
    c      the sum of s over the ring, at most 1. A ring's faces are parts of one reflection, whose energy goes as c^2

    In the coherent sum, the direct path has the pressure of `in_shadow` in place of B G. Behind a screen, each
    reflection is in doubt by its own size: it lacks the phase of its detour, and those of higher order are missing.
    """
    for point in range(len(receivers)):
        at = receivers[point]
        receiver = Place(at.x, at.y, at.ground, at.height)
        near = buffers.near[: list_near(outlines.rings, from_source, at.x, at.y, buffers.near)]

        mirror = Mirror(NO_OBSTACLE, at.x, at.y, 0.0, 0.0)
        distance = norm(at.x - source.x, at.y - source.y)
        arrival = _follow(wave, relief, outlines, Nearby(near, buffers.edges), source, mirror, receiver, distance)
        pressure, energy = _contribution(wave, arrival, 1.0, 1.0, 1.0)
        _keep(buffers.trace, 0, mirror, arrival, 1.0)
        doubt = (arrival.screened.doubt / max(arrival.length, NEAREST)) ** 2
        shaded = ramp(max(1 - arrival.chart, buffers.edges[0].weight if len(buffers.edges) else 0.0), 0.0, _SHADED)

        by_chart = Nearby(near, buffers.edges[:0])
        for number in near:
            ring = outlines.rings[number]
            corners = outlines.corners[ring.first_corner : ring.first_corner + ring.corner_count]
            covered = _list_faces(wave, ring, corners, source, at, buffers.faces)
            if covered <= _FAINT:
                continue
            fade = ramp(covered, _FAINT, _HEARD)
            for corner in range(len(corners)):
                face = buffers.faces[corner]
                share = face.share * fade
                if share <= 0:
                    continue
                start, end = corners[corner - 1], corners[corner]
                reflection = between(start.reflection, end.reflection, face.turn)
                mirror = mirror_at(ring, start, end, face.turn)
                arrival = _follow(wave, relief, outlines, by_chart, source, mirror, receiver, face.length)
                its_pressure, its_energy = _contribution(wave, arrival, reflection, share, min(covered * fade, 1.0))
                pressure += its_pressure
                energy += its_energy
                doubt += shaded * (its_pressure.real**2 + its_pressure.imag**2)
                _keep(buffers.trace, 1 + ring.first_corner + corner, mirror, arrival, share * reflection)
        sums[point].coherent = pressure.real**2 + pressure.imag**2
        sums[point].energy = energy
        sums[point].doubt = doubt


@inner
def _list_faces(wave: Wave, ring: Ring, corners: np.ndarray, source: Place, at: Any, faces: np.ndarray) -> float:
    """Fills in the reflection of each of a ring's faces towards the RECEIVER `at`. Returns the sum of their shares."""
    receiver = Place(at.x, at.y, at.ground, at.height)
    covered = 0.0
    for corner in range(len(corners)):
        face = faces[corner]
        face.share, face.turn, face.length = reflection_at(wave, ring, corners, corner, source, receiver)
        if face.share > 0 and is_own_facade(ring, corners[corner - 1], corners[corner], at.facade_x, at.facade_y):
            face.share = 0.0
        covered += face.share
    return covered


@inner
def _follow(
    wave: Wave,
    relief: Relief,
    outlines: Outlines,
    near: Nearby,
    source: Place,
    mirror: Mirror,
    receiver: Place,
    length: float,
) -> Arrival:
    """One path, over the terrain and past the rings listed in `near`.

    `length` is the distance in plan from the source, or its image, and sets the spreading and the phase. The route
    that is searched for screens is longer than that where it turns at the end of a face.
    """
    route = Route(source.x, source.y, mirror.x, mirror.y, receiver.x, receiver.y)
    first_leg = norm(mirror.x - source.x, mirror.y - source.y)
    second_leg = norm(receiver.x - mirror.x, receiver.y - mirror.y)
    path = path_between(source, receiver, max(length, _NO_LENGTH))
    walked = path_between(source, receiver, max(first_leg + second_leg, _NO_LENGTH))

    land = survey(wave, relief, route, walked)
    if land.depth <= 0:
        ground = over_one_plane(wave, path)
    else:
        ground = over_two_planes(wave, path, land.knee * path.length / walked.length, land.depth)

    loss = 0.0
    for edge in near.edges:
        edge.weight = 0.0
    # The greater loss is mostly on the second leg, and spares work on the first.
    for run_east, run_north, start, run in (
        (receiver.x - mirror.x, receiver.y - mirror.y, first_leg, second_leg),
        (mirror.x - source.x, mirror.y - source.y, 0.0, first_leg),
    ):
        if run > _NO_LENGTH:
            east, north = run_east / run, run_north / run
            leg = Leg(mirror.x - first_leg * east, mirror.y - first_leg * north, east, north, start, start + run)
            loss = screen_loss(wave, walked, leg, outlines, near, mirror, loss)
    obstacles = 10 ** (-loss / 20) if loss > 0 else 1.0
    chart = min(land.screening, obstacles)
    screened = Shadow(chart * ground.pressure, 0.0)
    if len(near.edges) > 0 and (near.edges[0].weight > 0 or land.highest > wave.least_height):
        misfit = off_crest(wave, relief, route, path, land.crest)
        screened = in_shadow(wave, path, land, misfit, near.edges, ground.pressure, chart)
    terrain_screens = land.screening <= obstacles and land.highest > wave.least_height
    return Arrival(straight_length(path), ground, chart, terrain_screens, screened)


@inner
def _contribution(
    wave: Wave, arrival: Arrival, reflection: float, share: float, covered: float
) -> tuple[complex, float]:
    """One path's terms in the two sums of `sum_paths`."""
    amplitude = reflection / max(arrival.length, NEAREST)
    phase = 2 * pi / wave.wavelength * arrival.length
    pressure = share * amplitude * arrival.screened.pressure * complex(cos(phase), sin(phase))
    amplitude *= arrival.chart
    return pressure, share * covered * amplitude**2 * arrival.ground.energy


@inner
def _keep(trace: np.ndarray, row: int, mirror: Mirror, arrival: Arrival, reflector: float) -> None:
    if row < len(trace):
        kept = trace[row]
        kept.turn_x, kept.turn_y = mirror.x, mirror.y
        kept.length = arrival.length
        kept.reflector = reflector
        kept.ground_coherent = abs(arrival.ground.pressure)
        kept.ground_energy = arrival.ground.energy**0.5
        kept.chart = arrival.chart
        kept.terrain_screens = arrival.terrain_screens
        kept.screened_coherent = abs(arrival.screened.pressure)
