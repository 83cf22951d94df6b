"""What three percentiles cost beside LAeq alone, at Lorient's receivers, for day and night."""

import numpy as np

import gismap
from benchmarks.harness import SHARED, Row

PERCENTILES = [5, 50, 95]
_FIELDS = {"total": "TV", "heavy": "HV", "speed": "LV_SPD", "speed_heavy": "HV_SPD"}


def lorient_study(**noise: object) -> gismap.Study:
    folder = SHARED / "data" / "lorient"
    fields = {f"{ours}_{p}": f"{theirs}_{p[0].upper()}" for ours, theirs in _FIELDS.items() for p in ("day", "night")}
    layers = {
        "roads": {"path": folder / "ROADS2.shp", "fields": fields},
        "buildings": {"path": folder / "buildings.shp"},
        "receivers": {"path": folder / "receivers.csv", "crs": "EPSG:2154", "defaults": {"height": 4}},
    }
    return gismap.Study(layers=layers, grid={"enabled": False}, noise=noise, vibration={"enabled": False})


def measure() -> list[Row]:
    rows, columns = [], [f"noise_l{n}_day" for n in PERCENTILES]
    for order in (0, 1):
        studies = lorient_study(reflections=order), lorient_study(reflections=order, percentiles=PERCENTILES)
        passes = [[gismap.run(study) for study in studies] for _ in range(3)]
        alone, with_percentiles = np.min([[run.seconds["noise"] for run in runs] for runs in passes], axis=0)
        fine = gismap.run(lorient_study(reflections=order, percentiles=PERCENTILES, quality="fine"))
        errors = (passes[0][1].receivers[columns] - fine.receivers[columns]).abs().quantile(0.95)
        rows.append(
            Row(
                f"L5, L50 and L95 with LAeq: Lorient's receivers, ASJ, {'with' if order else 'no'} reflections",
                f"{with_percentiles / alone:.2f} times LAeq alone",
                "at most 2 times",
                f"95 % within {', '.join(f'{error:.2f}' for error in errors)} dB of quality fine",
            )
        )
    return rows
