"""Footprints as single, valid polygons that do not overlap."""

from typing import NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame

from gismap._errors import InputError
from gismap._message import Message
from gismap._read import limits
from gismap._read.shapes.parts import rebuilt, shapes_of
from gismap._read.shapes.raised import LOWEST_OPENING, PLINTH, is_named_canopy
from gismap._read.shapes.repairs import RepairLog

_SLIVER = 0.01  # m2; overlaps and remainders below this are rounding
COUNTS = ("dwellings", "population")
_BATCH = 100  # footprints whose neighbours are sought at once, so that a heap is refused before it fills the memory
_FEWEST_AVERAGED = 10_000  # footprints over which `limits.OVERLAPS` is a mean, so that a small tangle passes


class _Overlaps(NamedTuple):
    """Pairs of rows: the building that stays, and the one that yields to it."""

    winners: np.ndarray
    losers: np.ndarray

    def taking(self, pairs: np.ndarray) -> "_Overlaps":
        return _Overlaps(self.winners[pairs], self.losers[pairs])


def highest_z(geometry: np.ndarray) -> np.ndarray:
    """The highest Z of each; NaN without Z."""
    xyz, owner = shapely.get_coordinates(geometry, include_z=True, return_index=True)
    top = np.full(len(geometry), np.nan)
    np.fmax.at(top, owner, xyz[:, 2])
    return top


def _at_level(flat: np.ndarray, top: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(top), flat, shapely.force_3d(flat, np.nan_to_num(top)))


def flatten_solids(geometry: np.ndarray) -> np.ndarray:
    """The area that invalid polygons cover, at their highest Z."""
    flat = shapely.force_2d(geometry)
    return _at_level(shapely.make_valid(flat, method="structure", keep_collapsed=False), highest_z(geometry))


def separate_footprints(layer: GeoDataFrame, log: RepairLog, roof: np.ndarray | None = None) -> GeoDataFrame:
    """Where footprints overlap the higher roof stays, which is the shape that the sound meets.

    Overlaps that only the ground can decide are left, and marked in the column `_overlaps`. The scene calls this again
    for those, with the elevation of each `roof`.
    """
    geometry = shapes_of(layer)
    top = highest_z(geometry)
    overlaps = _find_overlaps(layer, np.where(np.isnan(top), layer["height"], top) if roof is None else roof)
    left = _need_the_ground(layer, top, overlaps) & (roof is None)
    layer = layer.assign(_overlaps=np.isin(np.arange(len(layer)), overlaps.taking(left)))
    overlaps = overlaps.taking(~left)
    cut, starts = np.unique(overlaps.losers, return_index=True)
    trimmed = geometry.copy()
    for loser, winners in zip(cut, np.split(overlaps.winners, starts[1:]), strict=False):
        trimmed[loser] = shapely.difference(geometry[loser], shapely.union_all(geometry[winners]))
    trimmed[cut] = _at_level(shapely.force_2d(trimmed[cut]), top[cut])

    parts, owner = shapely.get_parts(trimmed, return_index=True)
    kept = shapely.area(parts) > np.where(np.isin(owner, cut), _SLIVER, 0)
    parts = parts[kept]
    owner = owner[kept]
    hidden = np.bincount(owner, minlength=len(layer)) == 0
    is_part = (layer["_solid"] >= 0).to_numpy()
    log.repair("geometry.footprint_trimmed", layer, cut[~hidden[cut]])
    log.repair("geometry.footprint_hidden", layer, hidden)
    log.repair("geometry.multipart_footprint", layer, (shapely.get_num_geometries(geometry) > 1) & ~is_part)

    result = rebuilt(layer, parts, owner)
    areas = shapely.area(parts)
    share_of_building = areas / np.bincount(owner, areas, len(layer))[owner]
    for name in COUNTS:
        result[name] = _moved_to_hosts(layer[name].to_numpy(), hidden, overlaps)[owner] * share_of_building
    return result


def _need_the_ground(layer: GeoDataFrame, top: np.ndarray, overlaps: _Overlaps) -> np.ndarray:
    """For each pair: whether the winner may be open beneath, or Z may be no roof."""
    winner, loser = overlaps
    height, underside = layer["height"].to_numpy(), layer["_underside"].to_numpy()
    is_raised = (layer["min_height"] > PLINTH).to_numpy() | is_named_canopy(layer["kind"], layer["use"])
    floats = underside[winner] > np.fmin(underside, top)[loser] + LOWEST_OPENING
    floats |= underside[winner] > top[loser]
    has_z = np.nan_to_num(top) != 0
    against_z = (height[loser] > height[winner]) & ~np.isnan(top[winner])
    return is_raised[winner] | floats | (has_z[winner] != has_z[loser]) | against_z


def _find_overlaps(layer: GeoDataFrame, roof: np.ndarray) -> _Overlaps:
    """Sorted by the loser, and then from the highest winner. Of equal roofs, the earlier row wins."""
    geometry = shapes_of(layer)
    place = np.empty(len(geometry), int)  # 0 for the highest roof
    place[np.argsort(-roof, kind="stable")] = np.arange(len(geometry))
    pairs = _with_meeting_boxes(geometry, place)
    # The cheapest test comes first, and each leaves fewer pairs to the next.
    solid, feature = layer["_solid"].to_numpy(), layer["feature"].to_numpy()
    of_one_solid = (solid[pairs.winners] == solid[pairs.losers]) & (feature[pairs.winners] == feature[pairs.losers])
    pairs = pairs.taking(~of_one_solid | (solid[pairs.winners] < 0))
    box = shapely.bounds(geometry)
    north_east = np.minimum(box[pairs.winners, 2:], box[pairs.losers, 2:])
    south_west = np.maximum(box[pairs.winners, :2], box[pairs.losers, :2])
    pairs = pairs.taking((north_east - south_west).prod(axis=1) > _SLIVER)
    pairs = pairs.taking(shapely.intersects(geometry[pairs.winners], geometry[pairs.losers]))
    common = shapely.intersection(geometry[pairs.winners], geometry[pairs.losers])
    pairs = pairs.taking(shapely.area(common) > _SLIVER)
    return pairs.taking(np.lexsort((place[pairs.winners], pairs.losers)))


def _with_meeting_boxes(geometry: np.ndarray, place: np.ndarray) -> _Overlaps:
    tree = shapely.STRtree(geometry)
    found = [np.empty((2, 0), int)]
    count = 0
    for start in range(0, len(geometry), _BATCH):
        in_batch, other = tree.query(geometry[start : start + _BATCH])
        own = start + in_batch
        count += len(own)
        if count > limits.OVERLAPS * max(start + _BATCH, _FEWEST_AVERAGED):
            raise InputError(Message("geometry.footprints_in_heaps"))
        wins = place[own] < place[other]
        found.append(np.array([own[wins], other[wins]]))
    return _Overlaps(*np.hstack(found))


def _moved_to_hosts(counts: np.ndarray, hidden: np.ndarray, overlaps: _Overlaps) -> np.ndarray:
    """The homes and people of a building that vanishes go to the one that swallowed it."""
    counts = counts.copy()
    for row in np.flatnonzero(hidden & (counts > 0)):
        host = row
        while hidden[host]:
            host = overlaps.winners[np.searchsorted(overlaps.losers, host)]
        counts[host] = np.nan_to_num(counts[host]) + counts[row]
    return counts
