"""Choosing the CRS to compute in: one that is in metres, and true to scale at the site."""

import numpy as np
from pyproj import CRS

from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import Notes
from gismap._read.placing.crs import WGS84, describe, distortion, horizontal, in_metres, local_projection, move
from gismap._read.placing.placement import Placement, told

SCALE_TOLERANCE = 0.004  # 0.035 dB from a point source. National grids keep within it; Web Mercator nowhere does
_LOCAL_RADIUS = 20_000.0  # m; this near to (0, 0), coordinates may be a drawing's own
_BEYOND_AREA = 3.0  # degrees, half a UTM zone; a projection is often used somewhat beyond its stated area


def choose_working_crs(layers: list[Placement], study_crs: CRS | None, notes: Notes) -> CRS | None:
    """The study's, else the first layer's, else another layer's, else the UTM zone. None after a problem.

    Each of `layers` has a CRS. The first stands for the site.
    """
    first = layers[0]
    systems = [horizontal(layer.crs) for layer in layers]
    wanted = horizontal(study_crs) if study_crs else systems[0]
    error = _scale_error(wanted, first)
    if error <= SCALE_TOLERANCE:
        return wanted
    near_origin = np.abs(first.middle()).max() < _LOCAL_RADIUS
    if near_origin and in_metres(wanted) and all(crs == wanted for crs in systems):
        notes.default("crs.local_coordinates", crs=describe(wanted))
        return wanted

    by_how_much = Message("crs.scale_error", error=error) if np.isfinite(error) else None
    if study_crs:
        if in_metres(wanted):
            notes.problem(
                "crs.study_not_to_scale",
                crs=describe(wanted),
                error=by_how_much,
                layer=first.notes.where,
                assumed=told(first.assumptions),
            )
        else:
            notes.problem("crs.study_not_in_metres", crs=describe(wanted))
        return None
    working = _replacement(first, systems[1:])
    if working is None:
        return None
    if in_metres(wanted):
        notes.default(
            "crs.replaced_not_to_scale",
            crs=describe(wanted),
            error=by_how_much,
            working=describe(working),
            name=working.name,
        )
    else:
        notes.default("crs.replaced_not_in_metres", crs=describe(wanted), working=describe(working), name=working.name)
    return working


def _middle_in(crs: CRS, layer: Placement) -> np.ndarray:
    """Infinite if it cannot be converted."""
    try:
        return move(layer.middle()[None], horizontal(layer.crs), crs)[0]
    except InputError:
        return np.full(2, np.inf)


def _scale_error(crs: CRS, site: Placement) -> float:
    """Relative. Infinite for a CRS that cannot serve at all."""
    if not in_metres(crs):
        return np.inf
    try:
        return distortion(crs, *_middle_in(crs, site))
    except InputError:
        return np.inf


def _replacement(site: Placement, others: list[CRS]) -> CRS | None:
    """For the site's own CRS, which cannot serve."""
    own = horizontal(site.crs)
    lon, lat = _middle_in(WGS84, site)
    if not np.isfinite([lon, lat]).all() or (own.is_projected and not within_area(own, lon, lat)):
        x, y = site.middle()
        site.notes.problem("crs.outside_area", x=x, y=y, crs=describe(own), assumed=told(site.assumptions))
        return None
    for crs in others:
        if _scale_error(crs, site) <= SCALE_TOLERANCE and within_area(crs, lon, lat):
            return crs
    return local_projection(lon, lat)


def within_area(crs: CRS, lon: float, lat: float) -> bool:
    area = crs.area_of_use
    if area is None:
        return True
    width = (area.east - area.west) % 360 or 360  # the area may cross the date line
    within_latitudes = area.south - _BEYOND_AREA <= lat <= area.north + _BEYOND_AREA
    within_longitudes = (lon - area.west + _BEYOND_AREA) % 360 <= width + 2 * _BEYOND_AREA
    return within_latitudes and within_longitudes
