"""Scenarios, and `gismap compare`."""

import json
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio

import gismap
from gismap import InputError
from gismap._cli import main
from gismap._folders import shipped
from gismap._notes import Notes
from gismap._scenarios.cases import make_cases
from gismap._study.load import parse_changes
from tests import scenes
from tests.assess.ramp import STRIP, houses, road, run, study, warned, zone

pytestmark = pytest.mark.usefixtures("ramp_noise")
AT = {"receivers": scenes.points((0, 20), (0, 180))}
TWO_ROADS = pd.concat([road(id="r1", name="High Street"), road(200, id="r2", name="Back Lane")], ignore_index=True)


def day(results):
    return results.receivers["noise_laeq_day"].round(2).tolist()


def command(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code, "".join(capsys.readouterr())


def test_each_kind_of_change():
    scenarios = {
        "growth": {"traffic": 10},
        "by-road": {"traffic": {"High Street": 0.1, "*": 10}},
        "chained": {"based_on": "growth", "traffic": {"r2": 10}},
        "added": {"add": {"roads": road(30, id="r1")}},
        "closed": {"remove": {"roads": ["r1"]}},
        "replaced": {"layers": {"roads": road(10)}},
        "setting": {"noise": {"max_distance": 15}, "assessment": {"unzoned": "AA"}},
        "nothing": {},
    }
    results = run({"roads": TWO_ROADS, **AT}, scenarios=scenarios)
    assert day(results) == [70, 70]
    found = {name: day(scenario) for name, scenario in results.scenarios.items()}
    assert np.isnan(found.pop("setting")).all()
    assert found == {
        "growth": [80, 80], "by-road": [60, 80], "chained": [80, 90], "added": [75, 70], "closed": [-10, 70],
        "replaced": [75, -5], "nothing": [70, 70],
    }  # fmt: skip
    assert results.scenarios["setting"].receivers["limit_noise_laeq_day"][0] == 50
    assert warned(results.scenarios["nothing"], "changes nothing")


def test_heavy_traffic_and_a_layers_own_keys():
    scenarios = {"lorries": {"heavy_traffic": 2}, "rough": {"layers": {"roads": {"defaults": {"roughness": 8}}}}}
    results = run(AT, scenarios=scenarios, vibration={"enabled": True})
    for name, roads in (("lorries", road(heavy=400.0)), ("rough", road(roughness=8.0))):
        expected = run({"roads": roads, **AT}, vibration={"enabled": True}).receivers["vibration_l10_day"][0]
        assert results.scenarios[name].receivers["vibration_l10_day"][0] == expected
        assert expected > results.receivers["vibration_l10_day"][0] + 0.5


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        ({"../x": {}}, "cannot name a folder"),
        ({"nul": {}}, "cannot name a folder"),
        ({"a": {}, "A": {}}, "only in letter case"),
        ({"a": {"based_on": "a"}}, "no scenario 'a' above this one"),
        ({"a": {"trafic": 2}}, "scenarios.a.trafic: unknown key. Did you mean 'traffic'"),
        ({"a": {"grid": {"cell_size": 1}}}, "scenarios.a.grid: unknown key"),
        ({"a": {"traffic": -1}}, "scenarios.a.traffic: -1 cannot be used"),
        ({"a": {"traffic": {"High Stret": 2}}}, "scenarios.a: traffic: .*Did you mean 'High Street'"),
        ({"a": {"noise": {"methd": "asj"}}}, "scenarios.a: noise.methd: unknown key"),
        ({"a": {"remove": {"walls": "all"}}}, "scenarios.a: remove.walls"),
        ({"a": {"add": {"terrain": "hill.gpkg"}}}, "scenarios.a: add.terrain"),
        ({"a": {"add": {"roads": "missing.gpkg"}}}, "scenarios.a: roads .missing.gpkg."),
        ({"a": {"add": {"roads": road(90_000)}}}, "88 km from the study's layers"),
        ({"a": {"add": {"buildings": houses((2, 50))}}}, "overlap feature 1 of the old.*remove.buildings"),
        ({"a": {"add": {"zones": zone("C")}}}, "scenarios.a: .*different limits overlap"),
    ],
)
def test_a_faulty_scenario_stops_the_run_before_anything_is_written(scenarios, message, tmp_path):
    layers = {"roads": TWO_ROADS, "buildings": houses((0, 50)), "zones": zone()}
    with pytest.raises(InputError, match=message):
        run(layers, out=tmp_path / "out", scenarios=scenarios)
    assert not (tmp_path / "out").exists()


def test_scenarios_share_one_grid_and_leave_no_stale_folder(tmp_path):
    scenarios = {"bypass": {"title": "Bypass", "add": {"roads": road(300)}}}
    results = run({}, out=tmp_path, scenarios=scenarios, grid={"cell_size": 50})
    before, after = (each.rasters["noise_laeq_day"] for each in (results, results.scenarios["bypass"]))
    assert before.transform == after.transform and before.transform.f == 400
    with rasterio.open(tmp_path / "scenarios/bypass/change/change_noise_laeq_day.tif") as raster:
        np.testing.assert_allclose(raster.read(1)[:, 0], [150, 150, 125, 75, 25, 0, 0, 0, 0, 0])
    entry = json.loads((tmp_path / "run.json").read_text())["scenarios"]["bypass"]
    assert (entry["title"], entry["maps"]["noise_laeq_day"]["largest_rise"]) == ("Bypass", 150)
    run({}, out=tmp_path, grid={"cell_size": 50})
    assert not (tmp_path / "scenarios").exists()


def test_homes_that_cross_a_limit_either_way(tmp_path, capsys):
    # The old road falls by 10 dB. A new trunk road at y = 60 gives 70 dB at its axis. Nights meet all limits.
    fronts = {
        "=relieved": (0, 30),
        "still over": (20, 10),
        "relaxed": (40, 36),
        "newly over": (60, 74),
        "gone": (80, 8),
    }
    zones = pd.concat([zone("A").clip((-99, -99, 30, 99)), zone("AA").clip((50, -99, 99, 99))], ignore_index=True)
    buildings = houses(*fronts.values(), id=list(fronts), dwellings=[1, 2, 4, 8, 16])
    layers = {"roads": road(light_night=0.01), "buildings": buildings, "zones": zones, **AT}
    new_roads = pd.concat(
        [road(light=100.0, light_night=0.01), road(60, light=100.0, light_night=0.01, trunk=True)], ignore_index=True
    )
    # "relaxed" goes from 62 to 62.5 dB, within 15 m of the trunk road. "newly over" has a limit of its own.
    layers["zones"] = zones.assign(limit_day=[None, 50])
    later = {**layers, "roads": new_roads, "buildings": pd.concat([buildings[:4], houses((0, -20), dwellings=32.0)])}
    run(layers, {"unzoned": "A"}, tmp_path / "before")
    run(later, {"unzoned": "A"}, tmp_path / "after")
    status, said = command(capsys, "compare", tmp_path / "before", tmp_path / "after", "--out", tmp_path / "change")
    assert status == 0
    counts = pd.read_csv(tmp_path / "change/crossings.csv").set_index("criterion")
    assert counts.loc["any"].to_dict() == counts.loc["noise_laeq_day"].to_dict() == {
        "over_before": 23, "over_after": 42, "newly_over": 8, "no_longer_over": 5, "by_limit_change": 4,
        "removed_over": 16, "added_over": 32, "over_old_limit": 46,
    }  # fmt: skip
    assert "Newly over: 8. No longer over: 5, 4 of them only by a relaxed limit" in said
    crossing = geopandas.read_file(tmp_path / "change/changed_buildings.geojson").set_index("building")["crossing"]
    assert crossing.to_dict() == {"=relieved": "no longer over", "relaxed": "limit relaxed", "newly over": "newly over"}
    exposure = pd.read_csv(tmp_path / "change/exposure.csv")
    assert exposure.groupby("level")["dwellings_change"].sum().tolist() == [16, 16]
    assert pd.read_csv(tmp_path / "change/receivers.csv")["change"][:2].tolist() == [-10, 20]
    command(capsys, "compare", tmp_path / "after", tmp_path / "before", "--out", tmp_path / "change")
    back = pd.read_csv(tmp_path / "change/crossings.csv").iloc[-1]
    assert (back["newly_over"], back["no_longer_over"]) == (5, 8)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"grid": {**STRIP, "cell_size": 1}}, "different grids: cells of 2 m within [-1,-1,1,101]"),
        ({"grid": {**STRIP, "bounds": [1, -1, 3, 101]}}, '--set "grid.bounds=[-1,-1,3,101]"'),
        ({"grid": {"cell_size": 500}, "crs": "EPSG:32654"}, "different working CRSs"),
    ],
)
def test_results_on_different_grids(tmp_path, capsys, settings, message):
    run({}, out=tmp_path / "a", grid=STRIP)
    run({}, out=tmp_path / "b", **settings)
    status, said = command(capsys, "compare", tmp_path / "a", tmp_path / "b", "--out", tmp_path / "c")
    assert status == 2 and message in said and not (tmp_path / "c").exists()


def test_unlike_and_damaged_results(tmp_path, capsys):
    a, b, out = tmp_path / "a", tmp_path / "b", tmp_path / "c"
    run({"buildings": houses((9, 30))}, out=a, grid=STRIP)
    run(
        {"buildings": houses((9, 30))},
        out=b,
        grid={**STRIP, "height": 4},
        periods={"day": (7, 19)},
        noise={"max_distance": 50},
    )
    status, said = command(capsys, "compare", a, b, "--out", out)
    assert status == 0
    for words in ("different heights", "day has different hours", "not compared: noise_laeq_night", "only one result"):
        assert words in said
    kept = (out / "compare.json").read_bytes()

    def refused(message, *arguments):
        status, said = command(capsys, "compare", *arguments)
        return status == 2 and message in said and (out / "compare.json").read_bytes() == kept

    assert refused("a folder of its own", a, b, "--out", b)
    assert refused("holds no run.json", a, tmp_path, "--out", out)
    for name in ("dwellings.csv", "noise_laeq_day.tif", "run.json"):
        (b / name).write_text('{"format": 1}')
        assert refused(name, a, b, "--out", out)


def test_check_covers_the_assessment_and_the_scenarios(tmp_path, capsys):
    for name, layer in (("roads", road()), ("buildings", houses((0, 30)))):
        layer.to_file(tmp_path / f"{name}.gpkg")
    text = (
        '[layers]\nroads = "roads.gpkg"\nbuildings = "buildings.gpkg"\n[assessment]\n[scenarios.later]\ntraffic = 1.2\n'
    )
    (tmp_path / "study.toml").write_text(text)
    status, said = command(capsys, "check", tmp_path)
    assert status == 0 and "Scenario later: Traffic × 1.2 on all roads" in said and "Facade receivers: about 4" in said
    status, said = command(capsys, "check", tmp_path, "--set", "scenarios.later.add.walls=wall.gpkg")
    assert status == 2 and "scenarios.later: walls (wall.gpkg)" in said


def test_a_study_from_python_is_not_changed_by_its_scenarios():
    given = study({"roads": TWO_ROADS, **AT}, scenarios={"a": {"traffic": 2, "noise": {"max_distance": 99}}})
    gismap.run(given)
    assert given.noise.max_distance == 5000 and given.layers["roads"].data["light"].tolist() == [1000, 1000]


def test_layers_in_other_crss_land_on_the_studys_grid(tmp_path):
    in_degrees = road().to_crs("EPSG:4326")
    scenarios = {"moved": {"layers": {"roads": road(10)}}, "added": {"add": {"roads": road(10).to_crs("EPSG:3857")}}}
    layers = {"roads": in_degrees, "receivers": AT["receivers"].to_crs("EPSG:4326")}
    results = run(layers, out=tmp_path, scenarios=scenarios, grid={"cell_size": 100})
    for scenario in results.scenarios.values():
        assert scenario.rasters["noise_laeq_day"].crs == results.rasters["noise_laeq_day"].crs
        assert np.subtract(day(scenario), day(results)) == pytest.approx([5, 5], abs=0.02)


def test_an_input_named_like_a_result_is_safe(tmp_path):
    houses((0, 30)).to_file(tmp_path / "buildings.geojson")
    content = (tmp_path / "buildings.geojson").read_bytes()
    with pytest.raises(InputError, match=r"buildings\.geojson.*Nothing is overwritten"):
        run({"buildings": "buildings.geojson"}, out=tmp_path, folder=tmp_path)
    assert (tmp_path / "buildings.geojson").read_bytes() == content


def test_the_tutorial_fits_the_sample():
    town, tutorial = shipped("sample_data") / "town", Path(__file__).parents[2] / "docs" / "guide" / "tutorial.md"
    quoted = tutorial.read_text(encoding="utf-8").split("```toml")[1].split("```")[0]
    assert quoted.strip() in (town / "bypass.toml").read_text(encoding="utf-8")
    today, bypass, wall = make_cases(gismap.load_study(town / "bypass.toml"), Notes())
    roads, walls = (
        [len(case.plan.site.inputs.layers[name]) for case in (today, bypass, wall)] for name in ("roads", "walls")
    )
    assert roads[0] + 1 == roads[1] == roads[2] and walls[0] == walls[1] < walls[2]
    assert not any("runs through a building" in warning for warning in wall.plan.notes.warnings)
    assert not gismap.load_study(town / "bypass.toml", parse_changes(["scenarios={}"])).scenarios


def test_a_comparison_gives_the_areas_before_the_extremes(tmp_path, capsys):
    # A tenth of the traffic lowers each cell of the strip, 2 m by 102 m, by 10 dB.
    run({"roads": road(light=1000.0)}, out=tmp_path / "a", grid=STRIP)
    run({"roads": road(light=100.0)}, out=tmp_path / "b", grid=STRIP)
    _, said = command(capsys, "compare", tmp_path / "a", tmp_path / "b", "--out", tmp_path / "c")
    assert "noise_laeq_day: 0 m2 louder and 204 m2 quieter by 1 dB. Largest rise 0.0 dB, largest fall 10.0 dB" in said
