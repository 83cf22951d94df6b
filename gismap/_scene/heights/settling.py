"""The order in which a site's layers are held against the ground."""

from dataclasses import replace

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from gismap._notes import Notes
from gismap._read.inputs import Inputs
from gismap._read.shapes.footprints import separate_footprints
from gismap._read.shapes.repairs import RepairLog, repair_points
from gismap._scene.guesses import Guess, GuessLog
from gismap._scene.heights.buildings import settle_buildings
from gismap._scene.heights.canopies import find_canopies
from gismap._scene.heights.meaning import doubt_meaning
from gismap._scene.heights.points import settle_points
from gismap._scene.heights.roads import doubt_road_z
from gismap._scene.heights.stated import doubt_stated_heights
from gismap._scene.heights.walls import settle_walls
from gismap._scene.heights.zeros import without_zeros
from gismap._scene.road_model import RoadModel, layer_log
from gismap._scene.terrain_surface import Terrain

_POINTS = ("receivers", "noise_sources", "lowfreq_sources")


class Settling:
    """Made with the natural ground, it settles what the road model needs. `finish` does what stands on that model."""

    def __init__(self, inputs: Inputs, ground: Terrain, notes: Notes, guesses: list[Guess]) -> None:
        self._read = inputs
        self._notes = notes
        self._guesses = guesses
        self._layers = dict(inputs.layers)
        self._repairs = inputs.repairs
        self._doubted: set[str] = set()
        self.canopies: GeoDataFrame | None = None  # with the height of the underside as `min_height`
        for name, meaning in inputs.z_meaning.items():
            self._settle_z(name, meaning, ground)
        for name in ("buildings", "walls"):
            if name in self._layers:
                doubt_stated_heights(self._layers[name], ground, self._log(name).notes)
        if "buildings" in self._layers:
            self._part_buildings(ground)

    @property
    def inputs(self) -> Inputs:
        """Those to build from. Its buildings are the solid ones."""
        return replace(self._read, layers=self._layers)

    def finish(self, model: RoadModel) -> Inputs:
        """Returns the inputs that the models read: as they were, but for the Z of receivers and sources."""
        for name, meaning in self._read.z_meaning.items():
            layer, log, compare = self._layers.get(name), self._log(name), name not in self._doubted
            if name == "walls":
                self._layers[name] = settle_walls(layer, meaning, model, log, compare)
            elif name in _POINTS:
                self._layers[name] = settle_points(layer, meaning, model.terrain, log, compare)
        points = {name: layer for name, layer in self._layers.items() if name in _POINTS}
        return replace(self._read, layers=self._read.layers | points, repairs=self._repairs)

    def _log(self, name: str) -> GuessLog:
        return layer_log(name, self._read, self._notes, self._guesses)

    def _settle_z(self, name: str, meaning: str, ground: Terrain) -> None:
        layer, log = self._layers[name], self._log(name)
        if meaning == "elevation":
            layer = without_zeros(layer, ground, log)
        if doubt_meaning(layer, meaning, ground, log.notes):
            self._doubted.add(name)
        elif name in ("roads", "bridges"):
            doubt_road_z(layer, meaning, ground, log)
        if name == "buildings":
            layer = settle_buildings(layer, meaning, ground, log, name not in self._doubted)
        self._layers[name] = layer

    def _part_buildings(self, ground: Terrain) -> None:
        layer, log = self._layers.pop("buildings"), self._log("buildings")
        meaning = self._read.z_meaning.get("buildings")
        opening, roof = find_canopies(layer, meaning, ground, log, "buildings" not in self._doubted)
        solid = np.isnan(opening)
        if not solid.all():
            self.canopies = layer.assign(min_height=opening)[~solid].reset_index(drop=True)
            layer = layer[solid].reset_index(drop=True)
        if layer["_overlaps"].any():
            repairs = RepairLog(log.notes, [])
            layer = separate_footprints(layer, repairs, roof[solid])
            places = repair_points({"buildings": repairs.repairs}, {"buildings": layer}, self._read.crs)
            self._repairs = self._repairs if places is None else pd.concat([self._repairs, places], ignore_index=True)
        if len(layer):
            self._layers["buildings"] = layer
