"""Noise on flat Lorient: its 2,004 receivers, and a 5 m map over them."""

from itertools import product

import numpy as np
from geopandas import GeoDataFrame, points_from_xy

import gismap
from benchmarks.harness import SHARED, Row, error_text
from benchmarks.lorient import lorient_study, receiver_bounds

NAMES = {"asj": "ASJ", "cnossos": "CNOSSOS-EU"}
_CHECKED_CELLS = 3000


def _run(**options: object) -> gismap.Results:
    return gismap.run(lorient_study(SHARED / "data", **options), threads=2)


def _receivers(method: str, order: int, qualities: tuple[str, ...]) -> list[Row]:
    fine, rows = _run(method=method, reflections=order, quality="fine"), []
    for quality in qualities:
        runs = (
            [fine] if quality == "fine" else [_run(method=method, reflections=order, quality=quality) for _ in range(5)]
        )
        rate = len(fine.receivers) / min(run.seconds["noise"] for run in runs)
        errors = runs[0].receivers["noise_laeq_day"] - fine.receivers["noise_laeq_day"]
        rows.append(
            Row(
                f"Receivers, {NAMES[method]}, {'with' if order else 'no'} reflections, {quality}",
                f"{rate:,.0f} a second",
                "" if quality == "fine" else f"{error_text(errors)} of fine",
                rate,
                f"flat_order{order}",
            )
        )
    return rows


def _map(method: str, order: int, quality: str) -> Row:
    # The peer's rate is known only among the receivers. The open land beyond is quicker, and would flatter us.
    grid = {"bounds": receiver_bounds(SHARED / "data")}
    result = _run(receivers=None, grid=grid, method=method, reflections=order, quality=quality)
    levels, transform, crs = result.rasters["noise_laeq_day"]
    cells = np.argwhere(np.isfinite(levels))
    rows, columns = np.random.default_rng(0).choice(cells, _CHECKED_CELLS, replace=False).T
    places = GeoDataFrame(
        {"height": 4.0 + 0 * rows}, geometry=points_from_xy(*transform * (columns + 0.5, rows + 0.5)), crs=crs
    )
    direct = _run(receivers=places, method=method, reflections=order, quality="fine").receivers["noise_laeq_day"]
    rate = len(cells) / result.seconds["noise"]
    return Row(
        f"Map of {len(cells):,} cells, {NAMES[method]}, {'with' if order else 'no'} reflections, {quality}",
        f"{result.seconds['noise']:.0f} s, {rate:,.0f} a second",
        f"{error_text(levels[rows, columns] - direct)} of receivers at fine",
        rate,
        f"flat_order{order}",
    )


def measure() -> list[Row]:
    rows = []
    for method, order in product(NAMES, (0, 1)):
        rows += _receivers(method, order, ("draft", "standard", "fine") if order else ("standard",))
    maps = [*product(NAMES, (0, 1), ["standard"]), ("cnossos", 1, "draft")]
    return rows + [_map(*case) for case in maps]
