"""GSI's elevations and outlines."""

import numpy as np
import pytest
import rasterio
from PIL import Image
from pyproj import Transformer
from pytest import approx

from gismap._errors import InputError
from tests.importing.japan import Study, area_of, dem, holes_in, written

TILE = "15/29100/12903"


@pytest.fixture
def real(shared_data, tmp_path):
    return lambda pattern, out="out": Study(tmp_path / out, next((shared_data / "open-data/gsi").glob(pattern)))


def png(path, colour):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.new("RGB", (256, 256), colour).save(path)
    return path


def test_dem5a_stays_on_its_cells(real):
    study = real("*DEM5A*")
    z, transform, crs = study.raster()
    assert (z.shape, crs.to_epsg(), np.isfinite(z).sum(), np.isnan(z).sum()) == ((150, 225), 6668, 33448, 302)
    assert rasterio.transform.array_bounds(*z.shape, transform) == approx((138.5, 35.25, 138.5125, 35.258333), abs=1e-6)
    assert (np.nanmin(z), np.nanmax(z), study.z_at(35.254139, 138.50625)) == approx((120, 608.39, 356.73))


def test_a_zip_of_tiles_that_start_late(real):
    study = real("*DEM5B.zip")
    assert np.isfinite(study.raster()[0]).sum() == 134630
    assert study.z_at(24.329139, 124.08125) == approx(7.59)
    # The north-west corner of mesh 3624-30-98, by JIS X 0410.
    north, west = 36 / 1.5 + 3 / 12 + 10 / 120, 124 + 8 / 80
    assert study.z_at(north - 94.5 / 18000, west + 1.5 / 18000) == 0
    assert np.isnan(study.z_at(north - 94.5 / 18000, west + 2.5 / 18000))


def test_outlines_keep_their_holes_and_types(real):
    buildings = real("*BldA*").layer("buildings")
    first = buildings.geometry[:1]
    assert (holes_in(buildings.geometry), holes_in(first), area_of(first)) == (14, 10, approx(24989, abs=1))
    assert buildings["kind"].str.replace(r".*無壁舎", "無壁舎", regex=True).value_counts().to_dict() == {
        "堅ろう建物": 3,
        "普通建物": 2,
        "無壁舎": 2,
    }
    assert set(buildings["assumed"]) == {"height"}


def test_a_tile_in_two_forms(real):
    study = real("dem_png")
    z, transform, crs = study.raster()
    bounds = Transformer.from_crs(crs, 4326, always_xy=True).transform_bounds(
        *rasterio.transform.array_bounds(*z.shape, transform)
    )
    assert bounds == approx((142.03125, 42.032974, 143.4375, 43.068888), abs=1e-6)
    assert (np.isnan(z).sum(), np.nanmax(z), z[86, 118], z[100, 100]) == approx((12527, 1944.25, 1944.25, 654.33))
    np.testing.assert_allclose(real("dem", "text").raster()[0], z, atol=0.0102)
    assert "import.terrain_coarse" in study.said


@pytest.mark.parametrize("seed", range(6))
def test_any_start_end_encoding_and_datum(tmp_path, seed):
    random = np.random.default_rng(seed)
    z = random.integers(-300, 9000, (7, 9)) / 100
    z[random.random(z.shape) < 0.2] = -9999
    start, end = random.integers(0, 25), random.integers(35, 64)
    label, codec = [("UTF-8", "utf-8-sig"), ("Shift_JIS", "cp932")][seed % 2]
    datum = ("jgd2000", "jgd2011", "jgd2024")[seed % 3]
    text = dem(z, start=start, end=end, datum=datum, encoding=label)
    study = Study(tmp_path / "out", written(tmp_path / "a.xml", text, codec))
    z.flat[:start] = z.flat[end:] = z[z == -9999] = np.nan
    np.testing.assert_allclose(study.raster()[0], z, atol=1e-5)
    assert ("gsi.old_datum" in study.said) == (datum == "jgd2000")


def test_a_tile_of_one_metre_is_over_ten_megabytes_of_text(tmp_path):
    path = written(tmp_path / "a.xml", dem(np.full((750, 1125), 123.25), seconds=0.04))
    assert (Study(tmp_path / "out", path).raster()[0] == 123.25).sum() == 750 * 1125


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("+x-y", "+y-x", "sequenceRule"),
        ("<gml:high>2 2", "<gml:high>2 1", "tupleList"),
        ("<gml:high>2 2", "<gml:high>999999 999999", "high"),
        (",1.00", ",", "tupleList"),
        ("jgd2011", "tokyo", "not in JGD2000"),
        ("</Dataset>", "", "cut short"),
    ],
)
def test_bad_elevations_are_refused(tmp_path, old, new, error):
    with pytest.raises(InputError, match=error):
        Study(tmp_path / "out", written(tmp_path / "a.xml", dem(np.ones((3, 3))).replace(old, new, 1)))


def test_heights_below_the_sea(tmp_path):
    study = Study(tmp_path / "out", png(tmp_path / f"{TILE}.png", (255, 255, 6)))
    assert np.unique(study.raster()[0]) == approx([-2.5])


@pytest.mark.parametrize("colour", [(255, 255, 255), (0, 0, 0), (190, 210, 255), (128, 20, 0)])
def test_a_picture_is_no_terrain(tmp_path, colour):
    with pytest.raises(InputError, match="none of the files"):
        Study(tmp_path / "out", png(tmp_path / f"{TILE}.png", colour))


def test_another_encoding_is_doubted(tmp_path):
    assert "gsi.maybe_terrain_rgb" in Study(tmp_path / "out", png(tmp_path / f"{TILE}.png", (1, 135, 0))).said


def test_cut_tiles_are_refused(tmp_path):
    picture = png(tmp_path / f"{TILE}.png", (0, 9, 0))
    picture.write_bytes(picture.read_bytes()[:200])
    for path in (picture, written(tmp_path / f"{TILE}.txt", 100 * (255 * "1.5," + "e\n"))):
        with pytest.raises(InputError, match="cut short"):
            Study(tmp_path / "out", path)


def test_what_is_not_taken_is_said(tmp_path):
    folder = tmp_path / "in"
    written(folder / "dem.xml", dem(np.ones((3, 3))))
    for name in "ab":
        edges = '<Dataset xmlns="http://fgd.gsi.go.jp/spec/2008/FGD_GMLSchema"><name/><RdEdg/><RdEdg/></Dataset>'
        written(folder / f"{name}.xml", edges)
    written(folder / "fmdid15-3101.xml", "<MD_Metadata/>")
    for path in ("12903.png", "15/12903/29100.png"):
        png(folder / path, (0, 9, 0))
    study = Study(tmp_path / "out", folder)
    assert (study.count("gsi.not_taken"), study.count("gsi.metadata_not_taken")) == (4, 1)
    assert len(study.one("gsi.tile_without_place").features) == 2
    assert study.raster()[0].shape == (3, 3)
