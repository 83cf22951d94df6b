"""Noise on flat Lorient: its 2,004 receivers, and a 5 m map over them."""

import time
from itertools import product

import numpy as np
from geopandas import GeoDataFrame, points_from_xy, read_file

import gismap
from benchmarks.harness import SHARED, Row, error_text
from benchmarks.lorient import lorient_study, receiver_bounds
from benchmarks.towns import town_study

NAMES = {"asj": "ASJ", "cnossos": "CNOSSOS-EU"}
_CHECKED_CELLS = 3000
_UNSEEN_TOWN = "lemans"  # the sampling was tuned on Lorient and Neuss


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


def _extra_work() -> list[Row]:
    """What the automatic reach and a traffic scenario add to the whole run of that map."""
    data = SHARED / "data"
    options = {"receivers": None, "grid": {"bounds": receiver_bounds(data)}, "method": "cnossos"}
    roads = read_file(data / "lorient" / "ROADS2.shp")
    busy = roads["TV_D"] > roads["TV_D"].quantile(0.8)
    roads[["TV_D", "HV_D"]] = roads[["TV_D", "HV_D"]].mul(np.where(busy, 1.5, 1), axis=0)
    roads["LV_SPD_D"] = (roads["LV_SPD_D"] - 10 * (roads.index % 3 == 0)).clip(20)

    def timed(study: gismap.Study) -> float:
        started = time.process_time()
        gismap.run(study, threads=2)
        return time.process_time() - started

    study, other, varied = (lorient_study(data, **options) for _ in range(3))
    other.layers["roads"] = other.layers["roads"].model_copy(update={"path": None, "data": roads})
    varied.scenarios = {"traffic": {"layers": {"roads": other.layers["roads"]}}}
    # In turn, and in processor seconds: the machine's speed drifts by more than is to be measured.
    studies = study, lorient_study(data, max_distance=None, **options), varied
    rounds = np.array([[timed(one) for one in studies] for _ in range(3)])
    plain = np.median(rounds[:, 0])
    automatic, with_scenario = np.median(rounds[:, 1:] / rounds[:, :1], axis=0)
    both = gismap.run(varied)
    errors = (
        both.scenarios["traffic"].rasters["noise_laeq_day"].array - gismap.run(other).rasters["noise_laeq_day"].array
    )
    return [
        Row(
            "The standard map by CNOSSOS-EU with reflections, without max_distance",
            f"{automatic - 1:+.0%} on {plain:.0f} processor seconds",
        ),
        Row(
            "A scenario on it, with half more traffic on a fifth of the roads and 10 km/h less on a third",
            f"{with_scenario - 1:+.0%} on {plain:.0f} processor seconds",
            f"{error_text(errors)} of a fresh run",
        ),
    ]


def _unseen_town(method: str) -> Row:
    study = town_study(SHARED / "data", _UNSEEN_TOWN, method=method, max_distance=500)
    result = gismap.run(study, threads=2)
    levels, transform, crs = result.rasters["noise_laeq_day"]
    cells = np.argwhere(np.isfinite(levels))
    rows, columns = np.random.default_rng(0).choice(cells, _CHECKED_CELLS, replace=False).T
    places = points_from_xy(*transform * (columns + 0.5, rows + 0.5))
    study.layers = {**study.layers, "receivers": GeoDataFrame({"height": 4.0 + 0 * rows}, geometry=places, crs=crs)}
    study.grid.enabled, study.noise.quality = False, "fine"
    errors = levels[rows, columns] - gismap.run(study, threads=2).receivers["noise_laeq_day"]
    return Row(
        f"Map of {len(cells):,} cells of Le Mans, a town that was not tuned on, {NAMES[method]}, standard",
        f"{len(cells) / result.seconds['noise']:,.0f} a second",
        f"{error_text(errors)} of receivers at fine, and all within {errors.abs().max():.1f} dB",
    )


def measure() -> list[Row]:
    rows = []
    for method, order in product(NAMES, (0, 1)):
        rows += _receivers(method, order, ("draft", "standard", "fine") if order else ("standard",))
    maps = [*product(NAMES, (0, 1), ["standard"]), ("cnossos", 1, "draft")]
    return rows + [_map(*case) for case in maps] + _extra_work() + [_unseen_town(method) for method in NAMES]
