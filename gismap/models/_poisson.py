"""Quantiles of the energy from Poisson traffic: a compound Poisson sum. An energy is 10^(L/10).

A histogram holds the expected number of vehicles that give each energy. Its nodes divide every doubling of energy
evenly, so a float's own bits give the bin. The sum's distribution follows by Panjer's recursion on an even grid that is
fitted to each quantile. Unlike a Laplace inversion it adds only positive terms, so neither the chance of silence nor
the narrow distribution of dense traffic makes it ring.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from gismap._jit import bare_kernel, inner

_STEP_BITS = 4
STEPS = 1 << _STEP_BITS  # nodes per doubling: 0.14 to 0.26 dB apart
_LOWEST, _DOUBLINGS = -14, 62  # from -42 to 144 dB
BINS = _DOUBLINGS * STEPS + 1
GREATEST_SPREAD = 10.0

_SHIFT = 52 - _STEP_BITS
_PAD = 24 * STEPS  # room on each side for the spread between vehicles
_INDEX = np.arange(BINS + 2 * _PAD) - _PAD
_NODES = np.ldexp(1 + _INDEX % STEPS / STEPS, _LOWEST + _INDEX // STEPS)
_BORDERS = np.concatenate([_NODES[:1], (_NODES[1:] + _NODES[:-1]) / 2, _NODES[-1:]])
_FAINTEST, _LOUDEST = 2.0**_LOWEST, 2.0 ** (_LOWEST + _DOUBLINGS)
_CELLS = 64  # the grid is scaled so that the quantile lies about here
_MOST_CELLS = 3 * _CELLS


@inner
def node_below(value: float, lowest_power: int) -> tuple[int, float]:
    """The last node at or under a positive value, counted from 2^lowest_power, and the share of the way to the next."""
    bits = np.float64(value).view(np.int64)
    return (bits >> _SHIFT) - (1023 + lowest_power) * STEPS, (bits & ((1 << _SHIFT) - 1)) * 2.0**-_SHIFT  # type: ignore[return-value]


@inner
def deposit(histogram: np.ndarray, energy: float, vehicles: float) -> None:
    """Add an expected number of vehicles that each give this energy. Both their number and their energy are kept."""
    if _FAINTEST <= energy < _LOUDEST:
        node, share = node_below(energy, _LOWEST)
        histogram[node] += vehicles * (1 - share)
        histogram[node + 1] += vehicles * share
    elif energy >= _LOUDEST:
        histogram[BINS - 1] += vehicles * energy / _LOUDEST
    elif energy > 0:
        histogram[0] += vehicles * energy / _FAINTEST


@bare_kernel
def deposit_all(histogram: np.ndarray, energies: np.ndarray, vehicles: np.ndarray) -> None:
    for element in range(len(energies)):
        deposit(histogram, energies[element], vehicles[element])


def quantiles(histograms: np.ndarray, chances: np.ndarray, spreads: Sequence[float]) -> np.ndarray:
    """(n, k): the energy that each row stays under with each chance; 0 if there is no vehicle for that long.

    `histograms` is (n, spreads, BINS). Its energies are means, about which the levels are normal with each spread, dB.
    """
    order = np.argsort(chances)
    found = np.empty((len(histograms), len(chances)))
    weights, first = _spread_weights(tuple(spreads))
    work, grid = np.zeros((4, len(_NODES))), np.zeros((2, _MOST_CELLS + 2))
    _quantile_rows(np.ascontiguousarray(histograms, dtype=float), chances[order], weights, first, work, grid, found)
    # Each quantile has a grid of its own, so two that nearly agree could swap.
    return np.maximum.accumulate(found, axis=1)[:, np.argsort(order)]


@lru_cache(maxsize=16)
def _spread_weights(spreads: tuple[float, ...]) -> tuple[np.ndarray, int]:
    """By spread and by node of one doubling, the chance of each node nearby; and the offset of the first of those."""
    sigma = np.maximum(spreads, 1e-6)[:, None, None] * np.log(10) / 10
    nodes = _PAD + np.arange(STEPS)[:, None]
    borders = _BORDERS[nodes + np.arange(-_PAD, _PAD + 1)]
    weights = np.diff(ndtr(np.log(borders / _NODES[nodes]) / sigma + sigma / 2))
    used = np.flatnonzero(weights.max(axis=(0, 1)) > 1e-8)
    return np.ascontiguousarray(weights[..., used[0] : used[-1] + 1]), int(used[0])


@bare_kernel
def _quantile_rows(
    histograms: np.ndarray,
    chances: np.ndarray,
    weights: np.ndarray,
    first: int,
    work: np.ndarray,
    grid: np.ndarray,
    found: np.ndarray,
) -> None:
    vehicles, louder, energy, square = work[0], work[1], work[2], work[3]
    for row in range(len(histograms)):
        for node in range(len(vehicles)):
            vehicles[node] = 0.0
        for group in range(len(weights)):
            _add_with_spread(histograms[row, group], weights[group], first, vehicles)
        _accumulate(vehicles, louder, energy, square)
        for column in range(len(chances)):
            found[row, column] = _quantile(vehicles, louder, energy, square, chances[column], grid[0], grid[1])


@inner
def _add_with_spread(histogram: np.ndarray, weights: np.ndarray, first: int, vehicles: np.ndarray) -> None:
    for node in range(BINS):
        count = histogram[node]
        if count > 0:
            chances, target = weights[node % STEPS], vehicles[node + first :]
            for near in range(len(chances)):
                target[near] += count * chances[near]


@inner
def _accumulate(vehicles: np.ndarray, louder: np.ndarray, energy: np.ndarray, square: np.ndarray) -> None:
    """The number of vehicles from each node up; the sums of energy and of its square below each node."""
    last = len(_NODES)
    count = first_moment = second_moment = 0.0
    for node in range(last):
        count += vehicles[last - 1 - node]
        louder[last - 1 - node] = count
        energy[node], square[node] = first_moment, second_moment
        first_moment += vehicles[node] * _NODES[node]
        second_moment += vehicles[node] * _NODES[node] ** 2


@inner
def _quantile(
    vehicles: np.ndarray,
    louder: np.ndarray,
    energy: np.ndarray,
    square: np.ndarray,
    chance: float,
    rates: np.ndarray,
    chances: np.ndarray,
) -> float:
    absent = -np.log(chance)  # this many expected vehicles are all absent with the given chance
    if not louder[0] > absent:
        return 0.0
    top, above = 0, len(_NODES)
    while above - top > 1:
        middle = (top + above) // 2
        if louder[middle] > absent:
            top = middle
        else:
            above = middle
    # The quantile is about one vehicle at `top` and the mean of all that are fainter.
    guess = _NODES[top] + energy[top] + (louder[top] - absent) * _NODES[top]
    node = top
    while node + STEPS < len(_NODES) and _cells_to(guess, node, energy, square) > _CELLS:
        node += STEPS
    while node > 0 and _cells_to(guess, node, energy, square) < _CELLS:
        node -= 1
    while node < len(_NODES):
        steady, total = _fill_rates(vehicles, louder, energy, square, node, rates)
        cells = _panjer(rates, total, chance, chances)
        if cells >= 0:
            return steady + cells * _NODES[node]
        node += STEPS
    return np.nan


@inner
def _cells_to(guess: float, node: int, energy: np.ndarray, square: np.ndarray) -> float:
    """How many cells of this node's size lie between the steady part and the guess."""
    return (max(guess - energy[node], 0.0) + square[node] / _NODES[node]) / _NODES[node]


@inner
def _fill_rates(
    vehicles: np.ndarray, louder: np.ndarray, energy: np.ndarray, square: np.ndarray, start: int, rates: np.ndarray
) -> tuple[float, float]:
    """Expected vehicles by whole cells of the energy at `start`. Returns a steady energy, and the number in all.

    Those fainter than a cell become a steady part and some one-cell vehicles, with the same mean and variance.
    """
    cell = _NODES[start]
    for index in range(len(rates)):
        rates[index] = 0.0
    added_variance = 0.0
    for node in range(start, len(_NODES)):
        low, high = _BORDERS[node] / cell + 0.5, _BORDERS[node + 1] / cell + 0.5
        if low >= _MOST_CELLS:
            break
        if high - low < 1:
            place = _NODES[node] / cell
            index = int(place)
            share = place - index
            rates[index] += vehicles[node] * (1 - share)
            rates[index + 1] += vehicles[node] * share
            added_variance += vehicles[node] * share * (1 - share)
        else:
            density = vehicles[node] / (high - low)
            for index in range(int(low), min(int(high), _MOST_CELLS) + 1):
                rates[index] += density * (min(high, index + 1.0) - max(low, float(index)))
    single = max(square[start] / cell**2 - added_variance, -rates[1])
    rates[1] += single
    return energy[start] - single * cell, louder[start] + single


@inner
def _panjer(rates: np.ndarray, total: float, chance: float, chances: np.ndarray) -> float:
    """The quantile in cells, or -1 if it lies beyond the grid. `chances` is filled backwards, to vectorise the sum."""
    below = chances[_MOST_CELLS] = np.exp(-total)
    if below >= chance:
        return 0.0
    for cells in range(1, _MOST_CELLS):
        rates[cells] *= cells
        earlier, jumps = chances[_MOST_CELLS - cells + 1 :], rates[1:]
        here = 0.0
        for jump in range(cells):
            here += jumps[jump] * earlier[jump]
        here /= cells
        if below + here >= chance:
            return cells - 0.5 + (chance - below) / here
        chances[_MOST_CELLS - cells] = here
        below += here
    return -1.0
