"""The part of a site's edges that a tile needs."""

import numpy as np

from gismap._maps.model import Bounds
from gismap._paths.records import BORDER, BUILDING, DECK, DECK_WALL
from gismap._scene.edges import plan_ends

_RUN = 64  # edges that follow each other lie close together, so one box serves this many


class EdgeFinder:
    """Finds edges by their bounding boxes. A box is a row of west, south, east and north."""

    def __init__(self, edges: np.ndarray) -> None:
        self._edges = edges
        ends = plan_ends(edges)
        self._boxes = np.column_stack([ends.min(axis=1), ends.max(axis=1)])
        self._run_boxes = _merged(self._boxes, np.arange(0, len(edges), _RUN))
        # The edges of one outline follow each other.
        in_outlines = np.flatnonzero(np.isin(edges["kind"], (BORDER, BUILDING, DECK)))
        firsts = np.flatnonzero(np.diff(edges["owner"][in_outlines], prepend=-1))
        lasts = np.r_[firsts, len(in_outlines)][1:] - 1
        self._outline_boxes = _merged(self._boxes[in_outlines], firsts)
        self._outline_spans = np.column_stack([in_outlines[firsts], in_outlines[lasts] + 1])
        self._deck_walls = edges[edges["kind"] == DECK_WALL]
        self._deck_walls["table"] = -1  # only their heights are read, and the site's numbers must stay out of a job

    def within(self, bounds: Bounds) -> np.ndarray:
        """The edges whose boxes meet the bounds, in their order."""
        runs = np.flatnonzero(meet(self._run_boxes, bounds))
        numbers = (runs[:, None] * _RUN + np.arange(_RUN)).ravel()
        numbers = numbers[numbers < len(self._edges)]
        return self._edges.take(numbers[meet(self._boxes[numbers], bounds)])  # far quicker than indexing records

    def around(self, bounds: Bounds) -> np.ndarray:
        """What `locate_receiver` needs of the outlines that may enclose a point within the bounds.

        That is the edges that a line due east from there may cross, all the edges of a deck, and its walls.
        """
        west, south, _, north = bounds
        spans = self._outline_spans[meet(self._outline_boxes, bounds)]
        numbers = np.concatenate([np.zeros(0, int), *(np.arange(*span) for span in spans)])
        to_the_east = meet(self._boxes[numbers], (west, south, np.inf, north))
        outlines = self._edges.take(numbers[to_the_east | (self._edges["kind"][numbers] == DECK)])
        on_these_decks = np.isin(self._deck_walls["owner"], outlines["owner"][outlines["kind"] == DECK])
        return np.concatenate([outlines, self._deck_walls[on_these_decks]])


def _merged(boxes: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """One box for each group of boxes, from one of `firsts` up to the next."""
    return np.column_stack([np.minimum.reduceat(boxes[:, :2], firsts), np.maximum.reduceat(boxes[:, 2:], firsts)])


def meet(boxes: np.ndarray, bounds: Bounds) -> np.ndarray:
    west, south, east, north = bounds
    box_west, box_south, box_east, box_north = boxes.T
    return (box_west <= east) & (box_south <= north) & (box_east >= west) & (box_north >= south)


def widened(bounds: Bounds, margin: float) -> Bounds:
    west, south, east, north = bounds
    return float(west - margin), float(south - margin), float(east + margin), float(north + margin)


def renumber(*columns: np.ndarray) -> np.ndarray:
    """Number the values in use from 0, in place and in order, leaving -1 alone. Returns the old numbers.

    A job must not depend on what lies beyond its reach, or a far change of the site would spoil its cached tile.
    """
    values = np.concatenate(columns) + 1
    in_use = np.bincount(values, minlength=1) > 0
    in_use[0] = False
    new = (in_use.cumsum() - 1)[values]
    for column, part in zip(columns, np.split(new, np.cumsum([len(column) for column in columns])), strict=False):
        column[:] = part
    return np.flatnonzero(in_use) - 1
