"""Coordinate systems: what a layer states, and which one to work in."""

from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from gismap._errors import InputError
from gismap._read.layer_notes import quote

WGS84 = CRS.from_epsg(4326)
SCALE_TOLERANCE = 0.004  # 0.035 dB from a point source. National grids keep within it; Web Mercator nowhere does
LOCAL_RADIUS = 20_000.0  # m; this near to (0, 0), coordinates may be a drawing's own


def parse_crs(given: str | int) -> CRS:
    text = str(given).strip()
    try:
        crs = CRS.from_user_input(f"EPSG:{text}" if text.isdigit() else text)
    except (ProjError, ValueError):
        raise InputError(f'crs {quote(given)} is unknown. Give a code such as "EPSG:6677"') from None
    if stated_crs(crs) is None:
        raise InputError(f"crs {quote(given)} is neither a map projection nor longitude and latitude")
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
    flat = crs.sub_crs_list[0] if crs.is_compound else crs.to_2d() if len(crs.axis_info) > 2 else crs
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
    code = crs.to_authority()
    return ":".join(code) if code else crs.name


@lru_cache(maxsize=64)
def transformer(source: CRS, target: CRS) -> Transformer:
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise InputError(f"{describe(source)} cannot be converted to {describe(target)}. Check the crs") from None


def move(xy: np.ndarray, source: CRS, target: CRS) -> np.ndarray:
    """Points of shape (n, 2); infinite where the conversion fails."""
    if source == target:
        return xy
    return np.column_stack(transformer(source, target).transform(xy[:, 0].tolist(), xy[:, 1].tolist()))


def datum_doubt(source: CRS, target: CRS, x: float, y: float) -> str | None:
    """What to say if the shift between two datums is known only roughly at a point."""
    if source.datum == target.datum or source.ellipsoid is None or target.ellipsoid is None:
        return None
    # Modern datums share one ellipsoid, and agree within a metre or two.
    if abs(source.ellipsoid.semi_major_metre - target.ellipsoid.semi_major_metre) < 1:
        return None
    shift = transformer(source, target)
    shift.transform(x, y)
    try:
        accuracy = shift.get_last_used_operation().accuracy
    except ProjError:
        accuracy = shift.accuracy
    if 0 <= accuracy <= 2:
        return None
    amount = f"about {accuracy:g} m" if accuracy > 0 else "an unknown distance"
    return f"its datum is converted with an error of {amount}. Check that it lines up with the other layers"


def distortion(crs: CRS, x: float, y: float) -> float:
    """The largest relative error of a length in any direction at a point. A mirrored map counts as infinite."""
    step, globe, geod = 100.0, crs.geodetic_crs, crs.get_geod()
    if globe is None or geod is None:
        return np.inf
    lon, lat = move(np.array([[x, y], [x + step, y], [x, y + step]]), crs, globe).T
    degrees = np.degrees(globe.axis_info[0].unit_conversion_factor)
    lon, lat = lon * degrees, lat * degrees
    if not np.isfinite([lon, lat]).all():
        return np.inf
    azimuth, _, length = geod.inv(lon[[0, 0]], lat[[0, 0]], lon[1:], lat[1:])
    on_ground = np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))]) * length / step
    if not np.linalg.det(on_ground) > 0:
        return np.inf
    return float(np.abs(1 / np.linalg.svd(on_ground, compute_uv=False) - 1).max())


def local_projection(lon: float, lat: float) -> CRS:
    """The UTM zone, which every GIS knows."""
    return CRS.from_epsg((32601 if lat >= 0 else 32701) + int((lon + 180) % 360 // 6))
