"""Tables as programs read them, and as CSV that a spreadsheet opens safely."""

from pathlib import Path
from typing import TypeVar

import numpy as np
from pandas import DataFrame
from pandas.api.types import is_float_dtype, is_numeric_dtype, is_object_dtype

from gismap._catalogue import english
from gismap._message import Message
from gismap._result_format import guarded_cell

AnyTable = TypeVar("AnyTable", bound=DataFrame)


def in_english(table: AnyTable) -> AnyTable:
    """With English in place of each message."""
    for name in table.columns:
        if is_object_dtype(table[name]) and Message in set(map(type, table[name].to_numpy())):
            table = table.assign(**{name: _english_cells(table[name].to_numpy())})
    return table


def as_written(table: DataFrame) -> DataFrame:
    """In English, to 0.01 of each unit, and `x` and `y` to the millimetre. What is not finite is no data."""
    table = in_english(DataFrame(table)).copy()
    for name in table.columns:
        if is_float_dtype(table[name]):
            decimals = 3 if name in ("x", "y") else 2
            values = table[name].to_numpy(float, na_value=np.nan).round(decimals) + 0.0  # -0.0 becomes 0.0
            table[name] = np.where(np.isfinite(values), values, np.nan)
    return table


def write_csv(table: DataFrame, path: Path) -> None:
    table = as_written(table)
    for name in table.columns:
        if not is_numeric_dtype(table[name]):
            table[name] = table[name].map(guarded_cell)
    text = table.rename(columns=guarded_cell).to_csv(index=False, lineterminator="\r\n")
    # Without the mark, Excel reads UTF-8 as the local code page.
    path.write_text(text, encoding="ascii" if text.isascii() else "utf-8-sig", newline="")


def _english_cells(cells: np.ndarray) -> list[object]:
    """A long column repeats a few messages, and each is put into words once."""
    messages = {id(cell): cell for cell in cells if isinstance(cell, Message)}
    texts = {identity: english(message) for identity, message in messages.items()}
    return [texts.get(id(cell), cell) for cell in cells]
