"""Walls whose Z is not their top."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._scene.dimensions import DRAWING_SLACK
from gismap._scene.guesses import GuessLog
from gismap._scene.heights.vertices import AT_GROUND, Vertices, disagrees, drawn_z, vertices_over, with_z
from gismap._scene.road_model import RoadModel

# Ours, in m.
_SPACING = 5.0
_NO_WALL = 0.3  # a top that is nowhere higher is a kerb, or a foot


def settle_walls(walls: GeoDataFrame, meaning: str, model: RoadModel, log: GuessLog, compare: bool) -> GeoDataFrame:
    """Where Z is the foot, the wall gets its `height` on top of it. With `compare`, other differences are doubted."""
    vertices = vertices_over(walls, meaning, model.terrain)
    along = vertices_over(walls, meaning, model.terrain, _SPACING)
    height = walls["height"].to_numpy(float)
    above = _above_supports(vertices, meaning, model)
    off_foot = vertices.median(np.fmin.reduce(np.abs(above)))
    off_top = vertices.median(np.fmin.reduce(np.abs(above - height[vertices.row])))
    is_foot = (off_foot < np.minimum(AT_GROUND, off_top)) & (off_top > _NO_WALL)
    log.repair("scene.z_is_foot", at=vertices.places(is_foot))

    above_along = _above_supports(along, meaning, model)
    nearest = np.fmin.reduce(np.abs(above_along))
    is_flat = (vertices.most(np.fmin.reduce(np.abs(above))) < _NO_WALL) | (along.median(nearest) < _NO_WALL)
    log.doubt("scene.top_on_ground", at=vertices.places(is_flat & np.isnan(height)))
    stated = walls["_stated_height"].to_numpy()
    off_along = along.median(np.fmin.reduce(np.abs(above_along - height[along.row])))
    differs = compare & disagrees(np.minimum(off_top, off_along), stated) & ~is_foot & vertices.covered
    by_z = vertices.median(vertices.rise)[differs]
    log.doubt("scene.z_against_height", at=vertices.places(differs), by_z=by_z, field="height", height=stated[differs])
    if not is_foot.any():
        return walls

    # A foot that leaves the ground between its vertices is too coarse to build on.
    on_land = vertices.median(np.abs(above[0])) < AT_GROUND
    by_height = is_foot & ((meaning == "height") | (on_land & (along.most(nearest) > AT_GROUND)))
    top = drawn_z(walls) + np.where(is_foot, height, 0)[vertices.row]
    return with_z(walls, np.where(by_height[vertices.row], np.nan, top))


def _above_supports(vertices: Vertices, meaning: str, model: RoadModel) -> np.ndarray:
    """(k, n): Z above all that a wall may stand on: the ground as built and as surveyed, and each deck near by."""
    if meaning == "height":
        return vertices.rise[None]
    above = [vertices.rise, vertices.z - model.terrain.natural.elevation_at(*vertices.xy.T)]
    tree = shapely.STRtree(shapely.points(vertices.xy))
    decks_near = np.zeros(len(vertices.z), int)
    for deck in model.decks:
        near = tree.query(deck.area(), "dwithin", DRAWING_SLACK)
        over_deck = vertices.z[near] - deck.surface_at(vertices.xy[near])
        for number in np.unique(decks_near[near]):  # stacked decks take a row each
            if 2 + number == len(above):
                above.append(np.full(len(vertices.z), np.nan))
            above[2 + number][near[decks_near[near] == number]] = over_deck[decks_near[near] == number]
        decks_near[near] += 1
    return np.array(above)
