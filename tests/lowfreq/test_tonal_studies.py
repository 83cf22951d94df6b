import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gismap
from gismap._catalogue import english
from gismap._maps.plan import build_models
from gismap._message import Message
from gismap._notes import Notes
from gismap.models import infrasound
from tests import scenes
from tests.lowfreq.tones import Field, oblique, slope, study, wall

SAMPLES = Path(__file__).resolve().parents[2] / "sample_data"
RING = np.array([(200, 0), (0, 300), (-400, 0), (0, -500), (520, 30), (480, -40)])
TWO = {"power": [150.0, 130.0], "frequency": [7.5, 20.0], "height": [20.0, 5.0]}


def run(layers=None, points=RING, measured=None, **options):
    fields = {} if measured is None else {"measured_lowfreq_spl": measured}
    return gismap.run(study({"receivers": scenes.points(*points, height=1.2, **fields), **(layers or {})}, **options))


def plain(power=150, frequency=7.5, at=(0, 0), height=20, **options):
    return infrasound.level_over_ground(power, frequency, np.hypot(*(RING - at).T), height, 1.2, **options)


def warned(result, words):
    return [warning for warning in result.warnings if words in warning]


def test_sources_add_by_energy_in_their_bands_and_with_the_g_weighting():
    sources = scenes.points((0, 0), (500, 0), (0, 0), **{key: [*value, value[0]] for key, value in TWO.items()})
    table = run({"lowfreq_sources": sources}).receivers
    low, high = plain() + scenes.decibels(2), plain(130, 20, (500, 0), 5)
    assert table["lowfreq_bands_8"].to_numpy() == pytest.approx(low, abs=1e-6)
    assert table["lowfreq_bands_20"].to_numpy() == pytest.approx(high, abs=1e-6)
    assert table["lowfreq_spl"].to_numpy() == pytest.approx(scenes.decibels(scenes.energy(low) + scenes.energy(high)))
    weighted = scenes.decibels(scenes.energy(low - 5.0) + scenes.energy(high + 9.0))
    assert table["lowfreq_g"].to_numpy() == pytest.approx(weighted, abs=0.06)
    assert table["lowfreq_rattling_margin"].to_numpy() == pytest.approx(np.maximum(low - 72, high - 80))
    assert table["lowfreq_discomfort_margin"].to_numpy() == pytest.approx(high - 76)
    assert table["lowfreq_g_margin"].to_numpy() == pytest.approx(weighted - 92, abs=0.06)


def test_a_margin_is_empty_where_the_curve_has_no_value():
    assert run().receivers["lowfreq_discomfort_margin"].isna().all()


def test_the_wind_lowers_upwind_receivers_only():
    wind = {"wind_from": 90, "wind_speed": 3}
    default, own = run(site=wind), run(site=wind, upwind_correction=8)
    assert (default.receivers["lowfreq_spl"] - plain())[:4].to_numpy() == pytest.approx([-4, 0, 0, 0], abs=1e-6)
    assert (own.receivers["lowfreq_spl"] - plain())[0] == pytest.approx(-8)
    assert warned(default, "taken off upwind") and not warned(own, "taken off upwind")
    assert warned(run(site={"wind_speed": 3}), "needs both")


def test_the_speed_of_sound_follows_the_temperature():
    field = Field(frequency=100, site={"sound_speed": None, "temperature": -20})
    assert field(*RING.T) == pytest.approx(plain(frequency=100, sound_speed=318.94), abs=1e-3)


def test_far_and_near_results_are_flagged():
    table = run(points=[(0.5, 0), (100, 0), (2500, 0), (3500, 0)], height=1.2, max_distance=3000).receivers
    assert table["lowfreq_flags"].tolist() == [4, 0, 4, 2]
    assert table["lowfreq_spl"].isna().tolist() == [False, False, False, True]


@pytest.mark.parametrize(
    ("layers", "options", "cell_size", "coarse"),
    [
        (wall(oblique(60, (0, 100))), {}, 20, True),  # standing waves 23 m apart
        (wall(oblique(60, (0, 100))), {}, 10, False),
        (wall(oblique(60, (0, 100))), {"summation": "energy"}, 20, False),
        (wall(oblique(60, (0, 100)), height=3.0), {}, 20, False),
        ({}, {"frequency": 100}, 50, True),  # the ground's own pattern
        ({}, {}, 50, False),
    ],
)
def test_a_coarse_grid_is_reported(layers, options, cell_size, coarse):
    field = Field(layers, grid={"cell_size": cell_size}, **options)
    assert bool(warned(field.notes, "too coarse")) == coarse


def test_a_building_round_the_source_is_left_out_and_reported():
    field = Field({"buildings": scenes.boxes((-50, -50, 50, 50), height=40.0)})
    assert field(*RING.T) == pytest.approx(plain()) and warned(field.notes, "inside a building")


def test_own_coefficients_change_the_result():
    layers = wall([(-900, 100), (900, 100)], height=3.0) | {"receivers": scenes.points((0, 101), height=1.2)}
    low_wall = study(layers, summation="energy")
    usual = gismap.run(low_wall)
    low_wall.coefficients = {"infrasound": {"object_size": {"height": [0.01, 0.02]}}}
    assert usual.receivers["lowfreq_spl"][0] - gismap.run(low_wall).receivers["lowfreq_spl"][0] > 0.5
    assert any("object_size" in constant for constant in usual.unverified_constants)


def test_measured_levels_point_to_a_power_level_but_leave_the_map_alone():
    result = run(measured=plain(143) + np.array([1, -1, 0, 0, 0, np.nan]))
    assert result.receivers["lowfreq_spl"].to_numpy() == pytest.approx(plain())
    assert result.receivers["lowfreq_power_estimate"][:3].to_numpy() == pytest.approx([144, 142, 143])
    assert warned(result, "points to a power level of 143.0 dB")


def test_fit_power_maps_with_the_estimate_and_lists_residuals():
    source = scenes.points((0, 0), power=100.0, frequency=7.5, height=20.0, fit_power="yes")
    result = run({"lowfreq_sources": source}, measured=plain(143) + np.array([1, -1, 2, -2, 0, 0]))
    assert result.receivers["lowfreq_spl"].to_numpy() == pytest.approx(plain(143))
    assert result.receivers["residual_lowfreq_spl"].to_numpy() == pytest.approx([-1, 1, -2, 2, 0, 0], abs=1e-5)
    assert warned(result, "estimated as 143.0 dB from 6 measured levels")


@pytest.mark.parametrize("unknown", [[False, True], [True, True]])
def test_fit_power_with_two_sources(unknown):
    truth = scenes.decibels(scenes.energy(plain()) + scenes.energy(plain(136, 20, (500, 0), 5)))
    result = run({"lowfreq_sources": scenes.points((0, 0), (500, 0), **TWO, fit_power=unknown)}, measured=truth)
    assert result.receivers["lowfreq_bands_20"].to_numpy() == pytest.approx(plain(136, 20, (500, 0), 5), abs=1e-3)


def test_fit_power_without_measurements_is_an_error():
    with pytest.raises(gismap.InputError, match="measured_lowfreq_spl"):
        run({"lowfreq_sources": scenes.points((0, 0), power=100.0, frequency=7.5, fit_power=True)})


@pytest.mark.parametrize("frequency", [0.5, 125.0])
def test_a_frequency_out_of_range_is_an_error(frequency):
    with pytest.raises(gismap.InputError, match=r"lowfreq_sources.*frequency.*1.*100"):
        run(frequency=frequency)


def test_it_can_be_turned_off():
    with pytest.raises(gismap.InputError, match="nothing to compute"):
        run(enabled=False)


@pytest.mark.parametrize("summation", ["coherent", "energy"])
def test_explain_adds_up_and_shows_the_paths(summation):
    layers = {"lowfreq_sources": scenes.points((0, 0), (-300, 0), **TWO)} | slope(toe=1200)
    layers |= wall(oblique(), oblique(0, (500, 800)), height=100.0)
    field = Field(layers, summation=summation, site={"wind_from": 0, "wind_speed": 2})
    explained = field.model.explain(field.site.points([0.0], [1290.0], 1.2))
    total = scenes.decibels(sum(scenes.energy(share.levels["lowfreq_spl"]) for share in explained.shares))
    assert [total] == pytest.approx(field(0, 1290))
    paths = {english(path.kind): path for path in explained.paths if path.feature == explained.shares[0].feature}
    assert paths["reflected"].plan[1] == pytest.approx([500, 645], abs=0.1)
    assert paths["direct"].terms[Message("lowfreq.term_obstacles")] < -5
    assert paths["direct"].section[:, 1].max() == pytest.approx(100)
    if summation == "energy":
        assert scenes.decibels(sum(scenes.energy(path.level) for path in explained.paths)) == pytest.approx(total)


def test_the_harbour_is_what_its_script_writes(tmp_path):
    subprocess.run([sys.executable, SAMPLES / "make_harbour.py", tmp_path], check=True)
    for path in tmp_path.iterdir():
        assert path.read_bytes() == (SAMPLES / "harbour" / path.name).read_bytes(), path.name


@pytest.mark.parametrize("path", sorted((SAMPLES / "harbour").glob("*.toml")), ids=lambda path: path.stem)
def test_each_harbour_layout_gives_whole_maps(path):
    result = gismap.run(gismap.load_study(path, changes={"grid.cell_size": 50}))
    levels = result.rasters["lowfreq_spl"].array
    assert np.isfinite(levels).all() and 20 < levels.min() < 85 < levels.max() < 120
    assert result.rasters["lowfreq_bands"].array.reshape(levels.shape) == pytest.approx(levels)
    assert np.ptp(result.rasters["lowfreq_g"].array - levels) < 1e-4


@pytest.mark.parametrize("own", [{"wind": {"full_speed": 0}}, {"object_size": {"height": [0.3, 0.1]}}])
def test_unusable_coefficients_are_an_error(own):
    windy = study(wall(oblique()) | {"receivers": scenes.points((0, 9))}, site={"wind_from": 0, "wind_speed": 2})
    windy.coefficients = {"infrasound": own}
    with pytest.raises(gismap.InputError, match=r"coefficients\.infrasound.*above 0"):
        gismap.run(windy)


def test_fit_power_with_scenarios_is_reported():
    source = scenes.points((0, 0), power=100.0, frequency=7.5, height=20.0, fit_power=True)
    fitted = study({"lowfreq_sources": source, "receivers": scenes.points(*RING, measured_lowfreq_spl=plain())})
    fitted.scenarios = {"soft": {"lowfreq": {"ground_absorption": 0.5}}}
    notes = Notes()
    build_models(fitted, notes)
    assert warned(notes, "anew in each scenario")
