"""The ASJ RTN-Model along one path, as factors on A-weighted energy.

The method's level is LA = LWA - 8 - 20 lg r + ΔLdif + ΔLgrnd + ΔLair, and each function here gives 10^(ΔL / 10) for one
correction. The curves are those of `gismap.models.asj`, tabulated in `rules.py`. δ (`delta`) is a path difference in m,
and c_spec (`spectrum_factor`) scales it for the source's spectrum.

The method treats one or two edges, and changes formula from case to case. How the edges are chosen on any profile, and
the fades that keep a map free of steps, are our own rules: docs/methods/noise.md lists them.
"""

import math

import numpy as np

from gismap._barrier.lookup import road_loss, section_height
from gismap._jit import inner
from gismap._maps.noise.rules import (
    AIR_STEP,
    AIR_STEPS,
    GRAZING_ROW,
    HEIGHT_STEPS,
    ROOT_FIRST,
    ROOT_STEP,
    ROOTS,
    TILT_STEPS,
)
from gismap._paths.decks import far_side
from gismap._paths.hull import difference_over, distance, dominant_edge, leg_at, path_difference, reflector_at
from gismap._paths.records import BUILDING, DECK, RIDGE, SOURCE, WALL, Record
from gismap._paths.table_wall import OFF_TABLE_BELOW, section_view

HALF_SPACE = 10**-0.8  # the -8 dB

_APART = 5.0  # m: the method's double barrier has its edges this far apart; closer ones act as one thick obstacle
# The method's low barrier is about 1 m high, beside a flat road. Its rule fades out between these values.
_LOW, _NOT_LOW = 1.0, 1.5  # m of height
_FLAT, _NOT_FLAT = 0.5, 1.0  # m between the ground at the wall and at the far end
_BARE, _LINED = 0.2, 0.7  # absorption between which the absorptive barrier's term fades in
# A terrain mesh has many slight ridges, and each would take a wedge's 2.5 dB at grazing. So a ridge counts in part:
_SHARP_FOLD = 0.3  # in full from this change of slope along the path,
_DEEP_SHADOW = 0.05  # or this path difference in m,
_SHOULDER = 0.5  # or this change of slope across it, however obliquely it is crossed

_NO_LENGTH = 1e-3  # m
_SHORTEST_GROUND = 1.0  # m: less soft ground than this under a leg is not looked at
_BEFORE_THE_LEG, _BEYOND_THE_LEG = -1, -2  # in place of a class of ground


@inner
def chart(table: np.ndarray, x: float) -> float:
    """The diffraction factor at x = c_spec δ, from `rules.knife` or `rules.wedge`. Beyond them it falls as 1 / x."""
    position = (math.copysign(math.sqrt(math.sqrt(abs(x))), x) - ROOT_FIRST) / ROOT_STEP
    if position <= 0:
        return table[0]
    if position >= ROOTS - 1:
        return table[ROOTS - 1] * (ROOT_FIRST + ROOT_STEP * (ROOTS - 1)) ** 4 / x
    row = int(position)
    return table[row] + (position - row) * (table[row + 1] - table[row])


@inner
def air(rules: Record, length: float) -> float:
    """The factor of air absorption over a length in m."""
    position = min(length / AIR_STEP, AIR_STEPS - 1.001)
    row = int(position)
    return rules.air[row] + (position - row) * (rules.air[row + 1] - rules.air[row])


@inner
def _ramp(value: float, nil: float, full: float) -> float:
    """0 up to the value `nil`, 1 from `full`, and straight between. `full` may be the smaller."""
    return min(max((value - nil) / (full - nil), 0.0), 1.0)


@inner
def _over_edge(
    rules: Record, path: Record, near: Record, edge: Record, far: Record, delta: float, sharpness: float
) -> float:
    """The factor of one edge between two points.

    Terrain and buildings are wedges. A wall or a deck is a knife edge at `sharpness` 1, and a wedge at 0. An absorptive
    wall adds -0.5 lg(1 + 20 δ) dB. A low wall is let off what an edge at its foot would take.
    """
    x = path.spectrum_factor * delta
    factor = chart(rules.wedge, x)
    if edge.kind == RIDGE:
        weight = max(edge.fold * abs(edge.cosine) / _SHARP_FOLD, delta / _DEEP_SHADOW)
        weight = max(weight, _ramp(edge.fold, _SHARP_FOLD, _SHOULDER))
        return factor if weight >= 1 or factor == 1 else factor**weight
    if edge.kind == BUILDING:
        return factor
    factor += sharpness * (chart(rules.knife, x) - factor)
    if delta > 0 and edge.absorption > _BARE and edge.kind != DECK:
        lining = _ramp(edge.absorption, _BARE, _LINED)
        factor *= (1 + rules.absorptive_scale * delta) ** (rules.absorptive_factor * lining)
    if edge.kind == WALL and edge.top - edge.ground < _NOT_LOW:
        weight = _ramp(edge.top - edge.ground, _NOT_LOW, _LOW) * _ramp(abs(far.ground - edge.ground), _NOT_FLAT, _FLAT)
        foot_delta = min(difference_over(near, edge.u, edge.ground, far), 0.0)
        factor = min(factor / chart(rules.knife, path.spectrum_factor * foot_delta) ** weight, 1.0)
    return factor


@inner
def _over_wall_or_edge(
    rules: Record,
    tables: np.ndarray,
    profile: np.ndarray,
    path: Record,
    indexes: tuple[int, int, int],
    delta: float,
    sharpness: float,
) -> float:
    """As `_over_edge`, for the `indexes` of its three points. A wall with a table has that in place of the formulas."""
    near_at, edge_at, far_at = indexes
    near, edge, far = profile[near_at], profile[edge_at], profile[far_at]
    validity = 0.0
    tabled = 1.0
    if edge.kind >= WALL and edge.table >= 0:
        view = section_view(near, edge, far, far_at == SOURCE, section_height(tables, edge.table))
        cosine = min(abs(edge.cosine) * path.spectrum_factor, 1.0)  # as in the chart, c_spec scales the frequency
        loss = road_loss(
            tables, edge.table, view.far_offset, view.far_height, view.near_offset, view.near_height, cosine
        )
        if not math.isnan(loss):
            validity = view.validity
            tabled = math.exp(-loss * (math.log(10) / 10))
        path.off_table |= validity < OFF_TABLE_BELOW
        if validity == 1:
            return tabled
    return validity * tabled + (1 - validity) * _over_edge(rules, path, near, edge, far, delta, sharpness)


@inner
def diffraction(
    rules: Record, tables: np.ndarray, profile: np.ndarray, path: Record, hull: np.ndarray, count: int
) -> float:
    """The factor of ΔLdif: the main edge, which has the largest path difference, times the second edge."""
    receiver, source = profile[path.first], profile[SOURCE]
    main = -1
    main_delta = -math.inf
    for at in range(1, count - 1):
        delta = difference_over(receiver, profile[hull[at]].u, profile[hull[at]].top, source)
        if delta > main_delta:
            main, main_delta = hull[at], delta
    if main < 0:  # the line of sight is free, but an edge just below it still takes a little
        main, main_delta = dominant_edge(profile, path, 0.0, receiver.top, source.u, source.top, 0.0)
        if main < 0:
            return 1.0
    main_delta += path.side_detour
    path.path_difference = main_delta
    second, second_delta = _second_edge(profile, path, hull, count, main)
    factor = 1.0
    sharpness = 1.0
    if second >= 0:
        edge, other = profile[main], profile[second]
        apart = min(distance(edge, other) / _APART, 1.0)
        indexes = (path.first, second, main) if other.u < edge.u else (main, second, SOURCE)
        factor = _over_wall_or_edge(rules, tables, profile, path, indexes, second_delta, apart)
        # A close second edge blunts the main one, as far as it screens at all.
        sharpness = 1 - (1 - apart) * _ramp(factor, 1.0, rules.wedge[GRAZING_ROW])
    return factor * _over_wall_or_edge(rules, tables, profile, path, (path.first, main, SOURCE), main_delta, sharpness)


@inner
def _second_edge(profile: np.ndarray, path: Record, hull: np.ndarray, count: int, main: int) -> tuple[int, float]:
    """The edge with the largest path difference between the main edge and either end, or -1; and that difference."""
    receiver, edge, source = profile[path.first], profile[main], profile[SOURCE]
    if count <= 3:
        # The hull has no other edge, so look below it. A main edge below the line of sight is lifted to that line.
        z = max(edge.top, receiver.top + (source.top - receiver.top) * edge.u / max(source.u, 1e-9))
        before, before_delta = dominant_edge(profile, path, 0.0, receiver.top, edge.u, z, 0.0)
        beyond, beyond_delta = dominant_edge(profile, path, edge.u, z, source.u, source.top, 0.0)
        return (beyond, beyond_delta) if beyond_delta > before_delta else (before, before_delta)
    second = -1
    second_delta = -math.inf
    for at in range(1, count - 1):
        other = profile[hull[at]]
        if hull[at] != main:
            a, b = (receiver, edge) if other.u < edge.u else (edge, source)
            delta = difference_over(a, other.u, other.top, b)
            if delta > second_delta:
                second, second_delta = hull[at], delta
    return second, second_delta


@inner
def _over_ground(rules: Record, cover: int, length: float, height0: float, height1: float) -> float:
    """The natural logarithm of the factor over one piece of ground of one class: ΔLgrnd = -K lg(r / rc) for r > rc.

    r is the `length`. K and rc are interpolated by the path's mean height Ha and its tilt Z = |h0 - h1| / 2 Ha.
    """
    height0, height1 = max(height0, 0.0), max(height1, 0.0)
    mean = max((height0 + height1) / 2, rules.lowest_height)
    by_height = min(math.sqrt(rules.lowest_height / mean) * HEIGHT_STEPS, HEIGHT_STEPS - 1e-6)
    by_tilt = min(abs(height0 - height1) / (2 * mean) * TILT_STEPS, TILT_STEPS - 1e-6)
    row, column = int(by_height), int(by_tilt)
    slope = 0.0
    log_onset = 0.0
    for i in range(2):
        for j in range(2):
            row_weight = by_height - row if i else row + 1 - by_height
            column_weight = by_tilt - column if j else column + 1 - by_tilt
            weight = row_weight * column_weight
            slope += weight * rules.ground_slope[cover - 1, row + i, column + j]
            log_onset += weight * rules.ground_log_onset[cover - 1, row + i, column + j]
    return -slope * max(math.log(length) - log_onset, 0.0)


@inner
def ground_effect(rules: Record, profile: np.ndarray, path: Record, hull: np.ndarray, count: int) -> float:
    """The factor of ΔLgrnd: each leg of the hull is cut into pieces of one class of ground, and their terms add up."""
    if profile[SOURCE].cover_sum < _NO_LENGTH:
        return 1.0  # paved all the way
    exponent = 0.0
    for leg in range(count - 1):
        a, b = profile[hull[leg]], profile[hull[leg + 1]]
        if b.cover_sum - a.cover_sum < _SHORTEST_GROUND:
            continue
        slope = (b.top - a.top) / (b.u - a.u)
        end = path.last + 1 if leg == count - 2 else hull[leg + 1]
        start = a  # of the piece at hand
        cover = _BEFORE_THE_LEG
        for at in range(hull[leg], end + 1):
            point = profile[at] if at < end else b
            following = profile[at + 1] if at + 1 < end else b
            if at == end:
                next_cover = _BEYOND_THE_LEG
            elif following.u - point.u < _NO_LENGTH:
                continue  # between two borders in one place the cover means nothing
            else:
                next_cover = 0 if point.u >= path.own_deck_from else round(point.cover)  # a deck is paved
            if next_cover != cover:
                if cover > 0:
                    length = (point.u - start.u) * math.sqrt(1 + slope * slope)
                    z0, z1 = a.top + slope * (start.u - a.u), a.top + slope * (point.u - a.u)
                    exponent += _over_ground(rules, cover, length, z0 - start.ground, z1 - point.ground)
                start = point
                cover = next_cover
    return math.exp(max(exponent, rules.ground_floor))


@inner
def past_decks(rules: Record, path: Record) -> float:
    """What passes above a deck plus what passes below it, each over a knife edge."""
    if path.over_deck == -math.inf:
        return 1.0
    c_spec = path.spectrum_factor
    return min(chart(rules.knife, c_spec * path.over_deck) + chart(rules.knife, c_spec * path.under_deck), 1.0)


@inner
def off_reflector(rules: Record, profile: np.ndarray, path: Record, hull: np.ndarray, count: int) -> float:
    """What walls of finite height reflect: each a half plane that opens downwards, as the ground mirrors its foot."""
    factor = 1.0
    for number in range(path.further + 1):
        u, top = reflector_at(path, number)
        leg = leg_at(profile, hull, count, u)
        factor *= chart(
            rules.knife, -path.spectrum_factor * difference_over(profile[hull[leg]], u, top, profile[hull[leg + 1]])
        )
    return factor


@inner
def off_undersides(rules: Record, profile: np.ndarray, path: Record) -> float:
    """The reflections from decks above the path, as a factor on the direct path's spreading.

    The source's image is seen through the underside as through a slit: the difference of two half planes' factors.
    """
    receiver, source = profile[path.first], profile[SOURCE]
    total = 0.0
    for entry in range(path.first + 1, source.last_deck + 1):
        near = profile[entry]
        if near.kind != DECK or near.cosine <= 0 or near.owner == path.deck:
            continue
        leaving = far_side(profile, path, entry)
        far = profile[leaving]
        level = near.underside if leaving == SOURCE else (near.underside + far.underside) / 2
        if level <= max(receiver.top, source.top):
            continue
        image_z = 2 * level - source.top
        near_delta = path_difference(0.0, receiver.top, near.u, level, source.u, image_z, 0.0)
        far_delta = path_difference(0.0, receiver.top, far.u, level, source.u, image_z, 0.0)
        # An edge lies above the ray where the ray is still on its way up, so it is the lit side there.
        factor = 1.0 if near.edge < 0 else chart(rules.knife, -path.spectrum_factor * near_delta)
        factor -= 0.0 if leaving == SOURCE else chart(rules.knife, -path.spectrum_factor * far_delta)
        # Something else may screen the leg up to the point of reflection, at u, or the leg down from it.
        u = min(max(source.u * (level - receiver.top) / (image_z - receiver.top), near.u), far.u)
        for u0, z0, u1, z1 in ((0.0, receiver.top, u, level), (u, level, source.u, source.top)):
            edge, delta = dominant_edge(profile, path, u0, z0, u1, z1, 0.0)
            if edge >= 0 and (delta > 0 or profile[edge].kind != RIDGE):
                delta += path.side_detour if u0 == 0 else 0.0
                factor *= chart(rules.knife, path.spectrum_factor * delta)
        length = math.sqrt(source.u**2 + (image_z - receiver.top) ** 2)
        total += abs(factor) * (1 - near.absorption) * air(rules, length) * (distance(receiver, source) / length) ** 2
    return total
