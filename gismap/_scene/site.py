"""The site in three dimensions: what every model starts from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._notes import Notes
from gismap._read.inputs import Inputs
from gismap._scene.decks import Deck, build_decks
from gismap._scene.guesses import Guess
from gismap._scene.obstacles import raise_buildings, raise_walls
from gismap._scene.points import Points
from gismap._scene.portals import Portal
from gismap._scene.terrain import Terrain, build_terrain
from gismap._study.study import Study

_BURIED = 0.01  # m: a point less far below the ground lies on it, but for the rounding of its Z


@dataclass(frozen=True)
class Site:
    """A layer that the study lacks is None."""

    study: Study
    inputs: Inputs
    terrain: Terrain  # with the roads' embankments, cuttings and trenches
    decks: tuple[Deck, ...]  # one for each row of `bridges`, in order, then those implied by `structure = "viaduct"`
    # The layer, cut where a road enters or leaves a deck. `deck` is the index into `decks`, or -1; on a deck,
    # `structure` is "viaduct".
    roads: GeoDataFrame | None
    buildings: GeoDataFrame | None  # the layer, with `base` (the lowest ground at the footprint) and `roof`: elevations
    walls: GeoDataFrame | None  # the layer, with the elevation of the top as Z; `deck` as for roads
    portals: tuple[Portal, ...] = ()
    guesses: tuple[Guess, ...] = ()

    def points(self, x: np.ndarray, y: np.ndarray, height: np.ndarray | float) -> Points:
        x, y = np.ascontiguousarray(x, float), np.ascontiguousarray(y, float)
        return Points(x, y, self.terrain.elevation_at(x, y), np.broadcast_to(height, x.shape).astype(float))

    def layer_points(self, name: str, notes: Notes) -> Points:
        """A point layer at its `height` or its Z. Without either, a point stands at the grid's height."""
        layer = self.inputs.layers[name]
        z_meaning = self.inputs.z_meaning.get(name)
        layer_notes = notes.about(self.inputs.where(name), layer["feature"])
        x, y, z = shapely.get_coordinates(layer.geometry.values, include_z=True).T
        if z_meaning == "elevation":
            z = z - self.terrain.elevation_at(x, y)
        height = layer["height"].to_numpy(float) if z_meaning is None else np.where(np.isnan(z), layer["height"], z)
        missing = np.isnan(height)
        layer_notes.default("scene.no_point_height", missing, height=self.study.grid.height)
        height = np.where(missing, self.study.grid.height, height)
        layer_notes.problem("scene.point_buried", height < -_BURIED, depth=-height.min(initial=0))
        return self.points(x, y, np.maximum(height, 0.0))

    def inside_building(self, points: Points) -> np.ndarray:
        """True for points within a footprint, or on its outline, and not above the roof."""
        inside = np.zeros(len(points.x), bool)
        if self.buildings is not None:
            point, building = self._footprints.query(shapely.points(points.x, points.y), "intersects")
            under_roof = (points.ground + points.height)[point] <= self.buildings["roof"].to_numpy()[building]
            inside[point[under_roof]] = True
        return inside

    @cached_property
    def _footprints(self) -> shapely.STRtree:
        assert self.buildings is not None
        return shapely.STRtree(self.buildings.geometry.values)


def build_site(study: Study, inputs: Inputs, notes: Notes) -> Site:
    terrain = build_terrain(inputs, notes)
    decks, roads = build_decks(inputs, terrain, notes)
    buildings = raise_buildings(inputs, terrain, notes)
    walls = raise_walls(inputs, terrain, decks, notes)
    return Site(study, inputs, terrain, decks, roads, buildings, walls)
