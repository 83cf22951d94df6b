"""What the layers say of the level of each station, before one level is led into the next."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from gismap._scene.alignment.bridge_levels import lay_bridges
from gismap._scene.alignment.dips import straight_over_dips
from gismap._scene.alignment.ground_line import GroundLine
from gismap._scene.alignment.in_terrain import find_in_terrain
from gismap._scene.alignment.spans import Bank, lay_span
from gismap._scene.alignment.stations import Stations
from gismap._scene.dimensions import (
    DRAWING_SLACK,
    LONG_BRIDGE,
    LOWEST_PASSAGE,
    RAMP_GRADE,
    SIDE_RUN,
    SURVEY_SLACK,
)
from gismap._scene.guesses import GuessLog
from gismap._scene.lines import runs_of
from gismap._scene.network.beneath import ground_beneath
from gismap._scene.network.bridges import Bridges
from gismap._scene.network.meetings import Crossings
from gismap._scene.network.riding import Ride
from gismap._scene.network.roads import SPANNING
from gismap._scene.terrain_surface import Terrain

# All ours, in m.
AFLOAT = 2.0  # above the ground: more than a road's Z and the terrain differ by survey alone
BURIED = 1.0  # below it: less, since a source beneath the ground would be silenced
_MISSES = 1.5  # between a deck and the road that leads to it: more than the depth of a girder can explain
_DRAPED = 1.0  # a viaduct whose Z is nearer to the ground was only laid on it
_SHORTEST_FADE = 10.0


class Basis(IntEnum):
    """What a station's level rests on. The lower holds, and the higher gives way."""

    BRIDGE = 0
    Z = 1  # or a level that is as firm
    VIADUCT = 2  # its `height`
    EARTHWORK = 3  # likewise
    NOTHING = 4  # a road at grade, a tunnel, or a viaduct that has only a `layer`


class Stated(NamedTuple):
    level: np.ndarray
    basis: np.ndarray
    afloat: np.ndarray  # Z is well above the ground, and nothing says what carries the road


class Ridden(NamedTuple):
    """The drawn bridges, and the roads on them."""

    bridges: Bridges
    beneath: np.ndarray  # the ground at their stations
    rides: list[Ride]
    log: GuessLog


def off_bridges(stations: Stations, line: GroundLine, ground: Terrain, crossings: Crossings, log: GuessLog) -> Stated:
    """The levels that need no deck's. A viaduct is still at its `height` above the ground, wherever that goes.

    An earthwork that runs straight becomes the ground `line` there, since no ramp is needed to reach it.
    """
    structure, height = stations.structure, stations["height"]
    has_z = stations["has_z"]
    is_earthwork = np.isin(structure, list(SIDE_RUN))
    basis = np.select(
        [stations["deck"] >= 0, has_z, (structure == "viaduct") & ~np.isnan(height), is_earthwork & (height > 0)],
        [Basis.BRIDGE, Basis.Z, Basis.VIADUCT, Basis.EARTHWORK],
        Basis.NOTHING,
    )
    level = line.level + np.where(basis == Basis.EARTHWORK, np.where(structure == "embankment", height, -height), 0)
    level = np.where(basis == Basis.VIADUCT, line.natural + height, level)
    level[has_z] = _z_levels(stations, line, ground)[has_z]

    unknown = is_earthwork & np.isnan(height) & ~has_z & (np.nan_to_num(stations["layer"]) == 0)
    log.notes.doubt("scene.earthworks_without_height", features=stations["feature"][unknown])
    by_height = is_earthwork & ((basis == Basis.EARTHWORK) | (has_z & (stations.roads.z_meaning == "height")))
    shown, link = find_in_terrain(stations, line, np.where(by_height, level - line.level, 0), ground, log)
    level[shown], basis[shown] = line.level[shown], Basis.NOTHING
    linked = ~np.isnan(link)
    level[linked], basis[linked] = link[linked], Basis.Z
    chord = straight_over_dips(stations, line.level, basis == Basis.EARTHWORK, log)
    straight = ~np.isnan(chord)
    level[straight] = line.level[straight] = chord[straight]
    afloat = _settle_z_at_grade(stations, level, line.natural, crossings, log)
    return Stated(level, basis, afloat)


def _z_levels(stations: Stations, line: GroundLine, ground: Terrain) -> np.ndarray:
    """A Z that is a height follows the ground, but a viaduct runs straight from vertex to vertex."""
    routes = stations.roads.routes
    z = routes.z(stations.along)
    if stations.roads.z_meaning != "height":
        return z
    level = z + line.natural
    for run in runs_of(stations.structure == "viaduct", stations.route):
        vertices = routes.vertices_between(*stations.along[run][[0, -1]])
        level[run] = z[run] + np.interp(stations.along[run], vertices, ground.elevation_at(*routes.xy(vertices).T))
    return level


def _settle_z_at_grade(
    stations: Stations, level: np.ndarray, natural: np.ndarray, crossings: Crossings, log: GuessLog
) -> np.ndarray:
    """For roads at grade whose Z is off the ground. Changes `level`, and returns where they float.

    Z is believed, and built to, where it leads to a structure or past another road. Elsewhere it may as well be wrong,
    or be given at too few vertices. The loud reading is then taken: the road is not dug in, and gets no high bank.
    """
    at_grade = stations["has_z"] & (stations.structure == "ground")
    rise = np.where(at_grade, level - natural, 0)
    explains = np.zeros(len(stations), bool)
    explains[stations.nearest(np.r_[crossings.one, crossings.other])] = True
    explains &= np.abs(rise) > LOWEST_PASSAGE
    explains |= np.nan_to_num(stations["layer"]) * rise > 0
    for own, other in (stations.joints.T, stations.joints.T[::-1]):
        explains[own[(stations.structure[other] != "ground") & (np.abs(rise[own]) > BURIED)]] = True

    afloat = np.zeros(len(stations), bool)
    worst: dict[str, list[int]] = {"built": [], "afloat": [], "buried": []}
    for run in runs_of(rise > SURVEY_SLACK, stations.route) + runs_of(rise < 0, stations.route):
        farthest = run.start + int(np.abs(rise[run]).argmax())
        if explains[run].any():
            worst["built"] += [farthest] * bool(abs(rise[farthest]) > BURIED)
        elif rise[farthest] > AFLOAT:
            afloat[run] = True
            worst["afloat"].append(farthest)
        elif rise[farthest] < 0:
            level[run] = natural[run]
            worst["buried"] += [farthest] * bool(rise[farthest] < -BURIED)
    built, high, low = worst.values()
    places, along = stations.roads.places, stations.along
    log.default("scene.built_to_z", at=places(along[built]), height=np.abs(rise[built]))
    log.doubt("scene.road_afloat", at=places(along[high]), height=rise[high])
    log.doubt("scene.road_buried", at=places(along[low]), depth=-rise[low])
    return afloat


def with_decks(
    stations: Stations, line: GroundLine, stated: Stated, ground: Terrain, ridden: Ridden | None, log: GuessLog
) -> np.ndarray:
    """Set the levels of all decks in `stated`. Returns the surface at the stations of the drawn bridges."""
    level, basis, _ = stated
    is_free = (basis == Basis.NOTHING) & np.isin(stations.structure, SPANNING)

    surface = _on_bridges(stations, line, stated, ridden) if ridden else np.empty(0)
    routes = stations.roads.routes
    for run in runs_of(basis == Basis.VIADUCT, stations.route):
        before, after = stations.next_to(run)
        own = _bank(stations, line, stated, run.start, before), _bank(stations, line, stated, run.stop - 1, after)
        beneath = line.natural[run]
        if np.ptp(stations.along[run]) <= LONG_BRIDGE:
            xy = stations.xy[run]
            beneath = (
                beneath
                + ground_beneath(routes, stations.along[run], stations.roads, ground)
                - ground.elevation_at(*xy.T)
            )
        level[run] = lay_span(stations.along[run], beneath, stations["height"][run], own).surface
    _meet_decks(stations, stated, is_free, log)
    return surface


def _bank(stations: Stations, line: GroundLine, stated: Stated, end: int, approach: int | None) -> Bank:
    if approach is None or (stated.basis[approach] == Basis.NOTHING and stations.structure[approach] in SPANNING):
        return Bank(line.natural[end])
    on_land = stations.structure[approach] != "viaduct"
    return Bank(line.level[end] if on_land else line.natural[end], stated.level[approach])


def _on_bridges(stations: Stations, line: GroundLine, stated: Stated, ridden: Ridden) -> np.ndarray:
    """Lay the drawn bridges, and set the levels of the roads on them. Returns their surface."""
    level, basis, _ = stated
    runs = [_stations_of(ride, stations) for ride in ridden.rides]
    banks: dict[int, list[Bank]] = {}
    road_z: list[tuple[np.ndarray, np.ndarray]] = []
    for ride, run in zip(ridden.rides, runs, strict=True):
        ends = zip((run.start, run.stop - 1), stations.next_to(run), ride.station[[0, -1]], strict=True)
        for end, approach, station in ends:
            if approach is not None and basis[approach] != Basis.BRIDGE:
                banks.setdefault(_bridge_end(station, ridden.bridges), []).append(
                    _bank(stations, line, stated, end, approach)
                )
        has_z = stations["has_z"][run]
        if has_z.mean() > 0.5 and np.abs(level - line.natural)[run][has_z].max() > _DRAPED:
            road_z.append((ride.station, np.interp(ride.along, stations.along[run][has_z], level[run][has_z])))
    merged = {station: _mean_bank(found) for station, found in banks.items()}
    surface = lay_bridges(ridden.bridges, ridden.beneath, merged, _mean_z(road_z, ridden.bridges), ridden.log)
    for ride, run in zip(ridden.rides, runs, strict=True):
        level[run] = np.interp(stations.along[run], ride.along, surface[ride.station])
    return surface


def _stations_of(ride: Ride, stations: Stations) -> slice:
    within = np.arange(
        np.searchsorted(stations.along, ride.start - 0.1), np.searchsorted(stations.along, ride.end + 0.1)
    )
    on_deck = within[stations["deck"][within] >= 0]
    return slice(on_deck[0], on_deck[-1] + 1)


def _bridge_end(station: int, bridges: Bridges) -> int:
    """The station at the bridge's end that is near this one; -1 for a road that leaves by the side."""
    route = bridges.routes.route_of(bridges.stations[[station]])[0]
    for end in (bridges.routes.starts[route], bridges.routes.ends[route]):
        if abs(end - bridges.stations[station]) < DRAWING_SLACK:
            return int(np.searchsorted(bridges.stations, end))
    return -1


def _mean_bank(banks: list[Bank]) -> Bank:
    levels = [bank.road for bank in banks if bank.road is not None]
    return Bank(float(np.mean([bank.ground for bank in banks])), float(np.mean(levels)) if levels else None)


def _mean_z(road_z: list[tuple[np.ndarray, np.ndarray]], bridges: Bridges) -> np.ndarray:
    """At each station of the bridges; NaN where no road has Z."""
    total, count = np.zeros((2, len(bridges.stations)))
    for station, z in road_z:
        total[station] += z
        count[station] += 1
    return np.where(count > 0, total / np.maximum(count, 1), np.nan)


def _meet_decks(stations: Stations, stated: Stated, is_free: np.ndarray, log: GuessLog) -> None:
    """Report the decks that miss their approaches. An approach with Z is bent to its bridge; others get ramps later."""
    level, basis, _ = stated
    deck, approach = np.vstack([stations.joints, stations.joints[:, ::-1]]).T
    is_deck = (stations.structure[deck] == "viaduct") & ~is_free[deck]
    leads = (stations.structure[approach] != "viaduct") | (basis[deck] < basis[approach])
    deck, approach = (both[is_deck & leads & ~is_free[approach]] for both in (deck, approach))
    miss = level[deck] - level[approach]
    far = np.abs(miss) > _MISSES
    log.doubt("scene.deck_misses_bank", at=stations.roads.places(stations.along[deck[far]]), step=np.abs(miss[far]))
    bent = (basis[approach] == Basis.Z) & (basis[deck] == Basis.BRIDGE)
    for run in runs_of(basis == Basis.Z, stations.route) if bent.any() else ():
        for end in np.flatnonzero(bent & (approach >= run.start) & (approach < run.stop)):
            distance = np.abs(stations.along[run] - stations.along[approach[end]])
            fade = min(max(abs(miss[end]) / RAMP_GRADE, _SHORTEST_FADE), distance.max())
            level[run] += miss[end] * np.maximum(1 - distance / fade, 0)
