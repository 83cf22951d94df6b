"""What the first page of the report tells a reader to mind."""

import re

import pytest
import shapely

import gismap
from tests import scenes

PHRASES = ("the same hourly traffic", "its area is too small", "there is no zones layer", "No source reaches any cell")


def cautions(folder, limits, noise=None, **traffic):
    layers = {"roads": scenes.roads([(0, 0), (400, 0)], light=1500, heavy=500, **traffic)}
    settings = {"grid": {"cell_size": 50}, "noise": noise or {}, "vibration": {"enabled": False}}
    gismap.run(scenes.study(layers, assessment={"limits": limits, "setback_roads": 0}, **settings), folder)
    page = (folder / "report.html").read_text("utf-8")
    text = page.partition("Before you rely on these figures")[2].partition("These are predictions")[0]
    return [phrase in text for phrase in PHRASES]


def test_doubts_about_the_input_and_a_map_that_is_too_small(tmp_path):
    assert cautions(tmp_path / "far", "who") == [True, False, False, False]
    assert cautions(tmp_path / "near", "who", {"max_distance": 250})[1]  # the default grid ends with the reach


def test_an_assumed_area_type_and_an_empty_map(tmp_path):
    same, _, assumed, empty = cautions(tmp_path, "japan", light_night=0, heavy_night=0)
    assert (same, assumed, empty) == (False, True, True)


def report_of(folder, layers, **settings):
    """The first page of a study with homes, which has more routine warnings than there is room for, and the rest."""
    homes = scenes.boxes((0, 20, 10, 30), (30, 20, 40, 30), (300, 20, 310, 30), height=6.0, dwellings=[2, 3, 4])
    grid = {"cell_size": 20, "bounds": (-20, -40, 100, 60)}
    study = scenes.study({"buildings": homes, **layers}, grid=grid, assessment={"limits": "japan"}, **settings)
    assert len(gismap.run(study, folder).warnings) > 10
    first_page, _, rest = (folder / "report.html").read_text("utf-8").partition("</section>")
    return first_page, rest


def streets(main, **fields):
    lines = [shapely.LineString([(-200, -10 * n), (200, -10 * n)]) for n in range(1, 9)]
    return scenes.layer([main, *lines], id=["main", *"abcdefgh"], light=300.0, heavy=20.0, speed=40.0, **fields)


MAIN = shapely.LineString([(-200, 5), (200, 5)])


@pytest.mark.parametrize(
    ("roads", "words"),
    [
        (streets(None), "left out, having no geometry: feature main"),
        (streets(MAIN, structure=["tunnel", *[""] * 8]), "feature main: a tunnel is silent"),
    ],
)
def test_a_road_that_is_left_out_comes_before_the_routine_assumptions(tmp_path, roads, words):
    first_page, _ = report_of(tmp_path, {"roads": roads})
    assert 0 < first_page.find(words) < first_page.find("ground_hz")


def test_the_verdict_tells_of_the_homes_that_it_leaves_out(tmp_path):
    first_page, _ = report_of(tmp_path, {"roads": streets(MAIN)})
    assert "The counts leave out dwellings: of 9 in the data, 4 not assessed." in first_page


def test_the_studys_report_has_the_warnings_that_a_scenario_adds(tmp_path):
    added = scenes.layer([None, MAIN], id=["bypass", "link"], light=300.0, heavy=20.0, speed=40.0)
    first_page, rest = report_of(tmp_path, {"roads": streets(MAIN)}, scenarios={"plan": {"add": {"roads": added}}})
    assert "Mind its warnings" in first_page
    assert "no geometry: feature bypass" in rest.partition("Warnings that this scenario adds")[2]


def test_the_report_and_the_style_explain_what_is_cut_off(tmp_path):
    layers = {"roads": scenes.roads(), "receivers": scenes.points((0, 280))}
    grid = {"cell_size": 50, "bounds": [0, 0, 100, 400]}
    settings = {"noise": {"max_distance": 300}, "vibration": {"enabled": False}, "assessment": {"unzoned": "C"}}
    gismap.run(scenes.study(layers, grid=grid, **settings), tmp_path, cache=False)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Not assessed, since noise.max_distance leaves out sources that matter there" in report
    assert "60 (not assessed)" in report and "64 = noise.max_distance leaves out" in report
    assert re.search(r"noise\.reflections</td><td[^>]*>not given<", report)
    assert "noise.max_distance leaves out" in (tmp_path / "noise_flags.qml").read_text(encoding="utf-8")
