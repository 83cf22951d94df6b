"""Run a site and its redrawings, and hold their levels and limits against each other."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from multiprocessing import get_context

import numpy as np
import pandas as pd

import gismap
from benchmarks.sites.generate import make_site
from benchmarks.sites.records import Site
from benchmarks.sites.redrawings import REDRAWINGS, applies, redraw
from benchmarks.sites.studies import layers_of, study_of

CLOSE = 1.0  # dB within which nearly all levels must agree
SHARE_CLOSE = 0.99
FAR = 3.0  # dB by which none may differ
_METHODS = (("asj", "pwri-2012"), ("cnossos", "pwri-original"))  # noise and vibration share a study
_LIMITS = ("limit_noise_laeq_day", "limit_noise_laeq_night", "limit_vibration_l10_day", "limit_vibration_l10_night")
_COLUMNS = ["seed", "site", "redrawing", "map", "receiver", "x", "y", "height", "base", "redrawn", "difference"]


@dataclass
class Comparison:
    """`levels` and `limits` have a row for each site, redrawing, map and receiver, at the base drawing's x and y.

    A level that only one drawing has differs by infinity, and so do all levels of a run that failed.
    """

    levels: pd.DataFrame
    limits: pd.DataFrame
    doubts: dict[int, list[str]] = field(default_factory=dict)  # by seed: the codes that the base drawing raises
    failures: list[tuple[int, str, str]] = field(default_factory=list)  # seed, drawing, error


@dataclass
class _Outcome:
    maps: dict[str, np.ndarray] = field(default_factory=dict)  # none for a run that failed
    doubts: set[str] = field(default_factory=set)
    errors: list[str] = field(default_factory=list)


def compare(seeds: Iterable[int], names: Sequence[str] = tuple(REDRAWINGS), processes: int = 1) -> Comparison:
    work = partial(_compare_site, names=names)
    if processes == 1:
        parts = list(map(work, seeds))
    else:
        with ProcessPoolExecutor(processes, get_context("spawn")) as pool:
            parts = list(pool.map(work, seeds))
    return Comparison(
        pd.concat([part.levels for part in parts if len(part.levels)] or [parts[0].levels], ignore_index=True),
        pd.concat([part.limits for part in parts if len(part.limits)] or [parts[0].limits], ignore_index=True),
        {seed: codes for part in parts for seed, codes in part.doubts.items()},
        [failure for part in parts for failure in part.failures],
    )


def shares(levels: pd.DataFrame) -> dict[str, float]:
    difference = levels["difference"]
    return {
        "levels": len(difference),
        "close": (difference <= CLOSE).mean(),
        "far": int((difference >= FAR).sum()),
        "worst": difference.max(),
    }


def unequal(limits: pd.DataFrame) -> pd.DataFrame:
    return limits[limits["difference"] > 0]


def meets_bounds(comparison: Comparison) -> bool:
    by_map = [shares(levels) for _, levels in comparison.levels.groupby("map")]
    return all(one["close"] >= SHARE_CLOSE and not one["far"] for one in by_map) and unequal(comparison.limits).empty


def _compare_site(seed: int, names: Sequence[str]) -> Comparison:
    site = make_site(seed)
    base = _run(site)
    failures = [(seed, "base", error) for error in base.errors]
    places = site.on_map(site.receivers).round(2)
    missing = np.full(len(places), np.nan)
    levels, limits = [], []
    for name in names:
        if not applies(site, name):
            continue
        redrawn = _Outcome() if base.errors else _run(redraw(site, name, seed))
        failures += [(seed, name, error) for error in redrawn.errors]
        for key in (*(method for pair in _METHODS for method in pair), *_LIMITS):
            first, second = base.maps.get(key, missing), redrawn.maps.get(key, missing)
            difference = np.nan_to_num(np.abs(first - second), nan=np.inf)
            if key in base.maps and key in redrawn.maps:
                difference[np.isnan(first) & np.isnan(second)] = 0
            rows = [
                (seed, site.description, name, key, f"P{at + 1}", *places[at], first[at], second[at], difference[at])
                for at in range(len(places))
                if key not in _LIMITS or site.clear_of_borders[at]
            ]
            (limits if key in _LIMITS else levels).extend(rows)
    tables = (pd.DataFrame(rows, columns=_COLUMNS) for rows in (levels, limits))
    return Comparison(*tables, {seed: sorted(base.doubts)}, failures)


def _run(site: Site) -> _Outcome:
    outcome = _Outcome()
    layers = layers_of(site)
    for noise, vibration in _METHODS:
        with_limits = noise == "asj"
        try:
            results = gismap.run(study_of(site, noise, vibration, limits=with_limits, layers=layers), threads=1)
        except Exception as error:  # a crash is a finding too, and must not end the other sites
            outcome.errors.append(f"{type(error).__name__}: {error}")
            break
        columns = {noise: "noise_laeq_day", vibration: "vibration_l10_day"}
        columns |= {name: name for name in _LIMITS if with_limits}
        outcome.maps |= {key: results.receivers[column].to_numpy(float) for key, column in columns.items()}
        outcome.doubts |= {note.message.code for note in results._notes if note.kind == "doubt"}
    return outcome
