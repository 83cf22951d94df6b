"""What the assessment of a city costs, beside the noise at its facades."""

import tempfile
import time
from pathlib import Path

import gismap
from benchmarks.city import write_city
from benchmarks.harness import Row


def _run(area_km2: float, changes: dict[str, object]) -> tuple[float, dict[str, float]]:
    with tempfile.TemporaryDirectory(prefix="gismap-assessment-") as folder:
        write_city(Path(folder), area_km2)
        study = gismap.load_study(folder, {"assessment.limits": "japan", **changes})
        started = time.perf_counter()
        results = gismap.run(study)
        return time.perf_counter() - started, results._findings["assessment"]["homes"]


def measure(area_km2: float = 100.0) -> list[Row]:
    facades_only = {"grid.enabled": False, "assessment.setback_roads": 0}
    _run(0.04, facades_only)  # compiles the kernels, if need be
    seconds, homes = _run(area_km2 / 100, facades_only)
    rate = homes["facade_receivers"] / seconds
    rows = [
        Row(f"Facades of {homes['buildings']:,} buildings, ASJ and vibration", f"{rate:,.0f} receivers/s", rate=rate)
    ]
    seconds, homes = _run(area_km2, {"noise.enabled": False})
    case = f"Assessing {homes['buildings']:,} buildings without noise: reading, vibration, limits and counts"
    return [*rows, Row(case, f"{seconds:.0f} s")]
