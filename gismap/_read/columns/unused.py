"""Columns that are not read, but look as if they were meant to be."""

from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from gismap._message import Message
from gismap._read.cells.names import LONGEST_NAME, MOST_COLUMNS, PERIOD_ALIASES, Slots, layer_slots, normal, split_unit
from gismap._read.cells.numbers import is_blank
from gismap._read.cells.values import as_text, distinct_texts
from gismap._read.cells.words import NO
from gismap._read.columns import telling_words
from gismap._read.columns.headings import band_in, bare_units, says
from gismap._read.columns.seconds import rough_numbers
from gismap._read.given import Given
from gismap._read.raw import RawLayer
from gismap._read.schema import VEHICLES
from gismap._study.layer import LayerSource

_MISSPELT = 0.82  # the likeness, from 0 to 1, at which a name is taken for a slip of the pen; our choice
_LONGEST_UNLIKE = 3  # letters; a field with so short a name is like too many others
_WITH_BANDS = ("noise_sources", "lowfreq_sources", "deck_vibration", "walls", "buildings")
_STANDING = ("walls", "buildings", "receivers", "noise_sources", "lowfreq_sources")  # `height` is above the ground
# Columns that other data sets use for what one of our fields says: that field, and what to do.
_INSTEAD = {
    "elevation": ("height", Message("fields.instead_of_elevation")),
    "bridge": ("structure", Message("fields.instead_of_bridge")),
    "tunnel": ("structure", Message("fields.instead_of_tunnel")),
}


@dataclass
class UnusedColumns:
    raw: RawLayer
    slots: Slots
    matched: set[str]  # the fields that have a column
    source: LayerSource
    given: Given

    def doubt(self, accounted_for: set[int]) -> None:
        """One doubt at most for each column, and none for one that is empty."""
        in_usual_periods = {
            spelling for slot in layer_slots(self.given.spec, PERIOD_ALIASES).values() for spelling in slot.spellings
        }
        known = {spelling for slot in self.slots.values() for spelling in slot.spellings}
        stems = tuple(f"{name}_" for name, field in self.given.spec.fields.items() if field.by_period)
        bands, classes, without_period = [], [], []
        for index, column in enumerate(self.raw.names[:MOST_COLUMNS]):
            name = normal(column)[:LONGEST_NAME]
            if index in accounted_for or name in known or self._is_empty(index):
                continue
            plain_names = {name, split_unit(column).name, *(heading.name for heading in bare_units(column))}
            if plain_names & in_usual_periods - known:
                without_period.append(column)
            elif self.given.layer in _WITH_BANDS and band_in(column):
                bands.append(column)
            elif self._doubt_alone(index, name, plain_names):
                continue
            elif self._is_vehicle_class(index):
                classes.append(index)
            elif name.startswith(stems) and not plain_names & known and self._may_be_of_period(index):
                without_period.append(column)
        self._doubt_together(without_period, bands, classes)

    def _doubt_together(self, without_period: list[str], bands: list[str], classes: list[int]) -> None:
        notes = self.given.notes
        if without_period:
            notes.doubt("fields.columns_of_other_periods", columns=without_period)
        if bands:
            notes.doubt("fields.bands_not_read", columns=bands)
        if classes and not self._are_counted(classes):
            notes.doubt("fields.classes_not_read", columns=[self.raw.names[index] for index in classes])

    def _doubt_alone(self, index: int, name: str, plain_names: set[str]) -> bool:
        column, notes = self.raw.names[index], self.given.notes
        absent = [field for field in self.slots if field not in self.matched and len(field) > _LONGEST_UNLIKE]
        if self.given.layer in _STANDING and not self.source.z and plain_names & telling_words.ELEVATIONS:
            name = "elevation"
        if name in _INSTEAD and _INSTEAD[name][0] in absent:
            notes.doubt("fields.foreign_column", column=column, advice=_INSTEAD[name][1])
        elif self.given.layer in _STANDING and says(column, telling_words.BASE):
            if self._has_numbers(index) and self.source.z != "elevation":
                may_be_raised = "min_height" in absent and not says(column, telling_words.GROUND)
                hint = Message("fields.hint_min_height", column=column) if may_be_raised else None
                notes.doubt("fields.base_height_not_read", column=column, hint=hint)
        elif self._varies_over_level_terrain(index):
            notes.doubt("fields.level_terrain", column=column)
        elif close := get_close_matches(name, absent, n=1, cutoff=_MISSPELT):
            notes.doubt("fields.misspelt_column", column=column, field=close[0])
        else:
            return self._doubt_lookalike(index)
        return True

    def _doubt_lookalike(self, index: int) -> bool:
        """A column such as BLDG_HEIGHT matters only where the field falls back on a default."""
        column = self.raw.names[index]
        for family, pattern in telling_words.OF_FIELDS.items():
            field = self.given.spec.fields.get(family)
            if field is None or not says(column, pattern) or (field.is_number and not self._has_numbers(index)):
                continue
            if family in ("heavy", "total") and says(column, telling_words.OF_FIELDS["speed"]):
                continue
            doubt = Message("fields.lookalike_column", column=column, field=family)
            stands_for = telling_words.STANDS_FOR.get(family, (family,))
            keys = [key for key in self.source.defaults if key in self.slots and self.slots[key].family in stands_for]
            for key in keys:
                self.given.doubts_if_defaulted.setdefault(key, []).append(doubt)
            if keys:
                return True
            has_own_default = field.default is not None or family == "surface"
            by_grid_or_storeys = family == "height" and self.given.layer in _STANDING and not self.source.z
            if family not in self._families() and (has_own_default or by_grid_or_storeys):
                self.given.notes.doubt(doubt)
                return True
        return False

    def _families(self) -> set[str]:
        return {self.slots[name].family for name in self.matched if name in self.slots}

    def _may_be_of_period(self, index: int) -> bool:
        """Neither speed_limit nor speed_source is the speed of an unknown period."""
        return self._has_numbers(index) and not says(self.raw.names[index], telling_words.SPEED_LIMIT)

    def _varies_over_level_terrain(self, index: int) -> bool:
        if "elevation" not in self.given.own or "elevation" in self.source.fields:
            return False
        elevations = (self.given.own["elevation"], rough_numbers(self.raw.columns[index], "m"))
        used, other = (len(np.unique(values[~np.isnan(values)])) for values in elevations)
        return used == 1 and other > 1 and says(self.raw.names[index], telling_words.LEVELS)

    def _is_vehicle_class(self, index: int) -> bool:
        column = self.raw.names[index]
        is_count = says(column, telling_words.CLASSES) and not says(column, telling_words.NO_COUNT)
        return self.given.layer in ("roads", "traffic") and is_count and self._has_numbers(index)

    def _are_counted(self, classes: list[int]) -> bool:
        """Whether the columns that are read are the sums of these, as a census has them."""
        unread = np.nansum([rough_numbers(self.raw.columns[index], "vehicles/h") for index in classes], axis=0)
        read = {
            family: np.nansum(columns, axis=0)
            for family in (*VEHICLES, "total")
            if (columns := [values for name, values in self.given.own.items() if self.slots[name].family == family])
        }
        names = [self.raw.names[index] for index in classes]
        sums = [*read.items(), ("total", read.get("light", 0) + read.get("heavy", 0))]
        # Buses that happen to be as many as the heavy vehicles are not all of those.
        return any(
            np.allclose(unread, one) and any(says(name, telling_words.MAIN_CLASS[family]) for name in names)
            for family, one in sums
        )

    def _has_numbers(self, index: int) -> bool:
        cells = self.raw.columns[index]
        return any(np.nan_to_num(rough_numbers(cells, unit)).any() for unit in ("m", "km/h", "vehicles/h", "dB"))

    def _is_empty(self, index: int) -> bool:
        """An extract says "F" of each road that is no bridge."""
        cells = self.raw.columns[index]
        if normal(self.raw.names[index]) in ("bridge", "tunnel"):
            return all(is_blank(text) or text.casefold() in NO for text in distinct_texts(cells)[1])
        if cells.dtype.kind == "f":
            return bool(np.isnan(cells).all())
        return all(is_blank(as_text(cell)) for cell in cells)
