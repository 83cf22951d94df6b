"""A CSV file of the census as columns, found by their headings however these are spelt in that year."""

import csv
import io
import re
import unicodedata

import numpy as np
import pandas as pd

from gismap._encodings import decode_file, marked_encoding
from gismap._errors import InputError
from gismap._import.sources import SourceFile
from gismap._message import Message
from gismap._notes import Notes

_ERAS = {"平成": 1988, "令和": 2018}  # the year before each began
_NO_NUMBER = ("", "-", "―", "‐")


def _plain(text: str) -> str:
    """Digits, brackets and slashes of full width become ASCII."""
    return re.sub(r"\s", "", unicodedata.normalize("NFKC", text))


def first_line(file: SourceFile) -> str:
    """In each encoding that it may have, one after another."""
    if marked := marked_encoding(file.head):
        return _plain(file.head.decode(marked, "replace").partition("\n")[0])
    line = file.head.partition(b"\n")[0]
    if line.lstrip().startswith((b"{", b"<")) or b"\0" in line:  # a layer may have the same headings
        return ""
    return _plain(line.decode("utf-8", "replace") + line.decode("cp932", "replace"))


class Cells:
    """A `heading` is a pattern for the whole heading, in its plain form. Of several that fit, the first is taken."""

    def __init__(self, file: SourceFile) -> None:
        with file.open() as stream:
            content = stream.read()
        try:
            # Either encoding is usual for these files, so that the choice needs no warning.
            text = decode_file(content, None, Notes().about(file.where))
            reader = csv.reader(io.StringIO(text.rstrip("\x1a"), newline=""), strict=True)
            rows = {line: row for line, row in enumerate(reader, 1) if "".join(row).strip()}
        except (csv.Error, InputError):
            raise InputError(Message("census.cut_short", line=content.count(b"\n") + 1)) from None
        self.ends_in_row = not text.rstrip("\x1a").endswith(("\n", "\r"))
        self._headings = [_plain(heading) for heading in rows.pop(min(rows))]
        while not self._headings[-1]:  # the hourly table's header has more cells than its rows
            self._headings.pop()
        self.lines = np.array(list(rows))
        if not rows:
            raise InputError(Message("census.cut_short", line=1))
        width = len(self._headings)
        if short := [line for line, row in rows.items() if len(row) < width]:
            raise InputError(Message("census.cut_short", line=short[0]))
        self._cells = pd.DataFrame([row[:width] for row in rows.values()], dtype=object)

    @property
    def year(self) -> int:
        """Of the survey; 0 if no heading tells."""
        found = re.search(r"(平成|令和)([0-9]+)年度調査交通量観測", ",".join(self._headings))
        return _ERAS[found[1]] + int(found[2]) if found else 0

    def has(self, heading: str) -> bool:
        return self._column(heading) is not None

    def require(self, heading: str, shown: str) -> None:
        if not self.has(heading):
            raise InputError(Message("census.column_lacking", column=shown))

    def texts(self, heading: str) -> pd.Series:
        column = self._column(heading)
        return pd.Series("", self._cells.index, object) if column is None else self._cells[column].str.strip()

    def numbers(self, heading: str) -> pd.Series:
        """NaN for a blank, and throughout if there is no such column."""
        texts = self.texts(heading).map(_plain).str.replace(",", "")
        numbers = pd.to_numeric(texts, errors="coerce").astype(float)
        self.refuse(~texts.isin(_NO_NUMBER) & ~(np.isfinite(numbers) & (numbers >= 0)), heading)
        return numbers

    def codes(self, heading: str) -> pd.Series:
        """The number that each cell starts with: some copies have a label after it."""
        return pd.to_numeric(self.texts(heading).map(_plain).str.extract("^([0-9]{1,9})")[0]).astype(float)

    def refuse(self, rows: pd.Series, heading: str) -> None:
        if rows.any():
            column, row = self._column(heading), int(rows.to_numpy().argmax())
            assert column is not None
            value, name = self._cells.iat[row, column], self._headings[column]
            raise InputError(Message("census.cell_unreadable", line=self.lines[row], column=name, value=value))

    def _column(self, heading: str) -> int | None:
        return next((index for index, own in enumerate(self._headings) if re.fullmatch(heading, own)), None)
