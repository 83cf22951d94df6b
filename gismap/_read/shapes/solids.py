"""3D buildings as footprints: one for each level of roof. All figures are our own choice."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gismap._read.shapes.footprints import COUNTS
from gismap._read.shapes.parts import rebuilt, shapes_of
from gismap._read.shapes.repairs import RepairLog
from gismap._read.shapes.solid_faces import SAME_ROOF, Faces, faces_of, roof_numbers

_SMALLEST_PART = 6.0  # m²: a chimney or a dormer is part of the roof round it
_THINNEST_PART = 0.7  # m, on average: likewise a parapet or a cornice
_HAIRLINE = 0.03  # m: half the width of what is left where edges that should coincide do not
_ROOFED = 0.9  # of the floor's area: with less roof than this, faces are missing


class _Parts(NamedTuple):
    shape: np.ndarray
    solid: np.ndarray
    top: np.ndarray

    def taking(self, which: np.ndarray) -> "_Parts":
        return _Parts(*(values[which] for values in self))


def solids_as_footprints(layer: GeoDataFrame, log: RepairLog) -> GeoDataFrame:
    """Adds `_underside`, the Z of a solid's bottom, and `_solid`, a number that the parts of one share, or -1."""
    layer = layer.assign(_underside=np.nan, _solid=-1)
    geometry = shapes_of(layer)
    rows = np.flatnonzero(shapely.has_z(geometry) & (shapely.get_num_geometries(geometry) > 1))
    rows = rows[~shapely.is_valid(geometry[rows])]  # in plan, faces share edges or overlap
    if not len(rows):
        return layer
    faces, lowest, highest = faces_of(geometry[rows])
    if not len(faces.plan):
        return layer
    is_floor = faces.top < lowest[faces.solid] + np.minimum(SAME_ROOF, (highest - lowest) / 2)[faces.solid]
    parts = _roof_parts(_roofs(faces, is_floor, highest), len(rows))
    levels = pd.Series(parts.top).groupby(parts.solid).nunique().reindex(range(len(rows)), fill_value=0).to_numpy()
    log.repair("geometry.solid_flattened", layer, rows[levels == 1])
    log.repair("geometry.solid_in_parts", layer, rows[levels > 1])

    split = parts.taking(levels[parts.solid] > 1)
    whole = parts.taking(levels[parts.solid] == 1)
    solids = np.flatnonzero(levels == 1)
    footprints = _united(whole.shape, np.searchsorted(solids, whole.solid))
    geometry[rows[solids]] = shapely.force_3d(footprints, _heights(whole, solids, highest))
    layer.loc[layer.index[rows], "_underside"] = lowest
    kept = np.setdiff1d(np.arange(len(layer)), rows[levels > 1])
    pieces = rebuilt(layer, shapely.force_3d(split.shape, split.top), rows[split.solid])
    pieces = pieces.assign(_solid=rows[split.solid], _underside=_undersides(split, faces, is_floor, lowest))
    both = pd.concat([rebuilt(layer, geometry[kept], kept), _with_own_values(pieces, split)])
    return both.iloc[np.argsort(np.r_[kept, rows[split.solid]], kind="stable")].reset_index(drop=True)


def _heights(whole: _Parts, solids: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """A parapet screens as the roof's edge does, but a mast does not lift the house."""
    roof = whole.top[np.searchsorted(whole.solid, solids)]
    return np.where(highest[solids] - roof <= SAME_ROOF, highest[solids], roof)


def _roofs(faces: Faces, is_floor: np.ndarray, highest: np.ndarray) -> Faces:
    """Where the roof is missing, the floor stands for it at the top of the walls."""
    area = shapely.area(faces.plan)
    floor, roof = (np.bincount(faces.solid, area * which, len(highest)) for which in (is_floor, ~is_floor))
    for_roof = is_floor & (roof < _ROOFED * floor)[faces.solid]
    return faces._replace(top=np.where(for_roof, highest[faces.solid], faces.top)).taking(~is_floor | for_roof)


def _roof_parts(roofs: Faces, count: int) -> _Parts:
    """What is seen of each level from above, as single polygons in the order of their solids."""
    number = roof_numbers(roofs, count)
    covered = np.empty(count, object)
    found = []
    for level in range(number.max() + 1):
        own = roofs.taking(number == level)
        solids, group = np.unique(own.solid, return_inverse=True)
        seen = plan = _united(own.plan, group)
        if level:
            seen = _without_hairlines(shapely.difference(plan, covered[solids]))
        goes_on = np.isin(solids, roofs.solid[number > level])
        covered[solids[goes_on]] = shapely.union(covered[solids[goes_on]], plan[goes_on]) if level else plan[goes_on]
        shapes, index = shapely.get_parts(seen, return_index=True)
        found.append((shapes, solids[index], pd.Series(own.top).groupby(group).max().to_numpy()[index]))
    parts = _Parts(*map(np.concatenate, zip(*found, strict=True)))
    parts = _without_scraps(parts.taking(shapely.area(parts.shape) > 0))
    return parts.taking(np.argsort(parts.solid, kind="stable"))


def _united(shapes: np.ndarray, group: np.ndarray) -> np.ndarray:
    """The union of each group, which are numbered from 0. Groups of one size are united in one call."""
    shapes = shapes[np.argsort(group, kind="stable")]
    sizes = np.bincount(group)
    starts = np.cumsum(sizes) - sizes
    united = shapes[starts]
    for size in np.unique(sizes[sizes > 1]):
        united[sizes == size] = shapely.union_all(shapes[starts[sizes == size, None] + np.arange(size)], axis=1)
    cracked = (sizes > 1) & ((shapely.get_num_interior_rings(united) > 0) | (shapely.get_num_geometries(united) > 1))
    united[cracked] = _without_hairlines(united[cracked], -_HAIRLINE)
    return united


def _without_hairlines(shapes: np.ndarray, inward: float = _HAIRLINE) -> np.ndarray:
    """Without spikes; or without cracks, if `inward` is negative. A shape that has none stays exactly as it is."""
    tidy = shapely.buffer(shapely.buffer(shapes, -inward, join_style="mitre"), inward, join_style="mitre")
    return np.where(shapely.length(shapes) - shapely.length(tidy) > 2 * _HAIRLINE, tidy, shapes)


def _without_scraps(parts: _Parts) -> _Parts:
    """Each joins the largest part of its solid that it touches."""
    area = shapely.area(parts.shape)
    is_scrap = (area < _SMALLEST_PART) | (2 * area < _THINNEST_PART * shapely.length(parts.shape))
    scraps, hosts = np.flatnonzero(is_scrap), np.flatnonzero(~is_scrap)
    scrap, host = shapely.STRtree(parts.shape[hosts]).query(parts.shape[scraps], "dwithin", _HAIRLINE)
    scrap, host = scraps[scrap], hosts[host]
    pairs = np.flatnonzero(parts.solid[scrap] == parts.solid[host])
    pairs = pairs[np.argsort(area[host[pairs]], kind="stable")]
    joins = np.arange(len(area))
    joins[scrap[pairs]] = host[pairs]  # the last holds
    kept, group = np.unique(joins, return_inverse=True)
    return parts.taking(kept)._replace(shape=_united(parts.shape, group))


def _undersides(parts: _Parts, faces: Faces, is_floor: np.ndarray, lowest: np.ndarray) -> np.ndarray:
    """The lowest face beneath each part's middle, so that a porch roof is open. Without a floor, none is."""
    has_floor = np.bincount(faces.solid, is_floor, len(lowest)) > 0
    faces = faces.taking(has_floor[faces.solid] & np.isin(faces.solid, parts.solid))
    part, face = shapely.STRtree(faces.plan).query(shapely.point_on_surface(parts.shape), "intersects")
    beneath = (faces.solid[face] == parts.solid[part]) & (faces.top[face] < parts.top[part])
    underside = np.full(len(parts.top), np.nan)
    np.fmin.at(underside, part[beneath], faces.low[face[beneath]])
    return np.where(np.isnan(underside), lowest[parts.solid], underside)


def _with_own_values(pieces: GeoDataFrame, parts: _Parts) -> GeoDataFrame:
    """`height` and `storeys` are those of the highest part. The assessment shares the homes anew, by floor area."""
    is_highest = parts.top == pd.Series(parts.top).groupby(parts.solid).transform("max").to_numpy()
    area = shapely.area(parts.shape)
    share = area / np.bincount(parts.solid, area)[parts.solid]
    heights = {name: pieces[name].where(is_highest) for name in ("height", "storeys", "_stated_height")}
    return pieces.assign(**heights, **{name: pieces[name] * share for name in COUNTS})
