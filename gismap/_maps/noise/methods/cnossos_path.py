"""CNOSSOS-EU along one path, as factors on energy in eight octaves.

The method's level is L = LW - Adiv - Aatm - Aboundary, once for homogeneous conditions, with straight rays, and once
for favourable ones, with rays bent downwards. Aboundary is Aground where the path is free and Adif where it is not.
`gismap.models.cnossos` has the same formulas in decibels and double precision, and a test holds the two together.

Symbols, with lengths in m: λ and k are a band's wavelength and wavenumber, δ (`delta`) is a path difference, and G is
the ground factor, from 0 for hard to 1 for porous. "Near" is the receiver's end and "far" the source's.
"""

import math
from typing import NamedTuple

import numpy as np

from gismap._barrier.lookup import octave_losses, section_height
from gismap._jit import inner
from gismap._paths.bands import Bands, decay, if_greater, load, of, sqrt
from gismap._paths.hull import arc, difference_over, distance, dominant_edge, leg_at, path_difference, reflector_at
from gismap._paths.records import DECK, SOURCE, Record
from gismap._paths.table_wall import OFF_TABLE_BELOW, section_view

SPHERE = 10**-1.1  # the 11 dB of Adiv = 20 lg d + 11

# The method's constants.
_HZ = np.array([63.0, 125, 250, 500, 1000, 2000, 4000, 8000])
_SOUND_SPEED = 340  # m/s
_WAVELENGTH = tuple(_SOUND_SPEED / _HZ)
_PER_WAVELENGTH = tuple(_HZ / _SOUND_SPEED)
_WAVENUMBER = tuple(2 * np.pi * _HZ / _SOUND_SPEED)
_PER_WAVENUMBER = tuple(_SOUND_SPEED / (2 * np.pi * _HZ))
# w = 0.0185 f^2.5 G^2.6 / (f^1.5 G^2.6 + 1300 f^0.75 G^1.3 + 1.16e6), with the powers of f worked out.
_W_NUMERATOR = tuple(0.0185 * _HZ**2.5)
_W_SQUARE = tuple(_HZ**1.5)
_W_LINEAR = tuple(1300 * _HZ**0.75)
_W_CONSTANT = 1.16e6
_HALF_CURVATURE = 1e-4  # a0 / 2, per metre
_TURBULENCE = 0.006
_LEAST_RADIUS = 1000.0  # m, of a ray in favourable conditions
_LEAST_EDGE_SPAN = 0.3  # m: edges that are closer together diffract as one
_THREE_DB = 0.3 * math.log(10)  # as an exponent
_HARD_GROUND = 10**0.3  # Aground = -3 dB
_GREATEST_DIFFRACTION = 10**2.5  # 25 dB

_FROM_AN_EDGE = -1.0  # in place of Gs, on the receiver's side of a diffraction
# Guards of ours against dividing by nothing, and against rounding in the profile's running sums.
_SHORTEST_PLANE = 0.01  # m
_LEAST_LENGTH = 1e-3  # m
_LEAST_COVER = 1e-7
_CLEAR_OF_TOP = 1.0  # m of path difference: from here on, a reflector's top takes nothing in any octave
_SHUT = 1e6  # m: in place of an infinite path difference


class MeanPlane(NamedTuple):
    """The mean ground plane between two points of a profile, as the formulas need it."""

    dp: float  # the distance between the points, along the plane
    near_height: float  # above the plane, at right angles to it; 0 for a point below
    far_height: float
    g_path: float  # the mean of G
    near_image_u: float  # the points' images in the plane
    near_image_z: float
    far_image_u: float
    far_image_z: float


@inner
def curvature_for(chord: float, favourable: bool) -> float:
    """One over the radius of the rays, Γ = max(1000, 8 d), between ends that are d = `chord` apart."""
    return 1 / max(_LEAST_RADIUS, 8 * chord) if favourable else 0.0


@inner
def mean_plane(near: Record, far: Record, datum: float) -> MeanPlane:
    """The least-squares line through the floor between two points, from the profile's integrals above the `datum`.

    Over the length L with its middle at um, the slope is 12 ∫ (u - um) z du / L³, and the level at um is ∫ z du / L.
    """
    length = far.u - near.u
    if length < _SHORTEST_PLANE:
        slope = 0.0
        start = max(near.roof, near.ground)
        cover = near.cover
    else:
        per_length = 1 / length
        area = far.area - near.area
        slope = 12 * (far.moment - near.moment - (near.u + length / 2) * area) * per_length**3
        start = datum + area * per_length - slope * length / 2
        cover = (far.cover_sum - near.cover_sum) * per_length
    return _over_plane(near, far, slope, start, cover)


@inner
def _over_plane(near: Record, far: Record, slope: float, start: float, cover: float) -> MeanPlane:
    """For a plane that has the elevation `start` under the near point."""
    length = far.u - near.u
    cosine = 1 / math.sqrt(1 + slope * slope)
    near_height = max((near.top - start) * cosine, 0.0)
    far_height = max((far.top - start - slope * length) * cosine, 0.0)
    return MeanPlane(
        dp=abs(length + slope * (far.top - near.top)) * cosine,
        near_height=near_height,
        far_height=far_height,
        g_path=min(cover, 1.0) if cover > _LEAST_COVER else 0.0,
        near_image_u=near.u + 2 * near_height * slope * cosine,
        near_image_z=near.top - 2 * near_height * cosine,
        far_image_u=far.u + 2 * far_height * slope * cosine,
        far_image_z=far.top - 2 * far_height * cosine,
    )


@inner
def ground(plane: MeanPlane, source_cover: float, favourable: bool) -> Bands:
    """10^(-Aground/10). `source_cover` is Gs, or negative on the receiver's side of a diffraction.

    That is 4 k² / dp² (zs² - zs √(2 Cf / k) + Cf / k) (zr² - zr √(2 Cf / k) + Cf / k), up to the gain of hard ground
    that G allows, with Cf = dp (1 + 3 w dp exp(-√(w dp))) / (1 + w dp). Favourable conditions raise both heights.
    """
    dp = max(plane.dp, _LEAST_LENGTH)
    zr, zs = plane.near_height, plane.far_height
    g_path = plane.g_path
    heights = max(zs + zr, _LEAST_LENGTH)
    q = dp / (30 * heights)  # up to 1 the path is short, and the ground under the source counts for more
    g_mean = q * g_path + (1 - q) * source_cover if q <= 1 and source_cover >= 0 else g_path
    if g_path == 0 and not favourable:
        return of(_HARD_GROUND)
    most = math.exp(_THREE_DB * (1 - g_mean) * (3 - 2 / q if favourable and q > 1 else 1.0))
    if g_path == 0:
        return of(most)
    if favourable:
        turbulence = _TURBULENCE * dp / heights
        bend = _HALF_CURVATURE * (dp / heights) ** 2
        zs, zr = zs + bend * zs * zs + turbulence, zr + bend * zr * zr + turbulence
    g = (g_path if favourable else g_mean) ** 1.3
    w_dp = of(_W_NUMERATOR) * (g * g * dp) / (of(_W_SQUARE) * (g * g) + of(_W_LINEAR) * g + _W_CONSTANT)
    cf_by_k = of(_PER_WAVENUMBER) * dp * (1.0 + 3.0 * w_dp * decay(sqrt(w_dp))) / (1.0 + w_dp)
    root = sqrt(2.0 * cf_by_k)
    factor = of(_WAVENUMBER) * of(_WAVENUMBER) * (4 / dp**2)
    factor = factor * (zs * zs - zs * root + cf_by_k) * (zr * zr - zr * root + cf_by_k)
    return if_greater(factor, most, most, factor)


@inner
def pure_diffraction(delta: float, edge_span: float) -> Bands:
    """The loss 10^(Δdif/10) = 3 + 40 C'' δ / λ, at least 1.

    C'' = (1 + (5 λ / e)²) / (1/3 + (5 λ / e)²), where e is the `edge_span`: the length from the first edge to the last.
    """
    x = of(_PER_WAVELENGTH) * (40 * delta)
    if edge_span > _LEAST_EDGE_SPAN:
        ratio = of(_WAVELENGTH) * of(_WAVELENGTH) * (25 / edge_span**2)
        x = x * (1.0 + ratio) / (1 / 3 + ratio)
    return if_greater(x, -2.0, 3.0 + x, 1.0)


@inner
def _over_edges(
    first: Record, last: Record, span: float, cubes: float, ends: tuple[float, float, float, float], favourable: bool
) -> float:
    """δ between two ends (u0, z0, u1, z1), over the edges from `first` to `last`.

    `span` sums the chords between those edges, and `cubes` their cubes: an arc is chord³ / 24 Γ² longer than its chord.
    """
    u0, z0, u1, z1 = ends
    chord = math.sqrt((u1 - u0) ** 2 + (z1 - z0) ** 2)
    curvature = curvature_for(chord, favourable)
    if span == 0:
        return path_difference(u0, z0, first.u, first.top, u1, z1, curvature)
    length = arc(math.sqrt((first.u - u0) ** 2 + (first.top - z0) ** 2), curvature)
    length += arc(math.sqrt((last.u - u1) ** 2 + (last.top - z1) ** 2), curvature)
    return length + span + cubes * curvature**2 / 24 - arc(chord, curvature)


@inner
def _ground_beside_edge(ground_factor: Bands, loss: Bands, image_loss: Bands) -> Bands:
    """10^(-Δground/10) of one side: (1 + (√ground_factor - 1) √(loss / image_loss))².

    The losses are the `pure_diffraction` of the path, and of the path from that side's image.
    """
    amplitude = 1.0 + (sqrt(ground_factor) - 1.0) * sqrt(loss / image_loss)
    return if_greater(amplitude, 0.0, amplitude * amplitude, ground_factor)


@inner
def boundary(profile: np.ndarray, path: Record, hull: np.ndarray, count: int, favourable: bool) -> Bands:
    """10^(-Aboundary/10), given the hull of that condition.

    Adif is Δdif, at most 25 dB, plus Δground of each side. Where the ray is free, the edge that comes nearest to it
    diffracts in the bands that meet Rayleigh's criterion, and the others have Aground of the whole path.
    """
    receiver, source = profile[path.first], profile[SOURCE]
    first, last = hull[1], hull[count - 2]
    free = of(1.0)
    if count == 2:
        free = ground(mean_plane(receiver, source, receiver.ground), path.source_cover, favourable)
        curvature = curvature_for(distance(receiver, source), favourable)
        first, delta = dominant_edge(profile, path, 0.0, receiver.top, source.u, source.top, curvature)
        if delta <= -_WAVELENGTH[0] / 20:  # not even the longest wave diffracts
            return free
        last = first
    span = cubes = 0.0
    for at in range(1, count - 2):
        leg = distance(profile[hull[at]], profile[hull[at + 1]])
        span += leg
        cubes += leg**3

    a, b = profile[first], profile[last]
    near, far = mean_plane(receiver, a, receiver.ground), mean_plane(b, source, receiver.ground)
    if b.kind >= DECK:  # from an edge on the source's deck, the ground is that deck
        slope = (source.surface - b.surface) / max(source.u - b.u, _SHORTEST_PLANE)
        far = _over_plane(b, source, slope, b.surface, 0.0)
    delta = _over_edges(a, b, span, cubes, (0.0, receiver.top, source.u, source.top), favourable) + path.side_detour
    if not favourable:
        path.path_difference = delta
    loss = pure_diffraction(delta, span)
    from_near_image = (near.near_image_u, near.near_image_z, source.u, source.top)
    near_loss = pure_diffraction(_over_edges(a, b, span, cubes, from_near_image, favourable) + path.side_detour, span)
    to_far_image = (0.0, receiver.top, far.far_image_u, far.far_image_z)
    far_loss = pure_diffraction(_over_edges(a, b, span, cubes, to_far_image, favourable) + path.side_detour, span)
    diffracted = _ground_beside_edge(ground(near, _FROM_AN_EDGE, favourable), loss, near_loss)
    diffracted = diffracted / if_greater(loss, _GREATEST_DIFFRACTION, _GREATEST_DIFFRACTION, loss)
    diffracted = diffracted * _ground_beside_edge(ground(far, path.source_cover, favourable), loss, far_loss)
    if count > 2:
        return diffracted
    between_images = (near.near_image_u, near.near_image_z, far.far_image_u, far.far_image_z)
    return _by_rayleigh(delta, _over_edges(a, b, 0.0, 0.0, between_images, favourable), diffracted, free)


@inner
def _by_rayleigh(delta: float, images_delta: float, diffracted: Bands, free: Bands) -> Bands:
    """An edge beneath the ray diffracts where δ > -λ / 20 and δ + δ* > λ / 4. δ* is between the images of both ends."""
    wavelength = of(_WAVELENGTH)
    return if_greater(
        wavelength, -20 * delta, if_greater(4 * (delta + images_delta), wavelength, diffracted, free), free
    )


@inner
def off_reflectors(profile: np.ndarray, path: Record, hull: np.ndarray, count: int, favourable: bool) -> Bands:
    """What the reflectors' tops leave, by retro-diffraction; nothing if the ray passes above one of them."""
    curvature = curvature_for(distance(profile[path.first], profile[SOURCE]), favourable)
    factor = of(1.0)
    for number in range(path.further + 1):
        u, top = reflector_at(path, number)
        leg = leg_at(profile, hull, count, u)
        a, b = profile[hull[leg]], profile[hull[leg + 1]]
        below_top = path_difference(a.u, a.top, u, top, b.u, b.top, curvature)
        if below_top <= 0:
            return of(0.0)
        if below_top < _CLEAR_OF_TOP:
            factor = factor / pure_diffraction(-below_top, 0.0)
    return factor


@inner
def past_decks(path: Record) -> Bands:
    """Ours: the method has nothing that is open underneath. The ways above and below add, each as pure diffraction."""
    above = 1.0 / pure_diffraction(min(path.over_deck, _SHUT), 0.0)
    below = 1.0 / pure_diffraction(min(path.under_deck, _SHUT), 0.0)
    factor = above + below
    least = 1 / _GREATEST_DIFFRACTION
    return if_greater(factor, 1.0, 1.0, if_greater(factor, least, factor, least))


@inner
def table_correction(tables: np.ndarray, profile: np.ndarray, path: Record, hull: np.ndarray, count: int) -> Bands:
    """For each wall with a table: what the table lets through, over what the method does for that wall alone."""
    correction = of(1.0)
    at = profile[SOURCE].last_table
    while at > path.first:
        wall = profile[at]
        leg = leg_at(profile, hull, count, wall.u)
        on_hull = hull[leg] == at
        before, after = hull[leg - 1 if on_hull else leg], hull[leg + 1]
        near, far = profile[before], profile[after]
        far_offset, far_height, near_offset, near_height, validity = section_view(
            near, wall, far, after == SOURCE, section_height(tables, wall.table)
        )
        if not octave_losses(
            tables, wall.table, far_offset, far_height, near_offset, near_height, abs(wall.cosine), path.losses
        ):
            validity = 0.0
        path.off_table |= validity < OFF_TABLE_BELOW
        if count > 2 + on_hull:
            # Among other edges the method charges a wall only for its share of the path difference.
            share = difference_over(near, wall.u, wall.top, far) / max(path.path_difference, 1e-9)
            validity *= min(max(share, 0.0), 1.0)
        if validity > 0:
            # 10^(-loss/10). A loss may be negative, which `decay` cannot take: so 20 dB go on, and come off again.
            tabled = decay((load(path.losses) + 20.0) * (math.log(10) / 10)) * 100.0
            own = _wall_alone(wall.u - near.u, near_height, wall.top - wall.ground, far.u - wall.u, far_height)
            correction = correction * (1.0 + validity * (tabled / own - 1.0))
        at = profile[at - 1].last_table
    return correction


@inner
def _wall_alone(near_u: float, near_z: float, top: float, far_u: float, far_z: float) -> Bands:
    """The factor that a wall brings to flat, hard ground in homogeneous conditions. Both u count away from the wall."""
    delta = path_difference(-near_u, near_z, 0.0, top, far_u, far_z, 0.0)
    loss = pure_diffraction(delta, 0.0)
    near_loss = pure_diffraction(path_difference(-near_u, -near_z, 0.0, top, far_u, far_z, 0.0), 0.0)
    diffracted = _ground_beside_edge(of(_HARD_GROUND), loss, near_loss)
    far_loss = pure_diffraction(path_difference(-near_u, near_z, 0.0, top, far_u, -far_z, 0.0), 0.0)
    diffracted = diffracted * _ground_beside_edge(of(_HARD_GROUND), loss, far_loss)
    diffracted = diffracted / (_HARD_GROUND * if_greater(loss, _GREATEST_DIFFRACTION, _GREATEST_DIFFRACTION, loss))
    if delta > 0:
        return diffracted
    return _by_rayleigh(delta, path_difference(-near_u, -near_z, 0.0, top, far_u, -far_z, 0.0), diffracted, of(1.0))
