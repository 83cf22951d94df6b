"""The noise on a lattice of points in a section. Each is computed as a listed receiver would be."""

import math
from dataclasses import dataclass

import numpy as np

from gismap._maps.calculation import calculate
from gismap._maps.flags import count_flags, meaning, note_flag
from gismap._maps.model import Flag, Levels, MapSpec, Model
from gismap._maps.plan import Plan
from gismap._maps.section.shapes import Section, slab_at
from gismap._maps.section.view import View, choose_view
from gismap._maps.tiling import tiles
from gismap._maps.tiling.workers import Workers
from gismap._message import Message
from gismap._notes import Notes
from gismap._scene.points import Points
from gismap._scene.site import Site

_POINTS = 4000  # a few seconds in a town
_STEPS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0, 1.2, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0)  # m
_BESIDE_SCREEN = 0.1  # m: a column stands this near each face of a wall, so that its shadow starts sharply


@dataclass(frozen=True)
class Air:
    """The arrays by point go column after column, and upwards in each."""

    distances: np.ndarray  # of the columns
    elevations: np.ndarray  # of the rows
    points: Points
    inside: np.ndarray  # by point: "ground", "building" or "deck", and "" in the air
    maps: list[MapSpec]  # none for a study without noise
    levels: Levels


def compute_air(
    site: Site, model: Model | None, section: Section, workers: Workers, notes: Notes, count: int = _POINTS
) -> Air:
    """At about `count` points."""
    distances, elevations = _lattice(section, choose_view(section), count)
    distance, elevation = np.repeat(distances, len(elevations)), np.tile(elevations, len(distances))
    x, y = section.cut.places(distance).T
    points = site.points(x, y, elevation - site.terrain.elevation_at(x, y))
    solids = [points.height < 0, site.inside_building(points), _in_slab(section, distance, elevation)]
    inside = np.select(solids, ["ground", "building", "deck"], "")
    if model is None:
        return Air(distances, elevations, points, inside, [], Levels({}, np.zeros(len(x), np.uint8)))

    in_air = inside == ""
    with calculate(Plan(site, {model.name: model}, None, None, notes), workers, None) as calculation:
        computed = calculation.levels_at(model, points.take(in_air), Message("section.points"))
    for flag, flagged in count_flags(computed.flags).items():
        message = Message("section.flagged", count=flagged, points=in_air.sum(), meaning=meaning(flag), flag=int(flag))
        note_flag(notes, model.name, flag, message, flagged / in_air.sum())
    levels = tiles.blank_levels(model, len(x))
    tiles.place(computed, levels, in_air)
    levels.flags[inside == "building"] = Flag.INSIDE_BUILDING
    return Air(distances, elevations, points, inside, model.maps, levels)


def _lattice(section: Section, view: View, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Columns and rows at round distances, about as far apart in the picture. Rows miss a round ground level."""
    length = section.cut.length
    wanted = math.sqrt(length * (view.top - view.bottom) / view.exaggeration / count)
    across, up = _round_step(wanted * view.exaggeration), _round_step(wanted)
    screens = np.r_[section.walls.crossed[:, 0], section.parapets.crossed[:, 0]]
    distances = np.r_[np.arange(0, length, across), screens - _BESIDE_SCREEN, screens + _BESIDE_SCREEN].round(2)
    # A point on a wall is on neither side of it.
    clear = np.abs(distances[:, None] - screens).min(axis=1, initial=np.inf) > _BESIDE_SCREEN / 2
    distances = np.unique(np.r_[0, distances[clear & (distances > 0) & (distances < length - 0.01)], length])
    rows = np.arange(math.floor(view.bottom / up), math.ceil(view.top / up) + 1)
    return distances, ((rows + 0.5) * up).round(2)


def _round_step(wanted: float) -> float:
    if wanted > _STEPS[-1]:
        return 10 * _round_step(wanted / 10)
    return min(_STEPS, key=lambda step: abs(math.log(step / wanted)))


def _in_slab(section: Section, distance: np.ndarray, elevation: np.ndarray) -> np.ndarray:
    inside = np.zeros(len(distance), bool)
    for slab in section.slabs:
        underside, surface = slab_at(slab, distance)
        inside |= (underside <= elevation) & (elevation <= surface)
    return inside
