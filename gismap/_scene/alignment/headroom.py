"""Levels for the roads that have only a `layer`: each clears what lies beneath it, and no more."""

import numpy as np
from scipy.spatial import KDTree

from gismap._scene.alignment.ground_line import GroundLine, taut_string
from gismap._scene.alignment.junctions import Levels, Passages
from gismap._scene.alignment.ramps import Bounds, Links, Ramps
from gismap._scene.alignment.stated import Basis
from gismap._scene.alignment.stations import STEP, Stations
from gismap._scene.dimensions import LOWEST_PASSAGE, RAMP_GRADE, SHOULDER, STOREY
from gismap._scene.lines import runs_of
from gismap._scene.network.meetings import sharing_ground

# All ours.
_ELEVATED = 100.0  # m: a longer viaduct stands clear of the ground, whether or not a road is drawn beneath it
_COVER_WITHIN = 30.0  # m into a tunnel: ground that rises over it by then is a hill, and its approach is not dug in
_FLATTEST = 0.3  # the sine of the angle at which roads are taken to cross, at least
_BESIDE_CROSSING = 25.0  # m: to where the terrain may show the other road's bank or cutting
_MOST_ROUNDS = 8  # each settles one more storey
_SETTLED = 0.01  # m


def clear_of_terrain(stations: Stations, line: GroundLine, stated: Levels, passages: Passages) -> None:
    """A terrain model often shows one road's bank or cutting unbroken. The other keeps its own level through that."""
    for places, sign in ((passages.lower, -1), (passages.upper, 1)):
        for place in places[stated.basis[stations.nearest(places)] == Basis.NOTHING]:
            run = slice(*np.searchsorted(stations.along, [place - _BESIDE_CROSSING, place + _BESIDE_CROSSING]))
            along, level = stations.along[run], line.level[run]
            change = np.maximum(sign * (np.interp(along, along[[0, -1]], level[[0, -1]]) - level), 0)
            if change.max() > LOWEST_PASSAGE / 2 and (stations.structure[run] == "ground").all():
                line.level[run] += sign * change
                stated.level[run] += sign * change * (stated.basis[run] == Basis.NOTHING)
                line.reshaped[run] = True


def solve_with_headroom(
    stations: Stations, line: GroundLine, stated: Levels, links: Links, passages: Passages
) -> np.ndarray:
    """Each station's rise. Round by round, a road is lifted over the one beneath, or that one is dug in."""
    wanted = stated.level - line.level
    ramps = Ramps(stations, stated.basis, wanted, links)
    unstated = stated.basis == Basis.NOTHING
    lifts = unstated & (stations["layer"] > 0)
    digs = unstated & (stations["layer"] < 0)
    decks = runs_of(unstated & (stations.structure == "viaduct"), stations.route)
    bounds = _first_bounds(stations, line, stated, links, decks)
    rise = ramps.solve(bounds)
    if not (lifts | digs).any() and not decks:
        return rise

    upper, lower = np.hstack(
        [_crossing_stations(stations, passages), _stacked_stations(stations, stated, lifts, links)]
    )
    lifted = lifts[upper] & (stations.structure[lower] != "tunnel")
    # Tunnels that cross are out of hearing, whichever lies deeper.
    dug = ~lifted & digs[lower] & (stations.structure[upper] != "tunnel")
    stays = lower[lifted & ~lifts[lower]]  # or the ramps of an interchange would lift the road beneath in turn
    bounds.ceiling[stays] = np.minimum(bounds.ceiling[stays], np.maximum(wanted[stays], 0))
    stays = upper[dug & ~digs[upper]]  # likewise, or a garage's ramp would pull down the street that it passes under
    bounds.floor[stays] = np.maximum(bounds.floor[stays], np.minimum(wanted[stays], 0))
    for _ in range(_MOST_ROUNDS):
        level = line.level + rise
        floor, ceiling = (bound.copy() for bound in bounds)
        lacking = STOREY - (level[upper] - level[lower])
        tight = lacking > _SETTLED
        np.maximum.at(floor, upper[lifted & tight], (rise[upper] + lacking)[lifted & tight])
        np.minimum.at(ceiling, lower[dug & tight], (rise[lower] - lacking)[dug & tight])
        for run in decks:  # a deck does not sag between the roads that it crosses
            sag = taut_string(stations.along[run], level[run]) - level[run]
            floor[run] = np.where(sag > _SETTLED, np.maximum(floor[run], rise[run] + sag), floor[run])
        if np.array_equal(floor, bounds.floor) and np.array_equal(ceiling, bounds.ceiling):
            break
        bounds = Bounds(floor, ceiling)
        rise = ramps.solve(bounds)
    return rise


def _first_bounds(stations: Stations, line: GroundLine, stated: Levels, links: Links, decks: list[slice]) -> Bounds:
    """What viaducts and tunnels without a level need, whatever they cross."""
    floor, ceiling = np.full(len(stations), -np.inf), np.full(len(stations), np.inf)
    wanted = stated.level - line.level
    on_host = np.zeros(len(stations), bool)
    on_host[links.follower[~links.equal & (stations.structure[links.leader] != "viaduct")]] = True
    for run in decks:
        along = stations.along[run]
        to_land = np.full(len(along), np.inf)
        for end, approach in zip((run.start, run.stop - 1), stations.next_to(run), strict=True):
            if approach is not None and wanted[approach] > 0:
                floor[end] = wanted[approach]
            if on_host[end] or (approach is not None and stations.structure[approach] != "viaduct"):
                to_land = np.minimum(to_land, np.abs(along - stations.along[end]))
        spans_valley = np.median(line.level[run] - line.natural[run]) >= STOREY
        if (np.ptp(along) > _ELEVATED and not spans_valley) or np.isinf(to_land).all():
            clear = np.minimum(line.natural[run] + STOREY - line.level[run], RAMP_GRADE * to_land)
            floor[run] = np.maximum(floor[run], np.where(clear > 0, clear, -np.inf))

    unstated = stated.basis == Basis.NOTHING
    for run in runs_of(unstated & (stations.structure == "tunnel") & (stations["layer"] < 0), stations.route):
        along = stations.along[run]
        for end, approach in zip((run.start, run.stop - 1), stations.next_to(run), strict=True):
            if np.ptp(along) > _ELEVATED and approach is not None and unstated[approach]:
                cover = line.natural[run][np.abs(along - stations.along[end]) <= _COVER_WITHIN].max() - line.level[end]
                ceiling[end] = cover - STOREY if cover < LOWEST_PASSAGE else np.inf
    return Bounds(floor, ceiling)


def opening(half_widths: tuple[np.ndarray, np.ndarray], sine: np.ndarray) -> np.ndarray:
    """How far along one road, each way from a crossing, it overlaps the other. `half_widths` are its own first."""
    sine = np.maximum(sine, _FLATTEST)
    return (half_widths[1] + half_widths[0] * np.sqrt(1 - np.minimum(sine, 1) ** 2)) / sine


def _crossing_stations(stations: Stations, passages: Passages) -> np.ndarray:
    """(2, n): pairs of an upper and a lower station, all over each crossing."""
    places = np.array([passages.upper, passages.lower])
    at_crossing = stations.nearest(places)
    half_widths = stations["half_width"][at_crossing] + SHOULDER
    pairs = []
    for own in (0, 1):
        reach = opening((half_widths[own], half_widths[1 - own]), passages.sine) + STEP / 2
        first, last = np.searchsorted(stations.along, [places[own] - reach, places[own] + reach])
        counts = last - first
        spread = np.repeat(at_crossing, counts, axis=1)
        spread[own] = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        pairs.append(spread)
    return np.hstack(pairs)


def _stacked_stations(stations: Stations, stated: Levels, lifts: np.ndarray, links: Links) -> np.ndarray:
    """(2, n): where a viaduct runs along above a road of a lower layer, except near where the two part."""
    upper = np.flatnonzero(lifts & (stations.structure == "viaduct"))
    found = sharing_ground(stations.roads, stations.along[upper])
    upper, lower = upper[found.point], stations.nearest(found.along)
    ramp = STOREY / RAMP_GRADE
    # Lanes that only brush each other lie side by side.
    above = np.abs(found.offset) < np.maximum(stations["half_width"][upper], stations["half_width"][lower])
    is_other = stations.roads.routes.apart(stations.along[upper], found.along) > ramp
    stacked = above & is_other & (stated.layer[upper] > stated.layer[lower])
    upper, lower = upper[stacked], lower[stacked]

    # A point's third and fourth coordinates are its two routes, spread far apart, so only their own links are near.
    def places(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        routes = np.sort([stations.route[one], stations.route[other]], axis=0).T
        return np.column_stack([stations.xy[one], routes * 2 * ramp])

    if len(upper) and len(links.leader):
        parting = KDTree(places(links.leader, links.follower)).query(places(upper, lower))[0] < ramp
        upper, lower = upper[~parting], lower[~parting]
    return np.array([upper, lower])
