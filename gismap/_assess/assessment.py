"""From levels to decisions. `prepare` checks what it can before any computing, and `assess` does the rest."""

from dataclasses import dataclass, replace

import numpy as np

from gismap._assess.areas import AssessedLand, assess_areas
from gismap._assess.building_levels import level_specs
from gismap._assess.buildings import AssessedHomes, assess_buildings, total
from gismap._assess.criteria import Criterion
from gismap._assess.facades import EAR_HEIGHT
from gismap._assess.findings import AssessmentFindings, CriterionFindings, CutOff, Findings, LimitsUsed, RuleUsed
from gismap._assess.guessed_traffic import guessed_traffic
from gismap._assess.limit_set import Rule
from gismap._assess.limits import Limits, prepare_limits
from gismap._assess.receivers import compare_measured, judge_receivers, measured_maps
from gismap._assess.setbacks import find_setbacks
from gismap._assess.stock import BuildingStock, take_stock
from gismap._assess.zone_table import zone_table
from gismap._maps.calculation import Calculation
from gismap._maps.plan import Plan
from gismap._message import Message, Text


@dataclass(frozen=True)
class Assessment:
    """What is to be done with the levels, once they are computed."""

    measured: dict[str, Text]  # the title of each level that has measurements
    limits: Limits | None = None
    homes: BuildingStock | None = None


def prepare(plan: Plan) -> Assessment:
    measured = measured_maps(plan)
    if not plan.site.study._is_assessed(plan.site.inputs.layers):
        return Assessment(measured)
    limits = prepare_limits(plan)
    plan.notes.raise_problems()
    if _has_facades(plan) and level_specs(plan, limits.criteria):
        return Assessment(measured, limits, take_stock(plan, limits))
    return Assessment(measured, limits)


def assess(calculation: Calculation, assessment: Assessment) -> Findings:
    """Adds maps, layers, tables and the receivers' columns to the calculation, and returns the totals."""
    measured = compare_measured(calculation, assessment.measured) if assessment.measured else None
    judged, homes = None, None
    if assessment.limits:
        judged, homes = _against_limits(calculation, assessment.limits, assessment.homes)
    return Findings(measured, judged, guessed_traffic(calculation, homes))


def _against_limits(
    calculation: Calculation, limits: Limits, stock: BuildingStock | None
) -> tuple[AssessmentFindings, AssessedHomes | None]:
    settings = calculation.plan.site.study.assessment
    receivers_cut_off = 0 if calculation.receivers is None else judge_receivers(calculation.receivers, limits)
    land = assess_areas(calculation, calculation.maps, limits) if calculation.maps and limits.criteria else None
    homes = assess_buildings(calculation, limits, stock) if stock else None
    if limits.criteria and (land or homes):
        calculation.tables["zones"] = zone_table(limits, land, homes)
    setbacks = []
    if limits.criteria and limits.edges and settings.setback_roads:
        setbacks = find_setbacks(calculation, limits, limits.edges)

    limit_set = limits.limit_set
    findings = AssessmentFindings(
        limits=LimitsUsed(settings.limits, limit_set.shown_title, limit_set.source, limit_set.status),
        criteria={criterion.name: _totals(criterion, calculation, land, homes) for criterion in limits.criteria},
        not_compared=limits.not_compared,
        rules=[_rule_used(rule) for rule in limit_set.rules],
        method=_method(calculation.plan, limits),
        cut_off=_cut_off(calculation.plan, receivers_cut_off, land, homes),
        setback_reaches=[setback.reach_m for setback in setbacks],
    )
    if land:
        findings = replace(findings, beyond_map=land.beyond_map, suitability=land.suitability)
    if homes:
        findings = replace(findings, homes=homes.totals, exposure=homes.exposure, roadside=homes.roadside)
    return findings, homes


def _cut_off(plan: Plan, receivers: int, land: AssessedLand | None, homes: AssessedHomes | None) -> CutOff | None:
    """Warns of it, if there is any."""
    found = CutOff(
        dwellings=total(homes.cut_off["dwellings"]) if homes else 0.0,
        buildings=homes.cut_off["row"].nunique() if homes else 0,
        receivers=receivers,
        area_m2=land.cut_off_m2 if land else 0.0,
    )
    if not (places := found.in_words()):
        return None
    plan.notes.doubt("limits.cut_off", places=places, reach=plan.site.study.noise.max_distance)
    return found


def _totals(
    criterion: Criterion, calculation: Calculation, land: AssessedLand | None, homes: AssessedHomes | None
) -> CriterionFindings:
    totals = CriterionFindings(
        title=criterion.spec.title,
        level=criterion.spec.name,
        hours=criterion.hours,
        hours_match=criterion.mismatch is None,
        note=criterion.mismatch or "",
    )
    if land:
        zones = land.by_zone[criterion.name]
        totals = replace(
            totals,
            assessed_area_m2=float(zones["assessed_area_m2"].sum()),
            over_area_m2=float(zones["over_area_m2"].sum()),
            highest_excess=float(np.round(zones["highest_excess"].max(), 2)),
        )
    if homes:
        over = homes.groups[homes.groups[criterion.excess_name] > 0]
        totals = replace(
            totals,
            dwellings_over=total(over["dwellings"]),
            people_over=total(over["people"]),
            buildings_over=over["row"].nunique(),
        )
    if calculation.receivers is not None:
        totals = replace(totals, receivers_over=int((calculation.receivers[criterion.excess_name] > 0).sum()))
    return totals


def _rule_used(rule: Rule) -> RuleUsed:
    where = rule.road.describe() if rule.road else Message("limits.everywhere")
    return RuleUsed(rule.name, rule.area_types, rule.limits, where)


def _method(plan: Plan, limits: Limits) -> list[Text]:
    """How levels are compared with limits, for the record and the report."""
    study = plan.site.study
    method: list[Text] = [
        Message("limits.method_rounded" if limits.whole_decibels else "limits.method_not_rounded"),
        *limits.limit_set.remarks,
    ]
    if limits.noise_criteria and study.noise._given_reach:
        method.append(Message("limits.method_cut_off"))
    if plan.grid:
        method.append(Message("limits.method_areas", height=study.grid.height))
    if _has_facades(plan):
        method.append(Message("limits.method_facades", distance=study.assessment.facade_distance, height=EAR_HEIGHT))
    if limits.edges and study.assessment.setback_roads:
        method.append(Message("limits.method_setbacks"))
    return method


def _has_facades(plan: Plan) -> bool:
    return plan.site.assessed_buildings is not None and plan.site.study.assessment.facades != "none"
