"""Walls, stood on the ground or on a deck."""

from functools import partial

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._scene.attachment.beside_roads import doubt_below_rims, from_street, onto_earthworks, out_of_lanes
from gismap._scene.attachment.on_decks import stand_on_decks
from gismap._scene.attachment.posts import CLEARLY_MEANT, TOLD_MOVE, Posts, set_posts
from gismap._scene.decks import Deck
from gismap._scene.guesses import GuessLog, Places
from gismap._scene.lines import chainage, needed, points_along, straightened, without_repeats
from gismap._scene.network.joining import Candidates, close_joints, pair_ends
from gismap._scene.network.routes import Routes
from gismap._scene.network.slips import clean_lines
from gismap._scene.road_model import RoadModel
from gismap._scene.terrain_surface import Terrain

# All ours.
_WIDEST_SLIT = 0.75  # m: a wider gap between two walls may be a door, and a narrower one is the drawing's
_SHARPEST_TURN = 120.05  # degrees: beyond it two walls run side by side
_PANEL = 5.0  # m
_SHORTEST_PANEL = 0.05  # m
_TOLERANCE = 0.002  # m, of a wall's line, between the posts that are kept


def raise_walls(walls: GeoDataFrame, z_meaning: str | None, model: RoadModel, log: GuessLog) -> GeoDataFrame:
    """The layer, cut where a wall goes onto or off a deck, with the elevation of the top as Z."""
    routes = Routes(_without_slits(walls, log), [False] * len(walls))
    posts = set_posts(routes, walls["feature"].to_numpy(), _panel_ends(routes, model.decks))
    row = routes.route_of(posts.along)
    has_z = walls.geometry.has_z.to_numpy()[row]
    given = np.where(has_z, routes.z(posts.along), walls["height"].to_numpy(float)[row])
    is_elevation = has_z & (z_meaning == "elevation")
    if model.decks:
        top = given + np.where(is_elevation, 0, model.terrain.elevation_at(*posts.xy.T))
        stand_on_decks(posts, model.decks, top, is_elevation, from_street(posts, model.roadside), log)
    if model.roadside:
        out_of_lanes(posts, model.roadside, model.decks, log)
        onto_earthworks(posts, model.roadside, ~is_elevation, log)
        doubt_below_rims(posts, model.roadside, ~is_elevation, model.terrain, log)

    rows, on_deck, tops = [], [], []
    for number, deck, own in posts.pieces():
        top = _drawn(posts, own, given)
        if not is_elevation[own.start]:
            top = _top_above_foot(top, model.decks[deck] if deck >= 0 else None, model.terrain)
        rows.append(number)
        on_deck.append(deck)
        tops.append(straightened(top))
    raised = walls.iloc[rows].reset_index(drop=True).assign(deck=on_deck)
    notes = log.notes.of(raised["feature"])
    notes.problem("scene.wall_buried", [(top[:, 2] < model.terrain.elevation_at(*top[:, :2].T)).all() for top in tops])
    by_height = ~raised.has_z | (z_meaning != "elevation")
    notes.default("scene.wall_on_deck", by_height & (raised["deck"] >= 0))
    return raised.set_geometry([shapely.linestrings(top) for top in tops], crs=walls.crs)


def _without_slits(walls: GeoDataFrame, log: GuessLog) -> list[np.ndarray]:
    """Sound would pour through a gap that was left in cutting a wall. Each keeps its own top."""
    drawn = clean_lines(walls, False, log)
    flat = [line * [1, 1, np.nan] for line in drawn]
    ends = np.array([line[[0, -1], :2] for line in drawn]).reshape(-1, 2)
    lines, joints = close_joints(flat, pair_ends(flat, partial(_preference, ends)))
    wide = joints.gap > TOLD_MOVE
    at = Places(walls["feature"].to_numpy()[joints.lines[wide]], joints.xy[wide])
    log.repair("scene.ends_joined", at=at, gap=joints.gap[wide])
    for line, own in zip(lines, drawn, strict=True):
        along = chainage(own)
        line[:, 2] = np.interp(chainage(line) * along[-1] / chainage(line)[-1], along, own[:, 2])
    return lines


def _preference(xy: np.ndarray, ends: Candidates) -> tuple[np.ndarray, list[np.ndarray], list[np.ndarray]]:
    gap = np.hypot(*(xy[ends.one] - xy[ends.other]).T)
    return (gap < _WIDEST_SLIT) & (ends.turn < _SHARPEST_TURN), [], []


def _panel_ends(walls: Routes, decks: tuple[Deck, ...]) -> np.ndarray:
    """The vertices, the places beside the decks' ends, and regular ones between."""
    places = np.unique(walls.along)
    corners = np.array([deck.side(sign)[[0, -1], :2] for deck in decks for sign in (1, -1)]).reshape(-1, 2)
    widest = max((deck.reach.max() for deck in decks), default=0) + 2 * CLEARLY_MEANT
    found = walls.abreast(corners, widest)
    for more in (found.along[np.argsort(np.abs(found.offset))], walls.stations(_PANEL)):
        more = more[np.sort(np.unique(more // _SHORTEST_PANEL, return_index=True)[1])]
        after = np.searchsorted(places, more).clip(1, len(places) - 1)
        places = np.union1d(places, more[np.minimum(more - places[after - 1], places[after] - more) > _SHORTEST_PANEL])
    return places


def _drawn(posts: Posts, own: slice, given: np.ndarray) -> np.ndarray:
    """(n, 3): a piece's line with its `given` heights or elevations, without the posts that add nothing."""
    along = posts.along[own]
    line = np.column_stack([posts.xy[own], given[own]])
    fixed = np.isin(along, posts.walls.along) | np.isin(along, along[[0, -1]])
    return without_repeats(line[needed(along, line, _TOLERANCE, fixed)])


def _top_above_foot(line: np.ndarray, deck: Deck | None, terrain: Terrain) -> np.ndarray:
    """(n, 3): the top of a wall that follows its deck or the ground. The Z of `line` is its height."""
    if deck:
        beside = shapely.line_locate_point(shapely.linestrings(line[:, :2]), shapely.points(deck.axis[:, :2]))
        top = without_repeats(points_along(line, np.union1d(chainage(line), beside)))
        top[:, 2] = deck.surface_at(top)
    else:
        top = terrain.drape(line[:, :2])
    top[:, 2] += np.interp(chainage(top), chainage(line), line[:, 2])
    return top
