"""Buildings and homes against their limits."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, points_from_xy

from gismap._assess.building_levels import BuildingLevels, building_levels, level_specs, receivers_expected
from gismap._assess.exposure import exposure_table, roadside_table
from gismap._assess.facades import facade_receivers, wall_places
from gismap._assess.homes import count_homes, storey_groups
from gismap._assess.limits import Limits
from gismap._maps.calculation import Calculation, Layer
from gismap._maps.plan import Plan
from gismap._scene.points import Points

_MANY_RECEIVERS = 200_000


@dataclass(frozen=True)
class Homes:
    """What is known of the buildings before computing. Each table has a row for each."""

    counts: pd.DataFrame  # storeys, dwellings, people, dwellings_from
    setting: pd.DataFrame  # zone_number, road, road_distance, and `limit_<criterion>`
    chosen: np.ndarray  # for facade receivers
    estimation: list[str]
    receivers: int  # to be expected, roughly


def prepare_homes(plan: Plan, limits: Limits) -> Homes:
    site, notes, settings = plan.site, plan.notes, plan.site.study.assessment
    assert site.buildings is not None
    footprints = shapely.force_2d(site.buildings.geometry.to_numpy())
    counts, estimation = count_homes(site, notes)
    places = limits.places(footprints)
    setting = pd.DataFrame({"zone_number": places.zone, "road": "", "road_distance": np.nan})
    if limits.edges:
        count = limits.limit_set.roadside_count
        road, setting["road_distance"] = limits.edges.own_road(
            footprints, count.within if count else settings.roadside_width
        )
        setting["road"] = np.append(limits.edges.labels, "")[road]
    for criterion in limits.criteria:
        setting[f"limit_{criterion.name}"] = limits.at(places, criterion)

    chosen = (counts["dwellings"] + counts["people"] > 0).to_numpy() | (settings.facades == "all")
    if bounds := site.study.grid.bounds:
        inside = shapely.intersects(shapely.box(*bounds), shapely.point_on_surface(footprints))
        if (chosen & ~inside).any():
            notes.default(f"assessment: {(chosen & ~inside).sum():,} buildings outside grid.bounds are not assessed")
        chosen &= inside
    if settings.facade_reach and limits.edges:
        near = limits.edges.near_main_road(footprints, settings.facade_reach)
        if (chosen & ~near).any():
            notes.default(f"assessment.facade_reach: {(chosen & ~near).sum():,} buildings lie beyond it, unassessed")
        chosen &= near
    receivers = int(receivers_expected(plan, counts["storeys"].to_numpy())[chosen].sum())
    if receivers > _MANY_RECEIVERS:
        notes.doubt(
            f"assessment: about {round(receivers, -3):,} facade receivers may take longer than the map. For fewer, "
            'set assessment.facade_reach = 50, or assessment.facades = "homes" or "none"'
        )
    return Homes(counts, setting, chosen, estimation, receivers)


def sample_of_facades(plan: Plan, homes: Homes, buildings: int = 2000) -> Points:
    """The receivers of neighbouring buildings, for judging the time that all will take."""
    rows = np.flatnonzero(homes.chosen)
    start = max(len(rows) - buildings, 0) // 2
    walls = wall_places(plan.site, rows[start : start + buildings])
    return facade_receivers(plan.site, walls, homes.counts["storeys"].to_numpy()).points


def assess_buildings(calculation: Calculation, limits: Limits, homes: Homes) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Adds the layers and tables. Returns a row for each group of storeys, and the findings."""
    groups = storey_groups(homes.counts)
    found = building_levels(calculation, limits.criteria, homes.counts["storeys"].to_numpy(), groups, homes.chosen)
    setting = homes.setting.iloc[groups["row"]].reset_index(drop=True)
    groups = pd.concat([groups, setting], axis=1).assign(assessed=found.assessed, **found.levels)
    for criterion in limits.criteria:
        level, limit = found.levels[criterion.spec.name], groups[f"limit_{criterion.name}"].to_numpy()
        groups[f"excess_{criterion.name}"] = limits.excess(level, limit)
    groups["over"] = (groups[[f"excess_{c.name}" for c in limits.criteria]] > 0).any(axis=1)
    groups["limited"] = groups[[f"limit_{c.name}" for c in limits.criteria]].notna().any(axis=1)
    judged = [*found.levels, *(f"{kind}_{c.name}" for c in limits.criteria for kind in ("limit", "excess"))]

    layer = _buildings_layer(calculation.plan, limits, homes, groups, judged)
    calculation.layers["buildings"] = Layer("Buildings, at their most exposed facade", layer, "status", "status")
    if found.facades is not None and len(found.facades):
        calculation.layers["facades"] = _facades_layer(calculation.plan, limits, layer, found)
    lived_in = groups[groups["dwellings"] + groups["people"] > 0]
    calculation.tables["dwellings"] = _dwellings_table(layer, lived_in, judged)
    calculation.tables["exposure"] = exposure = exposure_table(lived_in, list(found.levels))
    findings = {"homes": _totals(groups, homes, found, calculation.plan), "exposure": exposure.to_dict("records")}
    count = limits.limit_set.roadside_count
    if count and limits.edges and {f"excess_{count.day}", f"excess_{count.night}"} <= set(judged):
        calculation.tables["roadside"] = roadside = roadside_table(lived_in, count)
        findings["roadside"] = {"within_m": count.within, **roadside.iloc[0].to_dict()}
    return groups, findings


def _status(table: pd.DataFrame) -> np.ndarray:
    return np.select(
        [~table["assessed"], table["over"], table["limited"]], ["not assessed", "over", "meets"], "no limit"
    )


def _buildings_layer(plan: Plan, limits: Limits, homes: Homes, groups: pd.DataFrame, judged: list[str]) -> GeoDataFrame:
    buildings = plan.site.buildings
    assert buildings is not None
    highest = groups.groupby("row")[[*judged, "assessed", "over", "limited"]].max()
    zone = homes.setting["zone_number"].to_numpy()
    columns = {
        "id": buildings["feature"].astype(str),
        "name": buildings["name"],
        "use": buildings["use"],
        **homes.counts,
        "zone": limits.zones.labels[zone],
        "area_type": limits.zones.types[zone],
        **homes.setting[["road", "road_distance"]],
        **highest[judged],
        "dwellings_over": np.bincount(groups["row"], groups["dwellings"] * groups["over"]),
        "status": _status(highest),
    }
    return GeoDataFrame(columns, geometry=shapely.force_2d(buildings.geometry.to_numpy()), crs=buildings.crs)


def _facades_layer(plan: Plan, limits: Limits, buildings: GeoDataFrame, found: BuildingLevels) -> Layer:
    assert found.facades is not None
    table = found.facades.copy()
    row = table.pop("row").to_numpy()
    table.insert(0, "building", buildings["id"].to_numpy()[row])
    for criterion in (criterion for criterion in limits.criteria if criterion.spec.name in table):
        limit = buildings[f"limit_{criterion.name}"].to_numpy()[row]
        table[f"excess_{criterion.name}"] = limits.excess(table[criterion.spec.name].to_numpy(), limit)
    shown = next(spec for spec in level_specs(plan, limits.criteria).values() if spec.name in table)
    features = GeoDataFrame(table, geometry=points_from_xy(table.pop("x"), table.pop("y")), crs=buildings.crs)
    # The storeys of a wall share one place on the map, so the loudest is drawn last.
    features = features.sort_values(shown.name, na_position="first", kind="stable", ignore_index=True)
    return Layer(f"Facade receivers: {shown.title}", features, shown.style, shown.name)


def _dwellings_table(buildings: GeoDataFrame, groups: pd.DataFrame, judged: list[str]) -> pd.DataFrame:
    row = groups["row"].to_numpy()
    x, y = shapely.get_coordinates(shapely.centroid(buildings.geometry.to_numpy()))[row].T
    own = groups[["lowest_storey", "highest_storey", "dwellings", "people", *judged]].reset_index(drop=True)
    return pd.DataFrame({"building": buildings["id"].to_numpy()[row], "x": x, "y": y, **own, "status": _status(groups)})


def _totals(groups: pd.DataFrame, homes: Homes, found: BuildingLevels, plan: Plan) -> dict[str, Any]:
    dwellings, assessed = groups["dwellings"], groups["assessed"]
    unlimited = dwellings[assessed & ~groups["limited"]].sum()
    if unlimited:
        plan.notes.doubt(
            f"assessment: {unlimited:,.0f} dwellings lie where no limit holds, and are counted neither as over nor as "
            "meeting one. For land outside the zones, assessment.unzoned gives an area type"
        )
    if enclosed := dwellings[~assessed & homes.chosen[groups["row"]]].sum():
        plan.notes.doubt(f"assessment: {enclosed:,.0f} dwellings have no free wall, and are not assessed")
    return {
        "buildings": len(homes.counts),
        "dwellings": round(dwellings.sum(), 2),
        "people": round(groups["people"].sum(), 2),
        "dwellings_over": round(dwellings[groups["over"]].sum(), 2),
        "people_over": round(groups["people"][groups["over"]].sum(), 2),
        "dwellings_without_limit": round(unlimited, 2),
        "dwellings_not_assessed": round(dwellings[~assessed].sum(), 2),
        "facade_receivers": found.receivers,
        "estimation": homes.estimation,
    }
