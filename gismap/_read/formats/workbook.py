"""A sheet of an Excel workbook."""

import re
import warnings
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any

from gismap._errors import InputError
from gismap._message import Message
from gismap._read import limits
from gismap._read.cells.names import pick_name
from gismap._read.cells.values import ExactNumber, as_text
from gismap._read.files import check_zip_size
from gismap._read.formats.merged import Range, fill_merged
from gismap._read.formats.rows import HEADER_WITHIN, Row, header_score, rows_to_layer
from gismap._read.raw import DataFile, RawLayer
from gismap._read.reporting import excerpt

_LITERALS = re.compile(r'"[^"]*"|\\.')  # in a number format; a % among them does not scale the value
_MERGED = re.compile(rb"""<(?:\w{1,20}:)?mergeCell\s+ref=["']([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})["']""")
_HIDDEN_ROW = re.compile(rb"""<(?:\w{1,20}:)?row(?=[^<>]*\shidden=["'](?:1|true))\s[^<>]*""")
_ROW_NUMBER = re.compile(rb"""\sr=["']([0-9]{1,7})["']""")


def read_workbook(file: DataFile) -> RawLayer:
    import openpyxl

    try:
        check_zip_size(file.path, limits.TABLE_BYTES)
        # openpyxl gives either the values or the formulas, so the book is opened twice.
        with warnings.catch_warnings(), file.path.open("rb") as once, file.path.open("rb") as again:
            warnings.simplefilter("ignore")
            values = openpyxl.load_workbook(once, read_only=True, data_only=True, keep_links=False)
            title = _chosen_sheet(values, file)
            formulas = openpyxl.load_workbook(again, read_only=True, keep_links=False)
            rows = list(_sheet_rows(values[title], formulas[title]))
            with values[title]._get_source() as source:  # read-only, openpyxl tells nothing of merged or hidden cells
                markup = source.read()
            fill_merged(dict(rows), map(_range, _MERGED.findall(markup)))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook surfaces as nearly any error of zipfile, XML or openpyxl
        raise InputError(Message("files.workbook_damaged", reason=excerpt(error, 100))) from None
    raw = rows_to_layer(rows, file.known_names, file.notes)
    raw.layer = title
    _doubt_hidden(markup, rows, file)
    return raw


def _range(reference: bytes) -> Range:
    from openpyxl.utils import range_boundaries

    return Range(*range_boundaries(reference.decode()))


def _doubt_hidden(markup: bytes, rows: list[Row], file: DataFile) -> None:
    """Whoever hid or filtered them may have meant them to be left out, or only to be out of sight."""
    hidden = {int(number[1]) for tag in _HIDDEN_ROW.findall(markup) if (number := _ROW_NUMBER.search(tag))}
    if numbers := [row.number for row in rows if row.number in hidden]:
        file.notes.doubt("tables.hidden_rows", rows=numbers)


def _chosen_sheet(book: Any, file: DataFile) -> str:
    titles = [sheet.title for sheet in book.worksheets]
    left_to_us = file.layer is None and len(titles) > 1
    if left_to_us:
        titles = [sheet.title for sheet in book.worksheets if _has_header(sheet, file.known_names)] or titles
    chosen = pick_name(titles, file.layer, file.notes.where.layer)
    if chosen is None and file.layer:
        raise InputError(Message("files.no_such_sheet", wanted=file.layer, names=titles))
    if chosen is None:
        raise InputError(Message("files.several_sheets", count=len(titles), names=titles))
    if left_to_us:
        file.notes.default("files.sheet_chosen", sheet=chosen)
    return chosen


def _has_header(sheet: Any, known_names: Collection[str]) -> bool:
    if sheet.sheet_state != "visible":
        return False
    sheet.reset_dimensions()
    rows = islice(sheet.iter_rows(values_only=True), HEADER_WITHIN)
    return any(header_score(list(map(as_text, row)), known_names) > 1 for row in rows)


def _sheet_rows(values: Any, formulas: Any) -> Iterator[Row]:
    """The rows that are not blank."""
    values.reset_dimensions()  # the stated size is often wrong
    formulas.reset_dimensions()
    seen = 0
    for number, (row, formula_row) in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        seen += len(row) + 1  # an empty row takes time too
        limits.refuse_beyond(seen, limits.TABLE_CELLS, limits.Counted.CELLS_SO_FAR)
        cells = [_cell_text(cell, formula) for cell, formula in zip(row, formula_row, strict=True)]
        if any(cells):
            yield Row(number, cells)


def _cell_text(cell: Any, formula: Any) -> str:
    if cell.value is None:
        # A formula that no spreadsheet has calculated must not pass for a blank.
        uncalculated = formula.data_type == "f" and cell.data_type == "n"
        return as_text(formula.value) if uncalculated else ""
    is_number = isinstance(cell.value, int | float)
    if is_number and "%" in _LITERALS.sub("", cell.number_format or ""):
        return f"{cell.value * 100:.12g}%"
    text = as_text(cell.value)
    return ExactNumber(text) if is_number and cell.data_type == "n" else text
