"""Tables as CSV that a spreadsheet opens safely."""

import re
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pandas import DataFrame
from pandas.api.types import is_float_dtype, is_numeric_dtype, is_object_dtype

from gismap._catalogue import english
from gismap._message import Message

AnyTable = TypeVar("AnyTable", bound=DataFrame)

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def in_english(table: AnyTable) -> AnyTable:
    """With English in place of each message, as programs read it."""
    for name in table.columns:
        if is_object_dtype(table[name]) and any(isinstance(cell, Message) for cell in table[name]):
            cells = [english(cell) if isinstance(cell, Message) else cell for cell in table[name]]
            table = table.assign(**{name: cells})
    return table


def rounded(table: DataFrame) -> DataFrame:
    """To 0.01 of each unit, and `x` and `y` to the millimetre. What is not finite is no data."""
    table = in_english(DataFrame(table)).copy()
    for name in table.columns:
        if is_float_dtype(table[name]):
            values = table[name].to_numpy(float, na_value=np.nan).round(3 if name in ("x", "y") else 2) + 0.0  # no -0
            table[name] = np.where(np.isfinite(values), values, np.nan)
    return table


def write_csv(table: DataFrame, path: Path) -> None:
    table = rounded(table)
    for name in table.columns:
        if not is_numeric_dtype(table[name]):
            table[name] = table[name].map(as_text)
    text = table.rename(columns=as_text).to_csv(index=False, lineterminator="\r\n")
    # Without the mark, Excel reads UTF-8 as the local code page.
    path.write_text(text, encoding="ascii" if text.isascii() else "utf-8-sig", newline="")


def as_text(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell
