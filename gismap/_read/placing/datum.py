"""Whether the shift between two datums is known well enough for layers to line up."""

from collections.abc import Iterable

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError

from gismap._notes import LayerNotes
from gismap._read.placing.crs import WGS84, horizontal, move, transformer

_GOOD_SHIFT = 2.0  # m, our own choice; modern datums agree no better than this, and are not doubted
_SAME_AXIS = 1.0  # m between two semi-major axes


def check_datum(crs: CRS, working: CRS, x: float, y: float, notes: LayerNotes) -> None:
    """Doubts a layer in `crs` if PROJ rates its shift as rough. `x` and `y` are at the site, in the working CRS."""
    error = _stated_error(horizontal(crs), horizontal(working), x, y)
    if np.isinf(error):
        notes.doubt("crs.unknown_datum_shift")
    elif error > _GOOD_SHIFT:
        notes.doubt("crs.rough_datum_shift", error=error)


def share_a_datum(systems: Iterable[CRS]) -> bool:
    first, *others = (horizontal(crs).datum for crs in systems)
    return all(datum == first for datum in others)


def _stated_error(source: CRS, target: CRS, x: float, y: float) -> float:
    """In m. Infinite if it is unknown."""
    if source.datum == target.datum:
        return 0.0
    own_x, own_y = move(np.array([[x, y]]), target, source)[0]
    shift = transformer(source, target)
    shift.transform(own_x, own_y)  # PROJ chooses the operation by the place
    try:
        accuracy = shift.get_last_used_operation().accuracy
    except ProjError:
        accuracy = shift.accuracy
    if accuracy >= 0:
        return accuracy
    # PROJ states nothing for many satellite-era datums, such as China's or a custom projection's. They need no shift.
    return 0.0 if _is_modern(source) and _is_modern(target) else np.inf


def _is_modern(crs: CRS) -> bool:
    if crs.ellipsoid is None or WGS84.ellipsoid is None:
        return False
    return abs(crs.ellipsoid.semi_major_metre - WGS84.ellipsoid.semi_major_metre) < _SAME_AXIS
