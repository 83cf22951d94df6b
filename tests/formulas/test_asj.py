"""The ASJ formulas against values worked out apart from the code, and against physics."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gismap._errors import InputError
from gismap._notes import Notes
from gismap.models import air, asj
from gismap.models._coefficients import STATUSES, Coefficients, published

OCTAVES = [63, 125, 250, 500, 1000, 2000, 4000]
THIRDS = [63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630, 800, 1000, 1250, 1600, 2000, 2500, 3150, 4000, 5000]


def energy_sum(levels, axis=-1):
    return 10 * np.log10(np.sum(10 ** (np.asarray(levels) / 10), axis=axis))


@pytest.mark.parametrize(
    ("flow", "edition", "speed", "powers", "levels", "total"),
    [
        ("steady", 2018, 60, [99.14, 106.54], [68.30, 68.71], 71.52),
        ("nonsteady", 2018, 40, [98.32, 104.82], [69.24, 68.75], 72.01),
        ("nonsteady", 2023, 40, [97.42, 104.82], [68.34, 68.75], 71.56),
    ],
)
def test_check_values_of_one_lane(flow, edition, speed, powers, levels, total):
    power = [asj.vehicle_power(vehicle, speed, flow, edition=edition) for vehicle in ("light", "heavy")]
    level = asj.lane_level(power, [1000, 200], speed, np.hypot(10, 1.2))
    assert_allclose([*power, *level, energy_sum(level)], [*powers, *levels, total], atol=0.006)


@pytest.mark.parametrize(("reach", "loss"), [(20, 0.14), (10, 0.28), (5000, 0)])
def test_the_unit_pattern_sums_to_the_lane_level(reach, loss):
    x = np.arange(-reach * 10 + 0.5, reach * 10)
    exposure = energy_sum(asj.point_level(100, np.hypot(x, 10)) + 10 * np.log10(3.6 / 60))
    assert asj.lane_level(100, 900, 60, 10) - (exposure + 10 * np.log10(900 / 3600)) == pytest.approx(loss, abs=0.006)


@pytest.mark.parametrize(
    ("flow", "surface", "expressway", "b", "classes"),
    [
        ("steady", "dense", False, 30, {"medium": (51.4, 0), "large": (54.4, 0), "motorcycle": (49.6, 0)}),
        ("nonsteady", "dense", False, 10, {"medium": (87.1, 0), "large": (90.0, 0), "motorcycle": (85.2, 0)}),
        ("nonsteady", "porous", True, 10, {"light": (76.6, 7.3), "heavy": (84.9, 3.6), "motorcycle": (85.2, 0)}),
        ("steady", "porous", False, 30, {"light": (41.0, 7.3), "heavy": (49.3, 3.6), "large": (49.3, 3.6)}),
        ("steady", "porous", True, 25, {"light": (50.6, 1.5), "heavy": (57.7, 0.6), "medium": (56.5, 0.7)}),
        ("steady", "type2", True, 30, {"light": (45.2, 0.1), "heavy": (50.3, 0.4), "large": (50.9, 0.4)}),
        ("nonsteady", "type2", True, 10, {"light": (82.3, 0)}),
    ],
)
def test_power_by_class_surface_and_age(flow, surface, expressway, b, classes):
    for vehicle, (a, c) in classes.items():
        power = asj.vehicle_power(vehicle, 100, flow, surface, age=9, expressway=expressway)
        assert power == pytest.approx(a + 2 * b + c)


def test_porous_asphalt_loses_its_benefit_after_five_years():
    benefit = asj.vehicle_power("light", 50, "nonsteady") - asj.vehicle_power(
        "light", 50, "nonsteady", "porous", age=[0, 5, 5.1]
    )
    assert benefit[0] == pytest.approx(5.7)
    assert benefit[1] > 0 > benefit[2]


def test_power_is_held_below_10_km_h():
    assert_allclose(asj.vehicle_power("light", [0, 5, 10], "nonsteady"), 92.3)


def test_gradient_acts_on_heavy_vehicles_uphill_up_to_its_limit():
    gradient = np.array([-5, 0, 2, 5, 9])
    assert_allclose(asj.vehicle_power("heavy", 60, gradient=gradient) - 106.5445, [0, 0, 0.48, 1.95, 1.95], atol=1e-3)
    assert_allclose(asj.vehicle_power("light", 60, gradient=gradient), np.full(5, 99.1445), atol=1e-3)
    assert_allclose(asj.steepest_gradient([30, 40, 50, 70, 100, 120]), [7, 7, 6, 4.5, 3, 3])


def test_directivity_fades_out_at_75_degrees():
    for vehicle, ahead in (("light", -5.0), ("heavy", -7.1)):
        assert_allclose(asj.directivity(vehicle, [0, 74.99, 80], 0), [ahead, 0, 0], atol=0.065)
        assert_allclose(asj.directivity(vehicle, 0, [60, 89]), ahead * np.cos(np.radians([60, 80])))


def test_spectrum():
    assert_allclose(asj.spectrum(OCTAVES), [-30.4, -20.3, -12.9, -7.6, -4.9, -5.2, -8.7], atol=0.06)
    thirds = [35.2, 31.5, 28.1, 25.1, 22.3, 19.9, 17.6, 15.7, 13.9, 12.4, 11.1, 10.2, 9.6, 9.4, 9.5, 9.9, 10.7, 11.9]
    assert_allclose(-asj.spectrum(THIRDS), [*thirds, 13.5, 15.4], atol=0.1)


def test_structure_borne_power():
    bridges = ["steel_deck_box", "concrete_deck_box", "concrete_deck_plate", "concrete_i", "concrete_other"]
    for edition, a in ((2018, [40.5, 34.6, 38.9, 30.9, 34.8]), (2023, [40.5, 35.0, 35.2, 32.5, 33.9])):
        assert_allclose([asj.structure_power(bridge, 100, edition=edition) - 60 for bridge in bridges], a)


def test_knife_edge_and_wedge():
    x = np.array([-1, -0.0543, -0.05, -0.01, 0, 0.01, 0.1, 0.5, 1, 3, 10])
    expected = np.array([0, 0, -0.16, -2.49, -5.00, -7.51, -11.39, -16.78, -20.00, -24.77, -30.00])
    assert_allclose(asj.knife_edge(x), expected, atol=0.006)
    assert_allclose(asj.wedge(x), np.minimum(expected + 2.5, 0), atol=0.006)
    assert_allclose(asj.knife_edge(x / 0.75, asj.spectrum_factor("porous")), expected, atol=0.006)
    assert asj.knife_edge(0.999999) == pytest.approx(-20, abs=0.02)


def test_knife_edge_follows_maekawa_over_the_spectrum():
    delta = np.geomspace(0.01, 3, 30)
    fresnel = 2 * delta[:, None] * np.array(THIRDS) / 343.7
    maekawa = np.where(fresnel >= 1, -13 - 10 * np.log10(fresnel), -5 - 9.08 * np.arcsinh(fresnel**0.485))
    assert_allclose(asj.knife_edge(delta), energy_sum(asj.spectrum(THIRDS) + maekawa), atol=0.5)


def test_path_difference_is_signed_and_reciprocal():
    assert_allclose(asj.path_difference([0, 0], [[4, 3], [4, -3], [4, 0]], [8, 0]), [2, -2, 0])
    assert_allclose(asj.path_difference([8, 0], [[4, 3], [4, -3]], [0, 0]), [2, -2])


def test_double_diffraction():
    source, first, second, receiver = (0, 0), (3, 4), (23, 4), (43, 0)
    major, minor = 5 + np.hypot(40, 4) - 43, 20 + np.hypot(20, 4) - np.hypot(40, 4)
    thin = -20 - 10 * np.log10(major) - 5 - 17 * np.arcsinh(minor**0.415)
    assert asj.double_diffraction(source, first, second, receiver) == pytest.approx(thin)
    assert asj.double_diffraction(receiver, second, first, source) == pytest.approx(thin)
    assert asj.double_diffraction(source, first, second, receiver, thick=True) == pytest.approx(thin + 5)


def test_special_barriers():
    assert_allclose(asj.absorptive_barrier([-1, 0, 0.45, 4.95]), [0, 0, -0.5, -1])
    assert_allclose(asj.low_barrier([0.1, -0.01], -0.01), [-11.39 + 2.49, 0], atol=0.011)
    assert asj.finite_barrier(-20, 0, -200, -200) == pytest.approx(-20)
    assert asj.finite_barrier(-20, 0, -10, -20) == pytest.approx(10 * np.log10(0.01 + 0.99 * 0.11))
    assert asj.transmitting_barrier(-20, 0, 20) == pytest.approx(-16.99, abs=0.005)


def test_reflection_and_slit():
    assert_allclose(asj.reflection([0, 0.9, 1]), [0, -10, -np.inf])
    assert_allclose(asj.slit([-5, 1, 0.3], [100, 10, 0.3]), [0, 10 * np.log10(0.009), -np.inf], atol=1e-3)


@pytest.mark.parametrize(
    ("cover", "low", "high"),
    [
        ("soft", (18.34, 4.46, -19.26), (20.00, 130.02, -3.74)),
        ("grass", (11.60, 5.69, -10.95), (18.05, 105.74, -4.99)),
        ("hard", (7.81, 14.49, -4.20), (13.36, 83.22, -5.09)),
    ],
)
def test_ground_check_values(cover, low, high):
    mean, tilt = asj.path_heights([0, 3], 1.2)
    found = asj.ground_slope(cover, mean), asj.ground_onset(cover, mean, tilt)
    assert_allclose([*found, asj.ground_effect(cover, [0, 3], 1.2, [50, 200])], np.transpose([low, high]), atol=0.006)


@pytest.mark.parametrize("cover", ["soft", "grass", "hard"])
def test_ground_tables_have_no_steps(cover):
    height, tilt = np.arange(0.6, 8, 1e-4), np.arange(0, 1, 1e-4)
    assert np.abs(np.diff(asj.ground_slope(cover, height))).max() < 0.045  # the branches join within 0.04 dB, rounded
    assert np.abs(np.diff(np.log(asj.ground_onset(cover, 2.0, tilt)))).max() < 0.01
    assert np.abs(np.diff(np.log(asj.ground_onset(cover, height, 0.5)))).max() < 0.01


def test_ground_limits():
    assert asj.ground_effect("paved", 0, 1.2, 200) == 0
    assert_allclose(asj.ground_effect("soft", 0, 1.2, [0, 4]), 0)
    assert_allclose(asj.total_ground_effect([[-10, -5], [-20, -20]]), [-15, -30])


def test_air_absorption_follows_iso_9613():
    distance = np.array([100, 500, 1000])
    assert_allclose(asj.air_absorption(distance), [-0.66, -2.96, -5.17], atol=0.006)
    shape = asj.spectrum(THIRDS, Coefficients("asj", {"spectrum": {"corner": 2000}}))
    by_band = shape - air.absorption(air.exact_frequency(THIRDS), 20, 60) * distance[:, None] / 1000
    assert_allclose(energy_sum(by_band), [-0.71, -2.97, -5.16], atol=0.03)
    assert asj.air_absorption(5000) == pytest.approx(-8.4 - 3 * 2.94)


def test_wind():
    assert_allclose(asj.wind_correction([10, 150, 150], [3, 3, -1]), [0, 2.64, -0.88])


def test_overrides_apply_and_only_used_tables_are_reported():
    notes = Notes()
    tables = Coefficients("asj", {"dense_steady": {"light": 46.7}}, notes)
    assert asj.vehicle_power("light", 100, coefficients=tables) == pytest.approx(106.7)
    assert not notes.unverified_constants
    asj.knife_edge(1, coefficients=tables)
    assert [text.split()[0] for text in notes.unverified_constants] == ["asj.diffraction"]


@pytest.mark.parametrize("model", ["asj", "cnossos"])
def test_every_table_names_its_source_and_status(model):
    for table in published(model).values():
        assert table["about"] and table["source"] and table["status"] in STATUSES


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: asj.vehicle_power("bus", 50), "'light', 'heavy'"),
        (lambda: asj.vehicle_power("light", 50, edition=2013), "2018, 2023"),
        (lambda: asj.vehicle_power("light", -50), "speed: -50 is negative"),
        (lambda: asj.ground_effect("sand", 0, 1, 10), "'grass'"),
        (lambda: asj.reflection(1.5), "absorption"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()
