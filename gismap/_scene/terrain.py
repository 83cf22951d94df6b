"""The ground of a site."""

from gismap._notes import Notes
from gismap._read.inputs import Inputs
from gismap._scene.road_model import build_road_model
from gismap._scene.terrain_surface import Terrain
from gismap._scene.terrain_survey import survey_terrain

__all__ = ["Terrain", "build_terrain"]


def build_terrain(inputs: Inputs, notes: Notes) -> Terrain:
    """The user's terrain, or flat ground at 0, with the roads' earthworks."""
    return build_road_model(inputs, survey_terrain(inputs, notes), notes, []).terrain
