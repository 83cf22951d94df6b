"""The unit of each column that is read, from its heading, a column of units, or the layer's `units`.

A cell's own unit goes before them all. A unit that is stated is applied once, or refused.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read.cells.names import PERIOD_ALIASES, Slots, did_you_mean, normal, split_unit
from gismap._read.cells.numbers import DAY, is_blank, is_unit, key_of, says_nothing, unit_factor
from gismap._read.cells.unit_names import hours_counted, weighting_of
from gismap._read.cells.values import distinct_texts
from gismap._read.columns.headings import bare_units
from gismap._read.columns.matching import Matches, columns_called
from gismap._read.raw import RawLayer
from gismap._read.schema import VEHICLES, FieldSpec

OF_COORDINATES = ("xy", "z")  # keys of `units` that are no fields
_ALL_BANDS = "lw"
_FLOWS = (*VEHICLES, "total")
# A field that `units` does not name takes the unit of its relatives.
_RELATIVES = {"min_height": ("height",), "elevation": ("z",)} | dict.fromkeys(_FLOWS, _FLOWS)
_UNIT_WORDS = ("unit", "units", "uom", "単位", "einheit", "unité")
_SAME_FACTOR = 1e-5  # the survey foot is 2e-6 longer than the foot, and "ft" is written for both


class _Setting(NamedTuple):
    """An entry of `units` that bears on a column."""

    key: str
    unit: str
    is_inherited: bool = False


def same_unit(one: str, other: str, field: FieldSpec) -> bool:
    first, second = unit_factor(one, field.measure), unit_factor(other, field.measure)
    if first is None or second is None:
        return False
    return abs(first / second - 1) < _SAME_FACTOR and weighting_of(key_of(one)) == weighting_of(key_of(other))


@dataclass
class StatedUnits:
    raw: RawLayer
    slots: Slots
    matches: Matches
    mapped: dict[str, str]  # the layer's `fields`
    units: dict[str, str]  # the layer's `units`
    notes: LayerNotes

    def __post_init__(self) -> None:
        self.unit_columns: dict[int, str] = {}  # those that are used, each with a field that it serves
        self._by_column = {
            index: _Setting(key, unit)
            for key, unit in self.units.items()
            if key not in (*self.slots, _ALL_BANDS, *OF_COORDINATES)
            for index in columns_called(key, self.raw.names)
        }

    def check_keys(self) -> None:
        for key, unit in self.units.items():
            if key in OF_COORDINATES:
                continue
            called = [index for index, setting in self._by_column.items() if setting.key == key]
            covered = [name for name in self.slots if self._covers(key, name)]
            covered += [name for name, match in self.matches.items() if match.column in called]
            if not covered and not called:
                hint = did_you_mean(key, [*self.slots, *self.raw.names])
                self.notes.problem("fields.units_unknown_field", field=key, hint=hint)
            elif covered and not _fits(unit, field := self.slots[covered[0]].field):
                self.notes.problem("fields.units_unknown_unit", field=key, written=unit, advice=advice(unit, field))
            elif not any(self._bears_on(key, name) for name in self.matches):
                self.notes.doubt("fields.units_without_column", field=key)

    def of_rows(self, name: str) -> np.ndarray:
        """The unit that is stated for each row of a field, or ""."""
        field = self.slots[name].field
        whole = self.of_column(name)
        units = np.full(len(self.raw.numbers), whole, object)
        index = self._unit_column(name, has_unit=bool(whole))
        if index is None:
            return units
        self.unit_columns.setdefault(index, name)
        codes, texts = distinct_texts(self.raw.columns[index])
        for code, text in enumerate(texts):
            rows = codes == code
            if is_blank(text) or says_nothing(text):
                continue
            if not _fits(text, field):
                column = self.raw.names[index]
                self.notes.problem(
                    "fields.unit_column_unknown", rows, column=column, written=text, advice=advice(text, field)
                )
                break
            if whole and not same_unit(text, whole, field):
                self.notes.doubt("fields.own_unit_differs", rows, field=name, written=text, other=whole)
            units[rows] = text
        return units

    def of_column(self, name: str) -> str:
        """The unit that is stated for a field's whole column, or ""."""
        field = self.slots[name].field
        if not field.takes_unit:
            return ""
        column = self.raw.names[self.matches[name].column]
        heading = self._heading(name)
        setting = self._setting(name)
        if setting is None or (setting.is_inherited and heading):
            return heading if self._heading_fits(name, heading) else ""
        if not _fits(setting.unit, field):  # `check_keys` tells
            return ""
        if is_unit(heading) and not same_unit(heading, setting.unit, field):
            if self.matches[name].column in self._by_column:
                self.notes.repair("fields.heading_overruled", column=column, written=heading, stated=setting.unit)
            elif says_nothing(setting.unit):
                return heading if self._heading_fits(name, heading) else ""
            else:
                self.notes.problem(
                    "fields.units_conflict", column=column, written=heading, field=setting.key, stated=setting.unit
                )
        return setting.unit

    def _heading(self, name: str) -> str:
        written = self.matches[name].unit
        field = self.slots[name].field
        if field.unit == "dB" and written.upper() in ("A", "C", "G", "Z", "LIN"):
            return f"dB({written})"
        # A year, a period or hours of the day in brackets tell when, and not in what unit.
        is_time = written[:1].isdigit() and not field.unit.startswith("vehicles") and not _fits(written, field)
        is_period = any(normal(written) in (period, *aliases) for period, aliases in PERIOD_ALIASES.items())
        is_remark = name in self.mapped and (is_time or is_period or written.isdigit())
        return "" if is_remark or (says_nothing(written) and (written == "-" or _fits(written, field))) else written

    def _heading_fits(self, name: str, written: str) -> bool:
        field = self.slots[name].field
        column = self.raw.names[self.matches[name].column]
        if not written or _fits(written, field):
            return True
        if not field.unit:
            if is_unit(written):  # anything else in brackets is a remark
                self.notes.problem("fields.needless_unit", column=column, field=name, written=written)
        elif name in self.mapped and not is_unit(written):
            self.notes.doubt("fields.unit_or_remark", column=column, field=name, written=written, unit=field.unit)
        else:
            self.notes.problem(
                "fields.other_unit",
                column=column,
                field=name,
                written=written,
                unit=field.unit,
                advice=advice(written, field),
            )
        return False

    def _covers(self, key: str, name: str) -> bool:
        """`speed` covers speed_night and speed_heavy, but `heavy` does not cover heavy_pct."""
        if key not in self.slots:
            return key == _ALL_BANDS and name.startswith(f"{key}_")
        is_alike = self.slots[key].field.measure == self.slots[name].field.measure
        return name == key or (name.startswith(f"{key}_") and is_alike)

    def _bears_on(self, key: str, name: str) -> bool:
        setting = self._setting(name)
        return self._covers(key, name) or (setting is not None and setting.key == key)

    def _setting(self, name: str) -> _Setting | None:
        if setting := self._by_column.get(self.matches[name].column):
            return setting
        family = self.slots[name].family
        if keys := [key for key in self.units if key not in OF_COORDINATES and self._covers(key, name)]:
            key = max(keys, key=len)
            return _Setting(key, self.units[key], key in self.slots and self.slots[key].family != family)
        # A terrain table's z is its elevation.
        relatives = ("elevation",) if name == "z" and "z" not in self.units else _RELATIVES.get(family, ())
        return next((_Setting(key, self.units[key], True) for key in relatives if key in self.units), None)

    def _unit_column(self, name: str, has_unit: bool) -> int | None:
        """The column speed_unit, or else a column "unit" if all that it holds are units of this field."""
        slot = self.slots[name]
        if not slot.field.takes_unit:
            return None
        used = {match.column for match in self.matches.values()}
        free = {
            normal(column).replace("_", ""): index
            for index, column in enumerate(self.raw.names)
            if index not in used and any(word in column.casefold() for word in _UNIT_WORDS)
        }
        if not free:
            return None
        column = self.raw.names[self.matches[name].column]
        stems = [split_unit(column).name, *(heading.name for heading in bare_units(column)), name, slot.family]
        stems += [key for key in (*self.slots, _ALL_BANDS) if self._covers(key, name)]
        stems += self.slots[slot.family].spellings
        for stem in (stem.replace("_", "") for stem in stems):
            for spelling in (joined for word in _UNIT_WORDS for joined in (stem + word, word + stem)):
                if spelling in free and slot.field.measure:
                    return free[spelling]
        general = next((free[word] for word in _UNIT_WORDS if word in free), None)
        if general is None or has_unit or slot.field.unit == "mm":  # a step in mm is not meant by "ft"
            return None
        texts = [text for text in distinct_texts(self.raw.columns[general])[1] if not is_blank(text)]
        is_flow = slot.field.unit.startswith("vehicles")
        concerns = [_fits(text, slot.field) or (is_flow and hours_counted(key_of(text))) for text in texts]
        return general if any(concerns) else None


def _fits(unit: str, field: FieldSpec) -> bool:
    return field.takes_unit and bool(unit.strip()) and unit_factor(unit, field.measure) is not None


def advice(unit: str, field: FieldSpec) -> Message:
    """What to do about a unit that cannot be converted."""
    if field.unit == "vehicles/h" and (hours_counted(key_of(unit)) or 0) >= DAY:
        return Message("fields.advice_daily_flow")
    if field.unit == "vehicles/h" and unit.strip() and unit_factor(unit, "%"):
        return Message("fields.advice_share")
    if field.takes_unit and field.measure:
        return Message("fields.advice_convert", unit=field.measure)
    return Message("fields.advice_no_unit")
