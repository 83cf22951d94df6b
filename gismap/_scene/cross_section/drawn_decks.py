"""The decks of the bridges layer: one for each row, in its direction, and large enough for the lanes on it."""

import numpy as np

from gismap._scene.cross_section.sections import SIDES, tapered
from gismap._scene.decks import Deck
from gismap._scene.dimensions import SAME_STOREY
from gismap._scene.guesses import GuessLog
from gismap._scene.lines import first_of_each, left_of, needed
from gismap._scene.network.bridges import Bridges
from gismap._scene.network.riding import Ride
from gismap._scene.network.roads import Roads
from gismap._scene.network.routes import between

# All ours, in m.
TOLERANCE = 0.005  # of a deck's edges, between the vertices that are kept
_BEYOND_LANE = 1.0  # from the middle of the outer lane to the edge, at least: half a car
_TOLD = 0.05
_LONGEST_OVERRUN = 4.0


def drawn_decks(
    bridges: Bridges, surface: np.ndarray, roads: Roads | None, rides: list[Ride], log: GuessLog
) -> list[Deck]:
    """`surface` is the level at each of the bridges' stations."""
    stations, routes = bridges.stations, bridges.routes
    lanes = np.zeros((len(stations), 2))  # how far each side must reach
    overrun = np.zeros(len(stations))
    carries = np.zeros(len(bridges.table), bool)
    if roads is not None:
        for ride in rides:
            lanes[ride.station] = np.maximum(lanes[ride.station], _needed_reach(ride, roads, bridges, surface, carries))
            _lengthen(overrun, ride, roads, bridges)
        _report(bridges, roads, rides, lanes, carries, log)
    lanes = tapered(lanes, stations)

    is_vertex = np.isin(stations, routes.along)
    decks = {}
    for piece in bridges.pieces.itertuples():
        bridge = bridges.table.iloc[piece.line]
        along = between(stations, piece.start, piece.end)
        own = np.searchsorted(stations, along).clip(max=len(stations) - 1)
        axis = np.column_stack([routes.xy(along), surface[own] - bridge["depth"]])
        reach = np.maximum(lanes[own], bridge["width"] / 2)
        fixed = is_vertex[own] | np.isin(along, along[[0, -1]])
        kept = np.flatnonzero(needed(along, np.column_stack([axis[:, 2], reach]), TOLERANCE, fixed))
        way = -1 if piece.backwards else 1
        kept = kept[::way]
        decks[piece.line] = Deck(
            feature=bridge["feature"],
            type=bridge["type"],
            axis=axis[kept],
            normals=way * routes.normals(along[kept]),
            reach=reach[kept, ::way],
            width=bridge["width"],
            depth=bridge["depth"],
            parapet=bridge["parapet"],
            absorption=bridge["absorption"],
            has_road=bool(carries[piece.line]),
            overrun=(overrun[own[kept[0]]], overrun[own[kept[-1]]]),
        )
    return [decks[row] for row in range(len(bridges.table))]


def _needed_reach(ride: Ride, roads: Roads, bridges: Bridges, surface: np.ndarray, carries: np.ndarray) -> np.ndarray:
    """(k, 2): to the left and the right. An outer lane on a deck alongside needs none. Marks the rows in `carries`."""
    at = bridges.stations[ride.station]
    carries[bridges.row_at(at)] = True
    lane_width = roads.table["lane_width"].to_numpy(float)[roads.field("row", ride.along)]
    outer = ride.offset[:, None] * SIDES + (roads.field("half_width", ride.along) - lane_width / 2)[:, None]
    place, side = np.nonzero(outer > bridges.field("width", at)[:, None] / 2)
    xy = bridges.routes.xy(at[place]) + (outer[place, side] * SIDES[side])[:, None] * bridges.routes.normals(at[place])
    found = bridges.routes.abreast(xy, bridges.table["width"].max() / 2)
    step = np.interp(found.along, bridges.stations, surface) - surface[ride.station[place[found.point]]]
    found = found.take((np.abs(found.offset) < bridges.field("width", found.along) / 2) & (np.abs(step) < SAME_STOREY))
    carries[bridges.row_at(found.along)] = True
    outer[place[found.point], side[found.point]] = -_BEYOND_LANE
    return outer + _BEYOND_LANE


def _lengthen(overrun: np.ndarray, ride: Ride, roads: Roads, bridges: Bridges) -> None:
    """Set how far the road's end lies beyond the bridge's. A lane that stuck out would not be screened."""
    for station, along in zip(ride.station[[0, -1]], (ride.start, ride.end), strict=True):
        at, end = bridges.stations[[station]], np.array([along])
        route = bridges.routes.route_of(at)[0]
        way = int(at[0] == bridges.routes.ends[route]) - int(at[0] == bridges.routes.starts[route])
        half_width = roads.field("half_width", end)
        corners = roads.routes.xy(end) + SIDES[:, None] * half_width * roads.routes.normals(end)
        beyond = ((corners - bridges.routes.xy(at)) @ left_of(bridges.routes.normals(at))[0] * -way).max()
        if beyond > TOLERANCE:
            overrun[station] = min(max(overrun[station], beyond), _LONGEST_OVERRUN)


def _report(
    bridges: Bridges, roads: Roads, rides: list[Ride], lanes: np.ndarray, carries: np.ndarray, log: GuessLog
) -> None:
    for feature in bridges.table["feature"][~carries]:
        log.notes.doubt("scene.deck_without_road", features=[feature])
    extra = lanes.max(axis=1) - bridges.field("width", bridges.stations) / 2
    wide = np.flatnonzero(extra > _TOLD)
    for worst in wide[first_of_each(bridges.row_at(bridges.stations[wide]), -extra[wide].round(2))]:
        along = np.concatenate([ride.along[ride.station == worst] for ride in rides])
        at = bridges.places(bridges.stations[[worst]])
        log.doubt(
            "scene.lanes_beyond_deck", at=at, roads=list(roads.field("feature", along)), extra=float(extra[worst])
        )
