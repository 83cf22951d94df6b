"""The finished profile of the roads."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gismap._scene.alignment.ground_line import GroundLine, ground_line
from gismap._scene.alignment.headroom import clear_of_terrain, opening, solve_with_headroom
from gismap._scene.alignment.junctions import Levels, Passages, layers_of, settle_meetings
from gismap._scene.alignment.ramps import Bounds, Links, Ramps
from gismap._scene.alignment.stated import Basis, Ridden, Stated, off_bridges, with_decks
from gismap._scene.alignment.stations import STEP, Stations, place_stations
from gismap._scene.dimensions import CUT_RUN, LOWEST_PASSAGE, RAMP_GRADE, SHOULDER, STOREY, SURVEY_SLACK, WALL_RUN
from gismap._scene.guesses import GuessLog
from gismap._scene.lines import first_of_each, needed, runs_of
from gismap._scene.network.divided import Pairs
from gismap._scene.network.meetings import find_branches, find_crossings
from gismap._scene.network.roads import SPANNING, Roads
from gismap._scene.network.routes import cut, middles
from gismap._scene.terrain_surface import Terrain

# All ours, in m.
_OFF_GROUND = 0.02
_TOLERANCE = 0.005  # of the profile, between the places that are kept of it
LANDING = 10.0  # of road before a deck or a portal, which is level across as they are
_NARROWEST_PIER = 10.0  # openings in a bank that are closer together are one
_STEEPER = 1.05 * RAMP_GRADE


@dataclass(frozen=True)
class Profile:
    """The elevation of the road surface on each route's axis: straight between the `knots`."""

    knots: np.ndarray
    levels: np.ndarray

    def at(self, along: np.ndarray) -> np.ndarray:
        return np.interp(along, self.knots, self.levels)


class Alignment(NamedTuple):
    """The pieces get three more columns. `lifted`: the road has a level of its own, and does not just lie on the
    terrain. `afloat`: nothing is built up to that level. `level_assumed`: no layer gives it.
    """

    roads: Roads
    profile: Profile
    bridge_surface: np.ndarray  # at the stations of the drawn bridges
    passages: Passages


def align(roads: Roads, pairs: Pairs, ground: Terrain, ridden: Ridden | None, log: GuessLog) -> Alignment:
    on_bridges = np.concatenate([[], *(ride.along for ride in ridden.rides)]) if ridden else np.empty(0)
    stations = place_stations(roads, pairs, on_bridges)
    crossings = find_crossings(roads)
    line = ground_line(stations, ground, log)
    stated = off_bridges(stations, line, ground, crossings, log)
    bridge_surface = with_decks(stations, line, stated, ground, ridden, log)

    passages = Passages(*np.empty((3, 0)))
    rise = stated.level - line.level
    if (stated.basis != Basis.NOTHING).any() or (stations["layer"] != 0)[~np.isnan(stations["layer"])].any():
        layer = layers_of(stations, stated.level - line.natural)
        unbounded = Bounds(np.full(len(stations), -np.inf), np.full(len(stations), np.inf))
        no_links = Links(np.empty(0, int), np.empty(0, int), np.empty(0, bool))
        alone = line.level + Ramps(stations, stated.basis, rise, no_links).solve(unbounded)
        links, passages = settle_meetings(stations, Levels(alone, layer, stated.basis), find_branches(roads), crossings)
        levels = Levels(stated.level, layer, stated.basis)
        clear_of_terrain(stations, line, levels, passages)
        rise = solve_with_headroom(stations, line, levels, links, passages)
        _report_ramps(stations, stated, line, rise, log)

    level = line.level + rise
    spanning = np.isin(stations.structure, SPANNING)
    unstated = stated.basis == Basis.NOTHING
    moved = stations.widened(unstated & ~spanning & (np.abs(rise) > _OFF_GROUND))
    columns = {
        "lifted": ~unstated | moved | stations.widened(line.reshaped) | stations.widened(spanning, LANDING),
        "afloat": stated.afloat,
        "level_assumed": unstated & (moved | (stations.structure == "viaduct")),
    }
    roads = _with_columns(stations, columns)
    profile = _profile(stations, level)
    return Alignment(_with_underpasses(roads, profile, passages, ground, log), profile, bridge_surface, passages)


def _profile(stations: Stations, level: np.ndarray) -> Profile:
    along, first, number = np.unique(stations.along, return_index=True, return_inverse=True)
    level = np.bincount(number, level) / np.bincount(number)
    changes = np.diff(stations.route[first]) != 0
    kept = needed(along, level, _TOLERANCE, np.r_[True, changes] | np.r_[changes, True])
    return Profile(along[kept], level[kept])


def _with_columns(stations: Stations, columns: dict[str, np.ndarray]) -> Roads:
    """The pieces, cut where one of these masks changes. It holds between two stations if it does at both."""
    between = {name: mask[:-1] & mask[1:] for name, mask in columns.items()}
    has_length = np.flatnonzero((np.diff(stations.along) > 0) & (np.diff(stations.route) == 0))
    changes = np.any([np.diff(mask[has_length]) for mask in between.values()], axis=0)
    pieces = cut(stations.roads.pieces, stations.along[has_length[1:][changes]])
    step = np.searchsorted(stations.along, middles(pieces), "right") - 1
    return replace(stations.roads, pieces=pieces.assign(**{name: mask[step] for name, mask in between.items()}))


def _with_underpasses(roads: Roads, profile: Profile, passages: Passages, ground: Terrain, log: GuessLog) -> Roads:
    """Where a road passes over another and no deck is given, it gets one, as long as the lower road is wide."""
    upper, lower, sine = passages
    clear = profile.at(upper) - profile.at(lower)
    in_the_open = roads.field("structure", lower) != "tunnel"
    low = in_the_open & (clear < LOWEST_PASSAGE)
    log.doubt("scene.no_headroom", at=roads.places(upper[low], lower[low]), clear=clear[low])

    depth = np.maximum(ground.elevation_at(*roads.routes.xy(lower).T) - profile.at(lower), 0)
    has_slopes = roads.field("structure", lower) == "cutting"
    lower_half = roads.field("half_width", lower) + SHOULDER + depth * np.where(has_slopes, CUT_RUN, WALL_RUN)
    reach = opening((roads.field("half_width", upper) + SHOULDER, lower_half), sine) + SURVEY_SLACK
    unbridged = in_the_open & ~low & ~np.isin(roads.field("structure", upper), SPANNING)
    if not unbridged.any():
        return roads
    log.doubt("scene.underpass", at=roads.places(upper[unbridged], lower[unbridged]), clear=clear[unbridged])
    starts, ends = (roads.routes.moved(upper, way * reach)[unbridged] for way in (-1, 1))
    order = np.argsort(starts)
    starts, ends = starts[order], np.maximum.accumulate(ends[order])
    apart = starts[1:] - ends[:-1] > _NARROWEST_PIER
    bounds = np.column_stack([starts[np.r_[True, apart]], ends[np.r_[apart, True]]]).ravel()
    landings = roads.routes.moved(bounds, np.resize([-LANDING, LANDING], len(bounds)))
    pieces = cut(roads.pieces, np.r_[bounds, landings])
    middle = middles(pieces)
    opened = (np.searchsorted(bounds, middle) % 2 == 1) & ~pieces["structure"].isin(SPANNING)
    pieces.loc[opened, ["structure", "afloat"]] = "viaduct", False
    pieces["lifted"] |= np.searchsorted(np.sort(landings[::2]), middle) > np.searchsorted(
        np.sort(landings[1::2]), middle
    )
    return replace(roads, pieces=pieces)


def _report_ramps(stations: Stations, stated: Stated, line: GroundLine, rise: np.ndarray, log: GuessLog) -> None:
    level = line.level + rise
    change = np.abs(level - stated.level)
    unstated = stated.basis == Basis.NOTHING
    structure = stations.structure

    def peaks(mask: np.ndarray, size: np.ndarray = change) -> np.ndarray:
        """The station of each feature at which `size` is largest."""
        found = np.flatnonzero(mask)
        return found[first_of_each(stations.piece[found], -size[found].round(3))]

    places, along = stations.roads.places, stations.along
    ramped = peaks(~unstated & (change > _OFF_GROUND))
    log.default("scene.ramp", at=places(along[ramped]), grade=RAMP_GRADE)
    by_layer = unstated & (structure != "tunnel") & ((np.nan_to_num(stations["layer"]) != 0) | (structure == "viaduct"))
    off_ground = np.abs(level - line.natural)
    assumed = peaks(by_layer & ((change > SURVEY_SLACK) | (structure == "viaduct")), off_ground)
    low, high = (assumed[(off_ground[assumed] > SURVEY_SLACK) == is_high] for is_high in (False, True))
    log.default(
        "scene.level_from_layer", at=places(along[high]), height=off_ground[high], storey=STOREY, grade=RAMP_GRADE
    )
    log.default("scene.layer_at_grade", at=places(along[low]))
    approaches = peaks(unstated & ~by_layer & (structure != "tunnel") & (change > SURVEY_SLACK))
    log.default("scene.road_on_earthworks", at=places(along[approaches]), change=change[approaches], grade=RAMP_GRADE)

    # A ramp that only makes up for the ground's slope leaves the road level, and a steep hill is no ramp's fault.
    grade, of_ramp = np.abs(np.diff([level, level - stated.level])) / np.maximum(np.diff(along), STEP / 10)
    steep = np.minimum(grade, of_ramp) > np.where(unstated[1:], 2 * RAMP_GRADE, _STEEPER)
    steep &= np.diff(stations.stretch) == 0
    steep &= structure[1:] != "tunnel"
    worst = [run.start + grade[run].argmax() for run in runs_of(steep, stations.route[1:])]
    log.doubt("scene.ramp_steeper", at=places(along[worst]), grade=grade[worst])
