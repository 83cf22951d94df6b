"""Buildings whose Z is not their roof."""

import numpy as np
from geopandas import GeoDataFrame

from gismap._scene.guesses import GuessLog
from gismap._scene.heights.vertices import AT_GROUND, drawn_z, vertices_over, with_z
from gismap._scene.terrain_surface import Terrain

# Ours, in m.
_AT_BASE = 1.5  # a floor may be some steps above the ground, or below it
_EAVES_TO_RIDGE = 5.0  # Z and `height` may each be either; or they differ by
_EAVES_SHARE = 0.5  # of the lesser, if that is more


def settle_buildings(layer: GeoDataFrame, meaning: str, ground: Terrain, log: GuessLog, compare: bool) -> GeoDataFrame:
    """Where Z is the base, the roof is `height` above it. With `compare`, other differences are doubted."""
    vertices = vertices_over(layer, meaning, ground)
    height, stated = layer["height"].to_numpy(float), layer["_stated_height"].to_numpy()
    z = drawn_z(layer)
    base = vertices.least(vertices.ground)
    # Above the lowest and the highest corner:
    greatest = vertices.most(z) - (base if meaning == "elevation" else 0)
    least = vertices.most(z) - (vertices.most(vertices.ground) if meaning == "elevation" else 0)
    is_solid = layer["_underside"].notna().to_numpy()
    is_low = (least < _AT_BASE) & (np.abs(greatest - height) > np.minimum(_AT_BASE, height / 2)) & ~is_solid
    is_base = is_low & (greatest > -_AT_BASE)
    log.repair("scene.z_is_foot", at=vertices.places(is_base))

    all_buried = not (greatest > -_AT_BASE).any()  # Z is then something else, and the layer is refused
    is_sunk = is_low & ~is_base & (not all_buried)
    log.doubt("scene.z_under_ground", at=vertices.places(is_sunk), depth=-greatest[is_sunk])
    is_draped = vertices.most(np.abs(vertices.rise)) < AT_GROUND
    is_flat = ((greatest < AT_GROUND) | is_draped) & ~is_low & ~(height < 2 * AT_GROUND) & (not all_buried)
    log.doubt("scene.top_on_ground", at=vertices.places(is_flat & (layer["_solid"] < 0).to_numpy()))

    by_z = np.clip(stated, least, greatest)
    differs = np.abs(by_z - stated) > np.maximum(_EAVES_TO_RIDGE, _EAVES_SHARE * np.minimum(by_z, stated))
    differs &= compare & ~is_low & ~is_flat & vertices.covered
    at = vertices.places(differs)
    log.doubt("scene.z_against_height", at=at, by_z=by_z[differs], field="height", height=stated[differs])
    if not is_low.any():
        return layer
    roof = np.where(is_base[vertices.row], (vertices.least(z) + height)[vertices.row], z)
    return with_z(layer, np.where(is_sunk[vertices.row], np.nan, roof))
