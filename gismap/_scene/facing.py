"""Walls, parapets and trench sides that face each other, between which sound goes to and fro."""

import numpy as np
import shapely

from gismap._paths.records import BUILDING, DECK, DECK_WALL, FACING, HOLLOW
from gismap._scene.lines import left_of

# All ours.
_WIDEST = 80.0  # m between the two
_PARALLEL = np.cos(np.radians(40))
_PROBE_SPACING = 10.0  # m
_CLEAR = 0.5  # m: two that are nearer to each other are one, drawn twice


def mark_facing(edges: np.ndarray) -> None:
    """Set `reflects` to FACING for each of these that sees another straight ahead of it."""
    own = np.flatnonzero((edges["reflects"] > 0) & (edges["kind"] != BUILDING))
    kind = edges["kind"][own]
    start, end = (np.column_stack([edges[f"x{at}"][own], edges[f"y{at}"][own]]) for at in "01")
    length = np.hypot(*(end - start).T)
    left = left_of(end - start) / length[:, None]
    # A parapet reflects to its left, a trench's side to its right, and a wall both ways.
    front = np.select([kind == DECK, kind == HOLLOW], [1, -1], 0)
    deck = np.where(np.isin(kind, (DECK, DECK_WALL)), edges["owner"][own], -1)
    counts = np.ceil(length / _PROBE_SPACING).astype(int)
    edge = np.repeat(np.arange(len(own)), counts)
    share = (np.arange(len(edge)) - (counts.cumsum() - counts)[edge] + 0.5) / counts[edge]
    places = start[edge] + share[:, None] * (end - start)[edge]
    tree = shapely.STRtree(shapely.linestrings(np.stack([start, end], axis=1)))
    for side in (1, -1):
        probes = places[:, None] + side * np.array([_CLEAR, _WIDEST])[:, None] * left[edge, None]
        probe, other = tree.query(shapely.linestrings(probes), "intersects")
        one = edge[probe]
        alignment = side * (left[one] * left[other]).sum(axis=1)
        face = (front[one] * side >= 0) & (front[other] * alignment <= 0) & (np.abs(alignment) > _PARALLEL)
        face &= deck[one] == deck[other]
        edges["reflects"][own[np.r_[one[face], other[face]]]] = FACING
