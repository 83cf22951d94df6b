"""The limit that holds at a place, and by how much a level exceeds it."""

from dataclasses import dataclass

import numpy as np
import shapely

from gismap._assess.criteria import Criterion, match_criteria
from gismap._assess.limit_set import NO_TYPE, LimitSet, Rule, load_limit_set
from gismap._assess.road_edges import TOLERANCE, RoadEdges
from gismap._assess.zones import Zones, read_zones
from gismap._maps.plan import Plan


@dataclass(frozen=True)
class Places:
    """What decides the limits at some points or footprints."""

    zone: np.ndarray
    in_band: list[np.ndarray]  # for each rule: whether its road, if it asks for one, is near enough
    on_road: np.ndarray


@dataclass(frozen=True)
class Limits:
    limit_set: LimitSet
    criteria: list[Criterion]
    not_compared: dict[str, str]
    zones: Zones
    edges: RoadEdges | None
    whole_decibels: bool

    def places(self, shapes: np.ndarray) -> Places:
        """A footprint lies in the zone of its middle, and in every road band that it touches."""
        rules, count = self.limit_set.rules, len(shapes)
        in_band, on_road = [np.full(count, rule.road is None) for rule in rules], np.zeros(count, bool)
        if self.edges:
            reach = max((rule.road.within or 0 for rule in rules if rule.road), default=0.0)
            shape, road, distance = self.edges.within(shapes, reach)
            on_road[shape[distance < -TOLERANCE]] = True
            for rule, holds in zip(rules, in_band, strict=True):
                if band := rule.road:
                    holds[shape[self.edges.of_kind(band)[road] & (distance <= (band.within or 0) + TOLERANCE)]] = True
        middles = shapely.point_on_surface(shapes) if shapely.get_dimensions(shapes).any() else shapes
        return Places(self.zones.locate(middles), in_band, on_road)

    def at(self, places: Places, criterion: Criterion) -> np.ndarray:
        """NaN where there is no limit."""
        limit = np.full(len(places.zone), np.nan)
        for rule, in_band in zip(self.limit_set.rules, places.in_band, strict=True):
            if criterion.name in rule.limits:
                of_type = np.array([self.covers(rule, kind) for kind in self.zones.types])
                limit[in_band & of_type[places.zone]] = rule.limits[criterion.name]
        own = self.own(criterion)[places.zone]
        return np.where(np.isnan(own), limit, own)

    def if_zoned(self, places: Places, criterion: Criterion, kind: str, exceptions: bool) -> np.ndarray:
        """The limit if the land had this type. An exception is a roadside rule for every type alike."""
        limit = np.full(len(places.zone), np.nan)
        for rule, in_band in zip(self.limit_set.rules, places.in_band, strict=True):
            wanted = exceptions or rule.area_types or rule.road is None
            if wanted and criterion.name in rule.limits and self.covers(rule, kind):
                limit[in_band] = rule.limits[criterion.name]
        return limit

    def own(self, criterion: Criterion) -> np.ndarray:
        """Each zone's own limit."""
        none, own = np.full(len(self.zones.types), np.nan), self.zones.own_limits
        return own.get(criterion.spec.name, own.get(criterion.name, none))

    @staticmethod
    def covers(rule: Rule, kind: str) -> bool:
        return kind in rule.area_types if rule.area_types else kind != NO_TYPE

    def excess(self, level: np.ndarray, limit: np.ndarray) -> np.ndarray:
        """Above 0 is over the limit. Both are taken as their file holds them: float32 on a map, else to 0.01 dB."""
        on_map = level.dtype == np.float32
        level = level if on_map else level.round(2)
        excess = (np.floor(level + 0.5) if self.whole_decibels else level) - limit.astype(level.dtype)
        return excess if on_map else excess.round(2) + 0.0


def prepare_limits(plan: Plan) -> Limits:
    site, notes = plan.site, plan.notes
    limit_set = load_limit_set(site.study, notes)
    zones = read_zones(site, limit_set, notes)
    if not limit_set.limited_maps and not zones.own_limits:
        notes.problem(f"{site.study.assessment.limits}: it has no [[rules]] with limits, and no zone has its own")
    criteria, not_compared = match_criteria(limit_set, zones.own_limits, site.study, plan.models, notes)
    if not criteria:
        notes.doubt("assessment: no limit fits a map of this study, so nothing is compared with a limit")
    bands = [rule.road for rule in limit_set.rules if rule.road]
    edges = RoadEdges(site) if site.roads is not None and (site.roads["structure"] != "tunnel").any() else None
    if edges:
        edges.report(any(band.trunk for band in bands), notes)
        width = site.study.assessment
        if "roadside_width" not in width.model_fields_set and any(b.within == width.roadside_width for b in bands):
            notes.default(
                f"assessment.roadside_width: land is taken to face a road up to {width.roadside_width:g} m from its "
                "edge (our assumption; the standard gives no distance)"
            )
    if limit_set.roads_only and "noise_sources" in site.inputs.layers and "noise" in plan.models:
        notes.doubt("assessment: these limits are for road traffic alone, but the levels include the noise_sources")
    return Limits(limit_set, criteria, not_compared, zones, edges, site.study.assessment.round_levels)
