"""The facts about real files, which were computed without gismap."""

from functools import cache

import pytest
from pyproj import Geod

from tests.importing.osm_files import Imported


@pytest.fixture(scope="module")
def town(shared_data, tmp_path_factory):
    return cache(
        lambda name: Imported(shared_data / "open-data" / "osm" / name, tmp_path_factory.mktemp("osm") / "out")
    )


def metres(layer):
    return layer.geometry.to_crs(4326).map(Geod(ellps="WGS84").geometry_length)


def given(layer, field):
    return layer[field].notna() & ~layer["assumed"].str.contains(rf"\b{field}\b")


def outlines(buildings):
    return buildings[buildings["id"] == buildings["outline"]]


@pytest.mark.parametrize(
    ("name", "count", "kilometres"),
    [
        ("shibuya.osm", 647, 59.20),
        ("shibuya.osm.pbf", 647, 59.20),
        ("sapporo.osm.gz", 69, 11.85),
        ("neuss.osm.pbf", 750, 51.15),
        ("dresden-a17.osm.pbf", 33, 4.50),
        ("seattle.osm.gz", 57, 7.56),
        ("lemans.osm.pbf", 89, 7.85),
        ("geneva.osm.pbf", 5970 - 43, 324.62),  # 43 have a single node
    ],
)
def test_car_ways(town, name, count, kilometres):
    assert len(town(name).roads) == count
    assert metres(town(name).roads).sum() / 1000 == pytest.approx(kilometres, abs=0.006)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("sapporo.osm.gz", 278 + 1),
        ("odaiba.osm.gz", 17 + 2),
        ("neuss.osm.pbf", 2304 + 1),
        ("dresden-a17.osm.pbf", 35),
        ("helsinki.osm.pbf", 433 + 67 - 2),  # two ways repeat the relation whose outer ring they are
        ("seattle.osm.gz", 47),
        ("lemans.osm.pbf", 487 + 2),
        ("geneva.osm.pbf", 11_761 + 40),
        ("berlin-bbbike.zip", 22),
    ],
)
def test_every_building_is_taken_or_told_of(town, name, count):
    told = [town(name).notes.get(code, "0") for code in ("osm.buildings_incomplete", "osm.underground")]
    left_out = sum(next(int(word) for word in text.split() if word.isdigit()) for text in told)
    assert len(outlines(town(name).buildings)) + left_out == count
    assert left_out < 0.12 * count


@pytest.mark.parametrize(
    ("name", "way", "lanes", "speed", "layer", "length"),
    [
        ("shibuya.osm", "254992124", 2, 60, 3, 2876.6),
        ("neuss.osm.pbf", "14027834", 2, 50, 3, 352.4),
        ("dresden-a17.osm.pbf", "198023820", 3, 120, None, 178.5),
        ("seattle.osm.gz", "4644156", 4, 96.56, None, 1146.2),
    ],
)
def test_bridges(town, name, way, lanes, speed, layer, length):
    road = town(name).roads.loc[way]
    assert (road.structure, road.lanes, road.speed) == ("viaduct", lanes, speed)
    assert layer in (None, road.layer)
    assert "height" in road.assumed
    assert metres(town(name).roads)[way] == pytest.approx(length, abs=0.06)


@pytest.mark.parametrize("name", ["shibuya.osm", "shibuya.osm.pbf"])
def test_shibuya(town, name):
    roads = town(name).roads
    assert (roads.structure == "viaduct").sum() == 15
    assert ((roads.structure == "tunnel") & given(roads, "structure")).sum() == 10
    assert (roads.oneway.sum(), given(roads, "speed").sum(), (roads.ref == "246").sum()) == (318, 95, 51)
    assert roads.loc["254992124", ["name", "oneway", "expressway"]].tolist() == ["首都高速3号渋谷線", True, True]
    assert "import.few_buildings" in town(name).notes
    assert roads.structure["203832848"] == "tunnel"
    assert metres(roads)["203832848"] == pytest.approx(55.7, abs=0.06)


def test_heights_and_roofs(town):
    sapporo = outlines(town("sapporo.osm.gz").buildings)
    assert sapporo.loc["783515135", ["height", "storeys"]].tolist() == [99.99, 30]
    assert (given(sapporo, "height").sum(), (sapporo.kind == "roof").sum()) == (1, 4)
    assert town("odaiba.osm.gz").buildings.height["149124428"] == 113
    assert town("odaiba.osm.gz").roads.empty
    assert (outlines(town("neuss.osm.pbf").buildings).kind == "roof").sum() == 29


def test_noise_barriers(town):
    neuss = town("neuss.osm.pbf").walls
    assert (len(neuss), given(neuss, "height").sum()) == (20, 0)
    assert metres(neuss)["145470776"] == pytest.approx(431.1, abs=0.06)
    assert sorted(metres(town("dresden-a17.osm.pbf").walls)) == pytest.approx([17.1, 25.7, 31.0], abs=0.06)
    assert not hasattr(town("lemans.osm.pbf"), "walls")


def test_structures_clipping_and_odd_values(town):
    assert (town("dresden-a17.osm.pbf").roads.structure == "viaduct").sum() == 7
    assert "63 roads" in town("helsinki.osm.pbf").notes["osm.lines_clipped"]
    assert "43 roads" in town("geneva.osm.pbf").notes["osm.lines_clipped"]
    assert "lanes=1w" in town("geneva.osm.pbf").notes["osm.odd_values"]
    assert "CH:urban" not in town("geneva.osm.pbf").notes["osm.odd_values"]
    assert "osm.may_be_cut_short" not in town("shibuya.osm.pbf").notes


def test_bbbike(town):
    berlin = town("berlin-bbbike.zip")
    assert len(berlin.roads) == 48
    assert (given(berlin.roads, "speed").sum(), berlin.roads.oneway.sum()) == (36, 19)  # a 37th speed is on no car way
    assert not given(berlin.buildings, "height").any()
    assert "osm.no_tunnels" in berlin.notes
    assert "import.unknown_files" not in berlin.notes
