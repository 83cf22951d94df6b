"""Who is where: on a deck, beneath it, or on a ramp between."""

from itertools import pairwise, permutations

import numpy as np
import pytest
import shapely

from tests.scene.helpers import Built, bridge, long_section, road, section

STOREY = 6.2  # 4.7 m of headroom and a deck of 1.5 m
X_AXIS = [(-400, 0), (400, 0)]
Y_AXIS = [(0, -400), (0, 400)]


def near(values, within=0.05):
    return pytest.approx(values, abs=within)


def steepest(built, feature):
    xyz = built.lanes(feature)
    step = np.diff(xyz, axis=0)
    length = np.hypot(*step[:, :2].T)
    return (np.abs(step[:, 2]) / np.maximum(length, 0.5))[length < 1.01].max()


@pytest.mark.parametrize("order", list(permutations(range(3))))
@pytest.mark.parametrize("told_by", ["height", "layer", "z"])
def test_stacked_roads_find_their_decks_in_any_order(order, told_by):
    def stacked(name, level, layer):
        line = [(x, y, level) for x, y in X_AXIS] if told_by == "z" else X_AXIS
        own = {"height": {"height": level or np.nan}, "layer": {"layer": layer}, "z": {}}[told_by]
        return road(line, "viaduct" if level else "ground", id=name, light=1000.0 + level, **own)

    roads = [stacked("street", 0, 0), stacked("lower", 8, 1), stacked("upper", 16, 2)]
    decks = [bridge(X_AXIS, 7), bridge(X_AXIS, 15)][:: 1 if order[0] else -1]
    built = Built({"roads": "elevation"} if told_by == "z" else None, roads=[roads[n] for n in order], bridges=decks)
    assert [built.level(name, (0, 0))[0] for name in ("street", "lower", "upper")] == near([0, 8, 16])
    assert len({deck.viaduct for deck in built.site.decks}) == 2


def test_layer_alone_gives_headroom_and_ramps_and_is_marked_as_assumed():
    parts = [
        ([(-400, 0), (-20, 0)], "ground", 0),
        ([(-20, 0), (20, 0)], "viaduct", 1),
        ([(20, 0), (400, 0)], "ground", 0),
    ]
    over = [road(line, structure, layer=layer, id=f"over{n}") for n, (line, structure, layer) in enumerate(parts)]
    built = Built(roads=[*over, road(Y_AXIS, layer=0, id="under")])
    assert built.level("over1", (0, 0)) == near([STOREY])
    assert built.level("over0", (-300, 0)) == built.level("under", (0, 0)) == [0]
    assert steepest(built, "over0") == near(0.05, 0.005)
    assert built.site.decks[0].level_assumed
    assert "only `layer` tells the level" in built.said


def test_a_layer_below_zero_is_dug_in():
    parts = [([(0, -400), (0, -15)], 0), ([(0, -15), (0, 15)], -1), ([(0, 15), (0, 400)], 0)]
    built = Built(roads=[road(X_AXIS, id="over"), *(road(line, layer=n, id=f"in{line[0][1]}") for line, n in parts)])
    assert built.level("in-15", (0, 0)) == near([-STOREY])
    assert built.level("over", (0, 0), (30, 0)) == near([0, 0])


def test_a_column_of_source_names_is_no_layer():
    built = Built(roads=[road(X_AXIS, layer="roads_merged"), road(Y_AXIS, layer="streets")])
    assert not built.lanes()[:, 2].any()
    assert any("'layer' is not used" in line.replace('"', "'") for line in built.notes.warnings)


def test_a_street_passes_through_a_bank_that_it_crosses():
    built = Built(roads=[road(X_AXIS, "embankment", 6, id="over"), road(Y_AXIS, id="under")])
    assert np.abs(built.lanes("under")[:, 2]).max() < 0.05
    assert built.lanes("over")[:, 2] == near(6)
    assert built.places("underpass") == near(np.zeros((1, 2)))


def test_a_street_climbs_over_a_low_bank():
    built = Built(roads=[road(X_AXIS, "embankment", 2, id="main"), road(Y_AXIS, id="street")])
    assert built.level("street", (0, 0), (0, 100)) == near([2, 0], 0.1)
    assert steepest(built, "street") < 0.1
    assert not built.site.decks


def test_a_street_beside_a_bank_is_not_buried_by_its_slope():
    built = Built(roads=[road(X_AXIS, "embankment", 6), road([(-300, 13), (300, 13)], id="street")])
    assert built.lanes("street")[:, 2] == near(0)
    assert not built.doubts


def test_a_ramp_comes_down_from_a_viaduct():
    ramp = road([(0, 0), (40, 8), (250, 12)], "viaduct", 8, lanes=1, oneway=True, id="ramp")
    built = Built(
        roads=[road(X_AXIS, "viaduct", 8), ramp, road([(250, 12), (450, 12)], lanes=1, oneway=True, id="foot")]
    )
    assert built.level("ramp", (0, 0)) == near([8], 0.1)
    assert built.level("ramp", (250, 12)) == near(built.level("foot", (250, 12)))
    assert max(steepest(built, "ramp"), steepest(built, "foot")) < 0.06
    assert len({deck.viaduct for deck in built.site.decks}) == 1


def test_a_deck_that_misses_its_banks_is_a_doubt_at_each_end():
    built = Built(roads=[road(X_AXIS, "embankment", 3, id="road")], bridges=[bridge([(-30, 0), (30, 0)], 8)])
    assert np.sort(built.places("deck_misses_bank")[:, 0]) == near([-30, 30])
    assert steepest(built, "road") < 0.06


def test_a_road_that_floats_or_is_buried_is_a_doubt_with_its_place():
    line = [(-400, 0, 0), (-200, 0, 5), (0, 0, 0), (200, 0, -4), (400, 0, 0)]
    built = Built({"roads": "elevation"}, roads=[road(line)], terrain=section((-100, 0), (100, 0)))
    assert built.places("road_afloat") == near(np.array([(-200, 0)]))
    assert built.places("road_buried") == near(np.array([(200, 0)]))


def test_a_road_is_led_over_a_ditch_that_has_no_bridge():
    ditch = long_section((-500, 5), (-3, 5), (-1, 1), (1, 1), (3, 5), (500, 5))
    built = Built(roads=[road(X_AXIS, id="road")], terrain=ditch)
    assert steepest(built, "road") < 0.31
    assert np.abs(built.places("ground_steps")).max() < 3


def test_a_lane_that_falls_into_a_pit_is_a_doubt():
    pit = [(20 + x, 6 + y, z) for size, z in ((0.3, -3), (0.8, 0)) for x in (-size, size) for y in (-size, size)]
    corners = [(x, y, 0) for x in (-500, 500) for y in (-100, 100)]
    spots = shapely.points(pit + corners)
    built = Built(roads=[road(X_AXIS, lanes=4, median=2.25)], terrain=spots)
    assert np.abs(built.places("lane_jumps") - [20, 0]).max() <= 5


def test_roads_that_overlap_at_different_levels_are_a_doubt():
    built = Built(roads=[road(X_AXIS, "embankment", 5), road([(-300, 3), (300, 3)], "cutting", 3, light=500.0)])
    assert "earthworks_overlap" in built.doubts


def test_a_tunnel_has_a_portal_at_each_end_and_no_lane_climbs_its_face():
    hill = long_section((-500, 0), (-100, 0), (-40, 20), (40, 20), (100, 0), (500, 0))
    ends = [[(-400, 0, 0), (-70, 0, 0)], [(-70, 0, 0), (70, 0, 0)], [(70, 0, 0), (400, 0, 0)]]
    roads = [road(line, structure) for line, structure in zip(ends, ("cutting", "tunnel", "cutting"), strict=True)]
    built = Built({"roads": "elevation"}, roads=roads, terrain=hill)
    assert built.lanes()[:, 2] == near(0)
    assert sorted((*portal.foot.mean(axis=0), *portal.outwards) for portal in built.site.portals) == [
        near((-70, 0, 0, -1, 0)),
        near((70, 0, 0, 1, 0)),
    ]
    assert built.terrain.elevation_at([-69.5, 69.5], 0) == near([10.17, 10.17])


@pytest.mark.parametrize("slope", [0.15, 1 / 3, 0.7])
def test_a_road_on_a_hillside_is_level_across(slope):
    built = Built(roads=[road(X_AXIS, lanes=4)], terrain=section((-200, -200 * slope), (200, 200 * slope)))
    assert built.lanes()[:, 2] == near(0)
    assert built.terrain.elevation_at(0, [-150, 150]) == near([-150 * slope, 150 * slope])


def test_a_road_on_gentle_ground_leaves_it_alone():
    built = Built(roads=[road(X_AXIS)], terrain=section((-200, -8), (200, 8)))
    assert built.terrain is built.terrain.natural


def test_a_hillside_is_cut_back_from_a_deck():
    built = Built(
        roads=[road(X_AXIS, "viaduct", 1.5, lanes=4)],
        terrain=section((-200, -100), (200, 100)),
    )
    assert built.lanes()[:, 2] == near(1.5)


@pytest.mark.parametrize("turn", [0, 90, 200])
@pytest.mark.parametrize("cuts", [(), (90, 270), (0, 180)], ids=["whole", "cut on land", "cut on the decks"])
def test_a_roundabout_clears_the_road_beneath_on_both_its_bridges(turn, cuts):
    def at(radius, *degrees):
        angle = np.radians(np.add(degrees, turn))
        return radius * np.column_stack([np.cos(angle), np.sin(angle)])

    roads = [road(at(500, 0, 180), lanes=4, id="under")]
    for start, end in pairwise(sorted([-30, 30, 150, 210, 330, *cuts])):
        fields = {"structure": "viaduct", "layer": 1} if start % 180 in (150, 0) else {"structure": None}
        roads.append(road(at(40, *range(start, end + 1, 10)), oneway=True, id=f"ring{start}", **fields))
    built = Built(roads=roads)
    assert [deck.surface_at(at(40, 0, 180)).max() for deck in built.site.decks] == near([STOREY] * 2)
    lanes = built.lanes()
    assert lanes[:, 2].max() == near(STOREY)
    # 5 % from the edge of the road beneath to the far side of the ring: at most 63 m.
    assert lanes[lanes[:, 2] > 0.05, 2].min() > STOREY - 0.05 * 63
    assert not built.lanes("under")[:, 2].any()
    assert not built.doubts


def by_layer(structure, end):
    ends = pairwise([-600, -end, end, 600])
    return [
        road([(a, 0), (b, 0)], structure if a == -end else None, layer=int(a == -end), id=f"from{a}") for a, b in ends
    ]


def test_a_layer_alone_spans_a_valley():
    valley = long_section((-800, 30), (-150, 30), (-50, 0), (50, 0), (150, 30), (800, 30))
    built = Built(roads=by_layer(None, 150), terrain=valley)
    assert built.lanes()[:, 2] == near(30)
    assert built.doubts == {"layer_over_valley"}
    assert "up to 30.0 m off the ground" in built.said


def test_a_viaduct_with_nothing_to_clear_is_said_to_lie_at_grade():
    said = Built(roads=by_layer("viaduct", 20)).said
    assert "lies at grade" in said and "0.0 m" not in said


@pytest.mark.parametrize(("structure", "rise"), [("embankment", 5), ("cutting", -5)])
def test_a_side_road_that_ends_on_the_near_half_of_a_slope_joins_the_road(structure, rise):
    built = Built(roads=[road(X_AXIS, structure, 5), road([(0, 6), (0, 400)], id="side")])
    assert built.level("side", (0, 6), (0, 200)) == near([rise, 0], 0.1)


def test_a_side_road_that_ends_at_a_banks_foot_stays_down():
    built = Built(roads=[road(X_AXIS, "embankment", 5), road([(0, 12), (0, 400)], id="side")])
    assert built.lanes("side")[:, 2] == near(0)


@pytest.mark.parametrize("gap", [2.5, -3])
def test_ends_that_are_too_far_apart_to_be_joined_are_a_doubt(gap):
    lines = [(-200, 0), (0, 0)], [(gap, 0), (200, 0)]
    for built in (
        Built(roads=[road(lines[0], "cutting", 7), road(lines[1], "tunnel")]),
        Built(roads=[road([(-200, 0), (200, 0)], "viaduct", 8)], bridges=[bridge(line) for line in lines]),
    ):
        assert built.places("ends_apart") == near(np.zeros((1, 2)), 3)
    assert not Built(roads=[road(line) for line in lines]).doubts
