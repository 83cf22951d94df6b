"""Where each raster lies and what its numbers mean, from its header alone."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from gismap._errors import InputError, messages_of
from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read.dem.units import given_factor, metres_per_unit, stated_unit
from gismap._read.formats.raster import FROM_TABLE, open_raster
from gismap._read.placing.crs import describe, horizontal, parse_crs, stated_crs, transformer, vertical_factor
from gismap._read.raw import RawRaster
from gismap._study.layer import LayerSource

_BOX_POINTS = 9  # along each side of a box that is looked up in another CRS, since its sides bend there
_PLACES_TRIED = 2_000  # of the site's vertices: enough to tell which way round a grid covers more of it
_CLEARLY_MORE = 0.25  # of those places, ours
_ZONE_PREFIX = 1_000_000  # m: German surveys write the UTM zone in front of the easting
_PREFIXED_CRS = {31: "EPSG:5649", 32: "EPSG:4647", 33: "EPSG:5650"}


class Site(NamedTuple):
    """What the terrain must cover, in the working CRS."""

    crs: CRS
    box: np.ndarray  # west, south, east and north of all that the models can ask of the terrain
    strip: shapely.Polygon  # convex: the part of the box that they do ask about
    places: np.ndarray  # (n, 2): the vertices of the sources and the receivers
    standing: np.ndarray  # (n, 2): receivers and buildings, which are on dry land
    receivers: int  # so many of those come first


class Window(NamedTuple):
    """Columns and rows of a grid. They may lie beyond its file."""

    left: int
    top: int
    right: int
    bottom: int

    def within(self, other: "Window") -> "Window":
        return Window(*map(max, self[:2], other[:2]), *map(min, self[2:], other[2:]))

    @property
    def cells(self) -> int:
        return max(self.right - self.left, 0) * max(self.bottom - self.top, 0)


@dataclass(frozen=True)
class Grid:
    """Cells without end."""

    transform: Any  # from column and row to x and y
    crs: CRS  # horizontal

    def cells_at(self, x: np.ndarray, y: np.ndarray, crs: CRS) -> tuple[np.ndarray, np.ndarray]:
        """Columns and rows, with their fractions."""
        if crs != self.crs:
            x, y = transformer(crs, self.crs).transform(x, y)
        with np.errstate(invalid="ignore"):
            return ~self.transform * (x, y)

    def places_of(self, columns: np.ndarray, rows: np.ndarray, crs: CRS) -> tuple[np.ndarray, np.ndarray]:
        x, y = self.transform * (columns, rows)
        return (x, y) if crs == self.crs else transformer(self.crs, crs).transform(x, y)

    def window_round(self, x: np.ndarray, y: np.ndarray, crs: CRS, margin: int = 0) -> Window:
        columns, rows = self.cells_at(x, y, crs)
        if not np.isfinite([columns, rows]).all():
            return Window(0, 0, 0, 0)
        first = (math.floor(along.min()) - margin for along in (columns, rows))
        return Window(*first, *(math.ceil(along.max()) + margin for along in (columns, rows)))

    def site_window(self, site: Site) -> Window:
        return self.window_round(*spread_over(*site.box), site.crs, margin=1)


def spread_over(west: float, south: float, east: float, north: float) -> tuple[np.ndarray, np.ndarray]:
    x, y = np.meshgrid(np.linspace(west, east, _BOX_POINTS), np.linspace(south, north, _BOX_POINTS))
    return x, y


class _Header(NamedTuple):
    file: RawRaster
    transform: Any
    window: Window
    crs: CRS | None
    unit: str
    bands: int
    from_table: bool


@dataclass(frozen=True)
class Tile:
    file: RawRaster
    grid: Grid
    window: Window  # the whole file
    alone: bool  # the layer has no other file
    to_metres: float = 1.0

    @property
    def name(self) -> str:
        return self.file.path.name


@contextmanager
def naming(file: RawRaster, alone: bool) -> Iterator[None]:
    """An error tells which of several tiles it is about."""
    try:
        yield
    except InputError as error:
        if alone:
            raise
        raise InputError(Message("dem.in_tile", name=file.path.name, problem=messages_of(error)[0])) from None


def tiles_at_site(
    files: list[RawRaster], source: LayerSource, study_crs: CRS | None, site: Site, notes: LayerNotes
) -> list[Tile]:
    """Those that reach into the site's box."""
    given_unit = given_factor(source)
    headers = [_header(file, alone=len(files) == 1) for file in files]
    systems = _systems(headers, source, study_crs, site.crs, notes)
    tiles = [
        Tile(header.file, Grid(header.transform, horizontal(crs)), header.window, alone=len(files) == 1)
        for header, crs in zip(headers, systems, strict=True)
    ]
    from_table = [header.from_table for header in headers]
    tiles = _right_way_round(tiles, from_table, source.swap_xy, site, notes)
    needed = []
    for tile, header, crs in zip(tiles, headers, systems, strict=True):
        if tile.grid.site_window(site).within(tile.window).cells:
            if header.bands > 1:
                notes.default("dem.first_band", bands=header.bands)
            # A `crs` in the study that says nothing of heights leaves the file's unit standing.
            of_heights = header.crs if header.crs and vertical_factor(header.crs) and not vertical_factor(crs) else crs
            needed.append(replace(tile, to_metres=metres_per_unit(header.unit, of_heights, given_unit, notes)))
    if needed:
        return needed
    west = min(header.transform.c for header in headers)
    if (zone := int(west // _ZONE_PREFIX)) in _PREFIXED_CRS and tiles[0].grid.crs != CRS(_PREFIXED_CRS[zone]):
        raise InputError(Message("dem.zone_prefix", x=west, zone=zone, crs=_PREFIXED_CRS[zone]))
    if not source.crs and not any(header.crs for header in headers):
        raise InputError(Message("dem.no_overlap_as_assumed", crs=describe(tiles[0].grid.crs)))
    raise InputError(Message("dem.no_overlap"))


def _header(file: RawRaster, alone: bool) -> _Header:
    with naming(file, alone), open_raster(file.path, file.layer) as raster:
        if raster.transform.is_identity or raster.transform.is_degenerate:
            raise InputError(Message("dem.not_georeferenced"))
        if raster.count >= 3 and raster.dtypes[0] == "uint8":
            raise InputError(Message("dem.picture"))
        crs = stated_crs(raster.crs and raster.crs.to_wkt())
        whole = Window(0, 0, raster.width, raster.height)
        unit = stated_unit(raster, file.path)
        return _Header(file, raster.transform, whole, crs, unit, raster.count, FROM_TABLE in raster.tags())


def _systems(
    headers: list[_Header], source: LayerSource, study_crs: CRS | None, working: CRS, notes: LayerNotes
) -> list[CRS]:
    """The CRS of each. Among tiles in several, the layer's `crs` can only be meant for those without."""
    stated = {header.crs for header in headers if header.crs}
    distinct = {horizontal(crs) for crs in stated}
    lacking = sorted(header.file.path.name for header in headers if not header.crs)
    if source.crs:
        assumed = parse_crs(source.crs)
        if len(distinct) < 2 or not lacking:
            return [assumed] * len(headers)
    elif not lacking:
        assumed = working
    elif len(distinct) == 1:
        assumed = next(iter(stated if len(stated) == 1 else distinct))
        notes.default("dem.crs_of_other_tiles", names=lacking, crs=describe(horizontal(assumed)))
    elif distinct:
        raise InputError(Message("dem.tiles_without_crs", names=lacking))
    elif study_crs:
        assumed = study_crs
        notes.default("dem.crs_assumed", crs=describe(assumed))
    elif all(header.from_table for header in headers):  # as for any table, which cannot state one
        assumed = working
        notes.default("dem.crs_of_other_layers", crs=describe(assumed))
    else:
        raise InputError(Message("dem.no_crs"))
    return [header.crs or assumed for header in headers]


def _right_way_round(
    tiles: list[Tile], from_table: list[bool], swap_xy: bool | None, site: Site, notes: LayerNotes
) -> list[Tile]:
    """A grid that was given as rows of numbers may have the northing first."""
    if swap_xy is not None or not any(from_table):
        return [_swapped(tile) for tile in tiles] if swap_xy else tiles
    swapped = [_swapped(tile) if table else tile for tile, table in zip(tiles, from_table, strict=True)]
    as_given, as_swapped = (
        _share_covered([tile for tile, table in zip(way, from_table, strict=True) if table], site)
        for way in (tiles, swapped)
    )
    if as_swapped and not as_given:
        notes.repair("dem.swapped")
        return swapped
    if as_swapped > as_given + _CLEARLY_MORE:
        notes.doubt("dem.fits_better_swapped")
    elif as_swapped >= as_given > 0 and tiles[from_table.index(True)].grid.crs.axis_info[0].direction == "north":
        notes.default("dem.fits_both_ways")
    return tiles


def _swapped(tile: Tile) -> Tile:
    from rasterio import Affine

    return replace(tile, grid=Grid(Affine(0, 1, 0, 1, 0, 0) * tile.grid.transform, tile.grid.crs))


def _share_covered(tiles: list[Tile], site: Site) -> float:
    """Of places along the sources and at the receivers."""
    x, y = site.places[:: math.ceil(len(site.places) / _PLACES_TRIED)].T
    covered = np.zeros(len(x), bool)
    for tile in tiles:
        columns, rows = tile.grid.cells_at(x, y, site.crs)
        covered |= (columns >= 0) & (columns <= tile.window.right) & (rows >= 0) & (rows <= tile.window.bottom)
    return float(covered.mean())
