"""scene.gpkg: the site in three dimensions, as it was computed. The names of its layers and fields are public."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoDataFrame
from numpy.typing import ArrayLike

from gismap._catalogue import english
from gismap._publish.geopackage import storable, write_geopackage
from gismap._scene.lanes import lane_lines
from gismap._scene.lines import chainage
from gismap._scene.site import Site
from gismap._scene.terrain import Terrain

FILE = "scene.gpkg"
_ON_GROUND = 0.005  # m: it rounds to no height at all


def scene_files(site: Site) -> list[str]:
    """What `write_scene` will write: nothing for a site without lanes, structures or guesses."""
    has_lanes = site.roads is not None and (site.roads["structure"] != "tunnel").any()
    return [FILE] if has_lanes or site.decks or site.walls is not None or site.portals or site.guesses else []


def write_scene(site: Site, folder: Path) -> dict[str, GeoDataFrame]:
    """Returns the layers that have features, in drawing order, the topmost first. The others are not written."""
    makers = {"guesses": _guesses, "portals": _portals, "wall_tops": _wall_tops, "lanes": _lanes, "decks": _decks}
    layers = {name: layer for name, make in makers.items() if (layer := make(site)) is not None and len(layer)}
    write_geopackage(layers.items(), folder / FILE)
    return layers


def _lanes(site: Site) -> GeoDataFrame | None:
    if site.roads is None or (lanes := lane_lines(site)) is None:
        return None
    roads = site.roads.iloc[lanes["row"].to_numpy()]
    lines = lanes.geometry.to_numpy()
    deck = roads["deck"].to_numpy(int)
    lowest, highest = _height_range(lines, site.terrain.natural)
    fields = {
        "feature": _texts(roads["feature"]),
        "name": _texts(roads["name"]),
        "structure": _texts(roads["structure"]),
        "lane_offset": _metres(lanes["offset"]),  # `offset` is a keyword of SQL
        "deck": _deck_labels(site, deck),
        "min_height": _metres(lowest),
        "max_height": _metres(highest),
        "height_assumed": roads["level_assumed"].to_numpy(bool),
    }
    return GeoDataFrame(fields, geometry=lines, crs=site.inputs.crs)


def _decks(site: Site) -> GeoDataFrame:
    decks = site.decks
    outlines = [deck.corners() + np.array([0, 0, deck.depth]) for deck in decks]
    fields = {
        "feature": _texts(deck.feature for deck in decks),
        "type": _texts(deck.type for deck in decks),
        "width": _metres([deck.width for deck in decks]),
        "depth": _metres([deck.depth for deck in decks]),
        "parapet": _metres([deck.parapet for deck in decks]),
        "height_assumed": [deck.level_assumed for deck in decks],
    }
    return GeoDataFrame(fields, geometry=[*map(shapely.polygons, outlines)], crs=site.inputs.crs)


def _wall_tops(site: Site) -> GeoDataFrame | None:
    if (walls := site.walls) is None:
        return None
    deck = walls["deck"].to_numpy(int)
    fields = {
        "feature": _texts(walls["feature"]),
        "stands_on": np.where(deck >= 0, "deck", "ground"),
        "deck": _deck_labels(site, deck),
    }
    return GeoDataFrame(fields, geometry=walls.geometry.to_numpy(), crs=site.inputs.crs)


def _portals(site: Site) -> GeoDataFrame:
    portals = site.portals
    fields = {
        "feature": _texts(portal.feature for portal in portals),
        "height": _metres([portal.height for portal in portals]),
    }
    return GeoDataFrame(fields, geometry=[shapely.linestrings(portal.foot) for portal in portals], crs=site.inputs.crs)


def _guesses(site: Site) -> GeoDataFrame:
    messages = [guess.message for guess in site.guesses]
    fields = {
        "kind": _texts(guess.kind.value for guess in site.guesses),
        "code": _texts(message.code for message in messages),
        "layer": _texts(message.where.layer if message.where else "" for message in messages),
        "feature": _texts("; ".join(message.features) for message in messages),
        "message": _texts(map(english, messages)),
    }
    places = shapely.points(np.reshape([(guess.x, guess.y) for guess in site.guesses], (-1, 2)))
    return GeoDataFrame(fields, geometry=places, crs=site.inputs.crs)


def _height_range(lines: np.ndarray, ground: Terrain) -> tuple[np.ndarray, np.ndarray]:
    """Each line's least and greatest height above the ground."""
    xyz, line = shapely.get_coordinates(lines, include_z=True, return_index=True)
    firsts = np.flatnonzero(np.diff(line, prepend=-1))
    height = xyz[:, 2] - ground.elevation_at(xyz[:, 0], xyz[:, 1])
    lowest, highest = np.minimum.reduceat(height, firsts), np.maximum.reduceat(height, firsts)
    # A lane on earthworks has no vertex where the ground beneath them folds.
    vertices = np.split(xyz, firsts[1:])
    for number in np.flatnonzero(np.maximum(highest, -lowest) > _ON_GROUND):
        own = vertices[number]
        draped = ground.drape(own)
        between = np.interp(chainage(draped), chainage(own), own[:, 2]) - draped[:, 2]
        lowest[number], highest[number] = between.min(), between.max()
    return lowest, highest


def _deck_labels(site: Site, numbers: np.ndarray) -> np.ndarray:
    """Each deck's `feature`, and "" for -1."""
    return _texts([*(deck.feature for deck in site.decks), ""])[numbers]


def _texts(values: Iterable[object]) -> np.ndarray:
    return np.array([storable(str(value)) for value in values], object)


def _metres(values: ArrayLike) -> np.ndarray:
    return np.asarray(values, float).round(2) + 0.0  # -0.0 becomes 0.0
