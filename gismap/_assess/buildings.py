"""Buildings and homes against their limits."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, points_from_xy

from gismap._assess.building_levels import BuildingLevels, building_levels, level_specs
from gismap._assess.exposure import exposure_bands, roadside_table
from gismap._assess.findings import ExposureBand, HomeTotals, RoadsideTotals
from gismap._assess.homes import storey_groups
from gismap._assess.limits import Limits
from gismap._assess.stock import BuildingStock, is_lived_in
from gismap._assess.verdicts import CUT_OFF, is_cut_off, known_excess, status
from gismap._maps.calculation import Calculation, Layer
from gismap._maps.plan import Plan
from gismap._message import Message
from gismap._notes import Notes
from gismap._scene.points import Points


@dataclass(frozen=True)
class AssessedHomes:
    # A row for each group of storeys. Beside the columns of `storey_groups` and of its building's setting, it has
    # the levels, `excess_<criterion>`, and whether it is `assessed`, `limited` by any limit and `over` any.
    # `computed`: it has a receiver. `noise_cut_off`: its noise is too low, so it is `assessed` only if it is `over`.
    groups: pd.DataFrame
    totals: HomeTotals
    exposure: list[ExposureBand]
    roadside: RoadsideTotals | None
    loudest: dict[str, Points]  # see `BuildingLevels`

    @property
    def cut_off(self) -> pd.DataFrame:
        """The groups that are not assessed since their noise is cut off."""
        return self.groups[self.groups["computed"] & ~self.groups["assessed"]]


def assess_buildings(calculation: Calculation, limits: Limits, stock: BuildingStock) -> AssessedHomes:
    """Adds the layers `buildings` and `facades`, and the tables `dwellings`, `exposure` and `roadside`."""
    plan = calculation.plan
    groups = storey_groups(stock.counts)
    found = building_levels(calculation, limits.criteria, stock.counts["storeys"].to_numpy(), groups, stock.chosen)
    groups = _judged_groups(groups, stock, found, limits)
    level_columns = list(found.levels)
    for criterion in limits.criteria:
        level_columns += [criterion.limit_name, criterion.excess_name]

    buildings = _buildings_layer(plan, limits, stock, groups, level_columns)
    calculation.layers["buildings"] = Layer(Message("homes.buildings_layer"), buildings, "status", "status")
    if found.facades is not None and len(found.facades):
        calculation.layers["facades"] = _facades_layer(plan, limits, buildings, found.facades)

    lived_in = groups[is_lived_in(groups)]
    exposure = exposure_bands(lived_in, list(found.levels))
    calculation.tables["dwellings"] = _dwellings_table(buildings, lived_in, level_columns)
    calculation.tables["exposure"] = pd.DataFrame(map(vars, exposure))
    roadside = _count_roadside(calculation, limits, lived_in)
    _note_uncounted(groups, stock, plan.notes)
    return AssessedHomes(groups, _totals(groups, stock, found.receivers), exposure, roadside, found.loudest)


def _judged_groups(groups: pd.DataFrame, stock: BuildingStock, found: BuildingLevels, limits: Limits) -> pd.DataFrame:
    setting = stock.setting.iloc[groups["row"]].reset_index(drop=True)
    groups = pd.concat([groups, setting], axis=1).assign(computed=found.assessed, **found.levels)
    cut_off = groups[CUT_OFF] = found.cut_off & bool(limits.noise_criteria)
    for criterion in limits.criteria:
        limit = groups[criterion.limit_name].to_numpy()
        excess = limits.excess(found.levels[criterion.spec.name], limit)
        groups[criterion.excess_name] = known_excess(excess, cut_off, criterion)
    groups["over"] = (groups[[criterion.excess_name for criterion in limits.criteria]] > 0).any(axis=1)
    groups["limited"] = groups[[criterion.limit_name for criterion in limits.criteria]].notna().any(axis=1)
    groups["assessed"] = _is_assessed(groups)
    return groups


def _is_assessed(table: pd.DataFrame) -> pd.Series:
    """Of groups of storeys, or of buildings."""
    return table["computed"] & (table["over"] | ~table[CUT_OFF])


def _status(table: pd.DataFrame) -> np.ndarray:
    return status(_is_assessed(table), table["over"], table["limited"])


def _buildings_layer(
    plan: Plan, limits: Limits, stock: BuildingStock, groups: pd.DataFrame, level_columns: list[str]
) -> GeoDataFrame:
    buildings = plan.site.assessed_buildings
    assert buildings is not None
    highest = groups.groupby("row")[[*level_columns, "computed", CUT_OFF, "over", "limited"]].max()
    for criterion in limits.criteria:
        excess = highest[criterion.excess_name].to_numpy()
        highest[criterion.excess_name] = known_excess(excess, highest[CUT_OFF].to_numpy(), criterion)
    zone = stock.setting["zone_number"].to_numpy()
    columns = {
        "id": buildings["feature"].astype(str),
        "name": buildings["name"],
        "use": buildings["use"],
        **stock.counts,
        "zone": limits.zones.labels[zone],
        "area_type": limits.zones.types[zone],
        **stock.setting[["road", "road_distance"]],
        **highest[level_columns],
        "dwellings_over": np.bincount(groups["row"], groups["dwellings"] * groups["over"]),
        "status": _status(highest),
        CUT_OFF: highest[CUT_OFF].astype(int),
    }
    return GeoDataFrame(columns, geometry=shapely.force_2d(buildings.geometry.to_numpy()), crs=buildings.crs)


def _facades_layer(plan: Plan, limits: Limits, buildings: GeoDataFrame, facades: pd.DataFrame) -> Layer:
    row = facades["row"].to_numpy()
    table = facades.drop(columns=["row", "x", "y"])
    table.insert(0, "building", buildings["id"].to_numpy()[row])
    cut_off = is_cut_off(table.__getitem__, limits, len(table))
    over, limited = np.zeros((2, len(table)), bool)
    for criterion in limits.criteria:
        if criterion.spec.name in table:
            limit = buildings[criterion.limit_name].to_numpy()[row]
            excess = limits.excess(table[criterion.spec.name].to_numpy(), limit)
            table[criterion.excess_name] = known_excess(excess, cut_off, criterion)
            over |= excess > 0
            limited |= ~np.isnan(limit)
    table["status"] = status(~cut_off, over, limited)
    shown = next(spec for spec in level_specs(plan, limits.criteria).values() if spec.name in table)
    features = GeoDataFrame(table, geometry=points_from_xy(facades["x"], facades["y"]), crs=buildings.crs)
    # The storeys of a wall share one place on the map, so the loudest is drawn last.
    features = features.sort_values(shown.name, na_position="first", kind="stable", ignore_index=True)
    return Layer(Message("homes.facades_layer", level=shown.title), features, shown.style, shown.name)


def _dwellings_table(buildings: GeoDataFrame, groups: pd.DataFrame, level_columns: list[str]) -> pd.DataFrame:
    row = groups["row"].to_numpy()
    x, y = shapely.get_coordinates(shapely.centroid(buildings.geometry.to_numpy()))[row].T
    own = groups[["lowest_storey", "highest_storey", "dwellings", "people", *level_columns]].reset_index(drop=True)
    verdict = {"status": _status(groups), CUT_OFF: groups[CUT_OFF].to_numpy(int)}
    return pd.DataFrame({"building": buildings["id"].to_numpy()[row], "x": x, "y": y, **own, **verdict})


def _count_roadside(calculation: Calculation, limits: Limits, groups: pd.DataFrame) -> RoadsideTotals | None:
    """None unless the limit set asks for it, and both of its limits are compared."""
    count = limits.limit_set.roadside_count
    compared = {criterion.name for criterion in limits.criteria}
    if count is None or limits.edges is None or not {count.day, count.night} <= compared:
        return None
    table = roadside_table(groups, count)
    calculation.tables["roadside"] = table
    all_roads = table.iloc[0].to_dict()
    return RoadsideTotals(count.within, **all_roads)


def _note_uncounted(groups: pd.DataFrame, stock: BuildingStock, notes: Notes) -> None:
    """Homes that are in no verdict. Those in buildings that were not chosen have been reported with the stock."""
    dwellings = groups["dwellings"]
    without_limit = dwellings[groups["assessed"] & ~groups["limited"]].sum()
    if without_limit:
        notes.doubt("homes.without_limit", dwellings=without_limit, share=without_limit / dwellings.sum())
    enclosed = dwellings[~groups["computed"] & stock.chosen[groups["row"]]].sum()
    if enclosed:
        notes.doubt("homes.no_free_wall", dwellings=enclosed, share=enclosed / dwellings.sum())


def _totals(groups: pd.DataFrame, stock: BuildingStock, facade_receivers: int) -> HomeTotals:
    over = groups[groups["over"]]
    return HomeTotals(
        buildings=len(stock.counts),
        dwellings=total(groups["dwellings"]),
        people=total(groups["people"]),
        dwellings_over=total(over["dwellings"]),
        people_over=total(over["people"]),
        dwellings_without_limit=total(groups["dwellings"][groups["assessed"] & ~groups["limited"]]),
        dwellings_not_assessed=total(groups["dwellings"][~groups["assessed"]]),
        facade_receivers=facade_receivers,
        estimation=stock.estimation,
    )


def total(counts: pd.Series) -> float:
    """Of dwellings or people, to 0.01 as in the tables."""
    return float(np.round(counts.sum(), 2))
