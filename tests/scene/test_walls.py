"""Walls that are drawn a little off."""

import numpy as np
import pytest
import shapely

from tests.scene.helpers import HALF, LANES, Built, bridge, long_section, road, section, wall

X_AXIS = [(-400, 0), (400, 0)]


def beside(y, height=3.0, z=()):
    return wall([(-200, y, *z), (200, y, *z)], height)


def stands(built):
    """The y and the top of all vertices, if these are the same all along."""
    xyz = shapely.get_coordinates(built.site.walls.geometry.to_numpy(), include_z=True)
    assert np.ptp(xyz[:, 1:], axis=0).max() < 0.01
    return pytest.approx(xyz[0, 1:], abs=0.06)


def on_viaduct(*walls, z=None):
    return Built(z, roads=[road(X_AXIS, "viaduct", 8)], bridges=[bridge(X_AXIS)], walls=walls)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("off", [0.2, 0.7, 1.4])
def test_a_wall_just_beside_a_deck_is_moved_onto_its_edge(side, off):
    built = on_viaduct(beside(side * (5 + off)))
    assert stands(built) == [side * 5, 11]
    assert f"up to {off} m beside a deck" in built.said and not built.doubts


def test_a_wall_farther_off_stays_on_the_ground_with_a_doubt():
    built = on_viaduct(beside(8))
    assert stands(built) == [8, 3]
    assert built.places("wall_beside_deck")[:, 1] == pytest.approx([8])


def test_a_wall_beside_a_street_is_not_lifted_onto_a_railways_deck():
    built = Built(roads=[road(X_AXIS)], bridges=[bridge(X_AXIS)], walls=[beside(5.5)])
    assert stands(built) == [5.5, 3]
    assert len(built.places("wall_beneath_deck")) == 1


def test_a_top_below_the_deck_keeps_a_wall_on_the_ground():
    built = on_viaduct(beside(5.5, z=[3]), z={"walls": "elevation"})
    assert stands(built) == [5.5, 3]
    assert not built.doubts


@pytest.mark.parametrize(("top", "deck"), [(11, 0), (19, 1)])
def test_the_top_tells_which_of_two_stacked_decks_is_meant(top, deck):
    roads = [road(X_AXIS, "viaduct", level, light=100.0 * level) for level in (8, 16)]
    decks = [bridge(X_AXIS, 7), bridge(X_AXIS, 15)]
    built = Built({"walls": "elevation"}, roads=roads, bridges=decks, walls=[beside(5, z=[top])])
    assert built.site.walls["deck"].tolist() == [deck]
    assert "wall_which_deck" in Built(roads=roads, bridges=decks, walls=[beside(5)]).doubts


def test_a_wall_runs_from_a_bank_onto_a_deck_without_a_gap():
    built = Built(roads=[road(X_AXIS, "embankment", 8)], bridges=[bridge([(-40, 0), (40, 0)])], walls=[beside(5.4)])
    pieces = built.site.walls
    assert pieces["deck"].tolist() == [-1, 0, -1]
    lines = [shapely.get_coordinates(line, include_z=True) for line in pieces.geometry]
    assert [lines[0][-1, :2], lines[1][-1, :2]] == [pytest.approx(line[0, :2]) for line in lines[1:]]
    assert np.vstack(lines)[:, 2] == pytest.approx(11, abs=0.5)


@pytest.mark.parametrize(
    ("structure", "drawn", "meant"),
    [
        ("embankment", HALF + 1.0, (HALF, 9)),
        ("embankment", HALF - 0.5, (HALF - 0.5, 9)),
        ("embankment", HALF + 6 * 1.8 + 0.5, (HALF + 6 * 1.8 + 0.5, 3)),
        ("cutting", HALF + 6 * 1.2 - 1.0, (HALF + 6 * 1.2, 3)),
        ("trench", HALF - 0.5, (HALF + 6 * 0.02, 3)),
    ],
    ids=["off the shoulder", "on the shoulder", "at the toe", "inside a cutting's rim", "inside a trench's rim"],
)
def test_a_wall_near_the_top_of_a_slope_stands_on_it(structure, drawn, meant):
    built = Built(roads=[road(X_AXIS, structure, 6)], walls=[beside(-drawn)])
    assert stands(built) == [-meant[0], meant[1]]
    assert ("to its top edge" in built.said) == (drawn != meant[0])
    assert not built.doubts


def test_a_wall_well_down_a_slope_is_a_doubt():
    built = Built(roads=[road(X_AXIS, "embankment", 6)], walls=[beside(HALF + 2.7)])
    assert stands(built) == [HALF + 2.7, 7.5]
    assert built.doubts == {"wall_on_slope"}


@pytest.mark.parametrize(
    ("drawn", "meant", "doubts"),
    [(4.5, 2 * LANES, {"wall_moved_from_lane"}), (2.0, 2.0, {"wall_among_lanes"}), (0.2, 0.2, set())],
    ids=["outer lane", "inner lane", "median barrier"],
)
def test_a_wall_in_the_carriageway(drawn, meant, doubts):
    built = Built(roads=[road(X_AXIS, lanes=4)], walls=[beside(drawn)])
    assert stands(built) == [meant, 3]
    assert built.doubts == doubts


@pytest.mark.parametrize(("gap", "left"), [(0.4, 0), (1.2, 1.2)], ids=["slit", "door"])
def test_a_slit_between_two_walls_is_closed(gap, left):
    walls = [wall([(-100, 8), (0, 8)], 3), wall([(gap, 8), (100, 8)], 4)]
    lines = Built(roads=[road(X_AXIS)], walls=walls).site.walls.geometry
    assert lines[0].distance(lines[1]) == pytest.approx(left)
    assert [line.coords[0][2] for line in lines] == [3, 4]


@pytest.mark.parametrize(
    ("drawn", "meant", "doubts"),
    [
        (4.5, (4.5, 3), {"wall_left_by_street"}),
        (7.0, (7.0, 11), {"wall_over_street"}),
        (7.8, (7.8, 11), set()),
        (0.0, (0.0, 11), set()),
    ],
    ids=["the street's", "either's", "on the edge", "median barrier"],
)
def test_a_wall_by_a_street_under_a_road_viaduct(drawn, meant, doubts):
    roads = [road(X_AXIS), road(X_AXIS, "viaduct", 8, lanes=4, light=100.0)]
    built = Built(roads=roads, bridges=[bridge(X_AXIS, width=16.0)], walls=[beside(drawn)])
    assert stands(built) == list(meant)
    assert built.doubts == doubts


def test_a_streets_wall_far_under_a_railways_deck_stays_down():
    built = Built(roads=[road(X_AXIS)], bridges=[bridge(X_AXIS, width=16.0)], walls=[beside(4.5)])
    assert stands(built) == [4.5, 3]


@pytest.mark.parametrize(("structure", "drawn"), [("embankment", 8), ("embankment", 13), ("cutting", 6)])
def test_a_wall_far_down_a_slope_is_a_doubt(structure, drawn):
    built = Built(roads=[road(X_AXIS, structure, 6)], walls=[beside(drawn)])
    assert built.places("wall_on_slope")[:, 1] == pytest.approx([drawn])


@pytest.mark.parametrize(
    ("structure", "drawn", "is_doubt"),
    [
        ("trench", 4.1, True),
        ("ground", 4.1, True),
        ("trench", 4.6, False),
        ("embankment", 5.0, True),
        ("embankment", 4.2, False),
        ("embankment", 15.2, False),
    ],
)
def test_a_wall_just_below_a_rim_that_the_terrain_shows_is_a_doubt(structure, drawn, is_doubt):
    toe, rise = (15, 6) if structure == "embankment" else (4.4, -6)
    terrain = section((-300, 0), (-toe, 0), (-HALF, rise), (HALF, rise), (toe, 0), (300, 0))
    height = np.nan if structure == "ground" else 6
    built = Built(roads=[road(X_AXIS, structure, height)], walls=[beside(drawn)], terrain=terrain)
    assert built.doubts == ({"wall_below_rim"} if is_doubt else set())


def test_a_decks_own_approach_is_no_street_below():
    valley = long_section((-500, 9), (0, 9), (30, 0), (70, 0), (100, 9), (500, 9))
    walls = [wall([(-100, 6), (0.02, 6)])]
    built = Built(roads=[road(X_AXIS, None)], bridges=[bridge([(0, 0), (100, 0)], 8)], walls=walls, terrain=valley)
    assert not built.doubts
