"""The random error of scattered spot heights: measuring it, and taking it out without rounding banks off.

A plane is fitted to the patch of points round each point. A patch that fits within the error lends its plane to all its
points, so those at a bank's shoulder are smoothed from the level side. The rule and all its constants are ours.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from gismap._scene.raster_noise import MOST_ERROR, PLATEAU

_PATCHES = (8, 24, 72)  # points: the large ones take out most, and the small ones fit between banks
_FEWEST_POINTS = 100  # leave an estimate uncertain by about 15 %
_WIDEST_PATCH = 20.0  # m, the radius of the smallest: between points farther apart, what is rough may be relief
_FITS, _MISFITS = 1.0, 3.0  # standard deviations by which a patch's residual variance exceeds that of the error
_OWN_WEIGHT = 0.05  # of a point's own height; the smallest patch has 1
_MOST_SAMPLES = 5_000  # of patches, for the estimate: more add only time
_MOST_PATCHES = 50_000  # of the largest size, beyond which the patches are thinned; each point still lies in several
_PATCHES_AT_ONCE = 10_000  # bounds the memory


def spot_error(spots: np.ndarray) -> float:
    """The standard deviation of the random error of (n, 3) points in m, or 0 if none shows.

    An error is as rough in a large patch as in a small one, while relief grows with the patch.
    """
    if len(spots) < _FEWEST_POINTS:
        return 0.0
    spots = spots[np.lexsort(spots.T)]
    tree = KDTree(spots[:, :2])
    centres = spots[:: -(-len(spots) // _MOST_SAMPLES)]
    if np.median(tree.query(centres[:, :2], [_PATCHES[0]])[0]) > _WIDEST_PATCH:
        return 0.0
    near, far = (_typical_residual(spots, tree, centres, size) for size in _PATCHES[:2])
    return near if near <= MOST_ERROR and far < PLATEAU * near else 0.0


def _typical_residual(spots: np.ndarray, tree: KDTree, centres: np.ndarray, size: int) -> float:
    variance = np.concatenate([fit[2] for fit in _fits(spots, tree, centres, size)])
    return float(np.sqrt(np.median(variance) / (1 - 2 / (9 * (size - 3))) ** 3))  # over the median of χ² / n


def smooth_spots(spots: np.ndarray, error: float) -> np.ndarray:
    """The elevations of (n, 3) points, without a random error whose standard deviation is `error`."""
    order = np.lexsort(spots.T)  # ties between neighbours must not depend on the order of the features
    spots = spots[order]
    tree = KDTree(spots[:, :2])
    change, weights = np.zeros(len(spots)), np.full(len(spots), _OWN_WEIGHT)
    for size in _PATCHES:
        if size > len(spots):
            break
        stride = min(-(-len(spots) // _MOST_PATCHES), size // 4)
        for members, residuals, variance in _fits(spots, tree, spots[::stride], size):
            excess = (variance / error**2 - 1) / np.sqrt(2 / (size - 3))
            weight = np.clip((_MISFITS - excess) / (_MISFITS - _FITS), 0, 1) * stride * size / _PATCHES[0]
            change -= np.bincount(members.ravel(), (weight[:, None] * residuals).ravel(), len(spots))
            weights += np.bincount(members.ravel(), np.repeat(weight, size), len(spots))
    return (spots[:, 2] + change / weights)[np.argsort(order)]


def _fits(
    spots: np.ndarray, tree: KDTree, centres: np.ndarray, size: int
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Some patches at a time: their points' numbers, those points' heights above the plane, and the variance."""
    for first in range(0, len(centres), _PATCHES_AT_ONCE):
        members = tree.query(centres[first : first + _PATCHES_AT_ONCE, :2], size)[1]
        patch = spots[members]
        patch -= patch.mean(axis=1, keepdims=True)
        moments = patch.transpose(0, 2, 1) @ patch
        # Points in one line have no slope across it.
        slope = np.linalg.solve(moments[:, :2, :2] + 1e-6 * np.eye(2), moments[:, :2, 2:])
        residuals = patch[:, :, 2] - (patch[:, :, :2] @ slope)[:, :, 0]
        yield members, residuals, (residuals**2).sum(axis=1) / (size - 3)
