"""Buildings and walls, stood on the ground."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._notes import Notes
from gismap._read.inputs import Inputs
from gismap._scene.along import Strip, cut_along
from gismap._scene.decks import Deck
from gismap._scene.lines import chainage, straightened, without_repeats
from gismap._scene.terrain import Terrain

_DECK_MARGIN = 0.5  # m, ours: a wall this near a deck's edge still stands on it, since it is drawn by eye


def raise_buildings(inputs: Inputs, terrain: Terrain, notes: Notes) -> GeoDataFrame | None:
    """Roofs are flat, and a height counts from the lowest corner."""
    buildings = inputs.layers.get("buildings")
    if buildings is None:
        return None
    z_meaning = inputs.z_meaning.get("buildings")
    corners, building = shapely.get_coordinates(buildings.geometry.values, include_z=True, return_index=True)
    first_corners = np.flatnonzero(np.diff(building, prepend=-1))
    ground = terrain.elevation_at(corners[:, 0], corners[:, 1])
    base = np.minimum.reduceat(ground, first_corners)
    roof = base + buildings["height"].to_numpy(float)
    if z_meaning:
        given = np.fmax.reduceat(corners[:, 2], first_corners) + (base if z_meaning == "height" else 0)
        roof = np.where(np.isnan(given), roof, given)
    building_notes = notes.about(inputs.where("buildings"), buildings["feature"])
    if z_meaning == "elevation" and (roof <= base).all():
        building_notes.problem("scene.roofs_buried")
    else:
        building_notes.doubt("scene.roof_partly_buried", roof < np.maximum.reduceat(ground, first_corners))
    return buildings.assign(base=base, roof=roof)


def raise_walls(inputs: Inputs, terrain: Terrain, decks: tuple[Deck, ...], notes: Notes) -> GeoDataFrame | None:
    """A wall along a deck stands on it, unless the elevation of its top says that it is beneath."""
    walls = inputs.layers.get("walls")
    if walls is None:
        return None
    z_meaning = inputs.z_meaning.get("walls")
    strips = [Strip(deck.axis, deck.width / 2 + _DECK_MARGIN) for deck in decks]
    walls = cut_along(walls, strips, np.ones(len(walls), bool))
    on_deck = walls["deck"].to_numpy().copy()
    tops = []
    for row, (line, height) in enumerate(zip(walls.geometry, walls["height"], strict=True)):
        drawn = without_repeats(shapely.get_coordinates(line, include_z=True))
        deck = decks[on_deck[row]] if on_deck[row] >= 0 else None
        if z_meaning == "elevation" and not np.isnan(drawn[:, 2]).any():
            if deck and (drawn[:, 2] < deck.surface_at(drawn)).all():
                on_deck[row] = -1
            tops.append(straightened(drawn))
        else:
            tops.append(straightened(_top_above_foot(drawn, height, deck, terrain)))

    wall_notes = notes.about(inputs.where("walls"), walls["feature"])
    buried = [(top[:, 2] < terrain.elevation_at(top[:, 0], top[:, 1])).all() for top in tops]
    wall_notes.problem("scene.wall_buried", buried)
    if z_meaning != "elevation":
        wall_notes.default("scene.wall_on_deck", on_deck >= 0)
    return walls.set_geometry([shapely.linestrings(top) for top in tops], crs=walls.crs).assign(deck=on_deck)


def _top_above_foot(drawn: np.ndarray, height: float, deck: Deck | None, terrain: Terrain) -> np.ndarray:
    """(n, 3): the top of a wall that follows its deck or the ground. Z, where it is drawn, replaces `height`."""
    top = np.column_stack([drawn[:, :2], deck.surface_at(drawn)]) if deck else terrain.drape(drawn[:, :2])
    has_z = not np.isnan(drawn[:, 2]).any()
    top[:, 2] += np.interp(chainage(top), chainage(drawn), drawn[:, 2]) if has_z else height
    return top
