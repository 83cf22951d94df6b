"""Which of a file's columns is which of our fields, and which were probably meant to be read and are not."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NamedTuple

from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read.names import (
    LONGEST_NAME,
    MOST_COLUMNS,
    PERIOD_ALIASES,
    Slots,
    did_you_mean,
    layer_slots,
    normal,
    split_unit,
)
from gismap._read.numbers import UNITS, tidy, unit_factor
from gismap._read.schema import FieldSpec, LayerSpec

_SHAPEFILE_NAME = 10  # bytes that a shapefile keeps of a column's name
_SHORTEST_STUMP = 3  # letters; 10 bytes of UTF-8 hold three of Japanese
_NUMBERED_STUMP = re.compile(r"(.{8})(?:_[1-9]|[1-9][0-9])")  # GDAL numbers names that become equal: speed_he_1
_MISSPELT = 0.82  # the likeness, from 0 to 1, at which a name is taken for a slip of the pen; our choice
_LONGEST_UNLIKE = 3  # letters; a field with so short a name is like too many others
_OFTEN_TWICE = ("id", "name", "elevation")  # a second column that could be one of these is no sign of a mistake


@dataclass(frozen=True)
class Match:
    column: int
    factor: float = 1.0  # to our unit


Matches = dict[str, Match]


class _Candidate(NamedTuple):
    column: int
    unit: str


class _Instead(NamedTuple):
    field: str
    advice: Message


# Columns that other data sets use for what one of our fields says.
_INSTEAD = {
    "elevation": _Instead("height", Message("fields.instead_of_elevation")),
    "bridge": _Instead("structure", Message("fields.instead_of_bridge")),
    "tunnel": _Instead("structure", Message("fields.instead_of_tunnel")),
}


def listed(columns: list[str]) -> Message:
    """A sentence to end a message with."""
    return Message("fields.columns", names=columns) if columns else Message("fields.no_columns")


def match_columns(columns: list[str], slots: Slots, mapping: dict[str, str], notes: LayerNotes) -> Matches:
    """The user's mapping first, then our names, then aliases, then names that a shapefile has cut short."""
    matches = _mapped(columns, slots, mapping, notes)
    taken = {match.column for match in matches.values()}
    candidates = _by_spelling(columns)
    own_names = [(name, next(iter(slot.spellings))) for name, slot in slots.items()]
    all_names = [(name, spelling) for name, slot in slots.items() for spelling in slot.spellings]
    for name, spelling in own_names + all_names:
        found = [candidate for candidate in candidates.get(spelling, ()) if candidate.column not in taken]
        if not found or name in matches or name in mapping:
            continue
        if len(found) > 1:
            notes.problem("fields.twin_columns", columns=[columns[twin.column] for twin in found], field=name)
        index, unit = found[0]
        factor = _heading_factor(columns[index], unit, name, slots[name].field, notes)
        matches[name] = Match(index, factor * slots[name].spellings[spelling])
        taken.update(candidate.column for candidate in found)
    for index, column in enumerate(columns):
        if index not in taken and (whole := _name_before_cut(column, slots, matches, notes)):
            matches[whole] = Match(index)
    return matches


def _by_spelling(columns: list[str]) -> dict[str, list[_Candidate]]:
    """Each column under its whole name, and under its name without a unit: brackets may also hold a period."""
    candidates: dict[str, list[_Candidate]] = {}
    for index, column in enumerate(columns):
        heading = split_unit(column)
        for spelling, unit in {normal(column): "", heading.name: heading.unit}.items():
            candidates.setdefault(spelling, []).append(_Candidate(index, unit))
    return candidates


def _mapped(columns: list[str], slots: Slots, mapping: dict[str, str], notes: LayerNotes) -> Matches:
    """The columns that the study names in the layer's `fields`."""
    matches = {}
    for name, wanted in mapping.items():
        if name not in slots:
            notes.problem("fields.mapped_unknown_field", field=name, hint=did_you_mean(name, slots))
            continue
        found = (
            [index for index, column in enumerate(columns) if column == wanted]
            or [index for index, column in enumerate(columns) if normal(column) == normal(wanted)]
            or [index for index, column in enumerate(columns) if _is_cut_from(column, normal(wanted))]
        )
        if len(found) == 1:
            column = columns[found[0]]
            factor = unit_factor(split_unit(column).unit, slots[name].field.unit) or 1.0
            matches[name] = Match(found[0], factor * slots[name].spellings.get(normal(column), 1.0))
        else:
            notes.problem(
                "fields.mapped_several_columns" if found else "fields.mapped_no_column",
                column=wanted,
                field=name,
                columns=listed(columns),
            )
    return matches


def _heading_factor(column: str, unit: str, name: str, field: FieldSpec, notes: LayerNotes) -> float:
    """From the unit in a column's name to the field's."""
    if field.type not in ("number", "integer", "numbers"):
        return 1.0
    factor = unit_factor(unit, field.unit)
    if factor is not None:
        if factor != 1:
            notes.repair("fields.converted", column=column, unit=field.unit)
        return factor
    if unit == "-":
        return 1.0
    if field.unit:
        notes.problem("fields.other_unit", column=column, field=name, written=unit, unit=field.unit)
    elif any(unit_factor(unit, ours) for ours in UNITS if ours):  # anything else in brackets is a remark
        notes.problem("fields.needless_unit", column=column, field=name, written=unit)
    return 1.0


def _is_cut_from(column: str, name: str) -> bool:
    """Whether a shapefile, in UTF-8 or CP932, would leave `column` of `name`."""
    stump = tidy(column).casefold().replace(" ", "_")
    if not stump or len(stump) >= len(name) or not name.startswith(stump):
        return False
    longer = name[: len(stump) + 1]
    return any(
        len(stump.encode(encoding, "replace")) <= _SHAPEFILE_NAME < len(longer.encode(encoding, "replace"))
        for encoding in ("utf-8", "cp932")
    )


def _name_before_cut(column: str, slots: Slots, matches: Matches, notes: LayerNotes) -> str | None:
    """The one field, still without a column, whose name a shapefile would cut to this."""
    if not _SHORTEST_STUMP <= len(column) <= _SHAPEFILE_NAME:
        return None
    if numbered := _NUMBERED_STUMP.fullmatch(column.casefold()):
        fitting = [name for name in slots if len(name) > _SHAPEFILE_NAME and name.startswith(numbered[1])]
    else:
        fitting = _most_general([
            name
            for name, slot in slots.items()
            if name not in matches and any(_is_cut_from(column, spelling) for spelling in slot.spellings)
        ])  # fmt: skip
        if len(fitting) == 1:
            notes.repair("fields.cut_name_read", column=column, field=fitting[0])
            return fitting[0]
    if fitting:
        notes.problem("fields.cut_name_unclear", column=column, fields=fitting)
    return None


def _most_general(names: list[str]) -> list[str]:
    """Without speed_heavy_day if speed_heavy is among them."""
    return [name for name in names if not any(name.startswith(f"{other}_") for other in names)]


def doubt_lookalikes(columns: list[str], slots: Slots, matches: Matches, encoding: str, notes: LayerNotes) -> None:
    """In a shapefile, a name that we know may be the stump of another: 大型車 of 大型車混入率."""
    for name, match in matches.items():
        column = columns[match.column]
        stump = tidy(column).casefold()
        if stump == name or _has_room_for_more(column, encoding):
            continue
        others = _most_general([
            other
            for other, slot in slots.items()
            if other not in matches
            if slot.field is not slots[name].field or stump.endswith("_")
            if any(len(spelling) > len(stump) and spelling.startswith(stump) for spelling in slot.spellings)
        ])  # fmt: skip
        if others and normal(column) in slots[name].spellings:
            notes.doubt("fields.cut_name_lookalike", column=column, field=name, others=others)


def _has_room_for_more(column: str, encoding: str) -> bool:
    """Whether a shapefile could have kept one more letter of this name, which then was not cut."""
    stored_as, japanese_letter = ("cp932", 2) if encoding == "cp932" else ("utf-8", 3)
    next_letter = 1 if column.isascii() else japanese_letter
    return len(column.encode(stored_as)) + next_letter <= _SHAPEFILE_NAME


def doubt_unused(columns: list[str], spec: LayerSpec, slots: Slots, matches: Matches, notes: LayerNotes) -> None:
    """Point out columns that were probably meant to be read: a misspelt field, or one for an unknown period."""
    used = {match.column for match in matches.values()}
    absent = [name for name in slots if name not in matches and len(name) > _LONGEST_UNLIKE]
    field_of = {spelling: name for name, slot in slots.items() for spelling in slot.spellings}
    in_usual_periods = {spelling for slot in layer_slots(spec, PERIOD_ALIASES).values() for spelling in slot.spellings}
    period_stems = tuple(f"{name}_" for name, field in spec.fields.items() if field.by_period)
    without_period = []
    for index, column in enumerate(columns[:MOST_COLUMNS]):
        if index in used:
            continue
        name = normal(column)[:LONGEST_NAME]
        if name in field_of:
            field = field_of[name]
            if field in matches and field not in _OFTEN_TWICE:
                notes.doubt("fields.second_column", column=column, field=field, used=columns[matches[field].column])
        elif name in _INSTEAD and _INSTEAD[name].field in absent:
            notes.doubt("fields.foreign_column", column=column, advice=_INSTEAD[name].advice)
        elif name in in_usual_periods:
            without_period.append(column)
        elif close := get_close_matches(name, absent, n=1, cutoff=_MISSPELT):
            notes.doubt("fields.misspelt_column", column=column, field=close[0])
        elif name.startswith(period_stems):
            without_period.append(column)
    if without_period:
        notes.doubt("fields.columns_of_other_periods", columns=without_period)
