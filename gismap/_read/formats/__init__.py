"""The table of file formats. To add one, write its reader in this package and give it a row in `FORMATS`."""

from collections.abc import Callable
from pathlib import Path
from typing import Literal, NamedTuple

from gismap._errors import InputError
from gismap._message import Message
from gismap._read.files import RASTERS
from gismap._read.formats import dxf, gdal, geojson, markup, raster, shapefile, tables, xyz
from gismap._read.raw import DataFile, RawLayer, RawRaster

FileKind = Literal["vector", "table", "raster"]


class Format(NamedTuple):
    kind: FileKind
    read: Callable[[DataFile], RawLayer | RawRaster]
    sought: bool = True  # in an archive or a folder, a file with this suffix is taken for a layer
    may_hold_raster: bool = False


FORMATS: dict[str, Format] = {
    ".gpkg": Format("vector", gdal.read_geopackage, may_hold_raster=True),
    ".shp": Format("vector", shapefile.read_shapefile),
    ".dbf": Format("vector", shapefile.read_dbf, sought=False),
    **dict.fromkeys((".geojson", ".json"), Format("vector", geojson.read_json)),
    **dict.fromkeys((".topojson", *geojson.JSON_LINES), Format("vector", geojson.read_json, sought=False)),
    **dict.fromkeys((".gml", ".kml"), Format("vector", markup.read_xml)),
    **dict.fromkeys((".xml", ".gpx"), Format("vector", markup.read_xml, sought=False)),
    **dict.fromkeys((".fgb", ".gdb"), Format("vector", gdal.read_indexed)),
    **dict.fromkeys((".kmz", ".tab", ".mif"), Format("vector", gdal.read_any)),
    ".dxf": Format("vector", dxf.read_dxf),
    ".csv": Format("table", tables.read_table_with_prj),
    **dict.fromkeys((".tsv", ".txt", ".xlsx", ".xlsm"), Format("table", tables.read_table)),
    ".xls": Format("table", tables.read_table, sought=False),
    **dict.fromkeys(RASTERS, Format("raster", raster.prepare_raster)),
    ".xyz": Format("raster", xyz.read_xyz),
}
_ANY_OTHER = Format("vector", gdal.read_any, sought=False)


def known_kind(path: Path) -> FileKind | None:
    """None for a file that is not taken for a layer unless the study names it."""
    found = FORMATS.get(path.suffix.lower(), _ANY_OTHER)
    return found.kind if found.sought else None


def read_file(file: DataFile, raster_allowed: bool) -> RawLayer | RawRaster:
    found = FORMATS.get(file.suffix, _ANY_OTHER)
    if found.kind == "raster" and not raster_allowed:
        raise InputError(Message("files.raster_not_terrain"))
    if raster_allowed and file.suffix in (".txt", ".csv", ".tsv", ".asc", ".dat") and xyz.is_bare_xyz(file.path):
        return xyz.read_xyz(file)
    # Rasters go by many suffixes, so an uncommon one says nothing and the content decides.
    in_doubt = found.may_hold_raster or not found.sought
    if raster_allowed and in_doubt and raster.is_raster(file.path, file.layer):
        return raster.prepare_raster(file)
    return found.read(file)
