"""From a file's columns and geometry to given values and shapes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gismap._read.columns import Matches, doubt_lookalikes, doubt_unused, match_columns
from gismap._read.crs import describe, horizontal
from gismap._read.given import read_given
from gismap._read.names import Slots, coordinate_slots, measured_slots, normal
from gismap._read.numbers import decimal_marks
from gismap._read.opened import OpenLayer
from gismap._read.raw import RawLayer
from gismap._read.reporting import with_labels
from gismap._read.schema import LayerSpec
from gismap._read.shapes import check_kind, geometry_from_columns, shapes_for_placing, usable_rows, vertices_of
from gismap._read.values import CellReader, as_text, distinct_texts, is_exact
from gismap._study.layer import LayerSource

_COORDINATE_SLOTS = coordinate_slots()


def known_names(source: LayerSource, slots: Slots) -> set[str]:
    """The normalised names that a column may have. A table's header is found by them."""
    names = {spelling for slot in (slots | _COORDINATE_SLOTS).values() for spelling in slot.spellings}
    return names | set(map(normal, source.fields.values()))


def read_features(layer: OpenLayer, raw: RawLayer, spec: LayerSpec, slots: Slots) -> None:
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
