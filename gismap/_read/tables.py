"""CSV files and workbooks, as spreadsheets and people write them."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from gismap._encodings import decode_file
from gismap._errors import InputError
from gismap._read import limits
from gismap._read.files import check_archive
from gismap._read.layer_notes import LayerNotes, quote, quote_all
from gismap._read.names import normal, split_unit
from gismap._read.numbers import UNITS, readings, tidy, unit_factor
from gismap._read.raw import RawLayer
from gismap._read.values import ExactNumber, as_text
from gismap._read.vector import choose_layer

_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 50  # rows
_TOTALS = {"total", "totals", "sum", "合計", "計", "総計"}
Row = tuple[int, list[str]]  # the number that a spreadsheet shows, and the cells


def read_table(
    path: Path, sheet: str | None, encoding: str | None, known: Collection[str], notes: LayerNotes
) -> RawLayer:
    """`known` holds the normalised names that a header may have; the row with most of them is the header."""
    limits.refuse_beyond(path.stat().st_size, limits.TABLE_BYTES, "bytes")
    data = path.read_bytes()
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("is an old or password-protected workbook. Save it as plain .xlsx or as CSV")
    if data.startswith(b"PK\x03\x04"):
        sheet, rows = _sheet_rows(path, sheet, known, notes)
        raw = _to_layer(rows, known, notes)
        raw.layer = sheet
        return raw
    return parse_csv(decode_file(data, encoding, notes), known, notes)


def parse_csv(text: str, known: Collection[str], notes: LayerNotes) -> RawLayer:
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("is not a text file. Save it as CSV or .xlsx")
    limits.refuse_beyond(max(text.count("\n"), text.count("\r")) - _HEADER_WITHIN, limits.FEATURES, "rows or more")
    if stated := re.match(r'"?sep=([^"\r\n])"?[,;]*(?=[\r\n])', text, re.IGNORECASE):
        separator, text = stated[1], text[stated.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda separator: _fit(text[:100_000], separator, known))
    raw = _to_layer(_csv_rows(text, separator), known, notes)
    raw.decimal_hint = {",": ".", ";": ".,"}.get(separator)
    return raw


def _fit(head: str, separator: str, known: Collection[str]) -> int:
    rows: list[Row] = []
    try:
        rows.extend(islice(_csv_rows(head, separator, strict=False), _HEADER_WITHIN))
    except InputError:
        return 0
    return max((_known_names(cells, known) for _, cells in rows), default=0)


def _known_names(cells: list[str], known: Collection[str]) -> int:
    """How much a row looks like a header. Bands are named by numbers, so a row of numbers needs a word too."""
    names = {name for cell in cells[:500] for name in (normal(cell), split_unit(cell)[0]) if name in known}
    return len(names) if any(not name[:1].isdigit() for name in names) else 0


def _csv_rows(text: str, separator: str, strict: bool = True) -> Iterator[Row]:
    if separator == " ":
        text = re.sub(r"(?m)^ +| +(?=\r?$)", "", re.sub(" {2,}", " ", text))
    # A stray space after a closing quote is harmless; a quote that never closes swallows rows.
    text = re.sub(rf'" +(?={re.escape(separator)}|\r|\n|$)', '"', text) if separator != " " else text
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=strict)
    start = 1
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {start} cannot be read ({error}). Check its quotation marks") from None


def _sheet_rows(path: Path, sheet: str | None, known: Collection[str], notes: LayerNotes) -> tuple[str, list[Row]]:
    import openpyxl

    try:
        check_archive(path, limits.TABLE_BYTES)
        with warnings.catch_warnings(), path.open("rb") as values, path.open("rb") as formulas:
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(values, read_only=True, data_only=True, keep_links=False)
            names = [page.title for page in book.worksheets]
            if sheet is None and len(names) > 1:
                fitting = [page.title for page in book.worksheets if _has_header(page, known)]
                sheet = choose_layer(fitting or names, None, notes.name, "sheet")
                notes.default(f"the sheet {quote(sheet)} is read")
            sheet = choose_layer(names, sheet, notes.name, "sheet")
            written = openpyxl.load_workbook(formulas, read_only=True, keep_links=False)
            return sheet, list(_page_rows(book[sheet], written[sheet]))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook surfaces as nearly any error of zipfile, XML or openpyxl
        raise InputError(f"the workbook cannot be read ({quote(error, 100)}). Save it again, or as CSV") from None


def _has_header(page: Any, known: Collection[str]) -> bool:
    page.reset_dimensions()
    rows = islice(page.iter_rows(values_only=True), _HEADER_WITHIN)
    return page.sheet_state == "visible" and any(_known_names(list(map(as_text, row)), known) > 1 for row in rows)


def _page_rows(page: Any, written: Any) -> Iterator[Row]:
    page.reset_dimensions()  # the stated size is often wrong
    written.reset_dimensions()
    count = 0
    for number, (row, formulas) in enumerate(zip(page.iter_rows(), written.iter_rows(), strict=True), 1):
        count += len(row) + 1
        limits.refuse_beyond(count, limits.TABLE_CELLS, "cells or more")
        cells = [_cell_text(cell, formula) for cell, formula in zip(row, formulas, strict=True)]
        if any(cells):
            yield number, cells


def _cell_text(cell: Any, formula: Any) -> str:
    if cell.value is None:
        # A formula that no spreadsheet has calculated must not pass for a blank.
        return as_text(formula.value) if formula.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(cell.value, int | float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return f"{cell.value * 100:.12g}%"
    text = as_text(cell.value)
    return ExactNumber(text) if cell.data_type == "n" and isinstance(cell.value, int | float) else text


def _to_layer(all_rows: Iterable[Row], known: Collection[str], notes: LayerNotes) -> RawLayer:
    remaining = iter(all_rows)
    head = list(islice(remaining, _HEADER_WITHIN))
    if not head:
        raise InputError("the table is empty")
    scores = [_known_names(cells, known) for _, cells in head]
    if not max(scores):
        raise InputError(
            f"has no header row with a known field; it starts with {quote_all(head[0][1], 6)}. "
            "Add a header, or name the columns in the layer's fields"
        )
    at = scores.index(max(scores))
    header = head[at][1]
    rows = head[at + 1 :]
    for row in remaining:
        rows.append(row)
        limits.refuse_beyond(len(rows), limits.FEATURES, "rows or more")
        limits.refuse_beyond(len(rows) * len(header), limits.TABLE_CELLS, "cells or more")
    rows = _data_rows(rows, header, notes)
    columns = [
        np.array([cells[index] if index < len(cells) else "" for _, cells in rows], object)
        for index, name in enumerate(header)
        if name
    ]
    return RawLayer([name for name in header if name], columns, np.arange(1, len(rows) + 1), from_table=True)


def _data_rows(rows: list[Row], header: list[str], notes: LayerNotes) -> list[Row]:
    """Without repeated headers, comments, a row of units, and the totals and notes at the foot."""
    named = max(index for index, name in enumerate(header) if name) + 1
    kept: list[Row] = []
    skipped: list[Row] = []
    for row in rows:
        cells = row[1]
        remark = cells[0].startswith(("#", "※")) and ((named > 1 and not any(cells[1:])) or cells[0].startswith("# "))
        (skipped if cells == header or remark else kept).append(row)
    if kept and all(_is_unit(cell) for cell in kept[0][1]):
        for index, cell in enumerate(kept.pop(0)[1][: len(header)]):
            if header[index] and (unit := tidy(cell).strip("()[]-")):
                header[index] += f" ({unit})"
    while kept and _is_foot(kept[-1][1], named):
        skipped.append(kept.pop())
    if skipped:
        numbers = sorted(number for number, _ in skipped)
        notes.repair(f"left out as a heading, a note or a total: row {', '.join(map(str, numbers[:8]))}")
    usual = Counter(len(cells) for _, cells in kept).most_common(1)
    for number, cells in kept:
        if any(cells[len(header) :]) or (any(cells[named:]) and len(cells) != usual[0][0]):
            raise InputError(
                f"row {number} has {len(cells)} cells, and the header has {named}. "
                "Give each column a name, and put quotation marks round a value that holds the separator"
            )
    return kept


def _is_unit(cell: str) -> bool:
    unit = tidy(cell)
    bracketed = re.fullmatch(r"[(\[][^0-9].*[)\]]", unit)
    return bool(bracketed) or unit in ("-", "%", "Hz", "°") or any(unit_factor(unit, ours) for ours in UNITS)


def _is_foot(cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    if normal(filled[0]).rstrip(":") in _TOTALS:
        return True
    sentence = re.search(r"\S[ :：]", filled[0]) and not re.search(r"[0-9][,;\t|]-?[0-9]", filled[0])
    return width > 1 and len(filled) == 1 and bool(sentence) and not readings(filled[0], "")
