"""The sources of a site as short pieces in a quadtree, from which the distant ones are drawn by their power."""

import numpy as np

from gismap._maps.noise.sampling.point_sources import POINT_SOURCE
from gismap._paths.records import record

_PIECE = 20.0  # m of lane at most: a twenty-fifth of the distance from which they count
_FINEST, _LEVELS = 32.0, 12  # m, the side of the smallest squares, and how often it is doubled

# A square with `count` children from `first` on; or, with a count of 0, the piece with the number `first`.
# `root` sums the pieces' lengths times the square root of their power per metre.
NODE = record(floats="x y radius weight root", integers="first count")


def cut_into_pieces(lanes: np.ndarray, points: np.ndarray, strength: np.ndarray) -> np.ndarray:
    """A POINT_SOURCE for each, with its `length`, or 1 for a point, and as `weight` its power in its loudest period.

    `strength` is by emitter and period. Silent sources have none.
    """
    length = np.hypot(lanes["x1"] - lanes["x0"], lanes["y1"] - lanes["y0"])
    counts = np.ceil(length / _PIECE).astype(int)
    lane = np.repeat(np.arange(len(lanes)), counts)
    fraction = (np.arange(len(lane)) - (counts.cumsum() - counts)[lane] + 0.5) / counts[lane]
    pieces = np.zeros(len(lane) + len(points), POINT_SOURCE)
    for name, of_edge in (("x", "x"), ("y", "y"), ("z", "top"), ("ground", "ground")):
        start, end = lanes[f"{of_edge}0"][lane], lanes[f"{of_edge}1"][lane]
        pieces[name] = np.r_[start + fraction * (end - start), points[name]]
    pieces["length"] = np.r_[length[lane] / counts[lane], np.ones(len(points))]
    pieces["emitter"] = np.r_[lanes["owner"][lane], points["emitter"]]
    pieces["weight"] = pieces["length"] * strength.max(axis=1)[pieces["emitter"]]
    return pieces[pieces["weight"] > 0]


def build_tree(pieces: np.ndarray) -> np.ndarray:
    """The nodes, with the root last. Squares lie at fixed places, so a change far away alters none nearby."""
    column, row = (np.floor(pieces[name] / _FINEST).astype(np.int64) for name in "xy")
    keys = [pieces["y"], pieces["x"], *(own >> level for level in range(_LEVELS) for own in (row, column))]
    order = np.lexsort(keys)
    column, row = column[order], row[order]
    nodes = np.zeros(len(pieces), NODE)
    nodes["first"] = order
    for name in ("x", "y", "weight"):
        nodes[name] = pieces[name][order]
    nodes["root"] = np.sqrt(pieces["weight"] * pieces["length"])[order]
    levels = [nodes]
    for level in range(_LEVELS + 1) if len(pieces) else ():
        changes = (np.diff(column) != 0) | (np.diff(row) != 0)
        firsts = np.flatnonzero(np.r_[True, changes & (level < _LEVELS)])
        levels.append(_parents(levels[-1], firsts, sum(map(len, levels[:-1]))))
        column, row = column[firsts] >> 1, row[firsts] >> 1
    return np.concatenate(levels)


def _parents(children: np.ndarray, firsts: np.ndarray, offset: int) -> np.ndarray:
    parents = np.zeros(len(firsts), NODE)
    parents["first"], parents["count"] = offset + firsts, np.diff(firsts, append=len(children))
    for name in ("weight", "root"):
        parents[name] = np.add.reduceat(children[name], firsts)
    for name in "xy":
        parents[name] = np.add.reduceat(children["weight"] * children[name], firsts) / parents["weight"]
    parent = np.repeat(parents, parents["count"])
    reach = np.hypot(children["x"] - parent["x"], children["y"] - parent["y"]) + children["radius"]
    parents["radius"] = np.maximum.reduceat(reach, firsts)
    return parents
