"""Expected values: the published check values, or the formulas worked out here with `math`."""

import itertools
from math import log2
from math import log10 as lg

import numpy as np
import pytest

from gismap import InputError
from gismap.models import vibration

ROAD = {"lanes": 2, "speed": 45, "roughness": 2.2, "ground_hz": 15}
METHODS = [vibration.pwri_original, vibration.pwri_2012, vibration.simulation]
# Table 3 of the paper: (a, b) for 2, 4, 6 and 8 lanes.
TABLE_3 = {
    35: [(65.8, 24.3), (58.3, 28.2), (56.9, 29.1), (57.0, 29.2)],
    45: [(65.7, 27.1), (58.4, 31.0), (56.8, 31.9), (56.8, 32.0)],
    55: [(67.9, 28.4), (59.2, 32.7), (57.4, 33.7), (57.1, 34.0)],
    65: [(70.0, 28.8), (62.4, 33.0), (60.1, 34.2), (59.7, 34.5)],
}


@pytest.mark.parametrize(
    ("light", "heavy", "lanes", "speed", "roughness", "hz", "expected"),
    [
        (1000, 200, 2, 45, 2.2, 15, (51.80, 50.70, 46.70, 45.70)),
        (3000, 600, 4, 55, 3.0, 10, (63.52, 62.42, 56.22, 50.82)),
        (400, 20, 2, 35, 2.2, 20, (36.11, 35.01, 32.41, 30.01)),
    ],
)
def test_original_check_values(light, heavy, lanes, speed, roughness, hz, expected):
    road = {"lanes": lanes, "speed": speed, "roughness": roughness, "ground_hz": hz}
    away = vibration.pwri_original(light, heavy, **road, distance=[5, 20, 20], soil=["clay", "clay", "sand"])
    assert [vibration.pwri_original_near(light, heavy, **road), *away] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("light", "heavy", "speed", "roughness", "hz", "r", "soil", "expected"),
    [
        (1000, 200, 60, 5, 15, 10, "clay", (51.24, 48.89)),
        (1000, 200, 60, 5, 15, 10, "sand", (51.24, 46.87)),
        (1000, 200, 60, 5, 6, 10, "clay", (57.13, 54.14)),
        (2000, 600, 110, 3, 20, 20, "clay", (54.48, 50.52)),
    ],
)
def test_2012_check_values(light, heavy, speed, roughness, hz, r, soil, expected):
    road = {"lanes": 4, "speed": speed, "roughness": roughness, "ground_hz": hz, "soil": soil}
    assert vibration.pwri_2012(light, heavy, **road, distance=[5, 5 + r]) == pytest.approx(expected, abs=0.01)


def test_table_3_is_interpolated_and_held_at_its_edges():
    def near(lanes, speed):  # Q* = 100
        return vibration.pwri_original_near(720 * lanes, 0, lanes=lanes, speed=speed, roughness=2.2, ground_hz=8) - 5.5

    for speed, row in TABLE_3.items():
        for lanes, (a, b) in zip((2, 4, 6, 8), row, strict=True):
            assert near(lanes, speed) == pytest.approx(a * lg(2) + b)
    assert near(3, 50) == pytest.approx((65.7 + 58.4 + 67.9 + 59.2) / 4 * lg(2) + (27.1 + 31 + 28.4 + 32.7) / 4)
    assert near(1, 20) == pytest.approx(65.8 * lg(2) + 24.3)
    assert near(10, 100) == pytest.approx(59.7 * lg(2) + 34.5)


def test_original_frequency_term_has_three_branches():
    level = vibration.pwri_original_near(1000, 200, **ROAD | {"ground_hz": [2, 4, 6, 8, 16]})
    assert level - level[2] == pytest.approx([-3.01, 0, 0, 0, -6.02], abs=0.01)


BASE = 47 * lg(lg(125)) + 12 * lg(60)
FLAT = BASE + 3.5 * lg(4) + 27.3 + 8.2 * lg(5) - 17.3 * lg(15)
PIER = BASE + 7.9 * lg(4) + 1.9 * lg(20)


@pytest.mark.parametrize(
    ("given", "reference", "slope", "intercept"),
    [
        ({"pavement": "concrete", "soil": "clay"}, FLAT + 11.2 * lg(5), 0.068, -2.0),
        ({"structure": "embankment", "height": 4}, FLAT - 1.4 * 4 - 0.7, 0.081, -2.2),
        ({"structure": "embankment", "height": 1}, FLAT - 3.5 / 2, 0.081, -2.2),
        ({"structure": "cutting", "height": 5}, FLAT - 0.7 * 5 - 3.5, 0.187, -5.8),
        ({"structure": "trench", "height": 3}, FLAT - 4.1 * 3 + 6.6, 0.035, -0.5),
        ({"structure": "trench", "height": 12}, FLAT - 4.1 * 6 + 6.6, 0.035, -0.5),
        ({"structure": "beside_viaduct"}, FLAT - 27.3 + 21.4, 0.073, -2.3),
        ({"structure": "viaduct", "joint_step": 20, "pier_columns": 1}, PIER + 7.5 - 6.3 * lg(15), 0.073, -2.3),
        ({"structure": "viaduct", "joint_step": 20, "pier_columns": 3, "ground_hz": 5}, PIER + 8.1 - 5.7, 0.073, -2.3),
    ],
)
def test_2012_structures(given, reference, slope, intercept):
    road = {"lanes": 4, "speed": 60, "roughness": 5, "ground_hz": 15} | given
    expected = [reference, reference, reference - (slope * reference + intercept) * log2(6)]
    assert vibration.pwri_2012(1000, 200, **road, distance=[1, 5, 30]) == pytest.approx(expected)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("soil", ["clay", "sand"])
def test_light_traffic_is_finite_and_never_rises_with_distance(method, soil):
    flow = np.array([0, 1, 10])[:, None]
    for light, heavy in ((flow, 0), (0, flow)):
        level = method(light, heavy, **ROAD, soil=soil, distance=np.linspace(0, 300, 61))
        assert (level >= 0).all()
        assert (np.diff(level, axis=1) <= 0).all()
        assert (level[0] == 0).all()
        assert 0 < level[1, 0] <= level[2, 0] < 36


@pytest.mark.parametrize("method", METHODS[:2])
def test_the_reference_level_rises_with_traffic_without_a_step(method):
    level = method(np.geomspace(1, 20_000, 500), 0, **ROAD, soil="clay")
    assert 0 < np.diff(level).min() < np.diff(level).max() < 0.3


def test_simulation_reproduces_table_3_over_the_720_cases():
    errors = []
    counts = (30, 50, 70, 100, 150, 200, 250, 300, 350)
    for count, heavy, speed, lanes in itertools.product(counts, (0.1, 0.2, 0.3, 0.4, 0.5), TABLE_3, (2, 4, 6, 8)):
        a, b = TABLE_3[speed][lanes // 2 - 1]
        hourly = np.full(lanes, count * 7.2)
        light = hourly * (1 - heavy)
        level = vibration.simulate_lanes(
            0.7 * light, 0.3 * light, hourly * heavy, speed=speed, seed=len(errors), samples=2000
        )
        errors.append(level - (a * lg(lg(count * (1 + 11 * heavy))) + b))
    assert len(errors) == 720
    assert abs(np.mean(errors)) < 1
    assert np.std(errors) < 1.5


def test_simulation_agrees_with_a_plain_time_history():
    random = np.random.default_rng(5)
    time = np.arange(0, 50_000, 5.0)
    energy = np.full(time.size, 1000.0)
    heavy = [54.0, 56.3, 57.4, 58.2, 59.2, 59.8, 60.2, 60.2, 60.2, 60.7]
    for flow, peaks, loss in ((300, [38.2], 0), (100, [47.5], 0), (20, heavy, 0), (150, heavy, 3)):
        for arrival in np.cumsum(random.exponential(3600 / flow, flow * 15)):
            near = slice(max(int(arrival / 5) - 5, 0), int(arrival / 5) + 6)
            energy[near] += 10 ** ((random.choice(peaks) - loss - 6.5 * abs(time[near] - arrival)) / 10)
    level = vibration.simulate_lanes([300, 0], [100, 0], [20, 150], speed=45)
    assert level == pytest.approx(10 * lg(np.quantile(energy, 0.9)), abs=0.4)


def test_simulation_is_repeatable_and_seeds_differ_little():
    levels = [
        vibration.simulate_lanes([300] * 2, [100] * 2, [80] * 2, speed=50, seed=seed) for seed in (0, 0, *range(1, 9))
    ]
    assert levels[0] == levels[1] != levels[2]
    assert np.std(levels) < 0.2


def test_simulation_knows_classes_lanes_and_weights():
    def level(cars=0, small=0, heavy=0, **more):
        return vibration.simulate_lanes(cars, small, heavy, speed=55, **more)

    assert level(cars=900) + 6 < level(small=900) < level(heavy=900) - 6
    assert level(heavy=[900, 0, 0]) - level(heavy=[0, 0, 900]) == pytest.approx(6, abs=0.2)
    lightest, heaviest = (level(heavy=900, heavy_shares=np.eye(10)[k]) for k in (0, 9))
    assert heaviest - lightest == pytest.approx(64.0 - 55.7, abs=0.1)


def test_simulation_takes_the_same_corrections_and_distance_law():
    near = vibration.simulate_lanes([350] * 2, [150] * 2, [100] * 2, speed=45)
    level = vibration.simulation(1000, 200, lanes=2, speed=45, roughness=3.2, ground_hz=8, soil="sand", distance=20)
    assert level == pytest.approx(near + 4 + 5.5 - 1.1 - 2 * 5.8)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bad", [{"soil": "rock"}, {"lanes": 0}, {"ground_hz": np.nan}, {"distance": [5, -1]}])
def test_bad_arguments_are_named(method, bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        method(1000, 200, **ROAD | {"soil": "clay"} | bad)


def test_a_structure_asks_for_what_it_needs():
    with pytest.raises(InputError, match="height"):
        vibration.pwri_2012(1000, 200, **ROAD, structure="cutting")
