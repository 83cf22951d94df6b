"""Geometry from well-known binary (WKB), as GDAL hands it over."""

import struct

import numpy as np
import shapely

# WKB's codes. With Z they are 1000 higher, with M 2000, and with both 3000. An older form sets the top bit for Z.
_POLYGON = 3
_MULTIPOLYGON = 6
_COLLECTION = 7
_POLYHEDRAL_SURFACE = 15
_TIN = 16
_TRIANGLE = 17
_LAID_OUT_AS = {
    _POLYGON: _POLYGON,
    _MULTIPOLYGON: _MULTIPOLYGON,
    _COLLECTION: _COLLECTION,
    _POLYHEDRAL_SURFACE: _MULTIPOLYGON,
    _TIN: _MULTIPOLYGON,
    _TRIANGLE: _POLYGON,
}
_AXES = (2, 3, 3, 4)  # of a vertex, by the thousands of the code


def from_wkb(wkb: np.ndarray) -> np.ndarray:
    """None where there was no geometry, and an empty one where it makes no sense, such as a line of one point."""
    with np.errstate(invalid="ignore"):
        geometry = shapely.from_wkb(wkb, on_invalid="fix")
        for index in np.flatnonzero(shapely.is_missing(geometry)):
            if wkb[index]:
                mended = shapely.from_wkb(_surfaces_as_polygons(wkb[index]), on_invalid="fix")
                geometry[index] = shapely.GeometryCollection() if mended is None else mended
    return geometry


def _surfaces_as_polygons(wkb: bytes) -> bytes:
    """GEOS knows no TIN, polyhedral surface or triangle. They are laid out as multipolygons and polygons are.

    Each geometry starts with its byte order (1 byte), its code (4) and its number of parts or rings (4). A ring is its
    number of vertices (4) and their coordinates (8 each).
    """
    data = bytearray(wkb)
    at = 0
    try:
        while at < len(data):
            integer = "<I" if data[at] else ">I"
            (code,) = struct.unpack_from(integer, data, at + 1)
            thousands, kind = divmod(code & 0xFFFF, 1000)
            if kind not in _LAID_OUT_AS:
                return wkb
            struct.pack_into(integer, data, at + 1, code - kind + _LAID_OUT_AS[kind])
            (parts,) = struct.unpack_from(integer, data, at + 5)
            at += 9
            vertex_bytes = 8 * (_AXES[thousands] + (code >> 31))
            if _LAID_OUT_AS[kind] == _POLYGON:
                for _ in range(parts):
                    (vertices,) = struct.unpack_from(integer, data, at)
                    at += 4 + vertex_bytes * vertices
    except (struct.error, IndexError):
        return wkb
    return bytes(data)
