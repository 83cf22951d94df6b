"""Sound of roads round the ends of a wall, against an integration of ASJ's formula for a finite barrier."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gismap
from tests.noise.helpers import LANE_POWER, knife
from tests.scenes import decibels, energy, lines, noise, roads

WALL_Y, TOP = 5.0, 4.0


def wall(*x, height=TOP):
    return lines(*([(a, WALL_Y), (b, WALL_Y)] for a, b in pairwise(x)), height=height)


def heard(walls, at, height=1.2, road=(-300, 300), **options):
    # The empty road keeps a very short one from being taken for degrees.
    both = roads([(road[0], 0), (road[1], 0)], [(0, 400), (400, 400)], light=[1000.0, 0.0], heavy=[200.0, 0.0])
    layers = {"roads": both, "walls": walls}
    return noise(layers, at, height, **{"wall_ends": True, "air_absorption": False, "reflections": 0, **options})


def integrated(x, y, z, ends, road=(-300, 300), top=TOP):
    """Vehicle by vehicle: top + (1 - top) (left + right), and round an end that is missed delta is negative."""
    step = (road[1] - road[0]) / 60_000
    s = road[0] + step * (np.arange(60_000) + 0.5)
    plan = np.hypot(s - x, y)
    chord = np.hypot(plan, z)
    to_wall = plan * WALL_Y / y
    over = np.hypot(to_wall, top) + np.hypot(plan - to_wall, z - top) - chord
    over = energy(knife(np.sign(top - z * WALL_Y / y) * over))
    crossing = s + (x - s) * WALL_Y / y
    sides = 0.0
    for end, inwards in zip(ends, (1, -1), strict=True):
        delta = np.hypot(np.hypot(s - end, WALL_Y) + np.hypot(x - end, y - WALL_Y), z) - chord
        sides += energy(knife(np.sign(inwards * (crossing - end)) * delta))
    return LANE_POWER - 8 + decibels(np.sum(step * (over + (1 - over) * np.minimum(sides, 1)) / chord**2))


@pytest.mark.parametrize(("quality", "bound"), [("fine", 0.1), ("standard", 0.3)])
@pytest.mark.parametrize("road", [(-300, 300), (-38, 38)])
@pytest.mark.parametrize("height", [1.2, 12.0])
def test_against_the_integral(quality, bound, road, height):
    at = [(x, y) for x in (0, 25, 38, 45, 70) for y in (8, 20, 60)]
    found = heard(wall(-40, 40), at, height, road, quality=quality)
    expected = [integrated(x, y, height, (-40, 40), road) for x, y in at]
    assert_allclose(found, expected, atol=bound)


def test_it_is_off_by_default_and_matters_where_the_wall_hides_the_whole_road():
    layers = {"roads": roads([(-38, 0), (38, 0)]), "walls": wall(-40, 40)}
    assert noise(layers, [(38, 20)], wall_ends=True) - noise(layers, [(38, 20)]) > 0.5


def test_no_step_at_the_border_of_the_shadow():
    """Of a road so short that it is almost a point. The knife edge's curve is steep there, but has no gap."""
    at = np.c_[np.arange(-1, 1, 0.01), np.full(200, 20)]
    sharp, smooth = (heard(wall(-100, 0), at, road=(-0.005, 0.005), wall_ends=on) for on in (False, True))
    assert np.abs(np.diff(sharp)).max() > 3
    assert np.abs(np.diff(smooth)).max() < 0.1


def test_no_step_where_the_top_sinks_below_the_line_of_sight():
    heights = np.arange(14, 24, 0.05)
    levels = heard(wall(-3, 3), [(0, 20)] * len(heights), heights, road=(-0.5, 0.5))
    expected = [integrated(0, 20, z, (-3, 3), (-0.5, 0.5)) for z in heights]
    assert_allclose(levels, expected, atol=0.05)


@pytest.mark.parametrize("height", [1.2, 12.0])
def test_a_very_long_wall_is_unchanged(height):
    """From either side, and however it is cut."""
    walls, at = wall(-2000, -100, 0, 30, 120, 2000), [(0, 8), (10, 30), (0, 150), (0, 4), (0, -10)]
    on, off = (heard(walls, at, height, (-2000, 2000), wall_ends=on) for on in (True, False))
    assert_allclose(on, off, atol=0.001)


def test_a_wall_in_pieces_is_one_wall():
    at = [(0, 20), (38, 10), (45, 20)]
    assert_allclose(heard(wall(-40, -5, 20, 40), at), heard(wall(-40, 40), at), atol=0.02)


def test_no_step_at_a_corner_where_the_wall_turns_away():
    bent = lines([(-100, WALL_Y), (0, WALL_Y), (-5, 12)], height=TOP)
    levels = heard(bent, np.c_[np.arange(-1, 1, 0.01), np.full(200, 20)], road=(-0.005, 0.005))
    assert np.abs(np.diff(levels)).max() < 0.1


def test_cnossos_refuses_it():
    with pytest.raises(gismap.InputError, match='needs method = "asj"'):
        heard(wall(-40, 40), [(0, 20)], method="cnossos")
