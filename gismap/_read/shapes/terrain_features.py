"""Contours, spot heights, break lines and triangles, each with its elevation as Z."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from gismap._message import Message
from gismap._read.limits import HIGHEST_ELEVATION, LOWEST_ELEVATION
from gismap._read.shapes.parts import rebuilt, shapes_of, single_parts, without
from gismap._read.shapes.repairs import Repair, RepairLog
from gismap._read.shapes.strays.ground import Strays
from gismap._read.shapes.strays.mistyped import find_mistyped
from gismap._read.shapes.strays.unset import find_unset, unset_values, without_vertices_at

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
    elif not shapely.get_coordinates(parts[~unknown], include_z=True)[:, 2].any():
        log.notes.doubt("geometry.z_is_zero")
    layer = rebuilt(layer, parts)
    log.repair("geometry.no_elevation", layer, unknown)
    return without(layer, unknown)


def without_strays(layer: GeoDataFrame, log: RepairLog) -> GeoDataFrame:
    """The clear cases are left out, and the others doubted."""
    doubted = np.zeros(len(layer), bool)
    for value in unset_values(shapes_of(layer)) if len(layer) else []:
        shapes = shapes_of(layer)
        strays = find_unset(shapes, value)
        _report(strays, layer, log, unset=True)
        shapes[strays.clear] = [without_vertices_at(shape, value) for shape in shapes[strays.clear]]
        gone = shapely.is_missing(shapes)
        doubted = (doubted | ((strays.off > 0) & ~strays.clear))[~gone]
        layer = without(rebuilt(layer, shapes), gone)
    rest = np.flatnonzero(~doubted)
    if not len(rest):
        return layer
    strays = find_mistyped(shapes_of(layer)[rest])
    _report(strays, layer.iloc[rest], log, unset=False)
    return without(layer, np.isin(np.arange(len(layer)), rest[strays.clear]))


def _report(strays: Strays, layer: GeoDataFrame, log: RepairLog, unset: bool) -> None:
    for clear in (True, False):
        rows = np.flatnonzero((strays.off > 0) & (strays.clear == clear))
        if not len(rows):
            continue
        features = layer["feature"].to_numpy()[rows]
        worst = rows[strays.off[rows].argmax()]
        (x, y, z), off = strays.xyz[worst], strays.off[worst]
        if clear:
            log.notes.repair(
                "terrain.unset_left_out" if unset else "terrain.stray_left_out",
                features=features,
                z=z,
                difference=off,
                x=x,
                y=y,
            )
            log.repairs.append(Repair(Message("terrain.label_stray"), features, strays.xyz[rows, :2]))
        else:
            log.notes.doubt(
                "terrain.unset_or_ground" if unset else "terrain.stray_or_ground",
                features=features,
                z=z,
                difference=off,
                x=x,
                y=y,
            )
