import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from rasterio.transform import from_origin

from gismap._read import limits
from tests.read.samples import X, Y, problems, read, written


def slope(x, y):
    return 50 + 0.01 * (x - X) + 0.02 * (y - Y)


def raster(path, crs=6677, corner=(X - 2000, Y + 2000), cell=20, change=lambda z: z, **options):
    transform = from_origin(*corner, cell, cell)
    x, y = transform * np.meshgrid(np.arange(200) + 0.5, np.arange(200) + 0.5)
    z = change(slope(*Transformer.from_crs(crs or 6677, 6677, always_xy=True).transform(x, y)))
    with rasterio.open(
        path, "w", width=200, height=200, count=1, dtype="float32", crs=crs, transform=transform, **options
    ) as file:
        file.write(z.astype("float32"), 1)
    return path


@pytest.mark.parametrize("file", ["a.tif", "a.asc", "a.img", "a.gpkg"])
def test_a_raster_is_cut_to_the_site(tmp_path, file):
    dem = read(terrain=raster(tmp_path / file, crs="EPSG:6677"))[0].dem
    assert dem.z == pytest.approx(slope(dem.x, dem.y), abs=1e-3)
    assert X - 700 < dem.x.min() <= X - 500
    assert Y + 500 <= dem.y.max() < Y + 700


def test_a_raster_in_degrees(tmp_path):
    dem = read(terrain=raster(tmp_path / "a.tif", "EPSG:4326", (139.75, 35.69), 0.0002))[0].dem
    assert dem.z == pytest.approx(slope(dem.x, dem.y), abs=1e-3)


@pytest.mark.parametrize(
    ("value", "declared"), [(-9999, True), (0, True), (-9999, False), (-3.4e38, False), (np.nan, False)]
)
def test_no_data(tmp_path, value, declared):
    def holed(z):
        z[100:103, 100:104] = value
        return z

    path = raster(tmp_path / "a.tif", change=holed, nodata=value if declared else None)
    inputs, warnings = read(terrain=path)
    assert np.isnan(inputs.dem.z).sum() == 12
    assert ("12 cells" in warnings) == (not declared and value < 0)


def test_scale_and_unit(tmp_path):
    path = raster(tmp_path / "a.tif", change=lambda z: z / 0.3048 * 10)
    with rasterio.open(path, "r+") as file:
        file.scales, file.units = [0.1], ["ft"]
    dem = read(terrain=path)[0].dem
    assert dem.z == pytest.approx(slope(dem.x, dem.y), abs=1e-3)


def test_a_fine_raster_is_thinned_without_a_shift(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "DEM_CELLS", 700)
    inputs, warnings = read(terrain=raster(tmp_path / "a.tif", tiled=True, blockxsize=16, blockysize=16))
    assert inputs.dem.z.size < 700
    assert inputs.dem.z == pytest.approx(slope(inputs.dem.x, inputs.dem.y), abs=1e-3)
    assert "one cell in 3 each way" in warnings


def test_an_ascii_grid_with_a_byte_order_mark(tmp_path):
    text = f"ncols 2\nnrows 2\nxllcorner {X}\nyllcorner {Y}\ncellsize 100\n1 2\n3 4\n"
    path = written(tmp_path / "a.asc", text, "utf-8-sig")
    assert read(terrain={"path": path, "crs": 6677})[0].dem.z.tolist() == [[1, 2], [3, 4]]
    assert "has no CRS" in problems(terrain=path)


def test_rasters_that_cannot_be_used(tmp_path):
    assert "does not overlap" in problems(terrain=raster(tmp_path / "a.tif", corner=(50_000, 0)))
    assert "no data at the site" in problems(terrain=raster(tmp_path / "b.tif", change=lambda z: z * 0 - 9999))
    whole = raster(tmp_path / "c.tif").read_bytes()
    (tmp_path / "c.tif").write_bytes(whole[: len(whole) // 2])
    assert "cannot be read as a raster" in problems(terrain=tmp_path / "c.tif")


def test_a_mask_in_place_of_a_no_data_value(tmp_path):
    mask = np.ones((200, 200), bool)
    mask[100:103, 100:104] = False
    with rasterio.open(raster(tmp_path / "a.tif"), "r+") as file:
        file.write_mask(mask)
    assert np.isnan(read(terrain=tmp_path / "a.tif")[0].dem.z).sum() == 12
