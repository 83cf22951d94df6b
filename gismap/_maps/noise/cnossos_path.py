"""What CNOSSOS-EU lets through along one path, as factors on energy in eight octaves. `gismap.models.cnossos` has the
same formulas in decibels."""

import math

import numpy as np

from gismap._barrier.lookup import octave_losses, section_height
from gismap._jit import inner
from gismap._paths.bands import Bands, decay, if_greater, load, of, sqrt
from gismap._paths.hull import arc, difference, difference_over, distance, leg_at, nearest_edge
from gismap._paths.records import DECK, SOURCE, Record
from gismap._paths.table_wall import section_view

SPHERE = 10**-1.1
_HZ = np.array([63.0, 125, 250, 500, 1000, 2000, 4000, 8000])
_WAVELENGTH, _PER_WAVELENGTH = tuple(340 / _HZ), tuple(_HZ / 340)
_PER_WAVENUMBER, _WAVENUMBER = tuple(340 / (2 * np.pi * _HZ)), tuple(2 * np.pi * _HZ / 340)
_W_ABOVE, _W_SQUARE, _W_LINEAR = tuple(0.0185 * _HZ**2.5), tuple(_HZ**1.5), tuple(1300 * _HZ**0.75)
_THREE_DB = 0.3 * math.log(10)
_HARD, _CAP = 10**0.3, 10**2.5

# Of a stretch: dp, the height of its near and its far end over the mean plane, Gpath, and the images of both ends.
Stretch = tuple[float, float, float, float, float, float, float, float]


@inner
def curvature_for(chord: float, favourable: bool) -> float:
    return 1 / max(1000.0, 8 * chord) if favourable else 0.0


@inner
def mean_plane(near: Record, far: Record, datum: float) -> Stretch:
    length = far.u - near.u
    if length < 0.01:
        slope, start, cover = 0.0, max(near.roof, near.ground), 0.0
    else:
        per_length, area = 1 / length, far.area - near.area
        slope = 12 * (far.moment - near.moment - (near.u + length / 2) * area) * per_length**3
        start, cover = datum + area * per_length - slope * length / 2, (far.cover_sum - near.cover_sum) * per_length
    return _over_plane(near, far, slope, start, cover)


@inner
def _over_plane(near: Record, far: Record, slope: float, start: float, cover: float) -> Stretch:
    length = far.u - near.u
    cosine = 1 / math.sqrt(1 + slope * slope)
    near_height = max((near.top - start) * cosine, 0.0)
    far_height = max((far.top - start - slope * length) * cosine, 0.0)
    return (
        abs(length + slope * (far.top - near.top)) * cosine,
        near_height,
        far_height,
        min(cover, 1.0) if cover > 1e-7 else 0.0,
        near.u + 2 * near_height * slope * cosine,
        near.top - 2 * near_height * cosine,
        far.u + 2 * far_height * slope * cosine,
        far.top - 2 * far_height * cosine,
    )


@inner
def ground(stretch: Stretch, source_cover: float, favourable: bool) -> Bands:
    """10^(-Aground/10). `source_cover` is Gs, or negative for a stretch that starts at an edge."""
    dp, zr, zs, g_path = max(stretch[0], 1e-3), stretch[1], stretch[2], stretch[3]
    heights = max(zs + zr, 1e-3)
    q = dp / (30 * heights)
    g_mean = q * g_path + (1 - q) * source_cover if q <= 1 and source_cover >= 0 else g_path
    if g_path == 0 and not favourable:
        return of(_HARD)
    most = math.exp(_THREE_DB * (1 - g_mean) * (3 - 2 / q if favourable and q > 1 else 1.0))
    if g_path == 0:
        return of(most)
    if favourable:
        turbulence, bend = 0.006 * dp / heights, 1e-4 * (dp / heights) ** 2
        zs, zr = zs + bend * zs * zs + turbulence, zr + bend * zr * zr + turbulence
    g = (g_path if favourable else g_mean) ** 1.3
    wd = of(_W_ABOVE) * (g * g * dp) / (of(_W_SQUARE) * (g * g) + of(_W_LINEAR) * g + 1.16e6)
    reach = of(_PER_WAVENUMBER) * dp * (1.0 + 3.0 * wd * decay(sqrt(wd))) / (1.0 + wd)
    root = sqrt(2.0 * reach)
    factor = (
        of(_WAVENUMBER) * of(_WAVENUMBER) * (4 / dp**2) * (zs * zs - zs * root + reach) * (zr * zr - zr * root + reach)
    )
    return if_greater(factor, most, most, factor)


@inner
def edge_loss(delta: float, between: float) -> Bands:
    """10^(Ddif/10), with `between` from the first edge to the last."""
    x = of(_PER_WAVELENGTH) * (40 * delta)
    if between > 0.3:
        ratio = of(_WAVELENGTH) * of(_WAVELENGTH) * (25 / between**2)
        x = x * (1.0 + ratio) / (1 / 3 + ratio)
    return if_greater(x, -2.0, 3.0 + x, 1.0)


@inner
def _difference(
    first: Record, last: Record, between: float, cubes: float, ends: tuple[float, float, float, float], favourable: bool
) -> float:
    """The path difference between two ends, over edges from `first` to `last`, whose legs sum as given."""
    u0, z0, u1, z1 = ends
    chord = math.sqrt((u1 - u0) ** 2 + (z1 - z0) ** 2)
    curvature = curvature_for(chord, favourable)
    if between == 0:
        return difference(u0, z0, first.u, first.top, u1, z1, curvature)
    length = arc(math.sqrt((first.u - u0) ** 2 + (first.top - z0) ** 2), curvature)
    length += arc(math.sqrt((last.u - u1) ** 2 + (last.top - z1) ** 2), curvature)
    return length + between + cubes * curvature**2 / 24 - arc(chord, curvature)


@inner
def _beside_edge(ground_factor: Bands, loss: Bands, image_loss: Bands) -> Bands:
    amplitude = 1.0 + (sqrt(ground_factor) - 1.0) * sqrt(loss / image_loss)
    return if_greater(amplitude, 0.0, amplitude * amplitude, ground_factor)


@inner
def boundary(profile: np.ndarray, path: Record, hull: np.ndarray, count: int, favourable: bool) -> Bands:
    """10^(-Aboundary/10), given the hull of that condition."""
    receiver, source = profile[path.first], profile[SOURCE]
    first, last, between, cubes = hull[1], hull[count - 2], 0.0, 0.0
    free = of(1.0)
    if count == 2:
        free = ground(mean_plane(receiver, source, receiver.ground), path.source_cover, favourable)
        curvature = curvature_for(distance(receiver, source), favourable)
        first, delta = nearest_edge(profile, path, 0.0, receiver.top, source.u, source.top, curvature)
        if delta <= -_WAVELENGTH[0] / 20:
            return free
        last = first
    for at in range(1, count - 2):
        leg = distance(profile[hull[at]], profile[hull[at + 1]])
        between, cubes = between + leg, cubes + leg**3
    a, b = profile[first], profile[last]
    near, far = mean_plane(receiver, a, receiver.ground), mean_plane(b, source, receiver.ground)
    if b.kind >= DECK:  # from an edge on the source's deck, the ground is that deck
        far = _over_plane(b, source, (source.surface - b.surface) / max(source.u - b.u, 0.01), b.surface, 0.0)
    delta = _difference(a, b, between, cubes, (0.0, receiver.top, source.u, source.top), favourable)
    if not favourable:
        path.path_difference = delta
    loss = edge_loss(delta, between)
    near_loss = edge_loss(
        _difference(a, b, between, cubes, (near[4], near[5], source.u, source.top), favourable), between
    )
    far_loss = edge_loss(_difference(a, b, between, cubes, (0.0, receiver.top, far[6], far[7]), favourable), between)
    bent = _beside_edge(ground(near, -1.0, favourable), loss, near_loss) / if_greater(loss, _CAP, _CAP, loss)
    bent = bent * _beside_edge(ground(far, path.source_cover, favourable), loss, far_loss)
    if count > 2:
        return bent
    return _where_it_diffracts(
        delta, _difference(a, b, 0.0, 0.0, (near[4], near[5], far[6], far[7]), favourable), bent, free
    )


@inner
def _where_it_diffracts(delta: float, images_delta: float, bent: Bands, free: Bands) -> Bands:
    """Rayleigh's criterion, for an edge beneath the ray."""
    wavelength = of(_WAVELENGTH)
    return if_greater(wavelength, -20 * delta, if_greater(4 * (delta + images_delta), wavelength, bent, free), free)


@inner
def off_mirror(profile: np.ndarray, path: Record, hull: np.ndarray, count: int, favourable: bool) -> float:
    """The path difference over the reflecting wall's top; negative if the ray misses the wall."""
    at = leg_at(profile, hull, count, path.mirror_u)
    a, b = profile[hull[at]], profile[hull[at + 1]]
    curvature = curvature_for(distance(profile[path.first], profile[SOURCE]), favourable)
    return difference(a.u, a.top, path.mirror_u, path.mirror_top, b.u, b.top, curvature)


@inner
def past_decks(path: Record) -> Bands:
    """Ours: the method has nothing that is open underneath. Each way past counts as pure diffraction."""
    factor = 1.0 / edge_loss(min(path.over, 1e6), 0.0) + 1.0 / edge_loss(min(path.under, 1e6), 0.0)
    return if_greater(factor, 1.0, 1.0, if_greater(factor, 1 / _CAP, factor, 1 / _CAP))


@inner
def table_correction(tables: np.ndarray, profile: np.ndarray, path: Record, hull: np.ndarray, count: int) -> Bands:
    """For each wall with a table: what the table lets through, over what the method does for that wall alone."""
    correction, place = of(1.0), profile[SOURCE].last_table
    while place > path.first:
        wall, at = profile[place], leg_at(profile, hull, count, profile[place].u)
        before, after = hull[at - 1 if hull[at] == place else at], hull[at + 1]
        near, far = profile[before], profile[after]
        far_offset, far_height, near_offset, near_height, holds = section_view(
            near, wall, far, after == SOURCE, section_height(tables, wall.table)
        )
        if not octave_losses(
            tables, wall.table, far_offset, far_height, near_offset, near_height, abs(wall.cosine), path.losses
        ):
            holds = 0.0
        path.off_table |= holds < 0.5
        if count > 2 + (hull[at] == place):
            # Among other edges the method charges a wall only for its share of the path difference.
            holds *= min(max(difference_over(near, wall.u, wall.top, far) / max(path.path_difference, 1e-9), 0.0), 1.0)
        if holds > 0:
            tabled = decay((load(path.losses) + 20.0) * (math.log(10) / 10)) * 100.0
            own = _wall_alone(wall.u - near.u, near_height, wall.top - wall.ground, far.u - wall.u, far_height)
            correction = correction * (1.0 + holds * (tabled / own - 1.0))
        place = profile[place - 1].last_table
    return correction


@inner
def _wall_alone(near_u: float, near_z: float, top: float, far_u: float, far_z: float) -> Bands:
    """The factor that a wall brings to flat, hard ground in homogeneous conditions."""
    delta = difference(-near_u, near_z, 0.0, top, far_u, far_z, 0.0)
    loss = edge_loss(delta, 0.0)
    bent = _beside_edge(of(_HARD), loss, edge_loss(difference(-near_u, -near_z, 0.0, top, far_u, far_z, 0.0), 0.0))
    bent = bent * _beside_edge(
        of(_HARD), loss, edge_loss(difference(-near_u, near_z, 0.0, top, far_u, -far_z, 0.0), 0.0)
    )
    bent = bent / (_HARD * if_greater(loss, _CAP, _CAP, loss))
    if delta > 0:
        return bent
    return _where_it_diffracts(delta, difference(-near_u, -near_z, 0.0, top, far_u, -far_z, 0.0), bent, of(1.0))
