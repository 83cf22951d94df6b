"""One tile of 基盤地図情報's elevation model, on its own cells."""

import re

import numpy as np
from pyproj import CRS
from rasterio import Affine

from gismap._errors import InputError
from gismap._import.gml import is_in_japan, meet, numbers_in
from gismap._import.harvest import Bounds, HeightGrid
from gismap._import.xml_stream import Element
from gismap._message import Message

JGD2011 = 6668
_NO_DATA = -9000.0  # and below: the files write -9999, whatever the label beside it
_MOST_CELLS = 20_000_000  # our own limit; the largest tiles have 843,750
_LABEL = re.compile(r"[^\s,]+\s*,")
_SURVEY = re.compile(r"dem\d+([abc])", re.IGNORECASE)


def survey_rank(name: str) -> int:
    """From a name such as DEM5A. A is a laser survey, and B and C are from photographs or from maps."""
    letters = _SURVEY.findall(name)
    return "abc".index(letters[-1].lower()) if letters else 0


def grid_of(dem: Element, name: str, bounds: Bounds | None) -> HeightGrid:
    """A tile beyond the bounds is one empty cell."""
    # The corners are whole seconds, written in rounded degrees. Exact ones let the tiles adjoin exactly.
    (south, west), (north, east) = (
        np.round(_pair(dem, end) * 3600, 3) / 3600 for end in ("lowerCorner", "upperCorner")
    )
    if not (is_in_japan(west, south) and is_in_japan(east, north) and west < east and south < north):
        raise InputError(Message("gsi.dem_damaged", element="Envelope"))
    z = _heights(dem) if meet((west, south, east, north), bounds) else np.full((1, 1), np.nan, np.float32)
    transform = Affine((east - west) / z.shape[1], 0, west, 0, (south - north) / z.shape[0], north)
    return HeightGrid(z, transform, CRS.from_epsg(JGD2011), survey_rank(name))


def _heights(dem: Element) -> np.ndarray:
    low = _pair(dem, "low")
    columns, rows = (_pair(dem, "high") - low + 1).astype(int).tolist()
    if min(columns, rows) < 1 or columns * rows > _MOST_CELLS:
        raise InputError(Message("gsi.dem_damaged", element="high"))
    rule = dem.find(".//{*}sequenceRule")
    if rule is not None and rule.get("order", "+x-y").replace(" ", "") != "+x-y":
        raise InputError(Message("gsi.dem_damaged", element="sequenceRule"))
    start = low if dem.find(".//{*}startPoint") is None else _pair(dem, "startPoint")
    column, row = (start - low).astype(int).tolist()
    if not (0 <= column < columns and 0 <= row < rows):
        raise InputError(Message("gsi.dem_damaged", element="startPoint"))
    text = dem.findtext(".//{*}tupleList") or ""
    try:
        values = np.array(_LABEL.sub(" ", text).split(), np.float32)
    except ValueError:
        raise InputError(Message("gsi.dem_damaged", element="tupleList")) from None
    first = row * columns + column
    if len(values) != text.count(",") or first + len(values) > columns * rows:
        raise InputError(Message("gsi.dem_damaged", element="tupleList"))
    z = np.full(columns * rows, np.nan, np.float32)
    z[first : first + len(values)] = np.where(np.isfinite(values) & (values > _NO_DATA), values, np.nan)
    return z.reshape(rows, columns)


def _pair(dem: Element, name: str) -> np.ndarray:
    numbers = numbers_in(dem.findtext(".//{*}" + name) or "")
    if len(numbers) != 2 or not (np.abs(numbers) < _MOST_CELLS).all():
        raise InputError(Message("gsi.dem_damaged", element=name))
    return numbers
