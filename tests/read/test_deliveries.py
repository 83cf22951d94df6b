"""Deliveries that hold more, or other things, than they seem to."""

import numpy as np
import pytest

from gismap._templates.discover import discover
from tests import scenes
from tests.read.heights import Scene
from tests.read.rasters import NORTH, WEST, hills, terrain, tif
from tests.read.samples import X, Y, layer, problems, read, road, saved, written
from tests.read.test_drawings import along, drawing, offsets, square
from tests.read.test_several_files import block, kml
from tests.read.test_where import extract


def tagged(*tags):
    return extract("buildings", other_tags=list(tags)).drop(columns="height")


def test_packed_tags_give_heights():
    frame = tagged('"height"=>"21 m"', '"note"=>"a \\"b\\"","building:levels"=>"4"', None, '"height"=>"3-4"')
    inputs, said = read(buildings={"data": frame, "defaults": {"height": 5}})
    assert inputs.layers["buildings"]["height"].tolist() == [21, 12, 5, 5]
    assert 'feature 4: the tag "height" is no usable size' in said and "doubt: buildings" not in said


def test_where_can_name_a_packed_tag():
    frame = extract("walls", other_tags=['"wall"=>"dry_stone"', '"wall"=>"noise_barrier"'])
    assert layer("walls", {"data": frame, "where": "wall = 'noise_barrier'"})["feature"].tolist() == ["2"]


def test_a_packed_tunnel_is_doubted():
    assert '"tunnel" is not used' in read(roads=extract("roads", other_tags=[None, '"tunnel"=>"yes"']))[1]
    assert "tunnel" not in read(roads=extract("roads", other_tags=['"lit"=>"yes"', '"tunnel"=>"no"']))[1]


def test_an_underground_building_is_left_out():
    frame = tagged('"location"=>"underground"', '"location"=>"roof"', None)
    inputs, said = read(buildings={"data": frame, "defaults": {"height": 5}})
    assert inputs.layers["buildings"]["feature"].tolist() == ["2", "3"]
    assert "location=underground: feature 1" in said


@pytest.mark.parametrize(
    ("where", "doubted"),
    [
        ("status <> 'gone'", True),
        ("status NOT IN ('gone')", True),
        ("status NOT LIKE 'g%'", True),
        ("status = 'built'", False),
        ("status <> 'gone' OR status IS NULL", False),
        ("status <> 'gone' AND status IS NOT NULL", False),
    ],
)
def test_blanks_that_a_negation_drops(where, doubted):
    said = read(buildings={"data": extract("buildings", status=["built", None, "gone"]), "where": where})[1]
    assert ("where also leaves out feature 2" in said) == doubted


@pytest.mark.parametrize(("outer", "keys"), [("Site", {"layer": "Site"}), ("buildings", {})])
def test_a_kml_folder_includes_its_subfolders(tmp_path, outer, keys):
    path = kml(tmp_path / "a.kml", **{outer: block(0)}, inner=block(1), deep=block(2), other=block(3))
    text = path.read_text().replace("</Folder>", "", 2).replace("</Folder>", "</Folder>" * 3, 1)
    found = layer("buildings", {"path": written(path, text), "defaults": {"height": 8}, **keys})
    assert found["feature"].tolist() == [f"{outer}:1", "inner:1", "deep:1"]


def test_each_named_layer_need_only_be_in_one_file(tmp_path):
    files = [drawing(tmp_path / f"{name}.dxf", along(name, y)) for name, y in (("A", 8), ("B", 20), ("C", 30))]
    source = files[0] | {"path": [file["path"] for file in files], "layer": ["A", "B"]}
    inputs, said = read(walls=source)
    assert offsets(inputs.layers["walls"]) == [8, 20]
    assert 'C.dxf", which has no layer "A" or "B"' in said
    assert "nothing is read" not in read(walls=source | {"layer": ["A", "B", "C"]})[1]
    assert 'A.dxf): has no layer "D"' in problems(walls=source | {"layer": ["A", "D"]})


@pytest.mark.parametrize(("house", "doubted"), [((3, 25, 10), True), ((14, 34, 12), False)])
def test_a_house_in_its_plot_is_doubted_and_a_courtyard_is_not(tmp_path, house, doubted):
    source = drawing(tmp_path / "a.dxf", square("B", 0, 20, 40), square("B", *house))
    assert ("may be the plot round a house" in read(buildings=source)[1]) == doubted


@pytest.mark.parametrize(("receivers", "houses", "doubted"), [(1, 0, True), (0, 6, True), (0, 2, False), (0, 0, False)])
def test_zeros_beside_low_land_are_doubted_where_people_live(tmp_path, receivers, houses, doubted):
    z = hills(6)
    z[:25] = 0
    others = {"receivers": scenes.points((X + 150, Y + 120))} if receivers else {}
    if houses:
        boxes = [(X + 20 * i, Y + 120, X + 20 * i + 9, Y + 130) for i in range(houses)]
        others["buildings"] = scenes.boxes(*boxes, height=6)
    assert ("nodata = 0" in terrain(tif(tmp_path / "a.tif", z), others=others)[1]) == doubted


@pytest.mark.parametrize("pattern", ["", "*.tif"])
def test_a_surface_model_beside_the_terrain_is_passed_over(tmp_path, pattern):
    roofs = hills()
    roofs[30:32] += 9
    tif(tmp_path / "dsm_01.tif", roofs)
    tif(tmp_path / "dtm_01.tif", hills())
    dem, said = terrain(tmp_path / pattern)
    assert np.array_equal(dem.z, hills()) and "dsm_01.tif" in said
    assert np.array_equal(terrain(tmp_path / "dsm*.tif")[0].z, roofs)


def test_only_the_tiles_at_the_site_are_hashed(tmp_path):
    def checksum(near, far):
        tif(tmp_path / "a.tif", hills(near))
        tif(tmp_path / "b.tif", hills(far), (WEST + 50_000, NORTH))
        return read(terrain=tmp_path)[0].files["terrain"].sha256

    assert checksum(100, 100) == checksum(100, 200) != checksum(200, 200)


def test_a_zone_in_front_of_the_easting_is_named(tmp_path):
    path = tif(tmp_path / "a.tif", hills(), (32_499_900, 5_500_200), crs="EPSG:25832")
    roads = road().translate(500_000 - X, 5_500_000 - Y).set_crs(25832, allow_override=True)
    roads = road().set_crs(25832, allow_override=True).set_geometry(roads)
    assert 'crs = "EPSG:4647"' in problems(roads=roads, terrain=path)
    assert np.array_equal(read(roads=roads, terrain={"path": path, "crs": 4647})[0].dem.z, hills())


@pytest.mark.parametrize(
    ("name", "frame", "doubted"),
    [
        ("buildings", scenes.boxes((0, 30, 10, 40), (20, 30, 30, 40), height=[106, 109]), True),
        ("walls", scenes.lines([(0, 20), (99, 20)], height=103), True),
        ("buildings", scenes.boxes((0, 30, 40, 70), height=110), False),
        ("buildings", scenes.boxes((0, 30, 5, 35), (20, 30, 30, 40), height=[110, 9]), False),
        ("buildings", scenes.boxes((0, 30, 5, 35), height=60), False),
    ],
)
def test_a_height_column_of_elevations(name, frame, doubted):
    assert ("field_like_elevation" in Scene(**{name: frame}).doubts) == doubted


def test_init_takes_neither_a_shaded_relief_nor_an_old_version(tmp_path):
    for name in ("dem_hillshade", "dgm1_32_500", "dom1_32_500"):
        tif(tmp_path / f"{name}.tif", hills())
    for name in ("roads_old", "roads_final"):
        saved(road(), tmp_path / f"{name}.geojson")
    found = discover(tmp_path)[0]
    assert (found["terrain"].path, found["roads"].path) == ("dgm1_32_500.tif", "roads_final.geojson")
