"""A workbook's merged cells. Each gets a copy of the value, which still knows that it is one."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from typing import NamedTuple

from gismap._read import limits
from gismap._read.cells.values import ExactNumber


class Range(NamedTuple):
    """Counted from 1, with both ends."""

    left: int
    top: int
    right: int
    bottom: int


class Merged(str):
    from_left = False
    from_above = False


class MergedNumber(Merged, ExactNumber):
    pass


def unmerged(cells: list[str]) -> list[str]:
    """The row as it was typed."""
    return ["" if isinstance(cell, Merged) else cell for cell in cells]


def fill_merged(rows: dict[int, list[str]], ranges: Iterable[Range]) -> None:
    """`rows` are those that are not blank, by their numbers in order. Only they are filled, and only to their width."""
    numbers = list(rows)
    width = max(map(len, rows.values()), default=0)
    work = 0
    for left, top, right, bottom in ranges:
        value = next(iter(rows.get(top, [])[left - 1 : left]), "")
        if not value or isinstance(value, Merged):
            continue
        right = min(right, width)
        within = numbers[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
        work += sum(right - min(left - 1, len(rows[number])) for number in within)
        limits.refuse_beyond(work, limits.TABLE_CELLS, limits.Counted.CELLS_SO_FAR)
        beside, below, aslant = _copy(value, True, False), _copy(value, False, True), _copy(value, True, True)
        for number in within:
            cells = rows[number]
            cells += [""] * (right - len(cells))
            first, others = (value, beside) if number == top else (below, aslant)
            for index in range(left - 1, right):
                # Some programs keep an old value under a merged cell. It is the one on show that counts.
                cells[index] = first if index == left - 1 else others


def _copy(value: str, from_left: bool, from_above: bool) -> Merged:
    copy = MergedNumber(value) if isinstance(value, ExactNumber) else Merged(value)
    copy.from_left, copy.from_above = from_left, from_above
    return copy
