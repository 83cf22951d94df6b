"""One terrain from grids and triangles: the finer first, and the coarser in its gaps."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS
from rasterio import Affine
from rasterio.features import rasterize
from rasterio.warp import Resampling, reproject

from gismap._errors import InputError
from gismap._import.combining import margin_of, title_of
from gismap._import.extent import Site, grid_bounds, widened
from gismap._import.harvest import Bounds, Harvest, HeightGrid, Origin
from gismap._message import Message
from gismap._notes import Notes
from gismap._read.placing.crs import WGS84, transformer

# All our own choice.
_MOST_TRIANGLES = 100_000  # kept as they are; each fold that a ray crosses costs time
_MOST_CELLS = 50_000_000
_FINEST_CELL = 1.0  # m, of a grid that is made from triangles
_COARSE = 15.0  # m: in wider cells no road's bank or cutting shows
_ALIGNED = 1e-3  # cells


class _Sheet(NamedTuple):
    cell_size: float  # m
    origin: Origin
    grid: HeightGrid


def gridded_terrain(
    harvests: Sequence[Harvest], triangles: GeoDataFrame | None, site: Site, notes: Notes
) -> tuple[HeightGrid | None, set[Origin]]:
    """None if there are no grids, and the triangles are few enough to stay a layer. Also whose heights are in it."""
    reach = widened(site.bounds, margin_of(site))
    sheets = [sheet for origin in Origin for sheet in _sheets(harvests, origin, reach, site, notes)]
    if triangles is not None and (sheets or len(triangles) > _MOST_TRIANGLES):
        sheets.append(_from_triangles(triangles))
        notes.repair("import.triangles_gridded", count=len(triangles), cell_size=sheets[-1].cell_size)
    if not sheets:
        return None, set()
    sheets.sort(key=lambda sheet: (round(math.log2(sheet.cell_size) * 2), list(Origin).index(sheet.origin)))
    whole = _empty_like(sheets, reach, notes)
    used = {sheet.origin for sheet in sheets if _fill_gaps(whole, sheet.grid)}
    if sheets[0].cell_size > _COARSE:
        notes.doubt("import.terrain_coarse", cell_size=sheets[0].cell_size)
    return whole, used


def _sheets(harvests: Sequence[Harvest], origin: Origin, reach: Bounds, site: Site, notes: Notes) -> list[_Sheet]:
    grids = [grid for harvest in harvests if harvest.origin == origin for grid in harvest.grids]
    near = [grid for grid in grids if shapely.box(*grid_bounds(grid)).intersects(shapely.box(*reach))]
    if grids and not near and not site.is_chosen:
        raise InputError(Message("import.apart", layer="terrain", origin=title_of(origin), bounds=site.bounds))
    if grids and not near:
        notes.doubt("import.none_within", layer="terrain", origin=title_of(origin))
    return [_Sheet(_cell_size(grid), origin, grid) for grid in near if np.isfinite(grid.z).any()]


def _cell_size(grid: HeightGrid) -> float:
    west, south, _, north = grid_bounds(grid)
    geod = WGS84.get_geod()
    assert geod is not None
    return geod.inv(west, south, west, north)[2] / grid.z.shape[0]


def _from_triangles(triangles: GeoDataFrame) -> _Sheet:
    """Each cell gets the height of its triangle's plane. The cells are half as wide as a usual triangle."""
    shapes = triangles.geometry.to_numpy()
    shapes = shapes[(shapely.area(shapes) > 0) & (shapely.get_num_coordinates(shapes) == 4)]
    west, south, east, north = shapely.total_bounds(shapes)
    least = max(_FINEST_CELL, math.sqrt((east - west) * (north - south) / _MOST_CELLS))
    size = max(math.sqrt(2 * np.median(shapely.area(shapes))) / 2, least)
    transform = Affine(size, 0, west, 0, -size, north)
    shape = math.ceil((north - south) / size), math.ceil((east - west) / size)
    numbered = zip(shapely.force_2d(shapes), range(len(shapes)), strict=True)
    owner = rasterize(numbered, shape, fill=-1, transform=transform, dtype="int32")
    corners = shapely.get_coordinates(shapes, include_z=True).reshape(-1, 4, 3)
    normal = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    slope = -normal[:, :2] / normal[:, 2:]
    z = np.full(shape, np.nan, np.float32)
    for row, owners in enumerate(owner):
        columns = np.flatnonzero(owners >= 0)
        first = corners[owners[columns], 0]
        offsets = np.column_stack(transform * (columns + 0.5, np.full(len(columns), row + 0.5))) - first[:, :2]
        z[row, columns] = first[:, 2] + (slope[owners[columns]] * offsets).sum(axis=1)
    return _Sheet(size, Origin(triangles["source"].iat[0]), HeightGrid(z, transform, triangles.crs))


def _window(bounds: Bounds, transform: Affine, crs: CRS) -> np.ndarray:
    """The first column and row that the bounds touch, and the ends."""
    west, south, east, north = transformer(WGS84, crs).transform_bounds(*bounds)
    first, end = np.array([~transform * (west, north), ~transform * (east, south)])
    return np.r_[np.floor(first + _ALIGNED), np.ceil(end - _ALIGNED)].astype(int)


def _empty_like(sheets: list[_Sheet], reach: Bounds, notes: Notes) -> HeightGrid:
    """On the cells of the finest, so that its heights stay exactly as they were measured."""
    finest = sheets[0].grid
    covered = shapely.union_all([shapely.box(*grid_bounds(sheet.grid)) for sheet in sheets]) & shapely.box(*reach)
    left, top, right, bottom = _window(covered.bounds, finest.transform, finest.crs)
    step = math.ceil(math.sqrt((right - left) * (bottom - top) / _MOST_CELLS))
    if step > 1:
        notes.repair("import.terrain_thinned", cell_size=step * sheets[0].cell_size)
    z = np.full((math.ceil((bottom - top) / step), math.ceil((right - left) / step)), np.nan, np.float32)
    return HeightGrid(z, finest.transform * Affine.translation(left, top) * Affine.scale(step), finest.crs)


def _fill_gaps(whole: HeightGrid, grid: HeightGrid) -> bool:
    """Returns whether there were any to fill."""
    left, top, right, bottom = _window(grid_bounds(grid), whole.transform, whole.crs).clip(0)
    part = whole.z[top:bottom, left:right]
    if not np.isnan(part).any():
        return False
    transform = whole.transform * Affine.translation(left, top)
    shift = np.array((~grid.transform * transform)[:6])
    is_aligned = grid.crs == whole.crs and np.allclose(
        shift, [1, 0, round(shift[2]), 0, 1, round(shift[5])], 0, _ALIGNED
    )
    laid = np.full(part.shape, np.nan, np.float32)
    reproject(
        grid.z,
        laid,
        src_transform=grid.transform,
        src_crs=grid.crs.to_wkt(),
        src_nodata=np.nan,
        dst_transform=transform,
        dst_crs=whole.crs.to_wkt(),
        dst_nodata=np.nan,
        resampling=Resampling.nearest if is_aligned else Resampling.bilinear,
    )
    gaps = np.isnan(part) & ~np.isnan(laid)
    part[gaps] = laid[gaps]
    return bool(gaps.any())
