"""What the first page of the report tells a reader to mind."""

import gismap
from tests import scenes

PHRASES = ("the same hourly traffic", "true area is larger", "No zones were given", "No source reaches any cell")


def cautions(folder, limits, **traffic):
    layers = {"roads": scenes.roads([(0, 0), (400, 0)], light=1500, heavy=500, **traffic)}
    settings = {"grid": {"cell_size": 50}, "vibration": {"enabled": False}}
    gismap.run(scenes.study(layers, assessment={"limits": limits, "setback_roads": 0}, **settings), folder)
    page = (folder / "report.html").read_text("utf-8")
    text = page.partition("Before you rely on these figures")[2].partition("These are predictions")[0]
    return [phrase in text for phrase in PHRASES]


def test_doubts_about_the_input_and_a_map_that_is_too_small(tmp_path):
    assert cautions(tmp_path, "who") == [True, True, False, False]


def test_an_assumed_area_type_and_an_empty_map(tmp_path):
    same, _, assumed, empty = cautions(tmp_path, "japan", light_night=0, heavy_night=0)
    assert (same, assumed, empty) == (False, True, True)
