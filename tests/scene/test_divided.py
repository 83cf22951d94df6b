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
