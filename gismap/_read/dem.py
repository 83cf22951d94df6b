"""A raster terrain model, cut to the site."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from gismap._errors import InputError
from gismap._read import limits
from gismap._read.crs import describe, horizontal, parse_crs, stated_crs, transformer, vertical_factor
from gismap._read.inputs import Dem
from gismap._read.layer_notes import LayerNotes, quote
from gismap._read.numbers import unit_factor
from gismap._read.offline import GDAL_OPTIONS, refuse_pointer
from gismap._study.layer import LayerSource

# Formats that hold their own cells. Others, such as VRT, can send GDAL anywhere.
_DRIVERS = ["GTiff", "AAIGrid", "HFA", "SRTMHGT", "EHdr", "GPKG", "USGSDEM", "DTED", "GSAG", "GS7BG", "SAGA"]
_LOWEST, _HIGHEST = -500.0, 9000.0  # m; beyond them a value can only mean "no data"


@contextmanager
def _open(path: Path, layer: str | None = None) -> Iterator[Any]:
    import rasterio
    from rasterio.io import DatasetReader

    refuse_pointer(path)
    options = {"OVERVIEW_LEVEL": "NONE"} | ({"TABLE": layer} if layer and path.suffix.lower() == ".gpkg" else {})
    with rasterio.Env(**GDAL_OPTIONS), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            with DatasetReader(path, driver=_DRIVERS, **options) as raster:
                yield raster
        except rasterio.errors.RasterioError as error:
            reason = quote(error.__cause__ or error, 200)
            raise InputError(f"cannot be read as a raster: {reason}. Export it from QGIS as a GeoTIFF") from None


def is_raster(path: Path, layer: str | None) -> bool:
    try:
        with _open(path, layer) as raster:
            return bool(raster.count)
    except InputError:
        return False


def read_dem(
    path: Path, source: LayerSource, working: CRS, fallback: CRS | None, reach: np.ndarray, notes: LayerNotes
) -> tuple[Dem, CRS]:
    """`reach` is the box that the models can need, in the working CRS."""
    from rasterio.enums import Resampling

    with _open(path, source.layer) as raster:
        crs = parse_crs(source.crs) if source.crs else stated_crs(raster.crs.to_wkt() if raster.crs else None)
        if raster.transform.is_identity or raster.transform.is_degenerate:
            raise InputError("the raster is not georeferenced. Export it from QGIS as a GeoTIFF")
        if crs is None and (crs := fallback) is not None:
            notes.default(f"has no CRS, so the study's {describe(crs)} is assumed")
        if crs is None:
            raise InputError('the raster has no CRS. Give it in the study: { path = "...", crs = "EPSG:..." }')
        if raster.count >= 3 and raster.dtypes[0] == "uint8":
            raise InputError("is a colour picture, not a raster of elevations")
        if raster.count > 1:
            notes.default(f"the first of {raster.count} bands is the elevation")
        window = _window(raster, transformer(working, horizontal(crs)), reach)
        limits.refuse_beyond(window.width * window.height, limits.DEM_SOURCE_CELLS, "cells within reach")
        limits.refuse_beyond(math.prod(raster.block_shapes[0]), 25 * limits.DEM_CELLS, "cells in one block")
        step = math.ceil(math.sqrt(window.width * window.height / limits.DEM_CELLS))
        shape = math.ceil(window.height / step), math.ceil(window.width / step)
        if step > 1:
            notes.repair(f"only one cell in {step} each way is used, to keep within {limits.DEM_CELLS:,} cells")
        # Not averaged: an undeclared no-data value would leak into its neighbours.
        masked = raster.read(1, window=window, out_shape=shape, resampling=Resampling.nearest, masked=True)
        cells = masked.astype(float).filled(np.nan)
        upward = vertical_factor(crs) or unit_factor(raster.units[0] or "", "m") or 1.0
        z = (cells * raster.scales[0] + raster.offsets[0]) * upward
        columns = window.col_off + ((np.arange(shape[1]) + 0.5) * window.width / shape[1]).astype(int) + 0.5
        rows = window.row_off + ((np.arange(shape[0]) + 0.5) * window.height / shape[0]).astype(int) + 0.5
        x, y = raster.transform * np.meshgrid(columns, rows)
    if upward != 1:
        notes.repair("elevations are converted to metres")
    elif crs.is_projected and crs.axis_info[0].unit_conversion_factor != 1:
        notes.doubt(f"elevations are read as metres, although the CRS is in {crs.axis_info[0].unit_name}")
    if (impossible := (z <= _LOWEST) | (z >= _HIGHEST)).any():
        notes.repair(f"{impossible.sum():,} cells with values such as {cells[impossible][0]:g} are read as no data")
        z[impossible] = np.nan
    if np.isnan(z).all():
        raise InputError("the raster has no data at the site. Check its extent and its no-data value")
    if horizontal(crs) != working:
        x, y = transformer(horizontal(crs), working).transform(x, y)
    return Dem(x, y, z), crs


def _window(raster: Any, to_raster: Any, reach: np.ndarray) -> Any:
    from rasterio.windows import Window

    x, y = np.meshgrid(np.linspace(reach[0], reach[2], 9), np.linspace(reach[1], reach[3], 9))
    with np.errstate(invalid="ignore"):
        columns, rows = ~raster.transform * to_raster.transform(x, y)
    if np.isfinite([columns, rows]).all():
        left, right = max(math.floor(columns.min()) - 1, 0), min(math.ceil(columns.max()) + 1, raster.width)
        top, bottom = max(math.floor(rows.min()) - 1, 0), min(math.ceil(rows.max()) + 1, raster.height)
        if right > left and bottom > top:
            return Window(left, top, right - left, bottom - top)
    raise InputError("the raster does not overlap the other layers. Check its CRS and its extent")
