"""Embankments, cuttings, trenches, and the benches of roads on hillsides."""

from typing import NamedTuple

import numpy as np
import shapely

from gismap._notes import LayerNotes
from gismap._scene.cross_section.remesh import with_works
from gismap._scene.cross_section.sections import Sections, toes
from gismap._scene.cross_section.works import Work, shape_works
from gismap._scene.dimensions import SHOULDER, SIDE_RUN
from gismap._scene.guesses import GuessLog
from gismap._scene.lines import runs_of
from gismap._scene.network.roads import SPANNING
from gismap._scene.terrain_surface import Terrain

_NOTICEABLE = 0.5  # m of change in the ground: as high as a source of noise


class Earthworks(NamedTuple):
    terrain: Terrain
    built: np.ndarray  # by station
    toe: np.ndarray  # (n, 2): m from each shoulder to the foot of the fill or the rim of the cut; 0 if not built
    areas: np.ndarray  # of the works, in plan


def build_earthworks(sections: Sections, ground: Terrain, buildings: np.ndarray, log: GuessLog) -> Earthworks:
    built = sections.needs_earthworks
    toe = np.zeros((len(built), 2))
    if not built.any():
        return Earthworks(ground, built, toe, np.empty(0, object))
    houses = shapely.STRtree(buildings)
    toe[built] = toes(sections, np.flatnonzero(built), ground, houses)
    works = shape_works(sections, built, toe, ground)
    if (kept_clear := _under_slopes(sections, works) & ~built).any():
        built = built | kept_clear
        toe[kept_clear] = toes(sections, np.flatnonzero(kept_clear), ground, houses)
        works = shape_works(sections, built, toe, ground)
    _report(sections, log)
    areas = np.array([work.area() for work in works], object)
    return Earthworks(with_works(ground, works, areas) if works else ground, built, toe, areas)


def _under_slopes(sections: Sections, works: list[Work]) -> np.ndarray:
    """The stations of roads that another's slope would cover or undercut. A formation keeps their level."""
    stations = sections.stations
    on_land = ~np.isin(stations.structure, SPANNING) & ~stations["afloat"]
    high = [work.area() for work in works if np.abs(sections.rise[work.stations]).max() > _NOTICEABLE]
    free = np.flatnonzero(on_land & ~stations.widened(sections.needs_earthworks))
    across = shapely.linestrings(sections.edge_xy(free))
    reached = np.zeros(len(stations), bool)
    reached[free[shapely.STRtree(across).query(np.array(high, object), "intersects")[1]]] = True
    return stations.widened(reached) & on_land


def _report(sections: Sections, log: GuessLog) -> None:
    stations, built = sections.stations, sections.needs_earthworks
    for structure, side_run in sorted(SIDE_RUN.items()):
        features = stations["feature"][built & stations["lifted"] & (stations.structure == structure)]
        if structure == "trench":
            log.notes.default("scene.built_with_walls", features=features, structure=structure, shoulder=SHOULDER)
        else:
            log.notes.default(
                "scene.built_with_slopes", features=features, structure=structure, shoulder=SHOULDER, side_run=side_run
            )
    shared = runs_of(sections.joined.any(axis=1) & ~stations["paired"], stations.route)
    middles = [(run.start + run.stop) // 2 for run in shared]
    log.default("scene.shared_floor", at=stations.roads.places(stations.along[middles]))
    step = np.abs(np.diff(sections.rise, axis=1))[:, 0] / 2
    benches = runs_of(sections.benched, stations.route)
    steepest = np.array([run.start + step[run].round(2).argmax() for run in benches], int)
    log.default("scene.benched", at=stations.roads.places(stations.along[steepest]), step=step[steepest])


def report_disturbed(earthworks: Earthworks, buildings: np.ndarray, notes: LayerNotes) -> None:
    """Buildings stand on the changed ground, which the user may not have meant."""
    terrain = earthworks.terrain
    area, row = shapely.STRtree(buildings).query(earthworks.areas, "intersects")
    parts = shapely.segmentize(shapely.intersection(buildings[row], earthworks.areas[area]), 1.0)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    change = np.abs(terrain.elevation_at(*xy.T) - terrain.natural.elevation_at(*xy.T))
    notes.doubt(
        "scene.building_on_earthworks", np.unique(row[part[change > _NOTICEABLE]]), change=change.max(initial=0)
    )
