"""The user's own road lines, known by a column with the census's section numbers."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import shapely
from geopandas import GeoDataFrame

from gismap._errors import InputError
from gismap._import.census.keys import road_class_of, section_key
from gismap._import.harvest import Bounds, Harvest, Origin
from gismap._import.sources import SourceFile
from gismap._message import Message
from gismap._notes import LayerNotes, Notes
from gismap._read import files
from gismap._read.assumed import FLOWS
from gismap._read.cells.names import layer_slots, normal
from gismap._read.cells.values import as_text, is_given
from gismap._read.columns.ignored import drop_columns
from gismap._read.features import read_features
from gismap._read.formats import gdal, read_file
from gismap._read.inputs import InputFile
from gismap._read.offline import offline
from gismap._read.opened import OpenLayer
from gismap._read.placing.crs import WGS84, horizontal
from gismap._read.raw import DataFile, RawLayer
from gismap._read.schema import layer_specs
from gismap._study.layer import LayerSource

# The start of the column's name. A shapefile cuts the Japanese ones to three or five letters. MLIT's own is "census".
_SECTION_COLUMNS = ("section", "census", "交通調", "交通量調", "調査単", "基本区", "区間番", "センサ")
_OF_AN_IMPORT = {"source", "road_class"}  # the columns of our own site.gpkg, which is no source
_PERIODS = ("day", "night")  # Japan's
_KEPT_FLOWS = [f"{vehicle}_{period}" for vehicle in ("light", "heavy") for period in _PERIODS]
_LINES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)


def is_own_roads(file: SourceFile) -> bool:
    """A layer that cannot be opened raises `InputError`: it may well be the roads."""
    return _may_name_sections(file) and bool(_road_layers(file, Notes().about(file.where)))


def read_own_roads(file: SourceFile, bounds: Bounds | None, notes: Notes) -> Harvest:
    about = notes.about(file.where)
    layers = [_roads(raw, column, about) for raw, column in _road_layers(file, about)]
    return Harvest(Origin.OWN, {"roads": pd.concat(layers, ignore_index=True)})


def _may_name_sections(file: SourceFile) -> bool:
    """A quick look, before the file is read."""
    suffix = files.without_gz(Path(file.place.name)).suffix.lower()
    if suffix == ".shp":
        names = file.table_head
    elif suffix in (".gpkg", ".geojson", ".json"):
        names = file.head
    else:
        return False
    spellings = [name.encode(code) for name in _SECTION_COLUMNS for code in ("utf-8", "cp932", "unicode_escape")]
    # A GeoPackage may list its columns anywhere.
    return suffix == ".gpkg" or any(name.lower() in names.lower() for name in spellings)


def _road_layers(file: SourceFile, notes: LayerNotes) -> list[tuple[RawLayer, int]]:
    """Each layer of lines that has sections, and their column."""
    with file.on_disk() as path, tempfile.TemporaryDirectory(dir=file.scratch) as scratch:
        names = _layers_to_read(path)
        raws = [read_file(DataFile(path, name, None, (), Path(scratch), notes), False) for name in names]
    lines = [raw for raw in raws if isinstance(raw, RawLayer) and _is_line(raw).any()]
    return [(raw, column) for raw in lines if (column := _section_column(raw)) is not None]


def _layers_to_read(path: Path) -> list[str | None]:
    if path.suffix.lower() != ".gpkg":
        return [None]
    names = gdal.list_layers(path)
    with offline():
        columns = {name: pyogrio.read_info(path, layer=name)["fields"] for name in names}
    return [name for name in names if any(normal(column).startswith(_SECTION_COLUMNS) for column in columns[name])]


def _is_line(raw: RawLayer) -> np.ndarray:
    return np.zeros(0, bool) if raw.geometry is None else np.isin(shapely.get_type_id(raw.geometry), _LINES)


def _section_column(raw: RawLayer) -> int | None:
    """Other layers have sections too, so some of its cells must be such as the census has."""
    if set(raw.names) >= _OF_AN_IMPORT:
        return None
    named = (index for index, name in enumerate(raw.names) if normal(name).startswith(_SECTION_COLUMNS))
    return next((index for index in named if any(section_key(as_text(cell)) for cell in raw.columns[index])), None)


def _roads(raw: RawLayer, column: int, notes: LayerNotes) -> GeoDataFrame:
    """Its fields are read as a study would read them, with their other names and units."""
    crs = raw.crs or (WGS84 if raw.degrees_by_default else None)
    if crs is None:
        raise InputError(Message("census.own_without_crs"))
    sections = dict(zip(raw.numbers, map(as_text, raw.columns[column]), strict=True))
    drop_columns(raw, {column})
    spec = layer_specs()["roads"]
    layer = OpenLayer(notes, LayerSource(), InputFile(), [])
    read_features(layer, raw, spec, layer_slots(spec, _PERIODS))
    notes.notes.raise_problems()
    assert layer.given is not None and raw.geometry is not None
    fields = _without_other_flows({name: own for name, own in layer.given.own.items() if is_given(own).any()}, notes)
    if shapely.has_z(raw.geometry).any() and np.ptp(shapely.get_coordinates(raw.geometry, include_z=True)[:, 2]) > 0:
        notes.doubt("census.own_z_left_out")
    roads = GeoDataFrame(
        fields | {"id": layer.given.features}, geometry=shapely.force_2d(raw.geometry), crs=horizontal(crs)
    )
    roads["section"] = [sections[number] for number in raw.numbers]
    roads["road_class"] = [road_class_of(section_key(section)) for section in roads["section"]]
    if "expressway" in roads:
        roads.loc[roads["expressway"] == 1, "road_class"] = "motorway"
    roads = roads.explode(ignore_index=True).to_crs(WGS84)
    west, south, east, north = roads.total_bounds
    if not (-180 <= west <= east <= 180 and -90 <= south <= north <= 90):
        raise InputError(Message("census.own_without_crs"))
    return roads


def _without_other_flows(fields: dict[str, np.ndarray], notes: LayerNotes) -> dict[str, np.ndarray]:
    """A road keeps its own count if it has all of `_KEPT_FLOWS`. Anything less would be mixed with the census's."""
    flows = [name for name in fields if name.startswith(FLOWS)]
    kept = {name: own for name, own in fields.items() if name not in flows}
    if set(flows) >= set(_KEPT_FLOWS):
        is_whole = np.all([is_given(fields[name]) for name in _KEPT_FLOWS], axis=0)
        kept |= {name: np.where(is_whole, fields[name], np.nan) for name in _KEPT_FLOWS}
    if lost := [name for name in flows if name not in kept or (is_given(fields[name]) != is_given(kept[name])).any()]:
        notes.doubt("census.own_flows_left_out", fields=lost, needed=_KEPT_FLOWS)
    return kept
