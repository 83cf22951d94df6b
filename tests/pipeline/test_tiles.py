import threading
import time

import numba
import numpy as np
import pytest
import shapely
from threadpoolctl import threadpool_info, threadpool_limits

import gismap
from gismap._maps.model import Flag, Levels
from gismap._maps.tiling import tiles
from gismap._scene.points import LATTICE_STEP, Points
from tests import scenes
from tests.pipeline import analytic
from tests.pipeline.helpers import REACH, SOURCES, assert_same, centres, layers, study

pytestmark = pytest.mark.usefixtures("tones")


def test_each_cell_holds_the_level_at_its_centre():
    results = gismap.run(study())
    x, y = centres(results.rasters["tone"])
    inside = (x > 41) & (x < 59) & (y > 21) & (y < 39)
    expected = np.where(inside, np.nan, analytic.exact(x, y, SOURCES, REACH))
    np.testing.assert_allclose(results.rasters["tone"].array, expected, atol=1e-5)
    np.testing.assert_allclose(results.rasters["tone_bands"].array, [expected - 3, expected - 7], atol=1e-5)
    silent = np.isnan(expected) & ~inside
    np.testing.assert_array_equal(results.rasters["tones_flags"].array, inside + 2 * silent)
    assert results.rasters["tone"].crs.to_epsg() == 6677
    assert not any("cells: inside a building" in warning for warning in results.warnings)  # true of every town
    assert any("feature b: inside a building" in warning for warning in results.warnings)
    assert any(f"{silent.sum():,} of {x.size:,} cells: no source in range" in warning for warning in results.warnings)
    assert not any("No source reaches" in warning for warning in results.warnings)


def test_a_map_that_no_source_reaches_is_the_first_warning():
    warnings = gismap.run(study(bounds=[1000, 1000, 1020, 1020])).warnings
    assert warnings[0] == "doubt: No source reaches any cell of these maps: A tone; A tone by band"


def test_the_default_grid_lies_on_multiples_of_the_cell_size():
    results = gismap.run(study(cell_size=20))
    array, transform, _ = results.rasters["tone"]
    # The sources and their reach span x from -137 to 552 and y from -143 to 261.
    assert (transform.c, transform.f, array.shape) == (-140, 280, (22, 35))
    assert "default: grid.bounds: the sources and a margin, [-140, -160, 560, 280]" in results.warnings


@pytest.mark.parametrize(
    ("bounds", "size", "shape", "widened"),
    [((1, 2, 31, 22), 5, (4, 6), False), ((1, 2, 32, 22), 5, (4, 7), True), ((0.1, 0.1, 0.4, 0.8), 0.1, (7, 3), False)],
)
def test_given_bounds_are_kept(bounds, size, shape, widened):
    results = gismap.run(study(bounds=bounds, cell_size=size))
    array, transform, _ = results.rasters["tone"]
    assert (transform.c, transform.f, array.shape) == (bounds[0], bounds[3], shape)
    assert any("widened to whole cells" in warning for warning in results.warnings) == widened


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"cell_size": 0.01}, "the limit is 100,000,000"),
        ({"cell_size": 1e-320}, "the limit is 100,000,000"),
        ({"bounds": (-1e308, -1e308, 1e308, 1e308)}, "the limit is 100,000,000"),
        ({"bounds": (90000, 0, 90100, 100)}, "89 km from the sources"),
    ],
)
def test_an_impossible_grid_is_refused(grid, message):
    with pytest.raises(gismap.InputError, match=message):
        gismap.run(study(**grid))


def test_maps_too_large_for_memory_need_a_folder(monkeypatch):
    monkeypatch.setattr("gismap._maps.calculation.MOST_BYTES_IN_MEMORY", 1000)
    with pytest.raises(gismap.InputError, match="Give `out`"):
        gismap.run(study())


def test_nothing_to_compute():
    with pytest.raises(gismap.InputError, match="no model that is turned on has a source"):
        gismap.run(scenes.study({"roads": scenes.roads()}, grid={}))
    with pytest.raises(gismap.InputError, match="the grid is turned off and there are no receivers"):
        gismap.run(scenes.study({"noise_sources": layers()["noise_sources"]}))


@pytest.mark.parametrize(("cells", "threads"), [(16, 1), (23, 3), (512, 2)])
def test_tile_size_and_threads_change_nothing(monkeypatch, cells, threads):
    expected = gismap.run(study(), threads=1)
    monkeypatch.setattr(tiles, "TILE_CELLS", cells)
    assert_same(gismap.run(study(), threads=threads), expected)


def test_a_model_that_works_on_the_lattice_does_not_see_the_tiles(monkeypatch):
    def from_corners(job, points):
        if (grid := points.grid) is None:
            return direct(job, points)
        np.testing.assert_array_equal([grid.x[grid.column], grid.y[grid.row]], [points.x, points.y])
        assert not grid.empty[grid.row, grid.column].any()
        row, column = (LATTICE_STEP * (index // LATTICE_STEP + 1) for index in (grid.row, grid.column))
        return direct(job, Points(grid.x[column], grid.y[row], grid.ground[row, column], points.height))

    direct = analytic.Job.compute
    monkeypatch.setattr(analytic.Job, "compute", from_corners)
    expected = gismap.run(study())
    monkeypatch.setattr(tiles, "TILE_CELLS", 23)
    assert_same(gismap.run(study()), expected)


def test_receivers_keep_their_order_and_their_digits():
    results = gismap.run(study(enabled=False))
    table = results.receivers
    assert list(table.columns[:7]) == ["id", "x", "y", "height", "tone", "tone_bands_low", "tone_bands_high"]
    assert list(table["id"]) == ["d", "c", "b", "a"]
    np.testing.assert_allclose(table["tone"], [87 - 10 * np.log10(185), 92 - 10 * np.log10(578), np.nan, np.nan])
    np.testing.assert_allclose(table["tone_margin"], 60 - table["tone"])
    assert list(table["tones_flags"]) == [0, 0, Flag.INSIDE_BUILDING, Flag.NO_SOURCE_IN_RANGE]
    assert any("feature b: inside a building" in warning for warning in results.warnings)
    assert not results.rasters and table.crs.to_epsg() == 6677


def test_many_receivers_are_grouped_by_place():
    x, y = np.random.default_rng(0).uniform(-100, 500, (2, 1500))
    x[:300], y[:300] = 3, 4  # storeys at one place cannot be split by place
    groups = tiles.nearby_groups(Points(x, y, x, x))
    assert sorted(np.concatenate(groups)) == list(range(1500))
    assert max(map(len, groups)) <= 128 and max(np.ptp(x[group]) for group in groups) <= 256
    results = gismap.run(study(more={"receivers": scenes.points(*zip(x, y, strict=True), height=9)}, enabled=False))
    np.testing.assert_allclose(results.receivers["tone"], analytic.exact(x, y, SOURCES, REACH))


def test_the_grid_height_lifts_cells_over_a_roof():
    assert not (gismap.run(study(height=7)).rasters["tones_flags"].array & Flag.INSIDE_BUILDING).any()


def test_cells_beyond_the_terrain_are_flagged():
    terrain = scenes.layer(shapely.points([(-50, -50, 3), (450, -50, 3), (450, 150, 3), (-50, 150, 3)]))
    results = gismap.run(study(more={"terrain": terrain}, cell_size=10))
    x, y = centres(results.rasters["tone"])
    beyond = (x < -50) | (x > 450) | (y < -50) | (y > 150)
    np.testing.assert_array_equal(results.rasters["tones_flags"].array & Flag.OUTSIDE_TERRAIN != 0, beyond)
    assert any(f"{beyond.sum():,} of {x.size:,} cells: beyond the terrain" in text for text in results.warnings)


@pytest.mark.parametrize("level", [np.nan, np.inf, -np.inf])
def test_a_level_that_is_no_number_needs_a_flag(monkeypatch, level):
    def compute(job, points):
        count = len(points.x)
        return Levels({"tone": np.full(count, level), "tone_bands": np.ones((count, 2))}, np.zeros(count, np.uint8))

    monkeypatch.setattr(analytic.Job, "compute", compute)
    with pytest.raises(gismap.ComputeError, match="no flag says why"):
        gismap.run(study())


def test_compiling_is_announced_and_kept_out_of_the_seconds(monkeypatch, capsys):
    def compute(job, points):
        if not compiling:
            started = time.perf_counter()
            numba.njit(lambda values: np.cumsum(values))(points.x)
            compiling.append(time.perf_counter() - started)
        return direct(job, points)

    compiling, direct = [], analytic.Job.compute
    monkeypatch.setattr(analytic.Job, "compute", compute)
    results = gismap.run(study(enabled=False), threads=1, progress=True)
    assert capsys.readouterr().err.count("Compiling the calculation") == 1
    assert 0 < results.seconds["tones"] < compiling[0]
    gismap.run(study(enabled=False), progress=True)
    assert "Compiling the calculation" not in capsys.readouterr().err


def test_tiles_run_side_by_side_with_one_blas_thread_each(monkeypatch):
    def compute(job, points):
        both.wait(60)
        pools.extend(pool["num_threads"] for pool in threadpool_info())
        return direct(job, points)

    both, pools, direct = threading.Barrier(2), [], analytic.Job.compute
    monkeypatch.setattr(analytic.Job, "compute", compute)
    two_tiles = scenes.study({"noise_sources": layers()["noise_sources"]}, grid={"bounds": (0, 0, 640, 5)})
    with threadpool_limits(2):
        gismap.run(two_tiles, threads=2)
    assert set(pools) <= {1} and not both.broken


def test_without_a_folder_nothing_is_written(tmp_path, tile_folder, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    gismap.run(study())
    assert not [*tmp_path.iterdir(), *tile_folder.iterdir()]
    assert capsys.readouterr() == ("", "")
