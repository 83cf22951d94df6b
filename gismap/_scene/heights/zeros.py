"""An elevation of exactly 0 far beneath the ground: what digitising and snapping leave where no Z was set."""

import numpy as np
from geopandas import GeoDataFrame

from gismap._read.shapes.unknown_z import with_gaps_closed
from gismap._scene.dimensions import LOWEST_PASSAGE, SURVEY_SLACK
from gismap._scene.guesses import GuessLog, Places
from gismap._scene.heights.vertices import AT_GROUND, Vertices, vertices_over, with_z
from gismap._scene.terrain_surface import Terrain

_DEEPEST = 30.0  # m, ours: a sunken road or a tunnel comes nearer to the ground than this somewhere
_SUNKEN = ("cutting", "trench", "tunnel")


def without_zeros(layer: GeoDataFrame, ground: Terrain, log: GuessLog) -> GeoDataFrame:
    """A feature that has nothing else to go by keeps its Z, and is found to be buried."""
    name = log.notes.where.layer
    vertices = vertices_over(layer, "elevation", ground)
    unset = (vertices.z == 0) & _cannot_be_zero(vertices, name)
    whole = vertices.least(unset.astype(float)) == 1
    if name not in ("roads", "bridges"):
        unset &= ~(whole & layer["height"].isna().to_numpy())[vertices.row]
    if not unset.any():
        return layer
    xyz = np.column_stack([vertices.xy, np.where(unset, np.nan, vertices.z)])
    z = with_gaps_closed(layer.geometry.to_numpy(), xyz, vertices.row)
    lost = np.unique(vertices.row[unset & np.isnan(z)])
    log.repair("scene.zero_z_dropped", at=vertices.places(lost))
    closed = unset & ~np.isnan(z)
    at = Places(layer["feature"].to_numpy()[vertices.row[closed]], vertices.xy[closed])
    log.repair("scene.zero_z_interpolated", at=at)
    return with_z(layer, z)


def _cannot_be_zero(vertices: Vertices, name: str) -> np.ndarray:
    layer, row = vertices.layer, vertices.row
    if name == "buildings":  # only the highest Z counts
        return ((vertices.most(np.abs(vertices.z)) == 0) & (vertices.least(vertices.ground) > AT_GROUND))[row]
    if name not in ("roads", "bridges"):
        return vertices.ground > AT_GROUND
    others = vertices.least(np.where(vertices.z == 0, np.nan, vertices.z))
    is_pit = (vertices.ground > SURVEY_SLACK) & (others > LOWEST_PASSAGE)[row]
    beneath = is_pit | (vertices.ground > LOWEST_PASSAGE)
    if name == "bridges":
        return beneath
    sunken = (layer["structure"].isin(_SUNKEN) | (layer["layer"] < 0)).to_numpy()
    depth = np.where(layer["height"].isna(), _DEEPEST, layer["height"] + LOWEST_PASSAGE)
    return np.where(sunken[row], (vertices.least(vertices.ground) > depth)[row], beneath)
