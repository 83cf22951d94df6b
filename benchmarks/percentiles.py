"""What three percentiles cost beside LAeq alone, at Lorient's receivers, for day and night."""

import numpy as np

import gismap
from benchmarks.harness import SHARED, Row
from benchmarks.lorient import lorient_study

PERCENTILES = [5, 50, 95]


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
    return rows
