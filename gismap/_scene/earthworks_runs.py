"""Which stretches of road have earthworks, and the level of the carriageway along each.

Pieces are merged into runs first, so the way in which the user split, ordered and directed them cannot matter.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import shapely
from geopandas import GeoDataFrame
from shapely import LineString

from gismap._notes import Notes, name_features
from gismap._read.inputs import Inputs
from gismap._scene.terrain_surface import Terrain

# Our own assumptions, not those of any method.
SHOULDER = 1.0  # m on each side of the lanes
SIDE_RUN = {"embankment": 1.8, "cutting": 1.2, "trench": 0.02}  # m in plan for each metre of height
WALL_RUN = SIDE_RUN["trench"]  # abutments and tunnel portals
RAMP_GRADE = 0.05

_STATION = 10.0  # m between cross-sections, at most
_TOUCH = 0.5  # m: ends that are nearer than this are joined
_ALONG = np.cos(np.radians(30))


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


def plan_runs(inputs: Inputs, ground: Terrain, decks: Decks, notes: Notes) -> list[Run]:
    """The runs that have to be built, each with its stations."""
    roads, where, meaning = inputs.layers["roads"], inputs.where("roads"), inputs.z_meaning.get("roads")
    merged = _merged_runs(roads, meaning, decks, where, notes)
    runs = [
        run for run in merged if (meaning == "elevation" and run.line.has_z) or not _shown(run, ground, where, notes)
    ]
    run_tree, road_tree = shapely.STRtree([run.line for run in runs]), shapely.STRtree(roads.geometry.to_numpy())
    built = {feature for run in runs for feature in run.features} - {
        feature for run in merged if not any(run is other for other in runs) for feature in run.features
    }
    ramped: list[str] = []
    steep: list[str] = []
    for run in runs:
        xyz = shapely.get_coordinates(run.line, include_z=True)
        end_rises, setbacks = [], []
        for end, inner in (xyz[[0, 1], :2], xyz[[-1, -2], :2]):
            point = shapely.Point(end)
            onward = LineString([end, end + 2 * _TOUCH * (end - inner) / np.hypot(*(end - inner))])
            touching = roads.iloc[road_tree.query(point, "dwithin", _TOUCH)]
            structures = set(touching["structure"][~touching["feature"].isin(built | set(run.features))])
            joined = [runs[i] for i in run_tree.query(point, "dwithin", _TOUCH) if runs[i] is not run]
            abutment = bool(decks.carried(onward)) or "viaduct" in structures
            walled = abutment or "tunnel" in structures
            run.end_runs.append(WALL_RUN if walled else run.side_run)
            # The abutment stands short of the deck, so that the deck's end is over natural ground.
            setbacks.append(0.05 + WALL_RUN * _deepest(run, xyz, ground, meaning) if abutment else 0.0)
            end_rises.append(run.rise if walled else _rise_at_end(run, point, joined, bool(structures)))
        if run.line.has_z:
            run.stations = _stations_from_z(run, xyz, setbacks, ground, meaning)
        else:
            ramps = np.abs(np.array(end_rises) - run.rise) / RAMP_GRADE
            if ramps.any():
                ramped += run.features
            if ramps.sum() > run.line.length + 0.01:
                steep += run.features
                ramps *= run.line.length / ramps.sum()
            knots = np.array([0, ramps[0], run.line.length - ramps[1], run.line.length])
            along, xy = _spaced(xyz[:, :2], knots, setbacks)
            rise = np.interp(along, knots, [end_rises[0], run.rise, run.rise, end_rises[1]])
            run.stations = np.column_stack([xy, ground.elevation_at(*xy.T) + rise])
    if ramped:
        notes.default(
            f"{where}: {name_features(ramped)}: a ramp of {RAMP_GRADE:.0%} leads to the level of the road that goes "
            "on (our assumption), so the full `height` is not reached there. Give the road Z for an exact profile"
        )
    if steep:
        notes.doubt(f"{where}: {name_features(steep)}: too short for that ramp, so it is steeper. Check `height`")
    return runs


def _merged_runs(roads: GeoDataFrame, meaning: str | None, decks: Decks, where: str, notes: Notes) -> list[Run]:
    roads = roads[roads["structure"].isin(SIDE_RUN)]
    has_z = roads.geometry.has_z.to_numpy() & (meaning is not None)
    height = np.where(has_z, np.inf, roads["height"].abs())
    if (unknown := np.isnan(height)).any():
        notes.doubt(
            f"{where}: {name_features(roads['feature'][unknown])}: an embankment, cutting or trench without `height` "
            "is not built. The road lies on the terrain as it is"
        )
    half_width = (roads["lanes"] * roads["lane_width"] + roads["median"]) / 2 + SHOULDER
    runs = []
    for (structure, size, half), pieces in roads.groupby([roads["structure"], height.round(3), half_width.round(3)]):
        if size == 0:
            continue
        lines, rise = pieces.geometry.to_numpy(), np.nan
        if np.isfinite(size):
            rise = size if structure == "embankment" else -size
            lines = shapely.get_parts(shapely.union_all(shapely.force_2d(lines), grid_size=0.001))
        tree = shapely.STRtree(pieces.geometry.to_numpy())
        for whole in shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines))):
            for line in decks.off_deck(whole):
                if line.length > 2 * _TOUCH:
                    features = list(pieces["feature"].iloc[np.sort(tree.query(line, "dwithin", 0.01))])
                    runs.append(Run(_canonical(line), structure, rise, half, features))
    return sorted(runs, key=lambda run: np.round(run.line.coords[0][:2] + run.line.coords[1][:2], 2).tolist())


def _canonical(line: LineString) -> LineString:
    """In a direction of its own, and without the vertices that only splitting put there."""
    xyz = shapely.get_coordinates(line, include_z=line.has_z)
    rank = xyz[:, :2] @ [1, 0.0137]
    if line.is_closed:
        xyz = np.roll(xyz[:-1], -rank[:-1].argmin(), axis=0)
        xyz = np.vstack([xyz, xyz[:1]])
    if not shapely.is_ccw(shapely.linestrings(xyz)) if line.is_closed else rank[0] > rank[-1]:
        xyz = xyz[::-1]
    kept = [xyz[0]]
    for vertex, following in pairwise(xyz[1:]):
        chord, offset = following - kept[-1], vertex - kept[-1]
        aside = offset - chord * np.clip(offset @ chord / max(chord @ chord, 1e-12), 0, 1)
        if np.linalg.norm(aside) > 0.003 and min(np.hypot(*offset[:2]), np.hypot(*(xyz[-1] - vertex)[:2])) > 0.01:
            kept.append(vertex)
    return LineString([*kept, xyz[-1]])


def _shown(run: Run, ground: Terrain, where: str, notes: Notes) -> bool:
    """Whether the user's terrain already has this embankment or cutting."""
    if ground.surveyed is None:
        return False
    count = int(run.line.length / _STATION + 0.0137) + 3
    xyz = shapely.get_coordinates(
        shapely.line_interpolate_point(run.line, np.linspace(0, 1, 2 * count + 1), normalized=True), include_z=True
    )
    centre, step = xyz[1::2], np.diff(xyz[::2, :2], axis=0)
    across = step[:, ::-1] * [-1, 1] / np.maximum(np.hypot(*step.T), 1e-9)[:, None]
    rise = _signed(run, centre[:, 2]) if run.line.has_z else np.full(count, run.rise)
    found = np.zeros(count, bool)
    # The far pair of points sees a formation that is wider than ours, or shared with another carriageway.
    for margin, share in ((3.0, 0.5), (20.0, 0.75)):
        reach = (run.half_width + SIDE_RUN["embankment"] * np.abs(rise) + margin)[:, None] * across
        beside = (ground.elevation_at(*(centre[:, :2] + reach).T) + ground.elevation_at(*(centre[:, :2] - reach).T)) / 2
        found |= (ground.elevation_at(*centre[:, :2].T) - beside) * np.sign(rise) > share * np.abs(rise)
    name = f"{where}: {name_features(run.features)}: the terrain already shows"
    if found.mean() >= 0.5:
        notes.repair(f"{name} the {run.structure}, so it is not added again. The road lies on the terrain as it is")
    elif found.mean() >= 0.2:
        notes.doubt(
            f"{name} something like the {run.structure} along {found.mean():.0%} of its length. It is added all the "
            'same: set structure = "ground" where the terrain has it'
        )
    return bool(found.mean() >= 0.5)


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
    if not run.line.has_z:
        return abs(run.rise)
    return np.abs(xyz[:, 2] - (ground.elevation_at(*xyz[:, :2].T) if meaning == "elevation" else 0)).max()


def _stations_from_z(
    run: Run, xyz: np.ndarray, setbacks: list[float], ground: Terrain, meaning: str | None
) -> np.ndarray:
    along, xy = _spaced(xyz[:, :2], np.empty(0), setbacks)
    z = np.interp(along, distances(xyz), xyz[:, 2])
    return np.column_stack([xy, z if meaning == "elevation" else ground.elevation_at(*xy.T) + _signed(run, z)])


def distances(line: np.ndarray) -> np.ndarray:
    """From the start to each vertex, in plan."""
    return np.concatenate([[0], np.cumsum(np.hypot(*np.diff(line[:, :2], axis=0).T))])


def _spaced(xy: np.ndarray, knots: np.ndarray, setbacks: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """Distances and positions of the stations: at each vertex and knot, and evenly between them."""
    vertices = distances(xy)
    first, last = min(setbacks[0], vertices[-1] / 3), vertices[-1] - min(setbacks[1], vertices[-1] / 3)
    fixed = [first, *vertices[(vertices > first + 0.01) & (vertices < last - 0.01)], last]
    for knot in knots:
        if first < knot < last and np.abs(np.array(fixed) - knot).min() > 0.49:
            fixed.append(knot)
    # The odd fraction keeps a round length from landing on the border between two counts.
    parts = [np.linspace(a, b, int(max(b - a - 0.137, 0) / _STATION) + 2)[:-1] for a, b in pairwise(sorted(fixed))]
    along = np.concatenate([*parts, [last]])
    return along, np.column_stack([np.interp(along, vertices, xy[:, axis]) for axis in (0, 1)])
