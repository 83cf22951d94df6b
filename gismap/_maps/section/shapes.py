"""What a vertical cut meets. A place in it is a distance from the cut's start and an elevation."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from gismap._maps.section.cut import Cut
from gismap._notes import Notes
from gismap._scene.decks import Deck
from gismap._scene.edges import plan_ends
from gismap._scene.folds import terrain_folds
from gismap._scene.lanes import lane_lines
from gismap._scene.lines import SAME_POINT, chainage
from gismap._scene.site import Site
from gismap._scene.source_lines import source_lines

# All ours. What runs along the cut is never crossed, so it is shown from this far to either side.
LANE_REACH = 5.0  # m: the nearest lanes of a road that is cut along its middle
STRUCTURE_REACH = 15.0  # m: that road's walls, and its deck's edges
_ALONG = np.tan(np.radians(30))  # a line that turns further from the cut runs across it
_SLAB_STEP = 1.0  # m between the places where a deck's level is read


class Traces(NamedTuple):
    """Upright strips, such as walls. A lane is one whose foot is its top."""

    crossed: np.ndarray  # (n, 3): the distance, and the elevations of the foot and the top
    beside: np.ndarray  # (n, 2, 3): the same for both ends of each straight piece that runs along the cut


@dataclass(frozen=True)
class Section:
    cut: Cut
    ground: np.ndarray  # (n, 2): distance, elevation
    natural: np.ndarray  # the same before the earthworks
    buildings: np.ndarray  # (n, 4): the distances of both facades, the base and the roof
    slabs: list[np.ndarray]  # (n, 3) for each passage through a deck: distance, underside, road surface
    deck_edges: Traces
    parapets: Traces
    walls: Traces
    portals: Traces
    lanes: Traces
    sources: Traces  # the lines of `noise_sources`, and those that stand for its areas

    def elevations(self) -> np.ndarray:
        """Of every corner of every shape."""
        strips = [*self.deck_edges, *self.parapets, *self.walls, *self.portals, *self.lanes, *self.sources, *self.slabs]
        parts = [self.ground[:, 1], self.natural[:, 1], self.buildings[:, 3], *(strip[..., 1:] for strip in strips)]
        return np.concatenate([part.ravel() for part in parts])


def cut_site(site: Site, cut: Cut) -> Section:
    corridor = cut.line.buffer(STRUCTURE_REACH)
    decks = [deck for deck in site.decks if _outline(deck).intersects(corridor)]
    edges = [(deck, deck.side(sign)) for deck in decks for sign in (1, -1)]
    slab_sides = [_strip(edge, 0, deck.depth) for deck, edge in edges]
    parapets = [_strip(edge, deck.depth, deck.depth + deck.parapet) for deck, edge in edges if deck.parapet > 0]
    portals = [_strip(portal.foot, 0, portal.height) for portal in site.portals]
    ground, natural = (terrain.drape([cut.start, cut.end]) for terrain in (site.terrain, site.terrain.natural))
    return Section(
        cut=cut,
        ground=np.column_stack([cut.distances(ground), ground[:, 2]]),
        natural=np.column_stack([cut.distances(natural), natural[:, 2]]),
        buildings=_buildings(site, cut),
        slabs=[_slab(deck, cut, *passage) for deck in decks for passage in _passages(_outline(deck), cut)],
        deck_edges=_traces(slab_sides, cut, STRUCTURE_REACH),
        parapets=_traces(parapets, cut, STRUCTURE_REACH),
        walls=_walls(site, cut, corridor),
        portals=_traces(portals, cut, STRUCTURE_REACH),
        lanes=_lanes(site, cut, corridor),
        sources=_sources(site, cut),
    )


def slab_at(slab: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The elevations of its underside and its surface; NaN beyond its ends."""
    over = (distances > slab[0, 0] - SAME_POINT) & (distances < slab[-1, 0] + SAME_POINT)
    underside, surface = (np.where(over, np.interp(distances, slab[:, 0], face), np.nan) for face in slab.T[1:])
    return underside, surface


def _outline(deck: Deck) -> shapely.Geometry:
    """A sharp bend can fold the inner side over itself."""
    return shapely.make_valid(shapely.polygons(np.vstack([deck.side(-1), deck.side(1)[::-1]])[:, :2]))


def _passages(area: shapely.Geometry, cut: Cut) -> list[tuple[float, float]]:
    """Where the cut enters and leaves an area."""
    parts = shapely.get_parts(shapely.intersection(cut.line, area))
    distances = [cut.distances(shapely.get_coordinates(part)) for part in parts if part.length > SAME_POINT]
    return [(along.min(), along.max()) for along in distances]


def _slab(deck: Deck, cut: Cut, first: float, last: float) -> np.ndarray:
    distances = np.linspace(first, last, int((last - first) / _SLAB_STEP) + 2)
    surface = deck.surface_at(cut.places(distances))
    return np.column_stack([distances, surface - deck.depth, surface])


def _buildings(site: Site, cut: Cut) -> np.ndarray:
    if site.buildings is None:
        return np.zeros((0, 4))
    met = site.buildings[site.buildings.intersects(cut.line)].itertuples()
    return np.reshape([(*ends, one.base, one.roof) for one in met for ends in _passages(one.geometry, cut)], (-1, 4))


def _walls(site: Site, cut: Cut, corridor: shapely.Polygon) -> Traces:
    strips = []
    for wall in () if site.walls is None else site.walls[site.walls.intersects(corridor)].itertuples():
        top = shapely.get_coordinates(wall.geometry, include_z=True)
        line = site.terrain.drape(top)  # the top may be straight where the foot is not
        foot = site.decks[wall.deck].surface_at(line) if wall.deck >= 0 else line[:, 2]
        strips.append(np.column_stack([line[:, :2], foot, np.interp(chainage(line), chainage(top), top[:, 2])]))
    return _traces(strips, cut, STRUCTURE_REACH)


def _lanes(site: Site, cut: Cut, corridor: shapely.Polygon) -> Traces:
    lanes = lane_lines(site)
    if lanes is None:
        return _traces([], cut, LANE_REACH)
    lines = lanes.geometry[lanes.intersects(corridor)]
    return _traces([_strip(shapely.get_coordinates(line, include_z=True), 0, 0) for line in lines], cut, LANE_REACH)


def _sources(site: Site, cut: Cut) -> Traces:
    edges = source_lines(site, terrain_folds(site.terrain), Notes()).edges  # the noise model gives the warnings
    ends = np.dstack([plan_ends(edges), np.column_stack([edges["top0"], edges["top1"]])])
    return _traces([_strip(line, 0, 0) for line in ends], cut, LANE_REACH)


def _strip(line: np.ndarray, foot: float, top: float) -> np.ndarray:
    """(n, 4): x, y, and the elevations at two heights above a line."""
    return np.column_stack([line[:, :2], line[:, 2] + foot, line[:, 2] + top])


def _traces(strips: list[np.ndarray], cut: Cut, reach: float) -> Traces:
    ends = np.concatenate([np.zeros((0, 2, 4)), *(np.stack([strip[:-1], strip[1:]], axis=1) for strip in strips)])
    corners = ends.reshape(-1, 4)
    # Each piece's ends as offset, distance, foot and top. Rounded, so that a line drawn on the cut stays on it.
    local = np.column_stack([cut.offsets(corners).round(6), cut.distances(corners), corners[:, 2:]]).reshape(-1, 2, 4)
    first, step = local[:, 0], local[:, 1] - local[:, 0]

    crosses = (local[:, 0, 0] * local[:, 1, 0] <= 0) & (step[:, 0] != 0)
    crossed = (first[crosses] - (first[crosses, :1] / step[crosses, :1]) * step[crosses])[:, 1:].round(6)
    crossed = np.unique(crossed[(crossed[:, 0] >= 0) & (crossed[:, 0] <= cut.length)], axis=0)

    along = np.abs(step[:, 0]) < _ALONG * np.abs(step[:, 1])
    first, step = first[along], step[along]
    # The shares of each piece's length between which it is within reach, and between the cut's ends.
    box = np.array([[-reach, 0], [reach, cut.length]])
    limits = (box[:, None] - first[:, :2]) / np.where(step[:, :2] == 0, SAME_POINT, step[:, :2])
    shares = np.column_stack([limits.min(axis=0).max(axis=1), limits.max(axis=0).min(axis=1)]).clip(0, 1)
    beside = first[:, None, 1:] + shares[..., None] * step[:, None, 1:]
    return Traces(crossed, beside[shares[:, 0] < shares[:, 1]])
