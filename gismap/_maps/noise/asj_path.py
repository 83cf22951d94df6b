"""What the ASJ method lets through along one path, as factors on energy. docs/noise.md says which rules are ours."""

import math

import numpy as np

from gismap._barrier.lookup import road_loss, section_height
from gismap._jit import inner
from gismap._maps.noise.rules import AIR_STEP, AIR_STEPS, HEIGHT_STEPS, ROOT_FIRST, ROOT_STEP, ROOTS, TILT_STEPS
from gismap._paths.decks import far_side
from gismap._paths.hull import difference, difference_over, distance, leg_at, nearest_edge
from gismap._paths.records import BUILDING, DECK, RIDGE, SOURCE, WALL, Record
from gismap._paths.table_wall import section_view

HALF_SPACE = 10**-0.8
_APART = 5.0  # m: closer edges act as one thick obstacle
_LOW, _NOT_LOW = 1.0, 1.5  # m: the low barrier's rule fades out between these heights
_BARE, _LINED = 0.2, 0.7  # absorption between which the absorptive barrier's term fades in
_SHARP_FOLD, _DEEP_SHADOW = 0.3, 0.05  # a ridge counts in full from this change of slope, or this path difference
_SHOULDER = 0.5  # and from this change of slope, however obliquely it is crossed


@inner
def curve(table: np.ndarray, x: float) -> float:
    place = (math.copysign(math.sqrt(math.sqrt(abs(x))), x) - ROOT_FIRST) / ROOT_STEP
    if place <= 0:
        return table[0]
    if place >= ROOTS - 1:
        return table[ROOTS - 1] * (ROOT_FIRST + ROOT_STEP * (ROOTS - 1)) ** 4 / x
    row = int(place)
    return table[row] + (place - row) * (table[row + 1] - table[row])


@inner
def air(rules: Record, length: float) -> float:
    place = min(length / AIR_STEP, AIR_STEPS - 1.001)
    row = int(place)
    return rules.air[row] + (place - row) * (rules.air[row + 1] - rules.air[row])


@inner
def _ramp(value: float, nil: float, full: float) -> float:
    return min(max((value - nil) / (full - nil), 0.0), 1.0)


@inner
def _over_edge(
    rules: Record, path: Record, near: Record, edge: Record, far: Record, delta: float, sharpness: float
) -> float:
    """One edge between two points. A thin one is a knife edge at `sharpness` 1, and a wedge at 0."""
    x = path.spectrum_factor * delta
    factor = curve(rules.wedge, x)
    if edge.kind == RIDGE:
        weight = max(edge.fold * abs(edge.cosine) / _SHARP_FOLD, delta / _DEEP_SHADOW)
        weight = max(weight, _ramp(edge.fold, _SHARP_FOLD, _SHOULDER))
        return factor if weight >= 1 or factor == 1 else factor**weight
    if edge.kind == BUILDING:
        return factor
    factor += sharpness * (curve(rules.knife, x) - factor)
    if delta > 0 and edge.absorption > _BARE and edge.kind != DECK:
        lining = _ramp(edge.absorption, _BARE, _LINED)
        factor *= (1 + rules.absorptive_scale * delta) ** (rules.absorptive_factor * lining)
    if edge.kind == WALL and edge.top - edge.ground < _NOT_LOW:
        weight = _ramp(edge.top - edge.ground, _NOT_LOW, _LOW) * _ramp(abs(far.ground - edge.ground), 1.0, 0.5)
        foot = min(difference_over(near, edge.u, edge.ground, far), 0.0)
        factor = min(factor / curve(rules.knife, path.spectrum_factor * foot) ** weight, 1.0)
    return factor


@inner
def _over_wall_or_edge(
    rules: Record,
    tables: np.ndarray,
    profile: np.ndarray,
    path: Record,
    places: tuple[int, int, int],
    delta: float,
    sharpness: float,
) -> float:
    """As `_over_edge`, but a wall with a table has that in place of the formulas."""
    near, edge, far = profile[places[0]], profile[places[1]], profile[places[2]]
    holds, tabled = 0.0, 1.0
    if edge.kind >= WALL and edge.table >= 0:
        far_offset, far_height, near_offset, near_height, holds = section_view(
            near, edge, far, places[2] == SOURCE, section_height(tables, edge.table)
        )
        cosine = min(abs(edge.cosine) * path.spectrum_factor, 1.0)  # as in the chart, c_spec scales the frequency
        loss = road_loss(tables, edge.table, far_offset, far_height, near_offset, near_height, cosine)
        if math.isnan(loss):
            holds = 0.0
        else:
            tabled = math.exp(-loss * (math.log(10) / 10))
        path.off_table |= holds < 0.5
        if holds == 1:
            return tabled
    return holds * tabled + (1 - holds) * _over_edge(rules, path, near, edge, far, delta, sharpness)


@inner
def diffraction(
    rules: Record, tables: np.ndarray, profile: np.ndarray, path: Record, hull: np.ndarray, count: int
) -> float:
    """The edge with the largest path difference, and then the largest on either side of it."""
    receiver, source = profile[path.first], profile[SOURCE]
    main, main_delta = -1, -math.inf
    for at in range(1, count - 1):
        delta = difference_over(receiver, profile[hull[at]].u, profile[hull[at]].top, source)
        if delta > main_delta:
            main, main_delta = hull[at], delta
    if main < 0:
        main, main_delta = nearest_edge(profile, path, 0.0, receiver.top, source.u, source.top, 0.0)
        if main < 0:
            return 1.0
    path.path_difference, edge = main_delta, profile[main]
    second, second_delta = -1, -math.inf
    for at in range(1, count - 1):
        other = profile[hull[at]]
        if hull[at] != main:
            a, b = (receiver, edge) if other.u < edge.u else (edge, source)
            delta = difference_over(a, other.u, other.top, b)
            if delta > second_delta:
                second, second_delta = hull[at], delta
    if count <= 3:
        # An edge in the light still takes a little. Seen from below a ray that is free, it takes it from that ray.
        z = max(edge.top, receiver.top + (source.top - receiver.top) * edge.u / max(source.u, 1e-9))
        second, second_delta = nearest_edge(profile, path, 0.0, receiver.top, edge.u, z, 0.0)
        beyond, delta = nearest_edge(profile, path, edge.u, z, source.u, source.top, 0.0)
        if delta > second_delta:
            second, second_delta = beyond, delta
    factor, sharpness = 1.0, 1.0
    if second >= 0:
        other = profile[second]
        apart = min(distance(edge, other) / _APART, 1.0)
        places = (path.first, second, main) if other.u < edge.u else (main, second, SOURCE)
        factor = _over_wall_or_edge(rules, tables, profile, path, places, second_delta, apart)
        sharpness = 1 - (1 - apart) * _ramp(factor, 1.0, rules.wedge[int(-ROOT_FIRST / ROOT_STEP)])
    return factor * _over_wall_or_edge(rules, tables, profile, path, (path.first, main, SOURCE), main_delta, sharpness)


@inner
def _over_ground(rules: Record, cover: int, length: float, height0: float, height1: float) -> float:
    """The natural logarithm of the factor over one uniform piece."""
    height0, height1 = max(height0, 0.0), max(height1, 0.0)
    mean = max((height0 + height1) / 2, rules.lowest_height)
    a = min(math.sqrt(rules.lowest_height / mean) * HEIGHT_STEPS, HEIGHT_STEPS - 1e-6)
    b = min(abs(height0 - height1) / (2 * mean) * TILT_STEPS, TILT_STEPS - 1e-6)
    row, column, slope, onset = int(a), int(b), 0.0, 0.0
    for i in range(2):
        for j in range(2):
            weight = (a - row if i else row + 1 - a) * (b - column if j else column + 1 - b)
            slope += weight * rules.ground[cover - 1, row + i, column + j, 0]
            onset += weight * rules.ground[cover - 1, row + i, column + j, 1]
    return -slope * max(math.log(length) - onset, 0.0)


@inner
def ground_effect(rules: Record, profile: np.ndarray, path: Record, hull: np.ndarray, count: int) -> float:
    """Each leg of the hull, cut into pieces of one cover."""
    if profile[SOURCE].cover_sum < 1e-3:
        return 1.0
    exponent = 0.0
    for at in range(count - 1):
        a, b = profile[hull[at]], profile[hull[at + 1]]
        if b.cover_sum - a.cover_sum < 1.0:
            continue
        slope, end = (b.top - a.top) / (b.u - a.u), path.last + 1 if at == count - 2 else hull[at + 1]
        start, cover = a, -1
        for place in range(hull[at], end + 1):
            point = profile[place] if place < end else b
            following = profile[place + 1] if place + 1 < end else b
            if place < end and following.u - point.u < 1e-3:
                continue  # between two borders in one place the cover means nothing
            here = -2 if place == end else 0 if point.u >= path.ridden_from else round(point.cover)
            if here != cover:
                if cover > 0:
                    length = (point.u - start.u) * math.sqrt(1 + slope * slope)
                    z0, z1 = a.top + slope * (start.u - a.u), a.top + slope * (point.u - a.u)
                    exponent += _over_ground(rules, cover, length, z0 - start.ground, z1 - point.ground)
                start, cover = point, here
    return math.exp(max(exponent, rules.ground_floor))


@inner
def past_decks(rules: Record, path: Record) -> float:
    if path.over == -math.inf:
        return 1.0
    factor = path.spectrum_factor
    return min(curve(rules.knife, factor * path.over) + curve(rules.knife, factor * path.under), 1.0)


@inner
def off_mirror(rules: Record, profile: np.ndarray, path: Record, hull: np.ndarray, count: int) -> float:
    """What a wall of finite height reflects: a half plane that opens downwards, since the ground mirrors its foot."""
    at = leg_at(profile, hull, count, path.mirror_u)
    delta = -difference_over(profile[hull[at]], path.mirror_u, path.mirror_top, profile[hull[at + 1]])
    return curve(rules.knife, path.spectrum_factor * delta)


@inner
def off_undersides(rules: Record, profile: np.ndarray, path: Record) -> float:
    """The reflections from decks above the path, as a factor on the direct path's spreading. Each is a slit."""
    receiver, source, total = profile[path.first], profile[SOURCE], 0.0
    for entry in range(path.first + 1, source.last_deck + 1):
        near = profile[entry]
        if near.kind != DECK or near.cosine <= 0 or near.owner == path.deck:
            continue
        leaving = far_side(profile, path, entry)
        far = profile[leaving]
        level = near.underside if leaving == SOURCE else (near.underside + far.underside) / 2
        if level <= max(receiver.top, source.top):
            continue
        image = 2 * level - source.top
        near_delta = difference(0.0, receiver.top, near.u, level, source.u, image, 0.0)
        far_delta = difference(0.0, receiver.top, far.u, level, source.u, image, 0.0)
        # An edge lies above the ray where the ray is still on its way up, so it is the lit side there.
        factor = 1.0 if near.edge < 0 else curve(rules.knife, -path.spectrum_factor * near_delta)
        factor -= 0.0 if leaving == SOURCE else curve(rules.knife, -path.spectrum_factor * far_delta)
        u = min(max(source.u * (level - receiver.top) / (image - receiver.top), near.u), far.u)
        for u0, z0, u1, z1 in ((0.0, receiver.top, u, level), (u, level, source.u, source.top)):
            place, delta = nearest_edge(profile, path, u0, z0, u1, z1, 0.0)
            if place >= 0 and (delta > 0 or profile[place].kind != RIDGE):
                factor *= curve(rules.knife, path.spectrum_factor * delta)
        length = math.sqrt(source.u**2 + (image - receiver.top) ** 2)
        total += abs(factor) * (1 - near.absorption) * air(rules, length) * (distance(receiver, source) / length) ** 2
    return total
