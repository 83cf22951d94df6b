"""The map's percentile kernels against simulation, exact laws and the paper's formula."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from gismap._maps.noise.percentiles.distribution import (
    BINS,
    GAP_RING,
    GAP_RINGS,
    deposit_gap,
    deposit_stretch,
    exact_percentiles,
    gap_l50,
)
from gismap.models import percentiles
from gismap.models._poisson import deposit_all

PERCENTILES = [1, 5, 10, 50, 90, 95, 99]
MEAN_OVER_MEDIAN = np.exp((0.3 * np.log(10)) ** 2 / 2)


@numba.njit
def fill_stretches(histogram, energy, vehicles, near, far):
    for piece in range(len(energy)):
        deposit_stretch(histogram, energy[piece], vehicles[piece], near[piece], far[piece])


@numba.njit
def fill_gap(table, energy, vehicles, power, near, far):
    for piece in range(len(energy)):
        deposit_gap(table, energy[piece], vehicles[piece], power, near[piece], far[piece])


def histogram_of(energy, vehicles):
    histogram = np.zeros(BINS)
    deposit_all(histogram, np.array(energy, dtype=float), np.array(vehicles, dtype=float))
    return histogram


def random_scene(rng):
    pieces = rng.integers(5, 200)
    energy = 10 ** ((rng.uniform(20, 80) - rng.uniform(0, rng.choice([3, 20, 50]), pieces)) / 10)
    return energy, rng.dirichlet(np.ones(pieces)) * 10 ** rng.uniform(-1, 2)


def test_depositing_keeps_the_number_of_vehicles_and_their_energy():
    energy = 10 ** np.random.default_rng(0).uniform(-4, 14, 1000)
    nodes = np.ldexp(1 + np.arange(BINS) % 16 / 16, np.arange(BINS) // 16 - 14)
    histogram = histogram_of(energy, 1 / energy)
    assert_allclose([histogram.sum(), histogram @ nodes], [np.sum(1 / energy), 1000], rtol=1e-12)
    for extreme in (1e-30, 2.0**48, 1e30):
        assert histogram_of([extreme], [2]) @ nodes == pytest.approx(2 * extreme, abs=0)
    assert not histogram_of([0, np.nan, -1], [1, 1, 1]).any()


@pytest.mark.parametrize("spread", [0, 1, 3, 10])
def test_random_scenes_against_monte_carlo(spread):
    """Each level lies within 0.2 dB of the interval that the simulation's own scatter allows."""
    rng, samples = np.random.default_rng(spread), 40_000
    for _ in range(12):
        energy, vehicles = random_scene(rng)
        instant = np.repeat(np.arange(samples), rng.poisson(vehicles.sum(), samples))
        median = energy / np.exp((spread * np.log(10) / 10) ** 2 / 2)
        each = rng.choice(median, len(instant), p=vehicles / vehicles.sum())
        totals = np.bincount(instant, each * 10 ** (rng.normal(0, spread, len(instant)) / 10), samples)
        found = 10 ** (exact_percentiles(histogram_of(energy, vehicles)[None], PERCENTILES, spread)[0] / 10)
        chance = 1 - np.array(PERCENTILES) / 100
        low, high = np.quantile(totals, chance + [[-4], [4]] * np.sqrt(chance * (1 - chance) / samples))
        assert (found >= low / 10**0.02).all() and (found <= high * 10**0.02).all()


@pytest.mark.parametrize("vehicles", [0.03, 0.5, 2, 7, 40, 300, 1e4, 1e7])
def test_identical_vehicles_follow_poissons_law(vehicles):
    """The hardest case: all of the distribution lies in steps."""
    count = stats.poisson.ppf(1 - np.array(PERCENTILES) / 100, vehicles)
    for energy in 1000 * 2 ** np.linspace(0, 1, 7):
        found = exact_percentiles(histogram_of([energy], [vehicles])[None], PERCENTILES, 0)[0]
        with np.errstate(divide="ignore"):
            assert_allclose(found, 10 * np.log10(energy * count), atol=0.35 if vehicles < 100 else 0.05)


def test_a_receiver_on_an_endless_lane_follows_levys_law():
    ends = np.array([1e-3]), np.array([1e6])
    histogram = np.zeros(BINS)
    fill_stretches(histogram, 1e8 / (ends[0] * ends[1]), 2 * (ends[1] - ends[0]) / 50, *ends)
    expected = stats.levy.ppf(1 - np.array(PERCENTILES) / 100, scale=2 * np.pi * 1e8 / 50**2)
    assert_allclose(exact_percentiles(histogram[None], PERCENTILES, 0)[0], 10 * np.log10(expected), atol=0.1)


def test_sectors_of_one_degree_give_the_notes_check_values():
    for spacing, d, expected in (
        (50, 5, [81.00, 78.30, 69.24, 61.77, 60.22]),
        (200, 10, [71.92, 68.94, 57.44, 49.47, 47.78]),
    ):
        x = np.append(d * np.tan(np.radians(np.arange(90))), 3000)
        length, distance = np.diff(x), np.hypot(x, d)
        energy = 10**8.9 * MEAN_OVER_MEDIAN * np.diff(np.arctan(x / d)) / d / length
        histogram = np.zeros(BINS)
        for share, louder in ((0.8, 1), (0.2, 10**0.9)):
            fill_stretches(histogram, energy * louder, 2 * share * length / spacing, distance[:-1], distance[1:])
        assert_allclose(exact_percentiles(histogram[None], [5, 10, 50, 90, 95], 3)[0], expected, atol=0.05)


@pytest.mark.parametrize("spread", [0, 3, 10])
def test_levels_are_ordered_and_independent_of_other_rows(spread):
    rng = np.random.default_rng(5)
    histograms = np.array([histogram_of(*random_scene(rng)) for _ in range(100)])
    levels = exact_percentiles(histograms, range(1, 100), spread)
    assert (levels[:, :-1] >= levels[:, 1:]).all()
    assert_array_equal(exact_percentiles(histograms[::-3], range(1, 100), spread), levels[::-3])
    assert_allclose(exact_percentiles(histograms, [50], spread)[:, 0], levels[:, 49], atol=0.1)


def test_more_traffic_or_louder_traffic_is_never_quieter():
    energy, vehicles = 1e8 / (np.arange(500.0) ** 2 + 100), np.full(500, 2.0)
    denser = np.array([histogram_of(energy, vehicles * density) for density in np.geomspace(1e-6, 1, 200)])
    levels = exact_percentiles(denser, [5, 50, 95], 3, steady=1e-3)
    assert (np.diff(levels, axis=0) >= 0).all()
    gains = np.linspace(-40, 40, 101)
    louder = np.array([histogram_of(energy * 10 ** (gain / 10), vehicles / 50) for gain in gains])
    assert np.ptp(exact_percentiles(louder, [5, 50, 95], 3) - gains[:, None], axis=0).max() < 0.02


def test_silence_leaves_the_steady_level():
    histograms = np.array([histogram_of([1e6], [vehicles]) for vehicles in (0, 0.2, 0.2)])
    levels = exact_percentiles(histograms, [5, 50], 3, np.array([0, 0, 1e3]))
    assert_allclose(levels[:, 1], [-np.inf, -np.inf, 30])
    assert levels[0, 0] == -np.inf and 10 ** (levels[2, 0] / 10) == pytest.approx(10 ** (levels[1, 0] / 10) + 1e3)
    assert_allclose(gap_l50(np.zeros((2, GAP_RINGS), GAP_RING), 0.29, 3, np.array([0, 1e3])), [-np.inf, 30])


@pytest.mark.parametrize("distance", [0, 8, 30, 150])
@pytest.mark.parametrize("spread", [0, 3, 6])
def test_the_gap_table_gives_the_papers_formula_on_a_road_of_four_lanes(distance, spread):
    x, table, lanes = np.sinh(np.linspace(-8, 8, 801)) * 2, np.zeros(GAP_RINGS, GAP_RING), []
    for offset, spacing, heavy in ((-5, 80, 0.3), (-1.7, 200, 0.05), (1.7, 150, 0.1), (5, 60, 0.4)):
        slant = np.hypot(distance + offset, 1.2)
        lanes.append(percentiles.Lane(x, 89 - 10 * np.log10(x**2 + slant**2), spacing, heavy, 9, spread, spread))
        ends = np.append(np.minimum(slant * np.tan(np.radians(np.arange(90))), x[-1] - np.arange(90, 0, -1)), x[-1])
        spreading, centre = (
            np.diff(np.arctan(ends / slant)) / slant / np.diff(ends),
            np.hypot(ends, np.hypot(distance, 1.2)),
        )
        for share, power in ((1 - heavy, 10**8.9), (heavy, 10**9.8)):
            power *= float(percentiles.mean_over_median(spread))
            fill_gap(table, power * spreading, 2 * np.diff(ends) * share / spacing, power, centre[:-1], centre[1:])
    assert gap_l50(table[None], 0.29, spread)[0] == pytest.approx(percentiles.gap_l50(lanes), abs=0.1)
