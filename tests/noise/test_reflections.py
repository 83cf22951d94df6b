"""Reflections, point sources with their lateral paths, and `explain`."""

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

import gismap
from tests.noise.helpers import METHODS, added, air, explain, knife, lane, noise_study, run
from tests.noise.towns import town
from tests.scenes import boxes, decibels, energy, layer, lines, noise, points, roads

SOURCES = {"road": {"roads": roads()}, "point": {"noise_sources": points((7, 0), lwa=100.0, height=1.0)}}
AT = [(0, 5), (33, -4), (-20, -30)]


@pytest.mark.parametrize("absorption", [0.0, 0.3])
@pytest.mark.parametrize("sides", ["buildings", "walls"])
@pytest.mark.parametrize("method", METHODS)
def test_a_street_canyon_gains_its_image_sources(method, sides, absorption):
    fields = {"height": 60.0, "absorption": absorption}
    canyon = {
        "buildings": boxes((-900, 10, 900, 20), (-900, -18, 900, -8), **fields),
        "walls": lines([(-900, 10), (900, 10)], [(-900, -8), (900, -8)], **fields),
    }
    found = noise({"roads": roads(), sides: canyon[sides]}, [(0, 6)], 4, method=method, reflections=1)
    free = noise({"roads": roads()}, [(0, 6), (0, 14), (0, 22)], 4, method=method)
    if method == "asj":
        free = [lane((y, 0), (6, 4)) for y in (0, 20, -16)]
    assert_allclose(found, decibels(energy(free) @ [1, 1 - absorption, 1 - absorption]), atol=0.1)


def test_both_legs_of_a_reflection_are_screened():
    source, mirror = points((0, 0), lwa=100.0, height=1.0), [(-50, 20), (90, 20)]
    for x in (10, 30):
        walls = lines(mirror, [(x - 2, 10), (x + 2, 10)], height=[40.0, 4.0], absorption=[0.0, 0.0])
        layers = {"noise_sources": source, "walls": walls}
        echo = np.diff([energy(noise(layers, [(40, 0)], 1, reflections=order)[0]) for order in (0, 1)])
        length = np.hypot(40, 40)
        delta = np.hypot(length / 4, 3) + np.hypot(3 * length / 4, 3) - length
        assert_allclose(decibels(echo), 92 - 2 * decibels(length) + air(length) + knife(delta), atol=0.1)


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("method", METHODS)
def test_a_facade_in_pieces_reflects_as_the_whole(method, source):
    whole = shapely.box(-60, 10, 60, 20)
    terrace = boxes(*((x, 10, x + 6, 20) for x in range(-60, 60, 6)), height=9.0)
    expected = noise({**SOURCES[source], "buildings": layer(whole, height=9.0)}, AT, method=method)
    assert (expected > noise(SOURCES[source], AT, method=method) + 0.3).all()
    for pieces in (terrace, layer(whole.segmentize(0.3), height=9.0)):
        assert_allclose(noise({**SOURCES[source], "buildings": pieces}, AT, method=method), expected, atol=0.05)


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("method", METHODS)
def test_a_shared_wall_does_not_reflect(method, source):
    """The house in front absorbs all, so any echo would be from the wall behind it."""

    def echo(heights):
        houses = boxes((-300, 10, 300, 12), (-300, 12, 300, 30), height=heights, absorption=[1.0, 0.0])
        layers = {**SOURCES[source], "buildings": houses}
        with_echo, without = (noise(layers, [(0, -5)], 20, method=method, reflections=order) for order in (1, 0))
        return with_echo - without

    assert echo([15.0, 15.0]) == 0 and echo([3.0, 15.0]) > 0.5


def test_a_point_source_goes_over_and_round_a_wall():
    layers = {"noise_sources": points((0, 0), lwa=100.0, height=1.0), "walls": lines([(10, -3), (10, 6)], height=5.0)}
    ways = np.array([np.hypot(10, aside) + np.hypot(20, aside) for aside in (4, 3, 6)])
    paths = 92 - 2 * decibels(30) + knife(ways - 30)
    assert_allclose(noise(layers, [(30, 0)], 1, air_absorption=False), added(*paths), atol=0.05)
    assert_allclose(noise(layers, [(30, 0)], 1, air_absorption=False, lateral_diffraction=False), paths[0], atol=0.05)


@pytest.mark.parametrize("method", METHODS)
def test_a_wall_in_twenty_pieces_is_passed_as_a_whole(method):
    source, at = {"noise_sources": points((0, 0), lwa=100.0, height=1.0)}, [(30, 0), (25, 7), (14, -6)]
    pieces = [[(10, y), (10, y + 1)][:: 1 if y % 3 else -1] for y in np.random.default_rng(1).permutation(20) - 10]
    whole = {**source, "walls": lines([(10, -10), (10, 10)], height=8.0)}
    expected = noise(whole, at, method=method)
    assert (expected > noise(whole, at, method=method, lateral_diffraction=False) + 1).all()
    assert_allclose(noise({**source, "walls": lines(*pieces, height=8.0)}, at, method=method), expected, atol=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("in_one", [True, False])
def test_no_path_leaves_a_courtyard_sideways(method, in_one):
    wings = boxes((-20, -20, 20, -10), (-20, 10, 20, 20), (-20, -10, -10, 10), (10, -10, 20, 10), height=12.0)
    block = layer(wings.union_all(), height=12.0) if in_one else wings
    for source, at in (((2, 1), [(50, 3), (-30, 40)]), ((50, 3), [(2, 1)])):
        layers = {"noise_sources": points(source, lwa=100.0, height=1.0), "buildings": block}
        assert_allclose(noise(layers, at, method=method), noise(layers, at, method=method, lateral_diffraction=False))


@pytest.mark.parametrize("method", METHODS)
def test_point_sources_are_summed_with_the_roads(method):
    apart = [noise(layers, AT, method=method) for layers in SOURCES.values()]
    assert_allclose(noise(SOURCES["road"] | SOURCES["point"], AT, method=method), added(*apart), atol=0.001)


@pytest.mark.parametrize("method", METHODS)
def test_the_shares_of_explain_add_up_and_are_each_sources_own_level(method):
    layers, at = town(3, decks=True)
    layers |= {"noise_sources": points((3, -9), lwa=105.0, height=15.0), "receivers": points(*at)}
    for x, y in at[:3]:
        found = explain(noise_study(layers, method=method), x, y, 4)
        shares = {(share.layer, share.feature): share.levels["noise_laeq_day"] for share in found.shares}
        assert_allclose(added(*shares.values()), noise(layers, [(x, y)], 4, method=method), atol=0.01)
    alone = noise({**layers, "roads": layers["roads"].assign(light=0.0, heavy=0.0)}, [(x, y)], 4, method=method)
    assert_allclose([level for (name, _), level in shares.items() if name == "noise_sources"], alone, atol=0.01)


def test_explain_shares_a_joined_road_among_its_features():
    halves = roads([(-600, 0), (10, 0)], [(10, 0), (600, 0)], id=["west", "east"])
    found = explain(noise_study({"roads": halves, "receivers": points((0, 20))}), 0, 20, 1.2)
    expected = [noise({"roads": halves.iloc[[row]]}, [(0, 20)])[0] for row in (0, 1)]
    assert_allclose([share.levels["noise_laeq_day"] for share in found.shares], expected, atol=0.1)


@pytest.mark.parametrize(
    ("layers", "options", "message"),
    [
        (SOURCES["road"], {"reflections": 9}, "order 9 are not supported"),
        ({"roads": roads(surface="cheese")}, {}, "cheese.*dense.*porous"),
        ({"roads": roads(surface="cheese")}, {"method": "cnossos"}, "cheese.*NL01.*NL14"),
        ({**SOURCES["point"], "buildings": boxes((6, -1, 9, 1), height=5.0)}, {}, "inside a building"),
        (SOURCES["road"], {"bands": True}, "no octave bands"),
        (SOURCES["road"], {"method": "cnossos", "favourable": {"day": 0.5}}, "exactly these periods"),
    ],
)
def test_what_cannot_be_done_is_refused(layers, options, message):
    with pytest.raises(gismap.InputError, match=message):
        run(layers, AT, **options)
