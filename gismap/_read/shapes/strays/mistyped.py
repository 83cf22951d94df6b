"""A contour, a spot height or a vertex that lies far above or below all its neighbours."""

import numpy as np
import pandas as pd
import shapely

from gismap._read.shapes.strays.ground import (
    CLEAR,
    CLIFF,
    FEWEST,
    MOST,
    NO_CLIFF,
    ODD,
    STANDS_OUT,
    STEEP,
    Ground,
    Strays,
    ground_of,
    usual_step,
)

_SLIPS = (10.0, 100.0, 1000.0, 0.1, 0.01, -1.0)  # of a decimal point or a sign
_SLIP_FITS = 0.02  # of their height, beyond the usual step: by so much the mended height may miss its neighbours
_MOST_SUSPECTS = 500  # bounds the time


def find_mistyped(shapes: np.ndarray) -> Strays:
    strays = Strays.none(len(shapes))
    corners, corner_of = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    if len(shapes) <= FEWEST or np.ptp(corners[:, 2]) <= ODD:
        return strays
    ground = ground_of(shapes)
    units = ground.unit[ground.edges]
    rises, lengths = ground.rises, ground.lengths
    suspects = _suspects(units[:, 0], rises)
    among_sound = ~(np.isin(units[:, 0], suspects) | np.isin(units[:, 1], suspects))
    first: np.ndarray = np.searchsorted(units[:, 0], np.arange(ground.unit.max() + 2))
    for unit in suspects:
        own = slice(first[unit], first[unit + 1])
        start, end = ground.edges[own].T
        around = np.concatenate([np.arange(first[other], first[other + 1]) for other in np.unique(units[own, 1])])
        around = around[among_sound[around]]
        off, step = abs(np.median(rises[own])), usual_step(rises[around])
        if not len(around) or off <= STANDS_OUT * step:
            continue
        row = ground.owner[start[0]]
        z, beside = ground.xyz[start[0], 2], np.quantile(ground.xyz[end, 2], [1 - MOST, MOST])
        slack = step + _SLIP_FITS * np.abs(beside).max()
        slipped = off >= CLEAR and any(beside[0] - slack <= z * slip <= beside[1] + slack for slip in _SLIPS)
        steep = off > STEEP * np.quantile(lengths[own], 1 - MOST)
        amid = _lies_amid(shapes[row], ground, start, end)
        if (steep and (amid or off > CLIFF)) or (slipped and off > CLIFF):
            strays.off[row], strays.xyz[row] = off, ground.xyz[start[len(start) // 2]]
            is_level = unit == row
            strays.clear[row] = is_level and steep and (off >= NO_CLIFF or (slipped and amid))
    _add_far_from_all(strays, corners, corner_of)
    return strays


def _suspects(unit: np.ndarray, rises: np.ndarray) -> np.ndarray:
    """The units that most of their neighbours are far below, or far above. The farthest first."""
    usual = pd.Series(rises).groupby(unit).transform("median").to_numpy()
    agrees = rises * np.sign(usual) > np.abs(usual) / 2
    table = pd.DataFrame({"off": np.abs(usual), "agrees": agrees}).groupby(unit).mean()
    table = table[(table["off"] > ODD) & (table["agrees"] >= MOST)]
    return table["off"].nlargest(_MOST_SUSPECTS).index.to_numpy()


def _lies_amid(shape: shapely.Geometry, ground: Ground, own: np.ndarray, neighbours: np.ndarray) -> bool:
    """With neighbours on both sides. The floor of a pit has them only outside."""
    around = shapely.multipoints(ground.xyz[neighbours, :2])
    is_ring = shape.is_closed or shapely.get_dimensions(shape) == 2
    if is_ring and not shape.convex_hull.intersects(around):
        return False
    return bool(shapely.contains_xy(around.convex_hull, *ground.xyz[np.unique(own), :2].T).mean() >= MOST)


def _add_far_from_all(strays: Strays, corners: np.ndarray, owner: np.ndarray) -> None:
    """Several wrong heights side by side hide one another, but leave a gap among the layer's heights."""
    left = ~strays.clear[owner]
    corners, owner = corners[left], owner[left]
    levels = np.unique(corners[:, 2])
    if len(levels) < 2:
        return
    last = np.diff(levels).argmax()
    gap = levels[last + 1] - levels[last]
    above = corners[:, 2] > levels[last]
    few = above if above.mean() < 0.5 else ~above
    if gap > max(CLIFF, STANDS_OUT * np.ptp(corners[~few, 2])):
        strays.off[owner[few]] = gap
        strays.xyz[owner[few]] = corners[few]
