"""The site in three dimensions: what every model starts from."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gismap._notes import Notes
from gismap._read.inputs import Inputs
from gismap._scene.attachment.buildings import raise_buildings, raise_canopies
from gismap._scene.attachment.walls import raise_walls
from gismap._scene.cross_section.trench_sides import TrenchSides
from gismap._scene.decks import Deck
from gismap._scene.guesses import Guess
from gismap._scene.heights.settling import Settling
from gismap._scene.points import Points
from gismap._scene.portals import Portal
from gismap._scene.road_model import build_road_model, layer_log
from gismap._scene.terrain_surface import Terrain
from gismap._scene.terrain_survey import survey_terrain
from gismap._study.study import Study

BURIED = 0.01  # m: a point less far below the ground lies on it, but for the rounding of its Z


@dataclass(frozen=True)
class Site:
    """A layer that the study lacks is None."""

    study: Study
    inputs: Inputs
    terrain: Terrain  # with the roads' embankments, cuttings and trenches
    decks: tuple[Deck, ...]  # one for each row of `bridges`, in order, then those implied by `structure = "viaduct"`
    # The layer, cut where a road's build changes. `deck` is the index into `decks`, or -1; on a deck, `structure` is
    # "viaduct". Z is the elevation of a road that was drawn with Z. Added: `half_width` to the outer lane's edge,
    # `level_assumed`, `road` (a number that all pieces of one road share) and `whole` (the row of `whole_roads`).
    roads: GeoDataFrame | None
    # The same, with one row along the centre for both halves of a road that is `divided`. `outer_edge` is the distance
    # to the toe, the rim or the deck's edge; `deck` and `other_deck` lie under the two outer lanes.
    whole_roads: GeoDataFrame | None
    buildings: GeoDataFrame | None  # the solid ones, with `base` (the lowest ground at each) and `roof`: elevations
    walls: GeoDataFrame | None  # the layer, with the elevation of the top as Z; `deck` as for roads
    portals: tuple[Portal, ...] = ()
    guesses: tuple[Guess, ...] = ()
    trench_sides: TrenchSides = field(default_factory=TrenchSides)
    canopies: GeoDataFrame | None = None  # buildings that are open beneath, and no screens. `base` is the underside

    @cached_property
    def assessed_buildings(self) -> GeoDataFrame | None:
        """The solid ones, and then the canopies that the file gives homes. The column `is_canopy` tells which."""
        layers = [] if self.buildings is None else [self.buildings.assign(is_canopy=False)]
        if self.canopies is not None and (homes := (self.canopies[["dwellings", "population"]] > 0).any(axis=1)).any():
            layers.append(self.canopies[homes].assign(is_canopy=True))
        return pd.concat(layers, ignore_index=True) if layers else None

    def points(self, x: np.ndarray, y: np.ndarray, height: np.ndarray | float) -> Points:
        x, y = np.ascontiguousarray(x, float), np.ascontiguousarray(y, float)
        return Points(x, y, self.terrain.elevation_at(x, y), np.broadcast_to(height, x.shape).astype(float))

    def layer_points(self, name: str, notes: Notes) -> Points:
        """The points of a layer, each at its `height` or its Z. Without either, at the grid's height."""
        layer = self.inputs.layers[name]
        layer = layer[layer.geom_type == "Point"]
        z_meaning = self.inputs.z_meaning.get(name)
        layer_notes = notes.about(self.inputs.where(name), layer["feature"])
        x, y, z = shapely.get_coordinates(layer.geometry.values, include_z=True).T
        if z_meaning == "elevation":
            z = z - self.terrain.elevation_at(x, y)
        height = layer["height"].to_numpy(float) if z_meaning is None else np.where(np.isnan(z), layer["height"], z)
        missing = np.isnan(height)
        layer_notes.default("scene.no_point_height", missing, height=self.study.grid.height)
        height = np.where(missing, self.study.grid.height, height)
        layer_notes.problem("scene.point_buried", height < -BURIED, depth=-height.min(initial=0))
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
    guesses: list[Guess] = []
    ground = survey_terrain(inputs, notes)
    settling = Settling(inputs, ground, notes, guesses)
    model = build_road_model(settling.inputs, ground, notes, guesses)
    inputs = settling.finish(model)
    buildings = raise_buildings(settling.inputs, model.terrain, notes)
    if (walls := settling.inputs.layers.get("walls")) is not None:
        walls = raise_walls(walls, inputs.z_meaning.get("walls"), model, layer_log("walls", inputs, notes, guesses))
    roads = model.carriageways, model.whole_roads
    return Site(
        study,
        inputs,
        model.terrain,
        model.decks,
        *roads,
        buildings,
        walls,
        model.portals,
        tuple(guesses),
        model.trench_sides,
        raise_canopies(settling.canopies, inputs.z_meaning.get("buildings"), model.terrain),
    )
