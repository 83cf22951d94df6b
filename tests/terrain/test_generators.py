import json
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pytest
import shapely

from benchmarks.city import write_city
from gismap._folders import shipped
from gismap._notes import Notes
from gismap._read import read_inputs
from gismap._scene.site import build_site
from gismap._study.load import load_study

TOWN = shipped("sample_data") / "town"


def read_site(folder):
    notes, study = Notes(), load_study(folder)
    site = build_site(study, read_inputs(study, notes), notes)
    return site, notes.problems + [text for text in notes.warnings if not text.startswith("default")]


@pytest.fixture(scope="module")
def town():
    return read_site(TOWN)


def test_the_town_needs_no_repair(town):
    site, complaints = town
    assert complaints == []
    assert len(site.buildings) > 1000
    assert not site.inside_building(site.layer_points("receivers", Notes())).any()


def test_the_towns_decks_meet_their_approaches(town):
    site, _ = town
    for deck in site.decks:
        for end, inner in (deck.axis[[0, 1]], deck.axis[[-1, -2]]):
            beyond = end + 0.5 * (end - inner) / np.linalg.norm(end - inner)
            assert site.terrain.elevation_at(*beyond[:2]) == pytest.approx(end[2] + deck.depth, abs=0.1)


def test_the_script_makes_the_town_that_is_shipped(tmp_path):
    subprocess.run([sys.executable, TOWN.parent / "make_town.py", tmp_path], check=True)
    made = list(tmp_path.rglob("*.geojson"))
    assert len(made) >= 12
    for path in made:
        new, old = (json.loads(p.read_bytes())["features"] for p in (path, TOWN / path.relative_to(tmp_path)))
        assert [feature["properties"] for feature in new] == [feature["properties"] for feature in old]
        shapes = [shapely.normalize([shapely.geometry.shape(f["geometry"]) for f in layer]) for layer in (new, old)]
        assert shapely.hausdorff_distance(*shapes).max() < 0.15


def test_the_city_has_its_stated_density_and_clear_streets(tmp_path):
    assert write_city(tmp_path, 1.0) == 10_000
    roads, buildings = (gpd.read_file(tmp_path / "city.gpkg", layer=name) for name in ("roads", "buildings"))
    assert len(buildings) == 2000
    assert set(roads["lanes"]) == {1, 2, 4}
    assert not buildings.intersects(roads.buffer(roads["lanes"] * 3.25 / 2).union_all()).any()
    assert buildings.union_all().area == pytest.approx(buildings.area.sum())
    assert read_site(tmp_path)[1] == []
