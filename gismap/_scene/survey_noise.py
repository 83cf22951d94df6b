"""Smoothing surveyed heights that have a random error, and saying so."""

import numpy as np

from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._scene.raster_noise import LEAST_ERROR, raster_error, smooth_raster
from gismap._scene.spot_noise import smooth_spots, spot_error

_EFFECT = 1.0  # dB, on the scale of effects.toml: what is left of the error, and what a low bank loses
_GRID_FILL = 0.5  # ours: spot heights that fill this share of an even grid are a raster with holes
_UNEVEN = 0.01  # of the spacing, ours: the rounding of a grid's coordinates


def smoothed_cells(x: np.ndarray, y: np.ndarray, z: np.ndarray, accuracy: float, notes: LayerNotes) -> np.ndarray:
    """A raster's `z`. With `accuracy` 0, only an error that shows in the data is taken out."""
    if min(z.shape) < 3 or not np.isfinite(z).any():
        return z
    cell = float(np.hypot(x[0, 1] - x[0, 0], y[0, 1] - y[0, 0]))
    error = raster_error(z, cell)
    if max(error, accuracy) < LEAST_ERROR:
        return z
    return _reported(z, smooth_raster(z, max(error, accuracy)), error, accuracy, notes)


def smoothed_spots(spots: np.ndarray, accuracy: float, notes: LayerNotes) -> np.ndarray:
    """The elevations of (n, 3) spot heights."""
    z = spots[:, 2]
    (xs, column), (ys, row) = (np.unique(spots[:, axis].round(3), return_inverse=True) for axis in (0, 1))
    distinct = len(np.unique(row * len(xs) + column)) == len(z)
    if distinct and _is_even(xs) and _is_even(ys) and len(z) >= _GRID_FILL * len(xs) * len(ys):
        grid = np.full((len(ys), len(xs)), np.nan)
        grid[row, column] = z
        x, y = np.meshgrid(xs, ys)
        return smoothed_cells(x, y, grid, accuracy, notes)[row, column]
    error = spot_error(spots)
    if len(z) == 0 or max(error, accuracy) < LEAST_ERROR:
        return z
    return _reported(z, smooth_spots(spots, max(error, accuracy)), error, accuracy, notes)


def _is_even(lines: np.ndarray) -> bool:
    return len(lines) > 2 and bool(np.ptp(np.diff(lines)) < _UNEVEN * (lines[1] - lines[0]))


def _reported(given: np.ndarray, smooth: np.ndarray, error: float, accuracy: float, notes: LayerNotes) -> np.ndarray:
    """The smooth heights, or the given ones if those turn out to be clean."""
    moved = float(np.sqrt(np.nanmean((smooth - given) ** 2)))
    if moved < LEAST_ERROR / 2:
        return given
    most = np.nanmax(np.abs(smooth - given))
    if accuracy >= error:
        message = Message("terrain.smoothed_to_accuracy", accuracy=accuracy, moved=moved, most=most)
    else:
        message = Message("terrain.smoothed", error=error, moved=moved, most=most)
    notes.repair(message, effect=_EFFECT)
    return smooth
