"""Low-frequency sound: a million cells round four walls, and each map of the samples."""

from pathlib import Path

import geopandas
import numpy as np

import gismap
from benchmarks.harness import Row

SAMPLES = Path(__file__).resolve().parents[1] / "sample_data"
HARBOUR = SAMPLES / "harbour"


def _best(study: gismap.Study, passes: int = 3) -> tuple[dict[str, float], int]:
    runs = [gismap.run(study) for _ in range(passes)]
    seconds = {model: min(run.seconds[model] for run in runs) for model in runs[0].seconds}
    return seconds, runs[0].rasters["lowfreq_spl"].array.size


def _town() -> gismap.Study:
    study = gismap.load_study(SAMPLES / "town", changes={"noise.enabled": False, "vibration.enabled": False})
    study.layers = {name: layer for name, layer in study.layers.items() if name != "zones"}
    return study


def measure() -> list[Row]:
    study = gismap.load_study(HARBOUR, changes={"grid.cell_size": 2})
    west, south = np.array(study.grid.bounds)[:2]
    study.grid.bounds = (west, south, west + 2000, south + 2000)
    seconds, cells = _best(study)
    rows = [Row(f"Tonal source, four walls: {cells:,} cells", f"{seconds['lowfreq']:.2f} s")]

    layouts = {path.stem: _best(gismap.load_study(path)) for path in sorted(HARBOUR.glob("*.toml"))}
    slowest = max(layouts, key=lambda name: layouts[name][0]["lowfreq"])
    seconds, cells = layouts[slowest]
    case = f"Tonal source, the slowest of the harbour's {len(layouts)} layouts ({slowest}): {cells:,} cells"
    rows.append(Row(case, f"{seconds['lowfreq']:.2f} s"))

    town = _town()
    seconds, cells = _best(town)
    rows.append(Row(f"Bridge sound, sample town: {cells:,} cells", f"{seconds['bridge']:.2f} s"))
    rows.append(Row(f"Tonal source, sample town: {cells:,} cells", f"{seconds['lowfreq']:.2f} s"))
    source = geopandas.read_file(SAMPLES / "town" / "lowfreq_sources.geojson").assign(frequency=31.5)
    town.layers = {**town.layers, "lowfreq_sources": source}
    seconds, _ = _best(town, passes=1)
    return [*rows, Row("The same at 31.5 Hz, where every house screens and reflects", f"{seconds['lowfreq']:.0f} s")]
