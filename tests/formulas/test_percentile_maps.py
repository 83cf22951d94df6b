"""Percentiles through `gismap.run`, against vehicles put on the road at random and heard one by one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gismap
from gismap._errors import InputError
from gismap._maps.model import Flag
from gismap.models import air, asj, cnossos, percentiles
from tests import scenes

PERCENTILES = [5, 10, 50, 90, 95]
X = np.linspace(-500, 500, 20_001)
HEIGHT, SPEED, HALF_WIDTH = 1.2, 60, 1.625
POWERS = 45.8 + 30 * np.log10(SPEED), 53.2 + 30 * np.log10(SPEED)
MEAN_OVER_MEDIAN = 10 * np.log10(np.exp((0.3 * np.log(10)) ** 2 / 2))  # dB, for a spread of 3 dB


def run(layers, at, settings=None, **noise):
    study = scenes.study(
        {**layers, "receivers": scenes.points(*at, height=HEIGHT)},
        noise={"percentiles": PERCENTILES, "reflections": 0, "max_distance": scenes.REACH, **noise},
        **{"vibration": {"enabled": False}, **(settings or {})},
    )
    return gismap.run(study, threads=1).receivers


def levels_of(receivers, period="day", wanted=PERCENTILES):
    return receivers[[f"noise_l{n}_{period}" for n in wanted]].to_numpy()


def open_air(across, x=X):
    """The level from a source of 0 dB at each place on a straight lane."""
    distance = np.sqrt(x**2 + across**2 + HEIGHT**2)
    return np.where(np.hypot(x, across) <= 500, -8 - 20 * np.log10(distance) + asj.air_absorption(distance), -np.inf)


def simulate(streams, samples=60_000, steady=0.0):
    """A stream is the level at each of X from one kind of vehicle, as an energy mean, and its flow per hour."""
    rng, energy = np.random.default_rng(11), np.full(samples, steady + 1e-30)
    for pattern, flow in streams:
        instant = np.repeat(np.arange(samples), rng.poisson(flow / SPEED, samples))
        level = rng.choice(pattern, len(instant)) + rng.normal(-MEAN_OVER_MEDIAN, 3, len(instant))
        energy += np.bincount(instant, 10 ** (level / 10), samples)
    return np.percentile(10 * np.log10(energy), 100 - np.array(PERCENTILES))


def traffic(pattern, light=1000, heavy=200):
    return [(pattern + POWERS[0], light), (pattern + POWERS[1], heavy)]


def test_free_field():
    distances = [0, 4, 30, 150]
    found = levels_of(run({"roads": scenes.roads()}, [(0, d) for d in distances]))
    assert_allclose(found, [simulate(traffic(open_air(d))) for d in distances], atol=0.3)


@pytest.mark.parametrize("cover", ["soft", "grass"])
def test_soft_ground(cover):
    distances, expected = [8, 40], []
    for d in distances:
        beyond_road = np.sqrt(X**2 + d**2 + HEIGHT**2) * (1 - HALF_WIDTH / d)
        ground = np.maximum(asj.ground_effect(cover, HEIGHT * HALF_WIDTH / d, HEIGHT, beyond_road), -30)
        expected.append(simulate(traffic(open_air(d) + ground)))
    found = run({"roads": scenes.roads()}, [(0, d) for d in distances], {"site": {"ground": cover}})
    assert_allclose(levels_of(found), expected, atol=0.3)


def test_a_wall_with_an_opening():
    walls = scenes.lines([(-2000, 5), (20, 5)], [(37, 5), (2000, 5)], height=4.0, absorption=0.0)
    places, expected = [(0, 30), (28, 15), (-60, 20)], []
    for x, y in places:
        plan, crossing = np.hypot(X, y), x + X * (1 - 5 / y)
        delta = np.hypot(plan * 5 / y, 4) + np.hypot(plan * (1 - 5 / y), 4 - HEIGHT) - np.hypot(plan, HEIGHT)
        expected.append(
            simulate(traffic(open_air(y) + asj.knife_edge(delta) * ((crossing < 20) | (crossing > 37))), 200_000)
        )
    assert_allclose(levels_of(run({"roads": scenes.roads(), "walls": walls}, places)), expected, atol=0.3)


def test_a_crossroads():
    roads = scenes.roads([(-2000, 0), (2000, 0)], [(0, -2000), (0, 2000)], light=[1000.0, 300.0], heavy=[200.0, 0.0])
    places = [(10, 40), (60, 12)]
    expected = [simulate(traffic(open_air(y)) + traffic(open_air(x), 300, 0)) for x, y in places]
    assert_allclose(levels_of(run({"roads": roads}, places)), expected, atol=0.3)


@pytest.mark.parametrize(("flow", "background"), [(200, None), (60, 30), (10, 30), (1, 30), (0, 30)])
def test_sparse_traffic(flow, background):
    roads = scenes.roads(light_night=0.9 * flow, heavy_night=0.1 * flow)
    found = levels_of(run({"roads": roads}, [(0, 10)], background=background), "night")[0]
    steady = 10 ** (background / 10) if background else 0.0
    assert_allclose(found, simulate(traffic(open_air(10), 0.9 * flow, 0.1 * flow), 600_000, steady), atol=0.3)


@pytest.mark.parametrize("flow", [0, 1, 10])
def test_silence_is_0_db_and_flagged_and_nothing_rises_with_distance(flow):
    roads = scenes.roads(light_night=float(flow), heavy_night=0.0)
    found = run({"roads": roads}, [(0, distance) for distance in (2, 10, 50, 150, 400)])
    levels = levels_of(found, "night")
    # At 10 an hour, L10 comes from a vehicle 300 m off: from 2 to 10 m it is level within the bins' rounding.
    assert (np.diff(levels, axis=0) <= 0.02).all() and (np.diff(levels, axis=1) <= 0).all()
    assert not levels[:, 2:].any() and (found["noise_flags"] & Flag.NO_SOURCE_IN_RANGE.value).all()
    assert (levels[0, 0] > 30) == (flow == 10)


def test_a_vehicle_and_its_echo_are_one_event():
    facade = scenes.lines([(-2000, -8), (2000, -8)], height=150.0, absorption=0.2)
    echo = np.where(np.isfinite(open_air(10)), open_air(26) + 10 * np.log10(0.8), -np.inf)
    pattern = 10 * np.log10(10 ** (open_air(10) / 10) + 10 ** (echo / 10) + 1e-30)
    found = run({"roads": scenes.roads(light=400.0, heavy=50.0), "walls": facade}, [(0, 10)], reflections=1)
    assert_allclose(levels_of(found)[0], simulate(traffic(pattern, 400, 50)), atol=0.3)


def test_cnossos_sums_a_vehicles_bands_before_the_percentiles():
    distance = np.sqrt(X**2 + 20**2 + (HEIGHT - 0.05) ** 2)[:, None]
    loss = 20 * np.log10(distance) + 11 - 3 + air.absorption(air.exact_frequency(cnossos.BANDS)) * distance / 1000
    streams = [
        (cnossos.a_weighted_level(cnossos.vehicle_power(kind, SPEED) - loss), flow)
        for kind, flow in (("1", 1000), ("3", 200))
    ]
    found = run({"roads": scenes.roads()}, [(0, 20)], method="cnossos", favourable=0)
    assert_allclose(levels_of(found)[0], simulate(streams), atol=0.3)


@pytest.mark.parametrize("turn", [1, -1])
def test_the_gap_map_is_the_papers_formula(turn):
    distances, expected = [0, 9, 30, 120], []
    for d in distances:
        patterns = [open_air(d + 3.25 * lane) + POWERS[0] - MEAN_OVER_MEDIAN for lane in (-1.5, -0.5, 0.5, 1.5)]
        expected.append(percentiles.gap_l50([percentiles.Lane(X, pattern, 200, 1 / 6, 7.4) for pattern in patterns]))
    roads = scenes.roads([(-2000 * turn, 0), (2000 * turn, 0)], lanes=4)
    found = run({"roads": roads}, [(0, d) for d in distances], percentiles=[50], percentile_method="gap")
    assert_allclose(found["noise_l50_day"], expected, atol=0.1)


def test_spread_and_background_move_percentiles_and_leave_laeq():
    plain, spread, raised = (
        run({"roads": scenes.roads()}, [(0, 30)], **options)
        for options in ({}, {"power_spread": 6}, {"background": {"day": 60, "night": 20}})
    )
    assert plain["noise_laeq_day"][0] == spread["noise_laeq_day"][0] == raised["noise_laeq_day"][0]
    assert spread["noise_l95_day"][0] < plain["noise_l95_day"][0] - 1
    for period, background in (("day", 1e6), ("night", 1e2)):
        assert_allclose(levels_of(raised, period), 10 * np.log10(10 ** (levels_of(plain, period) / 10) + background))


def test_a_point_source_is_steady():
    found = run({"noise_sources": scenes.points((0, 0), lwa=90.0, height=2.0)}, [(0, 30)])
    assert_allclose(levels_of(found), found["noise_laeq_day"][0], atol=1e-4)


def test_percentiles_are_ordered_all_over_a_map():
    layers = {
        "roads": scenes.roads([(-300, 0), (300, 0)], [(0, -300), (0, 300)], light_night=5.0, heavy_night=0.0),
        "buildings": scenes.boxes((10, 10, 40, 25), (46, 10, 70, 30), (-40, -30, -12, -8), height=9.0),
    }
    grid = {"bounds": (-60, -60, 100, 60), "cell_size": 4}
    noise = {"percentiles": [5, 50, 95], "background": 20}
    maps = gismap.run(scenes.study(layers, grid=grid, noise=noise, vibration={"enabled": False}), threads=1).rasters
    outdoors = np.isfinite(maps["noise_laeq_day"].array)
    assert outdoors.sum() > 1000
    for period in ("day", "night"):
        l5, l50, l95 = (maps[f"noise_l{n}_{period}"].array[outdoors] for n in (5, 50, 95))
        assert (l5 > l50).all() and (l50 >= l95).all() and (l95 >= 20).all()


@pytest.mark.parametrize(
    ("noise", "message"),
    [
        ({"percentiles": [0]}, "percentile 0 is outside 1 to 99"),
        ({"percentiles": [50, 100]}, "percentile 100 is outside 1 to 99"),
        ({"percentiles": [5, 50], "percentile_method": "gap"}, "L50 only"),
        ({"background": {"noon": 40}}, "day, night"),
    ],
)
def test_settings_that_cannot_be_met_are_errors(noise, message):
    with pytest.raises(InputError, match=message):
        run({"roads": scenes.roads()}, [(0, 10)], **noise)
