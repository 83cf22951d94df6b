"""The lines and polygons of `noise_sources`, as source lines over the ground."""

from dataclasses import dataclass

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._notes import LayerNotes, Notes
from gismap._paths.records import EDGE, LANE
from gismap._read.shapes.parts import LINE, POINT
from gismap._scene.dimensions import SURVEY_SLACK
from gismap._scene.edges import lay_on_ground, new_edges, plan_ends
from gismap._scene.lines import chainage, segments_of, without_repeats
from gismap._scene.site import BURIED, Site
from gismap._scene.source_areas import strips_of

LAYER = "noise_sources"
ROOF_TOLERANCE = 0.01  # m: a source given at a roof's very height stands on it, not beneath it
# Ours. An area's lines are this far apart, in m, by `noise.quality`.
_SPACINGS = {"draft": 4.0, "standard": 2.0, "fine": 1.0}
_SMOOTH_FROM = 1 / 3  # of their spacing: this far above or below them, single lines show by less than 0.3 dB


@dataclass(frozen=True)
class SourceLines:
    """Each line lies all on one roof or all on one kind of ground."""

    edges: np.ndarray  # line by line and in order; `owner` is the line, and the top is the source
    row: np.ndarray  # by line: of the layer
    width: np.ndarray  # by line: the m² of an area that each metre stands for; 1 for a line that was drawn


def source_lines(site: Site, folds: np.ndarray, notes: Notes) -> SourceLines:
    """`folds` are the terrain's. What lies inside a building is left out."""
    layer = site.inputs.layers.get(LAYER)
    if layer is None or not (extended := shapely.get_dimensions(layer.geometry.to_numpy()) > POINT).any():
        return SourceLines(np.zeros(0, EDGE), np.zeros(0, int), np.zeros(0))
    about = notes.about(site.inputs.where(LAYER), layer["feature"])
    lines, row, width, spacing = _lines(layer[extended], _SPACINGS[site.study.noise.quality], about)

    heights = layer["height"].to_numpy(float)
    about.default(
        "scene.no_point_height", extended & np.isnan(heights) & ~layer.has_z.to_numpy(), height=site.study.grid.height
    )
    parts = []
    for number, line in enumerate(lines):
        line[np.isnan(line[:, 2]), 2] = np.nan_to_num(heights[row[number]], nan=site.study.grid.height)
        parts.append(new_edges(line[:-1], line[1:], LANE, number))
        parts[-1]["along"] = chainage(line)[:-1]
    edges = np.concatenate(parts)
    edges = lay_on_ground(edges, site.terrain, np.concatenate([folds, _outlines_met(site, edges)]))
    _raise_to_height(edges, row[edges["owner"]], site, about)
    _warn_of_stripes(edges, row[edges["owner"]], spacing[edges["owner"]], site, about)

    x, y = plan_ends(edges).mean(axis=1).T
    height = (edges["top0"] + edges["top1"]) / 2 - site.terrain.elevation_at(x, y)
    outdoors = ~site.inside_building(site.points(x, y, height + ROOF_TOLERANCE))
    left_out, kept = (np.isin(np.arange(len(layer)), row[edges["owner"][mask]]) for mask in (~outdoors, outdoors))
    about.problem("noise.source_inside_building", left_out & ~kept)
    if not kept.any():  # nothing is left to map
        notes.raise_problems()
    about.repair("scene.source_partly_indoors", left_out & kept)

    state = np.column_stack([edges["owner"], outdoors, *(_first_holding(area, x, y) for area in _floors(site))])
    begins = np.diff(state, axis=0, prepend=-1)[outdoors].any(axis=1)
    edges = edges[outdoors]
    drawn = edges["owner"][begins]
    edges["owner"] = np.cumsum(begins) - 1
    return SourceLines(edges, row[drawn], width[drawn])


def _lines(
    features: GeoDataFrame, spacing: float, about: LayerNotes
) -> tuple[list[np.ndarray], np.ndarray, np.ndarray, np.ndarray]:
    """The lines (n, 3); and for each its row, its width, and the distance to its neighbours in an area, or 0."""
    lines, table, warped = [], [], []
    for row, shape in zip(features.index, features.geometry, strict=True):
        if shapely.get_dimensions(shape) == LINE:
            lines.append(without_repeats(shapely.get_coordinates(shape, include_z=True)))
            table.append((row, 1.0, 0.0))
            continue
        for polygon in shapely.get_parts(shape):
            strips = strips_of(polygon, spacing)
            lines += list(strips.lines)
            table += [(row, width, strips.spacing) for width in strips.widths]
            warped += [row] * (strips.off_plane > SURVEY_SLACK)
    about.repair("scene.area_flattened", np.unique(warped))
    rows, widths, spacings = np.array(table).T
    return lines, rows.astype(int), widths, spacings


def _floors(site: Site) -> list[GeoDataFrame]:
    """The layers that say what lies beneath a source."""
    return [layer for layer in (site.buildings, site.inputs.layers.get("ground")) if layer is not None]


def _outlines_met(site: Site, edges: np.ndarray) -> np.ndarray:
    """The outlines of the `_floors` that these edges meet, as edges to cut them at."""
    lines = shapely.linestrings(plan_ends(edges))
    met = [layer.geometry.to_numpy()[np.unique(layer.sindex.query(lines)[1])] for layer in _floors(site)]
    start, end, _ = segments_of(shapely.get_rings(shapely.get_parts(np.concatenate([np.empty(0, object), *met]))))
    return new_edges(start, end, LANE, -1)


def _first_holding(areas: GeoDataFrame, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    point, area = areas.sindex.query(shapely.points(x, y), "intersects")
    first = np.full(len(x), len(areas))
    np.minimum.at(first, point, area)
    return first


def _raise_to_height(edges: np.ndarray, rows: np.ndarray, site: Site, about: LayerNotes) -> None:
    """Turn the tops from the layer's Z, or its `height`, into elevations."""
    layer = site.inputs.layers[LAYER]
    is_elevation = layer.has_z.to_numpy()[rows] & (site.inputs.z_meaning.get(LAYER) == "elevation")
    depth = np.zeros(len(layer))
    for end in "01":
        top, ground = edges[f"top{end}"], edges[f"ground{end}"]
        top += np.where(is_elevation, 0, ground)
        np.maximum.at(depth, rows, ground - top)
        np.maximum(top, ground, out=top)
    vertices, owner = shapely.get_coordinates(layer.geometry.to_numpy(), include_z=True, return_index=True)
    above = vertices[:, 2] - site.terrain.elevation_at(vertices[:, 0], vertices[:, 1]) > -BURIED
    buried = (depth > SURVEY_SLACK) & ~np.isin(np.arange(len(layer)), owner[above])
    about.problem("scene.point_buried", buried, depth=depth[buried].max(initial=0))
    lifted = (depth > SURVEY_SLACK) & ~buried
    about.repair("scene.source_lifted", lifted, depth=depth[lifted].max(initial=0))


def _warn_of_stripes(edges: np.ndarray, rows: np.ndarray, spacing: np.ndarray, site: Site, about: LayerNotes) -> None:
    """Where the grid or a receiver is so near to an area that its single lines show."""
    clearance = _SMOOTH_FROM * spacing
    height = (edges["top0"] + edges["top1"] - edges["ground0"] - edges["ground1"]) / 2
    near = site.study.grid.enabled & (np.abs(height - site.study.grid.height) < clearance)
    if "receivers" in site.inputs.layers:
        points = site.layer_points("receivers", Notes())
        lines = shapely.linestrings(plan_ends(edges))
        edge, point = shapely.STRtree(shapely.points(points.x, points.y)).query(lines, "dwithin", spacing / 2)
        near[edge[np.abs(height[edge] - points.height[point]) < clearance[edge]]] = True
    about.doubt(
        "scene.area_in_stripes",
        np.unique(rows[near]),
        spacing=spacing[near].max(initial=0),
        clearance=clearance[near].max(initial=0),
    )
