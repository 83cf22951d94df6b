import csv
import json
import os
from xml.etree import ElementTree

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from pyproj import CRS

import gismap
from gismap._maps.grid import Grid, Window
from gismap._maps.model import MapSpec
from gismap._maps.store import map_store
from gismap._progress import Progress
from gismap._publish import contours
from gismap._publish.files import write_maps
from gismap._publish.folder import file_hash
from tests import scenes
from tests.pipeline.helpers import contents, record, study, write_study

pytestmark = pytest.mark.usefixtures("tones")
SPEC = MapSpec("level", "A level", "dB", "test", "noise")


def write(values, folder, cell_size=5.0):
    with map_store(Grid(CRS(scenes.CRS), cell_size, *values.shape, (-40000.0, -94000.0)), folder) as maps:
        maps.add(SPEC, lambda at: values[at.row : at.row + at.rows, at.column : at.column + at.columns])
        write_maps(maps, folder, Progress())
        return maps.grid


def test_the_folder_holds_what_the_design_names(tmp_path):
    results = gismap.run(write_study(tmp_path), tmp_path / "out")
    out, said = tmp_path / "out", record(tmp_path / "out")
    names = {"tone.tif", "tone.qml", "tone_contours.geojson", "tone_contours.qml", "tone_bands.tif", "tone_bands.qml"}
    names |= {"tones_flags.tif", "tones_flags.qml", "receivers.csv", "receivers.geojson", "receivers.qml"}
    assert names <= set(said["files"]) == set(contents(out)) - {"run.json"}
    assert all(file_hash(out / name) == digest for name, digest in said["files"].items())
    assert (said["format"], said["version"], said["crs"]["definition"]) == (1, gismap.__version__, "EPSG:6677")
    assert said["settings"]["noise"]["max_distance"] == 150 and said["settings"]["grid"]["cell_size"] == 5
    assert said["inputs"]["buildings"]["sha256"] == file_hash(tmp_path / "buildings.geojson")
    assert (said["warnings"], list(said["seconds"])) == (results.warnings, ["tones"])
    assert said["maps"]["tone"]["highest"] == pytest.approx(92, abs=0.005)
    assert said["flags"]["tones"]["inside_building"] == 16

    for name, raster in results.rasters.items():
        with rasterio.open(out / f"{name}.tif") as file:
            np.testing.assert_array_equal(file.read().squeeze(), raster.array)
            assert (file.transform, file.crs.to_epsg()) == (raster.transform, 6677)
            assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
    with rasterio.open(out / "tone_bands.tif") as file:
        assert (file.descriptions, file.dtypes) == (("low", "high"), ("float32", "float32")) and np.isnan(file.nodata)
        assert (file.tags()["unit"], file.tags()["method"]) == ("dB", "closed form")


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:30169"])
def test_every_file_puts_the_source_in_its_place(tmp_path, crs):
    """The first two get a local projection, which has no EPSG code. The third has an old datum, 450 m from WGS 84."""
    source = scenes.points((13, 7), lwa=100.0, height=1.0)
    given = {"noise_sources": source.to_crs(crs), "receivers": source[["geometry"]].to_crs(crs)}
    gismap.run(scenes.study(given, noise={"max_distance": 20}, grid={"cell_size": 2}), tmp_path)
    with rasterio.open(tmp_path / "tone.tif") as file:
        loudest = file.xy(*np.unravel_index(np.nanargmax(file.read(1)), file.shape))
        places = [geopandas.GeoSeries([shapely.Point(loudest)], crs=file.crs.to_wkt())]
    places += [geopandas.read_file(tmp_path / "tone_contours.geojson").nlargest(1, "high").geometry]
    places += [geopandas.read_file(tmp_path / "receivers.geojson").geometry]
    assert all(place.to_crs(scenes.CRS).distance(shapely.Point(13, 7)).max() < 1.5 for place in places)


def test_a_map_of_several_blocks_has_overviews_of_its_own_values(tmp_path):
    values = (np.arange(600)[:, None] // 7 * 0.25 + np.arange(530) // 9 * 0.125).astype("float32")
    write(values, tmp_path)
    with rasterio.open(tmp_path / "level.tif") as file:
        np.testing.assert_array_equal(file.read(1), values)
    with rasterio.open(tmp_path / "level.tif", overview_level=0) as file:
        assert file.shape == (300, 265) and np.isin(file.read(1), values).all()


def test_the_store_refuses_a_window_beyond_the_grid():
    with map_store(Grid(CRS(scenes.CRS), 1, 4, 4), None) as maps, pytest.raises(IndexError):
        maps.add(SPEC, lambda window: np.zeros((4, 4)))
        maps.read("level", Window(0, 2, 2, 3))


@pytest.mark.parametrize("seed", range(4))
def test_contours_cover_the_cells_and_agree_with_each(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(contours, "BLOCK", 9)
    chance = np.random.default_rng(seed)
    values = chance.normal(58, 3 + 3 * seed, (14, 20)).astype("float32")
    values[chance.random(values.shape) < 0.15] = np.nan
    values[chance.random(values.shape) < 0.1] = 60
    values[2:5, 2:5] = 60
    grid = write(values, tmp_path)

    text = json.loads((tmp_path / "level_contours.geojson").read_text())
    bands = geopandas.GeoDataFrame.from_features(text, crs=4326)
    assert "crs" not in text and bands.is_valid.all() and set(bands.geom_type) == {"Polygon"}
    assert bands.exterior.is_ccw.all() and not any(ring.is_ccw for rings in bands.interiors for ring in rings)
    assert (bands["high"] - bands["low"] == 5).all() and (bands["low"] % 5 == 0).all()
    bands = bands.to_crs(scenes.CRS)
    assert bands.area.sum() == pytest.approx(25 * np.isfinite(values).sum(), rel=1e-3)
    assert bands.union_all().area == pytest.approx(bands.area.sum(), rel=1e-4)

    x, y = np.meshgrid(*grid.centres(grid.whole))
    cell, band = bands.sindex.query(shapely.points(x.ravel(), y.ravel()), "dwithin", distance=0.02)
    level = values.ravel()[cell]
    assert np.isfinite(level).all()
    agreeing = cell[(bands["low"].to_numpy()[band] < level) & (level <= bands["high"].to_numpy()[band])]
    assert set(agreeing) == set(np.flatnonzero(np.isfinite(values)))


def test_contours_of_a_cone_are_circles(tmp_path):
    radius = np.hypot(*np.meshgrid(np.arange(-60, 61), np.arange(-60, 61)))
    write(80 - radius / 2, tmp_path, cell_size=1)
    bands = geopandas.read_file(tmp_path / "level_contours.geojson").to_crs(scenes.CRS)
    for low, outer in ((70, 20), (60, 40)):
        assert bands[bands["low"] == low].area.sum() == pytest.approx(np.pi * (outer**2 - (outer - 10) ** 2), rel=2e-3)


@pytest.mark.parametrize(("values", "lows"), [([[np.nan, np.nan]], []), ([[60.0]], [55]), ([[-1e6]], [-1000005])])
def test_contours_of_the_smallest_maps(tmp_path, values, lows):
    write(np.array(values), tmp_path)
    features = json.loads((tmp_path / "level_contours.geojson").read_text())["features"]
    assert [feature["properties"]["low"] for feature in features] == lows


def test_raster_and_contours_share_their_legend(tmp_path):
    write(np.array([[50.0, 70.0]]), tmp_path)
    raster, vector = (ElementTree.parse(tmp_path / f"{name}.qml") for name in ("level", "level_contours"))
    classes = [(item.get("value"), item.get("label"), item.get("color")) for item in raster.iter("item")]
    assert classes[4] == ("60", "> 55 to 60 dB", "#fd8d3c") and classes[-1][0] == "inf"
    assert [item.get("label") for item in vector.iter("range")] == [label for _, label, _ in classes]
    assert vector.find("renderer-v2").get("attr") == "high"


def test_receiver_files_are_rounded_and_keep_text_as_text(tmp_path):
    ids = ["=1+1", "-5", '髙橋 "A", <b>', "@x"]
    receivers = scenes.points((20, 30), (21, 30), (22, 30), (50, 30), id=ids, height=1.5)
    gismap.run(study(more={"receivers": receivers}, enabled=False), tmp_path)
    with (tmp_path / "receivers.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["id"] for row in rows] == ["'=1+1", "-5", ids[2], "'@x"]
    assert (rows[0]["x"], rows[0]["tone"], rows[3]["tone"]) == ("20.0", "64.38", "")  # 92 - 10 lg 578
    assert (tmp_path / "receivers.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    layer = geopandas.read_file(tmp_path / "receivers.geojson")
    assert list(layer["id"]) == ids and layer["tone"][0] == 64.38 and np.isnan(layer["tone"][3])
    assert layer.to_crs(scenes.CRS).distance(receivers).max() < 0.01


@pytest.mark.parametrize("name", ["結果 (2) #1 100%", *(["zip:a?b=c!d"] if os.name == "posix" else [])])
def test_any_folder_name_will_do(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    gismap.run(study(cell_size=50), name)
    assert "tone.tif" in record(tmp_path / name)["files"]


def test_repairs_are_a_layer(tmp_path):
    bow_tie = scenes.layer(shapely.Polygon([(80, 0), (90, 10), (90, 0), (80, 10)]), height=5.0)
    gismap.run(study(more={"buildings": bow_tie}, enabled=False), tmp_path)
    repairs = geopandas.read_file(tmp_path / "repairs.geojson").to_crs(scenes.CRS)
    assert set(repairs["layer"]) == {"buildings"} and repairs.distance(shapely.Point(85, 5)).max() < 8
    assert (tmp_path / "repairs.qml").exists()


def test_large_maps_are_read_on_demand_but_never_from_a_later_run(tmp_path, monkeypatch):
    held = gismap.run(study(), tmp_path)
    monkeypatch.setattr("gismap._results.HELD_BYTES", 0)
    on_disk = gismap.run(study(), tmp_path)
    for name in held.rasters:
        np.testing.assert_array_equal(on_disk.rasters[name].array, held.rasters[name].array)
    gismap.run(study(cell_size=20), tmp_path)
    with pytest.raises(gismap.OutputError, match="replaced"):
        on_disk.rasters["tone"]
