"""What is known of the buildings before computing: their homes, their limits, and which of them are assessed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from gismap._assess.building_levels import receivers_expected
from gismap._assess.facades import facade_receivers, wall_places
from gismap._assess.homes import count_homes
from gismap._assess.limits import Limits
from gismap._maps.plan import Plan
from gismap._message import Text
from gismap._scene.points import Points

_MANY_RECEIVERS = 200_000  # our choice of where a warning is worth its line
_SAMPLED_BUILDINGS = 2000


@dataclass(frozen=True)
class BuildingStock:
    """Each table has a row for each building."""

    counts: pd.DataFrame  # storeys, dwellings, people, dwellings_from
    setting: pd.DataFrame  # zone_number, road, road_distance, and `limit_<criterion>`
    chosen: np.ndarray  # for facade receivers
    estimation: list[Text]  # how the counts were come by
    receivers: int  # to be expected, roughly


def take_stock(plan: Plan, limits: Limits) -> BuildingStock:
    site = plan.site
    assert site.assessed_buildings is not None
    footprints = shapely.force_2d(site.assessed_buildings.geometry.to_numpy())
    counts, estimation = count_homes(site, plan.notes)
    setting = _setting(footprints, limits, site.study.assessment.roadside_width)
    chosen = _chosen(footprints, counts, plan, limits)
    receivers = int(receivers_expected(plan, counts["storeys"].to_numpy())[chosen].sum())
    if receivers > _MANY_RECEIVERS:
        plan.notes.doubt("homes.many_receivers", count=round(receivers, -3))
    return BuildingStock(counts, setting, chosen, estimation, receivers)


def sample_of_facades(plan: Plan, stock: BuildingStock) -> Points:
    """The receivers of neighbouring buildings, for judging the time that all will take."""
    rows = np.flatnonzero(stock.chosen)
    start = max(len(rows) - _SAMPLED_BUILDINGS, 0) // 2
    walls = wall_places(plan.site, rows[start : start + _SAMPLED_BUILDINGS])
    return facade_receivers(plan.site, walls, stock.counts["storeys"].to_numpy()).points


def _setting(footprints: np.ndarray, limits: Limits, roadside_width: float) -> pd.DataFrame:
    places = limits.places(footprints)
    setting = pd.DataFrame({"zone_number": places.zone, "road": "", "road_distance": np.nan})
    if limits.edges:
        roadside_count = limits.limit_set.roadside_count
        road, distance = limits.edges.own_road(footprints, roadside_count.within if roadside_count else roadside_width)
        setting["road"] = np.append(limits.edges.labels, "")[road]  # no road is -1, which picks the ""
        setting["road_distance"] = distance
    for criterion in limits.criteria:
        setting[criterion.limit_name] = limits.at(places, criterion)
    return setting


def _chosen(footprints: np.ndarray, counts: pd.DataFrame, plan: Plan, limits: Limits) -> np.ndarray:
    """The buildings that get facade receivers."""
    study = plan.site.study
    chosen = is_lived_in(counts) | (study.assessment.facades == "all")
    if study.grid.bounds:
        inside = shapely.intersects(shapely.box(*study.grid.bounds), shapely.point_on_surface(footprints))
        left_out = chosen & ~inside
        if left_out.any():
            plan.notes.default("homes.outside_bounds", count=left_out.sum(), share=left_out.mean())
        chosen &= inside
    if study.assessment.facade_reach and limits.edges:
        near = limits.edges.near_main_road(footprints, study.assessment.facade_reach)
        left_out = chosen & ~near
        if left_out.any():
            plan.notes.default("homes.beyond_facade_reach", count=left_out.sum(), share=left_out.mean())
        chosen &= near
    return chosen


def is_lived_in(table: pd.DataFrame) -> np.ndarray:
    """For buildings, or for groups of storeys."""
    return (table["dwellings"] + table["people"] > 0).to_numpy()
