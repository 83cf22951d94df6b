"""The level of a deck, from its height above the ground and the roads that lead to it.

A height is one number for ground that may rise and fall beneath the deck, and people give its least, its mean or its
greatest value. So a deck runs from bank to bank wherever that explains the number, and is lifted only where not.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gismap._scene.alignment.ground_line import taut_string
from gismap._scene.dimensions import LONG_BRIDGE, RAMP_GRADE, SURVEY_SLACK
from gismap._scene.lines import runs_of

# All ours.
_DIP = 0.25  # of the stated height: ground that lies so far below its banks along half the deck is a valley
_DIP_OF_SHORT = 0.5  # and under a short deck, ground that does so anywhere
_SPAN = 50.0  # m: the height of a piece up to this long is that of a slope through it, and not of a level step
_SAMPLES = 101  # for the median and the mean along a piece


class Bank(NamedTuple):
    """What one end of a deck meets."""

    ground: float
    road: float | None = None  # the level of the road that goes on, if it has one

    @property
    def level(self) -> float:
        return self.ground if self.road is None else self.road

    @property
    def is_raised(self) -> bool:
        return self.level > self.ground + SURVEY_SLACK


class Laid(NamedTuple):
    surface: np.ndarray
    over_dip: bool  # the ground beneath is uneven, so that the height had to be read in some way
    too_high: np.ndarray  # where the deck lies well above its stated height: by this much; and else 0


class _Gap(NamedTuple):
    """Between a deck and the ground, along one piece."""

    median: float
    mean: float
    greatest: float


def lay_span(along: np.ndarray, ground: np.ndarray, stated: np.ndarray, banks: tuple[Bank, Bank]) -> Laid:
    """`stated` is the surface's height above the ground, at each place. Neighbours with equal heights are one piece."""
    pieces = runs_of(np.ones(len(along), bool), stated.round(3))
    heights = [stated[piece.start] for piece in pieces]
    pieces = [slice(piece.start, piece.stop + 1) for piece in pieces]  # each reaches to the next

    def gaps(surface: np.ndarray) -> list[_Gap]:
        return [_gap(along[piece], (surface - ground)[piece]) for piece in pieces]

    over_ground = taut_string(along, ground, [bank.ground for bank in banks])
    dip = _gap(along, over_ground - ground)
    is_short = along[-1] - along[0] <= LONG_BRIDGE
    spans_dip = dip.median >= _DIP * np.median(stated) or (is_short and dip.greatest >= _DIP_OF_SHORT * max(heights))
    has_approaches = all(bank.road is not None for bank in banks)

    surface = taut_string(along, ground, [bank.level for bank in banks])
    if not all(_explains(gap, height, spans_dip) for gap, height in zip(gaps(surface), heights, strict=True)):
        by_greatest = spans_dip and has_approaches
        if not by_greatest and not all(bank.is_raised for bank in banks):
            surface = over_ground
        lifts = [
            max(height - (gap.greatest if by_greatest else gap.median), 0)
            for gap, height in zip(gaps(surface), heights, strict=True)
        ]
        surface = _lifted(along, surface, pieces, lifts)

    too_high = np.zeros(len(along))
    for piece, gap, height in zip(pieces, gaps(surface), heights, strict=True):
        too_high[(piece.start + min(piece.stop, len(along))) // 2] = max(min(gap.median, gap.mean) - height, 0)
    return Laid(surface, dip.greatest > SURVEY_SLACK, too_high)


def _gap(along: np.ndarray, gap: np.ndarray) -> _Gap:
    even = np.interp(np.linspace(0, along[-1] - along[0], _SAMPLES), along - along[0], gap)
    return _Gap(float(np.median(even)), float(even.mean()), float(gap.max()))


def _explains(gap: _Gap, height: float, spans_dip: bool) -> bool:
    is_typical = min(abs(gap.median - height), abs(gap.mean - height)) <= SURVEY_SLACK
    return is_typical or (spans_dip and height <= gap.greatest + SURVEY_SLACK)


def _lifted(along: np.ndarray, surface: np.ndarray, pieces: list[slice], lifts: list[float]) -> np.ndarray:
    """Each piece at its own level, and slopes from one to the next."""
    along = along - along[0]
    lifted = surface.copy()
    for piece, lift in zip(pieces, lifts, strict=True):
        lifted[piece] = surface[piece] + lift
    if len(pieces) == 1:
        return lifted
    middles = np.array([along[piece][[0, -1]].mean() for piece in pieces])
    levels = np.array([_gap(along[piece], surface[piece]).median for piece in pieces]) + lifts
    straight = np.polynomial.Polynomial.fit(middles, levels, 1)
    all_spans = np.ptp(middles) / (len(pieces) - 1) <= _SPAN
    if (len(pieces) > 2 or all_spans) and np.abs(straight(middles) - levels).max() < SURVEY_SLACK:
        return np.maximum(straight(along), surface)

    result = lifted.copy()
    for (before, after), (first, last) in zip(pairwise(range(len(pieces))), pairwise(middles), strict=True):
        joint = along[pieces[after].start]
        reach = max(abs(lifts[after] - lifts[before]) / RAMP_GRADE, _SPAN) / 2
        ends = [max(joint - reach, first), min(joint + reach, last)]
        on_slope = (along >= ends[0]) & (along <= ends[1])
        result[on_slope] = np.interp(
            along[on_slope], ends, np.interp(ends, along, surface) + np.array(lifts)[[before, after]]
        )
    return np.maximum(result, surface)
