"""Receivers and sources whose Z is that of the ground beneath them."""

import numpy as np
from geopandas import GeoDataFrame

from gismap._scene.guesses import GuessLog
from gismap._scene.heights.vertices import AT_GROUND, disagrees, vertices_over, without_z
from gismap._scene.terrain_surface import Terrain

# Ours, in m.
_ON_GROUND = 0.2  # nobody listens lower
_SUNK = 2.0  # deeper than this, Z is not the ground's either, and the point is refused as buried


def settle_points(layer: GeoDataFrame, meaning: str, terrain: Terrain, log: GuessLog, compare: bool) -> GeoDataFrame:
    """Those stand at their `height`. With `compare`, other differences are doubted. Lines and areas count too."""
    vertices = vertices_over(layer, meaning, terrain)
    height = layer["height"].to_numpy(float)
    rise = vertices.median(vertices.rise)
    at_ground = (rise > -_SUNK) & (rise < np.minimum(AT_GROUND, height / 2)) & (height - rise > _ON_GROUND)
    log.repair("scene.z_is_ground", at=vertices.places(at_ground))
    if log.notes.where.layer == "receivers":
        log.doubt("scene.receiver_on_ground", at=vertices.places((np.abs(rise) < _ON_GROUND) & np.isnan(height)))
    stated = layer["_stated_height"].to_numpy()
    differs = compare & disagrees(rise - stated, stated) & (rise > 0) & ~at_ground & vertices.covered
    at = vertices.places(differs)
    log.doubt("scene.z_against_height", at=at, by_z=rise[differs], field="height", height=stated[differs])
    return without_z(layer, at_ground) if at_ground.any() else layer
