"""A column `height` that holds the elevation of each top, as surveyors often give it."""

import numpy as np
from geopandas import GeoDataFrame

from gismap._notes import LayerNotes
from gismap._scene.heights.vertices import vertices_over
from gismap._scene.terrain_surface import Terrain

# All ours.
_TALL_WALL = 12.0  # m; hardly any noise barrier is higher
_SLENDER = 3.0  # times the side of a building's footprint: chimneys and few towers are
_LEAST_LAND = 10.0  # m; on lower ground, heights and elevations look alike
_USUAL_TOP = {"walls": 10.0, "buildings": 30.0}  # m above the ground
_MOST = 0.8  # of the features that state a height


def doubt_stated_heights(layer: GeoDataFrame, ground: Terrain, notes: LayerNotes) -> None:
    """Most are too tall for what they are, and would be ordinary as elevations."""
    name = notes.where.layer
    layer = layer[layer["_stated_height"].notna() & ~layer.has_z]
    height = layer["_stated_height"].to_numpy(float)
    too_tall = height > (_TALL_WALL if name == "walls" else _SLENDER * np.sqrt(layer.area.to_numpy()))
    if not len(layer) or too_tall.mean() < _MOST:
        return
    vertices = vertices_over(layer, None, ground)
    land = vertices.median(vertices.ground)
    like_elevation = too_tall & (land > _LEAST_LAND) & (height > land) & (height < land + _USUAL_TOP[name])
    if like_elevation.mean() >= _MOST:
        notes.doubt("scene.field_like_elevation", height=np.median(height), ground=np.median(land))
