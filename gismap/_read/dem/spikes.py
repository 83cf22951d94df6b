"""Pits, spikes and cliffs in a raster, whatever their value. The rules and constants are ours."""

import numpy as np
from scipy import ndimage

from gismap._notes import LayerNotes
from gismap._read.dem.fill_values import EIGHT_WAYS
from gismap._read.dem.sheets import Cells, Frame

_JUMP = 10.0  # m between neighbours, and
_JUMP_SLOPE = 2.0  # so many times their distance: no ground stands like that on every side
_NEEDLE = 4  # cells: a spike of any height. A wider one may be a rock or a tower,
_BLOCK = 25  # cells: unless it is higher than `_CLIFF`
_CLIFF = 50.0  # m in one cell; the faces of quarries are lower
_STANDS_OUT = 2.0  # times the relief round a spike
_CLIFF_STANDS_OUT = 4.0  # times the steps before and behind a cliff, which in mountains are steep too


def clear_spikes(cells: Cells, frame: Frame, notes: LayerNotes) -> None:
    """Makes holes of a few cells that lie far above or below all those around them."""
    z = cells.z
    jump = max(_JUMP, _JUMP_SLOPE * frame.spacing)
    loose = _cut_off(z, jump)
    if not loose.any():
        return
    label, count = ndimage.label(loose, EIGHT_WAYS)
    rows, columns = np.nonzero(loose)
    spike = label[rows, columns]
    highest, lowest = np.full((2, count + 1), np.nan)
    for down, right in np.argwhere(EIGHT_WAYS) - 1:
        beside = np.clip(rows + down, 0, z.shape[0] - 1), np.clip(columns + right, 0, z.shape[1] - 1)
        around = np.where(loose[beside], np.nan, z[beside])
        np.fmax.at(highest, spike, around)
        np.fmin.at(lowest, spike, around)
    off = np.maximum(z[rows, columns] - highest[spike], lowest[spike] - z[rows, columns])
    size = np.bincount(spike)[spike]
    least = np.maximum(np.where(size <= _NEEDLE, jump, max(jump, _CLIFF)), _STANDS_OUT * (highest - lowest)[spike])
    found = (size <= _BLOCK) & (off > least)
    if found.any():
        worst = np.argmax(np.where(found, off, 0))
        x, y = frame.place(rows[worst], columns[worst])
        notes.repair("dem.spikes", count=found.sum(), difference=off[worst], x=x, y=y)
        z[rows[found], columns[found]] = np.nan


def _cut_off(z: np.ndarray, jump: float) -> np.ndarray:
    """The cells of small areas that cannot be left without a jump."""
    steps = [np.abs(np.diff(z, axis=axis)) for axis in (0, 1)]
    if not any((step > jump).any() for step in steps):
        return np.zeros(z.shape, bool)
    # Every second row and column of this picture is a cell, and those between them are the ways from one to the next.
    ways = np.zeros((2 * z.shape[0] - 1, 2 * z.shape[1] - 1), bool)
    ways[::2, ::2] = np.isfinite(z)
    ways[1::2, ::2], ways[::2, 1::2] = (step <= jump for step in steps)
    del steps
    area = ndimage.label(ways)[0][::2, ::2]
    size = np.bincount(area.ravel())
    small = size <= min(_BLOCK, size[1:].max() / 2)  # on a tiny raster, the largest area is the ground
    return small[area] & np.isfinite(z)


def doubt_cliffs(z: np.ndarray, frame: Frame, notes: LayerNotes) -> None:
    least = max(_CLIFF, _JUMP_SLOPE * frame.spacing)
    cliffs = []
    for turned in (False, True):
        steps = np.abs(np.diff(z.T if turned else z, axis=0, prepend=np.nan, append=np.nan))
        rows, columns = np.nonzero(steps > least)
        # Two cells away, since resampling spreads a step.
        before, behind = (steps[np.clip(rows + away, 0, len(steps) - 1), columns] for away in (-2, 2))
        height = steps[rows, columns]
        height[height <= _CLIFF_STANDS_OUT * np.nan_to_num(np.fmax(before, behind))] = 0
        if height.any():
            cell = rows[height.argmax()], columns[height.argmax()]
            cliffs.append((height.max(), frame.place(*(cell[::-1] if turned else cell))))
    if cliffs:
        metres, (x, y) = max(cliffs)
        notes.doubt("dem.cliff", height=metres, x=x, y=y)
