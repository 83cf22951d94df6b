"""3D buildings keep their roofs, and canopies are open beneath."""

import numpy as np
import pytest
import shapely
from shapely import affinity

import gismap
from gismap._assess.facades import facade_receivers, wall_places
from gismap._assess.homes import count_homes
from tests import scenes
from tests.read.heights import ROAD, Scene, elevated, footprint, level, prism, solid, terrain, triangulated

PODIUM, TOWER = (-40, 30, 40, 40), (30, 30, 40, 40)
BOTH = solid(prism(PODIUM, 100, 104), prism(TOWER, 104, 140))


def of_solids(*shapes, **fields):
    return Scene(buildings=elevated(scenes.layer(shapes, **fields)))


def gabled(west, east, eaves, ridge):
    slopes = [[(west, y, eaves), (east, y, eaves), (east, 35, ridge), (west, 35, ridge)] for y in (30, 40)]
    return prism((west, 30, east, 40), 100, eaves, roof=False) + [shapely.Polygon(slope) for slope in slopes]


@pytest.mark.parametrize(
    "shape",
    [
        BOTH,
        triangulated(BOTH),
        affinity.rotate(BOTH, 17, (0, 30)),
        solid(prism(PODIUM, 100, 104, floor=False), prism(TOWER, 104, 140, floor=False)),
        solid(prism((-40, 30, 30, 40), 100, 104), prism(TOWER, 100, 140)),
        solid([footprint(104, PODIUM), footprint(140, TOWER)]),
    ],
)
def test_podium_and_tower_keep_their_roofs(shape):
    scene = Scene(buildings=elevated(scenes.layer(shape, height=40)), roads=scenes.roads([(-300, -50), (300, -50)]))
    assert scene.roofs == [(700, 104), (100, 140)]
    assert scene.site.buildings.length.sum() == pytest.approx(200, abs=0.1)
    assert "split into a part for each height of roof" in scene.said
    assert not scene.doubts


def test_what_stays_one_part():
    mansard = [[(0, y, 106), (10, y, 106), (10, inner, 109), (0, inner, 109)] for y, inner in ((30, 32), (40, 38))]
    mansard += [[(0, y, 109), (10, y, 109), (10, 35, 111), (0, 35, 111)] for y in (32, 38)]
    house = (0, 30, 10, 40)
    for shape, top in [
        (solid(gabled(0, 10, 106, 110)), 110),
        (triangulated(solid(gabled(0, 10, 106, 110))), 110),
        (solid(prism(house, 100, 106, roof=False), map(shapely.Polygon, mansard)), 111),
        (solid(prism((0, 30, 5, 40), 100, 106), prism((5, 30, 10, 40), 100, 106.6)), 106.6),
        (solid(prism(house, 100, 106), prism((4, 34, 5, 35), 106, 111)), 106),  # a chimney
        (solid(prism(house, 100, 106, roof=False)), 106),
    ]:
        assert of_solids(shape).roofs == [(100, top)]


def test_a_pitched_wing_and_a_courtyard():
    assert of_solids(solid(gabled(0, 10, 106, 110), gabled(10, 16, 103, 105))).roofs == [(60, 105), (100, 110)]
    ring = shapely.box(0, 30, 30, 60) - shapely.box(10, 40, 20, 50)
    assert of_solids(solid(prism(ring, 100, 110), prism((0, 30, 5, 35), 110, 130))).roofs == [(775, 110), (25, 130)]


def test_the_roof_over_any_place_is_that_of_the_highest_box():
    random = np.random.default_rng(2)
    boxes, tops, shapes = [], [], []
    for number in range(30):
        corners = random.integers(0, 4, (4, 2)) * 5 + [number * 50 - 750, 30]
        own = shapely.box(*corners.T, *(corners + random.integers(1, 5, (4, 2)) * 5).T)
        own = [affinity.rotate(box, number * 3, (number * 50 - 750, 30)) for box in own]
        boxes += own
        tops += list(100 + 4 * random.integers(1, 9, 4))
        shapes.append(solid(*(prism(box, 100, top) for box, top in zip(own, tops[-4:], strict=True))))
    buildings = of_solids(*shapes, dwellings=7).site.buildings
    places = shapely.points(random.uniform((-800, 20), (800, 90), (4000, 2)))[:, None]
    expected = (shapely.within(places, boxes) * tops).max(axis=1)
    assert (shapely.within(places, buildings.geometry.to_numpy()) @ buildings["roof"].to_numpy() == expected).all()
    assert buildings["dwellings"].sum() == pytest.approx(210)


def homes(scene):
    return count_homes(scene.site, scene.notes)[0].sort_values("storeys")


def test_homes_are_counted_once_and_shared_by_floor_area():
    counts = homes(of_solids(BOTH, BOTH, dwellings=20, population=50, storeys=13))  # 700 m² and 13 times 100 m²
    assert counts[["storeys", "dwellings", "people"]].to_numpy().tolist() == [[1, 7, 17.5], [13, 13, 32.5]]
    house = solid(gabled(0, 10, 106, 110), gabled(10, 16, 103, 105))
    assert homes(of_solids(house, use="house"))["dwellings"].tolist() == [0, 1]


def test_receivers_stand_on_outer_faces_only():
    scene = of_solids(BOTH)
    storeys = count_homes(scene.site, scene.notes)[0]["storeys"].to_numpy()
    points = facade_receivers(scene.site, wall_places(scene.site, np.arange(2)), storeys).points
    over_podium = shapely.contains_xy(shapely.box(*PODIUM), points.x, points.y)
    assert points.height[over_podium].min() > 4
    assert (points.x[over_podium] < 30).all()


def test_several_roofs_whose_z_is_not_used_are_doubted():
    assert Scene(buildings=scenes.layer(BOTH, height=40)).doubts == {"solid_z_unused"}
    assert not Scene(buildings=scenes.layer(solid(gabled(0, 10, 106, 110)), height=10)).doubts


@pytest.mark.parametrize(
    "buildings",
    [
        scenes.boxes(PODIUM, min_height=6, height=8),
        scenes.boxes(PODIUM, base_height=6, height=8),
        scenes.boxes(PODIUM, height=8, **{"building:min_level": 2}),
        scenes.boxes(PODIUM, building="carport", height=3),
        scenes.boxes(PODIUM, building="roof"),
        scenes.boxes(PODIUM, type="普通無壁舎", height=5),
        elevated(scenes.layer(solid(prism(PODIUM, 106, 108)))),
    ],
)
def test_a_canopy_is_open_beneath(buildings):
    scene = Scene(buildings=buildings, roads=scenes.roads([(-300, 35), (300, 35)]))
    assert scene.site.buildings is None
    assert scene.site.assessed_buildings is None
    assert "canopy" in scene.codes
    assert not scene.doubts


def test_a_canopy_hides_no_kiosk_and_a_porch_roof_is_open():
    fields = scenes.boxes(PODIUM, TOWER, min_height=[5, None], height=[6, 4])
    assert Scene(buildings=fields).roofs == [(100, 104)]
    assert of_solids(solid(prism(PODIUM, 105, 106)), solid(prism(TOWER, 100, 104))).roofs == [(100, 104)]
    scene = of_solids(solid(prism((-40, 30, 30, 40), 104, 105), prism(TOWER, 100, 112)), dwellings=4)
    assert scene.roofs == [(100, 112)]
    assert homes(scene)["dwellings"].tolist() == [0, 4]


def test_parts_that_stand_on_others_are_solid():
    tiers = scenes.boxes(PODIUM, TOWER, (32, 32, 37, 37), min_height=[0, 4, 40], height=[4, 40, 42])
    solids = [solid(prism(PODIUM, 100, 104)), solid(prism(TOWER, 104, 140)), solid(prism((32, 32, 37, 37), 140, 142))]
    for scene in Scene(buildings=tiers), of_solids(*solids):
        assert scene.roofs == [(700, 104), (75, 140), (25, 142)]
        assert not scene.doubts


@pytest.mark.parametrize(
    ("fields", "doubts"),
    [
        ({"min_height": 3, "height": 30}, {"raised_block"}),
        ({"base_height": 100, "height": 30}, {"min_height_unused"}),
        ({"min_height": 0.5, "height": 30, "building": "yes"}, set()),
    ],
)
def test_what_is_no_canopy_stays_solid(fields, doubts):
    scene = Scene(buildings=scenes.boxes(PODIUM, **fields))
    assert scene.roofs == [(800, 130)]
    assert scene.doubts == doubts


def test_elevations_are_not_taken_for_undersides():
    lowland = Scene(buildings=scenes.boxes(PODIUM, base_height=5, height=8), terrain=terrain((-900, 5), (900, 5)))
    assert (lowland.roofs, lowland.doubts) == ([(800, 13)], {"min_height_unused"})
    both = Scene(buildings=scenes.boxes(PODIUM, base_height=100, height=108), terrain=None)
    assert both.doubts == {"building_afloat"}
    other_datum = of_solids(*(solid(prism((x, 30, x + 9, 40), 110, 117)) for x in (0, 20, 40)))
    assert (len(other_datum.roofs), other_datum.doubts) == (3, {"building_afloat"})
    no_terrain = Scene(buildings=elevated(scenes.layer(solid(prism(PODIUM, 12, 20)))), terrain=None)
    assert (no_terrain.roofs, no_terrain.doubts) == ([(800, 20)], {"elevation_without_terrain"})


def test_levels_behind_a_podium_and_a_canopy():
    roofs = scenes.boxes((-40, 30, 30, 40), TOWER, height=[4, 40])
    assert level(height=10, buildings=elevated(scenes.layer(BOTH))) == pytest.approx(
        level(height=10, buildings=roofs), abs=0.05
    )
    canopy = scenes.boxes(PODIUM, min_height=6, height=8)
    for at in (0, 60), (0, 35):
        assert level(at, buildings=canopy) == pytest.approx(level(at), abs=0.05)


def test_the_homes_of_a_raised_building_are_assessed_above_its_underside():
    buildings = scenes.boxes(PODIUM, (60, 30, 70, 40), min_height=[7, 0], height=[10, 6], dwellings=[3, 1])
    site = Scene(buildings=buildings).site
    assert facade_receivers(site, wall_places(site, np.array([1])), np.array([2, 1])).points.height == pytest.approx(
        8.2
    )
    study = scenes.study({"roads": ROAD, "buildings": buildings}, assessment={"limits": "who"})
    assert gismap.run(study, threads=1)._layers["buildings"]["dwellings"].tolist() == [1, 3]


def test_the_roof_faces_of_a_city_model_are_no_canopies():
    faces = of_solids(*prism(PODIUM, 100, 108), type=["Ground", "Roof", *["Wall"] * 4])
    assert faces.roofs == [(800, 108)]
    roofs = [footprint(108, (x, 30, x + 9, 40)) for x in (0, 20, 40)]
    assert of_solids(*roofs, type="Roof").doubts == {"mostly_canopies"}
    assert not of_solids(*roofs, type=["roof", "yes", "yes"]).doubts
