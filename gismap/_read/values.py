"""A column's cells as the values of a declared field."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gismap._notes import name_features
from gismap._read.files import find_file
from gismap._read.layer_notes import LayerNotes, quote
from gismap._read.names import normal
from gismap._read.numbers import PLAIN, decimal_marks, is_blank, readings, tidy
from gismap._read.schema import FieldSpec

NO_DATA = (-999.0, -9999.0, -99999.0, -32767.0, -32768.0)
_YES = {"yes", "y", "true", "t", "1", "on", "はい", "有", "あり", "○", "〇", "oui", "ja", "vrai", "wahr"}
_NO = {"no", "n", "false", "f", "0", "off", "いいえ", "無", "なし", "×", "non", "nein", "faux", "falsch"}


class Unreadable(ValueError):
    """A cell that is no value of its field. The text says what would be."""


class ExactNumber(str):
    """A workbook's cell that holds a number, so that its decimal mark is not in doubt."""


def is_exact(cells: np.ndarray) -> np.ndarray:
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


def blanks(field: FieldSpec, count: int) -> np.ndarray:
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
    """Reads the columns of one table."""

    notes: LayerNotes
    features: np.ndarray | None  # None for the values of the study's `defaults`
    folders: tuple[Path, ...]  # where a file named in a cell is looked for
    decimal: str | None = None  # the user's choice
    marks: frozenset[str] = frozenset()  # the decimal marks that the table is seen to use

    def read(self, cells: np.ndarray, field: FieldSpec, label: str, factor: float = 1.0) -> np.ndarray:
        """Bad cells are reported, and come back as blanks."""
        if field.type in ("number", "integer") and cells.dtype.kind in "fiu":
            # A float32 of 0.1 is meant as 0.1, not as 0.10000000149.
            values = cells.astype(str).astype(float) if cells.dtype == np.float32 else cells.astype(float)
        elif field.type in ("number", "integer") and (exact := is_exact(cells)).any():
            values = self._parse_all(np.where(exact, "", cells), field, label)
            values[exact] = [float(str(cell)) for cell in cells[exact]]
        else:
            values = self._parse_all(cells, field, label)
        if field.type == "numbers" and factor != 1:
            for row, numbers in enumerate(values):
                values[row] = tuple(number * factor for number in numbers)
        return self._check(values, field, label, factor) if field.type in ("number", "integer") else values

    def _name(self, rows: np.ndarray) -> str:
        return "the study's defaults" if self.features is None else name_features(self.features[rows])

    def _parse_all(self, cells: np.ndarray, field: FieldSpec, label: str) -> np.ndarray:
        codes, texts = distinct_texts(cells)
        if field.type == "text":
            return np.array(texts, object)[codes]
        parsed = blanks(field, len(texts))
        marks = (decimal_marks(texts) or self.marks) if field.type in ("number", "integer") else self.marks
        faults: dict[str, list[int]] = {}
        for index, text in enumerate(texts):
            try:
                if not is_blank(text):
                    parsed[index] = self._parse(text, field, label, marks)
            except Unreadable as fault:
                faults.setdefault(str(fault), []).append(index)
        for remedy, indices in faults.items():
            self.notes.problem(
                f"{label} is {quote(texts[indices[0]])} in {self._name(np.isin(codes, indices))}. {remedy}"
            )
        return parsed[codes]

    def _parse(self, text: str, field: FieldSpec, label: str, marks: set[str] | frozenset[str]) -> Any:
        if field.type == "yes_no":
            if (word := tidy(text).casefold().removesuffix(".0")) not in _YES | _NO:
                raise Unreadable("Use yes or no" + (", and reverse the line if need be" if word == "-1" else ""))
            return float(word in _YES)
        if field.type == "choice":
            for choice, spellings in field.choices.items():
                if normal(text) in map(normal, (choice, *spellings)):
                    return choice
            if text == "-9999":
                return ""
            raise Unreadable(f"Use one of {', '.join(field.choices)}")
        if field.type == "file":
            for folder in self.folders:
                if (path := find_file(folder, text)) and path.is_file():
                    return str(path)
            raise Unreadable("There is no such file beside the study or the layer")
        if field.type == "numbers":
            return self._numbers(text, field, label)
        return self._number(text, field, label, marks)

    def _number(self, text: str, field: FieldSpec, label: str, marks: set[str] | frozenset[str]) -> float:
        counts = field.unit.startswith("vehicles")  # "1.200" is hardly 1.2 vehicles
        point_is_decimal = self.decimal == "." or (not self.decimal and "," not in marks and (marks or not counts))
        if point_is_decimal and PLAIN.fullmatch(text):
            return float(text)
        found = readings(text, field.unit)
        if not found:
            raise Unreadable(f"Give a number{f' in {field.unit}' if field.unit else ''}, or leave it blank")
        if self.decimal:
            if self.decimal not in found:
                raise Unreadable(f'That is no number with decimal = "{self.decimal}"')
            return found[self.decimal]
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        has_comma = "," in tidy(text)
        if not has_comma and point_is_decimal:
            return found["."]
        possible = [mark for mark, value in found.items() if not beyond_range(np.array(value), field)]
        if field.type == "integer" or len(possible) != 1:
            possible = list(marks)
        if len(possible) != 1:
            raise Unreadable('Its mark may be for decimals or thousands. Set the layer\'s decimal = "." or ","')
        if (possible[0] == ".") == has_comma:
            self.notes.default(f"in {label}, the {'comma' if has_comma else 'point'} is read as marking thousands")
        return found[possible[0]]

    def _numbers(self, text: str, field: FieldSpec, label: str) -> tuple[float, ...]:
        """ "30; 45", "30, 45", "30 45", "30+45", "[30, 45]", or "2x46.1" for two equal ones."""
        text = re.sub(r"\s*([x×@*])\s*", "x", tidy(text)[:10_000].lower().strip("[]()"))
        text = re.sub(r"(?<=[0-9])\s*m\b", "", text)
        separator = r"[;+|/、]|,\s|\s" if self.decimal == "," or re.search(r"[;+|/、]", text) else r"[,\s]"
        numbers: list[float] = []
        for part in filter(str.strip, re.split(separator, text)):
            repeated = re.fullmatch(r"([1-9][0-9]{0,2})x(.+)", part)
            number = self._number(repeated[2] if repeated else part, field, label, {"."})
            if beyond_range(np.array(number), field):
                raise Unreadable(f"Each must be {field.range_in_words()}")
            numbers += [number] * (int(repeated[1]) if repeated else 1)
        return tuple(numbers)

    def _check(self, values: np.ndarray, field: FieldSpec, label: str, factor: float) -> np.ndarray:
        if field.range_in_words() and (no_data := np.isin(values, (*NO_DATA, *field.no_data))).any():
            self.notes.repair(f"{label} of {values[no_data][0]:g} is read as not given: {self._name(no_data)}")
            values = np.where(no_data, np.nan, values)
        values = values * factor
        bad = beyond_range(values, field)
        if field.type == "integer":
            bad |= np.isfinite(values) & (values != np.round(values))
        if bad.any():
            kind = "a whole number" if field.type == "integer" else "a number"
            self.notes.problem(
                f"{label} is {values[bad][0]:.10g} in {self._name(bad)}. "
                f"It must be {kind} {field.range_in_words()}".rstrip()
            )
            values[bad] = np.nan
        if field.usual and (odd := (values < field.usual[0]) | (values > field.usual[1])).any():
            self.notes.doubt(f"{label} is {values[odd][0]:g} {field.unit} in {self._name(odd)}. Check the unit")
        return values
