"""The user's contours, spot heights, break lines, triangles and raster as one surface."""

import numpy as np
import shapely
from scipy import ndimage

from gismap._message import Message
from gismap._notes import LayerNotes, Notes
from gismap._read.inputs import Dem, Inputs
from gismap._scene.shoulders import cut_shoulders
from gismap._scene.survey_noise import smoothed_cells, smoothed_spots
from gismap._scene.terrain_mesh import SNAP, Plan, add_skirt, hull_corners, make_plan, triangulate
from gismap._scene.terrain_surface import Terrain, elevation_along

SKIRT = 5000.0  # m beyond the site: the longest `max_distance`
TOLERANCE = 0.25  # m: how far a simplified surface may lie from a raster's cells or a dense cloud's points
DENSE_CLOUD = 20_000  # more spot heights than this are simplified as a raster is
MOST_VERTICES = 250_000  # taken from a raster or a cloud: each fold that a ray crosses costs time
CONFLICT = 0.05  # m: heights at one place that differ by less pass as rounding
_COARSE = 0.5  # m, ours: with a worse `accuracy`, a bank of 1 m may pass for an error
_LEAST_GAP = 1.0  # m² between given triangles: less is the rounding of their corners
_LEAST_OVERHANG = 1.0  # m beyond the terrain: layers cut to the same border reach less far
_EFFECT_OUT_OF_TOLERANCE = 5.0  # dB, on the scale of effects.toml: a bank may be lost
_HALF_CELL = 0.501  # of the cells' spacing: a feature overrules the cells that it runs through, ties included
_ON_LINE = 2.5 * SNAP  # a node and the line that it was made from are each moved by snapping
_LAYERS_ON_THE_GROUND = ("roads", "bridges", "walls", "buildings", "noise_sources", "lowfreq_sources", "receivers")


def survey_terrain(inputs: Inputs, notes: Notes) -> Terrain:
    """The natural ground."""
    layer = inputs.layers.get("terrain")
    if layer is None and inputs.dem is None:
        return Terrain()
    shapes = labels = np.empty(0, object)  # single parts, and the feature of each
    if layer is not None:
        shapes, row = shapely.get_parts(layer.geometry.to_numpy(), return_index=True)
        labels = layer["feature"].to_numpy()[row]
    terrain_notes = notes.about(inputs.where("terrain"), labels)
    shapes, labels = _outside_faces(shapes, labels, terrain_notes)
    is_point = shapely.get_dimensions(shapes) == 0
    spots = shapely.get_coordinates(shapes[is_point], include_z=True)
    accuracy = inputs.terrain_accuracy
    if accuracy > _COARSE:
        terrain_notes.doubt("terrain.coarse_accuracy", accuracy=accuracy, effect=_EFFECT_OUT_OF_TOLERANCE)
    given = spots[:, 2].copy()
    spots[:, 2] = smoothed_spots(spots, accuracy, terrain_notes)
    segments = segments_of(shapes[~is_point])
    cells = np.empty((0, 3)) if inputs.dem is None else _cells(inputs.dem, shapes, accuracy, terrain_notes)
    points = np.concatenate([spots, cells])
    if len(points) + len(segments) == 0:
        terrain_notes.problem("terrain.no_elevation")
        return Terrain()
    points = np.concatenate([points, _padding(np.concatenate([points, segments.reshape(-1, 3)]), terrain_notes)])

    plan = make_plan(points[:, :2], segments[:, :, :2])
    z, spread = _node_elevations(plan, points, segments)
    if (clash := spread > CONFLICT).any():
        _report_conflicts(plan.xy[clash], spread[clash], shapes, labels, terrain_notes)
    optional = np.zeros(len(z), bool)  # the nodes that simplifying may leave out
    first_optional = 0 if len(spots) > DENSE_CLOUD else len(spots)
    optional[plan.node_of_point[first_optional : len(spots) + len(cells)]] = True
    if optional.any():
        keep = _simplify(plan, z, optional, max(TOLERANCE, accuracy), terrain_notes)
        plan, z = plan.subset(keep), z[keep]

    hull = shapely.Polygon(plan.xy[hull_corners(plan.lattice)])
    if inputs.dem is None and _is_face(shapes).all() and (gap := hull.area - shapely.area(shapes).sum()) > _LEAST_GAP:
        terrain_notes.repair("terrain.gaps_between_triangles", area=gap)
    overhang = _report_overhang(inputs, hull, notes)
    surveyed = hull.buffer(0.01, join_style="mitre")  # a point on the rim is inside
    mesh = add_skirt(plan, z, triangulate(plan), SKIRT + overhang)
    return Terrain(*mesh, surveyed, accuracy=accuracy, sampled=bool(optional.any() or (spots[:, 2] != given).any()))


def segments_of(shapes: np.ndarray) -> np.ndarray:
    """(n, 2, 3): the straight pieces of lines and of polygons' rings."""
    areas = shapely.get_dimensions(shapes) == 2
    lines = shapely.get_parts(np.concatenate([shapes[~areas], shapely.boundary(shapes[areas])]))
    xyz, line = shapely.get_coordinates(lines, include_z=True, return_index=True)
    return np.stack([xyz[:-1], xyz[1:]], axis=1)[line[:-1] == line[1:]]


def _is_face(shapes: np.ndarray) -> np.ndarray:
    return (shapely.get_dimensions(shapes) == 2) & (shapely.get_num_coordinates(shapes) == 4)


def _outside_faces(shapes: np.ndarray, labels: np.ndarray, notes: LayerNotes) -> tuple[np.ndarray, np.ndarray]:
    """Cut points and lines out of the given triangles, which are kept as they are."""
    is_face = _is_face(shapes)
    if is_face.all() or not is_face.any():
        return shapes, labels
    faces = shapes[is_face]
    others = np.flatnonzero(~is_face)
    shape, face = shapely.STRtree(faces).query(shapes[others], "intersects")
    covered = shapely.union_all(faces[np.unique(face)])
    touched = others[np.unique(shape)]
    corners = shapely.get_coordinates(faces, include_z=True)
    given = Terrain(corners, np.arange(len(corners)).reshape(-1, 4)[:, :3])
    xyz, owner = shapely.get_coordinates(shapes[touched], include_z=True, return_index=True)
    error = np.abs(given.elevation_at(*xyz[:, :2].T) - xyz[:, 2]) * shapely.intersects_xy(covered, *xyz[:, :2].T)
    notes.repair("terrain.differs_from_triangles", touched[owner[error > CONFLICT]], difference=error.max(initial=0))
    shapes = shapes.copy()
    areas = touched[shapely.get_dimensions(shapes[touched]) == 2]
    shapes[areas] = shapely.boundary(shapes[areas])
    shapes[touched] = shapely.difference(shapes[touched], covered)
    parts, row = shapely.get_parts(shapes, return_index=True)
    return parts[~shapely.is_empty(parts)], labels[row][~shapely.is_empty(parts)]


def _cells(dem: Dem, shapes: np.ndarray, accuracy: float, notes: LayerNotes) -> np.ndarray:
    """(n, 3): the raster's cells that have data and that no vector feature overrules."""
    x, y, z = dem.x, dem.y, dem.z
    wanted = np.broadcast_to(dem.wanted, z.shape)
    z = smoothed_cells(x, y, z, accuracy, notes)
    known = np.isfinite(z)
    if known.any() and (holes := wanted & ~known).any():
        notes.repair("terrain.raster_holes", empty=holes.sum(), cells=wanted.sum(), areas=ndimage.label(holes)[1])
    cells = np.column_stack([x[known], y[known], z[known]]).astype(float)
    if len(shapes) and len(cells) > 1:
        spacing = np.median(np.hypot(*np.diff(cells[:, :2], axis=0).T))
        tree = shapely.STRtree(shapely.points(cells[:, :2]))
        pieces = np.concatenate([shapes[_is_face(shapes) | (shapely.get_dimensions(shapes) == 0)], _lines(shapes)])
        cells = np.delete(cells, tree.query(pieces, "dwithin", _HALF_CELL * spacing)[1], axis=0)
    return cells


def _lines(shapes: np.ndarray) -> np.ndarray:
    return shapely.linestrings(segments_of(shapes[shapely.get_dimensions(shapes) > 0]))


def _padding(xyz: np.ndarray, notes: LayerNotes) -> np.ndarray:
    """Points that give some width to data that lies on one point or along one straight line."""
    hull = shapely.convex_hull(shapely.linestrings(np.concatenate([xyz[:, :2], xyz[:1, :2]])))
    if hull.area > 5 * SNAP * hull.length:  # over a centimetre wide, so snapping cannot flatten it
        return np.empty((0, 3))
    notes.doubt("terrain.on_one_line")
    ends = xyz[np.lexsort(xyz.T)]
    along = ends[np.hypot(*(ends[:, :2] - ends[0, :2]).T).argmax()] - ends[0]
    if (length := np.hypot(*along[:2])) < 0.1:  # too short to have a direction
        return ends[0] + np.array([[1.0, 0, 0], [0, 1.0, 0]])
    across = np.array([-along[1], along[0], 0]) / length
    return np.concatenate([xyz + across, xyz - across])


def _node_elevations(plan: Plan, points: np.ndarray, segments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Halfway between the lowest and the highest elevation given at each node, and how far those are apart."""
    node, z = plan.node_of_point, points[:, 2]
    if len(segments):
        lines = shapely.linestrings(segments[:, :, :2])
        segment, on_line = shapely.STRtree(shapely.points(plan.xy)).query(lines, "dwithin", _ON_LINE)
        node = np.concatenate([node, on_line])
        z = np.concatenate([z, elevation_along(segments[segment, 0], segments[segment, 1], plan.xy[on_line])])
    low, high = np.full(len(plan.xy), np.inf), np.full(len(plan.xy), -np.inf)
    np.minimum.at(low, node, z)
    np.maximum.at(high, node, z)
    return (low + high) / 2, high - low


def _report_conflicts(
    xy: np.ndarray, spread: np.ndarray, shapes: np.ndarray, labels: np.ndarray, notes: LayerNotes
) -> None:
    guilty = np.unique(shapely.STRtree(shapes).query(shapely.points(xy), "dwithin", 3 * SNAP)[1])
    x, y = xy[spread.argmax()]
    notes.repair("terrain.elevations_conflict", features=labels[guilty], places=len(xy), spread=spread.max(), x=x, y=y)


def _simplify(plan: Plan, z: np.ndarray, optional: np.ndarray, tolerance: float, notes: LayerNotes) -> np.ndarray:
    """Which nodes to keep. Each round adds the worst point of every triangle that is out of tolerance.

    Once none is, the shoulders of banks are refined, since they decide the screening.
    """
    keep = ~optional
    keep[plan.edges.ravel()] = keep[hull_corners(plan.lattice)] = True
    limit = keep.sum() + MOST_VERTICES
    x, y = np.ascontiguousarray(plan.lattice.T * SNAP)
    height = np.round(z - z.min(), 3)  # raising the scene must not break ties differently
    refining = False
    while True:
        mesh = Terrain(np.column_stack([x[keep], y[keep], height[keep]]), triangulate(plan.subset(keep)))
        above = np.where(keep, 0, np.round(height - mesh.elevation_at(x, y), 6))
        error = np.abs(above)
        outliers = np.flatnonzero(error > tolerance)
        if refining := refining or len(outliers) == 0:
            outliers = np.union1d(outliers, cut_shoulders(mesh, x, y, above))
        if len(outliers) == 0 or keep.sum() >= limit:
            break
        outliers = outliers[np.argsort(-error[outliers], kind="stable")]
        worst = np.sort(np.unique(mesh.triangle_at(x[outliers], y[outliers]), return_index=True)[1])
        keep[outliers[worst[: limit - keep.sum()]]] = True
    if not keep.all():
        simplified = Message("terrain.simplified", given=len(z), kept=keep.sum(), error=max(error.max(), tolerance))
        if error.max() > tolerance:
            notes.doubt(simplified, effect=_EFFECT_OUT_OF_TOLERANCE)
        else:
            notes.repair(simplified)
    return keep


def _report_overhang(inputs: Inputs, hull: shapely.Polygon, notes: Notes) -> float:
    """Report the layers that reach beyond the terrain. Returns how far the farthest does, in m.

    That is rounded up to kilometres, so that a small edit to a layer leaves the skirt, and so the cache, as it was.
    """
    farthest = 0.0
    for name in _LAYERS_ON_THE_GROUND:
        if name in inputs.layers:
            layer = inputs.layers[name]
            xy, row = shapely.get_coordinates(layer.geometry.to_numpy(), return_index=True)
            outside = ~shapely.intersects_xy(hull, *xy.T)
            distance = shapely.distance(hull, shapely.points(xy[outside]))
            if (beyond := distance > _LEAST_OVERHANG).any():
                farthest = max(farthest, distance.max())
                layer_notes = notes.about(inputs.where(name), layer["feature"])
                layer_notes.doubt("terrain.layer_outside", row[outside][beyond], distance=distance.max())
    return 1000 * float(np.ceil(farthest / 1000))
