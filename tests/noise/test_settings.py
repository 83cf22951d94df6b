"""Each setting and field that noise reads. Emission and percentiles are in tests/formulas."""

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

from tests.noise.helpers import LANE_POWER, METHODS, added, run
from tests.noise.iso_cases import A_WEIGHTS, BANDS
from tests.scenes import boxes, decibels, energy, lines, noise, points, roads

LAYERS = {
    "roads": roads(flow="nonsteady", speed=50.0),
    "noise_sources": points((0, 20), lwa=105.0, height=1.0),
    "walls": lines([(-3, 30), (3, 30)], [(-200, -8), (200, -8)], height=4.0, absorption=0.0),
    "buildings": boxes((-80, 70, 80, 80), height=9.0, absorption=0.1),
    "ground": boxes((-300, 5, 300, 60), cover="grass"),
}
AT = [(0, 40), (40, 65), (0, 120), (150, 10)]
THREE_PERIODS = {"periods": {"day": [7, 19], "evening": [19, 23], "night": [23, 7]}}


def changes(method, layers=LAYERS, settings=None, **options):
    return np.abs(
        noise(layers, AT, 2, settings=settings, method=method, **options) - noise(LAYERS, AT, 2, method=method)
    ).max()


COMMON = [
    {"max_distance": 130},
    {"reflections": 0},
    {"max_reflection_distance": 3},
    {"lateral_diffraction": False},
    {"air_absorption": False},
    {"settings": {"site": {"ground": "soft"}}},
]
OWN = {
    "asj": [{"edition": 2023}],
    "cnossos": [
        {"favourable": 1.0},
        {"emission_temperature": -5},
        {"settings": {"site": {"temperature": -5}}, "emission_temperature": 20},
        {"settings": {"site": {"humidity": 15}}},
        {"settings": {"site": {"ground": 0.5}}},
    ],
}


@pytest.mark.parametrize(("method", "options"), [(m, o) for m in METHODS for o in COMMON + OWN[m]], ids=str)
def test_a_setting_changes_the_result(method, options):
    assert changes(method, **options) > 0.1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("walls", {"height": 2.0}),
        ("walls", {"absorption": 0.9}),
        ("walls", {"absorption_1000": 0.9}),
        ("buildings", {"height": 4.0}),
        ("buildings", {"absorption": 0.9}),
        ("buildings", {"absorption_1000": 0.9}),
        ("ground", {"cover": "hard"}),
        ("ground", {"cover": "", "g": 0.3}),
        ("noise_sources", {"height": 6.0}),
        ("noise_sources", {"lwa_day": 110.0}),
        ("roads", {"light_day": 3000.0}),
    ],
    ids=str,
)
def test_a_field_changes_the_result(method, name, fields):
    assert changes(method, {**LAYERS, name: LAYERS[name].assign(**fields)}) > 0.1


@pytest.mark.parametrize("method", METHODS)
def test_quality_changes_only_the_error(method):
    draft, standard, fine = (noise(LAYERS, AT, 2, method=method, quality=q) for q in ("draft", "standard", "fine"))
    assert 0 < np.abs(standard - fine).max() < 0.1 and 0 < np.abs(draft - standard).max() < 0.5


def test_noise_can_be_turned_off():
    receivers = run(LAYERS, AT, settings={"vibration": {"enabled": True}}, enabled=False).receivers
    assert not receivers.filter(like="noise").columns.size


def test_max_distance_cuts_a_road_in_plan():
    found = noise({"roads": roads()}, [(0, 30)], 1.2, max_distance=50, air_absorption=False)
    slant = np.hypot(30, 1.2)
    assert_allclose(found, LANE_POWER - 8 + decibels(2 * np.arctan(40 / slant) / slant), atol=0.02)


@pytest.mark.parametrize("meaning", ["height", "elevation"])
@pytest.mark.parametrize("name", ["walls", "buildings", "noise_sources"])
def test_z_stands_for_height(name, meaning):
    layers = {**LAYERS, "terrain": lines(*([(-2100, y, 50), (2100, y, 50)] for y in (-200, 200)))}
    data = LAYERS[name]
    lifted = shapely.force_3d(data.geometry.values, data["height"] + 50 * (meaning == "elevation"))
    given = {"data": data.assign(height=0.5).set_geometry(lifted, crs=data.crs), "z": meaning}
    assert_allclose(noise({**layers, name: given}, AT, 2), noise(LAYERS, AT, 2), atol=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_the_first_of_overlapping_ground_areas_wins(method):
    area = (-300, 5, 300, 60)
    assert changes(method, {**LAYERS, "ground": boxes(area, area, cover=["grass", "hard"])}) < 0.001


@pytest.mark.parametrize("method", METHODS)
def test_lden(method):
    layers = {"roads": roads(light_evening=400.0, light_night=100.0, heavy_night=30.0)}
    row = run(layers, [(0, 20)], 4, THREE_PERIODS, method=method).receivers.iloc[0]
    day, evening, night = (row[f"noise_laeq_{period}"] for period in THREE_PERIODS["periods"])
    assert day > evening > night
    expected = decibels((12 * energy(day) + 4 * energy(evening + 5) + 8 * energy(night + 10)) / 24)
    assert_allclose(row["noise_lden"], expected, atol=0.001)


def test_favourable_by_period():
    calm, bent = (noise(LAYERS, AT, 2, method="cnossos", favourable=share) for share in (0, 1))
    found = run(LAYERS, AT, 2, method="cnossos", favourable={"day": 0.2, "night": 0.9}).receivers
    for period, share in (("day", 0.2), ("night", 0.9)):
        expected = decibels(share * energy(bent) + (1 - share) * energy(calm))
        assert_allclose(found[f"noise_laeq_{period}"], expected, atol=0.02)


def test_bands_add_up_and_each_has_its_own_absorption():
    def bands(layers):
        row = run(layers, [(40, 65)], 2, method="cnossos", bands=True).receivers.iloc[0]
        return np.array([row[f"noise_leq_day_{hz}"] for hz in BANDS]), row["noise_laeq_day"]

    before, total = bands(LAYERS)
    assert_allclose(added(*(before + A_WEIGHTS)), total, atol=0.001)
    after, _ = bands({**LAYERS, "buildings": LAYERS["buildings"].assign(absorption_250=1.0)})
    assert before[2] - after[2] > 1
    assert_allclose(np.delete(after, 2), np.delete(before, 2), atol=0.05)
