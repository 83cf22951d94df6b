"""What three percentiles cost beside LAeq alone at Lorient's receivers, and their error on the sample town's map."""

import numpy as np
from geopandas import GeoDataFrame, points_from_xy

import gismap
from benchmarks.harness import SHARED, Row
from benchmarks.lorient import lorient_study
from gismap._folders import shipped

PERCENTILES = [5, 50, 95]
_CHECKED_CELLS = 1500


def _sample_town() -> Row:
    study = gismap.load_study(shipped("sample_data") / "town")
    study.assessment.enabled = study.vibration.enabled = study.lowfreq.enabled = False
    maps = gismap.run(study).rasters
    levels, transform, crs = maps["noise_l50_day"]
    rows, columns = np.random.default_rng(0).choice(np.argwhere(np.isfinite(levels)), _CHECKED_CELLS, replace=False).T
    places = points_from_xy(*transform * (columns + 0.5, rows + 0.5))
    study.layers = {**study.layers, "receivers": GeoDataFrame(geometry=places, crs=crs)}
    study.grid.enabled, study.noise.quality = False, "fine"
    fine = gismap.run(study).receivers
    errors = [
        max((fine[name] - maps[name].array[rows, columns]).abs().quantile(0.95) for name in names)
        for names in ((f"noise_l{n}_day", f"noise_l{n}_night") for n in PERCENTILES)
    ]
    within = ", ".join(f"{error:.2f}" for error in errors)
    return Row(
        "L5, L50 and L95: the sample town's map, in the worse period", "", f"95 % within {within} dB of quality fine"
    )


def measure() -> list[Row]:
    rows, columns = [], [f"noise_l{n}_day" for n in PERCENTILES]
    for order in (0, 1):
        studies = (
            lorient_study(SHARED / "data", reflections=order),
            lorient_study(SHARED / "data", reflections=order, percentiles=PERCENTILES),
        )
        passes = [[gismap.run(study) for study in studies] for _ in range(3)]
        alone, with_percentiles = np.min([[run.seconds["noise"] for run in runs] for runs in passes], axis=0)
        fine = gismap.run(lorient_study(SHARED / "data", reflections=order, percentiles=PERCENTILES, quality="fine"))
        errors = (passes[0][1].receivers[columns] - fine.receivers[columns]).abs().quantile(0.95)
        rows.append(
            Row(
                f"L5, L50 and L95 with LAeq: Lorient's receivers, ASJ, {'with' if order else 'no'} reflections",
                f"{with_percentiles / alone:.2f} times LAeq alone",
                f"95 % within {', '.join(f'{error:.2f}' for error in errors)} dB of quality fine",
            )
        )
    return [*rows, _sample_town()]
