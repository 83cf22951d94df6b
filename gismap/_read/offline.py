"""Keeps a study's files from sending GDAL to the network, or from making it write beside them."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyogrio

from gismap._errors import InputError
from gismap._message import Message

GDAL_OPTIONS = {
    # GDAL has no switch for the network. With a proxy of an unknown scheme, curl gives up before it opens a socket.
    "GDAL_HTTP_PROXY": "offline://gismap",
    "GDAL_HTTPS_PROXY": "offline://gismap",
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
    "CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO",
    "OGR_SQLITE_LOAD_EXTENSIONS": "",
    "OGR_ARC_STEPSIZE": "1",  # degrees; GDAL's 4 would cut 0.3 m off a bend of 500 m radius
}
# GDAL knows these by their content, whatever the file is called.
_POINTERS = re.compile(
    rb"<OGRVRTDataSource|<VRTDataset|<OGRWFSDataSource|WFS_Capabilities|<GDAL_WM|<WCS_GDAL|<GDALTileIndexDataset"
    rb"|gdal_streamed_alg",
    re.IGNORECASE,
)
_HEAD = 1 << 16  # bytes searched for them
_LOCK = threading.RLock()  # GDAL's options belong to the whole process


def refuse_pointer(path: Path) -> None:
    """Refuse a file that only tells GDAL to fetch or compute its data elsewhere."""
    if path.is_file():
        with path.open("rb") as file:
            head = file.read(_HEAD)
        # GDAL reads these marks as C strings, so nothing after a zero byte counts.
        if _POINTERS.search(head.partition(b"\0")[0]) or path.suffix.lower() in (".vrt", ".gdalg"):
            raise InputError(Message("files.points_elsewhere"))


@contextmanager
def offline(**further: str) -> Iterator[None]:
    """Within the block, pyogrio's GDAL has `GDAL_OPTIONS`, and any further ones."""
    options = GDAL_OPTIONS | further
    with _LOCK:
        before = {option: pyogrio.get_gdal_config_option(option) for option in options}
        pyogrio.set_gdal_config_options(options)
        try:
            yield
        finally:
            pyogrio.set_gdal_config_options(before)
