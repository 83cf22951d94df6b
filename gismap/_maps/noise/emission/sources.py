"""The lanes and point sources of a site, with their power.

An emitter is one lane or one point source. A line of known power is a lane too, an area is several, and a tunnel's
portal is several point sources. The site's emitters are numbered: the roads' lanes, the other lanes, the points of
`noise_sources`, and those of the portals.
"""

from dataclasses import dataclass

import numpy as np

from gismap._maps.noise.cover import Cover
from gismap._maps.noise.emission.emitters import Emitters
from gismap._maps.noise.emission.known_sources import first_known_row, known_emitters
from gismap._maps.noise.emission.lane_traffic import lane_traffic
from gismap._maps.noise.emission.portals import portal_emitters
from gismap._maps.noise.emission.tunnels import tunnel_reaches
from gismap._maps.noise.methods.transmit import SOURCE_HEIGHT
from gismap._maps.noise.tally import Powers
from gismap._notes import Notes
from gismap._paths.records import EDGE
from gismap._scene.edges import plan_ends
from gismap._scene.lanes import Carriageway, Lanes, build_lanes
from gismap._scene.site import Site
from gismap._scene.source_lines import source_lines
from gismap._scene.viaducts import viaduct_numbers

_LEAST_POWER = 1e-300  # keeps a silent emitter from dividing by 0


@dataclass(frozen=True)
class Sources:
    lanes: np.ndarray  # EDGE: the source lines; `owner` is the emitter
    carriageway: np.ndarray  # by lane of a road: the number of its carriageway
    porous: np.ndarray  # by carriageway
    points: np.ndarray  # POINT_SOURCE
    emitters: np.ndarray  # EMITTER
    powers: Powers
    # By emitter, what sets its power: a row of `site.roads`, or their number plus a row of `noise_sources`.
    row: np.ndarray

    def powers_of(self, emitters: np.ndarray) -> Powers:
        """`powers` for the emitters with these numbers."""
        powers = self.powers
        return powers._replace(
            bands=powers.bands[emitters],
            strength=powers.strength[emitters],
            vehicle=powers.vehicle[emitters],
            density=powers.density[emitters],
        )


def build_sources(
    site: Site, ways: list[Carriageway], folds: np.ndarray, favourable: np.ndarray, notes: Notes
) -> Sources:
    """`folds` are the terrain's, and `favourable` is each period's share of time with downward refraction."""
    reaches = tunnel_reaches(site, notes)
    traffic = lane_traffic(site, [*ways, *reaches], notes)  # at once, so that each warning is given once
    lanes = _road_lanes(site, ways, folds)
    on_lanes = traffic.take(lanes.carriageway)
    row_of_way = np.array([way.row for way in ways], int)
    of_roads = Emitters(on_lanes.records, row_of_way[lanes.carriageway], on_lanes.per_metre())
    of_roads.records["offset"] = lanes.offset
    # The last place of each list serves the lanes on no deck, whose number is -1.
    of_roads.records["deck"] = viaduct_numbers(site.decks)[lanes.deck]
    of_roads.records["deck_depth"] = np.array([deck.depth for deck in site.decks] + [0])[lanes.deck]

    lines = source_lines(site, folds, notes)
    lines.edges["owner"] += len(lanes.carriageway)
    of_lines, of_points, known_points = known_emitters(site, lines, notes)
    of_portals, portal_points = portal_emitters(site, reaches, traffic.take(len(ways) + np.arange(len(reaches))), notes)
    emitters, row, bands = map(np.concatenate, zip(of_roads, of_lines, of_points, of_portals, strict=True))
    points = np.concatenate([known_points, portal_points])
    points["emitter"] = np.arange(len(emitters) - len(points), len(emitters))

    total = bands.sum(axis=2)
    emitters["shape"] = bands.sum(axis=1) / np.maximum(total.sum(axis=1, keepdims=True), _LEAST_POWER)
    powers = Powers(
        favourable=favourable,
        bands=bands.astype(np.float32),
        strength=total,
        vehicle=_padded(on_lanes.vehicle, len(emitters)).astype(np.float32),
        density=_padded(on_lanes.density, len(emitters)),
    )
    edges = np.concatenate([lanes.edges, lines.edges])
    return Sources(edges, lanes.carriageway, traffic.porous[: len(ways)], points, emitters, powers, row)


def set_ground_under(sources: Sources, site: Site, cover: Cover) -> None:
    """Set CNOSSOS-EU's Gs for `noise_sources`: the ground's G, or 0 on a roof. A road's stays 0, for its pavement."""
    xy = np.zeros((len(sources.emitters), 2))
    xy[sources.lanes["owner"]] = plan_ends(sources.lanes).mean(axis=1)
    xy[sources.points["emitter"]] = np.column_stack([sources.points["x"], sources.points["y"]])
    known = sources.row >= first_known_row(site)
    if known.any():
        x, y = xy[known].T
        on_roof = site.inside_building(site.points(x, y, -np.inf))  # by the footprint alone
        sources.emitters["cover"][known] = np.where(on_roof, 0, cover.at(x, y))


def _road_lanes(site: Site, ways: list[Carriageway], folds: np.ndarray) -> Lanes:
    """With the source line as their top."""
    if not ways:
        return Lanes(np.zeros(0, EDGE), np.zeros(0, int), np.zeros(0), np.zeros(0, int))
    lanes = build_lanes(ways, site, folds)
    for top in ("top0", "top1"):
        lanes.edges[top] += SOURCE_HEIGHT[site.study.noise.method]
    return lanes


def _padded(array: np.ndarray, rows: int) -> np.ndarray:
    return np.concatenate([array, np.zeros((rows - len(array), *array.shape[1:]))])
