"""The part of a site's edges that a tile needs."""

import numpy as np

from gismap._maps.model import Bounds
from gismap._paths.records import BORDER, BUILDING, DECK
from gismap._scene.edges import plan_ends

_RUN = 64  # edges that follow each other lie close together, so one box serves this many


class EdgeFinder:
    def __init__(self, edges: np.ndarray) -> None:
        self._edges = edges
        ends = plan_ends(edges)
        self._boxes = np.column_stack([ends.min(axis=1), ends.max(axis=1)])
        self._run_boxes = _merged(self._boxes, np.arange(0, len(edges), _RUN))
        outlines = np.flatnonzero(np.isin(edges["kind"], (BORDER, BUILDING, DECK)))
        firsts = np.flatnonzero(np.diff(edges["owner"][outlines], prepend=-1))
        self._outline_boxes = _merged(self._boxes[outlines], firsts)
        self._outline_spans = np.column_stack([outlines[firsts], outlines[np.r_[firsts, len(outlines)][1:] - 1] + 1])

    def within(self, bounds: Bounds) -> np.ndarray:
        runs = np.flatnonzero(_meet(self._run_boxes, bounds))
        numbers = (runs[:, None] * _RUN + np.arange(_RUN)).ravel()
        numbers = numbers[numbers < len(self._edges)]
        return self._edges.take(numbers[_meet(self._boxes[numbers], bounds)])  # far quicker than indexing records

    def around(self, bounds: Bounds) -> np.ndarray:
        """What `profile.begin` needs of the outlines that may enclose a point within the bounds."""
        spans = self._outline_spans[_meet(self._outline_boxes, bounds)]
        numbers = np.concatenate([np.zeros(0, int), *(np.arange(*span) for span in spans)])
        to_the_right = _meet(self._boxes[numbers], (bounds[0], bounds[1], np.inf, bounds[3]))
        return self._edges.take(numbers[to_the_right | (self._edges["kind"][numbers] == DECK)])


def _merged(boxes: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    return np.column_stack([np.minimum.reduceat(boxes[:, :2], firsts), np.maximum.reduceat(boxes[:, 2:], firsts)])


def _meet(boxes: np.ndarray, bounds: Bounds) -> np.ndarray:
    return (
        (boxes[:, 0] <= bounds[2])
        & (boxes[:, 1] <= bounds[3])
        & (boxes[:, 2] >= bounds[0])
        & (boxes[:, 3] >= bounds[1])
    )


def widened(bounds: Bounds, margin: float) -> Bounds:
    return float(bounds[0] - margin), float(bounds[1] - margin), float(bounds[2] + margin), float(bounds[3] + margin)


def renumber(*columns: np.ndarray) -> np.ndarray:
    """Number the values in use from 0, in place and in order, leaving -1 alone. Returns the old numbers."""
    values = np.concatenate(columns) + 1
    in_use = np.bincount(values, minlength=1) > 0
    in_use[0] = False
    new = (in_use.cumsum() - 1)[values]
    for column, part in zip(columns, np.split(new, np.cumsum([len(column) for column in columns])), strict=False):
        column[:] = part
    return np.flatnonzero(in_use) - 1
