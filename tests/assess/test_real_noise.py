"""Setbacks and facades with the real models, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import gismap
from gismap._assess.setbacks import setback
from tests import scenes

OPEN_AIR = {"air_absorption": False, "max_distance": 3000}


def lane_level(distance, height=1.2):
    """ASJ: 1000 light and 200 heavy vehicles an hour at 60 km/h in one lane, which runs 2,000 m each way."""
    slant = np.hypot(distance, height)
    power = 1000 * 10 ** (45.8 / 10) * 60**3 + 200 * 10 ** (53.2 / 10) * 60**3
    angle = 2 * np.arctan(2000 / slant)
    return 10 * np.log10(power * angle / (1000 * 60 * slant)) - 8


def run(layers, assessment=None, **settings):
    layers = {"roads": scenes.roads(), "receivers": scenes.points((0, 50)), **layers}
    settings = {"noise": OPEN_AIR, "vibration": {"enabled": False}, "assessment": assessment or {}, **settings}
    return gismap.run(scenes.study(layers, **settings), threads=1)


def day_setbacks(results, road="1"):
    return results._tables["setbacks"].query("criterion == 'noise_laeq_day' and road == @road").set_index("limit")


def test_setbacks_against_the_line_source():
    table = day_setbacks(run({"roads": scenes.roads(land_width=8.0)}))
    assert table.index.tolist() == [65, 60, 55, 50]
    for limit in (65, 60, 55, 50):
        expected = brentq(lambda distance, limit=limit: lane_level(distance) - limit, 1, 1500) - 4
        assert table.loc[limit, ["left_m", "right_m"]].tolist() == pytest.approx([expected] * 2, rel=0.01)
    assert table.loc[55, "applies_to"] == "A, B general"


def test_a_setback_sees_walls_and_the_whole_road_but_no_buildings_or_other_roads():
    alone = day_setbacks(run({})).loc[65]
    pieces = [(-50, 0), (50, 0)], [(-2000, 0), (-50, 0)], [(50, 0), (2000, 0)], [(-500, 90), (500, 90)]
    layers = {
        "roads": scenes.roads(*pieces),
        "buildings": scenes.boxes((-30, 10, 30, 20), height=9.0),
        "walls": scenes.lines([(-2000, -5), (2000, -5)], height=4.0, absorption=1.0),
    }
    found = day_setbacks(run(layers)).loc[65]
    assert found["left_m"] == pytest.approx(alone["left_m"], rel=0.01)
    assert found["right_m"] == pytest.approx(5 - 3.25 / 2, abs=1)


def test_both_carriageways_count_and_a_far_limit_is_not_invented():
    halves = scenes.roads([(-2000, 0), (2000, 0)], [(2000, -8), (-2000, -8)], light=500.0, heavy=100.0)
    results = run({"roads": halves}, {"setback_roads": 1}, noise={**OPEN_AIR, "max_distance": 500})
    table = day_setbacks(results)
    expected = brentq(lambda distance: lane_level(distance) - 60, 1, 400) - 4 - 3.25 / 2
    assert table.loc[60, "left_m"] == pytest.approx(expected, rel=0.02)
    assert np.isnan(table.loc[50, "left_m"]) and table.loc[50, "note"] == "not met within 248 m"
    assert set(results._tables["setbacks"]["road"]) == {"1"}


def test_vibration_setback_against_the_published_check_value():
    # 48.89 dB at 10 m beyond the reference point, which is 5 m from the outer lane's centre.
    roads = scenes.roads(lanes=4, roughness=5.0, ground_hz=15.0, soil="clay")
    zones = scenes.boxes((-9, -9, 9, 9), vibration_limit=48.89)
    results = run({"roads": roads, "zones": zones}, noise={"enabled": False}, vibration={"method": "pwri-2012"})
    table = results._tables["setbacks"].query("criterion == 'vibration_l10_day'").set_index("limit")
    assert table.loc[48.89, "left_m"] == pytest.approx(15 - 3.25 / 2, abs=0.1)
    assert table.loc[65, "left_m"] == 0


def test_a_level_at_the_limit_needs_no_setback_and_the_last_exceedance_counts():
    distances = np.array([4.0, 8, 16, 32])
    assert setback(distances, np.array([60.0, 57, 54, 51]), 60) == 4
    assert setback(distances, np.array([63.0, 60, 57, 54]), 60) == 8
    assert setback(distances, np.array([63.0, 55, 61, 59]), 60) == pytest.approx(16 * 2**0.5)


def test_a_facade_leaves_out_its_own_reflection_only():
    block = scenes.boxes((-300, 20, 300, 30), height=7.0, absorption=0.0)
    receivers = scenes.points((0, 19.5))
    results = run({"buildings": block, "receivers": receivers}, {"facade_spacing": 600, "setback_roads": 0})
    front = results._layers["facades"].cx[:, :20].sort_values("storey")["noise_laeq_day"]
    assert front.tolist() == pytest.approx([lane_level(19.5), lane_level(19.5, 4.2)], abs=0.1)
    assert results.receivers["noise_laeq_day"][0] > lane_level(19.5) + 2
    street = pd.concat([block, block.set_geometry(block.translate(0, -40))], ignore_index=True)
    facing = run({"buildings": street}, {"facade_spacing": 600, "setback_roads": 0})._layers["buildings"]
    assert facing["noise_laeq_day"][0] > lane_level(19.5) + 0.8


def test_who_limits_with_lden_and_a_limit_on_a_percentile(tmp_path):
    periods = {"day": (7, 19), "evening": (19, 23), "night": (23, 7)}
    layers = {"buildings": scenes.boxes((0, 50.5, 8, 58.5), height=3.0)}
    results = run(layers, {"limits": "who"}, periods=periods)
    lden = lane_level(50) + 10 * np.log10((12 + 4 * 10**0.5 + 8 * 10) / 24)
    found = results._layers["buildings"].loc[0, ["excess_noise_lden", "excess_noise_laeq_night"]]
    assert found.tolist() == pytest.approx([lden - 53, lane_level(50) - 45], abs=0.1)
    assert all(entry.hours_match for entry in results._findings.assessment.criteria.values())
    own = run({**layers, "zones": scenes.boxes((0, 0, 99, 99), limit_lden=68.0)}, {"limits": "who"}, periods=periods)
    assert own._layers["buildings"]["limit_noise_lden"][0] == 68

    (tmp_path / "old.toml").write_text("[[rules]]\nlimits = { noise_l50_day = 55 }\n")
    results = run(layers, {"limits": "old.toml"}, folder=tmp_path, noise={**OPEN_AIR, "percentiles": [5, 50]})
    building = results._layers["buildings"].iloc[0]
    assert lane_level(50) - 3 < building["noise_l50_day"] < building["noise_laeq_day"]
    assert building["excess_noise_l50_day"] == round(building["noise_l50_day"] - 55, 2)


def test_studies_without_roads_or_without_a_fitting_limit(tmp_path):
    houses = {"buildings": scenes.boxes((40, -4, 48, 4), height=3.0)}
    grid = {"cell_size": 20, "bounds": [-20, -20, 60, 20]}

    def homes(layers, assessment, **settings):
        study = scenes.study({**houses, **layers}, assessment=assessment, grid=grid, folder=tmp_path, **settings)
        return gismap.run(study, tmp_path / "out", threads=1, cache=False)._layers["buildings"].iloc[0]

    plant = homes({"noise_sources": scenes.points((0, 0), lwa=100.0, height=1.2)}, {}, noise=OPEN_AIR)
    assert plant["excess_noise_laeq_day"] == pytest.approx(100 - 8 - 20 * np.log10(39.5) - 55, abs=0.1)
    street = {"roads": scenes.roads([(0, -99), (0, 99)])}
    assert homes(street, {"limits": "who"}, noise={"enabled": False})["status"] == "no limit"
    (tmp_path / "hum.toml").write_text("[[rules]]\nlimits = { lowfreq_spl = 20 }\n")
    boiler = {"lowfreq_sources": scenes.points((0, 0), power=120.0, frequency=10.0, height=5.0)}
    assert homes(boiler, {"limits": "hum.toml"})["status"] == "over"
