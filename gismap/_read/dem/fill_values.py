"""Cells that hold a mark for "no data" which the raster does not declare. The rules and constants are ours.

Such a mark makes a flat area with a sheer edge. So does the sea at 0 m below a cliff, so a mark that could be a water
level is only taken out where no sea can be.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from gismap._notes import LayerNotes
from gismap._read.dem.sheets import Cells, Frame, holds
from gismap._read.dem.tiles import Site

_WATER_LEVELS = (0.0, -1.0)
_NINES = (-9, -99, -99.9, -99.99, -999, -999.9, -999.99, -9999, 999, 999.9, 999.99, 9999)
USUAL_FILLS = (*_WATER_LEVELS, *_NINES, -88, -100, -1000, -127, -128, -255, 255, -32767, -32768, 32767, 65535)

EIGHT_WAYS = np.ones((3, 3), bool)
_WAYS = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]
_SHEER = 10.0  # m in one cell; quays and retaining walls are lower
_SHEER_SPECK = 3.0  # m, round a speck
_LOW_EDGE = 2.0  # m in one cell, round an area that people live on
_MANY_HOUSES = 5  # fewer may be boathouses. One receiver counts as so many
_SPECK = 4  # cells: too few for a water
_PATCH = 25  # cells: still too few, behind a sheer edge
_LEAST_SLOPE = 0.3  # of a sheer edge: on a coarse grid, any shore rises by metres in one cell
_STANDS_OUT = 4.0  # times the rise of the ground behind the edge
_ALL_ROUND = 0.9  # of an edge is sheer, for a clear case
_IN_PART = 0.25  # for a doubt
_NO_SHORE = 50.0  # m: nobody lives at exactly 0 m below such a wall, and no lake lies in such a shaft
_NO_SEA_CLIFF = 300.0  # m
_FRINGE = 3  # cells: cubic resampling smears a mark no farther
_SMEARED = 3.0  # m off the ground behind it
_SMEARED_SHARE = 0.2  # of an edge


class _Edge(NamedTuple):
    """Walks straight outwards from each cell on the edge of some areas."""

    rows: np.ndarray  # of the cell within the area
    columns: np.ndarray
    heights: np.ndarray  # (steps, walks); NaN from where a walk meets no data or an area


class _Standing(NamedTuple):
    """Receivers and buildings."""

    cells: tuple[np.ndarray, np.ndarray]
    weight: np.ndarray  # in houses


def _edge_of(areas: np.ndarray, z: np.ndarray, steps: int) -> _Edge:
    ground = np.pad(~areas & np.isfinite(z), 1)
    walks = []
    for down, right in _WAYS:
        beside = ground[1 + down :, 1 + right :][: z.shape[0], : z.shape[1]]
        rows, columns = np.nonzero(areas & beside)
        heights = np.full((steps, len(rows)), np.nan)
        going = np.arange(len(rows))
        for step in range(1, steps + 1):
            going = going[ground[rows[going] + 1 + step * down, columns[going] + 1 + step * right]]
            heights[step - 1, going] = z[rows[going] + step * down, columns[going] + step * right]
        walks.append((rows, columns, heights))
    return _Edge(*(np.concatenate(parts, axis=-1) for parts in zip(*walks, strict=True)))


def clear_fill_values(cells: Cells, frame: Frame, site: Site, notes: LayerNotes) -> np.ndarray:
    """Makes holes of the clear cases. Returns the cells that are only doubted."""
    doubted = np.zeros(cells.z.shape, bool)
    rows, columns, inside = frame.positions(site.standing[:, 0], site.standing[:, 1], site.crs)
    weight = np.where(np.arange(len(inside)) < site.receivers, _MANY_HOUSES, 1)
    standing = _Standing((np.rint(rows[inside]).astype(int), np.rint(columns[inside]).astype(int)), weight[inside])
    for value in USUAL_FILLS:
        marked = holds(cells.raw, [value]) & np.isfinite(cells.z)
        if not marked.any():
            continue
        clear, unclear = _judged(marked, cells.z, frame.spacing, standing if value in _WATER_LEVELS else None)
        if clear.any():
            x, y = frame.middle_of(clear)
            notes.repair("dem.fill_value", count=clear.sum(), value=value, x=x, y=y)
            cells.z[clear] = np.nan
        if unclear.any():
            x, y = frame.middle_of(unclear)
            notes.doubt("dem.fill_value_or_ground", count=unclear.sum(), value=value, x=x, y=y)
            doubted |= unclear
    return doubted


def _judged(
    marked: np.ndarray, z: np.ndarray, spacing: float, standing: _Standing | None
) -> tuple[np.ndarray, np.ndarray]:
    """The cells that are clearly fill, and those that may be. `standing` is None unless they could be water."""
    label, count = ndimage.label(marked, EIGHT_WAYS)
    size = np.bincount(label[marked], minlength=count + 1)
    edge = _edge_of(marked, z, 2 * _FRINGE)
    area = label[edge.rows, edge.columns]
    rises = np.abs(edge.heights - z[edge.rows, edge.columns])
    least = np.where((size[area] <= _SPECK) & (standing is not None), _SHEER_SPECK, _SHEER)
    at_once = _is_sheer(rises[0], rises[1], np.maximum(least, _LEAST_SLOPE * spacing))
    smeared = _is_sheer(rises[_FRINGE - 1], rises[-1], max(2 * _SHEER, _FRINGE * spacing)) & (size[area] > _PATCH)

    _, first, cell = np.unique(edge.rows * z.shape[1] + edge.columns, return_index=True, return_inverse=True)
    length = np.maximum(np.bincount(area[first], minlength=count + 1), 1)

    def share(walks: np.ndarray) -> np.ndarray:
        """Of each area's edge. A cell counts if any walk from it does, since some run along the edge."""
        return np.bincount(area[first], np.bincount(cell, walks) > 0, count + 1) / length

    # A speck has to be sheer on every side: in rough ground, one side may well be.
    sheer = np.where(size <= _PATCH, share(at_once) * (1 - share(~at_once)), share(at_once | smeared))
    clear = sheer >= _ALL_ROUND
    rise = np.fmax.reduce(rises[:_FRINGE], axis=0)
    if standing is not None:
        no_water = np.ones(count + 1, bool)
        no_water[label[ndimage.binary_dilation(np.isnan(z), border_value=1)]] = False  # open to the outside
        no_water[label[standing.cells]] = True
        no_water &= share(rise >= _NO_SHORE) >= _ALL_ROUND
        clear &= no_water | (size <= _PATCH) | (share(rise >= _NO_SEA_CLIFF) >= _ALL_ROUND)
        # Below a lower edge it looks like a harbour, unless people live on it. A dike falls again behind its edge.
        is_settled = np.bincount(label[standing.cells], standing.weight, count + 1) >= _MANY_HOUSES
        low_edge = _is_sheer(rises[0], rises[1], max(_LOW_EDGE, _LEAST_SLOPE * spacing)) & ~(rises[-1] < rises[0] / 2)
        sheer = np.where(is_settled & (share(low_edge) >= _ALL_ROUND), 1, sheer)
    else:
        # A quarry's floor or a terrace may lie at 255 m. Nothing lies at -99 m beside land.
        below_sea = share(z[edge.rows, edge.columns] < 0) > 0
        far_off = share(rise >= _NO_SHORE) >= _ALL_ROUND
        clear &= below_sea | far_off
    # Real ground passes through any value, in single cells and also at a cliff.
    unclear = ~clear & (sheer >= _IN_PART) & (size > _PATCH)
    return clear[label], unclear[label]


def _is_sheer(rise: np.ndarray, farther: np.ndarray, least: np.ndarray | float) -> np.ndarray:
    return (rise > least) & (rise > _STANDS_OUT * np.nan_to_num(np.abs(farther - rise)))


def clear_fringe(cells: Cells, frame: Frame, notes: LayerNotes) -> None:
    """A program that does not know a mark mixes it into the cells beside it when it resamples."""
    marks = np.isnan(cells.z) & ~np.isnan(cells.raw)
    if not marks.any():
        return
    heights = _edge_of(marks, cells.z, 2 * (_FRINGE + 1)).heights
    heights = heights[:, np.isfinite(heights[-1])]
    ground = heights[_FRINGE]
    slope = (heights[-1] - ground) / (_FRINGE + 1)
    off = np.abs(heights[:_FRINGE] - ground) > _SMEARED + _STANDS_OUT * _FRINGE * np.abs(slope)
    smeared = np.flatnonzero(off.sum(axis=1) > _SMEARED_SHARE * len(ground))
    if len(smeared):
        width = min(smeared[-1] + 2, _FRINGE)  # its last cell is off by too little to show
        fringe = ndimage.binary_dilation(marks, EIGHT_WAYS, width) & np.isfinite(cells.z)
        x, y = frame.middle_of(fringe)
        notes.repair("dem.fringe", count=fringe.sum(), x=x, y=y)
        cells.z[fringe] = np.nan
