"""A slip of the hand in a line changes nothing, and is reported."""

import numpy as np
import pytest
import shapely

from tests.scene.helpers import HALF, Built, bridge, road, wall

X_AXIS = [(-400, 0), (400, 0)]
SLIPS = {
    "back 5 cm": [(-40, 0), (0.05, 0), (0, 0.02), (40, 0)],
    "back 2 m": [(-40, 0), (2, 0), (0, 0.02), (40, 0)],
    "back on itself": [(-40, 0), (1, 0), (0, 0), (40, 0)],
    "back, with many vertices": [(x / 4, 0) for x in (*range(-160, 6), *range(6, 0, -1), *range(161))],
    "back twice": [(-40, 0), (0.3, 0), (0, 0.02), (1.3, 0), (1, 0.02), (40, 0)],
    "loop": [(-40, 0), (0.5, 0), (0.5, 0.04), (0, 0.04), (0, 0), (40, 0)],
    "spike": [(-40, 0), (0, 0), (0, 1.5), (0.01, 0), (40, 0)],
    "hook": [(-40, 0), (41.5, 0), (40, 0.02)],
    "hook aside": [(-40, 0), (40, 0), (40, 0.03)],
}
slips = pytest.mark.parametrize("line", [line[::way] for line in SLIPS.values() for way in (1, -1)])


@slips
def test_a_deck_keeps_its_outline(line):
    built = Built(roads=[road(X_AXIS, "embankment", 8)], bridges=[bridge(line)])
    assert shapely.hausdorff_distance(built.site.decks[0].area(), shapely.box(-40, -5, 40, 5)) < 0.1
    assert len(built.places("slip_left_out")) and not built.doubts


@slips
def test_a_road_keeps_its_lanes_and_its_bank(line):
    built = Built(roads=[road(line, "embankment", 5)])
    assert np.abs(built.lanes()[:, 1:]) == pytest.approx(np.tile([1.625, 5], (len(built.lanes()), 1)), abs=0.05)
    for y in (0.1 - HALF, HALF - 0.1):
        assert built.terrain.elevation_at(np.arange(-39.0, 40), y) == pytest.approx(5, abs=0.02)
    assert built.site.roads.length.sum() == pytest.approx(80, abs=0.05)


@slips
def test_a_wall_stays_on_its_deck(line):
    walls = [wall(np.add(line, [0, 5.5]))]
    built = Built(roads=[road(X_AXIS, "viaduct", 8)], bridges=[bridge(X_AXIS)], walls=walls)
    assert built.site.walls["deck"].tolist() == [0]
    assert built.site.walls.length.sum() == pytest.approx(80, abs=0.05)


@pytest.mark.parametrize("step", [0.5, 100])
@pytest.mark.parametrize(
    "line",
    [
        [(-40, 0), (0, 0), (-30, 25)],
        [(-40, 0), (0, 0), (0, 2), (-40, 2)],
        [(-40, 0), (0, 0), (0, 1), (2, 1), (2, 0), (40, 0), (40, 1)],
        [(0, 0), (2, 0), (2, 2), (0, 2), (0, 0)],
    ],
    ids=["sharp corner", "hairpin", "bay", "enclosure"],
)
def test_corners_that_are_meant_stay(line, step):
    drawn = shapely.segmentize(shapely.LineString(line), step)
    built = Built(roads=[road([(-400, -50), (400, -50)])], walls=[wall(drawn.coords)])
    assert shapely.hausdorff_distance(built.site.walls.geometry[0], drawn) < 1e-6
    assert not built.said


def test_a_long_reversal_in_a_deck_is_a_doubt():
    built = Built(roads=[road([(-400, 0), (8, 0), (0, 0.1), (400, 0)], "viaduct", 8)])
    assert built.places("line_doubles_back")[:, 0].tolist() == [8, 0]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "roads",
    [
        [road([(0, 0), (100, 0), (0, 0)], "viaduct", 8)],
        [
            road([(0, 0), (0, 1), (0, 0)], "embankment", 8),
            road([(-0.428, 1.482), (-172, -101.5)], "embankment", 20),
            road([(0, 0), (126.5, -155)], "embankment"),
            road([(0, 1), (-4, 0), (-198, 51)], "trench", 20),
            road([(0, 0), (-1, -30)]),
        ],
    ],
    ids=["a deck", "a scrap at a junction"],
)
def test_a_line_that_returns_on_itself_has_finite_lanes(roads):
    assert np.isfinite(Built(roads=roads).lanes()).all()
