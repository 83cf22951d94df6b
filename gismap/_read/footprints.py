"""Footprints as single, valid polygons that do not overlap."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._errors import InputError
from gismap._read import limits
from gismap._read.layer_notes import LayerNotes

_SLIVER = 0.01  # m2; overlaps and remainders below this are rounding
_COUNTS = ("dwellings", "population")


def _top(geometry: np.ndarray) -> np.ndarray:
    """The highest Z of each; NaN without Z."""
    xyz, owner = shapely.get_coordinates(geometry, include_z=True, return_index=True)
    top = np.full(len(geometry), np.nan)
    np.fmax.at(top, owner, xyz[:, 2])
    return top


def _at_level(flat: np.ndarray, top: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(top), flat, shapely.force_3d(flat, np.nan_to_num(top)))


def flatten_solids(geometry: np.ndarray) -> np.ndarray:
    """The area that invalid polygons cover. The faces of a 3D building give its footprint, at the roof's Z."""
    flat = shapely.force_2d(geometry)
    return _at_level(shapely.make_valid(flat, method="structure", keep_collapsed=False), _top(geometry))


def separate_footprints(layer: GeoDataFrame, notes: LayerNotes) -> GeoDataFrame:
    """Where footprints overlap the higher roof stays, which is the shape that the sound meets."""
    geometry = np.array(layer.geometry.to_numpy())
    features, top = layer["feature"].to_numpy(), _top(geometry)
    winners, losers = _overlaps(geometry, np.where(np.isnan(top), layer["height"], top))
    trimmed = geometry.copy()
    cut, starts = np.unique(losers, return_index=True)
    for loser, above in zip(cut, np.split(winners, starts[1:]), strict=False):
        trimmed[loser] = shapely.difference(geometry[loser], shapely.union_all(geometry[above]))
    trimmed[cut] = _at_level(shapely.force_2d(trimmed[cut]), top[cut])

    parts, owner = shapely.get_parts(trimmed, return_index=True)
    areas = shapely.area(parts)
    kept = areas > np.where(np.isin(owner, cut), _SLIVER, 0)
    parts, owner, areas = parts[kept], owner[kept], areas[kept]
    pieces = np.bincount(owner, minlength=len(layer))
    hidden = pieces == 0
    for rows, what in (
        (cut[~hidden[cut]], "a footprint is trimmed where a building as high or higher overlaps it"),
        (hidden, "left out, lying within a building as high or higher"),
        (shapely.get_num_geometries(geometry) > 1, "a multipart footprint is split, and its homes shared by area"),
    ):
        notes.repaired(features[rows], geometry[rows], what)

    result = layer.iloc[owner].reset_index(drop=True).set_geometry(parts, crs=layer.crs)
    share = areas / np.bincount(owner, areas, len(layer))[owner]
    for name in _COUNTS:
        result[name] = _moved_to_hosts(layer[name].to_numpy(), hidden, winners, losers)[owner] * share
    return result


def _overlaps(geometry: np.ndarray, roof: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of the building that stays and the one that yields, sorted by the latter and then from the highest."""
    order = np.empty(len(geometry), int)
    order[np.argsort(-roof, kind="stable")] = np.arange(len(geometry))
    tree = shapely.STRtree(geometry)
    found, count = [np.empty((2, 0), int)], 0
    for start in range(0, len(geometry), 100):
        pairs = tree.query(geometry[start : start + 100]) + np.array([[start], [0]])
        count += pairs.shape[1]
        if count > limits.OVERLAPS * max(start + 100, 10_000):
            raise InputError("its footprints lie in heaps on one another. Dissolve them, or check the layer's CRS")
        found.append(pairs[:, order[pairs[0]] < order[pairs[1]]])
    winners, losers = np.hstack(found)
    box = shapely.bounds(geometry)
    common = np.minimum(box[winners, 2:], box[losers, 2:]) - np.maximum(box[winners, :2], box[losers, :2])
    for test in (
        lambda a, b: common.prod(axis=1) > _SLIVER,
        lambda a, b: shapely.intersects(geometry[a], geometry[b]),
        lambda a, b: shapely.area(shapely.intersection(geometry[a], geometry[b])) > _SLIVER,
    ):
        real = test(winners, losers)
        winners, losers = winners[real], losers[real]
    by_loser = np.lexsort((order[winners], losers))
    return winners[by_loser], losers[by_loser]


def _moved_to_hosts(counts: np.ndarray, hidden: np.ndarray, winners: np.ndarray, losers: np.ndarray) -> np.ndarray:
    """The homes and people of a building that vanishes go to the one that swallowed it."""
    counts = counts.copy()
    for row in np.flatnonzero(hidden & (counts > 0)):
        host = row
        while hidden[host]:
            host = winners[np.searchsorted(losers, host)]
        counts[host] = np.nan_to_num(counts[host]) + counts[row]
    return counts
