"""The report and the QGIS project alone, for a small study and for a city."""

import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import shapely
from geopandas import GeoDataFrame

import gismap
from benchmarks.harness import Row
from gismap._publish import present

CRS = "EPSG:6677"


def town(side: float, houses: int) -> gismap.Study:
    """Ground vibration, which is quick to compute, among `houses` squared buildings."""
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(houses) * side / houses + 6] * 2))
    places = np.arange(0, side, 40 * side / houses)
    lines = [shapely.LineString(ends) for at in places for ends in ([(0, at), (side, at)], [(at, 0), (at, side)])]
    layers = {
        "roads": GeoDataFrame({"light": 1000, "heavy": 200, "speed": 60, "geometry": lines}, crs=CRS),
        "buildings": GeoDataFrame({"height": 7, "geometry": shapely.box(x, y, x + 10, y + 10)}, crs=CRS),
    }
    grid, assessment = {"bounds": (0, 0, side, side)}, {"unzoned": "B", "setback_roads": 1}
    return gismap.Study(layers=layers, grid=grid, noise={"enabled": False}, assessment=assessment)


def presenting(study: gismap.Study, out: Path) -> str:
    seconds, present_run = [], present.present_run

    def timed(*arguments: object) -> None:
        started = time.process_time()
        present_run(*arguments)
        seconds.append(time.process_time() - started)

    with patch.object(present, "present_run", timed):
        gismap.run(study, out, cache=False)
    return f"{seconds[0]:.1f} s, report of {(out / 'report.html').stat().st_size / 1e6:.1f} MB"


def measure() -> list[Row]:
    cases = {"1,600 buildings and 40,000 cells": (1000, 40), "200,000 buildings and 4 million cells": (10_000, 448)}
    with tempfile.TemporaryDirectory() as name:
        return [
            Row(f"Report and project, {case}", presenting(town(*size), Path(name) / case))
            for case, size in cases.items()
        ]


if __name__ == "__main__":
    for row in measure():
        print(row)
