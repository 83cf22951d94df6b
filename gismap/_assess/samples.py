"""A few places that stand for all dwellings, all receivers or all cells of the map."""

from dataclasses import dataclass

import numpy as np

from gismap._assess.buildings import AssessedHomes
from gismap._maps.calculation import Calculation
from gismap._scene.points import Points

# Our choice. A share from so many places has a standard error of at most 3.5 in 100, and they take a few seconds.
SAMPLE_SIZE = 200
_SEED = 1  # any will do; a fixed one gives the same figures in every run


@dataclass(frozen=True)
class Sample:
    """Each array has an entry for each chosen place."""

    points: dict[str, Points]  # by period, since a home's loudest facade may differ
    weight: np.ndarray  # the dwellings, receivers or cells that it stands for
    over: np.ndarray  # it is over a limit
    is_all: bool  # no place was left out


def sample_of_dwellings(homes: AssessedHomes, periods: list[str]) -> Sample | None:
    """Each at its loudest facade receiver."""
    if not homes.loudest:
        return None
    groups = homes.groups
    levels = groups[[f"noise_laeq_{period}" for period in periods]].max(axis=1).to_numpy()
    dwellings = (groups["dwellings"] * groups["assessed"]).to_numpy()
    return _sample(homes.loudest, levels, dwellings, groups["over"].to_numpy())


def sample_of_receivers(calculation: Calculation, periods: list[str]) -> Sample | None:
    table, points = calculation.receivers, calculation.plan.receivers
    if table is None or points is None:
        return None
    levels = table[[f"noise_laeq_{period}" for period in periods]].max(axis=1).to_numpy()
    over = (table["status"] == "over").to_numpy() if "status" in table else np.zeros(len(table), bool)
    return _sample(dict.fromkeys(periods, points), levels, np.ones(len(table)), over)


def sample_of_cells(calculation: Calculation, periods: list[str]) -> Sample | None:
    """At random among those with a level. The map is read a block at a time."""
    maps, site = calculation.maps, calculation.plan.site
    if maps is None:
        return None
    random = np.random.default_rng(_SEED)
    kept = np.zeros((0, 3))  # a lot, x and y. The lowest lots win
    count = 0
    for window in maps.grid.blocks():
        rows, columns = np.nonzero(~np.isnan([maps.read(f"noise_laeq_{name}", window) for name in periods]).all(axis=0))
        x, y = maps.grid.centres(window)
        kept = np.vstack([kept, np.column_stack([random.random(len(rows)), x[columns], y[rows]])])
        kept = kept[kept[:, 0].argsort()[:SAMPLE_SIZE]]
        count += len(rows)
    if not count:
        return None
    points = site.points(kept[:, 1], kept[:, 2], site.study.grid.height)
    weight = np.full(len(kept), count / len(kept))
    return Sample(dict.fromkeys(periods, points), weight, np.zeros(len(kept), bool), is_all=len(kept) == count)


def _sample(points: dict[str, Points], levels: np.ndarray, counts: np.ndarray, over: np.ndarray) -> Sample | None:
    """Places over a limit may be few, and so have a sample of their own. Each runs from the quiet to the loud."""
    heard = np.flatnonzero((counts > 0) & ~np.isnan(levels))
    if not len(heard):
        return None
    heard = heard[levels[heard].argsort(kind="stable")]
    weight = np.zeros(len(counts))
    for rows in (heard[over[heard]], heard[~over[heard]]):
        weight[rows] = _even_weights(counts[rows])
    chosen = np.flatnonzero(weight)
    places = {period: own.take(chosen) for period, own in points.items()}
    return Sample(places, weight[chosen], over[chosen], is_all=len(chosen) == len(heard))


def _even_weights(counts: np.ndarray) -> np.ndarray:
    """Picks every so-many-th of what is counted. Returns how many each row then stands for, which is 0 for most."""
    if len(counts) <= SAMPLE_SIZE:
        return counts
    step = counts.sum() / SAMPLE_SIZE
    picked = np.searchsorted(counts.cumsum(), step * (np.arange(SAMPLE_SIZE) + 0.5))
    return step * np.bincount(picked, minlength=len(counts))
