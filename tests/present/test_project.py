import sqlite3
from contextlib import closing

import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
from PIL import Image

import gismap
from gismap._legends import load_style
from gismap._publish.folder import file_hash
from gismap._publish.input_copies import read_copies, write_copies
from tests import scenes
from tests.present import scene

# No code, and a datum of its own: QGIS has to go by the project's definition.
OWN_CRS = "+proj=tmerc +lat_0=35.99 +lon_0=139.83 +k=1 +x_0=500 +ellps=bessel +towgs84=-146,507,680 +units=m"
MAIN, CHANGE, OWN = range(3)


@pytest.fixture(scope="module")
def pictures(tmp_path_factory):
    return tmp_path_factory.mktemp("drawn")


@pytest.fixture(scope="module")
def own_crs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    layers = {"roads": scenes.roads([(-80, -60), (80, 60)])}
    study = scenes.study(layers, crs=OWN_CRS, grid={"cell_size": 5}, noise={"enabled": False})
    gismap.run(study, folder, threads=1, cache=False)
    return folder


@pytest.fixture(scope="module")
def projects(in_qgis, results, own_crs, pictures):
    folders = results, results / "scenarios" / "quiet" / "change", own_crs
    return in_qgis("qgis_project.py", pictures, *(folder / "project.qgz" for folder in folders))


def test_every_layer_is_valid_after_a_move(projects, results, record):
    for project in projects:
        assert project["read"] and all(layer["valid"] for layer in project["layers"])
    main = projects[MAIN]
    assert main["crs"] == "EPSG:6677" and main["view"] == list(scene.BOUNDS)
    sources = {layer["source"] for layer in main["layers"]}
    assert all(source.startswith(str(results)) for source in sources)
    files = [entry[key] for entry in record["maps"].values() for key in ("file", "contours") if entry[key]]
    files += [entry["file"] for entry in record["layers"].values()]
    files += [f"project_inputs.gpkg|layername={name}" for name in scene.layers()]
    assert {f"{results}/{file}" for file in files} <= sources


def test_every_layer_is_styled(projects, results, record):
    layers = {layer["source"]: layer for layer in projects[MAIN]["layers"]}
    styled = [entry for entry in (*record["maps"].values(), *record["layers"].values()) if entry["style"] != "flags"]
    for entry in styled:
        for file in filter(None, (entry["file"], entry.get("contours"))):
            colours = [colour for _, colour in layers[f"{results}/{file}"]["legend"]]
            assert colours == load_style(entry["style"]).colours, file
    assert "inside a building" in layers[f"{results}/noise_flags.tif"]["legend"][0][0]
    assert layers[f"{results}/project_inputs.gpkg|layername=walls"]["legend"] == [["", "#00a060"]]


def test_one_map_shows_at_a_time(projects):
    shown = [layer for layer in projects[MAIN]["layers"] if layer["shown"]]
    assert [(layer["groups"], layer["name"]) for layer in shown if "Maps" in layer["groups"]] == [
        (["Maps", "Noise"], "Noise LAeq, day")
    ]
    assert [layer["name"] for layer in shown if layer["groups"] == ["Inputs"]] == ["Walls", "Roads", "Buildings"]
    assert projects[MAIN]["after_ticking"] == ["Ground vibration L10, night"]
    assert "Change: Noise LAeq, day" in [layer["name"] for layer in projects[CHANGE]["layers"] if layer["shown"]]


@pytest.mark.parametrize(
    ("which", "name", "style"), [(MAIN, "noise_laeq_day", "noise"), (OWN, "vibration_l10_day", "vibration")]
)
def test_raster_and_contours_coincide(projects, pictures, results, own_crs, which, name, style):
    """At the cell centres, QGIS paints both in the colour that the cell's value has in the legend."""
    with rasterio.open((results if which == MAIN else own_crs) / f"{name}.tif") as raster:
        levels, legend = raster.read(1), load_style(style)
    on_white = 255 - legend.opacity * (255 - np.array([list(bytes.fromhex(c[1:])) for c in legend.colours]))
    expected = on_white[(levels[..., None] > np.array(legend.breaks)).sum(axis=2)]
    clear = np.abs(levels[..., None] - legend.breaks).min(axis=2) > 0.5  # of a contour, by more than a pixel
    assert clear.sum() > 500 and len(np.unique(expected[clear], axis=0)) >= 3
    for file in (name, f"{name}_contours"):
        picture = Image.open(pictures / str(which) / f"{file}.png").convert("RGB")
        drawn = np.asarray(picture.resize(levels.shape[::-1], Image.Resampling.NEAREST), float)
        assert np.abs(drawn - expected)[clear].max() <= 3, file


def test_names_stay_text(projects):
    layers = projects[MAIN]["layers"]
    assert projects[MAIN]["title"] == scene.TITLE
    assert any(f"Scenario: {scene.SCENARIO}" in layer["groups"] for layer in layers)
    assert {scene.ROAD, scene.ZONE, scene.RECEIVER} <= {text for layer in layers for text in layer.get("texts", ())}


def test_opening_changes_no_result(projects, results, record):
    assert {name: file_hash(results / name) for name in record["files"]} == record["files"]


def test_copies_of_the_inputs(tmp_path):
    terrain = scenes.layer([shapely.Point(0, 0, 1), shapely.LineString([(0, 1, 2), (5, 1, 2)])], elevation=np.nan)
    bridges = scenes.lines([(0, 0), (75, 0)], spans=[(30.0, 45.0)], name="", width=9.0)
    copies = write_copies({"terrain": terrain, "bridges": bridges}, tmp_path)
    assert [copy.table for copy in copies] == ["bridges", "terrain_points", "terrain_lines"]
    path = tmp_path / "project_inputs.gpkg"
    assert pyogrio.read_dataframe(path, layer="bridges", read_geometry=False).to_dict("records") == [
        {"spans": "30; 45", "width": 9.0}
    ]
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (10200,)
    assert list(read_copies(tmp_path, ["roads", "bridges"])) == ["bridges"]
    for damaged in (path.read_bytes()[:200], b'{"type": "FeatureCollection", "name": "bridges", "features": []}'):
        path.write_bytes(damaged)
        assert read_copies(tmp_path, ["bridges"]) == {}
