"""Z that is unknown, lies at the foot, or cannot mean what the study says."""

import numpy as np
import pytest
import shapely

import gismap
from gismap._read.shapes.unknown_z import with_gaps_closed
from gismap._scene.lanes import lane_lines
from tests import scenes
from tests.read.heights import LAND, Scene, elevated, footprint, level, terrain
from tests.read.samples import problems

OTHER = (100, 30, 140, 40)


def wall(*z, y=8.0, **fields):
    return scenes.lines([(x, y, own) for x, own in zip(np.linspace(-200, 200, len(z)), z, strict=True)], **fields)


def road(*z, **fields):
    return scenes.roads([(x, 0, own) for x, own in zip(np.linspace(-300, 300, len(z)), z, strict=True)], **fields)


def lane_levels(scene):
    return shapely.get_coordinates(lane_lines(scene.site).geometry, include_z=True)[:, 2]


@pytest.mark.parametrize("mark", [-1000, -9999, -999, 9999, -32768, -3.4028235e38, float(np.float32(-999.9)), 0])
def test_a_building_of_unknown_z_has_its_height(mark):
    scene = Scene(buildings=elevated(scenes.layer([footprint(mark), footprint(109, OTHER)], height=8)))
    assert scene.roofs == [(800, 108), (400, 109)]
    assert scene.codes & {"z_unknown", "zero_z_dropped"}
    assert not scene.doubts


def test_storeys_serve_too_and_nothing_is_an_error():
    shapes = [footprint(-1000), footprint(109, OTHER)]
    assert Scene(buildings=elevated(scenes.layer(shapes, storeys=2))).roofs == [(800, 106), (400, 109)]
    assert "marked as unknown" in problems(buildings=elevated(scenes.layer(shapes)), roads=road(0, 0))


def test_nodata_names_another_mark():
    assert Scene(walls=elevated(wall(103, 777, 103), nodata=777)).wall_tops == {103}
    assert 777 in Scene(walls=elevated(wall(103, 777, 103))).wall_tops
    assert "give it as nodata" in problems(roads=elevated(road(-7777, 100)))


def test_marks_in_vector_terrain_are_no_elevations():
    spots = scenes.points((-900, -900, 100), (900, -900, 100), (0, 900, 100), (0, 50, 55))
    assert Scene(terrain={"data": spots, "nodata": 55}).site.terrain.elevation_at(0, 50) == pytest.approx(100)


@pytest.mark.parametrize("mark", [-1000, np.nan, 0])
def test_single_vertices_are_interpolated_and_their_place_is_told(mark):
    scene = Scene(walls=elevated(wall(102, mark, 104, mark)))
    top = shapely.get_coordinates(scene.site.walls.geometry, include_z=True)
    assert np.interp([-200 / 3, 200], top[:, 0], top[:, 2]) == pytest.approx([103, 104])
    places = [guess.x for guess in scene.site.guesses] if mark == 0 else scene.site.inputs.repairs.geometry.x
    assert list(places) == pytest.approx([-200 / 3, 200])


def test_gaps_are_closed_as_numpy_interpolates_each_line():
    random = np.random.default_rng(1)
    lines = [random.uniform(0, 50, (random.integers(2, 7), 3)) for _ in range(200)]
    expected = []
    for line in lines:
        known = random.random(len(line)) < 0.6
        line[~known, 2] = np.nan
        along = np.r_[0, np.cumsum(np.hypot(*np.diff(line[:, :2], axis=0).T))]
        expected += list(np.interp(along, along[known], line[known, 2]) if known.any() else line[:, 2])
    shapes = np.array([shapely.LineString(line[:, :2]) for line in lines])
    owner = np.repeat(np.arange(200), [len(line) for line in lines])
    assert with_gaps_closed(shapes, np.vstack(lines), owner) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("unknown", [(-1000,), (0,), ()])
@pytest.mark.parametrize(("structure", "rise"), [("ground", 0), ("embankment", 4), ("viaduct", 8), ("cutting", -4)])
def test_a_road_without_z_goes_on_from_one_with_z(unknown, structure, rise):
    z = LAND + rise
    pieces = [(-300, 0, z), (-100, 0, z)], [(-100, 0, *unknown), (100, 0, *unknown)], [(100, 0, z), (300, 0, z)]
    scene = Scene(roads=elevated(scenes.roads(*pieces, structure=structure, height=abs(rise) or None)))
    assert lane_levels(scene) == pytest.approx(z, abs=0.1)
    assert not scene.doubts


def test_a_bridge_without_z_has_its_clearance():
    spans = scenes.lines(
        [(-300, 0, 108), (0, 0, 108)], [(0, 0, -1000), (300, 0, -1000)], clearance=7, depth=1, width=9, type="PC"
    )
    scene = Scene(bridges=elevated(spans), roads=road(0, 0, structure="viaduct"))
    assert lane_levels(scene) == pytest.approx(108, abs=0.1)


def test_zero_is_an_elevation_by_the_sea_and_in_a_tunnel():
    coast = Scene(roads=elevated(road(2, 0, 2, structure="trench", height=5)), terrain=terrain((-900, 5), (900, 5)))
    assert lane_levels(coast).min() == pytest.approx(0, abs=0.1)
    tunnel = Scene(roads=elevated(road(0, 0, structure="tunnel")), terrain=terrain((-900, 15), (900, 15)))
    assert not {"zero_z_dropped", "zero_z_interpolated"} & (coast.codes | tunnel.codes)


@pytest.mark.parametrize(("foot", "top"), [(100, 103), (100.4, 103.4), (99.6, 102.6)])
def test_a_wall_stands_on_a_z_that_is_its_foot(foot, top):
    scene = Scene(walls=elevated(wall(foot, foot, height=3)))
    assert scene.wall_tops == {top}
    assert "z_is_foot" in scene.codes
    assert not scene.doubts


def test_a_foot_of_few_vertices_follows_the_ground():
    across = scenes.lines([(0, 20, 100), (0, 220, 100)], height=3)
    hill = terrain((-900, 100), (20, 100), (120, 106), (220, 100), (900, 100))
    assert max(Scene(walls=elevated(across), terrain=hill).wall_tops) == 109


@pytest.mark.parametrize("structure", ["viaduct", "embankment"])
@pytest.mark.parametrize("z", [107, 110])
def test_the_foot_or_the_top_of_a_wall_on_a_deck_or_a_bank(structure, z):
    scene = Scene(roads=road(0, 0, structure=structure, height=7), walls=elevated(wall(z, z, y=2.3, height=3)))
    assert scene.wall_tops == {110}
    assert not scene.doubts


def test_a_top_on_the_ground_without_a_height_is_doubted():
    assert Scene(walls=elevated(wall(100, 100))).doubts == {"top_on_ground"}
    assert "top_on_ground" in Scene(buildings=elevated(scenes.layer([footprint(100.2), footprint(108, OTHER)]))).doubts
    assert not Scene(walls=elevated(wall(100, 101, 101, 101, 100))).doubts
    with pytest.raises(gismap.InputError, match="If it is the base, give `height`"):
        Scene(buildings=elevated(scenes.layer(footprint(99.9))))


def test_buildings_stand_on_their_base_and_the_higher_stays():
    shapes = [footprint(100.2), footprint(100, (30, 30, 40, 40)), footprint(96, OTHER)]
    scene = Scene(buildings=elevated(scenes.layer(shapes, height=[4, 40, 9])))
    assert scene.roofs == [(700, 104.2), (400, 109), (100, 140)]
    assert scene.doubts == {"z_under_ground"}


def test_overlaps_between_buildings_with_and_without_z():
    shapes = [footprint(104), footprint(-1000, (30, 30, 40, 40))]
    assert Scene(buildings=elevated(scenes.layer(shapes, height=[4, 40]))).roofs == [(700, 104), (100, 140)]


def test_a_height_of_zero_as_z_is_the_foot_too():
    assert Scene(walls={"data": wall(0, 0, height=3), "z": "height"}).wall_tops == {103}
    assert Scene(buildings={"data": scenes.layer(footprint(0), height=8), "z": "height"}).roofs == [(800, 108)]


@pytest.mark.parametrize(
    ("name", "wrong", "right"),
    [
        ("walls", wall(108, 108, height=3), wall(103.6, 102.5, height=3)),
        ("buildings", scenes.layer(footprint(145), height=8), scenes.layer(footprint(106), height=10)),
        ("receivers", scenes.points((0, 50, 110), height=1.2), scenes.points((0, 50, 101.6), height=1.2)),
        ("roads", road(100, 100, structure="viaduct", height=8), road(100, 108, 100, structure="viaduct", height=8)),
    ],
)
def test_z_that_contradicts_the_height(name, wrong, right):
    scene = Scene(**{name: elevated(wrong)})
    assert "z_against_height" in scene.doubts
    assert "Z is used" in scene.said
    assert not Scene(**{name: elevated(right)}).doubts


def test_neither_a_default_nor_a_bank_in_the_terrain_contradicts_z():
    assert not Scene(buildings=elevated(scenes.layer(footprint(145)), defaults={"height": 8})).doubts
    bank = terrain((-900, 100), (-14, 100), (-5, 105), (5, 105), (14, 100), (900, 100))
    assert not Scene(roads=elevated(road(105, 105, structure="embankment", height=5)), terrain=bank).doubts


def test_receivers_at_the_ground():
    at = (0, 50, 100), (5, 50, 99.3), (9, 50, 0), (12, 50, -9999), (15, 50, 104.2)
    scene = Scene(receivers=elevated(scenes.points(*at, height=4)))
    assert scene.receivers.height == pytest.approx([4, 4, 4, 4, 4.2])
    assert not scene.doubts
    assert Scene(receivers=elevated(scenes.points(at[0]))).doubts == {"receiver_on_ground"}
    with pytest.raises(gismap.InputError, match="below the ground"):
        Scene(receivers=elevated(scenes.points((0, 50, 60), height=4)))


def test_sources_at_the_ground():
    shapes = [shapely.Point(0, 50, 100), shapely.LineString([(0, 70, 100), (30, 70, 100)]), shapely.Point(9, 9, 100.1)]
    scene = Scene(noise_sources=elevated(scenes.layer(shapes, height=[5, 5, 0.1], lwa=90)))
    assert scene.site.inputs.layers["noise_sources"].has_z.tolist() == [False, False, True]


def with_rise(land):
    return {
        "walls": wall(land + 3, land + 3),
        "buildings": scenes.layer([footprint(land + 8), footprint(land + 60, OTHER)]),
        "receivers": scenes.points((0, 50, land + 4)),
        "roads": road(land + 0.1, land + 0.1),
    }


@pytest.mark.parametrize("name", with_rise(0))
def test_elevations_without_terrain_or_taken_as_heights(name):
    high, low = with_rise(LAND)[name], with_rise(0)[name]
    assert "elevation_without_terrain" in Scene(terrain=None, **{name: elevated(high)}).doubts
    assert "height_like_elevation" in Scene(**{name: {"data": high, "z": "height"}}).doubts
    assert not Scene(terrain=None, **{name: elevated(low)}).doubts
    assert not Scene(**{name: {"data": low, "z": "height"}}).doubts
    assert not Scene(**{name: elevated(high)}).doubts


def test_heights_taken_as_elevations():
    assert "elevation_like_height" in Scene(roads=elevated(road(7, 7, structure="viaduct"))).doubts
    lowland = terrain((-900, 4), (900, 4))
    assert (
        "elevation_like_height"
        in Scene(buildings=elevated(scenes.layer(footprint(9), height=9)), terrain=lowland).doubts
    )


def test_levels_are_those_of_the_plain_files():
    walls = wall(100, 100, height=3)
    assert level(walls=elevated(walls)) == pytest.approx(level(walls=walls), abs=0.05)
    buildings = scenes.layer([footprint(-1000), footprint(108, OTHER)], height=8)
    assert level(buildings=elevated(buildings)) == pytest.approx(level(buildings=buildings), abs=0.05)
    assert max(level(walls=walls), level(buildings=buildings)) < level() - 5
