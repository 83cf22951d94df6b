"""Everything that a ray can meet, as one array of edges that lie on the ground.

Each is an `EDGE` of `_paths.records`: a straight piece of a deck's outline, a facade, a wall, a border of the ground
cover or a fold of the terrain.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gismap._paths.records import BORDER, BUILDING, DECK, DECK_WALL, EDGE, HOLLOW, WALL
from gismap._paths.reflectors import SMALLEST_REFLECTOR
from gismap._scene.decks import Deck
from gismap._scene.facing import mark_facing
from gismap._scene.lines import segments_of
from gismap._scene.site import Site
from gismap._scene.terrain_surface import Terrain, cross
from gismap._scene.viaducts import Outline, outlines, viaduct_numbers

ABSORPTION = [f"absorption_{band}" for band in (63, 125, 250, 500, 1000, 2000, 4000, 8000)]
_IN_LINE = np.cos(np.radians(15))  # ours: sides that turn by less are one facade, such as a curved one
_ADJOINING = 0.1  # m, ours: houses of a terrace are drawn with gaps up to this, which no sound passes
_EDGES_AT_ONCE = 50_000  # bounds the memory of the search for folds
_SHORTEST_END = 1e-3  # m: a fold this near an edge's end does not cut it
_SAME_CUT = 1e-4  # m: folds that meet on an edge cut it once


class _Sides(NamedTuple):
    """The straight pieces of polygons' rings, with the inside on their left."""

    start: np.ndarray  # (n, 3)
    end: np.ndarray
    polygon: np.ndarray
    ring: np.ndarray


def new_edges(start: np.ndarray, end: np.ndarray, kind: int, owner: np.ndarray | int) -> np.ndarray:
    """From ends (n, 3), whose Z is the top."""
    edges = np.zeros(len(start), EDGE)
    edges["x0"], edges["y0"], edges["top0"] = start.T
    edges["x1"], edges["y1"], edges["top1"] = end.T
    edges["kind"] = kind
    edges["owner"] = owner
    edges["group"] = edges["table"] = -1
    return edges


def site_edges(site: Site, areas: np.ndarray, jumps: np.ndarray, tables: np.ndarray, folds: np.ndarray) -> np.ndarray:
    """All edges but the lanes'.

    Entering one of the polygons `areas` adds its value in `jumps` to the ground cover's code. `tables` has the number
    of each wall's boundary element table, and `folds` is from `terrain_folds`. Owners are numbered through the decks,
    the buildings, the walls and the areas, in that order.
    """
    parts = [_deck_edges(outline, number, site.decks) for number, outline in enumerate(outlines(site.decks))]
    owners = len(site.decks)
    if site.buildings is not None:
        parts.append(_building_edges(site, owners))
        owners += len(site.buildings)
    if site.walls is not None:
        parts.append(_wall_edges(site, owners, tables))
        owners += len(site.walls)
    sides = _sides(areas)
    borders = new_edges(np.nan_to_num(sides.start), np.nan_to_num(sides.end), BORDER, owners + sides.polygon)
    borders["jump"] = jumps[sides.polygon]
    parts.append(borders)
    sides_of_trenches = new_edges(site.trench_sides.start, site.trench_sides.end, HOLLOW, -1)
    sides_of_trenches["absorption"] = site.trench_sides.absorption[:, None]
    sides_of_trenches["reflects"] = True
    edges = np.concatenate([*parts, sides_of_trenches])
    mark_facing(edges)
    _group_adjoining(edges, site)
    return np.concatenate([lay_on_ground(edges, site.terrain, folds), folds])


def _group_adjoining(edges: np.ndarray, site: Site) -> None:
    """Set the `group` of the buildings' and walls' edges."""
    layers = [np.asarray(layer.geometry.values) for layer in (site.buildings, site.walls) if layer is not None]
    if layers:
        shapes = np.concatenate(layers)
        pairs = shapely.STRtree(shapes).query(shapes, "dwithin", _ADJOINING)
        _, group = connected_components(coo_array((np.ones(pairs.shape[1]), pairs), (len(shapes),) * 2))
        solid = np.isin(edges["kind"], (BUILDING, WALL))
        edges["group"][solid] = group[edges["owner"][solid] - len(site.decks)]


def _sides(polygons: np.ndarray) -> _Sides:
    parts, polygon = shapely.get_parts(polygons, return_index=True)
    rings, part = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
    start, end, ring = segments_of(rings)
    return _Sides(start, end, polygon[part[ring]], ring)


def _building_edges(site: Site, first_owner: int) -> np.ndarray:
    assert site.buildings is not None
    start, end, building, ring = _sides(np.asarray(site.buildings.geometry.values))
    start[:, 2] = end[:, 2] = site.buildings["roof"].to_numpy()[building]
    edges = new_edges(start, end, BUILDING, first_owner + building)
    edges["absorption"] = site.buildings[ABSORPTION].to_numpy(np.float32)[building]
    # A side reflects if it is long enough, or part of a facade that goes on.
    steps = end[:, :2] - start[:, :2]
    length = np.hypot(*steps.T)
    following = np.where(ring == np.r_[ring[1:], -1], np.arange(len(ring)) + 1, np.searchsorted(ring, ring))
    goes_on = (steps * steps[following]).sum(axis=1) > _IN_LINE * length * length[following]
    edges["reflects"] = (length >= SMALLEST_REFLECTOR) | goes_on
    edges["reflects"][following[goes_on]] = True
    return edges


def _wall_edges(site: Site, first_owner: int, tables: np.ndarray) -> np.ndarray:
    assert site.walls is not None
    start, end, wall = segments_of(np.asarray(site.walls.geometry.values))
    edges = new_edges(start, end, WALL, first_owner + wall)
    edges["absorption"] = site.walls[ABSORPTION].to_numpy(np.float32)[wall]
    edges["reflects"] = True
    edges["table"] = tables[wall]
    on_deck = site.walls["deck"].to_numpy()[wall]
    viaduct = viaduct_numbers(site.decks)
    for number in np.unique(on_deck[on_deck >= 0]):
        deck = site.decks[number]
        these = on_deck == number
        middles = (start[these] + end[these]) / 2
        edges["kind"][these] = DECK_WALL
        edges["owner"][these] = viaduct[number]
        edges["depth"][these] = deck.depth
        edges["parapet"][these] = middles[:, 2] - deck.surface_at(middles)
    return edges


def _deck_edges(outline: Outline, owner: int, decks: tuple[Deck, ...]) -> np.ndarray:
    own = [decks[number] for number in outline.deck]
    edges = new_edges(outline.start, outline.end, DECK, owner)
    edges["depth"] = depth = np.array([deck.depth for deck in own])
    edges["width"] = [deck.width for deck in own]
    edges["underside_absorption"] = [deck.absorption for deck in own]
    edges["parapet"] = np.array([deck.parapet for deck in own]) * outline.is_side  # the road leaves by the ends
    for top in ("top0", "top1"):
        edges[top] += depth + edges["parapet"]
    edges["reflects"] = edges["parapet"] >= SMALLEST_REFLECTOR
    return edges[(edges["x0"] != edges["x1"]) | (edges["y0"] != edges["y1"])]


def lay_on_ground(edges: np.ndarray, terrain: Terrain, folds: np.ndarray) -> np.ndarray:
    """Cut the edges at the folds, so that the ground is linear along each, and set its elevation."""
    if len(folds) and len(edges):
        edges = _cut(edges, *_crossings(edges, folds))
    for end in "01":
        edges[f"ground{end}"] = terrain.elevation_at(edges[f"x{end}"], edges[f"y{end}"])
    return edges


def plan_ends(edges: np.ndarray) -> np.ndarray:
    """(n, 2 ends, x and y)"""
    return np.column_stack([edges["x0"], edges["y0"], edges["x1"], edges["y1"]]).reshape(-1, 2, 2)


def _crossings(edges: np.ndarray, folds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each crossing of an edge with a fold: the edge's number, and the share of its length before it."""
    fold_ends = plan_ends(folds)
    tree = shapely.STRtree(shapely.linestrings(fold_ends))
    numbers, shares = [], []
    for first in range(0, len(edges), _EDGES_AT_ONCE):
        ends = plan_ends(edges[first : first + _EDGES_AT_ONCE])
        edge, fold = tree.query(shapely.linestrings(ends))
        along_edge = ends[edge, 1] - ends[edge, 0]
        along_fold = fold_ends[fold, 1] - fold_ends[fold, 0]
        offset = fold_ends[fold, 0] - ends[edge, 0]
        turn = cross(along_edge, along_fold)
        turn[np.abs(turn) < 1e-9] = np.nan  # parallel
        share = cross(offset, along_fold) / turn
        on_fold = np.abs(cross(offset, along_edge) / turn - 0.5) < 0.5 + 1e-9
        crossed = on_fold & (np.minimum(share, 1 - share) * np.hypot(*along_edge.T) > _SHORTEST_END)
        numbers.append(first + edge[crossed])
        shares.append(share[crossed].round(9))
    return np.concatenate(numbers), np.concatenate(shares)


def _cut(edges: np.ndarray, numbers: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The edges in pieces: one starts at each edge's start, and one at each of `_crossings`."""
    numbers = np.r_[np.arange(len(edges)), numbers]
    shares = np.r_[np.zeros(len(edges)), shares]
    order = np.lexsort((shares, numbers))
    numbers, shares = numbers[order], shares[order]
    length = np.hypot(edges["x1"] - edges["x0"], edges["y1"] - edges["y0"])[numbers]
    distinct = (shares == 0) | (np.diff(shares, prepend=0) * length > _SAME_CUT)
    pieces = edges[numbers[distinct]]
    shares = shares[distinct]
    pieces["along"] += shares * length[distinct]
    for name in ("x", "y", "top"):
        pieces[f"{name}0"] += shares * (pieces[f"{name}1"] - pieces[f"{name}0"])
        pieces[f"{name}1"][:-1] = np.where(shares[1:] > 0, pieces[f"{name}0"][1:], pieces[f"{name}1"][:-1])
    return pieces
