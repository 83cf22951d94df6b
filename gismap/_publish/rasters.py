"""Maps as Cloud Optimized GeoTIFF, a block at a time."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
from rasterio._err import CPLE_BaseError
from rasterio.errors import RasterioError
from rasterio.windows import Window as FileWindow

from gismap._catalogue import english
from gismap._maps.grid import Window
from gismap._maps.store import MapStore
from gismap._message import Message
from gismap._publish.folder import WriteFailure
from gismap._version import __version__

_BLOCK = 256  # cells along the side of a tile in the file: GDAL's usual size
_GDAL_CACHE = 64 * 2**20  # bytes. Its default is a share of the machine's memory


@dataclass
class Summary:
    lowest: np.ndarray  # of each band; NaN if it is empty
    highest: np.ndarray
    present: set[int]  # the values in a uint8 map


def write_raster(maps: MapStore, name: str, path: Path, tags: dict[str, str]) -> Summary:
    """Raises `WriteFailure` if the file does not read back as it should."""
    plain = path.with_suffix(".plain")
    whole_numbers = maps.dtype(name) == np.uint8
    try:
        with rasterio.Env(GDAL_CACHEMAX=_GDAL_CACHE, GDAL_PAM_ENABLED="NO"):
            _write_plain(maps, name, plain, tags)
            # Overviews pick cells: a mean of decibels or of flags would be a value that is nowhere on the map.
            options = {"compress": "deflate", "level": 3, "blocksize": _BLOCK, "overview_resampling": "nearest"}
            predictor = "no" if whole_numbers else "yes"
            rasterio.shutil.copy(plain, path, driver="COG", bigtiff="if_safer", predictor=predictor, **options)
            plain.unlink()
            return _read_back(maps, name, path)
    except (RasterioError, CPLE_BaseError, SystemError) as error:
        raise WriteFailure(Message("output.gdal_failed", file=path.name, reason=error.__cause__ or error)) from error


def _write_plain(maps: MapStore, name: str, path: Path, tags: dict[str, str]) -> None:
    """GDAL makes a COG only as a copy of another raster."""
    spec = maps.specs[name]
    grid = maps.grid
    dtype = maps.dtype(name)
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=grid.columns,
        height=grid.rows,
        count=len(spec.bands) or 1,
        dtype=dtype,
        nodata=None if dtype == np.uint8 else np.nan,
        crs=grid.crs.to_wkt(),
        transform=grid.transform,
        tiled=True,
        blockxsize=_BLOCK,
        blockysize=_BLOCK,
        bigtiff="if_safer",
    ) as raster:
        title, unit, method = english(spec.title), english(spec.unit), english(spec.method)
        raster.update_tags(title=title, unit=unit, method=method, software=f"gismap {__version__}", **tags)
        raster.descriptions = spec.bands or (name,)
        raster.units = (unit,) * raster.count
        for window in grid.blocks():
            raster.write(_by_band(maps, name, window), window=_in_file(window))


def _read_back(maps: MapStore, name: str, path: Path) -> Summary:
    """On a full disk GDAL may only log the failure, and leave blocks that read as zero."""
    with rasterio.open(path) as raster:
        summary = Summary(np.full(raster.count, np.nan), np.full(raster.count, np.nan), set())
        for window in maps.grid.blocks():
            values = raster.read(window=_in_file(window))
            if not np.array_equal(values, _by_band(maps, name, window), equal_nan=True):
                raise WriteFailure(Message("output.not_read_back", file=path.name))
            summary.lowest = np.fmin(summary.lowest, np.fmin.reduce(values, axis=(1, 2)))
            summary.highest = np.fmax(summary.highest, np.fmax.reduce(values, axis=(1, 2)))
            if values.dtype == np.uint8:
                summary.present |= set(np.flatnonzero(np.bincount(values.ravel())).tolist())
    return summary


def _by_band(maps: MapStore, name: str, window: Window) -> np.ndarray:
    return maps.read(name, window).reshape(-1, window.rows, window.columns)


def _in_file(window: Window) -> FileWindow:
    return FileWindow(window.column, window.row, window.columns, window.rows)
