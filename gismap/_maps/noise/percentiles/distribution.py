"""Percentile levels for the map. The sweep fills a table for each receiver and period while it sums LAeq.

Vehicles are taken to lie at random along the lanes, as a Poisson process. There are two methods, each with its table:

- The exact one has a histogram of the expected number of vehicles by the energy that each gives. The distribution of
  their sum follows from that, in `gismap.models._poisson`.
- The gap method, for L50 only, has the vehicles in rings by distance. It leaves out the nearest and sums the rest.

An energy is 10^(L/10) at the receiver from one vehicle, as the mean of its class and over all of its paths.
Results are in dB, and minus infinity for silence. docs/methods/percentiles.md has the theory.
"""

from collections.abc import Sequence

import numpy as np

from gismap._jit import bare_kernel, inner
from gismap._paths.records import record
from gismap.models._poisson import BINS, STEPS, deposit, node_below, quantiles

__all__ = ["BINS", "GAP_RING", "GAP_RINGS", "deposit", "deposit_gap", "deposit_stretch", "exact_percentiles", "gap_l50"]

_LONGEST_STRETCH = 1.06  # far over near: half a decibel
# The gap table's rings go by the squared distance, from 2^-2 through 28 doublings: from 0.5 m to 8 km.
_NEAREST_POWER = -2
GAP_RINGS = 28 * STEPS
# The expected number of vehicles in a ring, and the sums of their energies, their powers and their powers' roots.
GAP_RING = record(floats="vehicles energy power amplitude")


@inner
def deposit_stretch(histogram: np.ndarray, energy: float, vehicles: float, near: float, far: float) -> None:
    """As `deposit`, for a piece of any length whose ends are `near` and `far` from the receiver; `energy` is its mean.

    A long piece points at the receiver, so its level falls with the square of the distance.
    """
    if not far > near * _LONGEST_STRETCH > 0:
        deposit(histogram, energy, vehicles)
        return
    per_metre = vehicles / (far - near)
    at_one_metre = energy * near * far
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
    """As `deposit_stretch`, into a table of `GAP_RINGS`. `power` is one vehicle's own, in any unit.

    `near` and `far` reach to the road's centre line beside the piece's ends, so that the gap cuts all lanes alike.
    """
    if not far > near * _LONGEST_STRETCH > 0:
        _add_to_ring(table, energy, vehicles, power, (near + far) / 2)
        return
    per_metre = vehicles / (far - near)
    at_one_metre = energy * near * far
    while near < far:
        end = min(near * _LONGEST_STRETCH, far)
        _add_to_ring(table, at_one_metre / (near * end), per_metre * (end - near), power, (near + end) / 2)
        near = end


@inner
def _add_to_ring(table: np.ndarray, energy: float, vehicles: float, power: float, distance: float) -> None:
    number, _ = node_below(max(distance**2, 2.0**_NEAREST_POWER), _NEAREST_POWER)
    ring = table[min(number, len(table) - 1)]
    ring.vehicles += vehicles
    ring.energy += vehicles * energy
    ring.power += vehicles * power
    ring.amplitude += vehicles * np.sqrt(power)


def gap_l50(tables: np.ndarray, factor: float, power_spread: float, steady: np.ndarray | float = 0.0) -> np.ndarray:
    """(n,) from tables (n, GAP_RINGS), with the `factor` of the coefficient table `percentiles.gap`.

    The gap model of Matsui, Takagi and Yamamoto has one straight road. On a network we drop the road nearest the
    receiver until it holds the k / s0 vehicles of their gap, with the mix of the traffic that is dropped.
    """
    energy = np.empty(len(tables))
    root_of_mean_over_median = np.exp((power_spread * np.log(10) / 10) ** 2 / 4)
    _energy_beyond_gaps(np.ascontiguousarray(tables), factor * root_of_mean_over_median, energy)
    return _level(energy + steady)


@bare_kernel
def _energy_beyond_gaps(tables: np.ndarray, factor: float, energy: np.ndarray) -> None:
    """The gap ends where it holds factor * mean(power) / mean(amplitude)² vehicles; its last ring counts in part."""
    for row in range(len(tables)):
        vehicles = power = amplitude = kept = 0.0
        beyond = False
        for ring in tables[row]:
            if beyond:
                kept += ring.energy
            elif ring.amplitude > 0:
                vehicles += ring.vehicles
                power += ring.power
                amplitude += ring.amplitude
                surplus = vehicles - factor * vehicles * power / amplitude**2
                if surplus > 0:
                    beyond = True
                    kept = ring.energy * min(surplus / ring.vehicles, 1.0)
        energy[row] = kept


def _level(energy: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(energy)
