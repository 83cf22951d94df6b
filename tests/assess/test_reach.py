"""What `noise.max_distance` cuts off is not assessed, and grids and setbacks reach as far as the limits need."""

import json

import numpy as np
import pandas as pd
import pytest
import rasterio
from scipy.optimize import brentq

import gismap
from gismap._assess.findings import CutOff
from gismap._compare.checks import check_comparable
from gismap._compare.homes import compare_homes
from gismap._compare.result_folder import open_results
from gismap._notes import Notes
from gismap._progress import Progress
from gismap._publish.comparison_files import write_comparison
from gismap._scenarios.cases import make_cases
from tests import scenes
from tests.assess import ramp
from tests.assess.ramp import STRIP, RampModel, houses, warned, zone

OWN_LIMITS = {"area_type": "C", "limit_day": 60.0, "limit_night": 55.0}


@pytest.fixture
def cut_from_20_m(ramp_noise, monkeypatch):
    """With `max_distance` 70. The ramp's day is over 60 dB to 40 m, and its night over 55 dB to 30 m."""
    monkeypatch.setattr(RampModel, "rim", 50.0)


def cut_run(out=None, reach=70, **layers):
    fronts = (0, 10), (0, 24), (0, 34), (0, 50), (0, 80)
    layers = {"zones": zone(**OWN_LIMITS), "buildings": houses(*fronts), "receivers": scenes.points(*fronts), **layers}
    return ramp.run(layers, out=out, noise={"max_distance": reach})


def test_a_home_that_is_cut_off_is_over_or_not_assessed(cut_from_20_m, tmp_path):
    results = cut_run(tmp_path)
    expected = ["over", "over", "over", "not assessed", "not assessed"]
    dwellings = pd.read_csv(tmp_path / "dwellings.csv")
    for table in (dwellings, results.receivers, results._layers["buildings"]):
        assert table["status"].tolist() == expected
        assert table["excess_noise_laeq_day"].isna().tolist() == [False, False, False, True, True]
        assert table["excess_noise_laeq_night"].isna().tolist() == [False, False, True, True, True]
    assert dwellings["noise_cut_off"].tolist() == [0, 1, 1, 1, 1]
    facades = results._layers["facades"]
    assert "meets" not in set(facades["status"])

    zones = results._tables["zones"].set_index("criterion")
    assert zones["dwellings_assessed"].to_dict() == {"noise_laeq_day": 3, "noise_laeq_night": 2}
    exposure = pd.read_csv(tmp_path / "exposure.csv").groupby("band")["dwellings"].sum()
    assert (exposure["not assessed"], exposure["no source in range"]) == (2 * 2, 0)
    roadside = results._tables["roadside"].iloc[0]  # the first four
    assert roadside[["dwellings", "meets_neither", "not_assessed"]].tolist() == [4, 2, 2]

    said = json.loads((tmp_path / "run.json").read_text(encoding="utf-8"))["assessment"]
    assert (said["homes"]["dwellings_over"], said["homes"]["dwellings_not_assessed"]) == (3, 2)
    assert said["cut_off"] == vars(CutOff(dwellings=2, buildings=2, receivers=2, area_m2=0))
    assert warned(results, "not assessed", "2 dwellings in 2 buildings; 2 receivers", "Raise noise.max_distance")
    assert not warned(results, "no free wall")


def test_one_storey_that_is_cut_off_keeps_a_building_from_meeting(ramp_noise, monkeypatch):
    compute = ramp.Ramp.compute

    def cut_upstairs(self, points):
        levels = compute(self, points)
        levels.flags[points.height > 3] |= 64
        return levels

    monkeypatch.setattr(ramp.Ramp, "compute", cut_upstairs)
    results = cut_run(reach=500, buildings=houses((0, 80), height=6.0, dwellings=2.0))
    assert results._tables["dwellings"]["status"].tolist() == ["meets", "not assessed"]
    building = results._layers["buildings"].iloc[0]
    assert building["status"] == "not assessed" and np.isnan(building["excess_noise_laeq_day"])


def test_land_that_is_cut_off_has_no_margin_and_suits_nothing(cut_from_20_m):
    results = ramp.run({"zones": zone(**OWN_LIMITS)}, grid=STRIP, noise={"max_distance": 70})
    y = np.arange(100, -1, -2)
    for period, over_to in (("day", 40), ("night", 30)):
        excess = results.rasters[f"excess_noise_laeq_{period}"][0].ravel()
        assert y[~np.isnan(excess)].tolist() == list(range(over_to - 2, 3, -2))
    assert set(np.nan_to_num(results.rasters["suitability"][0].ravel()[y > 20])) <= {0, 200}
    assert warned(results, "not assessed", f"{len(range(30, 101, 2)) * 4} m² of land")


def test_a_cut_relieves_no_home_in_a_comparison(cut_from_20_m, tmp_path):
    """The third home is over both limits with three times the traffic. After, its night is not known."""
    cut_run(tmp_path / "before", reach=500, roads=ramp.road(light=3000.0, light_night=300.0))
    cut_run(tmp_path / "after")
    crossings, changed = compare_homes(open_results(tmp_path / "before"), open_results(tmp_path / "after"), Notes())
    night = crossings["noise_laeq_night"]
    assert (night.over_before, night.over_after, night.no_longer_over, night.removed_over) == (3, 2, 0, 1)
    assert changed.empty


@pytest.mark.parametrize("method", ["asj", "cnossos"])
def test_beyond_the_reach_of_the_real_model_is_not_assessed_but_silence_meets(method):
    def status(**traffic):
        layers = {"roads": scenes.roads(**traffic), "receivers": scenes.points((0, 400))}
        settings = {"noise": {"method": method, "max_distance": 300}, "vibration": {"enabled": False}}
        return gismap.run(scenes.study(layers, assessment={"setback_roads": 0}, **settings)).receivers["status"][0]

    assert status() == "not assessed"
    assert status(light=0.0, heavy=0.0) == "meets"


def road_level(distance):
    """ASJ on hard ground without air: the 4 km of `scenes.roads`, from beside their middle."""
    power = (1000 * 10 ** (45.8 / 10) + 200 * 10 ** (53.2 / 10)) * 60**3 / (1000 * 60)
    return 10 * np.log10(power * 2 * np.arctan(2000 / distance) / distance) - 8


def real_study(layers=None, assessment=None, noise=None, **grid):
    return scenes.study(
        {"roads": scenes.roads(), **(layers or {})},
        grid={"cell_size": 50, **grid},
        noise={"air_absorption": False, **(noise or {})},
        vibration={"enabled": False},
        assessment={"setback_roads": 0, **(assessment or {})},
    )


def default_plan(*layers, **settings):
    return make_cases(real_study(*layers, **settings), Notes())[0].plan


def limited(*box, limit=55.0):
    return {"zones": scenes.boxes(box, area_type="C", limit_day=limit, limit_night=limit)}


def test_the_default_grid_reaches_the_lowest_limit_and_not_much_farther():
    plan = default_plan(limited(-9000, -9000, 9000, 9000))
    # 1 dB to spare, up to 0.5 dB from taking the nearest point of each stretch, and a step and a cell of rounding.
    needed, generous = (brentq(lambda d, own=own: road_level(d) - own, 1, 5000) for own in (55, 53.5))
    assert needed < plan.grid.bounds[3] < generous + 100 and needed < -plan.grid.bounds[1] < generous + 100
    assert any("as far as a noise limit can be exceeded" in warning for warning in plan.notes.warnings)


def test_the_default_grid_ends_with_the_zones_or_the_reach():
    assert default_plan(limited(-500, 0, 500, 300, limit=40.0)).grid.bounds[1::2] == (-100, 300)
    everywhere = limited(-9000, -9000, 9000, 9000, limit=20.0)
    assert default_plan(everywhere, noise={"max_distance": 400}).grid.bounds[1::2] == (-400, 400)
    assert default_plan(everywhere).grid.bounds[1::2] == (-5000, 5000)
    assert default_plan(assessment={"enabled": False}).grid.bounds[1::2] == (-100, 100)
    assert default_plan(limited(0, 2500, 500, 3000)).grid.bounds[1::2] == (-100, 100)


@pytest.mark.parametrize("noise", [{"method": "asj"}, {"method": "cnossos", "favourable": 1.0}])
def test_no_limit_is_exceeded_at_the_edge_of_the_default_grid(noise):
    roads = scenes.roads([(0, 0), (600, 0), (600, 400)])
    study = real_study({"roads": roads}, {"unzoned": "B"}, {**noise, "air_absorption": True}, cell_size=100)
    results = gismap.run(study)
    assert np.nanmax(results.rasters["excess_noise_laeq_night"][0]) > 0
    assert not warned(results, "edge of the map")


def test_a_grid_that_the_limits_make_too_large_says_so():
    with pytest.raises(
        gismap.InputError, match=r"noise limit can be exceeded.*grid.bounds: \[-2100, -100, 2100, 100\]"
    ):
        default_plan(limited(-9000, -9000, 9000, 9000, limit=20.0), cell_size=1)


def test_results_with_different_default_bounds_are_compared_where_both_have_cells(tmp_path):

    for name, light in (("before", 500.0), ("after", 2000.0)):
        roads = scenes.roads([(0, 0), (300, 100)], light=light, heavy=0.0)
        gismap.run(real_study({"roads": roads}, {"unzoned": "C"}), tmp_path / name, cache=False)
    before, after, notes = open_results(tmp_path / "before"), open_results(tmp_path / "after"), Notes()
    assert before.grid.cells < after.grid.cells
    check_comparable(before, after, notes)
    write_comparison(before, after, tmp_path / "change", notes, Progress())
    with rasterio.open(tmp_path / "change" / "change_noise_laeq_day.tif") as change:
        assert tuple(change.bounds) == before.grid.bounds
        assert change.read(1) == pytest.approx(10 * np.log10(4), abs=0.4)  # the accuracy of a map's cell
    assert any("compared only within" in warning for warning in notes.warnings)


@pytest.mark.parametrize("noise", [{}, {"max_distance": 1500}])
def test_a_setback_is_not_shortened_by_the_reach(noise):
    layers = {"receivers": scenes.points((0, 50))}
    table = gismap.run(real_study(layers, {"setback_roads": 1}, noise, enabled=False))._tables["setbacks"]
    found = table.query("criterion == 'noise_laeq_day' and limit == 55")["left_m"].item()
    assert found == pytest.approx(brentq(lambda d: road_level(d) - 55, 1, 5000) - 3.25 / 2, rel=0.01)
