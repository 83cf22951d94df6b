"""Buildings and walls, stood on the ground."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._notes import Notes, name_features
from gismap._read.inputs import Inputs
from gismap._scene.along import cut_along
from gismap._scene.decks import Deck
from gismap._scene.lines import chainage, straightened, without_repeats
from gismap._scene.terrain import Terrain

_DECK_MARGIN = 0.5  # m: a wall this near a deck's edge still stands on it


def raise_buildings(inputs: Inputs, terrain: Terrain, notes: Notes) -> GeoDataFrame | None:
    """Roofs are flat, and a height counts from the lowest corner."""
    buildings, z_meaning = inputs.layers.get("buildings"), inputs.z_meaning.get("buildings")
    if buildings is None:
        return None
    corners, building = shapely.get_coordinates(buildings.geometry.values, include_z=True, return_index=True)
    firsts = np.flatnonzero(np.diff(building, prepend=-1))
    ground = terrain.elevation_at(corners[:, 0], corners[:, 1])
    base = np.minimum.reduceat(ground, firsts)
    roof = base + buildings["height"].to_numpy(float)
    if z_meaning:
        given = np.fmax.reduceat(corners[:, 2], firsts) + (base if z_meaning == "height" else 0)
        roof = np.where(np.isnan(given), roof, given)
    where = inputs.where("buildings")
    if z_meaning == "elevation" and (roof <= base).all():
        notes.problem(f'{where}: every roof lies below the ground. If Z is a height above it, set z = "height"')
    elif (sunk := roof < np.maximum.reduceat(ground, firsts)).any():
        notes.doubt(
            f"{where}: {name_features(buildings['feature'][sunk])}: the ground rises above the roof, whose height "
            "counts from the lowest corner. The buried part neither screens nor reflects"
        )
    return buildings.assign(base=base, roof=roof)


def raise_walls(inputs: Inputs, terrain: Terrain, decks: tuple[Deck, ...], notes: Notes) -> GeoDataFrame | None:
    """A wall along a deck stands on it, unless the elevation of its top says that it is beneath."""
    walls, z_meaning = inputs.layers.get("walls"), inputs.z_meaning.get("walls")
    if walls is None:
        return None
    where = inputs.where("walls")
    strips = [(deck.axis, deck.width / 2 + _DECK_MARGIN) for deck in decks]
    walls = cut_along(walls, strips, np.ones(len(walls), bool))
    tops, on_deck = [], walls["deck"].to_numpy().copy()
    for row, (line, height) in enumerate(zip(walls.geometry, walls["height"], strict=True)):
        top = without_repeats(shapely.get_coordinates(line, include_z=True))
        has_z, deck = not np.isnan(top[:, 2]).any(), decks[on_deck[row]] if on_deck[row] >= 0 else None
        if has_z and z_meaning == "elevation":
            if deck and (top[:, 2] < deck.surface_at(top)).all():
                on_deck[row] = -1
        else:
            foot = np.column_stack([top[:, :2], deck.surface_at(top)]) if deck else terrain.drape(top[:, :2])
            foot[:, 2] += np.interp(chainage(foot), chainage(top), top[:, 2]) if has_z else height
            top = foot
        tops.append(straightened(top))
    buried = np.array([(top[:, 2] < terrain.elevation_at(top[:, 0], top[:, 1])).all() for top in tops])
    if buried.any():
        notes.problem(
            f"{where}: {name_features(walls['feature'][buried])}: the top lies below the ground. If Z is a height "
            'above the ground, set z = "height"'
        )
    if z_meaning != "elevation" and (on_deck >= 0).any():
        notes.default(
            f"{where}: {name_features(walls['feature'][on_deck >= 0])}: a wall along a deck stands on it, and its "
            "height counts from the road surface"
        )
    return walls.set_geometry([shapely.linestrings(top) for top in tops], crs=walls.crs).assign(deck=on_deck)
