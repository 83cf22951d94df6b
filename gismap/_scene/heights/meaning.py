"""Whether a layer's Z can mean what the study says: a height, or an elevation over the study's terrain."""

import numpy as np
from geopandas import GeoDataFrame

from gismap._notes import LayerNotes
from gismap._scene.dimensions import LOWEST_PASSAGE
from gismap._scene.heights.vertices import AT_GROUND, Vertices, disagrees, drawn_z, vertices_over
from gismap._scene.terrain_surface import Terrain

# All ours. In m: few layers have hardly any feature lower than this above the ground.
_TALL = {"roads": 20.0, "bridges": 30.0, "walls": 10.0, "buildings": 25.0}
_TALL_POINT = 30.0
_MOST = 0.8  # of the features
_SAME_NUMBER = 0.1  # m between Z and `height`, where one was made from the other


def doubt_meaning(layer: GeoDataFrame, meaning: str, ground: Terrain, notes: LayerNotes) -> bool:
    """True if it is doubted. Single features are then not compared with their `height`: all would differ."""
    layer = layer[layer.has_z]
    if not len(layer):
        return False
    vertices = vertices_over(layer, meaning, ground)
    name = notes.where.layer
    z = vertices.most(drawn_z(layer)) if name == "buildings" else vertices.median(drawn_z(layer))
    land = vertices.median(vertices.ground)
    stated = layer["_stated_height"].to_numpy() if "_stated_height" in layer else np.full(len(layer), np.nan)
    tall = _TALL.get(name, _TALL_POINT)
    too_high = _too_high(vertices, name, z, stated, tall)
    if ground.surveyed is None and meaning == "elevation":
        if _mostly(too_high):
            notes.doubt("scene.elevation_without_terrain", z=np.median(z[too_high]))
        else:
            notes.default("scene.elevation_over_zero")
        return _mostly(too_high)
    if meaning == "height":
        fits_ground = (land > LOWEST_PASSAGE) & (z - land > -LOWEST_PASSAGE) & (z - land < np.maximum(tall, land))
        doubted = _mostly(too_high & (fits_ground | (z > 2 * tall)))
        if doubted:
            notes.doubt("scene.height_like_elevation", z=np.median(z), ground=np.median(land))
        return doubted
    copied = (np.abs(z - stated) < _SAME_NUMBER) & (land > AT_GROUND) & disagrees(land, stated)
    buried = (np.abs(z) < tall) & (z < land - LOWEST_PASSAGE) & (name in ("roads", "bridges"))
    if name == "roads":
        buried &= layer["structure"].isin(("ground", "embankment", "viaduct")).to_numpy() & ~(layer["layer"] < 0)
    doubted = _mostly(copied | buried)
    if doubted:
        notes.doubt("scene.elevation_like_height", z=np.median(z), ground=np.median(land))
    return doubted


def _too_high(vertices: Vertices, name: str, z: np.ndarray, stated: np.ndarray, tall: float) -> np.ndarray:
    """For a height above the ground."""
    layer = vertices.layer
    if name == "roads":
        at_grade = ((layer["structure"] == "ground") & ~(layer["layer"] > 0)).to_numpy()
        lowest = vertices.least(drawn_z(layer))
        return np.where(at_grade, lowest > LOWEST_PASSAGE, (z > tall) & ~(z < layer["height"].to_numpy() + tall))
    too_high = np.where(np.isnan(stated), z > tall, (z > stated + LOWEST_PASSAGE) & disagrees(z - stated, stated))
    if name == "walls":  # it may stand on a deck
        return too_high & (z > tall + np.nan_to_num(stated))
    if name == "buildings":
        underside = layer["_underside"].to_numpy()
        is_storeyed = z - underside > LOWEST_PASSAGE
        return np.where(
            np.isnan(underside), too_high, (underside > tall) | (is_storeyed & (underside > LOWEST_PASSAGE))
        )
    return too_high


def _mostly(found: np.ndarray) -> bool:
    return bool(np.mean(found) >= _MOST)
