"""CSV files, as spreadsheets and people write them. A workbook is known by its content, whatever it is called."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import islice

from gismap._encodings import decode_file
from gismap._errors import InputError
from gismap._message import Message
from gismap._notes import LayerNotes
from gismap._read import limits
from gismap._read.files import sidecar
from gismap._read.formats.rows import HEADER_WITHIN, Row, header_score, rows_to_layer
from gismap._read.formats.workbook import read_workbook
from gismap._read.placing.crs import stated_crs
from gismap._read.raw import DataFile, RawLayer

_OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"  # of .xls, and of .xlsx with a password
_ZIP_MARK = b"PK\x03\x04"
_SEPARATORS = (",", ";", "\t", "|", " ")
_STATED_SEPARATOR = re.compile(r'"?sep=([^"\r\n])"?[,;]*(?=[\r\n])', re.IGNORECASE)  # a first line that Excel knows
_LIKELY_DECIMAL_MARKS = {",": ".", ";": ".,"}  # by separator
_SAMPLE = 100_000  # letters on which each separator is tried


def read_table(file: DataFile) -> RawLayer:
    limits.refuse_beyond(file.path.stat().st_size, limits.TABLE_BYTES, limits.Counted.BYTES)
    data = file.path.read_bytes()
    if data.startswith(_OLD_OFFICE_MARK):
        raise InputError(Message("files.workbook_old"))
    if data.startswith(_ZIP_MARK):
        return read_workbook(file)
    return parse_csv(decode_file(data, file.encoding, file.notes), file.known_names, file.notes)


def read_table_with_prj(file: DataFile) -> RawLayer:
    """QGIS can save the CRS of a CSV file beside it."""
    raw = read_table(file)
    if projection := sidecar(file.path, ".prj"):
        raw.crs = stated_crs(decode_file(projection.read_bytes(), None, file.notes))
    return raw


def parse_csv(text: str, known_names: Collection[str], notes: LayerNotes) -> RawLayer:
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(Message("files.table_not_text"))
    lines = max(text.count("\n"), text.count("\r"))
    limits.refuse_beyond(lines - HEADER_WITHIN, limits.FEATURES, limits.Counted.ROWS_SO_FAR)
    if stated := _STATED_SEPARATOR.match(text):
        separator = stated[1]
        text = text[stated.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda tried: _best_header_score(text[:_SAMPLE], tried, known_names))
    raw = rows_to_layer(_csv_rows(text, separator), known_names, notes)
    raw.decimal_hint = _LIKELY_DECIMAL_MARKS.get(separator)
    return raw


def _best_header_score(sample: str, separator: str, known_names: Collection[str]) -> int:
    try:
        rows = list(islice(_csv_rows(sample, separator, strict=False), HEADER_WITHIN))
    except InputError:
        return 0
    return max((header_score(row.cells, known_names) for row in rows), default=0)


def _csv_rows(text: str, separator: str, strict: bool = True) -> Iterator[Row]:
    """The rows that are not blank. `strict` refuses a quote that never closes, which would swallow rows."""
    if separator == " ":
        text = re.sub(" {2,}", " ", text)
        text = re.sub(r"(?m)^ +| +(?=\r?$)", "", text)
    else:
        # A stray space after a closing quote is harmless.
        text = re.sub(rf'" +(?={re.escape(separator)}|\r|\n|$)', '"', text)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(Message("files.table_line_unreadable", line=line, reason=str(error))) from None
