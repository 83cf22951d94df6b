"""Embankments, cuttings and trenches, built into the terrain.

Around each carriageway the ground may differ from its level only by the "room" that the side slopes give at that
distance. Shoulders and toes become triangle edges; beyond the toes the natural ground stays exactly as it was.
"""

import numpy as np
import shapely

from gismap._notes import Notes, name_features
from gismap._read.inputs import Inputs
from gismap._scene.earthworks_runs import SHOULDER, SIDE_RUN, Decks, Run, distances, plan_runs
from gismap._scene.terrain_mesh import SNAP, add_skirt, make_plan, triangulate
from gismap._scene.terrain_surface import Terrain, count_edges, cross
from gismap._scene.terrain_survey import SKIRT, segments_of

_HIGHEST_SLOPE = 40.0  # m: on a hillside steeper than the side slope, the slope ends here
_NARROWEST_SLOPE = 0.02  # m: keeps toe and shoulder apart where the road is at grade
_NOTICEABLE = 0.5  # m of change under another road or a building
_CORNER_STEP = np.radians(15.1)


def add_earthworks(ground: Terrain, inputs: Inputs, notes: Notes) -> Terrain:
    roads = inputs.layers.get("roads")
    if roads is None or not roads["structure"].isin(SIDE_RUN).any():
        return ground
    decks = Decks(inputs)
    if not (runs := plan_runs(inputs, ground, decks, notes)):
        return ground
    for structure in sorted({run.structure for run in runs}):
        features = [feature for run in runs if run.structure == structure for feature in run.features]
        sides = "upright walls" if structure == "trench" else f"slopes of 1 in {SIDE_RUN[structure]:g}"
        notes.default(
            f"{inputs.where('roads')}: {name_features(features)}: the {structure} is built into the terrain with "
            f"{SHOULDER:g} m shoulders and {sides} (our assumption)"
        )
    shoulders, toes, areas = zip(*(_outlines(run, ground) for run in runs), strict=True)
    footprint = shapely.union_all(areas)
    base = ground if len(ground.triangles) else _level_ground(footprint)

    # Only the triangles under the earthworks are made anew.
    parts = shapely.get_parts(footprint)
    faces = shapely.polygons(base.vertices[base.triangles, :2])
    touched = np.zeros(len(faces), bool)
    touched[shapely.STRtree(faces).query(parts, "dwithin", 0.05)[1]] = True
    old_edges = shapely.linestrings(base.vertices[count_edges(base.triangles[touched])[0], :2])
    lines = np.concatenate([_cut_out(old_edges, parts), shoulders, toes, parts])
    plan = make_plan(np.empty((0, 2)), segments_of(lines[~shapely.is_empty(lines)])[:, :, :2])
    triangles = triangulate(plan)
    under = base.triangle_at(*plan.xy[triangles].mean(axis=1).T)
    triangles = triangles[(under >= 0) & touched[under]]

    z = base.elevation_at(*plan.xy.T)
    inside = shapely.contains_xy(_prepared(footprint.buffer(-3 * SNAP)), *plan.xy.T)
    z[inside] = _built_elevation(plan.xy[inside], z[inside], runs, areas, inputs, notes)
    corners = np.concatenate([base.vertices[base.triangles[~touched]], np.column_stack([plan.xy, z])[triangles]])
    corners = corners.reshape(-1, 3)
    _, first, number = np.unique(corners[:, 0] + 1j * corners[:, 1], return_index=True, return_inverse=True)
    terrain = Terrain(corners[first], number, ground.surveyed, ground)
    _report_disturbed(terrain, parts, decks, inputs, notes)
    return terrain


def _prepared(area: shapely.Geometry) -> shapely.Geometry:
    shapely.prepare(area)
    return area


def _level_ground(footprint: shapely.Geometry) -> Terrain:
    box = footprint.envelope.buffer(50, join_style="mitre")
    plan = make_plan(shapely.get_coordinates(box), np.empty((0, 2, 2)))
    return Terrain(*add_skirt(plan, np.zeros(len(plan.xy)), triangulate(plan), SKIRT))


def _cut_out(lines: np.ndarray, areas: np.ndarray) -> np.ndarray:
    lines = lines.copy()
    area, line = shapely.STRtree(lines).query(areas, "intersects")
    for number in np.unique(area):
        lines[line[area == number]] = shapely.difference(lines[line[area == number]], areas[number])
    return lines


def _outlines(run: Run, ground: Terrain) -> tuple[shapely.LineString, shapely.LineString, shapely.Geometry]:
    """The ring of the shoulders, the ring of the toes, and the area that the run takes."""
    forwards, backwards = _side(run, run.stations, run.end_runs[1]), _side(run, run.stations[::-1], run.end_runs[0])
    centre, offset, outwards = (np.concatenate(both) for both in zip(forwards, backwards, strict=True))
    shoulder = centre[:, :2] + offset
    room = _room_at_toe(shoulder, centre[:, 2], outwards, ground)
    toe = shoulder + np.maximum(room, _NARROWEST_SLOPE / run.side_run)[:, None] * outwards
    spokes = np.stack([centre[:, :2], shoulder, toe], axis=1)
    sectors = shapely.convex_hull(shapely.multipoints(np.concatenate([spokes, np.roll(spokes, -1, axis=0)], axis=1)))
    # A hair's growth closes the cracks that rounding leaves between sectors.
    area = shapely.union_all(shapely.buffer(sectors, 1e-5, join_style="bevel")).simplify(1e-4)
    return shapely.LineString([*shoulder, shoulder[0]]), shapely.LineString([*toe, toe[0]]), area


def _side(run: Run, stations: np.ndarray, end_run: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Spokes along the right side and round the end: the station, from it to the shoulder, and on per metre of room."""
    steps = np.diff(stations[:, :2], axis=0)
    bearings = np.unwrap(np.arctan2(-steps[:, 0], steps[:, 1]))
    spokes = [(0, bearings[0], 1.0)]
    for station, turn in enumerate(np.diff(bearings), 1):
        if turn > _CORNER_STEP:
            fan = np.linspace(0, turn, int(turn / _CORNER_STEP) + 2)
            spokes += [(station, bearings[station - 1] + angle, 1.0) for angle in fan]
        else:
            mitre = min(1 / np.cos(turn / 2), 2.0) if turn < 0 else 1.0
            spokes.append((station, bearings[station - 1] + turn / 2, mitre))
    spokes.append((len(steps), bearings[-1], 1.0))
    number, bearing, stretch = (np.array(column) for column in zip(*spokes, strict=True))
    across = stretch[:, None] * np.column_stack([np.cos(bearing), np.sin(bearing)])
    ahead, sides = end_run * steps[-1] / np.hypot(*steps[-1]), np.outer([1, 0, -1], across[-1])
    return (
        stations[[*number, -1, -1, -1]],
        run.half_width * np.concatenate([across, sides]),
        np.concatenate([run.side_run * across, run.side_run * sides + ahead]),
    )


def _room_at_toe(shoulder: np.ndarray, level: np.ndarray, outwards: np.ndarray, ground: Terrain) -> np.ndarray:
    """The height of each side slope where it first meets the ground."""
    sign = np.sign(level - ground.elevation_at(*shoulder.T))[:, None]

    def gap(room: np.ndarray) -> np.ndarray:
        x, y = (shoulder[:, axis, None] + room * outwards[:, axis, None] for axis in (0, 1))
        return sign * (level[:, None] - ground.elevation_at(x, y)) - room

    steps = np.arange(0, _HIGHEST_SLOPE + 0.1, 0.5)
    met = gap(steps) <= 0
    high = np.where(met.any(axis=1), steps[met.argmax(axis=1)], _HIGHEST_SLOPE)[:, None]
    low = np.maximum(high - 0.5, 0)
    for _ in range(16):
        middle = (low + high) / 2
        beyond = gap(middle) <= 0
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return high[:, 0]


def _level_and_room(run: Run, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The level of the carriageway abreast of each point, and how far the ground there may differ from it."""
    axis, points = shapely.LineString(run.stations[:, :2]), shapely.points(xy)
    along, aside = shapely.line_locate_point(axis, points), shapely.distance(axis, points)
    room = np.zeros(len(xy))
    for (end, inner), at, end_run in zip(([0, 1], [-1, -2]), (0, axis.length), run.end_runs, strict=True):
        ahead = run.stations[end, :2] - run.stations[inner, :2]
        ahead /= np.hypot(*ahead)
        past = (np.abs(along - at) < 1e-6) & (not axis.is_closed)
        offset = xy[past] - run.stations[end, :2]
        room[past], aside[past] = (offset @ ahead - 2 * SNAP) / end_run, np.abs(cross(offset, ahead))
    room = np.maximum(room, np.maximum(aside - run.half_width - 2 * SNAP, 0) / run.side_run)
    # Inside a bend the nearest point of the axis jumps at the mitre: take the level from all around each point.
    around = shapely.points(xy + np.array([[[0.05, 0]], [[-0.05, 0]], [[0, 0.05]], [[0, -0.05]]]))
    levels = np.interp(shapely.line_locate_point(axis, around), distances(run.stations), run.stations[:, 2])
    return (levels.min(axis=0) + levels.max(axis=0)) / 2, room


def _built_elevation(
    xy: np.ndarray, natural: np.ndarray, runs: list[Run], areas: tuple, inputs: Inputs, notes: Notes
) -> np.ndarray:
    floor, ceiling = np.full(len(xy), -np.inf), np.full(len(xy), np.inf)
    floor_room, ceiling_room = np.zeros((2, len(xy)))
    floor_run, ceiling_run = np.zeros((2, len(xy)), int)
    tree = shapely.STRtree(shapely.points(xy))
    for number, (run, area) in enumerate(zip(runs, areas, strict=True)):
        near = tree.query(area, "dwithin", 0.01)
        level, room = _level_and_room(run, xy[near])
        for bound, rooms, owner, sign in ((floor, floor_room, floor_run, 1), (ceiling, ceiling_room, ceiling_run, -1)):
            tighter = sign * (level - bound[near]) > room
            bound[near[tighter]], rooms[near[tighter]] = (level - sign * room)[tighter], room[tighter]
            owner[near[tighter]] = number
    z = np.clip(natural, floor, ceiling)
    # Where two runs want different ground, the nearer carriageway has its way.
    clash = floor > ceiling
    weight = (ceiling_room[clash] + 1e-6) / (floor_room[clash] + ceiling_room[clash] + 2e-6)
    z[clash] = ceiling[clash] + weight * (floor[clash] - ceiling[clash])
    if (crossing := (floor - ceiling > 1) & (np.maximum(floor_room, ceiling_room) < 0.1)).any():
        involved = np.unique([floor_run[crossing], ceiling_run[crossing]])
        x, y = xy[crossing][0]
        notes.doubt(
            f"{inputs.where('roads')}: {name_features(f for i in involved for f in runs[i].features)} overlap at "
            f"different levels near ({x:.0f}, {y:.0f}), and meet halfway. If one passes over the other, add a bridge"
        )
    return z


def _report_disturbed(terrain: Terrain, areas: np.ndarray, decks: Decks, inputs: Inputs, notes: Notes) -> None:
    """Other roads and buildings stand on the changed ground, which the user may not have meant."""
    roads, buildings = inputs.layers["roads"], inputs.layers.get("buildings")
    at_grade = roads[~roads["structure"].isin([*SIDE_RUN, "viaduct", "tunnel"])]
    for name, layer, remedy in (
        ("roads", at_grade, "If it passes over or under, add a bridge there"),
        ("buildings", buildings, "Check the road's `height` and width, or draw the real slopes as terrain"),
    ):
        if layer is None:
            continue
        shapes = layer.geometry.to_numpy()
        changes: dict[int, float] = {}
        for area, row in shapely.STRtree(shapes).query(areas, "intersects").T:
            pieces = decks.off_deck(shapes[row]) if name == "roads" else [shapes[row]]
            xy = shapely.get_coordinates(shapely.segmentize(shapely.intersection(pieces, areas[area]), 1.0)).T
            change = np.abs(terrain.elevation_at(*xy) - terrain.natural.elevation_at(*xy)).max(initial=0)
            if change > _NOTICEABLE:
                changes[row] = max(change, changes.get(row, 0))
        if changes:
            notes.doubt(
                f"{inputs.where(name)}: {name_features(layer['feature'].iloc[sorted(changes)])}: lifted or lowered by "
                f"up to {max(changes.values()):.1f} m by a road's embankment or cutting. {remedy}"
            )
