"""One terrain from grids and triangles: the finer first, and the coarser in its gaps."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS
from rasterio import Affine
from rasterio.warp import Resampling, reproject

from gismap._errors import InputError
from gismap._import.combining import margin_of, title_of
from gismap._import.extent import Site, grid_bounds, widened
from gismap._import.harvest import Bounds, Harvest, HeightGrid, Origin
from gismap._import.triangles import MOST_TRIANGLES, heights_at_cells, plan_areas
from gismap._message import Message
from gismap._notes import Notes
from gismap._read.placing.crs import WGS84, transformer

# All our own choice.
_MOST_CELLS = 50_000_000
_FINEST_CELL = 1.0  # m, of a grid that is made from triangles
_COARSE = 15.0  # m: in wider cells no road's bank or cutting shows
_MUCH = 0.1  # of the site's heights
_ALIGNED = 1e-3  # cells
_SAME_SIZE = 1e-7  # of a cell, so that ten thousand cells on they are still aligned


class _Sheet(NamedTuple):
    """Tiles of one origin on the same cells. They are joined before they are interpolated, and so leave no seams."""

    spacing: float  # m between the heights that were measured
    origin: Origin
    tiles: list[HeightGrid]


def gridded_terrain(
    harvests: Sequence[Harvest], triangles: GeoDataFrame | None, site: Site, notes: Notes
) -> tuple[HeightGrid | None, set[Origin]]:
    """None if there are no grids, and the triangles are few enough to stay a layer. Also whose heights are in it."""
    reach = widened(site.bounds, margin_of(site))
    sheets = [sheet for origin in Origin for sheet in _sheets(harvests, origin, reach, site, notes)]
    if triangles is not None and (sheets or len(triangles) > MOST_TRIANGLES):
        sheets.append(_from_triangles(triangles, notes))
    if not sheets:
        return None, set()
    sheets.sort(key=_precedence)
    whole = _empty_like(sheets, reach, notes)
    at_site = _part(whole, site.bounds).z
    used, filled = set(), [0]
    for sheet in sheets:
        if _fill_gaps(whole, sheet):
            used.add(sheet.origin)
        filled.append(int(np.isfinite(at_site).sum()))
    for sheet, before in zip(sheets, filled, strict=False):
        if sheet.spacing > _COARSE and filled[-1] - before >= _MUCH * filled[-1]:
            notes.doubt("import.terrain_coarse", cell_size=sheet.spacing)
            break
    if not filled[-1]:
        notes.doubt("import.none_within", layer="terrain", origin=title_of(sheets[0].origin))
    return (whole, used) if used else (None, used)


def _precedence(sheet: _Sheet) -> tuple[int, int, float]:
    """Spacings within about 40 % count as equal, and the origin decides."""
    return round(2 * math.log2(sheet.spacing)), list(Origin).index(sheet.origin), sheet.spacing


def _sheets(harvests: Sequence[Harvest], origin: Origin, reach: Bounds, site: Site, notes: Notes) -> list[_Sheet]:
    grids = [grid for harvest in harvests if harvest.origin == origin for grid in harvest.grids]
    near = [grid for grid in grids if shapely.box(*grid_bounds(grid)).intersects(shapely.box(*reach))]
    if grids and not near and not site.is_chosen:
        raise InputError(Message("import.apart", layer="terrain", origin=title_of(origin), bounds=site.bounds))
    near = [grid for grid in near if np.isfinite(grid.z).any()]
    if grids and not near:
        notes.doubt("import.none_within", layer="terrain", origin=title_of(origin))
    sheets: list[_Sheet] = []
    for grid in sorted(near, key=lambda grid: grid.rank):
        if own := next((sheet for sheet in sheets if _offset(grid, sheet.tiles[0]) is not None), None):
            own.tiles.append(grid)
        else:
            sheets.append(_Sheet(_cell_size(grid), origin, [grid]))
    return sheets


def _cell_size(grid: HeightGrid) -> float:
    west, south, _, north = grid_bounds(grid)
    geod = WGS84.get_geod()
    assert geod is not None
    return geod.inv(west, south, west, north)[2] / grid.z.shape[0]


def _offset(grid: HeightGrid, other: HeightGrid) -> tuple[int, int] | None:
    """The row and column of the other at which the grid starts; None unless they are on the same cells."""
    shift = ~other.transform * grid.transform
    row, column = round(shift.f), round(shift.c)
    is_same_size = np.allclose([shift.a, shift.b, shift.d, shift.e], [1, 0, 0, 1], 0, _SAME_SIZE)
    is_aligned = max(abs(shift.f - row), abs(shift.c - column)) < _ALIGNED
    return (row, column) if is_same_size and is_aligned and grid.crs == other.crs else None


def _from_triangles(triangles: GeoDataFrame, notes: Notes) -> _Sheet:
    """Each cell gets the height of its triangle's plane. The cells are half as wide as a usual triangle."""
    shapes = triangles.geometry.to_numpy()
    shapes = shapes[shapely.get_num_coordinates(shapes) == 4]
    corners = shapely.get_coordinates(shapes, include_z=True).reshape(-1, 4, 3)[:, :3]
    areas = plan_areas(corners)
    west, south, east, north = shapely.total_bounds(shapes)
    least = max(_FINEST_CELL, math.sqrt((east - west) * (north - south) / _MOST_CELLS))
    size = max(math.sqrt(2 * np.median(areas)) / 2, least)
    transform = Affine(size, 0, west, 0, -size, north)
    z = np.full((int((north - south) / size) + 1, int((east - west) / size) + 1), np.nan, np.float32)
    for rows, columns, heights in heights_at_cells(corners, transform):
        z[rows, columns] = heights
    notes.repair("import.triangles_gridded", count=len(triangles), cell_size=size)
    # By the mean: a few large triangles may cover most of the land.
    spacing = max(math.sqrt(2 * areas.mean()), size)
    return _Sheet(spacing, Origin(triangles["source"].iat[0]), [HeightGrid(z, transform, triangles.crs)])


def _window(bounds: Bounds, transform: Affine, crs: CRS) -> np.ndarray:
    """The first column and row that the bounds touch, and the ends."""
    west, south, east, north = transformer(WGS84, crs).transform_bounds(*bounds)
    first, end = np.array([~transform * (west, north), ~transform * (east, south)])
    return np.r_[np.floor(first + _ALIGNED), np.ceil(end - _ALIGNED)].astype(int)


def _part(grid: HeightGrid, bounds: Bounds) -> HeightGrid:
    """A view."""
    left, top, right, bottom = _window(bounds, grid.transform, grid.crs).clip(0)
    return HeightGrid(grid.z[top:bottom, left:right], grid.transform * Affine.translation(left, top), grid.crs)


def _covered(sheets: Sequence[_Sheet], within: Bounds) -> Bounds:
    boxes = [shapely.box(*grid_bounds(tile)) for sheet in sheets for tile in sheet.tiles]
    return tuple(shapely.total_bounds(shapely.intersection(boxes, shapely.box(*within))))


def _empty_like(sheets: list[_Sheet], reach: Bounds, notes: Notes) -> HeightGrid:
    """On the cells of the finest, so that its heights stay exactly as they were measured."""
    finest = sheets[0].tiles[0]
    left, top, right, bottom = _window(_covered(sheets, reach), finest.transform, finest.crs)
    step = max(math.ceil(math.sqrt((right - left) * (bottom - top) / _MOST_CELLS)), 1)
    if step > 1:
        notes.repair("import.terrain_thinned", cell_size=step * _cell_size(finest))
    z = np.full((math.ceil((bottom - top) / step), math.ceil((right - left) / step)), np.nan, np.float32)
    return HeightGrid(z, finest.transform * Affine.translation(left, top) * Affine.scale(step), finest.crs)


def _fill_gaps(whole: HeightGrid, sheet: _Sheet) -> bool:
    """Returns whether there were any to fill."""
    gaps = np.count_nonzero(np.isnan(whole.z))
    if _offset(sheet.tiles[0], whole) is not None:
        for tile in sheet.tiles:
            _paste(tile, whole)
    elif gaps:
        for grid in _joined(sheet, widened(grid_bounds(whole), 2 * sheet.spacing)):
            _interpolate(grid, _part(whole, grid_bounds(grid)))
    return bool(np.count_nonzero(np.isnan(whole.z)) < gaps)


def _paste(tile: HeightGrid, whole: HeightGrid) -> None:
    """Into the gaps."""
    column, row = map(round, ~whole.transform * (tile.transform.c, tile.transform.f))
    source = tile.z[max(-row, 0) :, max(-column, 0) :]
    target = whole.z[max(row, 0) :, max(column, 0) :][: source.shape[0], : source.shape[1]]
    np.copyto(target, source[: target.shape[0], : target.shape[1]], where=np.isnan(target))


def _joined(sheet: _Sheet, within: Bounds) -> list[HeightGrid]:
    """One grid, unless that would be too large."""
    first = sheet.tiles[0]
    if len(sheet.tiles) == 1:
        return sheet.tiles
    left, top, right, bottom = _window(_covered([sheet], within), first.transform, first.crs)
    if (right - left) * (bottom - top) > _MOST_CELLS:
        return sheet.tiles
    z = np.full((bottom - top, right - left), np.nan, np.float32)
    joined = HeightGrid(z, first.transform * Affine.translation(left, top), first.crs)
    for tile in sheet.tiles:
        _paste(tile, joined)
    return [joined]


def _interpolate(grid: HeightGrid, part: HeightGrid) -> None:
    """Into the gaps."""
    gaps = np.isnan(part.z)
    if not gaps.any():
        return
    laid = np.full(part.z.shape, np.nan, np.float32)
    reproject(
        grid.z,
        laid,
        src_transform=grid.transform,
        src_crs=grid.crs.to_wkt(),
        src_nodata=np.nan,
        dst_transform=part.transform,
        dst_crs=part.crs.to_wkt(),
        dst_nodata=np.nan,
        resampling=Resampling.bilinear,
    )
    np.copyto(part.z, laid, where=gaps)
