"""Contours, spot heights, break lines and triangles, each with its elevation as Z."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gismap._read.limits import HIGHEST_ELEVATION, LOWEST_ELEVATION
from gismap._read.parts import rebuilt, shapes_of, single_parts, without
from gismap._read.repairs import RepairLog

_SAME_LEVEL = 0.05  # m; a field that is rounded to 0.1 m may differ from Z by this


def with_elevations(layer: GeoDataFrame, log: RepairLog) -> GeoDataFrame:
    """Single parts. Nothing is moved or merged, so triangles stay exactly as given."""
    parts, owner = single_parts(shapes_of(layer))
    layer = rebuilt(layer, parts, owner)
    xyz, part_of = shapely.get_coordinates(parts, include_z=True, return_index=True)
    possible = (xyz[:, 2] > LOWEST_ELEVATION) & (xyz[:, 2] < HIGHEST_ELEVATION)
    z = pd.Series(np.where(possible, xyz[:, 2], np.nan)).groupby(part_of)
    lowest = z.min().to_numpy()
    highest = z.max().to_numpy()
    has_z = (z.count() == z.size()).to_numpy()  # at every vertex
    stated = layer["elevation"].to_numpy()

    # Exports often fill Z with zeros, so the field wins over a level Z. It cannot describe a sloping feature.
    sloping = has_z & (highest > lowest)
    by_field = ~np.isnan(stated) & ~sloping
    differs = by_field & (lowest != 0) & (np.abs(lowest - stated) > _SAME_LEVEL)
    log.notes.doubt("geometry.elevation_differs_from_z", features=layer["feature"].to_numpy()[differs])
    parts[by_field] = shapely.force_3d(shapely.force_2d(parts[by_field]), stated[by_field])

    zeros_are_filler = by_field.any() and not np.nan_to_num(highest).any()
    filler = (highest == 0) & (lowest == 0) & zeros_are_filler
    unknown = ~by_field & (~has_z | filler)
    if unknown.all():
        log.notes.problem("geometry.no_usable_elevation", low=LOWEST_ELEVATION, high=HIGHEST_ELEVATION)
    elif not by_field.any() and not np.nan_to_num(np.r_[lowest, highest]).any():
        log.notes.doubt("geometry.z_is_zero")
    layer = rebuilt(layer, parts)
    log.repair("geometry.no_elevation", layer, unknown)
    return without(layer, unknown)
