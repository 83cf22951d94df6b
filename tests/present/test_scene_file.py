import json

import numpy as np
import pyogrio
import pytest
import shapely
from PIL import Image

import gismap
from gismap._message import Message
from gismap._publish.geopackage import read_geopackage
from gismap._publish.qgis.project import write_project
from gismap._publish.qgis.tree import Group, _scene_layer
from gismap._publish.scene_file import scene_files, write_scene
from tests import scenes
from tests.present import bridge_site
from tests.present.bridge_site import DEPTH, HOSTILE, PARAPET, SURFACE, WIDTH

QUIET = {"noise": {"enabled": False}}


def read(folder):
    return read_geopackage(folder / "scene.gpkg", ("guesses", "portals", "wall_tops", "lanes", "decks"))


def elevations(features):
    return shapely.get_coordinates(features.geometry, include_z=True)[:, 2]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scene")
    site = bridge_site.with_guesses(bridge_site.site())
    entries = [_scene_layer(*layer) for layer in write_scene(site, folder).items()]
    write_project(folder, "", site.inputs.crs, (-60, -40, 140, 80), [Group(Message("scene_layers.group"), entries)])
    return folder


def test_layers_and_fields_keep_their_names(written):
    assert dict(pyogrio.list_layers(written / "scene.gpkg")) == {
        "guesses": "Point",
        "portals": "LineString Z",
        "wall_tops": "LineString Z",
        "lanes": "LineString Z",
        "decks": "Polygon Z",
    }
    layers = read(written)
    assert {name: " ".join(layer.columns[:-1]) for name, layer in layers.items()} == {
        "guesses": "kind code layer feature message",
        "portals": "feature height",
        "wall_tops": "feature stands_on deck",
        "lanes": "feature name structure lane_offset deck min_height max_height height_assumed",
        "decks": "feature type width depth parapet height_assumed",
    }
    assert all(layer.crs == scenes.CRS for layer in layers.values())


def test_lanes_lie_on_their_road(written):
    lanes = read(written)["lanes"]
    high, low = (lanes[lanes["feature"] == feature] for feature in ("high", "low"))
    assert sorted(high["lane_offset"]) == sorted(high.centroid.y.round(6)) == [-1.75, 1.75]
    assert elevations(high) == pytest.approx(SURFACE) and elevations(low) == pytest.approx(0)
    fields = ["name", "structure", "deck", "min_height", "max_height", "height_assumed"]
    assert high[fields].drop_duplicates().to_numpy().tolist() == [["高架", "viaduct", "B", SURFACE, SURFACE, True]]
    assert low[fields].drop_duplicates().to_numpy().tolist() == [["street", "ground", "", 0, 0, False]]


def test_structures_are_as_given(written):
    layers = read(written)
    decks, walls, portals = layers["decks"], layers["wall_tops"].set_index("feature"), layers["portals"]
    assert decks.iloc[0, :-1].tolist() == ["B", "PC", WIDTH, DEPTH, PARAPET, False]
    assert decks.geometry[0].equals(shapely.box(-200, -5, 200, 5)) and elevations(decks) == pytest.approx(SURFACE)
    assert walls.loc[["up", "down"], ["stands_on", "deck"]].to_numpy().tolist() == [["deck", "B"], ["ground", ""]]
    assert elevations(walls.loc[["up"]]) == pytest.approx(SURFACE + 3)
    assert elevations(walls.loc[["down"]]) == pytest.approx(4)
    assert portals.iloc[0].tolist() == ["tube", 4.5, shapely.LineString([(96, 60, 0), (104, 60, 0)])]


def test_guesses_tell_what_and_where(written):
    doubt, _, default = read(written)["guesses"].itertuples(index=False)
    assert doubt[:4] == ("doubt", "general.verbatim", "roads", f"{HOSTILE}; low")
    assert "look here" in doubt.message and doubt.geometry == shapely.Point(20, 10)
    assert (default.kind, default.layer, default.feature) == ("default", "", "")


def test_heights_count_from_the_natural_ground(tmp_path):
    """A level road at 10 m, on a bank over a valley whose floor is at 4 m."""
    valley = [[(x, -100, z), (x, 100, z)] for x, z in ((-150, 9), (-50, 9), (7, 4), (50, 9), (150, 9))]
    layers = {
        "roads": scenes.roads([(-100, 0, 10), (100, 0, 10)], structure="embankment"),
        "terrain": scenes.lines(*valley),
    }
    layers["roads"] = {"data": layers["roads"], "z": "elevation"}
    lanes = write_scene(bridge_site.site(layers), tmp_path)["lanes"]
    assert (lanes["min_height"].min(), lanes["max_height"].max()) == pytest.approx((1, 6), abs=0.05)


def test_every_result_folder_has_its_scene(results, record):
    for place in ("", "scenarios/quiet/"):
        assert list(read(results / place)) == ["wall_tops", "lanes"]
        assert f"{place}scene.gpkg" in record["files"]


def test_a_site_without_a_scene_has_no_file(tmp_path):
    """It removes an earlier run's, and leaves the user's alone."""
    receivers = scenes.points((0, 30), height=1.2)
    road = scenes.study({"roads": scenes.roads(), "receivers": receivers}, **QUIET)
    ship = scenes.points((0, 0), frequency=20.0, power=110.0, height=3.0)
    no_road = scenes.study({"lowfreq_sources": ship, "receivers": receivers}, **QUIET)
    gismap.run(road, tmp_path, threads=1)
    assert list(read(tmp_path)) == ["lanes"]
    gismap.run(no_road, tmp_path, threads=1)
    assert not (tmp_path / "scene.gpkg").exists()
    (tmp_path / "scene.gpkg").write_text("mine")
    gismap.run(no_road, tmp_path, threads=1)
    assert "scene.gpkg" not in json.loads((tmp_path / "run.json").read_text(encoding="utf-8"))["files"]
    with pytest.raises(gismap.InputError, match=r"scene\.gpkg"):
        gismap.run(road, tmp_path, threads=1)
    assert (tmp_path / "scene.gpkg").read_text() == "mine"


def test_the_file_is_expected_only_if_it_comes(tmp_path):
    site = bridge_site.site({"roads": scenes.roads(structure="tunnel")})
    write_scene(site, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == scene_files(site)


def test_qgis_draws_the_scene(in_qgis, written, tmp_path):
    (project,) = in_qgis("qgis_project.py", tmp_path, written / "project.qgz")
    layers = {layer["name"]: layer for layer in project["layers"]}
    assert all(layer["valid"] for layer in layers.values())
    assert [name for name, layer in layers.items() if layer["shown"]] == ["Guesses and doubts"]
    legend = dict(layers["Lanes"]["legend"])
    assert list(legend) == ["On a deck", "At grade", "Height assumed"]
    tip = layers["Guesses and doubts"]["tip"]
    assert "look here" in tip and "&lt;img src=x> &amp; 橋" in tip

    picture = np.asarray(Image.open(tmp_path / "0" / "all.png").convert("RGB"), int)

    def shows(colour, x, y):
        """Within 2 m of a place, at 4 pixels to the metre."""
        row, column = round(4 * (80 - y)), round(4 * (x + 60))
        patch = picture[row - 8 : row + 8, column - 8 : column + 8]
        return (np.abs(patch - list(bytes.fromhex(colour[1:]))).max(axis=2) < 40).any()

    assert shows(legend["On a deck"], -55, 1.75) and shows(legend["Height assumed"], -55, 1.75)
    assert shows(legend["At grade"], 101.75, 30) and not shows(legend["Height assumed"], 101.75, 30)
    assert shows(dict(layers["Guesses and doubts"]["legend"])["Doubt: look at the input here"], 20, 10)
