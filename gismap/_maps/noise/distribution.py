"""Percentile levels for the map. The sweep fills a table for each receiver and period while it sums LAeq.

An energy is 10^(L/10) at the receiver from one vehicle, as the mean of its class and over all of its paths.
Results are in dB, and minus infinity for silence.
"""

from collections.abc import Sequence

import numpy as np

from gismap._jit import bare_kernel, inner
from gismap.models._poisson import BINS, STEPS, deposit, node_below, quantiles

__all__ = ["BINS", "GAP_SHAPE", "deposit", "deposit_gap", "deposit_stretch", "exact_percentiles", "gap_l50"]

_LONGEST_STRETCH = 1.06  # far over near: half a decibel
_NEAREST_POWER, _DOUBLINGS = -2, 28  # of the squared distance: from 0.5 m to 8 km
GAP_SHAPE = (_DOUBLINGS * STEPS, 4)
_VEHICLES, _ENERGY, _POWER, _AMPLITUDE = range(4)


@inner
def deposit_stretch(histogram: np.ndarray, energy: float, vehicles: float, near: float, far: float) -> None:
    """As `deposit`, for a piece of any length whose ends are `near` and `far` from the receiver; `energy` is its mean.

    A long piece points at the receiver, so its level falls with the square of the distance.
    """
    if not far > near * _LONGEST_STRETCH > 0:
        deposit(histogram, energy, vehicles)
        return
    per_metre, at_one_metre = vehicles / (far - near), energy * near * far
    while near < far:
        end = min(near * _LONGEST_STRETCH, far)
        deposit(histogram, at_one_metre / (near * end), per_metre * (end - near))
        near = end


def exact_percentiles(
    histograms: np.ndarray, percentiles: Sequence[int], power_spread: float, steady: np.ndarray | float = 0.0
) -> np.ndarray:
    """(n, percentiles) from histograms (n, BINS). `steady` is the energy of background and point sources, by row."""
    energy = quantiles(histograms[:, None, :], 1 - np.asarray(percentiles) / 100, [power_spread])
    return _level(energy + np.asarray(steady)[..., None])


@inner
def deposit_gap(table: np.ndarray, energy: float, vehicles: float, power: float, near: float, far: float) -> None:
    """As `deposit_stretch`, into a table of `GAP_SHAPE`. `power` is one vehicle's own, in any unit.

    `near` and `far` reach to the road's centre line beside the piece's ends, so that the gap cuts all lanes alike.
    """
    if not far > near * _LONGEST_STRETCH > 0:
        _add_to_ring(table, energy, vehicles, power, (near + far) / 2)
        return
    per_metre, at_one_metre = vehicles / (far - near), energy * near * far
    while near < far:
        end = min(near * _LONGEST_STRETCH, far)
        _add_to_ring(table, at_one_metre / (near * end), per_metre * (end - near), power, (near + end) / 2)
        near = end


@inner
def _add_to_ring(table: np.ndarray, energy: float, vehicles: float, power: float, distance: float) -> None:
    ring = min(node_below(max(distance**2, 2.0**_NEAREST_POWER), _NEAREST_POWER)[0], len(table) - 1)
    table[ring, _VEHICLES] += vehicles
    table[ring, _ENERGY] += vehicles * energy
    table[ring, _POWER] += vehicles * power
    table[ring, _AMPLITUDE] += vehicles * np.sqrt(power)


def gap_l50(tables: np.ndarray, factor: float, power_spread: float, steady: np.ndarray | float = 0.0) -> np.ndarray:
    """(n,) from tables (n, *GAP_SHAPE), with the `factor` of the coefficient table `percentiles.gap`.

    The paper has one straight road. On a network we drop the road nearest the receiver until it holds the k / s0
    vehicles of the paper's gap, with the mix of the traffic that is dropped.
    """
    energy = np.empty(len(tables))
    root_of_mean_over_median = np.exp((power_spread * np.log(10) / 10) ** 2 / 4)
    _energy_beyond_gaps(np.ascontiguousarray(tables, dtype=float), factor * root_of_mean_over_median, energy)
    return _level(energy + steady)


@bare_kernel
def _energy_beyond_gaps(tables: np.ndarray, factor: float, energy: np.ndarray) -> None:
    for row in range(len(tables)):
        table = tables[row]
        vehicles = power = amplitude = kept = 0.0
        beyond = False
        for ring in range(len(table)):
            if beyond:
                kept += table[ring, _ENERGY]
            elif table[ring, _AMPLITUDE] > 0:
                vehicles += table[ring, _VEHICLES]
                power += table[ring, _POWER]
                amplitude += table[ring, _AMPLITUDE]
                surplus = vehicles - factor * vehicles * power / amplitude**2
                if surplus > 0:
                    beyond = True
                    kept = table[ring, _ENERGY] * min(surplus / table[ring, _VEHICLES], 1.0)
        energy[row] = kept


def _level(energy: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(energy)
