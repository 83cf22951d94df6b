"""A generated city, to show that time follows the area and that memory stays bounded.

`python -m benchmarks.city AREA_KM2 FOLDER` only writes the study.
"""

import sys
import tempfile
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoDataFrame

from benchmarks.harness import Row, peak_megabytes
from benchmarks.pipeline import command

CRS = "EPSG:6677"
BLOCK = 100.0  # m between streets
PLOTS = 5  # along each side of a block
BUILDINGS_PER_KM2 = 2000
CELL = 10.0  # m
# Every how many streets, vehicles an hour by day, share of heavy ones, km/h, lanes.
ROAD_CLASSES = [(10, 2000, 0.14, 60, 4), (5, 600, 0.08, 40, 2), (1, 50, 0.03, 30, 1)]
LINK = 5  # blocks to a road feature


def write_city(folder: Path, area_km2: float, seed: int = 0) -> int:
    """Write a study of a square city, to the nearest whole block. Returns the number of cells."""
    rng = np.random.default_rng(seed)
    blocks = max(round(1000 * area_km2**0.5 / BLOCK), 1)
    folder.mkdir(parents=True, exist_ok=True)
    _roads(blocks, rng).to_file(folder / "city.gpkg", layer="roads")
    _buildings(blocks, rng).to_file(folder / "city.gpkg", layer="buildings")
    side = blocks * BLOCK
    (folder / "study.toml").write_text(
        f'name = "Generated city of {side**2 / 1e6:.3g} km2"\n\n[layers]\n'
        'roads = { path = "city.gpkg", layer = "roads" }\n'
        'buildings = { path = "city.gpkg", layer = "buildings" }\n\n'
        f'[grid]\ncell_size = {CELL}\nbounds = [0, 0, {side}, {side}]\n\n[noise]\nmethod = "asj"\n',
        encoding="utf-8",
    )
    return round(side / CELL) ** 2


def _bent(xy: np.ndarray) -> np.ndarray:
    """Bend the whole plan gently, since endless straight streets would be a special case."""
    return xy + 25 * np.sin(xy[..., ::-1] / [310, 270]) + 8 * np.sin(xy[..., ::-1] / [130, 150])


def _roads(blocks: int, rng: np.random.Generator) -> GeoDataFrame:
    rows = []
    for direction, street, start in product((1, -1), range(blocks + 1), range(0, blocks, LINK)):
        _, flow, heavy, speed, lanes = next(kind for kind in ROAD_CLASSES if (street - 2) % kind[0] == 0)
        along = np.arange(start, min(start + LINK, blocks) + 1)
        xy = BLOCK * np.column_stack([along, np.full(len(along), street)])[:, ::direction]
        flow *= rng.uniform(0.6, 1.4)
        rows.append(
            {
                "light_day": round(flow * (1 - heavy)),
                "heavy_day": round(flow * heavy),
                "light_night": round(0.2 * flow * (1 - heavy)),
                "heavy_night": round(0.25 * flow * heavy),
                "speed": speed,
                "lanes": lanes,
                "geometry": shapely.LineString(_bent(xy)),
            }
        )
    return GeoDataFrame(rows, crs=CRS)


def _buildings(blocks: int, rng: np.random.Generator) -> GeoDataFrame:
    count = round(BUILDINGS_PER_KM2 * (blocks * BLOCK / 1000) ** 2)
    plots = np.column_stack(np.divmod(np.sort(rng.choice((blocks * PLOTS) ** 2, count, replace=False)), blocks * PLOTS))
    margin = 9.0  # m from a street's centre line to the plots
    plot = (BLOCK - 2 * margin) / PLOTS
    size = rng.uniform(8, plot - 2, (count, 2))
    corner = plots // PLOTS * BLOCK + margin + plots % PLOTS * plot + rng.uniform(1, plot - 1 - size)
    outlines = corner[:, None] + size[:, None] * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    storeys = rng.choice([1, 2, 3, 5, 10], count, p=[0.15, 0.6, 0.15, 0.07, 0.03])
    height = (3 * storeys + rng.uniform(0.5, 1.5, count)).round(1)
    return GeoDataFrame({"height": height}, geometry=shapely.polygons(_bent(outlines).round(2)), crs=CRS)


@dataclass
class Cost:
    cells: int
    seconds: float  # the whole command, from reading to the report
    peak_gigabytes: float


def run_city(area_km2: float, *options: str) -> Cost:
    with tempfile.TemporaryDirectory(prefix="gismap-city-") as name:
        cells = write_city(Path(name), area_km2)
        usage = command("run", name, "--threads", 2, "--no-cache", *options)
        if not (Path(name) / "out" / "noise_laeq_day.tif").is_file():
            raise RuntimeError("the run made no noise map, so its time says nothing")
    return Cost(cells, usage.seconds, usage.megabytes / 1000)


def run_city_on_dask(area_km2: float) -> Cost:
    """With one worker of two threads on this machine. The memory is the sum of its peak and the command's."""
    from distributed import Client, LocalCluster

    with (
        LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        cost = run_city(area_km2, "--scheduler", cluster.scheduler_address)
        (worker_megabytes,) = client.run(peak_megabytes).values()
    return replace(cost, peak_gigabytes=cost.peak_gigabytes + worker_megabytes / 1000)


def measure(area_km2: float = 100.0) -> list[Row]:
    run_city(0.04)  # compiles the kernels, if need be
    tenth, full = run_city(area_km2 / 10), run_city(area_km2)
    rows = []
    for cost in (tenth, full):
        area = cost.cells * CELL**2 / 1e6
        rows.append(
            Row(
                f"City of {area:.3g} km², {BUILDINGS_PER_KM2 * area:,.0f} buildings, {CELL:g} m cells: "
                "the whole run, ASJ with reflections and vibration",
                f"{cost.seconds:.0f} s, {1e6 * cost.seconds / cost.cells:.0f} µs a cell, {cost.peak_gigabytes:.2f} GB",
            )
        )
    ratio = (full.seconds / full.cells) / (tenth.seconds / tenth.cells)
    on_dask = run_city_on_dask(area_km2)
    return [
        *rows,
        Row("The same through Dask, on the same 2 cores", f"{on_dask.seconds:.0f} s, {on_dask.peak_gigabytes:.2f} GB"),
        Row("City: time per cell, against the city a tenth the size", f"{ratio:.2f} times"),
    ]


if __name__ == "__main__":
    write_city(Path(sys.argv[2]), float(sys.argv[1]))
