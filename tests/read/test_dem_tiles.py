import numpy as np
import pytest
from pyproj import Transformer

from gismap._notes import Notes
from gismap._read import limits
from gismap._read.dem import mosaic
from gismap._scene.terrain_survey import survey_terrain
from tests import scenes
from tests.read.rasters import COLUMNS, NORTH, ROWS, WEST, centres, hills, piece, plane, terrain, tif
from tests.read.samples import X, Y, problems, read, written


def halves(folder, west, east, overlap=0, **of_east):
    return [
        piece(folder / "west.tif", west, (0, ROWS), (0, 50 + overlap)),
        piece(folder / "east.tif", east, (0, ROWS), (50 - overlap, COLUMNS), **of_east),
    ]


@pytest.mark.parametrize("seed", range(6))
def test_tiles_give_the_cells_of_the_whole_however_they_are_cut_ordered_and_thinned(tmp_path, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(limits, "DEM_CELLS", [8000, 900][seed % 2])
    z = hills()
    rows, columns = ([0, *np.sort(rng.choice(np.arange(1, n), 2, replace=False)), n] for n in z.shape)
    tiles = [
        piece(tmp_path / f"{i}{j}.tif", z, (rows[i], rows[i + 1] + seed // 2), (columns[j], columns[j + 1] + seed // 2))
        for i, j in rng.permutation(np.argwhere(np.ones((3, 3))))
    ]
    joined, said = terrain(tiles)
    whole, _ = terrain(tif(tmp_path / "whole.tif", z))
    assert np.array_equal([joined.x, joined.y, joined.z], [whole.x, whole.y, whole.z])
    if seed % 2 == 0:
        assert np.array_equal(joined.z, z) and not said


@pytest.mark.parametrize(("value", "declared"), [(-9999, -9999), (0, 0), (0, None), (-32767, None)])
@pytest.mark.parametrize("side", [0, 1])
def test_a_collar_does_not_hide_the_next_tile(tmp_path, value, declared, side):
    z = [hills(8), hills(8)]
    z[side][:, np.s_[45:50] if side else np.s_[50:55]] = value
    spans = ((0, 55), (45, COLUMNS))
    tiles = [piece(tmp_path / f"{k}.tif", z[k], (0, ROWS), spans[k], nodata=declared) for k in (0, 1)]
    dem, said = terrain(tiles)
    assert np.array_equal(dem.z, hills(8))
    assert "doubt:" not in said


def test_the_finer_tile_wins_in_any_order(tmp_path):
    coarse = tif(tmp_path / "a.tif", plane(*centres((20, 25), cell=20)), cell=20)
    fine = piece(tmp_path / "b.tif", plane(*centres()) + 0.5, (20, 40), (30, 60))
    expected = plane(*centres())
    expected[20:40, 30:60] += 0.5
    for tiles in ([coarse, fine], [fine, coarse]):
        dem, said = terrain(tiles)
        assert dem.z[2:-2, 2:-2] == pytest.approx(expected[2:-2, 2:-2], abs=1e-3)
        assert not said


def test_a_tile_in_another_crs_and_unit(tmp_path):
    there = Transformer.from_crs(6677, 6691, always_xy=True)
    corner = there.transform(X + 100, NORTH)
    z = plane(*there.transform(*centres((70, 60), corner, 6), direction="INVERSE"))
    other = tif(tmp_path / "b.tif", z / 0.3048, corner, 6, "EPSG:6691", unit="ft")
    dem, said = terrain([other, piece(tmp_path / "a.tif", plane(*centres()), (0, ROWS), (0, 50))])
    known = np.isfinite(dem.z)
    assert dem.z[known] == pytest.approx(plane(dem.x, dem.y)[known], abs=0.1)
    assert known[(np.abs(dem.y - Y) < 150) & (dem.x < X + 400)].all() and dem.x.max() > X + 400
    assert "doubt:" not in said


def test_a_missing_tile(tmp_path):
    tiles = {
        (i, j): piece(tmp_path / f"{i}{j}.tif", hills(), (16 * i, 16 * i + 16), (20 * j, 20 * j + 20))
        for i in range(5)
        for j in range(5)
    }
    dem, said = terrain([path for at, path in tiles.items() if at != (2, 2)])
    assert np.isnan(dem.z[32:48, 40:60]).all() and np.isnan(dem.z).sum() == 320
    assert "no tile covers the site at (-5847.5, -36002.5)" in said
    inputs, said = read(terrain=[path for at, path in tiles.items() if at != (0, 0)])
    survey_terrain(inputs, notes := Notes())
    assert "no tile" not in said and "320 of 8,000 raster cells have no data" in "".join(notes.warnings)


@pytest.mark.parametrize("overlap", [0, 5])
def test_tiles_that_disagree(tmp_path, overlap):
    assert "east.tif and west.tif differ by 3.0 m" in terrain(halves(tmp_path, hills(), hills(103), overlap))[1]
    assert not terrain(halves(tmp_path, hills(), hills(100.2), overlap))[1]


def test_a_coarse_tile_that_disagrees(tmp_path):
    coarse = tif(tmp_path / "a.tif", plane(*centres((20, 25), cell=20)), cell=20)
    fine = piece(tmp_path / "b.tif", plane(*centres()) + 4, (20, 40), (30, 60))
    assert "differ by 4.0 m" in terrain([coarse, fine])[1]


def test_a_bank_along_a_seam_is_no_misfit(tmp_path):
    z = hills()
    z[:, 48:52] += [2, 4, 2, 0]
    assert not terrain(halves(tmp_path, z, z))[1]


def test_a_tile_without_crs(tmp_path):
    tiles = halves(tmp_path, hills(), hills(), crs=None)
    dem, said = terrain(tiles)
    assert np.array_equal(dem.z, hills())
    assert "no CRS in east.tif, so that of the other tiles is assumed: EPSG:6677" in said
    tiles.append(tif(tmp_path / "far.tif", hills(), crs="EPSG:6691"))
    assert "no CRS in east.tif, and the other tiles are in several" in problems(terrain=tiles)
    assert np.array_equal(terrain(tiles, crs=6677)[0].z, hills())


def test_a_damaged_tile_is_named(tmp_path):
    tiles = [tif(tmp_path / "a.tif", hills()), written(tmp_path / "b.tif", "nothing")]
    assert "): b.tif: cannot be read as a raster" in problems(terrain=tiles)


def test_ascii_tiles_with_byte_order_marks(tmp_path):
    text = "ncols 1\nnrows 2\nxllcorner {}\nyllcorner -36000\ncellsize 100\n{}\n"
    tiles = [written(tmp_path / f"{k}.asc", text.format(X + 100 * k, f"{k}\n5"), "utf-8-sig") for k in (1, 2)]
    assert terrain(tiles, crs=6677)[0].z.tolist() == [[1, 2], [5, 5]]


def test_only_the_tiles_at_the_site_are_read(tmp_path, monkeypatch):
    opened, read_cells = [], mosaic.read_cells
    monkeypatch.setattr(mosaic, "read_cells", lambda *given: opened.append(given[0].tile.name) or read_cells(*given))
    terrain([tif(tmp_path / f"{k}.tif", hills(), (WEST + 500 * k, NORTH)) for k in range(6)])
    assert opened == ["0.tif", "1.tif", "2.tif"]


def test_a_long_oblique_road_is_not_thinned_for_the_corners_of_its_box(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "DEM_CELLS", 10_000)
    corner = (X - 1000, Y + 7000)
    path = tif(tmp_path / "a.tif", plane(*centres((160, 160), corner, 50)), corner, 50)
    roads = scenes.roads([(X, Y), (X + 6000, Y + 6000)])
    inputs, said = read({"grid": {"enabled": False}}, roads=roads, terrain=path)
    dem = inputs.dem
    near = (np.abs(dem.x - X - dem.y + Y) < 700) & (np.abs(dem.x - X + dem.y - Y - 6000) < 6000)
    assert dem.x[0, 1] - dem.x[0, 0] == 50 and np.isfinite(dem.z).sum() <= 10_000
    assert dem.z[near] == pytest.approx(plane(dem.x, dem.y)[near], abs=1e-3)
    survey_terrain(inputs, notes := Notes())
    assert "one cell in" not in said and "no data" not in "".join(notes.warnings)
    mapped, said = terrain(path, others={"roads": roads})  # the default map fills the box
    assert np.isfinite(mapped.z).all() and "one cell in 2" in said
