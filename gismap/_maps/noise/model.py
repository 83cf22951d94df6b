"""The noise model: prepares the site once, and cuts a job from it for each tile."""

import threading
from typing import Any

import numpy as np

from gismap._maps.model import Bounds, Explanation, Levels
from gismap._maps.noise.advice import LOWEST_FOR_CNOSSOS, advise
from gismap._maps.noise.beyond import Beyond, SiteSources, WholeSite
from gismap._maps.noise.ceiling import Ceiling
from gismap._maps.noise.cover import build_cover
from gismap._maps.noise.emission.sources import Sources, build_sources, set_ground_under
from gismap._maps.noise.explain import explain_point
from gismap._maps.noise.job import NoiseJob
from gismap._maps.noise.outputs import build_outputs, by_period
from gismap._maps.noise.parts import SiteParts
from gismap._maps.noise.rules import ONLY_WEIGHED, QUALITIES, build_rules
from gismap._maps.noise.sampling.distant import PLAN
from gismap._maps.noise.sampling.source_tree import cut_into_pieces
from gismap._maps.noise.selection import EdgeFinder, renumber, widened
from gismap._maps.noise.sweeper import NearSite
from gismap._maps.noise.wall_tables import WallTables
from gismap._message import Message, Where
from gismap._notes import Notes
from gismap._paths.records import RIDGE
from gismap._scene.edges import plan_ends, site_edges
from gismap._scene.folds import terrain_folds
from gismap._scene.lanes import Carriageway, carriageways
from gismap._scene.points import Points
from gismap._scene.site import Site
from gismap._study.noise import FARTHEST_REACH, NoiseSettings

_MAP_MARGIN = 100.0  # m, ours: of map round the sources, where the study gives no bounds
_JOB_MARGIN = 1.0  # m: a job holds a little more than it needs, so that rounding at its border loses nothing


def build(site: Site, notes: Notes) -> "NoiseModel | None":
    if not site.study.noise.enabled or (site.roads is None and "noise_sources" not in site.inputs.layers):
        return None
    return NoiseModel(site, carriageways(site), notes)


class NoiseModel:
    """Holds the whole site as the kernels want it: the sources with their power, and all that a ray can meet."""

    name = "noise"
    empty_in_buildings = True

    def __init__(self, site: Site, ways: list[Carriageway], notes: Notes) -> None:
        study = site.study
        self._site = site
        self._ways = ways

        folds = terrain_folds(site.terrain)
        favourable = by_period(study.noise.favourable, "favourable", study, notes)
        self._sources = build_sources(site, ways, folds, favourable, notes)
        self._lanes = EdgeFinder(self._sources.lanes)
        self._cover = build_cover(site, ways, self._sources.porous, notes)
        set_ground_under(self._sources, site, self._cover)

        self._wall_tables = WallTables(site, notes)
        edges = site_edges(site, self._cover.areas, self._cover.jumps, self._wall_tables.number_of_wall, folds)
        self._obstacles = EdgeFinder(edges)

        has_screens = bool((edges["kind"] >= RIDGE).any())
        has_absorptive_walls = site.walls is not None and bool((site.walls["absorption_1000"] > 0).any())
        self._rules = build_rules(study, self._cover.classes, has_screens, has_absorptive_walls, notes)
        self._outputs = build_outputs(study, notes)
        self.maps = self._outputs.specs(_method_title(study.noise))
        self.bounds = widened(_extent(site, self._sources), min(_MAP_MARGIN, study.noise._near_reach))
        self._parts = SiteParts(site, ways, self._sources)
        self._pieces = cut_into_pieces(self._sources.lanes, self._sources.points, self._sources.powers.strength)
        self.ceiling = Ceiling(site, self._sources, self._pieces, self._rules, self._outputs)
        self._edges = edges
        self._lock = threading.Lock()
        self._whole: WholeSite | None = None
        advise(site, notes)

    def job(self, bounds: Bounds) -> NoiseJob:
        return self._job(bounds)[0]

    def _job(self, bounds: Bounds) -> tuple[NoiseJob, np.ndarray]:
        """The job, and the site's number for each of its emitters."""
        settings = self._site.study.noise
        reach = widened(bounds, settings._near_reach + _JOB_MARGIN)
        lanes = self._lanes.within(reach)
        points = _within(self._sources.points, reach)
        edges = self._obstacles.within(reach)
        around = self._obstacles.around(widened(bounds, _JOB_MARGIN))

        # A job numbers what it holds from 0, so that a change far away leaves its hash, and the cached tile, alone.
        chosen = renumber(lanes["owner"], points["emitter"])
        emitters = self._sources.emitters[chosen]
        renumber(edges["owner"], around["owner"], emitters["deck"])
        renumber(edges["group"], around["group"])
        table_numbers = renumber(edges["table"])

        parts, part_stamps = self._parts.within(reach, chosen)
        near = NearSite(
            rules=self._rules,
            reach=reach,
            edges=edges,
            lanes=lanes,
            around=around,
            cover=self._cover.default,
            tables=self._wall_tables.stacked(table_numbers),
            sources=points,
            emitters=emitters,
            powers=self._sources.powers_of(chosen),
            parts=parts,
        )
        return NoiseJob(near, settings.quality, self._outputs, part_stamps, self._beyond(bounds)), chosen

    def _beyond(self, bounds: Bounds) -> Beyond | None:
        settings, pieces = self._site.study.noise, self._pieces
        west, south, east, north = bounds
        to_corner = np.hypot(
            *(
                np.maximum(pieces[own] - low, high - pieces[own])
                for own, low, high in (("x", west, east), ("y", south, north))
            )
        )
        if settings._near_reach >= min(to_corner.max(initial=0), FARTHEST_REACH):
            return None
        with self._lock:
            if self._whole is None:
                tables = self._wall_tables.stacked(np.arange(self._wall_tables.number_of_wall.max(initial=-1) + 1))
                own = self._sources
                # A portal is about as loud as a piece of its road, and is drawn as those are.
                is_portal = own.emitters["gain"][pieces["emitter"]] > 0
                is_point = np.isin(pieces["emitter"], own.points["emitter"]) & ~is_portal
                sources = SiteSources(own.lanes, pieces[~is_point], pieces[is_point], own.emitters, own.powers)
                self._whole = WholeSite(self._edges, tables, sources)
        counts = settings._given_reach is None
        plan = np.zeros(1, PLAN)
        plan["looks"] = counts
        for name, value in (QUALITIES[settings.quality].distant if counts else ONLY_WEIGHED)._asdict().items():
            plan[name] = value
        around = self._obstacles.around(widened(bounds, _JOB_MARGIN))
        return Beyond(self._whole.stamp(bounds), plan, counts, self._whole, around)

    def receiver_columns(self, points: Points, levels: Levels, receivers: Any, notes: Notes) -> dict[str, np.ndarray]:
        if self._site.study.noise.method == "cnossos":
            notes.about(Where("receivers"), receivers["feature"]).out_of_range(
                "noise.receivers_too_low", points.height < LOWEST_FOR_CNOSSOS, lowest=LOWEST_FOR_CNOSSOS
            )
        return {}

    def explain(self, point: Points) -> Explanation:
        x, y = point.x[0], point.y[0]
        job, chosen = self._job((x, y, x, y))
        origins = [self._origin(emitter) for emitter in range(len(self._sources.emitters))]
        return explain_point(job, point, origins, chosen, self._site)

    def _origin(self, emitter: int) -> Carriageway | int:
        """The carriageway of a road's lane, or any other emitter's `Sources.row`."""
        way_of_lane = self._sources.carriageway
        if emitter < len(way_of_lane):
            return self._ways[way_of_lane[emitter]]
        return int(self._sources.row[emitter])


def _method_title(settings: NoiseSettings) -> Message:
    if settings.method == "cnossos":
        return Message("noise.method_cnossos")
    return Message("noise.method_asj", edition=settings.edition)


def _extent(site: Site, sources: Sources) -> Bounds:
    """Of the lanes, the point sources, and the roads as drawn, tunnels among them."""
    roads = np.zeros((0, 2)) if site.roads is None else site.roads.total_bounds.reshape(2, 2)
    lanes = plan_ends(sources.lanes).reshape(-1, 2)
    places = np.vstack([roads, lanes, np.c_[sources.points["x"], sources.points["y"]]])
    return (*places.min(axis=0), *places.max(axis=0))


def _within(points: np.ndarray, bounds: Bounds) -> np.ndarray:
    west, south, east, north = bounds
    return points[(west < points["x"]) & (points["x"] < east) & (south < points["y"]) & (points["y"] < north)]
