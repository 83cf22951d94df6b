"""A raster terrain model, cut to the site."""

import math
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS, Transformer

from gismap._encodings import decode_file, marked_encoding
from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read import limits
from gismap._read.crs import describe, horizontal, parse_crs, stated_crs, transformer, vertical_factor
from gismap._read.files import sidecar
from gismap._read.inputs import Dem
from gismap._read.numbers import unit_factor
from gismap._read.offline import GDAL_OPTIONS, refuse_pointer
from gismap._read.raw import DataFile, RawRaster
from gismap._read.reporting import excerpt
from gismap._study.layer import LayerSource

# Formats that hold their own cells. Others, such as VRT, can send GDAL anywhere.
_DRIVERS = ["GTiff", "AAIGrid", "HFA", "SRTMHGT", "EHdr", "GPKG", "USGSDEM", "DTED", "GSAG", "GS7BG", "SAGA"]
_LARGEST_BLOCK = 25  # times `limits.DEM_CELLS`; GDAL unpacks a whole block to give one cell of it
_BOX_POINTS = 9  # along each side of the box that is looked up in the raster, since its sides bend in another CRS


@contextmanager
def _open(path: Path, layer: str | None) -> Iterator[Any]:
    import rasterio
    from rasterio.io import DatasetReader

    refuse_pointer(path)
    options = {"OVERVIEW_LEVEL": "NONE"}
    if layer and path.suffix.lower() == ".gpkg":
        options["TABLE"] = layer
    with rasterio.Env(**GDAL_OPTIONS), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            with DatasetReader(path, driver=_DRIVERS, **options) as raster:
                yield raster
        except rasterio.errors.RasterioError as error:
            raise InputError(Message("dem.unreadable", reason=excerpt(error.__cause__ or error))) from None


def is_raster(path: Path, layer: str | None) -> bool:
    try:
        with _open(path, layer) as raster:
            return bool(raster.count)
    except InputError:
        return False


def prepare_raster(file: DataFile) -> RawRaster:
    """The file, or for an ASCII grid a copy without the byte-order mark that an editor may have added."""
    with file.path.open("rb") as opened:
        if file.suffix != ".asc" or not marked_encoding(opened.read(2000)):
            return RawRaster(file.path, file.layer)
    copy = file.scratch / "plain.asc"
    copy.write_text(decode_file(file.path.read_bytes(), None, file.notes), encoding="utf-8", newline="")
    if projection := sidecar(file.path, ".prj"):
        shutil.copyfile(projection, copy.with_suffix(".prj"))
    return RawRaster(copy)


def read_dem(
    tile: RawRaster, source: LayerSource, working: CRS, study_crs: CRS | None, box: np.ndarray, notes: LayerNotes
) -> tuple[Dem, CRS]:
    """The cells within `box` (west, south, east, north in the working CRS), and the raster's own CRS."""
    from rasterio.enums import Resampling

    with _open(tile.path, tile.layer) as raster:
        crs = _crs_of(raster, source, study_crs, notes)
        _check_bands(raster, notes)
        window = _window(raster, transformer(working, horizontal(crs)), box)
        shape = _thinned_shape(raster, window, notes)
        # Not averaged: an undeclared no-data value would leak into its neighbours.
        masked = raster.read(1, window=window, out_shape=shape, resampling=Resampling.nearest, masked=True)
        z = _elevations(masked.astype(float).filled(np.nan), raster, crs, notes)
        columns = _cell_centres(window.col_off, window.width, taken=shape[1])
        rows = _cell_centres(window.row_off, window.height, taken=shape[0])
        x, y = raster.transform * np.meshgrid(columns, rows)
    if horizontal(crs) != working:
        x, y = transformer(horizontal(crs), working).transform(x, y)
    return Dem(x, y, z), crs


def _crs_of(raster: Any, source: LayerSource, study_crs: CRS | None, notes: LayerNotes) -> CRS:
    crs = parse_crs(source.crs) if source.crs else stated_crs(raster.crs and raster.crs.to_wkt())
    if raster.transform.is_identity or raster.transform.is_degenerate:
        raise InputError(Message("dem.not_georeferenced"))
    if crs is not None:
        return crs
    if study_crs is None:
        raise InputError(Message("dem.no_crs"))
    notes.default("dem.crs_assumed", crs=describe(study_crs))
    return study_crs


def _check_bands(raster: Any, notes: LayerNotes) -> None:
    if raster.count >= 3 and raster.dtypes[0] == "uint8":
        raise InputError(Message("dem.picture"))
    if raster.count > 1:
        notes.default("dem.first_band", bands=raster.count)


def _window(raster: Any, to_raster_crs: Transformer, box: np.ndarray) -> Any:
    """The raster's rows and columns that cover the box, and one more on each side."""
    from rasterio.windows import Window

    west, south, east, north = box
    x, y = np.meshgrid(np.linspace(west, east, _BOX_POINTS), np.linspace(south, north, _BOX_POINTS))
    with np.errstate(invalid="ignore"):
        columns, rows = ~raster.transform * to_raster_crs.transform(x, y)
    if np.isfinite([columns, rows]).all():
        left = max(math.floor(columns.min()) - 1, 0)
        right = min(math.ceil(columns.max()) + 1, raster.width)
        top = max(math.floor(rows.min()) - 1, 0)
        bottom = min(math.ceil(rows.max()) + 1, raster.height)
        if right > left and bottom > top:
            return Window(left, top, right - left, bottom - top)
    raise InputError(Message("dem.no_overlap"))


def _thinned_shape(raster: Any, window: Any, notes: LayerNotes) -> tuple[int, int]:
    """How many rows and columns of the window are taken."""
    cells = window.width * window.height
    limits.refuse_beyond(cells, limits.DEM_SOURCE_CELLS, limits.Counted.CELLS_IN_REACH)
    block = math.prod(raster.block_shapes[0])
    limits.refuse_beyond(block, _LARGEST_BLOCK * limits.DEM_CELLS, limits.Counted.CELLS_IN_BLOCK)
    step = math.ceil(math.sqrt(cells / limits.DEM_CELLS))
    if step > 1:
        notes.repair("dem.thinned", step=step, limit=limits.DEM_CELLS)
    return math.ceil(window.height / step), math.ceil(window.width / step)


def _cell_centres(first: int, count: int, taken: int) -> np.ndarray:
    """Along one axis, in cells: the centres of those that GDAL picks when it thins `count` cells to `taken`."""
    return first + ((np.arange(taken) + 0.5) * count / taken).astype(int) + 0.5


def _elevations(cells: np.ndarray, raster: Any, crs: CRS, notes: LayerNotes) -> np.ndarray:
    """In metres, with NaN for no data."""
    to_metres = vertical_factor(crs) or unit_factor(raster.units[0] or "", "m") or 1.0
    z = (cells * raster.scales[0] + raster.offsets[0]) * to_metres
    if to_metres != 1:
        notes.repair("dem.converted_to_metres")
    elif crs.is_projected and crs.axis_info[0].unit_conversion_factor != 1:
        notes.doubt("dem.read_as_metres", unit=crs.axis_info[0].unit_name)
    impossible = (z <= limits.LOWEST_ELEVATION) | (z >= limits.HIGHEST_ELEVATION)
    if impossible.any():
        notes.repair("dem.impossible_values", count=impossible.sum(), example=cells[impossible][0])
        z[impossible] = np.nan
    if np.isnan(z).all():
        raise InputError(Message("dem.no_data"))
    return z
