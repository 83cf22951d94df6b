"""One road at a time: the map against the check values, its flags, its defaults and its settings."""

import pickle
from math import log10 as lg

import numpy as np
import pytest

import gismap
from gismap._catalogue import english
from gismap._maps.model import Flag
from gismap.models import vibration
from tests import scenes
from tests.vibration.helpers import AT_5_M, OUTER_LANE, ROAD, Scene, beside, grid, roads

METHODS = ["pwri-original", "pwri-2012", "simulation"]


def test_a_run_gives_the_check_values_even_inside_a_building():
    layers = {
        "roads": roads(),
        "receivers": scenes.points(*beside(5, 20), height=1.2),
        "buildings": scenes.boxes((-5, 15, 5, 30), height=8),
    }
    results = gismap.run(scenes.study(layers, noise={"enabled": False}), threads=1)
    assert list(results.receivers["vibration_l10_day"]) == pytest.approx([50.70, 46.70], abs=0.02)


def test_distance_starts_at_the_outer_lane_and_the_level_is_held_within_5_m():
    road = roads(
        light=3000, heavy=600, lanes=4, lane_width=3.5, median=2, speed=55, roughness=3, ground_hz=10, soil="sand"
    )
    levels = Scene(road).levels(beside(-6.25, 0, 5, 20, -32.5, start=6.25))
    assert levels == pytest.approx([62.42, 62.42, 62.42, 50.82, 50.82], abs=0.01)


def test_2012_check_values():
    road = roads(lanes=4, speed=60, roughness=5)
    assert Scene(road, method="pwri-2012").levels(beside(5, 15, start=4.875)) == pytest.approx([51.24, 48.89], abs=0.01)


@pytest.mark.parametrize("surface", ["concrete", "コンクリート", "NL06"])
def test_2012_concrete(surface):
    concrete, asphalt = (Scene(roads(surface=s), method="pwri-2012").levels(beside(5)) for s in (surface, "dense"))
    assert concrete - asphalt == pytest.approx((19.4 - 8.2) * lg(2.2))


def test_medium_vehicles_are_heavy_and_the_speed_is_the_mean():
    scene = Scene(roads(heavy=150, medium=50, speed=47, speed_heavy=35, motorcycles=100))
    assert scene.levels(beside(5)) == pytest.approx(AT_5_M, abs=0.01)
    assert scene.said("motorcycles", "left out of vibration")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("flow", [0, 1, 10])
@pytest.mark.parametrize("kind", ["light", "heavy"])
def test_light_night_traffic_gives_no_nan_and_no_rise(method, flow, kind):
    scene = Scene(roads(**{"light_night": 0, "heavy_night": 0, f"{kind}_night": flow}), method=method)
    at = beside(*np.linspace(0, 98, 50))
    night = scene.levels(at, "night")
    assert (night >= 0).all()
    assert (np.diff(night) <= 1e-9).all()
    assert (night < scene.levels(at) - 5).all()
    assert night.any() == (flow > 0)
    assert scene.flags(beside(10)) == [Flag.OUTSIDE_METHOD_RANGE if flow and method != "simulation" else 0]


def test_flags_by_distance_and_the_reach():
    scene = Scene(roads())
    at = beside(40, 41, 98, 99, 500)
    assert scene.flags(at) == [0, *[Flag.OUTSIDE_METHOD_RANGE] * 2, *[Flag.NO_SOURCE_IN_RANGE] * 2]
    assert list(np.isnan(scene.levels(at))) == [False, False, False, True, True]
    assert np.isnan(scene.levels(beside(5000)))
    assert Scene(roads(), max_distance=200).levels(beside(160)) == pytest.approx(AT_5_M - 2 * 5, abs=0.01)


@pytest.mark.parametrize(
    ("method", "fields", "words"),
    [
        ("pwri-original", {"light": 100, "heavy": 20}, "30 to 350 vehicles"),
        ("pwri-original", {"heavy": 20}, "10 to 50 % heavy"),
        ("pwri-original", {"speed": 80}, "35 to 65 km/h"),
        ("pwri-original", {"lanes": 1}, "2 to 8 lanes"),
        ("pwri-original", {"roughness": 7}, "roughness of 1 to 5"),
        ("simulation", {"lanes": 10}, "1 to 8 lanes"),
        ("simulation", {"speed": 120}, "0 to 100 km/h"),
        ("pwri-2012", {"heavy": 1500}, "Q* of 10 to 1000"),
        ("pwri-2012", {"speed": 15}, "20 to 140 km/h"),
        ("pwri-2012", {"roughness": 9}, "roughness of 1 to 8"),
        ("pwri-2012", {"ground_hz": 40, "light": 200, "heavy": 0}, "fall with distance"),
        ("pwri-2012", {"structure": "trench", "height": 8}, "2 to 6 m of trench"),
        ("pwri-2012", {"structure": "viaduct", "height": 8, "lanes": 8}, "2 to 6 lanes on a viaduct"),
        ("pwri-2012", {"structure": "viaduct", "height": 8, "joint_step": 70}, "joint step"),
    ],
)
def test_each_range_is_flagged_and_reported(method, fields, words):
    scene = Scene(roads(**fields), method=method)
    assert scene.flags(beside(15)) == [Flag.OUTSIDE_METHOD_RANGE]
    assert scene.said("range:", words)


@pytest.mark.parametrize("structure", ["embankment", "cutting", "trench", "viaduct", "tunnel"])
def test_the_paper_takes_any_road_as_at_grade_and_flags_it(structure):
    scene = Scene(roads(structure=structure, height=5))
    assert scene.levels(beside(5)) == pytest.approx(AT_5_M, abs=0.01)
    assert scene.flags(beside(5)) == [Flag.ROAD_NOT_AT_GRADE]
    assert scene.said("as if at grade")


def test_a_doubtful_road_flags_only_where_it_matters():
    both = roads([(-500, 0), (500, 0)], [(0, 0), (0, 500)], light=[1000, 100], heavy=[200, 2])
    assert Scene(both, max_distance=40).flags([(10, 10), (5, 100)]) == [0, Flag.OUTSIDE_METHOD_RANGE]


def test_every_default_is_reported():
    scene = Scene(roads(roughness=None, soil=None, ground_hz=None))
    assert scene.levels(beside(20)) == pytest.approx(46.70, abs=0.01)
    for field in ("roughness", "soil", "ground_hz"):
        assert scene.said("default:", f"no '{field}'")
        assert not Scene(roads()).said(f"no '{field}'")


def test_soil_comes_from_the_road_then_the_first_polygon_then_the_setting():
    road = roads([(-2000, 0), (1000, 0)], [(1000, 0), (2000, 0)], soil=[None, "clay"], ground_hz=[np.nan, 15])
    ground = scenes.boxes(
        (-3000, -50, 3000, 50), (-500, -50, 3000, 50), (-1500, -50, 3000, 50),
        cover=["grass", None, None], soil=[None, "sand", "clay"], ground_hz=[np.nan, np.nan, 30],
    )  # fmt: skip
    scene = Scene({"roads": road, "ground": ground}, soil="sand", ground_hz=8)
    quieter, louder = AT_5_M - 20 * lg(2), AT_5_M + 20 * lg(15 / 8)
    expected = {-1900: louder - 2 * 5.8, -1000: quieter - 2 * 1.3, 0: quieter - 2 * 2.5, 1500: AT_5_M - 2 * 2.0}
    assert scene.levels([(x, OUTER_LANE + 20) for x in expected]) == pytest.approx(list(expected.values()), abs=0.01)


def test_the_simulation_of_one_road_is_the_array_function():
    road = roads(light=60, heavy=30, small_truck_pct=50)
    expected = vibration.simulation(60, 30, **ROAD, small_truck_pct=50, distance=[5, 30], seed=3, samples=5000)
    assert Scene(road, method="simulation", seed=3, samples=5000).levels(beside(5, 30)) == pytest.approx(expected)


def test_each_input_of_the_simulation_matters():
    def level(options=(), **fields):
        return Scene(roads(**fields), method="simulation", **dict(options)).levels(beside(5))[0]

    usual = level()
    assert level() == usual == pytest.approx(AT_5_M, abs=2.5)
    assert 0 < abs(level({"seed": 1}) - usual) < 0.5
    assert 0 < abs(level({"samples": 2000}) - usual) < 1
    assert level(speed_heavy=25) < usual - 3
    assert level(heavy=0, small_truck_pct=100) > level(heavy=0, small_truck_pct=0) + 6


def test_the_simulations_background_counts_once():
    lanes = roads(*([(-500, y), (500, y)] for y in (-6, -3, 3, 6)), light=1, heavy=0)
    assert Scene(lanes, method="simulation").levels([(0, 0)]) == pytest.approx(30 - 1.1, abs=0.1)


def test_a_study_can_replace_a_coefficient():
    own = {"coefficients": {"vibration": {"original_distance": {"clay": [3, 3, 3]}}}}
    for method in ("pwri-original", "simulation"):
        scene = Scene(roads(), own, method=method)
        assert scene.said("own values replace clay")
        assert np.diff(scene.levels(beside(5, 20))) == pytest.approx(-6)


def test_no_roads_or_turned_off_gives_no_model():
    assert Scene(roads(), enabled=False).model is None
    assert Scene({"noise_sources": scenes.points((0, 0), lwa=90)}).model is None


def test_traffic_that_stands_still_is_an_error():
    with pytest.raises(gismap.InputError, match="speed"):
        Scene(roads(speed=0))


def test_the_strongest_road_alone_is_explained_as_a_maximum():
    scene = Scene(roads([(-300, 0), (300, 0)], [(0, 0), (0, 300)]), method="simulation", summation="maximum")
    explanation = scene.model.explain(scene.site.points([30], [10], 0.0))
    assert (explanation.combined_by, len(explanation.shares)) == ("maximum", 2)
    assert scene.levels([(30, 10)]) == pytest.approx(explanation.shares[0].levels["vibration_l10_day"])


def test_a_job_holds_only_what_is_within_reach():
    near, far = [(-500, 0), (500, 0)], [(-500, 900), (0, 950), (500, 900)]
    alone, both = (Scene(layer).model.job((0, 0, 50, 50)) for layer in (roads(near), roads(far, near)))
    assert pickle.dumps(alone) == pickle.dumps(both)


@pytest.mark.parametrize("method", METHODS)
def test_the_shares_of_explain_add_up_to_the_map(method):
    lines = [(-300, 0), (0, 0), (200, 150)], [(0, 0), (0, -300)], [(-300, 130), (300, 170)]
    layer = roads(*lines, id=["a", "b", "c"], light=[1000, 300, 2000], heavy_night=[50, 0, 5], light_night=[200, 0, 9])
    scene = Scene(layer, method=method)
    for x, y in grid(70, 35):
        shares = scene.model.explain(scene.site.points([x], [y], 0.0)).shares
        for name, level in scene.compute([(x, y)]).values.items():
            assert 10 * lg(sum(10 ** (s.levels.get(name, -999) / 10) for s in shares)) == pytest.approx(level[0])
        for share in filter(lambda share: share.terms, shares):
            terms = sum(value for name, value in share.terms.items() if english(name).endswith("(dB)"))
            assert terms == pytest.approx(share.levels["vibration_l10_day"])
    assert "b" in scene.model.explain(scene.site.points([5], [-200], 0.0)).shares[0].feature
    assert scene.model.explain(scene.site.points([0], [900], 0.0)).shares == []
