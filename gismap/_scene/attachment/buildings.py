"""Buildings, stood on the ground."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._notes import Notes
from gismap._read.inputs import Inputs
from gismap._scene.terrain_surface import Terrain


def raise_buildings(inputs: Inputs, terrain: Terrain, notes: Notes) -> GeoDataFrame | None:
    buildings = inputs.layers.get("buildings")
    if buildings is None:
        return None
    z_meaning = inputs.z_meaning.get("buildings")
    base, highest_ground, roof = _levels(buildings, z_meaning, terrain)
    building_notes = notes.about(inputs.where("buildings"), buildings["feature"])
    if z_meaning == "elevation" and (roof <= base).all():
        building_notes.problem("scene.roofs_buried")
    else:
        building_notes.doubt("scene.roof_partly_buried", roof < highest_ground)
    return buildings.assign(base=base, roof=roof)


def raise_canopies(canopies: GeoDataFrame | None, z_meaning: str | None, terrain: Terrain) -> GeoDataFrame | None:
    """Their `base` is the underside."""
    if canopies is None:
        return None
    ground, _, roof = _levels(canopies, z_meaning, terrain)
    return canopies.assign(base=ground + canopies["min_height"], roof=roof)


def _levels(buildings: GeoDataFrame, z_meaning: str | None, terrain: Terrain) -> tuple[np.ndarray, ...]:
    """The lowest and the highest ground, and the roof. Roofs are flat, and a height counts from the lowest corner."""
    corners, building = shapely.get_coordinates(buildings.geometry.values, include_z=True, return_index=True)
    first_corners = np.flatnonzero(np.diff(building, prepend=-1))
    ground = terrain.elevation_at(corners[:, 0], corners[:, 1])
    base = np.minimum.reduceat(ground, first_corners)
    if terrain.natural is not terrain:  # a road that is dug in beside a house does not bring its roof down
        base = np.maximum(base, np.minimum.reduceat(terrain.natural.elevation_at(*corners[:, :2].T), first_corners))
    roof = base + buildings["height"].to_numpy(float)
    if z_meaning:
        given = np.fmax.reduceat(corners[:, 2], first_corners) + (base if z_meaning == "height" else 0)
        roof = np.where(np.isnan(given), roof, given)
    return base, np.maximum.reduceat(ground, first_corners), roof
