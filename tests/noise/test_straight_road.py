"""A straight road under ASJ, against the method's check values and direct integration of its formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.noise.helpers import LANE_POWER, added, detour, knife, lane, wedge
from tests.scenes import boxes, decibels, energy, lines, noise, points, roads

ROAD, SOURCE = {"roads": roads()}, (0, 0)


def wall(y, height, **fields):
    return lines([(-2000, y), (2000, y)], height=height, **fields)


def past(curve, *corners):
    return lambda stretch: curve(detour(*corners, stretch))


def past_two(curve, first, second, receiver):
    def correction(stretch):
        a, b = detour(SOURCE, first, receiver, stretch), detour(SOURCE, second, receiver, stretch)
        after, before = detour(first, second, receiver, stretch), detour(SOURCE, first, second, stretch)
        return np.where(a >= b, curve(a) + curve(after), curve(b) + curve(before))

    return correction


@pytest.mark.parametrize(
    ("flow", "speed", "edition", "expected"),
    [("steady", 60, 2018, 71.52), ("nonsteady", 40, 2018, 72.01), ("nonsteady", 40, 2023, 71.56)],
)
def test_check_values(flow, speed, edition, expected):
    layers = {"roads": roads([(-6000, 0), (6000, 0)], flow=flow, speed=speed)}
    found = noise(layers, [(0, 10)], edition=edition, air_absorption=False, max_distance=5000)
    assert_allclose(found, expected, atol=0.015)


@pytest.mark.parametrize("height", [1.2, 12, 60])
def test_a_free_lane_with_air(height):
    distances = [0, 0.5, 3, 10, 50, 200, 450]
    found = noise(ROAD, [(7, y) for y in distances], height)
    assert_allclose(found, [lane(SOURCE, (y, height)) for y in distances], atol=0.05)


def test_a_lane_that_points_at_the_receiver():
    found = noise({"roads": roads([(10, 0), (400, 0)])}, [(0, 0)], air_absorption=False)
    assert_allclose(found, LANE_POWER - 8 + decibels((np.arctan(400 / 1.2) - np.arctan(10 / 1.2)) / 1.2), atol=0.02)


@pytest.mark.parametrize("receiver", [(6, 1.2), (20, 1.2), (100, 4), (20, 11), (20, 13), (20, 30)])
def test_behind_a_wall(receiver):
    found = noise({**ROAD, "walls": wall(5, 3.0)}, [(0, receiver[0])], receiver[1])
    assert_allclose(found, lane(SOURCE, receiver, past(knife, SOURCE, (5, 3), receiver)), atol=0.1)


def test_behind_a_short_wall():
    receiver, behind = (20, 1.2), past(knife, SOURCE, (5, 3), (20, 1.2))
    expected = lane(SOURCE, receiver, lambda stretch: np.where(stretch < np.hypot(1, 30 / 15), behind(stretch), 0))
    assert_allclose(noise({**ROAD, "walls": lines([(-30, 5), (30, 5)], height=3.0)}, [(0, 20)]), expected, atol=0.1)


@pytest.mark.parametrize(("surface", "c_spec"), [("porous", 0.75), ("type2", 0.96)])
def test_the_surface_scales_the_path_difference(surface, c_spec):
    road = {"roads": roads(surface=surface, surface_age=0.0, expressway=True, lane_width=1.0)}  # porous is ground too
    loss = noise({**road, "walls": wall(5, 3.0)}, [(0, 20)]) - noise(road, [(0, 20)])
    behind = lane(SOURCE, (20, 1.2), past(lambda delta: knife(c_spec * delta), SOURCE, (5, 3), (20, 1.2)))
    assert_allclose(loss, behind - lane(SOURCE, (20, 1.2)), atol=0.1)


def test_an_absorptive_barrier():
    correction = past(lambda delta: knife(delta) - 0.5 * np.log10(1 + 20 * delta), SOURCE, (5, 4), (20, 1.2))
    found = noise({**ROAD, "walls": wall(5, 4.0, absorption=0.8)}, [(0, 20)])
    assert_allclose(found, lane(SOURCE, (20, 1.2), correction), atol=0.05)


@pytest.mark.parametrize("height", [0.05, 0.8])
def test_a_low_barrier_is_an_insertion_loss(height):
    top, foot = (past(knife, SOURCE, (3, z), (15, 1.2)) for z in (height, 0))
    found = noise({**ROAD, "walls": wall(3, height)}, [(0, 15)])
    assert_allclose(found, lane(SOURCE, (15, 1.2), lambda stretch: top(stretch) - foot(stretch)), atol=0.1)


@pytest.mark.parametrize("heights", [(3.0, 4.0), (2.0, 6.0)])
def test_two_walls(heights):
    walls = lines([(-2000, 5), (2000, 5)], [(-2000, 20), (2000, 20)], height=heights)
    expected = lane(SOURCE, (30, 1.2), past_two(knife, (5, heights[0]), (20, heights[1]), (30, 1.2)))
    assert_allclose(noise({**ROAD, "walls": walls}, [(0, 30)], reflections=0), expected, atol=0.1)


@pytest.mark.parametrize("fields", [{"height": 6.0}, {"storeys": 2}], ids=str)
def test_a_thick_obstacle(fields):
    found = noise({**ROAD, "buildings": boxes((-2000, 10, 2000, 22), **fields)}, [(0, 40)])
    assert_allclose(found, lane(SOURCE, (40, 1.2), past_two(wedge, (10, 6), (22, 6), (40, 1.2))), atol=0.1)


def test_an_embankments_shoulder():
    source, shoulder, receiver = (0, 5), (2.625, 5), (30, 1.2)
    found = noise({"roads": roads(structure="embankment", height=5.0)}, [(0, 30)])
    expected = lane(source, receiver, past(wedge, source, shoulder, receiver))
    assert_allclose(found, expected, atol=0.1)


@pytest.mark.parametrize(("structure", "edge"), [("cutting", 2.625 + 6), ("trench", 2.625 + 0.1)])
def test_the_top_of_a_cutting(structure, edge):
    source, receiver = (0, -5), (30, 1.2)
    found = noise({"roads": roads(structure=structure, height=5.0)}, [(0, 30)], reflections=0)
    assert_allclose(found, lane(source, receiver, past(wedge, source, (edge, 0), receiver)), atol=0.1)


@pytest.mark.parametrize(
    ("cover", "near", "far"),
    [("soft", -19.26, -3.74), ("grass", -10.95, -4.99), ("hard", -4.2, -5.09), ("paved", 0, 0)],
)
def test_the_ground_effects_check_values(cover, near, far):
    for height, length, expected in ((0.0, 50, near), (3.0, 200, far)):
        source, at = points((0, 0), lwa=100.0, height=height), [(np.sqrt(length**2 - (height - 1.2) ** 2), 0)]
        by_site = noise({"noise_sources": source}, at, settings={"site": {"ground": cover}}, air_absorption=False)
        by_layer = noise(
            {"noise_sources": source, "ground": boxes((-9, -9, 300, 9), cover=cover)}, at, air_absorption=False
        )
        assert_allclose([by_site, by_layer], 92 - 20 * np.log10(length) + expected, atol=0.05)


@pytest.mark.parametrize(
    ("fields", "offsets"),
    [
        ({"lanes": 2}, [-1.625, 1.625]),
        ({"lanes": 3, "lane_width": 4.0}, [-4, 0, 4]),
        ({"lanes": 4, "median": 6.0}, [-7.875, -4.625, 4.625, 7.875]),
    ],
)
def test_each_lane_is_a_source_line(fields, offsets):
    expected = added(*(lane((y, 0), (10, 1.2)) for y in offsets)) - decibels(len(offsets))
    assert_allclose(noise({"roads": roads(**fields)}, [(0, 10)]), expected, atol=0.03)


@pytest.mark.parametrize(
    ("oneway", "way", "uphill"), [(True, 1, 1.0), (True, -1, 0.0), (False, 1, 0.5), (False, -1, 0.5)]
)
@pytest.mark.parametrize("given_by", ["field", "terrain", "z"])
def test_lorries_are_louder_uphill(oneway, way, uphill, given_by):
    ends, fields = [(-600, 0, 6), (600, 0, 54)][::way], {"light": 0.0, "oneway": oneway}
    layers, height = {"roads": roads(ends, gradient=4.0 * way, **fields)}, 1.2
    if given_by == "terrain":
        layers = {"roads": roads(ends, **fields), "terrain": lines(*([(-750, y, 0), (750, y, 60)] for y in (-50, 50)))}
    elif given_by == "z":
        layers, height = {"roads": {"data": roads(ends, **fields), "z": "elevation"}}, 31.2
    level = lane(SOURCE, (10, 1.2), power=53.2 + decibels(200 * 60**3 / 60_000))
    expected = level + decibels(uphill * energy(0.14 * 4 + 0.05 * 16) + 1 - uphill)
    assert_allclose(noise(layers, [(0, 10)], height), expected, atol=0.03)
