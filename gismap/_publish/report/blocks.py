"""What a report is made of, and how it shows numbers.

All text is already in words, by `phrase` or `words`. It is plain: the template escapes it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import pandas as pd

from gismap._catalogue import phrase
from gismap._message import Message

MISSING = "–"


class Cell(NamedTuple):
    text: str
    over: bool = False  # over a limit, and therefore bold


class Column(NamedTuple):
    title: str
    cells: Sequence[str | Cell]


@dataclass(frozen=True)
class Heading:
    kind: ClassVar[str] = "heading"
    text: str


@dataclass(frozen=True)
class Text:
    kind: ClassVar[str] = "text"
    text: str
    lead: bool = False


@dataclass(frozen=True)
class Items:
    kind: ClassVar[str] = "items"
    items: Sequence[str]
    box: str = ""  # the title of a frame around them


@dataclass(frozen=True)
class Table:
    kind: ClassVar[str] = "table"
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    words: int = 1  # leading columns that hold words; the others hold numbers
    note: str = ""

    @classmethod
    def of_columns(cls, caption: str, columns: Sequence[Column], words: int = 1, note: str = "") -> Self:
        rows = list(zip(*(column.cells for column in columns), strict=True))
        return cls(caption, [column.title for column in columns], rows, words, note)


@dataclass(frozen=True)
class Pictures:
    """Maps or plots: one to a row, or two if small."""

    kind: ClassVar[str] = "pictures"
    pictures: Sequence[object]
    small: bool = False


Block = Heading | Text | Items | Table | Pictures


def number(value: float | None, decimals: int = 0) -> str:
    if value is None or pd.isna(value):
        return MISSING
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"  # -0.0 becomes 0.0


def level(value: float | None) -> str:
    return number(value, 1)


def signed(value: float | None) -> str:
    """To 0.1 dB, but a level just over its limit must not read as +0.0."""
    if value is None or pd.isna(value):
        return MISSING
    value = round(value, 2)
    if value == 0:
        return "0.0"
    decimals = 2 if abs(value) <= 0.05 else 1
    return f"{value:+.{decimals}f}".replace("-", "−")


def excess(value: float | None) -> Cell:
    return Cell(signed(value), value is not None and value > 0)


def count_over(value: float | None) -> Cell:
    """Dwellings or people over a limit. They may be fractions, and some must not read as none."""
    return Cell("< 1" if value and 0 < value <= 0.5 else number(value), value is not None and value > 0)


def hectares(square_metres: float | None) -> str:
    if square_metres is None:
        return MISSING
    return "< 0.01" if 0 < square_metres <= 50 else number(square_metres / 10_000, 2)


def share(part: float | None, whole: float | None) -> str:
    """Never 0 for some, nor 100 for less than all."""
    if part is None or not whole or pd.isna(part) or pd.isna(whole):
        return MISSING
    percent = 100 * part / whole
    if 0 < percent < 0.1:
        return "< 0.1 %"
    if 99.9 < percent < 100 - 1e-9:  # sums of fractions may miss the whole in the last digit
        return "> 99.9 %"
    return f"{percent:.1f} %"


def sentences(*parts: Message | str | None) -> str:
    """One after the other, without those that are empty."""
    return phrase("report.sentences", sentences=parts)
