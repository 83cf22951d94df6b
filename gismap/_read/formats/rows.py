"""Finding the table among rows of text: its header, and which of the other rows are data."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import islice
from typing import NamedTuple

import numpy as np

from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read import limits
from gismap._read.cells.names import MOST_COLUMNS, normal, split_unit
from gismap._read.cells.numbers import readings, tidy
from gismap._read.formats.headers import is_unit, whole_header
from gismap._read.formats.merged import Merged, unmerged
from gismap._read.formats.wide import unfolded
from gismap._read.raw import RawLayer

HEADER_WITHIN = 50  # rows; our choice, with ample room for a title and remarks above the header
_MOST_ROWS_NAMED = 8
_LONGEST_TITLE = 300  # letters
_TOTALS = {"total", "totals", "sum", "合計", "計", "総計"}


class Row(NamedTuple):
    number: int  # as a spreadsheet shows it
    cells: list[str]


def header_score(cells: list[str], known_names: Collection[str]) -> int:
    """How many known names a row has. Bands are named by numbers, so a row of numbers needs a word too."""
    names = {
        name for cell in cells[:MOST_COLUMNS] for name in (normal(cell), split_unit(cell).name) if name in known_names
    }
    return len(names) if any(not name[:1].isdigit() for name in names) else 0


def rows_to_layer(all_rows: Iterable[Row], known_names: Collection[str], notes: LayerNotes) -> RawLayer:
    """The header is the row with most of `known_names`. A column without a name is left out."""
    remaining = iter(all_rows)
    head = list(islice(remaining, HEADER_WITHIN))
    first, last, header = whole_header([row.cells for row in head], _find_header(head, known_names), known_names)
    headings = [row.cells for row in head[first : last + 1]]
    rows = head[last + 1 :]
    for row in remaining:
        rows.append(row)
        limits.refuse_beyond(len(rows), limits.FEATURES, limits.Counted.ROWS_SO_FAR)
        limits.refuse_beyond(len(rows) * len(header), limits.TABLE_CELLS, limits.Counted.CELLS_SO_FAR)
    around = [*head[:first], *(row for row in rows[-HEADER_WITHIN:] if _is_note(row.cells, _width(header)))]
    header, rows = _without_other_rows(header, headings, rows, notes)
    _check_widths(header, rows)
    columns = [
        np.array([cells[index] if index < len(cells) else "" for _, cells in rows], object)
        for index, name in enumerate(header)
        if name
    ]
    raw = RawLayer([name for name in header if name], columns, np.arange(1, len(rows) + 1), from_table=True)
    raw.titles = [[" ".join(filter(None, unmerged(row.cells)))[:_LONGEST_TITLE] for row in around]]
    return unfolded(raw, known_names, notes) if _holds_counts(notes) else raw


def _holds_counts(notes: LayerNotes) -> bool:
    return notes.where.layer == "traffic"


def _find_header(head: list[Row], known_names: Collection[str]) -> int:
    if not head:
        raise InputError(Message("files.table_empty"))
    scores = [header_score(row.cells, known_names) for row in head]
    if not max(scores):
        raise InputError(Message("files.table_without_header", cells=head[0].cells))
    return scores.index(max(scores))


def _width(header: list[str]) -> int:
    """Up to the last column that has a name."""
    return max(index for index, name in enumerate(header) if name) + 1


def _without_other_rows(
    header: list[str], headings: list[list[str]], rows: list[Row], notes: LayerNotes
) -> tuple[list[str], list[Row]]:
    """Leaves out repeated headers, remarks, and the totals and notes at the foot. A row of units joins the header."""
    width = _width(header)
    kept: list[Row] = []
    skipped: list[Row] = []
    for row in rows:
        if row.cells in headings or _is_remark(row.cells, width):
            skipped.append(row)
        else:
            kept.append(row)
    if kept and all(is_unit(cell) for cell in _units(kept[0].cells)):
        header = _with_units(header, _units(kept.pop(0).cells))
    # The totals of counts are left out later, once they have been checked.
    while kept and (_is_note(kept[-1].cells, width) or (_is_total(kept[-1].cells) and not _holds_counts(notes))):
        skipped.append(kept.pop())
    if skipped:
        notes.repair("files.table_rows_skipped", rows=sorted(row.number for row in skipped)[:_MOST_ROWS_NAMED])
    return header, kept


def _check_widths(header: list[str], rows: list[Row]) -> None:
    """A separator within a value shifts the rest of its row. Columns without a name are fine if all rows have them."""
    if not rows:
        return
    width = _width(header)
    [(usual_length, _)] = Counter(len(row.cells) for row in rows).most_common(1)
    for number, with_copies in rows:
        cells = unmerged(with_copies)
        if any(cells[len(header) :]) or (any(cells[width:]) and len(cells) != usual_length):
            raise InputError(Message("files.table_row_too_long", row=number, cells=len(cells), columns=width))


def _is_remark(cells: list[str], width: int) -> bool:
    """The cell "#3" with values beside it is an id."""
    if not cells[0].startswith(("#", "※")):
        return False
    return cells[0].startswith("# ") or (width > 1 and not any(unmerged(cells)[1:]))


def _units(cells: list[str]) -> list[str]:
    """Without the headings that are merged down into their row."""
    return ["" if isinstance(cell, Merged) and cell.from_above else cell for cell in cells]


def _with_units(header: list[str], units: list[str]) -> list[str]:
    named = list(header)
    for index, cell in enumerate(units[: len(header)]):
        unit = tidy(cell).strip("()[]-")
        if named[index] and unit:
            named[index] += f" ({unit})"
    return named


def _is_total(cells: list[str]) -> bool:
    return normal(next(filter(None, unmerged(cells)))).rstrip(":") in _TOTALS


def _is_note(cells: list[str], width: int) -> bool:
    """A sentence that stands alone."""
    filled = [cell for cell in unmerged(cells) if cell]
    if not filled:
        return False
    has_words = bool(re.search(r"\S[ :：]", filled[0]))
    is_unsplit_data = bool(re.search(r"[0-9][,;\t|]-?[0-9]", filled[0]))
    return width > 1 and len(filled) == 1 and has_words and not is_unsplit_data and not readings(filled[0], "")
