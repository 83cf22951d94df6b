"""A screening study and its data's credits, in every file that may be handed on."""

import json
import subprocess
import sys

import pyogrio
import pytest
import rasterio
from pyproj import CRS

import gismap
from gismap._templates.geopackage import write_templates
from gismap._templates.guess_styles import store_guess_styles
from tests import scenes
from tests.present.conftest import in_qgis  # noqa: F401
from tests.present.test_report import read, words

MARK = "Screening study with guessed traffic, not a survey."
ROADS, HOUSES, WALL = "© Streets <b> & Co, ODbL", "国土交通省, CC BY 4.0", "The planner's drawing"
ASSUMED = ["speed_heavy, lanes", "light, heavy, speed", "light_night, heavy_night", None]
STUDY = f"""
[layers]
roads = {{ path = "site.gpkg", layer = "roads", credit = "{ROADS}" }}
buildings = {{ path = "site.gpkg", layer = "buildings", credit = "{HOUSES}" }}
walls = {{ path = "site.gpkg", layer = "walls" }}
[grid]
cell_size = 20
bounds = [-100, -40, 100, 160]
[vibration]
enabled = false
[assessment]
setback_roads = 0
[scenarios.wall.add]
walls = {{ path = "wall.gpkg", credit = "{WALL}" }}
"""


def command(*arguments):
    ran = subprocess.run([sys.executable, "-m", "gismap", *map(str, arguments)], capture_output=True, encoding="utf-8")
    assert ran.returncode == 0, ran.stderr
    return " ".join((ran.stdout + ran.stderr).split())


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("screening")
    layers = {
        "roads": scenes.roads(*([(-100, y), (100, y)] for y in (0, 40, 80, 120)), assumed=ASSUMED),
        "buildings": scenes.boxes((0, 10, 10, 20), (0, 45, 10, 55), height=6.0, assumed=["min_height", "height"]),
        "walls": scenes.lines([(20, 8), (80, 8)], [(20, 90), (80, 90)], height=3.0, assumed=["", "height"]),
    }
    for name, layer in layers.items():
        layer.to_file(folder / "site.gpkg", layer=name)
    store_guess_styles(folder / "site.gpkg")
    scenes.lines([(-80, 44), (30, 44)], height=3.0).to_file(folder / "wall.gpkg")
    (folder / "study.toml").write_text(STUDY, encoding="utf-8")
    (folder / "said.txt").write_text(command("run", folder, "--threads", 1, "--no-cache"), encoding="utf-8")
    return folder


def tags_of(path):
    with rasterio.open(path) as raster:
        return raster.tags()


def test_the_shares_are_the_same_in_the_record_the_report_and_the_terminal(home):
    record = json.loads((home / "out" / "run.json").read_text(encoding="utf-8"))
    guessed = record["guessed_traffic"]
    day, night = (round(100 * guessed["dwellings"]["periods"][period]["mean"]) for period in ("day", "night"))
    line = f"at the dwellings that comes from guessed traffic: day {day} %, night {night} %."
    assert guessed["screening"] and day == pytest.approx(50, abs=5)  # each house faces a road of its own
    assert line in (home / "said.txt").read_text(encoding="utf-8")
    assert line in words(next(read(home / "out").root.iter("section")))
    assert record["inputs"]["roads"]["credit"] == ROADS and "credit" not in record["inputs"]["walls"]


def test_the_table_of_traffic_stars_its_guesses(home):
    text = read(home / "out").text
    assert text.count("1,000 / 200 *") == 3 and text.count("60 *") == 2 and "* Guessed" in text


def test_styles_join_those_of_a_template(tmp_path):
    path = write_templates(tmp_path / "site.gpkg", ["roads"], CRS(scenes.CRS))
    scenes.boxes((0, 0, 9, 9), assumed="height").to_file(path, layer="buildings")
    scenes.lines([(0, 20), (9, 20)], height=2.0).to_file(path, layer="walls")
    store_guess_styles(path)
    assert pyogrio.read_dataframe(path, layer="layer_styles")["f_table_name"].tolist() == ["roads", "buildings"]


def test_check_warns(home):
    assert "the traffic is a guess on feature 2" in command("check", home)


@pytest.mark.parametrize("place", ["", "scenarios/wall", "scenarios/wall/change"])
def test_every_map_is_marked_and_credited(home, place):
    folder = home / "out" / place
    page = read(folder)
    header = words(next(page.root.iter("header")))
    assert all(text in header for text in (MARK, ROADS, HOUSES, WALL))
    captions = [words(caption) for caption in page.root.iter("figcaption")]
    unmarked = [caption for caption in captions if MARK not in caption]
    assert len(captions) > 1 and all("site" in caption.lower() for caption in unmarked)
    for tags in map(tags_of, sorted(folder.glob("*.tif"))):
        assert tags["screening"] == MARK and tags["credit"].startswith(f"{ROADS}; ") and HOUSES in tags["credit"]
        assert (WALL in tags["credit"]) == bool(place)


def test_a_comparison_with_a_saved_screening_is_one_too(home, tmp_path):
    changes = {"layers.roads.ignore": ["assumed"], "scenarios": {}}
    command("run", home, "--out", tmp_path / "plain", *(f"--set={key}={value}" for key, value in changes.items()))
    assert "guessed_traffic" not in json.loads((tmp_path / "plain" / "run.json").read_text(encoding="utf-8"))
    assert "screening" not in tags_of(tmp_path / "plain" / "noise_laeq_day.tif")
    assert MARK not in read(tmp_path / "plain").text
    command("compare", home / "out", tmp_path / "plain", "--out", tmp_path / "change")
    tags = tags_of(tmp_path / "change" / "change_noise_laeq_day.tif")
    assert tags["screening"] == MARK and HOUSES in tags["credit"]


def test_a_faint_guess_is_told_but_makes_no_screening(tmp_path):
    roads = scenes.roads([(-100, 0), (100, 0)], [(-100, 90), (100, 90)], light=[1000.0, 5.0], heavy=0.0)
    layers = {"roads": roads.assign(assumed=["", "light"]), "receivers": scenes.points((0, 10))}
    gismap.run(scenes.study(layers, vibration={"enabled": False}), tmp_path, threads=1, cache=False)
    text = read(tmp_path).text
    assert "little of the noise rests on it" in text and MARK not in text


def test_qgis_draws_guesses_apart_and_knows_the_credits(home, in_qgis):  # noqa: F811
    seen = in_qgis("qgis_guesses.py", home / "out" / "project.qgz", home / "site.gpkg")
    given, guessed = "Traffic given", "Traffic guessed"
    labels = [given, guessed, "Traffic guessed for some periods", given]
    expected = {
        "roads": [[text or "", label] for text, label in zip(ASSUMED, labels, strict=True)],
        "walls": [["", "Height given"], ["height", "Height guessed"]],
        "buildings": [["min_height", "Height given"], ["height", "Height guessed"]],
    }
    assert seen["project"] == expected and seen["dragged"] == expected
    assert seen["title"].endswith("(screening)")
    credits = seen["credits"]
    assert credits["project_inputs.gpkg|layername=roads"] == [ROADS, ROADS]
    assert credits["scenarios/wall/project_inputs.gpkg|layername=walls"] == [WALL, WALL]
    assert credits["noise_laeq_day.tif"] == [f"{ROADS}; {HOUSES}"] * 2
