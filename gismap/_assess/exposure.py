"""Counts of dwellings and people: by band of level, and in the Japanese four classes."""

from itertools import pairwise

import numpy as np
import pandas as pd

from gismap._assess.findings import ExposureBand
from gismap._assess.limit_set import RoadsideCount
from gismap._assess.verdicts import CUT_OFF
from gismap._message import Message

_BREAKS = list(range(30, 81, 5))  # dB. What lies beyond makes one band at each end
_FOUR_CLASSES = ["meets_both", "meets_day_only", "meets_night_only", "meets_neither"]


def exposure_bands(groups: pd.DataFrame, levels: list[str]) -> list[ExposureBand]:
    """For each level, the homes in each band. `groups` has a row for each group of storeys.

    A band holds the levels above `low`, up to and including `high`, as the legends and contours do.
    """
    lowest, highest = _BREAKS[0], _BREAKS[-1]
    bands = [
        (Message("homes.band_up_to", high=lowest), np.nan, lowest),
        *((Message("homes.band_between", low=low, high=high), low, high) for low, high in pairwise(_BREAKS)),
        (Message("homes.band_over", low=highest), highest, np.nan),
        (Message("homes.band_no_source"), np.nan, np.nan),
        (Message("homes.band_not_assessed"), np.nan, np.nan),
    ]
    no_source = len(bands) - 2
    not_assessed = len(bands) - 1
    rows = []
    for name in levels:
        level = groups[name].to_numpy()
        band = np.searchsorted(_BREAKS, level)
        band[np.isnan(level)] = no_source
        unknown = ~groups["computed"]
        if name.removeprefix("assessed_").startswith("noise"):
            unknown = ~groups["assessed"] | (groups[CUT_OFF] & np.isnan(level))
        band[unknown] = not_assessed
        dwellings = np.bincount(band, groups["dwellings"], len(bands)).round(6).tolist()
        people = np.bincount(band, groups["people"], len(bands)).round(6).tolist()
        for number, (label, low, high) in enumerate(bands):
            rows.append(ExposureBand(name, label, float(low), float(high), dwellings[number], people[number]))
    return rows


def roadside_table(groups: pd.DataFrame, count: RoadsideCount) -> pd.DataFrame:
    """The dwellings near a road, each counted once: for all roads, and then for each road by name."""
    near = groups[groups["road_distance"].notna() & (groups["dwellings"] > 0)]
    dwellings = near["dwellings"].to_numpy()
    classes = _roadside_classes(near, count)
    counts = pd.DataFrame({"dwellings": dwellings})
    for name in (*_FOUR_CLASSES, "no_limit", "not_assessed"):
        counts[name] = np.where(classes == name, dwellings, 0.0)

    by_road = counts.groupby(near["road"].to_numpy()).sum().sort_values("dwellings", ascending=False, kind="stable")
    table = pd.concat([counts.sum().to_frame().T, by_road], ignore_index=True)
    table.insert(0, "road", [Message("homes.all_roads"), *by_road.index])
    judged = table[_FOUR_CLASSES].sum(axis=1)
    return table.assign(meets_both_pct=100 * table["meets_both"] / judged.where(judged > 0))


def _roadside_classes(groups: pd.DataFrame, count: RoadsideCount) -> np.ndarray:
    # Not `<= 0`: a home with no source in range has no excess, and meets its limit.
    meets_day = ~(groups[f"excess_{count.day}"] > 0)
    meets_night = ~(groups[f"excess_{count.night}"] > 0)
    first_that_holds = {
        # Where the noise is cut off, the other three classes would each claim that a limit is met.
        "not_assessed": ~groups["assessed"] | (groups[CUT_OFF] & (meets_day | meets_night)),
        "no_limit": groups[f"limit_{count.day}"].isna() | groups[f"limit_{count.night}"].isna(),
        "meets_both": meets_day & meets_night,
        "meets_day_only": meets_day,
        "meets_night_only": meets_night,
    }
    return np.select(list(first_that_holds.values()), list(first_that_holds), "meets_neither")
