import gzip
import json
import unicodedata
import zipfile

import geopandas
import pandas as pd
import pytest
import shapely

from tests import scenes
from tests.read.samples import LINE, X, Y, house, layer, problems, read, road, saved, written

JAPANESE, FRENCH = "①髙﨑通り", "Rue de l’Église"


def two_roads(name="a"):
    return scenes.lines(LINE, [(X, Y + 50), (X + 300, Y + 50)], name=name, light=[1000, 20], heavy=2, speed=42.5)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "file", ["a.gpkg", "a.shp", "a.geojson", "a.geojsonl", "a.fgb", "a.gml", "a.kml", "a.tab", "a.sqlite", "a.gdb"]
)
def test_each_format_gives_the_same_layer_and_leaves_no_file(tmp_path, file):
    folder = tmp_path / "道路 data #1 (50%)!"
    folder.mkdir()
    options = {"a.kml": {"driver": "LIBKML"}, "a.gml": {"XSISCHEMA": "OFF"}, "a.fgb": {"SPATIAL_INDEX": "NO"}}
    saved(two_roads(), tmp_path / file, **options.get(file, {}))
    for part in tmp_path.glob("a.*"):
        part.rename(folder / part.name)
    before = sorted(tmp_path.rglob("*"))
    roads = layer("roads", folder / file, {"crs": 6677})
    assert roads[["light_day", "speed_night"]].to_numpy().tolist() == [[1000, 42.5], [20, 42.5]]
    assert shapely.hausdorff_distance(roads.geometry[0], shapely.LineString(LINE)) < 0.05
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize(
    ("name", "encoding", "label", "warning"),
    [
        (JAPANESE, "cp932", None, "read as cp932"),
        (JAPANESE, "cp932", "Shift_JIS", None),
        (JAPANESE, "cp932", "UTF-8", 'cp932, not as the "UTF-8"'),
        (JAPANESE, "cp932", "1252", 'cp932, not as the "1252"'),
        (JAPANESE, "utf-8", "SJIS", 'utf-8, not as the "SJIS"'),
        (JAPANESE, "utf-8", None, None),
        (FRENCH, "cp1252", None, "read as cp1252"),
        (FRENCH, "cp1252", "88591", None),
        (FRENCH, "cp1252", "UTF-8", 'cp1252, not as the "UTF-8"'),
        ("Невский", "cp1251", "ANSI 1251", None),
    ],
)
def test_shapefile_text(tmp_path, name, encoding, label, warning):
    path = saved(road(name=name), tmp_path / "a.shp", encoding=encoding.upper())
    path.with_suffix(".cpg").unlink(missing_ok=True)
    if label:
        path.with_suffix(".cpg").write_text(label)
    inputs, warnings = read(roads=path)
    assert inputs.layers["roads"]["name"][0] == name
    assert warning in warnings if warning else "the text is read" not in warnings


def test_japanese_field_names_without_a_code_page(tmp_path):
    path = saved(road(車線数=6), tmp_path / "a.shp", encoding="CP932")
    path.with_suffix(".cpg").unlink(missing_ok=True)
    assert layer("roads", path)["lanes"][0] == 6


def test_the_users_encoding_wins(tmp_path):
    path = saved(road(name="Łódź"), tmp_path / "a.shp", encoding="CP1250")
    path.with_suffix(".cpg").write_text("1252")
    assert layer("roads", {"path": path, "encoding": "cp1250"})["name"][0] == "Łódź"
    assert "is not utf-8 text" in problems(roads={"path": path, "encoding": "utf8"})
    assert 'encoding "rot13" is unknown' in problems(roads={"path": path, "encoding": "rot13"})


@pytest.mark.parametrize("suffix", [".geojson", ".gml"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp932"])
def test_text_formats_in_other_encodings(tmp_path, suffix, encoding):
    path = saved(road(name=JAPANESE), tmp_path / f"a{suffix}")
    written(path, path.read_text("utf-8"), encoding)
    assert layer("roads", path)["name"][0] == JAPANESE


def test_a_stray_byte_does_not_garble_the_rest(tmp_path):
    path = saved(road(name="国道一号 é"), tmp_path / "a.geojson")
    path.write_bytes(path.read_bytes().replace("é".encode(), b"\xe9"))
    assert layer("roads", path)["name"][0] == "国道一号 é"


def test_paths_written_on_other_systems(tmp_path):
    (tmp_path / unicodedata.normalize("NFD", "データ")).mkdir()
    saved(road(light=7), tmp_path / unicodedata.normalize("NFD", "データ") / "Roads.gpkg")
    assert layer("roads", "データ\\roads.GPKG", {"folder": tmp_path})["light_day"][0] == 7


def test_archives(tmp_path):
    saved(road(light=7), tmp_path / "roads.shp")
    saved(house(height=9), tmp_path / "建物.shp")
    parts = sorted(tmp_path.iterdir())
    with zipfile.ZipFile(tmp_path / "one.zip", "w") as one, zipfile.ZipFile(tmp_path / "both.zip", "w") as both:
        for part in parts:
            both.write(part, f"GIS/{part.name}")
            if part.stem == "roads":
                one.write(part, f"GIS/{part.name.upper()}")
                one.writestr(f"__MACOSX/GIS/._{part.name}", b"\0")
    assert layer("roads", tmp_path / "one.zip")["light_day"][0] == 7
    assert layer("buildings", {"path": tmp_path / "both.zip", "layer": "建物"})["height"][0] == 9
    assert 'holds "roads.shp", "建物.shp". Choose one' in problems(roads=tmp_path / "both.zip")
    (tmp_path / "a.geojson.gz").write_bytes(gzip.compress(saved(road(light=8), tmp_path / "a.geojson").read_bytes()))
    assert layer("roads", tmp_path / "a.geojson.gz")["light_day"][0] == 8
    assert "cannot be unpacked" in problems(roads=written(tmp_path / "bad.zip", "PK"))


def test_choosing_among_a_geopackages_layers(tmp_path):
    path = saved(road(light=1), tmp_path / "a.gpkg", layer="Roads")
    saved(road(light=2), path, layer="plan")
    assert layer("roads", path)["light_day"][0] == 1
    assert layer("roads", {"path": path, "layer": "plan"})["light_day"][0] == 2
    assert 'has no layer "x". Choose one with layer = "...": "Roads", "plan"' in problems(
        roads={"path": path, "layer": "x"}
    )
    assert "has 2 layers" in problems(walls=path)


def test_a_geopackages_key_can_be_the_id(tmp_path):
    path = saved(road(id=[41]), tmp_path / "a.gpkg", FID="id")
    assert layer("roads", path)["id"][0] == "41"


@pytest.mark.parametrize("suffix", [".shp", ".shx", ".dbf"])
def test_a_shapefile_with_a_part_cut_short_or_missing(tmp_path, suffix):
    path = saved(two_roads(), tmp_path / "a.shp")
    part = path.with_suffix(suffix)
    part.write_bytes(part.read_bytes()[:-6])
    assert f"its {suffix} file is damaged or cut short" in problems(roads=path)
    part.unlink()
    assert ("does not exist" if suffix == ".shp" else f"its {suffix} file is missing") in problems(roads=path)


def test_a_table_of_another_shapefile(tmp_path):
    path = saved(two_roads(), tmp_path / "a.shp")
    saved(road(), tmp_path / "b.shp").with_suffix(".dbf").replace(path.with_suffix(".dbf"))
    assert "2 shapes but 1 rows" in problems(roads=path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Feature"', '"feature"', "only 1 of its 2 features"),
        ("-6000.0", '"-6000.0"', "geometry of feature 1"),
        ('"LineString"', '"Line"', "geometry of feature 1"),
        ('"light":', '"light"', "not valid JSON at line"),
    ],
)
def test_geojson_never_loses_a_feature_in_silence(tmp_path, old, new, message):
    path = saved(two_roads(), tmp_path / "a.geojson")
    assert message in problems(roads=written(path, path.read_text().replace(old, new, 1)))


def test_json_lines_in_any_order_of_keys(tmp_path):
    features = json.loads(two_roads().to_crs(4326).to_json())["features"]
    text = "\r".join(json.dumps(feature, sort_keys=True) for feature in features)
    assert layer("roads", written(tmp_path / "a.geojsonl", text))["light_day"].tolist() == [1000, 20]


def test_xml_that_is_cut_short(tmp_path):
    path = saved(two_roads(), tmp_path / "a.gml")
    assert "not valid XML" in problems(roads=written(path, path.read_text()[:-200]))


def test_what_is_no_layer(tmp_path):
    assert "is empty" in problems(roads=written(tmp_path / "a.gpkg", ""))
    assert "cannot be read" in problems(roads=written(tmp_path / "a.gpkg", "hello"))
    assert "only terrain can be one" in problems(roads=written(tmp_path / "a.tif", "hello"))
    assert "needs a path" in problems(roads={"layer": "a"})
    assert "must be a GeoDataFrame" in problems(roads={"data": [1]})
    assert "has no geometry" in problems(roads=pd.DataFrame({"light": [1]}))


def test_a_layer_without_features_is_left_out_and_named():
    inputs, warnings = read(walls=geopandas.GeoDataFrame(geometry=[], crs=6677))
    assert list(inputs.layers) == ["roads"]
    assert "layers without features: walls" in warnings
    assert "no layer has any features" in problems(roads=road().iloc[:0])


def test_geojson_with_numbered_features_and_a_line_of_one_point(tmp_path):
    collection = json.loads(two_roads().to_json())
    collection["features"][0]["id"], collection["features"][1]["id"] = 52, 7
    del collection["features"][0]["geometry"]["coordinates"][1]
    inputs, warnings = read(roads=written(tmp_path / "a.geojson", json.dumps(collection)))
    assert inputs.layers["roads"]["id"].tolist() == ["7"]
    assert "having no geometry: feature 52" in warnings
