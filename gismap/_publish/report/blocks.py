"""What a report is made of. All text is plain: the template escapes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import pandas as pd

MISSING = "–"


class Cell(NamedTuple):
    text: str
    over: bool = False  # a limit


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


@dataclass(frozen=True)
class Pictures:
    """Maps or plots: one to a row, or two if small."""

    kind: ClassVar[str] = "pictures"
    pictures: Sequence[object]
    small: bool = False


Block = Heading | Text | Items | Table | Pictures


def number(value: float | None, decimals: int = 0) -> str:
    return MISSING if value is None or pd.isna(value) else f"{round(value, decimals) + 0.0:,.{decimals}f}"


def level(value: float | None) -> str:
    return number(value, 1)


def signed(value: float | None) -> str:
    """To 0.1 dB, but a level just over its limit must not read as +0.0."""
    if value is None or pd.isna(value):
        return MISSING
    value = round(value, 2)
    return f"{value:+.{2 if abs(value) <= 0.05 else 1}f}".replace("-", "−") if value else "0.0"


def excess(value: float | None) -> Cell:
    return Cell(signed(value), value is not None and value > 0)


def count_over(value: float | None) -> Cell:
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
    return "< 0.1 %" if 0 < percent < 0.1 else "> 99.9 %" if 99.9 < percent < 100 - 1e-9 else f"{percent:.1f} %"


def counted(count: float, one: str, several: str = "") -> str:
    return f"{number(count)} {one if number(count) == '1' else several or one + 's'}"


def shortened(shown: int, total: int, which: str, file: str) -> str:
    return f"These are {which} {shown:,} of {total:,}. All are in {file}." if shown < total else ""


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))
