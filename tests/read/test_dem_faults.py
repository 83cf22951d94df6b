import numpy as np
import pytest
from scipy import ndimage

from tests import scenes
from tests.read.rasters import COLUMNS, ROWS, centres, hills, terrain, tif
from tests.read.samples import X, Y

RECEIVER = {"receivers": scenes.points((X + 150, Y + 120), height=1.2)}  # in row 16


def changed(z, where, value):
    z = z.copy()
    z[where] = value
    return z


def holes(dem):
    return np.isnan(dem.z)


NORTH_PART = changed(np.zeros((ROWS, COLUMNS), bool), np.s_[:25], True)


def test_zeros_under_a_receiver_beside_high_ground_are_no_data(tmp_path):
    path = tif(tmp_path / "a.tif", changed(hills(), NORTH_PART, 0))
    dem, said = terrain(path, others=RECEIVER)
    assert np.array_equal(holes(dem), NORTH_PART)
    assert "repair:" in said and "2,500 cells hold 0" in said and "(-5847.5, -35862.5)" in said and "doubt:" not in said
    dem, said = terrain(path, others=RECEIVER, nodata=[])
    assert not holes(dem).any() and not said


@pytest.mark.parametrize("base", [15, 60, 150])
def test_what_may_be_a_sea_cliff_is_only_doubted(tmp_path, base):
    z = changed(hills(base), NORTH_PART, 0)
    path = tif(tmp_path / "a.tif", z)
    dem, said = terrain(path)
    assert np.array_equal(dem.z, z)
    assert said.count("doubt:") == 1 and "nodata = 0" in said
    dem, said = terrain(path, nodata=0)
    assert np.array_equal(holes(dem), NORTH_PART) and not said


@pytest.mark.parametrize(("value", "base"), [(-99, 5), (-99.9, 100), (255, 100), (999, 100), (0, 600), (-1, 600)])
def test_a_fill_that_no_sea_can_be(tmp_path, value, base):
    dem, said = terrain(tif(tmp_path / "a.tif", changed(hills(base), NORTH_PART, value)))
    assert np.array_equal(holes(dem), NORTH_PART)
    assert f"nodata = {value}" in said and "doubt:" not in said


def test_nodata_is_the_raw_value_within_float32(tmp_path):
    z = changed(changed(hills(), NORTH_PART, 97.3), np.s_[-1], 110.7)
    dem, _ = terrain(tif(tmp_path / "a.tif", z, unit="ft"), nodata=[97.3, 110.7])
    assert np.array_equal(holes(dem), changed(NORTH_PART, np.s_[-1], True))


@pytest.mark.parametrize(("value", "base"), [(0, 8), (0, 100), (-1, 30), (437.2, 100), (61.5, 100)])
def test_scattered_cells(tmp_path, value, base):
    wrong = np.random.default_rng(1).random((ROWS, COLUMNS)) < 0.02
    dem, said = terrain(tif(tmp_path / "a.tif", changed(hills(base), wrong, value)))
    assert np.array_equal(holes(dem), wrong)
    assert "repair:" in said and "doubt:" not in said


@pytest.mark.parametrize(("value", "keys"), [(0, {"nodata": 0}), (0, {}), (-9999, {}), (-99, {})])
@pytest.mark.parametrize("slant", [0, 0.2, 1])
def test_a_fringe_that_resampling_smeared(tmp_path, value, keys, slant):
    x, y = centres()
    share = ndimage.uniform_filter((y - Y > 60 + slant * (x - X - 150)).astype(float), 3).round(6)
    dem, said = terrain(tif(tmp_path / "a.tif", hills() * (1 - share) + value * share), others=RECEIVER, **keys)
    assert np.nanmax(np.abs(dem.z - hills())) < 0.01
    assert not holes(dem)[ndimage.distance_transform_cdt(share == 0) > 3].any() and "doubt:" not in said


def test_a_cliff_of_any_value_is_doubted(tmp_path):
    z = hills() + 80 * NORTH_PART
    dem, said = terrain(tif(tmp_path / "a.tif", z))
    assert "the ground steps by 80 m" in said and not holes(dem).any()


def test_all_zero(tmp_path):
    assert "Z is 0 everywhere" in terrain(tif(tmp_path / "a.tif", hills() * 0))[1]


def real_ground():
    x, y = centres()
    rng = np.random.default_rng(0)
    pit = np.hypot(x - X - 150, y - Y - 100)
    rough = ndimage.gaussian_filter(rng.normal(size=x.shape), 3)
    return {
        "level": np.full(x.shape, 100.0),
        "quay": changed(hills(6), np.s_[:12], 0),
        "beach": np.maximum((Y + 50 - y) * 0.05, 0),
        "steep shore": np.maximum((Y + 50 - y) * 1.2, 0),
        "polder": changed(np.where(NORTH_PART, -1.0, 0), np.s_[24:27], 6),
        "quarry": np.where(pit < 50, 65, hills()),
        "retaining wall": np.where(NORTH_PART, 9.0, 0),
        "thin oblique bank": hills() + 12 * (np.abs(x - X - y + Y) < 3),
        "mountains": 900 + 60 * rough / rough.std(),
        "mountains in whole metres": np.round(255 + 40 * rough / rough.std()),
        "lake with an island": np.maximum(20 - 0.5 * pit, 0),
    }


@pytest.mark.parametrize("name", real_ground())
def test_real_ground_is_silent_and_unchanged(tmp_path, name):
    z = real_ground()[name].astype("float32")
    dem, said = terrain(tif(tmp_path / "a.tif", z), others=RECEIVER)
    assert np.array_equal(dem.z, z) and not said
