"""Which of a file's columns is which of our fields."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read.cells.names import MOST_COLUMNS, Slots, did_you_mean, normal, split_unit
from gismap._read.cells.numbers import tidy, unit_factor
from gismap._read.columns.headings import HeadingReader, meant_field, unit_of_mapped
from gismap._read.schema import OCTAVES

_SHAPEFILE_NAME = 10  # bytes that a shapefile keeps of a column's name
_SHORTEST_STUMP = 3  # letters; 10 bytes of UTF-8 hold three of Japanese
_NUMBERED_STUMP = re.compile(r"(.{8})(?:_[1-9]|[1-9][0-9])")  # GDAL numbers names that become equal: speed_he_1


@dataclass(frozen=True)
class Match:
    column: int
    factor: float = 1.0  # to our unit, where no unit is stated
    unit: str = ""  # as its heading states it


Matches = dict[str, Match]


class _Candidate(NamedTuple):
    column: int
    unit: str


def listed(columns: list[str]) -> Message:
    """A sentence to end a message with."""
    return Message("fields.columns", names=columns) if columns else Message("fields.no_columns")


def match_columns(columns: list[str], slots: Slots, mapping: dict[str, str], notes: LayerNotes) -> Matches:
    """The user's mapping first, then our names, then aliases, then names with a unit, then names cut short."""
    matches = _mapped(columns, slots, mapping, notes)
    taken = {match.column for match in matches.values()}
    candidates = _by_spelling(columns, slots)
    own_names = [(name, next(iter(slot.spellings))) for name, slot in slots.items()]
    all_names = [(name, spelling) for name, slot in slots.items() for spelling in slot.spellings]
    for name, spelling in own_names + all_names:
        found = [candidate for candidate in candidates.get(spelling, ()) if candidate.column not in taken]
        if not found or name in matches or name in mapping:
            continue
        if len(found) > 1:
            notes.problem("fields.twin_columns", columns=[columns[twin.column] for twin in found], field=name)
        index, unit = found[0]
        matches[name] = Match(index, slots[name].spellings[spelling], unit)
        taken.update(candidate.column for candidate in found)
    loose = _loosely_named(columns, slots, {*matches, *mapping}, taken)
    matches |= loose
    taken.update(match.column for match in loose.values())
    for index, column in enumerate(columns):
        if index not in taken and (whole := _name_before_cut(column, slots, matches, notes)):
            matches[whole] = Match(index)
    return matches


def _by_spelling(columns: list[str], slots: Slots) -> dict[str, list[_Candidate]]:
    """Each column under its whole name, or else under its name without a unit: brackets may also hold a period."""
    field_of = HeadingReader(slots).field_of
    candidates: dict[str, list[_Candidate]] = {}
    for index, column in enumerate(columns):
        spelling, unit = (normal(column), "") if normal(column) in field_of else split_unit(column)
        if spelling in field_of and meant_field(field_of[spelling], unit, slots) == field_of[spelling]:
            candidates.setdefault(spelling, []).append(_Candidate(index, unit))
    return candidates


def _loosely_named(columns: list[str], slots: Slots, settled: set[str], taken: set[int]) -> Matches:
    """Columns such as SPEED_MPH or "1 kHz", for the fields that have no column yet."""
    reader = HeadingReader(slots)
    families = {slots[name].family for name in settled if name in slots}
    found: Matches = {}
    for index, column in enumerate(columns[:MOST_COLUMNS]):
        named = None if index in taken else reader.field_in(column)
        if not named or named.name in settled or named.name in found:
            continue
        slot = slots[named.name]
        # light_24h beside light_day is no fault of the file.
        if slot.family not in families or unit_factor(named.unit, slot.field.measure):
            found[named.name] = Match(index, unit=named.unit)
    families |= {slots[name].family for name in found}
    if "lwa" in families and not all(f"lw_{hz}" in families for hz in OCTAVES):
        # Part of a spectrum is of no use beside the total. It is doubted as bands that are not read.
        return {name: match for name, match in found.items() if not name.startswith("lw_")}
    return found


def columns_called(wanted: str, columns: list[str]) -> list[int]:
    """Those that the study means by a name. A row of units may have added to it, or a shapefile cut it."""
    name = normal(wanted)
    return (
        [index for index, column in enumerate(columns) if normal(column) == name]
        or [index for index, column in enumerate(columns) if split_unit(column).name == name]
        or [index for index, column in enumerate(columns) if _is_cut_from(column, name)]
    )


def _mapped(columns: list[str], slots: Slots, mapping: dict[str, str], notes: LayerNotes) -> Matches:
    """The columns that the study names in the layer's `fields`."""
    matches = {}
    for name, wanted in mapping.items():
        if name not in slots:
            notes.problem("fields.mapped_unknown_field", field=name, hint=did_you_mean(name, slots))
            continue
        found = [index for index, column in enumerate(columns) if column == wanted] or columns_called(wanted, columns)
        if len(found) == 1:
            column, slot = columns[found[0]], slots[name]
            is_own_name = normal(column) in slot.spellings
            unit = "" if is_own_name else unit_of_mapped(column, slot.field)
            matches[name] = Match(found[0], slot.spellings.get(normal(column), 1.0), unit)
        else:
            notes.problem(
                "fields.mapped_several_columns" if found else "fields.mapped_no_column",
                column=wanted,
                field=name,
                columns=listed(columns),
            )
    return matches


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
