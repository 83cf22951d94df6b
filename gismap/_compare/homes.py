"""The homes that cross a limit between two results."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, points_from_xy

from gismap._compare.result_folder import ResultFolder
from gismap._notes import Notes

_SAME_HOMES = ["x", "y", "lowest_storey", "highest_storey", "dwellings"]
ANY = "any"


def compare_homes(before: ResultFolder, after: ResultFolder, notes: Notes) -> tuple[pd.DataFrame, GeoDataFrame]:
    """Dwellings by criterion, and a point for each building in which some cross a limit."""
    criteria = [name for name in after.criteria if name in before.criteria]
    if alone := sorted(set(before.criteria) ^ set(after.criteria)):
        notes.doubt(f"only one of the results has a limit for {', '.join(alone)}, so crossings of it are not counted")
    keys = [*_SAME_HOMES, "twin"]
    homes = pd.merge(
        *(_homes(folder, criteria, notes) for folder in (before, after)),
        "outer",
        keys,
        suffixes=("_0", "_1"),
        indicator=True,
    )
    dwellings = homes["dwellings"].to_numpy()
    kept, removed, added = ((homes["_merge"] == side).to_numpy() for side in ("both", "left_only", "right_only"))
    if not kept.all():
        notes.doubt(
            f"{dwellings[removed].sum():,.0f} dwellings are assessed only before, and {dwellings[added].sum():,.0f} "
            "only after. They count as removed and added. Homes are matched by their place, storey and number"
        )
    states = {name: _over(homes, name) for name in criteria}
    states[ANY] = np.any([np.zeros((3, len(homes)), bool), *states.values()], axis=0)
    rows = []
    for name, (was, now, by_old_limit) in states.items():
        which = {
            "over_before": was,
            "over_after": now,
            "newly_over": kept & now & ~was,
            "no_longer_over": kept & was & ~now,
            "by_limit_change": kept & was & ~now & by_old_limit,
            "removed_over": removed & was,
            "added_over": added & now,
            "over_old_limit": np.where(kept, by_old_limit, now),
        }
        rows.append({"criterion": name, **{what: round(dwellings[own].sum(), 2) for what, own in which.items()}})
    if spared := dwellings[kept & states[ANY][2] & ~states[ANY][1]].sum():
        notes.doubt(
            f"{spared:,.0f} dwellings meet their limits only because those were relaxed, as beside a new road. "
            "over_old_limit in crossings.csv counts by the limits of before"
        )
    del states[ANY]
    return pd.DataFrame(rows), _buildings(homes[kept], {name: state[:, kept] for name, state in states.items()}, after)


def _homes(folder: ResultFolder, criteria: list[str], notes: Notes) -> pd.DataFrame:
    judged = [f"{kind}_{name}" for name in criteria for kind in ("limit", "excess")]
    levels = {f"level_{name}": folder.criteria[name] for name in criteria}
    table = folder.table(
        "dwellings", ["building", "status"], list(dict.fromkeys([*_SAME_HOMES, *judged, *levels.values()]))
    )
    if left_out := table["dwellings"][table["status"] == "not assessed"].sum():
        notes.doubt(f"{left_out:,.0f} dwellings were not assessed, and are in no count of crossings")
    table = table.assign(**{name: table[column] for name, column in levels.items()})[table["status"] != "not assessed"]
    return table[["building", *_SAME_HOMES, *judged, *levels]].assign(twin=table.groupby(_SAME_HOMES).cumcount())


def _over(homes: pd.DataFrame, name: str) -> np.ndarray:
    """Three rows: over before, over after, and after by the limit of before."""
    judged = (homes[f"excess_{name}_1"] + homes[f"limit_{name}_1"]).fillna(homes[f"level_{name}_1"])
    excess = homes[f"excess_{name}_0"], homes[f"excess_{name}_1"], (judged - homes[f"limit_{name}_0"]).round(2)
    return np.array(excess) > 0


def _buildings(homes: pd.DataFrame, states: dict[str, np.ndarray], after: ResultFolder) -> GeoDataFrame:
    """Here a dwelling crosses if it crosses any one limit, even while it stays over another."""
    was, now, by_old_limit = (
        np.array(list(states.values()), bool).reshape(len(states), 3, len(homes)).transpose(1, 0, 2)
    )
    crossings = {
        "newly_over": now & ~was,
        "no_longer_over": was & ~by_old_limit & ~now,
        "limit_relaxed": was & ~now & by_old_limit,
    }
    table = homes[["building_1", "x", "y"]].rename(columns={"building_1": "building"})
    table = table.assign(**{name: homes["dwellings"] * rows.any(axis=0) for name, rows in crossings.items()})
    highest = homes.filter(like="level_").groupby([table[key] for key in ("building", "x", "y")]).max()
    table = table.groupby(["building", "x", "y"]).sum()
    up, down, relaxed = (table[name] > 0 for name in crossings)
    table["crossing"] = np.select(
        [up & down, up, relaxed, down], ["both ways", "newly over", "limit relaxed", "no longer over"], ""
    )
    for name in states:
        table[f"change_{name}"] = highest[f"level_{name}_1"] - highest[f"level_{name}_0"]
    table = table[table["crossing"] != ""].reset_index()
    return GeoDataFrame(table, geometry=points_from_xy(table.pop("x"), table.pop("y")), crs=after.crs)
