"""The homes that cross a limit between two results. A home is a row of dwellings.csv: dwellings with one level."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, points_from_xy

from gismap._assess.verdicts import CUT_OFF
from gismap._compare.result_folder import ResultFolder
from gismap._notes import Notes

ANY_LIMIT = "any"  # stands beside the criteria's names, for the dwellings over at least one limit
_SAME_HOME = ["x", "y", "lowest_storey", "highest_storey", "dwellings"]  # buildings' labels may change between runs
_NOT_ASSESSED = "not assessed"  # a value of `status` in dwellings.csv


@dataclass(frozen=True)
class Crossings:
    """Dwellings against one limit. The fields are the columns of crossings.csv, and keys of compare.json."""

    over_before: float
    over_after: float
    newly_over: float  # this and the next two: of the homes that both results have
    no_longer_over: float
    by_limit_change: float  # no longer over, but only since their limit is relaxed
    removed_over: float
    added_over: float
    over_old_limit: float  # over after, if each home had kept its limit of before


class _Over(NamedTuple):
    """For each home, whether it is over a limit."""

    before: np.ndarray
    after: np.ndarray
    by_old_limit: np.ndarray  # with the level of after, and the limit of before


class _Presence(NamedTuple):
    """For each home, which of the results have it."""

    kept: np.ndarray
    removed: np.ndarray
    added: np.ndarray

    @classmethod
    def of(cls, before: np.ndarray, after: np.ndarray) -> "_Presence":
        return cls(before & after, before & ~after, after & ~before)


def compare_homes(before: ResultFolder, after: ResultFolder, notes: Notes) -> tuple[dict[str, Crossings], GeoDataFrame]:
    """Dwellings by criterion, and a point for each building in which some cross a limit."""
    criteria = [name for name in after.criteria if name in before.criteria]
    if alone := sorted(set(before.criteria) ^ set(after.criteria)):
        notes.doubt("compare.limits_in_one_result", criteria=alone)
    old, new = _homes(before, criteria, notes), _homes(after, criteria, notes)
    homes = pd.merge(old, new, "outer", [*_SAME_HOME, "twin"], suffixes=("_before", "_after"), indicator=True)
    dwellings = homes["dwellings"].to_numpy()
    presence = _Presence.of(*((homes["_merge"] != other).to_numpy() for other in ("right_only", "left_only")))
    if not presence.kept.all():
        removed, added = dwellings[presence.removed].sum(), dwellings[presence.added].sum()
        notes.doubt("compare.homes_differ", removed=removed, added=added)

    over = {name: _over(homes, name) for name in criteria}
    over_any = _over_any(over.values(), len(homes))
    if spared := dwellings[presence.kept & over_any.by_old_limit & ~over_any.after].sum():
        notes.doubt("compare.met_by_relaxed_limits", dwellings=spared)
    judged = {name: _judged(homes, name) for name in criteria}
    crossings = {name: _count(dwellings, over[name], judged[name]) for name in criteria}
    crossings[ANY_LIMIT] = _count(dwellings, over_any, presence)
    in_both = {name: _Over(*(mask & judged[name].kept for mask in own)) for name, own in over.items()}
    return crossings, _changed_buildings(homes, in_both, presence.kept, after)


def _homes(folder: ResultFolder, criteria: list[str], notes: Notes) -> pd.DataFrame:
    """The assessed homes, with each criterion's level, limit and excess. `twin` numbers homes that are alike."""
    judged = [f"{kind}_{name}" for name in criteria for kind in ("limit", "excess")]
    levels = {f"level_{name}": folder.criteria[name] for name in criteria}
    numbers = list(dict.fromkeys([*_SAME_HOME, *judged, *levels.values()]))
    table = folder.table("dwellings", ["building", "status"], numbers, [CUT_OFF])
    assessed = table["status"] != _NOT_ASSESSED
    if left_out := table["dwellings"][~assessed].sum():
        notes.doubt("compare.homes_not_assessed", dwellings=left_out)
    table = table.assign(**{name: table[column] for name, column in levels.items()})[assessed]
    # A home whose noise is cut off may be over one limit, and so be assessed, while nothing is known of another.
    known = {
        f"known_{name}": (table[f"excess_{name}"] > 0) | (table[CUT_OFF] == 0) | (not name.startswith("noise"))
        for name in criteria
    }
    return table[["building", *_SAME_HOME, *judged, *levels]].assign(twin=table.groupby(_SAME_HOME).cumcount(), **known)


def _judged(homes: pd.DataFrame, criterion: str) -> _Presence:
    """Which of the results assess each home against this limit."""
    return _Presence.of(*(homes[f"known_{criterion}_{when}"].eq(True).to_numpy() for when in ("before", "after")))


def _over(homes: pd.DataFrame, criterion: str) -> _Over:
    excess_after = homes[f"excess_{criterion}_after"]
    # The level as it was judged, which the study may have rounded. A home without a limit has only its plain level.
    judged_after = (excess_after + homes[f"limit_{criterion}_after"]).fillna(homes[f"level_{criterion}_after"])
    excess_by_old_limit = (judged_after - homes[f"limit_{criterion}_before"]).round(2)  # as the table is rounded
    return _Over(
        before=homes[f"excess_{criterion}_before"].to_numpy() > 0,
        after=excess_after.to_numpy() > 0,
        by_old_limit=excess_by_old_limit.to_numpy() > 0,
    )


def _over_any(over: Collection[_Over], homes: int) -> _Over:
    return _Over(
        before=_any([own.before for own in over], homes),
        after=_any([own.after for own in over], homes),
        by_old_limit=_any([own.by_old_limit for own in over], homes),
    )


def _any(masks: list[np.ndarray], homes: int) -> np.ndarray:
    """There may be no mask, if the results have no criterion in common."""
    return np.any([np.zeros(homes, bool), *masks], axis=0)


def _count(dwellings: np.ndarray, over: _Over, presence: _Presence) -> Crossings:
    def total(which: np.ndarray) -> float:
        return float(round(dwellings[which].sum(), 2))

    no_longer_over = presence.kept & over.before & ~over.after
    return Crossings(
        over_before=total(over.before),
        over_after=total(over.after),
        newly_over=total(presence.kept & over.after & ~over.before),
        no_longer_over=total(no_longer_over),
        by_limit_change=total(no_longer_over & over.by_old_limit),
        removed_over=total(presence.removed & over.before),
        added_over=total(presence.added & over.after),
        over_old_limit=total(np.where(presence.kept, over.by_old_limit, over.after)),
    )


def _changed_buildings(
    homes: pd.DataFrame, over: dict[str, _Over], kept: np.ndarray, after: ResultFolder
) -> GeoDataFrame:
    """Here a dwelling crosses if it crosses any one limit, even while it stays over another."""
    crossings = {
        "newly_over": [own.after & ~own.before for own in over.values()],
        "no_longer_over": [own.before & ~own.after & ~own.by_old_limit for own in over.values()],
        "limit_relaxed": [own.before & ~own.after & own.by_old_limit for own in over.values()],
    }
    dwellings = {name: homes["dwellings"] * _any(masks, len(homes)) for name, masks in crossings.items()}
    homes = homes.rename(columns={"building_after": "building"}).assign(**dwellings)
    by_building = homes[kept].groupby(["building", "x", "y"])
    table = by_building[list(crossings)].sum()
    up, down, relaxed = (table[name] > 0 for name in crossings)
    # The categories of layers/styles/crossing.toml. They are part of the output format.
    table["crossing"] = np.select(
        [up & down, up, relaxed, down], ["both ways", "newly over", "limit relaxed", "no longer over"], ""
    )
    for name in over:
        table[f"change_{name}"] = by_building[f"level_{name}_after"].max() - by_building[f"level_{name}_before"].max()
    table = table[table["crossing"] != ""].reset_index()
    return GeoDataFrame(table, geometry=points_from_xy(table.pop("x"), table.pop("y")), crs=after.crs)
