"""Japan's sources laid over one another, and the studies that they give."""

import re

import numpy as np
import pytest
import shapely
from geopandas import GeoDataFrame
from pytest import approx
from rasterio import Affine
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay

from gismap._errors import InputError
from gismap._import import triangles
from gismap._import.plateau import relief as relief_module
from tests.importing.japan import (
    EAST,
    LAT,
    LON,
    NORTH,
    Study,
    area_of,
    block,
    city,
    dem,
    feature,
    polygon,
    relief,
    square,
    surfaces,
    written,
)

SECOND = 1 / 3600


def plane(x, y):
    return 20 + 0.05 * x - 0.02 * y


def sloping_triangles(side, step, west=0):
    for x in range(west, west + side, step):
        for y in range(0, side, step):
            a, b, c, d = ((*corner, plane(*corner)) for corner in square(x, y, step))
            yield from ([a, b, c], [a, c, d])


def metres_of_cells(z, transform):
    rows, columns = np.indices(z.shape) + 0.5
    lon, lat = transform * (columns, rows)
    return (lon - LON) / EAST, (lat - LAT) / NORTH


def test_adjoining_tiles_are_exact(tmp_path):
    z = np.random.default_rng(0).integers(0, 9000, (100, 150)) / 100
    for row in range(2):
        for column in range(3):
            tile = z[50 * row : 50 * row + 50, 50 * column : 50 * column + 50]
            text = dem(tile, LON + 10 * column * SECOND, LAT + 10 * (1 - row) * SECOND)
            written(tmp_path / f"in/{column}{row}.xml", text)
    np.testing.assert_array_equal(Study(tmp_path / "out", tmp_path / "in").raster()[0], z.astype(np.float32))


def test_the_finer_and_the_better_survey_come_first(tmp_path):
    laser, photographs = np.full((20, 20), 1.0), np.full((20, 20), 2.0)
    laser[:, 10:] = photographs[10:] = -9999
    sources = [
        written(tmp_path / "DEM10B.xml", dem(np.full((10, 20), 3.0), seconds=0.4)),
        written(tmp_path / "DEM5B.xml", dem(photographs)),
        written(tmp_path / "DEM5A.xml", dem(laser)),
    ]
    expected = np.full((20, 40), 3.0)
    expected[:10, :20], expected[:, :10] = 2, 1
    np.testing.assert_allclose(Study(tmp_path / "out", *sources).raster()[0], expected, atol=1e-6)


def test_coarse_tiles_leave_no_seam(tmp_path):
    ramp = np.tile(np.arange(20) * 2 + 0.5, (10, 1))  # in each coarse cell, the mean number of its fine columns
    written(tmp_path / "in/fine.xml", dem(np.zeros((1, 1))))
    for n in range(2):
        written(tmp_path / f"in/{n}.xml", dem(ramp[:, 10 * n : 10 * n + 10], LON + 4 * n * SECOND, seconds=0.4))
    assert Study(tmp_path / "out", tmp_path / "in").raster()[0][5, 1:-1] == approx(np.arange(1, 39), abs=1e-3)


def test_a_fine_corner_does_not_hide_a_coarse_terrain(tmp_path):
    written(tmp_path / "in/fine.xml", dem(np.ones((5, 5))))
    written(tmp_path / "in/coarse.xml", dem(np.ones((5, 5)), seconds=2))
    assert Study(tmp_path / "out", tmp_path / "in").one("import.terrain_coarse").values["cell_size"] == approx(
        61.6, abs=0.1
    )


def test_a_study_reads_the_grid(tmp_path):
    z = np.tile(np.arange(30.0) / 10, (30, 1))
    z[:3] = -9999
    study = Study(tmp_path / "out", written(tmp_path / "a.xml", dem(z)))
    study.draw_road()
    assert study.command("check") == 0


def test_terrain_of_another_place_is_refused(tmp_path):
    written(tmp_path / "in/a.xml", dem(np.ones((5, 5)), west=LON + 1))
    written(tmp_path / "in/b.gml", city(feature("b:Building", "a", block(0, 0, 9, 0, 5))))
    with pytest.raises(InputError, match="do not overlap"):
        Study(tmp_path / "out", tmp_path / "in")


@pytest.mark.parametrize(("step", "triangles_win"), [(4, True), (60, False)])
def test_triangles_with_a_grid_are_gridded(tmp_path, step, triangles_win):
    written(tmp_path / "in/a.gml", city(relief(sloping_triangles(60, step))))
    written(tmp_path / "in/b.xml", dem(np.full((15, 15), 7.0), seconds=0.4))
    study = Study(tmp_path / "out", tmp_path / "in")
    assert study.z_at(LAT + 30 * NORTH, LON + 40 * EAST) == approx(plane(40, 30) if triangles_win else 7, abs=0.08)
    assert study.z_at(LAT + 99 * NORTH, LON + 99 * EAST) == approx(7)
    assert "import.triangles_gridded" in study.said


def test_many_triangles_become_a_grid_without_seams(tmp_path, monkeypatch):
    for name, small in (("MOST_TRIANGLES", 100), ("_BATCH", 70), ("_BLOCK", 16)):
        monkeypatch.setattr(relief_module, name, small)
    for west in (0, 200):
        written(tmp_path / f"in/{west}.gml", city(relief(sloping_triangles(200, 5, west))))
    study = Study(tmp_path / "out", tmp_path / "in")
    z, transform, _ = study.raster()
    x, y = metres_of_cells(z, transform)
    is_within = (x > 0) & (x < 400) & (y > 0) & (y < 200)
    np.testing.assert_allclose(z, np.where(is_within, plane(x, y), np.nan), atol=1e-4)
    assert study.count("plateau.triangles_gridded") == 2 * 2 * 40**2


@pytest.mark.parametrize("seed", range(4))
def test_heights_of_triangles_against_scipy(seed, monkeypatch):
    monkeypatch.setattr(triangles, "_BATCH", 53)
    points = np.random.default_rng(seed).uniform(0, 40, (60, 3))
    if seed % 2:  # corners and edges right on the middles of cells
        points[:, :2] = np.floor(points[:, :2]) + 0.5
    mesh = Delaunay(points[:, :2])
    z = np.full((40, 40), np.nan)
    for rows, columns, heights in triangles.heights_at_cells(points[mesh.simplices], Affine.identity()):
        z[rows, columns] = heights
    y, x = np.indices(z.shape) + 0.5
    np.testing.assert_allclose(z, LinearNDInterpolator(mesh, points[:, 2])(x, y), atol=1e-6)


def test_plateau_keeps_the_land_and_each_code_has_its_own_list(tmp_path, capsys):
    district = feature("u:UseDistrict", "p", surfaces("u:lod1MultiSurface", polygon(square(0, 0, 100, 0))), function=8)
    written(tmp_path / "in/b.gml", city(district))
    box = shapely.box(LON + 50 * EAST, LAT, LON + 150 * EAST, LAT + 100 * NORTH)
    written(tmp_path / "in/a.geojson", GeoDataFrame({"A29_004": [8]}, geometry=[box]).to_json())
    study = Study(tmp_path / "out", tmp_path / "in")
    areas = {zone.land_use: area_of([zone.geometry]) for zone in study.layer("zones").itertuples()}
    assert areas == approx({"田園住居地域": 10000, "近隣商業地域": 5000}, rel=1e-3)
    study.draw_road()
    assert study.command("check") == 0
    assert "(田園住居地域 = A, 近隣商業地域 = C)" in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("plateau/52397519_bldg*", ""),
        ("plateau/523965_dem*", ""),
        ("plateau/51311624_bldg*", ""),
        ("plateau/53375768_bldg*", ""),
        ("plateau/523836_luse*", ""),
        ("plateau/533925_urf*", "近隣商業地域"),
        ("a29/*13104*", "商業地域"),
        ("gsi/*BldA*", ""),
    ],
)
def test_each_study_with_a_road_passes_the_check(shared_data, tmp_path, capsys, pattern, expected):
    study = Study(tmp_path / "out", next((shared_data / "open-data").glob(pattern)))
    study.draw_road()
    assert study.command("check") == 0
    said = "".join(capsys.readouterr())
    assert not expected or re.search(f"[( ]{expected} = C", said)
