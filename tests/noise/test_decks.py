"""Decks, against direct integration of the section. The deck is 12 m wide, 7 m clear and 1 m deep."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gismap
from tests.noise.helpers import METHODS, added, air, detour, knife, lane, run
from tests.scenes import decibels, energy, lines, noise, points, roads

AXIS, CROSSING = [(-600, 0), (600, 0)], [(0, -600), (0, 600)]
CARS = {"heavy": 0.0}  # they leave the deck itself silent
CAR_POWER = 45.8 + decibels(1000 * 60**3 / 60_000)
AROUND = [(3, 0), (3, 4), (0.5, 5.5), (3, 8), (-1, -15), (3, 60)]
# dB. A screened level may have a numerical error of 0.1, so two that should be equal may differ by twice that.
SAME = 0.2


def missed(reason):
    return pytest.mark.xfail(strict=True, reason=reason)


def bridge(*axes, **fields):
    return lines(*axes or [AXIS], **{"type": "SP", "width": 12.0, "clearance": 7.0, "depth": 1.0, **fields})


def viaduct(traffic=CARS, **fields):
    return {"roads": roads(AXIS, **traffic), "bridges": bridge(**fields)}


def over(edge, receiver, curve):
    return lane((0, 8), receiver, lambda stretch: curve(detour((0, 8), edge, receiver, stretch)), CAR_POWER)


@pytest.mark.parametrize("receiver", [(8, 1.2), (30, 1.2), (100, 4), (20, 8.5), (20, 20)])
@pytest.mark.parametrize("parapet", [0.0, 1.5])
def test_traffic_on_top_is_heard_over_the_edge(receiver, parapet):
    found = noise(viaduct(parapet=parapet), [(0, receiver[0])], receiver[1], reflections=0)
    assert_allclose(found, over((6, 8 + parapet), receiver, knife), atol=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_on_and_above_a_deck_it_is_like_a_road_on_the_ground(method):
    for y, height in ((4, 1.2), (0, 6)):
        expected = noise({"roads": roads(AXIS, **CARS)}, [(0, y)], height, method=method)
        assert_allclose(noise(viaduct(), [(0, y)], 8 + height, method=method), expected, atol=0.1)


@pytest.mark.parametrize("offset", [6.0, pytest.param(4.0, marks=missed("0.22 dB at 14 m, and less farther off"))])
def test_under_cnossos_a_parapet_or_a_wall_has_the_deck_for_its_ground(offset):
    """The same section built of terrain needs no rule for decks."""
    far = [(-700, 700)] * 4
    steps = [[(x, y, z) for x in xs] for xs, (y, z) in zip(far, [(-9, 8), (6, 8), (6.02, 0), (200, 0)], strict=True)]
    walls, at = lines([(-600, offset - 0.01), (600, offset - 0.01)], height=3.0), [(0, y) for y in (14, 20, 40, 80)]
    solid = {"roads": roads(AXIS, **CARS), "terrain": lines(*steps), "walls": walls}
    decked = viaduct(parapet=3.0) if offset == 6 else {**viaduct(), "walls": walls}
    found, expected = (noise(layers, at, 4, method="cnossos", reflections=0) for layers in (decked, solid))
    assert_allclose(found, expected, atol=SAME)


@pytest.mark.parametrize("method", METHODS)
def test_the_shadow_beside_a_deck_has_no_stripes(method):
    """Away from the deck, the detour over its parapet only shrinks: the shadow may only grow lighter, and smoothly."""
    levels = noise(
        viaduct({"lanes": 2, **CARS}, parapet=1.0), [(0, y) for y in np.arange(6.02, 14, 0.02)], method=method
    )
    assert (np.maximum.accumulate(levels) - levels).max() < SAME
    assert np.abs(np.diff(levels)).max() < SAME


def stacked(lower_width=12.0, lower_axis=AXIS, traffic=(1000.0, 1e-9)):
    """Two viaducts, 16 and 8 m high. The upper one is 12 m wide."""
    axes = [[(x, y, z) for x, y in axis] for axis, z in ((AXIS, 16), (lower_axis, 8))]
    fields = {"structure": "viaduct", "lanes": 2, "median": [4.0, lower_width - 8], "light": list(traffic), **CARS}
    return {"roads": {"data": roads(*axes, **fields), "z": "height"}}


def step_at(layers, y, height=1.2, **options):
    """Between two points 2 mm apart, which tells a step from the steep flank of a shadow."""
    return abs(np.diff(noise(layers, [(0, y - 0.001), (0, y + 0.001)], height, **options)).item())


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("parapet", [0.0, 1.0, 3.0])
@pytest.mark.parametrize("traffic", [{}, CARS], ids=["mixed", "cars"])
@pytest.mark.parametrize("ground", ["paved", "grass"])
def test_there_is_no_step_at_the_outline(method, parapet, traffic, ground):
    """Nothing stands between two points 2 cm apart, 6 m below the deck."""
    layers = viaduct({"lanes": 2, **traffic}, parapet=parapet)
    under, beside = noise(layers, [(0, 5.99), (0, 6.01)], method=method, settings={"site": {"ground": ground}})
    assert abs(under - beside) < SAME


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("y", [-206, -194])
def test_nor_at_the_outline_of_a_curve(method, y):
    turn = np.radians(np.arange(-81, 82, 2))
    axis = 200 / np.cos(np.radians(1)) * np.c_[np.sin(turn), -np.cos(turn)]
    layers = {"roads": roads(axis, lanes=2, **CARS), "bridges": bridge(axis, parapet=1.0)}
    assert step_at(layers, y, method=method) < SAME


@pytest.mark.parametrize(
    ("method", "y"),
    [
        *itertools.product(METHODS, [-6, 0, 6]),
        ("cnossos", 4),
        pytest.param("asj", 4, marks=missed("0.43 dB: the wall sets in as a second edge, whose curve starts upright")),
    ],
)
def test_nor_beneath_a_wall_on_one_side(method, y):
    layers = {**viaduct({"lanes": 2, **CARS}), "walls": lines([(-600, 4), (600, 4)], height=3.0)}
    assert step_at(layers, y, method=method) < SAME


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "y", [-6, pytest.param(6, marks=missed("0.3 dB: from outside, a steep ray grazes the deck but never crosses it"))]
)
def test_nor_above_a_deck_for_the_roads_below(method, y):
    layers = {"roads": roads(CROSSING, [(-600, -20), (600, -20)], **CARS), "bridges": bridge(parapet=1.0)}
    assert step_at(layers, y, 10, method=method) < SAME


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("lower_width", [8.0, 12.0, 20.0])
@pytest.mark.parametrize("traffic", [(1000.0, 1e-9), (1e-9, 1000.0)], ids=["upper", "lower"])
def test_nor_at_stacked_decks(method, lower_width, traffic):
    layers = stacked(lower_width, traffic=traffic)
    for y in {6, lower_width / 2}:
        assert max(step_at(layers, y, height, method=method) for height in (1.2, 11, 19)) < SAME


@pytest.mark.parametrize("y", [0, 2, 5])
@pytest.mark.parametrize("parapet", [0.0, 1.5])
def test_beneath_a_deck_its_traffic_is_heard_round_both_sides(y, parapet):
    """The string runs from a short road over the crest, down the side, and in to the receiver.

    On the axis there are two equal strings. The farther one fades out towards the outline.
    """
    short = {
        "roads": roads([(-0.25, 0), (0.25, 0)], structure="viaduct", height=8.0, **CARS),
        "bridges": bridge(parapet=parapet),
    }
    chord = np.hypot(y, 6.8)
    string = np.hypot(6, parapet) + parapet + 1 + np.hypot(6 - y, 5.8)
    expected = CAR_POWER - 8 + decibels(0.5 / chord**2) + air(chord) + knife(string - chord) + decibels(2 - y / 6)
    assert_allclose(noise(short, [(0, y)], reflections=0), expected, atol=0.1)


def test_a_wider_deck_below_lengthens_the_string():
    """From the upper axis over its edge at (6, 16), round the lower side from (10, 8) to (10, 6.5), to the axis."""
    layers = {
        "roads": {"data": roads([(-0.25, 0, 16), (0.25, 0, 16)], structure="viaduct", **CARS), "z": "height"},
        "bridges": bridge(AXIS, AXIS, width=[12.0, 20.0], clearance=[15.0, 6.5], depth=[1.0, 1.5]),
    }
    string = 6 + np.hypot(4, 8) + 1.5 + np.hypot(10, 5.3)
    expected = (
        CAR_POWER - 8 + decibels(0.5 / 14.8**2) + air(14.8) + knife(string - 14.8) + decibels(2)
    )  # one on each side
    assert_allclose(noise(layers, [(0, 0)], reflections=0), expected, atol=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_a_deck_that_crosses_below_makes_no_hole(method):
    """It hides 12 m of the upper deck's side from a point 15 m below that: well under half of the sound."""
    beneath, clear = noise(stacked(lower_axis=CROSSING), [(0, 5), (100, 5)], method=method)
    assert -SAME < clear - beneath < 3


def test_a_wall_along_a_deck_stands_on_it():
    layers = {**viaduct(), "walls": lines([(-600, 5.9), (600, 5.9)], height=3.0)}
    assert_allclose(noise(layers, [(0, 40)], 6, reflections=0), over((5.9, 11), (40, 6), knife), atol=0.1)
    assert any("stands on it" in warning for warning in run(layers, [(0, 40)]).warnings)


def test_the_far_parapet_reflects():
    found = noise(viaduct(parapet=12.0), [(0, 3)], 9.2, reflections=1)
    images = [lane((y, 8), (3, 9.2), power=CAR_POWER) for y in (0, -12, 12)]
    assert_allclose(found, added(*images), atol=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_a_deck_is_open_underneath(method):
    """For a road that crosses it, one that runs beside it, and a point source."""
    sources = {
        "roads": roads(CROSSING, [(-600, -15), (600, -15)]),
        "noise_sources": points((30, -9), lwa=100.0, height=1),
    }
    walled = {"bridges": bridge(parapet=2.0), "walls": lines([(-600, 5), (600, 5)], height=4.0)}
    at = [(10, 0), (10, 5.9), (10, 6.1), (30, 20)]
    found, expected = (noise(layers, at, method=method, reflections=0) for layers in (sources | walled, sources))
    assert_allclose(found, expected, atol=0.1)


def test_a_deck_in_the_line_of_sight_is_passed_above_and_below():
    source, receiver = (-30, 0), (30, 15)

    def both_ways(stretch):
        above, below = detour(source, (-6, 10), receiver, stretch), -detour(source, (6, 7), receiver, stretch)
        return np.minimum(added(knife(above), knife(below)), 0)

    layers = {"roads": roads([(-600, -30), (600, -30)]), "bridges": bridge(parapet=2.0)}
    assert_allclose(noise(layers, [(0, 30)], 15, reflections=0), lane(source, receiver, both_ways), atol=0.1)


@pytest.mark.parametrize(("kind", "constant"), [("SP", 38.9), ("PC", 30.9), ("steel_box", 40.5)])
@pytest.mark.parametrize("y", [0, 20])
def test_the_underside_radiates_as_lorries_pass(kind, constant, y):
    silent = {"coefficients": {"asj": {"structure_2018": dict.fromkeys(CLASSES, -100.0)}}}
    layers = viaduct({}, type=kind, parapet=3.0)
    whole, running = (noise(layers, [(0, y)], settings=settings, reflections=0) for settings in (None, silent))
    power = constant + decibels(200 * 60**3 / 60_000)

    def past_edge(stretch):
        return knife(-0.6 * detour((0, 7), (6, 7), (y, 1.2), stretch)) if y else 0.0

    assert_allclose(decibels(energy(whole) - energy(running)), lane((0, 7), (y, 1.2), past_edge, power), atol=0.1)


CLASSES = ("concrete_deck_plate", "concrete_i", "steel_deck_box")


@pytest.mark.parametrize("absorption", [0.0, 0.6, 1.0])
def test_the_underside_mirrors_a_road_beneath(absorption):
    layers = {
        "roads": roads(AXIS, AXIS[::-1], structure=["ground", "viaduct"], light=[1000.0, 1e-9], heavy=[200.0, 0.0]),
        "bridges": bridge(width=60.0, absorption=absorption),
    }
    expected = decibels(energy(lane((0, 0), (10, 1.2))) + (1 - absorption) * energy(lane((0, 14), (10, 1.2))))
    assert_allclose(noise(layers, [(0, 10)]), expected, atol=0.1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bend", [0, 150])
def test_decks_end_to_end_are_one(method, bend):
    axis = [(-600, 0), (-40, 0), (0, 0), (600, bend)]
    traffic = {
        "roads": roads(axis, [(20, -600), (20, 600)], lanes=2),
        "walls": lines([(-90, -5), (-9, -5)], height=3.0),
    }
    pieces = bridge(axis[2:], axis[1::-1], axis[1:3], parapet=1.0)
    for height in (1.2, 9.5):
        found, expected = (
            noise({**traffic, "bridges": decks}, AROUND, height, method=method)
            for decks in (pieces, bridge(axis, parapet=1.0))
        )
        assert_allclose(found, expected, atol=0.1)


def test_each_of_two_joined_decks_keeps_its_own_width_and_parapet():
    halves = bridge([(-1200, 0), (0, 0)], [(1200, 0), (0, 0)], width=[12.0, 16.0], parapet=[0.0, 2.0])
    found = noise({"roads": roads(**CARS), "bridges": halves}, [(-600, 30), (600, 30)], reflections=0)
    assert_allclose(found, [over((6, 8), (30, 1.2), knife), over((8, 10), (30, 1.2), knife)], atol=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_a_viaduct_without_a_bridge_gets_the_deck_that_the_run_reports(method):
    implied = run({"roads": roads(AXIS, structure="viaduct", height=8.0, lanes=2)}, AROUND, method=method)
    drawn = viaduct({"lanes": 2}, width=8.0, clearance=6.5, depth=1.5)
    assert_allclose(implied.receivers["noise_laeq_day"], noise(drawn, AROUND, method=method), atol=0.05)
    assert any("a viaduct with no bridge" in warning for warning in implied.warnings)


def test_z_places_a_deck():
    given = {"data": lines([(-600, 0, 8), (600, 0, 8)], type="SP", width=12.0, clearance=3.0, depth=1.0), "z": "height"}
    assert_allclose(noise({**viaduct(), "bridges": given}, AROUND), noise(viaduct(), AROUND), atol=0.01)


@pytest.mark.parametrize("field", [{"width": 20.0}, {"clearance": 12.0}, {"depth": 3.0}, {"parapet": 2.0}], ids=str)
@pytest.mark.parametrize("method", METHODS)
def test_each_dimension_counts(method, field):
    before, after = (noise(viaduct(**fields), [(0, 30)], 4, method=method) for fields in ({}, field))
    assert abs(after - before) > 0.5


def test_doubtful_decks_are_reported():
    assert any("beyond the deck's edge" in warning for warning in run(viaduct({"lanes": 6}), AROUND).warnings)
    assert not any("beyond the deck's edge" in warning for warning in run(viaduct({"lanes": 4}), AROUND).warnings)
    empty = run({"roads": roads(CROSSING), "bridges": bridge()}, AROUND)
    assert any("carries no traffic" in warning for warning in empty.warnings)
    with pytest.raises(gismap.InputError, match="no height and no bridge"):
        run({"roads": roads(structure="viaduct")}, AROUND)


def test_a_deck_screens_the_road_beneath_it_from_a_point_above():
    """Round the side of the section, by its corners at (6, 7) and (6, 8): some 29 dB."""
    under = {"roads": roads([(0, -2), (0, 2)], **CARS)}
    free, screened = (noise(layers, [(0, 0)], 9.2, reflections=0) for layers in (under, {**under, "bridges": bridge()}))
    assert_allclose(screened - free, knife(np.hypot(6, 7) + 1 + np.hypot(6, 1.2) - 9.2), atol=0.1)
