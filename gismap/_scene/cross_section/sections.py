"""The cross-section at each station: where the formation ends, and where its slopes meet the natural ground.

Arrays of the shape (n, 2) have the left side first.
"""

from dataclasses import dataclass

import numpy as np
import shapely

from gismap._scene.alignment.ground_line import cross_fall
from gismap._scene.alignment.profile import LANDING, Profile
from gismap._scene.alignment.stations import Stations
from gismap._scene.cross_section.medians import to_sunken_neighbours
from gismap._scene.cross_section.slopes import reach_of_slopes, stopped_by
from gismap._scene.dimensions import CUT_RUN, DECK_SHOULDER, SHOULDER, SURVEY_SLACK, WALL_RUN
from gismap._scene.lines import distance_to, runs_of
from gismap._scene.network.roads import SPANNING
from gismap._scene.terrain_surface import Terrain

SIDES = np.array([1, -1])

# All ours.
_CHANGED = 0.02  # m: ground that is this near to the road's own level needs no earthworks
_BENCHED = 0.1  # m at the shoulder: nor does a hillside that is
_TAPER = 0.2  # m of width for each metre of road, where the formation widens
PAST_CENTRE = 0.15  # m: the halves of a divided road overlap, so that no crack opens between them on a curve


@dataclass(frozen=True)
class Sections:
    stations: Stations
    level: np.ndarray  # on the axis
    tilt: np.ndarray  # of the surface, rising to the left
    shoulder: np.ndarray  # (n, 2): m from the axis to the formation's edge
    shoulder_level: np.ndarray  # (n, 2)
    rise: np.ndarray  # (n, 2): m of the shoulder above the natural ground
    joined: np.ndarray  # (n, 2): the other half of a divided road, or a sunken neighbour, goes on from this side
    benched: np.ndarray  # a road at grade is cut into a hillside
    needs_earthworks: np.ndarray

    @property
    def cut_run(self) -> np.ndarray:
        return np.where(self.stations.structure == "trench", WALL_RUN, CUT_RUN)

    def edge_xy(self, which: np.ndarray) -> np.ndarray:
        """(k, 2 sides, x and y) of these stations' shoulders."""
        return _beside(self.stations, self.shoulder[which] * SIDES, which)


def cross_sections(stations: Stations, profile: Profile, ground: Terrain) -> Sections:
    level = profile.at(stations.along)
    above = level - ground.elevation_at(*stations.xy.T)
    on_deck = stations.structure == "viaduct"
    on_land = ~np.isin(stations.structure, SPANNING) & ~stations["afloat"]
    # Z that agrees with the terrain says only that the road lies on it.
    draped = stations["has_z"] & (stations.structure == "ground") & ~stations.widened(~on_land, LANDING)
    for run in runs_of(draped & (np.abs(above) > _CHANGED), stations.route):
        draped[run] = np.abs(above[run]).max() <= SURVEY_SLACK
    at_grade = on_land & (~stations["lifted"] | draped)

    fall = cross_fall(stations, ground)
    tilt = fall.slope * fall.kept * np.clip(1 - distance_to(at_grade, stations.along) / LANDING, 0, 1) * on_land
    shoulder, joined = _shoulders(stations, level, tilt, profile, ground)
    shoulder_level = level[:, None] + tilt[:, None] * shoulder * SIDES
    edges = _beside(stations, shoulder * SIDES, np.arange(len(stations)))
    rise = shoulder_level - ground.elevation_at(edges[..., 0], edges[..., 1])

    benched = np.abs(fall.slope) * (1 - fall.kept) * stations["half_width"] > _BENCHED
    raised = ~at_grade & (np.maximum(np.abs(rise).max(axis=1), np.abs(above)) > _CHANGED)
    needed = stations.widened(on_land & (benched | raised)) & on_land
    # A deck is level across, so a hillside is cut back where it would cover it.
    needed |= stations.widened(on_deck & (rise.min(axis=1) < -_BENCHED)) & on_deck
    lowered = on_deck[:, None] & (rise > 0)
    shoulder_level, rise = np.where(lowered, shoulder_level - rise, shoulder_level), np.where(lowered, 0, rise)
    return Sections(stations, level, tilt, shoulder, shoulder_level, rise, joined, benched & at_grade, needed)


def toes(sections: Sections, which: np.ndarray, ground: Terrain, buildings: shapely.STRtree) -> np.ndarray:
    """(k, 2): m from the shoulders of these stations to the foot of the fill, or to the rim of the cut."""
    stations = sections.stations
    start = np.column_stack([sections.edge_xy(which).reshape(-1, 2), sections.shoulder_level[which].ravel()])
    outwards = (stations.normals[which, None] * SIDES[:, None]).reshape(-1, 2)
    reach = reach_of_slopes(start, outwards, np.repeat(sections.cut_run[which], 2), ground)
    # A slope that nobody asked for does not bury a house: the street has a retaining wall there.
    unasked = np.repeat(np.isin(stations.structure[which], ("ground", "viaduct")), 2)
    reach[unasked] = stopped_by(buildings, start[unasked], outwards[unasked], reach[unasked])
    return reach.reshape(-1, 2)


def _beside(stations: Stations, to_left: np.ndarray, which: np.ndarray) -> np.ndarray:
    return stations.xy[which, None] + to_left[..., None] * stations.normals[which, None]


def _shoulders(
    stations: Stations, level: np.ndarray, tilt: np.ndarray, profile: Profile, ground: Terrain
) -> tuple[np.ndarray, ...]:
    partner, apart = stations.other_half
    own = stations["half_width"] + np.where(stations.structure == "viaduct", DECK_SHOULDER, SHOULDER)
    inner = apart[:, None] * SIDES > 0
    is_spanning = np.isin(stations.structure, SPANNING)
    alike = is_spanning == np.isin(stations.roads.field("structure", partner), SPANNING)
    joined = inner & (alike & (np.abs(profile.at(partner) - level - tilt * apart) < SURVEY_SLACK))[:, None]
    to_centre = (np.abs(apart) + stations["half_width"] - stations.roads.field("half_width", partner)) / 2
    width = np.where(joined, np.maximum(to_centre + PAST_CENTRE, stations["half_width"])[:, None], own[:, None])
    to_neighbour = to_sunken_neighbours(stations, profile, ground)
    opened = ~joined & ~np.isnan(to_neighbour)
    width[opened] = to_neighbour[opened] + PAST_CENTRE
    for part in (is_spanning, ~is_spanning):
        width[part] = tapered(width[part], stations.along[part])
    return width, joined | opened


def tapered(width: np.ndarray, along: np.ndarray) -> np.ndarray:
    """(n, 2) widths, raised so that none changes abruptly."""
    fall = _TAPER * along[:, None]
    forwards = np.maximum.accumulate(width + fall) - fall
    backwards = np.maximum.accumulate((width - fall)[::-1])[::-1] + fall
    widest = np.maximum(forwards, backwards)
    return np.where(widest > width + 1e-4, widest.round(4), width)  # the sums round, by where the route lies
