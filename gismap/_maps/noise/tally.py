"""From a receiver's samples to its energy in each period. An energy is 10^(L/10), A-weighted."""

import math
from typing import NamedTuple

import numpy as np

from gismap._jit import inner
from gismap._paths.bands import COUNT, Bands, load, of, store, total

# The sum for one receiver and period.
TALLY = np.dtype(
    [
        ("bands", "f4", (COUNT,)),  # the energy
        ("off_table", "f4"),  # the part of all bands' sum that came over a wall whose table did not apply
        ("outside_range", "f4"),  # and the part from roads outside the range of the emission formulas
        ("steady", "f4"),  # and the part from lanes of known power
        ("nearness", "f4"),  # one over the plan distance to the nearest sample; 0 if there is none
    ]
)


class Powers(NamedTuple):
    """By emitter and period, A-weighted, as 10^(LW/10). A lane's power is per metre."""

    favourable: np.ndarray  # by period only: the share of the time with favourable conditions
    bands: np.ndarray  # and by band
    strength: np.ndarray  # the sum of the bands
    vehicle: np.ndarray  # and by class and band: one vehicle
    density: np.ndarray  # and by class: vehicles per metre


@inner
def long_term(homogeneous: np.ndarray, favourable: np.ndarray, share: float) -> Bands:
    """The mean transmission, with favourable conditions for this share of the time."""
    return load(homogeneous) * (1 - share) + load(favourable) * share


@inner
def add_energies(samples: np.ndarray, emitters: np.ndarray, powers: Powers, tallies: np.ndarray) -> None:
    """Fill in a TALLY for each period: the sum of transmission * spreading * power over the samples."""
    nearest_squared = math.inf
    for sample in samples:
        nearest_squared = min(nearest_squared, sample.x**2 + sample.y**2)
    for period in range(len(tallies)):
        tally = tallies[period]
        tally.nearness = 1 / math.sqrt(nearest_squared + 1e-6)
        summed = of(0.0)
        off_table = outside_range = steady = 0.0
        for sample in samples:
            energy = long_term(sample.homogeneous, sample.favourable, powers.favourable[period]) * sample.spreading
            energy = energy * load(powers.bands[sample.emitter, period])
            summed = summed + energy
            if sample.off_table:
                off_table += total(energy)
            if emitters[sample.emitter].outside_range:
                outside_range += total(energy)
            if emitters[sample.emitter].steady:
                steady += total(energy)
        store(tally.bands, summed)
        tally.off_table = off_table
        tally.outside_range = outside_range
        tally.steady = steady


def added(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The TALLY of two sets of sources together."""
    both = one.copy()
    for name in ("bands", "off_table", "outside_range"):
        both[name] += other[name]
    both["nearness"] = np.maximum(one["nearness"], other["nearness"])
    return both
