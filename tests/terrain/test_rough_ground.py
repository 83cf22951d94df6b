"""Survey errors and kerbs must not screen a road, and banks must. The reference is always the true ground.

The bounds are the requirement: 1 dB, and 0.3 dB on level paved ground.
"""

import numpy as np
import pytest

import gismap
from gismap._catalogue import english
from gismap._notes import Notes
from gismap._paths.records import RIDGE
from gismap._read import read_inputs
from gismap._scene.folds import terrain_folds
from gismap._scene.raster_noise import raster_error, smooth_raster
from gismap._scene.spot_noise import smooth_spots, spot_error
from gismap._scene.terrain import build_terrain
from tests import scenes
from tests.noise.helpers import METHODS, noise_study
from tests.oracle.pairs import Oracle
from tests.terrain import surveys
from tests.terrain.surveys import BERM, CUTTING, EMBANKMENT, FLAT, across, break_lines, cells, kerbs, levels, raster

both_methods = pytest.mark.parametrize("method", METHODS)


def built(terrain, **road):
    notes = Notes()
    ground = build_terrain(read_inputs(scenes.study(surveys.layers(terrain, **road)), notes), notes)
    return ground, "\n".join([*notes.warnings, *map(english, notes.problems)])


def ridges_of(terrain, **road):
    folds = terrain_folds(built(terrain, **road)[0])
    return folds[folds["kind"] == RIDGE]


def sinking(ridges):
    return np.maximum(ridges["ground0"] - ridges["top0"], ridges["ground1"] - ridges["top1"])


@pytest.mark.parametrize("kind", ["flat", "rough", "kerb"])
def test_a_narrow_rough_raster_and_a_kerb_give_the_levels_of_flat_ground(tmp_path, kind):
    x, y = np.meshgrid(np.arange(-101.5, 102), np.arange(83.5, -6, -1))
    rough = raster(tmp_path, x, y, np.random.default_rng(100).normal(0, 0.1, x.shape))
    terrain = {"flat": break_lines(FLAT), "rough": rough, "kerb": break_lines(kerbs(0.15))}[kind]
    found = scenes.noise(surveys.layers(terrain), [(0, 20), (0, 40), (0, 80)])
    assert found == pytest.approx([67.8, 64.0, 59.5], abs=0.3)


@both_methods
@pytest.mark.parametrize(
    ("error", "cell", "alike"), [(0.03, 0.5, 0), (0.15, 2, 0), (0.3, 1, 0), (0.25, 5, 0), (0.15, 1, 2.5)]
)
def test_a_rough_raster_is_flat_ground(tmp_path, method, error, cell, alike):
    rough = raster(tmp_path, *cells(across(FLAT), error, cell, 101, alike))
    assert levels(rough, method) == pytest.approx(levels(None, method), abs=0.3)


@both_methods
@pytest.mark.parametrize("ground", ["paved", "grass"])
def test_rounded_heights_with_holes_on_rolling_ground(tmp_path, method, ground):
    expected = levels(raster(tmp_path, *cells(surveys.rolling, cell=2)), method, ground)
    x, y, z = cells(surveys.rolling, 0.15, 2, 102)
    z[(np.random.default_rng(103).random(z.shape) < 0.1) | (np.hypot(x - 10, y - 8) < 9)] = np.nan
    assert levels(raster(tmp_path, x, y, z.round(1)), method, ground) == pytest.approx(expected, abs=1)


@both_methods
@pytest.mark.parametrize(("error", "spacing"), [(0.1, 1.5), (0.2, 3), (0.1, 8)])
def test_rough_spot_heights_are_flat_ground(method, error, spacing):
    rough = surveys.spots(across(FLAT), error, spacing, 104)
    assert levels(rough, method) == pytest.approx(levels(None, method), abs=0.3)


@both_methods
@pytest.mark.parametrize(("ground", "bound"), [("paved", 0.3), ("grass", 1)])
@pytest.mark.parametrize(
    "section",
    [kerbs(0.1, 3.3), kerbs(0.25, 9), ([5, 5.01, 5.3, 5.31], [0, 0.22, 0.22, 0]), ([4, 4.1, 8, 8.1], [0, 0.2, 0.2, 0])],
)
def test_a_kerb_does_not_screen(method, ground, bound, section):
    assert levels(break_lines(section), method, ground) == pytest.approx(levels(None, method, ground), abs=bound)


@both_methods
@pytest.mark.parametrize(("cell", "error"), [(0.5, 0), (2, 0), (1, 0.08)])
def test_a_kerb_in_a_raster_does_not_screen(tmp_path, method, cell, error):
    kerb = across(([-4.3, -4.2, 0, 4.2, 4.3], [0.25, 0, 0.04, 0, 0.27]))
    found = levels(raster(tmp_path, *cells(kerb, error, cell, 105)), method)
    assert found == pytest.approx(levels(None, method), abs=1)


@both_methods
def test_a_kerb_on_an_embankment_adds_nothing(method):
    with_kerb = break_lines(([-11, -7, 3.7, 3.75, 3.95, 4, 7, 11], [0, 2, 2, 2.2, 2.2, 2, 2, 0]))
    without = break_lines(([-11, -7, 7, 11], [0, 2, 2, 0]))
    assert levels(with_kerb, method) == pytest.approx(levels(without, method), abs=1)


@both_methods
@pytest.mark.parametrize("error", [0.05, 0.15])
@pytest.mark.parametrize("section", [BERM, EMBANKMENT, CUTTING], ids=["berm", "embankment", "cutting"])
def test_a_bank_in_a_rough_raster_screens_as_its_break_lines_do(tmp_path, method, error, section):
    rough = raster(tmp_path, *cells(across(section), error, seed=106))
    assert levels(rough, method) == pytest.approx(levels(break_lines(section), method), abs=1)


@pytest.mark.parametrize("accuracy", [None, 0.3])
@pytest.mark.parametrize(
    ("section", "folds"),
    [(([6, 7.8], [0, 1]), [1 / 1.8]), (([6, 11], [0, 1]), [0.2]), (BERM, [0.6, 0.6]), (([0, 50], [0, 1]), [0.02])],
)
def test_banks_and_single_folds_are_exact(accuracy, section, folds):
    ridges = ridges_of({"data": break_lines(section), "accuracy": accuracy})
    ridges = ridges[(np.abs(ridges["x0"]) == 600) & (ridges["x0"] == -ridges["x1"])]
    assert ridges["fold"] == pytest.approx(folds)
    assert not sinking(ridges).any()


@pytest.mark.parametrize("width", [0.05, 0.5, 1, 2, 4])
def test_a_step_of_half_a_metre_is_exact_at_any_slope(width):
    assert not sinking(ridges_of(break_lines(([6, 6 + width], [0, 0.5])))).any()


def test_a_gentle_hill_in_a_fine_mesh_is_exact():
    y = np.arange(-60.0, 61, 2)
    ridges = ridges_of(break_lines((y, -(y**2) / 1000)))
    ridges = ridges[(np.abs(ridges["y0"]) < 40) & (ridges["x0"] == -ridges["x1"])]
    assert ridges["fold"] == pytest.approx([2 * 2 / 1000] * 39)
    assert not sinking(ridges).any()


def test_earthworks_are_exact_however_low(tmp_path):
    ridges = ridges_of(raster(tmp_path, *cells(across(FLAT), cell=5)), structure="embankment", height=0.25)
    shoulders = ridges[(ridges["y0"] == ridges["y1"]) & (ridges["top0"] > 0.2)]
    assert len(shoulders) >= 2
    assert shoulders["fold"] == pytest.approx(1 / 1.8, rel=0.01)
    assert not sinking(ridges).any()


def test_a_step_grows_into_a_bank_without_a_jump():
    heights = np.arange(0.2, 0.5, 0.005)
    tops = np.array([ridges_of(break_lines(([4, 4.05], [0, height])))["top0"].min() for height in heights])
    assert tops[[0, -1]] == pytest.approx([0, heights[-1]], abs=0.01)
    assert np.abs(np.diff(tops)).max() < 0.03


def test_accuracy_decides_whether_a_bump_screens():
    bump, flat = break_lines(([5, 6, 7], [0, 0.45, 0])), levels(None, "asj")
    assert (levels(bump, "asj") < flat - 2.5)[:3].all()  # a wedge takes that much at grazing
    assert levels({"data": bump, "accuracy": 0.3}, "asj") == pytest.approx(flat, abs=0.3)


@both_methods
def test_accuracy_takes_out_an_error_that_looks_like_relief(tmp_path, method):
    path = raster(tmp_path, *cells(across(FLAT), 0.3, 2, 107, alike=6))
    assert "smoothed within their accuracy of 0.3 m" in built({"path": path, "accuracy": 0.3})[1]
    assert levels({"path": path, "accuracy": 0.3}, method) == pytest.approx(levels(None, method), abs=1)


def test_a_wrong_accuracy_is_refused_or_doubted():
    with pytest.raises(gismap.InputError, match=r"layers\.terrain\.accuracy"):
        built({"data": break_lines(FLAT), "accuracy": -0.1})
    with pytest.raises(gismap.InputError, match="'accuracy' is a key of the terrain layer only"):
        gismap.run(scenes.study({"roads": {"data": scenes.roads(), "accuracy": 0.1}}))
    assert "Check that it is in metres" in built({"data": break_lines(FLAT), "accuracy": 15})[1]


@pytest.mark.parametrize("error", [0.04, 0.3])
def test_the_error_is_measured_past_hills_and_banks(tmp_path, error):
    x, y, z = cells(lambda x, y: surveys.rolling(x, y) + np.interp(y + 0.3 * x, *BERM), error, seed=108)
    assert raster_error(z, 1.0) == pytest.approx(error, rel=0.2)
    picked = np.random.default_rng(109).random(z.shape) < 0.3
    assert spot_error(np.c_[x[picked], y[picked], z[picked]]) == pytest.approx(error, rel=0.2)
    assert "the heights have a random error of about" in built(raster(tmp_path, x, y, z))[1]


@pytest.mark.parametrize("cell", [1, 5])
def test_clean_data_is_not_smoothed(tmp_path, cell):
    for ground in (surveys.rolling, lambda x, y: np.interp(y + 0.4 * x, *EMBANKMENT)):
        assert "smoothed" not in built(raster(tmp_path, *cells(ground, cell=cell)))[1]
        assert "smoothed" not in built(surveys.spots(ground, 0, 2 * cell, 110))[1]


@pytest.mark.parametrize("shape", [(3, 3), (3, 200), (70, 5)])
def test_a_small_plane_stays_a_plane(shape):
    row, column = np.indices(shape)
    z = 900 + 0.3 * row - 0.2 * column
    z[1, 1] = np.nan
    assert smooth_raster(z, 0.2) == pytest.approx(z, abs=0.005, nan_ok=True)
    plane = np.c_[row.ravel(), column.ravel(), z.ravel()][np.isfinite(z.ravel())]
    assert smooth_spots(plane, 0.2) == pytest.approx(plane[:, 2], abs=0.005)


def test_the_order_of_spot_heights_does_not_matter():
    rng = np.random.default_rng(111)
    points = np.c_[rng.uniform(0, 60, (500, 2)), rng.normal(0, 0.1, 500)]
    order = rng.permutation(500)
    assert np.array_equal(smooth_spots(points[order], 0.1), smooth_spots(points, 0.1)[order])


@both_methods
@pytest.mark.parametrize("kind", ["kerbs", "berm"])
def test_the_oracle_agrees(tmp_path, method, kind):
    terrain = break_lines(kerbs(0.33)) if kind == "kerbs" else raster(tmp_path, *cells(across(BERM), 0.1, seed=112))
    layers = {"terrain": terrain, "roads": scenes.roads([(-100, 0), (100, 0)], gradient=0.0)}
    expected = Oracle(noise_study(layers, method=method)).levels(surveys.PLACES, 1.2)
    assert scenes.noise(layers, surveys.PLACES, method=method) == pytest.approx(expected, abs=0.3)
