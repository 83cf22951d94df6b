"""Several columns that could each be one field."""

import numpy as np

from gismap._notes import LayerNotes
from gismap._read.cells.names import MOST_COLUMNS, Slots
from gismap._read.cells.numbers import is_blank, readings, unit_after, unit_factor
from gismap._read.cells.values import NO_DATA, distinct_texts
from gismap._read.columns.headings import HeadingReader
from gismap._read.columns.matching import Match, Matches
from gismap._read.raw import RawLayer
from gismap._read.schema import FieldSpec

_OFTEN_TWICE = ("id", "name", "kind")  # a second column that could be one of these changes no level
# Our choice: one column may be the other, converted and rounded to whole km/h or to 0.1 m.
_ROUNDED_SHARE = 0.02
_ROUNDED_ELEVATION = 0.06  # m


def rough_numbers(cells: np.ndarray, unit: str = "", factor: float = 1.0) -> np.ndarray:
    """The numbers of a column that is only looked at, with NaN for all else. Nothing is reported."""
    if cells.dtype.kind in "fiu":
        values = cells.astype(float)
        return np.where(np.isin(values, NO_DATA) | np.isinf(values), np.nan, values) * factor
    codes, texts = distinct_texts(cells)
    values = np.array([next(iter(readings(text, unit).values()), np.nan) for text in texts], float)
    factors = [1.0 if unit_after(text) else factor for text in texts] if factor != 1 else 1.0
    return (np.where(np.isin(values, NO_DATA), np.nan, values) * factors)[codes]


def choose_among_columns(
    raw: RawLayer, slots: Slots, matches: Matches, mapped: set[str], no_data: list[float], notes: LayerNotes
) -> set[int]:
    """Puts a filled column into `matches` in place of an empty one, and doubts one that differs. Returns those seen."""
    reader = HeadingReader(slots)
    used = {match.column for match in matches.values()}
    others: dict[str, list[Match]] = {}
    for index, column in enumerate(raw.names[:MOST_COLUMNS]):
        if index not in used and (named := reader.field_in(column)) and named.name in matches:
            others.setdefault(named.name, []).append(Match(index, unit=named.unit))
    seen = {match.column for name in others for match in (matches[name], *others[name])}
    for name in others:
        if name in mapped or name in _OFTEN_TWICE:
            continue
        field, first = slots[name].field, matches[name]
        fitting = [other for other in others[name] if unit_factor(other.unit, field.measure)]
        values = {match: _values(raw, match, field, no_data) for match in (first, *fitting)}
        filled = [match for match in values if not _is_empty(values[match], name, field)]
        if filled and first not in filled:
            matches[name] = next((match for match in filled if len(set(values[match])) > 1), filled[0])
            column, used_column = raw.names[first.column], raw.names[matches[name].column]
            notes.doubt("fields.empty_column", column=column, field=name, used=used_column)
        for other in filled:
            if _differs(values[other], values[matches[name]], name):
                column, used_column = raw.names[other.column], raw.names[matches[name].column]
                notes.doubt("fields.second_column", column=column, field=name, used=used_column)
    return seen


def _values(raw: RawLayer, match: Match, field: FieldSpec, no_data: list[float]) -> np.ndarray:
    cells = raw.columns[match.column]
    if field.is_number:
        values = rough_numbers(cells, field.measure, unit_factor(match.unit, field.measure) or 1.0)
        marks = (*field.no_data, *(no_data if field.unit == "m" else ()))
        return np.where(np.isin(rough_numbers(cells), marks), np.nan, values)
    codes, texts = distinct_texts(cells)
    return np.array(["" if is_blank(text) else text.casefold() for text in texts], object)[codes]


def _is_empty(values: np.ndarray, name: str, field: FieldSpec) -> bool:
    if not field.is_number:
        return not values.astype(bool).any()
    # A drawing's export leaves a column of zeros. Of other fields, 0 may be meant.
    return not np.nan_to_num(values).any() if name == "elevation" else bool(np.isnan(values).all())


def _differs(other: np.ndarray, used: np.ndarray, name: str) -> bool:
    """Whether the other column says anything that the one in use does not."""
    if other.dtype == object:
        return bool(((other != "") & (other != used)).any())
    share, least = (0.0, _ROUNDED_ELEVATION) if name == "elevation" else (_ROUNDED_SHARE, 0.0)
    return bool((~np.isnan(other) & ~np.isclose(other, used, rtol=share, atol=least)).any())
