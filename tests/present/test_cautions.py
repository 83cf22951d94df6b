"""What the first page of the report tells a reader to mind."""

import gismap
from tests import scenes


def test_doubts_about_the_input_and_a_map_that_is_too_small_stand_beside_the_findings(tmp_path):
    layers = {"roads": scenes.roads([(0, 0), (400, 0)], light=1500, heavy=500)}
    settings = {"grid": {"cell_size": 50}, "vibration": {"enabled": False}}
    gismap.run(scenes.study(layers, assessment={"limits": "who", "setback_roads": 0}, **settings), tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    cautions = page.partition("Before you rely on these figures")[2].partition("These are predictions")[0]
    assert "the same hourly traffic in every period" in cautions
    assert "its true area is larger" in cautions
