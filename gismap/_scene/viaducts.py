"""Decks that follow each other, or lie side by side. Sound meets them as one body, with no edge where they touch."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet

from gismap._scene.decks import Deck
from gismap._scene.dimensions import SAME_STOREY
from gismap._scene.lines import segments_of
from gismap._scene.terrain_surface import cross, elevation_along

_TOUCHING = 0.3  # m, ours: a narrower gap between decks is the drawing's, and is closed
_TOLERANCE = 1e-4  # m, of an outline


class Outline(NamedTuple):
    """The straight pieces round a viaduct's underside, which lies on their left."""

    start: np.ndarray  # (n, 3)
    end: np.ndarray
    deck: np.ndarray
    is_side: np.ndarray  # and not an end or a step in width


def with_viaducts(decks: Sequence[Deck]) -> tuple[Deck, ...]:
    """The decks with `viaduct` set. No viaduct passes over itself, so a ramp joins only one of two that cross."""
    areas = np.array([deck.area() for deck in decks], object)
    touching, crossing = [], []
    for one, other in shapely.STRtree(areas).query(areas, "dwithin", _TOUCHING).T.tolist():
        if one < other:
            shared = shapely.intersection(areas[one], areas[other].buffer(1.01 * _TOUCHING))
            xy = shapely.get_coordinates(shared)
            if len(xy) and np.abs(decks[one].surface_at(xy) - decks[other].surface_at(xy)).min() < SAME_STOREY:
                touching.append((round(shared.area, 1), one, other))
            else:
                crossing.append((one, other))
    bodies = DisjointSet(range(len(decks)))
    for _, one, other in sorted(touching):  # ends first, and then the longer contacts of merging ramps
        if not any({bodies[lower], bodies[upper]} == {bodies[one], bodies[other]} for lower, upper in crossing):
            bodies.merge(one, other)
    numbers = np.unique([min(bodies.subset(number)) for number in range(len(decks))], return_inverse=True)[1]
    return tuple(replace(deck, viaduct=int(number)) for deck, number in zip(decks, numbers, strict=True))


def viaduct_numbers(decks: Sequence[Deck]) -> np.ndarray:
    """Each deck's viaduct. A last place of -1 serves what is on no deck."""
    return np.array([*(deck.viaduct for deck in decks), -1])


def outlines(decks: Sequence[Deck]) -> list[Outline]:
    """That of each viaduct."""
    numbers = viaduct_numbers(decks)
    return [_outline(decks, np.flatnonzero(numbers == viaduct).tolist()) for viaduct in range(numbers.max() + 1)]


def _own_outline(deck: Deck, number: int) -> Outline:
    corners = deck.corners()
    is_side = (np.arange(len(corners)) + 1) % len(deck.axis) != 0
    return Outline(corners, np.roll(corners, -1, axis=0), np.full(len(corners), number), is_side)


def _outline(decks: Sequence[Deck], members: list[int]) -> Outline:
    """Each piece of the members' union takes its level and its fields from the nearest piece of a member."""
    own = Outline(*map(np.concatenate, zip(*(_own_outline(decks[number], number) for number in members), strict=True)))
    if len(members) == 1:
        return own
    areas = np.array([decks[number].area() for number in members], object)
    grown = shapely.union_all(shapely.buffer(areas, _TOUCHING / 2, join_style="mitre"))
    body = shapely.orient_polygons(grown.buffer(-_TOUCHING / 2, join_style="mitre").simplify(_TOLERANCE))
    rings = shapely.get_rings(shapely.get_parts(body))
    start, end, _ = segments_of(rings)
    start, end = _cut_at_corners(start[:, :2], end[:, :2], own.start[:, :2])
    pieces = shapely.STRtree(shapely.linestrings(np.stack([own.start, own.end], axis=1)[..., :2]))
    nearest = pieces.nearest(shapely.points((start + end) / 2))
    first, last = (
        np.column_stack([xy, elevation_along(own.start[nearest], own.end[nearest], xy)]) for xy in (start, end)
    )
    step, own_step = end - start, (own.end - own.start)[nearest, :2]
    runs_along = np.abs((step * own_step).sum(axis=1)) > np.abs(cross(step, own_step))
    return Outline(first, last, own.deck[nearest], own.is_side[nearest] & runs_along)


def _cut_at_corners(start: np.ndarray, end: np.ndarray, corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A side that is straight in plan may change its level or its deck at any of these."""
    sides = shapely.linestrings(np.stack([start, end], axis=1))
    corner, side = shapely.STRtree(sides).query(shapely.points(corners), "dwithin", 10 * _TOLERANCE)
    along = shapely.line_locate_point(sides[side], shapely.points(corners[corner]))
    length = shapely.length(sides)
    side, along = np.r_[np.arange(len(sides)), side], np.r_[np.zeros(len(sides)), along]
    order = np.lexsort((along, side))
    side, along = side[order], along[order]
    begins = np.diff(side, prepend=-1) != 0
    kept = begins | (np.minimum(np.diff(along, prepend=0), length[side] - along) > 10 * _TOLERANCE)
    side, along, begins = side[kept], along[kept], begins[kept]
    cuts = start[side] + (along / length[side])[:, None] * (end - start)[side]
    return cuts, np.where(np.roll(begins, -1)[:, None], end[side], np.roll(cuts, -1, axis=0))
