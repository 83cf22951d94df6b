"""How much of a road's count each of its lines gets."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gismap._notes import LayerNotes
from gismap._read.counts import words
from gismap._read.counts.averages import Averages
from gismap._read.counts.labels import each
from gismap._read.counts.side_by_side import Beside, lines_beside

# All our own choice.
_MOSTLY = 0.5  # of a line's length
_SHORTEST_TOLD = 100.0  # m; less than this is a junction's flare or a bend
_CLEAR_HEADING = 0.35  # the cosine between a line and a compass direction, from which it can be said to head that way


class Portions(NamedTuple):
    """For each feature."""

    share: np.ndarray  # of the road's count
    direction: np.ndarray  # or else the direction whose count it takes, as in `of_stream`; -1 for none
    of_stream: np.ndarray  # a number for each direction of each road


def portions(
    averages: Averages, road: np.ndarray, oneway: np.ndarray, geometry: np.ndarray | None, notes: LayerNotes
) -> Portions:
    """`road` is each feature's index into the table's ids, or -1. `notes` has the features as its labels."""
    streams = averages.streams
    ways = pd.DataFrame({"road": streams.road, "label": pd.Series(streams.direction, dtype=object)})
    of_stream = ways.groupby(["road", "label"], sort=False).ngroup().to_numpy()
    ways = ways.assign(number=of_stream)[(ways["label"] != "") & ~each(ways["label"], words.is_both)].drop_duplicates()
    count = np.bincount(ways["road"], minlength=len(streams.ids))
    named = np.bincount(ways["road"], each(ways["label"], words.is_one_way), len(streams.ids))
    has_both = np.bincount(streams.road, ~np.isin(of_stream, ways["number"])) > 0
    apart = np.bincount(streams.road, ~averages.side_by_side) > 0
    lone = ((count == 1) & ((named == 1) | (count > 1).any()) | (count > 1) & apart) & ~has_both
    one_direction = (road >= 0) & lone[road]

    nothing = np.zeros(len(road))
    beside = Beside(nothing, nothing, nothing, nothing, np.zeros((len(road), 2)))
    if geometry is not None:
        beside = lines_beside(geometry, road, oneway)
    paired = beside.opposite >= _MOSTLY
    divided = oneway & np.isin(road, road[paired])
    halved = (divided | (beside.same_way >= _MOSTLY)) & ~one_direction
    direction = _by_compass(ways, road, divided & halved, beside.heading)

    notes.doubt("traffic.one_direction_only", one_direction & (~oneway | divided))
    notes.repair("traffic.shared_equally", halved & (direction < 0))
    notes.repair("traffic.shared_by_direction", direction >= 0)
    alone = (1 - np.maximum(beside.opposite, beside.same_way)) * beside.length
    notes.doubt("traffic.carriageway_alone", halved & (alone > np.maximum(_SHORTEST_TOLD, beside.length / 4)))
    company = beside.unclear + beside.opposite + beside.same_way
    side_by_side = ~halved & ~one_direction & (company >= _MOSTLY) & (company * beside.length >= _SHORTEST_TOLD / 2)
    notes.doubt("traffic.side_by_side", side_by_side)
    notes.doubt("traffic.two_ways_on_one", oneway & ~halved & ~side_by_side & (road >= 0) & (named[road] > 1))
    return Portions(np.where(halved, 0.5, 1.0), direction, of_stream)


def _by_compass(ways: pd.DataFrame, road: np.ndarray, divided: np.ndarray, heading: np.ndarray) -> np.ndarray:
    """Where a road's two directions are named by the compass, and each carriageway clearly heads one of them."""
    direction = np.full(len(road), -1)
    lines_of = pd.Series(road).groupby(np.where(divided, road, -1)).indices
    for number, own in ways[ways["road"].isin(road[divided])].groupby("road"):
        points = [point for label in own["label"] if (point := words.compass(label))]
        if len(own) != 2 or len(points) != 2 or np.dot(points[0], points[1]) != -1:
            continue
        lines = lines_of[number]
        towards_first = heading[lines] @ points[0]
        if (np.abs(towards_first) > _CLEAR_HEADING).all() and towards_first.min() < 0 < towards_first.max():
            direction[lines] = np.where(towards_first > 0, *own["number"])
    return direction
