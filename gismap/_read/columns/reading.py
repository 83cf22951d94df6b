"""The matched columns and the study's defaults, read into given values."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gismap._message import Message
from gismap._read.cells.names import COORDINATES, did_you_mean, normal
from gismap._read.cells.numbers import key_of, unit_after, unit_factor
from gismap._read.cells.unit_names import FOOT, hours_counted
from gismap._read.cells.values import CellReader, as_text, cell_units, is_given
from gismap._read.columns.matching import Matches
from gismap._read.columns.stated_units import StatedUnits, same_unit
from gismap._read.columns.weightings import settle_weightings
from gismap._read.given import Columns, Given
from gismap._read.schema import FieldSpec, LayerSpec
from gismap._study.layer import LayerSource

_LONGEST_SHOWN = 40  # letters of a default that the study gives


def read_given(
    stated: StatedUnits, spec: LayerSpec, matches: Matches, source: LayerSource, reader: CellReader
) -> tuple[Given, Columns]:
    """Also, for each field, the unit that is stated for each cell, or ""."""
    assert reader.features is not None
    given = Given(spec, reader.notes, reader.features, stated.raw.names)
    given.unreadable.update(set(source.fields) - set(matches))
    units = {name: _read_column(given, name, stated, reader) for name in matches}
    of_levels = dict(units)
    for name, value in source.defaults.items():
        if name in stated.slots and name not in COORDINATES:
            _read_default(given, name, value, stated.slots[name].field, reader)
            if stated.slots[name].field.weighting and name not in units:
                of_levels[name] = np.full(len(given.features), unit_after(as_text(value)), object)
        else:
            given.notes.problem("fields.default_unknown_field", field=name, hint=did_you_mean(name, stated.slots))
    settle_weightings(given, stated.slots, of_levels)
    _doubt_unstated(given, stated, units)
    return given, units


def _read_column(given: Given, name: str, stated: StatedUnits, file_reader: CellReader) -> np.ndarray:
    match, field = stated.matches[name], stated.slots[name].field
    column, cells = stated.raw.names[match.column], stated.raw.columns[match.column]
    is_own_name = normal(column) == name
    # Other data sets use our words for other things, above all for words.
    may_be_other_thing = name not in stated.mapped and (not is_own_name or field.type in ("choice", "yes_no"))
    hint = Message("fields.hint_ignore", column=column) if may_be_other_thing and not field.required else None
    reader = replace(file_reader, hint=hint, faults=0)

    units = stated.of_rows(name)
    codes, distinct = pd.factorize(units)
    factors = np.array([unit_factor(unit, field.measure) if unit else match.factor for unit in distinct], float)
    label = name if is_own_name else Message("fields.in_column", field=name, column=column)
    given.own[name] = reader.read(cells, field, label, factors[codes])
    if reader.faults:
        given.unreadable.add(name)
    if not field.takes_unit:
        return units

    for unit in (unit for unit, factor in zip(distinct, factors, strict=True) if unit and factor != 1):
        if (hours := hours_counted(key_of(unit)) or 0) > 1:
            given.notes.repair("fields.count_of_hours", column=column, hours=hours)
        else:
            given.notes.repair("fields.converted", column=column, unit=field.measure)
    own = np.where(is_given(given.own[name]), cell_units(cells), "")
    both = (own != "") & (units != "")
    for written, other in dict.fromkeys(zip(own[both], units[both], strict=True)):
        if not same_unit(written, other, field):
            rows = (own == written) & (units == other)
            given.notes.doubt("fields.own_unit_differs", rows, field=name, written=written, other=other)
    return np.where(own == "", units, own)


def _doubt_unstated(given: Given, stated: StatedUnits, units: Columns) -> None:
    """A file that gives one speed in mph, or one length in feet, hardly gives the others in our units."""
    foreign: dict[str, tuple[str, str]] = {}
    unstated: dict[str, list[str]] = {}
    for name, of_cells in units.items():
        field = stated.slots[name].field
        if field.unit not in ("m", "km/h", "vehicles/h") or not field.is_number:
            continue
        column = stated.raw.names[stated.matches[name].column]
        written = set(of_cells[np.nan_to_num(given.own[name]) != 0])
        if written == {""}:
            unstated.setdefault(field.unit, []).append(column)
        elif written and all(_is_foreign(unit, field) for unit in written):
            foreign.setdefault(field.unit, (column, min(written)))
    for ours, (column, unit) in foreign.items():
        if ours in unstated:
            given.notes.doubt("fields.unit_unstated", columns=unstated[ours], unit=ours, other=column, written=unit)


def _is_foreign(unit: str, field: FieldSpec) -> bool:
    factor = unit_factor(unit, field.unit) or 1.0
    return round(factor / FOOT, 3) == 1 if field.unit == "m" else factor != 1


def _read_default(given: Given, name: str, value: object, spec: FieldSpec, file_reader: CellReader) -> None:
    cell = np.empty(1, object)
    cell[0] = value  # so that a list stays one cell
    reader = CellReader(given.notes, None, file_reader.folders, file_reader.decimal)
    given.defaults[name] = reader.read(cell, spec, name).repeat(len(given.features))
    given.written_defaults[name] = as_text(value)[:_LONGEST_SHOWN]
    if reader.faults:
        given.unreadable.add(name)
