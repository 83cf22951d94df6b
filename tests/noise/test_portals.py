"""Tunnel portals, against the method's check value and against image sources in a tube.

The portal is at the origin, and the tunnel runs along the positive x axis.
"""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gismap.models import asj
from tests.noise.helpers import LANE_POWER, METHODS, added, explain, noise_study, run
from tests.scenes import decibels, energy, lines, noise, roads

WIDTH, HEIGHT = 10.0, 4.7  # two lanes of 4 m and their shoulders; gismap's headroom
AT = [(-14, 14), (-40, 10), (-100, 100)]


def tunnel(*ends, y=0.0, **fields):
    """Tunnel pieces that end at these depths, after an open road without traffic."""
    x = [-500, 0, *ends]
    busy = np.arange(len(x) - 1) > 0
    fields = {"light": 1000.0 * busy, "heavy": 200.0 * busy, "lanes": 2, "lane_width": 4.0, **fields}
    parts = [[(start, y), (end, y)] for start, end in pairwise(x)]
    return roads(*parts, structure=np.where(busy, "tunnel", "ground"), **fields)


def heard(layer, at=AT, height=1.2, others=None, **options):
    return noise({"roads": layer, **(others or {})}, at, height, air_absorption=False, **options)


def warnings(layer, **options):
    return "\n".join(run({"roads": layer}, AT, **options).warnings)


def by_images(x, y, z, length, absorption):
    """LAeq from both lanes' images in the walls and the ceiling, as far as they are seen through the opening."""
    depth = np.arange(0.125, length, 0.25)[:, None]
    number = np.arange(-400, 401)
    to_opening = -x / (depth - x)  # the share of the way to an image at which the portal's plane is crossed
    image_z = 2 * HEIGHT * number  # the hard floor is the method's half space
    seen_z = np.abs(z + to_opening * (image_z - z)) < HEIGHT
    kept = (1 - absorption) ** np.abs(number)
    total = 0.0
    for lane in (-2.0, 2.0):
        image_y = WIDTH * number + lane * (-1.0) ** number
        seen_y = np.abs(y + to_opening * (image_y - y)) < WIDTH / 2
        for d, across, up in zip(depth[:, 0], seen_y, seen_z, strict=True):
            squares = (d - x) ** 2 + (image_y[across, None] - y) ** 2 + (image_z[up] - z) ** 2
            total += 0.25 / 2 * np.sum(kept[across, None] * kept[up] / squares)
    return LANE_POWER - 8 + decibels(total)


def test_the_check_value():
    assert_allclose(2 * 500 * asj.portal_share(6, 0, 0.04 * 500), 128.0, atol=0.05)
    assert_allclose(2e7 * asj.portal_share(6, 0, 0.04e7), 150.0, atol=0.05)


@pytest.mark.parametrize("absorption", [0.04, 0.5])
def test_the_power_through_a_far_half_sphere(absorption):
    """It is what the road sends through the opening's solid angle from its virtual depths."""
    d = absorption * np.arange(0.05, 500, 0.1)
    solid_angle = 4 * np.arctan(WIDTH / 2 * HEIGHT / (d * np.sqrt(d**2 + (WIDTH / 2) ** 2 + HEIGHT**2)))
    expected = LANE_POWER + decibels(np.sum(0.1 * solid_angle / (4 * np.pi)))
    off_axis, round_axis = np.meshgrid(*((np.arange(n) + 0.5) / n * np.pi / 2 for n in (60, 8)))
    off_axis, round_axis = off_axis.ravel(), round_axis.ravel()
    y, z = 400 * np.sin(off_axis) * [np.cos(round_axis), np.sin(round_axis)]
    levels = heard(tunnel(500, tunnel_absorption=absorption), np.c_[-400 * np.cos(off_axis), y], z + HEIGHT / 2)
    through = decibels(np.average(energy(levels), weights=np.sin(off_axis)) * np.pi * 400**2)
    assert_allclose(through, expected, atol=0.1)


def too_loud(by):
    return pytest.mark.xfail(strict=True, reason=f"up to {by} dB too loud")


@pytest.mark.parametrize(
    ("length", "walls", "parameter", "angles"),
    [
        (500, 0.05, 0.04, [0, 20, 45, 70]),
        (500, 0.5, 0.5, [20, 45, 70]),
        # On the axis the vehicles are heard from the opening, and not from their true depth.
        pytest.param(500, 0.5, 0.5, [0], marks=too_loud(1.7)),
        # The method's formula also lets about 1 dB more out of a short tunnel than its images do.
        pytest.param(60, 0.05, 0.04, [0, 20, 45, 70], marks=too_loud(2.5)),
    ],
    ids=str,
)
def test_against_image_sources(length, walls, parameter, angles):
    """To 1.5 dB, as for other sums of images. The method's parameter is 0.04 for bare walls, and 0.5 for lined ones."""
    angle, distance, height = (part.ravel() for part in np.meshgrid(np.radians(angles), [20, 50, 150], [1.2, 10.0]))
    x, y = -distance * np.cos(angle), distance * np.sin(angle)
    found = heard(tunnel(length, tunnel_absorption=parameter), np.c_[x, y], height)
    expected = [by_images(*place, length, walls) for place in zip(x, y, height, strict=True)]
    assert_allclose(found, expected, atol=1.5)


def test_a_hard_tunnel_adds_over_5_db_at_45_degrees():
    """By image sources it sends the sound of 180 m of road that way. The open road alone gives 68.7 dB."""
    parts = [(-500, 0), (0, 0)], [(0, 0), (500, 0)]
    both = roads(*parts, structure=["ground", "tunnel"], lanes=2)
    assert_allclose(noise({"roads": both[:1]}, [(-14, 14)]), 68.7, atol=0.05)
    expected = decibels(energy(68.7) + energy(LANE_POWER - 8) * 180 / (2 * 14**2))
    assert_allclose(noise({"roads": both}, [(-14, 14)]), expected, atol=1.0)


def test_both_methods_raise_a_road_alike():
    """Over hard ground in calm air they differ only in the vehicles' power."""
    options = {"asj": {}, "cnossos": {"favourable": 0.0}}
    gains = [heard(tunnel(500), method=m, **options[m]) - heard(roads(), method=m, **options[m]) for m in METHODS]
    assert_allclose(*gains, atol=0.05)


@pytest.mark.parametrize("method", METHODS)
def test_nothing_goes_backwards_on_flat_ground(method):
    both = roads([(-500, 0), (0, 0)], [(0, 0), (500, 0)], structure=["ground", "tunnel"])
    at = [(50, 20), (5, 0), (0.5, 30)]
    assert_allclose(heard(both, at, method=method), heard(both[:1], at, method=method), atol=0.001)


def test_a_wall_reflects_the_portal_behind_it_as_its_image_would():
    """The receiver hears none of it directly, so all comes in the direction of the wall."""
    wall = {"walls": lines([(-30, 10), (-30, 300)], height=60.0, absorption=0.0)}
    found = heard(tunnel(500), [(10, 70)], others=wall, max_reflection_distance=200)
    assert_allclose(found, heard(tunnel(500), [(-70, 70)]), atol=0.1)


def test_further_reflections_keep_the_directivity():
    """Between two hard walls that are square to the axis, only the images whose rays leave forward are heard."""
    walls = {"walls": lines([(-30, 10), (-30, 300)], [(10, 10), (10, 300)], height=200.0, absorption=0.0)}
    found = heard(tunnel(500), [(-10, 70)], others=walls, reflections=2, max_reflection_distance=200, quality="fine")
    assert_allclose(found, added(*heard(tunnel(500), [(-10, 70), (-50, 70), (-90, 70)])), atol=0.1)


def test_the_path_round_a_wall_leaves_in_its_own_direction():
    """Both ends of this wall lie behind the portal, so no sound goes round them."""
    wall = {"walls": lines([(5, -20), (-20, -20), (-20, 20), (5, 20)], height=8.0)}
    round_sides, over_top = (
        heard(tunnel(500), [(-60, 0)], others=wall, lateral_diffraction=on) for on in (True, False)
    )
    assert_allclose(round_sides, over_top, atol=0.001)


def test_each_end_has_a_portal():
    x = [-500, 0, 300, 800]
    through = roads(*([(a, 0), (b, 0)] for a, b in pairwise(x)), structure=["ground", "tunnel", "ground"])
    west, east = heard(through, [(-14, 14), (314, 14)])
    assert_allclose(west, east, atol=0.02)
    assert "tunnel's line ends" not in warnings(through)


def test_how_a_tunnel_is_cut_or_drawn_does_not_matter():
    whole = heard(tunnel(500))
    assert_allclose(heard(tunnel(3, 40, 500).iloc[::-1]), whole, atol=0.001)
    assert_allclose(heard(tunnel(40, 500).set_geometry(tunnel(40, 500).reverse())), whole, atol=0.001)
    assert_allclose(heard(tunnel(40, 500, trunk=[False, False, True])), whole, atol=0.3)


def test_a_lining_at_the_portal_quietens_what_lies_behind_it():
    bare, at_the_mouth, deep_inside = (
        heard(tunnel(100, 400, 500, tunnel_absorption=[np.nan, first, 0.04, last]))
        for first, last in ((0.04, 0.04), (0.5, 0.04), (0.04, 0.5))
    )
    assert (bare - at_the_mouth > 6).all() and (np.abs(bare - deep_inside) < 1).all()


def test_the_default_absorption_is_reported():
    assert "taken as bare: 0.04" in warnings(tunnel(500))
    assert "taken as bare: 0.1" in warnings(tunnel(500, surface="porous"), method="cnossos")
    given = warnings(tunnel(500, tunnel_absorption=0.3))
    assert "taken as bare" not in given and "tunnel_absorption is not used" in given
    assert_allclose(heard(tunnel(500)), heard(tunnel(500, tunnel_absorption=0.04)))


def test_a_tunnel_that_is_drawn_in_part_or_has_no_portal_is_reported():
    assert "line ends 50 m from its portal" in warnings(tunnel(50))
    assert "line ends" not in warnings(tunnel(3000))
    assert "a tunnel is silent" in warnings(tunnel(500)[1:]) and "is silent" not in warnings(tunnel(500))
    assert "counts as steady" in warnings(tunnel(500), percentiles=[50])


def test_a_divided_road_is_the_same_as_one_line_or_two():
    one = tunnel(500, lanes=4, median=4.0)
    x = [(-500, 0), (0, 500)]
    parts = [[(a, 6), (b, 6)] for a, b in x] + [[(b, -6), (a, -6)] for a, b in x]
    busy = np.array([0, 1, 0, 1])
    fields = {"light": 500.0 * busy, "heavy": 100.0 * busy, "lanes": 2, "lane_width": 4.0, "oneway": True}
    two = roads(*parts, structure=["ground", "tunnel"] * 2, **fields)
    assert_allclose(heard(two), heard(one), atol=0.1)


def test_two_tubes_that_open_on_one_road_both_sound():
    parts = [(-500, 0), (0, 0)], [(0, 0), (50, 0), (500, 30)], [(500, -30), (50, -0.2), (0, 0)]
    fields = {"structure": ["ground", "tunnel", "tunnel"], "oneway": [False, True, True], "heavy": 0.0}
    both, first, second = (heard(roads(*parts, light=[0, *flows], **fields)) for flows in ((1, 1), (1, 0), (0, 1)))
    assert_allclose(first, second, atol=0.5)
    assert_allclose(both, decibels(energy(first) + energy(second)), atol=0.5)


def test_heavy_vehicles_climb_as_the_tunnel_does():
    def level(rise, **fields):
        parts = [(-500, 0, 0), (0, 0, 0)], [(0, 0, 0), (500, 0, rise)]
        layer = roads(*parts, structure=["ground", "tunnel"], light=0.0, heavy=[0.0, 200.0], oneway=True, **fields)
        return heard({"data": layer, "z": "elevation"})

    assert_allclose(level(20) - level(0), 0.14 * 4 + 0.05 * 16, atol=0.02)
    assert_allclose(level(-20), level(0), atol=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_explain_gives_a_portal_to_its_tunnel(method):
    study = noise_study({"roads": tunnel(500, id=["open", "tube"])}, method=method)
    account = explain(study, -14, 14, 1.2)
    (share,), (path,) = account.shares, account.paths
    assert share.feature == "tube"
    assert_allclose(
        share.levels["noise_laeq_day"], noise({"roads": tunnel(500)}, [(-14, 14)], method=method), atol=0.01
    )
    terms = {term.code.removeprefix("noise_terms."): value for term, value in path.terms.items()}
    assert "directivity" in terms
    if method == "asj":
        assert_allclose(sum(terms.values()) - terms["distance"], path.level, atol=0.01)


def test_a_distant_portal_is_heard_as_within_a_given_reach():
    at = [(-700, 0), (-900, 300)]
    assert_allclose(heard(tunnel(500), at, max_distance=None), heard(tunnel(500), at, max_distance=2000), atol=0.3)


def test_a_portal_beside_a_louder_road_keeps_its_reflection_while_that_matters():
    wall = {"walls": lines([(-200, 30), (0, 30)], height=15)}
    street = roads([(-300, -150), (300, -150)], light=1000, heavy=200)
    both = pd.concat([tunnel(500), street], ignore_index=True).fillna({"lanes": 2, "lane_width": 3.25})
    apart = [heard(layer, [(-60, 10)], others=wall) for layer in (tunnel(500), street)]
    assert_allclose(heard(both, [(-60, 10)], others=wall), decibels(sum(map(energy, apart))), atol=0.1)


def test_many_tunnels_that_end_blind_get_one_warning():
    garages = pd.concat([tunnel(length, y=100.0 * length) for length in (5, 3, 8)], ignore_index=True)
    [said] = [line for line in warnings(garages).splitlines() if "If it goes on" in line]
    assert "3 features" in said
    assert "3 m from its portal" in said
