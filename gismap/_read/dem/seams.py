"""Tiles that do not fit together. The rules and constants are ours."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from gismap._notes import LayerNotes
from gismap._read.dem.sheets import Frame
from gismap._read.dem.tiles import Site

APART = 1.0  # m; two surveys of the same ground agree better
NO_TILE = -1

_TELLING_SHARE = 0.05  # of an overlap: fewer cells than this differ at any bank
_SHORTEST_SEAM = 8  # cells
_STANDS_OUT = 4.0  # times the change of slope beside the seam
_NEAR = 50.0  # m round the sources and the receivers, within which a gap matters to every path


class _Misfit(NamedTuple):
    metres: float
    tiles: tuple[int, int]
    place: tuple[float, float]


class Seams:
    """Collects the pairs of tiles that disagree, and tells of the worst."""

    def __init__(self, names: list[str]) -> None:
        self._names = names
        self._misfits: list[_Misfit] = []

    def compare(
        self, frame: Frame, part: tuple[slice, slice], apart: np.ndarray, tiles: tuple[np.ndarray, np.ndarray]
    ) -> None:
        """`apart` is by how much two `tiles` differ in each cell of a part of the frame; NaN where one has no data."""
        differs = apart > APART
        if differs.any() and differs.sum() >= _TELLING_SHARE * np.isfinite(apart).sum():
            found = np.argwhere(differs)
            row, column = found[np.argsort(apart[differs])[len(found) // 2]]
            place = frame.place(part[0].start + row, part[1].start + column)
            self._misfits.append(_Misfit(apart[row, column], (tiles[0][row, column], tiles[1][row, column]), place))

    def find_steps(self, frame: Frame, z: np.ndarray, tile: np.ndarray) -> None:
        """A step along the whole of a seam comes from another unit or datum."""
        for turned in (False, True):
            heights, owner = (z.T, tile.T) if turned else (z, tile)
            before, after = owner[1:-2], owner[2:-1]
            rows, columns = np.nonzero((before != after) & (before != NO_TILE) & (after != NO_TILE))
            first, across, last = np.diff([heights[rows + k, columns] for k in range(4)], axis=0)
            step = across - (first + last) / 2
            pair = np.where(np.isnan(step), -1, before[rows, columns] * len(self._names) + after[rows, columns])
            order = np.argsort(pair, kind="stable")
            for seam in np.split(order, np.flatnonzero(np.diff(pair[order])) + 1):
                if len(seam) < _SHORTEST_SEAM or pair[seam[0]] < 0:
                    continue
                metres = abs(np.median(step[seam]))
                if metres > max(APART, _STANDS_OUT * np.median(np.abs(first - last)[seam])):
                    middle = seam[len(seam) // 2]
                    cell = (rows[middle] + 1, columns[middle])
                    place = frame.place(*(cell[::-1] if turned else cell))
                    self._misfits.append(_Misfit(metres, divmod(pair[middle], len(self._names)), place))

    def report(self, notes: LayerNotes) -> None:
        if self._misfits:
            metres, tiles, (x, y) = max(self._misfits)
            names = sorted(self._names[tile] for tile in tiles)
            pairs = len({frozenset(misfit.tiles) for misfit in self._misfits})
            notes.doubt("dem.tiles_disagree", names=names, difference=metres, x=x, y=y, pairs=pairs)


def doubt_missing_tile(frame: Frame, covered: np.ndarray, site: Site, notes: LayerNotes) -> None:
    """Only where sound passes. Elsewhere a gap is a hole as any other, of which the scene tells."""
    if covered.all():
        return
    gap = ndimage.binary_erosion(frame.wanted & ~covered)  # tiles in two projections leave slivers
    rows, columns = np.nonzero(gap)
    x, y = frame.grid.places_of(frame.columns[columns] + 0.5, frame.rows[rows] + 0.5, site.crs)
    gap[rows, columns] = shapely.intersects_xy(shapely.multipoints(site.places).convex_hull.buffer(_NEAR), x, y)
    if gap.any():
        east, north = frame.middle_of(gap)
        notes.doubt("dem.tile_missing", x=east, y=north)
