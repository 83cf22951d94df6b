"""Roads to source lines. Equal roads are joined first, so how they were cut, ordered or drawn leaves no trace."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._paths.records import LANE
from gismap._scene.decks import carriers
from gismap._scene.dimensions import lane_offsets
from gismap._scene.edges import lay_on_ground, new_edges
from gismap._scene.folds import terrain_folds
from gismap._scene.lines import (
    JOIN_TOLERANCE,
    chainage,
    joined,
    mitred_normals,
    points_along,
    stretch,
    strokes,
    without_repeats,
)
from gismap._scene.site import Site

# All ours.
_GRADIENT_BASE = 100.0  # m: an engine's load follows the road's climb over about this length, not each bump
GRADIENT_STEP = 0.5  # %: rounding to it keeps a road in few pieces
_SAME_STATION = 1e-3  # m

# The columns in which equal roads may differ.
_LABELS = ("feature", "id", "name", "assumed", "road", "whole", "geometry")


@dataclass(frozen=True)
class Carriageway:
    """A length of road that is the same all along."""

    row: int  # of `site.roads`: the member at its middle
    line: np.ndarray  # (n, 3); Z is NaN where the road lies on the ground or on its deck
    gradient: float  # %, uphill along the line
    members: np.ndarray  # the rows that it is made of, in order
    member_ends: np.ndarray  # where each ends, from the line's start


@dataclass(frozen=True)
class Lanes:
    edges: np.ndarray  # lane by lane and in order; `owner` is the lane, and the top is the road surface
    carriageway: np.ndarray  # by lane
    offset: np.ndarray  # by lane: to the left of the centre line
    deck: np.ndarray  # by lane, or -1


def carriageways(site: Site) -> list[Carriageway]:
    """The roads, joined where all their fields are equal, and cut where the gradient changes. Tunnels have none."""
    if site.roads is None:
        return []
    roads = site.roads[site.roads["structure"] != "tunnel"]
    lines = [without_repeats(shapely.get_coordinates(line, include_z=True)) for line in roads.geometry]
    rows = roads.index.to_numpy()
    result = []
    groups = kinds_of(roads)
    drawn = np.flatnonzero([len(line) > 1 for line in lines])
    order = drawn[np.argsort(groups[drawn], kind="stable")]
    firsts = np.flatnonzero(np.diff(groups[order], prepend=-1))
    for group, road in zip(np.split(order, firsts)[1:], roads.iloc[order[firsts]].itertuples(), strict=True):
        members = [lines[number] for number in group]
        for chain in strokes(members, road.oneway):
            numbers = [number for number, _ in chain]
            ends = np.cumsum([chainage(members[number])[-1] for number in numbers])
            line = joined(members, chain)
            for start, end, gradient in _gradients(line, road, site):
                own = rows[group[numbers]]
                middle = own[min(np.searchsorted(ends, (start + end) / 2), len(own) - 1)]
                result.append(Carriageway(middle, stretch(line, start, end), gradient, own, ends - start))
    return result


def kinds_of(roads: GeoDataFrame) -> np.ndarray:
    """A number for each of these rows of `site.roads`, which those share that are equal in all but their labels."""
    fields = roads.drop(columns=list(_LABELS), errors="ignore").assign(has_z=roads.geometry.has_z)
    fields["gradient"] = fields["gradient"].where(fields["oneway"], fields["gradient"].abs())
    return fields.groupby(list(fields.columns), dropna=False).ngroup().to_numpy()


def _surface(points: np.ndarray, deck: int, site: Site) -> np.ndarray:
    if deck >= 0:
        return site.decks[deck].surface_at(points)
    return np.fmax(points[:, 2], site.terrain.elevation_at(points[:, 0], points[:, 1]))


def _gradients(line: np.ndarray, road: Any, site: Site) -> list[tuple[float, float, float]]:
    """Start, end and gradient (%) of each stretch. A road with two ways climbs in one of them, so only size counts."""
    length = chainage(line)[-1]
    if not np.isnan(road.gradient):
        return [(0.0, length, road.gradient)]
    cuts = np.linspace(0, length, int(np.ceil(length / _GRADIENT_BASE - 1e-6)) + 1 + (length < _SAME_STATION))
    rise = np.diff(_surface(points_along(line, cuts), road.deck, site))
    gradient = np.round((100 * rise / np.diff(cuts)).round(6) / GRADIENT_STEP) * GRADIENT_STEP
    firsts = np.flatnonzero(np.diff(gradient if road.oneway else np.abs(gradient), prepend=np.inf))
    return list(zip(cuts[firsts], np.r_[cuts[firsts[1:]], length], gradient[firsts], strict=True))


def build_lanes(ways: list[Carriageway], site: Site, folds: np.ndarray) -> Lanes:
    """A line on the road surface for each lane, cut at the terrain's `folds`."""
    assert site.roads is not None
    cross_sections = site.roads[["lanes", "lane_width", "median"]].to_numpy(float)
    deck_of_row = site.roads["deck"].to_numpy(int)
    lines, way_of = [], []
    offsets: list[float] = []
    centres = [_centre_line(way, deck_of_row[way.row], site) for way in ways]
    for number, (way, centre, normals) in enumerate(zip(ways, centres, mitred_normals(centres), strict=True)):
        lanes, lane_width, median = cross_sections[way.row]
        for offset in lane_offsets(int(lanes), lane_width, median):
            lines.append(without_repeats(np.column_stack([centre[:, :2] + offset * normals, centre[:, 2]])))
            way_of.append(number)
            offsets.append(offset)
    decks = deck_of_row[[ways[number].row for number in way_of]]
    if len(on_deck := np.flatnonzero(decks >= 0)):
        middles = np.vstack([points_along(lines[lane], chainage(lines[lane])[-1:] / 2)[:, :2] for lane in on_deck])
        decks[on_deck] = carriers(site.decks, middles, decks[on_deck])
    parts = []
    for lane, (line, deck) in enumerate(zip(lines, decks, strict=True)):
        if deck >= 0:
            line[:, 2] = site.decks[deck].surface_at(line)
        parts.append(new_edges(line[:-1], line[1:], LANE, lane))
        parts[-1]["along"] = chainage(line)[:-1]
    edges = lay_on_ground(np.concatenate(parts), site.terrain, folds)
    for end in "01":
        edges[f"top{end}"] = np.fmax(edges[f"top{end}"], edges[f"ground{end}"])
    return Lanes(edges, np.array(way_of), np.array(offsets), decks)


def lane_lines(site: Site) -> GeoDataFrame | None:
    """Each lane as noise is computed from it: a line on the road surface, and its row of `site.roads` as `row`."""
    if not (ways := carriageways(site)):
        return None
    lanes = build_lanes(ways, site, terrain_folds(site.terrain))
    edges = lanes.edges
    last = np.flatnonzero(np.diff(edges["owner"], append=-1))
    starts = np.column_stack([edges["x0"], edges["y0"], edges["top0"]])
    ends = np.column_stack([edges["x1"], edges["y1"], edges["top1"]])[last]
    lane = np.insert(edges["owner"], last + 1, edges["owner"][last])
    lines = shapely.linestrings(np.insert(starts, last + 1, ends, axis=0), indices=lane)
    rows = np.array([way.row for way in ways])[lanes.carriageway]
    return GeoDataFrame({"row": rows, "offset": lanes.offset}, geometry=lines, crs=site.inputs.crs)


def _centre_line(way: Carriageway, deck: int, site: Site) -> np.ndarray:
    """Without the slivers that a cut close to a vertex leaves, since their direction would set the lanes' ends."""
    line = way.line if deck < 0 else _following(way.line, site.decks[deck].axis)
    along = chainage(line)
    return line[np.r_[True, np.minimum(along, along[-1] - along)[1:-1] > JOIN_TOLERANCE, True]]


def _following(line: np.ndarray, axis: np.ndarray) -> np.ndarray:
    """The line with a vertex beside each of a deck's, where the deck's slope may change."""
    beside = shapely.line_locate_point(shapely.linestrings(line[:, :2]), shapely.points(axis[:, :2]))
    stations = np.union1d(chainage(line), beside)
    return points_along(line, stations[np.diff(stations, append=np.inf) > _SAME_STATION])
