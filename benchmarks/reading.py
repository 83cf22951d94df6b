"""Reading and checking buildings and terrain tiles, and how the cost grows."""

import multiprocessing
import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import rasterio
import shapely
from geopandas import GeoDataFrame

import gismap
from benchmarks.harness import Row, best_seconds
from gismap._notes import Notes
from gismap._read import read_inputs
from gismap._read.dem import mosaic

FORMATS = {"gpkg": "GeoPackage", "shp": "shapefile", "geojson": "GeoJSON"}
TILES_ACROSS = 20
TILE = 1000  # cells of 1 m each way
ROADS = {
    "a road of 300 m": [(10_000, 10_300), (10_300, 10_300)],
    "a road right across them": [(100, 100), (19_900, 19_900)],
}


def untidy_buildings(count: int) -> GeoDataFrame:
    """Terraces that share their walls, in degrees, with heights as text. One in 50 overlaps, one in 200 is invalid."""
    rng = np.random.default_rng(0)
    row, column = np.divmod(np.arange(count), round(count**0.5))
    outline = np.array([(0, 0), (10, 0), (10, 12), (6, 12), (6, 15), (0, 15)], float)
    corners = outline + np.column_stack([10 * column + 8 * (column // 5), 25 * row])[:, None]
    corners[::50] += (2, 1)
    corners[7::200] = corners[7::200, [1, 0, 2, 3, 4, 5]]
    fields = {"HEIGHT": [f"{height:.1f} m" for height in rng.uniform(3, 30, count)], "用途": "住宅"}
    return GeoDataFrame(fields, geometry=shapely.polygons(corners), crs=6677).to_crs(6668)


def seconds_to_read(count: int, suffix: str) -> float:
    road = GeoDataFrame(
        {"light": [500], "heavy": 50, "speed": 50}, geometry=[shapely.LineString([(0, -5), (900, -5)])], crs=6677
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"buildings.{suffix}"
        untidy_buildings(count).to_file(path)

        def read() -> None:
            notes = Notes()
            inputs = read_inputs(gismap.Study(layers={"roads": road, "buildings": path}), notes)
            notes.raise_problems()
            assert len(inputs.layers["buildings"]) >= count

        return best_seconds(read, passes=2)


def write_tiles(folder: Path) -> list[Path]:
    paths = []
    for west, south in TILE * np.argwhere(np.ones((TILES_ACROSS, TILES_ACROSS))):
        along = np.arange(TILE) + 0.5
        z = 100 + 20 * np.sin((west + along) / 300) + 10 * np.cos((south + along[::-1, None]) / 200)
        paths.append(folder / f"{west}_{south}.tif")
        transform = rasterio.Affine(1, 0, west, 0, -1, south + TILE)
        profile = {"width": TILE, "height": TILE, "count": 1, "dtype": "float32", "compress": "zstd", "predictor": 3}
        with rasterio.open(paths[-1], "w", crs="EPSG:6677", transform=transform, **profile) as file:
            file.write(z.round(2).astype("float32"), 1)
    return paths


def read_tiles(paths: list[Path], line: list[tuple[int, int]]) -> str:
    """To be run in a process of its own, whose peak memory it tells."""
    road = GeoDataFrame({"light": [500], "heavy": 50, "speed": 50}, geometry=[shapely.LineString(line)], crs=6677)
    notes = Notes()
    with mock.patch.object(mosaic, "read_cells", wraps=mosaic.read_cells) as read_cells:
        seconds = best_seconds(lambda: read_inputs(gismap.Study(layers={"roads": road, "terrain": paths}), notes), 1)
    notes.raise_problems()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return f"{seconds:.1f} s, {read_cells.call_count} tiles read, {peak:,.0f} MB"


def tile_rows() -> list[Row]:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        paths = write_tiles(Path(folder))
        for name, line in ROADS.items():
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                result = process.submit(read_tiles, paths, line).result()
            rows.append(Row(f"Reading {len(paths)} terrain tiles of a million cells, for {name}", result))
    return rows


def measure() -> list[Row]:
    seconds = {suffix: seconds_to_read(100_000, suffix) for suffix in FORMATS}
    rows = [
        Row(f"Reading and repairing 100,000 buildings, {name}", f"{seconds[suffix]:.1f} s")
        for suffix, name in FORMATS.items()
    ]
    ratio = seconds["gpkg"] / seconds_to_read(10_000, "gpkg")
    return [*rows, Row("Reading 100,000 buildings against 10,000", f"{ratio:.1f} times as long"), *tile_rows()]
