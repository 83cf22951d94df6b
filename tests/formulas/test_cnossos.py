"""The CNOSSOS-EU and ISO 9613-1 formulas against the reference data."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gismap._errors import InputError
from gismap.models import air, cnossos

CATEGORIES = ["1", "2", "3", "4a", "4b"]


def load(path):
    return json.loads(path.read_text(encoding="utf-8"))


def energy_sum(levels):
    return 10 * np.log10(np.sum(10 ** (np.asarray(levels) / 10), axis=0))


@pytest.mark.parametrize(
    ("celsius", "expected"),
    [
        (10, [0.122, 0.411, 1.043, 1.928, 3.658, 9.664, 32.770, 116.882]),
        (15, [0.105, 0.381, 1.131, 2.363, 4.079, 8.748, 26.386, 93.714]),
        (20, [0.090, 0.339, 1.132, 2.798, 4.978, 9.016, 22.911, 76.621]),
    ],
)
def test_air_absorption(celsius, expected):
    assert_allclose(air.absorption(air.exact_frequency(cnossos.BANDS), celsius, 70), expected, atol=6e-4)


def test_air_absorption_scales_with_pressure():
    # The standard's similarity law: alpha / p depends on f / p and humidity / p alone.
    assert air.absorption(500, 20, 30, 101325 / 2) == pytest.approx(air.absorption(1000, 20, 60) / 2)


def test_a_weighting():
    assert_allclose(air.a_weighting(cnossos.BANDS), [-26.2, -16.1, -8.6, -3.2, 0, 1.2, 1.0, -1.1])
    assert_allclose(air.a_weighting(cnossos.BANDS), cnossos.A_WEIGHTS)
    assert cnossos.a_weighted_level(50 - cnossos.A_WEIGHTS) == pytest.approx(59.03, abs=0.005)


def test_lden():
    assert cnossos.lden(60, 55, 50) == pytest.approx(60)
    assert cnossos.lden(60, 60, 60) == pytest.approx(66.4, abs=0.01)
    assert cnossos.lden(60, -np.inf, -np.inf, hours=(6, 10, 8)) == pytest.approx(53.98, abs=0.005)


def test_emission_checks(shared_data):
    checks = load(shared_data / "cnossos/emission_checks.json")["checks"]
    assert len(checks) == 12
    for check in checks:
        lines = []
        for category, flow, speed in zip(CATEGORIES, check["flow_per_h"], check["speed_kmh"], strict=True):
            power = cnossos.vehicle_power(
                category,
                speed,
                check["surface"],
                temperature=check["temperature_c"],
                gradient=check["gradient_pct"],
                junction=check["junction"].removeprefix("traffic_"),
                junction_distance=check["junction_distance_m"],
                studs=check["stud_share"] * check["stud_months"] / 12,
            )
            lines.append(cnossos.line_power(power, flow, speed))
        assert energy_sum(lines)[check["band_hz"] == cnossos.BANDS] == pytest.approx(check["Lw_2021"], abs=0.001)


def test_every_surface_against_the_reference_table(shared_data):
    table = load(shared_data / "cnossos/road_2021.json")
    for code, surface in table["surfaces"].items():
        for category in "123":
            law = {key: np.array(values) for key, values in table["vehicles"][category].items()}
            alpha = np.array(surface["alpha"][category])
            rolling = law["AR"] + alpha + (law["BR"] + surface["beta"][category]) * np.log10(2)
            propulsion = law["AP"] + law["BP"] + np.minimum(alpha, 0)
            assert_allclose(cnossos.vehicle_power(category, 140, code), energy_sum([rolling, propulsion]))


def test_slow_vehicles_keep_their_power_but_stay_longer():
    power = cnossos.vehicle_power("light", [10, 20])
    assert_allclose(power[0], power[1])
    assert_allclose(np.diff(cnossos.line_power(power, 100, [10, 20]), axis=0), -3.0103, atol=1e-4)


def test_mean_plane_is_the_least_squares_line():
    rng = np.random.default_rng(1)
    u, z = 50 + np.sort(rng.uniform(0, 100, 9)), rng.uniform(0, 10, 9)
    fine = np.linspace(u[0], u[-1], 200_001)
    assert_allclose(cnossos.mean_plane(u, z), np.polyfit(fine, np.interp(fine, u, z), 1), atol=1e-3)


def test_heights_and_images_are_at_right_angles_to_the_plane():
    plane = (0.75, 0.0)
    assert_allclose(cnossos.plane_geometry(plane, (-3, 4), (8, 5)), (9.4, 5, 0))
    assert_allclose(cnossos.image_point(plane, (-3, 4)), (3, -4))
    assert_allclose(cnossos.image_point(plane, (8, 5)), (8, 5))


@pytest.mark.parametrize(("name", "g"), [("TC01", 0.0), ("TC02", 0.5), ("TC03", 1.0)])
def test_flat_iso_cases(shared_data, name, g):
    expected = load(shared_data / f"iso-17534-4/{name}.json")["expected"]
    dp = np.hypot(190, 40)
    distance = np.hypot(dp, 3)
    free = (
        93 - cnossos.divergence(distance) - air.absorption(air.exact_frequency(cnossos.BANDS), 10, 70) * distance / 1e3
    )
    straight, bent = (
        free - ground(dp, 1, 4, g, g) for ground in (cnossos.ground_homogeneous, cnossos.ground_favourable)
    )
    assert_allclose([straight, bent], [expected["paths"]["direct"][key] for key in ("LH", "LF")], atol=0.011)
    assert_allclose(cnossos.long_term_level(straight, bent) + cnossos.A_WEIGHTS, expected["LA"], atol=0.011)


@pytest.mark.parametrize(("condition", "ground"), [("H", cnossos.ground_homogeneous), ("F", cnossos.ground_favourable)])
def test_iso_case_with_a_screen(shared_data, condition, ground):
    terms = load(shared_data / "iso-17534-4/TC07.json")["expected"]["paths"]["direct"]["intermediate"][condition]
    share = np.linalg.solve([[190, -165], [40, 420]], [90, 230])[0]  # where the path crosses the screen
    length, x = np.hypot(190, 40), 10 + 190 * share
    edge = (share * length, 6)
    direct, from_image, to_image = (
        cnossos.pure_diffraction(*cnossos.path_difference((0, zs), edge, (length, zr), condition == "F"))
        for zs, zr in ((1, 4), (-1, 4), (1, -4))
    )
    before = ground(edge[0], 1, 6, (0.9 * 40 + 0.5 * 100 + 0.2 * (x - 150)) / (x - 10), 0.9)
    after = ground(length - edge[0], 6, 4, 0.2)
    sides = cnossos.ground_beside_edge(before, from_image, direct), cnossos.ground_beside_edge(after, to_image, direct)
    found = [direct, from_image, to_image, before, after, *sides, cnossos.diffraction_with_ground(direct, *sides)]
    keys = ["Ddif_SR", "Ddif_SiR", "Ddif_SRi", "Aground_SO", "Aground_OR", "Dground_SO", "Dground_OR", "Adif"]
    assert_allclose(found, [terms[key] for key in keys], atol=0.011)


def test_diffraction_limits():
    assert_allclose(cnossos.path_difference((0, 0), [(3, 4), (13, 4)], (16, 0)), (4, 10))
    assert_allclose(cnossos.path_difference((0, 0), (4, -3), (8, 0)), (-2, 0))
    assert_allclose(cnossos.pure_diffraction([0, -1]), [[4.771] * 8, [0] * 8], atol=1e-3)
    assert cnossos.pure_diffraction(0.34, 1.7)[4] == pytest.approx(10 * np.log10(3 + 40 * 1.5))
    assert cnossos.diffraction_with_ground(40, -1, -2) == 22
    assert cnossos.ground_beside_edge(20, 0, 10) == 20
    assert list(cnossos.BANDS[cnossos.diffracts(-0.015, 0.25)]) == [500, 1000]


def test_bent_rays_give_no_step_as_an_edge_crosses_the_line_of_sight():
    below, above = (cnossos.path_difference((0, 1), (80, 2.2 + z), (200, 4), True)[0] for z in (-1e-6, 1e-6))
    assert below < 0
    assert below == pytest.approx(above, abs=1e-6)


def test_ground_terms_are_finite_at_zero_heights_and_lengths():
    dp, zs, zr, g = np.meshgrid([0, 1e-3, 50], [0, 0.05], [0, 4], [0, 0.5, 1])
    for ground in (cnossos.ground_homogeneous, cnossos.ground_favourable):
        loss = ground(dp, zs, zr, g, 0)
        assert np.isfinite(loss).all() and loss.min() >= -9


def test_bad_arguments():
    with pytest.raises(InputError, match="NL14"):
        cnossos.vehicle_power("1", 50, "NL15")
    with pytest.raises(InputError, match="studs"):
        cnossos.vehicle_power("1", 50, studs=50)
    with pytest.raises(InputError, match="rising"):
        cnossos.mean_plane([5, 0], [0, 0])
