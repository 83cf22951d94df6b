"""Earthworks built into the terrain. Shoulders and toes become triangle edges, and beyond them nothing changes."""

import numpy as np
import shapely

from gismap._scene.cross_section.works import Work
from gismap._scene.lines import SAME_POINT
from gismap._scene.terrain_mesh import SNAP, add_skirt, make_plan, triangulate
from gismap._scene.terrain_surface import Terrain, count_edges, cross
from gismap._scene.terrain_survey import SKIRT, segments_of

_LEVEL_MARGIN = 50.0  # m of flat ground round the earthworks, where the study has no terrain
_REMESH_MARGIN = 0.05  # m: a triangle this near is made anew too, so that snapping cannot cross its edge
_ON_LINE = 3 * SNAP
_AT_SHOULDER = 0.01  # m: the weight of a formation at its very edge


def with_works(ground: Terrain, works: list[Work], areas: np.ndarray) -> Terrain:
    """`areas` has each work's."""
    footprint = shapely.disjoint_subset_union_all(areas)
    base = ground if len(ground.triangles) else _level_ground(footprint)

    # Only the triangles under the earthworks are made anew.
    faces = shapely.polygons(base.vertices[base.triangles, :2])
    touched = np.zeros(len(faces), bool)
    touched[shapely.STRtree(faces).query(areas, "dwithin", _REMESH_MARGIN)[1]] = True
    old_edges = shapely.multilinestrings(
        shapely.linestrings(base.vertices[count_edges(base.triangles[touched])[0], :2])
    )
    outside = shapely.get_parts(shapely.difference(old_edges, footprint))
    outline = segments_of(shapely.get_parts(footprint))[:, :, :2]
    lines = [segments_of(outside[~shapely.is_empty(outside)])[:, :, :2], outline, *(work.lines() for work in works)]
    plan = make_plan(np.empty((0, 2)), np.concatenate(lines))
    triangles = triangulate(plan)
    under = base.triangle_at(*plan.xy[triangles].mean(axis=1).T)
    triangles = triangles[(under >= 0) & touched[under] & ~_along_old_edges(plan.xy[triangles], base)]

    z = base.elevation_at(*plan.xy.T)
    inside = np.ones(len(z), bool)
    inside[shapely.STRtree(shapely.points(plan.xy)).query(shapely.linestrings(outline), "dwithin", _ON_LINE)[1]] = False
    z[inside] = _built_elevation(plan.xy[inside], z[inside], works)
    corners = np.concatenate([base.vertices[base.triangles[~touched]], np.column_stack([plan.xy, z])[triangles]])
    corners = corners.reshape(-1, 3)
    _, first, number = np.unique(corners[:, 0] + 1j * corners[:, 1], return_index=True, return_inverse=True)
    return Terrain(corners[first], number, ground.surveyed, ground)


def _along_old_edges(corners: np.ndarray, base: Terrain) -> np.ndarray:
    """Triangles (n, 3, 2) without width between old vertices in a row. They lie outside what is made anew, though
    their middles lie on its border, and would stand there as walls.
    """
    sides = corners - np.roll(corners, 1, axis=1)
    flat = np.abs(cross(sides[:, 0], sides[:, 1])) < SAME_POINT * np.linalg.norm(sides, axis=2).max(axis=1)
    if flat.any():
        flat[flat] = np.isin(corners[flat] @ [1, 1j], base.vertices[:, :2] @ [1, 1j]).all(axis=1)
    return flat


def _level_ground(footprint: shapely.Geometry) -> Terrain:
    box = footprint.envelope.buffer(_LEVEL_MARGIN, join_style="mitre")
    plan = make_plan(shapely.get_coordinates(box), np.empty((0, 2, 2)))
    return Terrain(*add_skirt(plan, np.zeros(len(plan.xy)), triangulate(plan), SKIRT))


def _built_elevation(xy: np.ndarray, natural: np.ndarray, works: list[Work]) -> np.ndarray:
    """A formation holds against any slope. Where two overlap, the nearer carriageway has its way."""
    points = shapely.STRtree(shapely.points(xy))
    cleared = [work.formation()[..., :3] for work in works if not work.carries_road]
    point, values = _on_faces(points, xy, np.concatenate([*(work.slopes() for work in works), *cleared]))
    fill, cut = np.zeros((2, len(xy)))
    np.maximum.at(fill, point, values[:, 0] - natural[point])
    np.minimum.at(cut, point, values[:, 0] - natural[point])
    z = natural + fill + cut

    formations = [work.formation() for work in works if work.carries_road]
    point, values = _on_faces(points, xy, np.concatenate([np.empty((0, 3, 4)), *formations]))
    weight = (values[:, 1] + _AT_SHOULDER) ** 2
    on_road = np.unique(point)
    z[on_road] = np.bincount(point, weight * values[:, 0])[on_road] / np.bincount(point, weight)[on_road]
    return z


def _on_faces(points: shapely.STRtree, xy: np.ndarray, faces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each time that a point lies on a triangle (n, 3, x, y and values): the point, and the values there."""
    area = cross(faces[:, 1, :2] - faces[:, 0, :2], faces[:, 2, :2] - faces[:, 0, :2])
    faces, area = faces[np.abs(area) > SNAP**2], area[np.abs(area) > SNAP**2]
    low, high = faces[..., :2].min(axis=1) - _ON_LINE, faces[..., :2].max(axis=1) + _ON_LINE
    face, point = points.query(shapely.box(*low.T, *high.T))
    start, end = (faces[face][:, corners, :2] for corners in ([1, 2, 0], [2, 0, 1]))
    weights = cross(end - start, xy[point, None] - start) * np.sign(area[face, None])
    near = (weights > -_ON_LINE * np.linalg.norm(end - start, axis=2)).all(axis=1)
    # Beyond a sharp corner, a point may be near to the lines of all sides and yet far from the triangle.
    near[near] = shapely.dwithin(shapely.polygons(start[near]), points.geometries[point[near]], _ON_LINE)
    weights = np.maximum(weights[near], 0)
    values = (weights[..., None] * faces[face[near], :, 2:]).sum(axis=1) / weights.sum(axis=1, keepdims=True)
    return point[near], values
