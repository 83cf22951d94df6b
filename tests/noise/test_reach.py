"""Nothing loud is left out in silence."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gismap._maps.model import Flag
from tests.noise.helpers import LANE_POWER, METHODS, air, explain, noise_study, run
from tests.scenes import boxes, decibels, energy, lines, noise, points, roads

LONG = [(-9000, 0), (9000, 0)]
ACROSS = [100, 400, 490, 520, 1000]


def endless(across, reach):
    plan = np.hypot(np.arange(-4999.5, 5000), across)
    plan = plan[plan <= reach]
    return LANE_POWER - 8 + decibels(np.sum(energy(air(plan)) / plan**2))


def test_without_max_distance_a_road_is_heard_to_five_kilometres():
    found = run({"roads": roads(LONG)}, [(0, y) for y in (*ACROSS, 5100)], max_distance=None).receivers
    assert_allclose(found["noise_laeq_day"][:-1], [endless(y, 5000) for y in ACROSS], atol=0.2)
    assert not (found["noise_flags"].to_numpy() & Flag.CUT_OFF).any()
    assert found["noise_flags"].iloc[-1] & Flag.NO_SOURCE_IN_RANGE


@pytest.mark.parametrize("method", METHODS)
def test_distant_sound_is_screened_and_reflected_as_near_sound_is(method):
    layers = {
        "roads": roads(LONG),
        "walls": lines([(-9000, 8), (0, 8)], height=4.0),
        "buildings": boxes((-300, 610, 300, 625), (900, 590, 1100, 598), height=12.0),
    }
    at = [(0, 600), (0, 630), (1000, 605), (-1500, 700), (200, 3000)]
    exact = noise(layers, at, 4, method=method, max_distance=5000, quality="fine")
    assert_allclose(noise(layers, at, 4, method=method, max_distance=None), exact, atol=0.5)


def test_a_distant_point_source_is_heard():
    found = noise(
        {"noise_sources": points((0, 0), lwa=130.0, height=1.2)}, [(499, 0), (501, 0), (2000, 0)], max_distance=None
    )
    r = np.array([499, 501, 2000])
    assert_allclose(found, 122 - 2 * decibels(r) + air(r), atol=0.05)


def test_a_given_max_distance_is_kept_and_flagged_where_it_costs():
    across = [20, 60, 250, 490]
    result = run({"roads": roads(LONG)}, [(0, y) for y in across], max_distance=500)
    assert_allclose(result.receivers["noise_laeq_day"], [endless(y, 500) for y in across], atol=0.1)
    costs = [endless(y, 5000) - endless(y, 500) > 0.5 for y in across]
    assert (
        ((result.receivers["noise_flags"].to_numpy() & Flag.CUT_OFF) > 0).tolist()
        == costs
        == [False, False, True, True]
    )
    assert any("noise.max_distance leaves out" in line for line in result.warnings)


def test_a_distant_road_is_a_steady_hum_in_the_percentiles():
    found = run({"roads": roads(LONG)}, [(0, 800)], max_distance=None, percentiles=[50]).receivers
    assert_allclose(found["noise_l50_day"], endless(800, 5000), atol=0.3)


def test_explain_names_the_distant_road():
    layers = {
        "roads": roads(LONG, [(-50, 530), (50, 530)], id=["motorway", "lane"], light=[1000.0, 1.0], heavy=[200.0, 0.0])
    }
    told = explain(noise_study(layers, max_distance=None), 0, 520, 1.2)
    levels = {share.feature: share.levels["noise_laeq_day"] for share in told.shares}
    assert_allclose(levels["motorway"], endless(520, 5000), atol=0.2)
    assert told.paths[0].feature == "motorway" and told.paths[0].plan[0, 1] == pytest.approx(0, abs=0.01)


def test_a_reach_or_an_order_that_is_left_out_reads_as_a_number_and_stays_automatic():
    study = noise_study({"roads": roads(LONG), "receivers": points((0, 800), height=1.2)}, max_distance=None)
    assert (study.noise.max_distance + 0, study.noise.reflections + 0) == (5000, 1)
    for copy in (study.noise.model_copy(deep=True), type(study.noise)(**study.noise.model_dump())):
        study.noise = copy
        assert study.noise.model_dump(include={"max_distance", "reflections"}) == {
            "max_distance": None,
            "reflections": None,
        }


SUNKEN = {"roads": roads(LONG, structure="trench", height=6.0, lanes=4)}
BESIDE_FAN = {
    "roads": roads(LONG, light_night=20.0, heavy_night=0.0),
    "noise_sources": points((300, 300), lwa=105.0, height=2.0),
}
SCREENED_AND_OPEN = {
    "roads": roads(LONG, [(-100, 60), (100, 60)], light=[4000.0, 100.0], heavy=[800.0, 0.0]),
    "walls": lines([(-9000, 4), (9000, 4)], height=8.0, absorption=1.0),
}
BEHIND_A_HOUSE = {
    "noise_sources": points((0, 0), lwa=120.0, height=1.0),
    "buildings": boxes((-6, 10, 6, 20), height=15.0),
}


@pytest.mark.parametrize(
    "layers",
    [SUNKEN, BESIDE_FAN, SCREENED_AND_OPEN, BEHIND_A_HOUSE],
    ids=["reflections in a trench", "a fan at night", "a faint road beside a screened one", "round a house"],
)
def test_nothing_is_lost_at_the_near_reach_or_beyond(layers):
    at = [(0, 400), (0, 480), (170, 520), (0, 1200)]
    found, exact = (noise(layers, at, column="noise_laeq_night", max_distance=reach) for reach in (None, 5000))
    assert_allclose(found, exact, atol=0.5)
    cut = run(layers, at[:2]).receivers
    assert ((cut["noise_flags"].to_numpy() & Flag.CUT_OFF > 0) | (exact[:2] - cut["noise_laeq_night"] < 1)).all()
