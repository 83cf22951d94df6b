"""A divided road is the same road, whether it is drawn as one line or as two."""

import numpy as np
import pytest
import shapely

from gismap._assess.road_edges import RoadEdges
from tests.scene.helpers import Built, bridge, road

AT = [(0, 15), (0, -25), (20, 60)]
MEDIAN = 5.5  # between two carriageways of 6.5 m whose lines are 12 m apart


def one_line(structure, height):
    return [road([(-400, 0), (400, 0)], structure, height, lanes=4, median=MEDIAN, light=2000.0, heavy=400.0)]


def two_lines(structure, height, **fields):
    return [
        road([(-400 * way, 6 * way), (400 * way, 6 * way)], structure, height, oneway=True, **fields) for way in (1, -1)
    ]


DECKS = {
    "no deck": [],
    "one deck": [bridge([(-400, 0), (400, 0)], width=21.0)],
    "two decks": [bridge([(-400, y), (400, y)], width=9.0) for y in (6, -6)],
}
BUILDS = [("ground", np.nan, "no deck"), ("embankment", 5, "no deck"), ("trench", 6, "no deck")]
BUILDS += [("viaduct", 8, decks) for decks in DECKS]


@pytest.mark.parametrize(("structure", "height", "decks"), BUILDS)
def test_levels_lanes_and_edges_agree(structure, height, decks):
    bridges = {"bridges": DECKS[decks]} if DECKS[decks] else {}
    one, two = (Built(roads=drawing(structure, height), **bridges) for drawing in (one_line, two_lines))
    for method in ("asj", "cnossos"):
        assert two.noise(AT, method=method) == pytest.approx(one.noise(AT, method=method), abs=0.1)
    across = np.arange(-30, 30, 0.37)
    assert two.terrain.elevation_at(0, across) == pytest.approx(one.terrain.elevation_at(0, across), abs=0.02)
    edges = [RoadEdges(built.site) for built in (one, two)]
    assert set(edges[1].lanes) == {4}
    assert edges[1].half_widths == pytest.approx(edges[0].half_widths[0])
    assert not one.doubts | two.doubts


def test_unequal_halves_make_one_road_between_their_outer_edges():
    wide = road([(-400, 6), (400, 6)], oneway=True, lanes=3, light=3000.0, speed=80.0, trunk=True)
    narrow = road([(400, -6), (-400, -6)], oneway=True, lanes=1, light=1000.0, speed=40.0, trunk=False)
    (whole,) = Built(roads=[wide, narrow]).site.whole_roads.itertuples()
    outer, inner = 6 + 4.875, -6 - 1.625
    assert whole.geometry.centroid.y == pytest.approx((outer + inner) / 2)
    assert whole.half_width == pytest.approx((outer - inner) / 2)
    assert (whole.lanes, whole.light_day, whole.speed_day, whole.trunk) == (4, 4000, 70, True)


@pytest.mark.parametrize(("given", "half"), [(30.0, 15.0), (10.0, 11.0)], ids=["of the whole", "of each half"])
def test_a_land_width_may_be_the_wholes_or_each_halfs(given, half):
    assert RoadEdges(Built(roads=two_lines("ground", np.nan, land_width=given)).site).half_widths == pytest.approx(half)


def test_one_way_streets_round_a_block_are_two_roads():
    houses = [{"geometry": shapely.box(x, -1, x + 18, 1), "height": 6} for x in range(-400, 400, 20)]
    assert not Built(roads=two_lines("ground", np.nan), buildings=houses).site.whole_roads["divided"].any()


def halves(structure, height, way=-1, oneway=True, apart=12, **second):
    lines = [(-400, apart / 2), (400, apart / 2)], [(-400, -apart / 2), (400, -apart / 2)][::way]
    first, other = (road(line, structure, height, oneway=oneway) for line in lines)
    return [first, other | second]


@pytest.mark.parametrize("structure", ["trench", "cutting"])
@pytest.mark.parametrize("drawing", [{}, {"way": 1}, {"oneway": False}], ids=["paired", "same way", "no oneway"])
@pytest.mark.parametrize("depth", [6, 5.4, 2])
def test_no_wall_of_earth_is_left_between_sunken_roads(structure, drawing, depth):
    first, second = halves(structure, 6, **drawing)
    built = Built(roads=[first, second | {"height": depth}])
    x, y = np.meshgrid(np.arange(-390.0, 390, 7), np.arange(0.2, 10, 0.2))
    assert built.terrain.elevation_at(x, y) == pytest.approx(-6, abs=0.02)
    assert built.terrain.elevation_at(x, -y) == pytest.approx(-depth, abs=0.02)
    assert built.terrain.elevation_at(x[0], 0).max() <= 0.02 - depth
    assert built.doubts <= {"halves_run_same_way"}


def test_a_wide_strip_between_two_trenches_stays():
    assert Built(roads=halves("trench", 6, oneway=False, apart=16)).terrain.elevation_at(0, 0) == pytest.approx(0)


def test_a_layer_on_one_half_does_not_part_halves_of_one_depth():
    assert Built(roads=halves("trench", 6, layer=-1)).site.whole_roads["divided"].all()


def test_halves_that_are_not_paired_are_told_of():
    assert Built(roads=halves("ground", np.nan, way=1)).doubts == {"halves_run_same_way"}
    built = Built(roads=halves("ground", np.nan, oneway=False))
    assert len(built.places("halves_not_oneway")) == 1 and not built.doubts


@pytest.mark.parametrize("other", [{"light": 100.0}, {"apart": 30}, {"structure": "viaduct", "height": 8}])
def test_a_service_road_or_a_road_of_its_own_is_not(other):
    first, second = halves("ground", np.nan, oneway=False, apart=other.get("apart", 12))
    assert "halves of one" not in Built(roads=[first, second | other]).said
