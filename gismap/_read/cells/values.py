"""A column's cells as the values of a declared field."""

import re
from collections.abc import Set
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gismap._message import Message, Text
from gismap._notes import LayerNotes
from gismap._read.cells.names import COORDINATES
from gismap._read.cells.numbers import (
    PLAIN,
    decimal_marks,
    is_blank,
    readings,
    says_nothing,
    tidy,
    unit_after,
    unit_factor,
)
from gismap._read.cells.words import Unreadable, one_of_choices, yes_or_no
from gismap._read.files import find_file
from gismap._read.schema import FieldSpec

NO_DATA = (-999.0, -9999.0, -99999.0, -32767.0, -32768.0)
_SINGLE_PRECISION = 1e-6  # a mark such as -3.4028235e38 is stored with seven digits
_LONGEST_LIST = 10_000  # letters in a cell of several numbers


class ExactNumber(str):
    """A workbook's cell that holds a number, so that its decimal mark is not in doubt."""


def is_exact(cells: np.ndarray) -> np.ndarray:
    """The cells that hold a number and not text."""
    kinds = (int, float, np.number, ExactNumber)
    return np.array([isinstance(cell, kinds) and not isinstance(cell, bool) for cell in cells], bool)


def as_text(cell: Any) -> str:
    """A cell as text. An id that a program turned into 12.0 is "12" again."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, list | tuple | np.ndarray):
        return ";".join(as_text(item) for item in cell)
    if cell is None or pd.isna(cell) is True:
        return ""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    return str(cell)


def distinct_texts(cells: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Each cell's index into the distinct texts, so that a text is parsed once."""
    codes, texts = pd.factorize(np.array([as_text(cell) for cell in cells], object))
    return codes, list(texts)


def cell_units(cells: np.ndarray) -> np.ndarray:
    """The unit that each cell states of itself, or ""."""
    if cells.dtype != object:
        return np.full(len(cells), "", object)
    codes, texts = distinct_texts(cells)
    return np.array(["" if says_nothing(unit) else unit for unit in map(unit_after, texts)], object)[codes]


def blanks(field: FieldSpec, count: int) -> np.ndarray:
    """A column in which nothing is given."""
    if field.numeric:
        return np.full(count, np.nan)
    empty = np.empty(count, object)
    empty.fill(() if field.type == "numbers" else "")
    return empty


def is_given(values: np.ndarray) -> np.ndarray:
    return values.astype(bool) if values.dtype == object else ~np.isnan(values)


def beyond_range(values: np.ndarray, field: FieldSpec) -> np.ndarray:
    beyond = np.isinf(values)
    for limit, breaks in ((field.min, np.less), (field.above, np.less_equal), (field.max, np.greater)):
        if limit is not None:
            beyond = beyond | breaks(values, limit)
    return beyond


@dataclass
class CellReader:
    """Reads the columns of one table. A `label` names the column in messages."""

    notes: LayerNotes
    features: np.ndarray | None  # None for the values of the study's `defaults`
    folders: tuple[Path, ...]  # where a file named in a cell is looked for
    decimal: str | None = None  # the user's choice
    marks: frozenset[str] = frozenset()  # the decimal marks that the table is seen to use
    no_data: tuple[float, ...] = ()  # the layer's `nodata`
    hint: Message | None = None  # ends a message about bad cells
    faults: int = 0  # how many problems it has told

    def read(self, cells: np.ndarray, field: FieldSpec, label: Text, factor: float | np.ndarray = 1.0) -> np.ndarray:
        """The values in our unit. Bad cells are reported, and come back as blanks.

        `factor`, for the column or for each row, is for the cells that state no unit of their own.
        """
        factors = np.broadcast_to(factor, len(cells))
        if (factors != 1).any():
            factors = np.where(cell_units(cells) == "", factors, 1.0)
        if field.is_number:
            return self._checked(self._as_floats(cells, field, label), field, label, factors)
        values = self._parse_all(cells, field, label)
        for row in np.flatnonzero(factors != 1) if field.type == "numbers" else ():
            values[row] = tuple(number * float(factors[row]) for number in values[row])
        return values

    def _as_floats(self, cells: np.ndarray, field: FieldSpec, label: Text) -> np.ndarray:
        if cells.dtype == np.float32:
            return cells.astype(str).astype(float)  # its 0.1 is meant as 0.1, not as 0.10000000149
        if cells.dtype.kind in "fiu":
            return cells.astype(float)
        exact = is_exact(cells)
        if not exact.any():
            return self._parse_all(cells, field, label)
        values = self._parse_all(np.where(exact, "", cells), field, label)
        values[exact] = [float(str(cell)) for cell in cells[exact]]
        return values

    def _parse_all(self, cells: np.ndarray, field: FieldSpec, label: Text) -> np.ndarray:
        codes, texts = distinct_texts(cells)
        if field.type == "text":
            return np.array(texts, object)[codes]
        parsed = blanks(field, len(texts))
        marks = (decimal_marks(texts) or self.marks) if field.is_number else self.marks
        by_remedy: dict[Message, list[int]] = {}
        for index, text in enumerate(texts):
            try:
                if not is_blank(text):
                    parsed[index] = self._parse(text, field, label, marks)
            except Unreadable as fault:
                by_remedy.setdefault(fault.remedy, []).append(index)
        for remedy, indices in by_remedy.items():
            self.faults += 1
            self.notes.problem(
                "fields.unreadable_default" if self.features is None else "fields.unreadable",
                features=self._features_in(np.isin(codes, indices)),
                field=label,
                value=texts[indices[0]],
                remedy=self._with_hint(remedy),
            )
        return parsed[codes]

    def _parse(self, text: str, field: FieldSpec, label: Text, marks: Set[str]) -> Any:
        match field.type:
            case "yes_no":
                return yes_or_no(text)
            case "choice":
                return one_of_choices(text, field)
            case "file":
                return self._file(text)
            case "numbers":
                return self._numbers(text, field, label)
        return self._number(text, field, label, marks)

    def _file(self, text: str) -> str:
        for folder in self.folders:
            path = find_file(folder, text)
            if path and path.is_file():
                return str(path)
        raise Unreadable(Message("fields.remedy_no_such_file"))

    def _number(self, text: str, field: FieldSpec, label: Text, marks: Set[str]) -> float:
        point_is_decimal = self._point_is_decimal(field, marks)
        if point_is_decimal and PLAIN.fullmatch(text):
            return float(text)
        by_mark = readings(text, field.measure)
        if not by_mark and field.unit:
            raise Unreadable(Message("fields.remedy_number_in_unit", unit=field.unit))
        if not by_mark:
            raise Unreadable(Message("fields.remedy_number"))
        if self.decimal:
            if self.decimal not in by_mark:
                raise Unreadable(Message("fields.remedy_other_mark", mark=self.decimal))
            return by_mark[self.decimal]
        if len(set(by_mark.values())) == 1:
            return next(iter(by_mark.values()))
        written_mark = "," if "," in tidy(text) else "."
        if written_mark == "." and point_is_decimal:
            return by_mark["."]
        decimal_mark = _settled_mark(by_mark, field, marks)
        if decimal_mark != written_mark:
            self.notes.default(
                "fields.thousands_comma" if written_mark == "," else "fields.thousands_point", field=label
            )
        return by_mark[decimal_mark]

    def _point_is_decimal(self, field: FieldSpec, marks: Set[str]) -> bool:
        if self.decimal:
            return self.decimal == "."
        if marks:
            return "," not in marks
        return not field.unit.startswith("vehicles")  # "1.200" is hardly 1.2 vehicles

    def _numbers(self, text: str, field: FieldSpec, label: Text) -> tuple[float, ...]:
        """Reads "30; 45", "30, 45", "30 45", "30+45", "[30, 45]", or "2x46.1" for two equal ones."""
        text = tidy(text)[:_LONGEST_LIST].lower().strip("[]()")
        text = re.sub(r"\s*([x×@*])\s*", "x", text)
        text = re.sub(r"(?<=[0-9])\s+(?=[a-z])", "", text)
        last_unit = unit_after(text)  # it serves those that have none
        last_factor = unit_factor(last_unit, field.measure) or 1.0
        comma_may_be_decimal = self.decimal == "," or re.search(r"[;+|/、]", text)
        separator = r"[;+|/、]|,\s|\s" if comma_may_be_decimal else r"[,\s]"
        numbers: list[float] = []
        for part in filter(str.strip, re.split(separator, text)):
            repeated = re.fullmatch(r"([1-9][0-9]{0,2})x(.+)", part)
            times, written = (int(repeated[1]), repeated[2]) if repeated else (1, part)
            number = self._number(written, field, label, {"."}) * (1.0 if unit_after(written) else last_factor)
            if beyond_range(np.array(number), field):
                raise Unreadable(Message("fields.remedy_each_in_range", range=field.allowed_range()))
            numbers += [number] * times
        return tuple(numbers)

    def _checked(self, values: np.ndarray, field: FieldSpec, label: Text, factor: np.ndarray) -> np.ndarray:
        """In our unit, without marks for no data, and within the field's range."""
        values = self._without_no_data(values, field, label)
        values = values * factor
        bad = beyond_range(values, field)
        if field.type == "integer":
            bad |= np.isfinite(values) & (values != np.round(values))
        if bad.any():
            self.faults += 1
            remedy = Message(
                "fields.remedy_whole_in_range" if field.type == "integer" else "fields.remedy_in_range",
                range=field.allowed_range(),
            )
            self.notes.problem(
                "fields.impossible_default" if self.features is None else "fields.impossible",
                features=self._features_in(bad),
                field=label,
                value=values[bad][0],
                remedy=self._with_hint(remedy),
            )
            values[bad] = np.nan
        self._doubt_unusual(values, field, label)
        return values

    def _without_no_data(self, values: np.ndarray, field: FieldSpec, label: Text) -> np.ndarray:
        # Where any number will do, as in a coordinate, -9999 may be meant.
        no_data = np.isin(values, (*NO_DATA, *field.no_data) if field.allowed_range() else ())
        if field.unit == "m" and field not in (COORDINATES["x"], COORDINATES["y"]):
            for mark in self.no_data:
                no_data |= np.isclose(values, mark, rtol=_SINGLE_PRECISION, atol=0)
        if no_data.any():
            self.notes.repair(
                "fields.no_data_default" if self.features is None else "fields.no_data",
                features=self._features_in(no_data),
                field=label,
                value=values[no_data][0],
            )
        return np.where(no_data, np.nan, values)

    def _doubt_unusual(self, values: np.ndarray, field: FieldSpec, label: Text) -> None:
        if field.usual is None:
            return
        low, high = field.usual
        odd = (values < low) | (values > high)
        if odd.any():
            self.notes.doubt(
                "fields.unusual_default" if self.features is None else "fields.unusual",
                features=self._features_in(odd),
                field=label,
                value=values[odd][0],
                unit=field.unit,
            )

    def _with_hint(self, remedy: Message) -> Message:
        return Message("fields.remedy_and_hint", remedy=remedy, hint=self.hint) if self.hint else remedy

    def _features_in(self, rows: np.ndarray) -> np.ndarray | None:
        return None if self.features is None else self.features[rows]


def _settled_mark(by_mark: dict[str, float], field: FieldSpec, marks: Set[str]) -> str:
    """The decimal mark of a number such as 1,200: by the field's range, or else by the table's other numbers."""
    possible = [mark for mark, value in by_mark.items() if not beyond_range(np.array(value), field)]
    if field.type == "integer" or len(possible) != 1:
        possible = list(marks)
    if len(possible) != 1:
        raise Unreadable(Message("fields.remedy_set_decimal"))
    return possible[0]
