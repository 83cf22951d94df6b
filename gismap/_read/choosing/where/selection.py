"""The rows for which a condition holds."""

import numpy as np

from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read.cells.names import normal, split_unit
from gismap._read.cells.numbers import decimal_marks, is_blank, readings
from gismap._read.cells.values import distinct_texts
from gismap._read.choosing.where.logic import Value, is_long_id, plain_number
from gismap._read.choosing.where.syntax import Condition
from gismap._read.raw import RawLayer

_TRUTHS = {"true": 1.0, "false": 0.0}
_ANY_WORD = Value("\0")  # equal to nothing that a condition names
_MOST_VALUES = 20  # of a column that an error lists; one more shows that there are more


def select(raw: RawLayer, condition: Condition, decimal: str | None, notes: LayerNotes) -> None:
    """Drops the other rows. Each distinct combination of cells is tested once."""
    codes = [np.zeros(len(raw.numbers), int)]  # so that a condition without any column has one combination
    values: dict[str, list[Value]] = {}
    for name in condition.columns:
        column = raw.columns[_column_index(raw.names, name)]
        own_codes, texts = distinct_texts(column)
        codes.append(own_codes)
        marks = {decimal} if decimal else decimal_marks(texts) or set(raw.decimal_hint or "")
        mark = marks.pop() if len(marks) == 1 and column.dtype == object else None
        values[name] = [Value(text, _number(text, mark)) for text in texts]
    for name in sorted(condition.measured):
        words = [value.text for value in values[name] if value.number is None and not is_blank(value.text or "")]
        if words:
            notes.doubt("where.not_numbers", column=name, values=words[: _MOST_VALUES + 1])

    combinations, combination_of = np.unique(np.column_stack(codes), axis=0, return_inverse=True)
    rows = [
        {name: values[name][code] for name, code in zip(values, combination[1:], strict=True)}
        for combination in combinations.tolist()
    ]
    answers = [condition.test(row) for row in rows]
    holds = [answer is True for answer in answers]
    if not any(holds):
        present = [
            Message("where.values", column=name, values=[value.text for value in found[: _MOST_VALUES + 1]])
            for name, found in values.items()
        ]
        raise InputError(Message("where.nothing", count=len(raw.numbers), present=present))
    blanks = [
        _deciding_blanks(row, condition) if answer is None else [] for row, answer in zip(rows, answers, strict=True)
    ]
    if columns := sorted({name for names in blanks for name in names}):
        lost = np.array([bool(names) for names in blanks])[combination_of.ravel()]
        notes.doubt("where.blanks_left_out", features=raw.numbers[lost], columns=columns, example=columns[0])
    raw.keep(np.array(holds)[combination_of.ravel()])


def _deciding_blanks(row: dict[str, Value], condition: Condition) -> list[str]:
    """The blank columns of a row that any word would have let through, as with status <> 'demolished'."""
    blank = [name for name, value in row.items() if value.is_null]
    return blank if condition.test(row | dict.fromkeys(blank, _ANY_WORD)) else []


def _column_index(names: list[str], wanted: str) -> int:
    """As it is written, or in any letter case, or without the unit in its heading."""
    for found in (
        [index for index, name in enumerate(names) if name == wanted],
        [index for index, name in enumerate(names) if normal(name) == normal(wanted)],
        [index for index, name in enumerate(names) if split_unit(name).name == normal(wanted)],
    ):
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(Message("where.twin_columns", column=wanted, names=[names[index] for index in found]))
    raise InputError(Message("where.unknown_column", column=wanted, names=names))


def _number(text: str, mark: str | None) -> float | None:
    """None also where 1,200 could be read both ways."""
    if text.lower() in _TRUTHS or is_long_id(text):
        return _TRUTHS.get(text.lower())
    plain = plain_number(text)
    if plain is not None and mark != ",":
        return plain
    found = readings(text, "")
    return next(iter(found.values())) if len(set(found.values())) == 1 else found.get(mark or "")
