"""How far from each road each limit is met, on open land.

A section is laid through the middle of the road, at right angles. It sees that road alone, with its terrain, decks and
walls, and no buildings: between today's houses and side streets, a distance would say little about the road.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
import shapely

from gismap._assess.building_levels import without_extras
from gismap._assess.criteria import Criterion
from gismap._assess.limits import Limits
from gismap._assess.road_edges import RoadEdges
from gismap._maps.calculation import Calculation
from gismap._maps.tiling.tiles import listed_tile
from gismap._notes import Notes
from gismap._scene.lines import strokes, without_repeats
from gismap._scene.points import Points
from gismap._scene.site import Site

COLUMNS = ["road", "name", "criterion", "limit", "applies_to", "left_m", "right_m", "edge_m", "note"]
_PROBES = 32  # on each side, at equal ratios of distance
_ALONGSIDE = 20.0  # m between edges: a parallel road this near is the other carriageway, or a frontage road
_PARALLEL = np.cos(np.radians(20))
_HEAVY_AS_LIGHT = 5  # only to put the busiest roads first


@dataclass(frozen=True)
class _Section:
    row: int  # in `RoadEdges.roads`
    centre: np.ndarray
    left: np.ndarray  # unit vector
    sources: tuple[int, ...]  # the rows that it sees


def find_setbacks(calculation: Calculation, limits: Limits, edges: RoadEdges) -> pd.DataFrame:
    site, progress = calculation.plan.site, calculation.workers.progress
    criteria = [criterion for criterion in limits.criteria if criterion.model in ("noise", "vibration")]
    study = without_extras(site.study, criteria)
    # Toward `max_distance` ever more of the road is left out, and the level falls for that reason alone.
    lengths = {"noise": study.noise.max_distance / 2, "vibration": study.vibration.max_distance}
    sections = _sections(site, edges, calculation.plan.notes)
    together = defaultdict(list)
    for section in sections:
        together[section.sources].append(section)
    rows: dict[int, list[dict[str, Any]]] = {section.row: [] for section in sections}
    with progress.step("setbacks", len(sections)) as advance:
        for sources, group in together.items():
            alone = _alone(replace(site, study=study), edges.roads.index[list(sources)])
            for name in dict.fromkeys(criterion.model for criterion in criteria):
                half_widths = edges.half_widths[[section.row for section in group]]
                distances = np.geomspace(
                    half_widths, np.maximum(lengths[name] - 0.01, half_widths + 1), _PROBES, axis=1
                )
                levels = _probe(calculation, alone, name, group, distances)
                for criterion in (criterion for criterion in criteria if criterion.model == name and levels):
                    by_section = zip(group, distances, criterion.level(levels.__getitem__), strict=True)
                    for section, distance, level in by_section:
                        rows[section.row] += _rows(section.row, criterion, distance, level, limits, edges)
            advance(len(group))
    return pd.DataFrame([row for own in rows.values() for row in own], columns=COLUMNS)


def _sections(site: Site, edges: RoadEdges, notes: Notes) -> list[_Section]:
    """One for each road feature, on its longest stretch."""
    roads, most = edges.roads.reset_index(drop=True), site.study.assessment.setback_roads
    weights = {"light": 1, "motorcycles": 1, "mopeds": 1, "medium": _HEAVY_AS_LIGHT, "heavy": _HEAVY_AS_LIGHT}
    traffic = sum(
        weight * roads[f"{kind}_{period}"] for kind, weight in weights.items() for period in site.study.periods
    )
    ranked = pd.DataFrame({"feature": roads["feature"], "traffic": traffic, "length": roads.length})
    ranked = (
        ranked[ranked["traffic"] > 0].sort_values(["traffic", "length"], ascending=False).drop_duplicates("feature")
    )
    if len(ranked) > most:
        notes.default(f"assessment.setback_roads: setbacks are found for the {most} busiest of {len(ranked):,} roads")
    lines = shapely.force_2d(roads.geometry.to_numpy())
    chain = np.zeros(len(lines), int)
    for number, members in enumerate(strokes([without_repeats(shapely.get_coordinates(line)) for line in lines])):
        chain[[member for member, _ in members]] = number
    names, sections = roads["name"].to_numpy(), []
    for row in ranked.index[:most]:
        middle = shapely.line_interpolate_point(lines[row], 0.5, normalized=True)
        heading = _heading(lines[row], middle)
        near = np.unique(edges.within(np.array([middle]), edges.half_widths[row] + _ALONGSIDE)[1])
        own = [other for other in near if other == row or abs(_heading(lines[other], middle) @ heading) > _PARALLEL]
        sources = np.isin(chain, chain[own]) | (np.isin(names, names[own]) & (names != ""))
        centre, left = shapely.get_coordinates(middle)[0], heading[::-1] * [-1, 1]
        sections.append(_Section(row, centre, left, tuple(np.flatnonzero(sources).tolist())))
    return sections


def _heading(line: shapely.LineString, near: shapely.Point) -> np.ndarray:
    along = np.clip(line.project(near) + np.array([-1, 1]), 0, line.length)
    step = np.diff(shapely.get_coordinates(shapely.line_interpolate_point(line, along)), axis=0)[0]
    return step / (np.hypot(*step) or 1)


def _alone(site: Site, roads: pd.Index) -> Site:
    assert site.roads is not None
    layers = {name: layer for name, layer in site.inputs.layers.items() if name not in ("buildings", "noise_sources")}
    inputs = replace(site.inputs, layers=layers)
    return replace(site, inputs=inputs, roads=site.roads.loc[roads].reset_index(drop=True), buildings=None)


def _probe(
    calculation: Calculation, site: Site, name: str, sections: list[_Section], distances: np.ndarray
) -> dict[str, np.ndarray]:
    """Levels by map, each of the shape (sections, left and right, probes)."""
    model = import_module(f"gismap._maps.{name}").build(site, Notes())
    if model is None:
        return {}

    def probes(number: int) -> Points:
        section = sections[number]
        xy = section.centre + np.r_[distances[number], -distances[number]][:, None] * section.left
        return site.points(xy[:, 0], xy[:, 1], site.study.grid.height)

    tally, numbers = Counter[str](), range(len(sections))
    found = dict(calculation.workers.levels(model, numbers, lambda at: listed_tile(site, model, probes(at)), tally))
    single = [spec.name for spec in model.maps if not spec.bands]
    return {name: np.array([found[number].values[name].reshape(2, -1) for number in numbers]) for name in single}


def _rows(
    row: int, criterion: Criterion, distances: np.ndarray, levels: np.ndarray, limits: Limits, edges: RoadEdges
) -> list[dict[str, Any]]:
    holders = defaultdict(list)
    for rule in limits.limit_set.rules:
        if criterion.name in rule.limits and (rule.road is None or edges.of_kind(rule.road)[row]):
            holders[rule.limits[criterion.name]].append(f"{', '.join(rule.area_types)} {rule.name}".strip())
    own = limits.own(criterion)
    for limit in np.unique(own[~np.isnan(own)]):
        holders[limit].append("a zone's own limit")
    rows, edge = [], edges.half_widths[row]
    for limit, names in sorted(holders.items(), reverse=True):
        met_below = np.floor(limit) + 0.5 if limits.whole_decibels else limit
        left, right = (setback(distances, side, met_below) - edge for side in levels)
        note = f"not met within {distances[-1] - edge:.0f} m" * bool(np.isnan(left + right))
        road = edges.roads["feature"].iloc[row], edges.roads["name"].iloc[row]
        values = (*road, criterion.name, limit, "; ".join(filter(None, names)), left, right, edge, note)
        rows.append(dict(zip(COLUMNS, values, strict=True)))
    return rows


def setback(distances: np.ndarray, levels: np.ndarray, limit: float) -> float:
    """The distance beyond which no level is over the limit; NaN if the last one is."""
    over = np.flatnonzero(levels.round(2) > limit)
    if not len(over):
        return float(distances[0])
    if (last := over[-1]) == len(distances) - 1:
        return np.nan
    share = np.nan_to_num((levels[last] - limit) / (levels[last] - levels[last + 1]), nan=1.0)
    return float(distances[last] * (distances[last + 1] / distances[last]) ** min(share, 1.0))
