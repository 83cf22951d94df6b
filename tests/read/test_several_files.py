"""Lists, folders, patterns and archives as one layer; what `init` says of a folder; and the datums of layers."""

import gzip
import json
import zipfile

import pytest
import shapely

import gismap
from gismap._message import Where
from gismap._notes import Notes
from gismap._read.one_layer import open_layer
from gismap._read.schema import layer_specs
from gismap._scenarios.cases import make_cases
from tests import scenes
from tests.read.samples import X, Y, house, layer, problems, read, road, saved, written
from tests.read.test_dem import raster
from tests.read.test_init import init


def block(place, **fields):
    return scenes.boxes((X + 20 * place, Y + 20, X + 20 * place + 10, Y + 30), **fields)


def zipped(path, *members):
    with zipfile.ZipFile(path, "w") as archive:
        for member in members:
            archive.write(member, member.name)
            member.unlink()
    return path


@pytest.mark.parametrize("path", ["a [1]", "a [1]/*", "a [1]/B_?.*", "**/b_*", ["a [1]/b_1.shp", "a [1]/b_2.gpkg"]])
def test_files_are_joined_by_their_columns_and_crs(tmp_path, path):
    folder = tmp_path / "a [1]"
    folder.mkdir()
    saved(block(0, HEIGHT=5), folder / "b_1.shp")
    saved(block(1, name="b", 高さ=7.5).to_crs(4326), folder / "b_2.gpkg")
    written(folder / "readme.txt", "Delivered in May")
    buildings = layer("buildings", path, {"folder": tmp_path})
    assert buildings[["feature", "height", "name"]].to_numpy().tolist() == [
        ["b_1.shp:1", 5, ""],
        ["b_2.gpkg:1", 7.5, "b"],
    ]
    assert buildings.geometry[1].hausdorff_distance(block(1).geometry[0]) < 0.001


def test_a_name_with_brackets_is_no_pattern(tmp_path):
    saved(road(light=1), tmp_path / "a1.gpkg")
    assert layer("roads", saved(road(light=2), tmp_path / "a[1].gpkg"))["light_day"].tolist() == [2]
    assert "matches it as a pattern" in problems(roads=tmp_path / "*.shp")


@pytest.mark.parametrize("names", [("roads", "rail"), ("roads_2020", "roads_2030"), ("roads_v1", "roads_v2")])
def test_a_folder_of_different_things_is_not_mixed(tmp_path, names):
    for light, name in enumerate(names, 1):
        saved(road(light=light), tmp_path / f"{name}.gpkg")
    assert "Choose one" in problems(roads=tmp_path)
    assert "the same geometry with other values" in read(roads={"path": tmp_path, "layer": list(names)})[1]


def test_a_feature_on_two_sheets_counts_once_and_all_files_are_hashed(tmp_path):
    def sheets(last):
        saved(scenes.layer([*block(0).geometry, *block(1).geometry], height=5), tmp_path / "a.geojson")
        saved(scenes.layer([*block(1).geometry, *block(last).geometry], height=5), tmp_path / "b.gpkg")
        return read(buildings=[tmp_path / "a.geojson", tmp_path / "b.gpkg"])

    inputs, warnings = sheets(2)
    assert inputs.layers["buildings"]["feature"].tolist() == ["a.geojson:1", "a.geojson:2", "b.gpkg:2"]
    assert "doubt: buildings" not in warnings
    assert sheets(3)[0].files["buildings"].sha256 != inputs.files["buildings"].sha256


def test_archives_with_equal_names_inside_and_a_list_of_layers(tmp_path):
    paths = [zipped(tmp_path / f"{i}.zip", saved(block(i, height=5 + i), tmp_path / "b.gpkg")) for i in range(2)]
    assert layer("buildings", paths)["height"].tolist() == [5, 6]
    for i, name in enumerate("abc"):
        saved(block(i, height=5), tmp_path / "city.gpkg", layer=name)
    source = {"path": tmp_path / "city.gpkg", "layer": ["c", "a"]}
    assert layer("buildings", source)["feature"].tolist() == ["c:1", "a:1"]
    assert 'has no layer "d"' in problems(buildings=source | {"layer": ["a", "d"]})


def test_a_faulty_part_is_named(tmp_path):
    paths = [saved(block(i, height=5), tmp_path / f"{i}.shp") for i in range(2)]
    paths[1].with_suffix(".prj").unlink()
    assert "1.shp has no CRS" in problems(buildings=paths)
    assert len(layer("buildings", {"path": paths, "crs": 6677})) == 2
    paths[1].with_suffix(".dbf").unlink()
    assert "buildings (1.shp): its .dbf file is missing" in problems({"folder": tmp_path}, buildings="*.shp")


def test_gzip_files_keep_their_side_files(tmp_path):
    saved(road(light=7), tmp_path / "roads.shp")
    for part in list(tmp_path.iterdir()):
        if part.suffix != ".prj":
            part.with_name(f"{part.name}.gz").write_bytes(gzip.compress(part.read_bytes()))
            part.unlink()
    assert layer("roads", tmp_path / "roads.shp.gz")["light_day"].tolist() == [7]


def kml(path, **folders):
    def placemark(shape):
        text = " ".join(f"{x},{y}" for x, y in shapely.get_coordinates(shape))
        xml = f"<coordinates>{text}</coordinates>"
        if shape.geom_type == "Polygon":
            xml = f"<outerBoundaryIs><LinearRing>{xml}</LinearRing></outerBoundaryIs>"
        return f"<Placemark><{shape.geom_type}>{xml}</{shape.geom_type}></Placemark>"

    body = "".join(
        f"<Folder><name>{name}</name>{placemark(frame.to_crs(4326).geometry[0])}</Folder>"
        for name, frame in folders.items()
    )
    return written(path, f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>')


@pytest.mark.parametrize("packed", [False, True])
def test_kml_folders(tmp_path, packed):
    path = kml(tmp_path / "a.kml", west=block(0), pins=scenes.points((X, Y)), east=block(1), zones=block(2))
    source = {"path": zipped(tmp_path / "a.kmz", path) if packed else path, "defaults": {"height": 8}}
    inputs, warnings = read(buildings=source)
    assert inputs.layers["buildings"]["feature"].tolist() == ["west:1", "east:1"]
    assert 'the folders "west", "east" are read, and not "pins", "zones"' in warnings
    assert "doubt: buildings" not in warnings
    assert len(layer("buildings", source | {"layer": "east"})) == 1


def test_kml_folders_of_unlike_things_are_doubted(tmp_path):
    path = kml(tmp_path / "a.kml", houses=block(0), plot=block(1))
    assert '"plot", which may be other things' in read(buildings={"path": path, "defaults": {"height": 8}})[1]


def tiles_of(path, scratch):
    scratch.mkdir()
    study = gismap.Study(layers={"terrain": path})
    opened = open_layer(study, layer_specs()["terrain"], scratch, Notes().about(Where("terrain")))
    return sorted(tile.path.name for tile in opened.rasters)


def test_every_tile_is_found(tmp_path):
    folder = tmp_path / "tiles"
    (folder / "more").mkdir(parents=True)
    raster(folder / "west.tif")
    raster(folder / "more" / "east.tif")
    zipped(folder / "north.zip", zipped(folder / "inner.zip", raster(folder / "n1.tif"), raster(folder / "n2.tif")))
    written(folder / "readme.txt", "Heights in metres")
    assert tiles_of(folder, tmp_path / "1") == ["east.tif", "n1.tif", "n2.tif", "west.tif"]
    assert tiles_of(folder / "**" / "*.tif", tmp_path / "2") == ["east.tif", "west.tif"]
    saved(house(), folder / "index.gpkg")
    assert "terrain is either rasters or features" in problems(terrain=folder)


def test_terrain_from_a_folder_of_tables(tmp_path):
    written(tmp_path / "survey.csv", f"x,y,z\n{X},{Y},1\n{X + 9},{Y},2\n")
    written(tmp_path / "extra.txt", f"easting northing z\n{X + 9} {Y} 2\n{X} {Y + 9} 3\n")
    written(tmp_path / "README.txt", "Surveyed in May")
    assert sorted(layer("terrain", tmp_path).geometry.z) == [1, 2, 3]


def test_patterns_in_a_study_and_its_scenarios_are_guarded_as_inputs(tmp_path):
    saved(road(), tmp_path / "road.gpkg")
    for i in range(4):
        saved(block(i, height=5 + i), tmp_path / f"{'ab'[i // 2]}{i}.gpkg")
    scenario = {"layers": {"buildings": {"where": "height > 5"}}, "add": {"buildings": ["b2.gpkg", "b3.*"]}}
    layers = {"roads": "road.gpkg", "buildings": "a*.gpkg", "receivers": scenes.points((X, Y + 50))}
    study = scenes.study(layers, folder=tmp_path, scenarios={"new": scenario})
    base, new = make_cases(study, Notes())
    assert new.plan.site.inputs.layers["buildings"]["height"].tolist() == [6, 7, 8]
    assert {path.resolve() for path in base.input_files()} == set(tmp_path.resolve().iterdir())
    assert new.changes[-1].values["source"] == "b2.gpkg, b3.*"
    assert json.loads(study.model_dump_json())["scenarios"]["new"]["add"]["buildings"]["path"] == ["b2.gpkg", "b3.*"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (["a.shp", 3], "layers.roads: 3 cannot be used. Give a file name in quotes"),
        ({"path": "a", "nodata": [0, "x"]}, 'layers.roads.nodata: "x" cannot be used. Give a number'),
        ({"path": 3}, "layers.roads.path: 3 cannot be used. Give a file name in quotes, or a list in [ ]"),
    ],
)
def test_a_wrong_value_in_a_list_gets_one_message(source, message):
    with pytest.raises(gismap.InputError) as error:
        gismap.Study(layers={"roads": source})
    assert error.value.problems == [message]


@pytest.mark.parametrize(("names", "path"), [(["dem/x/y/a", "dem/b"], "dem"), (["dem_1", "dem_2"], "*.tif")])
def test_init_accounts_for_every_file(tmp_path, capsys, names, path):
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        raster(tmp_path / f"{name}.tif")
    for name in ("roads.shp", "roads_old.shp", "buildings.gpkg", "misc.gpkg"):
        saved(road(), tmp_path / name)
    for name in ("plan.dwg", "offer.pdf", "counts.txt"):
        written(tmp_path / name, "x")
    assert init(tmp_path) == 0
    said = " ".join(capsys.readouterr().out.split())
    for line in (
        f"terrain: {path}, 2 tiles",
        "roads: roads.shp (with .shx, .dbf, .prj, .cpg)",
        "roads_old.shp (with .shx, .dbf, .prj, .cpg): roads.shp is taken for roads",
        "buildings.gpkg: it is named like buildings, but has another kind of geometry",
        "misc.gpkg: its name is like that of no layer",
        "plan.dwg: this CAD format",
        "offer.pdf: it is in no format",
        "counts.txt: a file of this kind is read only if",
    ):
        assert line in said
    assert said.count("not used") == 6
    assert str(gismap.load_study(tmp_path).layers["terrain"].path) == path


def in_milan(frame, crs):
    moved = frame.set_geometry(frame.translate(515_600 - X, 5_038_700 - Y))
    return moved.set_crs(32632, allow_override=True).to_crs(crs)


def test_two_datums_on_one_ellipsoid():
    warnings = read(roads=in_milan(road(), 3003), buildings=in_milan(house(height=3), 23032))[1]
    assert "its datum is converted with an error of about 6 m" in warnings


@pytest.mark.parametrize(("first", "second"), [(25832, 4326), (32632, 4258), (4230, 4230)])
def test_datums_that_line_up_are_not_doubted(first, second):
    assert "datum" not in read(roads=in_milan(road(), first), buildings=in_milan(house(height=3), second))[1]


@pytest.mark.parametrize("settings", [{}, {"crs": 32632}])
def test_a_sketch_that_was_read_as_degrees_says_so(tmp_path, settings):
    sketch = road().set_geometry([shapely.LineString([(-80, 0), (80, 0)])]).set_crs(None, allow_override=True).to_json()
    path = written(tmp_path / "a.geojson", sketch)
    assert "names no CRS, so it was read as degrees" in problems(settings, roads=path)
    assert layer("roads", {"path": path, "crs": 32632}, settings).length[0] == 160
