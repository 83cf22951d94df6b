from itertools import pairwise

import numpy as np
import pytest
import shapely
from shapely import LineString, Point
from shapely.ops import substring

from tests.scene.helpers import HALF, Built, bridge, long_section, road


def build(roads, z=None, **layers):
    built = Built({"roads": z} if z else None, roads=roads, **layers)
    return built.terrain, built.said


def across(terrain, x, ys):
    return pytest.approx(terrain.elevation_at(x, ys), abs=0.02)


def along(terrain, xs):
    return pytest.approx(terrain.elevation_at(xs, 0), abs=0.02)


def rolling(shift=(0, 0, 0)):
    x, y = np.mgrid[-300:700:40, -300:500:40].reshape(2, -1)
    return shapely.points(np.column_stack([x, y, 4 * np.sin(x / 110) * np.cos(y / 130) + 0.03 * y]) + shift)


@pytest.mark.parametrize(
    ("structure", "rise", "run"), [("embankment", 4, 1.8), ("cutting", -4, 1.2), ("trench", -4, 0.02)]
)
def test_cross_section_on_flat_ground(structure, rise, run):
    terrain, said = build([road([(0, 0), (200, 0)], structure, 4)])
    ys = np.array([0, HALF, HALF + 2 * run, HALF + 4 * run, 100, 3000])
    for x in (0, 55, 200):
        assert across(terrain, x, ys) == across(terrain, x, -ys).expected
        assert across(terrain, x, ys) == [rise, rise, rise / 2, 0, 0, 0]
    assert along(terrain, [-2 * run, -4 * run, 200 + 2 * run]) == [rise / 2, 0, rise / 2]
    assert terrain.covers([1e5], [0]).all()
    assert not terrain.natural.elevation_at(50, 0)
    assert "our assumption" in said


@pytest.mark.parametrize(("fields", "half"), [({"lanes": 4}, 7.5), ({"lane_width": 4}, 5), ({"median": 3}, 5.75)])
def test_the_shoulder_is_an_edge_at_the_roads_width(fields, half):
    terrain, _ = build([road([(0, 0), (200, 0)], "embankment", 3, **fields)])
    profile = terrain.drape([(33, 0), (33, 50)])
    assert profile[profile[:, 2] > 2.99, 1].max() == pytest.approx(half, abs=0.002)


def test_on_a_hillside_the_road_is_level_and_the_rest_untouched():
    slope = [Point(x, y, 0.2 * y) for x in (-100, 300) for y in (-100, 100)]
    terrain, _ = build([road([(0, 0), (200, 0)], "cutting", 3)], terrain=slope)
    uphill, downhill = (3 + HALF / 1.2) / (1 / 1.2 - 0.2), (3 + HALF / 1.2) / (1 / 1.2 + 0.2)
    assert across(terrain, 77, [-HALF, HALF, uphill, -downhill]) == [-3, -3, 0.2 * uphill, -0.2 * downhill]
    assert across(terrain, 77, [(HALF + uphill) / 2, 12, -7]) == [(0.2 * uphill - 3) / 2, 2.4, -1.4]


def test_ramps_lead_to_grade_and_between_heights():
    terrain, said = build(
        [
            road([(-100, 0), (0, 0)]),
            road([(0, 0), (200, 0)], "embankment", 4),
            road([(200, 0), (400, 0)], "embankment", 6),
            road([(400, 0), (600, 0)], "cutting", 2),
        ]
    )
    assert along(terrain, [-5, 0, 40, 80, 180, 200, 220, 280, 400, 440, 600]) == [0, 0, 2, 4, 4, 5, 6, 6, 0, -2, -2]
    assert "a ramp of 5%" in said
    assert "doubt" not in said


def test_a_short_embankment_still_reaches_its_height():
    terrain, said = build(
        [road([(-100, 0), (0, 0)]), road([(0, 0), (60, 0)], "embankment", 4), road([(60, 0), (99, 0)])]
    )
    assert along(terrain, [0, 15, 30, 60]) == [0, 2, 4, 0]
    assert "feature 2: too short" in said


def test_a_deck_is_left_open_and_the_road_under_it_alone():
    deck = bridge([(80, 0), (120, 0)], clearance=5)
    terrain, said = build([road([(0, 0), (200, 0)], "embankment", 6), road([(100, -50), (100, 50)])], bridges=[deck])
    assert along(terrain, [80, 80.2, 100, 119.8, 120]) == [6, 0, 0, 0, 6]
    assert "doubt" not in said


def test_a_cutting_goes_on_under_a_deck_that_crosses_it():
    deck = bridge([(100, -20), (100, 20)], clearance=5)
    terrain, said = build([road([(0, 0), (200, 0)], "cutting", 6), road([(100, -50), (100, 50)])], bridges=[deck])
    assert along(terrain, [90, 100, 110]) == [-6, -6, -6]
    assert across(terrain, 100, [-25, 25]) == [0, 0]  # the clearance counts from the cutting's floor
    assert "doubt" not in said


@pytest.mark.parametrize(("structure", "beyond", "rise"), [("embankment", "viaduct", 5), ("cutting", "tunnel", -5)])
def test_full_height_is_kept_up_to_a_viaduct_or_tunnel(structure, beyond, rise):
    terrain, _ = build([road([(0, 0), (200, 0)], structure, 5), road([(200, 0), (300, 0)], beyond, 5)])
    assert along(terrain, [199.7, 200.3]) == [rise, 0]


def test_a_building_on_a_slope_is_reported():
    houses = [{"geometry": shapely.box(20, y, 30, y + 10), "height": 6} for y in (30, 6)]
    said = build([road([(0, 0), (200, 0)], "embankment", 4)], buildings=houses)[1]
    assert "buildings: feature 2: the ground is moved by up to 3.0 m" in said


@pytest.mark.parametrize(("structure", "rise"), [("embankment", 4), ("cutting", -4)])
@pytest.mark.parametrize("top", [5, 20])
def test_what_the_terrain_shows_is_not_added_twice(structure, rise, top):
    section = [(-90, 0), (-top - 7, 0), (-top, rise), (top, rise), (top + 7, 0), (90, 0)]
    lines = [LineString([(-50, y, z), (250, y, z)]) for y, z in section]
    terrain, said = build([road([(0, 0), (200, 0)], structure, 4)], terrain=lines)
    assert along(terrain, [100]) == [rise]
    assert f"already shows the {structure}" in said


def test_without_a_height_nothing_is_built():
    terrain, said = build([road([(0, 0), (200, 0)], "embankment")])
    assert len(terrain.triangles) == 0
    assert "without `height`" in said


@pytest.mark.parametrize(
    ("meaning", "structure", "levels"),
    [
        ("elevation", "embankment", [12, 13, 14]),
        ("height", "embankment", [22, 23, 24]),
        ("height", "cutting", [-2, -3, -4]),
    ],
)
def test_z_gives_the_profile(meaning, structure, levels):
    ground = [Point(x, y, 10) for x in (-100, 300) for y in (-100, 100)]
    terrain, _ = build([road([(0, 0, 12), (200, 0, 14)], structure, 1)], meaning, terrain=ground)
    assert along(terrain, [0, 100, 200]) == levels


def test_a_ring_road_leaves_its_middle_open():
    terrain, _ = build([road(Point(0, 0).buffer(60, quad_segs=12).exterior.coords, "embankment", 3)])
    angle = np.linspace(0, 2 * np.pi, 500)
    assert terrain.elevation_at(60 * np.cos(angle), 60 * np.sin(angle)) == pytest.approx(3, abs=0.02)
    assert along(terrain, [0, 40, 80]) == [0, 0, 0]


@pytest.mark.parametrize("seed", range(6))
def test_splitting_reversing_reordering_and_moving_change_nothing(seed):
    rng = np.random.default_rng(seed)
    heading = np.cumsum(rng.uniform(-0.7, 0.7, 8))
    path = np.cumsum(55 * np.column_stack([np.cos(heading), np.sin(heading)]), axis=0)
    structure = ["embankment", "cutting", "trench"][seed % 3]
    roads = [road(path[:2]), road(path[1:5], structure, 4), road(path[4:], structure, 3)]
    shift = np.array([-20345.678, 41234.321, 100])
    pieces = []
    for whole in roads:
        for start, end in pairwise([0, *np.sort(rng.uniform(size=3)), 1]):
            xy = shapely.get_coordinates(substring(whole["geometry"], start, end, normalized=True)) + shift[:2]
            pieces.append(whole | {"geometry": LineString(xy[:: rng.choice([-1, 1])])})
    first, _ = build(roads, terrain=rolling())
    second, _ = build(list(rng.permutation(pieces)), terrain=rolling(shift))

    centre = shapely.get_coordinates(shapely.segmentize(LineString(path), 0.1))
    x, y = (centre + rng.uniform(-20, 20, centre.shape)).T
    difference = np.abs(second.elevation_at(x + shift[0], y + shift[1]) - 100 - first.elevation_at(x, y))
    assert difference.max() < 0.05
    away = shapely.distance(LineString(path), shapely.points(x, y)) > 16
    assert first.elevation_at(x, y)[away] == pytest.approx(first.natural.elevation_at(x, y)[away], abs=0.001)
    areas = [shapely.area(shapely.polygons(t.vertices[t.triangles, :2])).sum() for t in (first, first.natural)]
    assert areas[0] == pytest.approx(areas[1], abs=0.5)


def old_works(rise, *shares):
    """Terrain with a bank or a cutting along the x axis, from pairs of x and the share of `rise` that it has there."""
    section = [(-90, 0), (-15, 0), (-5, 1), (5, 1), (15, 0), (90, 0)]
    return [LineString([(x, y, top * share * rise) for x, share in shares]) for y, top in section]


@pytest.mark.parametrize(("structure", "rise"), [("embankment", 6), ("cutting", -6)])
@pytest.mark.parametrize("taper", [5, 100])
@pytest.mark.parametrize("cuts", [(-690, 0, 200), (2600, 0, -300), (-300, 400), (-200, -150, 30, 900)])
def test_an_extension_is_built_and_the_old_part_is_not(structure, rise, taper, cuts):
    lines = old_works(rise, (-700, 1), (-taper, 1), (0, 0), (2700, 0))
    built = Built(roads=[road([(a, 0), (b, 0)], structure, 6) for a, b in pairwise(cuts)], terrain=lines)
    assert built.lanes()[:, 2] == pytest.approx(rise, abs=0.15)
    assert built.places("earthworks_partly_in_terrain") == pytest.approx(np.array([(-taper / 2, 0)]), abs=6)
    assert built.doubts <= {"earthworks_partly_in_terrain", "ground_steps"}


def test_a_missing_middle_is_built():
    lines = old_works(4, (-500, 1), (-150, 1), (-100, 0), (100, 0), (150, 1), (500, 1))
    built = Built(roads=[road([(-400, 0), (400, 0)], "embankment", 4)], terrain=lines)
    assert built.lanes()[:, 2] == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize(("end", "doubts"), [(0, set()), (60, {"earthworks_end_early"})])
def test_an_old_banks_own_ramp_is_left_as_it_is(end, doubts):
    lines = old_works(6, (-700, 1), (-120, 1), (0, 0), (700, 0))
    built = Built(roads=[road([(-400, 0), (end, 0)], "embankment", 6), road([(end, 0), (400, 0)])], terrain=lines)
    assert along(built.terrain, [-200, -60, -20, 30]) == [6, 3, 1, 0]
    assert built.doubts == doubts


def over_dip(structure, height, floor=0.01):
    """200 m over a dip that is 10 m deep, or through such a knoll."""
    z = -10 if structure == "embankment" else 10
    terrain = long_section((-800, 0), (-100, 0), (-floor, z), (floor, z), (100, 0), (800, 0))
    roads = [road([(-500, 0), (-100, 0)]), road([(-100, 0), (100, 0)], structure, height), road([(100, 0), (500, 0)])]
    return Built(roads=roads, terrain=terrain)


@pytest.mark.parametrize("structure", ["embankment", "cutting"])
@pytest.mark.parametrize(("floor", "height"), [(0.01, 10), (0.01, 5), (60, 10), (60, 8)])
def test_a_road_runs_straight_over_a_dip_with_its_greatest_or_its_mean_height(structure, floor, height):
    built = over_dip(structure, height, floor)
    assert built.lanes()[:, 2] == pytest.approx(0, abs=0.02)
    assert not built.doubts and "runs straight" in built.said


def test_a_road_that_sags_into_a_dip_is_a_doubt():
    built = over_dip("embankment", 2)
    assert along(built.terrain, [0]) == [-8]
    assert built.places("earthworks_follow_ground") == pytest.approx(np.zeros((1, 2)))


def test_a_level_road_in_a_cutting_to_a_tunnel_is_no_steep_ramp():
    roads = [road([(-500, 0), (-100, 0)]), road([(-100, 0), (0, 0)], "cutting", 12), road([(0, 0), (400, 0)], "tunnel")]
    built = Built(roads=roads, terrain=long_section((-800, 0), (-100, 0), (0, 12), (100, 40), (800, 40)))
    assert built.lanes()[:, 2] == pytest.approx(0, abs=0.05)
    assert not built.doubts


@pytest.mark.parametrize("bearing", [0.33, 1.1, 2.5, 4.0])
def test_terrain_with_vertices_in_rows_gets_no_upright_triangle(bearing):
    turn = np.array([[np.cos(bearing), np.sin(bearing)], [-np.sin(bearing), np.cos(bearing)]])
    xs = np.arange(-280, 281, 28)
    rows = [np.column_stack([xs, np.full(len(xs), y)]) @ turn for y in (-200, -60, -25, 25, 60, 200)]
    lines = [LineString(np.column_stack([row, 8 * np.cos(xs / 40)])) for row in rows]
    ends = (-270, -100), (100, 270)
    terrain, _ = build([road([(x, 0) for x in own] @ turn, "cutting", 5) for own in ends], terrain=lines)
    corners = terrain.vertices[terrain.triangles, :2]
    beyond_rims = np.abs(corners @ turn.T)[..., 1].max(axis=1) > 20
    assert shapely.area(shapely.polygons(corners[beyond_rims])).min() > 1e-9


def test_a_garage_does_not_pull_down_the_street_that_it_leaves_and_passes_under():
    street = road([(-300, 0), (300, 0)])
    ramp = road([(0, 0), (0, 30), (20, 30)])
    garage = road([(20, 30), (40, 30), (40, -30)], "tunnel") | {"layer": -1}
    terrain, _ = build([street, ramp, garage])
    assert along(terrain, [-200, 40, 200]) == [0, 0, 0]
    assert terrain.elevation_at(0, 0) > -4  # on a ramp from the crossing


def test_a_cutting_beside_a_house_leaves_its_roof_where_it_was():
    houses = [{"geometry": shapely.box(20, 6, 30, 16), "height": 6}]
    built = Built(None, roads=[road([(0, 0), (200, 0)], "cutting", 4)], buildings=houses)
    assert built.terrain.elevation_at(20, 6) < -1
    assert built.site.buildings["roof"].tolist() == [6]
