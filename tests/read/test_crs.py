import numpy as np
import pytest
import shapely
from pyproj import CRS

import gismap
from tests import scenes
from tests.read.samples import LINE, X, Y, house, layer, problems, read, road, saved, written

FEET = "+proj=tmerc +lat_0=36 +lon_0=139.8 +k=1 +ellps=GRS80 +units=us-ft"


def swapped(frame):
    return frame.set_geometry(shapely.transform(frame.geometry.to_numpy(), lambda xy: xy[:, ::-1]), crs=frame.crs)


def unlabelled(frame):
    return frame.set_crs(None, allow_override=True)


def levels(change):
    layers = {
        "roads": road(),
        "buildings": house(height=6),
        "walls": scenes.lines([(X + 100, Y + 8), (X + 200, Y + 8)], height=3),
        "receivers": scenes.points((X + 15, Y + 40), (X + 150, Y + 30), (X + 280, Y - 120), height=1.2),
    }
    study = scenes.study({name: change(name, frame) for name, frame in layers.items()})
    return gismap.run(study, threads=1).receivers[["noise_laeq_day", "vibration_l10_day"]].to_numpy()


@pytest.fixture(scope="module")
def expected():
    return levels(lambda name, frame: frame)


@pytest.mark.parametrize("crs", [4326, 6668, 3857, FEET, "EPSG:6677+6695", 6697, 32654])
def test_the_same_site_gives_the_same_levels(expected, crs):
    assert levels(lambda name, frame: frame.to_crs(crs)) == pytest.approx(expected, abs=0.1, nan_ok=True)


def test_a_crs_for_each_layer_and_swapped_axes(expected, tmp_path):
    def change(name, frame):
        if name == "roads":
            return swapped(frame.to_crs(4326))
        if name == "walls":
            path = saved(frame, tmp_path / "walls.shp")
            path.with_suffix(".prj").write_text(CRS(6677).to_wkt("WKT1_ESRI"))
            return path
        return frame.to_crs(3857) if name == "buildings" else swapped(frame)

    assert levels(change) == pytest.approx(expected, abs=0.1, nan_ok=True)


@pytest.mark.parametrize(("crs", "why"), [(4326, "not in metres"), (3857, "not true to scale at the site (by 23.5%)")])
def test_a_local_projection_is_chosen_and_reported(crs, why):
    inputs, warnings = read(roads=road().to_crs(crs))
    assert inputs.crs.to_epsg() == 32654
    assert why in warnings
    assert inputs.layers["roads"].length[0] == pytest.approx(300, abs=0.2)
    assert read(roads=road().to_crs(crs), buildings=house(height=3))[0].crs.to_epsg() == 6677


def test_the_studys_crs():
    assert read({"crs": "EPSG:32654"})[0].layers["roads"].total_bounds[0] > 300_000
    assert "EPSG:3857 is not true to scale" in problems({"crs": 3857})
    assert "not in metres" in problems({"crs": 4326})
    assert 'crs "Tokyo?" is unknown' in problems({"crs": "Tokyo?"})


@pytest.mark.parametrize("crs", [6677, 2154, 32631, 3857])
def test_a_drawings_own_coordinates_are_kept(crs):
    def local(frame):
        return frame.set_crs(crs, allow_override=True)

    inputs, _ = read(
        roads=None, noise_sources=local(scenes.points((0, 0), lwa=90)), receivers=local(scenes.points((1000, 50)))
    )
    assert inputs.crs.to_epsg() == crs
    assert inputs.layers["receivers"].geometry[0] == shapely.Point(1000, 50)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("file", ["a.shp", "a.gpkg", "a.geojson"])
def test_no_crs(tmp_path, file):
    path = saved(unlabelled(road()), tmp_path / file)
    assert 'crs = "EPSG:..."' in problems(roads=path)
    assert layer("roads", {"path": path, "crs": 6677}).geometry[0] == shapely.LineString(LINE)
    assert "has no CRS, so EPSG:6677 is assumed" in read({"crs": 6677}, roads=path)[1]


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig", "cp932"])
def test_a_prj_file_in_another_encoding(tmp_path, encoding):
    path = saved(road(), tmp_path / "a.shp")
    written(path.with_suffix(".prj"), CRS(6677).to_wkt("WKT1_ESRI").replace("Japan_Zone_9", "平面直角座標系"), encoding)
    assert layer("roads", path, {"crs": 6677}).geometry[0].equals_exact(shapely.LineString(LINE), 0.001)
    assert "no CRS" not in read(roads=path)[1]


def test_a_wrong_crs():
    degrees = road().to_crs(4326).set_crs(6677, allow_override=True)
    assert "look like degrees" in problems(roads=degrees)
    assert layer("roads", {"data": degrees, "crs": 4326}).length[0] == pytest.approx(300, abs=0.2)
    assert "do not overlap. Its CRS is EPSG:6676" in problems(
        buildings=house(height=3).set_crs(6676, allow_override=True)
    )
    assert "far outside the area of EPSG:32654" in problems(roads=swapped(road().to_crs(32654)))


def test_swapped_axes_are_mended_only_when_it_is_clear_which_layer_has_them(tmp_path):
    assert "set swap_xy = true" in problems(buildings=swapped(house(height=3)))
    told = layer("buildings", {"data": swapped(house(height=3)), "swap_xy": True})
    assert told.geometry[0].equals(house().geometry[0])
    survey = written(tmp_path / "a.csv", f"X,Y\n{Y + 9},{X}\n")
    inputs, warnings = read(receivers=survey)
    assert inputs.layers["receivers"].geometry[0] == shapely.Point(X, Y + 9)
    assert "x and y are swapped" in warnings
    assert "do not overlap" in problems(receivers={"path": survey, "swap_xy": False})


def test_a_layer_out_of_reach_is_doubted():
    buildings, ship = (
        scenes.boxes((X, Y + 900, X + 9, Y + 909), height=3),
        scenes.points((X, Y), power=120, frequency=8),
    )
    assert "beyond max_distance" in read(buildings=buildings)[1]
    assert "beyond max_distance" not in read(buildings=buildings, lowfreq_sources=ship)[1]


def test_z_in_feet():
    point = scenes.layer(shapely.Point(1_000_000, 200_000, 100), lwa=90).set_crs("EPSG:2263+6360", allow_override=True)
    inputs, warnings = read(roads=None, noise_sources={"data": point, "z": "elevation"})
    assert inputs.layers["noise_sources"].geometry[0].z == pytest.approx(30.48, abs=1e-3)
    assert "heights and widths are read as metres" in warnings


def test_an_old_datum_is_doubted():
    assert "its datum is converted with an error" in read(buildings=house(height=3).to_crs(30169))[1]


@pytest.mark.parametrize("stray", [(2.35, 48.85), (0, 0), (-40, 0), (139, 95)])
def test_a_stray_feature_is_named(stray):
    points = scenes.points((139.77, 35.675), stray, (139.771, 35.675)).set_crs(4326, allow_override=True)
    assert "feature 2 lies" in problems(receivers=points)


def test_coordinates_that_are_no_numbers():
    assert "feature 2 has coordinates that are no numbers" in problems(receivers=scenes.points((X, Y), (np.inf, Y)))
