"""The table of the kinds of file that can be imported. To add one, write its reader and give it a row."""

from collections.abc import Callable
from typing import NamedTuple

from gismap._import.census import tables as census
from gismap._import.harvest import Bounds, Harvest
from gismap._import.osm import pbf, shapefiles, xml
from gismap._import.own_roads import is_own_roads, read_own_roads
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
    Kind(shapefiles.is_paper, shapefiles.pass_over),
    Kind(census.is_hourly_table, census.read_hourly_table),
    Kind(census.is_section_table, census.read_section_table),
    Kind(is_own_roads, read_own_roads),  # last, since it may have to open the file
]


def kind_of(file: SourceFile) -> Kind | None:
    return next((kind for kind in KINDS if kind.recognises(file)), None)
