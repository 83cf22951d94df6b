"""The maps of limit, excess and suitability, and the areas counted on them."""

import json

import geopandas
import numpy as np
import pytest
import rasterio
import shapely

from gismap._catalogue import words
from gismap._legends import load_style
from tests import scenes
from tests.assess.ramp import STRIP, road, run, warned, zone

pytestmark = pytest.mark.usefixtures("ramp_noise")


def northward(results, name):
    return results.rasters[name].array[::-1, 0]


def test_maps_and_areas_by_hand():
    # By day 80 - y / 2: at y = 20 and 40 it equals the limits of 70 and 60 dB, and so meets them.
    results = run({"roads": road(trunk=True, land_width=10.0), "zones": zone("A", name="west")}, grid=STRIP)
    y = np.arange(0, 101, 2)
    limit = np.select([y < 5, y <= 20, y <= 55], [np.nan, 70, 60], 55)
    np.testing.assert_array_equal(northward(results, "limit_noise_laeq_day"), limit)
    np.testing.assert_array_equal(northward(results, "excess_noise_laeq_day"), 80 - y / 2 - limit)
    row = results._tables["zones"].iloc[0]
    over = [*range(6, 20, 2), *range(22, 40, 2)]
    assert (row["zone"], row["criterion"], row["zone_area_m2"]) == ("west", "noise_laeq_day", 4000**2)
    assert (row["assessed_area_m2"], row["over_area_m2"]) == (48 * 4, len(over) * 4)
    assert (row["over_pct"], row["highest_level"], row["highest_excess"]) == (pytest.approx(100 / 3), 77, 9)
    patches = results._layers["exceedance"].query("criterion == 'noise_laeq_day'")
    assert patches.bounds.to_numpy().tolist() == [[-1, 5, 1, 19], [-1, 21, 1, 39]]
    assert patches["highest_excess"].tolist() == [7, 9]


def test_suitability_by_hand():
    # Beside the road, AA needs 50 dB, A 60, and B and C 65; beyond 50 m from its edge, A needs 55 and C 60.
    ranks = northward(run({"roads": road(trunk=True, light=400.0, light_night=4.0)}, grid=STRIP), "suitability")
    y = np.arange(0, 101, 2)
    level = 80 + 10 * np.log10(0.4) - y / 2
    expected = np.select(
        [y < 4, level <= 50, level <= 60, level <= 65, (level <= 70) & (y <= 19)], [np.nan, 1, 2, 3, 100], 200
    )
    np.testing.assert_array_equal(ranks, expected)
    assert {1, 2, 3, 100, 200} <= set(ranks)
    loud = northward(run({"roads": road(light=8000.0)}, grid=STRIP), "suitability")  # 89 dB - y / 2
    assert loud[y == 60] == 4


def test_rounding_to_whole_decibels():
    layers = {"zones": zone(), "receivers": scenes.points((0, 39.2), (0, 39))}  # 60.4 and 60.5 dB
    assert run(layers).receivers["excess_noise_laeq_day"].tolist() == [0.4, 0.5]
    assert run(layers, {"round_levels": True}).receivers["excess_noise_laeq_day"].tolist() == [0, 1]


def test_legend_contours_polygons_and_counts_agree(tmp_path):
    zones = scenes.boxes((-300, 0, 0, 120), (0, 0, 250, 120), limit_day=[60, 55], name=["=cmd()", "<script>&"])
    grid = {"cell_size": 2, "bounds": [-300, 9, 300, 81]}  # more than one block wide
    run({"zones": zones}, out=tmp_path, grid=grid)
    with rasterio.open(tmp_path / "excess_noise_laeq_day.tif") as raster:
        excess = raster.read(1)
    assert (excess == 0).sum() == 275
    style = load_style("excess")
    label = style.labels[np.searchsorted(style.breaks, 0.0)]  # QGIS's rule for a value on a break
    assert "at the limit" in words(label)
    area = 4 * (excess > 0).sum()
    assert area == 4 * (150 * 15 + 125 * 20)
    record = json.loads((tmp_path / "run.json").read_text(encoding="utf-8"))
    assert record["assessment"]["criteria"]["noise_laeq_day"]["over_area_m2"] == area
    patches = geopandas.read_file(tmp_path / "exceedance.geojson").to_crs(scenes.CRS)
    assert patches["area_m2"].sum() == area and patches.area.sum() == pytest.approx(area, rel=1e-3)
    assert set(patches["zone"]) == {"=cmd()", "<script>&"} and patches.is_valid.all()
    bands = geopandas.read_file(tmp_path / "noise_laeq_day_contours.geojson").to_crs(scenes.CRS)
    above = bands[bands["low"] >= 60].union_all()
    assert above.contains(shapely.Point(-101, 38)) and not above.contains(shapely.Point(-101, 40.02))
    assert "\n'=cmd()," in (tmp_path / "zones.csv").read_text(encoding="utf-8-sig")


def test_nothing_over_the_limit(tmp_path):
    results = run({"zones": zone(limit=90.0)}, out=tmp_path, grid=STRIP)
    assert json.loads((tmp_path / "exceedance.geojson").read_text())["features"] == []
    assert results._tables["zones"]["over_pct"].tolist() == [0, 0]


def test_predicted_against_measured():
    receivers = scenes.points(
        (0, 20), (0, 40), (0, 60), (0, 900),
        measured_noise_laeq_day=[69, 63, None, 30], measured_noise_laeq_dya=50.0,
    )  # fmt: skip
    results = run({"receivers": receivers}, {"enabled": False})
    np.testing.assert_allclose(results.receivers["residual_noise_laeq_day"], [1, -3, np.nan, np.nan])
    found = results._findings.measured["noise_laeq_day"]
    assert [found.count, found.bias, found.rmse, found.largest] == [2, -1, round(5**0.5, 2), -3]
    assert results._tables["measured"]["receiver"].tolist() == ["1", "2", "4"]
    assert any("Did you mean measured_noise_laeq_day?" in warning for warning in results.warnings)
    assert any("feature 4" in warning and "left out of the bias" in warning for warning in results.warnings)


@pytest.mark.parametrize(("light", "cut_off"), [(1000.0, False), (20000.0, True)])
def test_land_over_a_limit_that_the_default_grid_cuts_off_is_reported(light, cut_off):
    # Only the outermost row of cells, 90 m from the axis, has a limit: 40 dB, against 35 or 48 dB.
    zones = scenes.boxes((-2000, 80, 2000, 2000), limit_day=40.0)
    layers = {"roads": road(light=light), "zones": zones}
    results = run(layers, grid={"cell_size": 20})
    assert warned(results, "noise_laeq_day reaches the edge of the map") == cut_off
