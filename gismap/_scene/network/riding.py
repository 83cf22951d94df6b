"""Which stretches of road run on which bridge, and which run beneath one.

Every road that follows a deck in plan is a candidate. Its `structure`, `height`, Z and `layer` then say how well it
fits that deck, and the best fits are taken first.
"""

from dataclasses import dataclass, replace

import numpy as np

from gismap._scene.dimensions import DRAWING_SLACK, HEADROOM, LONG_BRIDGE, LOWEST_PASSAGE, STOREY
from gismap._scene.guesses import GuessLog
from gismap._scene.lines import first_of_each, runs_of
from gismap._scene.network.bridges import Bridges
from gismap._scene.network.roads import Roads
from gismap._scene.network.routes import PARALLEL, cut, middles, piece_at
from gismap._scene.network.under_decks import Reading, read_unmarked
from gismap._scene.terrain_surface import Terrain

# All ours.
_BESIDE = 0.5  # m beyond a deck's edge, within which a road's line may still be meant to lie on it
_BREAK = 30.0  # m for which a curved road may stray off a deck that is drawn as its chord
_SHORTEST = 10.0  # m, or half the deck
_OVERRUN = 3.0  # m by which a road that ends with its bridge may be the longer
_Z_SLACK = 2.0  # m: a Z this near a deck is on it, however low the deck
# The cost of a ride is in m of mismatch in level.
_UNMARKED_COST = 100.0  # more than any mismatch that is allowed
_OFFSET_COST = 0.2  # for each metre from the deck's axis: of decks side by side, the nearer
_TIE = 0.3  # decks that differ less in cost fit a road equally well


@dataclass(frozen=True)
class Ride:
    """A stretch of one route along one bridge. Each array has an entry for each of the bridge's stations on it."""

    station: np.ndarray  # its index
    along: np.ndarray  # the road's place abreast of it, rising
    offset: np.ndarray  # m of the road to the left of the bridge's axis
    start: float  # on the road
    end: float


@dataclass(frozen=True)
class _Claim:
    ride: Ride
    bridge: int  # its route
    gap: float  # m of the deck's surface above the ground
    level: float  # the road's, as it is stated: m above the ground, or NaN
    layer: float
    marked: bool  # something says that the road is up there
    reading: Reading
    cost: float


def settle_rides(
    roads: Roads, bridges: Bridges, surface: np.ndarray, ground: Terrain, logs: tuple[GuessLog, GuessLog]
) -> tuple[Roads, list[Ride]]:
    """The roads with `deck` set. `surface` is the likely level at the bridges' stations; `logs` are both layers'."""
    road_log, bridge_log = logs
    beneath = ground.elevation_at(*bridges.routes.xy(bridges.stations).T)
    claims = [
        claim for ride in _candidates(roads, bridges) if (claim := _claim(ride, roads, bridges, (beneath, surface)))
    ]
    rides = _best(_with_layer_costs(_likely_riders(claims, roads, road_log)), roads, bridges, bridge_log)
    pieces = roads.pieces
    joints = bridges.pieces["start"].to_numpy()
    places = [
        [ride.start, ride.end, *ride.along[np.isin(bridges.stations[ride.station], joints)][1:-1]] for ride in rides
    ]
    pieces = cut(pieces, np.concatenate([[], *places]))
    middle = middles(pieces)
    deck = np.full(len(pieces), -1)
    for ride in rides:
        on = slice(*np.searchsorted(middle, [ride.start, ride.end]))
        deck[on] = bridges.row_at(np.interp(middle[on], ride.along, bridges.stations[ride.station]))
    return replace(roads, pieces=pieces.assign(deck=deck)), rides


def _candidates(roads: Roads, bridges: Bridges) -> list[Ride]:
    stations = bridges.stations
    heading = bridges.routes.heading(stations)
    # The line of a divided road on two decks lies in the gap between them, and its lanes begin beyond the median.
    reach = bridges.field("width", stations) / 2 + _BESIDE
    to_lanes = roads.table["median"].to_numpy(float) / 2
    found = roads.routes.abreast(bridges.routes.xy(stations), reach + to_lanes.max())
    found = found.take(np.abs(found.offset) <= reach[found.point] + to_lanes[roads.field("row", found.along)])
    alignment = (roads.routes.heading(found.along) * heading[found.point]).sum(axis=1)
    follows = (
        (np.abs(alignment) > PARALLEL) & (found.beyond < _BESIDE) & (roads.field("structure", found.along) != "tunnel")
    )
    found, same_way = found.take(follows), alignment[follows] > 0
    bridge = bridges.routes.route_of(stations[found.point])
    order = np.lexsort((found.along, same_way, bridge))
    found, same_way, bridge = found.take(order), same_way[order], bridge[order]
    breaks = (np.diff(bridge) != 0) | (np.diff(same_way) != 0) | (np.diff(found.along) > _BREAK)
    rides = []
    for run in runs_of(np.ones(len(order), bool), np.cumsum(np.r_[False, breaks])[: len(order)]):
        once = first_of_each(found.point[run], np.abs(found.offset[run]))
        once = once[np.argsort(found.along[run][once], kind="stable")]
        station, along = found.point[run][once], found.along[run][once]
        deck_length = bridges.routes.ends[bridge[run.start]] - bridges.routes.starts[bridge[run.start]]
        if np.ptp(along) >= min(_SHORTEST, deck_length / 2):
            route = roads.routes.route_of(along[:1])[0]
            first, last = roads.routes.starts[route], roads.routes.ends[route]
            start = first if along[0] - first < _OVERRUN else along[0]
            end = last if last - along[-1] < _OVERRUN else along[-1]
            offset = found.offset[run][once] * (-1 if same_way[run.start] else 1)
            rides.append(Ride(station, along, offset, start, end))
    return rides


def _claim(ride: Ride, roads: Roads, bridges: Bridges, levels: tuple[np.ndarray, np.ndarray]) -> _Claim | None:
    """None for a road that cannot be on this deck. `levels` are the ground's and the decks', at the stations."""
    ground, surface = (values[ride.station] for values in levels)
    pieces = roads.pieces.iloc[piece_at(roads.pieces, ride.along)]
    at = bridges.stations[ride.station]
    bridge = int(bridges.routes.route_of(at[:1])[0])
    length = bridges.routes.ends[bridge] - bridges.routes.starts[bridge]
    gap = float(np.median(surface - ground))
    structure = pieces["structure"].to_numpy()
    is_viaduct = (structure == "viaduct").mean() > 1 / 3
    layer = pieces["layer"].median() if pieces["layer"].notna().any() else np.nan
    level, mismatch, by_z = _stated_level(ride, roads, ground, surface)
    if not by_z:  # a height over a valley is no better defined than a clearance
        mismatch = min(mismatch, abs(level - np.median(bridges.field("clearance", at) + bridges.field("depth", at))))
    elif is_viaduct and level < 1:  # a Z that was only draped on the ground
        level = mismatch = np.nan
    allowed = HEADROOM if is_viaduct else min(max(_Z_SLACK, gap / 2), HEADROOM)
    if mismatch > allowed and (by_z or length > LONG_BRIDGE):
        return None
    marked = is_viaduct or layer > 0 or (mismatch <= allowed and level > _Z_SLACK)
    reading = Reading.ON
    if not marked and not (by_z and mismatch <= allowed):
        route = roads.routes.route_of(ride.along[:1])[0]
        at_end = np.array([ride.start, ride.end]) == [roads.routes.starts[route], roads.routes.ends[route]]
        reading = read_unmarked(roads, ride.along, at_end, bridges, ride.station, levels)
    if reading == Reading.BENEATH:
        return None
    cost = np.nan_to_num(mismatch) + _OFFSET_COST * np.abs(ride.offset).mean() + _UNMARKED_COST * (not marked)
    return _Claim(ride, bridge, gap, level, layer, marked, reading, float(cost))


def _stated_level(ride: Ride, roads: Roads, ground: np.ndarray, surface: np.ndarray) -> tuple[float, float, bool]:
    """The road's height above the ground by Z or `height`, how far that is from the deck, and whether it was Z."""
    has_z = roads.field("has_z", ride.along)
    if has_z.mean() > 0.5:
        z = roads.routes.z(ride.along) + (ground if roads.z_meaning == "height" else 0)
        miss = np.abs(z - surface)[has_z]
        return float(np.median((z - ground)[has_z])), float(min(np.median(miss), miss[[0, -1]].max())), True
    height = roads.field("height", ride.along)
    raised = np.isin(roads.field("structure", ride.along), ("viaduct", "embankment")) & (height > 0)
    if raised.mean() > 0.5:
        return float(np.median(height[raised])), float(np.median(np.abs(ground + height - surface)[raised])), False
    return np.nan, np.nan, False


def _likely_riders(claims: list[_Claim], roads: Roads, log: GuessLog) -> list[_Claim]:
    """Without the roads that are likelier beneath their deck. It is a doubt unless another is marked as on it."""
    kept = []
    unsure: dict[Reading, list[float]] = {reading: [] for reading in Reading}
    for claim in claims:
        others = [other for other in claims if claim.reading != Reading.ON and _share_deck(claim, other)]
        has_rider = any(other.reading == Reading.ON for other in others)
        # Beside a rider that is unmarked too, it is the other half of that road.
        settled = any(other.marked for other in others) or (has_rider and claim.reading != Reading.AT_GRADE)
        if not settled:
            unsure[claim.reading].append(claim.ride.along[len(claim.ride.along) // 2])
        if settled or claim.reading in (Reading.ON, Reading.PERHAPS_ON):
            kept.append(claim)
    log.doubt("scene.kept_beneath_deck", at=roads.places(np.array(unsure[Reading.AT_GRADE])))
    log.doubt("scene.taken_beneath_deck", at=roads.places(np.array(unsure[Reading.PERHAPS_BENEATH])))
    log.doubt("scene.taken_onto_deck", at=roads.places(np.array(unsure[Reading.PERHAPS_ON])))
    return kept


def _with_layer_costs(claims: list[_Claim]) -> list[_Claim]:
    """Among stacked decks, the lowest `layer` takes the lowest deck, and so on."""
    result = []
    for claim in claims:
        if np.isnan(claim.level) and claim.layer > 0:
            layers_below = {
                other.layer for other in claims if 0 < other.layer < claim.layer and _share_deck(claim, other)
            }
            decks_below = {
                round(other.gap / STOREY)
                for other in claims
                if other.gap < claim.gap - LOWEST_PASSAGE and _share_road(claim, other)
            }
            result.append(replace(claim, cost=claim.cost + STOREY * abs(len(layers_below) - len(decks_below))))
        else:
            result.append(claim)
    return result


def _share_deck(one: _Claim, other: _Claim) -> bool:
    """Whether most of the one's stretch of deck is the other's too."""
    return one.bridge == other.bridge and np.isin(one.ride.station, other.ride.station).mean() > 0.5


def _share_road(one: _Claim, other: _Claim) -> bool:
    shared = min(one.ride.end, other.ride.end) - max(one.ride.start, other.ride.start)
    return shared > (one.ride.end - one.ride.start) / 2


def _best(claims: list[_Claim], roads: Roads, bridges: Bridges, log: GuessLog) -> list[Ride]:
    """A road rides one deck at a time, and a deck carries only roads of one level."""
    taken: list[_Claim] = []
    beneath, unclear = [], []
    for claim in sorted(claims, key=lambda claim: (round(claim.cost / _TIE), round(claim.gap, 1), claim.ride.start)):
        middle = len(claim.ride.station) // 2
        place = bridges.stations[claim.ride.station[middle]], claim.ride.along[middle]
        if rivals := [other for other in taken if _share_road(claim, other)]:
            if claim.cost - rivals[0].cost < 2 * _TIE and abs(claim.gap - rivals[0].gap) > LOWEST_PASSAGE:
                unclear.append(place)
        elif any(_share_deck(claim, other) and _at_other_level(claim, other) for other in taken):
            beneath += [] if claim.marked else [place]
        else:
            taken.append(replace(claim, ride=_clear_of(claim.ride, [other.ride for other in taken])))
    deck, road = np.array(beneath).reshape(-1, 2).T
    log.default("scene.roads_beneath_deck", at=bridges.places(deck), roads=list(roads.field("feature", road)))
    deck, road = np.array(unclear).reshape(-1, 2).T
    log.doubt("scene.which_deck", at=bridges.places(deck), roads=list(roads.field("feature", road)))
    return sorted((claim.ride for claim in taken), key=lambda ride: ride.start)


def _at_other_level(claim: _Claim, other: _Claim) -> bool:
    if not np.isnan(claim.level - other.level):
        return abs(claim.level - other.level) > LOWEST_PASSAGE
    return claim.marked != other.marked or abs(claim.layer - other.layer) > 0


def _clear_of(ride: Ride, others: list[Ride]) -> Ride:
    """Where decks overlap or nearly meet, the road leaves the one where it enters the other."""
    start, end = ride.start, ride.end
    for other in others:
        if other.start < start < other.end + _OVERRUN:
            start = other.end
        if other.start - _OVERRUN < end < other.end:
            end = other.start
    return replace(ride, start=start, end=max(start, end))


def without_loose_ends(roads: Roads, log: GuessLog) -> Roads:
    """Settle the viaducts that no bridge carries and nothing gives a level, and the scraps of one beyond its bridge."""
    pieces = roads.pieces.copy()
    route = pieces["route"].to_numpy()
    on_bridge = (pieces["deck"] >= 0).to_numpy()
    loose = (pieces["structure"] == "viaduct").to_numpy() & ~on_bridge
    has_level = (pieces["height"].notna() | pieces["has_z"] | pieces["layer"].notna()).to_numpy()
    built = ["structure", "height", "layer"]
    overshoots: list[int] = []
    unknown: list[int] = []
    for run in runs_of(loose, route):
        beside = [n for n in (run.start - 1, run.stop) if 0 <= n < len(pieces) and route[n] == route[run.start]]
        rows = np.arange(run.start, run.stop)
        at_bridge = on_bridge[beside].any()
        if at_bridge and pieces["end"][run.stop - 1] - pieces["start"][run.start] < DRAWING_SLACK:
            for approach in (n for n in beside if not on_bridge[n]):
                pieces.loc[rows, built] = pieces.loc[[approach] * len(rows), built].to_numpy()
            pieces.loc[rows[~has_level[rows] & (pieces["structure"][rows] == "viaduct")], "structure"] = "ground"
        elif len(rows := rows[~has_level[rows]]):
            (overshoots if at_bridge else unknown).extend(rows)
            pieces.loc[rows, "structure"] = "ground"
    log.doubt("scene.viaduct_beyond_bridge", at=roads.places(middles(pieces)[overshoots]))
    log.notes.problem("scene.viaduct_without_level", features=pieces["feature"][unknown])
    pieces.loc[on_bridge, "structure"] = "viaduct"
    return replace(roads, pieces=pieces)
