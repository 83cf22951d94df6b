"""From a file's columns and geometry to given values and shapes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from gismap._read.cells.names import MOST_COLUMNS, Slots, coordinate_slots, measured_slots, normal
from gismap._read.cells.numbers import decimal_marks
from gismap._read.cells.values import CellReader, as_text, distinct_texts, is_exact
from gismap._read.columns.beside import doubt_beside, doubt_higher_roofs
from gismap._read.columns.coordinates import in_units_of_crs
from gismap._read.columns.ignored import drop_columns, drop_ignored
from gismap._read.columns.implied_weighting import settle_implied_weighting
from gismap._read.columns.matching import Matches, columns_called, doubt_lookalikes, match_columns
from gismap._read.columns.merged_flows import doubt_merged_flows
from gismap._read.columns.open_street_map import of_other_meaning, translate_tags
from gismap._read.columns.reading import read_given
from gismap._read.columns.seconds import choose_among_columns
from gismap._read.columns.stated_units import StatedUnits
from gismap._read.columns.unused import UnusedColumns
from gismap._read.columns.zero_elevations import doubt_level_terrain, zeros_hide_z
from gismap._read.counts.cells import tidy_counts
from gismap._read.counts.spread_out import bring_together
from gismap._read.given import Columns, Given
from gismap._read.inputs import ColumnUse, UsedColumn
from gismap._read.opened import OpenLayer
from gismap._read.placing.crs import describe, horizontal
from gismap._read.raw import RawLayer
from gismap._read.reporting import with_labels
from gismap._read.schema import LayerSpec
from gismap._read.shapes.taking import check_kind, geometry_from_columns, shapes_for_placing, usable_rows, vertices_of
from gismap._study.layer import LayerSource

_COORDINATE_SLOTS = coordinate_slots()


def known_names(source: LayerSource, slots: Slots) -> set[str]:
    """The normalised names that a column may have. A table's header is found by them."""
    names = {spelling for slot in (slots | _COORDINATE_SLOTS).values() for spelling in slot.spellings}
    return names | set(map(normal, source.fields.values()))


def read_features(layer: OpenLayer, raw: RawLayer, spec: LayerSpec, slots: Slots) -> None:
    source = layer.source
    ignored = drop_ignored(raw, source, layer.notes)
    set_aside = _drop_other_meanings(layer, raw)
    if layer.notes.where.layer == "traffic":
        bring_together(raw, slots, source.fields, layer.notes)
    if layer.notes.where.layer == "receivers":
        slots = slots | measured_slots([*raw.names, *source.fields])
    lacks_geometry = spec.geometry != "none" and raw.geometry is None
    all_slots = _COORDINATE_SLOTS | slots if lacks_geometry else slots
    matches, weighed = _match(layer, raw, slots, all_slots)
    if layer.notes.where.layer == "traffic":
        layer.marks = tidy_counts(raw, matches, slots, layer.notes)

    features = _labels(raw, matches)
    layer.notes = with_labels(layer.notes, features)
    stated = StatedUnits(raw, all_slots, matches, source.fields, source.units, layer.notes)
    stated.check_keys()
    marks = _decimal_marks(raw, matches, all_slots)
    no_data = tuple(source._nodata_values)
    reader = CellReader(layer.notes, features, tuple(layer.folders), source.decimal, marks, no_data)
    if lacks_geometry:
        geometry_from_columns(raw, in_units_of_crs(stated, source), reader)
    turned = _follow_traffic(layer, raw, matches)
    if spec.geometry != "none":
        kept = _take_geometry(layer, raw, spec.geometry, features)
        features, turned = features[kept], turned[kept]
        reader = replace(reader, notes=layer.notes, features=features)
        stated.notes = layer.notes
    layer.file.features = len(features)
    if not len(features):
        return

    fields = {name: match for name, match in matches.items() if name in slots}
    layer.given, units = read_given(stated, spec, fields, source, reader)
    if layer.marks:  # a count whose unit names a time has been made hourly
        layer.marks.rates.update(name for name, of_rows in units.items() if any(of_rows))
    _turn_gradients(layer.given, turned)
    doubt_level_terrain(layer.given, raw)
    used = {match.column for match in matches.values()} | set(stated.unit_columns)
    doubt_merged_flows(layer.given, raw, slots, matches)
    unread = [index for index in range(len(raw.names[:MOST_COLUMNS])) if index not in used]
    settle_implied_weighting(layer.given, raw, units, unread)
    weighed |= doubt_beside(layer.given, raw, slots, matches, [index for index in unread if index not in weighed])
    if layer.given.layer == "buildings" and "height" in matches and "height" not in source.fields:
        doubt_higher_roofs(layer.given, raw, raw.names[matches["height"].column], unread)
    UnusedColumns(raw, slots, set(matches), source, layer.given).doubt(used | weighed)
    unused = [column for index, column in enumerate(raw.names) if index not in used]
    layer.file.columns = ColumnUse(_used_columns(stated, units), set_aside + unused, ignored)


def _drop_other_meanings(layer: OpenLayer, raw: RawLayer) -> list[str]:
    if layer.notes.where.layer != "roads":
        return []
    mapped = {index for wanted in layer.source.fields.values() for index in columns_called(wanted, raw.names)}
    return drop_columns(raw, set(of_other_meaning(raw, mapped, layer.notes)))


def _match(layer: OpenLayer, raw: RawLayer, slots: Slots, all_slots: Slots) -> tuple[Matches, set[int]]:
    """Also the columns that were weighed as a field and passed over, which need no further word."""
    source, notes = layer.source, layer.notes
    matches = match_columns(raw.names, all_slots, source.fields, notes)
    weighed = choose_among_columns(raw, all_slots, matches, set(source.fields), source._nodata_values, notes)
    if "layer" in matches and "layer" not in source.fields and not _holds_levels(raw, matches, slots):
        notes.default("fields.layer_is_no_level", column=raw.names[matches.pop("layer").column])
    if "elevation" in matches and "elevation" not in source.fields and zeros_hide_z(raw, matches):
        notes.doubt(
            "fields.empty_column", column=raw.names[matches.pop("elevation").column], field="elevation", used="Z"
        )
    if raw.name_encoding:
        unmapped = {name: match for name, match in matches.items() if name in slots and name not in source.fields}
        doubt_lookalikes(raw.names, slots, unmapped, raw.name_encoding, notes)
    return matches, weighed


def _follow_traffic(layer: OpenLayer, raw: RawLayer, matches: Matches) -> np.ndarray:
    """Reverses the one-way roads that are drawn against their traffic, and returns them."""
    if layer.notes.where.layer != "roads" or raw.geometry is None:
        return np.zeros(len(raw.numbers), bool)
    turned = translate_tags(raw, matches, layer.notes)
    if turned.any():
        raw.geometry = raw.geometry.copy()  # it may be the caller's
        raw.geometry[turned] = shapely.reverse(raw.geometry[turned])
    return turned


def _turn_gradients(given: Given, turned: np.ndarray) -> None:
    for columns in (given.own, given.defaults):
        if "gradient" in columns:
            columns["gradient"] = np.where(turned, -columns["gradient"], columns["gradient"])


def _used_columns(stated: StatedUnits, units: Columns) -> list[UsedColumn]:
    used = {}
    for name, match in stated.matches.items():
        ours = stated.slots[name].field.unit if name in units else ""  # coordinates are in those of their CRS
        written = (unit or ours for unit in pd.unique(units[name])) if name in units else [match.unit]
        used[match.column, name] = tuple(dict.fromkeys(filter(None, written)))
    used |= {(index, f"{name}_unit"): () for index, name in stated.unit_columns.items()}
    return [UsedColumn(stated.raw.names[index], name, used[index, name]) for index, name in sorted(used)]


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
    """Drops the rows without geometry from `raw`, and returns which are kept."""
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
    return kept
