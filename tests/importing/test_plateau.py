"""PLATEAU's CityGML: the facts of real files, and the format's traps."""

import zipfile

import numpy as np
import pytest
import shapely
from PIL import Image
from pytest import approx

from gismap._errors import InputError
from gismap._import import xml_stream
from gismap._import.sources import walk
from tests.importing.japan import (
    LAT,
    LON,
    Study,
    area_of,
    block,
    city,
    feature,
    holes_in,
    polygon,
    positions,
    relief,
    square,
    surfaces,
    written,
)


@pytest.fixture
def real(shared_data, tmp_path):
    return lambda *starts: Study(
        tmp_path / "out", *(next((shared_data / "open-data/plateau").glob(start + "*")) for start in starts)
    )


@pytest.fixture
def made(tmp_path):
    return lambda text, **options: Study(tmp_path / "out", written(tmp_path / "city.gml", text), **options)


def named(buildings, start):
    ((_, found),) = buildings[buildings["id"].str.startswith(start)].iterrows()
    return found


def house(label="a", x=0, **fields):
    return feature("b:Building", label, block(x, 0, 10, 20, 26), **fields)


def test_yokosuka_has_parts_with_their_own_heights(real):
    buildings = real("52397519_bldg").layer("buildings")
    parts = buildings[buildings["part_of"].str.startswith("bldg_16418b2d")]
    assert sorted(parts["height"]) == [9.7, 11.3]
    assert len(buildings) - len(parts) + 1 == 13
    assert area_of(buildings.geometry) == approx(7779, abs=1)
    tallest = named(buildings, "bldg_6b93c331")
    assert (tallest["height"], buildings["height"].max(), tallest["storeys"]) == (13.9, 13.9, 3)


def test_ina_has_roof_edges_and_no_storeys(real):
    buildings = real("53375768_bldg").layer("buildings")
    assert (len(buildings), (buildings["use"] == "411").sum()) == (329, 241)
    assert area_of(buildings.geometry) == approx(34386, abs=1)
    assert "storeys" not in buildings
    tallest = named(buildings, "BLD_d6c9567b")
    assert tallest["height"] == buildings["height"].max() == 15.9
    assert tallest["other_height"] == approx(699.331 - 685.319, abs=0.01)


def test_shunan_has_only_solids_and_a_tree_for_a_height(real):
    study = real("51311624_bldg")
    buildings = study.layer("buildings")
    assert (len(buildings), buildings["storeys"].isna().sum()) == (109, 27)
    assert area_of(buildings.geometry) == approx(7980, abs=1)
    low = named(buildings, "bldg_b7613417")
    assert (low["height"], low["other_height"], low["storeys"]) == (approx(4.5, abs=0.05), 18.9, 2)
    assert low["assumed"] == "height" and low["id"] in study.one("plateau.heights_disagree").features


def test_the_large_building_of_shinjuku_stays(real):
    buildings = real("53394525_bldg").layer("buildings")
    assert area_of(buildings.geometry) == approx(7202, abs=1)
    assert buildings[["height", "other_height"]].to_numpy().tolist() == [[approx(74.151 - 38.65, abs=0.01), 47.2]]


def test_triangles_alone_stay_a_layer(real):
    study = real("523965_dem")
    triangles = study.layer("terrain")
    z = shapely.get_coordinates(triangles.geometry, include_z=True)[:, 2]
    assert (len(triangles), z.min(), z.max()) == (1066, approx(-0.02), approx(24.2, abs=0.005))
    corners = np.array(study.feature_at("terrain", 35.1968743, 139.6909368).geometry.exterior.coords)[:3]
    weights = np.linalg.solve([*corners.T[:2], np.ones(3)], [139.6909368, 35.1968743, 1])
    assert weights @ corners[:, 2] == approx(0.05, abs=0.005)
    assert not (study.folder / "terrain.tif").exists()


def test_takeo_gives_only_its_use_districts(real):
    study = real("493060_urf")
    zones = study.layer("zones")
    assert (len(zones), (zones["code"] == "9").sum(), study.count("plateau.planning_not_taken")) == (40, 11, 100)
    assert area_of(zones.geometry) / 1e4 == approx(724.3, abs=0.05)
    assert study.feature_at("zones", 33.19718, 130.03366)["land_use"] == "近隣商業地域"


def test_zones_of_the_old_schema(real):
    study = real("533925_urf")
    assert (len(study.layer("zones")), area_of(study.layer("zones").geometry) / 1e4) == (8, approx(85.7, abs=0.05))
    assert study.feature_at("zones", 35.57833, 139.67844)[["code", "land_use"]].tolist() == ["9", "近隣商業地域"]


def test_land_use_is_ground_cover(real):
    study = real("523836_luse")
    ground = study.layer("ground")
    # Two outer rings touch themselves, and each encloses one more hole.
    assert (len(ground), holes_in(ground.geometry)) == (225, 17 + 2)
    assert area_of(ground.geometry) / 1e4 == approx(336.1, abs=0.05)
    assert (ground["code"] == "203").sum() == 44
    assert ground["cover"][ground["code"] == "204"].tolist() == 17 * ["paved"]
    assert study.feature_at("ground", 34.99197, 138.86410)[["code", "cover"]].tolist() == ["203", "soft"]


def test_bridges_and_roads_are_counted_and_not_taken(real):
    with pytest.raises(InputError, match="hold no roads"):
        real("53394525_brid", "533925_tran")
    study = real("53394525_brid", "533925_tran", "53394525_bldg", "codelists")
    assert (study.count("plateau.bridges_not_taken"), study.count("plateau.roads_not_taken")) == (59, 9)
    assert "import.unknown_files" not in study.said


def test_marks_for_unknown_and_buildings_without_walls(made):
    unknown = house("a", measuredHeight=-9999, storeysAboveGround=-9999, usage=461)
    known = house("b", 20, measuredHeight=7.5, storeysAboveGround=2, usage=412, **{"class": 3004})
    a, b = made(city(unknown, known)).layer("buildings").itertuples()
    assert (a.height, np.isnan(a.storeys), a.use, a.kind) == (6, True, "", "")
    assert (b.height, b.storeys, b.use, b.kind) == (7.5, 2, "412", "canopy")


def test_a_stand_in_height_is_marked_and_yields_to_storeys(made):
    quality = "<u:lod1HeightType>0</u:lod1HeightType>"
    building = feature("b:Building", "a", block(0, 0, 10, 0, 3), quality, measuredHeight=3, storeysAboveGround=4)
    (found,) = made(city(building)).layer("buildings").itertuples()
    assert (found.height, found.assumed) == (12, "height")


def test_a_solid_of_links_is_the_last_resort(made):
    roofs = [[(x, 0, 5), (5, 0, 8), (5, 10, 8), (x, 10, 5)] for x in (0, 10)]
    faces = [polygon(face, attributes=f'gml:id="f{n}"') for n, face in enumerate([*roofs, [(0, 0, 1), *roofs[0][::3]]])]
    links = "".join(f'<gml:surfaceMember xlink:href="#{to}"/>' for to in ("f0", "f1", "f2", "loop", "absent"))
    solid = f'<b:lod2Solid><gml:CompositeSurface gml:id="loop">{links}</gml:CompositeSurface></b:lod2Solid>'
    buildings = made(city(feature("b:Building", "a", solid, surfaces("b:elsewhere", *faces)))).layer("buildings")
    assert (area_of(buildings.geometry), buildings["height"][0]) == (approx(100, abs=0.1), 7)


def test_a_tower_stands_on_its_podium_and_an_outline_hides_no_part(made):
    parts = [
        feature("b:BuildingPart", *part) for part in (("low", block(0, 0, 30, 5, 15)), ("high", block(5, 5, 9, 15, 45)))
    ]
    outline = surfaces("b:lod0RoofEdge", polygon(square(0, 0, 30, 0)))
    buildings = made(city(feature("b:Building", "a", outline, *parts, measuredHeight=40, usage=412))).layer("buildings")
    assert buildings[["id", "height", "use"]].to_numpy().tolist() == [["high", 40, "412"], ["low", 10, "412"]]


def test_no_building_vanishes_without_a_word(made):
    study = made(city(house(), house(), house(x=20), feature("b:Building", "empty", measuredHeight=5)))
    assert (len(study.layer("buildings")), study.count("plateau.repeated")) == (2, 1)
    assert study.one("plateau.no_footprint").features == ("empty",)


def test_an_unknown_zone_does_not_stop_the_run(made):
    def zone(tag, x, **fields):
        return feature(tag, f"z{x}", surfaces("u:lod0MultiSurface", polygon(square(x, 0, 50))), **fields)

    study = made(city(zone("u:UseDistrict", 0, function=99), zone("u:DistrictsAndZones", 50, **{"class": 24})))
    assert study.layer("zones")["code"].tolist() == ["99"]
    assert (study.count("plateau.zone_unknown"), study.count("plateau.planning_not_taken")) == (1, 1)
    study.draw_road()
    assert study.command("check") == 0


def test_a_zip_of_a_city_says_each_thing_once(tmp_path):
    Image.new("RGB", (256, 256), (0, 9, 30)).save(tmp_path / "texture.png")
    with zipfile.ZipFile(tmp_path / "city.zip", "w") as archive:
        archive.writestr("udx/bldg/1.gml", city(house()))
        archive.write(tmp_path / "texture.png", "udx/bldg/1_bldg_6697_appearance/a.png")
        archive.writestr("codelists/a.xml", '<gml:Dictionary xmlns:gml="urn:g"/>')
        for number in range(3):
            archive.writestr(f"udx/veg/{number}.gml", city(*2 * [feature("d:PlantCover", "a")]))
    study = Study(tmp_path / "out", tmp_path / "city.zip")
    assert set(study.said) == {"plateau.theme_not_taken", "import.no_roads"}
    assert study.count("plateau.theme_not_taken") == 6


@pytest.mark.parametrize("envelope", [False, True])
def test_files_beyond_the_bounds_are_told(tmp_path, envelope):
    low, high = (" ".join(positions([corner]).split()[:2]) for corner in ((9000, 0), (9100, 100)))
    corners = f"<gml:lowerCorner>{low}</gml:lowerCorner><gml:upperCorner>{high}</gml:upperCorner>"
    before = envelope * f"<gml:boundedBy><gml:Envelope>{corners}</gml:Envelope></gml:boundedBy>"
    far = written(tmp_path / "far.gml", city(relief(2000 * [square(9000, 0, 50, 1)[:3]]), before=before))
    near = written(tmp_path / "near.gml", city(house(), house("b", 9000)))
    study = Study(tmp_path / "out", far, near, bounds=(LON, LAT, LON + 0.001, LAT + 0.001))
    assert study.layer("buildings")["id"].tolist() == ["a"]
    assert study.one("import.none_within").values["layer"] == "terrain"


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (city(house())[:-40], "cut short"),
        ('<!DOCTYPE CityModel [<!ENTITY a "b">]>' + city(house(usage="&a;")), "entities"),
        (city(house()).replace(f"{LAT} {LON}", "-38000.5 -12000.5"), "no latitude and longitude in Japan"),
        (city(house()).replace(" 26 ", " x "), "damaged"),
    ],
    ids=["truncated", "entities", "metres", "letters"],
)
def test_bad_files_are_refused(made, text, error):
    with pytest.raises(InputError, match=error):
        made(text)


@pytest.mark.parametrize("encoding", ["cp932", "utf-16", "utf-8-sig"])
def test_encodings(tmp_path, encoding):
    text = '<?xml version="1.0" encoding="Shift_JIS"?><!-- <a> -->' + city(house(name="髙島①"))
    assert Study(tmp_path / "out", written(tmp_path / "a.gml", text, encoding)).layer("buildings")["name"][0] == "髙島①"


def test_the_tree_stays_small_and_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(xml_stream, "_BLOCK", 997)
    textures = (
        f"<b:appearance><b:Appearance>{3000 * '<b:target><b:at>0 1</b:at></b:target>'}</b:Appearance></b:appearance>"
    )
    building = feature("b:Building", "a", textures, block(0, 0, 9, 0, 5))
    path = written(tmp_path / "a.gml", city(relief(500 * [square(0, 0, 5, 1)[:3]]), building))
    triangles = polygons = largest = 0
    for top, piece in xml_stream.pieces(next(walk([path], tmp_path)), ("Building", "Triangle"), ("appearance",)):
        triangles += len(list(piece.iter("{*}Triangle")))
        polygons += len(list(piece.iter("{*}Polygon")))
        largest = max(largest, len(list(top.getparent().iter())))
    assert (triangles, polygons) == (500, 3) and largest < 150
