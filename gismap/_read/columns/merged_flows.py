"""A count that a workbook of roads merges over several of them."""

import numpy as np
import shapely

from gismap._read.cells.names import Slots
from gismap._read.columns.beside import FLOWS
from gismap._read.columns.matching import Matches
from gismap._read.formats.merged import Merged
from gismap._read.given import Given
from gismap._read.raw import RawLayer


def doubt_merged_flows(given: Given, raw: RawLayer, slots: Slots, matches: Matches) -> None:
    """Stretches of a two-way road that follow one another do each carry the count. Two carriageways may share it."""
    if given.layer != "roads" or not raw.from_table or raw.geometry is None:
        return
    for name in (name for name in matches if name in slots and slots[name].family in FLOWS):
        cells = raw.columns[matches[name].column]
        copied = np.array([isinstance(cell, Merged) for cell in cells], bool) & (given.own[name] > 0)
        if not copied.any():
            continue
        follows = shapely.touches(raw.geometry, np.roll(raw.geometry, 1)) & (given.lookup("oneway").values != 1)
        follows &= np.array([isinstance(cell, Merged) and not cell.from_left for cell in cells], bool)
        given.notes.doubt("traffic.merged_count_repeated", copied & ~follows, column=raw.names[matches[name].column])
