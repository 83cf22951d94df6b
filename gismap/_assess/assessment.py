"""From levels to decisions. `prepare` checks what it can before any computing, and `assess` does the rest."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from gismap._assess.areas import assess_areas
from gismap._assess.building_levels import level_specs
from gismap._assess.buildings import Homes, assess_buildings, prepare_homes
from gismap._assess.facades import EAR_HEIGHT
from gismap._assess.limits import Limits, prepare_limits
from gismap._assess.receivers import compare_measured, judge_receivers, measured_maps
from gismap._assess.setbacks import find_setbacks
from gismap._maps.calculation import Calculation
from gismap._maps.plan import Plan


@dataclass(frozen=True)
class Assessment:
    measured: dict[str, str]
    limits: Limits | None = None
    homes: Homes | None = None


def prepare(plan: Plan) -> Assessment:
    study, measured = plan.site.study, measured_maps(plan)
    if not study._is_assessed(plan.site.inputs.layers):
        return Assessment(measured)
    limits = prepare_limits(plan)
    plan.notes.raise_problems()
    wanted = (
        plan.site.buildings is not None and study.assessment.facades != "none" and level_specs(plan, limits.criteria)
    )
    return Assessment(measured, limits, prepare_homes(plan, limits) if wanted else None)


def assess(calculation: Calculation, assessment: Assessment) -> None:
    if assessment.measured:
        compare_measured(calculation, assessment.measured)
    if (limits := assessment.limits) is None:
        return
    settings = calculation.plan.site.study.assessment
    findings, zones, groups = _terms(limits, calculation.plan), _zone_rows(limits), None
    if calculation.receivers is not None:
        judge_receivers(calculation.receivers, limits)
    if calculation.maps and limits.criteria:
        areas, suitability = assess_areas(calculation, calculation.maps, limits)
        zones, findings = zones.join(areas), findings | suitability
    if assessment.homes:
        groups, exposure = assess_buildings(calculation, limits, assessment.homes)
        zones, findings = zones.join(_homes_by_zone(groups, limits)), findings | exposure
    if limits.criteria and (calculation.maps or assessment.homes):
        calculation.tables["zones"] = _without_idle_rest(zones)
    if limits.edges and limits.criteria and settings.setback_roads:
        calculation.tables["setbacks"] = find_setbacks(calculation, limits, limits.edges)
    for name, entry in findings["criteria"].items():
        entry |= _totals(name, zones[zones["criterion"] == name], groups, calculation.receivers)
    calculation.findings["assessment"] = findings


def _zone_rows(limits: Limits) -> pd.DataFrame:
    """A row for each criterion and, within it, for each zone."""
    zones, names = limits.zones, [criterion.name for criterion in limits.criteria]
    areas = np.append(shapely.area(zones.tree.geometries), np.nan)
    own = {"zone": zones.labels, "land_use": zones.land_uses, "area_type": zones.types}
    table = pd.DataFrame({name: np.tile(values, len(names)) for name, values in own.items()})
    return table.assign(criterion=np.repeat(names, len(areas)), zone_area_m2=np.tile(areas, len(names)))


def _homes_by_zone(groups: pd.DataFrame, limits: Limits) -> pd.DataFrame:
    def by_zone(dwellings: pd.Series) -> np.ndarray:
        return np.bincount(groups["zone_number"], dwellings, len(limits.zones.labels))

    dwellings, times = groups["dwellings"], len(limits.criteria)
    return pd.DataFrame(
        {
            "dwellings": np.tile(by_zone(dwellings), times),
            "dwellings_assessed": np.tile(by_zone(dwellings * groups["assessed"]), times),
            "dwellings_over": np.ravel(
                [by_zone(dwellings * (groups[f"excess_{c.name}"] > 0)) for c in limits.criteria]
            ),
        }
    )


def _without_idle_rest(zones: pd.DataFrame) -> pd.DataFrame:
    """The land outside the zones keeps its rows only if something is counted there."""
    counted = zones.filter(["assessed_area_m2", "dwellings"]).sum(axis=1) > 0
    return zones[zones["zone_area_m2"].notna() | counted].reset_index(drop=True)


def _totals(
    name: str, zones: pd.DataFrame, groups: pd.DataFrame | None, receivers: pd.DataFrame | None
) -> dict[str, Any]:
    totals: dict[str, Any] = {}
    if "over_area_m2" in zones:
        totals |= zones[["assessed_area_m2", "over_area_m2"]].sum().to_dict()
        totals["highest_excess"] = round(zones["highest_excess"].max(), 2)
    if groups is not None:
        over = groups[groups[f"excess_{name}"] > 0]
        totals |= {f"{what}_over": round(over[what].sum(), 2) for what in ("dwellings", "people")}
        totals["buildings_over"] = over["row"].nunique()
    if receivers is not None:
        totals["receivers_over"] = int((receivers[f"excess_{name}"] > 0).sum())
    return totals


def _terms(limits: Limits, plan: Plan) -> dict[str, Any]:
    """What is compared with what, for the record and the report."""
    limit_set, settings = limits.limit_set, plan.site.study.assessment
    method = [
        "A level equal to its limit meets it. "
        + ("Levels are first rounded to whole decibels." if settings.round_levels else "Levels are not rounded first."),
        *limit_set.remarks,
    ]
    if plan.grid:
        method.append(
            f"Areas are counted in cells at {plan.site.study.grid.height:g} m above the ground, with the reflections "
            "from all facades. Road land has no limit."
        )
    if plan.site.buildings is not None and settings.facades != "none":
        method.append(
            f"Facade receivers stand {settings.facade_distance:g} m before each free wall, {EAR_HEIGHT:g} m above each "
            "floor, and leave out that wall's own reflection. A house takes the level of its loudest receiver, and "
            "every flat that of the loudest on its storey, which errs high for flats at the back."
        )
    if limits.edges and settings.setback_roads:
        method.append("Setbacks are for each road alone, on land without buildings, and count from the road's edge.")
    return {
        "limits": {"name": settings.limits, **limit_set.model_dump(include={"title", "source", "status"})},
        "criteria": {
            criterion.name: {
                "title": criterion.spec.title,
                "level": criterion.spec.name,
                "hours": criterion.hours,
                "hours_match": not criterion.mismatch,
                "note": criterion.mismatch,
            }
            for criterion in limits.criteria
        },
        "not_compared": limits.not_compared,
        "rules": [
            {**rule.model_dump(exclude={"road"}), "where": rule.road.in_words() if rule.road else "everywhere"}
            for rule in limit_set.rules
        ],
        "method": method,
    }
