"""Embankments, cuttings and trenches, built into the terrain.

Around each carriageway the ground may differ from its level only by the "room" that the side slopes give at that
distance. Shoulders and toes become triangle edges; beyond the toes the natural ground stays exactly as it was.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from gismap._notes import LayerNotes, Notes
from gismap._read.inputs import Inputs
from gismap._scene.earthworks_runs import SHOULDER, SIDE_RUN, Decks, Run, plan_runs
from gismap._scene.lines import SAME_POINT, chainage
from gismap._scene.terrain_mesh import SNAP, add_skirt, make_plan, triangulate
from gismap._scene.terrain_surface import Terrain, count_edges, cross
from gismap._scene.terrain_survey import SKIRT, segments_of

_HIGHEST_SLOPE = 40.0  # m: on a hillside steeper than the side slope, the slope ends here
_NARROWEST_SLOPE = 0.02  # m: keeps toe and shoulder apart where the road is at grade
_NOTICEABLE = 0.5  # m of change under another road or a building: as high as a source of noise
_CORNER_STEP = np.radians(15.1)  # between the spokes round a bend. Odd, so that a right angle does not tie
_LONGEST_MITRE = 2.0  # half widths, inside a bend
_TOE_SEARCH_STEP = 0.5  # m of height, and then that step is halved
_TOE_HALVINGS = 16  # times, which is finer than SNAP
_LEVEL_MARGIN = 50.0  # m of flat ground round the earthworks, where the study has no terrain
_REMESH_MARGIN = 0.05  # m: a triangle this near is made anew too, so that snapping cannot cross its edge
_AROUND = 0.05 * np.array([[[1, 0]], [[-1, 0]], [[0, 1]], [[0, -1]]])  # m: four places beside a point
# Runs cross, and do not just touch with their slopes, where both carriageways are this near and their levels differ.
_CROSSING_ROOM = 0.1  # m
_CROSSING_STEP = 1.0  # m


class _Outline(NamedTuple):
    """A run's earthworks in plan."""

    shoulders: shapely.LineString  # a ring
    toes: shapely.LineString  # a ring, where the slopes meet the ground
    area: shapely.Geometry


class _Spokes(NamedTuple):
    """Half cross-sections, each from a station over the shoulder and down or up the slope."""

    station: np.ndarray  # (n, 3)
    to_shoulder: np.ndarray  # (n, 2)
    outwards: np.ndarray  # (n, 2): from the shoulder on, for each metre of room


class _Bound(NamedTuple):
    """The lowest or the highest ground that the runs allow at each point."""

    elevation: np.ndarray
    room: np.ndarray  # of the run that sets it, which grows with the distance from its carriageway
    run: np.ndarray


def add_earthworks(ground: Terrain, inputs: Inputs, notes: Notes) -> Terrain:
    roads = inputs.layers.get("roads")
    if roads is None or not roads["structure"].isin(SIDE_RUN).any():
        return ground
    road_notes = notes.about(inputs.where("roads"), roads["feature"])
    decks = Decks(inputs)
    if not (runs := plan_runs(roads, inputs.z_meaning.get("roads"), ground, decks, road_notes)):
        return ground
    _report_cross_sections(runs, road_notes)
    shoulders, toes, areas = zip(*(_outline(run, ground) for run in runs), strict=True)
    footprint = shapely.union_all(areas)
    base = ground if len(ground.triangles) else _level_ground(footprint)

    # Only the triangles under the earthworks are made anew.
    parts = shapely.get_parts(footprint)
    faces = shapely.polygons(base.vertices[base.triangles, :2])
    touched = np.zeros(len(faces), bool)
    touched[shapely.STRtree(faces).query(parts, "dwithin", _REMESH_MARGIN)[1]] = True
    old_edges = shapely.linestrings(base.vertices[count_edges(base.triangles[touched])[0], :2])
    lines = np.concatenate([_cut_out(old_edges, parts), shoulders, toes, parts])
    plan = make_plan(np.empty((0, 2)), segments_of(lines[~shapely.is_empty(lines)])[:, :, :2])
    triangles = triangulate(plan)
    under = base.triangle_at(*plan.xy[triangles].mean(axis=1).T)
    triangles = triangles[(under >= 0) & touched[under]]

    z = base.elevation_at(*plan.xy.T)
    inside = shapely.contains_xy(_prepared(footprint.buffer(-3 * SNAP)), *plan.xy.T)
    z[inside] = _built_elevation(plan.xy[inside], z[inside], runs, areas, road_notes)
    corners = np.concatenate([base.vertices[base.triangles[~touched]], np.column_stack([plan.xy, z])[triangles]])
    corners = corners.reshape(-1, 3)
    _, first, number = np.unique(corners[:, 0] + 1j * corners[:, 1], return_index=True, return_inverse=True)
    terrain = Terrain(corners[first], number, ground.surveyed, ground)
    _report_disturbed(terrain, parts, decks, inputs, notes)
    return terrain


def _report_cross_sections(runs: list[Run], notes: LayerNotes) -> None:
    for structure in sorted({run.structure for run in runs}):
        features = [feature for run in runs if run.structure == structure for feature in run.features]
        if structure == "trench":
            notes.default("scene.built_with_walls", features=features, structure=structure, shoulder=SHOULDER)
        else:
            notes.default(
                "scene.built_with_slopes",
                features=features,
                structure=structure,
                shoulder=SHOULDER,
                side_run=SIDE_RUN[structure],
            )


def _prepared(area: shapely.Geometry) -> shapely.Geometry:
    shapely.prepare(area)
    return area


def _level_ground(footprint: shapely.Geometry) -> Terrain:
    box = footprint.envelope.buffer(_LEVEL_MARGIN, join_style="mitre")
    plan = make_plan(shapely.get_coordinates(box), np.empty((0, 2, 2)))
    return Terrain(*add_skirt(plan, np.zeros(len(plan.xy)), triangulate(plan), SKIRT))


def _cut_out(lines: np.ndarray, areas: np.ndarray) -> np.ndarray:
    lines = lines.copy()
    area, line = shapely.STRtree(lines).query(areas, "intersects")
    for number in np.unique(area):
        lines[line[area == number]] = shapely.difference(lines[line[area == number]], areas[number])
    return lines


def _outline(run: Run, ground: Terrain) -> _Outline:
    right = _spokes(run, run.stations, run.end_runs[1])
    left = _spokes(run, run.stations[::-1], run.end_runs[0])
    centre, to_shoulder, outwards = (np.concatenate(both) for both in zip(right, left, strict=True))
    shoulder = centre[:, :2] + to_shoulder
    room = _room_at_toe(shoulder, centre[:, 2], outwards, ground)
    toe = shoulder + np.maximum(room, _NARROWEST_SLOPE / run.side_run)[:, None] * outwards
    spokes = np.stack([centre[:, :2], shoulder, toe], axis=1)
    sectors = shapely.convex_hull(shapely.multipoints(np.concatenate([spokes, np.roll(spokes, -1, axis=0)], axis=1)))
    # A hair's growth closes the cracks that rounding leaves between sectors.
    area = shapely.union_all(shapely.buffer(sectors, 1e-5, join_style="bevel")).simplify(1e-4)
    return _Outline(shapely.LineString([*shoulder, shoulder[0]]), shapely.LineString([*toe, toe[0]]), area)


def _spokes(run: Run, stations: np.ndarray, end_run: float) -> _Spokes:
    """Along the right side and round the end. They fan out on the outside of a bend, and are mitred on its inside."""
    steps = np.diff(stations[:, :2], axis=0)
    bearings = np.unwrap(np.arctan2(-steps[:, 0], steps[:, 1]))
    spokes = [(0, bearings[0], 1.0)]  # the station's number, the bearing, and the length in half widths
    for station, turn in enumerate(np.diff(bearings), 1):
        if turn > _CORNER_STEP:
            fan = np.linspace(0, turn, int(turn / _CORNER_STEP) + 2)
            spokes += [(station, bearings[station - 1] + angle, 1.0) for angle in fan]
        else:
            mitre = min(1 / np.cos(turn / 2), _LONGEST_MITRE) if turn < 0 else 1.0
            spokes.append((station, bearings[station - 1] + turn / 2, mitre))
    spokes.append((len(steps), bearings[-1], 1.0))
    number, bearing, stretch = (np.array(column) for column in zip(*spokes, strict=True))
    across = stretch[:, None] * np.column_stack([np.cos(bearing), np.sin(bearing)])
    ahead = end_run * steps[-1] / np.hypot(*steps[-1])
    over_end = np.outer([1, 0, -1], across[-1])  # from the right shoulder to the left one
    return _Spokes(
        station=stations[[*number, -1, -1, -1]],
        to_shoulder=run.half_width * np.concatenate([across, over_end]),
        outwards=np.concatenate([run.side_run * across, run.side_run * over_end + ahead]),
    )


def _room_at_toe(shoulder: np.ndarray, level: np.ndarray, outwards: np.ndarray, ground: Terrain) -> np.ndarray:
    """The height of each side slope where it first meets the ground."""
    sign = np.sign(level - ground.elevation_at(*shoulder.T))[:, None]

    def gap(room: np.ndarray) -> np.ndarray:
        x, y = (shoulder[:, axis, None] + room * outwards[:, axis, None] for axis in (0, 1))
        return sign * (level[:, None] - ground.elevation_at(x, y)) - room

    steps = np.arange(0, _HIGHEST_SLOPE + 0.1, _TOE_SEARCH_STEP)
    met = gap(steps) <= 0
    high = np.where(met.any(axis=1), steps[met.argmax(axis=1)], _HIGHEST_SLOPE)[:, None]
    low = np.maximum(high - _TOE_SEARCH_STEP, 0)
    for _ in range(_TOE_HALVINGS):
        middle = (low + high) / 2
        beyond = gap(middle) <= 0
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return high[:, 0]


def _level_and_room(run: Run, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The level of the carriageway abreast of each point, and how far the ground there may differ from it."""
    axis = shapely.LineString(run.stations[:, :2])
    points = shapely.points(xy)
    along = shapely.line_locate_point(axis, points)
    aside = shapely.distance(axis, points)
    room = np.zeros(len(xy))
    for (end, inner), at, end_run in zip(([0, 1], [-1, -2]), (0, axis.length), run.end_runs, strict=True):
        ahead = run.stations[end, :2] - run.stations[inner, :2]
        ahead /= np.hypot(*ahead)
        past = (np.abs(along - at) < SAME_POINT) & (not axis.is_closed)
        offset = xy[past] - run.stations[end, :2]
        room[past] = (offset @ ahead - 2 * SNAP) / end_run
        aside[past] = np.abs(cross(offset, ahead))
    room = np.maximum(room, np.maximum(aside - run.half_width - 2 * SNAP, 0) / run.side_run)
    # Inside a bend the nearest point of the axis jumps at the mitre: take the level from all around each point.
    around = shapely.points(xy + _AROUND)
    levels = np.interp(shapely.line_locate_point(axis, around), chainage(run.stations), run.stations[:, 2])
    return (levels.min(axis=0) + levels.max(axis=0)) / 2, room


def _bounds(xy: np.ndarray, runs: list[Run], areas: Sequence[shapely.Geometry]) -> tuple[_Bound, _Bound]:
    """The floor and the ceiling."""
    count = len(xy)
    floor = _Bound(np.full(count, -np.inf), np.zeros(count), np.zeros(count, int))
    ceiling = _Bound(np.full(count, np.inf), np.zeros(count), np.zeros(count, int))
    tree = shapely.STRtree(shapely.points(xy))
    for number, (run, area) in enumerate(zip(runs, areas, strict=True)):
        near = tree.query(area, "dwithin", 10 * SNAP)
        level, room = _level_and_room(run, xy[near])
        for bound, sign in ((floor, 1), (ceiling, -1)):
            tighter = sign * (level - bound.elevation[near]) > room
            bound.elevation[near[tighter]] = (level - sign * room)[tighter]
            bound.room[near[tighter]] = room[tighter]
            bound.run[near[tighter]] = number
    return floor, ceiling


def _built_elevation(
    xy: np.ndarray, natural: np.ndarray, runs: list[Run], areas: Sequence[shapely.Geometry], notes: LayerNotes
) -> np.ndarray:
    floor, ceiling = _bounds(xy, runs, areas)
    z = np.clip(natural, floor.elevation, ceiling.elevation)
    # Where two runs want different ground, the nearer carriageway has its way. On both, they meet halfway.
    conflict = floor.elevation - ceiling.elevation
    clash = conflict > 0
    weight = (ceiling.room[clash] + 1e-6) / (floor.room[clash] + ceiling.room[clash] + 2e-6)
    z[clash] = ceiling.elevation[clash] + weight * conflict[clash]
    if (crossing := (conflict > _CROSSING_STEP) & (np.maximum(floor.room, ceiling.room) < _CROSSING_ROOM)).any():
        involved = np.unique([floor.run[crossing], ceiling.run[crossing]])
        features = [feature for number in involved for feature in runs[number].features]
        x, y = xy[crossing][0]
        notes.doubt("scene.earthworks_overlap", features=features, x=x, y=y)
    return z


def _report_disturbed(terrain: Terrain, areas: np.ndarray, decks: Decks, inputs: Inputs, notes: Notes) -> None:
    """Other roads and buildings stand on the changed ground, which the user may not have meant."""
    roads = inputs.layers["roads"]
    at_grade = roads[~roads["structure"].isin([*SIDE_RUN, "viaduct", "tunnel"])]
    if changes := _changes_beneath(at_grade.geometry.to_numpy(), terrain, areas, decks):
        road_notes = notes.about(inputs.where("roads"), roads["feature"])
        road_notes.doubt("scene.road_on_earthworks", at_grade.index[sorted(changes)], change=max(changes.values()))
    buildings = inputs.layers.get("buildings")
    if buildings is not None and (changes := _changes_beneath(buildings.geometry.to_numpy(), terrain, areas, None)):
        building_notes = notes.about(inputs.where("buildings"), buildings["feature"])
        building_notes.doubt("scene.building_on_earthworks", sorted(changes), change=max(changes.values()))


def _changes_beneath(shapes: np.ndarray, terrain: Terrain, areas: np.ndarray, decks: Decks | None) -> dict[int, float]:
    """The largest change of the ground under each shape that has a noticeable one. What `decks` carry is left out."""
    changes: dict[int, float] = {}
    for area, row in shapely.STRtree(shapes).query(areas, "intersects").T:
        pieces = decks.off_deck(shapes[row]) if decks else [shapes[row]]
        xy = shapely.get_coordinates(shapely.segmentize(shapely.intersection(pieces, areas[area]), 1.0)).T
        change = np.abs(terrain.elevation_at(*xy) - terrain.natural.elevation_at(*xy)).max(initial=0)
        if change > _NOTICEABLE:
            changes[row] = max(change, changes.get(row, 0))
    return changes
