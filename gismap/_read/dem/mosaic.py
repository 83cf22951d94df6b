"""All the tiles at a site as one raster, on the grid of the finest."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read import limits
from gismap._read.dem.fill_values import USUAL_FILLS, clear_fill_values, clear_fringe
from gismap._read.dem.seams import APART, NO_TILE, Seams, doubt_missing_tile
from gismap._read.dem.sheets import (
    Cells,
    Frame,
    Group,
    enclosing,
    grouped,
    holds,
    impossible,
    make_frame,
    read_cells,
    report_impossible,
)
from gismap._read.dem.spikes import clear_spikes, doubt_cliffs
from gismap._read.dem.tiles import Site, Tile, Window, spread_over
from gismap._read.inputs import Dem
from gismap._study.layer import LayerSource

_COLLAR_STEP = 3.0  # m, ours: where two tiles differ by more and one has a usual fill value, that is its collar


class _Sheet(NamedTuple):
    frame: Frame
    z: np.ndarray
    tile: np.ndarray  # the number of the one that gave each cell's height
    covered: np.ndarray  # some tile has the cell, with or without data


@dataclass
class _Reading:
    site: Site
    source: LayerSource
    numbers: dict[Tile, int]
    seams: Seams
    notes: LayerNotes


def read_mosaic(tiles: list[Tile], source: LayerSource, site: Site, notes: LayerNotes) -> Dem:
    groups = grouped(tiles, site)
    ordered = [member.tile for group in groups for member in group.members]
    seams = Seams([tile.name for tile in ordered])
    reading = _Reading(site, source, {tile: number for number, tile in enumerate(ordered)}, seams, notes)
    cells = sum(tile.grid.site_window(site).within(tile.window).cells for tile in tiles)
    limits.refuse_beyond(cells, limits.DEM_SOURCE_CELLS, limits.Counted.CELLS_IN_REACH)

    finest, *others = groups
    extents = [_at_site(finest, site), *(_seen_from(finest, other, site) for other in others)]
    frame = make_frame(finest, enclosing(extents).within(finest.grid.site_window(site)), site)
    if frame.step > 1:
        notes.repair("dem.thinned", step=frame.step, limit=limits.DEM_CELLS)
    whole = _read_sheet(finest, frame, reading)
    for other, extent in zip(others, extents[1:], strict=True):
        sheet = _read_sheet(other, make_frame(other, _at_site(other, site), site), reading)
        _lay_under(whole, sheet, frame.part(extent), seams)
    if np.isnan(whole.z).all():
        raise InputError(Message("dem.no_data"))
    if not np.nan_to_num(whole.z).any():
        notes.doubt("dem.all_zero")
    if len(tiles) > 1:
        seams.find_steps(frame, whole.z, whole.tile)
        seams.report(notes)
        doubt_missing_tile(frame, whole.covered, site, notes)
    return Dem(*frame.centres(site.crs), whole.z, frame.wanted)


def _at_site(group: Group, site: Site) -> Window:
    return group.extent.within(group.grid.site_window(site))


def _seen_from(finest: Group, other: Group, site: Site) -> Window:
    """The other group's part of the site, in the cells of the finest."""
    x, y = other.grid.places_of(*spread_over(*_at_site(other, site)), finest.grid.crs)
    return finest.grid.window_round(x, y, finest.grid.crs)


def _read_sheet(group: Group, frame: Frame, reading: _Reading) -> _Sheet:
    """Faults are taken out here, before resampling could smear them."""
    shape = frame.wanted.shape
    cells = Cells(np.full(shape, np.nan), np.full(shape, np.nan))
    sheet = _Sheet(frame, cells.z, np.full(shape, NO_TILE, np.int32), np.zeros(shape, bool))
    nodata = reading.source._nodata_values
    beyond = []
    for member in group.members:
        part = frame.part(member.window)
        if frame.wanted[part].any():
            new = read_cells(member, frame, nodata)
            beyond.append(new.raw[marks := impossible(new.z)])
            new.z[marks] = np.nan
            _add_tile(sheet, cells.raw, new, part, reading.numbers[member.tile], reading)
    report_impossible(np.concatenate([[], *beyond]), reading.notes)
    if reading.source.nodata != []:  # an empty list says that every value is a height
        doubted = clear_fill_values(cells, frame, reading.site, reading.notes)
        clear_fringe(cells, frame, reading.notes)
        clear_spikes(cells, frame, reading.notes)
        doubt_cliffs(np.where(doubted, np.nan, cells.z) if doubted.any() else cells.z, frame, reading.notes)
    sheet.tile[np.isnan(sheet.z)] = NO_TILE
    return sheet


def _add_tile(
    sheet: _Sheet, raw: np.ndarray, new: Cells, part: tuple[slice, slice], number: int, reading: _Reading
) -> None:
    """Where tiles overlap the earlier stays, unless it has no data there."""
    old = Cells(sheet.z[part], raw[part])
    taken = np.isnan(old.z) & ~np.isnan(new.raw)
    apart = np.abs(old.z - new.z)
    if (apart > APART).any():
        old_is_fill, new_is_fill = holds(old.raw, USUAL_FILLS), holds(new.raw, USUAL_FILLS)
        collar = (apart > _COLLAR_STEP) & (old_is_fill != new_is_fill)
        if collar.any():
            reading.notes.repair("dem.collar", value=np.where(old_is_fill, old.raw, new.raw)[collar][0])
        taken |= collar & old_is_fill
        apart[collar] = np.nan
        reading.seams.compare(sheet.frame, part, apart, (sheet.tile[part], np.full(apart.shape, number)))
    old.z[taken] = new.z[taken]
    old.raw[taken] = new.raw[taken]
    sheet.tile[part][taken] = number
    sheet.covered[part] = True


def _lay_under(whole: _Sheet, sheet: _Sheet, part: tuple[slice, slice], seams: Seams) -> None:
    """Fills the cells that have no height yet, by bilinear interpolation in a sheet on another grid."""
    crs = sheet.frame.grid.crs
    rows, columns, inside = sheet.frame.positions(*whole.frame.centres(crs, part), crs)
    inside &= whole.frame.wanted[part]
    nearest = np.rint(rows).astype(np.int32), np.rint(columns).astype(np.int32)
    known = np.isfinite(sheet.z)
    weight = ndimage.map_coordinates(known.astype(float), [rows, columns], order=1, mode="nearest")
    z = ndimage.map_coordinates(np.nan_to_num(sheet.z), [rows, columns], order=1, mode="nearest")
    z = np.divide(z, weight, out=np.full(z.shape, np.nan), where=inside & known[nearest])
    tile = sheet.tile[nearest]

    # A coarse raster cannot know the ground better than it varies from cell to cell.
    relief = ndimage.maximum_filter(np.where(known, sheet.z, -np.inf), 3)
    relief -= ndimage.minimum_filter(np.where(known, sheet.z, np.inf), 3)
    apart = np.abs(whole.z[part] - z)
    apart[apart <= APART + relief[nearest] / 2] = 0
    seams.compare(whole.frame, part, apart, (whole.tile[part], tile))

    taken = np.isnan(whole.z[part]) & ~np.isnan(z)
    whole.z[part][taken] = z[taken]
    whole.tile[part][taken] = tile[taken]
    whole.covered[part] |= inside & sheet.covered[nearest]
