"""Quantiles of the energy from Poisson traffic: a compound Poisson sum. An energy is 10^(L/10).

A histogram holds the expected number of vehicles that give each energy. Its nodes divide every doubling of energy
evenly, so a float's own bits give the bin. The sum's distribution follows by Panjer's recursion on an even grid that is
fitted to each quantile. Unlike a Laplace inversion it adds only positive terms, so neither the chance of silence nor
the narrow distribution of dense traffic makes it ring.

A *node* is an energy of the histogram. A *cell* is a step of the even grid. A *chance* is a probability, and a number
of *vehicles* is the number to expect at one instant. The recursion is that of Panjer, H. H. (1981), Recursive
evaluation of a family of compound distributions, ASTIN Bulletin 12(1), 22-26, which we know second-hand.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from gismap._jit import bare_kernel, inner

_STEP_BITS = 4
STEPS = 1 << _STEP_BITS  # nodes per doubling: 0.14 to 0.26 dB apart
_LOWEST, _DOUBLINGS = -14, 62  # from -42 to 144 dB
BINS = _DOUBLINGS * STEPS + 1
GREATEST_SPREAD = 10.0  # dB

_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023  # of a float64
_SHIFT = _MANTISSA_BITS - _STEP_BITS
_PAD = 24 * STEPS  # room on each side for the spread between vehicles: 72 dB
_INDEX = np.arange(BINS + 2 * _PAD) - _PAD
_NODES = np.ldexp(1 + _INDEX % STEPS / STEPS, _LOWEST + _INDEX // STEPS)  # their energies, with the padding
_BORDERS = np.concatenate([_NODES[:1], (_NODES[1:] + _NODES[:-1]) / 2, _NODES[-1:]])
_FAINTEST, _LOUDEST = 2.0**_LOWEST, 2.0 ** (_LOWEST + _DOUBLINGS)
# The grid is scaled so that the quantile lies about here, where a cell is 0.07 dB. Our choice: the work grows with the
# square of this number.
_CELLS = 64
_MOST_CELLS = 3 * _CELLS
_LEAST_SPREAD = 1e-6  # dB: stands for none
_NEGLIGIBLE = 1e-8  # a chance


class _Traffic(NamedTuple):
    """What one receiver hears, by node, with the spread between vehicles."""

    vehicles: np.ndarray  # at the node
    louder: np.ndarray  # the vehicles from the node up
    mean_below: np.ndarray  # the mean of the summed energy of all vehicles below the node
    variance_below: np.ndarray  # and its variance: the sum of vehicles times energy squared


class _Grid(NamedTuple):
    """Room for the recursion, by cell."""

    rates: np.ndarray  # the vehicles that each give so many cells of energy
    chances: np.ndarray  # that the sum is so many cells; filled from the end


@inner
def node_below(value: float, lowest_power: int) -> tuple[int, float]:
    """The last node at or under a positive value, counted from 2^lowest_power, and the share of the way to the next."""
    bits = np.float64(value).view(np.int64)
    return (bits >> _SHIFT) - (_EXPONENT_BIAS + lowest_power) * STEPS, (bits & ((1 << _SHIFT) - 1)) * 2.0**-_SHIFT  # type: ignore[return-value]


@inner
def deposit(histogram: np.ndarray, energy: float, vehicles: float) -> None:
    """Add an expected number of vehicles that each give this energy. Both their number and their energy are kept.

    Beyond the histogram's range only the energy is.
    """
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
    """`deposit` for each energy and its number of vehicles."""
    for element in range(len(energies)):
        deposit(histogram, energies[element], vehicles[element])


def quantiles(histograms: np.ndarray, chances: np.ndarray, spreads: Sequence[float]) -> np.ndarray:
    """(n, k): the energy that each row stays under with each chance; 0 if there is no vehicle for that long.

    `histograms` is (n, spreads, BINS). Its energies are means, about which the levels are normal with each spread, dB.
    """
    order = np.argsort(chances)
    found = np.empty((len(histograms), len(chances)))
    weights, first = _spread_weights(tuple(spreads))
    traffic = _Traffic(*np.zeros((len(_Traffic._fields), len(_NODES))))
    grid = _Grid(*np.zeros((len(_Grid._fields), _MOST_CELLS + 2)))
    _quantile_rows(np.ascontiguousarray(histograms, dtype=float), chances[order], weights, first, traffic, grid, found)
    # Each quantile has a grid of its own, so two that nearly agree could swap.
    return np.maximum.accumulate(found, axis=1)[:, np.argsort(order)]


@lru_cache(maxsize=16)
def _spread_weights(spreads: tuple[float, ...]) -> tuple[np.ndarray, int]:
    """By spread and by node of one doubling, the chance of each node nearby; and the offset of the first of those.

    A vehicle's energy is log-normal about its mean m: ln(E / m) is normal, with deviation sigma and mean -sigma² / 2.
    The nodes repeat in every doubling, and so do these chances.
    """
    sigma = np.maximum(spreads, _LEAST_SPREAD)[:, None, None] * np.log(10) / 10
    nodes = _PAD + np.arange(STEPS)[:, None]
    borders = _BORDERS[nodes + np.arange(-_PAD, _PAD + 1)]
    weights = np.diff(ndtr(np.log(borders / _NODES[nodes]) / sigma + sigma / 2))
    used = np.flatnonzero(weights.max(axis=(0, 1)) > _NEGLIGIBLE)
    return np.ascontiguousarray(weights[..., used[0] : used[-1] + 1]), int(used[0])


@bare_kernel
def _quantile_rows(
    histograms: np.ndarray,
    chances: np.ndarray,
    weights: np.ndarray,
    first: int,
    traffic: _Traffic,
    grid: _Grid,
    found: np.ndarray,
) -> None:
    """Fill found[row, chance]. `weights` and `first` are those of `_spread_weights`."""
    for row in range(len(histograms)):
        for node in range(len(traffic.vehicles)):
            traffic.vehicles[node] = 0.0
        for spread in range(len(weights)):
            _add_with_spread(histograms[row, spread], weights[spread], first, traffic.vehicles)
        _accumulate(traffic)
        for column in range(len(chances)):
            found[row, column] = _quantile(traffic, chances[column], grid)


@inner
def _add_with_spread(histogram: np.ndarray, weights: np.ndarray, first: int, vehicles: np.ndarray) -> None:
    """Add a histogram of mean energies to `vehicles`, each node shared out among its neighbours."""
    for node in range(BINS):
        count = histogram[node]
        if count > 0:
            chances = weights[node % STEPS]
            target = vehicles[node + first :]
            for near in range(len(chances)):
                target[near] += count * chances[near]


@inner
def _accumulate(traffic: _Traffic) -> None:
    """Fill the running sums from `traffic.vehicles`."""
    last = len(_NODES)
    count = mean = variance = 0.0
    for node in range(last):
        count += traffic.vehicles[last - 1 - node]
        traffic.louder[last - 1 - node] = count
        traffic.mean_below[node] = mean
        traffic.variance_below[node] = variance
        mean += traffic.vehicles[node] * _NODES[node]
        variance += traffic.vehicles[node] * _NODES[node] ** 2


@inner
def _quantile(traffic: _Traffic, chance: float, grid: _Grid) -> float:
    """The summed energy that is not exceeded with this chance: guess it, fit the cell to the guess, and solve."""
    absent = -np.log(chance)  # this many expected vehicles are all absent with the given chance
    if not traffic.louder[0] > absent:
        return 0.0
    top = _last_node_with(traffic.louder, absent)
    # The quantile is about one vehicle at `top` and the mean of all that are fainter.
    guess = _NODES[top] + traffic.mean_below[top] + (traffic.louder[top] - absent) * _NODES[top]
    node = top  # the one whose energy is a cell
    while node + STEPS < len(_NODES) and _cells_to(guess, node, traffic) > _CELLS:
        node += STEPS
    while node > 0 and _cells_to(guess, node, traffic) < _CELLS:
        node -= 1
    while node < len(_NODES):
        steady, total = _fill_rates(traffic, node, grid.rates)
        cells = _panjer(grid.rates, total, chance, grid.chances)
        if cells >= 0:
            return steady + cells * _NODES[node]
        node += STEPS  # the guess was too low: double the cell
    return np.nan


@inner
def _last_node_with(louder: np.ndarray, vehicles: float) -> int:
    """The last node that has more than so many vehicles from it up, by bisection."""
    low, high = 0, len(_NODES)
    while high - low > 1:
        middle = (low + high) // 2
        if louder[middle] > vehicles:
            low = middle
        else:
            high = middle
    return low


@inner
def _cells_to(guess: float, node: int, traffic: _Traffic) -> float:
    """How many cells of this node's size lie between the steady part and the guess."""
    return (max(guess - traffic.mean_below[node], 0.0) + traffic.variance_below[node] / _NODES[node]) / _NODES[node]


@inner
def _fill_rates(traffic: _Traffic, start: int, rates: np.ndarray) -> tuple[float, float]:
    """Expected vehicles by whole cells of the energy at `start`. Returns a steady energy, and the number in all.

    Those fainter than a cell become a steady part and some one-cell vehicles, with the same mean and variance.
    """
    vehicles = traffic.vehicles
    cell = _NODES[start]
    for index in range(len(rates)):
        rates[index] = 0.0
    added_variance = 0.0
    for node in range(start, len(_NODES)):
        low, high = _BORDERS[node] / cell + 0.5, _BORDERS[node + 1] / cell + 0.5
        if low >= _MOST_CELLS:
            break
        if high - low < 1:  # the node is narrower than a cell: share it between two, which adds some variance
            place = _NODES[node] / cell
            index = int(place)
            share = place - index
            rates[index] += vehicles[node] * (1 - share)
            rates[index + 1] += vehicles[node] * share
            added_variance += vehicles[node] * share * (1 - share)
        else:  # spread it evenly over the cells that it covers
            density = vehicles[node] / (high - low)
            for index in range(int(low), min(int(high), _MOST_CELLS) + 1):
                rates[index] += density * (min(high, index + 1.0) - max(low, float(index)))
    single = max(traffic.variance_below[start] / cell**2 - added_variance, -rates[1])
    rates[1] += single
    return traffic.mean_below[start] - single * cell, traffic.louder[start] + single


@inner
def _panjer(rates: np.ndarray, total: float, chance: float, chances: np.ndarray) -> float:
    """The quantile in cells, or -1 if it lies beyond the grid.

    With n_j the `rates`, the chance P_s that the sum is s cells is P_0 = exp(-total), and then
    P_s = (1 / s) sum of j n_j P_(s - j) over j = 1 to s. `chances` is filled backwards, to vectorise that sum, and
    `rates` becomes j n_j.
    """
    below = chances[_MOST_CELLS] = np.exp(-total)
    if below >= chance:
        return 0.0
    for cells in range(1, _MOST_CELLS):
        rates[cells] *= cells
        earlier = chances[_MOST_CELLS - cells + 1 :]
        jumps = rates[1:]
        here = 0.0
        for jump in range(cells):
            here += jumps[jump] * earlier[jump]
        here /= cells
        if below + here >= chance:
            return cells - 0.5 + (chance - below) / here
        chances[_MOST_CELLS - cells] = here
        below += here
    return -1.0
