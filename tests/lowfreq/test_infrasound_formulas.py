import numpy as np
import pytest

from gismap._errors import InputError
from gismap.models import infrasound, weighting

ABSORPTIONS = [0.05, 0.2, 0.3, 0.8, 0.95]
G_TABLE = [-88.0, -80.0, -72.1, -64.3, -56.6, -49.5, -43.0, -37.5, -32.6, -28.3, -24.1, -20.0, -16.0, -12.0]
G_TABLE += [-8.0, -4.0, 0.0, 4.0, 7.7, 9.0, 3.7, -4.0, -12.0, -20.0, -28.0, -36.0, -44.0]


def test_direct_sound():
    assert infrasound.direct_level(150, np.linalg.norm([20, 500, 18.8])) == pytest.approx(85.01, abs=0.006)


@pytest.mark.parametrize(
    ("summation", "expected"),
    [("coherent", [90.81, 90.11, 89.62, 86.59, 85.43]), ("energy", [87.80, 87.16, 86.74, 85.18, 85.02])],
)
def test_check_values_over_flat_ground(summation, expected):
    levels = infrasound.level_over_ground(150, 7.5, np.hypot(20, 500), 20, 1.2, ABSORPTIONS, summation=summation)
    assert levels == pytest.approx(expected, abs=0.006)


@pytest.mark.parametrize(("summation", "expected"), [("energy", 111.08), ("coherent", 113.97)])
def test_the_papers_111_db_needs_the_energy_sum(summation, expected):
    level = infrasound.level_over_ground(150, 7.5, np.hypot(25, 1), 20, 1.2, summation=summation)
    assert level == pytest.approx(expected, abs=0.006)


def test_half_a_turn_of_phase_subtracts_the_reflection():
    assert infrasound.reflection_gain(100, 100, 7.5, 0.2, phase=np.pi) == pytest.approx(20 * np.log10(0.2))


def test_check_values_of_the_shadow_depth():
    ends = np.array([0, 950]) + np.outer([-200, 200], [np.sin(np.pi / 3), np.cos(np.pi / 3)])
    y = np.array([1000, 1100, 1300, 1600, 2000])
    detours = np.hypot(*ends.T) + np.hypot(ends[:, 0], ends[:, 1] - y[:, None])
    depth = infrasound.direct_level(150, y) - infrasound.shadow_level(150, 7.5, y, detours)
    assert depth == pytest.approx([18.9, 17.0, 14.4, 12.5, 11.4], abs=0.06)


def test_the_edge_loss_is_continuous_and_never_a_gain():
    assert infrasound.edge_loss([-5, -0.33, 0, 1, 10]) == pytest.approx([0, 0, 5, 13, 23])
    steps = np.diff(infrasound.edge_loss(np.linspace(-1.5, 1.5, 3001) ** 3))
    assert steps.min() >= 0 and steps.max() < 0.03


def test_only_upwind_receivers_lose():
    east, north = [500, 500, 0, -500, 50], [0, 500, 500, 0, 0]
    assert infrasound.upwind_correction(east, north, 90, 3) == pytest.approx([-4, -4 / np.sqrt(2), 0, 0, -2])
    assert infrasound.upwind_correction(500, 0, 90, 0.7, 6) == pytest.approx(-3)


def test_one_power_level_is_the_mean_difference():
    estimate = infrasound.estimate_power([81, 74, 70], [-55, -60, -65])
    assert estimate.power == pytest.approx([135])
    assert estimate.residuals == pytest.approx([-1, 1, 0], abs=1e-6)
    assert estimate.standard_error == pytest.approx([1 / np.sqrt(3)], abs=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_several_power_levels_are_recovered_over_a_background(seed):
    random = np.random.default_rng(seed)
    power, transfer = random.uniform(130, 140, 3), random.uniform(-80, -60, (9, 3)) + 25 * np.eye(9, 3)
    measured = 10 * np.log10(10**6.5 + np.sum(10 ** ((power + transfer) / 10), axis=1))
    assert infrasound.estimate_power(measured, transfer, 65).power == pytest.approx(power, abs=1e-4)


def test_the_g_weighting_matches_the_table():
    assert weighting.g_weighting(10 ** (np.arange(-6, 21) / 10)) == pytest.approx(G_TABLE, abs=0.1)
    flat = 10 * np.log10(np.sum(10 ** (np.array(G_TABLE[6:]) / 10)))
    assert weighting.g_level(np.full(21, 70)) == pytest.approx(70 + flat, abs=0.05)


def test_the_reference_curves_lie_in_their_bands():
    rattling = dict(zip(weighting.BAND_NAMES, weighting.reference_curve("rattling"), strict=True))
    discomfort = dict(zip(weighting.BAND_NAMES, weighting.reference_curve("discomfort"), strict=True))
    assert [rattling[band] for band in ("5", "20", "50")] == [70, 80, 99]
    assert [discomfort[band] for band in ("10", "31.5", "80")] == [92, 64, 41]
    assert np.isnan([rattling["4"], rattling["63"], discomfort["8"], discomfort["100"]]).all()
    assert [weighting.BAND_NAMES[i] for i in weighting.band_index([1, 7, 7.5, 100])] == ["1", "6.3", "8", "100"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: infrasound.level_over_ground(150, 125, 100, 20, 1.2), "125 Hz is outside 1 to 100 Hz"),
        (lambda: infrasound.shadow_level(150, 0.5, 100, [110, 120]), "0.5 Hz is outside"),
        (lambda: infrasound.reflection_gain(10, 11, 7.5, 1.2), "absorption"),
        (lambda: infrasound.reflection_gain(10, 11, 7.5, summation="loud"), "'coherent' or 'energy'"),
        (lambda: infrasound.estimate_power([80], [[-50, -60]]), "at least 2 measured receivers"),
        (lambda: infrasound.estimate_power([80, 70], [[-50, -50], [-60, -60]]), "do not determine"),
        (lambda: infrasound.estimate_power([60, 60], [-50, -60], 70), "do not determine"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()
