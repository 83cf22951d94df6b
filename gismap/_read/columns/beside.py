"""Unread columns that change the meaning of one that is read: a quantity, the other direction, a higher roof."""

import numpy as np

from gismap._read.cells.names import Slots
from gismap._read.cells.unit_names import FOOT
from gismap._read.columns import telling_words
from gismap._read.columns.headings import says, words_of
from gismap._read.columns.matching import Matches
from gismap._read.columns.seconds import rough_numbers
from gismap._read.given import Given
from gismap._read.raw import RawLayer
from gismap._read.schema import VEHICLES

FLOWS = (*VEHICLES, "total", "aadt")
# Our choice: a ridge is seldom so far above the height that a data set gives for its building.
_HIGHER_TIMES = 1.5
_HIGHER_BY = 4.0  # m
_SAME_HEIGHT = 0.1  # share; our choice, for rounding and two surveys


def doubt_beside(given: Given, raw: RawLayer, slots: Slots, matches: Matches, unread: list[int]) -> set[int]:
    """Returns the columns that it has spoken of."""
    if given.layer in ("noise_sources", "lowfreq_sources"):
        return _doubt_quantities(given, raw, unread)
    if given.layer in ("roads", "traffic"):
        flows = [match.column for name, match in matches.items() if name in slots and slots[name].family in FLOWS]
        return _doubt_other_ways(given, raw, flows, unread)
    return set()


def _doubt_quantities(given: Given, raw: RawLayer, unread: list[int]) -> set[int]:
    found = {index for index in unread if says(raw.names[index], telling_words.QUANTITY)}
    for index in sorted(found):
        quantity = rough_numbers(raw.columns[index])
        given.notes.doubt("fields.quantity_not_read", (quantity > 1) | (quantity == 0), column=raw.names[index])
    return found


def _doubt_other_ways(given: Given, raw: RawLayer, flows: list[int], unread: list[int]) -> set[int]:
    used = {index: words_of(raw.names[index]) for index in flows}
    pairs = {}
    for index in unread:
        words = words_of(raw.names[index])
        twin = next((other for other in used if _differ_by_way(words, used[other])), None)
        if twin is not None and np.nan_to_num(rough_numbers(raw.columns[index], "vehicles/h")).any():
            pairs[index] = raw.names[twin]
    if pairs:
        columns = [raw.names[index] for index in pairs]
        given.notes.doubt("fields.other_way_not_read", columns=columns, used=list(dict.fromkeys(pairs.values())))
    return set(pairs)


def _differ_by_way(one: list[str], other: list[str]) -> bool:
    differing = [{first, second} for first, second in zip(one, other, strict=False) if first != second]
    return len(one) == len(other) and len(differing) == 1 and any(differing[0] <= ways for ways in telling_words.WAYS)


def doubt_higher_roofs(given: Given, raw: RawLayer, used: str, unread: list[int]) -> None:
    """`used` is the column of heights. A lower figure is the height of the roof alone, or of its eaves."""
    height = given.own["height"]
    for index in (index for index in unread if says(raw.names[index], telling_words.ROOF_HEIGHT)):
        roof = rough_numbers(raw.columns[index], "m")
        higher = roof > np.maximum(_HIGHER_TIMES * height, height + _HIGHER_BY)
        higher &= ~np.isclose(roof * FOOT, height, rtol=_SAME_HEIGHT)
        for ground in (other for other in unread if says(raw.names[other], telling_words.GROUND)):
            higher &= ~np.isclose(roof - rough_numbers(raw.columns[ground], "m"), height, rtol=_SAME_HEIGHT)
        if 2 * higher.sum() > (roof * height > 0).sum():
            given.notes.doubt("fields.second_column", column=raw.names[index], field="height", used=used)
