"""Percentile levels from a level pattern: separately computed values, simulation, and the paper's claims."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from gismap._errors import InputError
from gismap.models import impedance
from gismap.models._coefficients import Coefficients
from gismap.models.percentiles import Lane, exact_levels, gap_l50, gap_length, leq, mean_over_median

PERCENTILES = np.array([5, 10, 50, 90, 95])
X = np.sort(np.concatenate([3000 * np.sinh(np.linspace(-8, 8, 1201)) / np.sinh(8), [25, 25.0001, 45, 45.0001]]))
NEAR = X[np.abs(X) < 600]


def free_field(distance, x=X):
    return 89 - 10 * np.log10(x**2 + distance**2)


def opening(distance, x=X):
    return free_field(distance, x) - 18 * ((x <= 25) | (x > 45))


@cache
def over_grass(barrier_height):
    along = np.append(0, np.geomspace(8, 600, 10))
    return np.interp(np.abs(NEAR), along, impedance.level_pattern(97, along, 5, 20, barrier_height=barrier_height))


def simulate(lanes, samples=40_000):
    """The level at many instants, with vehicles put on each lane at random."""
    rng, energy = np.random.default_rng(7), np.zeros(samples)
    for lane in lanes:
        instant = np.repeat(np.arange(samples), rng.poisson(np.ptp(lane.x) / lane.spacing, samples))
        level = np.interp(rng.uniform(lane.x[0], lane.x[-1], len(instant)), lane.x, lane.levels)
        heavy = rng.random(len(instant)) < lane.heavy_share
        level += rng.normal(heavy * lane.heavy_excess, np.where(heavy, lane.heavy_spread, lane.light_spread))
        energy += np.bincount(instant, 10 ** (level / 10), samples)
    return 10 * np.log10(energy + 1e-30)


@pytest.mark.parametrize(
    ("pattern", "spacing", "distance", "k", "expected"),
    [
        (free_field, 50, 5, 21.0, [74.81, 69.31, 81.00, 78.30, 69.24, 61.77, 60.22]),
        (free_field, 50, 30, 21.0, [67.00, 65.95, 71.68, 70.32, 65.29, 60.88, 59.68]),
        (free_field, 200, 10, 83.9, [65.77, 57.44, 71.92, 68.94, 57.44, 49.47, 47.78]),
        (opening, 50, 30, 21.0, [57.28, 57.14, 64.23, 60.68, 49.28, 43.15, 41.82]),
    ],
)
def test_check_values(pattern, spacing, distance, k, expected):
    lane = Lane(X, pattern(distance), spacing, 0.2)
    assert gap_length(lane) == pytest.approx(k, abs=0.05)
    assert_allclose([leq(lane), gap_l50(lane), *exact_levels(lane, PERCENTILES)], expected, atol=0.02)


SCENES = {
    "free field": lambda: [Lane(NEAR, free_field(10, NEAR), 50, 0.2)],
    "soft ground": lambda: [Lane(NEAR, over_grass(0), 50, 0.2)],
    "opening": lambda: [Lane(NEAR, opening(30, NEAR), 50, 0.2)],
    "crossroads": lambda: [Lane(NEAR, free_field(15, NEAR), 80, 0.3), Lane(NEAR, free_field(40, NEAR) - 3, 200)],
    "sparse": lambda: [Lane(NEAR, free_field(10, NEAR), 300, 0.1)],
    "unlike classes": lambda: [Lane(NEAR, free_field(10, NEAR), 50, 0.4, 5, light_spread=0, heavy_spread=6)],
}


@pytest.mark.parametrize("scene", SCENES)
def test_exact_levels_against_monte_carlo(scene):
    lanes = SCENES[scene]()
    assert_allclose(exact_levels(lanes, PERCENTILES), np.percentile(simulate(lanes), 100 - PERCENTILES), atol=0.3)


@pytest.mark.parametrize("barrier_height", [0, 2])
@pytest.mark.parametrize(("spacing", "heavy_share"), [(30, 0.0), (60, 0.2), (150, 0.5)])
def test_first_claim_the_gap_model_is_within_1_db_on_smooth_patterns(barrier_height, spacing, heavy_share):
    lane = Lane(NEAR, over_grass(barrier_height), spacing, heavy_share)
    assert gap_l50(lane) == pytest.approx(np.median(simulate([lane], 20_000)), abs=1)


def test_second_claim_adding_lanes_by_energy_falls_short_near_the_road():
    def errors(distance, count):
        lanes = [Lane(NEAR, free_field(distance + 3.5 * lane, NEAR), 100, 0.2) for lane in range(count)]
        added = 10 * np.log10(sum(10 ** (gap_l50(lane) / 10) for lane in lanes))
        return np.array([added, gap_l50(lanes)]) - np.median(simulate(lanes, 20_000))

    added, pooled = np.transpose([errors(2, 2), errors(2, 4), errors(150, 4)])
    assert added[1] < added[0] < -2 and abs(added[2]) < 0.5
    assert np.abs(pooled).max() < 1


def test_the_gap_model_fails_behind_a_wall_with_an_opening():
    lanes = SCENES["opening"]()
    assert gap_l50(lanes) - np.median(simulate(lanes)) > 7


def test_the_gap_is_the_one_that_makes_levys_law_come_out():
    # Identical vehicles at zero distance: the median energy is that of Levy's law, and the gap leaves 4 / (s k).
    assert gap_length(Lane([0, 1], [0, 0], 1, light_spread=0)) == pytest.approx(
        4 / stats.levy.median(scale=2 * np.pi), abs=5e-4
    )


def test_lanes_in_one_place_are_one_lane():
    apart = [Lane(X, free_field(5), 100, 0.4), Lane(X, free_field(5), 300, 0), Lane(X, free_field(5), np.inf)]
    pooled = Lane(X, free_field(5), 75, 0.3)
    for level in (gap_length, gap_l50, leq, exact_levels):
        assert_allclose(level(apart), level(pooled), atol=1e-6)


def test_spread_about_a_fixed_mean_leaves_leq_and_widens_the_distribution():
    narrow, wide = (
        Lane(X, free_field(30) - 10 * np.log10(mean_over_median(spread)), 50, 0.2, 9, spread, spread)
        for spread in (0, 6)
    )
    assert leq(narrow) == pytest.approx(leq(wide))
    assert np.ptp(exact_levels(wide)) > np.ptp(exact_levels(narrow)) + 2
    assert gap_l50(wide) < gap_l50(narrow) - 0.3


def test_a_measured_pass_by_may_be_coarse_and_relative():
    lane = Lane([-100, 0, 0, 100, 200], [-40, 0, -10, -30, -np.inf], 50, light_spread=0)
    assert leq(lane) == pytest.approx(10 * np.log10((0.9999 / 4 + 0.099 / 2) * 2 / np.log(10)), abs=0.002)
    for gain in (-200, 200):
        assert_allclose(
            exact_levels(replace(lane, levels=np.add(lane.levels, gain))) - gain, exact_levels(lane), atol=0.02
        )


def test_background_and_silence():
    lane, empty = Lane(NEAR, free_field(10, NEAR), 5000), Lane(NEAR, free_field(10, NEAR), np.inf)
    assert np.isfinite(exact_levels(lane, 5)) and list(exact_levels(lane, [50, 95])) == [-np.inf, -np.inf]
    with_background = np.percentile(10 * np.log10(10 ** (simulate([lane], 400_000) / 10) + 1e4), [95, 50])
    assert_allclose(exact_levels(lane, [5, 50], background=40), with_background, atol=0.3)
    for silent in (empty, Lane([0, 1], [-np.inf, -np.inf], 50)):
        assert_allclose([leq(silent, 40), gap_l50(silent, 40), *exact_levels(silent, background=40)], 40)


def test_the_gap_factor_can_be_overridden():
    lane = Lane(X, free_field(5), 50)
    assert gap_l50(lane, coefficients=Coefficients("percentiles", {"gap": {"factor": 0}})) == pytest.approx(leq(lane))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: exact_levels(Lane([0, 1], [0, 0], 50), [50, 100]), "percentile 100 is outside 1 to 99"),
        (lambda: exact_levels(Lane([0, 1], [0, 0], 50), 0), "percentile 0 is outside"),
        (lambda: gap_l50([]), "one Lane or more"),
        (lambda: Lane([1, 0], [0, 0], 50), "rising order"),
        (lambda: Lane([0, 1], [0], 50), "one length"),
        (lambda: Lane([0, 1], [0, np.nan], 50), "NaN"),
        (lambda: Lane([0, 1], [0, 0], 0), "spacing"),
        (lambda: Lane([0, 1], [0, 0], 50, heavy_share=20), "heavy_share is 20. Give 0 to 1"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()
