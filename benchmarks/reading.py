"""Reading and checking buildings, and how its cost grows."""

import tempfile
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoDataFrame

import gismap
from benchmarks.harness import Row, best_seconds
from gismap._notes import Notes
from gismap._read import read_inputs

FORMATS = {"gpkg": "GeoPackage", "shp": "shapefile", "geojson": "GeoJSON"}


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


def measure() -> list[Row]:
    seconds = {suffix: seconds_to_read(100_000, suffix) for suffix in FORMATS}
    rows = [
        Row(f"Reading and repairing 100,000 buildings, {name}", f"{seconds[suffix]:.1f} s")
        for suffix, name in FORMATS.items()
    ]
    ratio = seconds["gpkg"] / seconds_to_read(10_000, "gpkg")
    return [*rows, Row("Reading 100,000 buildings against 10,000", f"{ratio:.1f} times as long")]
