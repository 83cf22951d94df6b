"""Opening a raster. `_read/dem` reads its cells."""

import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gismap._encodings import decode_file, marked_encoding
from gismap._errors import InputError
from gismap._message import Message
from gismap._read.files import sidecar
from gismap._read.offline import GDAL_OPTIONS, refuse_pointer
from gismap._read.raw import DataFile, RawRaster
from gismap._read.reporting import excerpt

# Formats that hold their own cells. Others, such as VRT, can send GDAL anywhere.
_DRIVERS = ["GTiff", "AAIGrid", "HFA", "SRTMHGT", "EHdr", "GPKG", "USGSDEM", "DTED", "GSAG", "GS7BG", "SAGA"]
FROM_TABLE = "GISMAP_FROM_TABLE"  # the tag of a raster that was made from rows of x, y and z


@contextmanager
def open_raster(path: Path, layer: str | None) -> Iterator[Any]:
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
        with open_raster(path, layer) as raster:
            return bool(raster.count)
    except InputError:
        return False


def prepare_raster(file: DataFile) -> RawRaster:
    """The file, or for an ASCII grid a copy without the byte-order mark that an editor may have added."""
    with file.path.open("rb") as opened:
        if file.suffix != ".asc" or not marked_encoding(opened.read(2000)):
            return RawRaster(file.path, file.layer)
    copy = scratch_copy(file)
    copy.write_text(decode_file(file.path.read_bytes(), None, file.notes), encoding="utf-8", newline="")
    if projection := sidecar(file.path, ".prj"):
        shutil.copyfile(projection, copy.with_suffix(".prj"))
    return RawRaster(copy)


def scratch_copy(file: DataFile) -> Path:
    """A free place under the file's own name, which messages show. Two tiles may have the same."""
    return Path(tempfile.mkdtemp(dir=file.scratch)) / file.path.name
