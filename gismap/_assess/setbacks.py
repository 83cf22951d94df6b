"""How far from each road each limit is met, on open land.

A section is laid through the middle of the road, at right angles. It sees that road alone, with its terrain, decks and
walls, and no buildings: between today's houses and side streets, a distance would say little about the road.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib import import_module
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gismap._assess.building_levels import without_extras
from gismap._assess.criteria import Criterion
from gismap._assess.limits import Limits
from gismap._assess.road_edges import RoadEdges
from gismap._maps.calculation import Calculation
from gismap._maps.tiling.tiles import Tile, listed_tile
from gismap._message import Message, Text
from gismap._notes import Notes
from gismap._scene.site import Site
from gismap._study.load import changed
from gismap._study.noise import FARTHEST_REACH
from gismap._study.study import Study

_MODELS = ("noise", "vibration")  # those whose source is the road itself
_PROBES = 32  # on each side, at equal ratios of distance: they place a step to about 15 % of its distance
_FAR_PROBES = 48  # the same, on a section ten times as long
_LONG_SECTION = 1000.0  # m, from which those are taken
_ALONGSIDE = 20.0  # m between edges: a parallel road this near is the other carriageway, or a frontage road
_PARALLEL = np.cos(np.radians(20))  # our choice, like the distance
_AS_LIGHT_VEHICLES = {"light": 1, "motorcycles": 1, "mopeds": 1, "medium": 5, "heavy": 5}  # only to rank the roads


class Setback(NamedTuple):
    """One section against one limit: a row of setbacks.csv, whose columns are all the fields but the last."""

    road: str  # its feature
    name: str
    criterion: str
    limit: float
    applies_to: Text
    left_m: float  # from the road's edge, seen along the line as drawn; NaN if the limit is not met within reach
    right_m: float
    edge_m: float  # from the axis
    note: Text
    reach_m: float  # from the edge to the section's end


@dataclass(frozen=True)
class _Section:
    row: int  # in `RoadEdges.roads`
    centre: np.ndarray
    left: np.ndarray  # unit vector
    sources: tuple[int, ...]  # the rows that it sees


class _Profile(NamedTuple):
    """One criterion's levels along one section."""

    row: int
    criterion: Criterion
    distances: np.ndarray  # m from the road's axis
    left: np.ndarray
    right: np.ndarray


def find_setbacks(calculation: Calculation, limits: Limits, edges: RoadEdges) -> list[Setback]:
    """Adds the table `setbacks`, with the busiest road first, and returns its rows."""
    criteria = [criterion for criterion in limits.criteria if criterion.model in _MODELS]
    site = calculation.plan.site
    lengths = {model: _section_length(site.study, model) for model in _MODELS}
    # One road costs little, so all of it is heard: a part that was cut off would shorten the setback.
    study = changed(without_extras(site.study, criteria), {"noise.max_distance": FARTHEST_REACH})
    site = replace(site, study=study)
    sections = _sections(site, edges, calculation.plan.notes)
    by_sources = defaultdict(list)  # sections that see the same roads share their models
    for section in sections:
        by_sources[section.sources].append(section)

    by_road: dict[int, list[Setback]] = {section.row: [] for section in sections}
    with calculation.workers.progress.step(Message("limits.step_setbacks"), len(sections)) as advance:
        for sources, group in by_sources.items():
            open_site = _alone(site, edges.roads.index[list(sources)])
            for profile in _profiles(calculation, open_site, group, criteria, edges, lengths):
                by_road[profile.row] += _setbacks(profile, limits, edges)
            advance(len(group))
    setbacks = [row for rows in by_road.values() for row in rows]
    calculation.tables["setbacks"] = pd.DataFrame(setbacks, columns=Setback._fields).drop(columns="reach_m")
    return setbacks


def _sections(site: Site, edges: RoadEdges, notes: Notes) -> list[_Section]:
    """One for each road feature, on its longest stretch."""
    roads = edges.roads.reset_index(drop=True)
    busiest = _busiest_first(roads, site.study)
    most = site.study.assessment.setback_roads
    if len(busiest) > most:
        notes.default("limits.setbacks_of_busiest", most=most, roads=len(busiest))
    lines = shapely.force_2d(roads.geometry.to_numpy())
    road = roads["road"].to_numpy()
    names = roads["name"].to_numpy()
    sections = []
    for row in busiest[:most]:
        middle = shapely.line_interpolate_point(lines[row], 0.5, normalized=True)
        heading = _heading(lines[row], middle)
        near = np.unique(edges.within(np.array([middle]), edges.half_widths[row] + _ALONGSIDE).road)
        own = [other for other in near if other == row or abs(_heading(lines[other], middle) @ heading) > _PARALLEL]
        continues = np.isin(road, road[own])
        shares_name = np.isin(names, names[own]) & (names != "")
        sources = tuple(np.flatnonzero(continues | shares_name).tolist())
        sections.append(_Section(row, shapely.get_coordinates(middle)[0], heading[::-1] * [-1, 1], sources))
    return sections


def _busiest_first(roads: GeoDataFrame, study: Study) -> pd.Index:
    """One row of each feature that has traffic."""
    traffic = sum(
        weight * roads[f"{vehicle}_{period}"]
        for vehicle, weight in _AS_LIGHT_VEHICLES.items()
        for period in study.periods
    )
    table = pd.DataFrame({"feature": roads["feature"], "traffic": traffic, "length": roads.length})
    ranked = table[table["traffic"] > 0].sort_values(["traffic", "length"], ascending=False)
    return ranked.drop_duplicates("feature").index


def _heading(line: shapely.LineString, near: shapely.Point) -> np.ndarray:
    """The unit vector along the line, over a metre either way from where it is nearest to the point."""
    along = np.clip(line.project(near) + np.array([-1, 1]), 0, line.length)
    behind, ahead = shapely.get_coordinates(shapely.line_interpolate_point(line, along))
    step = ahead - behind
    return step / (np.hypot(*step) or 1)


def _alone(site: Site, roads: pd.Index) -> Site:
    """The site with only these rows of its whole roads, and without buildings, portals or other sources."""
    assert site.roads is not None and site.whole_roads is not None
    layers = {name: layer for name, layer in site.inputs.layers.items() if name not in ("buildings", "noise_sources")}
    inputs = replace(site.inputs, layers=layers)
    carriageways = site.roads[site.roads["whole"].isin(roads)].reset_index(drop=True)
    whole_roads = site.whole_roads.loc[roads]
    return replace(
        site, inputs=inputs, roads=carriageways, whole_roads=whole_roads, buildings=None, canopies=None, portals=()
    )


def _profiles(
    calculation: Calculation,
    site: Site,
    sections: list[_Section],
    criteria: list[Criterion],
    edges: RoadEdges,
    lengths: dict[str, float],
) -> Iterator[_Profile]:
    half_widths = edges.half_widths[[section.row for section in sections]]
    for model in dict.fromkeys(criterion.model for criterion in criteria):
        ends = np.maximum(lengths[model], half_widths + 1)
        distances = np.geomspace(half_widths, ends, _FAR_PROBES if lengths[model] > _LONG_SECTION else _PROBES, axis=1)
        levels = _probe(calculation, site, model, sections, distances)
        if not levels:
            continue
        for criterion in criteria:
            if criterion.model == model:
                by_section = criterion.level(levels.__getitem__)
                for section, own_distances, (left, right) in zip(sections, distances, by_section, strict=True):
                    yield _Profile(section.row, criterion, own_distances, left, right)


def _section_length(study: Study, model: str) -> float:
    """In m from the axis, and a centimetre short, so that the last probe is within the model's reach."""
    # Toward the end of the noise's reach ever more of the road is left out, and the level falls for that reason alone.
    length = study.noise.max_distance / 2 if model == "noise" else study.vibration.max_distance
    return length - 0.01


def _probe(
    calculation: Calculation, site: Site, model_name: str, sections: list[_Section], distances: np.ndarray
) -> dict[str, np.ndarray]:
    """Levels by map, each of the shape (sections, left and right, probes). Empty if these roads are no source."""
    model = import_module(f"gismap._maps.{model_name}").build(site, Notes())
    if model is None:
        return {}

    def tile_at(number: int) -> Tile:
        section = sections[number]
        to_the_left = np.concatenate([distances[number], -distances[number]])
        x, y = (section.centre + to_the_left[:, None] * section.left).T.copy()
        return listed_tile(site, model, site.points(x, y, site.study.grid.height))

    numbers = range(len(sections))
    found = dict(calculation.workers.levels(model, numbers, tile_at, Counter[str]()))
    names = [spec.name for spec in model.maps if not spec.bands]
    return {name: np.array([found[number].values[name].reshape(2, -1) for number in numbers]) for name in names}


def _setbacks(profile: _Profile, limits: Limits, edges: RoadEdges) -> Iterator[Setback]:
    """For each limit that can hold beside the road, the highest first."""
    feature = edges.roads["feature"].iloc[profile.row]
    name = edges.roads["name"].iloc[profile.row]
    edge = edges.half_widths[profile.row]
    reach = float(profile.distances[-1] - edge)
    for limit, holders in sorted(_limits_beside(profile.row, profile.criterion, limits, edges).items(), reverse=True):
        met_below = np.floor(limit) + 0.5 if limits.whole_decibels else limit
        left = setback(profile.distances, profile.left, met_below) - edge
        right = setback(profile.distances, profile.right, met_below) - edge
        applies_to = Message("limits.applies_to", holders=holders)
        note: Text = Message("limits.not_met_within", reach=reach) if np.isnan([left, right]).any() else ""
        yield Setback(feature, name, profile.criterion.name, limit, applies_to, left, right, edge, note, reach)


def _limits_beside(row: int, criterion: Criterion, limits: Limits, edges: RoadEdges) -> dict[float, list[Text]]:
    """Each value that the limit can have beside this road, with the rules that give it."""
    holders: dict[float, list[Text]] = defaultdict(list)
    for rule in limits.limit_set.rules:
        if criterion.name in rule.limits and (rule.road is None or edges.of_kind(rule.road)[row]):
            holders[rule.limits[criterion.name]].append(f"{', '.join(rule.area_types)} {rule.name}".strip())
    own = limits.own(criterion)
    for limit in np.unique(own[~np.isnan(own)]):
        holders[limit].append(Message("limits.own_limit_of_zone"))
    return holders


def setback(distances: np.ndarray, levels: np.ndarray, limit: float) -> float:
    """The distance beyond which no level is over the limit; NaN if the last one is.

    Between two probes, the level is taken to fall in a straight line with the logarithm of the distance.
    """
    over = np.flatnonzero(levels.round(2) > limit)
    if not len(over):
        return float(distances[0])
    last = over[-1]
    if last == len(distances) - 1:
        return np.nan
    # If the next probe has no level, the limit is known to be met only there.
    share = np.nan_to_num((levels[last] - limit) / (levels[last] - levels[last + 1]), nan=1.0)
    return float(distances[last] * (distances[last + 1] / distances[last]) ** min(share, 1.0))
