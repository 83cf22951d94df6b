"""Counts of dwellings and people: by band of level, and in the Japanese four classes."""

import numpy as np
import pandas as pd

from gismap._assess.limit_set import RoadsideCount

_STEP = 5  # dB
_LOWEST, _HIGHEST = 30, 80  # dB: what lies beyond makes one band at each end
_CLASSES = ("meets_both", "meets_day_only", "meets_night_only", "meets_neither")


def exposure_table(groups: pd.DataFrame, levels: list[str]) -> pd.DataFrame:
    """A band holds the levels above `low`, up to and including `high`, as the legends and contours do."""
    breaks = list(range(_LOWEST, _HIGHEST + 1, _STEP))
    bands = [(f"{low} to {low + _STEP}", low, low + _STEP) for low in breaks[:-1]]
    rows = [
        (f"up to {_LOWEST}", np.nan, _LOWEST),
        *((f"over {label}", low, high) for label, low, high in bands),
        (f"over {_HIGHEST}", _HIGHEST, np.nan),
        ("no source in range", np.nan, np.nan),
        ("not assessed", np.nan, np.nan),
    ]
    tables = []
    for name in levels:
        level = groups[name].to_numpy()
        band = np.select(
            [~groups["assessed"], np.isnan(level)], [len(rows) - 1, len(rows) - 2], np.searchsorted(breaks, level)
        )
        table = pd.DataFrame(rows, columns=["band", "low", "high"])
        table.insert(0, "level", name)
        tables.append(
            table.assign(
                **{what: np.bincount(band, groups[what], len(rows)).round(6) for what in ("dwellings", "people")}
            )
        )
    return pd.concat(tables, ignore_index=True)


def roadside_table(groups: pd.DataFrame, count: RoadsideCount) -> pd.DataFrame:
    """The dwellings near a road, each counted once: for all roads, and then for each road by name."""
    near = groups[groups["road_distance"].notna() & (groups["dwellings"] > 0)]
    day, night = (~(near[f"excess_{name}"] > 0) for name in (count.day, count.night))
    unlimited = near[f"limit_{count.day}"].isna() | near[f"limit_{count.night}"].isna()
    kind = np.select([~near["assessed"], unlimited, day & night, day, night], [5, 4, 0, 1, 2], 3)
    columns = [*_CLASSES, "no_limit", "not_assessed"]
    counts = pd.DataFrame(np.eye(len(columns))[kind] * near["dwellings"].to_numpy()[:, None], columns=columns)
    counts.insert(0, "dwellings", near["dwellings"].to_numpy())
    by_road = counts.groupby(near["road"].to_numpy()).sum().sort_values("dwellings", ascending=False, kind="stable")
    table = pd.concat([counts.sum().to_frame("(all roads)").T, by_road]).rename_axis("road").reset_index()
    judged = table[list(_CLASSES)].sum(axis=1)
    return table.assign(meets_both_pct=100 * table["meets_both"] / judged.where(judged > 0))
