"""The table of the kinds of file that can be imported. To add one, write its reader and give it a row."""

from collections.abc import Callable
from typing import NamedTuple

from gismap._import import a29
from gismap._import.census import tables as census
from gismap._import.gsi import base_map, tiles
from gismap._import.harvest import Bounds, Harvest
from gismap._import.osm import pbf, shapefiles, xml
from gismap._import.own_roads import is_own_roads, read_own_roads
from gismap._import.plateau import city_model
from gismap._import.sources import SourceFile
from gismap._notes import Notes


class Kind(NamedTuple):
    """`read` may leave out what lies wholly beyond the bounds. It raises `InputError` for a damaged file."""

    recognises: Callable[[SourceFile], bool]  # by its content, and quickly
    read: Callable[[SourceFile, Bounds | None, Notes], Harvest]


KINDS: list[Kind] = [
    Kind(pbf.is_pbf, pbf.read_pbf),
    Kind(xml.is_xml, xml.read_xml),
    Kind(shapefiles.is_shapefile, shapefiles.read_shapefile),
    Kind(census.is_hourly_table, census.read_hourly_table),
    Kind(census.is_section_table, census.read_section_table),
    Kind(city_model.is_city_model, city_model.read_city_model),
    Kind(base_map.is_base_map, base_map.read_base_map),
    Kind(base_map.is_metadata, base_map.read_metadata),
    Kind(tiles.is_png_tile, tiles.read_png_tile),
    Kind(tiles.is_text_tile, tiles.read_text_tile),
    Kind(a29.is_geojson, a29.read_geojson),
    Kind(a29.is_shapefile, a29.read_shapefile),
    Kind(a29.is_gml, a29.read_gml),
    Kind(is_own_roads, read_own_roads),  # last, since it may have to open the file
]

# What comes with a download and holds no data, such as code lists and textures. Nothing is said of these.
PASSED_OVER: list[Callable[[SourceFile], bool]] = [city_model.is_companion, shapefiles.is_paper]


def kind_of(file: SourceFile) -> Kind | None:
    return next((kind for kind in KINDS if kind.recognises(file)), None)
