"""From a receiver's samples to its energies."""

import math
from typing import NamedTuple

import numpy as np

from gismap._jit import inner
from gismap._paths.bands import COUNT, Bands, load, of, store, total

# Beside the bands: two parts of their sum that are in doubt, and one over the plan distance to the nearest source.
OFF_TABLE, OUTSIDE_RANGE, NEARNESS, ENERGIES = range(COUNT, COUNT + 4)


class Powers(NamedTuple):
    """By emitter and period, A-weighted. A lane's power is per metre."""

    favourable: np.ndarray  # by period only: the share of the time
    bands: np.ndarray
    strength: np.ndarray  # the sum of the bands
    vehicle: np.ndarray  # by class and band: one vehicle
    density: np.ndarray  # by class: vehicles per metre


@inner
def mixed(calm: np.ndarray, favourable: np.ndarray, share: float) -> Bands:
    return load(calm) * (1 - share) + load(favourable) * share


@inner
def add_energies(samples: np.ndarray, emitters: np.ndarray, powers: Powers, energies: np.ndarray) -> None:
    """Fill `energies` (periods, ENERGIES)."""
    nearest = math.inf
    for sample in samples:
        nearest = min(nearest, sample.x**2 + sample.y**2)
    for period in range(len(energies)):
        energies[period, NEARNESS] = 1 / math.sqrt(nearest + 1e-6)
        summed, off_table, outside_range = of(0.0), 0.0, 0.0
        for sample in samples:
            energy = mixed(sample.calm, sample.favourable, powers.favourable[period]) * sample.weight
            energy = energy * load(powers.bands[sample.emitter, period])
            summed = summed + energy
            if sample.off_table:
                off_table += total(energy)
            if emitters[sample.emitter].outside_range:
                outside_range += total(energy)
        store(energies[period], summed)
        energies[period, OFF_TABLE], energies[period, OUTSIDE_RANGE] = off_table, outside_range
