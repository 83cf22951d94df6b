"""A million cells of ground vibration on Lorient's roads, for day and night."""

import numpy as np
import pyogrio

import gismap
from benchmarks.harness import SHARED, Row
from benchmarks.lorient import ROAD_FIELDS

SIDE = 1000  # cells


def lorient_study(method: str, cell_size: float = 2.0, side: int = SIDE) -> gismap.Study:
    """A square in the middle of the town."""
    path = SHARED / "data" / "lorient" / "ROADS2.shp"
    centre = np.reshape(pyogrio.read_info(path)["total_bounds"], (2, 2)).mean(axis=0).round(-1)
    half = cell_size * side / 2
    return gismap.Study(
        layers={"roads": {"path": path, "fields": ROAD_FIELDS}},
        grid={"cell_size": cell_size, "bounds": (*(centre - half), *(centre + half))},
        noise={"enabled": False},
        vibration={"method": method},
    )


def measure() -> list[Row]:
    rows = []
    for method in ("pwri-original", "pwri-2012", "simulation"):
        runs = [gismap.run(lorient_study(method)) for _ in range(3)]
        levels = runs[0].rasters["vibration_l10_day"].array
        rows.append(
            Row(
                f"Vibration, {method}: {levels.size:,} cells of Lorient, {np.isfinite(levels).mean():.0%} in reach",
                f"{min(run.seconds['vibration'] for run in runs):.1f} s",
            )
        )
    return rows
