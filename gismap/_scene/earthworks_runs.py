"""Which stretches of road have earthworks, and the level of the carriageway along each.

Pieces are merged into runs first, so the way in which the user split, ordered and directed them cannot matter.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame
from shapely import LineString

from gismap._notes import LayerNotes
from gismap._read.inputs import Inputs
from gismap._scene.lines import JOIN_TOLERANCE, chainage
from gismap._scene.terrain_surface import Terrain

# Our own assumptions, not those of any method.
SHOULDER = 1.0  # m on each side of the lanes
SIDE_RUN = {"embankment": 1.8, "cutting": 1.2, "trench": 0.02}  # m in plan for each metre of height
WALL_RUN = SIDE_RUN["trench"]  # abutments and tunnel portals
RAMP_GRADE = 0.05  # about the steepest that a main road is built to

_STATION = 10.0  # m between cross-sections, at most: the level follows the ground that closely
_TOUCH = 0.5  # m: ends that are nearer than this are joined, since lines are drawn by eye
_ALONG = np.cos(np.radians(30))  # at a wider angle a road crosses a deck
_ABUTMENT_GAP = 0.05  # m between an abutment's foot and the deck's end
_STRAIGHT = 0.003  # m: a vertex this near the chord was put there by cutting, and moved by rounding
_NEAREST_KNOT = 0.49  # m: a ramp's end this near another station needs none of its own
# An odd number in a count or a ranking, so that round lengths and lines along an axis do not tie.
_ODD = 0.0137
_ODD_LENGTH = 0.137  # m
# The terrain shows a bank or a cutting where the road differs from the ground beyond its toes by a share of its rise.
# Each pair is the margin in m and that share. The far one sees a formation that is wider than ours, or shared.
_PROBES = ((3.0, 0.5), (20.0, 0.75))
_SHOWN = 0.5  # of a run's length: from here on it is not built again
_PARTLY_SHOWN = 0.2  # and from here on there is a doubt


@dataclass
class Run:
    """A stretch of one structure, height and width."""

    line: LineString  # with Z if the layer's Z gives the level
    structure: str
    rise: float  # above the ground, negative in a cutting; NaN if Z gives the level
    half_width: float
    features: list[str]
    end_runs: list[float] = field(default_factory=list)  # like SIDE_RUN, at the start and the end
    stations: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))  # x, y, the carriageway's elevation

    @property
    def side_run(self) -> float:
        return SIDE_RUN[self.structure]


class _RunEnd(NamedTuple):
    slope_run: float  # like SIDE_RUN
    setback: float  # m by which the run stops short
    rise: float


class Decks:
    """The bridges in plan."""

    def __init__(self, inputs: Inputs) -> None:
        layer = inputs.layers.get("bridges")
        self.axes = np.empty(0, object) if layer is None else layer.geometry.to_numpy()
        widths = np.empty(0) if layer is None else layer["width"].to_numpy(float)
        self.areas = shapely.buffer(self.axes, widths / 2, cap_style="flat")
        self.tree = shapely.STRtree(self.areas)

    def carried(self, line: LineString) -> list[shapely.Polygon]:
        """The decks that a line runs along, not across."""
        found = []
        for deck in self.tree.query(line, "intersects"):
            for part in shapely.get_parts(shapely.line_merge(line.intersection(self.areas[deck]))):
                on_axis = shapely.line_locate_point(self.axes[deck], shapely.points(shapely.get_coordinates(part)))
                if part.length > 0 and np.abs(np.diff(on_axis)).sum() >= _ALONG * part.length:
                    found.append(self.areas[deck])
        return found

    def off_deck(self, line: LineString) -> list[LineString]:
        if not (decks := self.carried(line)):
            return [line]
        return list(shapely.get_parts(shapely.line_merge(line.difference(shapely.union_all(decks)))))


def plan_runs(roads: GeoDataFrame, meaning: str | None, ground: Terrain, decks: Decks, notes: LayerNotes) -> list[Run]:
    """The runs that have to be built, each with its stations. `meaning` is that of the roads' Z."""
    runs: list[Run] = []
    shown: list[Run] = []  # by the terrain itself
    for run in _merged_runs(roads, meaning, decks, notes):
        has_elevation = meaning == "elevation" and run.line.has_z
        (shown if not has_elevation and _shown(run, ground, notes) else runs).append(run)
    neighbours = _Neighbours(roads, runs, _features(runs) - _features(shown), decks)
    ramped: list[str] = []
    steep: list[str] = []
    for run in runs:
        xyz = shapely.get_coordinates(run.line, include_z=True)
        deepest = _deepest(run, xyz, ground, meaning)
        ends = [neighbours.end_of(run, end, inner, deepest) for end, inner in (xyz[[0, 1], :2], xyz[[-1, -2], :2])]
        run.end_runs = [end.slope_run for end in ends]
        if run.line.has_z:
            run.stations = _stations_from_z(run, xyz, ends, ground, meaning)
            continue
        ramps = np.array([abs(end.rise - run.rise) / RAMP_GRADE for end in ends])  # their lengths
        if ramps.any():
            ramped += run.features
        if ramps.sum() > run.line.length + JOIN_TOLERANCE:
            steep += run.features
            ramps *= run.line.length / ramps.sum()
        run.stations = _stations_from_rise(run, xyz, ends, ramps, ground)
    notes.default("scene.ramp", features=ramped, grade=RAMP_GRADE)
    notes.doubt("scene.ramp_steeper", features=steep)
    return runs


def _features(runs: list[Run]) -> set[str]:
    return {feature for run in runs for feature in run.features}


class _Neighbours:
    """What the runs meet at their ends. `built` has the features that lie wholly on these runs."""

    def __init__(self, roads: GeoDataFrame, runs: list[Run], built: set[str], decks: Decks) -> None:
        self._roads = roads
        self._runs = runs
        self._built = built
        self._decks = decks
        self._road_tree = shapely.STRtree(roads.geometry.to_numpy())
        self._run_tree = shapely.STRtree([run.line for run in runs])

    def end_of(self, run: Run, end: np.ndarray, inner: np.ndarray, deepest: float) -> _RunEnd:
        """An abutment, a portal, or a slope at the level of the road that goes on. `inner` is the next vertex."""
        point = shapely.Point(end)
        touching = self._roads.iloc[self._road_tree.query(point, "dwithin", _TOUCH)]
        structures = set(touching["structure"][~touching["feature"].isin(self._built | set(run.features))])
        onward = LineString([end, end + 2 * _TOUCH * (end - inner) / np.hypot(*(end - inner))])
        if self._decks.carried(onward) or "viaduct" in structures:
            # The abutment stands short of the deck, so that the deck's end is over natural ground.
            return _RunEnd(WALL_RUN, _ABUTMENT_GAP + WALL_RUN * deepest, run.rise)
        if "tunnel" in structures:
            return _RunEnd(WALL_RUN, 0.0, run.rise)
        met = [self._runs[number] for number in self._run_tree.query(point, "dwithin", _TOUCH)]
        others = [other for other in met if other is not run]
        return _RunEnd(run.side_run, 0.0, _rise_at_end(run, point, others, bool(structures)))


def _merged_runs(roads: GeoDataFrame, meaning: str | None, decks: Decks, notes: LayerNotes) -> list[Run]:
    roads = roads[roads["structure"].isin(SIDE_RUN)]
    has_z = roads.geometry.has_z.to_numpy() & (meaning is not None)
    height = np.where(has_z, np.inf, roads["height"].abs())  # those with Z make one group
    notes.doubt("scene.earthworks_without_height", features=roads["feature"][np.isnan(height)])
    half_width = (roads["lanes"] * roads["lane_width"] + roads["median"]) / 2 + SHOULDER
    runs = []
    for (structure, size, half), pieces in roads.groupby([roads["structure"], height.round(3), half_width.round(3)]):
        if size == 0:
            continue
        lines = pieces.geometry.to_numpy()
        rise = np.nan
        if np.isfinite(size):
            rise = size if structure == "embankment" else -size
            lines = shapely.get_parts(shapely.union_all(shapely.force_2d(lines), grid_size=0.001))
        tree = shapely.STRtree(pieces.geometry.to_numpy())
        for whole in shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines))):
            for line in decks.off_deck(whole):
                if line.length > 2 * _TOUCH:
                    features = list(pieces["feature"].iloc[np.sort(tree.query(line, "dwithin", JOIN_TOLERANCE))])
                    runs.append(Run(_canonical(line), structure, rise, half, features))
    return sorted(runs, key=lambda run: np.round(run.line.coords[0][:2] + run.line.coords[1][:2], 2).tolist())


def _canonical(line: LineString) -> LineString:
    """In a direction of its own, and without the vertices that only splitting put there."""
    xyz = shapely.get_coordinates(line, include_z=line.has_z)
    rank = xyz[:, :2] @ [1, _ODD]
    if line.is_closed:
        xyz = np.roll(xyz[:-1], -rank[:-1].argmin(), axis=0)
        xyz = np.vstack([xyz, xyz[:1]])
    backwards = not shapely.is_ccw(shapely.linestrings(xyz)) if line.is_closed else rank[0] > rank[-1]
    if backwards:
        xyz = xyz[::-1]
    kept = [xyz[0]]
    for vertex, following in pairwise(xyz[1:]):
        chord = following - kept[-1]
        offset = vertex - kept[-1]
        aside = offset - chord * np.clip(offset @ chord / max(chord @ chord, 1e-12), 0, 1)
        apart = min(np.hypot(*offset[:2]), np.hypot(*(xyz[-1] - vertex)[:2])) > JOIN_TOLERANCE
        if apart and np.linalg.norm(aside) > _STRAIGHT:
            kept.append(vertex)
    return LineString([*kept, xyz[-1]])


def _shown(run: Run, ground: Terrain, notes: LayerNotes) -> bool:
    """Whether the user's terrain already has this embankment or cutting."""
    if ground.surveyed is None:
        return False
    count = int(run.line.length / _STATION + _ODD) + 3
    xyz = shapely.get_coordinates(
        shapely.line_interpolate_point(run.line, np.linspace(0, 1, 2 * count + 1), normalized=True), include_z=True
    )
    centre = xyz[1::2]
    step = np.diff(xyz[::2, :2], axis=0)
    across = step[:, ::-1] * [-1, 1] / np.maximum(np.hypot(*step.T), 1e-9)[:, None]
    rise = _signed(run, centre[:, 2]) if run.line.has_z else np.full(count, run.rise)
    found = np.zeros(count, bool)
    for margin, share in _PROBES:
        reach = (run.half_width + SIDE_RUN["embankment"] * np.abs(rise) + margin)[:, None] * across
        beside = (ground.elevation_at(*(centre[:, :2] + reach).T) + ground.elevation_at(*(centre[:, :2] - reach).T)) / 2
        found |= (ground.elevation_at(*centre[:, :2].T) - beside) * np.sign(rise) > share * np.abs(rise)
    part = float(found.mean())
    if part >= _SHOWN:
        notes.repair("scene.earthworks_in_terrain", features=run.features, structure=run.structure)
    elif part >= _PARTLY_SHOWN:
        notes.doubt("scene.earthworks_partly_in_terrain", features=run.features, structure=run.structure, part=part)
    return part >= _SHOWN


def _rise_at_end(run: Run, end: shapely.Point, joined: list[Run], meets_road_at_grade: bool) -> float:
    """The rise at which the runs that meet at a point all arrive."""
    joined = [other for other in joined if not other.line.has_z]
    if passing := [other.rise for other in joined if not end.dwithin(other.line.boundary, _TOUCH)]:
        return float(np.mean(passing))
    if not joined:
        return 0.0 if meets_road_at_grade and not run.line.is_closed else run.rise
    rises = [run.rise, *(other.rise for other in joined)]
    return 0.0 if min(rises) < 0 < max(rises) else (min(rises) + max(rises)) / 2


def _signed(run: Run, height: np.ndarray) -> np.ndarray:
    return height if run.structure == "embankment" else -np.abs(height)


def _deepest(run: Run, xyz: np.ndarray, ground: Terrain, meaning: str | None) -> float:
    """The greatest height of the carriageway above or below the ground."""
    if not run.line.has_z:
        return abs(run.rise)
    return np.abs(xyz[:, 2] - (ground.elevation_at(*xyz[:, :2].T) if meaning == "elevation" else 0)).max()


def _stations_from_rise(
    run: Run, xyz: np.ndarray, ends: list[_RunEnd], ramps: np.ndarray, ground: Terrain
) -> np.ndarray:
    knots = np.array([0, ramps[0], run.line.length - ramps[1], run.line.length])
    along, xy = _spaced(xyz[:, :2], knots, ends)
    rise = np.interp(along, knots, [ends[0].rise, run.rise, run.rise, ends[1].rise])
    return np.column_stack([xy, ground.elevation_at(*xy.T) + rise])


def _stations_from_z(
    run: Run, xyz: np.ndarray, ends: list[_RunEnd], ground: Terrain, meaning: str | None
) -> np.ndarray:
    along, xy = _spaced(xyz[:, :2], np.empty(0), ends)
    z = np.interp(along, chainage(xyz), xyz[:, 2])
    return np.column_stack([xy, z if meaning == "elevation" else ground.elevation_at(*xy.T) + _signed(run, z)])


def _spaced(xy: np.ndarray, knots: np.ndarray, ends: list[_RunEnd]) -> tuple[np.ndarray, np.ndarray]:
    """Distances and positions of the stations: at each vertex and knot, and evenly between them."""
    vertices = chainage(xy)
    longest_setback = vertices[-1] / 3  # so that some of a short run is left
    first = min(ends[0].setback, longest_setback)
    last = vertices[-1] - min(ends[1].setback, longest_setback)
    fixed = [first, *vertices[(vertices > first + JOIN_TOLERANCE) & (vertices < last - JOIN_TOLERANCE)], last]
    for knot in knots:
        if first < knot < last and np.abs(np.array(fixed) - knot).min() > _NEAREST_KNOT:
            fixed.append(knot)
    parts = [
        np.linspace(start, end, int(max(end - start - _ODD_LENGTH, 0) / _STATION) + 2)[:-1]
        for start, end in pairwise(sorted(fixed))
    ]
    along = np.concatenate([*parts, [last]])
    return along, np.column_stack([np.interp(along, vertices, xy[:, axis]) for axis in (0, 1)])
