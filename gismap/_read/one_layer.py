"""One entry of `[layers]`, from its file to geometry and given values."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read import files
from gismap._read.archives import unpack
from gismap._read.columns import Matches, doubt_lookalikes, doubt_unused, match_columns
from gismap._read.crs import describe, horizontal
from gismap._read.formats import read_file
from gismap._read.formats.frames import from_frame
from gismap._read.given import Given, read_given
from gismap._read.inputs import InputFile
from gismap._read.names import Slots, coordinate_slots, layer_slots, measured_slots, normal
from gismap._read.numbers import decimal_marks
from gismap._read.raw import DataFile, RawLayer, RawRaster
from gismap._read.repairs import Repair, RepairLog
from gismap._read.reporting import with_labels
from gismap._read.schema import LayerSpec
from gismap._read.shapes import Shapes, check_kind, geometry_from_columns, shapes_for_placing, usable_rows, vertices_of
from gismap._read.values import CellReader, as_text, distinct_texts, is_exact
from gismap._study.layer import LayerSource
from gismap._study.study import Study

_COORDINATE_SLOTS = coordinate_slots()


@dataclass
class OpenLayer:
    """A layer that is read, but not yet placed, completed or repaired."""

    notes: LayerNotes
    source: LayerSource
    file: InputFile
    folders: list[Path]  # where a file that a cell names is looked for
    raster: Path | None = None
    given: Given | None = None  # None for a raster, and for a layer without features
    shapes: Shapes | None = None  # None also for a layer that needs no geometry
    repairs: list[Repair] = field(default_factory=list)

    @property
    def log(self) -> RepairLog:
        return RepairLog(self.notes, self.repairs)


def open_layer(study: Study, spec: LayerSpec, scratch: Path, notes: LayerNotes) -> OpenLayer:
    source = study.layers[notes.where.layer]
    if source.data is None and source.path is None:
        raise InputError(Message("files.no_path"))
    if source.data is not None and source.path is not None:
        raise InputError(Message("files.path_and_data"))
    layer = OpenLayer(notes, source, InputFile(layer=source.layer), [study.folder])
    slots = layer_slots(spec, study.periods)
    if source.path is None:
        raw: RawLayer | RawRaster = from_frame(source.data)
    else:
        layer.file.path = str(source.path)
        raw = _read_file(layer, files.locate(study.folder, source.path), slots, scratch)
    if isinstance(raw, RawRaster):
        layer.raster = raw.path
    elif len(raw.numbers):
        _read_features(layer, raw, spec, slots)
    return layer


def _read_file(layer: OpenLayer, found: Path, slots: Slots, scratch: Path) -> RawLayer | RawRaster:
    source = layer.source
    layer.folders.append(found.parent)
    path, inner_layer = unpack(found, source.layer, scratch)
    known_names = {spelling for slot in (slots | _COORDINATE_SLOTS).values() for spelling in slot.spellings}
    known_names.update(map(normal, source.fields.values()))
    file = DataFile(path, inner_layer, source.encoding, known_names, scratch, layer.notes)
    raw = read_file(file, raster_allowed=layer.notes.where.layer == "terrain")
    # An archive is hashed whole. Of a folder, only the chosen file counts.
    layer.file.sha256 = files.sha256_of(found if found.is_file() else path)
    if isinstance(raw, RawLayer):
        layer.file.layer = source.layer or raw.layer
    return raw


def _read_features(layer: OpenLayer, raw: RawLayer, spec: LayerSpec, slots: Slots) -> None:
    source = layer.source
    if layer.notes.where.layer == "receivers":
        slots = slots | measured_slots([*raw.names, *source.fields])
    lacks_geometry = spec.geometry != "none" and raw.geometry is None
    all_slots = _COORDINATE_SLOTS | slots if lacks_geometry else slots
    matches = match_columns(raw.names, all_slots, source.fields, layer.notes)
    doubt_unused(raw.names, spec, slots, matches, layer.notes)
    if "layer" in matches and "layer" not in source.fields and not _holds_levels(raw, matches, slots):
        layer.notes.default("fields.layer_is_no_level", column=raw.names[matches.pop("layer").column])
    fields = {name: match for name, match in matches.items() if name in slots}
    if raw.name_encoding:
        unmapped = {name: match for name, match in fields.items() if name not in source.fields}
        doubt_lookalikes(raw.names, slots, unmapped, raw.name_encoding, layer.notes)

    features = _labels(raw, matches)
    layer.notes = with_labels(layer.notes, features)
    marks = _decimal_marks(raw, matches, all_slots)
    reader = CellReader(layer.notes, features, tuple(layer.folders), source.decimal, marks)
    if lacks_geometry:
        geometry_from_columns(raw, matches, reader)
    if spec.geometry != "none":
        features = _take_geometry(layer, raw, spec.geometry, features)
        reader = replace(reader, notes=layer.notes, features=features)
    if len(features):
        layer.given = read_given(raw, spec, slots, fields, source, reader)
    layer.file.features = len(features)


def _holds_levels(raw: RawLayer, matches: Matches, slots: Slots) -> bool:
    """A drawing, and layers that QGIS has merged, have a column "layer" too, with the name of each feature's source."""
    texts = pd.Series([as_text(cell) for cell in raw.columns[matches["layer"].column]])
    levels = pd.to_numeric(texts[texts != ""], errors="coerce")
    return bool((levels.between(slots["layer"].field.min, slots["layer"].field.max) & (levels % 1 == 0)).all())


def _labels(raw: RawLayer, matches: Matches) -> np.ndarray:
    """Messages call a row by its id, or else by its number."""
    numbers = raw.numbers.astype(str).astype(object)
    if "id" not in matches:
        return numbers
    ids = np.array([as_text(cell) for cell in raw.columns[matches["id"].column]], object)
    return np.where(ids == "", numbers, ids)


def _decimal_marks(raw: RawLayer, matches: Matches, slots: Slots) -> frozenset[str]:
    """Those that the table's numbers prove to be in use, or else those that its separator makes likely."""
    marks: set[str] = set()
    for name, match in matches.items():
        cells = raw.columns[match.column]
        if slots[name].field.is_number and cells.dtype == object:
            _, texts = distinct_texts(cells[~is_exact(cells)])
            marks |= decimal_marks(texts)
    return frozenset(marks or raw.decimal_hint or "")


def _take_geometry(layer: OpenLayer, raw: RawLayer, kind: str, features: np.ndarray) -> np.ndarray:
    """Drops the rows without geometry from `raw`, and returns the labels of the rest."""
    assert raw.geometry is not None
    vertices = vertices_of(raw.geometry)
    kept = usable_rows(raw.geometry, vertices, features, layer.log)
    raw.keep(kept)
    features = features[kept]
    layer.notes = with_labels(layer.notes, features)
    if len(features):
        check_kind(raw.geometry, kind, layer.notes)
        layer.shapes = shapes_for_placing(raw, vertices.of_rows(kept), features, layer.source, layer.notes)
        crs = layer.shapes.placement.crs
        layer.file.crs = describe(horizontal(crs)) if crs else None
    return features
