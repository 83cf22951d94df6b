"""Coordinate systems: what a layer states, and how points are moved between two."""

from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from gismap._errors import InputError
from gismap._message import Message

WGS84 = CRS.from_epsg(4326)
_SCALE_STEP = 100.0  # m, over which a map's scale is measured
_UTM_NORTH = 32601  # EPSG's code of zone 1
_UTM_SOUTH = 32701


def parse_crs(given: str | int) -> CRS:
    text = str(given).strip()
    try:
        crs = CRS.from_user_input(f"EPSG:{text}" if text.isdigit() else text)
    except (ProjError, ValueError):
        raise InputError(Message("crs.unknown", given=given)) from None
    if stated_crs(crs) is None:
        raise InputError(Message("crs.not_horizontal", given=given))
    return crs


def stated_crs(given: Any) -> CRS | None:
    """None also for the placeholders that programs write when they know no CRS."""
    try:
        crs = CRS.from_user_input(given) if given else None
    except (ProjError, ValueError):
        return None
    usable = crs is not None and (crs.is_projected or crs.is_geographic) and not crs.name.startswith("Undefined")
    return crs if usable else None


@lru_cache(maxsize=64)
def horizontal(crs: CRS) -> CRS:
    """Without a vertical part, and under its EPSG code if it has one (an ESRI .prj names none)."""
    flat = crs
    if crs.is_compound:
        flat = crs.sub_crs_list[0]
    elif len(crs.axis_info) > 2:
        flat = crs.to_2d()
    code = flat.to_epsg()
    return CRS.from_epsg(code) if code else flat


def vertical_factor(crs: CRS) -> float | None:
    """Metres upward per unit of Z, if the CRS says."""
    for axis in crs.axis_info:
        if axis.direction in ("up", "down"):
            return axis.unit_conversion_factor * (1 if axis.direction == "up" else -1)
    return None


def in_metres(crs: CRS) -> bool:
    return crs.is_projected and abs(crs.axis_info[0].unit_conversion_factor - 1) < 1e-9


def describe(crs: CRS) -> str:
    """Its code, such as "EPSG:6677", or else its name."""
    code = crs.to_authority()
    return ":".join(code) if code else crs.name


@lru_cache(maxsize=64)
def transformer(source: CRS, target: CRS) -> Transformer:
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise InputError(Message("crs.no_conversion", source=describe(source), target=describe(target))) from None


def move(xy: np.ndarray, source: CRS, target: CRS) -> np.ndarray:
    """Points of shape (n, 2); infinite where the conversion fails."""
    if source == target:
        return xy
    return np.column_stack(transformer(source, target).transform(xy[:, 0].tolist(), xy[:, 1].tolist()))


def distortion(crs: CRS, x: float, y: float) -> float:
    """The largest relative error of a length in any direction at a point. A mirrored map counts as infinite."""
    globe = crs.geodetic_crs
    ellipsoid = crs.get_geod()
    if globe is None or ellipsoid is None:
        return np.inf
    corner_and_steps = np.array([[x, y], [x + _SCALE_STEP, y], [x, y + _SCALE_STEP]])
    degrees_per_unit = np.degrees(globe.axis_info[0].unit_conversion_factor)
    lon, lat = move(corner_and_steps, crs, globe).T * degrees_per_unit
    if not np.isfinite([lon, lat]).all():
        return np.inf
    azimuth, _, length = ellipsoid.inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])
    # Metres east and north on the ground for a metre of x and of y. Its singular values are the extreme stretches.
    on_ground = np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))]) * length / _SCALE_STEP
    if not np.linalg.det(on_ground) > 0:
        return np.inf
    return float(np.abs(1 / np.linalg.svd(on_ground, compute_uv=False) - 1).max())


def local_projection(lon: float, lat: float) -> CRS:
    """The UTM zone, which every GIS knows."""
    zones_east = int((lon + 180) % 360 // 6)
    return CRS.from_epsg((_UTM_NORTH if lat >= 0 else _UTM_SOUTH) + zones_east)
