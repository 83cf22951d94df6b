"""The limit that holds at a place, and by how much a level exceeds it."""

from dataclasses import dataclass

import numpy as np
import shapely

from gismap._assess.criteria import Criterion, match_criteria
from gismap._assess.limit_set import LimitSet, load_limit_set
from gismap._assess.road_edges import TOLERANCE, RoadEdges
from gismap._assess.zones import Zones, read_zones
from gismap._maps.plan import Plan
from gismap._message import Text
from gismap._notes import Notes
from gismap._study.assessment import AssessmentSettings


@dataclass(frozen=True)
class Places:
    """What decides the limits at some points or footprints."""

    zone: np.ndarray  # an index into the arrays of `Zones`
    in_band: list[np.ndarray]  # for each rule: whether its road, if it asks for one, is near enough
    on_road: np.ndarray


@dataclass(frozen=True)
class Limits:
    """A limit set, applied to one site."""

    limit_set: LimitSet
    criteria: list[Criterion]
    not_compared: dict[str, Text]  # the reason, for each limit that fits no map
    zones: Zones
    edges: RoadEdges | None
    whole_decibels: bool  # levels are rounded before they are compared

    @property
    def noise_criteria(self) -> list[Criterion]:
        return [criterion for criterion in self.criteria if criterion.model == "noise"]

    def places(self, shapes: np.ndarray) -> Places:
        """A footprint lies in the zone of its middle, and in every road band that it touches."""
        rules = self.limit_set.rules
        in_band = [np.full(len(shapes), rule.road is None) for rule in rules]
        on_road = np.zeros(len(shapes), bool)
        if self.edges:
            widest = max((band.width for band in self.limit_set.road_bands), default=0.0)
            near = self.edges.within(shapes, widest)
            on_road[near.shape[near.distance < -TOLERANCE]] = True
            for rule, holds in zip(rules, in_band, strict=True):
                if rule.road:
                    of_kind = self.edges.of_kind(rule.road)[near.road]
                    holds[near.shape[of_kind & (near.distance <= rule.road.width + TOLERANCE)]] = True
        middles = shapely.point_on_surface(shapes) if shapely.get_dimensions(shapes).any() else shapes
        return Places(self.zones.locate(middles), in_band, on_road)

    def at(self, places: Places, criterion: Criterion) -> np.ndarray:
        """The zone's own limit, or else that of the last rule that applies. NaN where there is no limit."""
        limit = np.full(len(places.zone), np.nan)
        for rule, in_band in zip(self.limit_set.rules, places.in_band, strict=True):
            if criterion.name in rule.limits:
                covered_zones = np.array([rule.covers(area_type) for area_type in self.zones.types])
                limit[in_band & covered_zones[places.zone]] = rule.limits[criterion.name]
        own = self.own(criterion)[places.zone]
        return np.where(np.isnan(own), limit, own)

    def if_zoned(self, places: Places, criterion: Criterion, area_type: str, *, exceptions: bool) -> np.ndarray:
        """The limit if the land had this type, with or without the rules that are exceptions."""
        limit = np.full(len(places.zone), np.nan)
        for rule, in_band in zip(self.limit_set.rules, places.in_band, strict=True):
            if rule.is_exception and not exceptions:
                continue
            if criterion.name in rule.limits and rule.covers(area_type):
                limit[in_band] = rule.limits[criterion.name]
        return limit

    def own(self, criterion: Criterion) -> np.ndarray:
        """Each zone's own limit, or NaN. It may be given for the study's period or for the limit set's."""
        for name in (criterion.spec.name, criterion.name):
            if name in self.zones.own_limits:
                return self.zones.own_limits[name]
        return np.full(len(self.zones.types), np.nan)

    def excess(self, level: np.ndarray, limit: np.ndarray) -> np.ndarray:
        """Level minus limit: above 0 is over.

        Both are taken as their file holds them, so that a user who subtracts them gets the same verdict: as float32 on
        a map, and else to 0.01 dB.
        """
        on_map = level.dtype == np.float32
        if not on_map:
            level = level.round(2)
        if self.whole_decibels:
            level = np.floor(level + 0.5)
        excess = level - limit.astype(level.dtype)
        return excess if on_map else excess.round(2) + 0.0  # the sum turns -0 into 0


def prepare_limits(plan: Plan) -> Limits:
    site = plan.site
    notes = plan.notes
    settings = site.study.assessment
    limit_set = load_limit_set(site.study, notes)
    zones = read_zones(site, limit_set, notes)
    if not limit_set.limited_maps and not zones.own_limits:
        notes.problem("limits.no_rules", limit_set=settings.limits)
    criteria, not_compared = match_criteria(limit_set, zones.own_limits, site.study, plan.models, notes)
    if not criteria:
        notes.doubt("limits.nothing_compared")
    edges = None
    if site.roads is not None and (site.roads["structure"] != "tunnel").any():
        edges = RoadEdges(site)
        edges.report(notes, trunk_matters=any(band.trunk for band in limit_set.road_bands))
        _note_roadside_width(limit_set, settings, notes)
    if limit_set.roads_only and "noise_sources" in site.inputs.layers and "noise" in plan.models:
        notes.doubt("limits.not_only_roads")
    return Limits(limit_set, criteria, not_compared, zones, edges, settings.round_levels)


def _note_roadside_width(limit_set: LimitSet, settings: AssessmentSettings, notes: Notes) -> None:
    is_used = any(band.width == settings.roadside_width for band in limit_set.road_bands)
    if is_used and "roadside_width" not in settings.model_fields_set:
        notes.default("limits.default_roadside_width", width=settings.roadside_width)
