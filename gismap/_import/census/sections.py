"""All the census's tables together, as flows by period."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gismap._import.census.hours import Pattern, completed, kind_of_road, pattern_of, spread
from gismap._import.census.keys import prefecture_of
from gismap._import.census.tables import BASIC, HOURLY, HOURS, VEHICLES
from gismap._import.extent import Site
from gismap._import.harvest import Harvest
from gismap._notes import Notes
from gismap._read.traffic import hour_weights

_OF_ROUTE = ["prefecture", "area", "road_type", "route"]
_OF_ROAD = {"name": "", "speed": np.nan, "lanes": np.nan, "cars_only": False}  # only the section table has them


class Census(NamedTuple):
    """Each row has the columns of `_OF_ROUTE` and `_OF_ROAD`, the `flow_fields` of both ways together, and flags.

    `one_direction`: a one-way road. `estimated`: the census itself did not count it. `night_estimated`: we filled in
    hours, by the shipped profile if `night_of_tokyo`.
    """

    units: pd.DataFrame
    sections: pd.DataFrame  # by whatever a road may name: a unit or a basic section


def flow_fields(site: Site) -> list[str]:
    return [f"{vehicle}_{period}" for period in site.periods for vehicle in VEHICLES]


def gather(harvests: Sequence[Harvest], site: Site, notes: Notes) -> Census:
    """Only sections that have traffic. The hourly table's count goes before the section table's totals."""
    tables = _newest({name: _joined(harvests, name) for name in (HOURLY, BASIC)}, notes)
    hourly, basic = tables.get(HOURLY), tables.get(BASIC)
    parts = []
    if hourly is not None:
        hourly = _without_repeats(hourly, ["unit", "direction", "vehicle"], notes)
        parts += [_from_hours(rows, pattern, site) for rows, pattern in _by_pattern(hourly, hourly)]
    if basic is not None:
        basic = _without_repeats(basic, ["basic"], notes)
        basic["unit"] = basic["unit"].where(basic["unit"] != "", basic["basic"])
        parts += [_from_totals(rows, pattern, site) for rows, pattern in _by_pattern(basic, hourly)]
    units = pd.concat(parts).dropna(subset=flow_fields(site))
    units = units[~units.index.duplicated() & (units[flow_fields(site)].sum(axis=1) > 0)].sort_index()
    if basic is None:
        units = units.assign(**_OF_ROAD)
        return Census(units, units)
    own = basic.set_index("basic")[["unit", *_OF_ROAD]].join(units, on="unit", how="inner")
    usual = own.groupby("unit").agg({"name": "first", "speed": "median", "lanes": "median", "cars_only": "all"})
    units = units.join(usual).fillna({"name": "", "cars_only": False}).astype({"cars_only": bool})
    sections = pd.concat([own.drop(columns="unit"), units])
    return Census(units, sections[~sections.index.duplicated()])


def _joined(harvests: Sequence[Harvest], name: str) -> pd.DataFrame | None:
    parts = [harvest.tables[name] for harvest in harvests if name in harvest.tables]
    if not parts:
        return None
    table = pd.concat(parts, ignore_index=True)
    return table.assign(prefecture=table["unit" if name == HOURLY else "basic"].map(prefecture_of))


def _newest(found: dict[str, pd.DataFrame | None], notes: Notes) -> dict[str, pd.DataFrame]:
    """Of each prefecture. Units are numbered anew in each survey, so two years cannot be mixed."""
    tables = {name: table for name, table in found.items() if table is not None}
    years = pd.concat([table[["prefecture", "year"]] for table in tables.values()]).groupby("prefecture")["year"].max()
    newest = {}
    for name, table in tables.items():
        is_older = (table["year"] > 0) & (table["year"] < table["prefecture"].map(years))
        if is_older.any():
            notes.doubt("census.older_left_out", years=sorted(set(table["year"][is_older])))
        if not is_older.all():
            newest[name] = table[~is_older]
    return newest


def _without_repeats(table: pd.DataFrame, key: list[str], notes: Notes) -> pd.DataFrame:
    """The same file may be given twice, which needs no word."""
    table = table.drop_duplicates()
    repeated = table.duplicated(key)
    if repeated.any():
        notes.doubt("census.rows_repeated", sections=sorted(set(table[key[0]][repeated])))
    return table[~repeated].copy()


def _by_pattern(table: pd.DataFrame, hourly: pd.DataFrame | None) -> list[tuple[pd.DataFrame, Pattern]]:
    """The rows of each prefecture and kind of road."""
    groups = []
    road_type = table.groupby("unit")["road_type"].transform("first")
    for (prefecture, kind), rows in table.groupby([table["prefecture"], road_type.map(kind_of_road)]):
        counts = None if hourly is None else hourly[hourly["prefecture"] == prefecture]
        groups.append((rows, pattern_of(kind, counts)))
    return groups


def _from_hours(rows: pd.DataFrame, pattern: Pattern, site: Site) -> pd.DataFrame:
    """A unit with one direction is a one-way road. One with a direction left blank has no count."""
    by_unit = rows.groupby("unit")
    units = by_unit[_OF_ROUTE].first()
    has_traffic = rows[HOURS].sum(axis=1) > 0
    units["one_direction"] = rows[has_traffic].groupby("unit")["direction"].nunique().reindex(units.index) == 1
    units["estimated"] = by_unit["estimated"].any()
    units["night_estimated"] = rows[HOURS].isna().any(axis=1).groupby(rows["unit"]).any()
    units["night_of_tokyo"] = units["night_estimated"] & pattern.is_shipped
    for vehicle in VEHICLES:
        own = rows[rows["vehicle"] == vehicle]
        days = np.zeros((len(units), len(HOURS)))
        hours = completed(own[HOURS].to_numpy(float), pattern.hours[vehicle])
        np.add.at(days, units.index.get_indexer(own["unit"]), hours)
        _set_flows(units, vehicle, days, site)
    return units


def _from_totals(rows: pd.DataFrame, pattern: Pattern, site: Site) -> pd.DataFrame:
    rows = rows.dropna(subset=[f"{vehicle}_12" for vehicle in VEHICLES]).drop_duplicates("unit").set_index("unit")
    units = rows[[*_OF_ROUTE, "one_direction", "estimated"]].assign(
        night_estimated=True, night_of_tokyo=pattern.is_shipped
    )
    for vehicle in VEHICLES:
        twelve, whole_day = rows[f"{vehicle}_12"].to_numpy(), rows[f"{vehicle}_24"].to_numpy()
        _set_flows(units, vehicle, spread(twelve, whole_day, pattern.hours[vehicle]), site)
    return units


def _set_flows(units: pd.DataFrame, vehicle: str, days: np.ndarray, site: Site) -> None:
    for period, hours in site.periods.items():
        weights = hour_weights(*hours)
        units[f"{vehicle}_{period}"] = days @ weights / weights.sum()
