"""What tags become."""

import random

import pytest
import shapely

from tests.importing.osm_files import Map, box

ROADS = [  # the tags of a tertiary road; fields; and what must be marked as assumed
    ("maxspeed=30 mph|lanes=2;3", {"speed": 48.28, "lanes": 3}, ""),
    ("maxspeed=DE:rural", {"speed": 100}, ""),
    ("maxspeed=CH:urban", {"speed": 50}, ""),
    ("maxspeed=DE:zone:20", {"speed": 20}, ""),
    ("zone:maxspeed=DE:30", {"speed": 30}, ""),
    ("maxspeed=walk", {"speed": 7}, ""),
    ("maxspeed=none|lanes=1w", {}, "speed lanes"),
    ("maxspeed=999|layer=99", {}, "speed"),
    ("maxspeed:forward=70|maxspeed=50", {"speed": 60}, ""),
    ("maxspeed:forward=70|maxspeed:backward=40|oneway=-1", {"speed": 40, "oneway": True}, ""),
    ("lanes:forward=3|lanes:backward=1", {"lanes": 4, "trunk": True}, ""),
    ("junction=roundabout", {"oneway": True}, ""),
    ("highway=motorway", {"oneway": True, "expressway": True}, ""),
    ("highway=motorway|oneway=reversible", {"oneway": False}, ""),
    ("bridge=viaduct", {"structure": "viaduct", "layer": 1}, "layer height"),
    ("tunnel=yes", {"structure": "tunnel", "layer": -1}, "layer"),
    ("cutting=yes|bridge=no", {"structure": "cutting"}, "height"),
    ("layer=1", {"structure": "ground", "layer": 1}, "height"),
    ("tunnel=building_passage|layer=-1", {"structure": "ground", "layer": 0}, ""),
    ("covered=yes", {"structure": "ground"}, ""),
    ("highway=service|service=parking_aisle|layer=-2", {"structure": "tunnel", "road_class": "driveway"}, "structure"),
    ("surface=sett", {"surface": "NL11"}, "surface"),
    ("surface=gravel|name=<b>&'", {"surface": "", "name": "<b>&'"}, ""),
]


@pytest.fixture(scope="module")
def streets(tmp_path_factory):
    town = Map().way(100, box(0, 0, 9, 9), "highway=footway").way(101, box(0, 0, 8, 8), "highway=service|area=yes")
    for number, (tags, _, _) in enumerate(ROADS):
        town.way(number + 1, [(0, 50 * number), (100, 50 * number)], f"highway=tertiary|{tags}")
    return town.imported(tmp_path_factory.mktemp("streets"))


@pytest.mark.parametrize("number", range(len(ROADS)), ids=[tags for tags, _, _ in ROADS])
def test_road(streets, number):
    tags, fields, assumed = ROADS[number]
    road = streets.roads.fillna({"layer": 0}).loc[str(number + 1)]
    assert {field: road[field] for field in fields} == fields
    marked = set(road.assumed.split(", "))
    assert marked >= set(assumed.split())
    assert marked & set(fields) <= set(assumed.split())
    start, end = road.geometry.coords
    assert (start[0] > end[0]) == ("oneway=-1" in tags)


def test_only_car_ways_and_one_warning(streets):
    assert len(streets.roads) == len(ROADS)
    assert "3 values" in streets.notes["osm.odd_values"]


def test_buildings(tmp_path):
    all_tags = [
        "building=yes|height=7'4\"",
        "building=house|building:levels=1;3|roof:levels=1",
        "building=yes|amenity=school|height=12,5 m|min_height=4",
        "building=yes|layer=-1",
        "building=yes|location=underground",
        "building=no",
    ]
    town = Map()
    for number, tags in enumerate(all_tags, 1):
        town.way(number, box(20 * number, 0, 20 * number + 10, 10), tags)
    buildings = town.imported(tmp_path).buildings
    assert buildings.use.to_dict() == {"1": "", "2": "house", "3": "school", "4": ""}
    assert buildings.height[["1", "3"]].tolist() == pytest.approx([2.2352, 12.5])
    assert (buildings.storeys["2"], buildings.min_height["3"]) == (4, 4)


@pytest.mark.parametrize(
    ("outline", "parts", "areas"),
    [
        ("height=10", [(20, "height=90")], {90: 400, 10: 1200}),
        ("height=90", [(20, "height=90|min_height=10"), (40, "height=10")], {90: 400, 10: 1200}),
        ("height=90", [(20, "height=90")], {90: 400, 9: 1200}),  # the default height
        ("height=20", [(20, "height=5")], {5: 400, 20: 1200}),
        ("height=20", [(20, "")], {20: 1600}),
        ("height=20", [(39.8, "height=12")], {12: 1600}),
        ("height=20", [(40, "building:part=roof|min_height=17|height=20")], {20: 1600}),
    ],
)
def test_parts(tmp_path, outline, parts, areas):
    town = Map().way(1, box(0, 0, 40, 40), f"building=yes|{outline}")
    for number, (side, tags) in enumerate(parts, 2):
        town.way(number, box(0, 0, side, side), f"building:part=yes|{tags}")
    buildings = town.imported(tmp_path).buildings
    assert buildings.area.groupby(buildings.height).sum().to_dict() == pytest.approx(areas, rel=0.005)
    assert (set(buildings.outline), set(buildings.kind)) == ({"1"}, {"yes"})
    assert "min_height" not in buildings


def test_a_house_in_parts_is_one_home(tmp_path):
    town = (
        Map()
        .way(1, box(0, 0, 15, 10), "building=house|height=8")
        .way(2, box(0, 0, 5, 10), "building:part=yes|height=3")
    )
    buildings = town.imported(tmp_path).buildings
    assert dict(zip(buildings.height, buildings.use, strict=True)) == {8: "house", 3: "building_part"}


def test_any_parts_fill_their_outline_once(tmp_path):
    rng, town = random.Random(1), Map()
    for number in range(1, 31):
        town.way(number, box(100 * number, 0, 100 * number + 40, 40), "building=yes|height=15")
        for part in range(rng.randint(1, 6)):
            x, y = 100 * number + rng.uniform(0, 25), rng.uniform(0, 25)
            shape = box(x, y, x + rng.uniform(1, 18), y + rng.uniform(1, 18))
            town.way(100 * number + part, shape, f"building:part=yes|height={rng.randint(3, 60)}")
    buildings = town.imported(tmp_path).buildings.query("outline != ''")
    assert buildings.area.groupby(buildings.outline).sum().tolist() == pytest.approx([1600] * 30, rel=0.003)
    assert shapely.union_all(buildings.geometry).area == pytest.approx(buildings.area.sum(), abs=0.1)
    assert buildings.id.is_unique


def test_walls_and_ground(tmp_path):
    town = Map().way(1, [(0, 0), (99, 0)], "barrier=wall|wall=noise_barrier|height=4")
    town.way(2, [(0, 5), (99, 5)], "barrier=fence|fence_type=noise_barrier|noise_barrier=absorbing")
    town.way(3, [(0, 9), (99, 9)], "barrier=wall|height=2").way(4, box(0, 0, 90, 90), "leisure=park")
    town.way(5, [(10, 10), (30, 30), (30, 10), (10, 30), (10, 10)], "natural=water")
    town.way(6, box(0, 0, 50, 50), "amenity=parking|parking=underground")
    site = town.imported(tmp_path)
    assert site.walls.height.to_dict() == {"1": 4, "2": 3}
    assert site.walls.absorption.notna().tolist() == [False, True]
    assert site.ground.cover.tolist() == ["paved", "grass"]
    assert site.ground.area["5"] == pytest.approx(200, rel=0.005)
