"""Everything that a ray can meet, as one array of edges that lie on the ground."""

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gismap._paths.reflectors import SMALLEST_REFLECTOR
from gismap._paths.records import BORDER, BUILDING, DECK, DECK_WALL, EDGE, HOLLOW, RIDGE, WALL
from gismap._scene.decks import Deck
from gismap._scene.lines import segments_of
from gismap._scene.site import Site
from gismap._scene.terrain import Terrain
from gismap._scene.terrain_surface import cross
from gismap._scene.viaducts import Viaduct, outline, viaduct_numbers, viaducts

ABSORPTION = [f"absorption_{band}" for band in (63, 125, 250, 500, 1000, 2000, 4000, 8000)]
_FLAT = 1e-7  # a smaller change of slope is no fold
_IN_LINE = np.cos(np.radians(15))
_ADJOINING = 0.1  # m
_CHUNK = 50_000


def new_edges(start: np.ndarray, end: np.ndarray, kind: int, owner: np.ndarray | int) -> np.ndarray:
    """From ends (n, 3), whose Z is the top."""
    edges = np.zeros(len(start), EDGE)
    edges["x0"], edges["y0"], edges["top0"] = start.T
    edges["x1"], edges["y1"], edges["top1"] = end.T
    edges["kind"], edges["owner"], edges["group"], edges["table"] = kind, owner, -1, -1
    return edges


def site_edges(site: Site, areas: np.ndarray, jumps: np.ndarray, tables: np.ndarray, folds: np.ndarray) -> np.ndarray:
    """`areas` change the ground cover by their `jumps`; `tables` has each wall's. Owners count on from the decks."""
    parts = [_deck_edges(viaduct, number, site.decks) for number, viaduct in enumerate(viaducts(site.decks))]
    owners = len(site.decks)
    if site.buildings is not None:
        parts.append(_building_edges(site, owners))
        owners += len(site.buildings)
    if site.walls is not None:
        parts.append(_wall_edges(site, owners, tables))
        owners += len(site.walls)
    start, end, area, _ = _outlines(areas)
    parts.append(new_edges(np.nan_to_num(start), np.nan_to_num(end), BORDER, owners + area))
    parts[-1]["jump"] = jumps[area]
    edges = np.concatenate(parts)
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


def _outlines(polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Start, end, polygon and ring of each side, with the inside on its left."""
    parts, polygon = shapely.get_parts(polygons, return_index=True)
    rings, part = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
    start, end, ring = segments_of(rings)
    return start, end, polygon[part[ring]], ring


def _building_edges(site: Site, first_owner: int) -> np.ndarray:
    assert site.buildings is not None
    start, end, building, ring = _outlines(np.asarray(site.buildings.geometry.values))
    start[:, 2] = end[:, 2] = site.buildings["roof"].to_numpy()[building]
    edges = new_edges(start, end, BUILDING, first_owner + building)
    edges["absorption"] = site.buildings[ABSORPTION].to_numpy(np.float32)[building]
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
    edges, on_deck = new_edges(start, end, WALL, first_owner + wall), site.walls["deck"].to_numpy()[wall]
    edges["absorption"] = site.walls[ABSORPTION].to_numpy(np.float32)[wall]
    edges["reflects"], edges["table"] = True, tables[wall]
    viaduct = viaduct_numbers(site.decks)
    for number in np.unique(on_deck[on_deck >= 0]):
        deck, these = site.decks[number], on_deck == number
        middles = (start[these] + end[these]) / 2
        edges["kind"][these], edges["owner"][these], edges["depth"][these] = DECK_WALL, viaduct[number], deck.depth
        edges["parapet"][these] = middles[:, 2] - deck.surface_at(middles)
    return edges


def _deck_edges(viaduct: Viaduct, number: int, decks: tuple[Deck, ...]) -> np.ndarray:
    corners, deck, is_side = outline(viaduct, decks)
    parapet, depth, absorption = np.array([(decks[n].parapet, decks[n].depth, decks[n].absorption) for n in deck]).T
    corners[:, 2] += depth
    edges = new_edges(corners, np.roll(corners, -1, axis=0), DECK, number)
    edges["parapet"], edges["depth"] = parapet * is_side, depth  # the road leaves by the ends
    for top in ("top0", "top1"):
        edges[top] += edges["parapet"]
    edges["width"] = [decks[number].width for number in deck]
    edges["reflects"], edges["underside_absorption"] = edges["parapet"] >= SMALLEST_REFLECTOR, absorption
    return edges[(edges["x0"] != edges["x1"]) | (edges["y0"] != edges["y1"])]


def terrain_folds(terrain: Terrain) -> np.ndarray:
    """The triangles' edges across which the slope changes."""
    corners = terrain.vertices[terrain.triangles]
    normal = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    slope = -normal[:, :2] / np.where(normal[:, 2:] == 0, np.inf, normal[:, 2:])
    sides = terrain.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    keys, edge = np.unique(sides.min(axis=1) << 32 | sides.max(axis=1), return_inverse=True)
    along = terrain.vertices[sides[:, 1], :2] - terrain.vertices[sides[:, 0], :2]
    # Each triangle adds how steeply it falls away from the edge, so a ridge comes out positive.
    rise = cross(along, np.repeat(slope, 3, axis=0)) / np.maximum(np.hypot(*along.T), 1e-12)
    fold = np.bincount(edge, -rise * np.repeat(np.sign(normal[:, 2]), 3), len(keys))
    keys, fold = keys[np.abs(fold) > _FLAT], fold[np.abs(fold) > _FLAT]
    edges = new_edges(terrain.vertices[keys >> 32], terrain.vertices[keys & 0xFFFFFFFF], RIDGE, -1)
    edges["ground0"], edges["ground1"], edges["fold"] = edges["top0"], edges["top1"], fold
    edges["kind"][fold < 0] = HOLLOW
    return edges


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
    fold_ends = plan_ends(folds)
    tree, numbers, shares = shapely.STRtree(shapely.linestrings(fold_ends)), [], []
    for first in range(0, len(edges), _CHUNK):
        ends = plan_ends(edges[first : first + _CHUNK])
        edge, fold = tree.query(shapely.linestrings(ends))
        step, along = ends[edge, 1] - ends[edge, 0], fold_ends[fold, 1] - fold_ends[fold, 0]
        offset, turn = fold_ends[fold, 0] - ends[edge, 0], cross(step, along)
        turn[np.abs(turn) < 1e-9] = np.nan
        share, on_fold = cross(offset, along) / turn, cross(offset, step) / turn
        crossed = (np.abs(on_fold - 0.5) < 0.5 + 1e-9) & (np.minimum(share, 1 - share) * np.hypot(*step.T) > 1e-3)
        numbers.append(first + edge[crossed])
        shares.append(share[crossed].round(9))
    return np.concatenate(numbers), np.concatenate(shares)


def _cut(edges: np.ndarray, numbers: np.ndarray, shares: np.ndarray) -> np.ndarray:
    numbers, shares = np.r_[np.arange(len(edges)), numbers], np.r_[np.zeros(len(edges)), shares]
    order = np.lexsort((shares, numbers))
    numbers, shares = numbers[order], shares[order]
    length = np.hypot(edges["x1"] - edges["x0"], edges["y1"] - edges["y0"])[numbers]
    distinct = (shares == 0) | (np.diff(shares, prepend=0) * length > 1e-4)
    pieces, shares = edges[numbers[distinct]], shares[distinct]
    pieces["along"] += shares * length[distinct]
    for name in ("x", "y", "top"):
        pieces[f"{name}0"] += shares * (pieces[f"{name}1"] - pieces[f"{name}0"])
        pieces[f"{name}1"][:-1] = np.where(shares[1:] > 0, pieces[f"{name}0"][1:], pieces[f"{name}1"][:-1])
    return pieces
