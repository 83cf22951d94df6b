"""The boundary element solver, a table's solve, and what a cached table adds to a map."""

import time

import geopandas
import numpy as np
import shapely

import gismap
from benchmarks.harness import Row, best_seconds
from gismap._barrier.section import SOUND_SPEED, Section, uniform_lining
from gismap._barrier.solve_table import ROAD_BANDS, solve_table
from gismap._folders import shipped
from gismap.models import asj, bem


def upright(height: float) -> Section:
    outline = ((-0.06, 0.0), (-0.06, height), (0.06, height), (0.06, 0.0))
    return Section(outline, tuple(uniform_lining(alpha) for alpha in (0.8, 0.0, 0.0)))


def spectrum_row(name: str, height: float) -> Row:
    def losses(refinement: float = 1.0) -> np.ndarray:
        outline, receivers = upright(height).outline, [[3, 0.6], [7, 1.2]]
        return bem.insertion_loss(outline, [-2, 0.3], receivers, absorption=[0.8, 0, 0], refinement=refinement)

    error = np.abs(losses() - losses(2)).max()
    return Row(f"Barrier section at 80 frequencies: {name}", f"{best_seconds(losses):.2f} s", f"{error:.3f} dB")


def table_row(height: float) -> Row:
    seconds = best_seconds(lambda: solve_table(upright(height), SOUND_SPEED, asj.spectrum(ROAD_BANDS)), 1)
    return Row(f"Barrier table of a {height:g} m wall, solved once", f"{seconds:.1f} s")


def town(method: str, model: str) -> gismap.Study:
    folder = shipped("sample_data") / "town"
    layers = {name: folder / f"{name}.geojson" for name in ("roads", "bridges", "buildings", "terrain", "ground")}
    walls = geopandas.read_file(folder / "walls.geojson")
    x, y = shapely.get_coordinates(walls[walls["model"] == "bem"].centroid)[0].round()
    walls["model"] = walls["model"].replace("bem", model)
    return _noise_only({**layers, "walls": walls}, method, {"cell_size": 4, "bounds": (x - 80, y - 80, x + 80, y + 80)})


def screened_road(method: str, model: str) -> gismap.Study:
    """The worst case: every path crosses the wall, and there is nothing else to compute."""

    def line(y: float, **fields: object) -> geopandas.GeoDataFrame:
        return geopandas.GeoDataFrame([fields], geometry=[shapely.LineString([(-1000, y), (1000, y)])], crs=6677)

    layers = {
        "roads": line(0, light=1000, heavy=200, speed=60),
        "walls": line(6, height=1.0, thickness=0.12, model=model),
    }
    return _noise_only(layers, method, {"cell_size": 2, "bounds": (-200, 8, 200, 208)})


def _noise_only(layers: dict, method: str, grid: dict) -> gismap.Study:
    off = {"enabled": False}
    return gismap.Study(layers=layers, grid=grid, noise={"method": method}, vibration=off, lowfreq=off)


def map_row(name: str, edge: gismap.Study, tabled: gismap.Study) -> Row:
    """Whole runs in turn, so that reading the table from the cache counts. The first pass fills the cache."""
    seconds = np.zeros((4, 2))
    for passing in seconds:
        for which, study in enumerate((edge, tabled)):
            started = time.perf_counter()
            gismap.run(study)
            passing[which] = time.perf_counter() - started
    without, with_table = seconds[1:].min(axis=0)
    return Row(f"Cached barrier table: {name}", f"{with_table / without - 1:+.0%} on {without:.1f} s")


def measure() -> list[Row]:
    rows = [spectrum_row("the paper's", 0.8), spectrum_row("a 3 m wall", 3)]
    rows += [table_row(1), table_row(3)]
    for method in ("asj", "cnossos"):
        for name, study in (("round the sample town's low wall", town), ("a wall across every path", screened_road)):
            rows.append(map_row(f"{name}, {method}", study(method, "edge"), study(method, "bem")))
    return rows
