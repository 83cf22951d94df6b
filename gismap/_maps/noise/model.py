"""The noise model: prepares the site once, and cuts a job from it for each tile."""

import threading
from typing import Any

import numpy as np

from gismap._barrier.lookup import NO_TABLES
from gismap._barrier.table import section_table, wall_section
from gismap._maps.model import Bounds, Explanation, Levels
from gismap._maps.noise.advice import LOWEST_FOR_CNOSSOS, advise
from gismap._maps.noise.cover import build_cover
from gismap._maps.noise.explain import explain_point
from gismap._maps.noise.job import NoiseJob
from gismap._maps.noise.outputs import build_outputs, by_period
from gismap._maps.noise.rules import build_rules
from gismap._maps.noise.selection import EdgeFinder, renumber, widened
from gismap._maps.noise.sources import build_sources
from gismap._maps.noise.tally import Powers
from gismap._notes import Notes, name_features
from gismap._paths.records import RIDGE
from gismap._scene.edges import plan_ends, site_edges, terrain_folds
from gismap._scene.lanes import Carriageway, carriageways
from gismap._scene.points import Points
from gismap._scene.site import Site
from gismap.models._coefficients import Coefficients

_MARGIN = 100.0  # m of map round the sources


def build(site: Site, notes: Notes) -> "NoiseModel | None":
    if not site.study.noise.enabled or (site.roads is None and "noise_sources" not in site.inputs.layers):
        return None
    return NoiseModel(site, carriageways(site), notes)


class NoiseModel:
    name = "noise"
    empty_in_buildings = True

    def __init__(self, site: Site, ways: list[Carriageway], notes: Notes) -> None:
        study, settings = site.study, site.study.noise
        self._site, self._ways, self._notes = site, ways, notes
        folds = terrain_folds(site.terrain)
        sources = self._sources = build_sources(
            site, ways, folds, by_period(settings.favourable, "favourable", study, notes), notes
        )
        cover = self._cover = build_cover(site, ways, sources.porous, notes)
        self._place_point_sources()
        self._sections: dict[Any, int] = {}
        self._tables: dict[int, np.ndarray] = {}
        self._lock = threading.Lock()
        edges = site_edges(site, cover.areas, cover.jumps, self._number_sections(), folds)
        self._obstacles, self._lanes = EdgeFinder(edges), EdgeFinder(sources.lanes)
        lined = site.walls is not None and bool((site.walls["absorption_1000"] > 0).any())
        self._rules = build_rules(study, cover.classes, bool((edges["kind"] >= RIDGE).any()), lined, notes)
        self._outputs = build_outputs(study, notes)
        self.maps = self._outputs.specs(
            "CNOSSOS-EU" if settings.method == "cnossos" else f"ASJ RTN-Model {settings.edition}"
        )
        roads = np.zeros((0, 2)) if site.roads is None else site.roads.total_bounds.reshape(2, 2)
        places = np.vstack(
            [roads, plan_ends(sources.lanes).reshape(-1, 2), np.c_[sources.points["x"], sources.points["y"]]]
        )
        self.bounds = widened((*places.min(axis=0), *places.max(axis=0)), min(_MARGIN, settings.max_distance))
        advise(site, notes)

    def _place_point_sources(self) -> None:
        site, points = self._site, self._sources.points
        if not len(points):
            return
        indoors = site.inside_building(site.points(points["x"], points["y"], points["z"] - points["ground"] + 0.01))
        if indoors.any():
            named = name_features(site.inputs.layers["noise_sources"]["feature"][indoors])
            self._notes.problem(
                f"{site.inputs.where('noise_sources')}: {named}: the source lies inside a building. "
                "Move it outside, or give a height above the roof"
            )
        on_roof = site.inside_building(site.points(points["x"], points["y"], -np.inf))
        self._sources.emitters["cover"][points["emitter"]] = np.where(
            on_roof, 0, self._cover.at(points["x"], points["y"])
        )

    def _number_sections(self) -> np.ndarray:
        """Each wall's table, or -1."""
        site, walls = self._site, self._site.walls
        if walls is None:
            return np.zeros(0, int)
        numbers, where = np.full(len(walls), -1), site.inputs.where("walls")
        if (unused := (walls["model"] != "bem") & (walls["section"] != "")).any():
            self._notes.doubt(f'{where}: {name_features(walls["feature"][unused])}: section needs model = "bem"')
        for row in np.flatnonzero(walls["model"] == "bem"):
            wall = walls.iloc[row]
            if section := wall_section(wall, site.study.folder, self._notes.about(where)):
                numbers[row] = self._sections.setdefault(section, len(self._sections))
        return numbers

    def _table(self, number: int) -> np.ndarray:
        study = self._site.study
        with self._lock:
            if number not in self._tables:
                spectrum = Coefficients("asj", study.coefficients.get("asj"), self._notes)
                section = list(self._sections)[number]
                self._tables[number] = section_table(
                    section, study.site._sound_speed(), self._notes, coefficients=spectrum
                )
        return self._tables[number]

    def job(self, bounds: Bounds) -> NoiseJob:
        return self._job(bounds)[0]

    def _job(self, bounds: Bounds) -> tuple[NoiseJob, np.ndarray]:
        """The job, and the site's number for each of its emitters."""
        sources, reach = self._sources, widened(bounds, self._site.study.noise.max_distance + 1)
        lanes, points = self._lanes.within(reach), sources.points
        points = points[
            (reach[0] < points["x"]) & (points["x"] < reach[2]) & (reach[1] < points["y"]) & (points["y"] < reach[3])
        ]
        edges, around = self._obstacles.within(reach), self._obstacles.around(widened(bounds, 1))
        chosen = renumber(lanes["owner"], points["emitter"])
        emitters = sources.emitters[chosen]
        renumber(edges["owner"], around["owner"], emitters["deck"])
        renumber(edges["group"], around["group"])
        tables = [self._table(number) for number in renumber(edges["table"])]
        powers = Powers(sources.powers.favourable, *(by_emitter[chosen] for by_emitter in sources.powers[1:]))
        job = NoiseJob(
            self._rules,
            self._site.study.noise.quality,
            self._outputs,
            reach,
            edges,
            lanes,
            around,
            self._cover.default,
            np.stack(tables) if tables else NO_TABLES,
            points,
            emitters,
            powers,
        )
        return job, chosen

    def receiver_columns(self, points: Points, levels: Levels, receivers: Any, notes: Notes) -> dict[str, np.ndarray]:
        if self._site.study.noise.method == "cnossos" and (low := points.height < LOWEST_FOR_CNOSSOS).any():
            notes.out_of_range(
                f"receivers: {name_features(receivers['feature'][low])}: CNOSSOS-EU is meant for 2 m and higher"
            )
        return {}

    def explain(self, point: Points) -> Explanation:
        job, chosen = self._job((point.x[0], point.y[0], point.x[0], point.y[0]))
        lanes = self._sources.carriageway
        origins = [self._ways[lanes[number]] if number < len(lanes) else int(number) - len(lanes) for number in chosen]
        return explain_point(job, point, origins, self._site)
